//! The result of an exploration: for each regeneration, the classes until the next one, as their contributions to the local
//! and the global kernel. These are the sets INNER and LEAVES of Horváth, Paolieri and Vicario, section 2.3.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::calculus::{Sojourn, Winner};
use super::space::{ClassSpace, StateId, TimeOrigin};
use crate::engines::mrp::ScaledValue;
use crate::markov::Row;
use crate::net::advance::StepLength;
use crate::net::{MarkingId, Reachability, TransitionId};
use crate::number::{Exact, Rational};

use crate::symbolic::{GeneralizedDensity, Horizon};
use crate::{Error, Result};

/// What one class contributes to a kernel: the sojourn in it, or one firing from it.
pub(super) trait KernelEntry: Send + Sync + Sized {
    /// The origin that the densities must have for this entry to be computed.
    const ORIGIN: TimeOrigin;

    /// The entry for the firing of `winner`. For [`Winner::Now`] it is the sojourn itself, which times a rate is also the
    /// firing of an exponential transition.
    fn of(sojourn: &Sojourn, winner: &Winner) -> Result<Self>;

    /// The probability of a firing, within the horizon.
    fn chance(&self, horizon: Option<&Rational>) -> f64;

    /// About the work that the value causes once the trees are complete.
    fn later_work(&self) -> usize;
}

/// The limits of the kernels: probabilities of firings and mean sojourn times.
impl KernelEntry for Exact {
    const ORIGIN: TimeOrigin = TimeOrigin::OldestNeeded;

    fn of(sojourn: &Sojourn, winner: &Winner) -> Result<Self> {
        // A class that lasts for ever is a period of its own, whose length does not matter.
        if sojourn.is_absorbing { Ok(1.into()) } else { sojourn.mass(winner) }
    }

    fn chance(&self, _: Option<&Rational>) -> f64 {
        self.to_f64()
    }

    /// Adding fractions takes greatest common divisors, which are quadratic.
    fn later_work(&self) -> usize {
        self.size().pow(2)
    }
}

/// The kernels as functions of the time since the regeneration.
impl KernelEntry for GeneralizedDensity {
    const ORIGIN: TimeOrigin = TimeOrigin::Regeneration;

    fn of(sojourn: &Sojourn, winner: &Winner) -> Result<Self> {
        sojourn.timeline(winner)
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
    /// The regeneration. `None` for a period that begins with start classes.
    pub(super) root: Option<StateId>,
    /// The local kernel: the sojourn in each discrete state.
    pub(super) stays: Vec<(StateId, ScaledValue)>,
    /// The global kernel, by the next period.
    pub(super) exits: Row<ScaledValue>,
    /// Only of the transitions whose throughput is measured.
    pub(super) firings: Vec<(MarkingId, TransitionId, ScaledValue)>,
    /// The entries into classes that were cut.
    pub(super) lost: Vec<ScaledValue>,
}

/// All the periods of a net. Their [`ScaledValue`]s are multiples of `values`.
pub(super) struct Periods<T> {
    pub(super) space: ClassSpace,
    pub(super) periods: Vec<Period>,
    /// The distribution of the first period. Empty if the exploration began with start classes.
    pub(super) start: Row<Rational>,
    pub(super) values: Vec<T>,
    /// If they were asked for, the densities with their levels, by the number of their entry in `values`.
    pub(super) sojourns: FxHashMap<usize, (Arc<Sojourn>, usize)>,
    /// The number of merged classes.
    pub(super) nodes: usize,
    /// How many classes of the paper's trees these stand for.
    pub(super) paths: f64,
    pub(super) horizon: Horizon,
    /// The cycle that makes memory unbounded, if one was met.
    pub(super) unbounded: Option<Error>,
}

impl<T: KernelEntry> Periods<T> {
    pub(super) fn space_for(graph: Reachability) -> ClassSpace {
        ClassSpace::new(graph, StepLength::UntilTangible, T::ORIGIN)
    }
}
