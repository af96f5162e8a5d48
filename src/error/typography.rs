//! Recognises habits of typing from other languages and from word processors, so that an error can name them.

use unicode_normalization::UnicodeNormalization;

pub(crate) const COMMENTS: &str = "a comment starts with `#` and runs to the end of its line";

/// What to write in place of a typographic character.
pub(crate) fn advice(character: char) -> Option<String> {
    let plain = || character.nfkc().collect::<String>().replace('⁄', "/");
    Some(match character {
        '‘'..='‟' | '«' | '»' | '‹' | '›' | '′' | '″' => {
            format!("`{character}` is a typographic quotation mark; names are written without quotes")
        }
        '¹' | '²' | '³' | '⁰' | '⁴'..='⁹' => {
            format!("`{character}` is a superscript; a power is written `^{}`", plain())
        }
        '⁻' => "`⁻` is a superscript; a negative power is written like `10^-3`".to_owned(),
        '¼'..='¾' | '⅐'..='⅞' => format!("`{character}` is a fraction in one character; write `{}`", plain()),
        '！'..='～' => format!("`{character}` is a full-width sign; write `{}`", plain()),
        _ => return None,
    })
}

/// Whether a comma stands between digits at this position, and not in the brackets after a word, as in `on[1,3]`.
pub(crate) fn may_be_decimal_comma(text: &str, position: usize) -> bool {
    let around = position.checked_sub(1).and_then(|before| text.as_bytes().get(before..position + 2));
    if !matches!(around, Some([b'0'..=b'9', b',', b'0'..=b'9'])) {
        return false;
    }
    let mut depth = 0;
    let opens = |(_, character): &(usize, char)| {
        depth += i32::from(matches!(character, ')' | ']')) - i32::from(matches!(character, '(' | '['));
        depth < 0
    };
    let bracket = text[..position].char_indices().rev().take(NEAR).find(opens);
    !bracket.is_some_and(|(at, bracket)| {
        bracket == '[' && text[..at].trim_end().ends_with(|last: char| last.is_alphanumeric() || last == '_')
    })
}

/// How many characters back the bracket of a comma is looked for, so that a long list is not read for each entry.
const NEAR: usize = 200;

/// Whether the line starts with `%`, or has only prose from a `%` up to this position.
pub(crate) fn follows_percent_sign(text: &str, position: usize) -> bool {
    let end = position + usize::from(text[position..].starts_with('%'));
    let line = text[..end].rsplit('\n').next().unwrap_or_default();
    let is_prose = |rest: &str| rest.chars().all(|own| own.is_alphabetic() || own.is_whitespace());
    line.trim_start().starts_with('%') || line.rsplit_once('%').is_some_and(|(_, rest)| is_prose(rest))
}

/// The note for two numbers that may have been meant as one.
pub(crate) fn decimal_comma_note(whole: &str, fraction: &str) -> String {
    format!("`{whole},{fraction}` is read as separate numbers; if the comma is a decimal one, write a point instead")
}

/// The name with the Greek letter mu for the micro sign, which looks the same.
pub(crate) fn with_greek_mu(name: &str) -> String {
    name.replace('µ', "μ")
}
