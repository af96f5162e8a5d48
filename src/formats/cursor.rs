//! A position in the tokens, and the small steps from which the grammar is made.

use std::sync::Arc;

use super::ReadOptions;
use super::lexer::{Language, Token, TokenKind, is_word_character, starts_word, tokenize};
use super::text::plain;
use crate::error::{Source, Span};
use crate::net::Name;
use crate::{Error, Result};

pub(super) const RESERVED: [&str; 4] = ["and", "or", "not", "inf"];

pub(super) struct Cursor {
    source: Arc<Source>,
    tokens: Vec<Token>,
    pub(super) position: usize,
    depth: usize,
    /// The deepest nesting allowed. Parsing and evaluation recurse once for each level, so it bounds the stack.
    pub(super) max_depth: usize,
}

impl Cursor {
    /// Reads the whole text with one rule of a grammar. Errors cite the text as `origin`.
    pub(super) fn read<T>(
        origin: &str,
        text: &str,
        language: Language,
        options: &ReadOptions,
        rule: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let source = Arc::new(Source { name: origin.to_owned(), text: plain(text) });
        let noted = |error: Error| if language == Language::Stpn { error.noting_comments() } else { error };
        let tokens = tokenize(&source, language, options.literals).map_err(noted)?;
        let mut cursor = Self { tokens, source, position: 0, depth: 0, max_depth: options.max_nesting };
        let outcome = rule(&mut cursor).and_then(|value| {
            if *cursor.kind() == TokenKind::End { Ok(value) } else { Err(cursor.expected("the end")) }
        });
        outcome.map_err(|error| match cursor.commented_place() {
            Some(place) => error.with_help(format!(
                "`#{place}` is a comment, which runs to the end of its line; the tokens of a place are just `{place}`"
            )),
            None => noted(error),
        })
    }

    /// The word after a `#` that stands where an operand should, just before the current token. The first words of the next
    /// line may have been taken for that operand.
    fn commented_place(&self) -> Option<&str> {
        (self.position.saturating_sub(3)..self.position).find_map(|index| {
            let (before, text) = (&self.tokens[index], &self.source.text);
            let word = &text[before.range.clone()];
            let needs_operand = before.kind == TokenKind::Symbol && ![")", "]"].contains(&word)
                || ["if", "and", "or", "not", "weight", "speed"].contains(&word);
            let comment = text[before.range.end..].trim_start_matches([' ', '\t']).strip_prefix('#')?;
            let is_skipped = self.tokens[index + 1].kind == TokenKind::End || self.peek_at(index + 1) != "#";
            comment
                .split(|c| !is_word_character(c))
                .next()
                .filter(|name| needs_operand && is_skipped && name.starts_with(starts_word))
        })
    }

    fn peek_at(&self, position: usize) -> &str {
        &self.source.text[self.tokens[position].range.clone()]
    }

    fn token(&self, ahead: usize) -> &Token {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn kind(&self) -> &TokenKind {
        &self.token(0).kind
    }

    /// The text of the token that lies `ahead` of the current one.
    pub(super) fn peek(&self, ahead: usize) -> &str {
        &self.source.text[self.token(ahead).range.clone()]
    }

    /// How far ahead the token lies that follows the bracket which opens `ahead` of the current one.
    pub(super) fn after_bracket(&self, mut ahead: usize) -> usize {
        let mut depth = 0;
        loop {
            match self.peek(ahead) {
                "(" | "[" => depth += 1,
                ")" | "]" => depth -= 1,
                "" => return ahead,
                _ => {}
            }
            ahead += 1;
            if depth <= 0 {
                return ahead;
            }
        }
    }

    /// The text from the token at `start` up to the current one.
    pub(super) fn text_since(&self, start: usize) -> &str {
        &self.source.text[self.tokens[start].range.start..self.token(0).range.start]
    }

    pub(super) fn span(&self) -> Span {
        Span::new(&self.source, self.token(0).range.clone())
    }

    /// From `start` to the last token taken.
    pub(super) fn since(&self, start: &Span) -> Span {
        start.to(&Span::new(&self.source, self.tokens[self.position.saturating_sub(1)].range.clone()))
    }

    pub(super) fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    /// Takes the current token if it is this symbol or word.
    pub(super) fn take(&mut self, text: &str) -> bool {
        let found = self.peek(0) == text;
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, text: &str, purpose: &str) -> Result<()> {
        if self.take(text) { Ok(()) } else { Err(self.expected(&format!("`{text}` {purpose}"))) }
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found = if *self.kind() == TokenKind::End { "the end".to_owned() } else { format!("`{}`", self.peek(0)) };
        let error = Error::invalid(format!("expected {what}, but found {found}")).at(&self.span());
        let previous = self.position.checked_sub(1).map(|index| &self.tokens[index]);
        let follows_number = previous.is_some_and(|token| {
            matches!(token.kind, TokenKind::Number(_)) && token.range.end == self.token(0).range.start
        });
        match self.peek(0) {
            "=" => error.with_help("to compare, write `==`"),
            _ if follows_number && (*self.kind() == TokenKind::Word || self.peek(0) == "(") => {
                error.with_help("a product needs `*`, as in `2*x`")
            }
            word if RESERVED.iter().chain(&["on"]).any(|own| *own != word && own.eq_ignore_ascii_case(word)) => {
                error.with_help(format!("letter case matters: did you mean `{}`?", word.to_lowercase()))
            }
            _ => error.noting_commas(),
        }
    }

    pub(super) fn name(&mut self, what: &str) -> Result<Name> {
        if *self.kind() != TokenKind::Word {
            return Err(self.expected(what));
        }
        if RESERVED.contains(&self.peek(0)) {
            return Err(self.expected(what).with_help("`and`, `or`, `not` and `inf` cannot be names"));
        }
        let name = Name::new(self.peek(0).to_owned(), self.span());
        self.advance();
        Ok(name)
    }

    /// One item or more, with a separator between them.
    pub(super) fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Fails if something is nested too deep.
    pub(super) fn require_depth(&self, depth: usize) -> Result<()> {
        let error = || {
            Error::limit(format!("this is nested more than {} levels deep", self.max_depth))
                .with_help("simplify it, or raise `ReadOptions::max_nesting`")
        };
        if depth <= self.max_depth { Ok(()) } else { Err(error().at(&self.span())) }
    }

    /// Applies a rule one level deeper.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.require_depth(self.depth + 1)?;
        self.depth += 1;
        let value = rule(self);
        self.depth -= 1;
        value
    }
}
