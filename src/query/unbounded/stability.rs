//! Whether the unbounded places come back from any height, by the criterion of Foster: while one is very full, it must
//! lose more tokens than it gains. That *drift* is a throughput of the net in which the place is held at one count.

use super::open_net::OpenNet;
use crate::engines::engine::Solution;
use crate::engines::problem::Query;
use crate::markov::closed_classes;
use crate::net::{Asymptote, Cap, Law, Net, Reachability, Reward, Term, TransitionId, TransitionRule};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{Arithmetic, Method, Options, Scenario};
use crate::{Error, Refusal};

/// The count that stands for a very full place if the net repeats in it, and the one if it does not.
const VERY_FULL: u32 = 1 << 16;
const FULLEST: u32 = 1 << 30;
/// Where the net depends on the count in a way that is no polynomial, the drift must have one sign at so many counts in a row.
const IRREGULAR_COUNTS: u32 = 6;
/// A drift that was not found in the limit, or was found under a cut, must be this share of the turnover to have a sign.
const CLEAR_DRIFT: f64 = 0.01;
/// The share of the turnover beyond which a drift is plain.
const FAST_DRAIN: f64 = -0.9;
/// The most markings of the net with a very full place.
const MAX_MARKINGS: usize = 20_000;
/// A place takes about this many times its turnover over its drift to reach its bulk.
const BULK: f64 = 4.0;
/// The other unbounded places are cut so that they make about this many markings.
const OTHER_MARKINGS: f64 = 300.0;
/// A transition with more servers has too many timers at a very full place.
const MAX_TIMERS: u32 = 64;

/// The tokens that a place gains in a unit of time, and those that come or go.
struct Drift {
    mean: Real,
    turnover: f64,
}

impl Drift {
    /// From -1 to 1.
    fn share(&self) -> f64 {
        self.mean.to_f64() / self.turnover
    }
}

