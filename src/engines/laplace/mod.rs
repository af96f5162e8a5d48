//! The method `laplace`.

mod bandwidth;
mod inversion;
