//! Drawing delays from laws.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

use super::envelope::Envelope;
use super::random::Random;
use crate::net::{Law, Phases};
use crate::number::Rational;
use crate::{Error, Result};

/// A delay that was drawn.
pub(super) enum Delay<'a> {
    /// From a continuous law, so it ties with nothing. It may be infinite.
    Random(f64),
    /// A whole multiple of a length, which is given exactly and rounded.
    Multiple(u64, &'a (Rational, f64)),
}

/// A law, prepared for drawing.
pub(super) enum Draw {
    Fixed((Rational, f64)),
    Uniform {
        low: f64,
        width: f64,
    },
    Density(Envelope),
    Gamma(Gamma<f64>),
    /// The scale and the inverse of the shape.
    Weibull(f64, f64),
    Pareto(f64, f64),
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    DiscreteUniform {
        low: u32,
        high: u32,
        step: (Rational, f64),
    },
    /// The number of trials, with the logarithm of the probability that one fails.
    Geometric {
        log_failure: f64,
        trial: (Rational, f64),
    },
    /// Phase by phase, since the rates may change on the way.
    Walk(Walk),
}

/// The chain of a phase-type delay.
pub(super) struct Walk {
    /// Cumulative probabilities.
    initial: Vec<f64>,
    /// For each phase its rate, and the cumulative probabilities of the next. What they lack of 1 ends the delay.
    phases: Vec<(f64, Vec<(u32, f64)>)>,
    /// For an Erlang delay, whose one entry above serves every stage.
    stages: Option<u32>,
    /// The time that a phase lasts in discrete time.
    tick: Option<(Rational, f64)>,
}

fn length(value: Rational) -> (Rational, f64) {
    let rounded = value.to_f64();
    (value, rounded)
}

impl Draw {
    /// `follows_marking` is whether the law may change while a timer runs.
    pub(super) fn new(law: &Law, follows_marking: bool) -> Result<Self> {
        let gamma = |shape: f64, rate: &Rational| {
            Gamma::new(shape, 1.0 / rate.to_f64())
                .map(Self::Gamma)
                .map_err(|_| Error::limit("a delay is beyond the range of floating point"))
        };
        let one_phase = |rate: f64, next, stages, tick| {
            Self::Walk(Walk { initial: vec![1.0], phases: vec![(rate, next)], stages, tick })
        };
        Ok(match law {
            Law::Fixed(duration) => Self::Fixed(length(duration.clone())),
            Law::Uniform { low, high } => Self::Uniform { low: low.to_f64(), width: (high - low).to_f64() },
            Law::Density(shape) => Self::Density(Envelope::new(&shape.0)?),
            Law::Exponential(rate) => one_phase(rate.to_f64(), Vec::new(), None, None),
            Law::Erlang { stages, rate } if follows_marking || rate.is_zero() => {
                one_phase(rate.to_f64(), Vec::new(), Some(*stages), None)
            }
            Law::Erlang { stages, rate } => gamma(f64::from(*stages), rate)?,
            Law::Gamma { shape, rate } => gamma(shape.to_f64(), rate)?,
            Law::Weibull { shape, scale } => Self::Weibull(scale.to_f64(), 1.0 / shape.to_f64()),
            Law::Pareto { shape, scale } => Self::Pareto(scale.to_f64(), 1.0 / shape.to_f64()),
            Law::Lognormal { mu, sigma } => Self::Lognormal { mu: mu.to_f64(), sigma: sigma.to_f64() },
            Law::DiscreteUniform { low, high, step } => {
                Self::DiscreteUniform { low: *low, high: *high, step: length(step.clone()) }
            }
            Law::Geometric { chance, steps, step } => match length(step * Rational::from(*steps)) {
                trial if follows_marking => one_phase(1.0, vec![(0, 1.0 - chance.to_f64())], None, Some(trial)),
                trial => Self::Geometric { log_failure: (-chance.to_f64()).ln_1p(), trial },
            },
            Law::Phases(phases) => Self::Walk(Walk::new(phases, None)),
            Law::DiscretePhases { phases, step } => Self::Walk(Walk::new(phases, Some(length(step.clone())))),
        })
    }

    /// The whole delay or, for a walk, the time in the given phase.
    #[inline]
    pub(super) fn delay(&self, phase: u32, random: &mut Random) -> Delay<'_> {
        let exponential = |random: &mut Random| random.sample::<f64, _>(Exp1);
        Delay::Random(match self {
            Self::Fixed(duration) | Self::Walk(Walk { tick: Some(duration), .. }) => {
                return Delay::Multiple(1, duration);
            }
            Self::DiscreteUniform { low, high, step } => {
                return Delay::Multiple(random.random_range(*low..=*high).into(), step);
            }
            Self::Geometric { log_failure, .. } if *log_failure == 0.0 => f64::INFINITY,
            Self::Geometric { log_failure, trial } => {
                return Delay::Multiple(((exponential(random) / -log_failure) as u64).saturating_add(1), trial);
            }
            Self::Uniform { low, width } => low + width * random.random::<f64>(),
            Self::Density(envelope) => envelope.draw(random),
            Self::Gamma(gamma) => random.sample(gamma),
            Self::Weibull(scale, power) => scale * exponential(random).powf(*power),
            Self::Pareto(scale, power) => scale * (exponential(random) * power).exp(),
            Self::Lognormal { mu, sigma } => (mu + sigma * random.sample::<f64, _>(StandardNormal)).exp(),
            Self::Walk(walk) => (exponential(random) + f64::MIN_POSITIVE) / walk.phase(phase).0,
        })
    }

    #[inline]
    pub(super) fn walk(&self) -> Option<&Walk> {
        if let Self::Walk(walk) = self { Some(walk) } else { None }
    }
}

fn cumulative(shares: impl Iterator<Item = Rational>) -> impl Iterator<Item = f64> {
    shares.scan(Rational::ZERO, |sum, share| {
        *sum += &share;
        Some(sum.to_f64())
    })
}

impl Walk {
    fn new(phases: &Phases, tick: Option<(Rational, f64)>) -> Self {
        let phase = |index: usize| {
            let (total, moves) = (phases.total_rate(index), &phases.moves[index]);
            let chances = cumulative(moves.iter().map(|entry| &entry.1 / &total));
            (total.to_f64(), moves.iter().map(|entry| entry.0 as u32).zip(chances).collect())
        };
        Self {
            initial: cumulative(phases.initial.iter().cloned()).collect(),
            phases: (0..phases.exits.len()).map(phase).collect(),
            stages: None,
            tick,
        }
    }

    fn phase(&self, phase: u32) -> &(f64, Vec<(u32, f64)>) {
        &self.phases[if self.stages.is_some() { 0 } else { phase as usize }]
    }

    pub(super) fn is_continuous(&self) -> bool {
        self.tick.is_none()
    }

    pub(super) fn first_phase(&self, random: &mut Random) -> u32 {
        let chance = random.random::<f64>();
        self.initial.partition_point(|sum| *sum <= chance) as u32
    }

    /// `None` if the delay is over.
    pub(super) fn next_phase(&self, phase: u32, random: &mut Random) -> Option<u32> {
        if let Some(stages) = self.stages {
            return Some(phase + 1).filter(|next| *next < stages);
        }
        let chance = random.random::<f64>();
        self.phase(phase).1.iter().find(|next| chance < next.1).map(|next| next.0)
    }
}
