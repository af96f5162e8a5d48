//! The ring of expolynomials.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use super::polynomial::Polynomial;
use super::{Linear, Variable};
use crate::number::{Divisor, Exact, ExpSum, Rational, forward_operators};
use crate::{Error, Result};

/// A sum of terms `c * x^i * y^j * ... * exp(a*x + b*y + ...)` with rational rates and [`Exact`] coefficients.
///
/// ```
/// use regenet::symbolic::{Expolynomial, Variable};
///
/// let x = Variable::new(0);
/// let erlang = Expolynomial::parse("4*x*exp(-2*x)", &["x"])?;
/// assert_eq!(erlang.antiderivative(x).to_text(&["x"]), "-(2*x + 1)*exp(-2*x)");
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Expolynomial {
    /// `polynomial * exp(exponent)`, sorted by distinct exponents, none of them 0.
    pub(super) blocks: Vec<(Linear, Polynomial)>,
    pub(super) divisor: Divisor,
}

/// The power of each variable by slot, and the rates, of terms that differ only in their constant.
pub(crate) type Shape = (Linear, Vec<u32>);

impl Expolynomial {
    /// The function that is its variable.
    pub fn variable(variable: Variable) -> Self {
        Self::linear(&Linear::default().with(variable, Rational::ONE))
    }

    pub(crate) fn linear(form: &Linear) -> Self {
        Self::block(Linear::default(), Polynomial::linear(form))
    }

    pub(crate) fn exponential(exponent: Linear) -> Self {
        Self::block(exponent, Polynomial::constant(&Rational::ONE))
    }

    fn block(exponent: Linear, polynomial: Polynomial) -> Self {
        Self::from_blocks([(exponent, polynomial)], Divisor::default())
    }

    pub(super) fn from_blocks(blocks: impl IntoIterator<Item = (Linear, Polynomial)>, divisor: Divisor) -> Self {
        let mut blocks: Vec<(Linear, Polynomial)> = blocks.into_iter().collect();
        if blocks.len() > 1 {
            blocks.sort_by(|a, b| a.0.cmp(&b.0));
            blocks.dedup_by(|next, kept| {
                let same = next.0 == kept.0;
                if same {
                    kept.1.add(&next.1);
                }
                same
            });
        }
        blocks.retain(|(_, polynomial)| !polynomial.is_zero());
        Self { blocks, divisor }
    }

    fn from_sum(sum: &ExpSum, divisor: Divisor) -> Self {
        let blocks =
            sum.terms().map(|(value, exponent)| (Linear::constant(exponent.clone()), Polynomial::constant(&value)));
        Self::from_blocks(blocks, divisor)
    }

    /// `exp` of this function.
    ///
    /// # Errors
    /// Unless this function is linear with rational coefficients, as the result is no expolynomial otherwise.
    pub fn exp(&self) -> Result<Self> {
        Ok(Self::exponential(self.to_linear()?))
    }

    pub(super) fn to_linear(&self) -> Result<Linear> {
        let term = |form: Linear, ((rates, powers), value): (Shape, Exact)| {
            let slot = powers.iter().position(|power| *power > 0).unwrap_or(0);
            let is_linear = rates == Linear::default() && powers.iter().sum::<u32>() <= 1;
            Some(form.with(Variable::in_slot(slot), value.to_rational().filter(|_| is_linear)?))
        };
        let form = self.terms().try_fold(Linear::default(), term);
        form.ok_or_else(|| Error::invalid("this must be linear with rational coefficients, such as `2 - x/3`"))
    }

    /// `1 / self`, if that is an expolynomial: a constant other than 0 times one exponential.
    pub(crate) fn reciprocal(&self) -> Option<Self> {
        let mut terms = self.terms();
        let ((rates, powers), value) = terms.next()?;
        let is_invertible = terms.next().is_none() && powers.iter().all(|power| *power == 0);
        is_invertible.then(|| Self::exponential(rates.scaled(&(-1).into())) * Self::from(Exact::from(1) / value))
    }

    /// Whether this function is 0 everywhere.
    pub fn is_zero(&self) -> bool {
        self.blocks.is_empty()
    }

    /// The value, if the function is constant.
    pub fn to_constant(&self) -> Option<Exact> {
        let term = |(exponent, polynomial): &(Linear, Polynomial)| {
            let value = polynomial.to_constant().filter(|_| exponent.last_variable() == Variable::ORIGIN)?;
            Some(ExpSum::term(value, exponent.coefficient(Variable::ORIGIN).clone()))
        };
        let terms: Vec<ExpSum> = self.blocks.iter().map(term).collect::<Option<_>>()?;
        Some(Exact::quotient(ExpSum::sum(terms.iter()), self.divisor.clone()))
    }

