//! Densities over time that may have Dirac impulses, as the time of a deterministic firing has.
//!
//! An entry `dG(u)` of the global kernel is of this kind, and the integral in the Markov renewal equation, (1) in
//! Horváth, Paolieri and Vicario, is a convolution with it.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Curve, Expolynomial, Horizon, LinearForm, Piecewise, Segment, TimePoint, Variable};
use crate::Result;
use crate::number::{Exact, Formula, Rational};

/// A piecewise expolynomial density plus finitely many impulses. Its mass need not be 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct GeneralizedDensity {
    pub(crate) density: Curve,
    /// Ascending times, each with a mass other than 0.
    pub(crate) impulses: Vec<(Rational, Exact)>,
}

impl GeneralizedDensity {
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

    /// The least point of the support.
    pub(crate) fn start(&self) -> Option<&Rational> {
        let starts = self.density.segments().first().map(Segment::start).into_iter();
        starts.chain(self.impulses.first().map(|impulse| &impulse.0)).min()
    }

    /// `sum(factor * part)`.
    pub(crate) fn combination<'a>(parts: impl IntoIterator<Item = (Exact, &'a Self)>) -> Self {
        let (mut segments, mut impulses) = (Vec::new(), Vec::new());
        for (factor, part) in parts.into_iter().filter(|(factor, _)| !factor.is_zero()) {
            impulses.extend(part.impulses.iter().map(|(time, mass)| (time.clone(), mass * &factor)));
            segments.extend(part.density.moved(&Rational::ZERO, &factor));
        }
        Self::new(Curve::new(segments), impulses)
    }

    /// The product with an ordinary function. An impulse takes the value of the function at its time.
    pub(crate) fn times(&self, function: &Curve) -> Self {
        Self::new(
            self.density.times(function),
            self.impulses.iter().map(|(time, mass)| (time.clone(), mass * function.evaluate(time))),
        )
    }

    pub(crate) fn mass(&self) -> Result<Exact> {
        Ok(self.impulses.iter().map(|impulse| impulse.1.clone()).chain([self.density.integral()?]).sum())
    }

    /// The Laplace transform at `z`.
    ///
    /// Each segment is written as a function that is switched on at its start, minus the same function switched on at
    /// its end. A term `c (t - a)^k exp(r (t - a))` that is switched on at `a` has the transform
    /// `exp(-a z) c k! / (z - r)^(k + 1)`.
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
                .substituted(Variable::FIRST, &LinearForm::constant(time.clone()).with(Variable::FIRST, Rational::ONE));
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

    /// The distribution function: the mass up to and including each time.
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

    /// The convolution, which is the density of the sum of two independent times. Parts that begin beyond the horizon
    /// are dropped.
    pub(crate) fn convolved(&self, other: &Self, horizon: &mut Horizon) -> Result<Self> {
        let mut segments = Vec::new();
        for (discrete, continuous) in [(self, other), (other, self)] {
            segments.extend(discrete.impulses.iter().flat_map(|(time, mass)| continuous.density.moved(time, mass)));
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

impl From<Curve> for GeneralizedDensity {
    fn from(density: Curve) -> Self {
        Self { density, impulses: Vec::new() }
    }
}

/// The integral of `first(x) * second(t - x)` over `x`.
fn convolve(first: &Segment, second: &Segment) -> Result<Curve> {
    // Substituting `t - x` multiplies the terms of the second function, so that should be the shorter.
    let (first, second) =
        if first.function().len() < second.function().len() { (second, first) } else { (first, second) };
    let (function, total): (Piecewise, _) = Curve::new([first.clone()]).to_piecewise().extended();
    let joint =
        function.times_curve(&Curve::new([second.clone()]), &TimePoint::at(Variable::FIRST), &TimePoint::at(total));
    Ok(Curve::from_piecewise(joint.integrated(Variable::FIRST)?))
}
