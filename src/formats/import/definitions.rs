//! The constants of a file become parameters. Definitions that read the marking are written out where they are used.

use rustc_hash::FxHashMap;

use super::expression::Syntax;
use super::foreign_expr::{ForeignExpr, NumberKind, Properties};
use super::model::ImportedModel;
use crate::error::Span;
use crate::formats::lexer::is_word_character;
use crate::formats::text::plain;
use crate::markov::{Row, components};
use crate::net::{Expr, ExprNode, Name};
use crate::{Error, Result};

pub(super) struct Definition<'a> {
    pub(super) name: &'a str,
    /// `None` if the file leaves it open.
    pub(super) text: Option<&'a str>,
    /// Whether it is an integer in GreatSPN's sense.
    pub(super) is_whole: bool,
    pub(super) span: Span,
}

pub(super) fn names<'a>(definitions: &[Definition<'a>]) -> Vec<&'a str> {
    definitions.iter().map(|definition| definition.name).collect()
}

/// The positions of named texts, in an order in which each comes after those that it mentions.
pub(super) fn in_order(entries: &[(&str, &str)]) -> Vec<usize> {
    let positions: FxHashMap<&str, usize> = entries.iter().enumerate().map(|(index, entry)| (entry.0, index)).collect();
    let mentioned = |text: &str| -> Row<()> {
        let words = text.split(|c| !is_word_character(c) && c != '#');
        words.filter_map(|word| Some((*positions.get(word)?, ()))).collect()
    };
    let rows: Vec<Row<()>> = entries.iter().map(|entry| mentioned(entry.1)).collect();
    if rows.iter().enumerate().all(|(index, row)| row.iter().all(|edge| edge.0 <= index)) {
        return (0..rows.len()).collect();
    }
    components(&rows).into_iter().rev().flatten().collect()
}

impl ImportedModel<'_> {
    /// Adds the definitions of a file, and returns the expression that each name then stands for.
    pub(super) fn define(&mut self, definitions: &[Definition<'_>]) -> Result<Vec<ForeignExpr>> {
        let entries: Vec<_> = definitions.iter().map(|entry| (entry.name, entry.text.unwrap_or_default())).collect();
        for Definition { name, text, is_whole, span } in in_order(&entries).into_iter().map(|index| &definitions[index])
        {
            let what = format!("the definition of `{}`", name.escape_debug());
            let value = match text.map(|text| self.parse(&what, text, Syntax::Marking)).transpose()? {
                Some(value) if value.properties.reads_marking => value,
                value => {
                    let properties = value.as_ref().map_or(Properties::default(), |value| value.properties);
                    let expr = value.map(|value| if *is_whole { value.into_whole() } else { value.real });
                    let name = Name::new(self.values.claim(name), span.clone());
                    self.model
                        .parameters
                        .push((name.clone(), expr.unwrap_or(Expr::new(ExprNode::Unset, span.clone()))));
                    ForeignExpr::leaf(name.into(), NumberKind::integer_if(*is_whole), properties)
                }
            };
            if self.symbols.definitions.insert(plain(name), value).is_some() {
                return Err(Error::invalid(format!("`{}` is defined twice", name.escape_debug())).at(span));
            }
        }
        Ok(definitions.iter().map(|entry| self.symbols.definitions[&plain(entry.name)].clone()).collect())
    }
}
