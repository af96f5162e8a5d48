//! The gamma distribution, with a density proportional to `x^(shape - 1) exp(-rate x)`.

use statrs::function::gamma::{checked_gamma_ur, ln_gamma};

use super::density::{AnalyticDensity, FamilyFacts, NearStart, positive_pair};
use crate::Result;
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, Rational};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Gamma {
    shape: Rational,
    rate: Rational,
}

impl AnalyticDensity for Gamma {
    type Sampler = rand_distr::Gamma<f64>;

    fn facts() -> FamilyFacts {
        FamilyFacts { usage: "gamma(shape, rate)", may_be_rough_at_zero: true, greatspn: None }
    }

    fn new(arguments: &[Rational]) -> Result<Self, &'static str> {
        positive_pair(arguments).map(|(shape, rate)| Self { shape, rate })
    }

    fn sampler(&self) -> Option<Self::Sampler> {
        rand_distr::Gamma::new(self.shape.to_f64(), 1.0 / self.rate.to_f64()).ok()
    }

    /// With `x = mean exp(z)`, the integrand is proportional to `exp(shape (z + 1 - exp(z)))`, which is 1 at its peak.
    fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
        let [one, shape, mean] =
            [&Rational::ONE, &self.shape, &(&self.shape / &self.rate)].map(|value| S::of(value, rule.bits));
        rule.on_line(self.spread(), &|z: S| (z.plus(&one).minus(&z.exp()).times(&shape).exp(), z.exp().times(&mean)))
    }

    fn density_and_survival(&self, time: f64) -> [f64; 2] {
        let (shape, rate) = (self.shape.to_f64(), self.rate.to_f64());
        let y = time * rate;
        let power = if shape == 1.0 { 0.0 } else { (shape - 1.0) * y.ln() };
        let survival = if y.is_normal() { checked_gamma_ur(shape, y).unwrap_or(0.0) } else { f64::from(y < 1.0) };
        [rate * (power - y - ln_gamma(shape)).exp(), survival]
    }

    /// The exponent is a difference of terms that grow with the shape, and the incomplete gamma function is good to
    /// some 15 digits.
    fn roundings(&self) -> f64 {
        16.0 + 4.0 * self.shape.to_f64()
    }

    fn near_start(&self) -> NearStart<'_> {
        NearStart::Power(&self.shape)
    }

    fn mean(&self) -> Option<Rational> {
        Some(&self.shape / &self.rate)
    }

    /// The mean.
    fn typical(&self) -> f64 {
        (&self.shape / &self.rate).to_f64()
    }

    fn spread(&self) -> f64 {
        self.shape.to_f64().powf(-0.5)
    }

    fn time_scale(&self) -> Option<Rational> {
        Some(self.rate.reciprocal())
    }

    fn as_erlang(&self) -> Option<(u32, Rational)> {
        Some((u32::try_from(self.shape.to_i64()?).ok()?, self.rate.clone()))
    }

    /// One for each stage. The bound keeps sums of such counts from overflowing.
    fn survival_terms(&self) -> usize {
        self.shape.to_f64().min(1e6) as usize
    }
}
