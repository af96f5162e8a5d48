//! How long a delay is: its mean and its support, and the rough sizes from which engines choose steps and estimate
//! costs.

use super::Law;
use crate::number::Rational;
use crate::symbolic::{FloatEvaluator, LinearForm, Segment, Variable};
use crate::{Error, Refusal, Result};

/// At so many points a piece of a density is searched for its greatest value, which is only needed roughly.
const HEIGHT_SAMPLES: u32 = 64;

impl Law {
    /// The mean, rounded to an `f64` if it is irrational. `None` if it is infinite, or if a continuous phase-type delay
    /// has no expolynomial density.
    pub(crate) fn mean(&self) -> Option<Rational> {
        match self {
            Self::Fixed(duration) => Some(duration.clone()),
            Self::DiscreteUniform { low, high, step } => Some(step * Rational::from(low + high) / Rational::from(2)),
            Self::Geometric { chance, steps, step } => (step * Rational::from(*steps)).checked_div(chance),
            Self::DiscretePhases { phases, step } => Some(step * phases.mean_steps()?),
            Self::Analytic(law) => law.mean(),
            other => {
                let mean = other.expolynomial_density()?.survival().integral().ok()?;
                mean.to_rational().or_else(|| Rational::from_f64(mean.to_f64()))
            }
        }
    }

    /// The shape, if the delay is a Pareto one. Its moments are infinite from that order on.
    pub(crate) fn tail_index(&self) -> Option<Rational> {
        if let Self::Analytic(law) = self { law.tail_index() } else { None }
    }

    /// The Erlang law with so many stages and the same mean. An immediate delay stays as it is, and a geometric one
    /// that never ends gets the rate 0.
    pub(crate) fn erlang_with_same_mean(&self, stages: u32) -> Result<Self> {
        let no_mean =
            || Error::not_applicable(Refusal::Delay, "this delay has no finite mean for an Erlang delay to match");
        let rate = match self {
            _ if self.is_immediate() => return Ok(self.clone()),
            Self::Geometric { chance, .. } if chance.is_zero() => Rational::ZERO,
            _ => self.mean().filter(Rational::is_positive).ok_or_else(no_mean)?.reciprocal(),
        };
        Ok(Self::Erlang { stages, rate: rate * Rational::from(stages) })
    }

    /// The least and the greatest possible delay. Both are infinite if the delay surely never ends.
    pub(crate) fn support(&self) -> [f64; 2] {
        match self {
            Self::Exponential(chance) | Self::Geometric { chance, .. } if chance.is_zero() => [f64::INFINITY; 2],
            _ if self.is_stalled() => [f64::INFINITY; 2],
            Self::Fixed(duration) => [duration.to_f64(); 2],
            Self::Uniform { low, high } => [low.to_f64(), high.to_f64()],
            Self::Density(density) => {
                let pieces = density.0.segments();
                let high = pieces.last().and_then(|last| last.end()).map_or(f64::INFINITY, Rational::to_f64);
                [pieces.first().map_or(0.0, |first| first.start().to_f64()), high]
            }
            Self::Exponential(_) | Self::Erlang { .. } | Self::Phases(_) => [0.0, f64::INFINITY],
            Self::Geometric { chance, steps, step } => {
                let trial = f64::from(*steps) * step.to_f64();
                [trial, if chance.is_one() { trial } else { f64::INFINITY }]
            }
            Self::DiscreteUniform { low, high, step } => [low, high].map(|steps| f64::from(*steps) * step.to_f64()),
            Self::DiscretePhases { phases, step } => phases.step_range().map(|steps| steps * step.to_f64()),
            Self::Analytic(law) => [law.start().to_f64(), f64::INFINITY],
        }
    }

