//! Independent parts of a net, which share no place, guard, rate or reset. Each is solved by itself, and their joint
//! distribution is the product of theirs.
//!
//! That holds at every time. In the long run it holds too, unless two parts are periodic: those are kept together.

mod combination;
mod expectation;
mod periodicity;
mod splitting;
mod sums;

pub(super) use splitting::Decomposition;
