//! A large chain as the iterative solvers of the long run see it, and what they return.

use super::krylov::Cost;
use super::sweep::Sweep;
use super::{Partition, Row};

/// A way out of a state.
#[derive(Clone, Copy)]
pub(crate) struct Move {
    pub(crate) target: usize,
    /// A rate or, for an expiry, a probability.
    pub(crate) weight: f64,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// An exponential event after which no timer has memory.
    Regenerating,
    /// An exponential event through which the general timer runs on.
    Subordinated,
    /// The general timer runs out.
    Expiry,
}

/// The time in each state, and the number of expiries there. The second is empty if there is no general timer.
pub(crate) type Occupancy = [Vec<f64>; 2];

/// A Markov regenerative process whose embedded chain is applied, but not built.
pub(crate) trait Chain: Sync {
    fn moves(&self, state: usize) -> impl Iterator<Item = Move>;

    /// The mean delay of the general timer that runs in a state, if one does.
    fn delay(&self, _state: usize) -> Option<f64> {
        None
    }

    /// Moves the flows on by a step, which keeps their sum. If the occupancy during the step is asked for, the flows
    /// are left undefined.
    fn step(&self, flows: &mut [f64], occupancy: Option<&mut Occupancy>);

    /// Sets the occupancy of the states with a general timer, from the flows into them that sample it.
    fn cycles(&self, _entering: &[f64], _occupancy: &mut Occupancy) {}

    /// The greatest probability that a cycle loses to the truncation of its series.
    fn truncation(&self) -> f64 {
        0.0
    }

    fn cost(&self) -> Cost;
}

impl Move {
    /// How often it happens in an occupancy, from `state`.
    pub(super) fn flow(&self, state: usize, [times, expiries]: &Occupancy) -> f64 {
        self.weight * if self.kind == Kind::Expiry { expiries[state] } else { times[state] }
    }
}

/// What the long run of a chain is sought from.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) partition: &'a Partition,
    pub(crate) initial: &'a Row<f64>,
    /// The error allowed in a probability.
    pub(crate) tolerance: f64,
    /// The error aimed at. If it is less, the solvers come as near to it as rounding lets them.
    pub(crate) aim: f64,
    /// Is called at each step.
    pub(crate) progress: &'a (dyn Fn() + Sync),
}

/// The share of the time in each state, and the rate of expiries there.
pub(crate) struct LongRun {
    pub(crate) occupancy: Occupancy,
    /// The estimated error of any probability.
    pub(crate) error: f64,
    /// The estimated relative error of any probability above [`LongRun::LEAST`]. It is infinite if it is not known.
    pub(crate) relative_error: f64,
}

impl LongRun {
    pub(crate) const LEAST: f64 = 1e-100;
}

/// A chain without general timers, given by its rows. A sweep passes them in their order.
pub(crate) struct Explicit<'a> {
    rows: &'a [Row<f64>],
    sweep: Sweep,
}

impl<'a> Explicit<'a> {
    pub(crate) fn new(rows: &'a [Row<f64>]) -> Self {
        let leaving = |state: usize| rows[state].iter().copied().filter(move |entry| entry.0 != state);
        Self { rows, sweep: Sweep::new(rows.len(), false, leaving) }
    }
}

impl Chain for Explicit<'_> {
    fn moves(&self, state: usize) -> impl Iterator<Item = Move> {
        self.rows[state].iter().map(|&(target, weight)| Move { target, weight, kind: Kind::Regenerating })
    }

    fn step(&self, flows: &mut [f64], occupancy: Option<&mut Occupancy>) {
        self.sweep.apply(flows, occupancy.map(|[times, _]| &mut times[..]));
    }

    fn cost(&self) -> Cost {
        Cost::High
    }
}
