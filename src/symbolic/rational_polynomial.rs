//! Polynomials with rational coefficients, held as integer coefficients over one denominator. That keeps the gcds of
//! fractions out of the inner loops.
//!
//! The derivative and the antiderivative are those of `p(x) exp(rate x)`, which is what an expolynomial needs.

use super::integer_polynomial::IntegerPolynomial;
use super::{LinearForm, Variable};
use crate::number::{Integer, IntegerExt, Rational};

/// `numerator / denominator`, with a positive denominator. Finding common factors is costly, so they stay until
/// [`RationalPolynomial::reduce`]. Only reduced polynomials are equal exactly if their fields are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RationalPolynomial {
    numerator: IntegerPolynomial,
    denominator: Integer,
}

impl RationalPolynomial {
    pub(super) fn constant(value: &Rational) -> Self {
        Self { numerator: IntegerPolynomial::Constant(value.numerator()), denominator: value.denominator() }
    }

    pub(super) fn linear(form: &LinearForm) -> Self {
        let mut sum = Self::constant(form.coefficient(Variable::ORIGIN));
        for (variable, coefficient) in form.terms().filter(|(variable, _)| *variable != Variable::ORIGIN) {
            let numerator = IntegerPolynomial::Powers(
                variable,
                vec![IntegerPolynomial::ZERO, IntegerPolynomial::Constant(coefficient.numerator())],
            );
            sum.add(&Self { numerator, denominator: coefficient.denominator() });
        }
        sum
    }

    /// The polynomial in one variable with these coefficients of its ascending powers.
    pub(super) fn from_coefficients(variable: Variable, coefficients: &[Rational]) -> Self {
        let denominator =
            coefficients.iter().fold(Rational::ONE, |unit, value| unit.common_divisor(value)).denominator();
        let cleared =
            |value: &Rational| IntegerPolynomial::Constant(value.numerator() * (&denominator / value.denominator()));
        Self { numerator: IntegerPolynomial::join(variable, coefficients.iter().map(cleared).collect()), denominator }
    }

    /// Whether the numerator is in normal form and the denominator is positive.
    pub(super) fn is_canonical(&self) -> bool {
        self.numerator.is_canonical() && self.denominator > Integer::ZERO
    }

    pub(super) fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    pub(super) fn last_variable(&self) -> Variable {
        self.numerator.last_variable()
    }

    pub(super) fn to_constant(&self) -> Option<Rational> {
        match &self.numerator {
            IntegerPolynomial::Constant(value) => Some(Rational::from_parts(value.clone(), self.denominator.clone())),
            IntegerPolynomial::Powers(..) => None,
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

    /// The number of machine words in the coefficients.
    pub(super) fn size(&self) -> usize {
        let mut words = self.denominator.bits() / 64;
        self.numerator.all(&mut |coefficient| {
            words += 1 + coefficient.bits() / 64;
            true
        });
        words
    }

    /// Visits each term, with the powers of its variables by slot and its coefficient. There must be `slots` enough for
    /// all variables.
    pub(super) fn each_term(&self, slots: usize, mut visit: impl FnMut(&[u32], Rational)) {
        self.numerator.each_term(&mut vec![0; slots], &mut |powers, value| {
            visit(powers, Rational::from_parts(value.clone(), self.denominator.clone()));
        });
    }

    /// Divides the numerator and the denominator by their greatest common divisor.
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
        self.numerator.add_product(&other.numerator, &IntegerPolynomial::Constant(factor));
    }

    pub(super) fn scale(&mut self, factor: &Rational) {
        self.numerator.scale(&factor.numerator());
        self.denominator *= factor.denominator();
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        let mut numerator = IntegerPolynomial::ZERO;
        numerator.add_product(&self.numerator, &other.numerator);
        Self { numerator, denominator: &self.denominator * &other.denominator }
    }

    pub(super) fn renamed(self, rename: &impl Fn(Variable) -> Variable) -> Self {
        Self { numerator: self.numerator.renamed(rename), ..self }
    }

    /// Puts `value` in the place of `variable`, by Horner's rule. Each coefficient is scaled by a power of the
    /// denominator of `value`, so that all steps are in integers.
    pub(super) fn substituted(&self, variable: Variable, value: &Self) -> Self {
        let coefficients = self.numerator.split(variable);
        let mut downwards = coefficients.iter().rev();
        let mut sum = downwards.next().cloned().unwrap_or(IntegerPolynomial::ZERO);
        let mut cleared = IntegerPolynomial::Constant(Integer::ONE);
        for coefficient in downwards {
            if let IntegerPolynomial::Constant(factor) = &value.numerator {
                sum.scale(factor);
            } else {
                let previous = std::mem::replace(&mut sum, IntegerPolynomial::ZERO);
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
        sum.add(&Self {
            numerator: IntegerPolynomial::join(variable, coefficients),
            denominator: self.denominator.clone(),
        });
        sum
    }

    /// A `q` with `(q * exp(rate * x))' = self * exp(rate * x)`.
    pub(super) fn antiderivative(&self, variable: Variable, rate: &Rational) -> Self {
        let mut coefficients = self.numerator.split(variable).into_owned();
        let mut cleared = Integer::ONE;
        if rate.is_zero() {
            // The term `x^k` becomes `x^(k + 1) / (k + 1)`, over the least common multiple of all those divisors.
            for power in (1..=coefficients.len()).map(Integer::from) {
                cleared *= &power / power.common_divisor(&cleared);
            }
            for (power, coefficient) in coefficients.iter_mut().enumerate() {
                coefficient.scale(&(&cleared / (power + 1)));
            }
            coefficients.insert(0, IntegerPolynomial::ZERO);
        } else {
            // Comparing coefficients gives `q[k] = (p[k] - (k + 1) q[k + 1]) / rate`, from the highest power down. Each
            // `q[k]` is first found over its own power of the numerator of the rate, and then all are brought over the
            // highest.
            let inverse = rate.reciprocal();
            let (up, down) = (inverse.numerator(), inverse.denominator());
            for power in (0..coefficients.len()).rev() {
                let (own, higher) = coefficients[power..].split_at_mut(1);
                own[0].scale(&cleared);
                if let Some(next) = higher.first() {
                    own[0].add_product(next, &IntegerPolynomial::Constant(-Integer::from(power + 1)));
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
        Self { numerator: IntegerPolynomial::join(variable, coefficients), denominator: &self.denominator * cleared }
    }
}
