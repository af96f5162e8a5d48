//! Inversion of Laplace transforms to any precision: the Fourier series along a vertical line, summed by Euler's
//! method (Abate and Whitt). Each term of a [`Delayed`] transform is inverted at the time since its own beginning.
//!
//! With the period `P` and the abscissa `c`, the series gives `f(t) + exp(-cP) f(t + P) + ...`. One series serves the
//! times from `P/3` to `2P/3`, where each term of the binomial average gains at least a bit.

use std::cmp::Reverse;
use std::f64::consts::{LN_2, TAU};

use rayon::prelude::*;

use super::Delayed;
use crate::Result;
use crate::number::{Approximate, Complex, Magnitude, Rational, Rounded, Scalar, pi};

/// The terms that are summed in full and those that are averaged, for each bit. The factor `exp(ct)` costs two thirds
/// of the bits again.
const PLAIN_TERMS: f64 = 0.6;
const AVERAGED_TERMS: f64 = 1.8;

/// The arguments at which a transform is wanted: an arithmetic progression.
pub(crate) struct Line {
    pub(crate) points: Vec<Complex>,
    /// Terms with a greater delay are not needed.
    pub(crate) last_shift: u64,
    pub(crate) precision: usize,
    /// Whether the points are so huge that only the first moment of each term counts.
    pub(crate) is_at_beginning: bool,
}

pub(crate) struct Inversion<'a> {
    pub(crate) times: &'a [Rational],
    /// The delays that the transforms have, in multiples of the unit.
    pub(crate) shifts: &'a [u64],
    pub(crate) unit: &'a Rational,
    /// The error aimed at is 2 to the minus this power, if no term exceeds 1.
    pub(crate) bits: usize,
    /// No term grows faster than an exponential of this rate, and none changes faster at its beginning than one of the
    /// `fastest` rate.
    pub(crate) growth: f64,
    pub(crate) fastest: f64,
    /// The highest angular frequency at which a term may still oscillate at a time.
    pub(crate) frequency: &'a (dyn Fn(f64) -> f64 + Sync),
}

/// A value, and the binary logarithm of what ending the series may have changed.
pub(crate) type Inverse = (Rounded, f64);

/// A term of a transform at one of the times.
struct Wanted {
    time: usize,
    shift: u64,
    age: Rational,
}

