//! The number systems in which expressions are evaluated: rationals for markings, reals for measures, and floats for
//! estimates.

use std::cmp::Ordering;

use crate::number::{Exact, Interval, LiteralLimits, Rational, Real};
use crate::{Error, Result};

/// The most digits that the value of an expression may take. It keeps `9^9^9` from filling the memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DigitLimit(pub(crate) usize);

impl Default for DigitLimit {
    fn default() -> Self {
        Self(LiteralLimits::USUAL.digits)
    }
}

impl DigitLimit {
    fn bits(self) -> usize {
        self.0.saturating_mul(10) / 3
    }

    fn exceeded(self) -> Error {
        Error::limit(format!("this number takes more than {} digits", self.0))
            .with_help("look for a mistake in a power, or raise `ReadOptions::max_digits`")
    }
}

/// The highest power to which a closed form is multiplied out.
pub(crate) const MAX_EXPANDED_POWER: u32 = 64;

/// The operations from which every operator and function of the language is made.
pub(crate) trait NumberSystem {
    type Value;

    fn constant(&self, value: &Rational) -> Self::Value;
    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    fn subtract(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    fn multiply(&self, a: &Self::Value, b: &Self::Value) -> Result<Self::Value>;
    fn divide(&self, a: &Self::Value, b: &Self::Value) -> Result<Self::Value>;
    fn power(&self, base: &Self::Value, exponent: &Self::Value, limit: DigitLimit) -> Result<Self::Value>;
    fn exp(&self, exponent: &Self::Value) -> Result<Self::Value>;
    fn floor(&self, value: &Self::Value) -> Result<Self::Value>;
    fn compare(&self, a: &Self::Value, b: &Self::Value) -> Result<Ordering>;

    /// The value itself, unless it is a rational number with too many digits.
    #[inline]
    fn limited(&self, value: Self::Value, _limit: DigitLimit) -> Result<Self::Value> {
        Ok(value)
    }

    fn least(&self, a: Self::Value, b: Self::Value) -> Result<Self::Value> {
        Ok(if self.compare(&a, &b)?.is_le() { a } else { b })
    }

    /// Any value but 0 counts as true.
    #[inline]
    fn holds(&self, condition: &Self::Value) -> Result<bool> {
        Ok(self.compare(condition, &self.constant(&Rational::ZERO))?.is_ne())
    }
}

pub(super) fn division_by_zero() -> Error {
    Error::invalid("division by zero")
}

/// Exact rational numbers. An irrational result is an error.
pub(crate) struct Rationals;

impl NumberSystem for Rationals {
    type Value = Rational;

    #[inline]
    fn constant(&self, value: &Rational) -> Rational {
        value.clone()
    }

    #[inline]
    fn add(&self, a: &Rational, b: &Rational) -> Rational {
        a + b
    }

    #[inline]
    fn subtract(&self, a: &Rational, b: &Rational) -> Rational {
        a - b
    }

    fn multiply(&self, a: &Rational, b: &Rational) -> Result<Rational> {
        Ok(a * b)
    }

    fn limited(&self, value: Rational, limit: DigitLimit) -> Result<Rational> {
        if value.bits() <= limit.bits() { Ok(value) } else { Err(limit.exceeded()) }
    }

    fn divide(&self, a: &Rational, b: &Rational) -> Result<Rational> {
        a.checked_div(b).ok_or_else(division_by_zero)
    }

    fn power(&self, base: &Rational, exponent: &Rational, limit: DigitLimit) -> Result<Rational> {
        let small = |whole| {
            u32::try_from(whole).ok().filter(|whole| base.bits() * *whole as usize <= limit.bits().saturating_mul(2))
        };
        let (count, degree) =
            small(exponent.abs().numerator()).zip(small(exponent.denominator())).ok_or_else(|| limit.exceeded())?;
        let root = if degree == 1 {
            Some(base.clone())
        } else {
            Some(base).filter(|base| !base.is_negative()).and_then(|base| base.root(degree))
        };
        let power =
            root.ok_or_else(|| Error::invalid(format!("({base})^({exponent}) is not a rational number")))?.pow(count);
        if exponent.is_negative() { self.limited(self.divide(&Rational::ONE, &power)?, limit) } else { Ok(power) }
    }

    fn exp(&self, exponent: &Rational) -> Result<Rational> {
        exponent
            .is_zero()
            .then_some(Rational::ONE)
            .ok_or_else(|| Error::invalid(format!("exp({exponent}) is not a rational number")))
    }

    fn floor(&self, value: &Rational) -> Result<Rational> {
        Ok(value.floor())
    }

