//! The state of a net at a random moment of the long run, as one engine hands it to another to start from.

use crate::Result;
use crate::net::{Law, Net, Tokens, TransitionId};
use crate::solution::Options;
use crate::symbolic::{Piecewise, TimePoint};

/// The joint distribution of the marking and the ages of the timers in the long run.
pub(crate) trait Stationary: Sync {
    fn snapshots(&self) -> Vec<Snapshot>;

    /// The joint density of the instants at which a snapshot's timers started, up to a factor.
    fn density(&self, density: usize) -> Result<Piecewise>;
}

/// Computes that distribution.
pub(crate) type StationarySolver = fn(&Net, &Options) -> Result<Box<dyn Stationary>>;

/// A marking with its running timers.
pub(crate) struct Snapshot {
    pub(crate) probability: f64,
    pub(crate) tokens: Tokens,
    /// Each timer with its law and its start. The present is the origin.
    pub(crate) timers: Vec<(TransitionId, Law, TimePoint)>,
    /// Which of the densities of the starts it has.
    pub(crate) density: usize,
}
