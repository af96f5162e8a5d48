//! Piecewise expolynomials in one variable.
//!
//! They are the densities `f_t` of delays in Horváth, Paolieri and Vicario, section 2.1, and the closed forms of
//! kernels, transient probabilities and marginal densities.

use std::cell::LazyCell;

use super::{Expolynomial, LinearForm, Piecewise, TimePoint, Variable, Zone};
use crate::Result;
use crate::number::{Exact, Rational};

/// One piece of a [`Curve`]: an expolynomial in variable 0, from its start up to but not including its end.
///
/// A polynomial piece converts to and from the type of the crate `polynomial`; see [`Segment::to_polynomial`].
#[derive(Clone, Debug)]
pub struct Segment {
    start: Rational,
    end: Option<Rational>,
    function: Expolynomial,
}

impl Segment {
    pub(crate) fn new(start: Rational, end: Option<Rational>, function: Expolynomial) -> Self {
        Self { start, end, function }
    }

    /// Where the piece begins.
    pub fn start(&self) -> &Rational {
        &self.start
    }

    /// Where the piece ends; `None` if it never does.
    pub fn end(&self) -> Option<&Rational> {
        self.end.as_ref()
    }

    /// The function on this piece.
    pub fn function(&self) -> &Expolynomial {
        &self.function
    }
}

/// A right-continuous function of one variable: an expolynomial on each of some intervals, and 0 elsewhere.
#[derive(Clone, Default)]
pub struct Curve {
    segments: Vec<Segment>,
}

impl Curve {
    /// The sum of the segments, which may overlap.
    pub(crate) fn new(segments: impl IntoIterator<Item = Segment>) -> Self {
        let proper = segments.into_iter().filter(|segment| segment.end().is_none_or(|end| segment.start < *end));
        let terms = proper.map(|segment| (Zone::interval(Some(&segment.start), segment.end()), segment.function));
        Self::from_piecewise(Piecewise::from_terms(1, terms))
    }

    /// Converts a function of one variable, whose zones must be bounded below.
    pub(crate) fn from_piecewise(function: Piecewise) -> Self {
        let segment = |(zone, function): (Zone, Expolynomial)| {
            let (start, end) = zone.extent(Variable::FIRST, Variable::ORIGIN);
            Some(Segment { start: start?, end, function })
        };
        let segments: Vec<Segment> = function.merged().terms.into_iter().filter_map(segment).collect();
        debug_assert!(
            segments.is_sorted_by(|a, b| a.end().is_some_and(|end| end <= b.start())),
            "segments are disjoint"
        );
        Self { segments }
    }

    /// The same function, for integration together with other variables.
    pub fn to_piecewise(&self) -> Piecewise {
        let terms = self
            .segments
            .iter()
            .map(|segment| (Zone::interval(Some(&segment.start), segment.end()), segment.function.clone()));
        Piecewise::from_terms(1, terms)
    }

    /// The pieces, in order and disjoint.
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The value at a point.
    pub fn evaluate(&self, point: &Rational) -> Exact {
        self.segment_at(point).map_or_else(Exact::default, |segment| segment.function.value_at(point))
    }

    pub(crate) fn segment_at(&self, point: &Rational) -> Option<&Segment> {
        let started = &self.segments[..self.segments.partition_point(|segment| segment.start <= *point)];
        started.last().filter(|segment| segment.end().is_none_or(|end| point < end))
    }

    /// The integral over the whole line.
    ///
    /// # Errors
    /// If it diverges.
    pub fn integral(&self) -> Result<Exact> {
        self.to_piecewise().integrated(Variable::FIRST)?.evaluate(&[])
    }

    pub(crate) fn times_constant(&self, factor: &Exact) -> Self {
        Self::new(self.moved(&Rational::ZERO, factor))
    }

