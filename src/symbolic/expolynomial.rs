//! The ring of expolynomials: sums of polynomials times exponentials of linear forms.
//!
//! The name is that of Bobbio and Telek, section 3.6.1. They include the exponential, Erlang, uniform and triangular
//! densities, and are the functions `f` of the state classes in Horváth, Paolieri and Vicario, definition 1 and figure
//! 3.
//!
//! A constant factor `exp(r)` is kept in the exponent, so the polynomials have rational coefficients. Irrational
//! denominators, which come from normalising, are kept once for the whole sum. Terms with different exponents are
//! linearly independent, so a function is 0 only if it has no terms.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use super::rational_polynomial::RationalPolynomial;
use super::{LinearForm, Variable};
use crate::number::{Denominator, Exact, ExpSum, Rational, forward_operators};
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
    /// The summands `polynomial * exp(exponent)`. In the normal form, the exponents ascend strictly and no polynomial
    /// is 0.
    pub(super) blocks: Vec<(LinearForm, RationalPolynomial)>,
    /// The constant by which the whole sum is divided.
    pub(super) denominator: Denominator,
}

/// A term without its constant factor: the rates in its exponent, and the powers of its variables by slot.
pub(crate) type TermShape = (LinearForm, Vec<u32>);

impl Expolynomial {
    /// The function that is its variable.
    pub fn variable(variable: Variable) -> Self {
        Self::linear(&LinearForm::default().with(variable, Rational::ONE))
    }

    pub(crate) fn linear(form: &LinearForm) -> Self {
        Self::block(LinearForm::default(), RationalPolynomial::linear(form))
    }

    pub(crate) fn exponential(exponent: LinearForm) -> Self {
        Self::block(exponent, RationalPolynomial::constant(&Rational::ONE))
    }

    fn block(exponent: LinearForm, polynomial: RationalPolynomial) -> Self {
        Self::from_blocks([(exponent, polynomial)], Denominator::default())
    }

    /// Brings summands in any order into normal form.
    pub(super) fn from_blocks(
        blocks: impl IntoIterator<Item = (LinearForm, RationalPolynomial)>,
        denominator: Denominator,
    ) -> Self {
        let mut blocks: Vec<(LinearForm, RationalPolynomial)> = blocks.into_iter().collect();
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
        let function = Self { blocks, denominator };
        debug_assert!(function.is_canonical(), "an expolynomial is in normal form");
        function
    }

    /// Whether the normal form holds, that of the polynomials included.
    pub(super) fn is_canonical(&self) -> bool {
        self.blocks.is_sorted_by(|a, b| a.0 < b.0)
            && self.blocks.iter().all(|(_, polynomial)| !polynomial.is_zero() && polynomial.is_canonical())
    }

    fn from_sum(sum: &ExpSum, denominator: Denominator) -> Self {
        let blocks = sum
            .terms()
            .map(|(value, exponent)| (LinearForm::constant(exponent.clone()), RationalPolynomial::constant(&value)));
        Self::from_blocks(blocks, denominator)
    }

    /// `exp` of this function.
    ///
    /// # Errors
    /// Unless this function is linear with rational coefficients, as the result is no expolynomial otherwise.
    pub fn exp(&self) -> Result<Self> {
        Ok(Self::exponential(self.to_linear()?))
    }

    pub(super) fn to_linear(&self) -> Result<LinearForm> {
        let term = |form: LinearForm, ((rates, powers), value): (TermShape, Exact)| {
            let slot = powers.iter().position(|power| *power > 0).unwrap_or(0);
            let is_linear = rates == LinearForm::default() && powers.iter().sum::<u32>() <= 1;
            Some(form.with(Variable::in_slot(slot), value.to_rational().filter(|_| is_linear)?))
        };
        let form = self.terms().try_fold(LinearForm::default(), term);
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
        let term = |(exponent, polynomial): &(LinearForm, RationalPolynomial)| {
            let value = polynomial.to_constant().filter(|_| exponent.last_variable() == Variable::ORIGIN)?;
            Some(ExpSum::term(value, exponent.coefficient(Variable::ORIGIN).clone()))
        };
        let terms: Vec<ExpSum> = self.blocks.iter().map(term).collect::<Option<_>>()?;
        Some(Exact::quotient(ExpSum::sum(terms.iter()), self.denominator.clone()))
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

    /// Each term's shape, and the numerator of its coefficient over the common denominator.
    pub(super) fn numerators(&self) -> BTreeMap<TermShape, ExpSum> {
        let slots = self.last_variable().slot() + 1;
        let mut groups: BTreeMap<TermShape, Vec<ExpSum>> = BTreeMap::new();
        for (exponent, polynomial) in &self.blocks {
            let rates = exponent.clone().with(Variable::ORIGIN, Rational::ZERO);
            polynomial.each_term(slots, |powers, value| {
                let term = ExpSum::term(value, exponent.coefficient(Variable::ORIGIN).clone());
                groups.entry((rates.clone(), powers.to_vec())).or_default().push(term);
            });
        }
        groups.into_iter().map(|(shape, terms)| (shape, ExpSum::sum(terms.iter()))).collect()
    }

    /// Each term's shape and coefficient, by ascending rates and then powers.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (TermShape, Exact)> {
        self.numerators()
            .into_iter()
            .map(|(shape, numerator)| (shape, Exact::quotient(numerator, self.denominator.clone())))
    }

    /// Cancels common integer factors in each polynomial. Public methods do so themselves. The others leave it to their
    /// caller, so that a chain of operations pays for it once.
    pub(crate) fn reduced(mut self) -> Self {
        self.blocks.iter_mut().for_each(|(_, polynomial)| polynomial.reduce());
        debug_assert!(self.is_canonical(), "an expolynomial is in normal form");
        self
    }

    /// Whether the two have the same representation. For reduced functions with the same denominator, that is equality.
    pub(super) fn is_identical(&self, other: &Self) -> bool {
        self.blocks == other.blocks && self.denominator == other.denominator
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
        Self::from_blocks(products, self.denominator.times(&other.denominator))
    }

    /// The same function over a multiple of its denominator.
    fn with_denominator(&self, multiple: &Denominator) -> Self {
        let missing = multiple.without(&self.denominator);
        self.times(&Self::from_sum(&missing.expanded(), missing))
    }

    /// `self += other`, without reducing.
    pub(crate) fn accumulate(&mut self, other: &Self) {
        if self.is_zero() {
            return self.clone_from(other);
        }
        if self.denominator != other.denominator && !other.is_zero() {
            let common = self.denominator.lcm(&other.denominator);
            *self = self.with_denominator(&common);
            return self.accumulate(&other.with_denominator(&common));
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

    /// Renames the variables. `rename` must be injective on those that occur.
    pub(crate) fn renamed(self, rename: &impl Fn(Variable) -> Variable) -> Self {
        let blocks = self
            .blocks
            .into_iter()
            .map(|(exponent, polynomial)| (exponent.renamed(rename), polynomial.renamed(rename)));
        Self::from_blocks(blocks, self.denominator)
    }
}

impl From<Exact> for Expolynomial {
    fn from(value: Exact) -> Self {
        let (numerator, denominator) = value.parts();
        Self::from_sum(numerator, denominator.clone())
    }
}

impl From<Rational> for Expolynomial {
    fn from(value: Rational) -> Self {
        Self::block(LinearForm::default(), RationalPolynomial::constant(&value))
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
