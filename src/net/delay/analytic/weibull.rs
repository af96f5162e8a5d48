//! The Weibull distribution, with the survival function `exp(-(x / scale)^shape)`.

use rand::Rng;
use rand_distr::{Distribution, Exp1};

use super::density::{AnalyticDensity, FamilyFacts, NearStart, positive_pair};
use crate::Result;
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, Rational};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Weibull {
    shape: Rational,
    scale: Rational,
}

impl AnalyticDensity for Weibull {
    type Sampler = WeibullSampler;

    fn facts() -> FamilyFacts {
        FamilyFacts { usage: "weibull(shape, scale)", may_be_rough_at_zero: true, greatspn: None }
    }

    fn new(arguments: &[Rational]) -> Result<Self, &'static str> {
        positive_pair(arguments).map(|(shape, scale)| Self { shape, scale })
    }

    fn sampler(&self) -> Option<WeibullSampler> {
        Some(WeibullSampler { scale: self.scale.to_f64(), inverse_shape: 1.0 / self.shape.to_f64() })
    }

    /// With `x = scale exp(z)`, the integrand is proportional to `exp(shape z - exp(shape z))`.
    fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
        let [shape, scale] = [&self.shape, &self.scale].map(|value| S::of(value, rule.bits));
        rule.on_line(self.spread(), &|z: S| {
            let power = z.times(&shape);
            (power.minus(&power.exp()).exp(), z.exp().times(&scale))
        })
    }

    fn density_and_survival(&self, time: f64) -> [f64; 2] {
        let (shape, scale) = (self.shape.to_f64(), self.scale.to_f64());
        let ratio = time / scale;
        let survival = (-ratio.powf(shape)).exp();
        [shape / scale * ratio.powf(shape - 1.0) * survival, survival]
    }

    /// The power multiplies the relative error of the time by the shape.
    fn roundings(&self) -> f64 {
        4.0 + self.shape.to_f64()
    }

    fn near_start(&self) -> NearStart<'_> {
        NearStart::Power(&self.shape)
    }

    fn has_heavy_tail(&self) -> bool {
        self.shape < Rational::ONE
    }

    fn mean(&self) -> Option<Rational> {
        if self.shape.is_one() {
            return Some(self.scale.clone());
        }
        Rational::from_f64(self.scale.to_f64() * libm::tgamma(1.0 + 1.0 / self.shape.to_f64()))
    }

    fn typical(&self) -> f64 {
        self.scale.to_f64()
    }

    fn spread(&self) -> f64 {
        1.0 / self.shape.to_f64()
    }

    fn time_scale(&self) -> Option<Rational> {
        Some(self.scale.clone())
    }

    fn as_erlang(&self) -> Option<(u32, Rational)> {
        self.shape.is_one().then(|| (1, self.scale.reciprocal()))
    }
}

/// Inversion: the cumulative hazard `(x / scale)^shape` is a standard exponential variable.
pub(crate) struct WeibullSampler {
    scale: f64,
    inverse_shape: f64,
}

impl Distribution<f64> for WeibullSampler {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> f64 {
        let hazard: f64 = Exp1.sample(random);
        self.scale * hazard.powf(self.inverse_shape)
    }
}
