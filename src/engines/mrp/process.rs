//! The state space of a net whose general timers fit Markov renewal theory.

use std::sync::Arc;

use super::nesting::{Nesting, require_dominant_timers};
use crate::markov::Partition;
use crate::net::Net;
use crate::solution::{Method, Options, Process, Statistics};
use crate::statespace::{StateSpace, TimerLimit};
use crate::{Error, Result};

/// A Markov regenerative process over the states of a net. Clones share the states.
#[derive(Clone)]
pub(crate) struct Mrp {
    pub(crate) space: Arc<StateSpace>,
    /// How the general timers nest, or why not only in each other's pauses. Then there is still a dominant one in each period.
    pub(crate) nesting: Result<Arc<Nesting>>,
    /// The method that results are credited to.
    pub(crate) method: Method,
}

impl Mrp {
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

    pub(crate) fn nested(&self, what: &str) -> Result<&Nesting> {
        let explain = |error: &Error| error.clone().with_context(format_args!("so this method has no {what}"));
        self.nesting.as_deref().map_err(explain)
    }

    pub(crate) fn statistics(&self, markings: usize) -> Statistics {
        let embedded = self.nesting.as_ref().map_or(0, |nesting| nesting.embedded);
        Statistics { markings, states: self.space.len(), embedded, ..Statistics::default() }
    }
}