/// The greatest drift in any marking, if only exponential firings change the place and it drains fast in each. That needs no
/// steady state, which the huge rates of a very full place would make costly.
fn plain_drift(net: &Net, changes: &[(TransitionId, Rational)]) -> Option<Drift> {
    let mut graph = Reachability::new(net, MAX_MARKINGS + 1);
    graph.intern(&net.initial).ok()?;
    let (rows, mut worst) = (graph.close_ignoring_time(MAX_MARKINGS)?, None::<Drift>);
    for marking in 0..rows.len() {
        let mut terms = Vec::new();
        for (transition, change) in changes {
            match graph.law_in(marking, *transition).map(|law| graph.law(law)) {
                Some(Law::Exponential(rate)) => terms.push(rate * change),
                Some(_) => return None,
                None => {}
            }
        }
        let turnover = terms.iter().map(|term| term.to_f64().abs()).sum();
        let drift = Some(Drift { turnover, mean: terms.into_iter().sum::<Rational>().into() })
            .filter(|own| own.share() < FAST_DRAIN)?;
        worst = worst.into_iter().chain([drift]).max_by(|a, b| a.share().total_cmp(&b.share()));
    }
    worst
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

    /// The greatest drift of a place at a count.
    fn drift(&self, full: Cap) -> Option<Drift> {
        self.drifts(full)?.into_iter().max_by(|a, b| a.share().total_cmp(&b.share()))
    }

    /// The net from a marking of each of its closed classes, if it has several. However unlikely one is, it must drain.
    fn ends(&self, net: Net, (place, count): Cap) -> Vec<Net> {
        let mut graph = Reachability::new(&net, MAX_MARKINGS + 1);
        for tokens in &self.growth.markings {
            let others = |other: usize| if self.places.contains(&other) { net.initial[other] } else { tokens[other] };
            let count = |other: usize| if other == place { count } else { others(other) };
            let is_plain = self.places.iter().all(|other| *other == place || tokens[*other] == net.initial[*other]);
            _ = is_plain.then(|| graph.intern(&Vec::from_iter((0..tokens.len()).map(count))));
        }
        let classes = graph.close_ignoring_time(MAX_MARKINGS).map(|rows| closed_classes(&rows)).unwrap_or_default();
        let from = |class: &Vec<usize>| Net { initial: graph.tokens(class[0]).clone(), ..net.clone() };
        if classes.len() > 1 { classes.iter().map(from).collect() } else { vec![net] }
    }

    /// The mean change of a place per unit of time while it holds this count, for each end of the net in which it changes.
    /// `None` if that is out of reach.
    fn drifts(&self, (place, count): Cap) -> Option<Vec<Drift>> {
        let runs_many_timers = |rule: &TransitionRule| {
            rule.has_memory() && rule.servers > MAX_TIMERS && rule.inputs.iter().any(|arc| arc.0 == place)
        };
        (!self.net.rules.iter().any(runs_many_timers)).then_some(())?;
        let mut changes = Vec::new();
        for transition in 0..self.net.rules.len() {
            match self.changes_at(transition, (place, count))[..] {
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
        if let Some(drift) = plain_drift(&net, &changes) {
            return Some(vec![drift]);
        }
        let usual = Options::new();
        let options = Options {
            budget: self.options().budget.clone(),
            marking_limit: 0,
            max_terms: usual.max_terms / 30,
            ..usual
        };
        let options = options.arithmetic(Arithmetic::Numeric).max_states(MAX_MARKINGS).method(Method::Auto);
        let of_end = |net: Net| {
            let Ok(Solution::Steady(steady)) = self.solve_finite(Query::Steady, &net, &Scenario::default(), &options)
            else {
                return None;
            };
            let rates: Vec<Real> = steady
                .measures
                .into_iter()
                .map(|rate| rate.ok().map(|rate| rate.into_real()))
                .collect::<Option<_>>()?;
            let terms: Vec<Real> = rates.iter().zip(&changes).map(|(rate, (_, change))| rate.scaled(change)).collect();
            let has_changes = rates.iter().any(|rate| rate.sign().is_some_and(|sign| sign.is_gt()));
            let turnover = terms.iter().map(|term| term.to_f64().abs()).sum();
            Some(has_changes.then(|| Drift { turnover, mean: terms.into_iter().sum() }))
        };
        let drifts: Vec<Option<Drift>> =
            self.ends(net, (place, count)).into_iter().map(of_end).collect::<Option<_>>()?;
        Some(drifts.into_iter().flatten().collect())
    }

    /// The drift of a place in the limit, if it has a sign or is known to be 0.
    fn final_drift(&self, place: usize) -> Option<Drift> {
        let Asymptote { from, degree } = self.asymptote(place);
        let at = |count: u32| self.drift((place, from.saturating_add(count).min(u32::MAX / 2)));
        if degree == Some(0) {
            return at(VERY_FULL);
        }
        let counts = FULLEST..FULLEST + if degree.is_some() { 1 } else { IRREGULAR_COUNTS };
        let mut drifts: Vec<Drift> = counts.map(at).collect::<Option<_>>()?;
        let is_clear = |sign: f64| drifts.iter().all(|own| sign * own.share() > CLEAR_DRIFT);
        (is_clear(1.0) || is_clear(-1.0)).then(|| drifts.remove(0))
    }

    pub(in crate::query) fn stability(&self) -> Stability {
        let (mut verdict, is_alone) = (Stability::Draining, self.places.len() == 1);
        for place in self.places.iter().copied() {
            match self.final_drift(place) {
                Some(drift) if drift.mean.sign().is_some_and(|sign| sign.is_lt()) => {
                    verdict = if is_alone || drift.share() < -CLEAR_DRIFT { verdict } else { Stability::Unknown };
                }
                // A place that grows only with others may be tied to them by an invariant, which leaves it no drift of its own.
                Some(drift) if is_alone || self.growth.alone.contains(&place) || drift.share() > CLEAR_DRIFT => {
                    return Stability::Unstable(self.unstable(place, &drift.mean));
                }
                _ => verdict = Stability::Unknown,
            }
        }
        verdict
    }

    /// Whether a place gains tokens at a rate that grows faster than its count, so that it can become infinite in a finite time.
    pub(super) fn explodes(&self, place: usize) -> bool {
        let per_token = |count: u32| Some(self.drift((place, count))?.mean.to_f64() / f64::from(count));
        per_token(VERY_FULL).zip(per_token(FULLEST)).is_some_and(|(low, high)| low > 0.0 && high > 16.0 * low)
    }

    /// The count that a cut must pass. Where rates grow with the count, the place may be drawn to a second peak far above
    /// the first, so its drift is tried at many counts.
    pub(super) fn least_cut(&self, place: usize) -> u32 {
        let own = self.asymptote(place);
        let counts = std::iter::successors(Some(VERY_FULL / 2), |count| Some(count * 2 / 3))
            .take_while(|count| *count > own.from.max(8));
        let rises = |count: &u32| self.drift((place, *count)).is_some_and(|drift| drift.mean.to_f64() > 0.0);
        let is_simple = own.degree.is_some_and(|degree| degree <= 1);
        let peak = counts.filter(|_| !is_simple).find(rises).map_or(own.from, |count| count * 3 / 2);
        // An unlikely end in which the place drains slowly would hide behind a likely one.
        let ends = self.drifts((place, own.from.saturating_add(VERY_FULL))).filter(|ends| ends.len() > 1);
        let bulk = ends.iter().flatten().map(|drift| (-BULK / drift.share()) as u32).max().unwrap_or(0);
        peak.max(bulk)
    }
}
