//! Merges the terms of a piecewise function, and cuts them into disjoint pieces.
//!
//! Computation only merges terms with equal zones. Disjoint pieces are needed to print a function and to compare two.
//! In one variable they come from a sweep over the breakpoints. In several, the zones are overlaid one by one, and
//! pieces with the same function are joined again where their union is convex.

use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::{Expolynomial, Piecewise, Variable, Zone};
use crate::number::Rational;

type ZoneTerm = (Zone, Expolynomial);

impl Piecewise {
    /// Adds up the terms that have the same zone.
    pub(super) fn merged_zones(self) -> Self {
        if self.terms.len() < 2 {
            return self;
        }
        let mut sums: IndexMap<Zone, Expolynomial, FxBuildHasher> =
            IndexMap::with_capacity_and_hasher(self.terms.len(), FxBuildHasher);
        for (zone, function) in self.terms {
            match sums.entry(zone) {
                Entry::Occupied(sum) => sum.into_mut().accumulate(&function),
                Entry::Vacant(place) => drop(place.insert(function)),
            }
        }
        Self::from_terms(self.dimension, sums)
    }

    /// The same function with fewer terms, each reduced. In one variable they are disjoint and in order. In several
    /// they may overlap, since cutting them apart would make more.
    pub(crate) fn merged(self) -> Self {
        debug_assert!(self.is_well_formed(), "the zones are closed and have volume");
        if self.dimension == 1 {
            return Self { dimension: 1, terms: sweep(&self.terms) };
        }
        let Self { dimension, terms } = self.merged_zones();
        Self::from_terms(dimension, terms.into_iter().map(|(zone, function)| (zone, function.reduced())))
    }

    /// The function as zones whose interiors are disjoint, each with its expolynomial.
    pub fn pieces(&self) -> Vec<(Zone, Expolynomial)> {
        self.disjoint().terms
    }

    /// The same function in disjoint terms, sorted by their bounds.
    pub(crate) fn disjoint(&self) -> Self {
        let merged = self.clone().merged();
        if self.dimension < 2 {
            return merged;
        }
        let mut cells = merged.terms.into_iter().fold(Vec::new(), overlay);
        cells.retain(|(_, function)| !function.is_zero());
        let mut cells = coalesce(cells);
        cells.sort_by_cached_key(|(zone, _)| {
            let pairs = zone.slots().flat_map(|j| zone.slots().filter(move |i| *i > j).map(move |i| (i, j)));
            pairs.map(|(i, j)| zone.extent(i, j)).map(|(from, to)| (from, to.is_none(), to)).collect::<Vec<_>>()
        });
        Self { dimension: self.dimension, terms: cells }
    }
}

/// Makes terms in one variable disjoint, by sweeping over their breakpoints with the sum of the terms that cover the
/// current interval.
fn sweep(terms: &[ZoneTerm]) -> Vec<ZoneTerm> {
    let ranges: Vec<_> = terms.iter().map(|(zone, _)| zone.extent(Variable::FIRST, Variable::ORIGIN)).collect();
    let mut points: Vec<&Rational> = ranges.iter().flat_map(|(from, to)| from.iter().chain(to)).collect();
    points.sort_unstable();
    points.dedup();
    // Gap `k` lies between the points `k - 1` and `k`. A span is the first gap that a term covers, the first after that
    // which it does not, and its function.
    let after = |point: &Rational| points.partition_point(|other| *other <= point);
    let mut spans: Vec<(usize, usize, &Expolynomial)> = (ranges.iter().zip(terms))
        .map(|((from, to), term)| {
            (from.as_ref().map_or(0, after), to.as_ref().map_or(points.len() + 1, after), &term.1)
        })
        .collect();
    spans.sort_by_key(|span| span.0);
    let mut waiting = spans.into_iter().peekable();

    let mut pieces: Vec<(usize, usize, Expolynomial)> = Vec::new();
    let mut active: Vec<(usize, &Expolynomial)> = Vec::new();
    let mut sum = Expolynomial::default();
    for gap in 0..=points.len() {
        let ended: Vec<_> = active.extract_if(.., |(end, _)| *end == gap).collect();
        // Subtract the terms that end, or add up those that remain, whichever are fewer.
        if ended.len() < active.len() {
            ended.iter().for_each(|(_, function)| sum.accumulate(&-*function));
        } else if !ended.is_empty() {
            sum = Expolynomial::default();
            active.iter().for_each(|(_, function)| sum.accumulate(function));
        }
        while let Some((_, end, function)) = waiting.next_if(|span| span.0 == gap) {
            sum.accumulate(function);
            active.push((end, function));
        }
        sum = sum.reduced();
        match pieces.last_mut() {
            _ if sum.is_zero() => {}
            Some((_, last, function)) if *last + 1 == gap && function.is_identical(&sum) => *last = gap,
            // If all terms end here, the sum is not needed again and need not be cloned.
            _ if active.iter().all(|(end, _)| *end == gap + 1) => pieces.push((gap, gap, std::mem::take(&mut sum))),
            _ => pieces.push((gap, gap, sum.clone())),
        }
    }
    let point = |index: Option<usize>| points.get(index?).copied();
    let term = |(first, last, function): (usize, usize, _)| {
        (Zone::interval(point(first.checked_sub(1)), point(Some(last))), function)
    };
    pieces.into_iter().map(term).collect()
}

