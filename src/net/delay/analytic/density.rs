//! All that the engines and the formats need to know of a family with an analytic density.

use rand::distr::Distribution;

use crate::Result;
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, BigFloat, Rational, Scalar};

/// A peak with a smaller relative spread could fall between the nodes of a polynomial fit, so it gets guide points.
const NARROW_SPREAD: f64 = 0.25;
/// Guide points reach this many standard deviations to each side, where a normal density has fallen below 1e-31.
const GUIDED_DEVIATIONS: i32 = 12;

/// The name of a delay in GreatSPN, and the positions among our arguments of those that it takes there.
pub(crate) type GreatSpnForm = (&'static str, &'static [usize]);

/// What holds for a whole family, whatever its arguments.
#[derive(Clone, Copy)]
pub(crate) struct FamilyFacts {
    /// How the family is written, such as `gamma(shape, rate)`. This gives its name and its number of arguments.
    pub(crate) usage: &'static str,
    /// Whether some arguments give a density that is no power series at 0.
    pub(crate) may_be_rough_at_zero: bool,
    pub(crate) greatspn: Option<GreatSpnForm>,
}

/// How a density behaves just after the start of its support.
pub(crate) enum NearStart<'a> {
    /// It is a power series.
    Regular,
    /// It begins like `x^(shape - 1)`, for this shape.
    Power(&'a Rational),
    /// It vanishes faster than any power, so no power series represents it.
    Flat,
}

/// A distribution whose density is analytic from the start of its support on, and has a single peak.
pub(crate) trait AnalyticDensity {
    /// The distribution with its arguments rounded, for the simulator.
    type Sampler: Distribution<f64>
    where
        Self: Sized;

    fn facts() -> FamilyFacts
    where
        Self: Sized;

    /// The distribution with these arguments, of which there are as many as the usage shows. The error is what they
    /// fail to meet, such as `sigma > 0`.
    fn new(arguments: &[Rational]) -> Result<Self, &'static str>
    where
        Self: Sized;

    /// The duration, if these arguments make the delay deterministic. [`AnalyticDensity::new`] is then not called.
    fn degenerate(_arguments: &[Rational]) -> Option<Rational>
    where
        Self: Sized,
    {
        None
    }

    /// `None` if the arguments are beyond the range of floating point.
    fn sampler(&self) -> Option<Self::Sampler>
    where
        Self: Sized;

    /// The nodes `(weight, time)` of a quadrature for the density, at the precision of the rule. The weights may have
    /// any common factor.
    fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>>
    where
        Self: Sized;

    /// The density and the survival function at a time from the start on. The density may be infinite or NaN at the
    /// start itself, and wherever it underflows.
    fn density_and_survival(&self, time: f64) -> [f64; 2];

    /// About how many roundings of an `f64` the values of [`AnalyticDensity::density_and_survival`] are off, the
    /// rounding of the time included. Polynomial fits take deviations of that size as noise.
    fn roundings(&self) -> f64;

    /// The least possible delay.
    fn start(&self) -> Rational {
        Rational::ZERO
    }

    fn near_start(&self) -> NearStart<'_>;

    /// The limit of the density at the start, to so many bits. It is 0 if that limit is infinite, or if the density is
    /// an expolynomial: engines treat those cases by other means.
    fn density_at_start(&self, _bits: usize) -> Result<BigFloat> {
        Ok(BigFloat::zero())
    }

    /// Whether the mean is finite.
    fn has_mean(&self) -> bool {
        true
    }

    /// Whether the tail falls more slowly than any exponential.
    fn has_heavy_tail(&self) -> bool {
        false
    }

    /// The shape, if the delay is a Pareto one. Its moments are infinite from that order on.
    fn tail_index(&self) -> Option<Rational> {
        None
    }

    /// The mean, rounded to an `f64` if it is irrational. `None` if it is infinite, or beyond the range of an `f64`.
    fn mean(&self) -> Option<Rational>;

    /// A time near the bulk of the distribution.
    fn typical(&self) -> f64;

    /// About the standard deviation of the logarithm of the delay. For a narrow peak, that is its width divided by
    /// [`AnalyticDensity::typical`].
    fn spread(&self) -> f64;

    /// Ascending times at which a polynomial fit should start new pieces, so that it cannot miss a narrow peak. They
    /// are rounded to single precision, which keeps the arithmetic on them in machine words.
    fn guide_points(&self) -> Vec<f64> {
        let (centre, spread) = (self.typical(), self.spread());
        let steps = (-GUIDED_DEVIATIONS..=GUIDED_DEVIATIONS).filter(|_| spread < NARROW_SPREAD);
        steps.map(|step| f64::from((centre * (spread * f64::from(step)).exp()) as f32)).collect()
    }

    /// An exact time that is proportional to the unit of time, for a family that can be an expolynomial.
    fn time_scale(&self) -> Option<Rational> {
        None
    }

    /// The stages and their rate, if this is an Erlang distribution. Closed forms then apply.
    fn as_erlang(&self) -> Option<(u32, Rational)> {
        None
    }

    /// About how many terms the survival function has, if it is an expolynomial.
    fn survival_terms(&self) -> usize {
        1
    }
}

/// The check of a family with two arguments, both of which must be positive.
pub(super) fn positive_pair(arguments: &[Rational]) -> Result<(Rational, Rational), &'static str> {
    match arguments {
        [first, second] if first.is_positive() && second.is_positive() => Ok((first.clone(), second.clone())),
        _ => Err("positive arguments"),
    }
}
