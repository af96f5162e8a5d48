//! Finite sums of `q * exp(r)` with `q` and `r` rational: the ring that expolynomials take their values in.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::{Formula, Integer, IntegerExt, Interval, Rational};

/// The most bits that a sum may take, packed densely into one integer, for its common divisors to be sought.
const MAX_PACKED_BITS: usize = 1 << 14;

/// `content * sum(coefficient * exp(exponent))`.
///
/// Normal form: exponents ascend, coefficients are coprime and not 0, and the last is positive. By the
/// Lindemann-Weierstrass theorem, two sums are equal only if their normal forms are.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ExpSum {
    terms: Vec<(Rational, Integer)>,
    content: Rational,
}

impl ExpSum {
    /// `coefficient * exp(exponent)`.
    pub(crate) fn term(coefficient: Rational, exponent: Rational) -> Self {
        if coefficient.is_zero() {
            return Self::default();
        }
        Self { terms: vec![(exponent, Integer::ONE)], content: coefficient }
    }

    /// Brings `(exponent, coefficient)` pairs in any order into normal form.
    fn normalized(mut raw: Vec<(Rational, Integer)>, content: Rational) -> Self {
        raw.sort_by(|a, b| a.0.cmp(&b.0));
        let mut terms: Vec<(Rational, Integer)> = Vec::with_capacity(raw.len());
        for (exponent, coefficient) in raw {
            match terms.last_mut() {
                Some(last) if last.0 == exponent => last.1 += coefficient,
                _ => terms.push((exponent, coefficient)),
            }
        }
        terms.retain(|term| !term.1.is_zero());
        let Some(last) = terms.last() else { return Self::default() };
        let mut common = terms.iter().fold(Integer::ZERO, |common, term| common.common_divisor(&term.1));
        if last.1.is_negative() {
            common = -common;
        }
        if !common.is_one() {
            terms.iter_mut().for_each(|term| term.1 /= &common);
        }
        Self { terms, content: content * Rational::from_integer(common) }
    }

