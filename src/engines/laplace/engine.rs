//! The method `laplace` behind the common interface.

use crate::Result;
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::mrp::Mrp;
use crate::engines::mrp::queries::{self, nesting_for, require_start};
use crate::engines::problem::{Problem, Query};
use crate::solution::{Method, Options};
use crate::statespace::TimerLimit;

pub(crate) struct LaplaceEngine;

impl Engine for LaplaceEngine {
    fn method(&self) -> Method {
        Method::Laplace
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        match problem.query {
            Query::Transient | Query::Kernels | Query::Marginal(_) | Query::Passage => require_start(problem),
            query => Err(unserved(self.method(), query)),
        }
    }

    fn admit(&self, problem: &Problem<'_>, options: &Options) -> Result<()> {
        nesting_for(&explore(problem, options)?, problem).map(drop)
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        queries::assess(&explore(problem, options)?, problem, "inversion")
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        let mrp = explore(problem, options)?;
        queries::solve(&mrp, problem, |mrp, nesting, request| mrp.transient_by_inversion(nesting, request))
    }
}

fn explore(problem: &Problem<'_>, options: &Options) -> Result<Mrp> {
    problem.explore(TimerLimit::Several, Method::Laplace, options)
}
