//! The distribution of a delay, once its arguments are numbers.

use std::hash::{Hash, Hasher};

use smallvec::{SmallVec, smallvec};

use super::phase_type::Phases;
use crate::number::{Exact, Rational};
use crate::symbolic::{Curve, Expolynomial, Linear, Segment, Variable};

/// Degenerate cases take their simplest variant: `uniform(a, a)` is `Fixed`, and `erlang(1, r)` is `Exponential`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Law {
    /// 0 is an immediate transition.
    Fixed(Rational),
    /// Rate 0 never fires.
    Exponential(Rational),
    Uniform {
        low: Rational,
        high: Rational,
    },
    /// Any other piecewise expolynomial density.
    Density(Shape),
    Erlang {
        stages: u32,
        rate: Rational,
    },
    Phases(Phases),
    Geometric {
        chance: Rational,
        steps: u32,
        step: Rational,
    },
    DiscreteUniform {
        low: u32,
        high: u32,
        step: Rational,
    },
    DiscretePhases {
        phases: Phases,
        step: Rational,
    },
    Weibull {
        shape: Rational,
        scale: Rational,
    },
    Pareto {
        shape: Rational,
        scale: Rational,
    },
    Lognormal {
        mu: Rational,
        sigma: Rational,
    },
    Gamma {
        shape: Rational,
        rate: Rational,
    },
}

/// A density of mass 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape(pub(crate) Curve);

impl Eq for Shape {}

impl Hash for Shape {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.support().hash(state);
    }
}

fn x() -> Expolynomial {
    Expolynomial::variable(Variable::FIRST)
}

fn decay(rate: &Rational) -> Expolynomial {
    Expolynomial::exponential(Linear::default().with(Variable::FIRST, -rate))
}

impl Law {
    /// Whether the density begins like a power of the age that is no whole number.
    pub(crate) fn has_fractional_power(&self) -> bool {
        matches!(self, Self::Weibull { shape, .. } | Self::Gamma { shape, .. } if !shape.is_integer())
    }

    /// The start of the support of a continuous law without an expolynomial density.
    pub(super) fn least(&self) -> Rational {
        if let Self::Pareto { scale, .. } = self { scale.clone() } else { Rational::ZERO }
    }

    pub(crate) fn has_mean(&self) -> bool {
        !matches!(self, Self::Pareto { shape, .. } if *shape <= Rational::ONE)
    }

    /// Whether the density is no power series at 0.
    pub(crate) fn is_rough_at_zero(&self) -> bool {
        self.has_fractional_power() || matches!(self, Self::Lognormal { .. })
    }

    pub(super) fn density(density: Curve) -> Self {
        Self::Density(Shape(density))
    }

    pub(super) fn phases(phases: Phases) -> Self {
        match &phases.exits[..] {
            [rate] => Self::Exponential(rate.clone()),
            _ => Self::Phases(phases),
        }
    }

    pub(super) fn uniform(low: &Rational, high: &Rational) -> Self {
        if low == high { Self::Fixed(low.clone()) } else { Self::Uniform { low: low.clone(), high: high.clone() } }
    }

    pub(super) fn triangular(low: &Rational, mode: &Rational, high: &Rational) -> Self {
        if low == high {
            return Self::Fixed(low.clone());
        }
        let side = |foot: &Rational| {
            let slope = Rational::from(2).checked_div(&((high - low) * (mode - foot)))?;
            let line = (x() - Expolynomial::from(foot.clone())) * Expolynomial::from(slope);
            Some(Segment::new(foot.min(mode).clone(), Some(foot.max(mode).clone()), line))
        };
        Self::density(Curve::new([side(low), side(high)].into_iter().flatten()))
    }

    pub(super) fn truncated_exponential(rate: &Rational, low: &Rational, high: Option<&Rational>) -> Self {
        if let Some(high) = high.filter(|high| rate.is_zero() || *high == low) {
            return Self::uniform(low, high);
        }
        let mass = Exact::exp(-(rate * low)) - high.map_or_else(Exact::default, |high| Exact::exp(-(rate * high)));
        let density = decay(rate) * Expolynomial::from(Exact::from(rate.clone()) / mass);
        Self::density(Curve::new([Segment::new(low.clone(), high.cloned(), density)]))
    }

