//! Rationals, exact constants and high-precision reals.

mod cases;
mod complex;
mod decimal;
mod divisor;
mod elementary;
mod exact;
mod exp_sum;
mod float;
mod formula;
mod integer;
mod interval;
mod literal;
mod operators;
mod quantity;
mod rational;
mod real;
mod scalar;
mod typesetting;
mod wide;

pub(crate) use cases::{Bounds, Cases};
pub(crate) use complex::{Complex, pi};
pub(crate) use divisor::Divisor;
pub use exact::Exact;
pub(crate) use exp_sum::ExpSum;
pub(crate) use formula::{Formula, Notation};
pub(crate) use integer::{Integer, IntegerExt};
pub(crate) use interval::{Interval, bits_for_digits};
pub(crate) use literal::LiteralLimits;
pub(crate) use operators::forward_operators;
pub use quantity::{Accuracy, Quantity};
pub use rational::Rational;
pub(crate) use real::Real;
pub(crate) use scalar::{Approximate, Magnitude, Rounded, Scalar};
pub(crate) use typesetting::exporters;
pub(crate) use wide::Wide;

#[cfg(test)]
mod tests;
