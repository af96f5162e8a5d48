//! Densities written as expressions: turning them into expolynomials, and checking that they are densities.

use std::cmp::Ordering;

use super::arithmetic::Rationals;
use super::scope::{Context, Scope};
use super::term::Term;
use super::{Arithmetic, Expr, Leaf};
use crate::number::{Exact, Rational};
use crate::symbolic::{Curve, Expolynomial, Segment, Variable};
use crate::{Error, Result};

/// The most terms that a product or a power in a density may have.
const MAX_TERMS: usize = 2000;

/// The expolynomial that an expression in these variables stands for.
pub(crate) fn function_of(expr: &Expr, variables: &[&str]) -> Result<Expolynomial> {
    function_of_term(&Scope::default().resolve(expr, Context::Density(variables))?, &[])
}

pub(super) fn function_of_term(term: &Term, tokens: &[u32]) -> Result<Expolynomial> {
    term.evaluate(&Functions, &|leaf| match leaf {
        Leaf::Argument(index) => Ok(Expolynomial::variable(Variable::new(index))),
        _ => Term::Leaf(leaf).in_marking(tokens).map(Expolynomial::from),
    })
}

/// The density of these pieces, scaled to mass 1, and a note if that changed it.
pub(super) fn normalized(mut pieces: Vec<Segment>) -> Result<(Curve, Option<String>)> {
    let interval =
        |piece: &Segment| format!("[{}, {}]", piece.start(), piece.end().map_or("inf".to_owned(), Rational::to_string));
    pieces.sort_by(|a, b| a.start().cmp(b.start()));
    if let Some(piece) =
        pieces.iter().find(|piece| piece.start().is_negative() || piece.end().is_some_and(|end| end <= piece.start()))
    {
        return Err(Error::invalid(format!(
            "a piece of a density needs 0 <= a < b, but this one is on {}",
            interval(piece)
        )));
    }
    if let Some(pair) = pieces.windows(2).find(|pair| pair[0].end().is_none_or(|end| end > pair[1].start())) {
        return Err(Error::invalid(format!("the pieces on {} and {} overlap", interval(&pair[0]), interval(&pair[1]))));
    }
    for piece in &pieces {
        if let Some(point) = piece.negative_point() {
            let (at, value) = (point.to_f64() as f32, piece.function().value_at(&point).to_decimal(3));
            return Err(Error::invalid(format!("the density is negative: at x = {at} it is {value}")));
        }
    }
    let density = Curve::new(pieces);
    let mass = density.integral().map_err(|_| Error::invalid("the density has infinite mass"))?.reduced();
    if mass == 1.into() {
        return Ok((density, None));
    }
    let stated = format!("mass {mass} ({})", mass.to_decimal(6));
    if mass < Rational::ratio(99, 100).into() || mass > Rational::ratio(101, 100).into() {
        return Err(Error::invalid(format!("the density has {stated}, which is not within 1% of 1")));
    }
    Ok((density.times_constant(&(Exact::from(1) / mass)), Some(format!("has {stated}, and was scaled to mass 1"))))
}

struct Functions;

fn constant_of(function: &Expolynomial) -> Result<Exact> {
    function.to_constant().ok_or_else(|| {
        Error::invalid("this is not an expolynomial")
            .with_help("a variable may be added, multiplied, raised to whole powers and put into `exp`; write cases as separate pieces")
    })
}

fn rational_of(function: &Expolynomial) -> Result<Rational> {
    constant_of(function)?.to_rational().ok_or_else(|| Error::invalid("a rational number is needed here"))
}

impl Arithmetic for Functions {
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
            None => constant_of(b).and_then(|_| Err(Error::invalid("division by zero"))),
        }
    }

    fn power(&self, base: &Expolynomial, exponent: &Expolynomial) -> Result<Expolynomial> {
        let exponent = rational_of(exponent)?;
        match exponent.abs().to_i64() {
            Some(count) if count <= MAX_TERMS as i64 && rational_of(base).is_err() => {
                let power = (0..count).try_fold(1.into(), |power, _| self.multiply(&power, base))?;
                if exponent.is_negative() { self.divide(&1.into(), &power) } else { Ok(power) }
            }
            _ => Ok(Rationals.power(&rational_of(base)?, &exponent)?.into()),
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
