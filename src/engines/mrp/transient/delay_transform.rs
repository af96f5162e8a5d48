//! The Laplace transforms of a general delay at high precision: those of `density(x) y(x)` and `survival(x) y(x)`, where
//! the vector `y` is the [`SubordinatedVector`] of the timer.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::subordinated_vector::{SubordinatedVector, VectorWindow};
use crate::Result;
use crate::budget::Budget;
use crate::engines::mrp::subordinated::mixture::{MAX_LEVEL, mixture, not_converged};
use crate::markov::Delayed;
use crate::markov::euler::Line;
use crate::markov::uniformization::Weights;
use crate::net::{Law, TrapezoidalRule};
use crate::number::{Approximate, BigComplex, BigFloat, Exact, Magnitude, Rational, Scalar};
use crate::symbolic::{Curve, LinearForm, Variable};

/// The nodes of a task. It is fixed, so that sums do not depend on the threads.
const CHUNK: usize = 256;
/// What lies far from the bulk of a delay is smooth under the discount, so the steps of the nodes may soon grow.
const EVEN_SPAN: i32 = 4;
const MAX_NODES_PER_BIT: usize = 150;

/// What a delay adds from one of its breakpoints on.
pub(crate) enum Onset {
    /// All its mass.
    Atom,
    /// For each rate `r`, the coefficients of `y^k exp(-ry) / k!`, where `y` is the time since the breakpoint.
    Terms(BTreeMap<Rational, Vec<Exact>>),
    /// A density that is smooth from there on, and is integrated numerically.
    Smooth,
}

/// The breakpoints of a delay, ascending.
pub(crate) fn onsets(law: &Law) -> Vec<(Rational, Onset)> {
    match (law, law.expolynomial_density()) {
        (Law::Fixed(duration), _) => vec![(duration.clone(), Onset::Atom)],
        (_, None) => vec![(law.analytic_start(), Onset::Smooth)],
        (_, Some(density)) => expolynomial_onsets(&density),
    }
}

/// Each piece is switched on at its start, and its negative at its end.
fn expolynomial_onsets(density: &Curve) -> Vec<(Rational, Onset)> {
    let mut onsets: BTreeMap<Rational, BTreeMap<Rational, Vec<Exact>>> = BTreeMap::new();
    for segment in density.segments() {
        for (point, sign) in [Some((segment.start(), 1)), segment.end().zip(Some(-1))].into_iter().flatten() {
            let shift = LinearForm::constant(point.clone()).with(Variable::FIRST, Rational::ONE);
            for ((growth, powers), value) in segment.function().substituted(Variable::FIRST, &shift).terms() {
                let power = powers.get(Variable::FIRST.slot()).copied().unwrap_or(0) as usize;
                let factor = (1..=power).fold(Rational::from(sign), |product, next| product * Rational::from(next));
                let sums =
                    onsets.entry(point.clone()).or_default().entry(-growth.coefficient(Variable::FIRST)).or_default();
                sums.resize(sums.len().max(power + 1), Exact::default());
                sums[power] = &sums[power] + value.scaled(&factor);
            }
        }
    }
    onsets.into_iter().map(|(point, terms)| (point, Onset::Terms(terms))).collect()
}

pub(crate) struct DelayTransform<'a> {
    pub(crate) law: &'a Law,
    /// Those up to the horizon.
    pub(crate) onsets: Vec<(Rational, Onset)>,
    pub(crate) subordinated: SubordinatedVector,
    pub(crate) budget: &'a Budget,
}

/// A node of a smooth density: its time since the onset, and its probability times the vector there, from one entry on.
type WeightedNode = (BigFloat, usize, Vec<BigFloat>);

/// A rate of [`Onset::Terms`] with its coefficients.
type RoundedTerms = (BigComplex, Vec<BigFloat>);

fn rounded_terms(terms: &BTreeMap<Rational, Vec<Exact>>, precision: usize) -> Vec<RoundedTerms> {
    let rounded = |value: &Exact| BigFloat::near(&value.enclose(precision), precision);
    terms
        .iter()
        .map(|(rate, values)| (BigFloat::of(rate, precision).into(), values.iter().map(rounded).collect()))
        .collect()
}

