//! The states of a net in which time passes: a marking, the phase of each phase-type timer, and which other timers
//! have memory. Markings that take no time are folded into the edges.

mod clock;
mod enabling;
mod forms;
mod found;
mod index;
mod label;
mod numbering;
mod packing;
mod plain;
mod ranges;
mod rewards;
mod search;
mod slots;
mod space;
mod store;
mod successors;

pub(crate) use label::overlap;
pub(crate) use label::{Edge, General, Generals, Label, TimerLimit};
pub(crate) use ranges::RewardRange;
pub(crate) use rewards::Occupancy;
pub(crate) use space::StateSpace;
