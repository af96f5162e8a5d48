//! Floating-point numbers of any precision, for the algorithms that are generic in [`Scalar`].

use super::dyadic::{Dyadic, Rounding};
use super::{Approximate, IntegerExt, Interval, Magnitude, Rational, Scalar};

/// A floating-point number whose operations each have a relative error below `2^(1 - precision)`.
#[derive(Clone, Debug)]
pub(crate) struct BigFloat {
    value: Dyadic,
    precision: usize,
}

impl BigFloat {
    pub(crate) fn precision(&self) -> usize {
        self.precision
    }

    /// An enclosure of the true value, if this number came from it by at most `roundings` operations at `precision`
    /// bits, none of them a subtraction.
    ///
    /// The relative errors then add up to `roundings * 2^(1 - precision)` to first order, and twice that is allowed
    /// for.
    pub(crate) fn enclose(&self, roundings: u128, precision: usize) -> Interval {
        let relative = Dyadic::new(roundings.into(), 2).shifted(-(precision as i64));
        Interval::point(self.value.clone(), precision).widened(&self.value.abs().mul(&relative, 32, Rounding::Up))
    }

    /// Applies an operation at the greater precision of the operands.
    fn apply(&self, other: &Self, operation: fn(&Dyadic, &Dyadic, usize, Rounding) -> Dyadic) -> Self {
        let precision = self.precision.max(other.precision);
        Self { value: operation(&self.value, &other.value, precision, Rounding::Down), precision }
    }
}

impl Scalar for BigFloat {
    // The constants adopt the precision of the other operand. Among themselves they only form small whole numbers, for
    // which 64 bits suffice.
    fn zero() -> Self {
        Self { value: Dyadic::ZERO, precision: 64 }
    }
    fn one() -> Self {
        Self { value: Dyadic::ONE, precision: 64 }
    }
    fn is_zero(&self) -> bool {
        self.value.is_zero()
    }
    fn plus(&self, other: &Self) -> Self {
        self.apply(other, Dyadic::add)
    }
    fn times(&self, other: &Self) -> Self {
        self.apply(other, Dyadic::mul)
    }
    fn over(&self, other: &Self) -> Self {
        self.apply(other, Dyadic::div)
    }
}

impl Magnitude for BigFloat {
    fn log2(&self) -> f64 {
        let magnitude = self.value.magnitude();
        self.value.shifted(-&magnitude).to_f64().abs().log2() + magnitude.nearest_f64()
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self { value: other.value.negated(), precision: other.precision })
    }
}

impl Approximate for BigFloat {
    fn of(value: &Rational, precision: usize) -> Self {
        Self { value: Dyadic::from_rational(value, precision, Rounding::Down), precision }
    }

    fn near(interval: &Interval, precision: usize) -> Self {
        Self { value: interval.middle().rounded(precision, Rounding::Down), precision }
    }

    fn exp(&self) -> Self {
        Self::near(&self.to_interval().exp(), self.precision)
    }

    fn ln(&self) -> Self {
        self.to_interval().ln().map_or_else(Self::zero, |logarithm| Self::near(&logarithm, self.precision))
    }

    fn to_interval(&self) -> Interval {
        Interval::point(self.value.clone(), self.precision)
    }

    fn to_f64(&self) -> f64 {
        self.value.to_f64()
    }

    fn to_double(&self) -> Option<f64> {
        None
    }

    fn of_count(count: usize, bits: usize) -> Self {
        Self::of(&count.into(), bits)
    }

    fn from_double(value: f64) -> Self {
        Self::of(&Rational::from_f64(value).unwrap_or_default(), 64)
    }
}
