//! Markov regenerative nets (German and Telek; Bobbio and Telek): general timers one at a time, or nested, beside any
//! amount of exponential activity. Phase-type nets are the case of no such timer, and phased delay nets that of a clock.

mod algebra;
mod bandwidth;
mod beside;
mod contraction;
mod cycles;
mod delay_transform;
mod elimination;
mod exponential;
mod formulas;
mod formulas_over_time;
mod inverted;
mod iterative;
mod kernels;
mod laplace;
mod lattice;
mod lattice_ties;
mod lattice_trend;
mod lifetime;
mod marginal;
mod marginal_fit;
mod markovian;
mod mixture;
mod nesting;
mod numeric;
mod poisson_integrals;
mod precise;
mod scales;
mod singularities;
mod steady;
mod transforms;
mod transient;
mod unrolled;
mod unrolled_exact;
mod unrolled_numeric;

use super::expansion::{Expansion, Tolerance};
use super::{Method, Options, Process, Statistics, Synchrony};
use crate::net::{Law, Net};
use crate::{Error, Result};
use nesting::Nesting;
pub(super) use steady::is_plain;

/// A net whose general timers fit this engine.
pub(super) struct Regenerative {
    expansion: Expansion,
    /// How they nest, or why not only in each other's pauses. Then there is still a dominant one in each period.
    nesting: Result<Nesting>,
    method: Method,
}

impl Regenerative {
    pub(super) fn new(net: &Net, tolerance: Tolerance, method: Method, options: &Options) -> Result<Self> {
        let expansion = Expansion::new(net, tolerance, options)?;
        let nesting = Nesting::new(&expansion);
        match &nesting {
            Err(error) if tolerance != Tolerance::Several => return Err(error.clone()),
            Err(_) => nesting::require_dominant_timers(&expansion)?,
            Ok(_) => {}
        }
        let method = match method {
            Method::Auto if expansion.has_generals() => Method::Renewal,
            Method::Auto => Method::Phases,
            chosen => chosen,
        };
        Ok(Self { expansion, nesting, method })
    }

    pub(super) fn markings(&self) -> usize {
        self.expansion.markings().1.len()
    }

    /// The family of the process, as far as this engine can tell.
    pub(super) fn process(&self) -> Process {
        let is_exponential =
            self.expansion.net.rules.iter().all(|rule| rule.delay.family == "exp" || rule.is_immediate());
        if is_exponential { Process::Markov } else { Process::Regenerative }
    }

    pub(super) fn has_generals(&self) -> bool {
        self.expansion.has_generals()
    }

    /// Whether the general timers are fixed at whole numbers of steps, run one at a time and never pause. The clock then
    /// runs and starts anew just when they do, which tells its class without a state for each tick.
    pub(super) fn keeps_to_clock(&self) -> bool {
        let step = &self.expansion.net.step;
        let is_whole = |law: &Law| matches!(law, Law::Fixed(duration) if (duration / step).is_integer());
        self.nesting.as_ref().is_ok_and(|nesting| {
            nesting.runs_one_at_a_time()
                && nesting.contexts[1..].iter().all(|context| is_whole(&self.expansion.laws[context.law]))
        })
    }

    /// For a net on one clock: its class, and any warnings of confusion.
    pub(super) fn synchrony(&self) -> (Option<Synchrony>, Vec<String>) {
        let (expansion, states) = (&self.expansion, 0..self.expansion.len());
        let labels = |state: usize| expansion.edges(state).iter().map(|edge| expansion.label(edge));
        let class = if !states.clone().all(|state| labels(state).any(|label| label.expiring != 0)) {
            Synchrony::Mixed
        } else if states.flat_map(labels).all(|label| label.expiring != 0 || label.retained != 0) {
            Synchrony::Isochronous
        } else {
            Synchrony::Synchronous
        };
        (expansion.has_generals().then_some(class), expansion.confusions.clone())
    }

    /// Why one of the methods does not apply, or any remark on how it does.
    pub(super) fn verdict(&self, method: Method) -> Result<Option<String>> {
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

    fn nested(&self, what: &str) -> Result<&Nesting> {
        let explain = |error: &Error| error.clone().with_context(format_args!("so this method has no {what}"));
        self.nesting.as_ref().map_err(explain)
    }

    fn statistics(&self, markings: usize) -> Statistics {
        let embedded = self.nesting.as_ref().map_or(0, |nesting| nesting.embedded);
        Statistics { markings, states: self.expansion.len(), embedded, ..Statistics::default() }
    }
}
