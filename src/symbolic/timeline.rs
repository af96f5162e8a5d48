//! Measures on the time axis: a density, and impulses.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Curve, Expolynomial, Linear, Piecewise, Point, Segment, Variable};
use crate::Result;
use crate::number::{Exact, Formula, Rational};

#[derive(Clone, Debug, Default)]
pub(crate) struct Timeline {
    pub(crate) density: Curve,
    /// Ascending times, each with a mass other than 0.
    pub(crate) impulses: Vec<(Rational, Exact)>,
}

/// A time after which nothing is of interest, and how far results are still right when what follows is left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Horizon {
    last: Option<Rational>,
    /// The earliest time at which something was left out. It lies after `last`.
    pub(crate) valid_before: Option<Rational>,
}

impl Horizon {
    pub(crate) fn new(last: Option<Rational>) -> Self {
        Self { last, valid_before: None }
    }

    pub(crate) fn last(&self) -> Option<&Rational> {
        self.last.as_ref()
    }

    /// Whether something that begins at `start` is needed. If not, it counts as left out.
    pub(crate) fn admits(&mut self, start: &Rational) -> bool {
        let is_needed = self.last.as_ref().is_none_or(|last| start <= last);
        if !is_needed && self.valid_before.as_ref().is_none_or(|known| start < known) {
            self.valid_before = Some(start.clone());
        }
        is_needed
    }

    /// Takes over what a copy has left out.
    pub(crate) fn join(&mut self, other: &Self) {
        other.valid_before.iter().for_each(|start| _ = self.admits(start));
    }
}

impl Timeline {
    pub(crate) fn impulse(time: Rational, mass: Exact) -> Self {
        Self::new(Curve::default(), [(time, mass)])
    }

    fn new(density: Curve, impulses: impl IntoIterator<Item = (Rational, Exact)>) -> Self {
        let mut masses: BTreeMap<Rational, Vec<Exact>> = BTreeMap::new();
        impulses.into_iter().for_each(|(time, mass)| masses.entry(time).or_default().push(mass));
        let sums = masses.into_iter().map(|(time, masses)| (time, masses.into_iter().sum::<Exact>()));
        Self { density, impulses: sums.filter(|(_, mass)| !mass.is_zero()).collect() }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.density.segments().is_empty() && self.impulses.is_empty()
    }

    /// The number of terms.
    pub(crate) fn len(&self) -> usize {
        self.impulses.len() + self.density.segments().iter().map(|segment| segment.function().len()).sum::<usize>()
    }

    /// When the first mass comes.
    pub(crate) fn start(&self) -> Option<&Rational> {
        let starts = self.density.segments().first().map(Segment::start).into_iter();
        starts.chain(self.impulses.first().map(|impulse| &impulse.0)).min()
    }

