//! Quotients of polynomials in parameters and in exponentials of such quotients, in lowest terms.

mod gcd;
mod writing;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::number::{Exact, ExpSum, Rational, Scalar};
use gcd::Whole;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Atom {
    Parameter(Arc<str>),
    /// Of one term with the coefficient 1, over a denominator. The power of the atom stands for the coefficient.
    Exp(Arc<Fraction>),
}

/// The most products of terms in one operation, and the most terms of an operand.
const MAX_PRODUCTS: usize = 100_000;
const MAX_TERMS: usize = 4_000;

/// No power and no coefficient is 0.
type Monomial = BTreeMap<Atom, Rational>;
type Polynomial = BTreeMap<Monomial, Rational>;

/// Each atom has the least power 0, and the last term of the denominator the coefficient 1. Without a denominator, it
/// stands for a result that has outgrown the limits, and so does all that is computed from it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Fraction {
    above: Polynomial,
    below: Polynomial,
}

fn add_to<K: Ord>(sum: &mut BTreeMap<K, Rational>, key: K, value: &Rational) {
    let total = sum.remove(&key).unwrap_or_default() + value;
    sum.extend((!total.is_zero()).then_some((key, total)));
}

fn single(monomial: Monomial, value: Rational) -> Polynomial {
    (!value.is_zero()).then_some((monomial, value)).into_iter().collect()
}

fn add_product(mut sum: Polynomial, a: &Polynomial, b: &Polynomial) -> Polynomial {
    for ((first, x), (second, y)) in a.iter().flat_map(|term| b.iter().map(move |other| (term, other))) {
        let mut monomial = first.clone();
        second.iter().for_each(|(atom, power)| add_to(&mut monomial, atom.clone(), power));
        add_to(&mut sum, monomial, &(x * y));
    }
    sum
}

fn product(a: &Polynomial, b: &Polynomial) -> Polynomial {
    add_product(Polynomial::new(), a, b)
}

/// The greatest monomial that divides all of these.
fn common_monomial<'a>(monomials: impl Iterator<Item = &'a Monomial> + Clone) -> Monomial {
    let least = |atom: &Atom| monomials.clone().map(|monomial| monomial.get(atom).cloned().unwrap_or_default()).min();
    let atoms: BTreeSet<&Atom> = monomials.clone().flat_map(Monomial::keys).collect();
    atoms.into_iter().filter_map(|atom| Some((atom.clone(), least(atom).filter(|power| !power.is_zero())?))).collect()
}

fn divided(polynomial: &Polynomial, monomial: &Monomial, value: &Rational) -> Polynomial {
    product(
        polynomial,
        &single(monomial.iter().map(|(atom, power)| (atom.clone(), -power)).collect(), value.reciprocal()),
    )
}

/// A coefficient, a monomial, and the rest, which has coprime whole coefficients and no monomial factor.
fn split(polynomial: &Polynomial) -> (Rational, Monomial, Polynomial) {
    let content = polynomial.values().fold(Rational::ZERO, |content, value| content.common_divisor(value));
    let monomial = common_monomial(polynomial.keys());
    let rest = divided(polynomial, &monomial, &content);
    (content, monomial, rest)
}

