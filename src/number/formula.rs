//! The expression tree of a closed form. Every exact type converts to it, and `rendering.rs` writes it in each
//! notation.
//!
//! The constructors flatten sums and products, so a tree is only as deep as its brackets are nested, however many terms
//! it has. Cloning, writing and dropping it may therefore recurse.

use super::Rational;

/// An expression tree. A rational number is a product without factors.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Symbol(String),
    /// A rounded number, such as `1.5e-7`.
    Decimal(String),
    Sum(Vec<Formula>),
    /// `coefficient * above / below`.
    Product {
        coefficient: Rational,
        above: Vec<Formula>,
        below: Vec<Formula>,
    },
    Power(Box<Formula>, u32),
    Exp(Box<Formula>),
    /// `sqrt`, `cos` or `sin`.
    Function(&'static str, Box<Formula>),
}

impl Formula {
    pub(crate) fn number(value: Rational) -> Self {
        Self::Product { coefficient: value, above: Vec::new(), below: Vec::new() }
    }

    fn as_number(&self) -> Option<&Rational> {
        match self {
            Self::Product { coefficient, above, below } if above.is_empty() && below.is_empty() => Some(coefficient),
            _ => None,
        }
    }

    /// The sum, with inner sums flattened and zeros dropped.
    pub(crate) fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for term in terms {
            match term {
                Self::Sum(inner) => flat.extend(inner),
                _ if term.as_number().is_some_and(Rational::is_zero) => {}
                _ => flat.push(term),
            }
        }
        match flat.len() {
            0 => Self::number(Rational::ZERO),
            1 => flat.remove(0),
            _ => Self::Sum(flat),
        }
    }

    /// `coefficient` times the factors, with inner products flattened.
    pub(crate) fn product(mut coefficient: Rational, factors: impl IntoIterator<Item = Self>) -> Self {
        let (mut above, mut below) = (Vec::new(), Vec::new());
        for factor in factors {
            match factor {
                Self::Product { coefficient: own, above: top, below: bottom } => {
                    coefficient = coefficient * own;
                    above.extend(top);
                    below.extend(bottom);
                }
                _ => above.push(factor),
            }
        }
        if coefficient.is_zero() {
            return Self::number(coefficient);
        }
        // -(a - b) reads better as b - a.
        if let (true, Some(Self::Sum(terms))) = (coefficient.is_negative(), above.first_mut())
            && let Some(lead) = terms.iter().position(Self::is_negative)
        {
            terms[..=lead].rotate_right(1);
            *terms = terms.drain(..).map(|term| Self::product((-1).into(), [term])).collect();
            coefficient = -coefficient;
        }
        if coefficient.is_one() && above.len() == 1 && below.is_empty() {
            return above.remove(0);
        }
        Self::Product { coefficient, above, below }
    }

    /// `coefficient * numerator / product(below)`.
    pub(crate) fn quotient(coefficient: Rational, numerator: Self, below: Vec<Self>) -> Self {
        Self::product(coefficient, [numerator, Self::Product { coefficient: Rational::ONE, above: Vec::new(), below }])
    }

    pub(crate) fn power(base: Self, exponent: u32) -> Self {
        match exponent {
            0 => Self::number(Rational::ONE),
            1 => base,
            _ => Self::Power(Box::new(base), exponent),
        }
    }

    pub(crate) fn exp(exponent: Self) -> Self {
        if exponent.as_number().is_some_and(Rational::is_zero) {
            return Self::number(Rational::ONE);
        }
        Self::Exp(Box::new(exponent))
    }

    /// The operands, in the order in which they are written.
    pub(crate) fn parts_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Symbol(_) | Self::Decimal(_) => Vec::new(),
            Self::Sum(terms) => terms.iter_mut().collect(),
            Self::Product { above, below, .. } => above.iter_mut().chain(below).collect(),
            Self::Power(inner, _) | Self::Exp(inner) | Self::Function(_, inner) => vec![inner],
        }
    }

    pub(crate) fn is_negative(&self) -> bool {
        matches!(self, Self::Product { coefficient, .. } if coefficient.is_negative())
    }
}
