//! The Laplace transforms of a general delay beside Poisson events, at high precision: for each number `n` of events,
//! those of `density(x) Poisson(n; qx)` and `survival(x) Poisson(n; qx)`.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::mixture::{MAX_LEVEL, Rule, mixture, not_converged};
use crate::Result;
use crate::markov::Delayed;
use crate::markov::euler::Line;
use crate::markov::uniformization::{Weights, poisson};
use crate::net::Law;
use crate::number::{Approximate, Complex, Exact, Magnitude, Rational, Rounded, Scalar};
use crate::symbolic::{Curve, Linear, Variable};

/// The nodes of a task. It is fixed, so that sums do not depend on the threads.
const CHUNK: usize = 256;
/// What lies far from the bulk of a delay is smooth under the discount, so the steps of the nodes may soon grow.
const EVEN_SPAN: i32 = 4;

/// What a delay adds from one of its breakpoints on.
pub(super) enum Onset {
    /// All its mass.
    Atom,
    /// For each rate `r`, the coefficients of `y^k exp(-ry) / k!`, where `y` is the time since the breakpoint.
    Terms(BTreeMap<Rational, Vec<Exact>>),
    /// A density that is smooth from there on, and is integrated numerically.
    Smooth,
}

/// The breakpoints of a delay, ascending.
pub(super) fn onsets(law: &Law) -> Vec<(Rational, Onset)> {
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

pub(super) struct DelayTransform<'a> {
    pub(super) law: &'a Law,
    /// Those up to the horizon.
    pub(super) onsets: Vec<(Rational, Onset)>,
    /// The rate `q` of the events, and how many of them can matter.
    pub(super) rate: Rational,
    pub(super) events: usize,
}

/// A node of a smooth density: its time since the onset, and its probability with each number of events from one on.
type Node = (Rounded, usize, Vec<Rounded>);

impl DelayTransform<'_> {
    /// The transforms at each point of a line. With a `unit`, the breakpoints are kept apart as multiples of it.
    pub(super) fn weights(&self, line: &Line, unit: Option<&Rational>) -> Result<Vec<Weights<Delayed>>> {
        let precision = line.precision;
        let mut at_end = vec![vec![Delayed::zero(); self.events]; line.points.len()];
        for (point, onset) in &self.onsets {
            let shift = unit.map_or(Some(0), |unit| (point / unit).to_i64()).map_or(u64::MAX, |shift| shift as u64);
            if shift > line.last_shift {
                continue;
            }
            let time = Rounded::of(point, precision);
            let parts = match onset {
                Onset::Atom => vec![self.chances(&time, precision); line.points.len()],
                Onset::Terms(terms) => self.of_terms(terms, &time, line),
                Onset::Smooth => self.by_quadrature(&time, line)?,
            };
            at_end.par_iter_mut().zip(parts).zip(&line.points).for_each(|((sums, parts), s)| {
                let delay = if unit.is_some() { Complex::one() } else { s.decay(&time, precision) };
                for (sum, part) in sums.iter_mut().zip(parts) {
                    *sum = sum.plus(&Delayed::new(shift, part.times(&delay), line.last_shift));
                }
            });
        }
        // Integration by parts gives `(s + q) during[n] = q during[n - 1] - at_end[n]`, plus 1 for `n = 0`.
        let rate = Complex::from(Rounded::of(&self.rate, precision));
        let complete = |(at_end, s): (Vec<Delayed>, &Complex)| {
            let (stay, rate) = (Delayed::from(Complex::one().over(&s.plus(&rate))), Delayed::from(rate.clone()));
            let next = |inflow: &mut Delayed, expiry: &Delayed| {
                let during = inflow.minus(expiry).times(&stay);
                *inflow = during.times(&rate);
                Some(during)
            };
            let during = at_end.iter().scan(Delayed::one(), next).collect();
            Weights { at_end, during, beyond: [Delayed::zero(), Delayed::zero()] }
        };
        Ok(at_end.into_par_iter().zip(&line.points).map(complete).collect())
    }

    /// The first number of events that matters by a time, and the probabilities from there on.
    fn window(&self, time: &Rounded, precision: usize) -> (usize, Vec<Rounded>) {
        let mean = time.times(&Rounded::of(&self.rate, precision));
        match mean.to_f64() > 2.0 * (self.events + precision) as f64 {
            true => (0, Vec::new()),
            false => poisson(&mean, -(precision as f64), precision),
        }
    }

    fn chances(&self, time: &Rounded, precision: usize) -> Vec<Complex> {
        let (first, chances) = self.window(time, precision);
        let padded =
            std::iter::repeat_n(Rounded::zero(), first).chain(chances).chain(std::iter::repeat(Rounded::zero()));
        padded.take(self.events).map(Complex::from).collect()
    }

    /// A term `y^k exp(-ry) / k!` is `k + 1` exponential stays in a row. Each divides the generating function of the
    /// events by `s + r + q - qz`.
    fn of_terms(&self, terms: &BTreeMap<Rational, Vec<Exact>>, onset: &Rounded, line: &Line) -> Vec<Vec<Complex>> {
        let (precision, earlier) = (line.precision, self.chances(onset, line.precision));
        let rounded = |value: &Exact| Rounded::near(&value.enclose(precision), precision);
        let terms: Vec<(Rounded, Vec<Rounded>)> = terms
            .iter()
            .map(|(own, values)| (Rounded::of(&(own + &self.rate), precision), values.iter().map(rounded).collect()))
            .collect();
        let rate = Rounded::of(&self.rate, precision);
        let at = |s: &Complex| {
            let mut total = vec![Complex::zero(); self.events];
            for (joint, coefficients) in &terms {
                let stay = Complex::one().over(&s.plus(&joint.clone().into()));
                let mut sums = vec![Complex::zero(); self.events];
                for coefficient in coefficients.iter().rev() {
                    let mut previous = Complex::zero();
                    for (sum, chance) in sums.iter_mut().zip(&earlier) {
                        *sum = sum.plus(&chance.scaled(coefficient)).plus(&previous.scaled(&rate)).times(&stay);
                        previous = sum.clone();
                    }
                }
                total.iter_mut().zip(sums).for_each(|(total, sum)| *total = total.plus(&sum));
            }
            total
        };
        line.points.par_iter().map(at).collect()
    }

    /// The nodes are refined until they serve the last point, whose integrand oscillates fastest.
    fn by_quadrature(&self, onset: &Rounded, line: &Line) -> Result<Vec<Vec<Complex>>> {
        let (precision, last) = (line.precision, &line.points[line.points.len() - 1..]);
        let step = line.points[1].minus(&line.points[0]);
        let mut coarse: Option<Vec<Complex>> = None;
        for level in 2..=MAX_LEVEL {
            let rule = Rule { level, cut: -(precision as f64), bits: precision, even_span: EVEN_SPAN };
            let node = |(chance, time): (Rounded, Rounded)| {
                let age = time.minus(onset);
                (age.times(&line.points[0].re).to_f64() < precision as f64).then_some(())?;
                let (first, chances) = self.window(&time, precision);
                Some((age, first, chances.iter().map(|own| own.times(&chance)).collect()))
            };
            let nodes: Vec<Node> = mixture(self.law, rule)?.into_par_iter().filter_map(node).collect();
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
        let zero = || vec![vec![Complex::zero(); self.events]; points.len()];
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
