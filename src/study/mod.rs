//! Studies solve one model at many values of its parameters: sweeps, the search for an optimum, and derivatives.

mod analysis;
mod sensitivity;
mod sweep;

pub use analysis::Analysis;
pub use sensitivity::{Derivative, Sensitivity};
pub use sweep::{Axis, Goal, Optimum, Sweep, SweepPoint, SweepResult, SweepValue};