    pub(crate) fn sum<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let mut denominator = Integer::ONE;
        for part in parts.clone() {
            let own = part.content.denominator();
            denominator *= &own / own.common_divisor(&denominator);
        }
        let mut raw = Vec::new();
        for part in parts {
            let factor = part.content.numerator() * (&denominator / part.content.denominator());
            raw.extend(part.terms.iter().map(|(exponent, coefficient)| (exponent.clone(), coefficient * &factor)));
        }
        Self::normalized(raw, Rational::from_parts(Integer::ONE, denominator))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        match (&self.terms[..], &other.terms[..]) {
            (_, [(exponent, _)]) => self.times_term(&other.content, exponent),
            ([(exponent, _)], _) => other.times_term(&self.content, exponent),
            _ => {
                let products =
                    self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (&a.0 + &b.0, &a.1 * &b.1)));
                Self::normalized(products.collect(), &self.content * &other.content)
            }
        }
    }

    /// Times `factor * exp(shift)`.
    pub(crate) fn times_term(&self, factor: &Rational, shift: &Rational) -> Self {
        if factor.is_zero() {
            return Self::default();
        }
        let terms = self.terms.iter().map(|(exponent, coefficient)| (exponent + shift, coefficient.clone())).collect();
        Self { terms, content: &self.content * factor }
    }

    /// The `(coefficient, exponent)` of each term, by ascending exponent.
    pub(crate) fn terms(&self) -> impl DoubleEndedIterator<Item = (Rational, &Rational)> {
        self.terms.iter().map(|(exponent, whole)| (&self.content * Rational::from_integer(whole.clone()), exponent))
    }

    pub(crate) fn len(&self) -> usize {
        self.terms.len()
    }

    /// The terms, long ones counted several times, so that a product costs about the product of the sizes.
    pub(crate) fn size(&self) -> usize {
        self.content.bits() / 64 + self.terms.iter().map(|term| 1 + term.1.bits() / 512).sum::<usize>()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub(crate) fn to_rational(&self) -> Option<Rational> {
        self.terms.iter().all(|term| term.0.is_zero()).then(|| self.content.clone())
    }

    /// Splits a sum other than 0 into `(q, r, rest)` with `self = q * exp(r) * rest`, where `rest` has coprime
    /// coefficients and its least exponent is 0. Sums that differ by an invertible factor share their `rest`.
    pub(super) fn split_unit(&self) -> (Rational, Rational, Self) {
        let least = self.terms.first().map_or(Rational::ZERO, |term| term.0.clone());
        let rest = self.times_term(&self.content.reciprocal(), &-&least);
        (self.content.clone(), least, rest)
    }

    /// The quotient, if it is again such a sum and not much longer than the operands.
    pub(crate) fn divide_exactly(&self, divisor: &Self) -> Option<Self> {
        let (top, lower) = divisor.terms.split_last()?;
        let least = &self.terms.first()?.0 - &divisor.terms[0].0;
        // By Gauss's lemma the quotient has whole coefficients, which ends most failures at once.
        self.terms[0].1.divide_exactly(&divisor.terms[0].1)?;
        let mut remainder: BTreeMap<Rational, Integer> = self.terms.iter().cloned().collect();
        let mut terms = Vec::new();
        while let Some((exponent, coefficient)) = remainder.pop_last() {
            if coefficient.is_zero() {
                continue;
            }
            let (exponent, coefficient) = (exponent - &top.0, coefficient.divide_exactly(&top.1)?);
            if exponent < least || terms.len() > 4 * (self.len() + divisor.len()) {
                return None;
            }
            for term in lower {
                *remainder.entry(&exponent + &term.0).or_default() -= &coefficient * &term.1;
            }
            terms.push((exponent, coefficient));
        }
        terms.reverse();
        Some(Self { terms, content: &self.content / &divisor.content })
    }

    /// A common factor of more than one term, if the sums are short enough to look for one.
    ///
    /// Both are polynomials in `y = exp(step)`. At `y = 2^k`, the digits of the integers' greatest common divisor
    /// are those of the polynomials' (the heuristic of Char, Geddes and Gonnet). The caller verifies by dividing.
    pub(super) fn likely_common_factor(&self, other: &Self) -> Option<Self> {
        let (left, right) = (self.split_unit().2, other.split_unit().2);
        let all = || left.terms.iter().chain(&right.terms);
        let step = all().fold(Rational::ZERO, |step, term| step.common_divisor(&term.0));
        let width = all().map(|term| term.1.bits()).max()? + 32;
        let pack = |sum: &Self| {
            sum.terms.iter().try_fold(Integer::ZERO, |packed, (exponent, coefficient)| {
                let degree = usize::try_from(exponent.checked_div(&step)?.to_i64()?).ok()?;
                Some(packed + (coefficient << degree.checked_mul(width).filter(|bits| *bits <= MAX_PACKED_BITS)?))
            })
        };
        let mut packed = pack(&left)?.common_divisor(&pack(&right)?);
        let mut digits = Vec::new();
        while !packed.is_zero() {
            let rest = (&packed + (Integer::ONE << (width - 1))) >> width;
            digits.push((&step * Rational::from(digits.len()), packed - (&rest << width)));
            packed = rest;
        }
        Some(Self::normalized(digits, Rational::ONE)).filter(|factor| factor.len() > 1)
    }

    /// An enclosure whose ends agree in `bits` bits. Terms cancel badly, so the precision grows until they do.
    pub(crate) fn enclose(&self, bits: usize) -> Interval {
        let mut precision = (bits + 32).next_multiple_of(64);
        loop {
            let mut sum = Interval::from_rational(&Rational::ZERO, precision);
            for (exponent, coefficient) in &self.terms {
                let coefficient = Interval::from_rational(&Rational::from_integer(coefficient.clone()), precision);
                sum = sum + coefficient * Interval::exp_of_rational(exponent, precision);
            }
            let value = sum * Interval::from_rational(&self.content, precision);
            if value.is_accurate_to(bits) {
                return value;
            }
            precision *= 2;
        }
    }

    pub(crate) fn sign(&self) -> Ordering {
        if self.terms.iter().all(|term| !term.1.is_negative()) {
            return self.content.cmp(&Rational::ZERO);
        }
        self.enclose(2).sign().unwrap_or(Ordering::Equal)
    }

    /// The content, and the sum without it.
    pub(crate) fn factored_formula(&self) -> (Rational, Formula) {
        let terms = self.terms.iter().rev().map(|(exponent, coefficient)| {
            let growth = Formula::exp(Formula::number(exponent.clone()));
            Formula::product(Rational::from_integer(coefficient.clone()), [growth])
        });
        let mut terms: Vec<Formula> = terms.collect();
        // People write the constant first: 1 + exp(1/2).
        if self.terms.first().is_some_and(|(exponent, whole)| exponent.is_zero() && !whole.is_negative()) {
            terms.rotate_right(1);
        }
        (self.content.clone(), Formula::sum(terms))
    }
}

impl From<Rational> for ExpSum {
    fn from(value: Rational) -> Self {
        Self::term(value, Rational::ZERO)
    }
}
