//! The explored state space: packed states, and their edges in compressed rows.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::context::SearchContext;
use super::counted::require_countable;
use super::label::{Edge, Generals, Label, TimerLimit};
use super::search::{BreadthFirstSearch, PartialGraph};
use super::slots::{self, TimerSlot};
use super::store::StateStore;
use crate::markov::Partition;
use crate::net::{Law, Marking, Net, Tokens, TransitionId};
use crate::number::Rational;
use crate::solution::{Arithmetic, Options};
use crate::{Error, Refusal, Result};

/// How many sweeps may try to show that the states form one closed class. More would cost as much as the search for
/// strongly connected components that they are meant to save.
const MAX_SWEEPS: usize = 24;

/// The states of a net in which time passes. They are numbered breadth first, whatever the number of threads.
pub(crate) struct StateSpace {
    pub(crate) net: Net,
    timers: Vec<TimerSlot>,
    store: Arc<StateStore>,
    /// In a space that is derived from another, the state in the store of each of its own.
    origins: Option<Vec<usize>>,
    /// Where the edges of each state begin in `edges`, and at the end the number of edges.
    starts: Vec<u32>,
    edges: Vec<Edge>,
    pub(crate) labels: Vec<Label>,
    /// The weight of each label in floating point.
    pub(crate) weights: Vec<f64>,
    /// The laws that timers were sampled from.
    pub(crate) laws: Vec<Law>,
    /// The edges into the states at time 0. Their weights are the initial probabilities.
    pub(crate) initial: Vec<Edge>,
    pub(crate) notes: Vec<String>,
    /// Warnings of immediate firings whose order matters, if they were sought: one for each set of transitions.
    pub(crate) confusions: Vec<String>,
}

impl StateSpace {
    /// Explores the net. Fails if a state has more general timers than `timer_limit` allows.
    pub(crate) fn new(net: &Net, timer_limit: TimerLimit, options: &Options) -> Result<Self> {
        require_countable(net, timer_limit)?;
        let shared = SearchContext::new(net, timer_limit, options);
        let mut search = BreadthFirstSearch::new(&shared);
        let initial = search.run()?;
        let (notes, confusions) = search.remarks();
        let PartialGraph { mut store, starts, mut edges } = search.into_graph();
        store.seal();
        edges.shrink_to_fit();
        let (timers, labels, laws) = shared.into_parts();
        let weights = labels.iter().map(|label| label.weight.to_f64()).collect::<Vec<f64>>();
        if weights.iter().any(|weight| !weight.is_normal()) && options.arithmetic != Arithmetic::Exact {
            return Err(Error::limit("a rate or a probability is beyond the range of floating point")
                .because(Refusal::Rounding));
        }
        let space = Self {
            net: net.clone(),
            timers,
            store: store.into(),
            origins: None,
            starts,
            edges,
            labels,
            weights,
            laws,
            initial,
            notes,
            confusions,
        };
        debug_assert!(space.store.len() == space.len() && space.starts.is_sorted());
        debug_assert!(space.is_stochastic(), "the successor probabilities of each expiry sum to 1");
        Ok(space)
    }

    /// Whether the initial probabilities sum to 1, and in each state those of the edges of each set of expiring timers.
    fn is_stochastic(&self) -> bool {
        let sums_to_one = |edges: &[Edge]| {
            (edges.iter().map(|edge| self.weights[edge.label as usize]).sum::<f64>() - 1.0).abs() < 1e-9
        };
        let expiring = |edge: &Edge| self.label(edge).expiring;
        let mut expiries =
            (0..self.len()).flat_map(|state| self.edges(state).chunk_by(|a, b| expiring(a) == expiring(b)));
        sums_to_one(&self.initial) && expiries.all(|edges| expiring(&edges[0]) == 0 || sums_to_one(edges))
    }

