//! What an inversion at high precision must know of a transient beforehand: where its kinks are, how fast the parts of
//! a split transform grow, and how fast it can oscillate.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use super::delay_transform::{DelayTransform, Onset, onsets};
use crate::Result;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::lifetime::Lifetime;
use crate::engines::mrp::subordinated::mixture::mixture;
use crate::engines::mrp::subordinated::timer_stacks::{Nesting, TimerStack};
use crate::markov::Partition;
use crate::net::Law;
use crate::net::TrapezoidalRule;
use crate::number::{Approximate, Magnitude, Rational, Scalar, WideFloat};
use crate::statespace::StateSpace;

/// A transform is not split into more parts than this.
const MAX_SHIFTS: usize = 2_000;
/// An exponential sojourn that is this many times longer than a delay smooths out the kinks of its later cycles.
const SMOOTHING: f64 = 64.0;
/// An exponential firing is rare if its mean time is this many delays. Cycles that need one die down by that factor each.
const RARE: f64 = 16.0;
/// The shorter of two series passes this many harmonics of the breakpoints' unit, and the longer twice as many.
const HARMONICS: f64 = 1.75;

/// The structure of a net's delays up to a horizon.
pub(crate) struct Singularities<'a> {
    pub(crate) space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    pub(crate) horizon: Rational,
    /// The time scale of the fastest activity.
    pub(crate) shortest_time: f64,
    /// For each timer stack but the empty one, whether its timer can be sampled twice in one state. One that is nested
    /// in a pause always can, since the pause can repeat.
    repeats: Vec<bool>,
}

impl<'a> Singularities<'a> {
    pub(crate) fn new(mrp: &'a Mrp, nesting: &'a Nesting, horizon: Rational) -> Self {
        let (space, component) = (&*mrp.space, mrp.space.partition().component);
        let is_resampled = |stack: &TimerStack| {
            stack.running.iter().any(|state| {
                let edges = nesting.expiry_edges(space, *state).chain(nesting.exponential_edges(space, *state));
                let mut ends = edges.filter(|(next, _)| next.retained < stack.depth || stack.has_pauses);
                ends.any(|(next, _)| component[next.state] == component[*state])
            })
        };
        let repeats = nesting.stacks[1..].iter().map(|stack| stack.depth > 1 || is_resampled(stack)).collect();
        Self { space, nesting, horizon, shortest_time: mrp.shortest_time(), repeats }
    }

    /// The timer stacks without the empty one, each with the delay of its top timer.
    pub(crate) fn stacks(&self) -> impl Iterator<Item = (&'a TimerStack, &'a Law)> {
        self.nesting.stacks[1..].iter().map(|stack| (stack, &self.space.laws[stack.law]))
    }

    /// The positive breakpoints of a delay, up to the horizon.
    fn breakpoints(&self, law: &Law) -> impl Iterator<Item = Rational> {
        onsets(law).into_iter().map(|onset| onset.0).filter(|point| point.is_positive() && *point <= self.horizon)
    }

    /// The greatest common divisor of the breakpoints of the stacks that count. Without any, it lies beyond the
    /// horizon.
    pub(crate) fn unit(&self, counts: impl Fn(&TimerStack) -> bool) -> Rational {
        let points = self.stacks().filter(|own| counts(own.0)).flat_map(|(_, law)| self.breakpoints(law));
        points.reduce(|unit, point| unit.common_divisor(&point)).unwrap_or_else(|| &self.horizon + Rational::ONE)
    }

    /// Whether a timer can fire again and again without an exponential sojourn of the mean length `stay` in between, and
    /// without a rare exponential firing while a timer runs.
    fn recurs(&self, stack: &TimerStack, stay: f64) -> bool {
        let (space, nesting) = (self.space, self.nesting);
        let is_slow =
            |state: usize| nesting.position(state).is_none() && nesting.total_rate(space, state).to_f64() * stay <= 1.0;
        let is_rare = |state: usize| nesting.total_rate(space, state).to_f64() * stay <= SMOOTHING / RARE;
        // An edge that does not count leads back to its own state.
        let successor = |state: usize, index: usize| {
            let edge = space.edges(state).get(index).filter(|_| !is_slow(state))?;
            let is_beside_timer = nesting.position(state).is_some() && space.label(edge).expiring == 0;
            Some(if is_beside_timer && is_rare(state) { state } else { edge.target as usize })
        };
        let component = Partition::new(space.len(), successor).component;
        let returns = |state: &usize| {
            nesting.expiry_edges(space, *state).any(|(next, _)| component[next.state] == component[*state])
        };
        stack.running.iter().any(returns)
    }

