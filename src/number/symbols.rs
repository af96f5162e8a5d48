//! The names of variables and parameters, spelled so that SymPy, LaTeX and Mathematica read each as a plain symbol.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// The names that `sympify` would read as something other than a symbol.
const SYMPY_NAMES: &str = include_str!("sympy_names.txt");

/// The letters for which LaTeX has a command.
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

/// `lambda` is a keyword of Python, so SymPy spells it `lamda`. Other reserved names are wrapped in `Symbol`.
pub(super) fn sympy_symbol(name: &str) -> Cow<'_, str> {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') && !name.starts_with(char::is_numeric);
    if name == "lambda" {
        "lamda".into()
    } else if is_word && !SYMPY_NAMES.split_ascii_whitespace().any(|taken| taken == name) {
        name.into()
    } else {
        format!("Symbol('{}')", name.replace('\\', "\\\\").replace('\'', "\\'")).into()
    }
}

/// Greek letters become commands, and what follows an underscore becomes a subscript.
pub(super) fn latex_symbol(name: &str) -> String {
    let word = |word: &str| match word {
        _ if GREEK.split(' ').any(|letter| letter == word) => Some(format!("\\{word}")),
        _ if word.chars().count() == 1 && !word.is_ascii() => {
            word.chars().find_map(greek_command).map(|own| format!("\\{own}"))
        }
        _ if word.is_empty() || !word.chars().all(|c| c.is_ascii_alphanumeric()) => None,
        _ if word.len() == 1 || word.chars().all(|c| c.is_ascii_digit()) => Some(word.to_owned()),
        _ => Some(format!("\\mathit{{{word}}}")),
    };
    let indexed =
        || name.split_once('_').and_then(|(base, index)| Some(format!("{}_{{{}}}", word(base)?, word(index)?)));
    word(name).or_else(indexed).unwrap_or_else(|| latex_text(name))
}

/// In Mathematica, built-in names begin with a capital and `_` makes a pattern. `$` is a letter there and occurs in no
/// name of a model, so it serves as the escape character.
pub(super) fn mathematica_symbol(name: &str) -> String {
    let letter = |c: char| match c {
        '_' => "$".to_owned(),
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ => format!("$u{:x}$", u32::from(c)),
    };
    let text: String = name.chars().map(letter).collect();
    if text.starts_with(|c: char| c.is_ascii_lowercase()) { text } else { format!("v$${text}") }
}

fn greek_command(letter: char) -> Option<&'static str> {
    let letter = if letter == 'µ' { 'μ' } else { letter };
    GREEK
        .split(' ')
        .zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ".chars())
        .find(|entry| entry.1 == letter)
        .map(|entry| entry.0)
}

/// Whether pdfLaTeX sets this letter from UTF-8 in its default fonts. Those lack the ogonek, eth and thorn.
fn is_typeset_letter(letter: char) -> bool {
    let parts: Vec<char> = letter.nfd().collect();
    "ßæÆøØœŒłŁı".contains(letter)
        || letter < 'ƀ' && matches!(parts[..], [base, accent] if base.is_ascii_alphabetic() && accent != '\u{328}')
}

/// Arbitrary text for math mode, in characters that need no package.
pub(crate) fn latex_text(text: &str) -> String {
    let character = |c: char| match c {
        '_' | '{' | '}' | '#' | '$' | '%' | '&' => format!("\\{c}"),
        '\\' | '^' | '~' | '<' | '>' | '|' | '"' => format!("\\texttt{{\\char{}}}", u32::from(c)),
        ' '..='~' => c.to_string(),
        _ if is_typeset_letter(c) => c.to_string(),
        _ => greek_command(c)
            .map_or_else(|| format!("U+{:04X}", u32::from(c)), |command| format!("\\ensuremath{{\\{command}}}")),
    };
    format!("\\text{{{}}}", text.chars().map(character).collect::<String>())
}
