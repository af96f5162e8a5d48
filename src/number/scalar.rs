//! The arithmetic that lets one algorithm serve exact numbers, high-precision reals and `f64`.

use num_complex::Complex64;

use super::float::{Float, Round};
use super::{Exact, IntegerExt, Interval, Rational};

/// A field, or an approximation of one.
pub(crate) trait Scalar: Clone + Send + Sync {
    /// Whether every number but 0 can divide. A power series can only if it has a constant term.
    const IS_FIELD: bool = true;

    fn zero() -> Self;
    fn one() -> Self;
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The quotient by a number other than 0.
    fn over(&self, other: &Self) -> Self;

    /// The size of the number, for types whose numbers can swell. A product costs the product of the sizes.
    fn size(&self) -> usize {
        0
    }

    fn total(terms: impl Iterator<Item = Self>) -> Self {
        terms.reduce(|sum, term| sum.plus(&term)).unwrap_or_else(Self::zero)
    }
}

macro_rules! scalar_by_operators {
    ($type:ty, $one:expr, $($own:item)*) => {
        impl Scalar for $type {
            fn zero() -> Self {
                Self::default()
            }
            fn one() -> Self {
                $one
            }
            fn is_zero(&self) -> bool {
                *self == <Self as Scalar>::zero()
            }
            fn plus(&self, other: &Self) -> Self {
                self + other
            }
            fn times(&self, other: &Self) -> Self {
                self * other
            }
            fn over(&self, other: &Self) -> Self {
                self / other
            }
            fn total(terms: impl Iterator<Item = Self>) -> Self {
                terms.sum()
            }
            $($own)*
        }
    };
}

scalar_by_operators!(f64, 1.0,);
scalar_by_operators!(Complex64, Complex64::ONE,);
scalar_by_operators!(
    Rational,
    Rational::ONE,
    fn size(&self) -> usize {
        1 + self.bits() / 64
    }
);
scalar_by_operators!(
    Exact,
    Exact::from(1),
    fn size(&self) -> usize {
        Exact::size(self)
    }
);

/// A floating-point number whose operations each have a relative error below `2^(1 - precision)`.
#[derive(Clone, Debug)]
pub(crate) struct Rounded {
    value: Float,
    precision: usize,
}

impl Rounded {
    pub(crate) fn precision(&self) -> usize {
        self.precision
    }

    /// The interval around this number that allows for a relative error of `roundings` operations.
    pub(crate) fn enclose(&self, roundings: u128, precision: usize) -> Interval {
        let relative = Float::new(roundings.into(), 2).shifted(-(precision as i64));
        Interval::point(self.value.clone(), precision).widened(&self.value.abs().mul(&relative, 32, Round::Up))
    }

    fn apply(&self, other: &Self, operation: fn(&Float, &Float, usize, Round) -> Float) -> Self {
        let precision = self.precision.max(other.precision);
        Self { value: operation(&self.value, &other.value, precision, Round::Down), precision }
    }
}

impl Scalar for Rounded {
    // The constants take the precision of whatever they meet. Among themselves they only count, which 64 bits hold.
    fn zero() -> Self {
        Self { value: Float::ZERO, precision: 64 }
    }
    fn one() -> Self {
        Self { value: Float::ONE, precision: 64 }
    }
    fn is_zero(&self) -> bool {
        self.value.is_zero()
    }
    fn plus(&self, other: &Self) -> Self {
        self.apply(other, Float::add)
    }
    fn times(&self, other: &Self) -> Self {
        self.apply(other, Float::mul)
    }
    fn over(&self, other: &Self) -> Self {
        self.apply(other, Float::div)
    }
}

/// A rounded number, real or complex, whose size can be told.
pub(crate) trait Magnitude: Scalar {
    /// The binary logarithm of the absolute value, about.
    fn log2(&self) -> f64;
    fn minus(&self, other: &Self) -> Self;
}

/// A rounded real number. `bits` is its precision, where the type has a choice.
pub(crate) trait Approximate: Magnitude {
    fn of(value: &Rational, bits: usize) -> Self;
    fn near(interval: &Interval, bits: usize) -> Self;
    fn exp(&self) -> Self;
    /// Of a positive number.
    fn ln(&self) -> Self;
    fn to_interval(&self) -> Interval;

    /// The nearest double.
    fn to_f64(&self) -> f64;

    /// The same number as a double, if nothing is lost by that and a product of two cannot leave the range.
    fn to_double(&self) -> Option<f64> {
        Some(self.to_f64()).filter(|value| self.is_zero() || (1e-150..1e150).contains(&value.abs()))
    }

    fn from_double(value: f64) -> Self;

    fn of_count(count: usize, _bits: usize) -> Self {
        Self::from_double(count as f64)
    }
}

impl Magnitude for Rounded {
    fn log2(&self) -> f64 {
        let magnitude = self.value.magnitude();
        self.value.shifted(-&magnitude).to_f64().abs().log2() + magnitude.nearest_f64()
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self { value: other.value.negated(), precision: other.precision })
    }
}

impl Approximate for Rounded {
    fn of(value: &Rational, precision: usize) -> Self {
        Self { value: Float::from_rational(value, precision, Round::Down), precision }
    }

    fn near(interval: &Interval, precision: usize) -> Self {
        Self { value: interval.middle().rounded(precision, Round::Down), precision }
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

impl Magnitude for Complex64 {
    fn log2(&self) -> f64 {
        self.l1_norm().log2()
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }
}

impl Magnitude for f64 {
    fn log2(&self) -> f64 {
        self.abs().log2()
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }
}

impl Approximate for f64 {
    fn of(value: &Rational, _: usize) -> Self {
        value.to_f64()
    }

    fn near(interval: &Interval, _: usize) -> Self {
        interval.to_f64()
    }

    fn exp(&self) -> Self {
        f64::exp(*self)
    }

    fn ln(&self) -> Self {
        f64::ln(*self)
    }

    fn to_interval(&self) -> Interval {
        Interval::from_rational(&Rational::from_f64(*self).unwrap_or_default(), 64)
    }

    fn to_f64(&self) -> f64 {
        *self
    }

    fn from_double(value: f64) -> Self {
        value
    }
}
