//! What an inversion at high precision must know of a transient beforehand: where its kinks are, how fast its parts
//! grow, and how fast it can oscillate.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use super::delay_transform::{DelayTransform, Onset, onsets};
use super::lifetime::Lifetime;
use super::mixture::{Rule, mixture};
use super::nesting::{Context, Nesting};
use crate::Result;
use crate::markov::Partition;
use crate::net::Law;
use crate::number::{Approximate, Magnitude, Rational, Scalar, Wide};
use crate::statespace::StateSpace;

/// A transform is not split into more parts than this.
const MAX_SHIFTS: usize = 2_000;
/// A stay this many times longer than a delay wipes out its kinks.
const SMOOTHING: f64 = 64.0;
/// The shorter series passes this many harmonics of the breakpoints' unit, and the longer twice as many.
const HARMONICS: f64 = 1.75;

pub(crate) struct Singularities<'a> {
    pub(crate) space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    pub(crate) horizon: Rational,
    /// About the shortest time in which something happens.
    pub(crate) shortest_time: f64,
}

impl<'a> Singularities<'a> {
    pub(crate) fn contexts(&self) -> impl Iterator<Item = (&'a Context, &'a Law)> {
        self.nesting.contexts[1..].iter().map(|context| (context, &self.space.laws[context.law]))
    }

    fn breakpoints(&self, law: &Law) -> impl Iterator<Item = Rational> {
        onsets(law).into_iter().map(|onset| onset.0).filter(|point| point.is_positive() && *point <= self.horizon)
    }

    /// The greatest time that divides the breakpoints of these contexts. Without any, it lies beyond the horizon.
    pub(crate) fn unit(&self, counts: impl Fn(&Context) -> bool) -> Rational {
        let points = self.contexts().filter(|own| counts(own.0)).flat_map(|(_, law)| self.breakpoints(law));
        points.reduce(|unit, point| unit.common_divisor(&point)).unwrap_or_else(|| &self.horizon + Rational::ONE)
    }

    /// Whether a timer can run out again and again without an exponential stay of this mean length in between.
    fn recurs(&self, context: &Context, stay: f64) -> bool {
        let (space, nesting) = (self.space, self.nesting);
        let is_slow =
            |state: usize| nesting.position(state).is_none() && nesting.total_rate(space, state).to_f64() * stay <= 1.0;
        let is_slow: Vec<bool> = (0..space.len()).map(is_slow).collect();
        let successor = |state: usize, index: usize| {
            space.edges(state).get(index).filter(|_| !is_slow[state]).map(|edge| edge.target as usize)
        };
        let component = Partition::new(space.len(), successor).component;
        let returns = |state: &usize| {
            nesting.edges(space, *state, true).any(|(next, _)| component[next.state] == component[*state])
        };
        context.running.iter().any(returns)
    }

    /// The multiples of the unit at which a part of the transform begins, unless they are too many.
    pub(crate) fn shifts(&self, unit: &Rational) -> Option<Vec<u64>> {
        let last = (&self.horizon / unit).floor().to_i64().filter(|last| *last < 1 << 60)?;
        let mut shifts = BTreeSet::from([0]);
        for (context, law) in self.contexts() {
            let steps: Vec<i64> = self.breakpoints(law).filter_map(|point| (point / unit).to_i64()).collect();
            // On no cycle, a timer is sampled at most once in each state. A pause can repeat any of its breakpoints.
            let is_cyclic = context.depth > 1 || self.is_resampled(context);
            let mut newest: Vec<i64> = shifts.iter().copied().collect();
            for _ in 0..if is_cyclic { usize::MAX } else { context.entries.len() } {
                let later = newest.iter().flat_map(|shift| steps.iter().map(move |step| shift + step));
                newest = later.filter(|shift| *shift <= last && shifts.insert(*shift)).collect();
                if shifts.len() > MAX_SHIFTS {
                    return None;
                }
                if newest.is_empty() {
                    break;
                }
            }
        }
        Some(shifts.into_iter().map(|shift| shift as u64).collect())
    }

