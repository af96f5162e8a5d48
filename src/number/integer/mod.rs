//! The big integers and fractions under every exact number: `dashu`'s, or GMP's with the feature `gmp`.
//!
//! Both libraries give the same value for every operation, so no result depends on the choice.

#[cfg(feature = "gmp")]
mod gmp;
mod interface;
#[cfg(not(feature = "gmp"))]
mod portable;
mod word;

#[cfg(feature = "gmp")]
use gmp as backend;
#[cfg(not(feature = "gmp"))]
use portable as backend;

pub(crate) use backend::Integer;
pub(super) use backend::{Ratio, quick_exp};
pub(crate) use interface::IntegerExt;
pub(super) use interface::RatioExt;
pub(super) use word::word_gcd;
