//! The edges between states, and the general timers that they refer to.

use std::sync::Arc;

use smallvec::SmallVec;

use super::forms::Form;
use crate::net::{Net, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal};

/// What many edges have in common. Bit `k` of a set stands for the general timer `k` of the source.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    /// A rate or, if timers run out, a probability.
    pub(crate) weight: Rational,
    /// The timers that run out. With none, the edge is exponential.
    pub(crate) expiring: u8,
    /// The timers that keep their memory.
    pub(crate) retained: u8,
    /// The mean number of firings on the way that each reward counts.
    pub(crate) counts: Vec<(usize, Rational)>,
    /// Whether it is a tick of the clock at which nothing fires.
    pub(crate) is_quiet: bool,
    /// If the net has symbolic parameters.
    pub(crate) form: Option<Arc<Form>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) target: u32,
    pub(crate) label: u32,
}

/// A timer that is not phase-type and has memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct General {
    pub(crate) transition: TransitionId,
    /// Its position in [`StateSpace::laws`].
    pub(crate) law: usize,
    pub(crate) is_running: bool,
}

pub(crate) type Generals = SmallVec<[General; 2]>;

/// How many general timers a method can treat.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TimerLimit {
    None,
    /// Discrete delays that keep to one clock, which is then the only general timer.
    Clock,
    OneRunning,
    Several,
}

/// The error for general timers that have memory together.
pub(crate) fn overlap(net: &Net, tokens: &[u32], timers: &[General]) -> Error {
    let names: Vec<String> = timers.iter().map(|timer| format!("`{}`", net.name(timer.transition))).collect();
    let message = format!(
        "the general timers of {} have memory together in marking {}",
        names.join(" and "),
        net.marking(tokens)
    );
    Error::not_applicable(Refusal::ConcurrentTimers, message).at(&net.rules[timers[0].transition].span)
}
