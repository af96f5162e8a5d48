//! Denominators kept as products, so that sums need no greatest common divisor.

use std::sync::Arc;

use super::{ExpSum, Formula, Interval, Rational};

/// A product of powers of [`ExpSum`]s, each of several terms and without an invertible factor. Sorted; empty for 1.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Divisor(Vec<(Arc<ExpSum>, u32)>);

impl Divisor {
    /// Writes `1 / sum` as `term / divisor`, for a sum other than 0.
    pub(crate) fn inverting(sum: &ExpSum) -> (ExpSum, Self) {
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

    fn combined(&self, other: &Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        let mut factors: Vec<&Arc<ExpSum>> = self.0.iter().chain(&other.0).map(|(factor, _)| factor).collect();
        factors.sort();
        factors.dedup();
        let powers =
            factors.into_iter().map(|factor| (factor.clone(), combine(self.power_of(factor), other.power_of(factor))));
        Self(powers.filter(|(_, power)| *power > 0).collect())
    }

    #[inline]
    pub(crate) fn times(&self, other: &Self) -> Self {
        if other.is_one() { self.clone() } else { self.combined(other, |a, b| a + b) }
    }

    pub(crate) fn common_multiple(&self, other: &Self) -> Self {
        self.combined(other, u32::max)
    }

    /// The factors that `other` lacks.
    pub(crate) fn without(&self, other: &Self) -> Self {
        self.combined(other, u32::saturating_sub)
    }

    /// Each factor, as often as it occurs.
    fn factors(&self) -> impl Iterator<Item = &ExpSum> {
        self.0.iter().flat_map(|(factor, power)| std::iter::repeat_n(&**factor, *power as usize))
    }

    pub(crate) fn expanded(&self) -> ExpSum {
        self.factors().fold(Rational::ONE.into(), |product: ExpSum, factor| product.times(factor))
    }

    /// Cancels the factors that divide all of `numerators`.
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

    /// Cancels parts of factors as well, as far as they can be found cheaply.
    pub(super) fn cancel_parts(&mut self, numerator: &mut ExpSum) {
        let mut remaining = Self::default();
        for factor in self.factors() {
            let cancelled = numerator
                .likely_common_factor(factor)
                .and_then(|common| Some((numerator.divide_exactly(&common)?, factor.divide_exactly(&common)?)));
            let (top, bottom) = cancelled.unwrap_or_else(|| (numerator.clone(), factor.clone()));
            let (unit, divisor) = Self::inverting(&bottom);
            *numerator = top.times(&unit);
            remaining = remaining.times(&divisor);
        }
        *self = remaining;
    }

    pub(crate) fn size(&self) -> usize {
        self.factors().map(ExpSum::size).sum()
    }

    /// `numerator` over this divisor, which is never 0.
    pub(crate) fn divide_enclosure(&self, numerator: Interval, bits: usize) -> Interval {
        let bits = bits + self.factors().count().max(1).ilog2() as usize + 3;
        self.factors()
            .fold(numerator, |quotient, factor| quotient.checked_div(&factor.enclose(bits)).unwrap_or(quotient))
    }

    /// `coefficient * numerator` over this divisor, each factor written so that it is positive.
    pub(crate) fn under(&self, mut coefficient: Rational, numerator: Formula) -> Formula {
        let mut below = Vec::new();
        for (factor, power) in &self.0 {
            let sign = Rational::from(factor.sign() as i32);
            coefficient = coefficient * sign.pow(*power);
            below.push(Formula::power(Formula::product(sign, [factor.factored_formula().1]), *power));
        }
        Formula::quotient(coefficient, numerator, below)
    }
}
