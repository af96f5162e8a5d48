//! Zones: sets bounded by constraints `x - y <= c`, held as closed difference-bound matrices.

use std::cmp::Ordering;

use super::{Point, Variable};
use crate::number::Rational;
use crate::{Error, Result};

/// An upper bound. `None` is infinity.
type Bound = Option<Rational>;

/// A closed convex set of points, given by bounds on variables and on differences of two variables.
///
/// ```
/// use regenet::symbolic::{Variable, Zone};
///
/// let (x, y) = (Variable::new(0), Variable::new(1));
/// let triangle = Zone::new(2).at_least(x, 0)?.at_most(y, 1)?.difference_at_most(x, y, 0)?;
/// assert_eq!(triangle.range(x)?, (Some(0.into()), Some(1.into())));
/// assert_eq!(triangle.volume()?.to_string(), "1/2");
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Zone {
    /// The variables and the origin.
    slots: usize,
    /// Row `i`, column `j` is the least bound on `x_i - x_j`, so equal zones are stored alike. No entry if empty.
    bounds: Vec<Bound>,
}

impl Zone {
    /// The whole space of `dimension` variables.
    pub fn new(dimension: usize) -> Self {
        Self::from_bounds(dimension + 1, |_, _| None)
    }

    fn from_bounds(slots: usize, bound: impl Fn(Variable, Variable) -> Bound) -> Self {
        let mut bounds = Vec::with_capacity(slots * slots);
        for row in (0..slots).map(Variable::in_slot) {
            let columns = (0..slots).map(Variable::in_slot);
            bounds.extend(columns.map(|column| if row == column { Some(Rational::ZERO) } else { bound(row, column) }));
        }
        Self { slots, bounds }
    }

    /// An interval; `None` is an open end.
    pub(super) fn interval(from: Option<&Rational>, to: Option<&Rational>) -> Self {
        Self { slots: 2, bounds: vec![Some(Rational::ZERO), from.map(|from| -from), to.cloned(), Some(Rational::ZERO)] }
    }

    /// The number of variables.
    pub fn dimension(&self) -> usize {
        self.slots - 1
    }

    /// Whether the zone has no point.
    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    /// The part where `variable >= bound`.
    ///
    /// # Errors
    /// If the zone lacks the variable. The same holds for the other methods that take one.
    pub fn at_least(self, variable: Variable, bound: impl Into<Rational>) -> Result<Self> {
        self.difference_at_most(Variable::ORIGIN, variable, -bound.into())
    }

    /// The part where `variable <= bound`.
    pub fn at_most(self, variable: Variable, bound: impl Into<Rational>) -> Result<Self> {
        self.difference_at_most(variable, Variable::ORIGIN, bound)
    }

    /// The part where `minuend - subtrahend <= bound`.
    pub fn difference_at_most(
        mut self,
        minuend: Variable,
        subtrahend: Variable,
        bound: impl Into<Rational>,
    ) -> Result<Self> {
        self.require(minuend.max(subtrahend))?;
        let bound = bound.into();
        if self.is_empty() || self.room(minuend, subtrahend, &bound).is_lt() {
            self.bounds.clear();
        } else {
            self.tighten(minuend, subtrahend, &bound);
        }
        Ok(self)
    }

