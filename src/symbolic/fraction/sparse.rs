//! Sparse polynomials with rational coefficients in atoms of any ordered type.
//!
//! Powers are rational and may be negative, so that `exp(x/2)` and `exp(-x)` are powers of the one atom `exp(x)`.
//! Monomials are therefore units, and a common factor counts only if it has several terms.

use std::collections::{BTreeMap, BTreeSet};

use super::gcd::{self, DistributedPolynomial};
use crate::number::Rational;

/// The power of each atom. No power is 0.
pub(super) type Monomial<A> = BTreeMap<A, Rational>;
/// The coefficient of each monomial. No coefficient is 0.
pub(super) type SparsePolynomial<A> = BTreeMap<Monomial<A>, Rational>;

/// Adds `value` to the entry of `key`, and removes the entry if that makes it 0.
pub(super) fn add_to<K: Ord>(sum: &mut BTreeMap<K, Rational>, key: K, value: &Rational) {
    let total = sum.remove(&key).unwrap_or_default() + value;
    sum.extend((!total.is_zero()).then_some((key, total)));
}

/// The polynomial `value * monomial`.
pub(super) fn from_term<A: Ord + Clone>(monomial: Monomial<A>, value: Rational) -> SparsePolynomial<A> {
    (!value.is_zero()).then_some((monomial, value)).into_iter().collect()
}

/// `sum + a * b`.
pub(super) fn add_product<A: Ord + Clone>(
    mut sum: SparsePolynomial<A>,
    a: &SparsePolynomial<A>,
    b: &SparsePolynomial<A>,
) -> SparsePolynomial<A> {
    for ((first, x), (second, y)) in a.iter().flat_map(|term| b.iter().map(move |other| (term, other))) {
        let mut monomial = first.clone();
        second.iter().for_each(|(atom, power)| add_to(&mut monomial, atom.clone(), power));
        add_to(&mut sum, monomial, &(x * y));
    }
    sum
}

pub(super) fn product<A: Ord + Clone>(a: &SparsePolynomial<A>, b: &SparsePolynomial<A>) -> SparsePolynomial<A> {
    add_product(SparsePolynomial::new(), a, b)
}

/// The monomial in which each atom has its least power among these.
pub(super) fn common_monomial<'a, A: Ord + Clone + 'a>(
    monomials: impl Iterator<Item = &'a Monomial<A>> + Clone,
) -> Monomial<A> {
    let least = |atom: &A| monomials.clone().map(|monomial| monomial.get(atom).cloned().unwrap_or_default()).min();
    let atoms: BTreeSet<&A> = monomials.clone().flat_map(Monomial::keys).collect();
    atoms.into_iter().filter_map(|atom| Some((atom.clone(), least(atom).filter(|power| !power.is_zero())?))).collect()
}

/// `polynomial / (value * monomial)`.
pub(super) fn divided<A: Ord + Clone>(
    polynomial: &SparsePolynomial<A>,
    monomial: &Monomial<A>,
    value: &Rational,
) -> SparsePolynomial<A> {
    product(
        polynomial,
        &from_term(monomial.iter().map(|(atom, power)| (atom.clone(), -power)).collect(), value.reciprocal()),
    )
}

/// Splits a polynomial into its content, a monomial, and a primitive part, which has coprime whole coefficients and in
/// which each atom has the least power 0.
pub(super) fn primitive_decomposition<A: Ord + Clone>(
    polynomial: &SparsePolynomial<A>,
) -> (Rational, Monomial<A>, SparsePolynomial<A>) {
    let content = polynomial.values().fold(Rational::ZERO, |content, value| content.common_divisor(value));
    let monomial = common_monomial(polynomial.keys());
    let rest = divided(polynomial, &monomial, &content);
    (content, monomial, rest)
}

/// Both polynomials divided by their gcd, or `None` if that is a monomial or the heuristic does not find it.
pub(super) fn cancel_gcd<A: Ord + Clone>(
    a: &SparsePolynomial<A>,
    b: &SparsePolynomial<A>,
) -> Option<[SparsePolynomial<A>; 2]> {
    (a.len() > 1 && b.len() > 1).then_some(())?;
    let parts = [primitive_decomposition(a), primitive_decomposition(b)];
    // The gcd needs whole powers, so the powers of each atom are counted in units of their greatest common divisor.
    let mut units = Monomial::new();
    for (atom, power) in parts.iter().flat_map(|part| part.2.keys()).flatten() {
        units.insert(atom.clone(), units.get(atom).unwrap_or(power).common_divisor(power));
    }
    let to_integral = |polynomial: &SparsePolynomial<A>| {
        let power = |monomial: &Monomial<A>, (atom, unit): (&A, &Rational)| {
            monomial.get(atom).map_or(Some(0), |power| u32::try_from((power / unit).to_i64()?).ok())
        };
        polynomial
            .iter()
            .map(|(monomial, value)| {
                Some((units.iter().map(|unit| power(monomial, unit)).collect::<Option<_>>()?, value.numerator()))
            })
            .collect::<Option<DistributedPolynomial>>()
    };
    let integral = [to_integral(&parts[0].2)?, to_integral(&parts[1].2)?];
    let common = gcd::gcd(integral.clone()).filter(|common| common.len() > 1)?;
    let cofactor = |index: usize| {
        let monomial = |powers: Vec<u32>| {
            units
                .iter()
                .zip(powers)
                .filter(|entry| entry.1 > 0)
                .map(|((atom, unit), power)| (atom.clone(), unit * Rational::from(power)))
                .collect()
        };
        let rest = gcd::quotient(&integral[index], &common)?
            .into_iter()
            .map(|(powers, value)| (monomial(powers), Rational::from_integer(value)))
            .collect();
        Some(product(&rest, &from_term(parts[index].1.clone(), parts[index].0.clone())))
    };
    Some([cofactor(0)?, cofactor(1)?])
}

/// Both polynomials divided by their gcd, as far as it is found.
pub(super) fn without_gcd<A: Ord + Clone>(
    a: &SparsePolynomial<A>,
    b: &SparsePolynomial<A>,
) -> [SparsePolynomial<A>; 2] {
    cancel_gcd(a, b).unwrap_or_else(|| [a.clone(), b.clone()])
}
