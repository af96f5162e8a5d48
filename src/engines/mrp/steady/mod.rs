//! The long run: the embedded chain and its conversion to state probabilities (equations 20, 21 and 27 of German and
//! Telek), and the density of the time left on a timer.

mod age_densities;
mod balance;
mod contraction;
pub(super) mod direct;
pub(super) mod embedded_chain;
mod iterative;
mod solve;
pub(super) mod time_left;
mod time_left_fit;
mod totals;
