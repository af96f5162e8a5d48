//! A limit on the arithmetic of an elimination, which also polls the caller's budget.

use crate::budget::Budget;
use crate::number::Scalar;

/// The operations between two polls of the budget: some microseconds with doubles, and milliseconds with formulas.
const POLL_INTERVAL: u64 = 1 << 12;

/// How much arithmetic is still allowed. An operation costs the product of the sizes of its operands, which grow in
/// exact arithmetic. Work is counted and not timed, so whether it suffices is the same on every machine.
///
/// A solver returns `None` when the operations run out, and also when the budget given to [`Operations::within`]
/// interrupts it. Its caller tells the two apart by polling that budget.
#[derive(Clone)]
pub(crate) struct Operations {
    left: u64,
    /// The budget is polled when fewer operations than this are left.
    next_poll: u64,
    budget: Option<Budget>,
    /// Whether an iteration takes over, so that a mere sign of too much work is reason to stop.
    pub(super) has_fallback: bool,
}

impl Operations {
    /// The work that is spent on a closed form nobody asked for: some hundredths of a second.
    pub(crate) const UNASKED: Self = Self::new(300_000);
    /// The work after which even `Arithmetic::Exact` gives up: some minutes.
    pub(crate) const ASKED: Self = Self::new(2_000_000_000);
    pub(crate) const UNLIMITED: Self = Self::new(u64::MAX);

    pub(crate) const fn new(count: u64) -> Self {
        Self { left: count, next_poll: 0, budget: None, has_fallback: false }
    }

    /// As many operations as an iteration would take, which will run if they do not suffice.
    pub(crate) const fn before_iteration(count: u64) -> Self {
        Self { left: count, next_poll: 0, budget: None, has_fallback: true }
    }

    /// The same number of operations, which also end as soon as `budget` interrupts the work.
    pub(crate) fn within(self, budget: &Budget) -> Self {
        Self { next_poll: self.left, budget: Some(budget.clone()), ..self }
    }

    pub(crate) fn left(&self) -> u64 {
        self.left
    }

    /// What has been spent of [`Operations::UNLIMITED`].
    pub(crate) fn spent(&self) -> u64 {
        u64::MAX - self.left
    }

    /// The budget given to [`Operations::within`], or else one without limits.
    pub(crate) fn budget(&self) -> Budget {
        self.budget.clone().unwrap_or_default()
    }

    /// Twice the operations that are left, under the same budget.
    pub(crate) fn doubled(&self) -> Self {
        let left = self.left.saturating_mul(2);
        Self { left, next_poll: left, ..self.clone() }
    }

    /// Pays for one operation on these two numbers. `None` if the work must stop.
    #[inline]
    pub(crate) fn spend<S: Scalar>(&mut self, a: &S, b: &S) -> Option<()> {
        self.left = self.left.checked_sub(a.size() as u64 * b.size() as u64)?;
        if self.left < self.next_poll { self.poll() } else { Some(()) }
    }

    #[cold]
    fn poll(&mut self) -> Option<()> {
        self.budget.as_ref().map_or(Ok(()), Budget::poll).ok()?;
        self.next_poll = self.left.saturating_sub(POLL_INTERVAL);
        Some(())
    }
}
