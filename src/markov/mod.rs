//! Markov chains and their solvers. Nothing here knows of nets.

mod elimination;
mod exponential;
mod extrapolation;
mod fixed_point;
mod gmres;
pub(crate) mod inversion;
mod lanes;
pub(crate) mod legendre;
mod long_run;
pub(crate) mod renewal;
mod runs;
mod sparse;
pub(crate) mod squaring;
mod stepping;
mod structure;
mod sweep;
mod table;
mod time;
pub(crate) mod uniformization;
pub(crate) mod vectors;

pub(crate) use elimination::Budget;
pub(crate) use exponential::{Triangular, relax};
pub(crate) use extrapolation::Extrapolation;
pub(crate) use fixed_point::Cost;
pub(crate) use long_run::{expected_visits, visit_rates};
pub(crate) use sparse::{Columns, Powers};
pub(crate) use stepping::{Stepping, long_run_by_iteration, require_mixing};
pub(crate) use structure::{Partition, closed_classes, components, path_back};
pub(crate) use sweep::Sweep;
pub(crate) use table::{Norm, Smooth, Table};
pub(crate) use time::Time;

/// The successors of one state, with positive probabilities or rates. A successor may appear more than once.
pub(crate) type Row<S> = Vec<(usize, S)>;

#[cfg(test)]
mod tests;
