//! The distribution of a delay once its arguments are numbers, with its density and its phases.

use std::hash::{Hash, Hasher};

use smallvec::{SmallVec, smallvec};

use super::Phases;
use super::analytic::{AnalyticLaw, NearStart};
use crate::number::Rational;
use crate::symbolic::{Curve, Expolynomial, LinearForm, Segment, Variable};

/// The most stages for which an Erlang density is written out. Its survival function has a term for each.
const MAX_EXPANDED_STAGES: u32 = 2000;

/// The distribution of a firing time. The variants are the structures that engines tell apart, and several families may
/// give the same one. A degenerate case takes the simplest: `uniform(a, a)` is `Fixed`, and `erlang(1, r)` is
/// `Exponential`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Law {
    /// A deterministic delay. The duration 0 is an immediate transition.
    Fixed(Rational),
    /// With this rate. At rate 0 the transition never fires.
    Exponential(Rational),
    Uniform {
        low: Rational,
        high: Rational,
    },
    /// Any other piecewise expolynomial density.
    Density(PiecewiseDensity),
    Erlang {
        stages: u32,
        rate: Rational,
    },
    /// Any other continuous phase-type delay.
    Phases(Phases),
    /// A trial after every `steps` basic steps of the length `step`, which ends the delay with the probability
    /// `chance`.
    Geometric {
        chance: Rational,
        steps: u32,
        step: Rational,
    },
    /// From `low` to `high` basic steps, each number with the same probability.
    DiscreteUniform {
        low: u32,
        high: u32,
        step: Rational,
    },
    /// Any other discrete phase-type delay.
    DiscretePhases {
        phases: Phases,
        step: Rational,
    },
    /// A density that is given by a formula, such as a Weibull or a lognormal one.
    Analytic(AnalyticLaw),
}

/// A piecewise expolynomial of mass 1 that is nowhere negative.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PiecewiseDensity(pub(crate) Curve);

impl Eq for PiecewiseDensity {}

/// Equal constants can have different forms, so only the support is hashed.
impl Hash for PiecewiseDensity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.support().hash(state);
    }
}

/// The function `x`.
pub(super) fn time() -> Expolynomial {
    Expolynomial::variable(Variable::FIRST)
}

/// The function `exp(-rate x)`.
pub(super) fn decay(rate: &Rational) -> Expolynomial {
    Expolynomial::exponential(LinearForm::default().with(Variable::FIRST, -rate))
}

impl Law {
    pub(super) fn density(density: Curve) -> Self {
        Self::Density(PiecewiseDensity(density))
    }

    /// The shape, if the density is analytic and begins like `x^(shape - 1)`.
    pub(crate) fn shape_at_zero(&self) -> Option<&Rational> {
        let Self::Analytic(law) = self else { return None };
        if let NearStart::Power(shape) = law.near_start() { Some(shape) } else { None }
    }

    /// Whether the density begins like a power of the age whose exponent is no whole number.
    pub(crate) fn has_fractional_power(&self) -> bool {
        self.shape_at_zero().is_some_and(|shape| !shape.is_integer())
    }

    /// The start of the support of an analytic density, and 0 for any other law.
    pub(crate) fn analytic_start(&self) -> Rational {
        if let Self::Analytic(law) = self { law.start() } else { Rational::ZERO }
    }

    /// False if the tail is so heavy that the mean is infinite.
    pub(crate) fn has_mean(&self) -> bool {
        !matches!(self, Self::Analytic(law) if !law.has_mean())
    }

    /// Whether the density is no power series at 0.
    pub(crate) fn is_rough_at_zero(&self) -> bool {
        self.has_fractional_power()
            || matches!(self, Self::Analytic(law) if matches!(law.near_start(), NearStart::Flat))
    }

    /// Whether the delay has a density, so that it ties with no other.
    pub(crate) fn is_continuous(&self) -> bool {
        !matches!(
            self,
            Self::Fixed(_) | Self::Geometric { .. } | Self::DiscreteUniform { .. } | Self::DiscretePhases { .. }
        )
    }

