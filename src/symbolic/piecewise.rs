//! Piecewise expolynomials over zones: sums, products, restriction and limits.
//!
//! They are the joint densities of timers in Horváth, Paolieri and Vicario, definition 1. Restriction to the part
//! `D^(t)` of the support in which one timer is the least is the first step of their equations (4) and (6).
//!
//! A function is held as a sum of terms whose zones may overlap, since cutting them into disjoint pieces multiplies
//! their number. See `integration.rs` for marginals, `coordinates.rs` for changes of variables, and `partition.rs` for
//! merging.

use super::zone::require_dimension;
use super::{Expolynomial, Horizon, TimePoint, Variable, Zone};
use crate::Result;
use crate::number::{Exact, Rational};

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

    /// The sum of the terms, whose zones must have volume.
    pub(crate) fn from_terms(dimension: usize, terms: impl IntoIterator<Item = (Zone, Expolynomial)>) -> Self {
        let terms: Vec<_> = terms.into_iter().filter(|(_, function)| !function.is_zero()).collect();
        debug_assert!(terms.iter().all(|(zone, _)| zone.dimension() == dimension));
        Self { dimension, terms }
    }

    /// Whether each zone is closed and has volume, and each function is in its variables and is not 0.
    pub(super) fn is_well_formed(&self) -> bool {
        self.terms.iter().all(|(zone, function)| {
            zone.has_volume()
                && zone.is_closed()
                && !function.is_zero()
                && function.last_variable().slot() <= self.dimension
        })
    }

    /// A function of no variables.
    pub(crate) fn constant(value: Exact) -> Self {
        Self::from_terms(0, [(Zone::new(0), value.into())])
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether there are no terms. If no term is negative, so that none can cancel, that is whether the function is 0.
    pub(crate) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// The number of terms in all the expolynomials.
    pub(crate) fn len(&self) -> usize {
        self.terms.iter().map(|(_, function)| function.len()).sum()
    }

    /// The number of polynomials, each with its own zone or exponential, and the number of machine words in all of
    /// them. Callers estimate their work from these.
    pub(crate) fn size(&self) -> (usize, usize) {
        let blocks = self.terms.iter().flat_map(|(_, function)| &function.blocks);
        blocks.fold((0, 0), |(count, words), (_, polynomial)| (count + 1, words + polynomial.size()))
    }

    /// The least value of a time point, over the zones that bound it from below.
    pub(crate) fn earliest(&self, point: &TimePoint) -> Option<Rational> {
        self.terms
            .iter()
            .filter_map(|(zone, _)| Some(&point.offset - zone.bound(Variable::ORIGIN, point.variable)?))
            .min()
    }

    /// Drops the terms on which a point lies wholly beyond the horizon.
    pub(crate) fn prune(&mut self, point: &TimePoint, horizon: &mut Horizon) {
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

    /// Transforms the zone and the function of each term.
    pub(super) fn map(self, zones: impl Fn(Zone) -> Zone, functions: impl Fn(Expolynomial) -> Expolynomial) -> Self {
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

    /// Keeps the part where `earlier <= later`.
    pub(crate) fn ordered(mut self, earlier: &TimePoint, later: &TimePoint) -> Self {
        match later.since(earlier) {
            Some(gap) if gap.is_negative() => self.terms.clear(),
            Some(_) => {}
            None => self.terms.retain_mut(|(zone, _)| zone.order(earlier, later)),
        }
        self
    }

    /// The terms whose zones have points just below the hyperplane `variable = at`, and meet it in a set of full
    /// dimension.
    fn reaching<'a>(&'a self, variable: Variable, at: &'a TimePoint) -> impl Iterator<Item = &'a (Zone, Expolynomial)> {
        self.terms.iter().filter(move |(zone, _)| {
            let beyond = zone.room(at.variable, variable, &-&at.offset);
            zone.room(variable, at.variable, &at.offset).is_gt()
                && (beyond.is_gt() || beyond.is_eq() && zone.is_face(variable, at.variable))
        })
    }

    /// Whether [`Piecewise::limit_from_below`] has any terms.
    pub(crate) fn reaches(&self, variable: Variable, at: &TimePoint) -> bool {
        self.reaching(variable, at).next().is_some()
    }

    /// The limit as `variable` rises to `at`, a function of the other variables.
    pub(crate) fn limit_from_below(&self, variable: Variable, at: &TimePoint) -> Self {
        let terms = self.reaching(variable, at).map(|(zone, function)| {
            let mut slice = zone.clone();
            slice.tighten(variable, at.variable, &at.offset);
            slice.tighten(at.variable, variable, &-&at.offset);
            let value = function.substituted(variable, &at.into());
            (slice.without(variable), value.renamed(&|other| other.after_removing(variable)))
        });
        Self::from_terms(self.dimension - 1, terms)
    }
}

impl PartialEq for Piecewise {
    fn eq(&self, other: &Self) -> bool {
        let mut difference = self.clone();
        difference.append(other.clone(), &(-1).into());
        self.dimension == other.dimension && difference.disjoint().is_empty()
    }
}
