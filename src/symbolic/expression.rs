//! The public form of a result that is a formula in the parameters of a model.

use std::fmt;

use super::fraction::{Fraction, SPARE_DIGITS};
use crate::number::{Accuracy, Exact, Formula, Notation, Quantity, Rational, Real, bits_for_digits, exporters};
use crate::{Error, Result};

/// A quotient of polynomials in parameters, in square roots and in exponentials. It displays in the syntax of the model
/// language. The alternate form `{:#}` is that of reports, which is arranged to be short and has decaying exponentials.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression(pub(crate) Fraction, Option<usize>);

/// The error for a fraction that has exceeded the limits on its size.
pub(crate) fn outgrown() -> Error {
    Error::limit("the formulas outgrow their limit").with_help("make fewer parameters symbolic, or the net smaller")
}

impl Expression {
    pub(crate) fn of(fraction: Fraction) -> Self {
        Self(fraction, None)
    }

    pub(crate) fn new(fraction: Fraction) -> Result<Self> {
        if fraction.is_outgrown() { Err(outgrown()) } else { Ok(Self::of(fraction)) }
    }

    /// Marks the coefficients as rounded, and to be shown to so many digits. `None` leaves them exact.
    pub(crate) fn with_digits(self, digits: Option<usize>) -> Self {
        Self(self.0, digits)
    }

    /// Whether its coefficients are decimals, as they are if an eigenvalue is the root of a polynomial of degree 3 or more.
    pub fn is_rounded(&self) -> bool {
        self.1.is_some()
    }

    /// The form for a report.
    pub(crate) fn formula(&self) -> Formula {
        self.0.readable(self.1)
    }

    /// The form in lowest terms, which users keep in snapshots.
    fn plain_formula(&self) -> Formula {
        if self.is_rounded() || self.0.has_roots() { self.formula() } else { self.0.formula() }
    }

    /// With numbers for some of the parameters.
    pub(crate) fn at(&self, values: &[(&str, Rational)]) -> Result<Self> {
        let value = |name: &str| values.iter().find(|entry| entry.0 == name).map(|entry| entry.1.clone().into());
        let number =
            self.0.substituted(&value).ok_or_else(|| Error::invalid("the formula divides by 0 at these values"))?;
        Ok(Self::new(number)?.with_digits(self.1))
    }

    /// The value to at least so many digits. Unlike [`Expression::evaluate`], this allows square roots and decimals. With
    /// those, the result is estimated.
    ///
    /// # Errors
    /// If a parameter has no value, or the formula divides by 0 there.
    pub fn value(&self, values: &[(&str, Rational)], digits: usize) -> Result<Quantity> {
        let number = self.at(values)?;
        if let Some(exact) = number.0.to_exact().filter(|_| !self.is_rounded()) {
            return Ok(exact.into());
        }
        let enclosure = number.0.enclose(bits_for_digits(digits.max(self.1.unwrap_or(0)) + SPARE_DIGITS));
        let enclosure = enclosure
            .ok_or_else(|| Error::invalid(format!("{number} has no value: it needs one for each parameter")))?;
        Ok(match self.1 {
            None => Quantity::algebraic(number.formula(), enclosure),
            // The coefficients have more than twice these digits, which leaves the other half for cancellation.
            Some(shown) => {
                let lost = self.0.cancelling_digits().saturating_sub(shown + SPARE_DIGITS / 2);
                let scale = enclosure.to_f64().abs().max(10f64.powi(lost as i32));
                let error = Real::within_bits(scale, bits_for_digits(shown));
                Quantity::new(Real::Within(enclosure).plus(&error), Accuracy::Estimated)
            }
        })
    }

    /// The exact value, which gives any number of digits.
    ///
    /// # Errors
    /// If a parameter has no value, the formula divides by 0 there, or the value needs [`Expression::value`].
    pub fn evaluate(&self, values: &[(&str, Rational)]) -> Result<Exact> {
        let number = self.at(values)?;
        number.0.to_exact().filter(|_| !self.is_rounded()).ok_or_else(|| {
            Error::invalid(format!(
                "{number} is no exact number: it needs a value for each parameter, rational exponents and no square root"
            ))
        })
    }

    /// The derivative by a parameter.
    ///
    /// # Errors
    /// If it is too large.
    pub fn derivative(&self, parameter: &str) -> Result<Self> {
        Ok(Self::new(self.0.derivative(parameter))?.with_digits(self.1))
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&if f.alternate() { self.formula() } else { self.plain_formula() }.render(Notation::Plain))
    }
}

exporters!(Expression, plain_formula);
