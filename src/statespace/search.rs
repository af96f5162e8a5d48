//! The breadth-first search, in batches. The edges of a batch are found and looked up on all threads. One thread then numbers
//! the new targets, while the others begin the next batch.

use std::sync::Mutex;

use rayon::prelude::*;

use super::found::Found;
use super::label::Edge;
use super::packing::{Overflow, Packing};
use super::slots::{Shared, locked};
use super::store::{Keys, Store};
use super::successors::Worker;
use crate::Result;
use crate::markov::path_back;
use crate::solution::Options;

/// The most states that are expanded together, and in one task.
const BATCH: usize = 1 << 13;
const TASK: usize = 256;
/// From this many states on, the net is searched for endless growth.
const FIRST_SUSPICION: usize = 4096;
/// Numbers of states and edges must fit 32 bits, with room for one more batch.
const MAX_COUNT: usize = u32::MAX as usize / 2;

pub(super) struct Graph {
    pub(super) store: Store,
    /// Where the edges of each state begin, and where the last end.
    pub(super) starts: Vec<u32>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct Search<'a> {
    workers: Workers<'a>,
    graph: Graph,
}

struct Workers<'a> {
    shared: &'a Shared<'a>,
    idle: Mutex<Vec<Worker<'a>>>,
}

impl Workers<'_> {
    fn find(&self, packing: &Packing, states: Option<&[u64]>) -> Result<Found> {
        let waiting = locked(&self.idle).pop();
        let mut worker = waiting.unwrap_or_else(|| Worker::new(self.shared));
        let found = worker.find(packing, states);
        locked(&self.idle).push(worker);
        found
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(shared: &'a Shared<'a>) -> Self {
        let store = Store::new(shared.net.initial.iter().copied().chain(shared.first_extents()));
        Self {
            workers: Workers { shared, idle: Mutex::default() },
            graph: Graph { store, starts: vec![0], edges: Vec::new() },
        }
    }

    /// Finds all the states, and returns the edges to the first.
    pub(super) fn run(&mut self, options: &Options) -> Result<Vec<Edge>> {
        let initial = self.begin()?;
        // The edges of the states before `next`, as far as they are not in the graph yet.
        let (mut next, mut waiting, mut suspicion) = (0, Vec::new(), FIRST_SUSPICION);
        while next < self.graph.store.len() {
            let end = self.graph.store.len().min(next + BATCH);
            waiting = self.expand(next, end, waiting)?;
            let Graph { store, starts, edges } = &mut self.graph;
            next = if waiting.is_empty() { next } else { end };
            if store.len() < next + BATCH {
                settle(std::mem::take(&mut waiting), &mut store.keys, starts, edges);
            }
            options.report("states", store.len())?;
            if starts.len() > suspicion {
                suspicion = 4 * starts.len();
                self.require_bounded()?;
            }
            self.require_room()?;
        }
        Ok(initial)
    }

    fn begin(&mut self) -> Result<Vec<Edge>> {
        let store = &mut self.graph.store;
        loop {
            let mut found = self.workers.find(&store.packing, None)?;
            let Some(overflow) = found.overflow else {
                found.resolve(&mut store.keys);
                return Ok(found.edges);
            };
            store.widen(&[overflow]);
        }
    }

    /// The edges of some states, while the `earlier` ones go into the graph. There are none if the packing had to grow.
    fn expand(&mut self, first: usize, end: usize, earlier: Vec<Found>) -> Result<Vec<Found>> {
        let (workers, Graph { store, starts, edges }) = (&self.workers, &mut self.graph);
        let Store { packing, keys, .. } = store;
        let states = keys.words[first * keys.stride..end * keys.stride].to_vec();
        let task = |states: &[u64]| workers.find(packing, Some(states));
        let parts: Vec<Result<Found>> = if end - first <= TASK && earlier.is_empty() {
            vec![task(&states)]
        } else {
            let find = || states.par_chunks(TASK * packing.stride).map(task).collect();
            rayon::join(|| settle(earlier, keys, starts, edges), find).1
        };
        let mut parts = parts.into_iter().collect::<Result<Vec<Found>>>()?;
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

    /// Fails if the way to the last expanded state can be repeated for ever with more tokens.
    fn require_bounded(&self) -> Result<()> {
        let (net, Graph { starts, edges, .. }) = (self.workers.shared.net, &self.graph);
        let last = starts.len() - 2;
        if !net.looks_unbounded(&self.fields(last)) {
            return Ok(());
        }
        let targets = |state: usize| {
            edges[starts[state] as usize..starts[state + 1] as usize].iter().map(|edge| edge.target as usize)
        };
        let longest = locked(&self.workers.idle).iter().map(|worker| worker.longest_instant).max().unwrap_or(1);
        let path = path_back(last, targets).into_iter().map(|state| self.fields(state));
        net.require_no_pump(path, longest, "as the same firings repeat")
    }

    fn require_room(&self) -> Result<()> {
        let (Shared { net, limit, .. }, count) = (self.workers.shared, self.graph.store.len());
        if count <= MAX_COUNT.min(*limit) && self.graph.edges.len() <= MAX_COUNT {
            return Ok(());
        }
        let fields = self.fields(count - 1);
        Err(net.outgrown(*limit, "states", count, |place| fields[place]))
    }

    fn fields(&self, state: usize) -> Vec<u32> {
        let mut fields = Vec::new();
        self.graph.store.unpack(state, &mut fields);
        fields
    }

    /// The notes and the warnings of confusion, whichever worker has met them.
    pub(super) fn remarks(&self) -> (Vec<String>, Vec<String>) {
        let workers = locked(&self.workers.idle);
        let mut confusions: Vec<String> = workers.iter().flat_map(|worker| &worker.confusions).cloned().collect();
        confusions.sort();
        confusions.dedup_by(|a, b| a.split(" can tie").next() == b.split(" can tie").next());
        (workers.iter().flat_map(Worker::notes).min().into_iter().collect(), confusions)
    }

    pub(super) fn into_graph(self) -> Graph {
        self.graph
    }
}

/// Numbers the new targets of these edges, and appends them.
fn settle(parts: Vec<Found>, keys: &mut Keys, starts: &mut Vec<u32>, edges: &mut Vec<Edge>) {
    for mut part in parts {
        part.resolve(keys);
        starts.extend(part.ends.iter().map(|end| (edges.len() + end) as u32));
        edges.append(&mut part.edges);
    }
}
