//! Transients by numeric inversion of their Laplace transforms (German and Telek).

mod bandwidth;
mod engine;
mod inversion;

pub(crate) use engine::LaplaceEngine;
