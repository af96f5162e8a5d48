//! The numbers that results are made of, and the formulas that they print as.
//!
//! - Exact: [`Rational`], and [`Exact`], the field that rationals and their exponentials generate.
//! - Enclosed: [`Interval`], and [`Real`], which is exact where it can be and an interval otherwise.
//! - Rounded: `f64`, `WideFloat` with a wider exponent, and [`BigFloat`] and `BigComplex` at any precision.
//!
//! The trait [`Scalar`] lets one algorithm serve exact and rounded numbers. A [`Quantity`] is a number as the user
//! gets it, with its error.

mod big_complex;
mod big_float;
mod cases;
mod decimal;
mod denominator;
mod dyadic;
mod elementary;
mod exact;
mod exp_sum;
mod formula;
mod integer;
mod interval;
mod literal;
mod operators;
mod quantity;
mod rational;
mod real;
mod rendering;
mod rounded_quantity;
mod scalar;
mod symbols;
mod wide_float;

pub(crate) use big_complex::{BigComplex, pi};
pub(crate) use big_float::BigFloat;
pub(crate) use cases::{Cases, Inequality, condition};
pub(crate) use denominator::Denominator;
pub use exact::Exact;
pub(crate) use exp_sum::ExpSum;
pub(crate) use formula::Formula;
pub(crate) use integer::{Integer, IntegerExt};
pub(crate) use interval::{Interval, bits_for_digits};
pub(crate) use literal::LiteralLimits;
pub(crate) use operators::forward_operators;
pub use quantity::{Accuracy, Quantity};
pub use rational::Rational;
pub(crate) use real::Real;
pub(crate) use rendering::{Notation, exporters};
pub(crate) use rounded_quantity::RoundedQuantity;
pub(crate) use scalar::{Approximate, Magnitude, Scalar};
pub(crate) use wide_float::WideFloat;

#[cfg(test)]
mod tests;
