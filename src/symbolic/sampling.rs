//! Drawing points from a piecewise density, one variable after the other, by inverting exact distribution functions.

use super::approximant::Approximant;
use super::{Expolynomial, Linear, Piecewise, Point, Variable, Zone};
use crate::Result;

/// A distribution function is evaluated and inverted to this share of its total.
const RESOLUTION: f64 = 1e-11;

/// One term of the joint density of the first variables, as a function of the last of them.
struct Slice {
    /// The bounds `x_i - x_j <= c` by slot.
    constraints: Vec<(usize, usize, f64)>,
    /// A corner of the zone. The functions are expanded there, where they cancel least.
    corner: Vec<f64>,
    density: Approximant,
    primitive: Approximant,
}

/// For a sum of non-negative terms in variables that are bounded below.
pub(crate) struct Sampler {
    /// The marginal of the first variable, of the first two, and so on.
    stages: Vec<Vec<Slice>>,
    mass: f64,
}

impl Sampler {
    pub(crate) fn new(mut function: Piecewise) -> Result<Self> {
        let mut stages = Vec::new();
        for last in (1..=function.dimension()).rev().map(Variable::in_slot) {
            function = function.merged();
            stages.push(function.terms.iter().map(|(zone, density)| Slice::new(zone, density, last)).collect());
            function = function.integrated(last)?;
        }
        stages.reverse();
        Ok(Self { stages, mass: function.evaluate(&[])?.to_f64() })
    }

    /// The origin and then the variables. `uniform` gives independent numbers in `[0, 1)`.
    pub(crate) fn sample(&self, mut uniform: impl FnMut() -> f64) -> Vec<f64> {
        let mut point = vec![0.0];
        // The marginal density at the point so far is the total mass of the next stage.
        let mut total = self.mass;
        for slices in &self.stages {
            let mut sections: Vec<Section<'_>> =
                slices.iter().filter_map(|slice| slice.section(&point, total * RESOLUTION)).collect();
            let mut target = uniform() * sections.iter().map(|section| section.mass).sum::<f64>();
            while sections.len() > 1 && target >= sections[sections.len() - 1].mass {
                target -= sections.pop().map_or(0.0, |section| section.mass);
            }
            // Only rounding on a boundary leaves no section; such a point has probability 0.
            let Some(mut section) = sections.pop() else { return self.sample(uniform) };
            let value;
            (value, total) = section.invert(target);
            point.push(value);
        }
        point
    }
}

impl Slice {
    fn new(zone: &Zone, density: &Expolynomial, last: Variable) -> Self {
        let corner: Vec<Point> = zone
            .slots()
            .skip(1)
            .map(|variable| Point::at(variable).plus(&zone.extent(variable, Variable::ORIGIN).0.unwrap_or_default()))
            .collect();
        let local = corner
            .iter()
            .fold(density.clone(), |function, point| function.substituted(point.variable, &Linear::from(point)))
            .reduced();
        Self {
            constraints: zone.constraints().map(|(i, j, bound)| (i.slot(), j.slot(), bound.to_f64())).collect(),
            corner: corner.iter().map(|point| point.offset.to_f64()).collect(),
            density: Approximant::new(&local),
            primitive: Approximant::new(&local.antiderivative(last)),
        }
    }

    fn section(&self, point: &[f64], tolerance: f64) -> Option<Section<'_>> {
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
        let mut section = Section { slice: self, local, low, high, base: 0.0, mass: 0.0, tolerance };
        section.base = section.mass_below(low);
        section.mass = if high.is_finite() { section.mass_below(high) } else { -section.base };
        (low < high && section.mass > 0.0).then_some(section)
    }
}

/// A slice along its last variable.
struct Section<'a> {
    slice: &'a Slice,
    local: Vec<f64>,
    low: f64,
    high: f64,
    base: f64,
    mass: f64,
    tolerance: f64,
}

impl Section<'_> {
    fn mass_below(&mut self, value: f64) -> f64 {
        let last = self.local.len() - 1;
        self.local[last] = value - self.slice.corner[last];
        self.slice.primitive.evaluate(&self.local, self.tolerance) - self.base
    }

    /// The value below which `target` lies, and the density there. Newton's method, kept within a bracket.
    fn invert(&mut self, target: f64) -> (f64, f64) {
        let (mut low, mut high) = (self.low, self.high);
        let mut reach = 1.0 / self.slice.density.fastest_rate();
        let mut value = if high.is_finite() { low + (high - low) * (target / self.mass).min(1.0) } else { low + reach };
        let mut density = 0.0;
        for _ in 0..400 {
            let excess = self.mass_below(value) - target;
            density =
                self.slice.density.evaluate(&self.local, self.tolerance / (self.high - self.low).min(1e3 * reach));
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
