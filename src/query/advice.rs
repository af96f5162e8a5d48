//! The error of a query that no engine has solved: why, and what applies instead.
//!
//! A method or an option is advised only after a short survey has found that it applies to this net.

use super::limits::Limits;
use super::plan::{Candidate, OPEN};
use super::survey::Survey;
use super::walk::Failure;
use crate::engines::problem::{Problem, Query};
use crate::engines::request::Request;
use crate::net::Net;
use crate::solution::{Arithmetic, Method, Options};
use crate::{Error, ErrorKind, Refusal};

/// The limits of the survey, which keep it to some hundredths of a second.
const GLANCE: Limits = Limits::share(1, 8);
/// The fewest stages that make an Erlang delay differ from an exponential one.
const ERLANG_STAGES: u32 = 2;

/// The first failure, with the reasons of the other methods that were tried and with advice.
pub(super) fn explain(problem: &Problem<'_>, failures: &[Failure]) -> Error {
    let Some(first) = failures.first() else { return Error::invalid("no method was tried") };
    let is_of_method =
        matches!(first.error.kind(), ErrorKind::NotApplicable | ErrorKind::Limit | ErrorKind::NotConverged);
    if !is_of_method || first.candidate == OPEN || first.error.refusal() == Some(Refusal::Undefined) {
        return first.error.clone();
    }
    let survey = survey_of_others(problem, failures);
    let lines = other_reasons(failures)
        .into_iter()
        .chain(of_methods(&survey))
        .chain(of_arithmetic(problem, &first.error, &survey))
        .chain(of_erlang_delays(problem, &first.error, &survey));
    lines.fold(first.error.clone(), Error::with_more_help)
}

/// Why the other methods that `auto` tried do not apply, each reason once.
fn other_reasons(failures: &[Failure]) -> Vec<String> {
    let (mut seen, mut lines) = (Vec::new(), Vec::new());
    for Failure { candidate, error, .. } in failures {
        let is_telling = *candidate != Candidate::ExactClasses && error.refusal() != Some(Refusal::Query);
        let is_new = !seen.contains(&error.message());
        if let Some(engine) = candidate.engines().last().filter(|_| is_telling && is_new && !seen.is_empty()) {
            lines.push(format!("`{}` fails too: {}", engine.method(), error.message()));
        }
        seen.push(error.message());
    }
    lines
}

/// The methods that have not been tried, apart from those that would run an algorithm which has just failed.
fn survey_of_others(problem: &Problem<'_>, failures: &[Failure]) -> Survey {
    let is_tried = |method: Method| {
        let mut in_full = failures.iter().filter(|failure| failure.candidate != Candidate::ExactClasses);
        in_full.any(|failure| failure.candidate.engines().iter().any(|engine| engine.method() == method))
    };
    // Whether there is a closed form depends on the net, and not on the method that has looked for it.
    let lacks_closed_form = failures.iter().any(|failure| failure.error.refusal() == Some(Refusal::NoClosedForm));
    let mut survey = Survey::new(|method| !is_tried(method) && !lacks_closed_form);
    survey.extend(problem, GLANCE);
    let algorithm = |failure: &Failure| {
        let solver = failure.solver.filter(|solver| solver.method() != Method::Classes)?;
        Some(solver.assess(problem, problem.options()).ok()?.algorithm)
    };
    let failed: Vec<&str> = failures.iter().filter_map(algorithm).collect();
    survey.0.retain(|(_, verdict)| !verdict.as_ref().is_ok_and(|assessment| failed.contains(&assessment.algorithm)));
    survey
}

fn of_methods(survey: &Survey) -> Option<String> {
    let names: Vec<String> = survey.applying().map(|(method, _)| format!("`Method::{method:?}`")).collect();
    let applying = match &names[..] {
        [] => None,
        [only] => Some(format!("{only} applies")),
        [earlier @ .., last] => Some(format!("{} and {last} apply", earlier.join(", "))),
    };
    let may_be_more = survey.has_undecided() && !survey.has_analytic_method();
    match applying {
        Some(applying) if may_be_more => Some(format!("{applying}, and `Net::check` tells whether others do")),
        None if may_be_more => Some("`Net::check` tells whether other methods apply".to_owned()),
        applying => applying,
    }
}

/// The survey of a variant of the problem.
fn survey_of(
    problem: &Problem<'_>,
    query: Query,
    net: &Net,
    options: &Options,
    wanted: impl Fn(Method) -> bool,
) -> Option<Survey> {
    let request = Request::new(net, problem.request.scenario, options, problem.request.stationary).ok()?;
    let request = Request { passage: problem.request.passage, ..request };
    let mut survey = Survey::new(wanted);
    survey.extend(&Problem::new(query, request), GLANCE);
    Some(survey)
}

/// Exact numbers where floating point has run out, and numbers where there is no exact method.
fn of_arithmetic(problem: &Problem<'_>, error: &Error, survey: &Survey) -> Option<String> {
    let (net, options) = (problem.request.unstopped, problem.options());
    let is_allowed =
        |method: Method| options.method == method || options.method == Method::Auto && method != Method::Simulation;
    match (error.refusal()?, problem.query) {
        (Refusal::Rounding, Query::Steady | Query::Kernels | Query::Marginal(_)) if !problem.is_exact() => {
            let exact =
                survey_of(problem, problem.query, net, &options.clone().arithmetic(Arithmetic::Exact), is_allowed)?;
            exact.has_analytic_method().then(|| "`Arithmetic::Exact` does not round".to_owned())
        }
        // These errors say themselves what a numeric solution gives.
        (Refusal::NoClosedForm, _) => None,
        (_, Query::Steady | Query::ClosedForm { .. }) if problem.is_exact() && !survey.has_analytic_method() => {
            let query = if problem.query == Query::Steady { Query::Steady } else { Query::Transient };
            let numeric = survey_of(problem, query, net, &options.clone().arithmetic(Arithmetic::Auto), |_| true)?;
            numeric
                .applying()
                .next()
                .and(of_methods(&numeric))
                .map(|methods| format!("for a result that need not be exact, {methods}"))
        }
        _ => None,
    }
}

/// Erlang delays help if the general delays were the obstacle, and the net with them has a chain.
fn of_erlang_delays(problem: &Problem<'_>, error: &Error, survey: &Survey) -> Option<String> {
    let method = problem.options().method;
    let is_wanted = method == Method::Phases || method == Method::Auto && !survey.has_analytic_method();
    let is_of_delays = !matches!(error.refusal(), Some(Refusal::Query | Refusal::UnboundedPlace | Refusal::Rounding));
    (is_wanted && is_of_delays && !problem.net().has_repeats() && problem.has_general_rules() && !problem.is_exact())
        .then_some(())?;
    let net = problem.request.unstopped.with_erlang_delays(ERLANG_STAGES).ok()?;
    let phases = survey_of(problem, problem.query, &net, problem.options(), |method| method == Method::Phases)?;
    phases
        .has_analytic_method()
        .then(|| "`Net::with_erlang_delays` approximates each general delay with N stages".to_owned())
}
