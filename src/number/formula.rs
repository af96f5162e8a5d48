//! The shape of a closed form, between the value that it stands for and the text that it prints as.

use std::borrow::Cow;

use super::Rational;
use super::typesetting::{latex_symbol, mathematica_symbol};

/// Python's parser recurses once for each term of a sum, so long sums are bracketed in runs of this length.
const SYMPY_RUN: usize = 200;

/// The names that `sympify` would read as something other than a symbol.
const SYMPY_NAMES: &str = include_str!("sympy_names.txt");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// The syntax of the model language.
    Plain,
    Sympy,
    Latex,
    Mathematica,
}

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
    Call(&'static str, Box<Formula>),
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
        Self::Call("exp", Box::new(exponent))
    }

    fn is_negative(&self) -> bool {
        matches!(self, Self::Product { coefficient, .. } if coefficient.is_negative())
    }

    pub(crate) fn render(&self, notation: Notation) -> String {
        match self {
            Self::Symbol(name) if notation == Notation::Sympy => sympy_symbol(name).into_owned(),
            Self::Symbol(name) if notation == Notation::Latex => latex_symbol(name),
            Self::Symbol(name) if notation == Notation::Mathematica => mathematica_symbol(name),
            Self::Symbol(name) => name.clone(),
            Self::Decimal(text) => match (text.split_once('e'), notation) {
                (Some((digits, power)), Notation::Latex) => format!("{digits} \\cdot 10^{{{power}}}"),
                (Some((digits, power)), Notation::Mathematica) => format!("{digits}*^{power}"),
                _ => text.clone(),
            },
            Self::Product { coefficient, above, below } if notation == Notation::Latex => {
                Self::latex_product(coefficient, above, below)
            }
            Self::Power(base, exponent) if notation == Notation::Latex => {
                format!("{{{}}}^{{{exponent}}}", base.render_factor(notation))
            }
            Self::Call(_, argument) if notation == Notation::Latex => format!("e^{{{}}}", argument.render(notation)),
            Self::Call(_, argument) if notation == Notation::Mathematica => {
                format!("Exp[{}]", argument.render(notation))
            }
            Self::Sum(terms) => render_sum(terms, notation),
            Self::Product { coefficient, above, below } => {
                let side = |whole: String, factors: &[Self]| -> Vec<String> {
                    let factors = factors.iter().map(|factor| factor.render_factor(notation));
                    Some(whole).filter(|whole| whole != "1").into_iter().chain(factors).collect()
                };
                let top = side(coefficient.abs().numerator().to_string(), above);
                let bottom = side(coefficient.denominator().to_string(), below);
                let sign = if coefficient.is_negative() { "-" } else { "" };
                let top = if top.is_empty() { "1".to_owned() } else { top.join("*") };
                match &bottom[..] {
                    [] => format!("{sign}{top}"),
                    [single] => format!("{sign}{top}/{single}"),
                    _ => format!("{sign}{top}/({})", bottom.join("*")),
                }
            }
            Self::Power(base, exponent) => {
                let operator = if notation == Notation::Sympy { "**" } else { "^" };
                format!("{}{operator}{exponent}", base.render_factor(notation))
            }
            Self::Call(function, argument) => format!("{function}({})", argument.render(notation)),
        }
    }

    pub(super) fn render_factor(&self, notation: Notation) -> String {
        match self {
            Self::Sum(_) | Self::Product { .. } if notation == Notation::Latex => {
                format!("\\left({}\\right)", self.render(notation))
            }
            Self::Sum(_) | Self::Product { .. } => format!("({})", self.render(notation)),
            _ => self.render(notation),
        }
    }
}

fn render_sum(terms: &[Formula], notation: Notation) -> String {
    if notation == Notation::Sympy && terms.len() > SYMPY_RUN {
        let runs = terms.chunks(SYMPY_RUN.max(terms.len().div_ceil(SYMPY_RUN)));
        return runs.map(|run| format!("({})", render_sum(run, notation))).collect::<Vec<_>>().join(" + ");
    }
    let mut text = String::new();
    for term in terms {
        let own = term.render(notation);
        match own.strip_prefix('-') {
            _ if text.is_empty() => text = own,
            Some(magnitude) => text.extend([" - ", magnitude]),
            None => text.extend([" + ", &own]),
        }
    }
    text
}

fn sympy_symbol(name: &str) -> Cow<'_, str> {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') && !name.starts_with(char::is_numeric);
    if name == "lambda" {
        "lamda".into()
    } else if is_word && !SYMPY_NAMES.split_ascii_whitespace().any(|taken| taken == name) {
        name.into()
    } else {
        format!("Symbol('{}')", name.replace('\\', "\\\\").replace('\'', "\\'")).into()
    }
}
