//! Following the plan until an engine has solved the problem, and noting why the others did not.

use super::limits::{FEW_CLASSES, FEW_PRECISE_STATES, FEW_STATES, Limits, ROUNDS};
use super::parts::Decomposition;
use super::plan::{
    AUTO, BOUNDED_BY_TIMING, BOUNDED_LATE, CLASSES, CLOCK, Candidate, GALERKIN, LAST_CLASSES, LATTICE, OPEN, Step,
    has_long_phases, has_phases,
};
use super::unbounded::{OpenNet, Stability};
use crate::engines::engine::{Engine, Solution, require_policies, unserved};
use crate::engines::problem::{Problem, Query, is_about_size};
use crate::net::Family;
use crate::solution::{Embedding, Method, Options};
use crate::{Error, ErrorKind, Refusal};

/// A try that gave no solution.
#[derive(Clone)]
pub(super) struct Failure {
    pub(super) candidate: Candidate,
    /// The engine that admitted the net, and then failed to solve it.
    pub(super) solver: Option<&'static dyn Engine>,
    pub(super) error: Error,
    /// The options of the try.
    options: Options,
    limits: Limits,
}

impl Failure {
    /// Whether the limit that was met is higher now.
    fn is_outgrown_by(&self, limits: Limits, options: &Options) -> bool {
        if self.options.work_limit.is_spent() {
            return limits.work > self.limits.work;
        }
        let has_more_states = options.max_chain_states > self.options.max_chain_states && self.solver.is_none();
        is_about_size(&self.error) && (has_more_states || options.max_states > self.options.max_states)
    }
}

/// Whether another method might succeed where one has failed like this. Otherwise the fault lies with the model.
pub(super) fn is_obstacle(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NotApplicable | ErrorKind::Limit)
}

/// Solves by the method that was asked for, or else by the first step of `auto` that succeeds. Of the failures, the
/// first is the one to report. A net with unbounded places is solved through finite ones.
pub(super) fn walk(problem: &Problem<'_>) -> Result<Solution, Vec<Failure>> {
    let (options, mut first) = (problem.options(), Attempts { problem, failures: Vec::new(), has_ended: false });
    let Some(open) = OpenNet::of(problem, &solve_finite) else { return walk_finite(problem) };
    let may_use_classes = matches!(options.method, Method::Auto | Method::Classes) && problem.query != Query::Transient;
    let found = (options.method == Method::Auto).then(|| first.take(Step::Parts)).flatten();
    if let Some(solution) = found.or_else(|| {
        (may_use_classes && open.may_be_bounded() && !first.has_ended)
            .then(|| first.attempt(Candidate::ExactClasses, BOUNDED_BY_TIMING))
            .flatten()
    }) {
        return Ok(solution);
    }
    if first.has_ended {
        return Err(first.failures);
    }
    let failure = |error: Error| {
        vec![Failure { candidate: OPEN, solver: None, error, options: options.clone(), limits: Limits::NONE }]
    };
    match open.solve() {
        None => walk_finite(problem),
        Some(Ok(solution)) => Ok(solution),
        // Timing may also end the growth late, which shows as a cut that does not settle.
        Some(Err(error)) => {
            let is_in_doubt =
                may_use_classes && open.may_be_bounded() && matches!(open.stability(), Stability::Unknown);
            let limits = if options.method == Method::Auto { BOUNDED_LATE } else { Limits::NONE };
            is_in_doubt.then(|| first.attempt(Candidate::ExactClasses, limits)).flatten().ok_or_else(|| failure(error))
        }
    }
}

/// Solves a net as it is, and gives only the first failure.
pub(super) fn solve_finite(problem: &Problem<'_>) -> crate::Result<Solution> {
    walk_finite(problem).map_err(|failures| {
        failures.into_iter().next().map_or_else(|| Error::invalid("no method was tried"), |first| first.error)
    })
}

pub(super) fn walk_finite(problem: &Problem<'_>) -> Result<Solution, Vec<Failure>> {
    let options = problem.options();
    let mut walk = Attempts { problem, failures: Vec::new(), has_ended: false };
    let asked = match options.method {
        Method::Auto if options.embedding != Embedding::Auto && walk.is_served(CLOCK) => Some(CLOCK),
        Method::Auto => None,
        method => Some(Candidate::Asked(method)),
    };
    if let Some(candidate) = asked {
        return walk.attempt(candidate, Limits::NONE).ok_or(walk.failures);
    }
    for (applies, step) in AUTO {
        if !walk.has_ended
            && applies(problem)
            && let Some(solution) = walk.take(*step)
        {
            return Ok(solution);
        }
    }
    Err(walk.into_failures())
}

struct Attempts<'a> {
    problem: &'a Problem<'a>,
    /// The latest of each candidate.
    failures: Vec<Failure>,
    has_ended: bool,
}

