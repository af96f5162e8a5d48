//! The arithmetic of quotients of polynomials in parameters and in exponentials of such quotients.
//!
//! Each operation cancels the gcd of numerator and denominator. Formulas can grow exponentially with the size of a net,
//! so their size is limited. A result beyond the limits is a special value that propagates as a NaN does, which lets
//! the generic solvers run without checking each operation.

use std::sync::Arc;

use super::sparse::{
    Monomial, SparsePolynomial, add_product, common_monomial, divided, from_term, product, without_gcd,
};
use crate::number::{Exact, ExpSum, Rational, Scalar};

/// An indeterminate of the polynomials.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Atom {
    Parameter(Arc<str>),
    /// The exponential of a monomial over a denominator. A coefficient of the exponent is the power of the atom, and a
    /// sum in the exponent is a product of atoms, so `exp(a) exp(b)` and `exp(a + b)` have the same form.
    Exp {
        exponent: Arc<Fraction>,
        /// How deeply exponentials are nested in this one, itself included.
        nesting: usize,
    },
}

/// The most products of terms in one operation. With the next limit, it keeps an operation and its gcd short.
const MAX_PRODUCTS: usize = 100_000;
/// The most terms of an operand. A longer formula is of no use to a reader.
const MAX_TERMS: usize = 4_000;
/// The deepest nesting of exponentials within exponents. Comparing, differentiating, printing and dropping a fraction
/// recurse once for each level, and this many levels fit a stack of 2 MiB without optimisation.
pub(super) const MAX_EXP_NESTING: usize = 64;

/// A quotient of polynomials.
///
/// In the normal form, each atom has the least power 0 over both polynomials, and the last term of the denominator has
/// the coefficient 1. An empty denominator marks a result that has exceeded the limits.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Fraction {
    pub(super) numerator: SparsePolynomial<Atom>,
    pub(super) denominator: SparsePolynomial<Atom>,
}

impl Fraction {
    /// Brings a quotient into normal form, given that its polynomials have no common factor but a monomial.
    fn coprime(numerator: &SparsePolynomial<Atom>, denominator: &SparsePolynomial<Atom>) -> Self {
        if numerator.is_empty() {
            return Self::zero();
        }
        let common = common_monomial(numerator.keys().chain(denominator.keys()));
        let unit = divided(denominator, &common, &Rational::ONE).pop_last().map_or(Rational::ONE, |term| term.1);
        let fraction =
            Self { numerator: divided(numerator, &common, &unit), denominator: divided(denominator, &common, &unit) };
        debug_assert!(fraction.is_outgrown() || fraction.is_canonical(), "a fraction is in normal form");
        fraction
    }

    /// Whether the normal form holds. That the polynomials are coprime is not tested, since the gcd is a heuristic.
    pub(in crate::symbolic) fn is_canonical(&self) -> bool {
        let terms = || self.numerator.iter().chain(&self.denominator);
        terms().all(|(monomial, value)| !value.is_zero() && !monomial.values().any(Rational::is_zero))
            && common_monomial(terms().map(|(monomial, _)| monomial)).is_empty()
            && self.denominator.values().next_back().is_some_and(Rational::is_one)
    }

    fn of_term(monomial: Monomial<Atom>, value: Rational) -> Self {
        Self::coprime(&from_term(monomial, value), &from_term(Monomial::new(), Rational::ONE))
    }

    /// The value of a result that exceeds the limits, and of everything that is computed from it.
    fn outgrown() -> Self {
        Self { denominator: SparsePolynomial::new(), ..Self::one() }
    }

    pub(crate) fn is_outgrown(&self) -> bool {
        self.denominator.is_empty()
    }

    /// Whether a sum or a product of the two stays within the limits.
    fn may_combine_with(&self, other: &Self) -> bool {
        self.size().max(other.size()) <= MAX_TERMS && self.size() * other.size() <= MAX_PRODUCTS
    }

    pub(crate) fn parameter(name: &str) -> Self {
        Self::of_term(Monomial::from([(Atom::Parameter(name.into()), Rational::ONE)]), Rational::ONE)
    }

    pub(crate) fn to_rational(&self) -> Option<Rational> {
        let is_constant = self.numerator.keys().chain(self.denominator.keys()).all(Monomial::is_empty);
        (is_constant && !self.is_outgrown()).then(|| self.numerator.values().sum())
    }

