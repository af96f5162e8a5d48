//! The angular frequency beyond which a transient has no oscillation or pulse at a given time. A Fourier series can
//! judge its error by its last terms only once it has passed that frequency.
//!
//! A sum of sojourns with the variance `v` keeps about `exp(-v w^2 / 2)` of its amplitude at the frequency `w`. A fixed
//! delay adds no variance, so the kinks and jumps at the sums of breakpoints are felt at every frequency, and the
//! series must tell them apart. That need ends only once the net has surely passed enough random sojourns.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{E, PI};

use crate::Result;
use crate::engines::mrp::{EmbeddedKind, Lifetime, Nesting, TimerStack, TransformEvaluator, common_break, is_smooth};
use crate::markov::{Row, inversion};
use crate::net::Law;
use crate::number::Rational;
use crate::statespace::StateSpace;

/// An amplitude of `exp(-NEGLIGIBLE_DECAY)` is below the rounding of the series.
const NEGLIGIBLE_DECAY: f64 = 26.0;
/// Once the frequency times the length of a pulse exceeds this, each octave holds some of the pulse's harmonics.
const RESOLVED: f64 = 4.0 * PI;
/// The most edges that are followed for the sums of breakpoints. Beyond them, every multiple of their unit counts as one.
const MAX_EDGES: usize = 400_000;
/// The most products in finding how long the net keeps its phase at one frequency.
const MAX_WORK: usize = 4_000_000;
/// A series of so many terms is cheaper than the proof that it is not needed.
const FEW_TERMS: f64 = 256.0;

/// What limits the frequencies of a net up to a horizon.
pub(super) struct Bandwidth<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    fastest_rate: f64,
    /// The typical length and the width of each delay that is not fixed.
    spreads: Vec<(f64, f64)>,
    /// The first sums of breakpoints, ascending from 0.
    sums: Vec<Rational>,
    /// If those end before the horizon, the unit that divides all the later ones.
    unit: Option<Rational>,
}

impl<'a> Bandwidth<'a> {
    pub(super) fn new(space: &'a StateSpace, nesting: &'a Nesting, horizon: &Rational) -> Self {
        let limit = horizon * Rational::from(2);
        let laws = nesting.stacks[1..].iter().map(|stack| &space.laws[stack.law]);
        let (sums, is_complete) = sums_of_breakpoints(space, nesting, horizon, &limit);
        let rates = (0..space.len()).map(|state| nesting.total_rate(space, state).to_f64());
        Self {
            space,
            nesting,
            fastest_rate: rates.fold(0.0, f64::max),
            spreads: laws.filter_map(|law| Some((law.typical(), law.width()?))).collect(),
            sums,
            unit: (!is_complete).then(|| common_break(&space.laws, &limit)),
        }
    }

    /// The frequency that serves all of these positive times. `evaluator` must reach the latest of them.
    pub(super) fn at(&self, times: &[&Rational], evaluator: &TransformEvaluator<'_>) -> Result<f64> {
        let sharpest = times.iter().map(|time| self.of_breakpoints(time)).fold(0.0, f64::max);
        let [earliest, latest] =
            [f64::min, f64::max].map(|pick| times.iter().map(|time| time.to_f64()).reduce(pick).unwrap_or(0.0));
        // A subordinated chain can carry an oscillation through the cycles of its timer, which their kernels do not
        // show.
        let mut frequency = self.of_exponentials(earliest / 2.0).max(FEW_TERMS / inversion::terms_to_pass(latest, 1.0));
        while frequency < sharpest && self.has_falling_kernels() {
            if self.loses_phase(evaluator, latest, frequency, earliest / (2.0 * E * NEGLIGIBLE_DECAY))? {
                return Ok(frequency);
            }
            frequency *= 2.0;
        }
        Ok(sharpest)
    }

    /// The frequency that resolves the gap between the sums of breakpoints around a time, and the delays that may have
    /// begun at the last of them.
    fn of_breakpoints(&self, time: &Rational) -> f64 {
        let index = self.sums.partition_point(|sum| sum <= time);
        let (last, gap) = match (self.sums.get(index), &self.unit) {
            (None, Some(unit)) if unit.is_positive() => ((time / unit).floor() * unit, unit.to_f64()),
            (next, _) => {
                let last = &self.sums[index - 1];
                let before = index.checked_sub(2).filter(|_| last == time).map(|index| &self.sums[index]);
                let gaps = next.into_iter().chain(before).map(|other| (other - last).to_f64().abs());
                (last.clone(), gaps.fold(f64::INFINITY, f64::min))
            }
        };
        let age = (time - last).to_f64();
        let spreads = self.spreads.iter().map(|(typical, width)| damped_frequency(*typical, *width, age));
        spreads.fold(self.of_exponentials(age).max(RESOLVED / gap), f64::max)
    }

    /// The frequency that exponential sojourns have damped after the time `age`. An eigenvalue of a chain of `n` states
    /// has an imaginary part of at most `cot(pi / n)` times its real part (Dmitriev and Dynkin), so a small chain is
    /// smooth however stiff it is.
    fn of_exponentials(&self, age: f64) -> f64 {
        let stay = 1.0 / self.fastest_rate;
        if stay.is_finite() {
            damped_frequency(stay, stay, age).min(NEGLIGIBLE_DECAY / age * self.space.len() as f64 / PI)
        } else {
            0.0
        }
    }

