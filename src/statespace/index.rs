//! A hash table of state numbers, for keys that are kept elsewhere.
//!
//! A large table misses the cache on every search. This one needs a single line for each, and can fetch the lines of
//! many searches at once, which makes exploring a large net about twice as fast as a general table does.

/// Each slot is 0, or 32 bits of the hash above one more than the number. Searches run on from a home slot.
pub(super) struct Index {
    slots: Vec<u64>,
    count: usize,
}

/// The bits of a key's hash that decide its home.
#[inline]
pub(super) fn tag(key: &[u64]) -> u32 {
    let mix = |hash: u64, word: &u64| {
        let product = (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (product ^ product >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
    };
    (key.iter().fold(0, mix) >> 32) as u32
}

impl Index {
    pub(super) fn new() -> Self {
        Self { slots: vec![0; 64], count: 0 }
    }

    /// It rises with the tag, so growing walks through memory in order.
    #[inline]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.slots.len() as u64) >> 32) as usize
    }

    /// Reads the homes of these keys. No read waits for another, so their misses overlap.
    pub(super) fn warm(&self, tags: impl Iterator<Item = u32>) {
        std::hint::black_box(tags.fold(0, |any, tag| any | self.slots[self.home(tag)]));
    }

    /// The number that passes the test, or else the free slot where it belongs.
    #[inline]
    pub(super) fn find(&self, tag: u32, is_it: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut position = self.home(tag);
        loop {
            match self.slots[position] {
                0 => return Err(position),
                slot if (slot >> 32) as u32 == tag && is_it(slot as u32 - 1) => return Ok(slot as u32 - 1),
                _ => position = (position + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Fills the free slot that [`Index::find`] gave with the next number, and returns that.
    #[inline]
    pub(super) fn add(&mut self, tag: u32, position: usize) -> u32 {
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
