//! The arithmetic that lets one algorithm serve exact numbers, high-precision reals and `f64`.

use super::float::{Float, Round};
use super::{Exact, Interval, Rational};

/// A field, or an approximation of one.
pub(crate) trait Scalar: Clone + Send + Sync {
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
    ($type:ty, $($own:item)*) => {
        impl Scalar for $type {
            fn zero() -> Self {
                0.into()
            }
            fn one() -> Self {
                1.into()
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

scalar_by_operators!(f64,);
scalar_by_operators!(
    Rational,
    fn size(&self) -> usize {
        1 + self.bits() / 64
    }
);
scalar_by_operators!(
    Exact,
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
    pub(crate) fn near(interval: &Interval, precision: usize) -> Self {
        Self { value: interval.middle().rounded(precision, Round::Down), precision }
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
