//! The expanded state space: the states of a net in which time passes, and the edges between them.
//!
//! A state is a tangible marking, the phase of each phase-type timer, and the law of each general timer that has
//! memory. Vanishing markings are eliminated on the fly, so an edge stands for a timed event and all the immediate
//! firings after it. With phases it is the state space of section 2.2 of Jones and Ciardo. Without, it is the tangible
//! reachability graph, except that a paused timer can make one marking into several states.

mod clock;
mod context;
mod counted;
mod edge_buffer;
mod enabling;
mod firing;
mod folding;
mod generator;
mod index;
mod label;
mod symbolic;
mod ticks;

mod packing;
mod passage;
mod ranges;
mod rewards;
mod search;
mod slots;
mod space;
mod store;
mod successors;
mod token_moves;

pub(crate) use folding::{FoldedSpace, Folding, Levels};
pub(crate) use label::{Edge, General, Generals, Label, TimerLimit, overlap};
pub(crate) use passage::{Derived, PassageStates, Stage};
pub(crate) use ranges::RewardRange;
pub(crate) use rewards::Occupancy;
pub(crate) use space::StateSpace;
