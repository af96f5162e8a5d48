//! Piecewise expolynomials in one variable.

use super::{Expolynomial, Linear, Piecewise, Point, Variable, Zone};
use crate::Result;
use crate::number::{Exact, Rational};

/// One piece of a [`Curve`]: an expolynomial in variable 0, from its start up to but not including its end.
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

    /// For a function of one variable that is 0 far enough to the left.
    pub(crate) fn from_piecewise(function: Piecewise) -> Self {
        let segment = |(zone, function): (Zone, Expolynomial)| {
            let (start, end) = zone.extent(Variable::FIRST, Variable::ORIGIN);
            Some(Segment { start: start?, end, function })
        };
        Self { segments: function.merged().terms.into_iter().filter_map(segment).collect() }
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
            (Expolynomial::from(factor.clone()), Linear::constant(-delay).with(Variable::FIRST, Rational::ONE));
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

    /// One function for all `x >= 0`.
    pub(crate) fn from_zero(function: Expolynomial) -> Self {
        Self::new([Segment::new(Rational::ZERO, None, function)])
    }

    /// A constant from 0 on.
    pub(crate) fn constant(value: Exact) -> Self {
        Self::from_zero(value.into())
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::new(self.segments.iter().chain(&other.segments).cloned())
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self::from_piecewise(self.to_piecewise().times_curve(other, &Point::ORIGIN, &Point::at(Variable::FIRST)))
    }

    /// The function before `end`, and 0 from there on.
    pub(crate) fn before(&self, end: &Rational) -> Self {
        Self::new(
            self.segments
                .iter()
                .map(|segment| Segment { end: Some(segment.end().unwrap_or(end).min(end).clone()), ..segment.clone() }),
        )
    }

    /// The integral from each point `x >= 0` to infinity, of a density on the positive axis.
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

    /// The stretches on which the function is not 0, with neighbours joined.
    pub(crate) fn support(&self) -> Vec<(Rational, Option<Rational>)> {
        let mut stretches: Vec<(Rational, Option<Rational>)> = Vec::new();
        for segment in &self.segments {
            match stretches.last_mut() {
                Some((_, end)) if end.as_ref() == Some(&segment.start) => end.clone_from(&segment.end),
                _ => stretches.push((segment.start.clone(), segment.end.clone())),
            }
        }
        stretches
    }
}

impl PartialEq for Curve {
    fn eq(&self, other: &Self) -> bool {
        self.to_piecewise() == other.to_piecewise()
    }
}
