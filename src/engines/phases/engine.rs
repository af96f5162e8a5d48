//! The method `phases` behind the common interface.

use crate::engines::engine::{Assessment, Engine, Solution};
use crate::engines::mrp::Mrp;
use crate::engines::mrp::queries::{self, require_start};
use crate::engines::problem::Problem;
use crate::markov::vectors::in_pool;
use crate::solution::{Method, Options};
use crate::statespace::TimerLimit;
use crate::{Error, Refusal, Result};

pub(crate) struct PhasesEngine;

impl Engine for PhasesEngine {
    fn method(&self) -> Method {
        Method::Phases
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        require_start(problem)
    }

    fn admit(&self, problem: &Problem<'_>, options: &Options) -> Result<()> {
        explore(problem, options).map(drop)
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        queries::assess(&explore(problem, options)?, problem, "matrix exponential")
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        let mrp = explore(problem, options)?;
        queries::solve(&mrp, problem, |mrp, nesting, request| in_pool(|| mrp.transient_of_chain(nesting, request)))
    }
}

fn explore(problem: &Problem<'_>, options: &Options) -> Result<Mrp> {
    if options.method != Method::Auto {
        return problem.explore(TimerLimit::None, Method::Phases, options);
    }
    // Unasked, a general timer does not end the exploration, since the next method can then take the states over.
    let mrp = problem.explore(TimerLimit::OneRunning, Method::Phases, options)?;
    (!mrp.has_generals())
        .then_some(mrp)
        .ok_or_else(|| Error::not_applicable(Refusal::Delay, "a timer is not continuous phase-type"))
}
