//! The arithmetic of quotients of polynomials in parameters, in square roots, and in exponentials of such quotients.
//!
//! Each operation cancels the gcd of numerator and denominator. Formulas can grow exponentially with the size of a net,
//! so their size is limited. A result beyond the limits is a special value that propagates as a NaN does, which lets
//! the generic solvers run without checking each operation.

use std::cmp::Ordering;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::sparse::{
    Monomial, SparsePolynomial, add_product, add_to, cancel_gcd, common_monomial, divided, from_term, product,
    times_powers, units,
};
use crate::number::{Exact, ExpSum, Integer, IntegerExt, Rational, Scalar};

/// An indeterminate of the polynomials.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Atom {
    Parameter(Arc<str>),
    /// The exponential of a monomial over a denominator. A coefficient of the exponent is the power of the atom, and a
    /// sum in the exponent is a product of atoms, so `exp(a) exp(b)` and `exp(a + b)` have the same form.
    Exp {
        exponent: Arc<Fraction>,
        /// How deeply exponentials are nested in this one, itself included.
        nesting: usize,
    },
    /// The square root of -1, of a prime, or of a primitive polynomial without repeated factors. Its power is 0 or 1.
    Root(Arc<Fraction>),
}

/// Most comparisons are between clones of one atom, which need not be looked into.
impl Ord for Atom {
    fn cmp(&self, other: &Self) -> Ordering {
        fn shared<T: Ord + ?Sized>(a: &Arc<T>, b: &Arc<T>) -> Ordering {
            if Arc::ptr_eq(a, b) { Ordering::Equal } else { a.cmp(b) }
        }
        match (self, other) {
            (Self::Parameter(a), Self::Parameter(b)) => shared(a, b),
            (Self::Exp { exponent: a, .. }, Self::Exp { exponent: b, .. }) | (Self::Root(a), Self::Root(b)) => {
                shared(a, b)
            }
            (Self::Parameter(_), _) | (_, Self::Root(_)) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }
}

impl PartialOrd for Atom {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The most products of terms in one operation. With the next limit, it keeps an operation and its gcd short.
const MAX_PRODUCTS: usize = 2_000_000;
const MAX_ROUNDED_PRODUCTS: usize = 5_000;
/// The most terms of an operand. A longer formula is of no use to a reader.
const MAX_TERMS: usize = 20_000;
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
    pub(super) fn coprime(numerator: &SparsePolynomial<Atom>, denominator: &SparsePolynomial<Atom>) -> Self {
        if numerator.is_empty() {
            return Self::zero();
        }
        if denominator.len() == 1
            && denominator.get(&Monomial::new()).is_some_and(Rational::is_one)
            && numerator.keys().flat_map(Monomial::values).all(Rational::is_positive)
        {
            return Self { numerator: numerator.clone(), denominator: denominator.clone() };
        }
        let common = common_monomial(numerator.keys().chain(denominator.keys()));
        let unit = divided(denominator, &common, &Rational::ONE).pop_last().map_or(Rational::ONE, |term| term.1);
        let fraction =
            Self { numerator: divided(numerator, &common, &unit), denominator: divided(denominator, &common, &unit) };
        debug_assert!(fraction.is_outgrown() || fraction.is_canonical(), "a fraction is in normal form");
        fraction
    }

    /// As [`Fraction::coprime`], for polynomials in which a square root may be squared, or stand below the line.
    fn reduced(numerator: &SparsePolynomial<Atom>, denominator: &SparsePolynomial<Atom>) -> Self {
        if !has_roots(numerator) && !has_roots(denominator) {
            return Self::coprime(numerator, denominator);
        }
        let [mut numerator, mut denominator] = [numerator, denominator].map(without_squared_roots);
        // A sum of exponentials would double its terms with each conjugate, so it keeps its roots.
        let is_algebraic = !denominator.keys().flat_map(Monomial::keys).any(|atom| matches!(atom, Atom::Exp { .. }));
        while let Some(conjugate) = conjugate(&denominator).filter(|_| is_algebraic) {
            [numerator, denominator] =
                [numerator, denominator].map(|own| without_squared_roots(&product(&own, &conjugate)));
        }
        let [numerator, denominator] = cancelled(&numerator, &denominator);
        Self::coprime(&numerator, &denominator)
    }