    pub(crate) fn is_immediate(&self) -> bool {
        matches!(self, Self::Fixed(duration) if duration.is_zero())
    }

    /// Whether a timer that has just been sampled stays in its first phase for ever, because the rate out of it is 0.
    pub(crate) fn is_stalled(&self) -> bool {
        match self {
            Self::Erlang { rate, .. } => rate.is_zero(),
            Self::Phases(phases) => {
                phases.initial.iter().position(Rational::is_one).is_some_and(|first| phases.total_rate(first).is_zero())
            }
            _ => false,
        }
    }

    /// Whether timers that are sampled from two laws of one transition have the same distribution of their first phase.
    pub(crate) fn starts_like(&self, other: &Self) -> bool {
        !matches!((self, other), (Self::Phases(a), Self::Phases(b)) if a.initial != b.initial)
    }

    /// The phases in which a continuous phase-type timer may start, with their positive probabilities.
    pub(crate) fn first_phases(&self) -> Vec<(usize, Rational)> {
        let Self::Phases(phases) = self else { return vec![(0, Rational::ONE)] };
        phases.initial.iter().cloned().enumerate().filter(|(_, chance)| chance.is_positive()).collect()
    }

    /// The moves of a continuous phase-type timer out of a phase, with their positive rates. A move to `None` is
    /// absorption.
    pub(crate) fn phase_moves(&self, phase: usize) -> SmallVec<[(Option<usize>, Rational); 2]> {
        let mut moves: SmallVec<_> = match self {
            Self::Exponential(rate) => smallvec![(None, rate.clone())],
            Self::Erlang { stages, rate } => {
                smallvec![(Some(phase + 1).filter(|next| *next < *stages as usize), rate.clone())]
            }
            Self::Phases(phases) => phases.moves[phase]
                .iter()
                .map(|(next, rate)| (Some(*next), rate.clone()))
                .chain([(None, phases.exits[phase].clone())])
                .collect(),
            _ => SmallVec::new(),
        };
        moves.retain(|(_, rate): &mut (_, Rational)| rate.is_positive());
        moves
    }

    /// The density of the time to absorption from a phase, if it is an expolynomial with rational rates.
    pub(crate) fn density_from_phase(&self, phase: usize) -> Option<Curve> {
        match self {
            Self::Erlang { stages, rate } => {
                Self::Erlang { stages: stages - phase as u32, rate: rate.clone() }.expolynomial_density()
            }
            Self::Phases(phases) => phases.density_from(&vec![(phase, 1.into())]).map(Curve::from_zero),
            other => other.expolynomial_density(),
        }
    }

    /// The density, if it is a piecewise expolynomial of mass 1 with rational rates and not too many terms.
    pub(crate) fn expolynomial_density(&self) -> Option<Curve> {
        let erlang = |stages: u32, rate: &Rational| {
            let factor = (1..stages).fold(rate.clone(), |factor, stage| factor * rate / Rational::from(stage));
            rate.is_positive()
                .then(|| Curve::from_zero(time().pow(stages - 1) * Expolynomial::from(factor) * decay(rate)))
        };
        match self {
            Self::Exponential(rate) => erlang(1, rate),
            Self::Uniform { low, high } => {
                Some(Curve::new([Segment::new(low.clone(), Some(high.clone()), (high - low).reciprocal().into())]))
            }
            Self::Density(density) => Some(density.0.clone()),
            Self::Erlang { stages, rate } if *stages <= MAX_EXPANDED_STAGES => erlang(*stages, rate),
            Self::Analytic(law) => {
                let (stages, rate) = law.as_erlang().filter(|(stages, _)| *stages <= MAX_EXPANDED_STAGES)?;
                erlang(stages, &rate)
            }
            Self::Phases(phases) => phases.density().map(Curve::from_zero),
            _ => None,
        }
    }
}