/// Both without their common factor, if they have one and it is found.
fn cancelled(a: &Polynomial, b: &Polynomial) -> Option<[Polynomial; 2]> {
    (a.len() > 1 && b.len() > 1).then_some(())?;
    let parts = [split(a), split(b)];
    let mut units = Monomial::new();
    for (atom, power) in parts.iter().flat_map(|part| part.2.keys()).flatten() {
        units.insert(atom.clone(), units.get(atom).unwrap_or(power).common_divisor(power));
    }
    let whole = |polynomial: &Polynomial| {
        let power = |monomial: &Monomial, (atom, unit): (&Atom, &Rational)| {
            monomial.get(atom).map_or(Some(0), |power| u32::try_from((power / unit).to_i64()?).ok())
        };
        polynomial
            .iter()
            .map(|(monomial, value)| {
                Some((units.iter().map(|unit| power(monomial, unit)).collect::<Option<_>>()?, value.numerator()))
            })
            .collect::<Option<Whole>>()
    };
    let wholes = [whole(&parts[0].2)?, whole(&parts[1].2)?];
    let common = gcd::gcd(&wholes[0], &wholes[1], 0).filter(|common| common.len() > 1)?;
    let back = |index: usize| {
        let monomial = |powers: Vec<u32>| {
            units
                .iter()
                .zip(powers)
                .filter(|entry| entry.1 > 0)
                .map(|((atom, unit), power)| (atom.clone(), unit * Rational::from(power)))
                .collect()
        };
        let rest = gcd::quotient(&wholes[index], &common)?
            .into_iter()
            .map(|(powers, value)| (monomial(powers), Rational::from_integer(value)))
            .collect();
        Some(product(&rest, &single(parts[index].1.clone(), parts[index].0.clone())))
    };
    Some([back(0)?, back(1)?])
}

fn lowest(a: &Polynomial, b: &Polynomial) -> [Polynomial; 2] {
    cancelled(a, b).unwrap_or_else(|| [a.clone(), b.clone()])
}

impl Fraction {
    /// From polynomials that have no common factor but a monomial.
    fn coprime(above: &Polynomial, below: &Polynomial) -> Self {
        if above.is_empty() {
            return Self::zero();
        }
        let common = common_monomial(above.keys().chain(below.keys()));
        let unit = divided(below, &common, &Rational::ONE).pop_last().map_or(Rational::ONE, |term| term.1);
        Self { above: divided(above, &common, &unit), below: divided(below, &common, &unit) }
    }

    fn of_term(monomial: Monomial, value: Rational) -> Self {
        Self::coprime(&single(monomial, value), &single(Monomial::new(), Rational::ONE))
    }

    fn outgrown() -> Self {
        Self { below: Polynomial::new(), ..Self::one() }
    }

    pub(crate) fn is_outgrown(&self) -> bool {
        self.below.is_empty()
    }

    fn can_meet(&self, other: &Self) -> bool {
        self.size().max(other.size()) <= MAX_TERMS && self.size() * other.size() <= MAX_PRODUCTS
    }

    pub(crate) fn parameter(name: &str) -> Self {
        Self::of_term(Monomial::from([(Atom::Parameter(name.into()), Rational::ONE)]), Rational::ONE)
    }

    pub(crate) fn to_rational(&self) -> Option<Rational> {
        let is_constant = self.above.keys().chain(self.below.keys()).all(Monomial::is_empty);
        (is_constant && !self.is_outgrown()).then(|| self.above.values().sum())
    }

