//! The breadth-first search for all states, in batches.
//!
//! All threads find the edges of a batch and look up their targets. One thread then numbers the new targets in the
//! order of the edges, while the others begin the next batch. The numbering is thus that of a sequential search.

use std::sync::Mutex;

use rayon::prelude::*;

use super::context::{SearchContext, locked};
use super::edge_buffer::EdgeBuffer;
use super::generator::SuccessorGenerator;
use super::label::Edge;
use super::packing::{Overflow, Packing};
use super::store::{KeySet, StateStore};
use crate::Result;
use crate::markov::path_back;

/// The most states in one batch: enough to occupy all threads, and few enough that their edges stay in the cache.
const BATCH: usize = 1 << 13;
/// The states that one thread expands at a time.
const TASK: usize = 256;
/// The net is first tested for an unbounded place at this many states, and again whenever they have quadrupled.
const FIRST_GROWTH_TEST: usize = 4096;
/// Numbers of states and edges must fit 32 bits, with room for one more batch.
const MAX_COUNT: usize = u32::MAX as usize / 2;

/// The states found so far, and the edges of those that have been expanded.
pub(super) struct PartialGraph {
    pub(super) store: StateStore,
    /// Where the edges of each expanded state begin, and at the end the number of edges.
    pub(super) starts: Vec<u32>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct BreadthFirstSearch<'a> {
    generators: GeneratorPool<'a>,
    graph: PartialGraph,
}

/// The generators that no thread is using. They are reused because their caches are warm.
struct GeneratorPool<'a> {
    shared: &'a SearchContext<'a>,
    idle: Mutex<Vec<SuccessorGenerator<'a>>>,
}

impl GeneratorPool<'_> {
    fn find(&self, packing: &Packing, states: Option<&[u64]>) -> Result<EdgeBuffer> {
        let waiting = locked(&self.idle).pop();
        let mut generator = waiting.unwrap_or_else(|| SuccessorGenerator::new(self.shared));
        let buffer = generator.find(packing, states);
        locked(&self.idle).push(generator);
        buffer
    }
}

impl<'a> BreadthFirstSearch<'a> {
    pub(super) fn new(shared: &'a SearchContext<'a>) -> Self {
        let store = StateStore::new(shared.net.initial.iter().copied().chain(shared.first_extents()));
        Self {
            generators: GeneratorPool { shared, idle: Mutex::default() },
            graph: PartialGraph { store, starts: vec![0], edges: Vec::new() },
        }
    }

    /// Finds all the states, and returns the edges into the initial ones.
    pub(super) fn run(&mut self) -> Result<Vec<Edge>> {
        let initial = self.begin()?;
        // `waiting` has the edges of the states before `next` that are not in the graph yet.
        let (mut next, mut waiting, mut next_growth_test) = (0, Vec::new(), FIRST_GROWTH_TEST);
        while next < self.graph.store.len() {
            let end = self.graph.store.len().min(next + BATCH);
            waiting = self.expand(next, end, waiting)?;
            let PartialGraph { store, starts, edges } = &mut self.graph;
            next = if waiting.is_empty() { next } else { end };
            if store.len() < next + BATCH {
                append_edges(std::mem::take(&mut waiting), &mut store.keys, starts, edges);
            }
            self.generators.shared.budget.report("states", store.len())?;
            if starts.len() > next_growth_test {
                next_growth_test = 4 * starts.len();
                self.require_bounded()?;
            }
            self.require_room()?;
        }
        Ok(initial)
    }

    /// Finds and numbers the initial states.
    fn begin(&mut self) -> Result<Vec<Edge>> {
        let store = &mut self.graph.store;
        loop {
            let mut buffer = self.generators.find(&store.packing, None)?;
            let Some(overflow) = buffer.overflow else {
                buffer.resolve(&mut store.keys);
                return Ok(buffer.edges);
            };
            store.widen(&[overflow]);
        }
    }

