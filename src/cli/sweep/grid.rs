//! The points of a sweep.

use crate::cli::scenario::rational;
use crate::{Error, Rational, Result};

const MAX_POINTS: usize = 1_000_000;
/// The steps of a range that gives none.
const STEPS: i32 = 20;

pub(super) struct Axis {
    pub(super) name: String,
    pub(super) values: Vec<Rational>,
    pub(super) is_range: bool,
}

/// The last axis varies fastest.
pub(super) struct Grid(pub(super) Vec<Axis>);

fn too_many() -> Error {
    Error::invalid(format!("a sweep can have at most {MAX_POINTS} points"))
}

impl Axis {
    /// `NAME=a,b,c` or `NAME=from:to[:step]`.
    fn parse(text: &str) -> Result<Self> {
        let misuse = || {
            Error::invalid(format!("--vary cannot read `{text}`")).with_help("write NAME=a,b,c or NAME=from:to:step")
        };
        let (name, list) = text.split_once('=').ok_or_else(misuse)?;
        let numbers = list.split([',', ':']).map(|number| rational("--vary", number)).collect::<Result<Vec<_>>>()?;
        let (from, to, step) = match &numbers[..] {
            _ if !list.contains(':') => {
                return Ok(Self { name: name.trim().to_owned(), values: numbers, is_range: false });
            }
            [from, to] if !list.contains(',') => (from, to, (to - from) / Rational::from(STEPS)),
            [from, to, step] if !list.contains(',') => (from, to, step.clone()),
            _ => return Err(misuse()),
        };
        let steps = (to - from)
            .checked_div(&step)
            .filter(|steps| !steps.is_negative())
            .ok_or_else(|| Error::invalid(format!("the step of `{text}` does not lead to its end")))?;
        let steps = steps.floor().to_i64().filter(|steps| *steps < MAX_POINTS as i64).ok_or_else(too_many)?;
        Ok(Self {
            name: name.trim().to_owned(),
            values: (0..=steps).map(|index| from + &step * Rational::from(index)).collect(),
            is_range: true,
        })
    }
}

impl Grid {
    pub(super) fn parse(texts: &[String]) -> Result<Self> {
        let axes = texts.iter().map(|text| Axis::parse(text)).collect::<Result<Vec<_>>>()?;
        if let Some((_, axis)) =
            axes.iter().enumerate().find(|(index, axis)| axes[..*index].iter().any(|other| other.name == axis.name))
        {
            return Err(Error::invalid(format!("`{}` is varied twice", axis.name)));
        }
        axes.iter()
            .try_fold(1, |count: usize, axis| Some(count * axis.values.len()).filter(|count| *count <= MAX_POINTS))
            .ok_or_else(too_many)?;
        Ok(Self(axes))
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
