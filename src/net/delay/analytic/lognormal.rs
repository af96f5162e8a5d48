//! The lognormal distribution: the logarithm of the delay is normal, with the mean `mu` and the deviation `sigma`.

use std::f64::consts::{PI, SQRT_2};

use rand::Rng;
use rand_distr::{Distribution, StandardNormal};

use super::density::{AnalyticDensity, FamilyFacts, NearStart};
use crate::Result;
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, Rational};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lognormal {
    mu: Rational,
    sigma: Rational,
}

impl AnalyticDensity for Lognormal {
    type Sampler = LognormalSampler;

    fn facts() -> FamilyFacts {
        FamilyFacts { usage: "lognormal(mu, sigma)", may_be_rough_at_zero: true, greatspn: None }
    }

    fn new(arguments: &[Rational]) -> Result<Self, &'static str> {
        match arguments {
            [mu, sigma] if sigma.is_positive() => Ok(Self { mu: mu.clone(), sigma: sigma.clone() }),
            _ => Err("sigma > 0"),
        }
    }

    fn sampler(&self) -> Option<LognormalSampler> {
        Some(LognormalSampler { mu: self.mu.to_f64(), sigma: self.sigma.to_f64() })
    }

    /// With `x = exp(mu + z)`, the integrand is proportional to `exp(-z^2 / (2 sigma^2))`.
    fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
        let [mu, divisor] =
            [&self.mu, &(&self.sigma * &self.sigma * Rational::from(-2))].map(|value| S::of(value, rule.bits));
        rule.on_line(self.spread(), &|z: S| (z.times(&z).over(&divisor).exp(), z.plus(&mu).exp()))
    }

    fn density_and_survival(&self, time: f64) -> [f64; 2] {
        let sigma = self.sigma.to_f64();
        let score = (time.ln() - self.mu.to_f64()) / sigma;
        [(-score * score / 2.0).exp() / (time * sigma * (2.0 * PI).sqrt()), libm::erfc(score / SQRT_2) / 2.0]
    }

    /// The logarithm of the time is off by about `1 + |mu|` roundings, and the score divides that by `sigma`.
    fn roundings(&self) -> f64 {
        4.0 + (1.0 + self.mu.to_f64().abs()) / self.sigma.to_f64()
    }

    fn near_start(&self) -> NearStart<'_> {
        NearStart::Flat
    }

    fn has_heavy_tail(&self) -> bool {
        true
    }

    fn mean(&self) -> Option<Rational> {
        Rational::from_f64((&self.mu + &self.sigma * &self.sigma / Rational::from(2)).to_f64().exp())
    }

    /// The median.
    fn typical(&self) -> f64 {
        self.mu.to_f64().exp()
    }

    fn spread(&self) -> f64 {
        self.sigma.to_f64()
    }
}

pub(crate) struct LognormalSampler {
    mu: f64,
    sigma: f64,
}

impl Distribution<f64> for LognormalSampler {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> f64 {
        let score: f64 = StandardNormal.sample(random);
        (self.mu + self.sigma * score).exp()
    }
}
