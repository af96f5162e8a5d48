//! Which kind of process a net defines, and which methods apply to it.

use super::limits::{Limits, ROUNDS};
use super::parts::Decomposition;
use super::plan::BOUNDED_BY_TIMING;
use super::solve::pose;
use super::survey::Survey;
use super::unbounded::{OpenNet, Stability};
use super::walk::{is_obstacle, solve_finite};
use crate::engines::classes::process_of;
use crate::engines::engine::Assessment;
use crate::engines::problem::{Problem, Query};
use crate::net::Family;
use crate::net::Net;
use crate::number::Accuracy;
use crate::solution::{Check, Method, Options, Process, Scenario, Synchrony, Verdict};
use crate::statespace::TimerLimit;
use crate::{Error, ErrorKind, Refusal, Result};

/// A round allows only a quarter of what it does in an analysis, since a small net is solved in far less than the time of
/// the first.
const SHARE: usize = 4;

impl Net {
    /// Classifies the net, and tells which methods are likely to finish its steady state.
    ///
    /// Once one method is known to apply, the others are followed only about as far. One that is still undecided then
    /// has an error with the reason [`Refusal::Undecided`]. After [`Options::max_states`], each is followed up to that limit.
    ///
    /// ```
    /// use regenet::{Net, Options, Process};
    ///
    /// let net = Net::parse("place up = 1 transition fail: up -> ~ exp(1)")?;
    /// assert_eq!(net.check(&Options::new())?.process(), Process::Markov);
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a firing is invalid or time cannot pass, since no method applies then.
    pub fn check(&self, options: &Options) -> Result<Check> {
        options.run(|options| {
            let scenario = Scenario::default();
            let options = Options {
                seeks_confusion: may_have_confusion(&pose(Query::Steady, self, &scenario, options)?),
                ..options.clone()
            };
            let problem = pose(Query::Steady, self, &scenario, &options)?;
            let Some(open) = OpenNet::of(&problem, &solve_finite) else {
                return check(pose(Query::Steady, self, &scenario, &options)?);
            };
            if open.may_be_bounded()
                && let Ok(whole) =
                    check(pose(Query::Steady, self, &scenario, &options.clone().max_states(BOUNDED_BY_TIMING.classes))?)
                && whole.markings.is_some()
            {
                return check(pose(Query::Steady, self, &scenario, &options)?);
            }
            let (sample, [unbounded, counters], stability) = (open.sample(), open.place_names(), open.stability());
            let mut found = check(pose(Query::Steady, &sample, &scenario, &options)?)?;
            for (method, verdict) in found.methods.iter_mut().filter(|_| !unbounded.is_empty()) {
                match (&stability, verdict.as_mut()) {
                    (Stability::Unstable(error), Ok(_)) if *method != Method::Laplace => *verdict = Err(error.clone()),
                    // Only the methods on a state space can do without a cut.
                    (_, Ok(own)) if matches!(method, Method::Classes | Method::Pdpn) || unbounded.len() > 1 => {
                        own.accuracy = own.accuracy.max(Accuracy::Estimated)
                    }
                    _ => {}
                }
            }
            let is_stable = match stability {
                Stability::Draining => Some(true),
                Stability::Unstable(_) => Some(false),
                Stability::Unknown => None,
            };
            Ok(Check {
                markings: found.markings.filter(|_| unbounded.is_empty()),
                unbounded,
                counters,
                is_stable,
                ..found
            })
        })
    }
}

/// Ties are looked at only where a clock could serve, and only immediate, fixed and discrete delays can tie.
fn may_have_confusion(problem: &Problem<'_>) -> bool {
    let may_tie = problem.net().rules.iter().any(|rule| !rule.delay.has_continuous_phases());
    may_tie && (problem.may_keep_to_clock() || !problem.has_general_rules())
}

fn is_exponential(net: &Net) -> bool {
    net.rules.iter().all(|rule| rule.delay.is_exponential() || rule.is_immediate())
}

/// The limits of each round. The work of state classes always has one, so that a check ends within seconds.
fn rounds(problem: &Problem<'_>) -> Vec<Limits> {
    let mut rounds: Vec<Limits> = ROUNDS.into_iter().map(|scale| Limits::share(scale, SHARE)).collect();
    let (first, last) = (rounds[0], Limits { work: rounds[rounds.len() - 1].work, ..Limits::NONE });
    if problem.options().is_max_states_chosen {
        return vec![last];
    }
    if is_exponential(problem.net()) {
        // Such a chain has only the markings, so nothing is smaller.
        return vec![Limits { states: usize::MAX, ..first }];
    }
    rounds.push(last);
    rounds
}

