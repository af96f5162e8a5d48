//! Rational polynomials as integer coefficients over one denominator, which keeps fractions out of inner loops.

use super::nested::Nested;
use super::{Linear, Variable};
use crate::number::{Integer, IntegerExt, Rational};

/// The denominator is positive. Common factors stay until [`Polynomial::reduce`], since finding them is costly.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Polynomial {
    numerator: Nested,
    denominator: Integer,
}

impl Polynomial {
    pub(super) fn constant(value: &Rational) -> Self {
        Self { numerator: Nested::Constant(value.numerator()), denominator: value.denominator() }
    }

    pub(super) fn linear(form: &Linear) -> Self {
        let mut sum = Self::constant(form.coefficient(Variable::ORIGIN));
        for (variable, coefficient) in form.terms().filter(|(variable, _)| *variable != Variable::ORIGIN) {
            let numerator = Nested::Powers(variable, vec![Nested::ZERO, Nested::Constant(coefficient.numerator())]);
            sum.add(&Self { numerator, denominator: coefficient.denominator() });
        }
        sum
    }

    pub(super) fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    pub(super) fn last_variable(&self) -> Variable {
        self.numerator.last_variable()
    }

    pub(super) fn to_constant(&self) -> Option<Rational> {
        match &self.numerator {
            Nested::Constant(value) => Some(Rational::from_parts(value.clone(), self.denominator.clone())),
            Nested::Powers(..) => None,
        }
    }

    /// The number of terms.
    pub(super) fn len(&self) -> usize {
        let mut count = 0;
        self.numerator.all(&mut |_| {
            count += 1;
            true
        });
        count
    }

    /// The machine words in the coefficients.
    pub(super) fn size(&self) -> usize {
        let mut words = self.denominator.bits() / 64;
        self.numerator.all(&mut |coefficient| {
            words += 1 + coefficient.bits() / 64;
            true
        });
        words
    }

    /// Visits each term, with the power of the variable in each of `slots` slots.
    pub(super) fn each_term(&self, slots: usize, mut visit: impl FnMut(&[u32], Rational)) {
        self.numerator.each_term(&mut vec![0; slots], &mut |powers, value| {
            visit(powers, Rational::from_parts(value.clone(), self.denominator.clone()));
        });
    }

    pub(super) fn reduce(&mut self) {
        let mut common = self.denominator.clone();
        self.numerator.all(&mut |value| {
            common = common.common_divisor(&(value % &common));
            !common.is_one()
        });
        if !common.is_one() {
            self.numerator.update(&|value| *value /= &common);
            self.denominator /= common;
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        let mut factor = Integer::ONE;
        if self.denominator != other.denominator {
            let common = self.denominator.common_divisor(&other.denominator);
            factor = &self.denominator / &common;
            let own_factor = &other.denominator / common;
            self.numerator.scale(&own_factor);
            self.denominator *= own_factor;
        }
        self.numerator.add_product(&other.numerator, &Nested::Constant(factor));
    }

    pub(super) fn scale(&mut self, factor: &Rational) {
        self.numerator.scale(&factor.numerator());
        self.denominator *= factor.denominator();
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut numerator = Nested::ZERO;
        numerator.add_product(&self.numerator, &other.numerator);
        Self { numerator, denominator: &self.denominator * &other.denominator }
    }

    pub(super) fn renamed(self, rename: &impl Fn(Variable) -> Variable) -> Self {
        Self { numerator: self.numerator.renamed(rename), ..self }
    }

    /// Horner's rule, with the denominator of `value` cleared.
    pub(super) fn substituted(&self, variable: Variable, value: &Self) -> Self {
        let coefficients = self.numerator.split(variable);
        let mut downwards = coefficients.iter().rev();
        let mut sum = downwards.next().cloned().unwrap_or(Nested::ZERO);
        let mut cleared = Nested::Constant(Integer::ONE);
        for coefficient in downwards {
            if let Nested::Constant(factor) = &value.numerator {
                sum.scale(factor);
            } else {
                let previous = std::mem::replace(&mut sum, Nested::ZERO);
                sum.add_product(&previous, &value.numerator);
            }
            cleared.scale(&value.denominator);
            sum.add_product(coefficient, &cleared);
        }
        Self { numerator: sum, denominator: &self.denominator * value.denominator.pow(coefficients.len() - 1) }
    }

    /// The `q` with `(self * exp(rate * x))' = q * exp(rate * x)`.
    pub(super) fn derivative(&self, variable: Variable, rate: &Rational) -> Self {
        let mut coefficients = self.numerator.split(variable).into_owned();
        coefficients.iter_mut().enumerate().for_each(|(power, coefficient)| coefficient.scale(&power.into()));
        coefficients.remove(0);
        let mut sum = self.clone();
        sum.scale(rate);
        sum.add(&Self { numerator: Nested::join(variable, coefficients), denominator: self.denominator.clone() });
        sum
    }

    /// A `q` with `(q * exp(rate * x))' = self * exp(rate * x)`.
    pub(super) fn antiderivative(&self, variable: Variable, rate: &Rational) -> Self {
        let mut coefficients = self.numerator.split(variable).into_owned();
        let mut cleared = Integer::ONE;
        if rate.is_zero() {
            for power in (1..=coefficients.len()).map(Integer::from) {
                cleared *= &power / power.common_divisor(&cleared);
            }
            for (power, coefficient) in coefficients.iter_mut().enumerate() {
                coefficient.scale(&(&cleared / (power + 1)));
            }
            coefficients.insert(0, Nested::ZERO);
        } else {
            // q[k] = (p[k] - (k + 1) q[k + 1]) / rate, each first over the power of the rate that it needs.
            let inverse = rate.reciprocal();
            let (up, down) = (inverse.numerator(), inverse.denominator());
            for power in (0..coefficients.len()).rev() {
                let (own, higher) = coefficients[power..].split_at_mut(1);
                own[0].scale(&cleared);
                if let Some(next) = higher.first() {
                    own[0].add_product(next, &Nested::Constant(-Integer::from(power + 1)));
                }
                own[0].scale(&up);
                cleared *= &down;
            }
            let mut missing = Integer::ONE;
            for coefficient in &mut coefficients {
                coefficient.scale(&missing);
                missing *= &down;
            }
        }
        Self { numerator: Nested::join(variable, coefficients), denominator: &self.denominator * cleared }
    }
}
