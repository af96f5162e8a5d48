//! The parts of the [`Engine`](crate::engines::engine::Engine) interface that all methods on a state space share.

use super::process::Mrp;
use crate::engines::engine::{Assessment, Solution};
use crate::engines::mrp::steady::direct::FEW_STATES;
use crate::engines::mrp::subordinated::exact::closed_law;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::number::Accuracy;
use crate::solution::Transient;
use crate::{Error, Refusal, Result};

/// The states know nothing of the ages that timers have in equilibrium.
pub(crate) fn require_initial_start(problem: &Problem<'_>) -> Result<()> {
    let refusal = || Error::not_applicable(Refusal::Query, "this method cannot start from equilibrium");
    problem.request.shock.is_none().then_some(()).ok_or_else(refusal)
}

/// Only the activity cycles of the long run allow for the speed of a general timer.
pub(crate) fn require_no_speeds(problem: &Problem<'_>) -> Result<()> {
    problem.net().rules.iter().find(|rule| rule.has_general_speed()).map_or(Ok(()), |rule| {
        let message = format!(
            "`{}` has a speed, with which this method gives only the steady state of one timer at a time",
            rule.name
        );
        Err(Error::not_applicable(Refusal::InterruptedTimer, message).at(&rule.span))
    })
}

/// The nesting of the timers, or why the query cannot be answered without one.
pub(crate) fn nesting_for<'a>(mrp: &'a Mrp, problem: &Problem<'_>) -> Result<&'a Nesting> {
    if problem.query != Query::Steady {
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
        Query::Steady => "embedded chain",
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
    let may_be_exact =
        problem.is_exact() || problem.query != Query::Transient && has_closed_laws && mrp.space.len() <= FEW_STATES;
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
    in_doubles: impl Fn(&Nesting, &Request<'_>) -> Result<Transient>,
) -> Result<Solution> {
    let (nesting, request, options) = (nesting_for(mrp, problem)?, &problem.request, problem.options());
    match problem.query {
        Query::Steady => mrp.steady(nesting, options).map(Solution::Steady),
        Query::Transient => mrp.transient(nesting, request, || in_doubles(nesting, request)).map(Solution::Transient),
        Query::ClosedForm { values } => {
            mrp.closed_form(request, &options.clone().arithmetic(values)).map(Solution::Transient)
        }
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
