//! The Laplace transforms of a general delay at high precision: those of `density(x) y(x)` and `survival(x) y(x)`, where
//! the vector `y` is what happens [beside](Beside) the timer.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::beside::{Beside, Window};
use super::mixture::{MAX_LEVEL, Rule, mixture, not_converged};
use crate::Result;
use crate::markov::Delayed;
use crate::markov::euler::Line;
use crate::markov::uniformization::Weights;
use crate::net::Law;
use crate::number::{Approximate, Complex, Exact, Magnitude, Rational, Rounded, Scalar};
use crate::symbolic::{Curve, Linear, Variable};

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
        (Law::Pareto { scale, .. }, _) => vec![(scale.clone(), Onset::Smooth)],
        (_, None) => vec![(Rational::ZERO, Onset::Smooth)],
        (_, Some(density)) => expolynomial_onsets(&density),
    }
}

/// Each piece is switched on at its start, and its negative at its end.
fn expolynomial_onsets(density: &Curve) -> Vec<(Rational, Onset)> {
    let mut onsets: BTreeMap<Rational, BTreeMap<Rational, Vec<Exact>>> = BTreeMap::new();
    for segment in density.segments() {
        for (point, sign) in [Some((segment.start(), 1)), segment.end().zip(Some(-1))].into_iter().flatten() {
            let shift = Linear::constant(point.clone()).with(Variable::FIRST, Rational::ONE);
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
    pub(crate) beside: Beside,
}

/// A node of a smooth density: its time since the onset, and its probability times the vector there, from one entry on.
type Node = (Rounded, usize, Vec<Rounded>);

impl DelayTransform<'_> {
    /// The transforms at each point of a line. With a `unit`, the breakpoints are kept apart as multiples of it.
    pub(crate) fn weights(&self, line: &Line, unit: Option<&Rational>) -> Result<Vec<Weights<Delayed>>> {
        let (precision, beside) = (line.precision, &self.beside);
        let mut parts = Vec::new();
        for (point, onset) in &self.onsets {
            let shift = unit.map_or(Some(0), |unit| (point / unit).to_i64()).map_or(u64::MAX, |shift| shift as u64);
            if shift <= line.last_shift {
                let time = Rounded::of(point, precision);
                let vectors = match onset {
                    Onset::Atom => vec![beside.whole_at(&time, precision); line.points.len()],
                    Onset::Terms(terms) => self.of_terms(terms, &time, line),
                    Onset::Smooth if line.is_at_beginning => self.at_onset(&time, line),
                    Onset::Smooth => self.by_quadrature(&time, line)?,
                };
                parts.push((shift, time, vectors));
            }
        }
        // Integration by parts gives `during = (y(0) - at_end) (s - A)^-1`.
        let start = beside.whole_at(&Rounded::zero(), precision);
        let at = |(index, s): (usize, &Complex)| {
            let (resolvent, mut at_end) = (beside.resolvent(s, precision), vec![Delayed::zero(); beside.len()]);
            let mut during: Vec<Delayed> = resolvent.apply(&start).into_iter().map(Delayed::from).collect();
            for (shift, time, vectors) in &parts {
                let delay = if unit.is_some() { Complex::one() } else { s.decay(time, precision) };
                let delayed = |value: &Complex| Delayed::new(*shift, value.times(&delay), line.last_shift);
                at_end.iter_mut().zip(&vectors[index]).for_each(|(sum, value)| *sum = sum.plus(&delayed(value)));
                let ended = resolvent.apply(&vectors[index]);
                during.iter_mut().zip(&ended).for_each(|(sum, value)| *sum = sum.minus(&delayed(value)));
            }
            Weights { at_end, during, beyond: [Delayed::zero(), Delayed::zero()] }
        };
        Ok(line.points.par_iter().enumerate().map(at).collect())
    }

    /// The transform of `x^k exp(-rx) y(x) / k!` is `y(0) (s + r - A)^-(k + 1)`, and the powers are summed by Horner's rule.
    fn of_terms(&self, terms: &BTreeMap<Rational, Vec<Exact>>, onset: &Rounded, line: &Line) -> Vec<Vec<Complex>> {
        let (precision, start) = (line.precision, self.beside.whole_at(onset, line.precision));
        let rounded = |value: &Exact| Rounded::near(&value.enclose(precision), precision);
        let terms: Vec<(Complex, Vec<Rounded>)> = terms
            .iter()
            .map(|(rate, values)| (Rounded::of(rate, precision).into(), values.iter().map(rounded).collect()))
            .collect();
        let at = |s: &Complex| {
            let mut total = vec![Complex::zero(); start.len()];
            for (rate, coefficients) in &terms {
                let resolvent = self.beside.resolvent(&s.plus(rate), precision);
                let sums = coefficients.iter().rev().fold(vec![Complex::zero(); start.len()], |sums, coefficient| {
                    let next = sums.iter().zip(&start).map(|(sum, own)| sum.plus(&own.scaled(coefficient)));
                    resolvent.apply(&next.collect::<Vec<_>>())
                });
                total.iter_mut().zip(sums).for_each(|(total, sum)| *total = total.plus(&sum));
            }
            total
        };
        line.points.par_iter().map(at).collect()
    }

    /// At a huge argument only the height of the density at its onset counts, which only a Pareto density has.
    fn at_onset(&self, onset: &Rounded, line: &Line) -> Vec<Vec<Complex>> {
        let height = if let Law::Pareto { shape, scale } = self.law { shape / scale } else { Rational::ZERO };
        self.of_terms(&BTreeMap::from([(Rational::ZERO, vec![height.into()])]), onset, line)
    }

    /// The nodes are refined until they serve the last point, whose integrand oscillates fastest.
    fn by_quadrature(&self, onset: &Rounded, line: &Line) -> Result<Vec<Vec<Complex>>> {
        let (precision, last) = (line.precision, &line.points[line.points.len() - 1..]);
        let step = line.points[1].minus(&line.points[0]);
        // The integrand oscillates fastest where the discount ends it, so the nodes are densest there or in the bulk.
        let reach = precision as f64 / 2.0 / line.points[0].re.to_f64();
        let centre = (reach / self.law.typical()).ln().clamp(-1e4, 0.0) as i32;
        let mut coarse: Option<Vec<Complex>> = None;
        for level in 2..=MAX_LEVEL {
            let rule = Rule { level, cut: -(precision as f64), bits: precision, centre, even_span: EVEN_SPAN };
            let all = mixture(self.law, rule)?;
            if all.len() > MAX_NODES_PER_BIT * precision {
                break;
            }
            let is_early =
                |node: &(Rounded, Rounded)| node.1.minus(onset).times(&line.points[0].re).to_f64() < precision as f64;
            let (chances, times): (Vec<_>, Vec<_>) = all.into_iter().filter(is_early).unzip();
            let node = |((chance, time), (first, entries)): ((&Rounded, &Rounded), Window)| {
                (time.minus(onset), first, entries.iter().map(|entry| entry.times(chance)).collect())
            };
            let nodes: Vec<Node> =
                chances.iter().zip(&times).zip(self.beside.at(&times, precision)).map(node).collect();
            let fine = self.sums(&nodes, last, &step, precision).remove(0);
            let agree = |(a, b): (&Complex, &Complex)| a.minus(b).log2() < -0.6 * precision as f64;
            if coarse.is_some_and(|coarse| fine.iter().zip(&coarse).all(agree)) {
                return Ok(self.sums(&nodes, &line.points, &step, precision));
            }
            coarse = Some(fine);
        }
        Err(not_converged())
    }

    /// For points that are `step` apart.
    fn sums(&self, nodes: &[Node], points: &[Complex], step: &Complex, precision: usize) -> Vec<Vec<Complex>> {
        let zero = || vec![vec![Complex::zero(); self.beside.len()]; points.len()];
        let of_chunk = |nodes: &[Node]| {
            let mut sums = zero();
            for (age, first, chances) in nodes {
                let mut discount = points[0].decay(age, precision);
                let turn = if points.len() > 1 { step.decay(age, precision) } else { Complex::one() };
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
