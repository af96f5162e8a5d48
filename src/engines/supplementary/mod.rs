//! The method `supplementary`.

mod lattice;
mod ties;
mod trend;
