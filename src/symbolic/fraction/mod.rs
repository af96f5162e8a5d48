//! Rational functions of a model's parameters and of exponentials of such functions: the field in which results are
//! derived as formulas.

mod enclosure;
mod factored;
mod field;
mod gcd;
mod modular;
mod readable;
mod small_factors;
mod sparse;
mod square_roots;

pub(crate) use field::Fraction;
pub(crate) use readable::SPARE_DIGITS;
pub(crate) use small_factors::small_factors;
