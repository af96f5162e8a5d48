//! The analyses that a user asks for, and the plan that gives each to an engine.

mod check;
mod choice;
mod equilibrium;
mod formulas;
mod kernels;
mod marginal;
mod steady;
mod transient;
