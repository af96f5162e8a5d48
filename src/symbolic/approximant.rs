//! Evaluating an expolynomial at many floating-point points, without losing digits to cancellation.

use std::sync::OnceLock;

use super::{Expolynomial, Linear, Variable};
use crate::number::{Approximate, Exact, Integer, Interval, Rational};

/// Plain `f64` is trusted if the terms are at most this much larger than their sum.
const BENIGN_CANCELLATION: f64 = 16.0;
/// The precision is `FIRST_BITS << level`.
const FIRST_BITS: usize = 112;
const LEVELS: usize = 10;

/// The terms that share one exponential.
struct Block {
    exponent: Linear,
    rates: Vec<f64>,
    /// The power of each variable, and the coefficient exactly and rounded.
    terms: Vec<(Vec<u32>, Exact, f64)>,
}

pub(crate) struct Approximant {
    blocks: Vec<Block>,
    /// The coefficients of each block at each level of precision.
    enclosures: [OnceLock<Vec<Vec<Interval>>>; LEVELS],
}

impl Approximant {
    pub(crate) fn new(function: &Expolynomial) -> Self {
        let variables = function.last_variable().slot();
        let mut blocks: Vec<Block> = Vec::new();
        for ((exponent, powers), value) in function.terms() {
            if blocks.last().is_none_or(|last| last.exponent != exponent) {
                let rates =
                    (1..=variables).map(|slot| exponent.coefficient(Variable::in_slot(slot)).to_f64()).collect();
                blocks.push(Block { exponent, rates, terms: Vec::new() });
            }
            let rounded = value.to_f64();
            blocks
                .iter_mut()
                .next_back()
                .into_iter()
                .for_each(|block| block.terms.push((powers[1..].to_vec(), value.clone(), rounded)));
        }
        Self { blocks, enclosures: Default::default() }
    }

    /// The greatest absolute rate.
    pub(crate) fn fastest_rate(&self) -> f64 {
        self.blocks.iter().flat_map(|block| &block.rates).fold(0.0, |fastest, rate| rate.abs().max(fastest))
    }

    /// The value to nearly the precision of an `f64`, or within `tolerance` if that is easier.
    pub(crate) fn evaluate(&self, point: &[f64], tolerance: f64) -> f64 {
        let (mut sum, mut magnitude, mut is_in_range) = (0.0, 0.0, true);
        for block in &self.blocks {
            let growth = block.rates.iter().zip(point).map(|(rate, x)| rate * x).sum::<f64>().exp();
            for (powers, _, coefficient) in &block.terms {
                let factor =
                    powers.iter().zip(point).fold(*coefficient, |product, (power, x)| product * x.powi(*power as i32));
                is_in_range &= (1e-150..1e150).contains(&coefficient.abs()) && factor.abs() < 1e200;
                sum += factor * growth;
                magnitude += (factor * growth).abs();
            }
        }
        let is_benign = magnitude <= BENIGN_CANCELLATION * sum.abs() || magnitude * 16.0 * f64::EPSILON <= tolerance;
        if is_in_range && magnitude.is_finite() && is_benign { sum } else { self.evaluate_precisely(point, tolerance) }
    }

    fn evaluate_precisely(&self, point: &[f64], tolerance: f64) -> f64 {
        let point: Vec<Rational> = point.iter().map(|x| Rational::from_f64(*x).unwrap_or_default()).collect();
        let enclosures = (0..LEVELS).map(|level| self.enclose(&point, level));
        let mut value = f64::NAN;
        for enclosure in enclosures {
            value = enclosure.to_f64();
            if enclosure.radius() <= tolerance.max(value.abs() * f64::EPSILON / 4.0) && value.is_finite() {
                break;
            }
        }
        value
    }

    /// The value of a function of one variable, to `bits` bits or within far less than 2 to the minus that.
    pub(crate) fn enclose_at(&self, point: &Interval, bits: usize) -> Interval {
        if bits <= f64::MANTISSA_DIGITS as usize {
            return self.evaluate(&[point.to_f64()], 1e-60).to_interval();
        }
        let point = [point.to_rational().unwrap_or_default()];
        let first = (0..LEVELS - 1).take_while(|level| FIRST_BITS << level < bits + 16).count();
        let mut fine = (first..LEVELS.min(first + 3) - 1)
            .map(|level| self.enclose(&point, level))
            .filter(|value| value.is_accurate_to(bits));
        fine.next().unwrap_or_else(|| self.enclose(&point, LEVELS.min(first + 3) - 1))
    }

    fn enclose(&self, point: &[Rational], level: usize) -> Interval {
        let bits = FIRST_BITS << level;
        let enclose =
            |block: &Block| block.terms.iter().map(|term| term.1.enclose(bits).with_precision(bits)).collect();
        let coefficients = self.enclosures[level].get_or_init(|| self.blocks.iter().map(enclose).collect());
        let mut powers: Vec<Vec<Interval>> = point.iter().map(|x| vec![Interval::from_rational(x, bits)]).collect();
        let zero = Interval::from_rational(&Rational::ZERO, bits);
        let mut sum = zero.clone();
        for (block, coefficients) in self.blocks.iter().zip(coefficients) {
            let mut polynomial = zero.clone();
            for ((degrees, ..), coefficient) in block.terms.iter().zip(coefficients) {
                let factors = degrees.iter().zip(&mut powers).filter(|(degree, _)| **degree > 0);
                polynomial = polynomial
                    + factors
                        .fold(coefficient.clone(), |product, (degree, known)| product * power(known, *degree as usize));
            }
            let exponent: Rational =
                block.exponent.terms().map(|(variable, rate)| rate * &point[variable.slot() - 1]).sum();
            sum = sum
                + if exponent.is_zero() { polynomial } else { polynomial * Interval::exp_of_rational(&exponent, bits) };
        }
        sum
    }
}

/// `known[k]` is the power `k + 1`. Far beyond those, squaring is faster than filling the gap.
fn power(known: &mut Vec<Interval>, degree: usize) -> Interval {
    if degree > known.len() + 16 {
        return known[0].pow(&Integer::from(degree));
    }
    while known.len() < degree {
        known.push(&known[known.len() - 1] * &known[0]);
    }
    known[degree - 1].clone()
}
