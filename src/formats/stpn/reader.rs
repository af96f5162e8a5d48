//! The entry points of the grammar.

use crate::Result;
use crate::formats::ReadOptions;
use crate::formats::cursor::Cursor;
use crate::formats::lexer::Language;
use crate::net::{Expr, Model, Name};

pub(crate) fn model(origin: &str, text: &str, options: &ReadOptions) -> Result<Model> {
    Cursor::read(origin, text, Language::Stpn, options, Cursor::model)
}

/// Reads one expression. Errors cite the text as `origin`.
pub(crate) fn expression(origin: &str, text: &str) -> Result<Expr> {
    Cursor::read(origin, text, Language::Stpn, &ReadOptions::new(), Cursor::expression)
}

/// Reads `NAME = EXPR, ...`. Errors cite the text as `origin`.
pub(crate) fn assignments(origin: &str, text: &str, options: &ReadOptions) -> Result<Vec<(Name, Expr)>> {
    Cursor::read(origin, text, Language::Stpn, options, |cursor| cursor.separated(",", Cursor::assignment))
}