    /// Finds the edges of the states `first..end`, and meanwhile appends the `earlier` ones to the graph. Returns
    /// nothing if the packing had to be widened, and the caller then asks for the same states again.
    fn expand(&mut self, first: usize, end: usize, earlier: Vec<EdgeBuffer>) -> Result<Vec<EdgeBuffer>> {
        let (generators, PartialGraph { store, starts, edges }) = (&self.generators, &mut self.graph);
        let StateStore { packing, keys, .. } = store;
        let states = keys.words[first * keys.stride..end * keys.stride].to_vec();
        let task = |states: &[u64]| generators.find(packing, Some(states));
        let parts: Vec<Result<EdgeBuffer>> = if end - first <= TASK && earlier.is_empty() {
            vec![task(&states)]
        } else {
            let find = || states.par_chunks(TASK * packing.stride).map(task).collect();
            rayon::join(|| append_edges(earlier, keys, starts, edges), find).1
        };
        let mut parts = parts.into_iter().collect::<Result<Vec<EdgeBuffer>>>()?;
        let overflows: Vec<Overflow> = parts.iter().filter_map(|part| part.overflow).collect();
        match (&mut parts[..], &overflows[..]) {
            ([part], []) => part.look_up(keys),
            (_, []) => parts.par_iter_mut().for_each(|part| part.look_up(keys)),
            _ => {
                store.widen(&overflows);
                parts.clear();
            }
        }
        Ok(parts)
    }

    /// Fails if a part of the path to the last expanded state can be repeated for ever, each time with more tokens.
    fn require_bounded(&self) -> Result<()> {
        let (net, PartialGraph { starts, edges, .. }) = (self.generators.shared.net, &self.graph);
        let last = starts.len() - 2;
        if !net.looks_unbounded(&self.fields(last)) {
            return Ok(());
        }
        let targets = |state: usize| {
            edges[starts[state] as usize..starts[state + 1] as usize].iter().map(|edge| edge.target as usize)
        };
        let longest =
            locked(&self.generators.idle).iter().map(|generator| generator.longest_instant).max().unwrap_or(1);
        let path = path_back(last, targets).into_iter().map(|state| self.fields(state));
        net.require_no_repeatable_growth(path, longest, "as the same firings repeat")
    }

    /// Fails if there are more states than the options allow, or than 32 bits can number.
    fn require_room(&self) -> Result<()> {
        let (SearchContext { net, max_states, .. }, count) = (self.generators.shared, self.graph.store.len());
        if count <= MAX_COUNT.min(*max_states) && self.graph.edges.len() <= MAX_COUNT {
            return Ok(());
        }
        let fields = self.fields(count - 1);
        Err(net.outgrown(*max_states, "states", count, |place| fields[place]))
    }

    fn fields(&self, state: usize) -> Vec<u32> {
        let mut fields = Vec::new();
        self.graph.store.unpack(state, &mut fields);
        fields
    }

    /// The first note and all the warnings of confusion, in an order that does not depend on the threads.
    pub(super) fn remarks(&self) -> (Vec<String>, Vec<String>) {
        let generators = locked(&self.generators.idle);
        let mut confusions: Vec<String> =
            generators.iter().flat_map(|generator| &generator.confusions).cloned().collect();
        confusions.sort();
        confusions.dedup_by(|a, b| a.split(" can tie").next() == b.split(" can tie").next());
        (generators.iter().flat_map(SuccessorGenerator::notes).min().into_iter().collect(), confusions)
    }

    pub(super) fn into_graph(self) -> PartialGraph {
        self.graph
    }
}

/// Numbers the new targets of these edges, and appends the edges to the graph.
fn append_edges(parts: Vec<EdgeBuffer>, keys: &mut KeySet, starts: &mut Vec<u32>, edges: &mut Vec<Edge>) {
    for mut part in parts {
        part.resolve(keys);
        starts.extend(part.ends.iter().map(|end| (edges.len() + end) as u32));
        edges.append(&mut part.edges);
    }
}