    /// Whether the moduli of the kernels, once they have fallen, stay low at higher frequencies. They can rise again if
    /// a density has several peaks, or if one cycle holds any number of others.
    fn has_falling_kernels(&self) -> bool {
        self.nesting.stacks[1..].iter().all(|stack| {
            let has_peaks = matches!(&self.space.laws[stack.law], Law::Density(shape) if shape.0.segments().len() > 2 || shape.0.support().len() > 1);
            stack.depth == 1 && !has_peaks
        })
    }

    /// Whether the mean time for which the net keeps its phase at a frequency is at most `limit`, from every regeneration.
    ///
    /// Given the regenerations, the periods are independent, so an amplitude falls by the modulus of the kernel in each.
    /// That is a chain which loses mass. If it lives for a mean time of at most `h` from any state, it lives beyond
    /// `e k h` with a probability of at most `exp(-k)`, by Markov's inequality.
    fn loses_phase(&self, evaluator: &TransformEvaluator<'_>, latest: f64, frequency: f64, limit: f64) -> Result<bool> {
        let [at_zero, at_frequency] =
            [0.0, frequency].map(|frequency| evaluator.at(inversion::argument(latest, frequency)));
        let (at_zero, at_frequency) = (evaluator.cycles(&at_zero)?, evaluator.cycles(&at_frequency)?);
        let reachable = at_frequency.reachable_chain(
            at_frequency.initial().into_iter().map(|entry| entry.0),
            0,
            EmbeddedKind::Dtmc,
        );
        let (mut rows, mut times): (Vec<Row<f64>>, Vec<f64>) = Default::default();
        for ((entrance, row), time) in reachable.entrances.iter().zip(&reachable.rows).zip(&reachable.times) {
            rows.push(row.iter().map(|(next, kernel)| (*next, kernel.norm())).collect());
            // An exponential sojourn or a wide and smooth delay loses the phase at once. Any other may keep it to its
            // end.
            let is_sharp = entrance.state < self.space.len() && self.nesting.position(entrance.state).is_some() && {
                let law = &self.space.laws[self.nesting.stack(entrance.state).law];
                !is_smooth(law) || law.width() < Some(law.typical() / 4.0)
            };
            times.push(if is_sharp { at_zero.step(*entrance, EmbeddedKind::Dtmc).time.re } else { time.norm() });
        }
        // After each round: the mass that is still alive from each state, and the mean time so far.
        let mut lives = vec![[1.0, 0.0]; rows.len()];
        for _ in 0..=MAX_WORK / rows.iter().map(|row| row.len() + 1).sum::<usize>() {
            for (state, (row, time)) in rows.iter().zip(&times).enumerate().rev() {
                let after = |part: usize| row.iter().map(|(next, share)| share * lives[*next][part]).sum::<f64>();
                lives[state] = [after(0), time + after(1)];
            }
            let [alive, time] = [0, 1].map(|part| lives.iter().map(|life| life[part]).fold(0.0, f64::max));
            if time > limit || time <= limit * (1.0 - alive) {
                return Ok(time <= limit);
            }
        }
        Ok(false)
    }
}

/// The times at which the net may have a kink or a jump, up to the first beyond the horizon, and whether they go that far.
/// Along a way through the states, each timer that runs out adds one of its breakpoints, and other events add nothing.
fn sums_of_breakpoints(
    space: &StateSpace,
    nesting: &Nesting,
    horizon: &Rational,
    limit: &Rational,
) -> (Vec<Rational>, bool) {
    let breaks = |stack: &TimerStack| match &space.laws[stack.law] {
        Law::Fixed(duration) => vec![duration.clone()],
        law if is_smooth(law) => vec![Rational::ZERO],
        law => Lifetime::new(law, limit).breaks,
    };
    let breaks: Vec<Vec<Rational>> = nesting.stacks[1..].iter().map(breaks).collect();
    let start: Vec<u32> = space.initial.iter().map(|edge| edge.target).collect();
    let (mut sums, mut waiting, mut edges) = (Vec::new(), BTreeMap::from([(Rational::ZERO, start)]), 0);
    while let Some((sum, mut states)) = waiting.pop_first() {
        sums.push(sum.clone());
        if sum > *horizon || edges > MAX_EDGES {
            return (sums, sum > *horizon);
        }
        let mut seen = BTreeSet::new();
        while let Some(state) = states.pop() {
            let state = state as usize;
            for edge in if seen.insert(state) { space.edges(state) } else { &[] } {
                let expires = space.label(edge).expiring != 0;
                edges += 1;
                for point in if expires { &breaks[nesting.stack_number(state) - 1][..] } else { &[Rational::ZERO] } {
                    if point.is_zero() { &mut states } else { waiting.entry(&sum + point).or_default() }
                        .push(edge.target);
                }
            }
        }
    }
    (sums, true)
}

/// The frequency that sojourns of this length and width have damped after the time `age`, or the one that resolves a
/// single sojourn if that is lower.
fn damped_frequency(length: f64, width: f64, age: f64) -> f64 {
    (2.0 * NEGLIGIBLE_DECAY * length / age).sqrt().min(RESOLVED / 2.0) / width
}
