//! Binary floating-point numbers of any precision with directed rounding, which are the endpoints of intervals.

use std::cmp::Ordering;

use super::{Integer, IntegerExt, Rational};

/// The direction in which an inexact result is moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    Down,
    Up,
}

/// `mantissa * 2^exponent`. The exponent is unbounded, so nothing overflows or underflows.
#[derive(Clone, Debug)]
pub(crate) struct Dyadic {
    mantissa: Integer,
    exponent: Integer,
}

impl Dyadic {
    pub(super) const ZERO: Dyadic = Dyadic { mantissa: Integer::ZERO, exponent: Integer::ZERO };
    pub(super) const ONE: Dyadic = Dyadic { mantissa: Integer::ONE, exponent: Integer::ZERO };

    pub(super) fn new(mantissa: Integer, exponent: impl Into<Integer>) -> Self {
        Self { mantissa, exponent: exponent.into() }
    }

    pub(super) fn from_rational(value: &Rational, precision: usize, round: Rounding) -> Self {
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

    /// Rounds the mantissa to `precision` bits.
    pub(super) fn rounded(self, precision: usize, round: Rounding) -> Self {
        let excess = self.mantissa.bits().saturating_sub(precision);
        if excess == 0 {
            return self;
        }
        Self::new(shift_right(self.mantissa, excess, round), self.exponent + excess)
    }

    /// The least number of this precision that is greater than this positive one.
    pub(super) fn next_up(&self, precision: usize) -> Self {
        self.add(&Self::new(Integer::ONE, self.magnitude() - precision), precision, Rounding::Up)
    }

    /// The exponential rounded down, if the library of big numbers has one.
    pub(super) fn quick_exp(&self, precision: usize) -> Option<Self> {
        super::integer::quick_exp(&self.mantissa, &self.exponent, precision)
            .map(|(mantissa, exponent)| Self::new(mantissa, exponent))
    }

    pub(super) fn add(&self, other: &Self, precision: usize, round: Rounding) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone().rounded(precision, round);
        }
        let (coarse, fine) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        // An operand far below the last bit of the result only decides the rounding. It is replaced by a sticky bit of
        // its sign, so that a huge gap between the exponents costs nothing.
        let reach = precision + 2;
        let sum = match usize::try_from(&coarse.exponent - &fine.exponent) {
            Ok(gap) if gap <= reach + fine.mantissa.bits() => {
                Self::new((&coarse.mantissa << gap) + &fine.mantissa, fine.exponent.clone())
            }
            _ => Self::new((&coarse.mantissa << reach) + fine.mantissa.signum(), &coarse.exponent - reach),
        };
        sum.rounded(precision, round)
    }

    pub(super) fn mul(&self, other: &Self, precision: usize, round: Rounding) -> Self {
        Self::new(&self.mantissa * &other.mantissa, &self.exponent + &other.exponent).rounded(precision, round)
    }

    pub(super) fn div(&self, divisor: &Self, precision: usize, round: Rounding) -> Self {
        let shift = (precision + 1 + divisor.mantissa.bits()).saturating_sub(self.mantissa.bits());
        let dividend = &self.mantissa << shift;
        let truncated = &dividend / &divisor.mantissa;
        let negative = self.is_negative() != divisor.is_negative();
        let quotient = match round {
            _ if &truncated * &divisor.mantissa == dividend => truncated,
            Rounding::Down if negative => truncated - 1,
            Rounding::Up if !negative => truncated + 1,
            _ => truncated,
        };
        Self::new(quotient, &self.exponent - &divisor.exponent - shift).rounded(precision, round)
    }

    /// The floor or the ceiling. The caller must know that it is short enough to write out.
    pub(super) fn to_integer(&self, round: Rounding) -> Integer {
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
        let short = self.clone().rounded(120, Rounding::Down);
        let exponent = short.exponent.clamp(Integer::from(-2000), Integer::from(2000));
        let exponent = i32::try_from(exponent).unwrap_or_default();
        // Two steps, since the power alone may be out of range when the product is not.
        short.mantissa.nearest_f64() * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
    }

    /// Compares the values. Directed rounding keeps the sign of a difference, so two bits of it suffice.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.add(&other.negated(), 2, Rounding::Down).mantissa.cmp(&Integer::ZERO)
    }
}

fn shift_right(value: Integer, shift: usize, round: Rounding) -> Integer {
    match round {
        Rounding::Down => value >> shift,
        Rounding::Up => -(-value >> shift),
    }
}
