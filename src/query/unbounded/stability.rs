//! Whether the unbounded places come back from any height, by the criterion of Foster: while one is very full, it must
//! lose more tokens than it gains. That *drift* is a throughput of the net in which the place is held at one count.

use super::open_net::OpenNet;
use crate::engines::engine::Solution;
use crate::engines::problem::Query;
use crate::net::{Cap, Net, Reward, Term, TransitionRule};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{Arithmetic, Method, Options, Scenario};
use crate::{Error, Refusal};

/// The count that stands for a very full place.
const VERY_FULL: u32 = 1 << 16;
/// The other unbounded places are cut so that they make about this many markings.
const OTHER_MARKINGS: f64 = 300.0;
/// A transition with more servers has too many timers at a very full place.
const MAX_TIMERS: u32 = 64;

/// The tokens that a place gains in a unit of time, and those that come or go.
struct Drift {
    mean: Real,
    turnover: f64,
}

pub(in crate::query) enum Stability {
    /// Every place has a negative drift. With one place, that is sufficient.
    Draining,
    Unstable(Error),
    /// Some drift could not be found.
    Unknown,
}

impl OpenNet<'_> {
    /// The error for a place whose drift is not surely negative.
    pub(super) fn unstable(&self, place: usize, drift: &Real) -> Error {
        let name = &self.net.places[place];
        let message = match drift.sign() {
            Some(sign) if sign.is_gt() => format!(
                "the net is unstable: while place `{name}` is very full, its drift is +{} tokens per unit of time",
                Quantity::new(drift.clone(), Accuracy::Estimated).to_decimal(4)
            ),
            _ => format!(
                "the net is null recurrent, or too close to that to tell: while place `{name}` is very full, its drift is 0"
            ),
        };
        Error::limit(message)
            .with_help("such a net has no steady state, but it has values over time")
            .because(Refusal::UnboundedPlace)
    }

    /// The mean change of a place per unit of time while it holds this count. `None` if that is out of reach, or if no
    /// firing changes the place in the long run.
    fn drift(&self, (place, count): Cap) -> Option<Drift> {
        let runs_many_timers = |rule: &TransitionRule| {
            rule.has_memory() && rule.servers > MAX_TIMERS && rule.inputs.iter().any(|arc| arc.0 == place)
        };
        (!self.net.rules.iter().any(runs_many_timers)).then_some(())?;
        let mut changes = Vec::new();
        for transition in 0..self.net.rules.len() {
            match self.changes(transition, place)[..] {
                [] | [0] => {}
                [change] => changes.push((transition, Rational::from(change))),
                _ => return None,
            }
        }
        let room = OTHER_MARKINGS.powf(1.0 / (self.places.len().max(2) - 1) as f64).clamp(3.0, 40.0) as u32;
        let others: Vec<Cap> = self
            .places
            .iter()
            .filter(|other| **other != place)
            .map(|other| (*other, self.asymptote(*other).from.saturating_add(room)))
            .collect();
        let rates = changes.iter().map(|(transition, _)| Reward::new(Some(*transition), Term::count(1))).collect();
        let net: Net = self.net.clamped(&others).pinned((place, count)).measuring(rates);
        let usual = Options::new();
        let options = Options {
            budget: self.options().budget.clone(),
            marking_limit: 0,
            max_terms: usual.max_terms / 30,
            ..usual
        };
        let options = options.arithmetic(Arithmetic::Numeric).max_states(20_000).method(Method::Auto);
        let Ok(Solution::Steady(steady)) = self.solve_finite(Query::Steady, &net, &Scenario::default(), &options)
        else {
            return None;
        };
        let rates: Vec<Real> =
            steady.measures.into_iter().map(|rate| rate.ok().map(|rate| rate.into_real())).collect::<Option<_>>()?;
        rates.iter().any(|rate| rate.sign().is_some_and(|sign| sign.is_gt())).then_some(())?;
        let terms: Vec<Real> = rates.iter().zip(&changes).map(|(rate, (_, change))| rate.scaled(change)).collect();
        Some(Drift { turnover: terms.iter().map(|term| term.to_f64().abs()).sum(), mean: terms.into_iter().sum() })
    }

    pub(in crate::query) fn stability(&self) -> Stability {
        let mut verdict = Stability::Draining;
        for place in self.places.iter().copied() {
            match self.drift((place, self.asymptote(place).from.saturating_add(VERY_FULL))) {
                Some(drift) if drift.mean.sign().is_some_and(|sign| sign.is_lt()) => {}
                // A place that grows only with others may be tied to them by an invariant, which leaves it no drift of its own.
                Some(drift)
                    if self.places.len() == 1
                        || self.growth.alone.contains(&place)
                        || drift.mean.to_f64() > 0.01 * drift.turnover =>
                {
                    return Stability::Unstable(self.unstable(place, &drift.mean));
                }
                _ => verdict = Stability::Unknown,
            }
        }
        verdict
    }

    /// The count that a cut must pass. Where rates grow with the count, the place may be drawn to a second peak far above
    /// the first, so its drift is tried at many counts.
    pub(super) fn least_cut(&self, place: usize) -> u32 {
        let own = self.asymptote(place);
        let counts = std::iter::successors(Some(VERY_FULL / 2), |count| Some(count * 2 / 3))
            .take_while(|count| *count > own.from.max(8));
        let rises = |count: &u32| self.drift((place, *count)).is_some_and(|drift| drift.mean.to_f64() > 0.0);
        let is_simple = own.degree.is_some_and(|degree| degree <= 1);
        counts.filter(|_| !is_simple).find(rises).map_or(own.from, |count| count * 3 / 2)
    }
}
