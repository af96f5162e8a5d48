//! The number that a user gets as a result: its value, its error, and what that error means.

use std::fmt;
use std::sync::Arc;

use super::decimal::Decimal;
use super::{Exact, Formula, Interval, Notation, Real};

/// What the error of a [`Quantity`] means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Accuracy {
    /// The value is a closed form, and the error is 0.
    Exact,
    /// The error is a proved bound.
    Bounded,
    /// The error is an estimate.
    Estimated,
    /// The error is the half-width of a 95% confidence interval.
    Statistical,
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Exact => "exact",
            Self::Bounded => "bounded",
            Self::Estimated => "estimated",
            Self::Statistical => "statistical",
        })
    }
}

/// A number that an analysis found. It displays as its closed form, or else as a decimal with its error.
#[derive(Clone, Debug)]
pub struct Quantity {
    value: Real,
    accuracy: Accuracy,
    /// The closed form of a value that has square roots or sines. `value` then encloses it.
    algebraic: Option<Arc<Formula>>,
}

impl Quantity {
    /// An exact value is [`Accuracy::Exact`]. For an interval, `inexact` says what its width means.
    pub(crate) fn new(value: Real, inexact: Accuracy) -> Self {
        match value {
            Real::Exact(exact) => exact.into(),
            Real::Within(_) => Self { value, accuracy: inexact, algebraic: None },
        }
    }

    /// A closed form that is no [`Exact`], with an enclosure of more digits than will be shown.
    pub(crate) fn algebraic(formula: Formula, enclosure: Interval) -> Self {
        Self { value: Real::Within(enclosure), accuracy: Accuracy::Exact, algebraic: Some(formula.into()) }
    }

    /// The closed form, of either kind.
    pub(crate) fn formula(&self) -> Option<Formula> {
        self.exact().map(Exact::formula).or_else(|| self.algebraic.as_deref().cloned())
    }

    /// The closed form for SymPy's `sympify`, if the value is exact.
    pub fn to_sympy(&self) -> Option<String> {
        self.formula().map(|formula| formula.render(Notation::Sympy))
    }

    pub(crate) fn estimated(value: f64, error: f64) -> Self {
        Self::new(Real::around(value, error), Accuracy::Estimated)
    }

    pub(crate) fn into_real(self) -> Real {
        self.value
    }

    /// The nearest `f64`.
    pub fn value(&self) -> f64 {
        self.value.to_f64()
    }

    /// The closed form, if there is one without square roots. One with them is displayed, and [`Quantity::to_sympy`] has it.
    pub fn exact(&self) -> Option<&Exact> {
        match &self.value {
            Real::Exact(exact) => Some(exact),
            Real::Within(_) => None,
        }
    }

    /// The absolute error, in the sense of [`Quantity::accuracy`], before rounding to an `f64` or to decimals.
    pub fn error(&self) -> f64 {
        match &self.value {
            Real::Exact(_) => 0.0,
            Real::Within(_) if self.algebraic.is_some() => 0.0,
            Real::Within(interval) => interval.radius(),
        }
    }

    /// What [`Quantity::error`] means.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// The value to `digits` significant digits. All are correct for an exact value; for another, see the error.
    pub fn to_decimal(&self, digits: usize) -> String {
        match &self.value {
            Real::Exact(exact) => exact.to_decimal(digits),
            Real::Within(interval) => Decimal::from_interval(interval, digits.max(1)).0.to_string(),
        }
    }
}

impl From<Exact> for Quantity {
    fn from(value: Exact) -> Self {
        Self { value: Real::Exact(value.reduced()), accuracy: Accuracy::Exact, algebraic: None }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.formula() {
            Some(formula) => f.pad(&formula.render(Notation::Plain)),
            None => f.pad(&format!("{} ± {:.1e} ({})", self.to_decimal(15), self.error(), self.accuracy)),
        }
    }
}
