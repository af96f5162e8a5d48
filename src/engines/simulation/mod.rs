//! Discrete-event simulation of any net, with 95% confidence intervals from independent runs.

mod batch;
mod census;
mod chart;
mod doubts;
mod draw;
mod engine;
mod envelope;
mod estimate;
mod long_run;
mod machine;
mod outline;
mod random;
mod start;
mod tail;
mod timer;
mod transient;
mod window;

pub(crate) use engine::SimulationEngine;