    #[inline]
    fn compare(&self, a: &Rational, b: &Rational) -> Result<Ordering> {
        Ok(a.cmp(b))
    }
}

/// Real numbers: exact where an [`Exact`] can hold them, and otherwise intervals with this many bits.
pub(crate) struct Reals {
    pub(crate) bits: usize,
}

fn undecided() -> Error {
    Error::invalid("the result depends on a comparison that is closer than the error")
}

impl NumberSystem for Reals {
    type Value = Real;

    fn constant(&self, value: &Rational) -> Real {
        value.clone().into()
    }

    fn add(&self, a: &Real, b: &Real) -> Real {
        a.plus(b)
    }

    fn subtract(&self, a: &Real, b: &Real) -> Real {
        a.minus(b)
    }

    fn multiply(&self, a: &Real, b: &Real) -> Result<Real> {
        Ok(a.times(b))
    }

    fn divide(&self, a: &Real, b: &Real) -> Result<Real> {
        let uncertain = || Error::invalid("division by a number that cannot be told from zero");
        a.checked_div(b).ok_or_else(|| if b.sign().is_some() { division_by_zero() } else { uncertain() })
    }

    fn power(&self, base: &Real, exponent: &Real, limit: DigitLimit) -> Result<Real> {
        let rational = exponent.to_rational();
        if let Some(power) = base
            .to_rational()
            .zip(rational.as_ref())
            .and_then(|(base, exponent)| Rationals.power(&base, exponent, limit).ok())
        {
            return Ok(power.into());
        }
        let Some(count) = rational.filter(Rational::is_integer) else {
            if base.is_zero() && exponent.sign() == Some(Ordering::Greater) {
                return Ok(Real::default());
            }
            let logarithm = base
                .enclose(self.bits)
                .ln()
                .ok_or_else(|| Error::invalid("a fractional power needs a positive base"))?;
            return self.exp(&Real::Within(logarithm).times(exponent));
        };
        let power = match (base, u32::try_from(count.abs().numerator()).map_err(|_| limit.exceeded())?) {
            (Real::Exact(base), small @ ..=MAX_EXPANDED_POWER) => Real::Exact(base.pow(small)),
            (_, large) => Real::Within(base.enclose(self.bits + 32).pow(&large.into())),
        };
        if count.is_negative() { self.divide(&Rational::ONE.into(), &power) } else { Ok(power) }
    }

    fn exp(&self, exponent: &Real) -> Result<Real> {
        if !exponent.to_f64().is_finite() {
            return Err(Error::limit("the argument of `exp` is too large"));
        }
        Ok(exponent.to_rational().map_or_else(
            || Real::Within(exponent.enclose(self.bits).exp()),
            |exponent| Real::Exact(Exact::exp(exponent)),
        ))
    }

    fn floor(&self, value: &Real) -> Result<Real> {
        let floor = value.to_rational().map(|value| value.floor()).or_else(|| value.enclose(self.bits).floor());
        floor.map(Real::from).ok_or_else(undecided)
    }

    fn compare(&self, a: &Real, b: &Real) -> Result<Ordering> {
        a.minus(b).sign().ok_or_else(undecided)
    }

    fn least(&self, a: Real, b: Real) -> Result<Real> {
        Ok(match self.compare(&a, &b) {
            Ok(Ordering::Greater) => b,
            Ok(_) => a,
            Err(_) => Real::Within(Interval::hull(&a.enclose(self.bits), &b.enclose(self.bits))),
        })
    }
}

/// Plain floating point, for estimates.
pub(crate) struct Floats;

fn finite(value: f64) -> Result<f64> {
    Some(value).filter(|value| value.is_finite()).ok_or_else(|| Error::invalid("the value is not a finite number"))
}

impl NumberSystem for Floats {
    type Value = f64;

    fn constant(&self, value: &Rational) -> f64 {
        value.to_f64()
    }

    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }

    fn subtract(&self, a: &f64, b: &f64) -> f64 {
        a - b
    }

    fn multiply(&self, a: &f64, b: &f64) -> Result<f64> {
        finite(a * b)
    }

    fn divide(&self, a: &f64, b: &f64) -> Result<f64> {
        if *b == 0.0 { Err(division_by_zero()) } else { finite(a / b) }
    }

    fn power(&self, base: &f64, exponent: &f64, _: DigitLimit) -> Result<f64> {
        finite(base.powf(*exponent))
    }

    fn exp(&self, exponent: &f64) -> Result<f64> {
        finite(exponent.exp())
    }

    fn floor(&self, value: &f64) -> Result<f64> {
        Ok(value.floor())
    }

    fn compare(&self, a: &f64, b: &f64) -> Result<Ordering> {
        a.partial_cmp(b).ok_or_else(undecided)
    }
}
