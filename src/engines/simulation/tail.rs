//! How far the delays of a law reach, and how much of their spread lies in a tail that runs do not sample.

use std::f64::consts::SQRT_2;

use crate::net::{Law, Phases};
use crate::number::Rational;

/// A tail is followed until it has this probability, or these lengths, whose squares are still finite.
const LEAST_PROBABILITY: f64 = 1e-60;
const LONGEST_DELAY: f64 = 1e150;
/// Delays below this share of the longest that was drawn add little to the second moment.
const SHORTEST_SHARE: f64 = 1e-4;

/// The least and the greatest delay of a law, and the order of its long ones. A law that never ends has no least.
#[derive(Clone, Copy, Default)]
pub(super) struct DelayRange {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) scale: f64,
}

impl DelayRange {
    pub(super) fn of(law: &Law) -> Self {
        let [low, high] = law.support();
        Self { low, high, scale: law.long_delay() }
    }
}

/// The survival function of a law that may have a long tail.
pub(super) struct Tail(Box<dyn Fn(f64) -> f64>);

impl Tail {
    pub(super) fn of(law: &Law) -> Option<Self> {
        Some(Self(match law {
            Law::Analytic(law) => {
                let (law, start) = (law.clone(), law.start().to_f64());
                Box::new(move |x| if x <= start { 1.0 } else { law.density_and_survival(x)[1] })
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
        let rates: Vec<f64> = (0..phases.exits.len()).map(|phase| phases.leaving_rate(phase)).collect();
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
        let (mut delay, mut whole, mut beyond) = ((SHORTEST_SHARE * longest).max(1.0 / LONGEST_DELAY), 0.0, 0.0);
        while delay < LONGEST_DELAY {
            let survival = self.survival(delay);
            whole += delay * delay * survival;
            beyond += if survival < level { delay * delay * survival } else { 0.0 };
            if survival < LEAST_PROBABILITY {
                return beyond / whole;
            }
            delay *= SQRT_2;
        }
        1.0
    }
}
