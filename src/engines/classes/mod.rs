//! The method `classes`: the stochastic state classes of Horváth, Paolieri and Vicario, sections 2.3 to 4.
//!
//! The paper's class has a density of the remaining times. Here its variables are instants: those at which its timers
//! were sampled, and the one at which it was entered. The stored density leaves out the survival functions of the running
//! timers, and is not normalised. A firing is then linear in the density, so classes with the same marking and the same
//! pattern of instants add up, and N! paths become 2^N merged classes.
//!
//! - `calculus` computes successors, and `space` the discrete part of a class.
//! - `explorer` builds the merged classes of each regenerative period. `steady`, `transient` and `marginal` solve from them.
//! - `start_classes` and `occasions` give the classes in which a transient or a `passage` begins.
//! - `formulas` does the same with symbolic parameters.
//! - `tree`, `equilibrium` and `remaining` give the paper's own unmerged trees and densities.
//! - `zone_graph` is the state class graph without densities. On it, `memory` and `recurrence` decide whether and how soon
//!   the net regenerates, which `truncation` needs to bound what a cut of the trees changes.

mod calculus;
mod combination;
mod engine;
mod equilibrium;
mod exact_law;
mod explorer;
mod formulas;
mod graph;
mod marginal;
mod memory;
mod occasions;
mod passage;
mod periods;
mod process;
mod recurrence;
mod remaining;
mod space;
mod start_classes;
mod steady;
mod transient;
mod tree;
mod truncation;
mod zone_graph;

pub(crate) use engine::ClassesEngine;
pub use equilibrium::Equilibrium;
pub(crate) use formulas::{symbolic_equilibrium, transient_formulas};
pub use graph::{ClassGraph, GraphClass};
pub(crate) use process::process_of;
pub(crate) use start_classes::stationary;
pub use tree::{Class, ClassTrees};
