//! The edges between states, their labels, and the general timers that labels refer to.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::net::{Net, TransitionId};
use crate::number::Rational;
use crate::symbolic::Fraction;
use crate::{Error, Refusal};

/// All that is known of an edge but its ends. A large net has millions of edges and few labels, so edges share them.
///
/// In the sets of timers, bit `k` stands for general timer `k` of the source state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    /// The rate of an exponential edge, or the probability of this edge given that the timers `expiring` run out.
    pub(crate) weight: Rational,
    /// The general timers that run out. The set is empty for an exponential edge.
    pub(crate) expiring: u8,
    /// The general timers that keep their memory along the edge.
    pub(crate) retained: u8,
    /// Pairs of an impulse reward and the mean number of firings along the edge that it counts.
    pub(crate) counts: Vec<(usize, Rational)>,
    /// In a derived space, the weight is to be multiplied by an infinitesimal to this power.
    pub(crate) marks: u8,
    /// Whether the running timer has the policy `pri`, and starts again along the edge.
    pub(crate) is_restart: bool,
    /// Whether the edge is a tick of the clock at which phases advance and nothing fires.
    pub(crate) is_quiet: bool,
    /// The weight and the counts as formulas, if the net has symbolic parameters.
    pub(crate) form: Option<Arc<LabelFormulas>>,
}

/// The weight and the counts of a [`Label`], as functions of the symbolic parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LabelFormulas {
    pub(crate) weight: Fraction,
    pub(crate) counts: Vec<(usize, Fraction)>,
}

/// An edge out of a state: the number of its target state, and the number of its [`Label`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) target: u32,
    pub(crate) label: u32,
}

/// A general timer of a state: one whose delay is not phase-type, and which is running or paused with memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct General {
    pub(crate) transition: TransitionId,
    /// The position of the law that it was sampled from in [`StateSpace::laws`](super::StateSpace::laws).
    pub(crate) law: usize,
    /// Whether its transition is enabled. If not, it is a paused `prs` timer.
    pub(crate) is_running: bool,
}

/// The general timers of a state, by ascending transition.
pub(crate) type Generals = SmallVec<[General; 2]>;

/// How many general timers a method can treat in one state. The search fails at the first state with more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TimerLimit {
    /// Every delay must be continuous phase-type.
    None,
    /// Discrete delays are expanded into phases that advance at the ticks of one clock, the only general timer.
    Clock,
    /// At most one general timer runs, which is the enabling restriction. Others may be paused.
    OneRunning,
    /// Several general timers may run at once.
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
