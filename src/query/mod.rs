//! The analyses that a user asks for, and the plan that gives each to an engine.

mod advice;
mod check;
mod equilibrium;
mod formulas;
mod kernels;
mod limits;
mod marginal;
mod parts;
mod passage;
mod plan;
mod solve;
mod steady;
mod survey;
mod transient;
mod unbounded;
mod walk;
