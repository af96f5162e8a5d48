//! The method `pdpn` behind the common interface.

use super::synchrony::{states_with_ticks, synchrony};
use crate::engines::engine::{Assessment, Engine, Solution, unserved};
use crate::engines::mrp::queries::{self, nesting_for, require_start};
use crate::engines::mrp::{FEW_STATES, Mrp, Nesting, elimination_limit};
use crate::engines::problem::{Problem, Query};
use crate::markov::Operations;
use crate::number::Accuracy;
use crate::solution::{Embedding, Method, Options, SteadyState};
use crate::statespace::TimerLimit;
use crate::{Error, ErrorKind, Refusal, Result};

pub(crate) struct PdpnEngine;

impl Engine for PdpnEngine {
    fn method(&self) -> Method {
        Method::Pdpn
    }

    fn serves(&self, problem: &Problem<'_>) -> Result<()> {
        require_start(problem)
    }

    fn admit(&self, problem: &Problem<'_>, options: &Options) -> Result<()> {
        let mrp = explore(problem, options)?;
        require_query(&mrp, problem)
    }

    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment> {
        // States that another method has explored may tell all, without one for each tick.
        let unticked = problem.explored(TimerLimit::Several).filter(|_| problem.may_keep_to_clock());
        let (mrp, states) = match unticked.and_then(|mrp| Some((states_with_ticks(&mrp)?, mrp))) {
            Some((states, mrp)) => (mrp, states),
            None => explore(problem, options).map(|mrp| (mrp.clone(), mrp.space.len() as f64))?,
        };
        require_query(&mrp, problem)?;
        let assessment = queries::assess(&mrp, problem, "renewal equation")?;
        if states > problem.options().max_chain_states as f64 {
            let message = format!("with one for each tick of the clock, the net has some {states:.0e} states");
            return Err(Error::limit(message).because(Refusal::TooCostly).with_help("take a longer `step`"));
        }
        let is_small = states <= FEW_STATES as f64 || problem.is_exact();
        Ok(Assessment {
            accuracy: if is_small { assessment.accuracy } else { Accuracy::Estimated },
            synchrony: synchrony(&mrp.space),
            confusions: mrp.space.confusions.clone(),
            ..assessment
        })
    }

    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        let mrp = explore(problem, options)?;
        if problem.query == Query::Steady
            && let Some(steady) = by_embedding(&mrp, nesting_for(&mrp, problem)?, problem.options())?
        {
            return Ok(Solution::Steady(steady));
        }
        queries::solve(&mrp, problem, |mrp, nesting, request| mrp.transient_by_renewal(nesting, request))
    }
}

fn explore(problem: &Problem<'_>, options: &Options) -> Result<Mrp> {
    problem.explore(TimerLimit::Clock, Method::Pdpn, options)
}

/// The timers are hidden in the phases of the clock, so they have no ages.
fn require_query(mrp: &Mrp, problem: &Problem<'_>) -> Result<()> {
    let needs_ages = matches!(problem.query, Query::Marginal(_)) && mrp.has_generals();
    if needs_ages { Err(unserved(Method::Pdpn, problem.query)) } else { Ok(()) }
}

/// Beyond this many states, an iteration is faster than any embedding.
const MAX_EMBEDDED_STATES: usize = 50_000;

/// The steady state by the embedding that was chosen, or else by the first that stays within a growing budget. `None`
/// leaves it to the activity cycles, which give a small net its closed form and solve a large one by iteration.
fn by_embedding(mrp: &Mrp, nesting: &Nesting, options: &Options) -> Result<Option<SteadyState>> {
    if options.embedding != Embedding::Auto {
        if !options.is_plain() {
            return Err(Error::not_applicable(Refusal::Query, "a chosen embedding is solved in double precision")
                .with_help("`Embedding::Auto` gives closed forms and more digits"));
        }
        return mrp.steady_by_embedding(nesting, options.embedding, Operations::UNLIMITED, options);
    }
    let states = mrp.space.len();
    if !options.is_plain() || !(FEW_STATES + 1..=MAX_EMBEDDED_STATES).contains(&states) {
        return Ok(None);
    }
    for factor in [2, 8, 32] {
        for embedding in [Embedding::E0, Embedding::E3] {
            match mrp.steady_by_embedding(nesting, embedding, elimination_limit(states, factor), options) {
                Ok(None) => {}
                Err(error) if error.kind() == ErrorKind::Limit => {}
                outcome => return outcome,
            }
        }
    }
    Ok(None)
}
