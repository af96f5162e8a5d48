//! Polynomials with integer coefficients in the recursive dense representation: a polynomial in its last variable,
//! whose coefficients are polynomials in the earlier ones.
//!
//! With one variable that is a plain array. Sums and products need no sorting, and nothing limits the degree. The
//! operations recurse once for each variable that occurs, whatever the degree and the number of terms.

use std::borrow::Cow;
use std::slice;

use super::Variable;
use crate::number::Integer;

/// A polynomial in normal form, so that equality and hashing are structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum IntegerPolynomial {
    Constant(Integer),
    /// The coefficients of the ascending powers of a variable. There are at least two, the last is not 0, and all are
    /// in earlier variables only.
    Powers(Variable, Vec<IntegerPolynomial>),
}

impl IntegerPolynomial {
    pub(super) const ZERO: IntegerPolynomial = IntegerPolynomial::Constant(Integer::ZERO);

    #[inline]
    pub(super) fn is_zero(&self) -> bool {
        matches!(self, Self::Constant(value) if value.is_zero())
    }

    /// The main variable, or the origin for a constant.
    #[inline]
    pub(super) fn last_variable(&self) -> Variable {
        match self {
            Self::Constant(_) => Variable::ORIGIN,
            Self::Powers(variable, _) => *variable,
        }
    }

    /// Whether the normal form holds at every level.
    pub(super) fn is_canonical(&self) -> bool {
        let Self::Powers(variable, coefficients) = self else { return true };
        matches!(&coefficients[..], [_, .., leading] if !leading.is_zero())
            && coefficients.iter().all(|inner| inner.last_variable() < *variable && inner.is_canonical())
    }

    /// `sum(coefficients[k] * variable^k)`. The coefficients may be in any other variables.
    pub(super) fn join(variable: Variable, mut coefficients: Vec<Self>) -> Self {
        if coefficients.iter().all(|coefficient| coefficient.last_variable() < variable) {
            while coefficients.last().is_some_and(Self::is_zero) {
                coefficients.pop();
            }
            return match coefficients.len() {
                0 | 1 => coefficients.pop().unwrap_or(Self::ZERO),
                _ => Self::Powers(variable, coefficients),
            };
        }
        let mut sum = Self::ZERO;
        for (degree, coefficient) in coefficients.iter().enumerate() {
            let mut power = vec![Self::ZERO; degree];
            power.push(Self::Constant(Integer::ONE));
            sum.add_product(coefficient, &Self::join(variable, power));
        }
        sum
    }

    /// The coefficient of each power of `variable`: the inverse of [`IntegerPolynomial::join`].
    pub(super) fn split(&self, variable: Variable) -> Cow<'_, [Self]> {
        match self {
            Self::Powers(own, coefficients) if *own > variable => {
                let mut rows: Vec<Vec<Self>> = Vec::new();
                for (outer, coefficient) in coefficients.iter().enumerate() {
                    for (inner, part) in coefficient.split(variable).into_owned().into_iter().enumerate() {
                        if rows.len() <= inner {
                            rows.push(Vec::with_capacity(coefficients.len()));
                        }
                        rows[inner].resize(outer, Self::ZERO);
                        rows[inner].push(part);
                    }
                }
                rows.into_iter().map(|row| Self::join(*own, row)).collect()
            }
            _ => self.coefficients(variable).into(),
        }
    }

    /// As [`IntegerPolynomial::split`], where `variable` is the main variable or a later one, so that nothing is
    /// copied.
    #[inline]
    fn coefficients(&self, variable: Variable) -> &[Self] {
        match self {
            Self::Powers(own, coefficients) if *own == variable => coefficients,
            _ => slice::from_ref(self),
        }
    }

    /// `self += a * b`.
    #[inline]
    pub(super) fn add_product(&mut self, a: &Self, b: &Self) {
        match (&mut *self, a, b) {
            _ if a.is_zero() || b.is_zero() => {}
            (Self::Constant(sum), Self::Constant(a), Self::Constant(b)) if b.is_one() => *sum += a,
            (Self::Constant(sum), Self::Constant(a), Self::Constant(b)) if sum.is_zero() => *sum = a * b,
            (Self::Constant(sum), Self::Constant(a), Self::Constant(b)) => *sum += a * b,
            _ => self.add_product_of_powers(a, b),
        }
    }

    /// `self += a * b` by the schoolbook method, where not all three are constants.
    fn add_product_of_powers(&mut self, a: &Self, b: &Self) {
        let variable = a.last_variable().max(b.last_variable());
        if let Self::Powers(own, coefficients) = self
            && *own > variable
        {
            return coefficients[0].add_product(a, b);
        }
        let (left, right) = (a.coefficients(variable), b.coefficients(variable));
        let length = left.len() + right.len() - 1;
        let mut sums = match std::mem::replace(self, Self::ZERO) {
            Self::Powers(own, coefficients) if own == variable => coefficients,
            lower => {
                let mut sums = Vec::with_capacity(length);
                sums.push(lower);
                sums
            }
        };
        if sums.len() < length {
            sums.resize_with(length, || Self::ZERO);
        }
        for (shift, factor) in right.iter().enumerate().filter(|(_, factor)| !factor.is_zero()) {
            sums[shift..].iter_mut().zip(left).for_each(|(sum, term)| sum.add_product(term, factor));
        }
        *self = if sums.last().is_some_and(Self::is_zero) {
            Self::join(variable, sums)
        } else {
            Self::Powers(variable, sums)
        };
    }

    /// Applies `change` to each coefficient other than 0. It must not make one 0, which would break the normal form.
    #[inline]
    pub(super) fn update(&mut self, change: &impl Fn(&mut Integer)) {
        match self {
            Self::Constant(value) if value.is_zero() => {}
            Self::Constant(value) => change(value),
            Self::Powers(_, coefficients) => coefficients.iter_mut().for_each(|inner| inner.update(change)),
        }
    }

    pub(super) fn scale(&mut self, factor: &Integer) {
        if factor.is_zero() {
            *self = Self::ZERO;
        } else if !factor.is_one() {
            self.update(&|value| *value *= factor);
        }
    }

    /// Whether `visit` holds for all coefficients other than 0. It starts at the highest power and stops at the first
    /// failure.
    pub(super) fn all(&self, visit: &mut impl FnMut(&Integer) -> bool) -> bool {
        match self {
            Self::Constant(value) => value.is_zero() || visit(value),
            Self::Powers(_, coefficients) => coefficients.iter().rev().all(|inner| inner.all(visit)),
        }
    }

    /// Visits each term that is not 0, with `powers[slot]` set to the power of each variable.
    pub(super) fn each_term(&self, powers: &mut [u32], visit: &mut impl FnMut(&[u32], &Integer)) {
        match self {
            Self::Constant(value) if value.is_zero() => {}
            Self::Constant(value) => visit(powers, value),
            Self::Powers(variable, coefficients) => {
                for (power, inner) in coefficients.iter().enumerate().rev() {
                    powers[variable.slot()] = power as u32;
                    inner.each_term(powers, visit);
                }
            }
        }
    }

    pub(super) fn renamed(self, rename: &impl Fn(Variable) -> Variable) -> Self {
        match self {
            Self::Constant(_) => self,
            Self::Powers(variable, coefficients) => {
                Self::join(rename(variable), coefficients.into_iter().map(|inner| inner.renamed(rename)).collect())
            }
        }
    }
}
