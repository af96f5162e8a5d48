//! The denominators of exact numbers, kept as products of factors.
//!
//! Elimination divides by sums and later multiplies by the same sums. With the factors at hand, a common denominator is
//! a union of factors and cancelling is trial division, so arithmetic needs no polynomial gcd. The factors need not be
//! irreducible or coprime.

use std::sync::Arc;

use super::{ExpSum, Formula, Interval, Rational};

/// A product of powers of [`ExpSum`]s. The empty product is 1.
///
/// In the normal form, the factors ascend strictly and the powers are positive. Each factor has several terms, and its
/// unit has been split off by [`ExpSum::split_unit`].
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Denominator(Vec<(Arc<ExpSum>, u32)>);

impl Denominator {
    /// Writes `1 / sum` as a single term over a denominator. The sum must not be 0.
    pub(crate) fn of_reciprocal(sum: &ExpSum) -> (ExpSum, Self) {
        let (coefficient, exponent, rest) = sum.split_unit();
        let factors = if rest.len() > 1 { vec![(Arc::new(rest), 1)] } else { Vec::new() };
        (ExpSum::term(coefficient.reciprocal(), -exponent), Self(factors))
    }

    pub(crate) fn is_one(&self) -> bool {
        self.0.is_empty()
    }

    fn power_of(&self, factor: &Arc<ExpSum>) -> u32 {
        self.0.iter().find(|(own, _)| own == factor).map_or(0, |(_, power)| *power)
    }

    /// The product in which each factor has the power `combine(its power here, its power in other)`.
    fn combined(&self, other: &Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        let mut factors: Vec<&Arc<ExpSum>> = self.0.iter().chain(&other.0).map(|(factor, _)| factor).collect();
        factors.sort();
        factors.dedup();
        let powers =
            factors.into_iter().map(|factor| (factor.clone(), combine(self.power_of(factor), other.power_of(factor))));
        let product = Self(powers.filter(|(_, power)| *power > 0).collect());
        debug_assert!(product.is_canonical());
        product
    }

    /// Whether the factors are in order, have several terms each, and occur at least once.
    pub(super) fn is_canonical(&self) -> bool {
        self.0.is_sorted_by(|a, b| a.0 < b.0) && self.0.iter().all(|(factor, power)| factor.len() > 1 && *power > 0)
    }

    #[inline]
    pub(crate) fn times(&self, other: &Self) -> Self {
        if other.is_one() { self.clone() } else { self.combined(other, |a, b| a + b) }
    }

    /// The least common multiple, with different factors taken to be coprime.
    pub(crate) fn lcm(&self, other: &Self) -> Self {
        self.combined(other, u32::max)
    }

    /// What is left when the factors shared with `other` are removed.
    pub(crate) fn without(&self, other: &Self) -> Self {
        self.combined(other, u32::saturating_sub)
    }

    /// Each factor, as often as it occurs.
    fn factors(&self) -> impl Iterator<Item = &ExpSum> {
        self.0.iter().flat_map(|(factor, power)| std::iter::repeat_n(&**factor, *power as usize))
    }

    /// The product, multiplied out.
    pub(crate) fn expanded(&self) -> ExpSum {
        self.factors().fold(Rational::ONE.into(), |product: ExpSum, factor| product.times(factor))
    }

    /// Removes each factor that divides all of `numerators`, from them and from this denominator.
    pub(crate) fn cancel(&mut self, numerators: &mut [ExpSum]) {
        for (factor, power) in &mut self.0 {
            while *power > 0 {
                let quotients: Option<Vec<ExpSum>> = numerators.iter().map(|sum| sum.divide_exactly(factor)).collect();
                let Some(quotients) = quotients else { break };
                numerators.iter_mut().zip(quotients).for_each(|(sum, quotient)| *sum = quotient);
                *power -= 1;
            }
        }
        self.0.retain(|(_, power)| *power > 0);
    }

    /// Cancels also the divisors that the numerator shares with a factor, as far as the heuristic gcd finds them.
    pub(super) fn cancel_by_gcd(&mut self, numerator: &mut ExpSum) {
        let mut remaining = Self::default();
        for factor in self.factors() {
            let cancelled = numerator
                .heuristic_gcd(factor)
                .and_then(|common| Some((numerator.divide_exactly(&common)?, factor.divide_exactly(&common)?)));
            let (top, bottom) = cancelled.unwrap_or_else(|| (numerator.clone(), factor.clone()));
            let (unit, divisor) = Self::of_reciprocal(&bottom);
            *numerator = top.times(&unit);
            remaining = remaining.times(&divisor);
        }
        *self = remaining;
    }

    /// The sum of [`ExpSum::size`] over the factors.
    pub(crate) fn size(&self) -> usize {
        self.factors().map(ExpSum::size).sum()
    }

    /// Encloses `numerator / self`, and adds less than `2^-bits` to the relative width.
    ///
    /// The relative widths of the factors add up, so each is enclosed more tightly. None of those enclosures holds 0.
    pub(crate) fn enclose_quotient(&self, numerator: Interval, bits: usize) -> Interval {
        let bits = bits + self.factors().count().max(1).ilog2() as usize + 3;
        self.factors()
            .fold(numerator, |quotient, factor| quotient.checked_div(&factor.enclose(bits)).unwrap_or(quotient))
    }

    /// The formula `coefficient * numerator / self`, with each factor written so that its value is positive.
    pub(crate) fn quotient_formula(&self, mut coefficient: Rational, numerator: Formula) -> Formula {
        let mut below = Vec::new();
        for (factor, power) in &self.0 {
            let sign = Rational::from(factor.sign() as i32);
            coefficient = coefficient * sign.pow(*power);
            below.push(Formula::power(Formula::product(sign, [factor.factored_formula().1]), *power));
        }
        Formula::quotient(coefficient, numerator, below)
    }
}
