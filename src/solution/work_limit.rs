//! A limit on the work of a method that is only being tried.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::budget::Budget;
use crate::{Error, Result};

/// The work that a try may still do, in products of machine words. Clones draw on the same amount.
///
/// Work is counted and not timed, and a sum does not depend on the order of its terms. So whether a limit suffices
/// is the same on every machine and for every number of threads. The default has no limit.
#[derive(Clone, Default)]
pub(crate) struct WorkLimit {
    left: Option<Arc<AtomicU64>>,
    budget: Budget,
}

impl WorkLimit {
    pub(crate) fn new(work: u64) -> Self {
        Self { left: Some(Arc::new(work.into())), budget: Budget::default() }
    }

    /// The same limit, whose every payment also polls `budget`.
    pub(crate) fn within(&self, budget: &Budget) -> Self {
        Self { left: self.left.clone(), budget: budget.clone() }
    }

    /// `None` if there is no limit.
    pub(crate) fn left(&self) -> Option<u64> {
        self.left.as_ref().map(|left| left.load(Ordering::Relaxed))
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.left() == Some(0)
    }

    /// Pays for a step before it is taken. Its work is only computed if there is a limit.
    pub(crate) fn spend(&self, work: impl FnOnce() -> usize) -> Result<()> {
        self.budget.poll()?;
        if let Some(left) = &self.left {
            let work = work() as u64;
            _ = left.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| Some(left.saturating_sub(work)));
        }
        if self.is_spent() { Err(Error::limit("state classes take too much work")) } else { Ok(()) }
    }
}

impl std::fmt::Debug for WorkLimit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("WorkLimit").field(&self.left()).finish()
    }
}
