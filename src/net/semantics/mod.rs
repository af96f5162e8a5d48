//! How a net behaves: the firing rule that every engine and the simulator share, and the markings that it reaches.
//!
//! Nothing here knows how much time a timer has left. It knows only whether a timer was just sampled, is running, or has
//! run out.

pub(crate) mod advance;
mod confusion;
mod firing;
mod formulas;
mod growth;
mod instant;
mod reachability;
mod unbounded;
mod vanishing;

pub(crate) use firing::{MarkingChange, TimerFate};
pub(crate) use instant::{InstantEnd, InstantState, LawId, MarkingId, Timer, TimerStatus};
pub(crate) use reachability::{CachedFiring, Reachability};
pub(crate) use unbounded::Growth;
