//! The method of supplementary variables (German and Telek). Its long run comes from the activity cycles where the timers
//! nest. Otherwise, and over time, the ages are stepped on lattices.

mod engine;
mod lattice;
mod ties;
mod trend;

pub(crate) use engine::SupplementaryEngine;
