//! The methods of analysis, the choice among them, and their results.

mod allowance;
mod check;
mod choice;
mod classes;
mod effort;
mod embedded;
mod equilibrium;
mod expansion;
mod kernels;
mod marginal;
mod measures;
mod options;
mod parametric;
mod ranges;
mod regenerative;
mod simulation;
mod steady;
mod transient;

pub use check::{Check, Process, Synchrony};
pub use classes::{Class, ClassGraph, ClassTrees, GraphClass, Regeneration};
pub use effort::{Effort, Embedding};
pub use equilibrium::Equilibrium;
pub use kernels::{GlobalKernel, Kernels, Matrix, MatrixState, Transform};
pub use marginal::Marginal;
pub use options::{Arithmetic, Method, Options};
pub use parametric::{KernelPiece, SymbolicKernels, SymbolicSteady};
pub(crate) use simulation::steady as simulate_steady;
pub use steady::{Statistics, SteadyState};
pub use transient::{ClosedForm, Scenario, Transient};
