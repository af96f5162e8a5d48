//! Integration of one variable over zones.

use std::cmp::Ordering;

use super::{Expolynomial, Piecewise, Point, Variable, Zone};
use crate::{Error, Result};

/// One candidate for a limit of integration, and the antiderivative there. An infinite limit has no point.
struct Limit {
    point: Option<Point>,
    value: Expolynomial,
}

impl Piecewise {
    /// Integrates `variable` out. The variables after it move down by one.
    pub(crate) fn integrated(self, variable: Variable) -> Result<Self> {
        let whole = self.merged_zones();
        let mut terms = Vec::new();
        for (zone, function) in &whole.terms {
            integrate_term(zone, function, variable, &mut terms)?;
        }
        Ok(Self::from_terms(whole.dimension - 1, terms).merged())
    }
}

/// The variable runs from the greatest of its lower bounds to the least of its upper bounds, and each choice of the
/// two that bind is again a zone. A non-negative function gives non-negative terms, so supports stay exact.
fn integrate_term(
    zone: &Zone,
    function: &Expolynomial,
    variable: Variable,
    terms: &mut Vec<(Zone, Expolynomial)>,
) -> Result<()> {
    let primitive = function.primitive(variable);
    let lower = limits(zone, &primitive, variable, Ordering::Less)?;
    let upper = limits(zone, &primitive, variable, Ordering::Greater)?;
    let projection = zone.without(variable);
    for from in &lower {
        let mut part = projection.clone();
        if !rivals(&lower, from).all(|(rival, own)| part.order(rival, own)) {
            continue;
        }
        for to in &upper {
            let mut part = part.clone();
            if rivals(&upper, to).all(|(rival, own)| part.order(own, rival)) {
                let mut difference = to.value.clone();
                difference.accumulate(&from.value);
                terms.push((part, difference));
            }
        }
    }
    Ok(())
}

/// The point of each other limit, beside the point of `own`.
fn rivals<'a>(limits: &'a [Limit], own: &'a Limit) -> impl Iterator<Item = (&'a Point, &'a Point)> {
    let others = limits.iter().filter(move |other| !std::ptr::eq(*other, own));
    others.filter_map(|other| other.point.as_ref().zip(own.point.as_ref()))
}

/// The limits on one side, in the numbering without `variable`. The values at lower limits are negated.
fn limits(zone: &Zone, primitive: &Expolynomial, variable: Variable, side: Ordering) -> Result<Vec<Limit>> {
    let rename = |other: Variable| other.after_removing(variable);
    let mut limits = Vec::new();
    for other in zone.slots() {
        let (i, j) = if side.is_gt() { (variable, other) } else { (other, variable) };
        let Some(bound) = zone.bound(i, j).filter(|_| zone.is_face(i, j)) else { continue };
        let point = Point { variable: other, offset: if side.is_gt() { bound.clone() } else { -bound } };
        let value = primitive.substituted(variable, &(&point).into()).renamed(&rename);
        limits.push(Limit { point: Some(point.renamed(rename)), value: if side.is_gt() { value } else { -value } });
    }
    if limits.is_empty() {
        if !primitive.vanishes_towards(variable, side) {
            return Err(Error::invalid("the integral diverges"));
        }
        limits.push(Limit { point: None, value: Expolynomial::default() });
    }
    Ok(limits)
}