    pub(crate) fn negated(&self) -> Self {
        Self {
            numerator: self.numerator.iter().map(|(monomial, value)| (monomial.clone(), -value)).collect(),
            denominator: self.denominator.clone(),
        }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub(crate) fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::one(), |power, _| power.times(self))
    }

    fn exp_nesting(&self) -> usize {
        let atoms = self.numerator.keys().chain(self.denominator.keys()).flat_map(Monomial::keys);
        atoms.map(|atom| if let Atom::Exp { nesting, .. } = atom { *nesting } else { 0 }).max().unwrap_or(0)
    }

    pub(crate) fn exp(&self) -> Self {
        if self.is_outgrown() || self.exp_nesting() >= MAX_EXP_NESTING {
            return Self::outgrown();
        }
        let atom = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            let exponent = Self::coprime(&from_term(monomial.clone(), Rational::ONE), &self.denominator);
            (Atom::Exp { nesting: exponent.exp_nesting() + 1, exponent: exponent.into() }, value.clone())
        };
        Self::of_term(self.numerator.iter().map(atom).collect(), Rational::ONE)
    }

    /// Whether all terms of the numerator have one sign, so that it is not 0 for any positive parameters.
    pub(crate) fn has_one_sign(&self) -> bool {
        self.numerator.values().all(Rational::is_positive) || self.numerator.values().all(Rational::is_negative)
    }

    /// The partial derivative by a parameter: `(p/q)' = (p' - (p/q) q') / q`.
    pub(crate) fn derivative(&self, name: &str) -> Self {
        // The derivative of a term is the term times the sum of `power * atom' / atom` over its atoms.
        let logarithmic_derivative = |atom: &Atom| match atom {
            Atom::Parameter(own) if **own == *name => Self::one().over(&Self::parameter(name)),
            Atom::Parameter(_) => Self::zero(),
            Atom::Exp { exponent, .. } => exponent.derivative(name),
        };
        let of_term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            Self::total(monomial.iter().map(|(atom, power)| {
                logarithmic_derivative(atom).times(&Self::of_term(monomial.clone(), value * power))
            }))
        };
        let [numerator, denominator] =
            [&self.numerator, &self.denominator].map(|polynomial| Self::total(polynomial.iter().map(of_term)));
        numerator.minus(&self.times(&denominator)).over(&Self::coprime(&self.denominator, &Self::one().numerator))
    }

    /// Replaces each parameter for which `value` gives a fraction. `None` if that divides by 0.
    pub(crate) fn substituted(&self, value: &impl Fn(&str) -> Option<Self>) -> Option<Self> {
        let factor = |(atom, power): (&Atom, &Rational)| match atom {
            Atom::Parameter(name) => {
                Some(value(name).unwrap_or_else(|| Self::parameter(name)).pow(power.to_i64()? as u32))
            }
            Atom::Exp { exponent, .. } => Some(exponent.substituted(value)?.times(&power.clone().into()).exp()),
        };
        let term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            monomial.iter().try_fold(Self::from(value.clone()), |product, atom| Some(product.times(&factor(atom)?)))
        };
        let [numerator, denominator] = [&self.numerator, &self.denominator]
            .map(|polynomial| Some(Self::total(polynomial.iter().map(term).collect::<Option<Vec<_>>>()?.into_iter())));
        denominator
            .filter(|denominator| !denominator.is_zero())
            .zip(numerator)
            .map(|(denominator, numerator)| numerator.over(&denominator))
    }

    /// The number, if it has no parameters and no exponentials but of rationals.
    pub(crate) fn to_exact(&self) -> Option<Exact> {
        let exponent = |(atom, power): (&Atom, &Rational)| {
            if let Atom::Exp { exponent, .. } = atom { Some(exponent.to_rational()? * power) } else { None }
        };
        let term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            Some(Exact::exp(monomial.iter().map(exponent).sum::<Option<Rational>>()?).scaled(value))
        };
        let [numerator, denominator] =
            [&self.numerator, &self.denominator].map(|polynomial| polynomial.iter().map(term).sum::<Option<Exact>>());
        numerator?.checked_div(&denominator?).map(Exact::reduced)
    }
}

impl From<Rational> for Fraction {
    fn from(value: Rational) -> Self {
        Self { numerator: from_term(Monomial::new(), value), denominator: from_term(Monomial::new(), Rational::ONE) }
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
        self.numerator.is_empty()
    }

    fn plus(&self, other: &Self) -> Self {
        if self.denominator == other.denominator && self.size().max(other.size()) <= MAX_TERMS {
            let [numerator, denominator] = without_gcd(
                &add_product(self.numerator.clone(), &other.numerator, &Self::one().numerator),
                &self.denominator,
            );
            return Self::coprime(&numerator, &denominator);
        }
        if !self.may_combine_with(other) {
            return Self::outgrown();
        }
        let [own, others] = without_gcd(&self.denominator, &other.denominator);
        let [numerator, denominator] = without_gcd(
            &add_product(product(&self.numerator, &others), &other.numerator, &own),
            &product(&self.denominator, &others),
        );
        Self::coprime(&numerator, &denominator)
    }

    fn times(&self, other: &Self) -> Self {
        if !self.may_combine_with(other) {
            return Self::outgrown();
        }
        let ([a, d], [c, b]) =
            (without_gcd(&self.numerator, &other.denominator), without_gcd(&other.numerator, &self.denominator));
        Self::coprime(&product(&a, &c), &product(&b, &d))
    }

    fn over(&self, other: &Self) -> Self {
        if other.is_outgrown() {
            return Self::outgrown();
        }
        self.times(&Self { numerator: other.denominator.clone(), denominator: other.numerator.clone() })
    }

    fn size(&self) -> usize {
        if self.is_outgrown() { u32::MAX as usize } else { self.numerator.len() + self.denominator.len() }
    }
}
