//! The methods of analysis, the choice among them, and their results.

mod check;
mod classes;
mod embedded;
mod equilibrium;
mod measures;
mod options;
mod steady;

pub use check::{Check, Process};
pub use classes::{Class, ClassGraph, ClassTrees, GraphClass, Regeneration};
pub use equilibrium::{Equilibrium, Marginal};
pub use options::{Arithmetic, Method, Options};
pub use steady::{Statistics, SteadyState};