    /// Whether a timer can be sampled twice in one state.
    fn is_resampled(&self, context: &Context) -> bool {
        let (space, component) = (self.space, self.space.partition().component);
        context.running.iter().any(|state| {
            let edges = [true, false].into_iter().flat_map(|expires| self.nesting.edges(space, *state, expires));
            let mut ends = edges.filter(|(next, _)| next.retained < context.depth || context.has_pauses);
            ends.any(|(next, _)| component[next.state] == component[*state])
        })
    }

    /// How fast a part of the transform can grow. A piece that is never switched off has more than the mass 1, so
    /// regenerations by it multiply, at no more than the rate at which its discounted mass is 1.
    pub(crate) fn growth(&self, delays: &[DelayTransform<'_>], is_split: bool) -> f64 {
        let of_delay = |(delay, (context, law)): (&DelayTransform<'_>, (&Context, &Law))| {
            let is_cut = onsets(law).len() > if is_split { 1 } else { delay.onsets.len() };
            let counted = delay.onsets.iter().filter(|_| is_cut);
            let terms = counted.flat_map(|(point, onset)| match onset {
                Onset::Terms(terms) => terms.iter().map(|(rate, values)| (point, rate.to_f64(), values)).collect(),
                _ => Vec::new(),
            });
            let terms: Vec<_> = terms.collect();
            let (least, multiplies) =
                (terms.iter().map(|term| -term.1).fold(0.0, f64::max), context.depth > 1 || self.is_resampled(context));
            let mass = |growth: f64| -> f64 {
                let first = terms.iter().filter(|term| multiplies && (term.0.is_zero() || !is_split));
                let powers = first.flat_map(|(_, rate, values)| values.iter().zip(1..).map(move |term| (rate, term)));
                powers.map(|(rate, (value, power))| value.to_f64().abs() / (growth + rate).powi(power)).sum()
            };
            let mut growths =
                std::iter::successors(Some(0.25 / self.horizon.to_f64().max(1e-300)), |step| Some(step * 1.25));
            if terms.is_empty() {
                0.0
            } else {
                least + growths.find(|step| mass(least + step) <= 1.0 || step.is_infinite()).unwrap_or(0.0)
            }
        };
        delays.iter().zip(self.contexts()).map(of_delay).fold(0.0, f64::max)
    }

    /// The highest angular frequency that can be left at a time, with an amplitude above `exp(-decay)`.
    ///
    /// Stays that have the variance `v` for each unit of time damp the frequency `w` by `exp(-w^2 v t / 2)`. And the
    /// eigenvalues of a chain of `n` stages lie in the sector `|Im| <= |Re| n / pi` (Dmitriev and Dynkin), where a
    /// delay counts as many stages as an Erlang delay of its spread has.
    pub(crate) fn frequency(&self, decay: f64, is_split: bool) -> Result<impl Fn(f64) -> f64 + Sync + use<>> {
        let (mut stages, mut variance) = (self.space.len() as f64, self.shortest_time / 4.0);
        for (context, law) in self.contexts().filter(|(_, law)| !matches!(law, Law::Fixed(_))) {
            let nodes = mixture::<Wide>(law, Rule::new(2, -60.0, 53))?;
            let mean = Wide::total(nodes.iter().map(|(chance, time)| chance.times(time)));
            let deviation = |(chance, time): &(Wide, Wide)| chance.times(&time.minus(&mean)).times(&time.minus(&mean));
            let own = Wide::total(nodes.iter().map(deviation)).over(&mean).to_f64();
            // Split at its breakpoints, a narrow uniform delay is no longer narrow.
            if !is_split || onsets(law).len() == 1 {
                (stages, variance) = (stages + context.entries.len() as f64 * mean.to_f64() / own, variance.min(own));
            }
        }
        let end = |context: &Context| Lifetime::new(&self.space.laws[context.law], &self.horizon).end.to_f64();
        let unit = self.unit(|context| !is_split && self.recurs(context, SMOOTHING * end(context)));
        let of_kinks = if unit > self.horizon { 0.0 } else { HARMONICS * TAU / unit.to_f64() };
        Ok(move |time: f64| (decay * stages / (PI * time)).min((2.0 * decay / (variance * time)).sqrt()).max(of_kinks))
    }
}
