//! Interval arithmetic with outward rounding: the result of an operation holds its value at all points of the operands.
//!
//! Signs and digits of exact numbers are decided with it, and so are the proved error bounds of results.

use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

use super::dyadic::{Dyadic, Rounding};
use super::{Integer, Rational, forward_operators};

/// The working precision for `digits` decimal digits: 10/3 bits for each, and 24 guard bits.
pub(crate) fn bits_for_digits(digits: usize) -> usize {
    digits * 10 / 3 + 24
}

/// A closed interval of reals. An operation works at the greater precision of its operands.
#[derive(Clone, Debug)]
pub(crate) struct Interval {
    pub(super) low: Dyadic,
    pub(super) high: Dyadic,
    pub(super) precision: usize,
}

impl Interval {
    #[inline]
    fn new(low: Dyadic, high: Dyadic, precision: usize) -> Self {
        debug_assert!(low.compare(&high).is_le(), "the ends of an interval are in order");
        Self { low, high, precision }
    }

    pub(crate) fn from_rational(value: &Rational, precision: usize) -> Self {
        Self::enclosing(precision, |round| Dyadic::from_rational(value, precision, round))
    }

    /// The least interval that holds both.
    pub(crate) fn hull(&self, other: &Self) -> Self {
        Self {
            low: least(&self.low, &other.low).clone(),
            high: greatest(&self.high, &other.high).clone(),
            precision: self.precision.max(other.precision),
        }
    }

    pub(super) fn point(value: Dyadic, precision: usize) -> Self {
        Self { low: value.clone(), high: value, precision }
    }

    fn enclosing(precision: usize, bound: impl Fn(Rounding) -> Dyadic) -> Self {
        Self::new(bound(Rounding::Down), bound(Rounding::Up), precision)
    }

    /// The midpoint, unless its exponent is too large to write out.
    pub(crate) fn to_rational(&self) -> Option<Rational> {
        self.middle().to_rational()
    }

    pub(crate) fn precision(&self) -> usize {
        self.precision
    }

    /// Rounds outwards to `precision` bits, at which later operations then work.
    pub(crate) fn with_precision(self, precision: usize) -> Self {
        Self {
            low: self.low.rounded(precision, Rounding::Down),
            high: self.high.rounded(precision, Rounding::Up),
            precision,
        }
    }

    /// The sign shared by every point, if there is one.
    pub(crate) fn sign(&self) -> Option<Ordering> {
        if self.high.is_negative() {
            Some(Ordering::Less)
        } else if !self.low.is_negative() && !self.low.is_zero() {
            Some(Ordering::Greater)
        } else {
            (self.low.is_zero() && self.high.is_zero()).then_some(Ordering::Equal)
        }
    }

    /// The quotient, or `None` if the divisor may be 0.
    pub(crate) fn checked_div(&self, divisor: &Self) -> Option<Self> {
        divisor.sign().filter(|sign| sign.is_ne())?;
        let precision = self.precision.max(divisor.precision);
        let low = Dyadic::ONE.div(&divisor.high, precision, Rounding::Down);
        Some(self * Self::new(low, Dyadic::ONE.div(&divisor.low, precision, Rounding::Up), precision))
    }

    /// A power with a non-negative exponent, by repeated squaring.
    pub(crate) fn pow(&self, exponent: &Integer) -> Self {
        let mut power = Self::point(Dyadic::ONE, self.precision);
        let (mut square, mut rest) = (self.clone(), exponent.clone());
        while !rest.is_zero() {
            if !(&rest % Integer::from(2)).is_zero() {
                power = power * &square;
            }
            rest = &rest >> 1;
            square = &square * &square;
        }
        power
    }

    /// Moves both ends outwards by `margin`.
    pub(super) fn widened(&self, margin: &Dyadic) -> Self {
        self + Self::new(margin.negated(), margin.clone(), self.precision)
    }

    /// The greatest absolute value of a point.
    pub(super) fn largest(&self) -> Dyadic {
        greatest(&self.low.abs(), &self.high.abs()).clone()
    }

    pub(super) fn middle(&self) -> Dyadic {
        self.low.add(&self.high, self.precision + 8, Rounding::Down).shifted(-1)
    }

    pub(super) fn width(&self) -> Dyadic {
        self.high.add(&self.low.negated(), 50, Rounding::Up)
    }

    /// Whether the ends agree in their leading `bits` bits.
    pub(crate) fn is_accurate_to(&self, bits: usize) -> bool {
        self.width().shifted(bits).compare(&self.largest()).is_le()
    }

    /// An upper bound on the distance from the midpoint to any point. The factor is a little above 1/2, to cover the
    /// rounding of the midpoint and of the width.
    pub(crate) fn radius(&self) -> f64 {
        let width = self.width();
        if width.is_zero() { 0.0 } else { (width.to_f64() * 0.504).max(f64::MIN_POSITIVE) }
    }

    pub(crate) fn to_f64(&self) -> f64 {
        self.middle().to_f64()
    }

    /// The floor shared by every point, if there is one.
    pub(crate) fn floor(&self) -> Option<Rational> {
        if self.largest().magnitude() > Integer::from(self.precision) {
            return None;
        }
        let floor = self.low.to_integer(Rounding::Down);
        (floor == self.high.to_integer(Rounding::Down)).then(|| Rational::from_integer(floor))
    }
}

fn least<'a>(a: &'a Dyadic, b: &'a Dyadic) -> &'a Dyadic {
    if a.compare(b).is_le() { a } else { b }
}

fn greatest<'a>(a: &'a Dyadic, b: &'a Dyadic) -> &'a Dyadic {
    if a.compare(b).is_ge() { a } else { b }
}

impl Add for &Interval {
    type Output = Interval;
    fn add(self, other: Self) -> Interval {
        let precision = self.precision.max(other.precision);
        Interval {
            low: self.low.add(&other.low, precision, Rounding::Down),
            high: self.high.add(&other.high, precision, Rounding::Up),
            precision,
        }
    }
}

impl Neg for &Interval {
    type Output = Interval;
    fn neg(self) -> Interval {
        Interval { low: self.high.negated(), high: self.low.negated(), precision: self.precision }
    }
}

impl Sub for &Interval {
    type Output = Interval;
    fn sub(self, other: Self) -> Interval {
        self + &-other
    }
}

impl Mul for &Interval {
    type Output = Interval;
    fn mul(self, other: Self) -> Interval {
        let precision = self.precision.max(other.precision);
        // The product with a non-negative interval takes each end from one known pair of ends.
        let by_non_negative = |any: &Interval, factor: &Interval| Interval {
            low: any.low.mul(if any.low.is_negative() { &factor.high } else { &factor.low }, precision, Rounding::Down),
            high: any.high.mul(
                if any.high.is_negative() { &factor.low } else { &factor.high },
                precision,
                Rounding::Up,
            ),
            precision,
        };
        if !other.low.is_negative() {
            by_non_negative(self, other)
        } else if !self.low.is_negative() {
            by_non_negative(other, self)
        } else {
            let by_end = |end: &Dyadic| {
                let product = by_non_negative(self, &Interval::point(end.abs(), precision));
                if end.is_negative() { -&product } else { product }
            };
            by_end(&other.low).hull(&by_end(&other.high))
        }
    }
}

forward_operators!(Interval: Add add, Sub sub, Mul mul);
