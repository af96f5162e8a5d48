//! What the names of a file stand for while its expressions are read.

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::colours::Colours;
use super::foreign_expr::ForeignExpr;
use crate::number::Rational;

/// The keys are the plain spellings of the names in the file.
#[derive(Default)]
pub(super) struct ForeignNames {
    /// The legal name of each node. That of a coloured one is defined as the sum of its members.
    pub(super) places: FxHashMap<String, String>,
    pub(super) transitions: FxHashMap<String, String>,
    pub(super) definitions: FxHashMap<String, ForeignExpr>,
    /// By the legal name of the place.
    pub(super) capacities: FxHashMap<String, Rational>,
    /// Present in a coloured net of GreatSPN.
    pub(super) colours: Option<Colours>,
    /// The notes that the expressions have given reason for.
    pub(super) notes: RefCell<IndexSet<String>>,
}

impl ForeignNames {
    pub(super) fn note(&self, text: impl Into<String>) {
        self.notes.borrow_mut().insert(text.into());
    }
}