    /// A space whose states are copies of those in `origins`, with other edges. It serves activity cycles, but cannot list
    /// its markings.
    pub(super) fn derived(
        &self,
        origins: Vec<usize>,
        rows: Vec<Vec<Edge>>,
        labels: Vec<Label>,
        initial: Vec<Edge>,
    ) -> Self {
        let ends = rows.iter().scan(0, |end, row| {
            *end += row.len() as u32;
            Some(*end)
        });
        Self {
            net: self.net.clone(),
            timers: self.timers.clone(),
            store: Arc::clone(&self.store),
            origins: Some(origins),
            starts: [0].into_iter().chain(ends).collect(),
            edges: rows.concat(),
            weights: labels.iter().map(|label| label.weight.to_f64()).collect(),
            labels,
            laws: self.laws.clone(),
            initial,
            notes: self.notes.clone(),
            confusions: Vec::new(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn unpack(&self, state: usize, buffer: &mut Vec<u32>) {
        self.store.unpack(self.origins.as_ref().map_or(state, |origins| origins[state]), buffer);
    }

    #[inline]
    pub(crate) fn edges(&self, state: usize) -> &[Edge] {
        &self.edges[self.starts[state] as usize..self.starts[state + 1] as usize]
    }

    #[inline]
    pub(crate) fn label(&self, edge: &Edge) -> &Label {
        &self.labels[edge.label as usize]
    }

    /// The marking of a state. All its fields are unpacked into `buffer`.
    pub(crate) fn tokens<'a>(&self, state: usize, buffer: &'a mut Vec<u32>) -> &'a [u32] {
        self.unpack(state, buffer);
        &buffer[..self.net.places.len()]
    }

    pub(crate) fn marking(&self, state: usize) -> Marking {
        self.net.marking(self.tokens(state, &mut Vec::new()))
    }

    /// A function from a state to its marking. It keeps only the packed states alive, so the edges can be freed.
    pub(crate) fn token_reader(&self) -> impl Fn(usize) -> Tokens + Send + Sync + use<> {
        let (store, places) = (Arc::clone(&self.store), self.net.places.len());
        move |state| {
            let mut fields = Vec::new();
            store.unpack(state, &mut fields);
            fields[..places].into()
        }
    }

    /// Whether discrete delays are expanded into phases.
    pub(crate) fn has_clock(&self) -> bool {
        self.timers.iter().any(|slot| slot.is_discrete)
    }

    pub(crate) fn has_generals(&self) -> bool {
        self.labels.iter().any(|label| label.expiring != 0)
    }

    /// The general timers of a state, by ascending transition.
    pub(crate) fn generals(&self, state: usize, buffer: &mut Vec<u32>) -> Generals {
        self.unpack(state, buffer);
        // The search has evaluated the same guards without an error.
        slots::generals(&self.net, &self.timers, buffer).unwrap_or_default()
    }

    /// Whether some general timer has a speed.
    pub(crate) fn has_speeds(&self) -> bool {
        self.net.rules.iter().any(|rule| rule.has_general_speed())
    }

    /// The speed of a transition that is enabled in a state. The search has evaluated it without an error.
    pub(crate) fn speed(&self, state: usize, transition: TransitionId) -> Rational {
        self.net.speed(transition, self.tokens(state, &mut Vec::new())).unwrap_or(Rational::ONE)
    }

    /// The law and the phase of a transition in a state. `None` unless it is enabled, and exponential or continuous
    /// phase-type.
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

    /// Whether a few sweeps show that every state leads back to state 0. Sweeps read memory in order, which makes them
    /// much faster than a search of the graph.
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

    /// The strongly connected components, and which of them are closed.
    pub(crate) fn partition(&self) -> Partition {
        if self.initial.len() == 1 && self.surely_returns() {
            return Partition { component: vec![0; self.len()], is_closed: vec![true] };
        }
        Partition::new(self.len(), |state, index| self.edges(state).get(index).map(|edge| edge.target as usize))
    }

    /// The positions in `states`, in the lexicographic order of the states' fields. The field with the greatest values
    /// varies fastest.
    pub(crate) fn order_by_tokens(&self, states: &[usize]) -> Vec<usize> {
        match &self.origins {
            Some(origins) => self.store.sorted(&Vec::from_iter(states.iter().map(|state| origins[*state]))),
            None => self.store.sorted(states),
        }
    }

    /// Numbers the distinct markings. Returns the number of each state's marking, and the first state of each marking.
    pub(crate) fn markings(&self) -> (Vec<u32>, Vec<u32>) {
        self.store.classes_of_prefix(self.net.places.len())
    }
}
