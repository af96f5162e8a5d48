//! Writes a [`Formula`] in the model language, or for SymPy, LaTeX or Mathematica.

use super::symbols::{latex_symbol, latex_text, mathematica_symbol, sympy_symbol};
use super::{Formula, Rational};

/// Python's parser recurses once for each term of a sum, so long sums are bracketed in runs of this length.
const SYMPY_RUN: usize = 200;

/// The language in which a formula is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// The syntax of the model language.
    Plain,
    Sympy,
    Latex,
    Mathematica,
}

/// Defines `to_sympy`, `to_latex` and `to_mathematica` for a type, from its method `$source`, which returns a formula
/// or cases. With `@typeset`, it defines only the last two.
macro_rules! exporters {
    (@typeset $type:ty, $source:ident $(, $variable:ident)?) => {
        $crate::number::exporters!(@one $type, $source, to_latex Latex "LaTeX's math mode" $(, $variable)?);
        $crate::number::exporters!(@one $type, $source, to_mathematica Mathematica "Mathematica" $(, $variable)?);
    };
    (@one $type:ty, $source:ident, $method:ident $notation:ident $reader:literal $(, $variable:ident)?) => {
        impl $type {
            #[doc = concat!("As text for ", $reader, ".")]
            pub fn $method(&self $(, $variable: &str)?) -> String {
                self.$source($($variable)?).render($crate::number::Notation::$notation)
            }
        }
    };
    ($type:ty, $source:ident $(, $variable:ident)?) => {
        $crate::number::exporters!(@one $type, $source, to_sympy Sympy "SymPy's `sympify`" $(, $variable)?);
        $crate::number::exporters!(@typeset $type, $source $(, $variable)?);
    };
}
pub(crate) use exporters;

impl Formula {
    pub(crate) fn render(&self, notation: Notation) -> String {
        match self {
            Self::Symbol(name) => match notation {
                Notation::Plain => name.clone(),
                Notation::Sympy => sympy_symbol(name).into_owned(),
                Notation::Latex => latex_symbol(name),
                Notation::Mathematica => mathematica_symbol(name),
            },
            Self::Decimal(text) => match (text.split_once('e'), notation) {
                (Some((digits, power)), Notation::Latex) => format!("{digits} \\cdot 10^{{{power}}}"),
                (Some((digits, power)), Notation::Mathematica) => format!("{digits}*^{power}"),
                _ => text.clone(),
            },
            Self::Sum(terms) => render_sum(terms, notation),
            Self::Product { coefficient, above, below } => match notation {
                Notation::Latex => Self::latex_product(coefficient, above, below),
                _ => Self::inline_product(coefficient, above, below, notation),
            },
            Self::Power(base, exponent) => {
                let base = base.render_factor(notation);
                match notation {
                    Notation::Latex => format!("{{{base}}}^{{{exponent}}}"),
                    Notation::Sympy => format!("{base}**{exponent}"),
                    Notation::Plain | Notation::Mathematica => format!("{base}^{exponent}"),
                }
            }
            Self::Exp(argument) => {
                let argument = argument.render(notation);
                match notation {
                    Notation::Latex => format!("e^{{{argument}}}"),
                    Notation::Mathematica => format!("Exp[{argument}]"),
                    Notation::Plain | Notation::Sympy => format!("exp({argument})"),
                }
            }
            Self::Function(name, argument) => {
                let argument = argument.render(notation);
                match notation {
                    Notation::Latex if *name == "sqrt" => format!("\\sqrt{{{argument}}}"),
                    Notation::Latex => format!("\\{name}\\left({argument}\\right)"),
                    Notation::Mathematica => format!("{}{}[{argument}]", name[..1].to_uppercase(), &name[1..]),
                    Notation::Plain | Notation::Sympy => format!("{name}({argument})"),
                }
            }
        }
    }

    /// The number of characters in the model language.
    pub(crate) fn length(&self) -> usize {
        self.render(Notation::Plain).len()
    }

    /// The shorter of two ways to write one thing, or this one if they are equally long.
    pub(crate) fn or_shorter(self, other: Option<Self>) -> Self {
        other.filter(|other| other.length() < self.length()).unwrap_or(self)
    }

    /// Arbitrary text for LaTeX's math mode.
    pub(crate) fn latex_text(text: &str) -> String {
        latex_text(text)
    }

    /// The text as an operand of a product or a power, in brackets where it needs them.
    fn render_factor(&self, notation: Notation) -> String {
        let text = self.render(notation);
        match self {
            Self::Sum(_) | Self::Product { .. } if notation == Notation::Latex => format!("\\left({text}\\right)"),
            Self::Sum(_) | Self::Product { .. } => format!("({text})"),
            _ => text,
        }
    }

    /// A product written with `*` and `/`.
    fn inline_product(coefficient: &Rational, above: &[Self], below: &[Self], notation: Notation) -> String {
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

    /// A product written with `\frac` if it has a denominator.
    fn latex_product(coefficient: &Rational, above: &[Self], below: &[Self]) -> String {
        let is_fraction = !coefficient.is_integer() || !below.is_empty();
        let side = |whole: String, factors: &[Self]| match (whole.as_str(), factors) {
            (_, []) => whole,
            ("1", [alone]) if is_fraction => alone.render(Notation::Latex),
            _ => Some(whole)
                .filter(|whole| whole != "1")
                .into_iter()
                .chain(factors.iter().map(|factor| factor.render_factor(Notation::Latex)))
                .collect::<Vec<_>>()
                .join(" \\, "),
        };
        let (top, sign) =
            (side(coefficient.abs().numerator().to_string(), above), if coefficient.is_negative() { "-" } else { "" });
        if is_fraction {
            format!("{sign}\\frac{{{top}}}{{{}}}", side(coefficient.denominator().to_string(), below))
        } else {
            format!("{sign}{top}")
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
