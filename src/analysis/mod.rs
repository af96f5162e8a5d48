//! The methods of analysis, the choice among them, and their results.

mod check;
mod classes;
mod embedded;
mod equilibrium;
mod kernels;
mod measures;
mod options;
mod ranges;
mod simulation;
mod steady;
mod transient;

pub use check::{Check, Process};
pub use classes::{Class, ClassGraph, ClassTrees, GraphClass, Regeneration};
pub use equilibrium::{Equilibrium, Marginal};
pub use kernels::{GlobalKernel, Kernels};
pub use options::{Arithmetic, Method, Options};
pub(crate) use simulation::steady as simulate_steady;
pub use steady::{Statistics, SteadyState};
pub use transient::{ClosedForm, Scenario, Transient};
