//! Binary floating-point numbers of any precision, with directed rounding.

use std::cmp::Ordering;

use super::{Integer, IntegerExt, Rational};

/// The direction in which an inexact result is moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Round {
    Down,
    Up,
}

/// `mantissa * 2^exponent`. The exponent is unbounded, so nothing overflows or underflows.
#[derive(Clone, Debug)]
pub(crate) struct Float {
    mantissa: Integer,
    exponent: Integer,
}

impl Float {
    pub(super) const ZERO: Float = Float { mantissa: Integer::ZERO, exponent: Integer::ZERO };
    pub(super) const ONE: Float = Float { mantissa: Integer::ONE, exponent: Integer::ZERO };

    pub(super) fn new(mantissa: Integer, exponent: impl Into<Integer>) -> Self {
        Self { mantissa, exponent: exponent.into() }
    }

    pub(super) fn from_rational(value: &Rational, precision: usize, round: Round) -> Self {
        let numerator = Self::new(value.numerator(), 0);
        if value.is_integer() {
            return numerator.rounded(precision, round);
        }
        numerator.div(&Self::new(value.denominator(), 0), precision, round)
    }

    pub(super) fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    pub(super) fn is_negative(&self) -> bool {
        self.mantissa.is_negative()
    }

    /// The `k` with `2^(k-1) <= |self| < 2^k`, for a number other than 0.
    pub(super) fn magnitude(&self) -> Integer {
        &self.exponent + self.mantissa.bits()
    }

    pub(super) fn negated(&self) -> Self {
        Self::new(-&self.mantissa, self.exponent.clone())
    }

    pub(super) fn abs(&self) -> Self {
        Self::new(self.mantissa.clone().absolute(), self.exponent.clone())
    }

    /// This number times `2^shift`.
    pub(super) fn shifted(&self, shift: impl Into<Integer>) -> Self {
        Self::new(self.mantissa.clone(), &self.exponent + shift.into())
    }

    pub(super) fn rounded(self, precision: usize, round: Round) -> Self {
        let excess = self.mantissa.bits().saturating_sub(precision);
        if excess == 0 {
            return self;
        }
        Self::new(shift_right(self.mantissa, excess, round), self.exponent + excess)
    }

    /// The least number of this precision that is greater than this positive one.
    pub(super) fn next_up(&self, precision: usize) -> Self {
        self.add(&Self::new(Integer::ONE, self.magnitude() - precision), precision, Round::Up)
    }

    /// The exponential rounded down, if the library of big numbers has one.
    pub(super) fn quick_exp(&self, precision: usize) -> Option<Self> {
        super::integer::quick_exp(&self.mantissa, &self.exponent, precision)
            .map(|(mantissa, exponent)| Self::new(mantissa, exponent))
    }

    pub(super) fn add(&self, other: &Self, precision: usize, round: Round) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone().rounded(precision, round);
        }
        let (coarse, fine) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        // An operand far below the other's last place counts only as one unit there, with its sign.
        let reach = precision + 2;
        let sum = match usize::try_from(&coarse.exponent - &fine.exponent) {
            Ok(gap) if gap <= reach + fine.mantissa.bits() => {
                Self::new((&coarse.mantissa << gap) + &fine.mantissa, fine.exponent.clone())
            }
            _ => Self::new((&coarse.mantissa << reach) + fine.mantissa.signum(), &coarse.exponent - reach),
        };
        sum.rounded(precision, round)
    }

    pub(super) fn mul(&self, other: &Self, precision: usize, round: Round) -> Self {
        Self::new(&self.mantissa * &other.mantissa, &self.exponent + &other.exponent).rounded(precision, round)
    }

    pub(super) fn div(&self, divisor: &Self, precision: usize, round: Round) -> Self {
        let shift = (precision + 1 + divisor.mantissa.bits()).saturating_sub(self.mantissa.bits());
        let dividend = &self.mantissa << shift;
        let truncated = &dividend / &divisor.mantissa;
        let negative = self.is_negative() != divisor.is_negative();
        let quotient = match round {
            _ if &truncated * &divisor.mantissa == dividend => truncated,
            Round::Down if negative => truncated - 1,
            Round::Up if !negative => truncated + 1,
            _ => truncated,
        };
        Self::new(quotient, &self.exponent - &divisor.exponent - shift).rounded(precision, round)
    }

    /// The whole number next to this one, which must be of moderate size.
    pub(super) fn to_integer(&self, round: Round) -> Integer {
        match usize::try_from(&self.exponent) {
            Ok(shift) => &self.mantissa << shift,
            Err(_) => {
                let all = self.mantissa.bits() + 1;
                shift_right(self.mantissa.clone(), usize::try_from(-&self.exponent).unwrap_or(all).min(all), round)
            }
        }
    }

    /// The exact value, unless the exponent is too large to write out.
    pub(super) fn to_rational(&self) -> Option<Rational> {
        let exponent = i32::try_from(&self.exponent).ok().filter(|exponent| exponent.unsigned_abs() < 1 << 24)?;
        let power = Integer::ONE << exponent.unsigned_abs() as usize;
        Some(if exponent < 0 {
            Rational::from_parts(self.mantissa.clone(), power)
        } else {
            Rational::from_integer(&self.mantissa * power)
        })
    }

    pub(super) fn to_f64(&self) -> f64 {
        let short = self.clone().rounded(120, Round::Down);
        let exponent = short.exponent.clamp(Integer::from(-2000), Integer::from(2000));
        let exponent = i32::try_from(exponent).unwrap_or_default();
        // Two steps, since the power alone may be out of range when the product is not.
        short.mantissa.nearest_f64() * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
    }

    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.add(&other.negated(), 2, Round::Down).mantissa.cmp(&Integer::ZERO)
    }
}

fn shift_right(value: Integer, shift: usize, round: Round) -> Integer {
    match round {
        Round::Down => value >> shift,
        Round::Up => -(-value >> shift),
    }
}
