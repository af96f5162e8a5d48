//! The graph of the states, once it has been explored.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::label::{Edge, Generals, Label, TimerLimit};
use super::search::{Graph, Search};
use super::slots;
use super::slots::{Shared, Slot};
use super::store::Store;
use crate::markov::Partition;
use crate::net::{Law, Marking, Net, Tokens, TransitionId};
use crate::solution::Options;
use crate::{Error, Refusal, Result};

const MAX_SWEEPS: usize = 24;

/// States are numbered breadth first, whatever the number of threads.
pub(crate) struct StateSpace {
    pub(crate) net: Net,
    timers: Vec<Slot>,
    store: Arc<Store>,
    starts: Vec<u32>,
    edges: Vec<Edge>,
    pub(crate) labels: Vec<Label>,
    /// The weight of each label, rounded.
    pub(crate) weights: Vec<f64>,
    pub(crate) laws: Vec<Law>,
    /// The states at time 0.
    pub(crate) initial: Vec<Edge>,
    pub(crate) notes: Vec<String>,
    /// Warnings, if they were sought: one for each set of transitions.
    pub(crate) confusions: Vec<String>,
}

impl StateSpace {
    pub(crate) fn new(net: &Net, tolerance: TimerLimit, options: &Options) -> Result<Self> {
        let shared = Shared::new(net, tolerance, options.max_chain_states, options.seeks_confusion);
        let mut search = Search::new(&shared);
        let initial = search.run(options)?;
        let (notes, confusions) = search.remarks();
        let Graph { mut store, starts, mut edges } = search.into_graph();
        store.seal();
        edges.shrink_to_fit();
        let (timers, labels, laws) = shared.into_parts();
        let weights = labels.iter().map(|label| label.weight.to_f64()).collect::<Vec<f64>>();
        if weights.iter().any(|weight| !weight.is_normal()) && options.arithmetic != crate::solution::Arithmetic::Exact
        {
            return Err(Error::limit("a rate or a probability is beyond the range of floating point")
                .because(Refusal::Rounding));
        }
        Ok(Self {
            net: net.clone(),
            timers,
            store: store.into(),
            starts,
            edges,
            labels,
            weights,
            laws,
            initial,
            notes,
            confusions,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.store.len()
    }

    #[inline]
    pub(crate) fn edges(&self, state: usize) -> &[Edge] {
        &self.edges[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    #[inline]
    pub(crate) fn label(&self, edge: &Edge) -> &Label {
        &self.labels[edge.label as usize]
    }

    /// The tokens, in the buffer.
    pub(crate) fn tokens<'a>(&self, state: usize, buffer: &'a mut Vec<u32>) -> &'a [u32] {
        self.store.unpack(state, buffer);
        &buffer[..self.net.places.len()]
    }

    pub(crate) fn marking(&self, state: usize) -> Marking {
        self.net.marking(self.tokens(state, &mut Vec::new()))
    }

    /// Gives the tokens of a state, and outlives the edges.
    pub(crate) fn token_reader(&self) -> impl Fn(usize) -> Tokens + Send + Sync + use<> {
        let (store, places) = (Arc::clone(&self.store), self.net.places.len());
        move |state| {
            let mut fields = Vec::new();
            store.unpack(state, &mut fields);
            fields[..places].into()
        }
    }

    pub(crate) fn has_clock(&self) -> bool {
        self.timers.iter().any(|slot| slot.is_discrete)
    }

    pub(crate) fn has_generals(&self) -> bool {
        self.labels.iter().any(|label| label.expiring != 0)
    }

    /// The general timers of a state, by ascending transition.
    pub(crate) fn generals(&self, state: usize, buffer: &mut Vec<u32>) -> Generals {
        self.store.unpack(state, buffer);
        // The state space has asked the same without an error.
        slots::generals(&self.net, &self.timers, buffer).unwrap_or_default()
    }

    /// The law and the phase of a phase-type or exponential transition, if it is enabled.
    pub(crate) fn phase(
        &self,
        state: usize,
        transition: TransitionId,
        buffer: &mut Vec<u32>,
    ) -> Result<Option<(Law, usize)>> {
        let tokens = self.tokens(state, buffer).to_vec();
        let slot = self.timers.iter().find(|slot| slot.transition == transition);
        if slot.is_some_and(|slot| slot.is_general || slot.is_discrete) || !self.net.is_enabled(transition, &tokens)? {
            return Ok(None);
        }
        let sampled = slot.and_then(|slot| slot.law(buffer)).map(|law| self.laws[law].clone());
        let law = sampled.map_or_else(|| self.net.law(transition, &tokens).map(|law| law.0.into_owned()), Ok)?;
        Ok(Some((law, slot.map_or(0, |slot| slot.phase(buffer)))))
    }

    /// Whether a few sweeps show that every state leads back to the one at the start. They read memory in order, which a
    /// search does not.
    fn surely_returns(&self) -> bool {
        let mut returns = FixedBitSet::with_capacity(self.len());
        returns.insert(0);
        (0..MAX_SWEEPS).any(|sweep| {
            for state in (0..self.len()).map(|index| if sweep % 2 == 0 { index } else { self.len() - 1 - index }) {
                if !returns[state] && self.edges(state).iter().any(|edge| returns[edge.target as usize]) {
                    returns.insert(state);
                }
            }
            returns.is_full()
        })
    }

    pub(crate) fn partition(&self) -> Partition {
        if self.initial.len() == 1 && self.surely_returns() {
            return Partition { component: vec![0; self.len()], is_closed: vec![true] };
        }
        Partition::new(self.len(), |state, index| self.edges(state).get(index).map(|edge| edge.target as usize))
    }

    /// The positions of these states, sorted by their fields. The field of the widest range varies fastest.
    pub(crate) fn order_by_tokens(&self, states: &[usize]) -> Vec<usize> {
        self.store.sorted(states)
    }

    /// The number of each state's marking,and one state for each marking.
    pub(crate) fn markings(&self) -> (Vec<u32>, Vec<u32>) {
        self.store.classes_of_prefix(self.net.places.len())
    }
}
