//! Truncation of exact transient analysis in time.
//!
//! A solution up to some time does not depend on what begins later, so that is dropped. The result then stays exact up
//! to the earliest start of anything dropped, which is often well past the time that was asked for.

use crate::number::Rational;

/// The last time of interest, and a record of what has been dropped for lying beyond it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Horizon {
    /// `None` if all times are of interest.
    last: Option<Rational>,
    /// The earliest start of anything dropped, which lies after `last`. Results are exact before it.
    pub(crate) valid_before: Option<Rational>,
}

impl Horizon {
    pub(crate) fn new(last: Option<Rational>) -> Self {
        Self { last, valid_before: None }
    }

    pub(crate) fn last(&self) -> Option<&Rational> {
        self.last.as_ref()
    }

    /// Whether something that begins at `start` is needed. If not, it is recorded as dropped.
    pub(crate) fn admits(&mut self, start: &Rational) -> bool {
        let is_needed = self.last.as_ref().is_none_or(|last| start <= last);
        if !is_needed && self.valid_before.as_ref().is_none_or(|known| start < known) {
            self.valid_before = Some(start.clone());
        }
        is_needed
    }

    /// Records what a copy of this horizon has dropped, as after work in parallel.
    pub(crate) fn join(&mut self, other: &Self) {
        other.valid_before.iter().for_each(|start| _ = self.admits(start));
    }
}