/// Adds a term to disjoint cells, and splits them so that they stay disjoint.
fn overlay(cells: Vec<ZoneTerm>, (zone, function): ZoneTerm) -> Vec<ZoneTerm> {
    let mut result = Vec::new();
    let mut uncovered = vec![zone.clone()];
    for (cell, own) in cells {
        let Some(common) = cell.overlap(&zone) else {
            result.push((cell, own));
            continue;
        };
        result.extend(subtract(&cell, &zone).into_iter().map(|rest| (rest, own.clone())));
        result.push((common, own + &function));
        uncovered = uncovered.iter().flat_map(|part| subtract(part, &cell)).collect();
    }
    result.extend(uncovered.into_iter().map(|part| (part, function.clone())));
    result
}

/// Disjoint zones that cover the part of `whole` outside `hole`.
fn subtract(whole: &Zone, hole: &Zone) -> Vec<Zone> {
    if whole.overlap(hole).is_none() {
        return vec![whole.clone()];
    }
    let mut inside = whole.clone();
    let mut parts = Vec::new();
    for (i, j, bound) in hole.constraints().filter(|(i, j, _)| hole.is_face(*i, *j)) {
        let mut outside = inside.clone();
        if outside.cut(j, i, &-bound) {
            parts.push(outside);
            inside.tighten(i, j, bound);
        }
    }
    parts
}

/// Joins cells that have the same function, where the union of two or of all of them is a zone.
fn coalesce(cells: Vec<ZoneTerm>) -> Vec<ZoneTerm> {
    let mut groups: Vec<(Vec<Zone>, Expolynomial)> = Vec::new();
    for (zone, function) in cells {
        let same = |other: &Expolynomial| {
            if other.denominator == function.denominator { other.is_identical(&function) } else { *other == function }
        };
        match groups.iter_mut().find(|(_, other)| same(other)) {
            Some((zones, _)) => zones.push(zone),
            None => groups.push((vec![zone], function)),
        }
    }
    let mut result = Vec::new();
    for (zones, function) in groups {
        let mut joined: Vec<Zone> = Vec::new();
        for mut zone in convex_union(&zones).map_or(zones, |whole| vec![whole]) {
            while let Some((index, union)) = joined
                .iter()
                .enumerate()
                .find_map(|(index, other)| Some((index, convex_union(&[other.clone(), zone.clone()])?)))
            {
                joined.remove(index);
                zone = union;
            }
            joined.push(zone);
        }
        result.extend(joined.into_iter().map(|zone| (zone, function.clone())));
    }
    result
}

/// The union of the zones, if it is a zone. That is so if they cover their hull.
fn convex_union(zones: &[Zone]) -> Option<Zone> {
    let hull = zones.iter().cloned().reduce(|hull, zone| hull.hull(&zone))?;
    let gaps =
        zones.iter().fold(vec![hull.clone()], |gaps, zone| gaps.iter().flat_map(|gap| subtract(gap, zone)).collect());
    gaps.is_empty().then_some(hull)
}
