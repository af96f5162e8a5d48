//! What happens between regenerations, as the explorer finds it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::explorer::{Explorer, Scope};
use super::space::{Space, StateId};
use super::timing::{Dwell, Winner};
use crate::engines::mrp::embedded::ScaledValue;
use crate::markov::Row;
use crate::net::advance::Stride;
use crate::net::{MarkingId, Net, Reachability, TransitionId};
use crate::number::{Exact, Rational};
use crate::solution::Options;
use crate::symbolic::{Horizon, Timeline};
use crate::{Error, Result};

/// What is recorded of each stay and each firing.
pub(super) trait Tally: Send + Sync + Sized {
    /// Whether it needs the time since the regeneration.
    const IS_TIMED: bool;

    /// For [`Winner::Now`], the stay in the class.
    fn of(dwell: &Dwell, winner: &Winner) -> Result<Self>;

    /// The probability of a firing, within the horizon.
    fn chance(&self, horizon: Option<&Rational>) -> f64;

    /// About the work that the value causes once the trees are complete.
    fn later_work(&self) -> usize;
}

/// Probabilities and mean times.
impl Tally for Exact {
    const IS_TIMED: bool = false;

    fn of(dwell: &Dwell, winner: &Winner) -> Result<Self> {
        // A class that lasts for ever is a period of its own, whose length does not matter.
        if dwell.is_final { Ok(1.into()) } else { dwell.mass(winner) }
    }

    fn chance(&self, _: Option<&Rational>) -> f64 {
        self.to_f64()
    }

    /// Adding fractions takes greatest common divisors, which are quadratic.
    fn later_work(&self) -> usize {
        self.size().pow(2)
    }
}

impl Tally for Timeline {
    const IS_TIMED: bool = true;

    fn of(dwell: &Dwell, winner: &Winner) -> Result<Self> {
        dwell.timeline(winner)
    }

    fn chance(&self, horizon: Option<&Rational>) -> f64 {
        horizon.map_or(1.0, |horizon| self.cumulative().evaluate(horizon).to_f64())
    }

    /// The terms cancel, so they are evaluated at high precision, and at hundreds of times.
    fn later_work(&self) -> usize {
        1000 * self.len()
    }
}

/// What happens between one regeneration and the next.
#[derive(Default)]
pub(super) struct Period {
    /// `None` for a period that begins with seeds.
    pub(super) root: Option<StateId>,
    pub(super) stays: Vec<(StateId, ScaledValue)>,
    pub(super) exits: Row<ScaledValue>,
    /// Only of the transitions whose throughput is measured.
    pub(super) firings: Vec<(MarkingId, TransitionId, ScaledValue)>,
    /// The entries into classes that were cut.
    pub(super) lost: Vec<ScaledValue>,
}

pub(super) struct Periods<T> {
    pub(super) space: Space,
    pub(super) periods: Vec<Period>,
    /// Empty if the exploration began with seeds.
    pub(super) start: Row<Rational>,
    pub(super) values: Vec<T>,
    /// By the value of their stay and with their level, if they were asked for.
    pub(super) dwells: FxHashMap<usize, (Arc<Dwell>, usize)>,
    pub(super) nodes: usize,
    /// How many paths the nodes stand for.
    pub(super) paths: f64,
    pub(super) horizon: Horizon,
    /// The cycle that makes memory unbounded, if one was met.
    pub(super) unbounded: Option<Error>,
}

impl<T: Tally> Periods<T> {
    pub(super) fn space_for(graph: Reachability) -> Space {
        Space::new(graph, Stride::Instant, T::IS_TIMED)
    }

    /// All the periods that follow from the initial marking.
    pub(super) fn explore(net: &Net, scope: Scope, options: &Options) -> Result<Self> {
        let mut explorer = Explorer::new(Self::space_for(Reachability::new(net, options.max_states)), scope, options);
        explorer.begin_at_start()?;
        explorer.run(Vec::new())
    }
}
