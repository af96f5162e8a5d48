//! A hash table from packed states to their numbers, with linear probing. The keys themselves are stored elsewhere.
//!
//! A large table misses the cache on every search. This one needs a single cache line for each, and can fetch the lines
//! of many searches at once, which makes exploring a large net about twice as fast as a general table does.

/// A slot is 0 if it is free. Otherwise its upper half is the [`tag`] of a key, and its lower half the key's number
/// plus one. The number of slots is a power of two, and at most two thirds are in use.
pub(super) struct HashIndex {
    slots: Vec<u64>,
    count: usize,
}

/// A hash of 32 bits, which is enough to place a key again without reading it.
#[inline]
pub(super) fn tag(key: &[u64]) -> u32 {
    let mix = |hash: u64, word: &u64| {
        let product = (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (product ^ product >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
    };
    (key.iter().fold(0, mix) >> 32) as u32
}

impl HashIndex {
    pub(super) fn new() -> Self {
        Self { slots: vec![0; 64], count: 0 }
    }

    /// The slot at which probing starts. It rises with the tag, so growing the table writes to memory in order.
    #[inline]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.slots.len() as u64) >> 32) as usize
    }

    /// Reads the home slots of these tags. No read waits for another, so their cache misses overlap.
    pub(super) fn prefetch(&self, tags: impl Iterator<Item = u32>) {
        std::hint::black_box(tags.fold(0, |any, tag| any | self.slots[self.home(tag)]));
    }

    /// The number with this tag that `is_match` accepts, or else the position of the free slot where it belongs.
    #[inline]
    pub(super) fn find(&self, tag: u32, is_match: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut position = self.home(tag);
        loop {
            match self.slots[position] {
                0 => return Err(position),
                slot if (slot >> 32) as u32 == tag && is_match(slot as u32 - 1) => return Ok(slot as u32 - 1),
                _ => position = (position + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Fills the free slot that [`HashIndex::find`] gave with the next number, and returns that.
    #[inline]
    pub(super) fn add(&mut self, tag: u32, position: usize) -> u32 {
        debug_assert_eq!(self.slots[position], 0, "the slot is free");
        self.count += 1;
        self.slots[position] = u64::from(tag) << 32 | self.count as u64;
        if 3 * self.count > 2 * self.slots.len() {
            self.grow();
        }
        self.count as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| *slot != 0) {
            if let Err(position) = self.find((slot >> 32) as u32, |_| false) {
                self.slots[position] = slot;
            }
        }
    }
}
