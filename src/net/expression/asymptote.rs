//! How a term depends on one place that holds many tokens. This is read from the term, and not sampled.

use std::cell::Cell;
use std::cmp::Ordering;

use super::number_system::Rationals;
use super::{DigitLimit, Leaf, Link, NumberSystem, Operator, Term};
use crate::number::Rational;
use crate::{Error, Result};

/// The highest degree that counts as a polynomial.
const MAX_DEGREE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Asymptote {
    /// From this count on, every comparison comes out the same.
    pub(crate) from: u32,
    /// The degree of the term in the count from then on, if it is a polynomial.
    pub(crate) degree: Option<usize>,
}

impl Asymptote {
    pub(crate) const CONSTANT: Self = Self { from: 0, degree: Some(0) };

    /// What holds for both of two terms.
    pub(crate) fn and(self, other: Self) -> Self {
        Self { from: self.from.max(other.from), degree: self.degree.zip(other.degree).map(|(a, b)| a.max(b)) }
    }
}

/// Polynomials in a large count, as their coefficients without trailing zeros. A comparison is decided by the leading
/// coefficient, and notes from which count on that is right.
struct Polynomials {
    from: Cell<u32>,
}

fn trimmed(mut coefficients: Vec<Rational>) -> Vec<Rational> {
    while coefficients.pop_if(|last| last.is_zero()).is_some() {}
    coefficients
}

fn no_polynomial() -> Error {
    Error::invalid("this is no polynomial")
}

fn as_constant(polynomial: &[Rational]) -> Result<Rational> {
    (polynomial.len() <= 1).then(|| polynomial.first().cloned().unwrap_or_default()).ok_or_else(no_polynomial)
}

impl NumberSystem for Polynomials {
    type Value = Vec<Rational>;

    fn constant(&self, value: &Rational) -> Self::Value {
        trimmed(vec![value.clone()])
    }

    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        trimmed(
            (0..a.len().max(b.len()))
                .map(|power| a.get(power).into_iter().chain(b.get(power)).cloned().sum())
                .collect(),
        )
    }

    fn subtract(&self, a: &Self::Value, b: &Self::Value) -> Self::Value {
        self.add(a, &b.iter().map(|coefficient| -coefficient).collect())
    }

    fn multiply(&self, a: &Self::Value, b: &Self::Value) -> Result<Self::Value> {
        let mut product = vec![Rational::ZERO; a.len() + b.len()];
        for (power, factor) in a.iter().enumerate() {
            product[power..].iter_mut().zip(b).for_each(|(sum, coefficient)| *sum += &(factor * coefficient));
        }
        Some(trimmed(product)).filter(|product| product.len() <= MAX_DEGREE + 1).ok_or_else(no_polynomial)
    }

    fn divide(&self, a: &Self::Value, b: &Self::Value) -> Result<Self::Value> {
        self.multiply(a, &vec![Rationals.divide(&Rational::ONE, &as_constant(b)?)?])
    }

    fn power(&self, base: &Self::Value, exponent: &Self::Value, limit: DigitLimit) -> Result<Self::Value> {
        let exponent = as_constant(exponent)?;
        if let Ok(base) = as_constant(base) {
            return Ok(self.constant(&Rationals.power(&base, &exponent, limit)?));
        }
        let count = exponent.to_i64().filter(|count| *count >= 0).ok_or_else(no_polynomial)?;
        (0..count).try_fold(vec![Rational::ONE], |power, _| self.multiply(&power, base))
    }

    fn exp(&self, _: &Self::Value) -> Result<Self::Value> {
        Err(no_polynomial())
    }

    fn floor(&self, value: &Self::Value) -> Result<Self::Value> {
        if value.iter().all(Rational::is_integer) {
            Ok(value.clone())
        } else {
            Ok(self.constant(&as_constant(value)?.floor()))
        }
    }

    fn compare(&self, a: &Self::Value, b: &Self::Value) -> Result<Ordering> {
        let difference = self.subtract(a, b);
        let Some((leading, lower)) = difference.split_last() else { return Ok(Ordering::Equal) };
        // No root lies beyond the sum of the opposing coefficients over the leading one, unless that is below 1.
        let shares = lower.iter().map(|coefficient| -(coefficient / leading));
        let bound: Rational = shares.filter(Rational::is_positive).sum();
        if !lower.is_empty() {
            self.from.set(self.from.get().max((bound.floor().to_f64() + 1.0) as u32));
        }
        Ok(leading.cmp(&Rational::ZERO))
    }
}

impl Term {
    pub(crate) fn reads(&self, place: usize) -> bool {
        let mut is_read = false;
        self.visit_leaves(&mut |leaf| is_read |= leaf == Leaf::Place(place));
        is_read
    }

    /// The places that the term reads with their weights, if it only adds up their multiples and a constant.
    pub(crate) fn linear_weights(&self, places: usize) -> Option<Vec<(usize, Rational)>> {
        self.is_linear().then_some(())?;
        let (mut read, zeros) = (Vec::new(), vec![0; places]);
        self.collect_places(&mut read);
        let weight = |place: usize| {
            let unit: Vec<u32> = (0..places).map(|own| u32::from(own == place)).collect();
            Some((place, self.in_marking(&unit).ok()? - self.in_marking(&zeros).ok()?))
        };
        read.into_iter().map(weight).collect()
    }

    fn is_linear(&self) -> bool {
        let Self::Chain(first, rest) = self else { return !matches!(self, Self::Call(..)) };
        let mut is_constant = first.is_constant();
        first.is_linear()
            && rest.iter().all(|Link { operator, operand, .. }| {
                let was_constant = is_constant;
                is_constant = was_constant && operand.is_constant();
                match operator {
                    Operator::Add | Operator::Subtract => operand.is_linear(),
                    Operator::Multiply => operand.is_constant() || was_constant && operand.is_linear(),
                    _ => *operator == Operator::Divide && operand.is_constant(),
                }
            })
    }

    /// As one place grows, while the others hold these tokens.
    pub(crate) fn asymptote(&self, place: usize, tokens: &[u32]) -> Asymptote {
        if !self.reads(place) {
            return Asymptote::CONSTANT;
        }
        let numbers = Polynomials { from: Cell::new(0) };
        let value = self.evaluate(&numbers, &|leaf| match leaf {
            Leaf::Place(own) if own == place => Ok(vec![Rational::ZERO, Rational::ONE]),
            Leaf::Place(other) => Ok(numbers.constant(&tokens[other].into())),
            _ => Err(no_polynomial()),
        });
        Asymptote { from: numbers.from.get(), degree: value.ok().map(|value| value.len().saturating_sub(1)) }
    }
}
