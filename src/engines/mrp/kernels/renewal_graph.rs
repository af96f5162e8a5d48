//! The states of a Markov renewal process in real time, for a net whose timers may pause.
//!
//! German and Telek give the kernels of a `prs` timer only as transforms (section 4.1). To solve in the time domain, a
//! cycle is cut into steps with simple kernels. Its duration is the age of its timer plus its pauses, and in a sum the
//! order does not matter. So the pauses are spent first, while the exponential events between them are only counted,
//! and then the whole age elapses at once.
//!
//! What happens during a pause is observed in a second copy of it, which is entered after the age has elapsed, and is
//! dropped if the timer resumes. Rewards count only where the ages of all paused timers have elapsed. Without pauses,
//! the nodes are just the regenerations.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::Result;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::rewards::columns::{KernelColumns, RewardStructure};
use crate::engines::mrp::subordinated::timer_stacks::{Entrance, Nesting};
use crate::number::{Rational, Real};
use crate::statespace::StateSpace;

/// A state of the renewal process. `C` counts the events that make up the age of a timer, and has its default value
/// when the timer is sampled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct RenewalNode<C> {
    pub(crate) state: usize,
    /// For each paused timer from the bottom up, its count, or `None` if its age has already elapsed.
    paused: Vec<Option<C>>,
    /// The count of the timer that runs, if one does.
    pub(crate) count: C,
}

impl<C: Default> RenewalNode<C> {
    /// A state in which no timer is paused.
    pub(crate) fn unpaused(state: usize) -> Self {
        Self { state, paused: Vec::new(), count: C::default() }
    }
}

/// A column of the global kernel, which is a node, or one of the local kernel.
pub(crate) enum Destination {
    Node(usize),
    Column(usize),
}

/// An amount that flows out of a state: per unit of time there or, if it `expires`, when the timer fires.
pub(crate) struct Outflow {
    pub(crate) destination: Destination,
    pub(crate) expires: bool,
    pub(crate) amount: Real,
}

/// The nodes that have been found so far. Asking for the pauses or the outflows of one adds its successors.
pub(crate) struct RenewalGraph<'a, C> {
    pub(crate) space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    pub(crate) columns: &'a KernelColumns,
    /// The number of each state's marking, if markings have columns.
    pub(crate) markings: &'a [u32],
    pub(crate) nodes: IndexSet<RenewalNode<C>, FxBuildHasher>,
}

impl<'a, C: Clone + Default + Eq + Hash> RenewalGraph<'a, C> {
    /// The node that an entrance leads to under these paused timers. `None` if the other copy of a pause covers that
    /// way.
    fn route(&mut self, entrance: Entrance, mut paused: Vec<Option<C>>) -> Option<usize> {
        paused.drain(entrance.retained..).all(|ended| ended.is_none()).then_some(())?;
        let count = if self.nesting.resumption(entrance).is_some() { paused.pop()?? } else { C::default() };
        Some(self.nodes.insert_full(RenewalNode { state: entrance.state, paused, count }).0)
    }

    /// The initial distribution over the nodes.
    pub(crate) fn initial(&mut self) -> Vec<(usize, Rational)> {
        let space = self.space;
        let start = |edge| {
            Some((self.route(self.nesting.entrance(space, edge), Vec::new())?, space.label(edge).weight.clone()))
        };
        space.initial.iter().filter_map(start).collect()
    }

    /// The exponential edges of a state that change something, with their rates.
    pub(crate) fn rates(&self, state: usize) -> impl Iterator<Item = (Entrance, &'a Rational)> + use<'a, C> {
        self.nesting.rates(self.space, state)
    }

    /// The state that an entrance leads to, if the timer that runs in `state` runs on there.
    pub(crate) fn runs_on(&self, state: usize, entrance: Entrance) -> Option<usize> {
        let is_same = self.nesting.position(state).is_some() && entrance.retained == self.nesting.stack(state).depth;
        self.nesting.resumption(entrance).filter(|_| is_same).map(|_| entrance.state)
    }

    /// The pauses that begin in a state of a node's cycle before its age has elapsed, as nodes with their rates.
    pub(crate) fn pauses(&mut self, node: &RenewalNode<C>, state: usize, count: &C) -> Vec<(usize, Rational)> {
        let depth = self.nesting.stack(state).depth;
        let is_pause = |entrance: Entrance| {
            self.nesting.position(state).is_some()
                && entrance.retained == depth
                && self.runs_on(state, entrance).is_none()
        };
        let starts: Vec<(Entrance, Rational)> = self
            .rates(state)
            .filter(|(entrance, _)| is_pause(*entrance))
            .map(|(entrance, rate)| (entrance, rate.clone()))
            .collect();
        let paused = || node.paused.iter().cloned().chain([Some(count.clone())]).collect();
        starts.into_iter().filter_map(|(entrance, rate)| Some((self.route(entrance, paused())?, rate))).collect()
    }

    /// What flows out of a state of a node's cycle once its age has elapsed.
    pub(crate) fn outflows(&mut self, node: &RenewalNode<C>, state: usize) -> Result<Vec<Outflow>> {
        let (space, nesting) = (self.space, self.nesting);
        let paused = || node.paused.iter().cloned().chain(nesting.position(state).map(|_| None)).collect();
        let is_observed = node.paused.iter().all(Option::is_none);
        let mut flows = Vec::new();
        for edge in space.edges(state) {
            let (label, entrance) = (space.label(edge), nesting.entrance(space, edge));
            let expires = label.expiring != 0;
            let stays = !expires
                && (self.runs_on(state, entrance).is_some()
                    || entrance == Entrance { state, retained: nesting.stack(state).depth });
            let next = if stays { None } else { self.route(entrance, paused()) };
            flows.extend(next.map(|next| Outflow {
                destination: Destination::Node(next),
                expires,
                amount: label.weight.clone().into(),
            }));
            let counts = label.counts.iter().filter(|_| is_observed);
            flows.extend(counts.map(|(reward, count)| Outflow {
                destination: Destination::Column(*reward),
                expires,
                amount: (count * &label.weight).into(),
            }));
        }
        if is_observed {
            let mut earn = |column: usize, amount: Real| {
                flows.push(Outflow { destination: Destination::Column(column), expires: false, amount })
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

impl Mrp {
    /// A graph without any nodes yet.
    pub(crate) fn renewal_graph<'a, C>(
        &'a self,
        nesting: &'a Nesting,
        structure: &'a RewardStructure,
        markings: &'a [u32],
    ) -> RenewalGraph<'a, C> {
        RenewalGraph { space: &self.space, nesting, columns: &structure.columns, markings, nodes: IndexSet::default() }
    }
}
