//! The states and events of a net as the equations need them, whatever the order of the approximation.

use smallvec::SmallVec;

use super::states::State;
use crate::markov::Row;
use crate::net::{LawId, Reachability};
use crate::number::Rational;

/// Interchangeable axes.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub(super) law: LawId,
    pub(super) count: usize,
    /// The rate at which they run down, which is 0 while they are paused.
    pub(super) speed: Rational,
}

/// What ends the sojourn in a state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// An exponential transition, or the end of a phase.
    Rate(f64),
    /// One axis of this group runs out.
    Expiry(usize),
    /// The first scheduled timer is due.
    Deadline,
}

/// So many axes of a group run on as axes of a group of the next state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Carried {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) count: usize,
}

/// One outcome of an event. The axes that are not carried are lost, and those that the target then lacks are sampled.
#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub(super) chance: f64,
    pub(super) target: usize,
    pub(super) carried: SmallVec<[Carried; 4]>,
}

impl Branch {
    /// How many axes of a group of the target come from before.
    pub(super) fn received(&self, group: usize) -> usize {
        self.carried.iter().filter(|own| own.to == group).map(|own| own.count).sum()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Event {
    pub(super) cause: Cause,
    /// The mean number of firings that each reward counts.
    pub(super) counts: Row<f64>,
    pub(super) branches: Vec<Branch>,
}

pub(super) struct Node {
    pub(super) state: State,
    pub(super) groups: Vec<Group>,
    pub(super) events: Vec<Event>,
    /// The first node of the subordinated chain with which it is solved, or else the node itself.
    pub(super) first: usize,
}

impl Node {
    pub(super) fn branches(&self) -> impl Iterator<Item = &Branch> {
        self.events.iter().flat_map(|event| &event.branches)
    }
}

pub(super) struct Chain {
    pub(super) graph: Reachability,
    /// In breadth-first order, but the nodes of a subordinated chain follow each other.
    pub(super) nodes: Vec<Node>,
    /// How the net begins: one event without a source or, from equilibrium, one for each node of the long run.
    pub(super) entries: Vec<Event>,
    /// Whether every event is known to be possible. Otherwise timing may rule some out.
    pub(super) is_exact: bool,
}

impl Chain {
    /// The successors of each node.
    pub(super) fn rows(&self) -> Vec<Row<()>> {
        self.nodes.iter().map(|node| node.branches().map(|branch| (branch.target, ())).collect()).collect()
    }

    /// The greatest number of axes in one state.
    pub(super) fn most_axes(&self) -> usize {
        self.nodes.iter().map(|node| node.groups.iter().map(|group| group.count).sum()).max().unwrap_or(0)
    }

    pub(super) fn is_fixed(&self, group: &Group) -> bool {
        !self.graph.law(group.law).is_continuous()
    }
}