    pub(crate) fn negated(&self) -> Self {
        Self {
            above: self.above.iter().map(|(monomial, value)| (monomial.clone(), -value)).collect(),
            below: self.below.clone(),
        }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub(crate) fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::one(), |power, _| power.times(self))
    }

    pub(crate) fn exp(&self) -> Self {
        if self.is_outgrown() {
            return Self::outgrown();
        }
        let atom = |(monomial, value): (&Monomial, &Rational)| {
            (Atom::Exp(Self::coprime(&single(monomial.clone(), Rational::ONE), &self.below).into()), value.clone())
        };
        Self::of_term(self.above.iter().map(atom).collect(), Rational::ONE)
    }

    /// Whether it cannot be 0 while the parameters are positive.
    pub(crate) fn has_one_sign(&self) -> bool {
        self.above.values().all(Rational::is_positive) || self.above.values().all(Rational::is_negative)
    }

    pub(crate) fn derivative(&self, name: &str) -> Self {
        // The logarithmic derivative of each atom.
        let slope = |atom: &Atom| match atom {
            Atom::Parameter(own) if **own == *name => Self::one().over(&Self::parameter(name)),
            Atom::Parameter(_) => Self::zero(),
            Atom::Exp(exponent) => exponent.derivative(name),
        };
        let of_term = |(monomial, value): (&Monomial, &Rational)| {
            Self::total(
                monomial.iter().map(|(atom, power)| slope(atom).times(&Self::of_term(monomial.clone(), value * power))),
            )
        };
        let [above, below] = [&self.above, &self.below].map(|polynomial| Self::total(polynomial.iter().map(of_term)));
        above.minus(&self.times(&below)).over(&Self::coprime(&self.below, &Self::one().above))
    }

    /// With fractions for the parameters that `value` knows. `None` if that divides by 0.
    pub(crate) fn substituted(&self, value: &impl Fn(&str) -> Option<Self>) -> Option<Self> {
        let factor = |(atom, power): (&Atom, &Rational)| match atom {
            Atom::Parameter(name) => {
                Some(value(name).unwrap_or_else(|| Self::parameter(name)).pow(power.to_i64()? as u32))
            }
            Atom::Exp(exponent) => Some(exponent.substituted(value)?.times(&power.clone().into()).exp()),
        };
        let term = |(monomial, value): (&Monomial, &Rational)| {
            monomial.iter().try_fold(Self::from(value.clone()), |product, atom| Some(product.times(&factor(atom)?)))
        };
        let [above, below] = [&self.above, &self.below]
            .map(|polynomial| Some(Self::total(polynomial.iter().map(term).collect::<Option<Vec<_>>>()?.into_iter())));
        below.filter(|below| !below.is_zero()).zip(above).map(|(below, above)| above.over(&below))
    }

    /// The number, if it has no parameters and no exponentials but of rationals.
    pub(crate) fn to_exact(&self) -> Option<Exact> {
        let exponent = |(atom, power): (&Atom, &Rational)| {
            if let Atom::Exp(exponent) = atom { Some(exponent.to_rational()? * power) } else { None }
        };
        let term = |(monomial, value): (&Monomial, &Rational)| {
            Some(Exact::exp(monomial.iter().map(exponent).sum::<Option<Rational>>()?).scaled(value))
        };
        let [above, below] =
            [&self.above, &self.below].map(|polynomial| polynomial.iter().map(term).sum::<Option<Exact>>());
        above?.checked_div(&below?).map(Exact::reduced)
    }
}

impl From<Rational> for Fraction {
    fn from(value: Rational) -> Self {
        Self { above: single(Monomial::new(), value), below: single(Monomial::new(), Rational::ONE) }
    }
}

impl From<&Exact> for Fraction {
    fn from(value: &Exact) -> Self {
        let of_sum = |sum: &ExpSum| {
            Self::total(sum.terms().map(|(factor, exponent)| Self::from(exponent.clone()).exp().times(&factor.into())))
        };
        of_sum(value.parts().0).over(&of_sum(&value.parts().1.expanded()))
    }
}

impl Scalar for Fraction {
    fn zero() -> Self {
        Rational::ZERO.into()
    }

    fn one() -> Self {
        Rational::ONE.into()
    }

    fn is_zero(&self) -> bool {
        self.above.is_empty()
    }

    fn plus(&self, other: &Self) -> Self {
        if self.below == other.below && self.size().max(other.size()) <= MAX_TERMS {
            let [above, below] =
                lowest(&add_product(self.above.clone(), &other.above, &Self::one().above), &self.below);
            return Self::coprime(&above, &below);
        }
        if !self.can_meet(other) {
            return Self::outgrown();
        }
        let [own, others] = lowest(&self.below, &other.below);
        let [above, below] =
            lowest(&add_product(product(&self.above, &others), &other.above, &own), &product(&self.below, &others));
        Self::coprime(&above, &below)
    }

    fn times(&self, other: &Self) -> Self {
        if !self.can_meet(other) {
            return Self::outgrown();
        }
        let ([a, d], [c, b]) = (lowest(&self.above, &other.below), lowest(&other.above, &self.below));
        Self::coprime(&product(&a, &c), &product(&b, &d))
    }

    fn over(&self, other: &Self) -> Self {
        if other.is_outgrown() {
            return Self::outgrown();
        }
        self.times(&Self { above: other.below.clone(), below: other.above.clone() })
    }

    fn size(&self) -> usize {
        if self.is_outgrown() { u32::MAX as usize } else { self.above.len() + self.below.len() }
    }
}