    /// The points that lie in both zones.
    ///
    /// # Errors
    /// If their dimensions differ.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        require_dimension(self.dimension(), other.dimension())?;
        if other.is_empty() {
            return Ok(other.clone());
        }
        other.constraints().try_fold(self.clone(), |zone, (i, j, bound)| zone.difference_at_most(i, j, bound.clone()))
    }

    /// The least and the greatest value of a variable; `None` is unbounded.
    ///
    /// # Errors
    /// If the zone lacks the variable, or is empty.
    pub fn range(&self, variable: Variable) -> Result<(Option<Rational>, Option<Rational>)> {
        self.difference_range(variable, Variable::ORIGIN)
    }

    /// The least and the greatest value of `minuend - subtrahend`; `None` is unbounded.
    ///
    /// # Errors
    /// If the zone lacks a variable, or is empty.
    pub fn difference_range(
        &self,
        minuend: Variable,
        subtrahend: Variable,
    ) -> Result<(Option<Rational>, Option<Rational>)> {
        self.require(minuend.max(subtrahend))?;
        if self.is_empty() {
            return Err(Error::invalid("an empty zone has no bounds"));
        }
        Ok(self.extent(minuend, subtrahend))
    }

    /// Whether the point lies in the zone or on its boundary. A point of another dimension does not.
    pub fn contains(&self, point: &[Rational]) -> bool {
        let at =
            |variable: Variable| variable.slot().checked_sub(1).map_or(Rational::ZERO, |index| point[index].clone());
        point.len() == self.dimension()
            && !self.is_empty()
            && self.constraints().all(|(i, j, bound)| at(i) - at(j) <= *bound)
    }

    pub(super) fn require(&self, variable: Variable) -> Result<()> {
        require_variable(variable, self.dimension())
    }

    // What follows is for zones that are not empty.

    /// The origin and the variables.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Variable> + Clone + use<> {
        (0..self.slots).map(Variable::in_slot)
    }

    #[inline]
    pub(crate) fn bound(&self, i: Variable, j: Variable) -> Option<&Rational> {
        self.bounds[i.slot() * self.slots + j.slot()].as_ref()
    }

    pub(crate) fn extent(&self, i: Variable, j: Variable) -> (Option<Rational>, Option<Rational>) {
        (self.bound(j, i).map(|bound| -bound), self.bound(i, j).cloned())
    }

    /// Each finite `x_i - x_j <= bound`.
    pub(super) fn constraints(&self) -> impl Iterator<Item = (Variable, Variable, &Rational)> {
        let pairs = self.slots().flat_map(|i| self.slots().filter(move |j| *j != i).map(move |j| (i, j)));
        pairs.filter_map(|(i, j)| Some((i, j, self.bound(i, j)?)))
    }

    /// Whether `x_i - x_j` takes a single value.
    pub(crate) fn is_tied(&self, i: Variable, j: Variable) -> bool {
        self.bound(i, j).is_some_and(|bound| self.room(i, j, bound).is_eq())
    }

    pub(super) fn has_volume(&self) -> bool {
        !self.is_empty() && self.constraints().all(|(i, j, _)| !self.is_tied(i, j))
    }

    /// Whether the bound on `x_i - x_j` follows from those that pass through `via`.
    pub(super) fn is_implied(&self, i: Variable, j: Variable, via: Variable) -> bool {
        match (self.bound(i, j), self.bound(i, via), self.bound(via, j)) {
            (None, ..) => true,
            (Some(direct), Some(first), Some(second)) => via != i && via != j && first + second == *direct,
            _ => false,
        }
    }

    /// Whether the bound on `x_i - x_j` is a face of a zone that has volume.
    pub(super) fn is_face(&self, i: Variable, j: Variable) -> bool {
        i != j && !self.slots().any(|via| self.is_implied(i, j, via))
    }

    /// What `x_i - x_j <= bound` would leave: nothing (less), a boundary (equal) or a part of the interior (greater).
    #[inline]
    pub(crate) fn room(&self, i: Variable, j: Variable, bound: &Rational) -> Ordering {
        self.bound(j, i).map_or(Ordering::Greater, |opposite| bound.cmp(&-opposite))
    }

    /// Adds `x_i - x_j <= bound`, which must leave a point, and restores closure in quadratic time.
    pub(crate) fn tighten(&mut self, i: Variable, j: Variable, bound: &Rational) {
        if self.bound(i, j).is_some_and(|own| own <= bound) {
            return;
        }
        for row in self.slots() {
            let Some(to_j) = self.bound(row, i).map(|first| first + bound) else { continue };
            if self.bound(row, j).is_some_and(|own| *own <= to_j) {
                continue;
            }
            for column in self.slots() {
                let Some(path) = self.bound(j, column).map(|last| &to_j + last) else { continue };
                let entry = &mut self.bounds[row.slot() * self.slots + column.slot()];
                if entry.as_ref().is_none_or(|own| path < *own) {
                    *entry = Some(path);
                }
            }
        }
    }

    /// Adds `x_i - x_j <= bound` if that leaves a part of the interior, and says whether it does.
    #[inline]
    pub(crate) fn cut(&mut self, i: Variable, j: Variable, bound: &Rational) -> bool {
        let has_room = self.room(i, j, bound).is_gt();
        if has_room {
            self.tighten(i, j, bound);
        }
        has_room
    }

    /// As [`Zone::cut`], for `earlier <= later`.
    pub(crate) fn order(&mut self, earlier: &Point, later: &Point) -> bool {
        self.cut(earlier.variable, later.variable, &(&later.offset - &earlier.offset))
    }

    /// The common part of two zones, if it has volume.
    pub(super) fn overlap(&self, other: &Self) -> Option<Self> {
        if other.constraints().any(|(i, j, bound)| self.room(i, j, bound).is_le()) {
            return None;
        }
        let mut common = self.clone();
        other.constraints().all(|(i, j, bound)| common.cut(i, j, bound)).then_some(common)
    }

    /// The least zone that holds both.
    pub(super) fn hull(&self, other: &Self) -> Self {
        Self::from_bounds(self.slots, |i, j| Some(self.bound(i, j)?.max(other.bound(i, j)?).clone()))
    }

    /// The zone whose slot `k` is `points[k]`, or is free where that is `None`. It projects, reorders, shifts, adds
    /// variables, and moves the origin.
    pub(crate) fn mapped(&self, points: &[Option<Point>]) -> Self {
        Self::from_bounds(points.len(), |i, j| {
            let (first, second) = (points[i.slot()].as_ref()?, points[j.slot()].as_ref()?);
            Some(self.bound(first.variable, second.variable)? + &first.offset - &second.offset)
        })
    }

    /// As [`Zone::mapped`] without shifts; `source` gives the old slot of each new one.
    pub(crate) fn selected(&self, slots: usize, source: impl Fn(Variable) -> Option<Variable>) -> Self {
        Self::from_bounds(slots, |i, j| self.bound(source(i)?, source(j)?).cloned())
    }

    pub(super) fn reflected(&self) -> Self {
        Self::from_bounds(self.slots, |i, j| self.bound(j, i).cloned())
    }

    pub(crate) fn without(&self, removed: Variable) -> Self {
        self.selected(self.slots - 1, |new| Some(Variable::in_slot(new.slot() + usize::from(new >= removed))))
    }

    /// With one more variable, which is free.
    pub(crate) fn extended(&self) -> Self {
        self.selected(self.slots + 1, |new| Some(new).filter(|new| new.slot() < self.slots))
    }
}

pub(super) fn require_variable(variable: Variable, dimension: usize) -> Result<()> {
    if variable.slot() > dimension {
        return Err(Error::invalid(format!("there is no variable {} among {dimension}", variable.slot() - 1)));
    }
    Ok(())
}

pub(super) fn require_dimension(expected: usize, found: usize) -> Result<()> {
    if expected != found {
        return Err(Error::invalid(format!("expected {expected} variables, but found {found}")));
    }
    Ok(())
}
