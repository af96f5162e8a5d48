//! The method `classes` behind the common interface.

use rustc_hash::FxHashSet;

use super::explorer::Exploration;
use super::formulas::{add_passage_formulas, symbolic_kernels, symbolic_steady};
use super::marginal::marginal;
use super::passage::passage;
use super::periods::Periods;
use super::process::process_of_periods;
use super::steady::{solve, steady};
use super::transient::{RenewalSource, kernels};
use super::truncation::explore_long_run;
use crate::engines::engine::{Assessment, Engine, Solution};
use crate::engines::mrp::{solve_exactly, solve_numerically};
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::number::{Accuracy, Exact};
use crate::solution::{Arithmetic, Method, Options, Process};
use crate::{Error, Refusal, Result};

pub(crate) struct ClassesEngine;

impl Engine for ClassesEngine {
    fn method(&self) -> Method {
        Method::Classes
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        match problem.query {
            _ if problem.is_symbolic() && problem.starts_in_long_run() => {
                Err(Error::not_applicable(Refusal::Query, "state classes give formulas only from the initial marking"))
            }
            Query::Steady if problem.request.shock.is_some() => {
                Err(Error::not_applicable(Refusal::Query, "only a simulation finds the long run after a shock"))
            }
            _ => Ok(()),
        }
    }

    /// How the densities grow cannot be told from the shape of the net, so the trees are explored as for the steady
    /// state, under the limits of the options.
    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        let may_cut = matches!(problem.query, Query::Steady | Query::Transient) && !problem.is_exact();
        let options = &Options { may_cut, ..options.clone().arithmetic(Arithmetic::Numeric) };
        let (periods, truncation) =
            explore_long_run(&problem.net().without_measures(), &Exploration::default(), options)?;
        solve(&periods, truncation.as_ref(), options)?;
        Ok(match (&periods.unbounded, truncation) {
            (Some(cycle), Some(truncation)) => Assessment {
                remark: Some(format!("with trees cut at a proved bound, since {}", cycle.message())),
                process: Some(Process::Regenerative),
                markings: Some(truncation.markings),
                ..Assessment::new(ALGORITHM, Accuracy::Bounded)
            },
            _ => Assessment {
                process: Some(process_of_periods(&periods)),
                markings: Some(count_markings(&periods)),
                ..Assessment::new(ALGORITHM, Accuracy::Exact)
            },
        })
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        // Classes reach only the markings that timing allows, so faults that another engine has met do not count.
        let request = &Request { net: problem.net().recording_faults(), options, ..problem.request.clone() };
        match problem.query {
            Query::Steady => steady(&request.net, options).map(Solution::Steady),
            Query::SteadyFormulas => symbolic_steady(&request.net, options).map(Solution::SteadyFormulas),
            Query::KernelFormulas { transformed } => {
                symbolic_kernels(&request.net, transformed, options).map(Solution::KernelFormulas)
            }
            Query::Passage if problem.is_symbolic() => passage(request)
                .and_then(|found| add_passage_formulas(&request.net, &found, options))
                .map(Solution::Passage),
            Query::Passage => passage(request).map(Solution::Passage),
            Query::Kernels => kernels(&request.net, options).map(Solution::Kernels),
            Query::Marginal(transition) => marginal(&request.net, transition, options).map(Solution::Marginal),
            Query::Transient => {
                let (classes, horizon) = (RenewalSource::new(request)?, request.horizon().cloned().unwrap_or_default());
                let process =
                    |cut| classes.process(Some(horizon.clone()), options.may_cut.then_some(cut))?.rounded(&horizon);
                solve_numerically(request, process).map(Solution::Transient)
            }
            Query::ClosedForm { values } => {
                let (classes, of_values) = (RenewalSource::new(request)?, options.clone().arithmetic(values));
                solve_exactly(request, &of_values, |horizon| classes.process(horizon, None)).map(Solution::Transient)
            }
        }
    }
}

const ALGORITHM: &str = "state classes";

fn count_markings(periods: &Periods<Exact>) -> usize {
    let stays = periods.periods.iter().flat_map(|period| &period.stays);
    stays.map(|(state, _)| periods.space.state(*state).marking).collect::<FxHashSet<_>>().len()
}