fn check(mut problem: Problem<'_>) -> Result<Check> {
    // The method `laplace` has no long run, so it is asked about transients instead.
    let (mut survey, mut over_time) =
        (Survey::new(|method| method != Method::Laplace), Survey::new(|method| method == Method::Laplace));
    let (mut reached, parts) = (Limits::NONE, Decomposition::of(&problem));
    for (round, limits) in rounds(&problem).into_iter().enumerate() {
        // If state classes apply, the other methods keep the limits of the round before.
        survey.extend_some(&problem, limits, |method| method == Method::Classes);
        if round == 0 || !survey.verdict(Method::Classes).is_some_and(Result::is_ok) {
            survey.extend_some(&problem, limits, |method| method != Method::Classes);
            reached = limits;
        }
        if let Some(Err(fault)) = survey.verdict(Method::Classes)
            && !is_obstacle(fault)
            && fault.kind() != ErrorKind::NotConverged
        {
            return Err(fault.clone());
        }
        // The Galerkin method applies to most nets, and must not hide that a closed form is within reach.
        let has_better = survey.applying().any(|(method, _)| !matches!(method, Method::Galerkin | Method::Simulation));
        if has_better || parts.as_ref().is_some_and(Decomposition::is_large) || !survey.has_undecided() {
            break;
        }
    }
    problem.query = Query::Transient;
    over_time.extend(&problem, reached);
    for (method, verdict) in over_time.0 {
        let position = survey.0.iter().position(|row| row.0 == Method::Phases).unwrap_or(0);
        survey.0.insert(
            position,
            (method, verdict.map(|own| Assessment { remark: Some("for transients".to_owned()), ..own })),
        );
    }

    let (process, markings) = classify(&problem, &survey, reached)?;
    let clock = survey.verdict(Method::Pdpn);
    let synchrony = match clock {
        Some(Ok(assessment)) => assessment.synchrony,
        Some(Err(error)) if error.refusal() == Some(Refusal::Asynchronous) => Some(Synchrony::Asynchronous),
        _ => None,
    };
    let has_discrete_delays = problem.net().rules.iter().any(|rule| rule.delay.is_discrete());
    Ok(Check {
        unbounded: Vec::new(),
        counters: Vec::new(),
        is_stable: Some(true),
        parts: parts.map_or(1, |parts| parts.count()),
        process,
        markings,
        synchrony: synchrony.filter(|_| has_discrete_delays),
        warnings: clock.and_then(|clock| clock.as_ref().ok()).map(|clock| clock.confusions.clone()).unwrap_or_default(),
        methods: survey.0.into_iter().map(|(method, verdict)| (method, published(verdict))).collect(),
    })
}

fn published(verdict: Result<Assessment>) -> Result<Verdict> {
    let explain = |error: Error| match error.refusal() {
        Some(Refusal::Undecided) => error.with_help("the check stopped here, and the method may apply all the same"),
        _ => error,
    };
    verdict.map(|assessment| Verdict { accuracy: assessment.accuracy, remark: assessment.remark }).map_err(explain)
}

/// The family of the process and its number of markings, from the best source that is within the limits.
fn classify(problem: &Problem<'_>, survey: &Survey, limits: Limits) -> Result<(Process, Option<usize>)> {
    if let Some((process, markings)) = survey.applying().find_map(|(_, own)| Some((own.process?, own.markings))) {
        return Ok((process, markings));
    }
    let (net, markings) = (problem.net(), survey.applying().find_map(|(_, own)| own.markings));
    if is_exponential(net) {
        return Ok((Process::Markov, markings));
    }
    // The graph puts continuous delays in place of discrete ones and so misses their ties. But if no timer outlasts a
    // firing, none outlasts a tie either.
    let has_ties = net.rules.iter().any(|rule| rule.delay.is_discrete() && rule.delay.family != Family::Const);
    match process_of(net, &limits.apply(problem.options())) {
        Ok((Process::SemiMarkov, _)) if has_ties => return Ok((Process::SemiMarkov, markings)),
        Ok((process, markings)) if !has_ties => return Ok((process, Some(markings))),
        Err(fault) if !is_obstacle(&fault) && !has_ties && !survey.has_analytic_method() => return Err(fault),
        _ => {}
    }
    // States know nothing of the firings that phase-type timers outlast, so they tell more only without those.
    let has_phases = net.rules.iter().any(|rule| rule.delay.has_continuous_phases() && !rule.delay.is_exponential());
    let process = match problem.explored(TimerLimit::Several) {
        Some(mrp) if !has_phases => mrp.process(),
        Some(_) => Process::Regenerative,
        None if survey.has_analytic_method() => Process::Regenerative,
        None => Process::General,
    };
    Ok((process, markings))
}