    pub(super) fn of_polynomial(polynomial: &SparsePolynomial<Atom>) -> Self {
        Self::reduced(polynomial, &from_term(Monomial::new(), Rational::ONE))
    }

    /// The numerator and the denominator, as polynomials with whole coefficients.
    pub(crate) fn parts(&self) -> [Self; 2] {
        let content = self
            .numerator
            .values()
            .chain(self.denominator.values())
            .fold(Rational::ZERO, |own, value| own.common_divisor(value));
        [&self.numerator, &self.denominator].map(|part| Self::of_polynomial(&divided(part, &Monomial::new(), &content)))
    }

    /// The terms of the numerator, each as a monomial and its coefficient.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (Self, Rational)> {
        self.numerator.iter().map(|(monomial, value)| (Self::of_term(monomial.clone(), Rational::ONE), value.clone()))
    }

    pub(super) fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.numerator.keys().chain(self.denominator.keys()).flat_map(Monomial::keys)
    }

    pub(crate) fn has_parameters(&self) -> bool {
        self.atoms().any(|atom| match atom {
            Atom::Parameter(_) => true,
            Atom::Exp { exponent: inner, .. } | Atom::Root(inner) => inner.has_parameters(),
        })
    }

    pub(crate) fn has_roots(&self) -> bool {
        self.atoms().any(|atom| match atom {
            Atom::Parameter(_) => false,
            Atom::Exp { exponent, .. } => exponent.has_roots(),
            Atom::Root(_) => true,
        })
    }

    /// The square root of a rational number, which is imaginary for a negative one.
    pub(crate) fn sqrt_of(value: &Rational) -> Self {
        let (factor, radicands) = square_free_parts(value);
        Self::of_term(
            radicands.into_iter().map(|own| (Atom::Root(Arc::new(own.into())), Rational::ONE)).collect(),
            factor,
        )
    }

    /// With each coefficient rounded to so many digits, if the denominator is 1.
    pub(crate) fn rounded(&self, digits: usize) -> Self {
        let term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            (monomial.clone(), Exact::from(value.clone()).to_decimal(digits).parse().unwrap_or_else(|_| value.clone()))
        };
        if self.denominator.len() == 1 {
            Self { numerator: self.numerator.iter().map(term).collect(), ..self.clone() }
        } else {
            self.clone()
        }
    }

    /// Whether the normal form holds. That the polynomials are coprime is not tested, since the gcd is a heuristic.
    pub(in crate::symbolic) fn is_canonical(&self) -> bool {
        let terms = || self.numerator.iter().chain(&self.denominator);
        terms().all(|(monomial, value)| !value.is_zero() && !monomial.values().any(Rational::is_zero))
            && common_monomial(terms().map(|(monomial, _)| monomial)).is_empty()
            && self.denominator.values().next_back().is_some_and(Rational::is_one)
    }

    pub(super) fn of_term(monomial: Monomial<Atom>, value: Rational) -> Self {
        Self::coprime(&from_term(monomial, value), &from_term(Monomial::new(), Rational::ONE))
    }

    /// The value of a result that exceeds the limits, and of everything that is computed from it.
    fn outgrown() -> Self {
        Self { denominator: SparsePolynomial::new(), ..Self::one() }
    }

    pub(crate) fn is_outgrown(&self) -> bool {
        self.denominator.is_empty()
    }

    /// Whether a sum of the two stays within the limits.
    fn may_combine_with(&self, other: &Self) -> bool {
        self.size().max(other.size()) <= MAX_TERMS && self.size() * other.size() <= self.max_products(other)
    }

    /// Rounded eigenvalues are long numbers in the exponents. Few terms then merge, and each product is slow.
    fn max_products(&self, other: &Self) -> usize {
        let monomials = [self, other].into_iter().flat_map(|own| own.numerator.keys().chain(own.denominator.keys()));
        let is_rounded = || monomials.flat_map(Monomial::values).any(|power| power.denominator().bits() > 64);
        if self.size() * other.size() > MAX_ROUNDED_PRODUCTS && is_rounded() {
            MAX_ROUNDED_PRODUCTS
        } else {
            MAX_PRODUCTS
        }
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
        self.atoms().map(|atom| if let Atom::Exp { nesting, .. } = atom { *nesting } else { 0 }).max().unwrap_or(0)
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
            Atom::Root(radicand) => radicand.derivative(name).over(&radicand.plus(radicand)),
        };
        // The terms of one atom are summed as a polynomial first, since each sum of fractions seeks a gcd.
        let of_polynomial =
            |polynomial: &SparsePolynomial<Atom>| {
                let atoms: BTreeSet<&Atom> = polynomial.keys().flat_map(Monomial::keys).collect();
                Self::total(atoms.into_iter().map(|atom| {
                    logarithmic_derivative(atom).times(&Self::of_polynomial(&times_powers(polynomial, atom)))
                }))
            };
        let [numerator, denominator] = [&self.numerator, &self.denominator].map(of_polynomial);
        numerator.minus(&self.times(&denominator)).over(&Self::coprime(&self.denominator, &Self::one().numerator))
    }

    /// Replaces each parameter for which `value` gives a fraction. `None` if that divides by 0.
    pub(crate) fn substituted(&self, value: &impl Fn(&str) -> Option<Self>) -> Option<Self> {
        let factor = |(atom, power): (&Atom, &Rational)| match atom {
            Atom::Parameter(name) => {
                Some(value(name).unwrap_or_else(|| Self::parameter(name)).pow(power.to_i64()? as u32))
            }
            Atom::Exp { exponent, .. } => Some(exponent.substituted(value)?.times(&power.clone().into()).exp()),
            Atom::Root(radicand) => {
                let radicand = radicand.substituted(value).filter(|own| own.denominator == Self::one().denominator)?;
                let unsplit = || {
                    Self::of_term(Monomial::from([(Atom::Root(radicand.clone().into()), Rational::ONE)]), Rational::ONE)
                };
                Some(radicand.to_rational().map_or_else(unsplit, |radicand| Self::sqrt_of(&radicand)))
            }
        };
        let mut factors = BTreeMap::new();
        for entry in self.numerator.keys().chain(self.denominator.keys()).flatten() {
            if let Entry::Vacant(vacant) = factors.entry(entry) {
                vacant.insert(factor(entry)?);
            }
        }
        let term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            monomial.iter().fold(Self::from(value.clone()), |product, entry| product.times(&factors[&entry]))
        };
        let [numerator, denominator] =
            [&self.numerator, &self.denominator].map(|polynomial| Some(Self::total(polynomial.iter().map(term))));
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

