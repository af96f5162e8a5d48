//! Sizes of delays that decide how finely a method must look, and what that costs.

use super::nesting::Nesting;
use crate::net::Law;
use crate::number::Rational;
use crate::statespace::StateSpace;
use crate::symbolic::{Approximant, Linear, Segment, Variable};

/// A density is sampled so often on each piece, or on each doubling of the age in an endless one.
const SAMPLES: u32 = 64;
/// A closed form with a survival function of up to so many terms is quick wherever one with a fixed delay is.
const CHEAP_TERMS: usize = 64;

/// About the standard deviation of a delay, or of the narrowest peak of its density. `None` if the delay is fixed.
pub(crate) fn width(law: &Law) -> Option<f64> {
    let relative = match law {
        Law::Fixed(_) => return None,
        Law::Weibull { shape, .. } | Law::Pareto { shape, .. } => 1.0 / shape.to_f64(),
        Law::Gamma { shape, .. } => shape.to_f64().powf(-0.5),
        Law::Lognormal { sigma, .. } => sigma.to_f64(),
        Law::Uniform { low, high } => return Some((high - low).to_f64() / 12f64.sqrt()),
        // A normal density of this deviation is as high as the given one.
        Law::Density(shape) => return Some(0.4 / shape.0.segments().iter().map(height).fold(0.0, f64::max)),
        _ => 1.0,
    };
    Some(law.typical() * relative.min(1.0))
}

/// About the greatest value on a piece.
fn height(segment: &Segment) -> f64 {
    let shift = Linear::constant(segment.start().clone()).with(Variable::FIRST, Rational::ONE);
    let function = Approximant::new(&segment.function().substituted(Variable::FIRST, &shift));
    let point = |index: u32| {
        let share = f64::from(index) / f64::from(SAMPLES);
        let endless = || (20.0 * share).exp2().mul_add(0.25, -0.25) / function.fastest_rate();
        segment.end().map_or_else(endless, |end| share * (end - segment.start()).to_f64())
    };
    (0..=SAMPLES).map(|index| function.evaluate(&[point(index)], 1e-22)).fold(0.0, f64::max)
}

/// For each context, how many entries of Omega one entry counts as when a closed form is weighed.
pub(crate) fn closed_form_costs(space: &StateSpace, nesting: &Nesting) -> impl Iterator<Item = usize> {
    let cost = |law: &Law| {
        let terms = match law {
            // The survival function has a term for each stage.
            Law::Gamma { shape, .. } => shape.to_f64().min(1e6) as usize,
            Law::Density(shape) => shape.0.survival().to_piecewise().len(),
            _ => 1,
        };
        terms.div_ceil(CHEAP_TERMS).max(1)
    };
    std::iter::once(1).chain(nesting.contexts[1..].iter().map(move |context| cost(&space.laws[context.law])))
}
