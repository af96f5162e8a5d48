//! A fraction as a person would write it.

use std::collections::BTreeMap;

use super::{Atom, Fraction, Monomial, Polynomial, add_to, cancelled, split};
use crate::number::{Formula, Rational, Scalar};

/// Longer polynomials are not searched for factors.
const MAX_FACTORED: usize = 400;

fn monomial_factors(monomial: &Monomial) -> Vec<Formula> {
    let (mut factors, mut exponent) = (Vec::new(), Vec::new());
    for (atom, power) in monomial {
        match atom {
            Atom::Parameter(name) => {
                factors.push(Formula::power(Formula::Symbol(name.to_string()), power.to_i64().unwrap_or(1) as u32))
            }
            Atom::Exp(own) => exponent.push((power.is_negative(), Formula::product(power.clone(), [own.formula()]))),
        }
    }
    exponent.sort_by_key(|term| term.0);
    factors.extend((!exponent.is_empty()).then(|| Formula::exp(Formula::sum(exponent.into_iter().map(|term| term.1)))));
    factors
}

/// The sum with its positive terms first, each by descending degree, and the sign that was taken out so that it has one.
fn sum(polynomial: &Polynomial) -> (Formula, bool) {
    let degree = |monomial: &Monomial| {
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

/// A proper factor and its cofactor. A polynomial shares with its derivative by an atom its repeated factors, and
/// those without that atom.
fn halves(polynomial: &Polynomial) -> Option<[Polynomial; 2]> {
    let atoms: BTreeMap<&Atom, ()> = polynomial.keys().flat_map(Monomial::keys).map(|atom| (atom, ())).collect();
    atoms.into_keys().find_map(|atom| {
        let mut slope = Polynomial::new();
        polynomial
            .iter()
            .filter_map(|(monomial, value)| Some((monomial, value * monomial.get(atom)?)))
            .for_each(|(monomial, value)| add_to(&mut slope, monomial.clone(), &value));
        let [part, _] = cancelled(polynomial, &slope).filter(|pair| pair[0].len() > 1)?;
        let [rest, _] = cancelled(polynomial, &part).filter(|pair| pair[1].len() == 1)?;
        Some([part, rest])
    })
}

/// The coefficient, and the other factors.
fn factors(polynomial: &Polynomial) -> (Rational, Vec<Formula>) {
    let (mut coefficient, monomial, rest) = split(polynomial);
    let (mut pending, mut found) = (vec![rest.clone()], BTreeMap::<Polynomial, u32>::new());
    while let Some(part) = pending.pop() {
        match (part.len() <= MAX_FACTORED).then(|| halves(&part)).flatten() {
            Some(pair) => pending.extend(pair.iter().map(|half| split(half).2)),
            None => {
                let sign = if part.values().next_back().is_some_and(Rational::is_negative) { -1 } else { 1 };
                *found.entry(super::divided(&part, &Monomial::new(), &sign.into())).or_default() += 1;
            }
        }
    }
    found.retain(|part, _| part.len() > 1);
    // The factors are primitive, so they give the rest but for its sign.
    let whole = found
        .iter()
        .flat_map(|(part, count)| (0..*count).map(move |_| part))
        .fold(Fraction::one().above, |whole, part| super::product(&whole, part));
    coefficient = if whole == rest { coefficient } else { -coefficient };
    // A falling exponential goes into a lone sum, so that it reads `1 - exp(-x)`.
    let is_lone = found.values().sum::<u32>() == 1;
    let (inside, outside): (Monomial, Monomial) =
        monomial.into_iter().partition(|(_, power)| is_lone && power.is_negative());
    let (mut formulas, inside) = (monomial_factors(&outside), super::single(inside, Rational::ONE));
    for (part, count) in found {
        let (formula, is_flipped) = sum(&super::product(&part, &inside));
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
        let shift: Monomial =
            split(&self.below).1.into_iter().filter(|(atom, _)| matches!(atom, Atom::Exp(_))).collect();
        let [(top, above), (bottom, below)] =
            [&self.above, &self.below].map(|part| factors(&super::divided(part, &shift, &Rational::ONE)));
        Formula::quotient(top / bottom, Formula::product(Rational::ONE, above), below)
    }
}
