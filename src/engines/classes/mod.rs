//! Stochastic state classes (Horváth, Paolieri and Vicario), over instants instead of remaining times.
//!
//! The variables of a class are the instants at which its timers were sampled and at which it was entered. Its stored
//! density leaves out the survival functions of the running timers, and is not normalised. A firing is then linear in
//! the density, so classes that share a marking and a pattern of instants add up: N! paths become 2^N nodes.

mod engine;
mod equilibrium;
mod explorer;
mod graph;
mod marginal;
mod memory;
mod periods;
mod process;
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

pub(crate) use engine::ClassesEngine;
pub use equilibrium::Equilibrium;
pub use graph::{ClassGraph, GraphClass};
pub(crate) use process::process_of;
pub(crate) use seeds::stationary;
pub use tree::{Class, ClassTrees};