impl DelayTransform<'_> {
    /// The transforms at each point of a line. With a `unit`, the breakpoints are kept apart as multiples of it.
    pub(crate) fn weights(&self, line: &Line, unit: Option<&Rational>) -> Result<Vec<Weights<Delayed>>> {
        let (precision, subordinated) = (line.precision, &self.subordinated);
        let mut parts = Vec::new();
        for (point, onset) in &self.onsets {
            let shift = unit.map_or(Some(0), |unit| (point / unit).to_i64()).map_or(u64::MAX, |shift| shift as u64);
            if shift <= line.last_shift {
                let time = BigFloat::of(point, precision);
                let vectors = match onset {
                    Onset::Atom => vec![subordinated.whole_at(&time, precision, self.budget)?; line.points.len()],
                    Onset::Terms(terms) => self.of_terms(&rounded_terms(terms, precision), &time, line)?,
                    Onset::Smooth if line.is_at_beginning => self.at_onset(&time, line)?,
                    Onset::Smooth => self.by_quadrature(&time, line)?,
                };
                parts.push((shift, time, vectors));
            }
        }
        // Integration by parts gives `during = (y(0) - at_end) (s - A)^-1`.
        let start = subordinated.whole_at(&BigFloat::zero(), precision, self.budget)?;
        let at = |(index, s): (usize, &BigComplex)| {
            let (resolvent, mut at_end) =
                (subordinated.resolvent(s, precision), vec![Delayed::zero(); subordinated.len()]);
            let mut during: Vec<Delayed> = resolvent.apply(&start).into_iter().map(Delayed::from).collect();
            for (shift, time, vectors) in &parts {
                let delay = if unit.is_some() { BigComplex::one() } else { s.decay(time, precision) };
                let delayed = |value: &BigComplex| Delayed::new(*shift, value.times(&delay), line.last_shift);
                at_end.iter_mut().zip(&vectors[index]).for_each(|(sum, value)| *sum = sum.plus(&delayed(value)));
                let ended = resolvent.apply(&vectors[index]);
                during.iter_mut().zip(&ended).for_each(|(sum, value)| *sum = sum.minus(&delayed(value)));
            }
            Weights { at_end, during, beyond: [Delayed::zero(), Delayed::zero()] }
        };
        Ok(line.points.par_iter().enumerate().map(at).collect())
    }

    /// The transform of `x^k exp(-rx) y(x) / k!` is `y(0) (s + r - A)^-(k + 1)`, and the powers are summed by Horner's rule.
    fn of_terms(&self, terms: &[RoundedTerms], onset: &BigFloat, line: &Line) -> Result<Vec<Vec<BigComplex>>> {
        let (precision, start) = (line.precision, self.subordinated.whole_at(onset, line.precision, self.budget)?);
        let at = |s: &BigComplex| {
            let mut total = vec![BigComplex::zero(); start.len()];
            for (rate, coefficients) in terms {
                let resolvent = self.subordinated.resolvent(&s.plus(rate), precision);
                let sums =
                    coefficients.iter().rev().fold(vec![BigComplex::zero(); start.len()], |sums, coefficient| {
                        let next = sums.iter().zip(&start).map(|(sum, own)| sum.plus(&own.scaled(coefficient)));
                        resolvent.apply(&next.collect::<Vec<_>>())
                    });
                total.iter_mut().zip(sums).for_each(|(total, sum)| *total = total.plus(&sum));
            }
            total
        };
        line.points.par_iter().map(|s| self.budget.poll().map(|()| at(s))).collect()
    }

    /// At a huge argument only the height of the density at its onset counts, by the initial value theorem.
    fn at_onset(&self, onset: &BigFloat, line: &Line) -> Result<Vec<Vec<BigComplex>>> {
        let height =
            if let Law::Analytic(law) = self.law { law.density_at_start(line.precision)? } else { BigFloat::zero() };
        self.of_terms(&[(BigFloat::of(&Rational::ZERO, line.precision).into(), vec![height])], onset, line)
    }

    /// The nodes are refined until they serve the last point, whose integrand oscillates fastest.
    fn by_quadrature(&self, onset: &BigFloat, line: &Line) -> Result<Vec<Vec<BigComplex>>> {
        let (precision, last) = (line.precision, &line.points[line.points.len() - 1..]);
        let step = line.points[1].minus(&line.points[0]);
        // The integrand oscillates fastest where the discount ends it, so the nodes are densest there or in the bulk.
        let reach = precision as f64 / 2.0 / line.points[0].re.to_f64();
        let centre = (reach / self.law.typical()).ln().clamp(-1e4, 0.0) as i32;
        let mut coarse: Option<Vec<BigComplex>> = None;
        for level in 2..=MAX_LEVEL {
            let rule =
                TrapezoidalRule { level, cut: -(precision as f64), bits: precision, centre, even_span: EVEN_SPAN };
            let all = mixture(self.law, rule)?;
            if all.len() > MAX_NODES_PER_BIT * precision {
                break;
            }
            let is_early =
                |node: &(BigFloat, BigFloat)| node.1.minus(onset).times(&line.points[0].re).to_f64() < precision as f64;
            let (chances, times): (Vec<_>, Vec<_>) = all.into_iter().filter(is_early).unzip();
            let node = |((chance, time), (first, entries)): ((&BigFloat, &BigFloat), VectorWindow)| {
                (time.minus(onset), first, entries.iter().map(|entry| entry.times(chance)).collect())
            };
            let nodes: Vec<WeightedNode> = chances
                .iter()
                .zip(&times)
                .zip(self.subordinated.at(&times, precision, self.budget)?)
                .map(node)
                .collect();
            let fine = self.sums(&nodes, last, &step, precision).remove(0);
            let agree = |(a, b): (&BigComplex, &BigComplex)| a.minus(b).log2() < -0.6 * precision as f64;
            if coarse.is_some_and(|coarse| fine.iter().zip(&coarse).all(agree)) {
                return Ok(self.sums(&nodes, &line.points, &step, precision));
            }
            coarse = Some(fine);
        }
        Err(not_converged())
    }

    /// For points that are `step` apart.
    fn sums(
        &self,
        nodes: &[WeightedNode],
        points: &[BigComplex],
        step: &BigComplex,
        precision: usize,
    ) -> Vec<Vec<BigComplex>> {
        let zero = || vec![vec![BigComplex::zero(); self.subordinated.len()]; points.len()];
        let of_chunk = |nodes: &[WeightedNode]| {
            let mut sums = zero();
            for (age, first, chances) in nodes {
                let mut discount = points[0].decay(age, precision);
                let turn = if points.len() > 1 { step.decay(age, precision) } else { BigComplex::one() };
                for sums in &mut sums {
                    let terms = sums.iter_mut().skip(*first).zip(chances);
                    terms.for_each(|(sum, chance)| *sum = sum.plus(&discount.scaled(chance)));
                    discount = discount.times(&turn);
                }
            }
            sums
        };
        let mut totals = zero();
        for part in nodes.par_chunks(CHUNK).map(of_chunk).collect::<Vec<_>>() {
            totals.iter_mut().flatten().zip(part.iter().flatten()).for_each(|(total, sum)| *total = total.plus(sum));
        }
        totals
    }
}
