//! The discrete part of a state: its marking, and what is known of each timer.
//!
//! Fixed delays that lie a known time apart can tie, which timers on separate axes never do. So they share one axis, which
//! runs until the first of them is due, and each notes what it has left then. Over time, those that lie a known time
//! from the start need no axis at all.

use crate::net::{LawId, MarkingId, TransitionId};
use crate::number::Rational;

/// A running timer of a fixed delay.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FixedTimer {
    pub(super) transition: TransitionId,
    /// On an axis, what it has left when that runs out. Otherwise, the time at which it is due.
    pub(super) end: Rational,
    /// Its speed over that of its axis, or of time itself.
    pub(super) speed: Rational,
}

/// One supplementary variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Axis {
    /// The time left on one timer.
    Own { transition: TransitionId, law: LawId },
    /// The time left of a fixed law, with the timers that end then or a known time later.
    Shared { law: LawId, timers: Vec<FixedTimer> },
}

impl Axis {
    pub(super) fn law(&self) -> LawId {
        let (Self::Own { law, .. } | Self::Shared { law, .. }) = self;
        *law
    }
}

/// A timer of a continuous phase-type delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct PhaseTimer {
    pub(super) transition: TransitionId,
    /// The law that it was sampled from, unless its rates follow the marking.
    pub(super) law: Option<LawId>,
    pub(super) phase: usize,
}

/// All lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) marking: MarkingId,
    /// Equal axes are interchangeable, so they form a *group* and are counted.
    pub(super) groups: Vec<(Axis, usize)>,
    pub(super) phases: Vec<PhaseTimer>,
    /// The fixed timers that stand still with a known amount left.
    pub(super) held: Vec<(TransitionId, Rational)>,
    /// The fixed timers that are due at a known time.
    pub(super) scheduled: Vec<FixedTimer>,
}

impl State {
    /// When the first of the scheduled timers is due.
    pub(super) fn deadline(&self) -> Option<&Rational> {
        self.scheduled.iter().map(|timer| &timer.end).min()
    }
}
