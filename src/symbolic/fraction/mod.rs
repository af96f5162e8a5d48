//! Rational functions of a model's parameters and of exponentials of such functions: the field in which results are
//! derived as formulas.

mod factored;
mod field;
mod gcd;
mod sparse;

pub(crate) use field::Fraction;
