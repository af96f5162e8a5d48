//! Asking every method of the plan whether it applies, without solving.

use super::limits::Limits;
use super::plan::{Engines, METHODS};
use crate::engines::engine::{Assessment, Engine, require_policies};
use crate::engines::problem::{Problem, is_about_size};
use crate::solution::{Method, Options};
use crate::{Error, ErrorKind, Refusal, Result};

/// What is known of each method so far, in the order of [`METHODS`].
pub(super) struct Survey(pub(super) Vec<(Method, Result<Assessment>)>);

impl Survey {
    /// Nothing is known yet of the methods that are `wanted`, and the others are left out.
    pub(super) fn new(wanted: impl Fn(Method) -> bool) -> Self {
        let open = || Err(Error::limit("the method has not been tried").because(Refusal::Undecided));
        Self(METHODS.iter().filter(|row| wanted(row.0)).map(|row| (row.0, open())).collect())
    }

    /// Asks the methods that are still undecided, under these limits.
    pub(super) fn extend(&mut self, problem: &Problem<'_>, limits: Limits) {
        self.extend_some(problem, limits, |_| true);
    }

    /// The same for the methods that are `wanted`.
    pub(super) fn extend_some(&mut self, problem: &Problem<'_>, limits: Limits, wanted: impl Fn(Method) -> bool) {
        for (method, verdict) in self.0.iter_mut().filter(|(method, verdict)| wanted(*method) && is_undecided(verdict))
        {
            let engines = METHODS.iter().find(|row| row.0 == *method).map_or(&[][..], |row| row.1);
            let options = limits.apply(problem.options()).method(*method);
            *verdict = assess(engines, problem, &options).map_err(|error| {
                if meets_only_these_limits(&error, *method, &options, problem.options()) {
                    Error::new(ErrorKind::Limit, error.message()).because(Refusal::Undecided)
                } else {
                    error
                }
            });
        }
    }

    /// The methods that are likely to finish.
    pub(super) fn applying(&self) -> impl Iterator<Item = (Method, &Assessment)> {
        self.0.iter().filter_map(|(method, verdict)| Some((*method, verdict.as_ref().ok()?)))
    }

    /// Whether a method other than simulation applies.
    pub(super) fn has_analytic_method(&self) -> bool {
        self.applying().any(|(method, _)| method != Method::Simulation)
    }

    pub(super) fn has_undecided(&self) -> bool {
        self.0.iter().any(|(_, verdict)| is_undecided(verdict))
    }

    pub(super) fn verdict(&self, method: Method) -> Option<&Result<Assessment>> {
        self.0.iter().find(|row| row.0 == method).map(|row| &row.1)
    }
}

fn is_undecided(verdict: &Result<Assessment>) -> bool {
    verdict.as_ref().is_err_and(|error| error.refusal() == Some(Refusal::Undecided))
}

/// The assessment by the engine that would solve: the first that admits the net, or else the last that serves the query.
fn assess(engines: Engines, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
    let served = engines.iter().rposition(|engine| engine.serves(problem).is_ok()).unwrap_or(0);
    let (last, earlier) = (&engines[served], &engines[..served]);
    let admits = |engine: &&&dyn Engine| engine.serves(problem).and_then(|()| engine.admit(problem, options)).is_ok();
    let engine = earlier.iter().find(admits).unwrap_or(last);
    engine.serves(problem)?;
    require_policies(*engine, problem)?;
    engine.assess(problem, options)
}

/// Tells a limit that only the survey has set from one that an analysis would meet too.
fn meets_only_these_limits(error: &Error, method: Method, tried: &Options, caller: &Options) -> bool {
    let is_lowered = match method {
        Method::Classes | Method::Galerkin | Method::Simulation => tried.max_states < caller.max_states,
        _ => tried.max_chain_states < caller.max_chain_states,
    };
    tried.work_limit.is_spent() || is_lowered && is_about_size(error)
}
