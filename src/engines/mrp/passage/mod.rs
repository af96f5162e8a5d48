//! Passages on a state space, and starts in the long run.
//!
//! - `large_chain` solves the linear systems of a CTMC that is too large to be marked, for `chain_moments`.
//! - `occasions` finds where the net is when it is tagged.
//! - `moments` gives the probability and the moments, as numbers or formulas.
//! - `aged_start` is the kernel of a timer that is already running at time 0, and `over_time` the transient from there.

mod aged_start;
mod chain_moments;
mod large_chain;
mod moments;
mod occasions;
mod over_time;
