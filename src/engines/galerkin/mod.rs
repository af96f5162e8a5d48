//! The method `galerkin`: the equations of supplementary variables (1 to 5 of German and Telek) for any number of general
//! timers at once, with the time left on each timer as its variable.
//!
//! The density of a time left is a piecewise polynomial, which the upwind discontinuous Galerkin method moves towards 0.
//! That makes each delay act like a phase-type delay with complex rates. A state then holds a tensor with an axis for
//! each timer, whose generator is a Kronecker sum, and the order is raised until the results settle.
//!
//! - One delay: `cascade` is the form in which it is used, `mesh` the Galerkin method, `reduction` a smaller form of the
//!   same, and `basis` chooses among them for each order.
//! - The discrete part: `states` and `explorer` follow the firing rule, `zones` keeps only what timing allows, and `ties`
//!   refuses the nets whose fixed delays no such approximation can follow.
//! - The equations: `multisets` and `tensor` hold the densities of one state, `substitution` and `subordinated` solve for them,
//!   `system` sweeps over all states, and `fixed_point` finds their stationary densities.
//! - The answers: `steady`, `transient`, `passage` and `marginal` solve at one order, from where `start` says. `refinement` raises the order, and `convergence` finds the error,
//!   for the results of `queries`.

mod basis;
mod cascade;
mod chain;
mod convergence;
mod engine;
mod explorer;
mod fixed_point;
mod marginal;
mod mesh;
mod multisets;
mod passage;
mod queries;
mod reduction;
mod refinement;
mod results;
mod start;
mod states;
mod steady;
mod stepper;
mod subordinated;
mod substitution;
mod system;
mod tensor;
mod ties;
mod transient;
mod work;
mod zones;

pub(crate) use engine::GalerkinEngine;
