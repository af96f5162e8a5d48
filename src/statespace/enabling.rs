//! Which transitions are enabled. States that follow each other differ in few places, so only the transitions that read
//! those are examined again.

use fixedbitset::FixedBitSet;

use crate::Result;
use crate::net::{Net, TransitionId};

/// The enabled transitions of one marking, updated as the marking changes.
pub(super) struct EnabledSet {
    /// For each place, the transitions whose enabling depends on it.
    readers: Vec<FixedBitSet>,
    tokens: Vec<u32>,
    /// The transitions that must be examined again.
    stale: FixedBitSet,
    enabled: FixedBitSet,
}

impl EnabledSet {
    pub(super) fn new(net: &Net) -> Self {
        let none = FixedBitSet::with_capacity(net.rules.len());
        let (mut readers, mut stale) = (vec![none.clone(); net.places.len()], none.clone());
        for (transition, rule) in net.rules.iter().enumerate() {
            rule.enabling_places().into_iter().for_each(|place| readers[place].insert(transition));
        }
        stale.insert_range(..);
        Self { readers, tokens: vec![0; net.places.len()], stale, enabled: none }
    }

    /// Makes `tokens` the current marking.
    pub(super) fn move_to(&mut self, net: &Net, tokens: &[u32]) -> Result<()> {
        for ((known, count), readers) in self.tokens.iter_mut().zip(tokens).zip(&self.readers) {
            if std::mem::replace(known, *count) != *count {
                self.stale.union_with(readers);
            }
        }
        for transition in self.stale.ones() {
            self.enabled.set(transition, net.is_enabled(transition, tokens)?);
        }
        self.stale.clear();
        Ok(())
    }

    /// The enabled transitions, in ascending order.
    pub(super) fn all(&self) -> impl Iterator<Item = TransitionId> {
        self.enabled.ones()
    }

    #[inline]
    pub(super) fn contains(&self, transition: TransitionId) -> bool {
        self.enabled.contains(transition)
    }
}
