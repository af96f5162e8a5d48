//! Piecewise expolynomials over zones: their algebra and changes of variables.

use std::cell::LazyCell;

use super::zone::{require_dimension, require_variable};
use super::{Curve, Expolynomial, Horizon, Linear, Point, Variable, Zone};
use crate::number::{Exact, Rational};
use crate::{Error, Result};

/// A function of several variables that is an expolynomial on each of some zones, and 0 elsewhere.
///
/// It stands for a density, so sets without volume, such as the boundaries of zones, do not count.
#[derive(Clone)]
pub struct Piecewise {
    pub(super) dimension: usize,
    /// Where zones overlap, the functions add up. Each zone has volume and no function is 0.
    pub(super) terms: Vec<(Zone, Expolynomial)>,
}

impl Piecewise {
    /// The function that is `function` on `zone`.
    ///
    /// # Errors
    /// If the function has a variable that the zone lacks.
    pub fn new(zone: Zone, function: Expolynomial) -> Result<Self> {
        zone.require(function.last_variable())?;
        let dimension = zone.dimension();
        Ok(Self::from_terms(dimension, zone.has_volume().then_some((zone, function))))
    }

    pub(crate) fn from_terms(dimension: usize, terms: impl IntoIterator<Item = (Zone, Expolynomial)>) -> Self {
        Self { dimension, terms: terms.into_iter().filter(|(_, function)| !function.is_zero()).collect() }
    }

