//! Expolynomials in one variable whose coefficients and rates are formulas in the parameters.

use std::collections::BTreeMap;

use crate::number::Scalar;
use crate::symbolic::{Expolynomial, Fraction, Variable};

/// The coefficient of `x^k exp(r x)`, by `(r, k)`. None is 0.
pub(super) type ParametricTerms = BTreeMap<(Fraction, u32), Fraction>;

/// Adds the term `value x^power exp(rate x)`.
pub(super) fn add(terms: &mut ParametricTerms, rate: Fraction, power: u32, value: Fraction) {
    let total = terms.remove(&(rate.clone(), power)).map_or(value.clone(), |known| known.plus(&value));
    terms.extend((!total.is_zero()).then_some(((rate, power), total)));
}

/// The terms of an expolynomial without parameters.
pub(super) fn terms_of(function: &Expolynomial) -> ParametricTerms {
    let mut terms = ParametricTerms::new();
    for ((exponent, powers), value) in function.terms() {
        add(
            &mut terms,
            exponent.coefficient(Variable::FIRST).clone().into(),
            powers.get(1).copied().unwrap_or(0),
            Fraction::from(&value),
        );
    }
    terms
}

pub(super) fn value_at(terms: &ParametricTerms, x: &Fraction) -> Fraction {
    Fraction::total(terms.iter().map(|((rate, power), value)| value.times(&x.pow(*power)).times(&rate.times(x).exp())))
}

pub(super) fn product(a: &ParametricTerms, b: &ParametricTerms) -> ParametricTerms {
    let mut terms = ParametricTerms::new();
    for (((r, j), x), ((s, k), y)) in a.iter().flat_map(|term| b.iter().map(move |other| (term, other))) {
        add(&mut terms, r.plus(s), j + k, x.times(y));
    }
    terms
}

/// The function `exp(rate x)`.
pub(super) fn exponential(rate: Fraction) -> ParametricTerms {
    ParametricTerms::from([((rate, 0), Fraction::one())])
}
