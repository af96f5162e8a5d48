//! Piecewise expolynomials with parameters, and their integrals (Horváth, Paolieri and Vicario, section 2.3).

use indexmap::IndexMap;

use super::function::{ParametricFunction, TIME};
use super::region::{Bound, Region};
use super::zone::ParametricZone;
use crate::number::Scalar;
use crate::symbolic::Curve;
use crate::symbolic::fraction::Fraction;

/// The time `x_variable + offset`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instant {
    pub(crate) variable: usize,
    pub(crate) offset: Bound,
}

impl Instant {
    pub(crate) fn at(variable: usize) -> Self {
        Self { variable, offset: Bound::zero() }
    }

    pub(crate) fn plus(&self, time: &Bound) -> Self {
        Self { variable: self.variable, offset: self.offset.plus(time) }
    }
}

/// A function of the time, as its pieces in order: each from a time, and before another unless it is endless.
#[derive(Clone, Debug, Default)]
pub(crate) struct ParametricCurve(pub(crate) Vec<(Bound, Option<Bound>, ParametricFunction)>);

impl From<&Curve> for ParametricCurve {
    fn from(curve: &Curve) -> Self {
        let segments = curve.segments().iter();
        Self(
            segments
                .map(|own| (own.start().clone().into(), own.end().cloned().map(Bound::from), own.function().into()))
                .collect(),
        )
    }
}

impl ParametricCurve {
    pub(crate) fn from_zero(function: ParametricFunction) -> Self {
        Self(vec![(Bound::zero(), None, function)])
    }

    /// The density and the survival function of a uniform delay.
    pub(crate) fn uniform(low: Bound, high: Bound) -> [Self; 2] {
        let height = Fraction::one().over(&high.formula.minus(&low.formula));
        let fall = ParametricFunction::term(&Fraction::zero(), 1)
            .scaled(&height.negated())
            .plus(&high.formula.times(&height).into());
        let before = (Bound::zero(), Some(low.clone()), Fraction::one().into());
        let survival =
            [before, (low.clone(), Some(high.clone()), fall)].into_iter().skip(usize::from(low.formula.is_zero()));
        [Self(vec![(low, Some(high), height.into())]), Self(survival.collect())]
    }

    pub(crate) fn at(&self, time: &Bound, region: &Region) -> Fraction {
        let holds = |own: &&(Bound, Option<Bound>, _)| {
            region.compare(&own.0, time).is_le() && own.1.as_ref().is_none_or(|to| region.compare(time, to).is_lt())
        };
        self.0.iter().find(holds).map_or_else(Fraction::zero, |own| own.2.at_time(&time.formula))
    }
}

/// A sum of functions, each on its zone. The zones may overlap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pieces(IndexMap<ParametricZone, ParametricFunction>);

impl FromIterator<(ParametricZone, ParametricFunction)> for Pieces {
    fn from_iter<I: IntoIterator<Item = (ParametricZone, ParametricFunction)>>(pieces: I) -> Self {
        let mut groups = IndexMap::<_, Vec<_>>::new();
        pieces.into_iter().for_each(|(zone, function)| groups.entry(zone).or_default().push(function));
        let sums = groups.into_iter().map(|(zone, functions)| (zone, ParametricFunction::total(functions)));
        Self(sums.filter(|own| !own.1.is_zero()).collect())
    }
}

impl Pieces {
    /// A function of no variable.
    pub(crate) fn constant(value: Fraction) -> Self {
        Self::from_iter([(ParametricZone::default(), value.into())])
    }

