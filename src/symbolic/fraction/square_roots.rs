//! The square root of a polynomial in the parameters.

use super::factored::Factored;
use super::field::{Atom, Fraction};
use super::sparse::{Monomial, from_term};
use crate::number::{Rational, Scalar};

impl Fraction {
    /// One of the two square roots of a polynomial. `is_positive` is asked about each factor that stays under a root, so
    /// that every radicand is positive and the imaginary unit shows.
    pub(crate) fn sqrt(&self, is_positive: impl Fn(&Self) -> bool) -> Self {
        if self.is_zero() {
            return Self::zero();
        }
        let Factored { mut coefficient, monomial, factors } = Factored::new(&self.numerator, |_| None);
        let powers = monomial.into_iter().map(|(atom, power)| {
            (from_term(Monomial::from([(atom, Rational::ONE)]), Rational::ONE), power.to_i64().unwrap_or(1) as u32)
        });
        let mut root = Self::one();
        for (factor, count) in powers.chain(factors) {
            let factor = Self::of_polynomial(&factor);
            root = root.times(&factor.pow(count / 2));
            if count % 2 == 1 {
                let sign = Rational::from(if is_positive(&factor) { 1 } else { -1 });
                let radicand = Atom::Root(factor.times(&sign.clone().into()).into());
                root = root.times(&Self::of_term(Monomial::from([(radicand, Rational::ONE)]), Rational::ONE));
                coefficient = coefficient * sign;
            }
        }
        root.times(&Self::sqrt_of(&coefficient))
    }
}
