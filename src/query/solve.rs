//! The way of every query: check the scenario, walk the plan, and explain a failure.

use super::advice::explain;
use super::walk::{Failure, walk};
use crate::Result;
use crate::engines::classes::stationary;
use crate::engines::engine::Solution;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::Net;
use crate::solution::{Options, Scenario};

/// A simulation takes its start from equilibrium from state classes, if they have one.
pub(super) fn pose<'a>(
    query: Query,
    net: &'a Net,
    scenario: &'a Scenario,
    options: &'a Options,
) -> Result<Problem<'a>> {
    Ok(Problem::new(query, Request::new(net, scenario, options, stationary)?))
}

pub(super) fn solve(query: Query, net: &Net, scenario: &Scenario, options: &Options) -> Result<Solution> {
    options.run(|options| explained(&pose(query, net, scenario, options)?, walk))
}

/// The solution that a walk finds, or its failure with advice.
pub(super) fn explained(
    problem: &Problem<'_>,
    walk: impl Fn(&Problem<'_>) -> Result<Solution, Vec<Failure>>,
) -> Result<Solution> {
    walk(problem).or_else(|failures| {
        problem.options().budget.require_uninterrupted()?;
        Err(explain(problem, &failures))
    })
}

/// Takes the result out of the variant of [`Solution`] that belongs to the query.
macro_rules! solved {
    ($variant:ident, $solution:expr) => {
        $solution.map(|solution| match solution {
            $crate::engines::engine::Solution::$variant(result) => result,
            _ => unreachable!("an engine answers the query that it is asked"),
        })
    };
}
pub(super) use solved;