    /// This function raised to a power.
    pub fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::from(1), |power, _| power * self)
    }

    /// The last variable that the function depends on; the origin for a constant.
    pub(crate) fn last_variable(&self) -> Variable {
        let last =
            self.blocks.iter().map(|(exponent, polynomial)| exponent.last_variable().max(polynomial.last_variable()));
        last.max().unwrap_or(Variable::ORIGIN)
    }

    /// The number of terms.
    pub(crate) fn len(&self) -> usize {
        self.blocks.iter().map(|(_, polynomial)| polynomial.len()).sum()
    }

    /// The numerator of the constant in front of each shape.
    pub(super) fn numerators(&self) -> BTreeMap<Shape, ExpSum> {
        let slots = self.last_variable().slot() + 1;
        let mut groups: BTreeMap<Shape, Vec<ExpSum>> = BTreeMap::new();
        for (exponent, polynomial) in &self.blocks {
            let rates = exponent.clone().with(Variable::ORIGIN, Rational::ZERO);
            polynomial.each_term(slots, |powers, value| {
                let term = ExpSum::term(value, exponent.coefficient(Variable::ORIGIN).clone());
                groups.entry((rates.clone(), powers.to_vec())).or_default().push(term);
            });
        }
        groups.into_iter().map(|(shape, terms)| (shape, ExpSum::sum(terms.iter()))).collect()
    }

    /// The constant in front of each shape.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (Shape, Exact)> {
        self.numerators()
            .into_iter()
            .map(|(shape, numerator)| (shape, Exact::quotient(numerator, self.divisor.clone())))
    }

    /// Cancels common integer factors. The methods that are not public leave that to their caller.
    pub(crate) fn reduced(mut self) -> Self {
        self.blocks.iter_mut().for_each(|(_, polynomial)| polynomial.reduce());
        self
    }

    /// Whether the two are stored alike, which for reduced functions with the same divisor is equality.
    pub(super) fn is_identical(&self, other: &Self) -> bool {
        self.blocks == other.blocks && self.divisor == other.divisor
    }

    pub(crate) fn scale(&mut self, factor: &Rational) {
        if factor.is_zero() {
            *self = Self::default();
        } else if !factor.is_one() {
            self.blocks.iter_mut().for_each(|(_, polynomial)| polynomial.scale(factor));
        }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let products = self.blocks.iter().flat_map(|(exponent, polynomial)| {
            other
                .blocks
                .iter()
                .map(|block| (exponent.plus_scaled(&Rational::ONE, &block.0), polynomial.times(&block.1)))
        });
        Self::from_blocks(products, self.divisor.times(&other.divisor))
    }

    /// The same function over a multiple of its divisor.
    fn over(&self, multiple: &Divisor) -> Self {
        let missing = multiple.without(&self.divisor);
        self.times(&Self::from_sum(&missing.expanded(), missing))
    }

    pub(crate) fn accumulate(&mut self, other: &Self) {
        if self.is_zero() {
            return self.clone_from(other);
        }
        if self.divisor != other.divisor && !other.is_zero() {
            let common = self.divisor.common_multiple(&other.divisor);
            *self = self.over(&common);
            return self.accumulate(&other.over(&common));
        }
        let mut unmatched = Vec::new();
        for (exponent, polynomial) in &other.blocks {
            match self.blocks.binary_search_by(|own| own.0.cmp(exponent)) {
                Ok(found) => self.blocks[found].1.add(polynomial),
                Err(_) => unmatched.push((exponent.clone(), polynomial.clone())),
            }
        }
        self.blocks.retain(|(_, polynomial)| !polynomial.is_zero());
        if !unmatched.is_empty() {
            self.blocks.append(&mut unmatched);
            self.blocks.sort_by(|a, b| a.0.cmp(&b.0));
        }
    }

    /// Gives each variable another number. No two may get the same.
    pub(crate) fn renamed(self, rename: &impl Fn(Variable) -> Variable) -> Self {
        let blocks = self
            .blocks
            .into_iter()
            .map(|(exponent, polynomial)| (exponent.renamed(rename), polynomial.renamed(rename)));
        Self::from_blocks(blocks, self.divisor)
    }
}

impl From<Exact> for Expolynomial {
    fn from(value: Exact) -> Self {
        let (numerator, divisor) = value.parts();
        Self::from_sum(numerator, divisor.clone())
    }
}

impl From<Rational> for Expolynomial {
    fn from(value: Rational) -> Self {
        Self::block(Linear::default(), Polynomial::constant(&value))
    }
}

impl From<i32> for Expolynomial {
    fn from(value: i32) -> Self {
        Rational::from(value).into()
    }
}

impl Add for &Expolynomial {
    type Output = Expolynomial;
    fn add(self, other: Self) -> Expolynomial {
        let mut sum = self.clone();
        sum.accumulate(other);
        sum.reduced()
    }
}

impl Neg for Expolynomial {
    type Output = Expolynomial;
    fn neg(mut self) -> Expolynomial {
        self.scale(&(-1).into());
        self
    }
}

impl Neg for &Expolynomial {
    type Output = Expolynomial;
    fn neg(self) -> Expolynomial {
        -self.clone()
    }
}

impl Sub for &Expolynomial {
    type Output = Expolynomial;
    fn sub(self, other: Self) -> Expolynomial {
        self + &-other
    }
}

impl Mul for &Expolynomial {
    type Output = Expolynomial;
    fn mul(self, other: Self) -> Expolynomial {
        self.times(other).reduced()
    }
}

forward_operators!(Expolynomial: Add add, Sub sub, Mul mul);

impl PartialEq for Expolynomial {
    fn eq(&self, other: &Self) -> bool {
        self.is_identical(other) || (self - other).is_zero()
    }
}

impl Eq for Expolynomial {}
