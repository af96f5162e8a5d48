//! The limits under which a method is only tried. They count states and operations, not time, so every machine decides
//! alike.

use crate::solution::{Options, WorkLimit};

/// Where two methods may apply, they take turns, with limits that are these multiples of the first. The work in all is
/// then within a constant factor of that of the quicker.
pub(super) const ROUNDS: [usize; 3] = [1, 8, 64];

/// The first limits on the number of classes, on their work, and on the states of a chain. Each takes some tenths of a second.
pub(super) const FEW_CLASSES: usize = 20_000;
pub(super) const LITTLE_WORK: u64 = 36_000_000;
pub(super) const FEW_STATES: usize = 320_000;
/// A chain that is solved exactly or at high precision is as costly with so many states.
pub(super) const FEW_PRECISE_STATES: usize = 2_000;

/// Limits beside the caller's. The lower of the two holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Limits {
    pub(super) classes: usize,
    /// In products of machine words.
    pub(super) work: u64,
    pub(super) states: usize,
}

impl Limits {
    pub(super) const NONE: Self = Self { classes: usize::MAX, work: u64::MAX, states: usize::MAX };

    /// The first limits, times a fraction.
    pub(super) const fn share(numerator: usize, denominator: usize) -> Self {
        Self {
            classes: FEW_CLASSES * numerator / denominator,
            work: LITTLE_WORK * numerator as u64 / denominator as u64,
            states: FEW_STATES * numerator / denominator,
        }
    }

    pub(super) const fn states(states: usize) -> Self {
        Self { states, ..Self::NONE }
    }

    /// The options of one try.
    pub(super) fn apply(self, options: &Options) -> Options {
        Options {
            max_states: options.max_states.min(self.classes),
            max_chain_states: options.max_chain_states.min(self.states),
            work_limit: if self.work == u64::MAX { WorkLimit::default() } else { WorkLimit::new(self.work) },
            ..options.clone()
        }
    }
}
