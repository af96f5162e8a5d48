//! The big integers and fractions under every exact number: `dashu`'s, or GMP's with the feature `gmp`.
//!
//! Both give the same value for every operation, so no result depends on the choice.

#[cfg(feature = "gmp")]
mod gmp;
#[cfg(not(feature = "gmp"))]
mod portable;

#[cfg(feature = "gmp")]
use gmp as backend;
#[cfg(not(feature = "gmp"))]
use portable as backend;

pub(crate) use backend::Integer;
pub(super) use backend::{Ratio, quick_exp};

/// What the crate needs of an [`Integer`] besides its operators.
pub(crate) trait IntegerExt: Sized {
    /// The non-negative greatest common divisor; that of 0 and 0 is 0.
    fn common_divisor(&self, other: &Self) -> Self;
    /// The quotient, if the division leaves no remainder.
    fn divide_exactly(&self, divisor: &Self) -> Option<Self>;
    /// The length of the magnitude in bits.
    fn bits(&self) -> usize;
    fn is_negative(&self) -> bool;
    fn absolute(self) -> Self;
    fn nearest_f64(&self) -> f64;
}

/// The same of a [`Ratio`], which is in lowest terms.
pub(super) trait RatioExt: Sized {
    fn of(numerator: Integer, denominator: Integer) -> Self;
    fn whole(value: Integer) -> Self;
    fn of_f64(value: f64) -> Option<Self>;
    fn top(&self) -> Integer;
    fn bottom(&self) -> Integer;
    /// The numerator and the denominator, if both fit.
    fn words(&self) -> Option<(i64, i64)>;
    fn is_whole(&self) -> bool;
    fn is_below_zero(&self) -> bool;
    fn rounded_down(&self) -> Integer;
    fn nearest_f64(&self) -> f64;
}
