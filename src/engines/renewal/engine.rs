//! The method `renewal` behind the common interface.

use crate::Result;
use crate::engines::engine::{Assessment, Engine, Solution};
use crate::engines::mrp::Mrp;
use crate::engines::mrp::queries::{self, nesting_for, require_start};
use crate::engines::problem::{Problem, Query};
use crate::solution::{Method, Options};
use crate::statespace::TimerLimit;

pub(crate) struct RenewalEngine;

impl Engine for RenewalEngine {
    fn method(&self) -> Method {
        Method::Renewal
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        require_start(problem)
    }

    fn repeats_delays(&self, query: Query) -> bool {
        matches!(query, Query::Steady | Query::Passage)
    }

    fn admit(&self, problem: &Problem<'_>, options: &Options) -> Result<()> {
        nesting_for(&explore(problem, options)?, problem).map(drop)
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        queries::assess(&explore(problem, options)?, problem, "renewal equation")
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        let mrp = explore(problem, options)?;
        queries::solve(&mrp, problem, |mrp, nesting, request| mrp.transient_by_renewal(nesting, request))
    }
}

fn explore(problem: &Problem<'_>, options: &Options) -> Result<Mrp> {
    // Unasked, the exploration ends as soon as two timers run together, since state classes are then the better choice.
    let timers = if options.method == Method::Auto { TimerLimit::OneRunning } else { TimerLimit::Several };
    problem.explore(timers, Method::Renewal, options)
}
