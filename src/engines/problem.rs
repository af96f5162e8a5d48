//! What an engine is asked, and the state spaces that engines have explored for it.

use std::cell::RefCell;

use super::mrp::Mrp;
use super::request::Request;
use crate::net::Family;
use crate::net::{Net, TransitionId, TransitionRule};
use crate::solution::{Arithmetic, Method, Options};
use crate::statespace::TimerLimit;
use crate::{Error, ErrorKind, Refusal, Result};

/// A kind of result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Query {
    Steady,
    /// Numbers at the times of the scenario.
    Transient,
    /// Exact functions of time. `values` is the arithmetic asked of the measures at the times of the scenario.
    ClosedForm {
        values: Arithmetic,
    },
    Kernels,
    /// The density of the time left on a timer in the long run.
    Marginal(TransitionId),
    SteadyFormulas,
    KernelFormulas {
        transformed: bool,
    },
    /// The probability and the moments of the time until the net stops, with their formulas if it has symbolic parameters.
    Passage,
}

/// One query on one net.
pub(crate) struct Problem<'a> {
    pub(crate) query: Query,
    /// With the caller's options.
    pub(crate) request: Request<'a>,
    explorations: RefCell<Vec<Exploration>>,
}

/// The outcome of exploring the states under some limits.
struct Exploration {
    timers: TimerLimit,
    max_states: usize,
    outcome: Result<Mrp>,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(query: Query, mut request: Request<'a>) -> Self {
        match query {
            // A numeric transient is checked by its total probability, which becomes one more reward.
            Query::Transient if request.options.method != Method::Simulation => request.net = request.net.with_total(),
            Query::Kernels => request.net = request.net.without_measures(),
            _ => {}
        }
        Self { query, request, explorations: RefCell::default() }
    }

    pub(crate) fn net(&self) -> &Net {
        &self.request.net
    }

    /// The caller's options.
    pub(crate) fn options(&self) -> &'a Options {
        self.request.options
    }

    /// Whether only a closed form or a formula will do.
    pub(crate) fn is_exact(&self) -> bool {
        self.options().arithmetic == Arithmetic::Exact || self.is_symbolic()
    }

    pub(crate) fn is_symbolic(&self) -> bool {
        matches!(self.query, Query::SteadyFormulas | Query::KernelFormulas { .. })
            || self.query == Query::Passage && self.net().formulas.is_some()
    }

    /// Whether time 0 is a moment of the long run.
    pub(crate) fn starts_in_long_run(&self) -> bool {
        self.request.shock.is_some() || self.net().tagging.is_some()
    }

    /// The transitions whose delays are neither immediate nor continuous phase-type.
    pub(crate) fn general_rules(&self) -> impl Iterator<Item = &TransitionRule> {
        self.net().rules.iter().filter(|rule| !rule.delay.has_continuous_phases() && !rule.is_immediate())
    }

    pub(crate) fn has_general_rules(&self) -> bool {
        self.general_rules().next().is_some()
    }

    /// Whether there are general delays, and all are fixed or discrete.
    pub(crate) fn may_keep_to_clock(&self) -> bool {
        self.has_general_rules()
            && self.general_rules().all(|rule| rule.delay.is_discrete() || rule.delay.family == Family::Det)
    }

    /// The state space under a limit on general timers. It is explored once, unless a higher limit on states may help.
    pub(crate) fn explore(&self, timers: TimerLimit, method: Method, options: &Options) -> Result<Mrp> {
        let max_states = options.max_chain_states;
        let outcome = self.known(timers, max_states).unwrap_or_else(|| {
            let tagged = self.request.shock.as_ref().map(|shock| self.net().tagged_in_equilibrium(shock)).transpose();
            let outcome =
                tagged.and_then(|tagged| Mrp::new(tagged.as_ref().unwrap_or(self.net()), timers, method, options));
            self.explorations.borrow_mut().push(Exploration { timers, max_states, outcome: outcome.clone() });
            outcome
        });
        outcome.map(|mrp| Mrp { method, ..mrp })
    }

    /// The state space, if an engine has already explored it.
    pub(crate) fn explored(&self, timers: TimerLimit) -> Option<Mrp> {
        self.known(timers, usize::MAX)?.ok()
    }

    fn known(&self, timers: TimerLimit, max_states: usize) -> Option<Result<Mrp>> {
        // Without general timers, the limit on them makes no difference.
        let is_alike = |known: &Exploration| known.timers == timers || !self.has_general_rules();
        let may_improve =
            |known: &Exploration| known.max_states < max_states && known.outcome.as_ref().is_err_and(is_about_size);
        let explorations = self.explorations.borrow();
        explorations.iter().find(|known| is_alike(known) && !may_improve(known)).map(|known| known.outcome.clone())
    }
}

/// Whether higher limits on states, classes or work might avoid this error.
pub(crate) fn is_about_size(error: &Error) -> bool {
    match error.refusal() {
        Some(refusal) => refusal == Refusal::TooManyStates,
        None => error.kind() == ErrorKind::Limit,
    }
}
