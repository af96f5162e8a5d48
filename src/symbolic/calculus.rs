//! Derivatives, antiderivatives, substitution and evaluation of expolynomials.
//!
//! The ring is closed under all of them, as long as what is substituted is linear. The limits of integration over a
//! zone are of the form `y + c`, so definite integrals are expolynomials too.

use std::cmp::Ordering;

use super::rational_polynomial::RationalPolynomial;
use super::{Expolynomial, LinearForm, Variable};
use crate::number::{Exact, Rational};
use crate::{Error, Result};

impl Expolynomial {
    /// Replaces each polynomial by `map(polynomial, variable, rate)`, where `rate` is that of `variable` in its
    /// exponential.
    fn map_polynomials(
        &self,
        variable: Variable,
        map: fn(&RationalPolynomial, Variable, &Rational) -> RationalPolynomial,
    ) -> Self {
        let blocks = self.blocks.iter().map(|(exponent, polynomial)| {
            (exponent.clone(), map(polynomial, variable, exponent.coefficient(variable)))
        });
        Self::from_blocks(blocks, self.denominator.clone())
    }

    /// The partial derivative.
    pub fn derivative(&self, variable: Variable) -> Self {
        self.map_polynomials(variable, RationalPolynomial::derivative).reduced()
    }

    /// The antiderivative that has no term free of `variable`.
    pub fn antiderivative(&self, variable: Variable) -> Self {
        self.primitive(variable).reduced()
    }

    /// As [`Expolynomial::antiderivative`], without reducing.
    pub(super) fn primitive(&self, variable: Variable) -> Self {
        self.map_polynomials(variable, RationalPolynomial::antiderivative)
    }

    /// Puts `value` in the place of `variable`.
    ///
    /// # Errors
    /// Unless `value` is linear with rational coefficients.
    pub fn substitute(&self, variable: Variable, value: &Self) -> Result<Self> {
        Ok(self.substituted(variable, &value.to_linear()?).reduced())
    }

    /// As [`Expolynomial::substitute`], without reducing.
    pub(crate) fn substituted(&self, variable: Variable, value: &LinearForm) -> Self {
        let replacement = RationalPolynomial::linear(value);
        let blocks = self.blocks.iter().map(|(exponent, polynomial)| {
            (exponent.substituted(variable, value), polynomial.substituted(variable, &replacement))
        });
        Self::from_blocks(blocks, self.denominator.clone())
    }

    /// The value where the variables, in order, are `point`.
    ///
    /// # Errors
    /// If the function has more variables than `point` has coordinates.
    pub fn evaluate(&self, point: &[Rational]) -> Result<Exact> {
        let fixed = point.iter().enumerate().rev().fold(self.clone(), |function, (index, value)| {
            function.substituted(Variable::in_slot(index + 1), &LinearForm::constant(value.clone()))
        });
        fixed.to_constant().ok_or_else(|| {
            let needed = self.last_variable().slot();
            Error::invalid(format!("the function needs {needed} coordinates, but the point has {}", point.len()))
        })
    }

    /// The value of a function of one variable.
    pub(crate) fn value_at(&self, point: &Rational) -> Exact {
        self.substituted(Variable::FIRST, &LinearForm::constant(point.clone())).to_constant().unwrap_or_default()
    }

    /// Whether the function tends to 0 as `variable` goes to plus infinity (`Greater`) or to minus infinity (`Less`).
    pub(crate) fn vanishes_towards(&self, variable: Variable, side: Ordering) -> bool {
        self.blocks.iter().all(|(exponent, _)| Rational::ZERO.cmp(exponent.coefficient(variable)) == side)
    }
}
