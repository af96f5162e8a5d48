//! The `.stpn` model language.

mod expression;
mod statement;
mod writer;

pub(super) use writer::write;

use super::ReadOptions;
use super::cursor::Cursor;
use super::lexer::Language;
use crate::Result;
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
