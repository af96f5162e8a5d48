//! Which transitions are enabled. States that follow each other differ in few places, so only the transitions that read
//! those are examined again.

use fixedbitset::FixedBitSet;

use crate::Result;
use crate::net::{Net, TransitionId};

pub(super) struct Enabling {
    /// The transitions whose enabling depends on each place.
    readers: Vec<FixedBitSet>,
    tokens: Vec<u32>,
    stale: FixedBitSet,
    enabled: FixedBitSet,
}

impl Enabling {
    pub(super) fn new(net: &Net) -> Self {
        let none = FixedBitSet::with_capacity(net.rules.len());
        let (mut readers, mut stale) = (vec![none.clone(); net.places.len()], none.clone());
        for (transition, rule) in net.rules.iter().enumerate() {
            rule.enabling_places().into_iter().for_each(|place| readers[place].insert(transition));
        }
        stale.insert_range(..);
        Self { readers, tokens: vec![0; net.places.len()], stale, enabled: none }
    }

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

    pub(super) fn all(&self) -> impl Iterator<Item = TransitionId> {
        self.enabled.ones()
    }

    #[inline]
    pub(super) fn holds(&self, transition: TransitionId) -> bool {
        self.enabled.contains(transition)
    }
}
