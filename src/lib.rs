//! Exact and closed-form analysis of stochastic Petri nets whose delays need not be exponential.
//!
//! Read a net with [`Net::parse`] or [`Model::read`], or build one with [`Model`]. Its methods are the analyses. Each
//! result is a [`Quantity`], which says whether it is exact and, if it is, holds its closed form.
//!
//! ```
//! use regenet::{Net, Options};
//!
//! let net = Net::parse("
//!     place left = 1, right = 1, done
//!     transition slow:  left -> done ~ uniform(0, 2)
//!     transition quick: right -> done ~ exp(1)
//!     transition rest:  2*done -> left + right ~ det(1)
//!     measure rounds = X(rest)
//! ")?;
//! let steady = net.steady(&Options::new())?;
//! let rounds = steady.measure("rounds")?;
//! assert_eq!(rounds.to_string(), "2*exp(2)/(5*exp(2) - 1)");
//! assert_eq!(rounds.to_decimal(25), "0.4111280255570546669681449");
//! # Ok::<(), regenet::Error>(())
//! ```
//!
//! [`Model::sweep`] and [`Model::sensitivity`] vary the parameters, and [`report`] writes any result as text, JSON, CSV,
//! formulas or a plot. The algebra under the analyses is in [`symbolic`]. The default feature `cli` builds the command-line tool.

// Some accessors serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod budget;
#[cfg(feature = "cli")]
mod cli;
mod engines;
mod error;
mod formats;
mod markov;
mod net;
mod number;
mod query;
pub mod report;
mod solution;
mod statespace;
mod study;
pub mod symbolic;

pub use budget::Cancellation;
/// The entry points of the binary and of the Python package's command. They are no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{main as __main, main_with as __main_with};
pub use engines::classes::{Class, ClassGraph, ClassTrees, Equilibrium, GraphClass};
pub use error::{Error, ErrorKind, Refusal, Result};
pub use formats::{Dialect, Export, ModelFormat, ReadOptions};
pub use net::{Delay, Expr, Indices, Marking, MatrixModel, Model, Net, Policy, Semantics, Transition};
pub use number::{Accuracy, Exact, Quantity, Rational};
pub use solution::{
    Arithmetic, Check, ClosedForm, Effort, Embedding, GlobalKernel, KernelPiece, Kernels, Marginal, Matrix,
    MatrixState, Method, Options, PassageQuery, PassageTime, Process, Regeneration, Scenario, Statistics, SteadyState,
    SymbolicClass, SymbolicEquilibrium, SymbolicKernels, SymbolicSteady, Synchrony, Transform, Transient,
};

pub use study::{Analysis, Axis, Derivative, Goal, Optimum, Sensitivity, Sweep, SweepPoint, SweepResult, SweepValue};

/// The programs in the manual are tested like those here.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
