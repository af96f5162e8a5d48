//! A net with pauses as a Markov renewal process in real time.
//!
//! The time of a cycle is the age of its timer plus its pauses, and in a sum the order does not matter. So the pauses
//! are spent first, while the exponential events between them are only counted, and then all the age is *charged* at
//! once. What happens during a pause is seen in a second copy of it, which is entered after the charge and is dropped
//! if the timer resumes. Rewards count only where every timer has been charged.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::nesting::{Nesting, Port};
use super::renewal_process::KernelColumns;
use crate::Result;
use crate::number::{Rational, Real};
use crate::statespace::StateSpace;

/// A state of the renewal process. `C` counts the events in the age of a timer, and is the default at its sampling.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Node<C> {
    pub(crate) state: usize,
    /// For each paused timer from the bottom up, its count, or `None` once it is charged.
    frames: Vec<Option<C>>,
    /// Of the timer that runs, if one does.
    pub(crate) count: C,
}

pub(crate) enum Sink {
    Node(usize),
    Column(usize),
}

/// What flows out of a state, per unit of time there or when its timer runs out.
pub(crate) struct Outflow {
    pub(crate) sink: Sink,
    pub(crate) expires: bool,
    pub(crate) amount: Real,
}

pub(crate) struct Unrolling<'a, C> {
    pub(crate) space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    pub(crate) columns: &'a KernelColumns,
    /// The number of each state's marking, if markings have columns.
    pub(crate) markings: &'a [u32],
    pub(crate) nodes: IndexSet<Node<C>, FxBuildHasher>,
}

impl<'a, C: Clone + Default + Eq + Hash> Unrolling<'a, C> {
    /// The node that a port leads to from within these frames, unless the other copy of a pause covers that way.
    fn route(&mut self, port: Port, mut frames: Vec<Option<C>>) -> Option<usize> {
        frames.drain(port.retained..).all(|ended| ended.is_none()).then_some(())?;
        let count = if self.nesting.resumption(port).is_some() { frames.pop()?? } else { C::default() };
        Some(self.nodes.insert_full(Node { state: port.state, frames, count }).0)
    }

    pub(crate) fn initial(&mut self) -> Vec<(usize, Rational)> {
        let space = self.space;
        let start =
            |edge| Some((self.route(self.nesting.port(space, edge), Vec::new())?, space.label(edge).weight.clone()));
        space.initial.iter().filter_map(start).collect()
    }

    /// The exponential edges of a state that change something, with their rates.
    pub(crate) fn rates(&self, state: usize) -> impl Iterator<Item = (Port, &'a Rational)> + use<'a, C> {
        self.nesting.rates(self.space, state)
    }

    /// The state in which the same timer runs on by this port, if it does.
    pub(crate) fn runs_on(&self, state: usize, port: Port) -> Option<usize> {
        let is_same = self.nesting.position(state).is_some() && port.retained == self.nesting.context(state).depth;
        self.nesting.resumption(port).filter(|_| is_same).map(|_| port.state)
    }

    /// The pauses that begin in a state of a node's cycle before its age is charged, with their rates.
    pub(crate) fn pauses(&mut self, node: &Node<C>, state: usize, count: &C) -> Vec<(usize, Rational)> {
        let depth = self.nesting.context(state).depth;
        let is_pause = |port: Port| {
            self.nesting.position(state).is_some() && port.retained == depth && self.runs_on(state, port).is_none()
        };
        let starts: Vec<(Port, Rational)> =
            self.rates(state).filter(|(port, _)| is_pause(*port)).map(|(port, rate)| (port, rate.clone())).collect();
        let frames = || node.frames.iter().cloned().chain([Some(count.clone())]).collect();
        starts.into_iter().filter_map(|(port, rate)| Some((self.route(port, frames())?, rate))).collect()
    }

    /// What flows out of a state of a node's cycle once its age is charged.
    pub(crate) fn outflows(&mut self, node: &Node<C>, state: usize) -> Result<Vec<Outflow>> {
        let (space, nesting) = (self.space, self.nesting);
        let frames = || node.frames.iter().cloned().chain(nesting.position(state).map(|_| None)).collect();
        let is_real = node.frames.iter().all(Option::is_none);
        let mut flows = Vec::new();
        for edge in space.edges(state) {
            let (label, port) = (space.label(edge), nesting.port(space, edge));
            let expires = label.expiring != 0;
            let stays = !expires
                && (self.runs_on(state, port).is_some()
                    || port == Port { state, retained: nesting.context(state).depth });
            let next = if stays { None } else { self.route(port, frames()) };
            flows.extend(next.map(|next| Outflow {
                sink: Sink::Node(next),
                expires,
                amount: label.weight.clone().into(),
            }));
            let counts = label.counts.iter().filter(|_| is_real);
            flows.extend(counts.map(|(reward, count)| Outflow {
                sink: Sink::Column(*reward),
                expires,
                amount: (count * &label.weight).into(),
            }));
        }
        if is_real {
            let mut earn = |column: usize, amount: Real| {
                flows.push(Outflow { sink: Sink::Column(column), expires: false, amount })
            };
            space.earnings(state, &mut Vec::new(), 64, |reward, value| {
                earn(reward, value.map_or_else(|real| real, Real::from))
            })?;
            self.markings
                .get(state)
                .into_iter()
                .for_each(|marking| earn(self.columns.of_marking(*marking as usize), Rational::ONE.into()));
        }
        Ok(flows)
    }
}
