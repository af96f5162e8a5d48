//! Finite sums of `q * exp(r)` with `q` and `r` rational: the ring in which an expolynomial with rational coefficients
//! takes its values at rational points.
//!
//! By the Lindemann-Weierstrass theorem, the exponentials of distinct rationals are linearly independent over the
//! rationals. So a sum is 0 only if it has no terms, and equality is decided by comparing normal forms. If all
//! exponents are multiples of `h`, a sum is a Laurent polynomial in `exp(h)`, and divides as one. The units of the ring
//! are the sums of a single term.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::{Formula, Integer, IntegerExt, Interval, Rational};

/// The most bits that [`ExpSum::heuristic_gcd`] packs a sum into. The time of an integer gcd is quadratic in this, and
/// a common factor that is not found only makes a result longer.
const MAX_PACKED_BITS: usize = 1 << 14;

/// `content * sum(coefficient * exp(exponent))`: a rational content times a primitive part.
///
/// In the normal form, the exponents ascend strictly, the coefficients are coprime integers other than 0, and the last
/// is positive. The number 0 has no terms and the content 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ExpSum {
    /// The exponent and the coefficient of each term.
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
        let sum = Self { terms, content: content * Rational::from_integer(common) };
        debug_assert!(sum.is_canonical());
        sum
    }

    /// Whether the normal form holds. That the coefficients are coprime is not tested, since it takes a gcd.
    pub(super) fn is_canonical(&self) -> bool {
        self.terms.is_sorted_by(|a, b| a.0 < b.0)
            && self.terms.iter().all(|term| !term.1.is_zero())
            && self.terms.last().is_none_or(|last| !last.1.is_negative())
            && self.terms.is_empty() == self.content.is_zero()
    }

    /// The sum of any number of parts, which is normalized only once.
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
            (_, [(exponent, _)]) => self.times_exponential(&other.content, exponent),
            ([(exponent, _)], _) => other.times_exponential(&self.content, exponent),
            _ => {
                let products =
                    self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (&a.0 + &b.0, &a.1 * &b.1)));
                Self::normalized(products.collect(), &self.content * &other.content)
            }
        }
    }

    /// The product with `factor * exp(shift)`.
    pub(crate) fn times_exponential(&self, factor: &Rational, shift: &Rational) -> Self {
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

    /// The number of terms.
    pub(crate) fn len(&self) -> usize {
        self.terms.len()
    }

    /// The number of terms, with long coefficients counted several times, so that a product costs about the product of
    /// the sizes.
    pub(crate) fn size(&self) -> usize {
        self.content.bits() / 64 + self.terms.iter().map(|term| 1 + term.1.bits() / 512).sum::<usize>()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The value, if no term has an exponential.
    pub(crate) fn to_rational(&self) -> Option<Rational> {
        self.terms.iter().all(|term| term.0.is_zero()).then(|| self.content.clone())
    }

    /// Splits a sum other than 0 into `(q, r, rest)` with `self = q * exp(r) * rest`, where `rest` has the content 1
    /// and the least exponent 0. Sums that differ by a unit have the same `rest`.
    pub(super) fn split_unit(&self) -> (Rational, Rational, Self) {
        let least = self.terms.first().map_or(Rational::ZERO, |term| term.0.clone());
        let rest = self.times_exponential(&self.content.reciprocal(), &-&least);
        (self.content.clone(), least, rest)
    }

    /// The quotient by long division, if there is no remainder.
    ///
    /// It is also `None` for the dividend 0, and if the quotient is several times longer than both operands. For
    /// example, `exp(1000) - 1` is a multiple of `exp(1) - 1`, but the two are shorter than their quotient.
    pub(crate) fn divide_exactly(&self, divisor: &Self) -> Option<Self> {
        let (top, lower) = divisor.terms.split_last()?;
        let least = &self.terms.first()?.0 - &divisor.terms[0].0;
        // By Gauss's lemma, the quotient of primitive parts has integer coefficients. Testing that on the lowest terms
        // detects most failures at once.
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
        let quotient = Self { terms, content: &self.content / &divisor.content };
        debug_assert!(quotient.is_canonical());
        Some(quotient)
    }

    /// A candidate for the greatest common divisor, if it has more than one term and the sums are short enough to look
    /// for it. The caller must verify it by dividing.
    ///
    /// This is the heuristic gcd of Char, Geddes and Gonnet. Both sums are polynomials in `y = exp(step)`. They are
    /// evaluated at `y = 2^width`, and the balanced digits of the gcd of the two integers are read as coefficients.
    pub(super) fn heuristic_gcd(&self, other: &Self) -> Option<Self> {
        let (left, right) = (self.split_unit().2, other.split_unit().2);
        let all = || left.terms.iter().chain(&right.terms);
        let step = all().fold(Rational::ZERO, |step, term| step.common_divisor(&term.0));
        // The spare bits leave room for a factor whose coefficients are larger than those of its multiples, and for an
        // integer factor that the two values share by chance.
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

    /// An enclosure with a relative width of at most `2^-bits`.
    ///
    /// The terms may cancel to any degree, so the precision is doubled until the enclosure is narrow enough. That ends,
    /// because a sum that has terms is not 0.
    pub(crate) fn enclose(&self, bits: usize) -> Interval {
        // Rounding the precision up lets more calls share the cached exponentials.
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

    /// The exact sign. Only coefficients of both signs call for an enclosure.
    pub(crate) fn sign(&self) -> Ordering {
        if self.terms.iter().all(|term| !term.1.is_negative()) {
            return self.content.cmp(&Rational::ZERO);
        }
        self.enclose(2).sign().unwrap_or(Ordering::Equal)
    }

    /// The content, and the primitive part as a formula.
    pub(crate) fn factored_formula(&self) -> (Rational, Formula) {
        let terms = self.terms.iter().rev().map(|(exponent, coefficient)| {
            let exponential = Formula::exp(Formula::number(exponent.clone()));
            Formula::product(Rational::from_integer(coefficient.clone()), [exponential])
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
