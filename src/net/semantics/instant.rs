//! The state of a net within one instant, while immediate transitions and timers that have run out are firing.

use crate::net::TransitionId;
use crate::number::Rational;

/// The number of a marking, in the order in which markings were met.
pub(crate) type MarkingId = usize;

/// Equal laws have the same number, whichever transitions they belong to.
pub(crate) type LawId = usize;

/// What is known of a timer without knowing its time left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum TimerStatus {
    /// Sampled at this instant.
    Fresh,
    /// Sampled earlier, with time left.
    Running,
    /// As `Running`, but the discrete delay has just lost its step in progress or, under `pri`, all its progress.
    Interrupted,
    /// No time is left.
    Due,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Timer {
    pub(crate) transition: TransitionId,
    /// The law that it was sampled from.
    pub(crate) law: LawId,
    pub(crate) stage: TimerStatus,
    /// A number that the caller has given it, to find it again after the instant. A timer that is sampled gets 0, and
    /// equal timers are interchangeable.
    pub(crate) tag: u32,
}

/// All that matters within one instant. The timers are sorted, and include paused ones but no exponential ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct InstantState {
    pub(crate) marking: MarkingId,
    pub(crate) timers: Vec<Timer>,
}

/// Where an instant ends.
#[derive(Debug)]
pub(crate) struct InstantEnd {
    /// States in which time passes, with their probabilities.
    pub(crate) outcomes: Vec<(InstantState, Rational)>,
    /// The expected number of firings of a transition from a marking on the way.
    pub(crate) firings: Vec<(MarkingId, TransitionId, Rational)>,
    /// Whether a state can come twice on the way.
    pub(crate) has_loop: bool,
}
