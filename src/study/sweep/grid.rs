//! The values of the parameters that a sweep visits.

use crate::{Error, Rational, Result};

/// A sweep keeps all its results in memory.
const MAX_POINTS: usize = 1_000_000;

/// A parameter with the values that a [`Sweep`](crate::Sweep) gives it.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) name: String,
    pub(crate) values: Vec<Rational>,
    /// Whether the values between those listed are meant too, so that an optimum is sought among them.
    pub(super) is_range: bool,
}

fn too_many() -> Error {
    Error::invalid(format!("a sweep can have at most {MAX_POINTS} points"))
}

impl Axis {
    /// These values, and no others.
    pub fn list(parameter: &str, values: impl IntoIterator<Item = impl Into<Rational>>) -> Self {
        Self { name: parameter.to_owned(), values: values.into_iter().map(Into::into).collect(), is_range: false }
    }

    /// From `from` in equal steps, as far as `to`. An optimum is also sought between the steps.
    ///
    /// # Errors
    /// If the step does not lead towards `to`, or there would be more than a million values.
    pub fn range(
        parameter: &str,
        from: impl Into<Rational>,
        to: impl Into<Rational>,
        step: impl Into<Rational>,
    ) -> Result<Self> {
        let (from, to, step) = (from.into(), to.into(), step.into());
        let steps = (to - &from)
            .checked_div(&step)
            .filter(|steps| !steps.is_negative())
            .ok_or_else(|| Error::invalid(format!("the step of `{parameter}` does not lead to its end")))?;
        let steps = steps.floor().to_i64().filter(|steps| *steps < MAX_POINTS as i64).ok_or_else(too_many)?;
        let values = (0..=steps).map(|index| &from + &step * Rational::from(index));
        Ok(Self { is_range: true, ..Self::list(parameter, values) })
    }
}

/// Every combination of the values of some axes. The last axis varies fastest.
pub(super) struct Grid<'a>(pub(super) &'a [Axis]);

impl<'a> Grid<'a> {
    pub(super) fn new(axes: &'a [Axis]) -> Result<Self> {
        if axes.is_empty() || axes.iter().any(|axis| axis.values.is_empty()) {
            return Err(Error::invalid("a sweep needs a parameter to vary, and at least one value for each"));
        }
        let repeated = (0..axes.len()).find(|index| axes[..*index].iter().any(|other| other.name == axes[*index].name));
        if let Some(index) = repeated {
            return Err(Error::invalid(format!("`{}` is varied twice", axes[index].name)));
        }
        axes.iter()
            .try_fold(1, |count: usize, axis| count.checked_mul(axis.values.len()).filter(|count| *count <= MAX_POINTS))
            .ok_or_else(too_many)?;
        Ok(Self(axes))
    }

    /// The values with the names of their parameters.
    pub(super) fn named(&self, values: &[Rational]) -> Vec<(String, Rational)> {
        self.0.iter().map(|axis| axis.name.clone()).zip(values.iter().cloned()).collect()
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|axis| axis.values.len()).product()
    }

    pub(super) fn point(&self, mut index: usize) -> Vec<Rational> {
        let digit = |axis: &Axis| {
            let value = axis.values[index % axis.values.len()].clone();
            index /= axis.values.len();
            value
        };
        let mut values: Vec<Rational> = self.0.iter().rev().map(digit).collect();
        values.reverse();
        values
    }
}
