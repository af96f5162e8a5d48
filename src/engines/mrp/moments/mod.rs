//! Moments of counts and of times, as the leading coefficients of a space with infinitesimal rates.
//!
//! `leading` is the arithmetic in which the activity cycles are then solved, and `series` gives its Omega and Psi in
//! floating point.

pub(super) mod leading;
mod series;