/// Both polynomials without their gcd, unless that makes them longer. It does if exponents are commensurable, since
/// `(1 - x^n)/(1 - x)` has n terms. So such a binomial is put back for as long as that shortens them.
fn cancelled(a: &SparsePolynomial<Atom>, b: &SparsePolynomial<Atom>) -> [SparsePolynomial<Atom>; 2] {
    let Some(mut pair) = cancel_gcd(a, b) else { return [a.clone(), b.clone()] };
    let length = |pair: &[SparsePolynomial<Atom>; 2]| pair[0].len() + pair[1].len();
    let mut units = units(pair.iter().flat_map(SparsePolynomial::keys));
    units.retain(|atom, _| matches!(atom, Atom::Exp { .. }) && (pair[0].len() > a.len() || pair[1].len() > b.len()));
    for unit in &units {
        let binomial = SparsePolynomial::from([
            (Monomial::new(), (-1).into()),
            ([(unit.0.clone(), unit.1.clone())].into(), Rational::ONE),
        ]);
        let longer = |pair: &[SparsePolynomial<Atom>; 2]| pair.each_ref().map(|own| product(own, &binomial));
        while let Some(shorter) = Some(longer(&pair)).filter(|own| length(own) < length(&pair)) {
            pair = shorter;
        }
    }
    if units.is_empty() || length(&pair) <= a.len() + b.len() { pair } else { [a.clone(), b.clone()] }
}

fn last_root(monomial: &Monomial<Atom>) -> Option<&Atom> {
    monomial.keys().next_back().filter(|atom| matches!(atom, Atom::Root(_)))
}

fn has_roots(polynomial: &SparsePolynomial<Atom>) -> bool {
    polynomial.keys().any(|monomial| last_root(monomial).is_some())
}

/// The polynomial with the sign of one of its square roots changed, if it has any.
fn conjugate(polynomial: &SparsePolynomial<Atom>) -> Option<SparsePolynomial<Atom>> {
    let root = polynomial.keys().find_map(last_root)?;
    let term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
        (monomial.clone(), if monomial.contains_key(root) { -value } else { value.clone() })
    };
    Some(polynomial.iter().map(term).collect())
}

