//! Random variates for the delays of a net.

use rand::RngExt;
use rand_distr::Exp1;

use super::envelope::Envelope;
use super::random::Random;
use crate::net::{AnalyticSampler, Law, Phases};
use crate::number::Rational;
use crate::{Error, Result};

/// A delay that was drawn.
pub(super) enum Variate<'a> {
    /// From a continuous law, so it ties with nothing. It may be infinite.
    Random(f64),
    /// A whole multiple of a length, which is given exactly and rounded.
    Multiple(u64, &'a (Rational, f64)),
}

/// A law, prepared for drawing.
pub(super) enum DelaySampler {
    Fixed((Rational, f64)),
    Uniform {
        low: f64,
        width: f64,
    },
    Density(Envelope),
    Analytic(AnalyticSampler),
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
    PhaseChain(PhaseChain),
}

/// The chain of a phase-type delay.
pub(super) struct PhaseChain {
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

impl DelaySampler {
    /// `follows_marking` is whether the law may change while a timer runs.
    pub(super) fn new(law: &Law, follows_marking: bool) -> Result<Self> {
        let analytic = |sampler: Option<AnalyticSampler>| {
            sampler.map(Self::Analytic).ok_or_else(|| Error::limit("a delay is beyond the range of floating point"))
        };
        let one_phase = |rate: f64, next, stages, tick| {
            Self::PhaseChain(PhaseChain { initial: vec![1.0], phases: vec![(rate, next)], stages, tick })
        };
        Ok(match law {
            Law::Fixed(duration) => Self::Fixed(length(duration.clone())),
            Law::Uniform { low, high } => Self::Uniform { low: low.to_f64(), width: (high - low).to_f64() },
            Law::Density(shape) => Self::Density(Envelope::new(&shape.0)?),
            Law::Exponential(rate) => one_phase(rate.to_f64(), Vec::new(), None, None),
            Law::Erlang { stages, rate } if follows_marking || rate.is_zero() => {
                one_phase(rate.to_f64(), Vec::new(), Some(*stages), None)
            }
            Law::Erlang { stages, rate } => analytic(AnalyticSampler::erlang(*stages, rate))?,
            Law::Analytic(law) => analytic(law.sampler())?,
            Law::DiscreteUniform { low, high, step } => {
                Self::DiscreteUniform { low: *low, high: *high, step: length(step.clone()) }
            }
            Law::Geometric { chance, steps, step } => match length(step * Rational::from(*steps)) {
                trial if follows_marking => one_phase(1.0, vec![(0, 1.0 - chance.to_f64())], None, Some(trial)),
                trial => Self::Geometric { log_failure: (-chance.to_f64()).ln_1p(), trial },
            },
            Law::Phases(phases) => Self::PhaseChain(PhaseChain::new(phases, None)),
            Law::DiscretePhases { phases, step } => {
                Self::PhaseChain(PhaseChain::new(phases, Some(length(step.clone()))))
            }
        })
    }

    /// The delay, if it is fixed.
    pub(super) fn fixed(&self) -> Option<&Rational> {
        if let Self::Fixed((duration, _)) = self { Some(duration) } else { None }
    }

    /// The whole delay or, for a chain of phases, the time in the given phase.
    #[inline]
    pub(super) fn delay(&self, phase: u32, random: &mut Random) -> Variate<'_> {
        let exponential = |random: &mut Random| random.sample::<f64, _>(Exp1);
        Variate::Random(match self {
            Self::Fixed(duration) | Self::PhaseChain(PhaseChain { tick: Some(duration), .. }) => {
                return Variate::Multiple(1, duration);
            }
            Self::DiscreteUniform { low, high, step } => {
                return Variate::Multiple(random.random_range(*low..=*high).into(), step);
            }
            Self::Geometric { log_failure, .. } if *log_failure == 0.0 => f64::INFINITY,
            Self::Geometric { log_failure, trial } => {
                return Variate::Multiple(((exponential(random) / -log_failure) as u64).saturating_add(1), trial);
            }
            Self::Uniform { low, width } => low + width * random.random::<f64>(),
            Self::Density(envelope) => envelope.draw(random),
            Self::Analytic(sampler) => random.sample(sampler),
            Self::PhaseChain(phase_chain) => (exponential(random) + f64::MIN_POSITIVE) / phase_chain.phase(phase).0,
        })
    }

    #[inline]
    pub(super) fn phase_chain(&self) -> Option<&PhaseChain> {
        if let Self::PhaseChain(phase_chain) = self { Some(phase_chain) } else { None }
    }
}

fn cumulative(shares: impl Iterator<Item = Rational>) -> impl Iterator<Item = f64> {
    shares.scan(Rational::ZERO, |sum, share| {
        *sum += &share;
        Some(sum.to_f64())
    })
}

impl PhaseChain {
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
