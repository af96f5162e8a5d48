//! The `.stpn` model language.

mod expression;
mod reader;
mod statement;
mod writer;

pub(crate) use reader::{assignments, expression, model};
pub(crate) use writer::write;
