//! Markov regenerative nets (German and Telek; Bobbio and Telek): general timers one at a time, or nested, beside any
//! amount of exponential activity. Phase-type nets are the case of no such timer, and phased delay nets that of a clock.

pub(crate) mod algebra;
pub(crate) mod beside;
pub(crate) mod contraction;
pub(crate) mod cycles;
pub(crate) mod delay_transform;
pub(crate) mod embedded;
pub(crate) mod estimates;
pub(crate) mod exponential;
pub(crate) mod formulas;
pub(crate) mod formulas_over_time;
pub(crate) mod iterative;
pub(crate) mod kernels;
pub(crate) mod laplace;
pub(crate) mod lifetime;
pub(crate) mod marginal;
pub(crate) mod marginal_fit;
pub(crate) mod markovian;
pub(crate) mod mixture;
pub(crate) mod nesting;
pub(crate) mod numeric;
pub(crate) mod poisson_integrals;
pub(crate) mod precise;
pub(crate) mod process;
pub(crate) mod renewal_process;
pub(crate) mod scales;
pub(crate) mod singularities;
pub(crate) mod steady;
pub(crate) mod time_left;
pub(crate) mod transforms;
pub(crate) mod transient;
pub(crate) mod transient_exact;
pub(crate) mod transient_numeric;
pub(crate) mod unrolled;
pub(crate) mod unrolled_exact;
pub(crate) mod unrolled_numeric;
