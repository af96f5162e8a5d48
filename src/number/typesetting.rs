//! Formulas for LaTeX and Mathematica, and reading back what was written for SymPy.

use super::{Formula, Notation, Rational};

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

/// Defines methods that write what a method of the type gives, for SymPy, LaTeX and Mathematica.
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

pub(super) fn latex_symbol(name: &str) -> String {
    let word = |word: &str| match word {
        _ if GREEK.split(' ').any(|letter| letter == word) => Some(format!("\\{word}")),
        _ if word.is_empty() || !word.chars().all(|c| c.is_ascii_alphanumeric()) => None,
        _ if word.len() == 1 || word.chars().all(|c| c.is_ascii_digit()) => Some(word.to_owned()),
        _ => Some(format!("\\mathit{{{word}}}")),
    };
    let indexed =
        || name.split_once('_').and_then(|(base, index)| Some(format!("{}_{{{}}}", word(base)?, word(index)?)));
    word(name).or_else(indexed).unwrap_or_else(|| Formula::latex_text(name))
}

/// Built-in names begin with a capital, and `_` makes a pattern. `$` is a letter there, and in none of our names.
pub(super) fn mathematica_symbol(name: &str) -> String {
    let letter = |c: char| match c {
        '_' => "$".to_owned(),
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ => format!("$u{:x}$", u32::from(c)),
    };
    let text: String = name.chars().map(letter).collect();
    if text.starts_with(|c: char| c.is_ascii_lowercase()) { text } else { format!("v$${text}") }
}

impl Formula {
    /// Any text within a formula, in characters that every LaTeX knows.
    pub(crate) fn latex_text(text: &str) -> String {
        let character = |c: char| match c {
            '_' | '{' | '}' | '#' | '$' | '%' | '&' => format!("\\{c}"),
            '\\' | '^' | '~' | '<' | '>' | '|' | '"' => format!("\\texttt{{\\char{}}}", u32::from(c)),
            ' '..='~' => c.to_string(),
            _ => format!("U+{:04X}", u32::from(c)),
        };
        format!("\\text{{{}}}", text.chars().map(character).collect::<String>())
    }

    pub(super) fn latex_product(coefficient: &Rational, above: &[Self], below: &[Self]) -> String {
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

    /// The formula that [`Notation::Sympy`] wrote like this.
    pub(crate) fn from_sympy(mut text: &str) -> Option<Self> {
        read_sum(&mut text).filter(|formula| text.is_empty() && !matches!(formula, Self::Symbol(name) if name == "nan"))
    }
}

fn take(text: &mut &str, token: &str) -> bool {
    text.strip_prefix(token).map(|rest| *text = rest).is_some()
}

fn read_word<'a>(text: &mut &'a str) -> &'a str {
    let word;
    (word, *text) = text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()));
    word
}

fn read_sum(text: &mut &str) -> Option<Formula> {
    let (mut terms, mut is_negative) = (Vec::new(), take(text, "-"));
    loop {
        let mut term = Formula::product(if is_negative { -1 } else { 1 }.into(), [read_factor(text)?]);
        while text.starts_with(['*', '/']) {
            term = match (take(text, "*") || !take(text, "/"), read_factor(text)?) {
                (true, factor) => Formula::product(Rational::ONE, [term, factor]),
                (false, Formula::Product { coefficient, above, below }) => Formula::product(
                    coefficient.reciprocal(),
                    [term, Formula::Product { coefficient: Rational::ONE, above: below, below: above }],
                ),
                (false, factor) => Formula::quotient(Rational::ONE, term, vec![factor]),
            };
        }
        terms.push(term);
        is_negative = take(text, " - ");
        if !is_negative && !take(text, " + ") {
            return Some(Formula::sum(terms));
        }
    }
}

fn read_factor(text: &mut &str) -> Option<Formula> {
    let bracketed = |text: &mut &str| read_sum(text).filter(|_| take(text, ")"));
    let base = if take(text, "(") {
        bracketed(text)?
    } else if take(text, "exp(") {
        Formula::exp(bracketed(text)?)
    } else if take(text, "Symbol('") {
        let name;
        (name, *text) = text.split_once("')")?;
        Formula::Symbol(name.to_owned())
    } else {
        match read_word(text) {
            "" => return None,
            "lamda" => Formula::Symbol("lambda".to_owned()),
            word if word.starts_with(char::is_numeric) => Formula::number(word.parse().ok()?),
            word => Formula::Symbol(word.to_owned()),
        }
    };
    Some(if take(text, "**") { Formula::power(base, read_word(text).parse().ok()?) } else { base })
}
