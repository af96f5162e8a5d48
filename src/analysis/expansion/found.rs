//! The edges that a worker has found, whose targets are looked up together.

use super::packing::{Overflow, Store};
use super::{Edge, General};

/// The target of an edge to a state that is not known yet.
const PENDING: u32 = u32::MAX;

/// The edges of some states.
#[derive(Default)]
pub(super) struct Found {
    pub(super) edges: Vec<Edge>,
    /// Where the edges of each state end.
    pub(super) ends: Vec<usize>,
    /// The packed targets of the pending edges.
    keys: Vec<u64>,
    pub(super) overflow: Option<Overflow>,
}

impl Found {
    /// Gives the edges those targets that the store has. All are pending before.
    pub(super) fn look_up(mut self, store: &Store) -> Self {
        store.warm(&self.keys);
        let mut unknown = Vec::with_capacity(self.keys.len());
        for (edge, key) in self.edges.iter_mut().zip(self.keys.chunks_exact(store.stride)) {
            edge.target = store.find(key).unwrap_or_else(|| {
                unknown.extend(key.iter().copied());
                PENDING
            });
        }
        Self { keys: unknown, ..self }
    }

    /// Adds the other targets to the store.
    pub(super) fn resolve(&mut self, store: &mut Store) {
        store.warm(&self.keys);
        let pending = self.edges.iter_mut().filter(|edge| edge.target == PENDING);
        pending.zip(self.keys.chunks_exact(store.stride)).for_each(|(edge, key)| edge.target = store.insert(key));
    }
}

/// A state that is being expanded, and where its edges go.
pub(super) struct Source<'a> {
    pub(super) store: &'a Store,
    pub(super) state: usize,
    pub(super) fields: &'a [u32],
    pub(super) tokens: &'a [u32],
    pub(super) generals: &'a [General],
    pub(super) found: &'a mut Found,
}

impl Source<'_> {
    /// Adds an edge to the state that differs by these tokens, and says so, if it fits the packing.
    #[inline]
    pub(super) fn emit_changed(&mut self, changes: &[(usize, i64)], label: u32) -> bool {
        let fits = self.store.pack_changed(self.state, self.tokens, changes, &mut self.found.keys);
        if fits {
            self.found.edges.push(Edge { target: PENDING, label });
        }
        fits
    }

    /// Adds an edge to the state with these tokens and timers.
    #[inline]
    pub(super) fn emit(&mut self, target: [&[u32]; 2], label: u32) {
        let Found { edges, keys, overflow, .. } = self.found;
        if let Err(found) = self.store.pack(target, keys) {
            *overflow = overflow.or(Some(found));
        }
        edges.push(Edge { target: PENDING, label });
    }
}