    /// The segments of `factor * self(x - delay)`.
    pub(super) fn moved(&self, delay: &Rational, factor: &Exact) -> Vec<Segment> {
        let (factor, earlier) =
            (Expolynomial::from(factor.clone()), LinearForm::constant(-delay).with(Variable::FIRST, Rational::ONE));
        let moved = |Segment { start, end, function }: &Segment| {
            let function = if delay.is_zero() {
                function.times(&factor)
            } else {
                function.substituted(Variable::FIRST, &earlier).times(&factor)
            };
            Segment { start: start + delay, end: end.as_ref().map(|end| end + delay), function }
        };
        self.segments.iter().map(moved).collect()
    }

    /// The curve that is `function` for all `x >= 0`.
    pub(crate) fn from_zero(function: Expolynomial) -> Self {
        Self::new([Segment::new(Rational::ZERO, None, function)])
    }

    /// The curve that is `value` for all `x >= 0`.
    pub(crate) fn constant(value: Exact) -> Self {
        Self::from_zero(value.into())
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::new(self.segments.iter().chain(&other.segments).cloned())
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self::from_piecewise(self.to_piecewise().times_curve(
            other,
            &TimePoint::ORIGIN,
            &TimePoint::at(Variable::FIRST),
        ))
    }

    /// The function before `end`, and 0 from there on.
    pub(crate) fn before(&self, end: &Rational) -> Self {
        Self::new(
            self.segments
                .iter()
                .map(|segment| Segment { end: Some(segment.end().unwrap_or(end).min(end).clone()), ..segment.clone() }),
        )
    }

    /// The survival function of this density, which must be integrable and 0 for `x < 0`: its integral from each
    /// `x >= 0` to infinity.
    pub(crate) fn survival(&self) -> Self {
        let mut segments = Vec::new();
        let mut beyond = Exact::default();
        let mut next_start = None;
        for segment in self.segments.iter().rev() {
            if let Some(end) = segment.end().filter(|_| next_start.is_some()) {
                segments.push(Segment::new(end.clone(), next_start, beyond.clone().into()));
            }
            let primitive = segment.function.antiderivative(Variable::FIRST);
            let at_end = segment.end().map_or_else(Exact::default, |end| primitive.value_at(end));
            let function = Expolynomial::from(at_end + beyond) - primitive;
            beyond = function.value_at(&segment.start);
            next_start = Some(segment.start.clone());
            segments.push(Segment { function, ..segment.clone() });
        }
        segments.push(Segment::new(Rational::ZERO, next_start, beyond.into()));
        Self::new(segments)
    }

    /// The maximal intervals that the segments cover.
    pub(crate) fn support(&self) -> Vec<(Rational, Option<Rational>)> {
        let mut intervals: Vec<(Rational, Option<Rational>)> = Vec::new();
        for segment in &self.segments {
            match intervals.last_mut() {
                Some((_, end)) if end.as_ref() == Some(&segment.start) => end.clone_from(&segment.end),
                _ => intervals.push((segment.start.clone(), segment.end.clone())),
            }
        }
        intervals
    }
}

impl PartialEq for Curve {
    fn eq(&self, other: &Self) -> bool {
        self.to_piecewise() == other.to_piecewise()
    }
}

impl Piecewise {
    /// Multiplies by `curve(later - earlier)`.
    pub(crate) fn times_curve(&self, curve: &Curve, earlier: &TimePoint, later: &TimePoint) -> Self {
        if let Some(gap) = later.since(earlier) {
            return self.clone().times_function(&curve.evaluate(&gap).into());
        }
        let argument = LinearForm::between(earlier, later);
        let mut terms = Vec::new();
        for segment in curve.segments() {
            let factor = LazyCell::new(|| segment.function().substituted(Variable::FIRST, &argument));
            let products = self.within(segment.start(), segment.end(), earlier, later);
            terms.extend(products.map(|(zone, function)| (zone, function.times(&factor))));
        }
        Self { dimension: self.dimension, terms }
    }

    /// Whether [`Piecewise::times_curve`] would have any terms, for time points on different variables.
    pub(crate) fn meets_curve(&self, curve: &Curve, earlier: &TimePoint, later: &TimePoint) -> bool {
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
        earlier: &TimePoint,
        later: &TimePoint,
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
}
