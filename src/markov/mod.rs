//! Markov chains and their solvers. Nothing here knows of nets.

mod elimination;
mod gmres;
pub(crate) mod legendre;
mod long_run;
pub(crate) mod renewal;
mod structure;
mod table;
mod time;

pub(crate) use elimination::Budget;
pub(crate) use long_run::{expected_visits, visit_rates};
pub(crate) use structure::{closed_classes, components};
pub(crate) use table::{Norm, Table};

/// The successors of one state, with positive probabilities or rates. A successor may appear more than once.
pub(crate) type Row<S> = Vec<(usize, S)>;

#[cfg(test)]
mod tests;
