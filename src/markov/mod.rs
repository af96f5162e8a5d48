//! Markov chains, Markov renewal equations, and their solvers. Nothing here knows of nets.
//!
//! - `linear`: vectors, sparse and dense matrices, their graphs, and iterative methods for linear systems.
//! - `ctmc`: the long run and the transient of Markov chains.
//! - `renewal`: the Markov renewal equation in the time domain.
//! - `laplace`: numeric inversion of Laplace transforms.
//!
//! Vectors are rows, and multiply matrices from the left. Long loops poll a [`Budget`](crate::budget::Budget).

mod ctmc;
mod laplace;
mod linear;
pub(crate) mod renewal;
#[cfg(test)]
mod tests;

pub(crate) use ctmc::balance::require_balance;
pub(crate) use ctmc::by_aggregation::long_run_by_aggregation;
pub(crate) use ctmc::by_krylov::long_run_by_iteration;
pub(crate) use ctmc::chain::{ChainEdge, EmbeddedOperator, EventKind, ExplicitChain, LongRun, LongRunProblem};
pub(crate) use ctmc::gauss_seidel::GaussSeidel;
pub(crate) use ctmc::long_run::{amplification, class_distributions, expected_visits, visit_rates, visits_from};
pub(crate) use ctmc::operations::Operations;
pub(crate) use ctmc::squaring::Squaring;
pub(crate) use ctmc::uniformization;
pub(crate) use laplace::delayed::Delayed;
pub(crate) use laplace::{euler, inversion};
pub(crate) use linear::dense::Dense;
pub(crate) use linear::extrapolation::Extrapolation;
pub(crate) use linear::gmres::Gmres;
pub(crate) use linear::graph::{Partition, closed_classes, components, path_back, reaching};
pub(crate) use linear::krylov::{OperatorCost, Patience};
pub(crate) use linear::parametric::ParametricMatrix;
pub(crate) use linear::putzer::{Triangular, relax};
pub(crate) use linear::sparse::{Columns, Powers};
pub(crate) use linear::{Row, vectors};
pub(crate) use renewal::legendre;
pub(crate) use renewal::table::{Norm, Smooth, Table};
pub(crate) use renewal::time::Time;
