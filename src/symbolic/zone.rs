//! Zones: sets bounded by constraints `x - y <= c`, held as closed difference-bound matrices (DBMs).
//!
//! They are the supports `D` of the state classes in Horváth, Paolieri and Vicario, definition 1 and figure 3. The
//! event that one timer expires first, `x_k >= x_t` for all `k` in their lemma 1, again cuts out a zone.
//!
//! A DBM is *closed* if each entry is the tightest bound that the constraints imply, that is, the length of a shortest
//! path in their graph. Every operation here keeps it so. Then equal zones have equal matrices, a projection is a
//! submatrix, and one entry decides whether a further constraint leaves anything. All bounds are weak, since a boundary
//! has probability 0.

use std::cmp::Ordering;

use super::{TimePoint, Variable};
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
    /// The order of the matrix: one for the origin, and one for each variable.
    slots: usize,
    /// The closed matrix, by rows. Row `i`, column `j` bounds `x_i - x_j`. An empty zone has no entries.
    bounds: Vec<Bound>,
}

impl Zone {
    /// The whole space of `dimension` variables.
    pub fn new(dimension: usize) -> Self {
        Self::from_bounds(dimension + 1, |_, _| None)
    }

    /// The zone with these entries off the diagonal, which must already be closed.
    fn from_bounds(slots: usize, bound: impl Fn(Variable, Variable) -> Bound) -> Self {
        let mut bounds = Vec::with_capacity(slots * slots);
        for row in (0..slots).map(Variable::in_slot) {
            let columns = (0..slots).map(Variable::in_slot);
            bounds.extend(columns.map(|column| if row == column { Some(Rational::ZERO) } else { bound(row, column) }));
        }
        let zone = Self { slots, bounds };
        debug_assert!(zone.is_closed_through(Variable::ORIGIN), "the bounds are closed");
        zone
    }

    /// The zone `from <= x <= to` in one variable. An end that is `None` is infinite.
    pub(super) fn interval(from: Option<&Rational>, to: Option<&Rational>) -> Self {
        debug_assert!(from.zip(to).is_none_or(|(from, to)| from <= to), "an interval is not empty");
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

    // The methods below require a zone that is not empty, and variables that it has.

    /// Whether the matrix is closed. This takes cubic time, so an operation that takes quadratic time asserts
    /// [`Zone::is_closed_through`] instead.
    pub(super) fn is_closed(&self) -> bool {
        self.slots().all(|via| self.is_closed_through(via))
    }

    /// Whether no path through `via` is shorter than the direct bound, and no cycle through it is negative.
    fn is_closed_through(&self, via: Variable) -> bool {
        let holds = |i, j| match (self.bound(i, via), self.bound(via, j)) {
            (Some(first), Some(second)) => self.bound(i, j).is_some_and(|direct| *direct <= first + second),
            _ => true,
        };
        self.slots().all(|i| self.bound(i, i).is_some_and(Rational::is_zero) && self.slots().all(|j| holds(i, j)))
    }

    /// The origin and the variables.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Variable> + Clone + use<> {
        (0..self.slots).map(Variable::in_slot)
    }

    /// The greatest value of `x_i - x_j`, or `None` if it is unbounded.
    #[inline]
    pub(crate) fn bound(&self, i: Variable, j: Variable) -> Option<&Rational> {
        self.bounds[i.slot() * self.slots + j.slot()].as_ref()
    }

    /// The least and the greatest value of `x_i - x_j`.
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

    /// Whether the zone has interior points. This one also accepts an empty zone.
    pub(super) fn has_volume(&self) -> bool {
        !self.is_empty() && self.constraints().all(|(i, j, _)| !self.is_tied(i, j))
    }

    /// Whether the bound on `x_i - x_j` is infinite, or is the sum of those on `x_i - x_via` and `x_via - x_j`.
    pub(super) fn is_implied(&self, i: Variable, j: Variable, via: Variable) -> bool {
        match (self.bound(i, j), self.bound(i, via), self.bound(via, j)) {
            (None, ..) => true,
            (Some(direct), Some(first), Some(second)) => via != i && via != j && first + second == *direct,
            _ => false,
        }
    }

    /// Whether the bound on `x_i - x_j` is not redundant, and so is a facet. The zone must have volume.
    pub(super) fn is_face(&self, i: Variable, j: Variable) -> bool {
        i != j && !self.slots().any(|via| self.is_implied(i, j, via))
    }

    /// Compares `bound` with the least value of `x_i - x_j`. Adding `x_i - x_j <= bound` would leave nothing if it is
    /// less, only a boundary if it is equal, and a part of the interior if it is greater.
    #[inline]
    pub(crate) fn room(&self, i: Variable, j: Variable, bound: &Rational) -> Ordering {
        self.bound(j, i).map_or(Ordering::Greater, |opposite| bound.cmp(&-opposite))
    }

    /// Adds `x_i - x_j <= bound`, which must leave a point.
    ///
    /// This is the incremental closure. A shortest path uses the new edge at most once, so each entry need only be
    /// compared with the path `row -> i -> j -> column`, in quadratic time overall.
    pub(crate) fn tighten(&mut self, i: Variable, j: Variable, bound: &Rational) {
        if self.bound(i, j).is_some_and(|own| own <= bound) {
            return;
        }
        debug_assert!(self.room(i, j, bound).is_ge(), "the constraint leaves a point");
        for row in self.slots() {
            let Some(to_j) = self.bound(row, i).map(|first| first + bound) else { continue };
            // If the new edge does not shorten the way to `j`, it shortens nothing in this row.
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
        debug_assert!(self.is_closed_through(i) && self.is_closed_through(j), "closure is restored");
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
    pub(crate) fn order(&mut self, earlier: &TimePoint, later: &TimePoint) -> bool {
        self.cut(earlier.variable, later.variable, &(&later.offset - &earlier.offset))
    }

    /// The intersection of two zones that have volume, if it has volume too.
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

    /// The zone of new variables, of which that in slot `k` equals `points[k]`, or is unconstrained where that is
    /// `None`. This one operation projects, permutes, translates, adds variables and moves the origin.
    pub(crate) fn mapped(&self, points: &[Option<TimePoint>]) -> Self {
        Self::from_bounds(points.len(), |i, j| {
            let (first, second) = (points[i.slot()].as_ref()?, points[j.slot()].as_ref()?);
            Some(self.bound(first.variable, second.variable)? + &first.offset - &second.offset)
        })
    }

    /// As [`Zone::mapped`] without offsets. `source` gives the old variable for each of the `slots` new ones.
    pub(crate) fn selected(&self, slots: usize, source: impl Fn(Variable) -> Option<Variable>) -> Self {
        Self::from_bounds(slots, |i, j| self.bound(source(i)?, source(j)?).cloned())
    }

    /// The image under `x -> -x`, whose matrix is the transpose.
    pub(super) fn reflected(&self) -> Self {
        Self::from_bounds(self.slots, |i, j| self.bound(j, i).cloned())
    }

    /// The projection that eliminates a variable. The later ones move down by one.
    pub(crate) fn without(&self, removed: Variable) -> Self {
        self.selected(self.slots - 1, |new| Some(Variable::in_slot(new.slot() + usize::from(new >= removed))))
    }

    /// The zone with one more variable, which is unconstrained.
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
