//! The delays that state classes can treat: deterministic ones and those with a piecewise expolynomial density
//! (Horváth, Paolieri and Vicario, section 2.1), on timers that neither pause nor change their rates.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::net::{InstantState, Law, LawId, MarkingId, Reachability, Timer, TimerStatus};
use crate::number::Rational;
use crate::symbolic::Curve;
use crate::{Error, Refusal, Result};

/// A deterministic or piecewise expolynomial law. Equal laws have equal numbers, so only those are compared.
#[derive(Debug)]
pub(super) struct ExactLaw {
    pub(super) id: LawId,
    /// The longest possible delay.
    pub(super) end: Option<Rational>,
    /// `None` for a fixed delay.
    pub(super) continuous: Option<ContinuousLaw>,
}

#[derive(Debug)]
pub(super) struct ContinuousLaw {
    pub(super) density: Curve,
    pub(super) survival: Curve,
}

impl ExactLaw {
    /// A bound on the mean time left at any age.
    pub(super) fn longest_mean_residual(&self, unit: &Rational) -> Rational {
        let (None, Some(ContinuousLaw { survival, .. })) = (&self.end, &self.continuous) else {
            return self.end.clone().unwrap_or_default();
        };
        // The mean residual life at age a is the integral of the survival function beyond a, over its value at a. For an
        // expolynomial that tends to a finite limit, so the doubling ends.
        let shortfall = survival.survival().times_constant(&(-1).into());
        let holds = |bound: &Rational| {
            let margin = survival.times_constant(&bound.clone().into()).plus(&shortfall);
            margin.segments().iter().all(|segment| segment.negative_point().is_none())
        };
        let mut bound = power_of_two_near(-shortfall.evaluate(&Rational::ZERO).to_f64(), unit);
        while !holds(&bound) {
            bound = bound * Rational::from(2);
        }
        bound
    }
}

/// The unit times a power of two. Such times have a common divisor that is not tiny, which keeps the zones few.
pub(super) fn power_of_two_near(value: f64, unit: &Rational) -> Rational {
    Rational::from_f64((value / unit.to_f64()).clamp(1e-300, 1e300).log2().round().exp2()).unwrap_or(Rational::ONE)
        * unit
}

impl PartialEq for ExactLaw {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for ExactLaw {}

impl Ord for ExactLaw {
    fn cmp(&self, other: &Self) -> Ordering {
        self.id.cmp(&other.id)
    }
}

impl PartialOrd for ExactLaw {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for ExactLaw {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// The laws that have been met.
#[derive(Default)]
pub(super) struct ExactLaws(FxHashMap<LawId, Arc<ExactLaw>>);

impl ExactLaws {
    /// The timers of a state with their laws, or why state classes cannot treat one of them.
    pub(super) fn of(
        &mut self,
        graph: &Reachability,
        instant_state: &InstantState,
    ) -> Result<Vec<(Timer, Arc<ExactLaw>)>> {
        let takes_time = graph.choices(instant_state)?.is_empty();
        let mut timers = Vec::with_capacity(instant_state.timers.len());
        for timer in &instant_state.timers {
            if timer.stage == TimerStatus::Interrupted {
                return Err(refusal(
                    graph,
                    instant_state.marking,
                    timer,
                    "its discrete `prs` timer loses part of a step",
                ));
            }
            let law = if takes_time { running_law(graph, instant_state.marking, timer)? } else { timer.law };
            if !graph.law(law).is_stalled() {
                let timer = Timer { law, ..*timer };
                timers.push((timer, self.exact_law(graph, &timer)?));
            }
        }
        Ok(timers)
    }

    fn exact_law(&mut self, graph: &Reachability, timer: &Timer) -> Result<Arc<ExactLaw>> {
        if let Some(known) = self.0.get(&timer.law) {
            return Ok(Arc::clone(known));
        }
        let (end, continuous) = match graph.law(timer.law) {
            Law::Fixed(duration) => (Some(duration.clone()), None),
            law => {
                let rule = &graph.net().rules[timer.transition];
                let density = law.expolynomial_density().ok_or_else(|| {
                    let message = format!(
                        "state classes need fixed or expolynomial delays, but the `{}` of `{}` is neither",
                        rule.delay.family, rule.name
                    );
                    Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span)
                })?;
                let end = density.segments().last().and_then(|last| last.end().cloned());
                (end, Some(ContinuousLaw { survival: density.survival(), density }))
            }
        };
        let law = Arc::new(ExactLaw { id: timer.law, end, continuous });
        self.0.insert(timer.law, Arc::clone(&law));
        Ok(law)
    }
}

/// The law by which a timer runs in a tangible marking. It must not pause, and must keep one law for all its life.
fn running_law(graph: &Reachability, marking: MarkingId, timer: &Timer) -> Result<LawId> {
    let rule = &graph.net().rules[timer.transition];
    let refusal = |what: &str| Err(refusal(graph, marking, timer, what));
    match graph.law_in(marking, timer.transition) {
        None => refusal("its `prs` timer pauses"),
        Some(_) if !graph.speed(marking, timer.transition).is_one() => refusal("its timer has a speed other than 1"),
        Some(current) if current == timer.law || !rule.delay.follows_marking() => Ok(timer.law),
        Some(current) if timer.stage == TimerStatus::Fresh && graph.law(current).starts_like(graph.law(timer.law)) => {
            Ok(current)
        }
        Some(_) => refusal("the rates of its running timer change"),
    }
}

fn refusal(graph: &Reachability, marking: MarkingId, timer: &Timer, what: &str) -> Error {
    let rule = &graph.net().rules[timer.transition];
    let message = format!("state classes cannot treat `{}`: {what} in marking {}", rule.name, graph.marking(marking));
    Error::not_applicable(Refusal::InterruptedTimer, message).at(&rule.span)
}
