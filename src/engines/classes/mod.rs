//! Stochastic state classes (Horváth, Paolieri and Vicario), over instants instead of remaining times.
//!
//! The variables of a class are the instants at which its timers were sampled and at which it was entered. Its stored
//! density leaves out the survival functions of the running timers, and is not normalised. A firing is then linear in
//! the density, so classes that share a marking and a pattern of instants add up: N! paths become 2^N nodes.

mod equilibrium;
mod explorer;
mod graph;
mod marginal;
mod memory;
mod periods;
mod profile;
mod recipe;
mod recurrence;
mod remaining;
mod seeds;
mod skeleton;
mod space;
mod steady;
mod timing;
mod transient;
mod tree;
mod truncation;
mod verdict;

pub use equilibrium::Equilibrium;
pub use graph::{ClassGraph, GraphClass};
pub(crate) use marginal::marginal;
pub(crate) use seeds::{LongRunState, Snapshot};
pub(crate) use steady::steady;
pub(crate) use transient::{Classes, kernels};
pub use tree::{Class, ClassTrees};
pub(crate) use verdict::verdict;
