//! The public form of a result that is a formula in the parameters of a model.

use std::fmt;

use super::Fraction;
use crate::number::{Exact, Formula, Notation, Rational, exporters};
use crate::{Error, Result};

/// A quotient of polynomials in parameters and in exponentials of them, in lowest terms and with common factors pulled
/// out. It displays in the syntax of the model language.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression(pub(crate) Fraction);

/// The error for a fraction that has exceeded the limits on its size.
pub(crate) fn outgrown() -> Error {
    Error::limit("the formulas outgrow their limit").with_help("make fewer parameters symbolic, or the net smaller")
}

impl Expression {
    pub(crate) fn new(fraction: Fraction) -> Result<Self> {
        if fraction.is_outgrown() { Err(outgrown()) } else { Ok(Self(fraction)) }
    }

    pub(crate) fn formula(&self) -> Formula {
        self.0.formula()
    }

    /// The exact value, which gives any number of digits.
    ///
    /// # Errors
    /// If a parameter has no value, the formula divides by 0 there, or an exponent is not rational there.
    pub fn evaluate(&self, values: &[(&str, Rational)]) -> Result<Exact> {
        let value = |name: &str| values.iter().find(|entry| entry.0 == name).map(|entry| entry.1.clone().into());
        let number =
            self.0.substituted(&value).ok_or_else(|| Error::invalid("the formula divides by 0 at these values"))?;
        let Self(number) = Self::new(number)?;
        number.to_exact().ok_or_else(|| {
            Error::invalid(format!(
                "{} is no exact number: it needs a value for each parameter, and rational exponents",
                Self(number)
            ))
        })
    }

    /// The derivative by a parameter.
    ///
    /// # Errors
    /// If it is too large.
    pub fn derivative(&self, parameter: &str) -> Result<Self> {
        Self::new(self.0.derivative(parameter))
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.formula().render(Notation::Plain))
    }
}

exporters!(Expression, formula);
