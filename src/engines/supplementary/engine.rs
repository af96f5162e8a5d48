//! The method `supplementary` behind the common interface.

use crate::Result;
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::mrp::Mrp;
use crate::engines::mrp::queries::{self, nesting_for, require_no_speeds, require_start};
use crate::engines::problem::{Problem, Query};
use crate::number::Accuracy;
use crate::solution::{Method, Options};
use crate::statespace::TimerLimit;

pub(crate) struct SupplementaryEngine;

impl Engine for SupplementaryEngine {
    fn method(&self) -> Method {
        Method::Supplementary
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        match problem.query {
            Query::ClosedForm { .. } => Err(unserved(self.method(), problem.query)),
            _ => require_start(problem),
        }
    }

    fn repeats_delays(&self, query: Query) -> bool {
        matches!(query, Query::Steady | Query::Passage)
    }

    fn admit(&self, problem: &Problem<'_>, options: &Options) -> Result<()> {
        let mrp = explore(problem, options)?;
        if needs_lattice(&mrp, problem) {
            require_no_speeds(problem).and_then(|()| problem.net().require_no_repeats())
        } else {
            nesting_for(&mrp, problem).map(drop)
        }
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        let mrp = explore(problem, options)?;
        if !needs_lattice(&mrp, problem) {
            return queries::assess(&mrp, problem, LATTICE);
        }
        require_no_speeds(problem)?;
        mrp.require_small_lattices(problem.request.horizon().filter(|_| problem.query == Query::Transient), options)?;
        let remark = |error: &crate::Error| format!("on a lattice, with an estimated error, since {}", error.message());
        Ok(Assessment {
            remark: mrp.nesting.as_ref().err().map(remark),
            ..Assessment::new(LATTICE, Accuracy::Estimated)
        })
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        let mrp = explore(problem, options)?;
        match problem.query {
            Query::Steady if needs_lattice(&mrp, problem) => {
                mrp.steady_on_lattice(problem.options()).map(Solution::Steady)
            }
            Query::Transient if needs_lattice(&mrp, problem) => {
                mrp.transient_on_lattice(&problem.request).map(Solution::Transient)
            }
            _ => queries::solve(&mrp, problem, |mrp, _, request| mrp.transient_on_lattice(request)),
        }
    }
}

fn explore(problem: &Problem<'_>, options: &Options) -> Result<Mrp> {
    problem.explore(TimerLimit::Several, Method::Supplementary, options)
}

const LATTICE: &str = "lattice";

fn needs_lattice(mrp: &Mrp, problem: &Problem<'_>) -> bool {
    match problem.query {
        Query::Steady => mrp.nesting.is_err() && !problem.is_exact(),
        query => query == Query::Transient && !problem.starts_in_long_run(),
    }
}
