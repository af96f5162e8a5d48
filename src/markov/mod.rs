//! Markov chains and their solvers. Nothing here knows of nets.

mod aggregation;
mod anderson;
mod balance;
mod chain;
mod decomposable;
mod delayed;
mod dense;
mod elimination;
pub(crate) mod euler;
mod exponential;
mod extrapolation;
mod fixed_point;
mod gmres;
pub(crate) mod inversion;
mod krylov;
mod lanes;
pub(crate) mod legendre;
mod long_run;
pub(crate) mod renewal;
mod runs;
mod sparse;
mod squaring;
mod stepping;
mod structure;
mod sweep;
mod table;
mod time;
pub(crate) mod uniformization;
pub(crate) mod vectors;

pub(crate) use balance::require_balance;
pub(crate) use chain::{Chain, Explicit, Kind, LongRun, Move, Problem};
pub(crate) use decomposable::long_run_by_aggregation;
pub(crate) use delayed::Delayed;
pub(crate) use dense::Dense;
pub(crate) use elimination::Operations;
pub(crate) use exponential::{Triangular, relax};
pub(crate) use extrapolation::Extrapolation;
pub(crate) use krylov::{Cost, Patience};
pub(crate) use long_run::{amplification, class_distributions, expected_visits, visit_rates};
pub(crate) use sparse::{Columns, Powers};
pub(crate) use squaring::Squaring;
pub(crate) use stepping::long_run_by_iteration;
pub(crate) use structure::{Partition, closed_classes, components, path_back};
pub(crate) use sweep::Sweep;
pub(crate) use table::{Norm, Smooth, Table};
pub(crate) use time::Time;

/// The successors of one state, with positive probabilities or rates. A successor may appear more than once.
pub(crate) type Row<S> = Vec<(usize, S)>;

#[cfg(test)]
mod tests;
