//! Splits a text into words, numbers and symbols.

use std::ops::Range;
use std::sync::Arc;

use unicode_normalization::char::is_combining_mark;

use crate::error::{Source, Span, typography};
use crate::number::{LiteralLimits, Rational};
use crate::{Error, Result};

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 26] = [
    "..", "->", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "=", "!", "|", "+", "-", "*", "/", "%", "^", "(", ")",
    "[", "]", ",", ":", "~",
];
/// Those of other tools, which are tried first.
const FOREIGN_SYMBOLS: [&str; 13] = ["<->", "++", "--", "@", "<>", "/=", "&&", "&", "#", "{", "}", ";", "?"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Language {
    Stpn,
    /// The expressions of other tools, in which `#` stands before a place.
    Foreign,
    /// Also `++` and `--`, which elsewhere are two signs each.
    Coloured,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum TokenKind {
    Word,
    Number(Rational),
    Symbol,
    /// Any name in brackets, as in PIPE's `#(idle cpu)`.
    Bracketed,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: TokenKind,
    pub(super) range: Range<usize>,
}

pub(super) fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || is_combining_mark(c)
}

pub(super) fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// The tokens, of which the last is [`TokenKind::End`].
pub(super) fn tokenize(source: &Arc<Source>, language: Language, limits: LiteralLimits) -> Result<Vec<Token>> {
    let text = source.text.as_str();
    let is_known = |symbol: &&str| match language {
        Language::Stpn => false,
        Language::Foreign => !["++", "--"].contains(symbol),
        Language::Coloured => true,
    };
    let foreign: Vec<&str> = FOREIGN_SYMBOLS.into_iter().filter(is_known).collect();
    let mut tokens: Vec<Token> = Vec::new();
    let mut position = 0;
    while let Some(first) = text[position..].chars().next() {
        let rest = &text[position..];
        let length_while = |keep: fn(char) -> bool| rest.find(|c| !keep(c)).unwrap_or(rest.len());
        let locate = |length: usize| move |error: Error| error.at(&Span::new(source, position..position + length));
        let counts_tokens = || tokens.last().is_some_and(|last| ["#", "cap"].contains(&&text[last.range.clone()]));
        let (kind, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if first == '#' && language == Language::Stpn {
            (None, length_while(|c| c != '\n'))
        } else if language == Language::Stpn && (rest.starts_with("//") || rest.starts_with("/*")) {
            let error = Error::invalid(format!("`{}` starts no comment", &rest[..2])).with_help(typography::COMMENTS);
            return Err(locate(2)(error));
        } else if first == '(' && language != Language::Stpn && counts_tokens() {
            let length =
                bracket_length(rest).ok_or_else(|| locate(1)(Error::invalid("this bracket is never closed")))?;
            (Some(TokenKind::Bracketed), length)
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            let length = number_length(rest);
            (Some(TokenKind::Number(limits.decimal(&rest[..length]).map_err(locate(length))?)), length)
        } else if starts_word(first) {
            (Some(TokenKind::Word), length_while(is_word_character))
        } else if let Some(symbol) = foreign.iter().chain(&SYMBOLS).find(|symbol| rest.starts_with(**symbol)) {
            (Some(TokenKind::Symbol), symbol.len())
        } else {
            return Err(locate(first.len_utf8())(stray(first)));
        };
        tokens.extend(kind.map(|kind| Token { kind, range: position..position + length }));
        position += length;
    }
    let end = tokens.last().map_or(0, |last| last.range.end);
    tokens.push(Token { kind: TokenKind::End, range: end..end });
    Ok(tokens)
}

fn bracket_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let closes = |byte: u8| {
        depth += isize::from(byte == b'(') - isize::from(byte == b')');
        depth == 0
    };
    Some(text.bytes().position(closes)? + 1)
}

/// A number ends before the `..` of a range.
fn number_length(text: &str) -> usize {
    let digits = |text: &str| {
        let length = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        text[..length].find("..").unwrap_or(length)
    };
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
    if let Some(help) = typography::advice(character) {
        return error.with_help(help);
    }
    match character {
        ';' => error.with_help("statements need no `;`: each starts with its keyword"),
        '&' => error.with_help("write `and` or `&&`"),
        '{' | '}' => error.with_help("brackets are `(` and `)`"),
        '"' | '\'' => error.with_help("names are written without quotes"),
        _ if !character.is_ascii() => {
            error.with_help("if it should be a letter, name the file's code page with `ReadOptions::encoding`")
        }
        _ => error,
    }
}
