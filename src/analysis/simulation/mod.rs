//! Discrete-event simulation of any net, with 95% confidence intervals from independent runs.

mod batch;
mod chart;
mod draw;
mod envelope;
mod estimate;
mod long_run;
mod machine;
mod start;
mod timer;
mod transient;

pub(crate) use long_run::steady;
pub(super) use transient::transient;

/// Each run has a generator of its own, so results do not depend on how runs are spread over threads.
type Random = rand_xoshiro::Xoshiro256PlusPlus;
