//! Writes a fraction for a reader: with sines and cosines for imaginary exponents, with exponentials that decay, and in
//! the shortest of several arrangements.

use std::collections::BTreeMap;

use super::factored::Factored;
use super::field::{Atom, Fraction};
use super::small_factors::small_factors;
use super::sparse::{Monomial, SparsePolynomial, add_to, cancel_gcd, divided, from_term};
use crate::number::{Exact, Formula, Rational, Scalar};

/// Linear factors are sought in polynomials of up to so many terms, and of up to this degree in one parameter.
const MAX_SEARCHED_TERMS: usize = 60;
const MAX_SEARCHED_DEGREE: usize = 8;
/// Rounded coefficients are computed to this many more digits than twice those that are shown.
pub(crate) const SPARE_DIGITS: usize = 30;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Factor {
    Atom(Atom),
    /// `cos` or `sin` of an angle.
    Wave(&'static str, Fraction),
}

type Polynomial = SparsePolynomial<Factor>;

impl Factor {
    fn is_exponential(&self) -> bool {
        matches!(self, Self::Atom(Atom::Exp { .. }))
    }

    fn is_transcendental(&self) -> bool {
        self.is_exponential() || matches!(self, Self::Wave(..))
    }
}

fn is_imaginary_unit(atom: &Atom) -> bool {
    matches!(atom, Atom::Root(radicand) if radicand.to_rational().is_some_and(|own| own.is_negative()))
}

/// The angle, if the atom is the exponential of an imaginary number.
fn angle(atom: &Atom) -> Option<Fraction> {
    let Atom::Exp { exponent, .. } = atom else { return None };
    exponent.atoms().any(is_imaginary_unit).then(|| exponent.over(&Fraction::sqrt_of(&(-1).into())))
}

/// The real and the imaginary part, by Euler's formula.
fn euler(polynomial: &SparsePolynomial<Atom>) -> [Polynomial; 2] {
    let mut parts = [Polynomial::new(), Polynomial::new()];
    for (monomial, value) in polynomial {
        let is_real = |entry: &(&Atom, &Rational)| !is_imaginary_unit(entry.0) && angle(entry.0).is_none();
        let real: Monomial<Factor> =
            monomial.iter().filter(is_real).map(|(atom, power)| (Factor::Atom(atom.clone()), power.clone())).collect();
        let angle = Fraction::total(
            monomial.iter().filter_map(|(atom, power)| Some(angle(atom)?.times(&power.clone().into()))),
        );
        // The quarter turns count powers of the imaginary unit.
        let mut add = |wave: Option<Factor>, turns: usize| {
            let (turns, mut own) =
                (turns + monomial.keys().filter(|atom| is_imaginary_unit(atom)).count(), real.clone());
            own.extend(wave.map(|wave| (wave, Rational::ONE)));
            add_to(&mut parts[turns % 2], own, &if turns % 4 < 2 { value.clone() } else { -value });
        };
        match angle.numerator.values().next_back().map(Rational::is_negative) {
            None => add(None, 0),
            Some(is_negative) => {
                let size = if is_negative { angle.negated() } else { angle };
                add(Some(Factor::Wave("cos", size.clone())), 0);
                add(Some(Factor::Wave("sin", size)), if is_negative { 3 } else { 1 });
            }
        }
    }
    parts
}

/// For each atom that is chosen, a power between its least and its greatest: `share` of the way up.
fn powers_at<A: Ord + Clone>(
    polynomial: &SparsePolynomial<A>,
    is_chosen: impl Fn(&A) -> bool,
    share: &Rational,
) -> Monomial<A> {
    let mut atoms: Monomial<A> = polynomial
        .keys()
        .flatten()
        .filter(|own| is_chosen(own.0))
        .map(|(atom, _)| (atom.clone(), Rational::ZERO))
        .collect();
    for (atom, own) in &mut atoms {
        let powers = || polynomial.keys().map(|monomial| monomial.get(atom).cloned().unwrap_or_default());
        let [least, greatest] = [powers().min(), powers().max()].map(Option::unwrap_or_default);
        *own = (greatest - &least) * share + least;
    }
    atoms.retain(|_, power| !power.is_zero());
    atoms
}

/// The terms by their exponentials and waves.
fn collected(polynomial: &Polynomial) -> BTreeMap<Monomial<Factor>, Polynomial> {
    let mut groups = BTreeMap::<_, Polynomial>::new();
    for (monomial, value) in polynomial {
        let (outer, inner) = monomial.clone().into_iter().partition(|own| own.0.is_transcendental());
        groups.entry(outer).or_default().insert(inner, value.clone());
    }
    groups
}

/// Splits off the factors that are linear in a parameter whose highest power has a number for its coefficient.
fn linear_factors(polynomial: &Polynomial) -> Option<Vec<Polynomial>> {
    let parameter = |(factor, power): (&Factor, &Rational)| match factor {
        Factor::Atom(atom @ Atom::Parameter(_)) if polynomial.len() <= MAX_SEARCHED_TERMS => {
            Some((atom.clone(), power.clone()))
        }
        _ => None,
    };
    let term = |(monomial, value): (&Monomial<Factor>, &Rational)| {
        Some((monomial.iter().map(parameter).collect::<Option<_>>()?, value.clone()))
    };
    let plain: SparsePolynomial<Atom> = polynomial.iter().map(term).collect::<Option<_>>()?;
    powers_at(&plain, |_| true, &Rational::ONE).into_iter().find_map(|(atom, degree)| {
        let degree = usize::try_from(degree.to_i64()?).ok().filter(|own| (2..=MAX_SEARCHED_DEGREE).contains(own))?;
        let mut coefficients = vec![SparsePolynomial::new(); degree + 1];
        for (mut monomial, value) in plain.clone() {
            let power = monomial.remove(&atom).unwrap_or_default().to_i64()? as usize;
            coefficients[power].insert(monomial, value);
        }
        // In `lead * x`, the polynomial is monic.
        let lead = Fraction::of_polynomial(&coefficients[degree]).to_rational()?;
        let scaled = |(own, power): (&SparsePolynomial<Atom>, usize)| {
            Fraction::of_polynomial(own).times(&(lead.pow((degree - power) as u32) / &lead).into())
        };
        let (found, rest) = small_factors(&coefficients.iter().zip(0..).map(scaled).collect::<Vec<_>>(), 1);
        let variable = Fraction::of_term(Monomial::from([(atom, Rational::ONE)]), lead);
        let whole =
            |own: &Vec<Fraction>| own.iter().rev().fold(Fraction::zero(), |sum, next| sum.times(&variable).plus(next));
        (!found.is_empty())
            .then(|| found.iter().chain([&rest]).map(|own| euler(&whole(own).numerator)[0].clone()).collect())
    })
}

/// Writes numbers exactly, or rounded to so many digits.
#[derive(Clone, Copy)]
struct Writer {
    digits: Option<usize>,
    /// The digits that are shown beyond those, because they cancel.
    extra: usize,
}

impl Writer {
    fn fraction(self, fraction: &Fraction) -> Formula {
        if fraction.is_zero() || fraction.is_outgrown() {
            return fraction.formula();
        }
        // With its imaginary exponents centred, a denominator is real up to a constant factor, and so is the numerator.
        let centre = powers_at(&fraction.denominator, |atom| angle(atom).is_some(), &Rational::ratio(1, 2));
        let [above, below] =
            [&fraction.numerator, &fraction.denominator].map(|own| euler(&divided(own, &centre, &Rational::ONE)));
        let largest = |own: &Polynomial| own.values().map(Rational::abs).max();
        let part = usize::from(largest(&below[1]) > largest(&below[0]));
        let growth = powers_at(&below[part], Factor::is_exponential, &Rational::ONE);
        let unit = self.digits.and_then(|_| largest(&below[part])).unwrap_or(Rational::ONE);
        let [above, below] = [&above[part], &below[part]].map(|own| divided(own, &growth, &unit));
        if above.is_empty() {
            return Formula::number(Rational::ZERO);
        }
        if self.digits.is_some() {
            let below = (below != from_term(Monomial::new(), Rational::ONE)).then(|| self.expanded(&below));
            return Formula::quotient(Rational::ONE, self.expanded(&above), Vec::from_iter(below));
        }
        let groups = collected(&above);
        let term = |(outer, inner): (&Monomial<Factor>, &Polynomial)| {
            let [inner, below] = cancel_gcd(inner, &below).unwrap_or_else(|| [inner.clone(), below.clone()]);
            Formula::product(Rational::ONE, [self.quotient(&inner, &below), self.term(outer, &Rational::ONE)])
        };
        let is_separable = groups.len() > 1 && !below.keys().flatten().any(|own| own.0.is_transcendental());
        self.quotient(&above, &below)
            .or_shorter(is_separable.then(|| positive_first(groups.iter().map(term).collect())))
    }

    fn quotient(self, above: &Polynomial, below: &Polynomial) -> Formula {
        let (bottom, below) = self.factors(below, None);
        let (top, above) = self.factors(above, Some(bottom.is_negative()));
        Formula::quotient(top / bottom, Formula::product(Rational::ONE, above), below)
    }

    /// The coefficient and the other factors, or the one sum if that is shorter. Where a difference can be turned round,
    /// the coefficient gets the sign that `is_negative` asks for.
    fn factors(self, polynomial: &Polynomial, is_negative: Option<bool>) -> (Rational, Vec<Formula>) {
        let Factored { mut coefficient, mut monomial, factors } = Factored::new(polynomial, linear_factors);
        let (content, mut sums) = (coefficient.abs(), Vec::new());
        let outside: Monomial<Factor> = monomial.clone().into_iter().filter(|own| !own.0.is_exponential()).collect();
        let is_wrong = |coefficient: &Rational| is_negative.is_some_and(|own| own != coefficient.is_negative());
        let is_difference = |own: &Polynomial| !own.values().map(Rational::is_negative).is_sorted_by(|a, b| a == b);
        let mut signs: Vec<Rational> = factors.iter().map(|own| self.sign(own.0)).collect();
        coefficient = factors.iter().zip(&signs).fold(coefficient, |own, ((_, count), sign)| own * sign.pow(*count));
        let turnable = factors.iter().position(|(factor, count)| count % 2 == 1 && is_difference(factor));
        if let Some(index) = turnable.filter(|_| is_wrong(&coefficient)) {
            (coefficient, signs[index]) = (-coefficient, -&signs[index]);
        }
        for ((factor, count), sign) in factors.iter().zip(&signs) {
            let growth = powers_at(factor, Factor::is_exponential, &Rational::ONE);
            sums.push(Formula::power(self.sum(&divided(factor, &growth, sign)), *count));
            growth.into_iter().for_each(|(atom, power)| add_to(&mut monomial, atom, &(power * Rational::from(*count))));
        }
        let (transcendental, algebraic) = monomial.into_iter().partition(|own| own.0.is_transcendental());
        let apart = (coefficient, [self.powers(&algebraic), sums, self.powers(&transcendental)].concat());
        if factors.is_empty() {
            return apart;
        }
        let content = content * self.sign(polynomial);
        let content = if is_wrong(&content) && is_difference(polynomial) { -content } else { content };
        let sum = self.sum(&divided(polynomial, &outside, &content));
        let together = (content, [self.powers(&outside), vec![sum]].concat());
        let length = |own: &(Rational, Vec<Formula>)| own.1.iter().map(|factor| factor.length() + 2).sum::<usize>();
        if length(&together) < length(&apart) { together } else { apart }
    }

    /// The sign that leaves more positive terms when it is taken out or, in a draw, makes the first term positive.
    fn sign(self, polynomial: &Polynomial) -> Rational {
        let balance: i64 = polynomial.values().map(|value| if value.is_negative() { -1 } else { 1 }).sum();
        let decaying =
            || divided(polynomial, &powers_at(polynomial, Factor::is_exponential, &Rational::ONE), &Rational::ONE);
        let is_negative = balance < 0 || balance == 0 && self.ordered(&decaying())[0].1.is_negative();
        Rational::from(if is_negative { -1 } else { 1 })
    }

    /// Term by term or, if that is shorter, with the terms of each exponential together.
    fn sum(self, polynomial: &Polynomial) -> Formula {
        let groups = collected(polynomial);
        let term = |(outer, inner): (&Monomial<Factor>, &Polynomial)| {
            let (coefficient, factors) = self.factors(inner, Some(false));
            Formula::product(coefficient, factors.into_iter().chain(self.powers(outer)))
        };
        let has_groups = (2..polynomial.len()).contains(&groups.len());
        self.expanded(polynomial).or_shorter(has_groups.then(|| positive_first(groups.iter().map(term).collect())))
    }

    /// The terms without exponentials first, then those that decay slowly, and among equals the highest degree.
    fn ordered(self, polynomial: &Polynomial) -> Vec<(&Monomial<Factor>, &Rational)> {
        let mut terms: Vec<_> = polynomial.iter().collect();
        terms.sort_by_cached_key(|(monomial, _)| {
            let total = |is_wanted: fn(&Factor) -> bool| {
                monomial.iter().filter(|own| is_wanted(own.0)).map(|own| own.1.abs()).sum::<Rational>()
            };
            (total(Factor::is_exponential), -total(|own| matches!(own, Factor::Atom(Atom::Parameter(_)))))
        });
        terms
    }

    /// Among rounded terms with the same powers of the parameters, those at the level of the rounding stand for 0.
    fn expanded(self, polynomial: &Polynomial) -> Formula {
        let mut terms = self.ordered(polynomial);
        if let Some(digits) = self.digits {
            let key = |monomial: &Monomial<Factor>| {
                Vec::from_iter(monomial.clone().into_iter().filter(|own| !own.0.is_transcendental()))
            };
            let mut largest = BTreeMap::<_, Rational>::new();
            terms.iter().for_each(|(monomial, value)| {
                _ = largest
                    .entry(key(monomial))
                    .and_modify(|own| *own = value.abs().max(own.clone()))
                    .or_insert(value.abs())
            });
            let scale = Rational::from(10).pow((2 * digits + SPARE_DIGITS / 2) as u32);
            terms.retain(|(monomial, value)| value.abs() * &scale >= largest[&key(monomial)]);
        }
        positive_first(terms.into_iter().map(|(monomial, value)| self.term(monomial, value)).collect())
    }

    fn term(self, monomial: &Monomial<Factor>, value: &Rational) -> Formula {
        let Some(digits) = self.digits else { return Formula::product(value.clone(), self.powers(monomial)) };
        let decimal = Exact::from(value.abs()).to_decimal(digits + self.extra);
        let factor = (decimal.parse() != Ok(1.0) || monomial.is_empty()).then_some(Formula::Decimal(decimal));
        Formula::product(
            if value.is_negative() { -1 } else { 1 }.into(),
            factor.into_iter().chain(self.powers(monomial)),
        )
    }

    /// The parameters, one square root, one exponential, and the waves.
    fn powers(self, monomial: &Monomial<Factor>) -> Vec<Formula> {
        let (mut factors, mut radicands, mut exponents, mut waves) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (factor, power) in monomial {
            let count = power.to_i64().unwrap_or(1) as u32;
            match factor {
                Factor::Atom(Atom::Parameter(name)) => {
                    factors.push(Formula::power(Formula::Symbol(name.to_string()), count))
                }
                Factor::Atom(Atom::Root(radicand)) => radicands.push(radicand.pow(count)),
                Factor::Atom(Atom::Exp { exponent, .. }) => exponents.push(exponent.times(&power.clone().into())),
                Factor::Wave(name, angle) => {
                    waves.push(Formula::power(Formula::Function(name, self.fraction(angle).into()), count))
                }
            }
        }
        let radicand = radicands.into_iter().reduce(|a, b| a.times(&b));
        factors.extend(
            radicand.map(|own| Formula::Function("sqrt", Self { digits: None, extra: 0 }.fraction(&own).into())),
        );
        factors.extend(
            (!exponents.is_empty()).then(|| Formula::exp(self.fraction(&Fraction::total(exponents.into_iter())))),
        );
        [factors, waves].concat()
    }
}

fn positive_first(mut terms: Vec<Formula>) -> Formula {
    if let Some(positive) = terms.iter().position(|term| !term.is_negative()) {
        terms[..=positive].rotate_right(1);
    }
    Formula::sum(terms)
}

impl Fraction {
    /// The value must be real. With `digits`, the coefficients are decimals.
    pub(crate) fn readable(&self, digits: Option<usize>) -> Formula {
        let extra = digits.map_or(0, |digits| self.cancelling_digits().min(digits + SPARE_DIGITS / 2));
        Writer { digits, extra }.fraction(self)
    }

    /// The digits that are lost if the largest terms cancel, as they do where eigenvalues lie close together.
    pub(crate) fn cancelling_digits(&self) -> usize {
        let largest = |own: &SparsePolynomial<Atom>| own.values().map(Rational::abs).max();
        let ratio = largest(&self.numerator).zip(largest(&self.denominator)).map(|(above, below)| above / below);
        ratio.map_or(0, |ratio| ratio.to_f64().min(f64::MAX).log10() as usize)
    }
}