    pub(crate) fn total(sums: impl IntoIterator<Item = Self>) -> Self {
        sums.into_iter().flat_map(|own| own.0).collect()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&ParametricZone, &ParametricFunction)> {
        self.0.iter()
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&ParametricZone) -> bool) {
        self.0.retain(|zone, _| keep(zone));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn size(&self) -> usize {
        self.0.values().map(ParametricFunction::size).sum()
    }

    pub(crate) fn map(&self, map: impl Fn(&ParametricFunction) -> ParametricFunction) -> Self {
        self.iter().map(|(zone, function)| (zone.clone(), map(function))).collect()
    }

    pub(crate) fn scaled(&self, factor: &Fraction) -> Self {
        self.map(|function| function.scaled(factor))
    }

    /// The part in which the one instant is not after the other.
    pub(crate) fn ordered(&self, earlier: &Instant, later: &Instant, region: &Region) -> Self {
        let bound = later.offset.minus(&earlier.offset);
        let part = |(zone, function): (&ParametricZone, &ParametricFunction)| {
            Some((zone.clone().cut(earlier.variable, later.variable, &bound, region)?, function.clone()))
        };
        self.iter().filter_map(part).collect()
    }

    /// Times the curve at the time from one instant to another.
    pub(crate) fn times_curve(&self, curve: &ParametricCurve, start: &Instant, end: &Instant, region: &Region) -> Self {
        let offset = end.offset.minus(&start.offset);
        if start.variable == end.variable {
            return self.scaled(&curve.at(&offset, region));
        }
        Self::total(curve.0.iter().map(|(from, to, function)| {
            let begun = self.ordered(&start.plus(from), end, region);
            let part = to.as_ref().map(|to| begun.ordered(end, &start.plus(to), region)).unwrap_or(begun);
            let factor = function.substituted(TIME, [end.variable, start.variable], &offset.formula);
            part.map(|own| own.times(&factor))
        }))
    }

    /// The integral over a variable: the antiderivative on each upper face of a zone, less that on each lower one. At
    /// infinity it is 0, since only terms that decay are integrated that far.
    pub(crate) fn integrated(&self, variable: usize, region: &Region) -> Self {
        let mut parts = Vec::new();
        for (zone, function) in self.iter() {
            let primitive = function.antiderivative(variable, Some(region));
            for (i, j, bound) in zone.faces().into_iter().filter(|face| face.0 == variable || face.1 == variable) {
                let (other, offset) = if i == variable { (j, bound.clone()) } else { (i, bound.negated()) };
                let Some(face) = zone.section(variable, other, &offset, region) else { continue };
                let value = primitive.substituted(variable, [other, 0], &offset.formula);
                parts.push((face, if i == variable { value } else { value.map_coefficients(Fraction::negated) }));
            }
        }
        parts.into_iter().collect()
    }

    /// The integral over all variables but these.
    pub(crate) fn marginal(&self, kept: &[usize], region: &Region) -> Self {
        let variables = self.0.keys().next().map(ParametricZone::variables).unwrap_or_default();
        variables
            .into_iter()
            .filter(|own| !kept.contains(own))
            .fold(self.clone(), |rest, own| rest.integrated(own, region))
    }

    /// The limit as a variable rises to an instant that it never passes.
    pub(crate) fn at_deadline(&self, variable: usize, deadline: &Instant, region: &Region) -> Self {
        let Instant { variable: other, offset } = deadline;
        let part = |(zone, function): (&ParametricZone, &ParametricFunction)| {
            (zone.bound(variable, *other) == Some(offset)).then_some(())?;
            Some((
                zone.section(variable, *other, offset, region)?,
                function.substituted(variable, [*other, 0], &offset.formula),
            ))
        };
        self.iter().filter_map(part).collect()
    }

    /// In the variable `x + offset` instead of `x`.
    pub(crate) fn shifted(&self, variable: usize, offset: &Bound) -> Self {
        if offset.formula.is_zero() {
            return self.clone();
        }
        let back = offset.formula.negated();
        self.iter()
            .map(|(zone, own)| (zone.shifted(variable, offset), own.substituted(variable, [variable, 0], &back)))
            .collect()
    }

    /// The new numbers must be distinct.
    pub(crate) fn renamed(&self, rename: &impl Fn(usize) -> usize) -> Self {
        Self(self.iter().map(|(zone, function)| (zone.renamed(rename), function.renamed(rename))).collect())
    }

    /// With all instants measured from this one, whose number then stands for the former origin.
    pub(crate) fn rebased(&self, base: usize) -> Self {
        let part = |(zone, function): (&ParametricZone, &ParametricFunction)| {
            let reflected = function.substituted(base, [0, base], &Fraction::zero());
            let others = zone.variables().into_iter().filter(|own| *own != base);
            let function =
                others.fold(reflected, |function, own| function.substituted(own, [own, base], &Fraction::zero()));
            (
                zone.renamed(&|own| {
                    if own == base {
                        0
                    } else if own == 0 {
                        base
                    } else {
                        own
                    }
                }),
                function,
            )
        };
        self.iter().map(part).collect()
    }

    /// The same function on zones that do not overlap, and are joined where they can be.
    pub(crate) fn partition(&self, region: &Region) -> Vec<(ParametricZone, ParametricFunction)> {
        let mut parts: Vec<(ParametricZone, ParametricFunction)> = Vec::new();
        for (zone, function) in self.iter() {
            let mut uncovered = vec![zone.clone()];
            for (known, value) in std::mem::take(&mut parts) {
                let (inside, outside) = known.split(zone, region);
                parts.extend(outside.into_iter().map(|own| (own, value.clone())));
                if let Some(inside) = inside {
                    uncovered = uncovered.iter().flat_map(|own| own.split(&known, region).1).collect();
                    parts.push((inside, value.plus(function)));
                }
            }
            parts.extend(uncovered.into_iter().map(|own| (own, function.clone())));
        }
        let mut joined: Vec<(ParametricZone, ParametricFunction)> = Vec::new();
        for (mut zone, function) in parts.into_iter().filter(|own| !own.1.is_zero()) {
            let alike = |zone: &ParametricZone, own: &(ParametricZone, _)| {
                (own.1 == function).then(|| own.0.union(zone, region)).flatten()
            };
            while let Some((index, union)) =
                joined.iter().enumerate().find_map(|(index, own)| Some((index, alike(&zone, own)?)))
            {
                joined.remove(index);
                zone = union;
            }
            joined.push((zone, function));
        }
        joined
    }
}
