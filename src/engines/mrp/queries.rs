//! The parts of the [`Engine`](crate::engines::engine::Engine) interface that all methods on a state space share.

use super::process::Mrp;
use crate::engines::engine::{Assessment, Solution};
use crate::engines::mrp::steady::direct::FEW_STATES;
use crate::engines::mrp::subordinated::exact::closed_law;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::number::Accuracy;
use crate::solution::{Method, Transient};
use crate::{Error, Refusal, Result};

/// From the long run, these methods list no markings. So `auto` leaves the transients of a user to the others.
pub(crate) fn require_start(problem: &Problem<'_>) -> Result<()> {
    let is_wanted = problem.request.passage.is_some() || problem.options().method != Method::Auto;
    let is_served = match problem.query {
        _ if !problem.starts_in_long_run() => true,
        Query::Passage | Query::Transient | Query::ClosedForm { .. } => is_wanted,
        _ => false,
    };
    is_served
        .then_some(())
        .ok_or_else(|| Error::not_applicable(Refusal::Query, "this method cannot start from equilibrium"))
}

/// Only the activity cycles of the long run allow for the speed of a general timer.
pub(crate) fn require_no_speeds(problem: &Problem<'_>) -> Result<()> {
    problem.net().rules.iter().find(|rule| rule.has_general_speed()).map_or(Ok(()), |rule| {
        let message = format!(
            "`{}` has a speed, with which this method gives only the steady state and the moments of a passage, for one timer at a time",
            rule.name
        );
        Err(Error::not_applicable(Refusal::InterruptedTimer, message).at(&rule.span))
    })
}

/// The nesting of the timers, or why the query cannot be answered without one.
pub(crate) fn nesting_for<'a>(mrp: &'a Mrp, problem: &Problem<'_>) -> Result<&'a Nesting> {
    if !matches!(problem.query, Query::Steady | Query::Passage) {
        require_no_speeds(problem)?;
    }
    if let Query::Marginal(transition) = problem.query
        && problem.net().rules[transition].has_servers_or_speed()
    {
        let message = "this method gives the time left only on a transition with one server and no speed";
        return Err(Error::not_applicable(Refusal::ConcurrentTimers, message));
    }
    mrp.nested(match problem.query {
        Query::Kernels => "kernels",
        Query::Marginal(_) => "age densities",
        Query::SteadyFormulas | Query::KernelFormulas { .. } => "formula",
        _ if problem.is_exact() => "closed form",
        Query::Steady | Query::Passage => "embedded chain",
        Query::Transient | Query::ClosedForm { .. } => "transform",
    })
}

/// For a method that would answer with [`solve`]. `over_time` names its own solver of transients.
pub(crate) fn assess(mrp: &Mrp, problem: &Problem<'_>, over_time: &'static str) -> Result<Assessment> {
    let (nesting, laws) = (nesting_for(mrp, problem)?, &mrp.space.laws);
    let general_laws = || nesting.stacks[1..].iter().map(|stack| &laws[stack.law]);
    let is_over_time = matches!(problem.query, Query::Transient | Query::ClosedForm { .. });
    if !is_over_time && !general_laws().all(|law| law.has_mean()) {
        return Err(Error::not_applicable(Refusal::Delay, "a delay has no mean, which the long run needs"));
    }
    let has_closed_laws = mrp.space.has_clock() || general_laws().all(|law| closed_law(law).is_some());
    if problem.is_exact() && !has_closed_laws {
        return Err(Error::not_applicable(Refusal::NoClosedForm, "a closed form needs fixed or expolynomial delays"));
    }
    let is_cheap = has_closed_laws && mrp.space.len() <= FEW_STATES && !mrp.space.net.has_repeats();
    let may_be_exact = problem.is_exact() || problem.query != Query::Transient && is_cheap;
    let algorithm = if problem.query == Query::Transient { over_time } else { "activity cycles" };
    let is_nested = nesting.stacks.iter().any(|stack| stack.depth > 1);
    Ok(Assessment {
        remark: is_nested.then(|| "with timers nested in the pauses of a dominant one".to_owned()),
        markings: Some(mrp.markings()),
        ..Assessment::new(algorithm, if may_be_exact { Accuracy::Exact } else { Accuracy::Estimated })
    })
}

/// Answers any query from the activity cycles. Only the solver of transients in doubles is a method's own.
pub(crate) fn solve(
    mrp: &Mrp,
    problem: &Problem<'_>,
    in_doubles: impl Fn(&Mrp, &Nesting, &Request<'_>) -> Result<Transient>,
) -> Result<Solution> {
    let (nesting, request, options) = (nesting_for(mrp, problem)?, &problem.request, problem.options());
    match problem.query {
        Query::Steady => mrp.steady(nesting, options).map(Solution::Steady),
        Query::Transient | Query::ClosedForm { .. } => {
            let over_time = |mrp: &Mrp, request: &Request<'_>| match (problem.query, mrp.nested("transform")?) {
                (Query::ClosedForm { values }, _) => mrp.closed_form(request, &options.clone().arithmetic(values)),
                (_, nesting) => mrp.transient(nesting, request, || in_doubles(mrp, nesting, request)),
            };
            match problem.starts_in_long_run() {
                true => mrp.transient_from_long_run(request, problem.query != Query::Transient, over_time),
                false => over_time(mrp, request),
            }
            .map(Solution::Transient)
        }
        Query::Passage => mrp.passage(options).map(Solution::Passage),
        Query::Kernels => mrp.kernels(options).map(Solution::Kernels),
        Query::Marginal(transition) => mrp.marginal(transition, options).map(Solution::Marginal),
        Query::SteadyFormulas => {
            mrp.symbolic_steady(problem.net().symbolic_parameters()?, options).map(Solution::SteadyFormulas)
        }
        Query::KernelFormulas { transformed } => mrp
            .symbolic_kernels(problem.net().symbolic_parameters()?, transformed, options)
            .map(Solution::KernelFormulas),
    }
}