    pub(crate) fn is_immediate(&self) -> bool {
        matches!(self, Self::Fixed(duration) if duration.is_zero())
    }

    /// Whether a timer just sampled stays in its one first phase, because the rate there is 0.
    pub(crate) fn is_stalled(&self) -> bool {
        match self {
            Self::Erlang { rate, .. } => rate.is_zero(),
            Self::Phases(phases) => {
                phases.initial.iter().position(Rational::is_one).is_some_and(|first| phases.total_rate(first).is_zero())
            }
            _ => false,
        }
    }

    /// Whether timers sampled from the two laws start in the same phases.
    pub(crate) fn starts_like(&self, other: &Self) -> bool {
        !matches!((self, other), (Self::Phases(a), Self::Phases(b)) if a.initial != b.initial)
    }

    /// Some time that scales with the law, if it has a rational one at hand.
    pub(super) fn scale(&self) -> Option<Rational> {
        match self {
            Self::Fixed(time) | Self::Uniform { high: time, .. } | Self::Weibull { scale: time, .. } => {
                Some(time.clone())
            }
            Self::Exponential(rate) | Self::Erlang { rate, .. } | Self::Gamma { rate, .. } => {
                Rational::ONE.checked_div(rate)
            }
            Self::Phases(phases) => Rational::ONE.checked_div(&phases.total_rate(0)),
            Self::Density(shape) => shape.0.segments().last().map(|last| last.end().unwrap_or(last.start()).clone()),
            _ => None,
        }
        .filter(Rational::is_positive)
    }

    /// A time near the bulk of the distribution.
    pub(crate) fn typical(&self) -> f64 {
        match self {
            Self::Fixed(time) | Self::Weibull { scale: time, .. } | Self::Pareto { scale: time, .. } => time.to_f64(),
            Self::Gamma { shape, rate } => (shape / rate).to_f64(),
            Self::Lognormal { mu, .. } => mu.to_f64().exp(),
            other => other
                .expolynomial_density()
                .and_then(|density| density.survival().integral().ok())
                .map_or(1.0, |mean| mean.to_f64()),
        }
    }

    /// The moves of a continuous phase-type timer out of a phase, with their rates: to another phase, or to the end.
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

    /// The density of the time left in a phase, if we can find it.
    pub(crate) fn density_from_phase(&self, phase: usize) -> Option<Curve> {
        match self {
            Self::Erlang { stages, rate } => {
                Self::Erlang { stages: stages - phase as u32, rate: rate.clone() }.expolynomial_density()
            }
            Self::Phases(phases) => phases.density_from(&vec![(phase, 1.into())]).map(Curve::from_zero),
            other => other.expolynomial_density(),
        }
    }

    /// The density, if it is a piecewise expolynomial of mass 1 that we can find.
    pub(crate) fn expolynomial_density(&self) -> Option<Curve> {
        let erlang = |stages: u32, rate: &Rational| {
            let factor = (1..stages).fold(rate.clone(), |factor, stage| factor * rate / Rational::from(stage));
            rate.is_positive().then(|| Curve::from_zero(x().pow(stages - 1) * Expolynomial::from(factor) * decay(rate)))
        };
        match self {
            Self::Exponential(rate) => erlang(1, rate),
            Self::Uniform { low, high } => {
                Some(Curve::new([Segment::new(low.clone(), Some(high.clone()), (high - low).reciprocal().into())]))
            }
            Self::Density(shape) => Some(shape.0.clone()),
            Self::Erlang { stages, rate } if *stages <= MAX_EXPANDED_STAGES => erlang(*stages, rate),
            Self::Gamma { shape, rate } => {
                erlang(u32::try_from(shape.to_i64()?).ok().filter(|stages| *stages <= MAX_EXPANDED_STAGES)?, rate)
            }
            Self::Weibull { shape, scale } if shape.is_one() => erlang(1, &scale.reciprocal()),
            Self::Phases(phases) => phases.density().map(Curve::from_zero),
            _ => None,
        }
    }
}

/// The highest degree to which an Erlang density is written out.
const MAX_EXPANDED_STAGES: u32 = 2000;
