//! Splits a text into words, numbers and symbols.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Source, Span};
use crate::number::Rational;
use crate::{Error, Result};

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 25] = [
    "->", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "=", "!", "|", "+", "-", "*", "/", "%", "^", "(", ")", "[",
    "]", ",", ":", "~",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Word,
    Number(Rational),
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) range: Range<usize>,
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The tokens, of which the last is [`Kind::End`].
pub(super) fn tokenize(source: &Arc<Source>) -> Result<Vec<Token>> {
    let text = source.text.as_str();
    let mut tokens: Vec<Token> = Vec::new();
    let mut position = 0;
    while let Some(first) = text[position..].chars().next() {
        let rest = &text[position..];
        let length_while = |keep: fn(char) -> bool| rest.find(|c| !keep(c)).unwrap_or(rest.len());
        let locate = |length: usize| move |error: Error| error.at(&Span::new(source, position..position + length));
        let (kind, length) = if first.is_whitespace() || first == '\u{feff}' {
            (None, first.len_utf8())
        } else if first == '#' {
            (None, length_while(|c| c != '\n' && c != '\r'))
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            let length = number_length(rest);
            (Some(Kind::Number(rest[..length].parse().map_err(locate(length))?)), length)
        } else if first.is_alphabetic() || first == '_' {
            (Some(Kind::Word), length_while(is_word_character))
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Some(Kind::Symbol(symbol)), symbol.len())
        } else {
            return Err(locate(first.len_utf8())(stray(first)));
        };
        tokens.extend(kind.map(|kind| Token { kind, range: position..position + length }));
        position += length;
    }
    let end = tokens.last().map_or(0, |last| last.range.end);
    tokens.push(Token { kind: Kind::End, range: end..end });
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let mantissa = digits(text);
    let exponent = text[mantissa..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    match exponent.filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
        Some(rest) => text.len() - rest.len() + digits(rest),
        None => mantissa,
    }
}

fn stray(character: char) -> Error {
    let error =
        Error::invalid(format!("unexpected character `{}` (U+{:04X})", character.escape_debug(), u32::from(character)));
    match character {
        ';' => error.with_help("statements need no `;`: each starts with its keyword"),
        '&' => error.with_help("write `and` or `&&`"),
        '{' | '}' => error.with_help("brackets are `(` and `)`"),
        _ => error,
    }
}
