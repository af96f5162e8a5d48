//! What happens between two regenerations: the stacks of general timers, the chains subordinated to them, and their
//! activity cycles (section 3.3 of German and Telek; section 3.6 of Bobbio and Telek).
//!
//! The cycles are solved by one algorithm, which is generic in its arithmetic.

pub(super) mod activity_cycles;
pub(super) mod algebra;
pub(super) mod chain;
pub(super) mod exact;
pub(super) mod floating;
pub(super) mod lifetime;
pub(super) mod mixture;
mod poisson_weights;
mod repeats;
pub(super) mod scales;
pub(super) mod timer_sets;
pub(super) mod timer_stacks;
