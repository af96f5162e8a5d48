//! The state space of a net whose general timers fit Markov renewal theory.

use super::nesting::{Nesting, require_dominant_timers};
use crate::net::{Law, Net};
use crate::solution::{Method, Options, Process, Statistics, Synchrony};
use crate::statespace::{StateSpace, TimerLimit};
use crate::{Error, Result};

/// A net whose general timers fit this engine.
pub(crate) struct Mrp {
    pub(crate) space: StateSpace,
    /// How they nest, or why not only in each other's pauses. Then there is still a dominant one in each period.
    pub(crate) nesting: Result<Nesting>,
    pub(crate) method: Method,
}

impl Mrp {
    pub(crate) fn new(net: &Net, tolerance: TimerLimit, method: Method, options: &Options) -> Result<Self> {
        let space = StateSpace::new(net, tolerance, options)?;
        let nesting = Nesting::new(&space);
        match &nesting {
            Err(error) if tolerance != TimerLimit::Several => return Err(error.clone()),
            Err(_) => require_dominant_timers(&space)?,
            Ok(_) => {}
        }
        let method = match method {
            Method::Auto if space.has_generals() => Method::Renewal,
            Method::Auto => Method::Phases,
            chosen => chosen,
        };
        Ok(Self { space, nesting, method })
    }

    pub(crate) fn markings(&self) -> usize {
        self.space.markings().1.len()
    }

    /// The family of the process, as far as this engine can tell.
    pub(crate) fn process(&self) -> Process {
        let is_exponential = self.space.net.rules.iter().all(|rule| rule.delay.is_exponential() || rule.is_immediate());
        if is_exponential { Process::Markov } else { Process::Regenerative }
    }

    pub(crate) fn has_generals(&self) -> bool {
        self.space.has_generals()
    }

    /// Whether the general timers are fixed at whole numbers of steps, run one at a time and never pause. The clock then
    /// runs and starts anew just when they do, which tells its class without a state for each tick.
    pub(crate) fn keeps_to_clock(&self) -> bool {
        let step = &self.space.net.step;
        let is_whole = |law: &Law| matches!(law, Law::Fixed(duration) if (duration / step).is_integer());
        self.nesting.as_ref().is_ok_and(|nesting| {
            nesting.runs_one_at_a_time()
                && nesting.contexts[1..].iter().all(|context| is_whole(&self.space.laws[context.law]))
        })
    }

    /// For a net on one clock: its class, and any warnings of confusion.
    pub(crate) fn synchrony(&self) -> (Option<Synchrony>, Vec<String>) {
        let (space, states) = (&self.space, 0..self.space.len());
        let labels = |state: usize| space.edges(state).iter().map(|edge| space.label(edge));
        let class = if !states.clone().all(|state| labels(state).any(|label| label.expiring != 0)) {
            Synchrony::Mixed
        } else if states.flat_map(labels).all(|label| label.expiring != 0 || label.retained != 0) {
            Synchrony::Isochronous
        } else {
            Synchrony::Synchronous
        };
        (space.has_generals().then_some(class), space.confusions.clone())
    }

    /// Why one of the methods does not apply, or any remark on how it does.
    pub(crate) fn verdict(&self, method: Method) -> Result<Option<String>> {
        match &self.nesting {
            _ if method == Method::Laplace => self.nested("transform").map(|_| Some("for transients".to_owned())),
            Ok(nesting) => Ok(nesting
                .contexts
                .iter()
                .any(|context| context.depth > 1)
                .then(|| "with timers nested in the pauses of a dominant one".to_owned())),
            Err(error) => Ok(Some(format!("on a lattice, with an estimated error, since {}", error.message()))),
        }
    }

    pub(crate) fn nested(&self, what: &str) -> Result<&Nesting> {
        let explain = |error: &Error| error.clone().with_context(format_args!("so this method has no {what}"));
        self.nesting.as_ref().map_err(explain)
    }

    pub(crate) fn statistics(&self, markings: usize) -> Statistics {
        let embedded = self.nesting.as_ref().map_or(0, |nesting| nesting.embedded);
        Statistics { markings, states: self.space.len(), embedded, ..Statistics::default() }
    }
}
