//! Nets with unbounded places. They are solved through finite nets, so every engine serves them.
//!
//! - `open_net` finds those places, and drops the ones that only count.
//! - `stability` asks for the drift of each while it is very full.
//! - `projection` solves over time, with a net that stops where it leaves a finite set of markings.
//! - `long_run` solves the long run: without a cut if it can, and else by `receding` cuts, whose `geometric` tail it adds.
//! - `passage` finds the moments of a passage under cuts of its own.
//! - `readings` holds the rewards under one cut, and makes results of them. `route` chooses among all these.

mod geometric;
mod long_run;
mod open_net;
mod passage;
mod projection;
mod readings;
mod receding;
mod route;
mod stability;

pub(super) use open_net::OpenNet;
pub(super) use passage::CutPassage;
pub(super) use stability::Stability;
