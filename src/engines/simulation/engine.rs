//! The method `simulation` behind the common interface.

use super::{long_run, transient};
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
            Query::Steady | Query::Transient if problem.is_exact() => {
                Err(Error::not_applicable(Refusal::Query, "a simulation gives no exact result"))
            }
            Query::Steady | Query::Transient => Ok(()),
            query => Err(unserved(self.method(), query)),
        }
    }

    /// Every net can be simulated. But a start from equilibrium is drawn from densities that must be found first.
    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        let request = &problem.request;
        if request.shock.is_some() {
            (request.stationary)(request.unstopped, options)?;
        }
        Ok(Assessment::new("simulation", Accuracy::Statistical))
    }

    fn solve(&self, problem: &Problem<'_>, _: &Options) -> Result<Solution> {
        match problem.query {
            Query::Steady => long_run::steady(&problem.request).map(Solution::Steady),
            _ => transient::transient(&problem.request).map(Solution::Transient),
        }
    }
}
