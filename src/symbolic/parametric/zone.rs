//! DBM zones whose bounds are formulas in the parameters.

use std::collections::{BTreeMap, BTreeSet};

use super::region::{Bound, Region};

/// The least bound on `x_i - x_j` for each `(i, j)` that has one. Variable 0 is the origin. The zone has volume.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ParametricZone(BTreeMap<(usize, usize), Bound>);

impl ParametricZone {
    pub(crate) fn bound(&self, i: usize, j: usize) -> Option<&Bound> {
        self.0.get(&(i, j))
    }

    /// The variables other than the origin.
    pub(crate) fn variables(&self) -> BTreeSet<usize> {
        self.0.keys().flat_map(|(i, j)| [*i, *j]).filter(|own| *own != 0).collect()
    }

    /// The part in which `x_i - x_j <= bound`, unless that has no volume.
    pub(crate) fn cut(mut self, i: usize, j: usize, bound: &Bound, region: &Region) -> Option<Self> {
        if i == j {
            return region.compare(bound, &Bound::zero()).is_ge().then_some(self);
        }
        let is_tighter =
            |own: &Bound, known: Option<&Bound>| known.is_none_or(|known| region.compare(own, known).is_lt());
        if !is_tighter(bound, self.bound(i, j)) {
            return Some(self);
        }
        if self.bound(j, i).is_some_and(|back| region.compare(bound, &back.negated()).is_le()) {
            return None;
        }
        // Each shortest path that changes runs through the new edge.
        let into = self.0.iter().filter(|own| own.0.1 == i).map(|(pair, own)| (pair.0, own.plus(bound)));
        let into: Vec<_> = into.chain([(i, bound.clone())]).filter(|own| own.0 != j).collect();
        let onwards = self.0.iter().filter(|own| own.0.0 == j).map(|(pair, own)| (pair.1, own.clone()));
        let onwards: Vec<_> = onwards.chain([(j, Bound::zero())]).filter(|own| own.0 != i).collect();
        for (from, head) in into.into_iter().filter(|own| is_tighter(&own.1, self.bound(own.0, j))).collect::<Vec<_>>()
        {
            for (to, tail) in onwards.iter().filter(|own| own.0 != from) {
                let path = head.plus(tail);
                if is_tighter(&path, self.bound(from, *to)) {
                    self.0.insert((from, *to), path);
                }
            }
        }
        Some(self)
    }

    /// The bounds that do not follow from two others.
    pub(crate) fn faces(&self) -> Vec<(usize, usize, &Bound)> {
        let is_implied = |i: usize, j: usize, bound: &Bound| {
            let onwards = |(pair, head): (&(usize, usize), &Bound)| Some(&head.value + &self.bound(pair.1, j)?.value);
            self.0.range((i, 0)..=(i, usize::MAX)).filter_map(onwards).any(|path| path == bound.value)
        };
        self.0.iter().map(|((i, j), bound)| (*i, *j, bound)).filter(|own| !is_implied(own.0, own.1, own.2)).collect()
    }

    /// The zone of the other variables where this one is `x_other + offset`, unless that has no volume.
    pub(crate) fn section(&self, variable: usize, other: usize, offset: &Bound, region: &Region) -> Option<Self> {
        let rest = Self(
            self.0
                .iter()
                .filter(|own| own.0.0 != variable && own.0.1 != variable)
                .map(|(pair, own)| (*pair, own.clone()))
                .collect(),
        );
        self.faces().into_iter().try_fold(rest, |zone, face| match face {
            (i, j, bound) if i == variable => zone.cut(other, j, &bound.minus(offset), region),
            (i, j, bound) if j == variable => zone.cut(i, other, &bound.plus(offset), region),
            _ => Some(zone),
        })
    }

    /// In the variable `x + offset` instead of `x`.
    pub(crate) fn shifted(&self, variable: usize, offset: &Bound) -> Self {
        let moved = |(&(i, j), bound): (&(usize, usize), &Bound)| {
            (
                (i, j),
                if i == variable {
                    bound.plus(offset)
                } else if j == variable {
                    bound.minus(offset)
                } else {
                    bound.clone()
                },
            )
        };
        Self(self.0.iter().map(moved).collect())
    }

    /// The new numbers must be distinct.
    pub(crate) fn renamed(&self, rename: &impl Fn(usize) -> usize) -> Self {
        Self(self.0.iter().map(|((i, j), bound)| ((rename(*i), rename(*j)), bound.clone())).collect())
    }

    /// The part that lies in the other zone, and the parts that lie outside.
    pub(crate) fn split(&self, other: &Self, region: &Region) -> (Option<Self>, Vec<Self>) {
        let (mut inside, mut outside) = (self.clone(), Vec::new());
        for (i, j, bound) in other.faces() {
            outside.extend(inside.clone().cut(j, i, &bound.negated(), region));
            match inside.cut(i, j, bound, region) {
                Some(rest) => inside = rest,
                None => return (None, vec![self.clone()]),
            }
        }
        (Some(inside), outside)
    }

    /// The union, if that is a zone.
    pub(crate) fn union(&self, other: &Self, region: &Region) -> Option<Self> {
        let wider = |(pair, own): (&(usize, usize), &Bound)| {
            other
                .0
                .get(pair)
                .map(|others| (*pair, if region.compare(own, others).is_ge() { own } else { others }.clone()))
        };
        let hull = Self(self.0.iter().filter_map(wider).collect());
        hull.split(self, region).1.iter().all(|part| part.split(other, region).1.is_empty()).then_some(hull)
    }
}