    /// The multiples of the unit at which a part of the transform begins, unless they are too many.
    pub(crate) fn shifts(&self, unit: &Rational) -> Option<Vec<u64>> {
        let last = (&self.horizon / unit).floor().to_i64().filter(|last| *last < 1 << 60)?;
        let mut shifts = BTreeSet::from([0]);
        for ((stack, law), repeats) in self.stacks().zip(&self.repeats) {
            let steps: Vec<i64> = self.breakpoints(law).filter_map(|point| (point / unit).to_i64()).collect();
            // A timer that does not repeat is sampled at most once in each of its starting states.
            let mut newest: Vec<i64> = shifts.iter().copied().collect();
            for _ in 0..if *repeats { usize::MAX } else { stack.starts.len() } {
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

    /// The exponential rate at which a part of the transform can grow in time. Splitting continues each piece of a
    /// density beyond its end, where it has more than the mass 1. The regenerations by such a piece multiply, at no
    /// more than the rate at which its discounted mass is 1.
    pub(crate) fn growth(&self, delays: &[DelayTransform<'_>], is_split: bool) -> f64 {
        let of_delay = |(delay, repeats): (&DelayTransform<'_>, &bool)| {
            let is_cut = onsets(delay.law).len() > if is_split { 1 } else { delay.onsets.len() };
            let counted = delay.onsets.iter().filter(|_| is_cut);
            let terms = counted.flat_map(|(point, onset)| match onset {
                Onset::Terms(terms) => terms.iter().map(|(rate, values)| (point, rate.to_f64(), values)).collect(),
                _ => Vec::new(),
            });
            let terms: Vec<_> = terms.collect();
            let least = terms.iter().map(|term| -term.1).fold(0.0, f64::max);
            let mass = |growth: f64| -> f64 {
                let first = terms.iter().filter(|term| *repeats && (term.0.is_zero() || !is_split));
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
        delays.iter().zip(&self.repeats).map(of_delay).fold(0.0, f64::max)
    }

    /// For each time, the highest angular frequency that can still have an amplitude above `exp(-decay)`.
    ///
    /// Sojourns that have the variance `v` for each unit of time damp the frequency `w` by `exp(-w^2 v t / 2)`. And the
    /// eigenvalues of a chain of `n` stages lie in the sector `|Im| <= |Re| n / pi` (Dmitriev and Dynkin), where a
    /// delay counts as many stages as an Erlang delay of its spread has.
    pub(crate) fn frequency(&self, decay: f64, is_split: bool) -> Result<impl Fn(f64) -> f64 + Sync + use<>> {
        let (mut stages, mut variance) = (self.space.len() as f64, self.shortest_time / 4.0);
        for (stack, law) in self.stacks().filter(|(_, law)| !matches!(law, Law::Fixed(_))) {
            let nodes = mixture::<WideFloat>(law, TrapezoidalRule::new(2, -60.0, 53))?;
            let mean = WideFloat::total(nodes.iter().map(|(chance, time)| chance.times(time)));
            let deviation =
                |(chance, time): &(WideFloat, WideFloat)| chance.times(&time.minus(&mean)).times(&time.minus(&mean));
            let own = WideFloat::total(nodes.iter().map(deviation)).over(&mean).to_f64();
            // Split at its breakpoints, a narrow uniform delay is no longer narrow.
            if !is_split || onsets(law).len() == 1 {
                (stages, variance) = (stages + stack.starts.len() as f64 * mean.to_f64() / own, variance.min(own));
            }
        }
        let end = |stack: &TimerStack| Lifetime::new(&self.space.laws[stack.law], &self.horizon).end.to_f64();
        let unit = self.unit(|stack| !is_split && self.recurs(stack, SMOOTHING * end(stack)));
        let of_kinks = if unit > self.horizon { 0.0 } else { HARMONICS * TAU / unit.to_f64() };
        Ok(move |time: f64| (decay * stages / (PI * time)).min((2.0 * decay / (variance * time)).sqrt()).max(of_kinks))
    }
}
