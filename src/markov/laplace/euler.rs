//! Inversion of Laplace transforms to any precision: the Fourier series along a vertical line, summed by Euler's
//! method (Abate and Whitt). Each term of a [`Delayed`] transform is inverted at the time since its own beginning.
//!
//! With the period `P` and the abscissa `c`, the series gives `f(t) + exp(-cP) f(t + P) + ...`. One series serves the
//! times from `P/3` to `2P/3`, where each term of the binomial average gains at least a bit.

use std::cmp::Reverse;
use std::f64::consts::{LN_2, TAU};

use rayon::prelude::*;

use super::delayed::Delayed;
use crate::Result;
use crate::budget::Budget;
use crate::number::{Approximate, BigComplex, BigFloat, Magnitude, Rational, Scalar, pi};

/// The terms that are summed in full, for each bit of the result.
const PLAIN_TERMS: f64 = 0.6;
/// The terms of the binomial average, for each bit. Each gains at least a bit, and the factor `exp(ct)` costs two
/// thirds of the bits again.
const AVERAGED_TERMS: f64 = 1.8;

/// The arguments at which a transform is wanted: equally spaced points of the Bromwich line.
pub(crate) struct Line {
    pub(crate) points: Vec<BigComplex>,
    /// Terms with a greater delay are not needed.
    pub(crate) last_shift: u64,
    pub(crate) precision: usize,
    /// Whether the points are instead two huge real numbers, which give each term's value at age 0 (the initial value
    /// theorem).
    pub(crate) is_at_beginning: bool,
}

/// One inversion, at one precision.
pub(crate) struct Inversion<'a> {
    pub(crate) terms: &'a TermGroups,
    /// The error aimed at is 2 to the minus this power, if no term exceeds 1.
    pub(crate) bits: usize,
    /// No term grows faster than an exponential of this rate.
    pub(crate) growth: f64,
    /// No term changes faster at its beginning than an exponential of this rate.
    pub(crate) fastest: f64,
    /// The highest angular frequency at which a term may still oscillate at a time.
    pub(crate) frequency: &'a (dyn Fn(f64) -> f64 + Sync),
}

/// A value, and the binary logarithm of the estimated error from truncating its series.
pub(crate) type Inverse = (BigFloat, f64);

/// A term of a transform at one of the times.
struct TermAtTime {
    /// The position of the time in the list.
    time: usize,
    shift: u64,
    /// The time since the term began.
    age: Rational,
}

/// The terms of a transform that have begun by each time, in groups that share one series.
pub(crate) struct TermGroups {
    /// By descending age. The ages in a group differ by at most a factor of 2.
    groups: Vec<Vec<TermAtTime>>,
    times: usize,
    shifts: usize,
}

impl TermGroups {
    /// `shifts` are the delays that the transforms have, in multiples of `unit`.
    pub(crate) fn new(times: &[Rational], shifts: &[u64], unit: &Rational) -> Self {
        let terms_at = |(time, at): (usize, &Rational)| {
            let aged =
                |shift: &u64| TermAtTime { time, shift: *shift, age: at - unit * Rational::from(*shift as usize) };
            shifts.iter().map(aged).filter(|term| !term.age.is_negative()).collect::<Vec<_>>()
        };
        let mut all: Vec<TermAtTime> = times.iter().enumerate().flat_map(terms_at).collect();
        all.sort_by_cached_key(|term| Reverse(term.age.clone()));
        let mut groups: Vec<Vec<TermAtTime>> = Vec::new();
        for term in all {
            match groups.last_mut().filter(|group| &term.age * Rational::from(2) >= group[0].age) {
                Some(group) => group.push(term),
                None => groups.push(vec![term]),
            }
        }
        Self { groups, times: times.len(), shifts: shifts.len() }
    }
}