    /// An exact positive time that is proportional to the unit of time, if the arguments offer one.
    pub(crate) fn time_scale(&self) -> Option<Rational> {
        match self {
            Self::Fixed(time) | Self::Uniform { high: time, .. } => Some(time.clone()),
            Self::Exponential(rate) | Self::Erlang { rate, .. } => Rational::ONE.checked_div(rate),
            Self::Phases(phases) => Rational::ONE.checked_div(&phases.total_rate(0)),
            Self::Density(density) => {
                density.0.segments().last().map(|last| last.end().unwrap_or(last.start()).clone())
            }
            Self::Analytic(law) => law.time_scale(),
            Self::Geometric { .. } | Self::DiscreteUniform { .. } | Self::DiscretePhases { .. } => None,
        }
        .filter(Rational::is_positive)
    }

    /// A time near the bulk of the distribution. It is the mean of an expolynomial density, and 1 for a phase-type
    /// delay that has none.
    pub(crate) fn typical(&self) -> f64 {
        match self {
            Self::Fixed(duration) => duration.to_f64(),
            Self::Analytic(law) => law.typical(),
            other => other
                .expolynomial_density()
                .and_then(|density| density.survival().integral().ok())
                .map_or(1.0, |mean| mean.to_f64()),
        }
    }

    /// The order of magnitude of the long delays, or 0 if the delay surely never ends. Unlike [`Law::typical`], it sees
    /// a slow phase that is seldom visited.
    pub(crate) fn long_delay(&self) -> f64 {
        match self {
            Self::Exponential(chance) | Self::Geometric { chance, .. } if chance.is_zero() => 0.0,
            _ if self.is_stalled() => 0.0,
            Self::Fixed(_) | Self::Uniform { .. } | Self::DiscreteUniform { .. } => self.support()[1],
            Self::Exponential(rate) => 1.0 / rate.to_f64(),
            Self::Erlang { stages, rate } => f64::from(*stages) / rate.to_f64(),
            Self::Geometric { chance, .. } => self.support()[0] / chance.to_f64(),
            Self::Phases(phases) => phases.longest_sojourn(),
            Self::DiscretePhases { phases, step } => phases.longest_sojourn() * step.to_f64(),
            Self::Density(_) | Self::Analytic(_) => self.typical(),
        }
    }

    /// About the standard deviation of the delay, or of the narrowest peak of its density. `None` if it is fixed.
    pub(crate) fn width(&self) -> Option<f64> {
        Some(match self {
            Self::Fixed(_) => return None,
            Self::Uniform { low, high } => (high - low).to_f64() / 12f64.sqrt(),
            // A normal density with the deviation s has the height 0.4 / s.
            Self::Density(density) => 0.4 / density.0.segments().iter().map(height).fold(0.0, f64::max),
            Self::Analytic(law) => law.typical() * law.spread().min(1.0),
            _ => self.typical(),
        })
    }

    /// About how many terms a closed form of the survival function of a general delay has.
    pub(crate) fn survival_terms(&self) -> usize {
        match self {
            Self::Analytic(law) => law.survival_terms(),
            Self::Density(density) => density.0.survival().to_piecewise().len(),
            _ => 1,
        }
    }
}

/// About the greatest value on a piece of a density. The points are evenly spaced on a bounded piece. On an unbounded
/// one they grow geometrically, over 20 doublings from a quarter of the shortest time constant.
fn height(segment: &Segment) -> f64 {
    let shift = LinearForm::constant(segment.start().clone()).with(Variable::FIRST, Rational::ONE);
    let function = FloatEvaluator::new(&segment.function().substituted(Variable::FIRST, &shift));
    let point = |index: u32| {
        let share = f64::from(index) / f64::from(HEIGHT_SAMPLES);
        let unbounded = || (20.0 * share).exp2().mul_add(0.25, -0.25) / function.fastest_rate();
        segment.end().map_or_else(unbounded, |end| share * (end - segment.start()).to_f64())
    };
    (0..=HEIGHT_SAMPLES).map(|index| function.evaluate(&[point(index)], 1e-22)).fold(0.0, f64::max)
}
