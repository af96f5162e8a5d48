//! The edges that a worker has found, whose targets are looked up together.

use super::label::{Edge, General};
use super::packing::{Overflow, Packing};
use super::store::Keys;

/// The target of an edge to a state that is not known yet.
const PENDING: u32 = u32::MAX;
/// The keys whose places in the index are fetched together. The pages of many more would not stay mapped in the processor.
const BLOCK: usize = 256;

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
    /// Gives the edges those targets that are known. All are pending before.
    pub(super) fn look_up(&mut self, known: &Keys) {
        let mut unknown = Vec::with_capacity(self.keys.len());
        for (edges, keys) in self.edges.chunks_mut(BLOCK).zip(self.keys.chunks(BLOCK * known.stride)) {
            known.warm(keys);
            for (edge, key) in edges.iter_mut().zip(keys.chunks_exact(known.stride)) {
                edge.target = known.find(key).unwrap_or_else(|| {
                    unknown.extend(key.iter().copied());
                    PENDING
                });
            }
        }
        self.keys = unknown;
    }

    /// Adds the other targets to the known ones.
    pub(super) fn resolve(&mut self, known: &mut Keys) {
        let mut pending = self.edges.iter_mut().filter(|edge| edge.target == PENDING);
        for keys in self.keys.chunks(BLOCK * known.stride) {
            known.warm(keys);
            keys.chunks_exact(known.stride).zip(&mut pending).for_each(|(key, edge)| edge.target = known.insert(key));
        }
    }
}

/// A state that is being expanded, and where its edges go.
pub(super) struct Source<'a> {
    pub(super) packing: &'a Packing,
    pub(super) key: &'a [u64],
    pub(super) fields: &'a [u32],
    pub(super) tokens: &'a [u32],
    pub(super) generals: &'a [General],
    pub(super) found: &'a mut Found,
}

impl Source<'_> {
    /// Adds an edge to the state that differs by these tokens, and says so, if it fits the packing.
    #[inline]
    pub(super) fn emit_changed(&mut self, changes: &[(usize, i64)], label: u32) -> bool {
        let fits = self.packing.pack_changed(self.key, self.tokens, changes, &mut self.found.keys);
        if fits {
            self.found.edges.push(Edge { target: PENDING, label });
        }
        fits
    }

    /// Adds an edge to the state with these tokens and timers.
    #[inline]
    pub(super) fn emit(&mut self, target: [&[u32]; 2], label: u32) {
        let Found { edges, keys, overflow, .. } = self.found;
        if let Err(found) = self.packing.pack(target, keys) {
            *overflow = overflow.or(Some(found));
        }
        edges.push(Edge { target: PENDING, label });
    }
}
