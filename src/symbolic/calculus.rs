//! Derivatives, antiderivatives and substitution in expolynomials.

use std::cmp::Ordering;

use super::polynomial::Polynomial;
use super::{Expolynomial, Linear, Variable};
use crate::number::{Exact, Rational};
use crate::{Error, Result};

impl Expolynomial {
    fn map_polynomials(&self, variable: Variable, map: fn(&Polynomial, Variable, &Rational) -> Polynomial) -> Self {
        let blocks = self.blocks.iter().map(|(exponent, polynomial)| {
            (exponent.clone(), map(polynomial, variable, exponent.coefficient(variable)))
        });
        Self::from_blocks(blocks, self.divisor.clone())
    }

    /// The partial derivative.
    pub fn derivative(&self, variable: Variable) -> Self {
        self.map_polynomials(variable, Polynomial::derivative).reduced()
    }

    /// The antiderivative that has no term free of `variable`.
    pub fn antiderivative(&self, variable: Variable) -> Self {
        self.primitive(variable).reduced()
    }

    pub(super) fn primitive(&self, variable: Variable) -> Self {
        self.map_polynomials(variable, Polynomial::antiderivative)
    }

    /// Puts `value` in the place of `variable`.
    ///
    /// # Errors
    /// Unless `value` is linear with rational coefficients.
    pub fn substitute(&self, variable: Variable, value: &Self) -> Result<Self> {
        Ok(self.substituted(variable, &value.to_linear()?).reduced())
    }

    pub(crate) fn substituted(&self, variable: Variable, value: &Linear) -> Self {
        let replacement = Polynomial::linear(value);
        let blocks = self.blocks.iter().map(|(exponent, polynomial)| {
            (exponent.substituted(variable, value), polynomial.substituted(variable, &replacement))
        });
        Self::from_blocks(blocks, self.divisor.clone())
    }

    /// The value where the variables, in order, are `point`.
    ///
    /// # Errors
    /// If the function has more variables than `point` has coordinates.
    pub fn evaluate(&self, point: &[Rational]) -> Result<Exact> {
        let fixed = point.iter().enumerate().rev().fold(self.clone(), |function, (index, value)| {
            function.substituted(Variable::in_slot(index + 1), &Linear::constant(value.clone()))
        });
        fixed.to_constant().ok_or_else(|| {
            let needed = self.last_variable().slot();
            Error::invalid(format!("the function needs {needed} coordinates, but the point has {}", point.len()))
        })
    }

    /// The value of a function of one variable.
    pub(crate) fn value_at(&self, point: &Rational) -> Exact {
        self.substituted(Variable::FIRST, &Linear::constant(point.clone())).to_constant().unwrap_or_default()
    }

    /// Whether the function tends to 0 as `variable` goes to infinity on the given side of 0.
    pub(crate) fn vanishes_towards(&self, variable: Variable, side: Ordering) -> bool {
        self.blocks.iter().all(|(exponent, _)| Rational::ZERO.cmp(exponent.coefficient(variable)) == side)
    }
}
