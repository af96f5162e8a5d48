//! The edges that one task of the search has found. Their targets are collected in packed form and numbered together,
//! so that the cache misses of the look-ups overlap.

use super::label::{Edge, General};
use super::packing::{Overflow, Packing};
use super::store::KeySet;

/// The target of an edge whose packed target has not been numbered yet.
const PENDING: u32 = u32::MAX;
/// How many keys are prefetched together. With many more, their pages would not all stay in the processor's TLB.
const BLOCK: usize = 256;

/// The edges out of some consecutive states.
#[derive(Default)]
pub(super) struct EdgeBuffer {
    pub(super) edges: Vec<Edge>,
    /// For each of the states, where its edges end in `edges`.
    pub(super) ends: Vec<usize>,
    /// The packed targets of the pending edges, in order.
    keys: Vec<u64>,
    /// The first value that did not fit the packing. If there is one, the edges are void and must be found again.
    pub(super) overflow: Option<Overflow>,
}

impl EdgeBuffer {
    /// Numbers the targets that are already known, and leaves the others pending. It only reads `known`, so all threads
    /// can do it at once. Every edge must be pending before.
    pub(super) fn look_up(&mut self, known: &KeySet) {
        let mut unknown = Vec::with_capacity(self.keys.len());
        for (edges, keys) in self.edges.chunks_mut(BLOCK).zip(self.keys.chunks(BLOCK * known.stride)) {
            known.prefetch(keys);
            for (edge, key) in edges.iter_mut().zip(keys.chunks_exact(known.stride)) {
                edge.target = known.find(key).unwrap_or_else(|| {
                    unknown.extend(key.iter().copied());
                    PENDING
                });
            }
        }
        self.keys = unknown;
    }

    /// Numbers the targets that are still pending, adding the new ones to `known`.
    pub(super) fn resolve(&mut self, known: &mut KeySet) {
        let mut pending = self.edges.iter_mut().filter(|edge| edge.target == PENDING);
        for keys in self.keys.chunks(BLOCK * known.stride) {
            known.prefetch(keys);
            keys.chunks_exact(known.stride).zip(&mut pending).for_each(|(key, edge)| edge.target = known.insert(key));
        }
        debug_assert!(pending.next().is_none(), "every pending edge has a packed target");
    }
}

/// A state that is being expanded, both packed and unpacked, and the buffer that its edges go to.
pub(super) struct SourceState<'a> {
    pub(super) packing: &'a Packing,
    pub(super) key: &'a [u64],
    pub(super) fields: &'a [u32],
    pub(super) tokens: &'a [u32],
    pub(super) generals: &'a [General],
    pub(super) buffer: &'a mut EdgeBuffer,
}

impl SourceState<'_> {
    /// Adds an edge to the state that differs from this one by `changes` in its tokens, if that state fits the packing.
    /// Returns whether it did.
    #[inline]
    pub(super) fn emit_changed(&mut self, changes: &[(usize, i64)], label: u32) -> bool {
        let fits = self.packing.pack_changed(self.key, self.tokens, changes, &mut self.buffer.keys);
        if fits {
            self.buffer.edges.push(Edge { target: PENDING, label });
        }
        fits
    }

    /// Adds an edge to the state whose fields are given as its tokens and the fields of its timers.
    #[inline]
    pub(super) fn emit(&mut self, target: [&[u32]; 2], label: u32) {
        let EdgeBuffer { edges, keys, overflow, .. } = self.buffer;
        if let Err(field) = self.packing.pack(target, keys) {
            *overflow = overflow.or(Some(field));
        }
        edges.push(Edge { target: PENDING, label });
    }
}
