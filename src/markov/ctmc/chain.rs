//! A large Markov regenerative process as the iterative solvers of the long run see it, and what they return.
//!
//! The embedded chain would be dense, so it is given as an operator on vectors. The sparse graph of the states is given
//! as well, since aggregation and the estimates of errors need it.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::gauss_seidel::GaussSeidel;
use crate::Result;
use crate::budget::Budget;
use crate::markov::linear::Row;
use crate::markov::linear::graph::Partition;
use crate::markov::linear::krylov::OperatorCost;

/// An edge of the graph of the states.
#[derive(Clone, Copy)]
pub(crate) struct ChainEdge {
    pub(crate) target: usize,
    /// A rate or, for an expiry, a probability.
    pub(crate) weight: f64,
    pub(crate) kind: EventKind,
}

/// What an edge does to the general timer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EventKind {
    /// An exponential event after which no timer has memory.
    Regenerating,
    /// An exponential event through which the general timer runs on.
    Subordinated,
    /// The general timer runs out.
    Expiry,
}

/// The time in each state, and the number of expiries there. The second is empty if there is no general timer.
pub(crate) type TimesAndExpiries = [Vec<f64>; 2];

/// A Markov regenerative process whose embedded chain is applied, but not built.
pub(crate) trait EmbeddedOperator: Sync {
    /// The edges out of a state.
    fn moves(&self, state: usize) -> impl Iterator<Item = ChainEdge>;

    /// The mean delay of the general timer that runs in a state, if one does.
    fn delay(&self, _state: usize) -> Option<f64> {
        None
    }

    /// Applies one step of the embedded chain to the flows into the states, which keeps their sum. If the occupancy
    /// during the step is asked for, the flows are left undefined.
    fn step(&self, flows: &mut [f64], occupancy: Option<&mut TimesAndExpiries>) -> Result<()>;

    /// Sets the occupancy of the states with a general timer, from the flows that start the timer in each of them.
    fn cycles(&self, _entering: &[f64], _occupancy: &mut TimesAndExpiries) -> Result<()> {
        Ok(())
    }

    /// The greatest probability that an activity cycle loses to the truncation of its Poisson series.
    fn truncation(&self) -> f64 {
        0.0
    }

    /// What one step costs, which decides the Krylov method.
    fn cost(&self) -> OperatorCost;
}

impl ChainEdge {
    /// How often this edge out of `state` is taken, under an occupancy.
    pub(super) fn flow(&self, state: usize, [times, expiries]: &TimesAndExpiries) -> f64 {
        self.weight * if self.kind == EventKind::Expiry { expiries[state] } else { times[state] }
    }
}

/// The question put to an iterative solver: the classes of the chain, its initial distribution, and the accuracy.
#[derive(Clone, Copy)]
pub(crate) struct LongRunProblem<'a> {
    pub(crate) partition: &'a Partition,
    pub(crate) initial: &'a Row<f64>,
    /// The error allowed in a probability.
    pub(crate) tolerance: f64,
    /// The error aimed at. If it is less, the solvers come as near to it as rounding lets them.
    pub(crate) aim: f64,
    pub(crate) budget: &'a Budget,
    /// Counts the steps of a Krylov iteration, or the cycles of aggregation. Without it, no progress is reported.
    pub(crate) iterations: Option<&'a AtomicUsize>,
}

impl LongRunProblem<'_> {
    /// Counts and reports one more iteration, and fails if the budget has run out.
    pub(super) fn count_iteration(&self) -> Result<()> {
        match self.iterations {
            Some(count) => self.budget.report("iterations", count.fetch_add(1, Ordering::Relaxed) + 1),
            None => self.budget.poll(),
        }
    }
}

/// The share of the time in each state, and the rate of expiries there.
pub(crate) struct LongRun {
    pub(crate) occupancy: TimesAndExpiries,
    /// The estimated error of any probability.
    pub(crate) error: f64,
    /// The estimated relative error of any probability above [`LongRun::LEAST`]. It is infinite if it is not known.
    pub(crate) relative_error: f64,
}

impl LongRun {
    /// Smaller probabilities come too near the floor of aggregation to have a relative error.
    pub(crate) const LEAST: f64 = 1e-100;
}

/// A chain without general timers, given by its rows. A step is one Gauss-Seidel sweep in the order of the rows.
pub(crate) struct ExplicitChain<'a> {
    rows: &'a [Row<f64>],
    sweep: GaussSeidel,
}

impl<'a> ExplicitChain<'a> {
    pub(crate) fn new(rows: &'a [Row<f64>]) -> Self {
        let leaving = |state: usize| rows[state].iter().copied().filter(move |entry| entry.0 != state);
        Self { rows, sweep: GaussSeidel::sequential(rows.len(), leaving) }
    }
}

impl EmbeddedOperator for ExplicitChain<'_> {
    fn moves(&self, state: usize) -> impl Iterator<Item = ChainEdge> {
        self.rows[state].iter().map(|&(target, weight)| ChainEdge { target, weight, kind: EventKind::Regenerating })
    }

    fn step(&self, flows: &mut [f64], occupancy: Option<&mut TimesAndExpiries>) -> Result<()> {
        self.sweep.apply(flows, occupancy.map(|[times, _]| &mut times[..]));
        Ok(())
    }

    fn cost(&self) -> OperatorCost {
        OperatorCost::High
    }
}