fn without_squared_roots(polynomial: &SparsePolynomial<Atom>) -> SparsePolynomial<Atom> {
    polynomial.iter().fold(SparsePolynomial::new(), |sum, (monomial, value)| {
        let (mut rest, mut squares) = (monomial.clone(), from_term(Monomial::new(), value.clone()));
        for atom in monomial.keys() {
            while let (Atom::Root(radicand), true) = (atom, rest.get(atom) >= Some(&2.into())) {
                add_to(&mut rest, atom.clone(), &(-2).into());
                squares = product(&squares, &radicand.numerator);
            }
        }
        add_product(sum, &squares, &from_term(rest, Rational::ONE))
    })
}

/// Writes the square root of a number as a factor times those of -1 and of primes. A large cofactor is left whole.
fn square_free_parts(value: &Rational) -> (Rational, Vec<Rational>) {
    const LAST_TRIAL: i32 = 10_000;
    let (mut factor, mut rest) =
        (Rational::from_integer(value.denominator()).reciprocal(), value.abs().numerator() * value.denominator());
    let mut radicands = Vec::from_iter(value.is_negative().then(|| Rational::from(-1)));
    for prime in 2..LAST_TRIAL {
        if rest <= Integer::ONE {
            break;
        }
        let mut count = 0;
        while let Some(quotient) = rest.divide_exactly(&prime.into()) {
            (rest, count) = (quotient, count + 1);
        }
        factor = factor * Rational::from(prime).pow(count / 2);
        radicands.extend((count % 2 == 1).then(|| Rational::from(prime)));
    }
    let rest = Rational::from_integer(rest);
    match rest.root(2) {
        Some(root) => (factor * root, radicands),
        None => (factor, [radicands, vec![rest]].concat()),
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

    /// Terms over one denominator are added as polynomials, and the rest in pairs, which keeps the operands short.
    fn total(terms: impl Iterator<Item = Self>) -> Self {
        let mut numerators = BTreeMap::<_, SparsePolynomial<Atom>>::new();
        for Self { numerator, denominator } in terms {
            let sum = numerators.entry(denominator).or_default();
            numerator.into_iter().for_each(|(monomial, value)| add_to(sum, monomial, &value));
        }
        let part = |(denominator, numerator): (SparsePolynomial<Atom>, _)| {
            let [numerator, denominator] = cancelled(&numerator, &denominator);
            if denominator.is_empty() { Self::outgrown() } else { Self::coprime(&numerator, &denominator) }
        };
        let mut parts: Vec<Self> = numerators.into_iter().map(part).collect();
        while parts.len() > 1 {
            parts =
                parts.chunks(2).map(|pair| pair[1..].iter().fold(pair[0].clone(), |sum, own| sum.plus(own))).collect();
        }
        parts.pop().unwrap_or_else(Self::zero)
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone();
        }
        if self.denominator == other.denominator && self.size().max(other.size()) <= MAX_TERMS {
            let [numerator, denominator] = cancelled(
                &add_product(self.numerator.clone(), &other.numerator, &Self::one().numerator),
                &self.denominator,
            );
            return Self::reduced(&numerator, &denominator);
        }
        if !self.may_combine_with(other) {
            return Self::outgrown();
        }
        let [own, others] = cancelled(&self.denominator, &other.denominator);
        let [numerator, denominator] = cancelled(
            &add_product(product(&self.numerator, &others), &other.numerator, &own),
            &product(&self.denominator, &others),
        );
        Self::reduced(&numerator, &denominator)
    }

    fn times(&self, other: &Self) -> Self {
        let most = self.max_products(other);
        // A ratio of two measures loses their common denominator, so the products are counted after cancelling.
        if self.size().max(other.size()) > MAX_TERMS || self.size() * other.size() > 16 * most {
            return Self::outgrown();
        }
        let ([a, d], [c, b]) =
            (cancelled(&self.numerator, &other.denominator), cancelled(&other.numerator, &self.denominator));
        if (a.len() + b.len()) * (c.len() + d.len()) > most {
            return Self::outgrown();
        }
        Self::reduced(&product(&a, &c), &product(&b, &d))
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
