//! How far the delays of a law reach, and how much of their spread lies in a tail that runs do not sample.

use std::f64::consts::SQRT_2;

use statrs::function::gamma::checked_gamma_ur;

use crate::net::{Law, Phases};
use crate::number::Rational;

/// A tail is followed until it has this probability, or these lengths, whose squares are still finite.
const FAINTEST: f64 = 1e-60;
const FARTHEST: f64 = 1e150;
/// Delays below this share of the longest that was drawn add little to the second moment.
const NEAREST: f64 = 1e-4;

/// The least and the greatest delay of a law, and the order of its long ones. A law that never ends has no least.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) scale: f64,
}

impl Extent {
    pub(super) fn of(law: &Law) -> Self {
        let (low, high, scale) = match law {
            Law::Exponential(chance) | Law::Geometric { chance, .. } if chance.is_zero() => {
                (f64::INFINITY, f64::INFINITY, 0.0)
            }
            _ if law.is_stalled() => (f64::INFINITY, f64::INFINITY, 0.0),
            Law::Fixed(time) => (time.to_f64(), time.to_f64(), time.to_f64()),
            Law::Uniform { low, high } => (low.to_f64(), high.to_f64(), high.to_f64()),
            Law::DiscreteUniform { low, high, step } => {
                let [low, high] = [low, high].map(|steps| f64::from(*steps) * step.to_f64());
                (low, high, high)
            }
            Law::Exponential(rate) => (0.0, f64::INFINITY, 1.0 / rate.to_f64()),
            Law::Erlang { stages, rate } => (0.0, f64::INFINITY, f64::from(*stages) / rate.to_f64()),
            Law::Geometric { chance, steps, step } => {
                let trial = f64::from(*steps) * step.to_f64();
                (trial, if chance.is_one() { trial } else { f64::INFINITY }, trial / chance.to_f64())
            }
            Law::Phases(phases) => (0.0, f64::INFINITY, longest_stay(phases)),
            Law::DiscretePhases { phases, step } => {
                let [low, high] = step_range(phases).map(|steps| steps * step.to_f64());
                (low, high, longest_stay(phases) * step.to_f64())
            }
            Law::Density(shape) => {
                let pieces = shape.0.segments();
                let high = pieces.last().and_then(|last| last.end()).map_or(f64::INFINITY, Rational::to_f64);
                (pieces.first().map_or(0.0, |first| first.start().to_f64()), high, law.typical())
            }
            Law::Pareto { scale, .. } => (scale.to_f64(), f64::INFINITY, scale.to_f64()),
            Law::Weibull { .. } | Law::Lognormal { .. } | Law::Gamma { .. } => (0.0, f64::INFINITY, law.typical()),
        };
        Self { low, high, scale }
    }
}

/// The rate at which a phase is left, or in discrete time the probability of that.
fn leaving(phases: &Phases, phase: usize) -> f64 {
    let others = phases.moves[phase].iter().filter(|entry| entry.0 != phase);
    phases.exits[phase].to_f64() + others.map(|entry| entry.1.to_f64()).sum::<f64>()
}

fn longest_stay(phases: &Phases) -> f64 {
    (0..phases.exits.len())
        .map(|phase| 1.0 / leaving(phases, phase))
        .filter(|stay| stay.is_finite())
        .fold(0.0, f64::max)
}

/// The least and the greatest number of steps. A walk that outlasts the number of phases has found a cycle.
fn step_range(phases: &Phases) -> [f64; 2] {
    let mut present: Vec<usize> =
        (0..phases.exits.len()).filter(|phase| phases.initial[*phase].is_positive()).collect();
    let mut least = f64::INFINITY;
    for steps in (1..=phases.exits.len()).map(|steps| steps as f64) {
        if present.iter().any(|phase| phases.exits[*phase].is_positive()) {
            least = least.min(steps);
        }
        let moves = present.iter().flat_map(|phase| &phases.moves[*phase]);
        present = moves.filter(|entry| entry.1.is_positive()).map(|entry| entry.0).collect();
        present.sort_unstable();
        present.dedup();
        if present.is_empty() {
            return [least, steps];
        }
    }
    [least, f64::INFINITY]
}

/// The survival function of a law that may have a long tail.
pub(super) struct Tail(Box<dyn Fn(f64) -> f64>);

impl Tail {
    pub(super) fn of(law: &Law) -> Option<Self> {
        let floats = |a: &Rational, b: &Rational| (a.to_f64(), b.to_f64());
        Some(Self(match law {
            Law::Pareto { shape, scale } => {
                let (shape, scale) = floats(shape, scale);
                Box::new(move |x| (scale / x).powf(shape).min(1.0))
            }
            Law::Weibull { shape, scale } => {
                let (shape, scale) = floats(shape, scale);
                Box::new(move |x| (-(x / scale).powf(shape)).exp())
            }
            Law::Lognormal { mu, sigma } => {
                let (mu, sigma) = floats(mu, sigma);
                Box::new(move |x| libm::erfc((x.ln() - mu) / (sigma * SQRT_2)) / 2.0)
            }
            Law::Gamma { shape, rate } => {
                let (shape, rate) = floats(shape, rate);
                Box::new(move |x| checked_gamma_ur(shape, rate * x).unwrap_or(0.0))
            }
            Law::Density(shape) => {
                let survival = shape.0.survival();
                Box::new(move |x| Rational::from_f64(x).map_or(0.0, |x| survival.evaluate(&x).to_f64()))
            }
            Law::Phases(phases) => return Some(Self::of_phases(phases, 1.0)),
            Law::DiscretePhases { phases, step } => return Some(Self::of_phases(phases, step.to_f64())),
            _ => return None,
        }))
    }

    /// Only the order matters, so each phase stands alone: the visits to it, times the chance of so long a stay.
    fn of_phases(phases: &Phases, unit: f64) -> Self {
        let rates: Vec<f64> = (0..phases.exits.len()).map(|phase| leaving(phases, phase)).collect();
        let mut present: Vec<f64> = phases.initial.iter().map(Rational::to_f64).collect();
        let mut visits = vec![0.0; rates.len()];
        for _ in 0..rates.len() {
            let mut next = vec![0.0; rates.len()];
            for (phase, chance) in present.iter().enumerate().filter(|entry| *entry.1 > 0.0 && rates[entry.0] > 0.0) {
                visits[phase] += chance;
                for (other, rate) in phases.moves[phase].iter().filter(|entry| entry.0 != phase) {
                    next[*other] += chance * rate.to_f64() / rates[phase];
                }
            }
            present = next;
        }
        Self(Box::new(move |x| {
            visits.iter().zip(&rates).map(|(visits, rate)| visits * (-rate * x / unit).exp()).sum::<f64>().min(1.0)
        }))
    }

    pub(super) fn survival(&self, delay: f64) -> f64 {
        self.0(delay)
    }

    /// The share of the second moment, which is the integral of 2 x S(x), that lies where S(x) is below `level`. It is
    /// near 1 if the variance is infinite. The sum runs over a geometric grid, which the longest delay drawn places.
    pub(super) fn share_beyond(&self, level: f64, longest: f64) -> f64 {
        let (mut delay, mut whole, mut beyond) = ((NEAREST * longest).max(1.0 / FARTHEST), 0.0, 0.0);
        while delay < FARTHEST {
            let survival = self.survival(delay);
            whole += delay * delay * survival;
            beyond += if survival < level { delay * delay * survival } else { 0.0 };
            if survival < FAINTEST {
                return beyond / whole;
            }
            delay *= SQRT_2;
        }
        1.0
    }
}
