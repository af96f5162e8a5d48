//! The traits that let one algorithm serve exact numbers, floats of any precision and `f64`.
//!
//! The operations are methods on references, not operators, so that generic code needs no bounds on `&T` and no clones.

use num_complex::Complex64;

use super::{Exact, Interval, Rational};

/// A field, or an approximation of one.
pub(crate) trait Scalar: Clone + Send + Sync {
    /// Whether every number but 0 has an inverse. That is false for power series, which need a constant term.
    const IS_FIELD: bool = true;

    fn zero() -> Self;
    fn one() -> Self;
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The quotient by a number other than 0.
    fn over(&self, other: &Self) -> Self;

    /// A measure of storage, by which solvers estimate their work: a product costs about the product of the sizes. It
    /// is 0 for the machine's own numbers.
    fn size(&self) -> usize {
        0
    }

    /// The sum of the terms.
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

/// A rounded number, real or complex, whose absolute value can be estimated.
pub(crate) trait Magnitude: Scalar {
    /// The binary logarithm of the absolute value. For a complex number it may be off by a half.
    fn log2(&self) -> f64;
    fn minus(&self, other: &Self) -> Self;
}

/// A rounded real number. An argument `bits` is the precision to round to, which types of fixed precision ignore.
pub(crate) trait Approximate: Magnitude {
    /// Rounds a rational.
    fn of(value: &Rational, bits: usize) -> Self;
    /// Rounds the midpoint of an interval.
    fn near(interval: &Interval, bits: usize) -> Self;
    fn exp(&self) -> Self;
    /// The natural logarithm of a positive number.
    fn ln(&self) -> Self;
    /// The interval that holds just this number. It does not allow for earlier rounding errors.
    fn to_interval(&self) -> Interval;

    /// The nearest double.
    fn to_f64(&self) -> f64;

    /// The number as an `f64`, if that loses no precision and the product of two such cannot overflow or underflow.
    /// Callers use it to switch to plain `f64` loops.
    fn to_double(&self) -> Option<f64> {
        Some(self.to_f64()).filter(|value| self.is_zero() || (1e-150..1e150).contains(&value.abs()))
    }

    fn from_double(value: f64) -> Self;

    /// Rounds a whole number.
    fn of_count(count: usize, _bits: usize) -> Self {
        Self::from_double(count as f64)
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
