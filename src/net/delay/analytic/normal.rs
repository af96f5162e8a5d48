//! The normal distribution with the mean `mu` and the deviation `sigma`, given that it is positive.
//!
//! With `a = -mu / sigma` and `t = x / sigma`, the density is `phi(a + t) / (sigma Q(a))`, where `phi` is the standard
//! normal density and `Q` its tail. For a large `a` both underflow, so they are then written with the hazard rate
//! `phi / Q` and the quotient `phi(a + t) / phi(a) = exp(-t (a + t/2))`.

use std::f64::consts::{PI, SQRT_2};

use rand::Rng;
use rand_distr::{Distribution, Exp1, StandardNormal};

use super::density::{AnalyticDensity, FamilyFacts, NearStart};
use crate::Result;
use crate::net::delay::TrapezoidalRule;
use crate::number::{Approximate, BigFloat, Magnitude, Rational, Scalar};

/// From this score on, the continued fraction of the hazard rate reaches double precision with the terms below.
const FAR_SCORE: f64 = 3.0;
const FRACTION_TERMS: u32 = 64;
/// With the peak so many deviations above 0, the density at 0 is below 1e-200,000, and so beyond any `Options::digits`.
const REMOTE_SCORE: f64 = 1000.0;
/// These absorb the rounding in the sum of a quadrature.
const GUARD_BITS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Normal {
    mu: Rational,
    sigma: Rational,
}

fn standard_density(score: f64) -> f64 {
    (-score * score / 2.0).exp() / (2.0 * PI).sqrt()
}

fn standard_tail(score: f64) -> f64 {
    libm::erfc(score / SQRT_2) / 2.0
}

/// The mean excess of a standard normal variable over `score`, which is its hazard rate less the score. Far out that
/// difference cancels, so Laplace's continued fraction `1 / (s + 2 / (s + 3 / ...))` gives it.
fn mean_excess(score: f64) -> f64 {
    if score < FAR_SCORE {
        return standard_density(score) / standard_tail(score) - score;
    }
    (1..=FRACTION_TERMS).rev().fold(0.0, |rest, term| f64::from(term) / (score + rest))
}

impl Normal {
    /// The standard score `a` of the time 0.
    fn score_of_zero(&self) -> f64 {
        -(&self.mu / &self.sigma).to_f64()
    }

    /// Where the density is greatest.
    fn mode(&self) -> Rational {
        self.mu.clone().max(Rational::ZERO)
    }
}

impl AnalyticDensity for Normal {
    type Sampler = NormalSampler;

    fn facts() -> FamilyFacts {
        FamilyFacts { usage: "normal(mu, sigma)", may_be_rough_at_zero: false, greatspn: None }
    }

    fn new(arguments: &[Rational]) -> Result<Self, &'static str> {
        match arguments {
            [mu, sigma] if sigma.is_positive() => Ok(Self { mu: mu.clone(), sigma: sigma.clone() }),
            _ => Err("sigma > 0"),
        }
    }

    fn sampler(&self) -> Option<NormalSampler> {
        let (sigma, least_score) = (self.sigma.to_f64(), self.score_of_zero());
        (sigma.is_normal() && least_score.is_finite()).then_some(NormalSampler { sigma, least_score })
    }

    /// With `x = mean exp(z)`, the weight is `x` times the density over its value at the mode `m`, which is
    /// `exp(-(x - m)(x + m - 2 mu) / (2 sigma^2))`. So the weights sum to the reciprocal of the density at the mode.
    fn quadrature<S: Approximate>(&self, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
        let (mode, bulk) = (self.mode(), self.mean().filter(Rational::is_positive).unwrap_or(Rational::ONE));
        let mirror = &self.mu * Rational::from(2) - &mode;
        let divisor = &self.sigma * &self.sigma * Rational::from(-2);
        let [mode, bulk, mirror, divisor] = [&mode, &bulk, &mirror, &divisor].map(|value| S::of(value, rule.bits));
        // The square in the exponent halves the strip in which the integrand decays, and so the step.
        rule.on_line(self.spread().min(0.5), &|z: S| {
            let time = z.exp().times(&bulk);
            (time.minus(&mode).times(&time.minus(&mirror)).over(&divisor).exp().times(&time), time)
        })
    }

    fn density_and_survival(&self, time: f64) -> [f64; 2] {
        let (sigma, least) = (self.sigma.to_f64(), self.score_of_zero());
        let (distance, score) = (time / sigma, least + time / sigma);
        if least <= 0.0 {
            let mass = standard_tail(least);
            return [standard_density(score) / (sigma * mass), standard_tail(score) / mass];
        }
        let hazard = |score: f64| score + mean_excess(score);
        let density = hazard(least) * (-distance * (least + distance / 2.0)).exp();
        [density / sigma, density / hazard(score)]
    }

    /// Near the peak, the score is off by `mu / sigma` roundings of the time.
    fn roundings(&self) -> f64 {
        16.0 + (-self.score_of_zero()).max(0.0)
    }

    fn near_start(&self) -> NearStart<'_> {
        NearStart::Regular
    }

    /// The normalising constant comes from the quadrature, whose step is halved until its sum stays the same.
    fn density_at_start(&self, bits: usize) -> Result<BigFloat> {
        if -self.score_of_zero() > REMOTE_SCORE {
            return Ok(BigFloat::zero());
        }
        let (precision, score) = (bits + GUARD_BITS, self.mode() / &self.sigma);
        let below_mode = BigFloat::of(&(&score * &score / Rational::from(-2)), precision).exp();
        let (mut coarse, mut level) = (BigFloat::zero(), 0);
        loop {
            let nodes = self.quadrature::<BigFloat>(TrapezoidalRule::new(level, -(precision as f64), precision))?;
            let fine = BigFloat::total(nodes.into_iter().map(|(weight, _)| weight));
            if fine.minus(&coarse).log2() < fine.log2() - bits as f64 {
                return Ok(below_mode.over(&fine));
            }
            (coarse, level) = (fine, level + 1);
        }
    }

    fn mean(&self) -> Option<Rational> {
        Rational::from_f64(self.typical())
    }

    /// The mean.
    fn typical(&self) -> f64 {
        self.sigma.to_f64() * mean_excess(self.score_of_zero())
    }

    fn spread(&self) -> f64 {
        mean_excess(self.score_of_zero()).recip().min(1.0)
    }
}

/// Rejection: from the normal distribution itself if at least half of it is positive, and else from the exponential
/// distribution that fits its tail best (Robert, "Simulation of truncated normal variables", 1995).
pub(crate) struct NormalSampler {
    sigma: f64,
    least_score: f64,
}

impl Distribution<f64> for NormalSampler {
    #[inline]
    fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> f64 {
        let least = self.least_score;
        loop {
            let (excess, is_accepted) = if least <= 0.0 {
                let score: f64 = StandardNormal.sample(random);
                (score - least, score > least)
            } else {
                // The best rate solves `rate - least = 1 / rate`.
                let rate = (least + least.hypot(2.0)) / 2.0;
                let [proposal, threshold]: [f64; 2] = [Exp1.sample(random), Exp1.sample(random)];
                (proposal / rate, ((proposal - 1.0) / rate).powi(2) < 2.0 * threshold)
            };
            if is_accepted {
                return self.sigma * excess;
            }
        }
    }
}