    /// `sum(factor * timeline)`.
    pub(crate) fn combination<'a>(parts: impl IntoIterator<Item = (Exact, &'a Self)>) -> Self {
        let (mut segments, mut impulses) = (Vec::new(), Vec::new());
        for (factor, part) in parts.into_iter().filter(|(factor, _)| !factor.is_zero()) {
            impulses.extend(part.impulses.iter().map(|(time, mass)| (time.clone(), mass * &factor)));
            segments.extend(part.density.moved(&Rational::ZERO, &factor));
        }
        Self::new(Curve::new(segments), impulses)
    }

    pub(crate) fn times(&self, function: &Curve) -> Self {
        Self::new(
            self.density.times(function),
            self.impulses.iter().map(|(time, mass)| (time.clone(), mass * function.evaluate(time))),
        )
    }

    pub(crate) fn mass(&self) -> Result<Exact> {
        Ok(self.impulses.iter().map(|impulse| impulse.1.clone()).chain([self.density.integral()?]).sum())
    }

    /// The Laplace transform at `z`. What begins at time `a` as `c t^k exp(r t)` gives `exp(-a z) c k! / (z - r)^(k + 1)`.
    pub(crate) fn transform(&self, z: &Formula) -> Formula {
        let mut onsets: BTreeMap<&Rational, Expolynomial> = BTreeMap::new();
        for segment in self.density.segments() {
            onsets.entry(segment.start()).or_default().accumulate(segment.function());
            segment.end().into_iter().for_each(|end| {
                onsets.entry(end).or_default().accumulate(&(Expolynomial::default() - segment.function()))
            });
        }
        let mut parts: BTreeMap<&Rational, Vec<Formula>> =
            self.impulses.iter().map(|(time, mass)| (time, vec![mass.formula()])).collect();
        for (time, function) in onsets {
            let local = function
                .substituted(Variable::FIRST, &Linear::constant(time.clone()).with(Variable::FIRST, Rational::ONE));
            for ((exponent, powers), value) in local.terms() {
                let degree = powers.get(1).copied().unwrap_or(0);
                let pole = Formula::sum([z.clone(), Formula::number(-exponent.coefficient(Variable::FIRST))]);
                let factorial = (1..=degree).fold(Rational::ONE, |product, factor| product * Rational::from(factor));
                parts.entry(time).or_default().push(Formula::quotient(
                    factorial,
                    value.formula(),
                    vec![Formula::power(pole, degree + 1)],
                ));
            }
        }
        let delayed = |(time, terms): (&Rational, Vec<Formula>)| {
            let delay = time.is_positive().then(|| Formula::exp(Formula::product(-time, [z.clone()])));
            Formula::product(Rational::ONE, delay.into_iter().chain([Formula::sum(terms)]))
        };
        Formula::sum(parts.into_iter().filter(|(_, terms)| !terms.is_empty()).map(delayed))
    }

    /// The mass up to and including each time.
    pub(crate) fn cumulative(&self) -> Curve {
        let mut segments: Vec<Segment> =
            self.impulses.iter().map(|(time, mass)| Segment::new(time.clone(), None, mass.clone().into())).collect();
        for segment in self.density.segments() {
            let primitive = segment.function().antiderivative(Variable::FIRST);
            let function = &primitive - Expolynomial::from(primitive.value_at(segment.start()));
            segments.extend(segment.end().map(|end| Segment::new(end.clone(), None, function.value_at(end).into())));
            segments.push(Segment::new(segment.start().clone(), segment.end().cloned(), function));
        }
        Curve::new(segments)
    }

    /// The measure of the sum of two independent times, as far as the horizon needs it.
    pub(crate) fn convolved(&self, other: &Self, horizon: &mut Horizon) -> Result<Self> {
        let mut segments = Vec::new();
        for (pulsed, spread) in [(self, other), (other, self)] {
            segments.extend(pulsed.impulses.iter().flat_map(|(time, mass)| spread.density.moved(time, mass)));
        }
        let pairs = self
            .density
            .segments()
            .iter()
            .flat_map(|first| other.density.segments().iter().map(move |second| (first, second)));
        let pairs: Vec<_> = pairs.filter(|(first, second)| horizon.admits(&(first.start() + second.start()))).collect();
        for part in pairs.into_par_iter().map(|(first, second)| convolve(first, second)).collect::<Result<Vec<_>>>()? {
            segments.extend(part.segments().iter().cloned());
        }
        segments.retain(|segment| horizon.admits(segment.start()));
        let impulses = self.impulses.iter().flat_map(|first| other.impulses.iter().map(move |second| (first, second)));
        let impulses = impulses.map(|(first, second)| (&first.0 + &second.0, &first.1 * &second.1));
        Ok(Self::new(Curve::new(segments), impulses.filter(|(time, _)| horizon.admits(time))))
    }
}

impl From<Curve> for Timeline {
    fn from(density: Curve) -> Self {
        Self { density, impulses: Vec::new() }
    }
}

fn convolve(first: &Segment, second: &Segment) -> Result<Curve> {
    // The second is expanded in two variables, so it should be the shorter.
    let (first, second) =
        if first.function().len() < second.function().len() { (second, first) } else { (first, second) };
    let (function, total): (Piecewise, _) = Curve::new([first.clone()]).to_piecewise().extended();
    let joint = function.times_curve(&Curve::new([second.clone()]), &Point::at(Variable::FIRST), &Point::at(total));
    Ok(Curve::from_piecewise(joint.integrated(Variable::FIRST)?))
}