impl Inversion<'_> {
    /// The terms that are summed in full by a shorter and by a longer series, and those that each then averages.
    fn lengths(&self, latest: f64) -> [usize; 3] {
        let (plain, oscillations) =
            (PLAIN_TERMS * self.bits as f64, (self.frequency)(latest / 2.0) * 1.5 * latest / TAU);
        [plain + oscillations, 1.25 * plain + 2.0 * oscillations, AVERAGED_TERMS * self.bits as f64]
            .map(|count| count.min(1e15) as usize)
    }

    /// The number of arguments at which the transforms are evaluated, and the number of terms summed for each function.
    pub(crate) fn cost(&self) -> [f64; 2] {
        self.terms.groups.iter().fold([0.0; 2], |[points, terms], group| {
            let count = self.lengths(group[0].age.to_f64())[1..].iter().sum::<usize>() as f64;
            if group[0].age.is_zero() {
                [points + 2.0, terms]
            } else {
                [points + count, terms + count * group.len() as f64]
            }
        })
    }

    /// Each of `count` functions at each time. `transform` gives them all for each point of a line.
    pub(crate) fn run(
        &self,
        count: usize,
        budget: &Budget,
        transform: impl Fn(&Line) -> Result<Vec<Vec<Delayed>>>,
    ) -> Result<Vec<Vec<Inverse>>> {
        let mut sums = vec![vec![(BigFloat::zero(), f64::NEG_INFINITY); count]; self.terms.times];
        for group in &self.terms.groups {
            let last_shift = group.iter().map(|term| term.shift).max().unwrap_or(0);
            let (line, factors) = if group[0].age.is_zero() {
                self.at_beginning(last_shift)
            } else {
                self.series(&group[0].age, last_shift)
            };
            let samples = transform(&line)?;
            let invert = |TermAtTime { shift, age, .. }: &TermAtTime| {
                let (age, precision) = (BigFloat::of(age, line.precision), line.precision);
                let turn = BigComplex::rotation(&line.points[1].im.times(&age), precision);
                let mut phase = BigComplex::from(line.points[0].re.times(&age).exp());
                let mut totals = vec![[BigComplex::zero(), BigComplex::zero()]; count];
                for (sample, factors) in samples.iter().zip(&factors) {
                    budget.poll()?;
                    for (totals, value) in totals.iter_mut().zip(sample) {
                        let Some(term) = value.term(*shift).map(|value| value.times(&phase)) else { continue };
                        totals
                            .iter_mut()
                            .zip(factors)
                            .for_each(|(total, factor)| *total = total.plus(&term.scaled(factor)));
                    }
                    phase = phase.times(&turn);
                }
                // At a jump the real parts of both series agree on its middle, but the imaginary parts drift apart.
                Ok(totals.into_iter().map(|[value, change]| (value.re, change.log2() + 2.0)).collect::<Vec<Inverse>>())
            };
            for (term, parts) in group.iter().zip(group.par_iter().map(invert).collect::<Result<Vec<_>>>()?) {
                for (sum, part) in sums[term.time].iter_mut().zip(parts) {
                    *sum = (sum.0.plus(&part.0), sum.1.max(part.1 + (self.terms.shifts as f64).log2()));
                }
            }
        }
        Ok(sums)
    }

    /// The line for ages up to `latest`. For each point, also its factor in the longer series, and how much that exceeds
    /// its factor in the shorter.
    fn series(&self, latest: &Rational, last_shift: u64) -> (Line, Vec<[BigFloat; 2]>) {
        let (period, [short, long, averaged]) = (latest * Rational::ratio(3, 2), self.lengths(latest.to_f64()));
        let precision = self.bits * 5 / 3 + 32 + (2.0 * self.growth * latest.to_f64()) as usize;
        let of = |value: Rational| BigFloat::of(&value, precision);
        let abscissa = Rational::from_f64(self.growth + self.bits as f64 * LN_2 / period.to_f64()).unwrap_or_default();
        let (abscissa, scale) = (of(abscissa), of(Rational::from(2) / period));
        let spacing = pi(precision).times(&scale);
        let point = |index: usize| BigComplex { re: abscissa.clone(), im: spacing.times(&of(index.into())) };
        // The tails of the binomial distribution, from the far end inwards.
        let (mut probability, mut tails) =
            (of(Rational::from(2).pow(averaged as u32).reciprocal()), vec![BigFloat::zero()]);
        for index in 0..=averaged {
            tails.push(tails[index].plus(&probability));
            probability = probability.times(&of((averaged - index).into())).over(&of((index + 1).into()));
        }
        let factor = |index: usize, plain: usize| {
            tails[(plain + averaged + 1).saturating_sub(index).min(averaged + 1)].times(&scale)
        };
        let factors = |index: usize| {
            let longer = factor(index, long);
            if index == 0 {
                [longer.over(&of(2.into())), BigFloat::zero()]
            } else {
                [longer.clone(), longer.minus(&factor(index, short))]
            }
        };
        let indices = 0..=long + averaged;
        (
            Line { points: indices.clone().map(point).collect(), last_shift, precision, is_at_beginning: false },
            indices.map(factors).collect(),
        )
    }

    /// As [`Inversion::series`], for the age 0. At a huge `s` a transform is `impulse + f(0)/s`, so two values give `f(0)`.
    fn at_beginning(&self, last_shift: u64) -> (Line, Vec<[BigFloat; 2]>) {
        let precision = 3 * self.bits + 32;
        let huge = Rational::from(2).pow(self.bits as u32) * Rational::from_f64(self.fastest).unwrap_or(Rational::ONE);
        let [once, twice] = [1, 2].map(|factor| BigFloat::of(&(&huge * Rational::from(factor)), precision));
        let factors = vec![[twice.clone(), BigFloat::zero()], [BigFloat::zero().minus(&twice), BigFloat::zero()]];
        (Line { points: vec![once.into(), twice.into()], last_shift, precision, is_at_beginning: true }, factors)
    }
}
