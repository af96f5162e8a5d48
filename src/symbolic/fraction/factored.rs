//! Writes a fraction in factored form.
//!
//! The factors are found by gcds with partial derivatives, as in a square-free decomposition. That separates repeated
//! factors, and factors in different atoms. It is no complete factorisation.

use std::collections::{BTreeMap, BTreeSet};

use super::field::{Atom, Fraction};
use super::sparse::{
    Monomial, SparsePolynomial, cancel_gcd, divided, from_term, primitive_decomposition, product, times_powers,
};
use crate::number::{Formula, Rational, Scalar};

/// Polynomials with more terms are not factored, since that takes two gcds for each atom.
const MAX_FACTORED: usize = 400;

/// The powers of the parameters, and then all exponentials joined into one.
fn monomial_factors(monomial: &Monomial<Atom>) -> Vec<Formula> {
    let (mut factors, mut exponent) = (Vec::new(), Vec::new());
    for (atom, power) in monomial {
        match atom {
            Atom::Parameter(name) => {
                factors.push(Formula::power(Formula::Symbol(name.to_string()), power.to_i64().unwrap_or(1) as u32))
            }
            Atom::Root(radicand) => factors.push(Formula::Function("sqrt", radicand.formula().into())),
            Atom::Exp { exponent: own, .. } => {
                exponent.push((power.is_negative(), Formula::product(power.clone(), [own.formula()])))
            }
        }
    }
    exponent.sort_by_key(|term| term.0);
    factors.extend((!exponent.is_empty()).then(|| Formula::exp(Formula::sum(exponent.into_iter().map(|term| term.1)))));
    factors
}

/// The terms by descending degree, and whether they were all negated to make the first positive.
fn sum(polynomial: &SparsePolynomial<Atom>) -> (Formula, bool) {
    // An exponential counts for less than a parameter, and a decaying one sorts after the constant.
    let degree = |monomial: &Monomial<Atom>| {
        monomial
            .iter()
            .map(
                |(atom, power)| {
                    if let Atom::Parameter(_) = atom { power.to_f64() } else { 0.5 * power.to_f64().tanh() }
                },
            )
            .sum::<f64>()
    };
    let mut terms: Vec<_> = polynomial.iter().collect();
    terms.sort_by(|a, b| degree(b.0).total_cmp(&degree(a.0)));
    let is_flipped = terms[0].1.is_negative();
    (
        Formula::sum(terms.into_iter().map(|(monomial, value)| {
            Formula::product(if is_flipped { -value } else { value.clone() }, monomial_factors(monomial))
        })),
        is_flipped,
    )
}

/// A proper factor and its cofactor, if one is found. The gcd of a polynomial and its derivative by an atom holds its
/// repeated factors, and those in which that atom does not occur.
fn split_off_factor<A: Ord + Clone>(polynomial: &SparsePolynomial<A>) -> Option<[SparsePolynomial<A>; 2]> {
    let atoms: BTreeSet<&A> = polynomial.keys().flat_map(Monomial::keys).collect();
    atoms.into_iter().find_map(|atom| {
        let [part, _] = cancel_gcd(polynomial, &times_powers(polynomial, atom)).filter(|pair| pair[0].len() > 1)?;
        let [rest, _] = cancel_gcd(polynomial, &part).filter(|pair| pair[1].len() == 1)?;
        Some([part, rest])
    })
}

/// A polynomial as a coefficient, a monomial, and primitive factors with their multiplicities.
pub(super) struct Factored<A> {
    pub(super) coefficient: Rational,
    pub(super) monomial: Monomial<A>,
    pub(super) factors: BTreeMap<SparsePolynomial<A>, u32>,
}

impl<A: Ord + Clone> Factored<A> {
    /// `split` may split a factor that has no repeated one.
    pub(super) fn new(
        polynomial: &SparsePolynomial<A>,
        split: impl Fn(&SparsePolynomial<A>) -> Option<Vec<SparsePolynomial<A>>>,
    ) -> Self {
        let (coefficient, monomial, rest) = primitive_decomposition(polynomial);
        let (mut pending, mut factors) = (vec![rest.clone()], BTreeMap::<SparsePolynomial<A>, u32>::new());
        while let Some(part) = pending.pop() {
            let parts = || split_off_factor(&part).map(Vec::from).or_else(|| split(&part));
            match (part.len() <= MAX_FACTORED).then(parts).flatten() {
                Some(parts) => pending.extend(parts.iter().map(|factor| primitive_decomposition(factor).2)),
                None => {
                    let sign = if part.values().next_back().is_some_and(Rational::is_negative) { -1 } else { 1 };
                    *factors.entry(divided(&part, &Monomial::new(), &sign.into())).or_default() += 1;
                }
            }
        }
        factors.retain(|part, _| part.len() > 1);
        // The factors are primitive, so their product is the primitive part up to its sign.
        let repeated = factors.iter().flat_map(|(part, count)| (0..*count).map(move |_| part));
        let whole = repeated.fold(from_term(Monomial::new(), Rational::ONE), |whole, part| product(&whole, part));
        Self { coefficient: if whole == rest { coefficient } else { -coefficient }, monomial, factors }
    }
}

/// The rational coefficient of a polynomial, and its other factors as formulas.
fn factors(polynomial: &SparsePolynomial<Atom>) -> (Rational, Vec<Formula>) {
    let Factored { mut coefficient, monomial, factors: found } = Factored::new(polynomial, |_| None);
    // If there is only one sum, a decaying exponential is multiplied into it, so that it reads `1 - exp(-x)`.
    let is_lone = found.values().sum::<u32>() == 1;
    let (inside, outside): (Monomial<Atom>, Monomial<Atom>) =
        monomial.into_iter().partition(|(_, power)| is_lone && power.is_negative());
    let (mut formulas, inside) = (monomial_factors(&outside), from_term(inside, Rational::ONE));
    for (part, count) in found {
        let (formula, is_flipped) = sum(&product(&part, &inside));
        coefficient = if is_flipped && count % 2 == 1 { -coefficient } else { coefficient };
        formulas.push(Formula::power(formula, count));
    }
    (coefficient, formulas)
}

impl Fraction {
    pub(crate) fn formula(&self) -> Formula {
        if self.is_outgrown() {
            return Formula::Symbol("...".to_owned());
        }
        if self.is_zero() {
            return Formula::number(Rational::ZERO);
        }
        // An exponential that divides the denominator reads better above the line.
        let shift: Monomial<Atom> = primitive_decomposition(&self.denominator)
            .1
            .into_iter()
            .filter(|(atom, _)| matches!(atom, Atom::Exp { .. }))
            .collect();
        let [(top, above), (bottom, below)] =
            [&self.numerator, &self.denominator].map(|part| factors(&divided(part, &shift, &Rational::ONE)));
        Formula::quotient(top / bottom, Formula::product(Rational::ONE, above), below)
    }
}