impl Inversion<'_> {
    /// Those that share a series, by descending age.
    fn groups(&self) -> Vec<Vec<Wanted>> {
        let wanted = |(time, at): (usize, &Rational)| {
            let aged =
                |shift: &u64| Wanted { time, shift: *shift, age: at - self.unit * Rational::from(*shift as usize) };
            self.shifts.iter().map(aged).filter(|own| !own.age.is_negative()).collect::<Vec<_>>()
        };
        let mut all: Vec<Wanted> = self.times.iter().enumerate().flat_map(wanted).collect();
        all.sort_by_cached_key(|own| Reverse(own.age.clone()));
        let mut groups: Vec<Vec<Wanted>> = Vec::new();
        for own in all {
            match groups.last_mut().filter(|group| &own.age * Rational::from(2) >= group[0].age) {
                Some(group) => group.push(own),
                None => groups.push(vec![own]),
            }
        }
        groups
    }

    /// The terms that are summed in full by a shorter and by a longer series, and those that each then averages.
    fn lengths(&self, latest: f64) -> [usize; 3] {
        let (plain, waves) = (PLAIN_TERMS * self.bits as f64, (self.frequency)(latest / 2.0) * 1.5 * latest / TAU);
        [plain + waves, 1.25 * plain + 2.0 * waves, AVERAGED_TERMS * self.bits as f64]
            .map(|count| count.min(1e15) as usize)
    }

    /// The number of arguments at which the transforms are evaluated, and of the terms that are summed for each.
    pub(crate) fn cost(&self) -> [f64; 2] {
        self.groups().iter().fold([0.0; 2], |[points, terms], group| {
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
        transform: impl Fn(&Line) -> Result<Vec<Vec<Delayed>>>,
    ) -> Result<Vec<Vec<Inverse>>> {
        let mut sums = vec![vec![(Rounded::zero(), f64::NEG_INFINITY); count]; self.times.len()];
        for group in self.groups() {
            let last_shift = group.iter().map(|own| own.shift).max().unwrap_or(0);
            let (line, factors) = if group[0].age.is_zero() {
                self.at_beginning(last_shift)
            } else {
                self.series(&group[0].age, last_shift)
            };
            let samples = transform(&line)?;
            let invert = |Wanted { shift, age, .. }: &Wanted| {
                let (age, precision) = (Rounded::of(age, line.precision), line.precision);
                let turn = Complex::rotation(&line.points[1].im.times(&age), precision);
                let mut wave = Complex::from(line.points[0].re.times(&age).exp());
                let mut totals = vec![[Complex::zero(), Complex::zero()]; count];
                for (sample, factors) in samples.iter().zip(&factors) {
                    for (totals, value) in totals.iter_mut().zip(sample) {
                        let Some(term) = value.term(*shift).map(|value| value.times(&wave)) else { continue };
                        totals
                            .iter_mut()
                            .zip(factors)
                            .for_each(|(total, factor)| *total = total.plus(&term.scaled(factor)));
                    }
                    wave = wave.times(&turn);
                }
                // At a jump the real parts of both series agree on its middle, but the imaginary parts drift apart.
                totals.into_iter().map(|[value, change]| (value.re, change.log2() + 2.0)).collect::<Vec<Inverse>>()
            };
            for (own, parts) in group.iter().zip(group.par_iter().map(invert).collect::<Vec<_>>()) {
                for (sum, part) in sums[own.time].iter_mut().zip(parts) {
                    *sum = (sum.0.plus(&part.0), sum.1.max(part.1 + (self.shifts.len() as f64).log2()));
                }
            }
        }
        Ok(sums)
    }

    /// The line for ages up to `latest`. For each point, also its factor in the longer series, and how much that exceeds
    /// its factor in the shorter.
    fn series(&self, latest: &Rational, last_shift: u64) -> (Line, Vec<[Rounded; 2]>) {
        let (period, [short, long, averaged]) = (latest * Rational::ratio(3, 2), self.lengths(latest.to_f64()));
        let precision = self.bits * 5 / 3 + 32 + (2.0 * self.growth * latest.to_f64()) as usize;
        let of = |value: Rational| Rounded::of(&value, precision);
        let abscissa = Rational::from_f64(self.growth + self.bits as f64 * LN_2 / period.to_f64()).unwrap_or_default();
        let (abscissa, scale) = (of(abscissa), of(Rational::from(2) / period));
        let spacing = pi(precision).times(&scale);
        let point = |index: usize| Complex { re: abscissa.clone(), im: spacing.times(&of(index.into())) };
        // The tails of the binomial distribution, from the far end inwards.
        let (mut chance, mut tails) = (of(Rational::from(2).pow(averaged as u32).reciprocal()), vec![Rounded::zero()]);
        for index in 0..=averaged {
            tails.push(tails[index].plus(&chance));
            chance = chance.times(&of((averaged - index).into())).over(&of((index + 1).into()));
        }
        let factor = |index: usize, plain: usize| {
            tails[(plain + averaged + 1).saturating_sub(index).min(averaged + 1)].times(&scale)
        };
        let factors = |index: usize| {
            let own = factor(index, long);
            if index == 0 {
                [own.over(&of(2.into())), Rounded::zero()]
            } else {
                [own.clone(), own.minus(&factor(index, short))]
            }
        };
        let indices = 0..=long + averaged;
        (
            Line { points: indices.clone().map(point).collect(), last_shift, precision, is_at_beginning: false },
            indices.map(factors).collect(),
        )
    }

    /// As [`Inversion::series`], for the age 0. At a huge `s` a transform is `impulse + f(0)/s`, so two values give `f(0)`.
    fn at_beginning(&self, last_shift: u64) -> (Line, Vec<[Rounded; 2]>) {
        let precision = 3 * self.bits + 32;
        let huge = Rational::from(2).pow(self.bits as u32) * Rational::from_f64(self.fastest).unwrap_or(Rational::ONE);
        let [once, twice] = [1, 2].map(|factor| Rounded::of(&(&huge * Rational::from(factor)), precision));
        let factors = vec![[twice.clone(), Rounded::zero()], [Rounded::zero().minus(&twice), Rounded::zero()]];
        (Line { points: vec![once.into(), twice.into()], last_shift, precision, is_at_beginning: true }, factors)
    }
}
