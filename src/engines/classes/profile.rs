//! The laws that state classes can treat, in the form in which they use them.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::net::{Law, LawId, MarkingId, Reachability, Situation, Stage, Timer};
use crate::number::Rational;
use crate::symbolic::Curve;
use crate::{Error, Refusal, Result};

/// A fixed or piecewise expolynomial law. Profiles compare by the number of their law.
#[derive(Debug)]
pub(super) struct Profile {
    pub(super) law: LawId,
    /// The longest possible delay.
    pub(super) end: Option<Rational>,
    /// `None` for a fixed delay.
    pub(super) spread: Option<Spread>,
}

#[derive(Debug)]
pub(super) struct Spread {
    pub(super) density: Curve,
    pub(super) survival: Curve,
}

impl Profile {
    /// A bound on the mean time left at any age.
    pub(super) fn longest_mean_residual(&self, unit: &Rational) -> Rational {
        let (None, Some(Spread { survival, .. })) = (&self.end, &self.spread) else {
            return self.end.clone().unwrap_or_default();
        };
        // The mean left at age a is beyond(a) / survival(a), and it tends to a limit, so doubling ends.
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

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        self.law == other.law
    }
}

impl Eq for Profile {}

impl Ord for Profile {
    fn cmp(&self, other: &Self) -> Ordering {
        self.law.cmp(&other.law)
    }
}

impl PartialOrd for Profile {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Profile {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.law.hash(state);
    }
}

#[derive(Default)]
pub(super) struct Profiles(FxHashMap<LawId, Arc<Profile>>);

impl Profiles {
    /// The timers of a situation with their profiles, or why state classes cannot treat one of them.
    pub(super) fn of(&mut self, graph: &Reachability, situation: &Situation) -> Result<Vec<(Timer, Arc<Profile>)>> {
        let takes_time = graph.choices(situation)?.is_empty();
        let mut timers = Vec::with_capacity(situation.timers.len());
        for timer in &situation.timers {
            if timer.stage == Stage::Interrupted {
                return Err(refusal(graph, situation.marking, timer, "its discrete `prs` timer loses part of a step"));
            }
            let law = if takes_time { running_law(graph, situation.marking, timer)? } else { timer.law };
            if !graph.law(law).is_stalled() {
                let timer = Timer { law, ..*timer };
                timers.push((timer, self.profile(graph, &timer)?));
            }
        }
        Ok(timers)
    }

    fn profile(&mut self, graph: &Reachability, timer: &Timer) -> Result<Arc<Profile>> {
        if let Some(known) = self.0.get(&timer.law) {
            return Ok(Arc::clone(known));
        }
        let (end, spread) = match graph.law(timer.law) {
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
                (end, Some(Spread { survival: density.survival(), density }))
            }
        };
        let profile = Arc::new(Profile { law: timer.law, end, spread });
        self.0.insert(timer.law, Arc::clone(&profile));
        Ok(profile)
    }
}

/// The law by which a timer runs in a marking that takes time. It must run, and at one pace all its life.
fn running_law(graph: &Reachability, marking: MarkingId, timer: &Timer) -> Result<LawId> {
    let rule = &graph.net().rules[timer.transition];
    let refusal = |what: &str| Err(refusal(graph, marking, timer, what));
    match graph.law_in(marking, timer.transition) {
        None => refusal("its `prs` timer pauses"),
        Some(current) if current == timer.law || !rule.delay.follows_marking() => Ok(timer.law),
        Some(current) if timer.stage == Stage::Fresh && graph.law(current).starts_like(graph.law(timer.law)) => {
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