impl Attempts<'_> {
    fn take(&mut self, step: Step) -> Option<Solution> {
        match step {
            Step::Shortcut(candidate, limits) => {
                let solution = self.attempt(candidate, limits);
                self.failures.retain(|failure| failure.candidate != candidate);
                solution
            }
            Step::Try(candidate, limits) => self.attempt(candidate, limits),
            Step::Turns { rival, first_round, are_classes_growing } => {
                self.turns(rival, first_round, are_classes_growing)
            }
            Step::Parts => match Decomposition::of(self.problem)?.solve(self.problem, walk) {
                Ok(solution) => solution,
                Err(failures) => {
                    (self.failures, self.has_ended) = (failures, true);
                    None
                }
            },
            Step::EndAfter(candidate) => {
                self.has_ended = self.failure(candidate).is_some_and(|failure| self.is_decisive(failure));
                // Long Erlang delays are left to the chain that has been built for them.
                let is_hopeless = has_long_phases(self.problem) && self.failure(Candidate::ExactClasses).is_none();
                (self.has_ended && !is_hopeless).then(|| self.attempt(Candidate::ExactClasses, LAST_CLASSES)).flatten()
            }
        }
    }

    /// Classes sit out the rounds before `first_round`. The try of the rival without a limit is a step of its own.
    fn turns(&mut self, rival: Candidate, first_round: usize, are_classes_growing: bool) -> Option<Solution> {
        let options = self.problem.options();
        let few_states = if options.is_plain() { FEW_STATES } else { FEW_PRECISE_STATES };
        let of_classes = |scale: usize| {
            let classes = if are_classes_growing { FEW_CLASSES * scale } else { FEW_CLASSES };
            Limits { classes, states: usize::MAX, ..Limits::share(scale, 1) }
        };
        let last = of_classes(ROUNDS[ROUNDS.len() - 1]);
        for (round, scale) in ROUNDS.into_iter().enumerate() {
            let has_rival = self.is_open(rival, Limits::NONE);
            if has_rival
                && round >= first_round
                && let Some(solution) = self.attempt(Candidate::ExactClasses, of_classes(scale))
            {
                return Some(solution);
            }
            if !has_rival
                || !self.is_open(Candidate::ExactClasses, last)
                || few_states * scale >= options.max_chain_states
            {
                break;
            }
            if let Some(solution) = self.attempt(rival, Limits::states(few_states * scale)) {
                return Some(solution);
            }
        }
        None
    }

    fn attempt(&mut self, candidate: Candidate, limits: Limits) -> Option<Solution> {
        if self.failure(candidate).is_some() && !self.is_open(candidate, limits) {
            return None;
        }
        let (problem, mut options) = (self.problem, limits.apply(self.problem.options()));
        options.may_cut = candidate != Candidate::ExactClasses;
        let (mut error, mut solver) = (None, None);
        for engine in candidate.engines() {
            let admission = engine
                .serves(problem)
                .and_then(|()| require_policies(*engine, problem))
                .and_then(|()| engine.admit(problem, &options));
            solver = admission.is_ok().then_some(*engine);
            match admission.and_then(|()| engine.solve(problem, &options)) {
                Ok(solution) => return Some(solution),
                // A later engine that does not serve the query at all has less to say than an earlier one.
                Err(own) if own.refusal() == Some(Refusal::Query) && solver.is_none() => error = error.or(Some(own)),
                Err(own) => error = Some(own),
            }
            if solver.is_some() {
                break;
            }
        }
        let error = error.unwrap_or_else(|| unserved(options.method, problem.query));
        // These follow only what timing allows, so a fault that they meet is one of the model, which no method avoids.
        let is_fault = candidate == CLASSES && !is_obstacle(&error)
            || candidate == GALERKIN && matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Timeless);
        self.has_ended |= error.kind() == ErrorKind::Interrupted || is_fault;
        self.failures.retain(|failure| failure.candidate != candidate);
        self.failures.push(Failure { candidate, solver, error, options, limits });
        None
    }

    fn failure(&self, candidate: Candidate) -> Option<&Failure> {
        self.failures.iter().find(|failure| failure.candidate == candidate)
    }

    fn is_served(&self, candidate: Candidate) -> bool {
        candidate.engines().iter().any(|engine| engine.serves(self.problem).is_ok())
    }

    /// Whether a try under these limits could end otherwise than the last.
    fn is_open(&self, candidate: Candidate, limits: Limits) -> bool {
        let options = limits.apply(self.problem.options());
        self.is_served(candidate)
            && self.failure(candidate).is_none_or(|failure| failure.is_outgrown_by(limits, &options))
    }

    /// Whether the chain was the method for this net. Only phases can make it larger than the classes are.
    fn is_decisive(&self, chain: &Failure) -> bool {
        chain.solver.is_some() || chain.error.kind() == ErrorKind::Limit && !has_phases(self.problem)
    }

    /// The failures, beginning with that of the method which came closest to the net.
    fn into_failures(self) -> Vec<Failure> {
        // Classes know no `geom`, `duniform` or `dph`, so the clock has the better reason to give for those.
        let is_discrete = |rule: &crate::net::TransitionRule| {
            rule.delay.is_discrete() && (rule.delay.family != Family::Const || self.problem.is_symbolic())
        };
        let has_discrete_delays = self.problem.net().rules.iter().any(is_discrete);
        let rank = |failure: &Failure| match failure.candidate {
            _ if failure.error.refusal() == Some(Refusal::Query) && failure.solver.is_none() => 8,
            Candidate::Chain if self.is_decisive(failure) => 0,
            CLOCK if has_discrete_delays => 1,
            CLASSES if !is_obstacle(&failure.error) => 2,
            GALERKIN if failure.solver.is_some() => 3,
            LATTICE if failure.solver.is_some() => 4,
            CLASSES => 5,
            Candidate::Chain => 6,
            _ => 7,
        };
        let mut failures = self.failures.clone();
        failures.sort_by_key(rank);
        failures
    }
}