    /// A function of no variables.
    pub(crate) fn constant(value: Exact) -> Self {
        Self::from_terms(0, [(Zone::new(0), value.into())])
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether there are no terms. For sums of non-negative terms, that is being 0.
    pub(crate) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// The number of terms in all the expolynomials.
    pub(crate) fn len(&self) -> usize {
        self.terms.iter().map(|(_, function)| function.len()).sum()
    }

    /// The number of polynomials, each of which has its own zone or exponential, and the machine words in them all.
    pub(crate) fn size(&self) -> (usize, usize) {
        let blocks = self.terms.iter().flat_map(|(_, function)| &function.blocks);
        blocks.fold((0, 0), |(count, words), (_, polynomial)| (count + 1, words + polynomial.size()))
    }

    /// The least value of a point on the zones.
    pub(crate) fn earliest(&self, point: &Point) -> Option<Rational> {
        self.terms
            .iter()
            .filter_map(|(zone, _)| Some(&point.offset - zone.bound(Variable::ORIGIN, point.variable)?))
            .min()
    }

    /// Drops the terms on which a point lies wholly beyond the horizon.
    pub(crate) fn prune(&mut self, point: &Point, horizon: &mut Horizon) {
        self.terms.retain(|(zone, _)| {
            zone.bound(Variable::ORIGIN, point.variable).is_none_or(|bound| horizon.admits(&(&point.offset - bound)))
        });
    }

    /// The sum of two functions.
    ///
    /// # Errors
    /// If their dimensions differ. The same holds for the other methods that take a function or a zone.
    pub fn plus(&self, other: &Self) -> Result<Self> {
        require_dimension(self.dimension, other.dimension)?;
        Ok(Self::from_terms(self.dimension, self.terms.iter().chain(&other.terms).cloned()).merged())
    }

    /// The product of two functions.
    pub fn times(&self, other: &Self) -> Result<Self> {
        require_dimension(self.dimension, other.dimension)?;
        let products = self.terms.iter().flat_map(|(zone, function)| {
            other.terms.iter().filter_map(|term| Some((zone.overlap(&term.0)?, function.times(&term.1))))
        });
        Ok(Self::from_terms(self.dimension, products).merged())
    }

    /// The function inside `zone`, and 0 outside.
    pub fn restricted(&self, zone: &Zone) -> Result<Self> {
        self.times(&Self::new(zone.clone(), 1.into())?)
    }

    /// The value at a point.
    ///
    /// # Errors
    /// If the point has another dimension. On a boundary between pieces, the value is the limit from above.
    pub fn evaluate(&self, point: &[Rational]) -> Result<Exact> {
        require_dimension(self.dimension, point.len())?;
        let at =
            |variable: Variable| variable.slot().checked_sub(1).map_or(Rational::ZERO, |index| point[index].clone());
        // Later variables are raised by more, so a bound on x_i - x_j that is met exactly holds only if i < j.
        let holds =
            |zone: &Zone| zone.constraints().all(|(i, j, bound)| (at(i) - at(j)).cmp(bound).then(i.cmp(&j)).is_lt());
        self.terms.iter().filter(|(zone, _)| holds(zone)).map(|(_, function)| function.evaluate(point)).sum()
    }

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

    /// The marginal of `later - earlier`, for points on different variables.
    pub(crate) fn along(self, earlier: &Point, later: &Point) -> Result<Self> {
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

    fn map(self, zones: impl Fn(Zone) -> Zone, functions: impl Fn(Expolynomial) -> Expolynomial) -> Self {
        Self::from_terms(
            self.dimension,
            self.terms.into_iter().map(|(zone, function)| (zones(zone), functions(function))),
        )
    }

    /// Adds `factor * other`, without merging.
    pub(crate) fn append(&mut self, other: Self, factor: &Rational) {
        for (zone, mut function) in other.terms {
            function.scale(factor);
            self.terms.push((zone, function));
        }
    }

    pub(crate) fn times_function(self, factor: &Expolynomial) -> Self {
        self.map(|zone| zone, |function| function.times(factor))
    }

    /// Multiplies by `curve(later - earlier)`.
    pub(crate) fn times_curve(&self, curve: &Curve, earlier: &Point, later: &Point) -> Self {
        if let Some(gap) = later.since(earlier) {
            return self.clone().times_function(&curve.evaluate(&gap).into());
        }
        let argument = Linear::between(earlier, later);
        let mut terms = Vec::new();
        for segment in curve.segments() {
            let factor = LazyCell::new(|| segment.function().substituted(Variable::FIRST, &argument));
            let products = self.within(segment.start(), segment.end(), earlier, later);
            terms.extend(products.map(|(zone, function)| (zone, function.times(&factor))));
        }
        Self { dimension: self.dimension, terms }
    }

    /// Whether [`Piecewise::times_curve`] leaves anything, for points on different variables.
    pub(crate) fn meets_curve(&self, curve: &Curve, earlier: &Point, later: &Point) -> bool {
        curve
            .segments()
            .iter()
            .any(|segment| self.within(segment.start(), segment.end(), earlier, later).next().is_some())
    }

    /// The terms, cut to `from <= later - earlier <= to`.
    fn within(
        &self,
        from: &Rational,
        to: Option<&Rational>,
        earlier: &Point,
        later: &Point,
    ) -> impl Iterator<Item = (Zone, &Expolynomial)> {
        let (i, j, gap) = (later.variable, earlier.variable, &later.offset - &earlier.offset);
        let (lower, upper) = (&gap - from, to.map(|to| to - gap));
        self.terms.iter().filter_map(move |(zone, function)| {
            if zone.room(j, i, &lower).is_le() || upper.as_ref().is_some_and(|upper| zone.room(i, j, upper).is_le()) {
                return None;
            }
            let mut zone = zone.clone();
            zone.tighten(j, i, &lower);
            upper.iter().for_each(|upper| zone.tighten(i, j, upper));
            Some((zone, function))
        })
    }

    /// Keeps the part where `earlier <= later`.
    pub(crate) fn ordered(mut self, earlier: &Point, later: &Point) -> Self {
        match later.since(earlier) {
            Some(gap) if gap.is_negative() => self.terms.clear(),
            Some(_) => {}
            None => self.terms.retain_mut(|(zone, _)| zone.order(earlier, later)),
        }
        self
    }

    /// With one more variable, on which nothing depends yet.
    pub(crate) fn extended(self) -> (Self, Variable) {
        let dimension = self.dimension + 1;
        (Self { dimension, ..self.map(|zone| zone.extended(), |function| function) }, Variable::in_slot(dimension))
    }

    /// The terms that reach the plane `variable = at` from below, on a set that has volume within the plane.
    fn reaching<'a>(&'a self, variable: Variable, at: &'a Point) -> impl Iterator<Item = &'a (Zone, Expolynomial)> {
        self.terms.iter().filter(move |(zone, _)| {
            let beyond = zone.room(at.variable, variable, &-&at.offset);
            zone.room(variable, at.variable, &at.offset).is_gt()
                && (beyond.is_gt() || beyond.is_eq() && zone.is_face(variable, at.variable))
        })
    }

    /// Whether [`Piecewise::limit_from_below`] has any terms.
    pub(crate) fn reaches(&self, variable: Variable, at: &Point) -> bool {
        self.reaching(variable, at).next().is_some()
    }

    /// The limit as `variable` rises to `at`, a function of the other variables.
    pub(crate) fn limit_from_below(&self, variable: Variable, at: &Point) -> Self {
        let terms = self.reaching(variable, at).map(|(zone, function)| {
            let mut slice = zone.clone();
            slice.tighten(variable, at.variable, &at.offset);
            slice.tighten(at.variable, variable, &-&at.offset);
            let value = function.substituted(variable, &at.into());
            (slice.without(variable), value.renamed(&|other| other.after_removing(variable)))
        });
        Self::from_terms(self.dimension - 1, terms)
    }

    /// Measures everything from `base`, which swaps slots with the origin.
    pub(crate) fn rebased(self, base: Variable) -> Self {
        if base == Variable::ORIGIN {
            return self;
        }
        let slots = self.dimension + 1;
        // With o the old origin in the slot of the base, the base was -o and any other variable was x - o.
        let was = |new: Variable| Linear::between(&Point::at(base), &Point::at(new));
        let others = (1..slots).map(Variable::in_slot).filter(|other| *other != base);
        self.map(
            |zone| zone.selected(slots, |new| Some(new.after_rebasing(base))),
            |function| {
                let reflected = function.substituted(base, &was(Variable::ORIGIN));
                others.clone().fold(reflected, |function, other| function.substituted(other, &was(other)))
            },
        )
    }

    /// The function of the negated variables.
    pub(crate) fn reflected(self) -> Self {
        let variables = (1..=self.dimension).map(Variable::in_slot);
        let negated = |function: Expolynomial, variable| {
            function.substituted(variable, &Linear::between(&Point::at(variable), &Point::ORIGIN))
        };
        self.map(|zone| zone.reflected(), |function| variables.clone().fold(function, negated))
    }

    /// The function of `variable + offset` in the place of `variable`. The origin can be moved too.
    pub(crate) fn shifted(self, variable: Variable, offset: &Rational) -> Self {
        if offset.is_zero() {
            return self;
        }
        let slots = (0..=self.dimension).map(Variable::in_slot);
        if variable == Variable::ORIGIN {
            return slots.skip(1).fold(self, |function, other| function.shifted(other, &-offset));
        }
        let moved = |old: Variable| if old == variable { Point::at(old).plus(offset) } else { Point::at(old) };
        let points: Vec<Option<Point>> = slots.map(|old| Some(moved(old))).collect();
        let old_value = Linear::from(&Point::at(variable).plus(&-offset));
        self.map(|zone| zone.mapped(&points), |function| function.substituted(variable, &old_value))
    }
}

impl PartialEq for Piecewise {
    fn eq(&self, other: &Self) -> bool {
        let mut difference = self.clone();
        difference.append(other.clone(), &(-1).into());
        self.dimension == other.dimension && difference.disjoint().is_empty()
    }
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
