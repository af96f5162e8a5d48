//! The method `galerkin` behind the common interface.

use super::basis::BasisBuilder;
use super::marginal::TimeLeft;
use super::queries::{demands, passage, steady, transient};
use super::refinement::require_within_reach;
use super::results::Columns;
use super::start::Chains;
use super::steady::LongRun;
use super::work::Work;
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::{Family, Policy};
use crate::number::Accuracy;
use crate::solution::{Method, Options};
use crate::{Error, Refusal, Result};

pub(crate) struct GalerkinEngine;

impl Engine for GalerkinEngine {
    fn method(&self) -> Method {
        Method::Galerkin
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        match problem.query {
            Query::Steady | Query::Marginal(_) | Query::Passage if problem.is_exact() => {
                Err(Error::not_applicable(Refusal::Query, "the method `galerkin` gives no exact result"))
            }
            Query::Steady if problem.request.shock.is_some() => {
                Err(Error::not_applicable(Refusal::Query, "only a simulation finds the long run after a shock"))
            }
            Query::Steady | Query::Transient | Query::Marginal(_) | Query::Passage => Ok(()),
            query => Err(unserved(self.method(), query)),
        }
    }

    /// A `const` delay is a fixed one, unless a pause makes it lose a part of a step.
    fn admit(&self, problem: &Problem<'_>, _: &Options) -> Result<()> {
        let mut discrete = problem.net().rules.iter().filter(|rule| rule.delay.is_discrete() && !rule.is_immediate());
        discrete.find(|rule| rule.delay.family != Family::Const || rule.policy == Policy::Prs).map_or(Ok(()), |rule| {
            let message =
                format!("this method cannot treat the discrete delay `{}` of `{}`", rule.delay.family, rule.name);
            Err(Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span))
        })
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        self.admit(problem, options)?;
        let chains = chains(problem.query, &problem.request, options)?;
        let (all, chain) = (chains.all(), &chains.chain);
        if problem.query != Query::Transient {
            LongRun::new(chain)?;
        }
        let builder = BasisBuilder::new(&chain.graph, demands(&all, &problem.request, Vec::new()))?;
        require_within_reach(&all, &builder, &Work::new(problem.options()))?;
        let markings = Columns::new(chain, 0)?.structure.statistics.markings;
        Ok(Assessment {
            markings: chain.is_exact.then_some(markings),
            ..Assessment::new("galerkin", Accuracy::Estimated)
        })
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        // Only the markings that timing allows are reached, so faults that another engine has met do not count.
        let request = &Request { net: problem.net().recording_faults(), options, ..problem.request.clone() };
        let chains = chains(problem.query, request, options)?;
        let chain = &chains.chain;

        match problem.query {
            Query::Transient => transient(&chains, request).map(Solution::Transient),
            Query::Passage => passage(&chains, request).map(Solution::Passage),
            Query::Marginal(transition) => {
                let mut time_left = TimeLeft::new(chain, transition)?;
                let (steady, found) = steady(chain, Some(&mut time_left), request)?;
                time_left.finish(&found, steady, options).map(Solution::Marginal)
            }
            _ => steady(chain, None, request).map(|(steady, _)| Solution::Steady(steady)),
        }
    }
}

fn chains(query: Query, request: &Request<'_>, options: &Options) -> Result<Chains> {
    Chains::new(
        request,
        (query == Query::Transient).then(|| request.horizon().cloned().unwrap_or_default()).as_ref(),
        options,
    )
}
