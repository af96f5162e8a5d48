//! The `.stpn` model language.

mod cursor;
mod expression;
mod lexer;
mod statement;

use cursor::Cursor;

use crate::Result;
use crate::net::{Expr, Model, Name};

pub(super) fn model(origin: &str, text: &str) -> Result<Model> {
    Cursor::read(origin, text, Cursor::model)
}

pub(super) fn expression(origin: &str, text: &str) -> Result<Expr> {
    Cursor::read(origin, text, Cursor::expression)
}

pub(super) fn assignments(origin: &str, text: &str) -> Result<Vec<(Name, Expr)>> {
    Cursor::read(origin, text, |cursor| cursor.separated(",", Cursor::assignment))
}
