//! The set of states found so far, packed into bits and numbered in the order in which they were found.

use super::index::{HashIndex, tag};
use super::packing::{Overflow, Packing};

/// Up to this many keys the index fits in the processor's cache, and prefetching gains nothing.
const CACHED: usize = 1 << 15;
/// Packing this many fields anew takes about a millisecond, which is not worth saving.
const FEW_FIELDS: usize = 1 << 20;

/// A set of packed states, called keys, each numbered by its position.
pub(super) struct KeySet {
    /// The number of words in each key.
    pub(super) stride: usize,
    pub(super) words: Vec<u64>,
    index: HashIndex,
}

impl KeySet {
    fn new(stride: usize) -> Self {
        Self { stride, words: Vec::new(), index: HashIndex::new() }
    }

    #[inline]
    fn get(&self, number: usize) -> &[u64] {
        &self.words[number * self.stride..][..self.stride]
    }

    /// Loads the parts of the index that searches for these keys will read.
    pub(super) fn prefetch(&self, keys: &[u64]) {
        if self.words.len() > CACHED * self.stride {
            self.index.prefetch(keys.chunks_exact(self.stride).map(tag));
        }
    }

    /// The number of a key, or else the free position in the index where it belongs.
    #[inline]
    fn search(&self, key: &[u64]) -> Result<u32, usize> {
        self.index.find(tag(key), |number| self.get(number as usize).iter().zip(key).all(|(a, b)| a == b))
    }

    #[inline]
    pub(super) fn find(&self, key: &[u64]) -> Option<u32> {
        self.search(key).ok()
    }

    /// The number of a key, which is added if it is new.
    #[inline]
    pub(super) fn insert(&mut self, key: &[u64]) -> u32 {
        self.search(key).unwrap_or_else(|position| {
            self.words.extend(key.iter().copied());
            self.index.add(tag(key), position)
        })
    }
}

/// The packed states, with the packing that they share.
pub(super) struct StateStore {
    pub(super) packing: Packing,
    pub(super) keys: KeySet,
    /// How many fields have been packed anew since all the fields were last widened together.
    repacked: usize,
}

impl StateStore {
    /// An empty store whose fields can hold these values.
    pub(super) fn new(extents: impl Iterator<Item = u32>) -> Self {
        Self::with_widths(extents.map(|extent| u32::BITS - extent.leading_zeros()))
    }

    fn with_widths(widths: impl Iterator<Item = u32>) -> Self {
        let packing = Packing::new(widths);
        Self { keys: KeySet::new(packing.stride), packing, repacked: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.keys.words.len() / self.keys.stride
    }

    #[inline]
    pub(super) fn unpack(&self, number: usize, values: &mut Vec<u32>) {
        self.packing.unpack(self.keys.get(number), values);
    }

    /// Widens the fields that have overflowed, and packs every state anew. That is costly in a large store, so its
    /// fields get two spare bits.
    pub(super) fn widen(&mut self, overflows: &[Overflow]) {
        let mut widths: Vec<u32> = self.packing.widths().collect();
        let spare = u32::from(self.len() > 10_000) * 2;
        overflows.iter().for_each(|Overflow(field, value)| {
            widths[*field] = widths[*field].max(value.ilog2() + 1 + spare).min(u32::BITS)
        });
        // If one field after another overflows, as along a pipeline of places, the cost would be cubic in the number of
        // places. So all fields are widened at once when much has been packed anew.
        let size = self.len() * widths.len();
        let is_wholesale = self.repacked > FEW_FIELDS.max(16 * size);
        let widths = widths.into_iter().map(|width| (width + u32::from(is_wholesale)).min(u32::BITS));
        let mut wider =
            Self { repacked: if is_wholesale { 0 } else { self.repacked + size }, ..Self::with_widths(widths) };
        let (mut values, mut key) = (Vec::new(), Vec::new());
        for number in 0..self.len() {
            self.unpack(number, &mut values);
            key.clear();
            let packed = wider.packing.pack([&values, &[]], &mut key);
            let renumbered = wider.keys.insert(&key);
            debug_assert!(packed.is_ok() && renumbered as usize == number, "widening keeps every state and its number");
        }
        *self = wider;
    }

    /// Frees the index and the spare capacity. No state can be added or looked up afterwards.
    pub(super) fn seal(&mut self) {
        self.keys.index = HashIndex::new();
        self.keys.words.shrink_to_fit();
    }

    /// The positions in `numbers`, in the lexicographic order of the states' fields. Fields with greater values are
    /// less significant.
    pub(super) fn sorted(&self, numbers: &[usize]) -> Vec<usize> {
        let (mut values, mut greatest) = (Vec::new(), vec![0; self.packing.widths().count()]);
        for number in numbers {
            self.unpack(*number, &mut values);
            greatest.iter_mut().zip(&values).for_each(|(greatest, value)| *greatest = *value.max(greatest));
        }
        let mut fields: Vec<usize> = (0..greatest.len()).filter(|field| greatest[*field] > 0).collect();
        fields.sort_by_key(|field| greatest[*field]);
        // The order only serves the speed of solvers, so a sort key that wraps around does no harm.
        let key = |position: &usize| {
            self.unpack(numbers[*position], &mut values);
            let digit = |key: u128, field: &usize| {
                key.wrapping_mul(u128::from(greatest[*field]) + 1).wrapping_add(values[*field].into())
            };
            fields.iter().fold(0, digit)
        };
        let mut positions: Vec<usize> = (0..numbers.len()).collect();
        positions.sort_by_cached_key(key);
        positions
    }

    /// Groups the states by their first `length` fields. Returns the group of each state, and the first state of each
    /// group.
    pub(super) fn classes_of_prefix(&self, length: usize) -> (Vec<u32>, Vec<u32>) {
        let numbers = 0..self.len() as u32;
        if self.packing.widths().skip(length).all(|width| width == 0) {
            return (numbers.clone().collect(), numbers.collect());
        }
        let (masks, mut groups) = (self.packing.masks(length), KeySet::new(self.keys.stride));
        let (mut firsts, mut key) = (Vec::new(), masks.clone());
        let group = |number: u32| {
            let words = self.keys.get(number as usize).iter().zip(&masks);
            key.iter_mut().zip(words).for_each(|(slot, (word, mask))| *slot = word & mask);
            let group = groups.insert(&key);
            firsts.extend((group as usize == firsts.len()).then_some(number));
            group
        };
        (numbers.map(group).collect(), firsts)
    }
}
