//! Draws points from a piecewise density by conditional inversion: each variable is drawn from its exact distribution
//! function, given those before it.
//!
//! A simulation starts in equilibrium by drawing its timers from the density of Horváth, Paolieri and Vicario, equation
//! (10).

use super::float_evaluator::FloatEvaluator;
use super::{Expolynomial, LinearForm, Piecewise, TimePoint, Variable, Zone};
use crate::Result;

/// A distribution function is evaluated and inverted to this share of its total, which is far below any statistical
/// error.
const RESOLUTION: f64 = 1e-11;

/// Newton's method needs a few steps. This many also let doubling and bisection find a bracket and exhaust an `f64`.
const MAX_INVERSION_STEPS: usize = 400;

/// One term of the joint density of the first variables, as a function of the last of them.
struct MarginalTerm {
    /// The bounds `x_i - x_j <= c` by slot.
    constraints: Vec<(usize, usize, f64)>,
    /// A corner of the zone. The functions are expanded there, where they cancel least.
    corner: Vec<f64>,
    density: FloatEvaluator,
    /// The antiderivative of the density in the last variable.
    primitive: FloatEvaluator,
}

/// Draws from a density whose terms are not negative and whose variables are bounded below.
pub(crate) struct Sampler {
    /// The marginal of the first variable, of the first two, and so on.
    stages: Vec<Vec<MarginalTerm>>,
    mass: f64,
}

impl Sampler {
    pub(crate) fn new(mut function: Piecewise) -> Result<Self> {
        let mut stages = Vec::new();
        for last in (1..=function.dimension()).rev().map(Variable::in_slot) {
            function = function.merged();
            stages.push(function.terms.iter().map(|(zone, density)| MarginalTerm::new(zone, density, last)).collect());
            function = function.integrated(last)?;
        }
        stages.reverse();
        Ok(Self { stages, mass: function.evaluate(&[])?.to_f64() })
    }

    /// A point by slots, so that its first coordinate is 0. `uniform` gives independent numbers in `[0, 1)`.
    pub(crate) fn sample(&self, mut uniform: impl FnMut() -> f64) -> Vec<f64> {
        loop {
            if let Some(point) = self.try_sample(&mut uniform) {
                return point;
            }
        }
    }

    /// Fails only if rounding puts a coordinate just outside the support, which almost never happens.
    fn try_sample(&self, uniform: &mut impl FnMut() -> f64) -> Option<Vec<f64>> {
        let mut point = vec![0.0];
        // The marginal density at the point so far is the total mass of the next stage.
        let mut total = self.mass;
        for terms in &self.stages {
            let mut conditionals: Vec<ConditionalTerm<'_>> =
                terms.iter().filter_map(|term| term.conditional(&point, total * RESOLUTION)).collect();
            let mut target = uniform() * conditionals.iter().map(|conditional| conditional.mass).sum::<f64>();
            while conditionals.len() > 1 && target >= conditionals[conditionals.len() - 1].mass {
                target -= conditionals.pop().map_or(0.0, |conditional| conditional.mass);
            }
            let mut conditional = conditionals.pop()?;
            let value;
            (value, total) = conditional.invert(target);
            point.push(value);
        }
        Some(point)
    }
}

impl MarginalTerm {
    fn new(zone: &Zone, density: &Expolynomial, last: Variable) -> Self {
        let corner: Vec<TimePoint> = zone
            .slots()
            .skip(1)
            .map(|variable| {
                TimePoint::at(variable).plus(&zone.extent(variable, Variable::ORIGIN).0.unwrap_or_default())
            })
            .collect();
        let local = corner
            .iter()
            .fold(density.clone(), |function, point| function.substituted(point.variable, &LinearForm::from(point)))
            .reduced();
        Self {
            constraints: zone.constraints().map(|(i, j, bound)| (i.slot(), j.slot(), bound.to_f64())).collect(),
            corner: corner.iter().map(|point| point.offset.to_f64()).collect(),
            density: FloatEvaluator::new(&local),
            primitive: FloatEvaluator::new(&local.antiderivative(last)),
        }
    }

    /// This term with the earlier variables fixed at `point`, if it has any mass there.
    fn conditional(&self, point: &[f64], tolerance: f64) -> Option<ConditionalTerm<'_>> {
        let last = point.len();
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for &(i, j, bound) in &self.constraints {
            if i == last {
                high = high.min(point[j] + bound);
            } else if j == last {
                low = low.max(point[i] - bound);
            } else if point[i] - point[j] > bound {
                return None;
            }
        }
        let local = point[1..].iter().chain([&0.0]).zip(&self.corner).map(|(x, corner)| x - corner).collect();
        let mut conditional = ConditionalTerm { term: self, local, low, high, base: 0.0, mass: 0.0, tolerance };
        conditional.base = conditional.mass_below(low);
        conditional.mass = if high.is_finite() { conditional.mass_below(high) } else { -conditional.base };
        (low < high && conditional.mass > 0.0).then_some(conditional)
    }
}

/// A term as a function of its last variable alone, which ranges from `low` to `high`.
struct ConditionalTerm<'a> {
    term: &'a MarginalTerm,
    /// The current point, relative to the corner.
    local: Vec<f64>,
    low: f64,
    high: f64,
    /// The antiderivative at `low`.
    base: f64,
    mass: f64,
    tolerance: f64,
}

impl ConditionalTerm<'_> {
    fn mass_below(&mut self, value: f64) -> f64 {
        let last = self.local.len() - 1;
        self.local[last] = value - self.term.corner[last];
        self.term.primitive.evaluate(&self.local, self.tolerance) - self.base
    }

    /// The value below which the mass is `target`, and the density there. It uses Newton's method, and bisects where a
    /// step would leave the bracket.
    fn invert(&mut self, target: f64) -> (f64, f64) {
        let (mut low, mut high) = (self.low, self.high);
        let mut reach = 1.0 / self.term.density.fastest_rate();
        let mut value = if high.is_finite() { low + (high - low) * (target / self.mass).min(1.0) } else { low + reach };
        let mut density = 0.0;
        for _ in 0..MAX_INVERSION_STEPS {
            let excess = self.mass_below(value) - target;
            density = self.term.density.evaluate(&self.local, self.tolerance / (self.high - self.low).min(1e3 * reach));
            if excess.abs() <= 4.0 * self.tolerance {
                break;
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = value;
            reach *= 2.0;
            let (newton, limit) = (value - excess / density, if high.is_finite() { high } else { low + 2.0 * reach });
            value = if low < newton && newton < limit { newton } else { low.midpoint(limit) };
        }
        (value, density)
    }
}
