//! Exact integration over zones, one variable at a time.
//!
//! This is the symbolic integration of Horváth, Paolieri and Vicario, section 2.3. It gives the probabilities and mean
//! sojourn times of their equations (3) and (4), and the marginal densities of (6) and (7).
//!
//! Within a zone, a variable runs from the greatest of its lower bounds `y - c` to the least of its upper bounds
//! `z + d`. The points at which one given pair of bounds is the tightest again form a zone, and on it the integral is
//! the difference of two values of the antiderivative.

use std::cmp::Ordering;

use super::zone::require_variable;
use super::{Expolynomial, Piecewise, TimePoint, Variable, Zone};
use crate::number::{Exact, Rational};
use crate::{Error, Result};

/// One candidate for a limit of integration, and the antiderivative there. An infinite limit has no point.
struct IntegrationLimit {
    point: Option<TimePoint>,
    value: Expolynomial,
}

impl Zone {
    /// The volume.
    ///
    /// # Errors
    /// If it is infinite.
    pub fn volume(&self) -> Result<Rational> {
        Ok(Piecewise::new(self.clone(), 1.into())?.integral()?.to_rational().unwrap_or_default())
    }
}

impl Piecewise {
    /// The function of the variables in `kept`, in that order, that is left when the others are integrated out.
    ///
    /// # Errors
    /// If a variable is missing or is named twice, or an integral diverges.
    pub fn marginal(&self, kept: &[Variable]) -> Result<Self> {
        for (index, variable) in kept.iter().enumerate() {
            require_variable(*variable, self.dimension)?;
            if kept[..index].contains(variable) {
                return Err(Error::invalid("a marginal names the same variable twice"));
            }
        }
        // Terms that diverge one by one may cancel.
        self.clone().keeping(kept).or_else(|_| self.disjoint().keeping(kept))
    }

    /// The integral over all the variables.
    ///
    /// # Errors
    /// If it diverges.
    pub fn integral(&self) -> Result<Exact> {
        self.marginal(&[])?.evaluate(&[])
    }

    /// As [`Piecewise::marginal`], for valid variables and terms that converge one by one.
    pub(crate) fn keeping(mut self, kept: &[Variable]) -> Result<Self> {
        let mut kept = kept.to_vec();
        for variable in (1..=self.dimension).rev().map(Variable::in_slot) {
            if !kept.contains(&variable) {
                self = self.integrated(variable)?;
                kept.iter_mut().for_each(|other| *other = other.after_removing(variable));
            }
        }
        if kept.is_sorted() {
            return Ok(self);
        }
        kept.insert(0, Variable::ORIGIN);
        let rename = |old: Variable| Variable::in_slot(kept.iter().position(|other| *other == old).unwrap_or(0));
        Ok(self
            .map(|zone| zone.selected(kept.len(), |new| Some(kept[new.slot()])), |function| function.renamed(&rename)))
    }

    /// The marginal density of `later - earlier`, for time points on different variables.
    pub(crate) fn along(self, earlier: &TimePoint, later: &TimePoint) -> Result<Self> {
        let gap = &later.offset - &earlier.offset;
        if earlier.variable == Variable::ORIGIN {
            return Ok(self.keeping(&[later.variable])?.shifted(Variable::FIRST, &gap));
        }
        let (function, later) = match later.variable {
            Variable::ORIGIN => (self.keeping(&[earlier.variable])?, Variable::FIRST),
            other => (self.keeping(&[earlier.variable, other])?, Variable::new(1)),
        };
        Ok(function.rebased(Variable::FIRST).keeping(&[later])?.shifted(Variable::FIRST, &gap))
    }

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

/// Appends to `terms` one term for each pair of a lower and an upper limit that are the tightest somewhere. A
/// non-negative function gives non-negative terms, so the union of their zones is exactly the support.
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
        if !other_limits(&lower, from).all(|(other, own)| part.order(other, own)) {
            continue;
        }
        for to in &upper {
            let mut part = part.clone();
            if other_limits(&upper, to).all(|(other, own)| part.order(own, other)) {
                let mut difference = to.value.clone();
                difference.accumulate(&from.value);
                terms.push((part, difference));
            }
        }
    }
    Ok(())
}

/// Pairs the point of each other limit with that of `own`.
fn other_limits<'a>(
    limits: &'a [IntegrationLimit],
    own: &'a IntegrationLimit,
) -> impl Iterator<Item = (&'a TimePoint, &'a TimePoint)> {
    let others = limits.iter().filter(move |other| !std::ptr::eq(*other, own));
    others.filter_map(|other| other.point.as_ref().zip(own.point.as_ref()))
}

/// The lower (`Less`) or the upper (`Greater`) limits that are facets of the zone, renamed for the removal of
/// `variable`. The values at lower limits are negated.
fn limits(zone: &Zone, primitive: &Expolynomial, variable: Variable, side: Ordering) -> Result<Vec<IntegrationLimit>> {
    let rename = |other: Variable| other.after_removing(variable);
    let mut limits = Vec::new();
    for other in zone.slots() {
        let (i, j) = if side.is_gt() { (variable, other) } else { (other, variable) };
        let Some(bound) = zone.bound(i, j).filter(|_| zone.is_face(i, j)) else { continue };
        let point = TimePoint { variable: other, offset: if side.is_gt() { bound.clone() } else { -bound } };
        let value = primitive.substituted(variable, &(&point).into()).renamed(&rename);
        limits.push(IntegrationLimit {
            point: Some(point.renamed(rename)),
            value: if side.is_gt() { value } else { -value },
        });
    }
    if limits.is_empty() {
        if !primitive.vanishes_towards(variable, side) {
            return Err(Error::invalid("the integral diverges"));
        }
        limits.push(IntegrationLimit { point: None, value: Expolynomial::default() });
    }
    Ok(limits)
}
