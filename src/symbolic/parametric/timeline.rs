//! Densities over time, with impulses, whose breakpoints are formulas in the parameters.

use super::function::{ParametricFunction, TIME};
use super::pieces::{Instant, Pieces};
use super::region::{Bound, Region};
use crate::number::Scalar;
use crate::symbolic::fraction::Fraction;

/// A sum of functions on intervals, which may overlap, and of impulses.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timeline {
    pieces: Vec<(Bound, Option<Bound>, ParametricFunction)>,
    impulses: Vec<(Bound, Fraction)>,
}

impl Timeline {
    /// The density of an instant, with all other variables integrated out.
    pub(crate) fn of(density: &Pieces, instant: &Instant, region: &Region) -> Self {
        let (marginal, Instant { variable, offset }) = (density.marginal(&[instant.variable], region), instant);
        if *variable == 0 {
            let impulses = marginal.iter().map(|(_, function)| (offset.clone(), function.at_time(&Fraction::zero())));
            return Self { pieces: Vec::new(), impulses: impulses.collect() };
        }
        let shifted = marginal.shifted(*variable, offset);
        let pieces = shifted.iter().map(|(zone, function)| {
            let from = zone.bound(0, *variable).map_or_else(Bound::zero, Bound::negated);
            (from, zone.bound(*variable, 0).cloned(), function.renamed(&|_| TIME))
        });
        Self { pieces: pieces.collect(), impulses: Vec::new() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.impulses.is_empty()
    }

    /// Adds a multiple of another.
    pub(crate) fn add(&mut self, other: &Self, factor: &Fraction) {
        for (from, to, function) in other.pieces.iter().filter(|_| !factor.is_zero()) {
            match self.pieces.iter_mut().find(|own| own.0 == *from && own.1 == *to) {
                Some(own) => own.2 = own.2.plus(&function.scaled(factor)),
                None => self.pieces.push((from.clone(), to.clone(), function.scaled(factor))),
            }
        }
        self.impulses.extend(other.impulses.iter().map(|(at, height)| (at.clone(), height.times(factor))));
    }

    /// The integral against a function of the time. Without a region, no rate can be 0 but by being written so.
    pub(crate) fn integral(&self, weight: &ParametricFunction, region: Option<&Region>) -> Fraction {
        let pieces = self.pieces.iter().flat_map(|(from, to, function)| {
            let primitive = function.times(weight).antiderivative(TIME, region);
            to.iter()
                .map(|to| primitive.at_time(&to.formula))
                .chain([primitive.at_time(&from.formula).negated()])
                .collect::<Vec<_>>()
        });
        Fraction::total(
            pieces.chain(self.impulses.iter().map(|(at, height)| height.times(&weight.at_time(&at.formula)))),
        )
    }

    pub(crate) fn mass(&self, region: &Region) -> Fraction {
        self.integral(&Fraction::one().into(), Some(region))
    }

    /// The integral from 0 up to the time, which counts an impulse from its own time on.
    pub(crate) fn cumulative(&self, region: &Region) -> Self {
        let mut pieces: Vec<_> =
            self.impulses.iter().map(|(at, height)| (at.clone(), None, height.clone().into())).collect();
        for (from, to, function) in &self.pieces {
            let primitive = function.antiderivative(TIME, Some(region));
            let since = primitive.plus(&primitive.at_time(&from.formula).negated().into());
            pieces.extend(to.iter().map(|to| (to.clone(), None, since.at_time(&to.formula).into())));
            pieces.push((from.clone(), to.clone(), since));
        }
        Self { pieces, impulses: Vec::new() }
    }

    /// Cuts the time from 0 to `end` wherever one of the timelines changes. Gives each interval with the value of each
    /// timeline there, as a formula in the parameter `variable`. Impulses do not show.
    pub(crate) fn intervals(
        timelines: &[&Self],
        end: Option<&Bound>,
        variable: &str,
        region: &Region,
    ) -> Vec<(Bound, Option<Bound>, Vec<Fraction>)> {
        let pieces = timelines.iter().flat_map(|own| &own.pieces);
        let mut starts: Vec<Bound> =
            pieces.flat_map(|own| own.1.iter().chain([&own.0])).cloned().chain([Bound::zero()]).collect();
        starts.sort_by(|a, b| a.value.cmp(&b.value));
        starts.dedup();
        starts.retain(|own| end.is_none_or(|end| region.compare(own, end).is_lt()));
        let mut intervals: Vec<(Bound, Option<Bound>, Vec<Fraction>)> = Vec::new();
        for (index, from) in starts.iter().enumerate() {
            let to = starts.get(index + 1).or(end).cloned();
            to.iter().for_each(|to| _ = region.compare(from, to));
            let covers = |own: &&(Bound, Option<Bound>, _)| {
                own.0.value <= from.value && own.1.as_ref().is_none_or(|to| from.value < to.value)
            };
            let sum =
                |own: &&Self| ParametricFunction::total(own.pieces.iter().filter(covers).map(|own| own.2.clone()));
            let values: Vec<Fraction> =
                timelines.iter().map(|own| sum(own).at_time(&Fraction::parameter(variable))).collect();
            match intervals.last_mut().filter(|last| last.2 == values) {
                Some(last) => last.1 = to,
                None => intervals.push((from.clone(), to, values)),
            }
        }
        intervals
    }
}
