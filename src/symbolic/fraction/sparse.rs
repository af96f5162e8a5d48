//! Sparse polynomials with rational coefficients in atoms of any ordered type.
//!
//! Powers are rational and may be negative, so that `exp(x/2)` and `exp(-x)` are powers of the one atom `exp(x)`.
//! Monomials are therefore units, and a common factor counts only if it has several terms.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::gcd;
use super::modular::DistributedPolynomial;
use crate::number::{Integer, Rational};

/// The power of each atom. No power is 0.
pub(super) type Monomial<A> = BTreeMap<A, Rational>;
/// The coefficient of each monomial. No coefficient is 0.
pub(super) type SparsePolynomial<A> = BTreeMap<Monomial<A>, Rational>;

/// From this many terms in each factor, a product is faster in integers.
const MANY_TERMS: usize = 4;

/// Adds `value` to the entry of `key`, and removes the entry if that makes it 0.
pub(super) fn add_to<K: Ord>(sum: &mut BTreeMap<K, Rational>, key: K, value: &Rational) {
    match sum.entry(key) {
        Entry::Vacant(_) if value.is_zero() => {}
        Entry::Vacant(entry) => _ = entry.insert(value.clone()),
        Entry::Occupied(mut entry) => {
            *entry.get_mut() += value;
            if entry.get().is_zero() {
                entry.remove();
            }
        }
    }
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
    if let Some(product) = (a.len().min(b.len()) >= MANY_TERMS).then(|| whole_product(a, b)).flatten() {
        if sum.is_empty() {
            return product;
        }
        product.into_iter().for_each(|(monomial, value)| add_to(&mut sum, monomial, &value));
        return sum;
    }
    let terms = a.iter().flat_map(|term| b.iter().map(move |other| (term, other))).map(|((first, x), (second, y))| {
        let mut monomial = first.clone();
        second.iter().for_each(|(atom, power)| add_to(&mut monomial, atom.clone(), power));
        (monomial, x * y)
    });
    // The products with a single term are distinct and nearly in order, so they need no search each.
    if sum.is_empty() && a.len().min(b.len()) == 1 {
        return terms.collect();
    }
    terms.for_each(|(monomial, value)| add_to(&mut sum, monomial, &value));
    sum
}

pub(super) fn product<A: Ord + Clone>(a: &SparsePolynomial<A>, b: &SparsePolynomial<A>) -> SparsePolynomial<A> {
    add_product(SparsePolynomial::new(), a, b)
}

/// The monomial in which each atom has its least power among these.
pub(super) fn common_monomial<'a, A: Ord + Clone + 'a>(
    monomials: impl Iterator<Item = &'a Monomial<A>>,
) -> Monomial<A> {
    // For each atom, its least power and the number of monomials that have it.
    let (mut found, mut count) = (BTreeMap::<&A, (&Rational, usize)>::new(), 0);
    for monomial in monomials {
        count += 1;
        for (atom, power) in monomial {
            let own = found.entry(atom).or_insert((power, 0));
            *own = (own.0.min(power), own.1 + 1);
        }
    }
    let common = found.into_iter().filter(|(_, (least, present))| *present == count || least.is_negative());
    common.map(|(atom, (least, _))| (atom.clone(), least.clone())).collect()
}

/// `polynomial / (value * monomial)`.
pub(super) fn divided<A: Ord + Clone>(
    polynomial: &SparsePolynomial<A>,
    monomial: &Monomial<A>,
    value: &Rational,
) -> SparsePolynomial<A> {
    if monomial.is_empty() && value.is_one() {
        return polynomial.clone();
    }
    product(
        polynomial,
        &from_term(monomial.iter().map(|(atom, power)| (atom.clone(), -power)).collect(), value.reciprocal()),
    )
}

fn content<A>(polynomial: &SparsePolynomial<A>) -> Rational {
    polynomial.values().fold(Rational::ZERO, |content, value| content.common_divisor(value))
}

/// Splits a polynomial into its content, a monomial, and a primitive part, which has coprime whole coefficients and in
/// which each atom has the least power 0.
pub(super) fn primitive_decomposition<A: Ord + Clone>(
    polynomial: &SparsePolynomial<A>,
) -> (Rational, Monomial<A>, SparsePolynomial<A>) {
    let (content, monomial) = (content(polynomial), common_monomial(polynomial.keys()));
    let rest = divided(polynomial, &monomial, &content);
    (content, monomial, rest)
}

/// Each term times its power of the atom, which is the derivative by the atom times the atom.
pub(super) fn times_powers<A: Ord + Clone>(polynomial: &SparsePolynomial<A>, atom: &A) -> SparsePolynomial<A> {
    polynomial.iter().filter_map(|(monomial, value)| Some((monomial.clone(), value * monomial.get(atom)?))).collect()
}

