//! The limit on the work of one solution. It is counted and not timed, so every machine stops at the same order.

use std::cell::Cell;

use crate::budget::Budget;
use crate::solution::Options;
use crate::{Error, Refusal, Result};

/// The work for each of `Options::max_terms` unless an accuracy is asked for, which by default is a few seconds in all. A
/// unit is one entry of a tensor for one axis.
const UNASKED: f64 = 120.0;
/// The same for an accuracy that was asked for, which is about a minute.
const ASKED: f64 = 3000.0;

pub(super) struct Work<'a> {
    limit: f64,
    spent: Cell<f64>,
    budget: &'a Budget,
}

impl<'a> Work<'a> {
    pub(super) fn new(options: &'a Options) -> Self {
        let usual = options.max_terms as f64 * if options.is_epsilon_chosen { ASKED } else { UNASKED };
        let limit = options.work_limit.left().map_or(usual, |left| usual.min(left as f64));
        Self { limit, spent: Cell::new(0.0), budget: &options.budget }
    }

    pub(super) fn spent(&self) -> f64 {
        self.spent.get()
    }

    pub(super) fn left(&self) -> f64 {
        self.limit - self.spent()
    }

    /// Pays for a step before it is taken, and polls the budget.
    pub(super) fn spend(&self, work: f64) -> Result<()> {
        self.spent.set(self.spent() + work);
        self.budget.poll()?;
        let error =
            || Error::limit("the method `galerkin` takes too much work on this net").because(Refusal::TooCostly);
        (self.left() >= 0.0).then_some(()).ok_or_else(error)
    }
}
