//! The Pareto distribution, with the survival function `(scale / x)^shape` from `x = scale` on.

use rand::Rng;
use rand_distr::{Distribution, Exp1};

use super::density::{AnalyticDensity, FamilyFacts, NearStart, positive_pair};
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, BigFloat, Exact, Rational};
use crate::{Error, Refusal, Result};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pareto {
    shape: Rational,
    scale: Rational,
}

impl AnalyticDensity for Pareto {
    type Sampler = ParetoSampler;

    fn facts() -> FamilyFacts {
        FamilyFacts { usage: "pareto(shape, scale)", may_be_rough_at_zero: false, greatspn: Some(("Pareto", &[1, 0])) }
    }

    fn new(arguments: &[Rational]) -> Result<Self, &'static str> {
        positive_pair(arguments).map(|(shape, scale)| Self { shape, scale })
    }

    fn sampler(&self) -> Option<ParetoSampler> {
        Some(ParetoSampler { scale: self.scale.to_f64(), inverse_shape: 1.0 / self.shape.to_f64() })
    }

    /// With `x = scale ratio` and `ratio = 1 + exp(z) / shape`, the integrand is `exp(z) / ratio^(shape + 1)`. The
    /// power is split so that weight times time stays accurate for a shape near 1, where the far tail carries the mean.
    fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
        if !self.has_mean() {
            let message = "a `pareto` delay with a shape of at most 1 has no mean";
            return Err(Error::not_applicable(Refusal::Delay, message));
        }
        let [one, shape, scale, exponent] = [&Rational::ONE, &self.shape, &self.scale, &(Rational::ONE - &self.shape)]
            .map(|value| S::of(value, rule.bits));
        rule.on_line(1.0, &|z: S| {
            let ratio = one.plus(&z.exp().over(&shape));
            let decay = ratio.ln().times(&exponent).exp();
            (z.exp().over(&ratio).over(&ratio).times(&decay), ratio.times(&scale))
        })
    }

    fn density_and_survival(&self, time: f64) -> [f64; 2] {
        let shape = self.shape.to_f64();
        let survival = (self.scale.to_f64() / time).powf(shape);
        [shape / time * survival, survival]
    }

    /// The power multiplies the relative error of the time by the shape.
    fn roundings(&self) -> f64 {
        4.0 + self.shape.to_f64()
    }

    fn tail_index(&self) -> Option<Rational> {
        Some(self.shape.clone())
    }

    fn start(&self) -> Rational {
        self.scale.clone()
    }

    fn near_start(&self) -> NearStart<'_> {
        NearStart::Regular
    }

    fn density_at_start(&self, bits: usize) -> Result<BigFloat> {
        Ok(BigFloat::near(&Exact::from(&self.shape / &self.scale).enclose(bits), bits))
    }

    fn has_mean(&self) -> bool {
        self.shape > Rational::ONE
    }

    fn has_heavy_tail(&self) -> bool {
        true
    }

    fn mean(&self) -> Option<Rational> {
        self.has_mean().then(|| &self.shape * &self.scale / (&self.shape - Rational::ONE))
    }

    fn typical(&self) -> f64 {
        self.scale.to_f64()
    }

    fn spread(&self) -> f64 {
        1.0 / self.shape.to_f64()
    }

    /// The peak is at the start, where a fit begins a new piece anyway.
    fn guide_points(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// Inversion: the cumulative hazard `shape ln(x / scale)` is a standard exponential variable.
pub(crate) struct ParetoSampler {
    scale: f64,
    inverse_shape: f64,
}

impl Distribution<f64> for ParetoSampler {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> f64 {
        let hazard: f64 = Exp1.sample(random);
        self.scale * (hazard * self.inverse_shape).exp()
    }
}
