//! The method `simulation`: discrete-event simulation of any net, with 95% confidence intervals from independent runs.
//!
//! It samples the marking process as Horváth, Paolieri and Vicario define it in appendix A, with the memory policies of
//! Bobbio and Telek. `trajectory` makes one run and `batch` many; `long_run`, `transient` and `passage` say what is measured in them;
//! `estimate` makes the intervals, and `warnings` looks for signs that they miss.

mod batch;
mod engine;
mod envelope;
mod estimate;
mod firing_counts;
mod long_run;
mod marking_cache;
mod passage;
mod random;
mod rate_window;
mod replication;
mod servers;
mod settling;
mod start;
mod tail;
mod timer;
mod trajectory;
mod transient;
mod untimed;
mod variates;
mod warm_start;
mod warnings;

pub(crate) use engine::SimulationEngine;
