//! The set of states found so far, numbered in the order of their arrival.

use super::index::{Index, tag};
use super::packing::{Overflow, Packing};

/// Up to this many keys, the index stays in the cache.
const CACHED: usize = 1 << 15;
/// Packing this many fields takes no time worth saving.
const FEW_FIELDS: usize = 1 << 20;

/// Packed vectors of one length.
pub(super) struct Keys {
    pub(super) stride: usize,
    pub(super) words: Vec<u64>,
    index: Index,
}

impl Keys {
    fn new(stride: usize) -> Self {
        Self { stride, words: Vec::new(), index: Index::new() }
    }

    #[inline]
    fn get(&self, number: usize) -> &[u64] {
        &self.words[number * self.stride..][..self.stride]
    }

    /// Prepares for searches of these keys.
    pub(super) fn warm(&self, keys: &[u64]) {
        if self.words.len() > CACHED * self.stride {
            self.index.warm(keys.chunks_exact(self.stride).map(tag));
        }
    }

    #[inline]
    fn search(&self, key: &[u64]) -> Result<u32, usize> {
        self.index.find(tag(key), |number| self.get(number as usize).iter().zip(key).all(|(a, b)| a == b))
    }

    #[inline]
    pub(super) fn find(&self, key: &[u64]) -> Option<u32> {
        self.search(key).ok()
    }

    /// The number of a vector, which is added if it is new.
    #[inline]
    pub(super) fn insert(&mut self, key: &[u64]) -> u32 {
        self.search(key).unwrap_or_else(|position| {
            self.words.extend(key.iter().copied());
            self.index.add(tag(key), position)
        })
    }
}

pub(super) struct Store {
    pub(super) packing: Packing,
    pub(super) keys: Keys,
    /// The fields that have been packed anew since all were widened.
    repacked: usize,
}

impl Store {
    /// With room for these values at first.
    pub(super) fn new(extents: impl Iterator<Item = u32>) -> Self {
        Self::with_widths(extents.map(|extent| u32::BITS - extent.leading_zeros()))
    }

    fn with_widths(widths: impl Iterator<Item = u32>) -> Self {
        let packing = Packing::new(widths);
        Self { keys: Keys::new(packing.stride), packing, repacked: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.keys.words.len() / self.keys.stride
    }

    #[inline]
    pub(super) fn unpack(&self, number: usize, values: &mut Vec<u32>) {
        self.packing.unpack(self.keys.get(number), values);
    }

    /// Makes room for these values, and more the later it is, since packing anew grows costly.
    pub(super) fn widen(&mut self, overflows: &[Overflow]) {
        let mut widths: Vec<u32> = self.packing.widths().collect();
        let spare = u32::from(self.len() > 10_000) * 2;
        overflows.iter().for_each(|Overflow(field, value)| {
            widths[*field] = widths[*field].max(value.ilog2() + 1 + spare).min(u32::BITS)
        });
        // Where field after field overflows, as along a row of places, all are widened, or the cost would be cubic.
        let size = self.len() * widths.len();
        let is_wholesale = self.repacked > FEW_FIELDS.max(16 * size);
        let widths = widths.into_iter().map(|width| (width + u32::from(is_wholesale)).min(u32::BITS));
        let mut wider =
            Self { repacked: if is_wholesale { 0 } else { self.repacked + size }, ..Self::with_widths(widths) };
        let (mut values, mut key) = (Vec::new(), Vec::new());
        for number in 0..self.len() {
            self.unpack(number, &mut values);
            key.clear();
            _ = wider.packing.pack([&values, &[]], &mut key);
            wider.keys.insert(&key);
        }
        *self = wider;
    }

    /// Frees what only adding needs.
    pub(super) fn seal(&mut self) {
        self.keys.index = Index::new();
        self.keys.words.shrink_to_fit();
    }

    /// The positions of these vectors in lexicographic order, with the fields of greater values last.
    pub(super) fn sorted(&self, numbers: &[usize]) -> Vec<usize> {
        let (mut values, mut greatest) = (Vec::new(), vec![0; self.packing.widths().count()]);
        for number in numbers {
            self.unpack(*number, &mut values);
            greatest.iter_mut().zip(&values).for_each(|(greatest, value)| *greatest = *value.max(greatest));
        }
        let mut fields: Vec<usize> = (0..greatest.len()).filter(|field| greatest[*field] > 0).collect();
        fields.sort_by_key(|field| greatest[*field]);
        // A key that wraps costs only speed.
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

    /// Groups the vectors by their first fields. Returns the group of each vector, and the first vector of each group.
    pub(super) fn classes_of_prefix(&self, length: usize) -> (Vec<u32>, Vec<u32>) {
        let numbers = 0..self.len() as u32;
        if self.packing.widths().skip(length).all(|width| width == 0) {
            return (numbers.clone().collect(), numbers.collect());
        }
        let (masks, mut groups) = (self.packing.masks(length), Keys::new(self.keys.stride));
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
