//! Expressions as expolynomials, which is how a model writes a density.

use std::cmp::Ordering;

use super::number_system::{Rationals, division_by_zero};
use super::{DigitLimit, Expr, Leaf, NameScope, NumberSystem, Position, Term};
use crate::number::{Exact, Rational};
use crate::symbolic::{Expolynomial, Variable};
use crate::{Error, Result};

/// The most terms that a product or a power in a density may have.
const MAX_TERMS: usize = 2000;

/// The expolynomial that an expression in these variables stands for.
pub(crate) fn expolynomial_of(expr: &Expr, variables: &[&str]) -> Result<Expolynomial> {
    expolynomial_of_term(&NameScope::default().resolve(expr, Position::Density(variables))?, &[])
}

/// The expolynomial that a term stands for in a marking.
pub(crate) fn expolynomial_of_term(term: &Term, tokens: &[u32]) -> Result<Expolynomial> {
    term.evaluate(&Expolynomials, &|leaf| match leaf {
        Leaf::Argument(index) => Ok(Expolynomial::variable(Variable::new(index))),
        _ => Term::Leaf(leaf).in_marking(tokens).map(Expolynomial::from),
    })
}

struct Expolynomials;

fn constant_of(function: &Expolynomial) -> Result<Exact> {
    function.to_constant().ok_or_else(|| {
        Error::invalid("this is not an expolynomial")
            .with_help("a variable may be added, multiplied, raised to whole powers and put into `exp`; write cases as separate pieces")
    })
}

fn rational_of(function: &Expolynomial) -> Result<Rational> {
    constant_of(function)?.to_rational().ok_or_else(|| Error::invalid("a rational number is needed here"))
}

impl NumberSystem for Expolynomials {
    type Value = Expolynomial;

    fn constant(&self, value: &Rational) -> Expolynomial {
        value.clone().into()
    }

    fn add(&self, a: &Expolynomial, b: &Expolynomial) -> Expolynomial {
        a + b
    }

    fn subtract(&self, a: &Expolynomial, b: &Expolynomial) -> Expolynomial {
        a - b
    }

    fn multiply(&self, a: &Expolynomial, b: &Expolynomial) -> Result<Expolynomial> {
        let product = Some(a * b).filter(|product| product.len() <= MAX_TERMS);
        product.ok_or_else(|| Error::limit(format!("this product has more than {MAX_TERMS} terms")))
    }

    fn divide(&self, a: &Expolynomial, b: &Expolynomial) -> Result<Expolynomial> {
        match b.reciprocal() {
            Some(reciprocal) => self.multiply(a, &reciprocal),
            None => constant_of(b).and_then(|_| Err(division_by_zero())),
        }
    }

    fn power(&self, base: &Expolynomial, exponent: &Expolynomial, limit: DigitLimit) -> Result<Expolynomial> {
        let exponent = rational_of(exponent)?;
        match exponent.abs().to_i64() {
            Some(count) if count <= MAX_TERMS as i64 && rational_of(base).is_err() => {
                let power = (0..count).try_fold(1.into(), |power, _| self.multiply(&power, base))?;
                if exponent.is_negative() { self.divide(&1.into(), &power) } else { Ok(power) }
            }
            _ => Ok(Rationals.power(&rational_of(base)?, &exponent, limit)?.into()),
        }
    }

    fn exp(&self, exponent: &Expolynomial) -> Result<Expolynomial> {
        exponent.exp().map_err(|_| {
            Error::invalid("the argument of `exp` must be linear with rational coefficients, such as `2 - x/3`")
        })
    }

    fn floor(&self, value: &Expolynomial) -> Result<Expolynomial> {
        Ok(rational_of(value)?.floor().into())
    }

    fn compare(&self, a: &Expolynomial, b: &Expolynomial) -> Result<Ordering> {
        Ok(constant_of(&(a - b))?.sign())
    }
}
