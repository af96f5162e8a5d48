//! What a closed form of the kernels costs.

use super::timer_stacks::{Nesting, TimerStack};
use crate::statespace::StateSpace;

/// A closed form with a survival function of up to so many terms is quick wherever one with a fixed delay is.
const CHEAP_TERMS: usize = 64;

/// For each stack, how many entries of Omega one entry counts as when a closed form is weighed.
pub(crate) fn closed_form_costs(space: &StateSpace, nesting: &Nesting) -> impl Iterator<Item = usize> {
    let cost = |stack: &TimerStack| space.laws[stack.law].survival_terms().div_ceil(CHEAP_TERMS).max(1);
    std::iter::once(1).chain(nesting.stacks[1..].iter().map(cost))
}
