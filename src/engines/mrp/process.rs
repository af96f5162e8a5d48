//! The marking process of a net as a Markov regenerative process with non-overlapping activity cycles (definitions 5 to
//! 8 of Bobbio and Telek).

use std::sync::Arc;

use crate::engines::mrp::subordinated::activity_cycles::EmbeddedKind;
use crate::engines::mrp::subordinated::timer_sets::require_dominant_timers;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::Partition;
use crate::net::Net;

use crate::solution::{Method, Options, Process, Statistics};
use crate::statespace::{StateSpace, TimerLimit};
use crate::{Error, Result};

/// A Markov regenerative process over the states of a net. Clones share the states.
#[derive(Clone)]
pub(crate) struct Mrp {
    pub(crate) space: Arc<StateSpace>,
    /// How the general timers nest. This is an error if several run together, in which case each regeneration period
    /// still has a dominant timer, but only a lattice can solve the net.
    pub(crate) nesting: Result<Arc<Nesting>>,
    /// The method that results are credited to.
    pub(crate) method: Method,
}

impl Mrp {
    /// Explores the states, and fails unless their general timers keep to the limit `timers`.
    pub(crate) fn new(net: &Net, timers: TimerLimit, method: Method, options: &Options) -> Result<Self> {
        let space = StateSpace::new(net, timers, options)?;
        let nesting = Nesting::new(&space);
        match &nesting {
            Err(error) if timers != TimerLimit::Several => return Err(error.clone()),
            Err(_) => require_dominant_timers(&space)?,
            Ok(_) => {}
        }
        Ok(Self { space: space.into(), nesting: nesting.map(Arc::new), method })
    }

    /// The process on a space that is derived from that of another.
    pub(crate) fn derived(space: StateSpace, method: Method) -> Self {
        Self { nesting: Nesting::new(&space).map(Arc::new), space: space.into(), method }
    }

    /// The number of markings in which time passes.
    pub(crate) fn markings(&self) -> usize {
        self.space.markings().1.len()
    }

    /// The family of the process, from the firings that general timers outlast. This ignores that timing may rule some
    /// firings out, and counts the phases of phase-type timers as part of the state.
    pub(crate) fn process(&self) -> Process {
        let space = &*self.space;
        let outlasted = |state: usize| space.edges(state).iter().filter(|edge| space.label(edge).retained != 0);
        let successor = |state: usize, index: usize| outlasted(state).nth(index).map(|edge| edge.target as usize);
        let has_loop = |state: usize| outlasted(state).any(|edge| edge.target as usize == state);
        if (0..space.len()).all(|state| outlasted(state).next().is_none()) {
            if self.has_generals() { Process::SemiMarkov } else { Process::Markov }
        } else if (0..space.len()).any(has_loop) || Partition::new(space.len(), successor).is_closed.len() < space.len()
        {
            Process::Regenerative
        } else {
            Process::BoundedMemory
        }
    }

    pub(crate) fn has_generals(&self) -> bool {
        self.space.has_generals()
    }

    /// The nesting of the timers, or an error which says that without one the method has no `what`.
    pub(crate) fn nested(&self, what: &str) -> Result<&Nesting> {
        let explain = |error: &Error| error.clone().with_context(format_args!("so this method has no {what}"));
        self.nesting.as_deref().map_err(explain)
    }

    pub(crate) fn statistics(&self, markings: usize) -> Statistics {
        let embedded = self.nesting.as_ref().map_or(0, |nesting| nesting.embedded);
        Statistics { markings, states: self.space.len(), embedded, ..Statistics::default() }
    }

    /// The sum of the weights on the edges from each state to others. In a CTMC, that is the negated diagonal of the
    /// generator.
    pub(crate) fn leaving_rates(&self) -> Vec<f64> {
        let space = &self.space;
        let rate = |state: usize| {
            space
                .edges(state)
                .iter()
                .filter(|edge| edge.target as usize != state)
                .fold(0.0, |sum, edge| sum + space.weights[edge.label as usize])
        };
        (0..space.len()).map(rate).collect()
    }

    /// The time scale of the fastest activity: the least mean time of an exponential edge, or the least typical delay.
    pub(crate) fn shortest_time(&self) -> f64 {
        let rates =
            self.space.labels.iter().filter(|label| label.expiring == 0).map(|label| 1.0 / label.weight.to_f64());
        rates.chain(self.space.laws.iter().map(|law| law.typical())).reduce(f64::min).unwrap_or(1.0)
    }

    /// The embedded chain that belongs to the method.
    pub(crate) fn embedded_kind(&self) -> EmbeddedKind {
        if self.method == Method::Renewal { EmbeddedKind::Dtmc } else { EmbeddedKind::Ctmc }
    }
}

/// The strongly connected components of the states, if only the kept ones have edges. A component of several states is
/// then a cycle through kept states.
pub(crate) fn components_among(space: &StateSpace, is_kept: impl Fn(usize) -> bool) -> Partition {
    let is_kept: Vec<bool> = (0..space.len()).map(is_kept).collect();
    let successor = |state: usize, index: usize| {
        space.edges(state).get(index).filter(|_| is_kept[state]).map(|edge| edge.target as usize)
    };
    Partition::new(space.len(), successor)
}