/// For each atom, the greatest common divisor of its powers.
pub(super) fn units<'a, A: Ord + Clone + 'a>(monomials: impl Iterator<Item = &'a Monomial<A>>) -> Monomial<A> {
    let mut units = Monomial::<A>::new();
    for (atom, power) in monomials.flatten() {
        match units.get_mut(atom) {
            Some(unit) => *unit = unit.common_divisor(power),
            None => _ = units.insert(atom.clone(), power.abs()),
        }
    }
    units
}

/// Two polynomials in whole numbers: each is its content, times a monomial, times a primitive part whose powers are
/// counted in the `units`.
struct WholePair<A> {
    units: Monomial<A>,
    contents: [(Rational, Monomial<A>); 2],
    primitives: [DistributedPolynomial; 2],
}

impl<A: Ord + Clone> WholePair<A> {
    /// `None` if a power is too many units.
    fn new(pair: [&SparsePolynomial<A>; 2]) -> Option<Self> {
        let contents = pair.map(|own| (content(own), common_monomial(own.keys())));
        let excess = |monomial: &Monomial<A>, index: usize, atom: &A| {
            let [own, least] = [monomial, &contents[index].1].map(|own| own.get(atom).cloned().unwrap_or_default());
            own - least
        };
        let mut units = Monomial::<A>::new();
        for (index, monomial) in (0..2).flat_map(|index| pair[index].keys().map(move |own| (index, own))) {
            let absent = contents[index].1.keys().filter(|atom| !monomial.contains_key(atom));
            for atom in monomial.keys().chain(absent) {
                let power = excess(monomial, index, atom);
                match units.get_mut(atom) {
                    Some(unit) => *unit = unit.common_divisor(&power),
                    None if power.is_zero() => {}
                    None => _ = units.insert(atom.clone(), power),
                }
            }
        }
        let primitive = |index: usize| {
            let term = |(monomial, value): (&Monomial<A>, &Rational)| {
                let power = |(atom, unit): (&A, &Rational)| {
                    Some(i32::try_from((excess(monomial, index, atom) / unit).to_i64()?).ok()? as u32)
                };
                Some((units.iter().map(power).collect::<Option<_>>()?, (value / &contents[index].0).numerator()))
            };
            pair[index].iter().map(term).collect::<Option<_>>()
        };
        let primitives = [primitive(0)?, primitive(1)?];
        Some(Self { units, contents, primitives })
    }

    /// These terms times a content and a monomial.
    fn restored<P: AsRef<[u32]>>(
        &self,
        terms: impl IntoIterator<Item = (P, Integer)>,
        (content, shift): &(Rational, Monomial<A>),
    ) -> SparsePolynomial<A> {
        let term = |(powers, value): (P, Integer)| {
            let mut monomial = shift.clone();
            for ((atom, unit), power) in self.units.iter().zip(powers.as_ref()).filter(|entry| *entry.1 > 0) {
                add_to(&mut monomial, atom.clone(), &(unit * Rational::from(*power)));
            }
            (monomial, Rational::from_integer(value) * content)
        };
        terms.into_iter().filter(|term| !term.1.is_zero()).map(term).collect()
    }
}

fn whole_product<A: Ord + Clone>(a: &SparsePolynomial<A>, b: &SparsePolynomial<A>) -> Option<SparsePolynomial<A>> {
    let pair = WholePair::new([a, b])?;
    let mut terms = FxHashMap::<SmallVec<[u32; 8]>, Integer>::default();
    for (first, x) in &pair.primitives[0] {
        for (second, y) in &pair.primitives[1] {
            *terms.entry(first.iter().zip(second).map(|(a, b)| a + b).collect()).or_default() += x * y;
        }
    }
    let [(a, mut shift), (b, other)] = pair.contents.clone();
    other.into_iter().for_each(|(atom, power)| add_to(&mut shift, atom, &power));
    Some(pair.restored(terms, &(a * b, shift)))
}

/// Both polynomials divided by their gcd, or `None` if that is a monomial or the heuristic does not find it.
pub(super) fn cancel_gcd<A: Ord + Clone>(
    a: &SparsePolynomial<A>,
    b: &SparsePolynomial<A>,
) -> Option<[SparsePolynomial<A>; 2]> {
    let pair = (a.len() > 1 && b.len() > 1).then(|| WholePair::new([a, b])).flatten()?;
    let common = gcd::gcd(&pair.primitives).filter(|common| common.len() > 1)?;
    let cofactor =
        |index: usize| Some(pair.restored(gcd::quotient(&pair.primitives[index], &common)?, &pair.contents[index]));
    Some([cofactor(0)?, cofactor(1)?])
}
