//! The method `simulation` behind the common interface.

use super::{long_run, passage, transient};
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::problem::{Problem, Query};
use crate::number::Accuracy;
use crate::solution::{Method, Options};
use crate::{Error, Refusal, Result};

pub(crate) struct SimulationEngine;

impl Engine for SimulationEngine {
    fn method(&self) -> Method {
        Method::Simulation
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        match problem.query {
            Query::Steady | Query::Transient | Query::Passage if problem.is_exact() => {
                Err(Error::not_applicable(Refusal::Query, "a simulation gives no exact result"))
            }
            Query::Steady | Query::Transient | Query::Passage => Ok(()),
            query => Err(unserved(self.method(), query)),
        }
    }

    fn repeats_delays(&self, _: Query) -> bool {
        true
    }

    fn assess(&self, _: &Problem<'_>, _: &Options) -> Result<Assessment> {
        Ok(Assessment::new("simulation", Accuracy::Statistical))
    }

    fn solve(&self, problem: &Problem<'_>, _: &Options) -> Result<Solution> {
        match problem.query {
            Query::Steady => long_run::steady(&problem.request).map(Solution::Steady),
            Query::Passage => passage::passage(&problem.request).map(Solution::Passage),
            _ => transient::transient(&problem.request).map(Solution::Transient),
        }
    }
}
