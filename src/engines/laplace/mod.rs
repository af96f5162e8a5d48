//! The method `laplace`: transients by numeric inversion of their Laplace transforms (equation 26 of German and Telek),
//! in double precision.

mod bandwidth;
mod engine;
mod inversion;

pub(crate) use engine::LaplaceEngine;
