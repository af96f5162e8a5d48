//! The value of a Laplace transform with its fixed delays kept apart: the sum of `exp(-s k u) F_k(s)` over multiples `k`
//! of a unit `u`, as a power series in `exp(-s u)`.
//!
//! Each `F_k` belongs to a function that begins at the time `k u` and is smooth from then on, so it can be inverted
//! to any precision, which the sum cannot near its kinks.

use std::collections::BTreeMap;

use smallvec::{SmallVec, smallvec};

use crate::number::{BigComplex, Magnitude, Scalar};

#[derive(Clone)]
pub(crate) struct Delayed {
    /// Each `(k, F_k)` that is not 0, by ascending `k`.
    terms: SmallVec<[(u64, BigComplex); 2]>,
    /// Terms beyond this lie after every time of interest, and are dropped.
    last: u64,
}

impl From<BigComplex> for Delayed {
    fn from(value: BigComplex) -> Self {
        Self::new(0, value, u64::MAX)
    }
}

impl Delayed {
    /// The single term `exp(-s shift u) value`, in a series that is cut after the shift `last`.
    pub(crate) fn new(shift: u64, value: BigComplex, last: u64) -> Self {
        Self { terms: if value.is_zero() || shift > last { SmallVec::new() } else { smallvec![(shift, value)] }, last }
    }

    /// `F_shift`, unless it is 0.
    pub(crate) fn term(&self, shift: u64) -> Option<&BigComplex> {
        debug_assert!(self.terms.is_sorted_by(|a, b| a.0 < b.0));
        self.terms.binary_search_by_key(&shift, |term| term.0).ok().map(|index| &self.terms[index].1)
    }

    /// Brings terms in any order into the normal form: sorted, merged, and without zeros.
    fn collected(mut terms: SmallVec<[(u64, BigComplex); 2]>, last: u64) -> Self {
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, kept| {
            let is_same = later.0 == kept.0;
            if is_same {
                kept.1 = kept.1.plus(&later.1);
            }
            is_same
        });
        terms.retain(|term| term.0 <= last && !term.1.is_zero());

        Self { terms, last }
    }
}

impl Scalar for Delayed {
    const IS_FIELD: bool = false;

    fn zero() -> Self {
        BigComplex::zero().into()
    }

    fn one() -> Self {
        BigComplex::one().into()
    }

    fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    fn plus(&self, other: &Self) -> Self {
        Self::collected(self.terms.iter().chain(&other.terms).cloned().collect(), self.last.min(other.last))
    }

    fn times(&self, other: &Self) -> Self {
        let (last, mut terms) = (self.last.min(other.last), SmallVec::new());
        for (shift, factor) in &self.terms {
            let early = other.terms.iter().take_while(|term| shift + term.0 <= last);
            terms.extend(early.map(|(more, value)| (shift + more, factor.times(value))));
        }
        Self::collected(terms, last)
    }

    /// By long division. The divisor must have a term without delay. Its other terms may be mere rounding, whose powers
    /// would go on to the last shift, so terms far below the precision end the division.
    fn over(&self, other: &Self) -> Self {
        let (last, mut terms) = (self.last.min(other.last), SmallVec::new());
        let Some(((0, leading), rest)) = other.terms.split_first() else { return Self::zero() };
        let mut remainder: BTreeMap<u64, BigComplex> = self.terms.iter().cloned().collect();
        let negligible = self.log2() - 2.0 * leading.re.precision() as f64;
        while let Some((shift, value)) = remainder.pop_first() {
            if shift > 0 && !rest.is_empty() && value.log2() < negligible {
                continue;
            }
            let quotient = value.over(leading);
            for (more, factor) in rest.iter().take_while(|term| shift + term.0 <= last) {
                let entry = remainder.entry(shift + more).or_insert_with(BigComplex::zero);
                *entry = entry.minus(&quotient.times(factor));
            }
            terms.push((shift, quotient));
        }
        Self::collected(terms, last)
    }

    fn size(&self) -> usize {
        self.terms.len()
    }
}

impl Magnitude for Delayed {
    fn log2(&self) -> f64 {
        self.terms.iter().map(|term| term.1.log2()).fold(f64::NEG_INFINITY, f64::max)
    }

    fn minus(&self, other: &Self) -> Self {
        let negated = other.terms.iter().map(|(shift, value)| (*shift, BigComplex::zero().minus(value)));
        Self::collected(self.terms.iter().cloned().chain(negated).collect(), self.last.min(other.last))
    }
}
