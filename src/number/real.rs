//! Real numbers that stay exact as long as their operands are, and are enclosed by intervals otherwise.
//!
//! Measures are evaluated in this type, so one evaluator serves exact and numeric solutions, and carries their errors
//! along.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::{Exact, Interval, Rational};

/// An exact number, or an interval that holds a number.
#[derive(Clone, Debug)]
pub(crate) enum Real {
    Exact(Exact),
    Within(Interval),
}

impl Real {
    /// The numbers within `error` of `value`.
    pub(crate) fn around(value: f64, error: f64) -> Self {
        let point = |value: f64| {
            Interval::from_rational(&Rational::from_f64(value.clamp(-f64::MAX, f64::MAX)).unwrap_or_default(), 160)
        };
        Self::Within(point(value) + point(-error).hull(&point(error)))
    }

    /// The numbers within `count * 2^-bits` of 0, which may be far below the range of a double.
    pub(crate) fn within_bits(count: f64, bits: usize) -> Self {
        Self::around(0.0, count).scaled(&Rational::from(2).pow(bits as u32).reciprocal())
    }

    /// An enclosure, of at least `bits` bits if the number is exact.
    pub(crate) fn enclose(&self, bits: usize) -> Cow<'_, Interval> {
        match self {
            Self::Exact(value) => Cow::Owned(value.enclose(bits)),
            Self::Within(interval) => Cow::Borrowed(interval),
        }
    }

    /// Applies an operation exactly if both operands are exact, and else to enclosures at the precision of the inexact
    /// one.
    fn combine(
        &self,
        other: &Self,
        exactly: impl FnOnce(&Exact, &Exact) -> Option<Exact>,
        enclosed: impl FnOnce(&Interval, &Interval) -> Option<Interval>,
    ) -> Option<Self> {
        match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => exactly(a, b).map(Self::Exact),
            (Self::Within(a), b) => enclosed(a, &b.enclose(a.precision())).map(Self::Within),
            (a, Self::Within(b)) => enclosed(&a.enclose(b.precision()), b).map(Self::Within),
        }
    }

    /// Whether this is exactly 0. An interval never is.
    pub(crate) fn is_zero(&self) -> bool {
        matches!(self, Self::Exact(value) if value.is_zero())
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        self.combine(other, |a, b| Some(a + b), |a, b| Some(a + b)).unwrap_or_default()
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scaled(&(-1).into()))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::default();
        }
        self.combine(other, |a, b| Some(a * b), |a, b| Some(a * b)).unwrap_or_default()
    }

    /// The quotient, or `None` if the divisor is or may be 0.
    pub(crate) fn checked_div(&self, divisor: &Self) -> Option<Self> {
        let quotient = self.combine(divisor, Exact::checked_div, Interval::checked_div)?;
        Some(if self.is_zero() { Self::default() } else { quotient })
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        match self {
            _ if factor.is_zero() => Self::default(),
            _ if factor.is_one() => self.clone(),
            Self::Exact(value) => Self::Exact(value.scaled(factor)),
            Self::Within(interval) => Self::Within(interval * Interval::from_rational(factor, interval.precision())),
        }
    }

    /// The sign, if it is certain.
    pub(crate) fn sign(&self) -> Option<Ordering> {
        match self {
            Self::Exact(value) => Some(value.sign()),
            Self::Within(interval) => interval.sign(),
        }
    }

    pub(crate) fn to_rational(&self) -> Option<Rational> {
        match self {
            Self::Exact(value) => value.to_rational(),
            Self::Within(_) => None,
        }
    }

    pub(crate) fn to_f64(&self) -> f64 {
        match self {
            Self::Exact(value) => value.to_f64(),
            Self::Within(interval) => interval.to_f64(),
        }
    }

    /// Whether the relative width is at most `2^-bits`.
    pub(crate) fn is_accurate_to(&self, bits: usize) -> bool {
        match self {
            Self::Exact(_) => true,
            Self::Within(interval) => interval.is_accurate_to(bits),
        }
    }
}

impl Default for Real {
    fn default() -> Self {
        Self::Exact(Exact::default())
    }
}

impl From<Rational> for Real {
    fn from(value: Rational) -> Self {
        Self::Exact(value.into())
    }
}

/// Adds the exact terms among themselves first, so that they are enclosed only once.
impl std::iter::Sum for Real {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let mut enclosed: Option<Interval> = None;
        let exact = terms.filter_map(|term| match term {
            Self::Exact(value) => Some(value),
            Self::Within(interval) => {
                enclosed = Some(enclosed.as_ref().map_or(interval.clone(), |sum| sum + &interval));
                None
            }
        });
        let exact = Self::Exact(exact.sum());
        match enclosed {
            Some(interval) if exact.is_zero() => Self::Within(interval),
            Some(interval) => Self::Within(interval).plus(&exact),
            None => exact,
        }
    }
}
