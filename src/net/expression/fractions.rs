//! Expressions as formulas in symbolic parameters.

use std::cmp::Ordering;

use super::number_system::{Rationals, division_by_zero};
use super::{DigitLimit, NumberSystem};
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;
use crate::{Error, Refusal, Result};

/// The highest power to which a formula is multiplied out.
const MAX_POWER: i64 = 64;

pub(crate) fn no_formula() -> Error {
    Error::not_applicable(
        Refusal::NoClosedForm,
        "a symbolic parameter stands in a comparison, a rounding or an exponent, which has no formula here",
    )
}

pub(crate) struct Fractions;

impl NumberSystem for Fractions {
    type Value = Fraction;

    fn constant(&self, value: &Rational) -> Fraction {
        value.clone().into()
    }

    fn add(&self, a: &Fraction, b: &Fraction) -> Fraction {
        a.plus(b)
    }

    fn subtract(&self, a: &Fraction, b: &Fraction) -> Fraction {
        a.minus(b)
    }

    fn multiply(&self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        Ok(a.times(b))
    }

    fn divide(&self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        (!b.is_zero()).then(|| a.over(b)).ok_or_else(division_by_zero)
    }

    fn power(&self, base: &Fraction, exponent: &Fraction, limit: DigitLimit) -> Result<Fraction> {
        let exponent = exponent.to_rational().ok_or_else(no_formula)?;
        if let Some(base) = base.to_rational() {
            return Rationals.power(&base, &exponent, limit).map(Fraction::from);
        }
        let count = exponent.to_i64().filter(|count| count.abs() <= MAX_POWER).ok_or_else(no_formula)?;
        let power = base.pow(count.unsigned_abs() as u32);
        if count < 0 { self.divide(&Fraction::one(), &power) } else { Ok(power) }
    }

    fn exp(&self, exponent: &Fraction) -> Result<Fraction> {
        Ok(exponent.exp())
    }

    fn floor(&self, value: &Fraction) -> Result<Fraction> {
        Ok(value.to_rational().ok_or_else(no_formula)?.floor().into())
    }

    fn compare(&self, a: &Fraction, b: &Fraction) -> Result<Ordering> {
        Ok(a.minus(b).to_rational().ok_or_else(no_formula)?.cmp(&Rational::ZERO))
    }
}
