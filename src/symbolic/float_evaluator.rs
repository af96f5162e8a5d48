//! Evaluates an expolynomial at many floating-point arguments, without losing digits to cancellation.
//!
//! The terms of an expolynomial are often many orders of magnitude larger than their sum. Each evaluation is tried in
//! `f64`, and repeated in interval arithmetic at rising precision if the terms turn out to cancel.

use std::sync::OnceLock;

use super::{Expolynomial, LinearForm, Variable};
use crate::number::{Approximate, Exact, Integer, Interval, Rational};

/// A sum in `f64` is accepted if the absolute values of its terms add up to at most this multiple of it, which loses
/// four bits.
const BENIGN_CANCELLATION: f64 = 16.0;
/// Intervals have `FIRST_BITS << level` bits. The first level has about twice the bits of an `f64`.
const FIRST_BITS: usize = 112;
/// The last level has 57,344 bits. Its value is used even if the terms cancel further.
const LEVELS: usize = 10;

/// The terms that share one exponential.
struct ExponentialGroup {
    exponent: LinearForm,
    /// The coefficients of `exponent`, rounded.
    rates: Vec<f64>,
    /// The power of each variable, and the coefficient exactly and rounded.
    terms: Vec<(Vec<u32>, Exact, f64)>,
}

/// An expolynomial with its coefficients rounded in advance.
pub(crate) struct FloatEvaluator {
    groups: Vec<ExponentialGroup>,
    /// The coefficients of each group at each level of precision, computed when first needed.
    enclosures: [OnceLock<Vec<Vec<Interval>>>; LEVELS],
}

impl FloatEvaluator {
    pub(crate) fn new(function: &Expolynomial) -> Self {
        let variables = function.last_variable().slot();
        let mut groups: Vec<ExponentialGroup> = Vec::new();
        for ((exponent, powers), value) in function.terms() {
            if groups.last().is_none_or(|last| last.exponent != exponent) {
                let rates =
                    (1..=variables).map(|slot| exponent.coefficient(Variable::in_slot(slot)).to_f64()).collect();
                groups.push(ExponentialGroup { exponent, rates, terms: Vec::new() });
            }
            let rounded = value.to_f64();
            if let Some(group) = groups.last_mut() {
                group.terms.push((powers[1..].to_vec(), value, rounded));
            }
        }
        Self { groups, enclosures: Default::default() }
    }

    /// The greatest absolute rate.
    pub(crate) fn fastest_rate(&self) -> f64 {
        self.groups.iter().flat_map(|group| &group.rates).fold(0.0, |fastest, rate| rate.abs().max(fastest))
    }

    /// The value to nearly the precision of an `f64`, or within `tolerance` if that is easier.
    pub(crate) fn evaluate(&self, point: &[f64], tolerance: f64) -> f64 {
        let (mut sum, mut magnitude, mut is_in_range) = (0.0, 0.0, true);
        for group in &self.groups {
            let growth = group.rates.iter().zip(point).map(|(rate, x)| rate * x).sum::<f64>().exp();
            for (powers, _, coefficient) in &group.terms {
                let factor =
                    powers.iter().zip(point).fold(*coefficient, |product, (power, x)| product * x.powi(*power as i32));
                // Outside these ranges, a factor may have overflowed or underflowed although the term does not.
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

    /// The value of a function of one variable at the midpoint of `point`, to `bits` bits.
    ///
    /// At most three levels are tried. Near a root that may not give the relative accuracy, but the absolute error is
    /// then negligible. For the precision of an `f64`, the result is the rounded value and no enclosure.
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
        let enclose = |group: &ExponentialGroup| {
            group.terms.iter().map(|term| term.1.enclose(bits).with_precision(bits)).collect()
        };
        let coefficients = self.enclosures[level].get_or_init(|| self.groups.iter().map(enclose).collect());
        let mut powers: Vec<Vec<Interval>> = point.iter().map(|x| vec![Interval::from_rational(x, bits)]).collect();
        let zero = Interval::from_rational(&Rational::ZERO, bits);
        let mut sum = zero.clone();
        for (group, coefficients) in self.groups.iter().zip(coefficients) {
            let mut polynomial = zero.clone();
            for ((degrees, ..), coefficient) in group.terms.iter().zip(coefficients) {
                let factors = degrees.iter().zip(&mut powers).filter(|(degree, _)| **degree > 0);
                polynomial = polynomial
                    + factors
                        .fold(coefficient.clone(), |product, (degree, known)| product * power(known, *degree as usize));
            }
            let exponent: Rational =
                group.exponent.terms().map(|(variable, rate)| rate * &point[variable.slot() - 1]).sum();
            sum = sum
                + if exponent.is_zero() { polynomial } else { polynomial * Interval::exp_of_rational(&exponent, bits) };
        }
        sum
    }
}

/// A power from the table `known`, whose entry `k` is the power `k + 1` and which grows as needed. Far beyond its end,
/// repeated squaring is faster than filling the gap.
fn power(known: &mut Vec<Interval>, degree: usize) -> Interval {
    if degree > known.len() + 16 {
        return known[0].pow(&Integer::from(degree));
    }
    while known.len() < degree {
        known.push(&known[known.len() - 1] * &known[0]);
    }
    known[degree - 1].clone()
}
