//! The method of supplementary variables (section 3 of German and Telek), whose state includes the age of each general
//! timer.
//!
//! Where the timers nest, the long run comes from the embedded CTMC (equations 19 to 21), which `mrp` solves.
//! Otherwise, and over time, the state equations (1 to 5) are discretized on lattices of ages, and the results are
//! extrapolated to the step 0. That does not need the timers to run one at a time.

mod discretization;
mod engine;
mod extrapolation;
mod interpolation;
mod lattice;
mod missed_states;
mod steady;
mod ties;
mod transient;

pub(crate) use engine::SupplementaryEngine;
