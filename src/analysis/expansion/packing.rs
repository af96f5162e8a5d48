//! A set of vectors of small numbers, packed into as few bits as their values have needed so far.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// A field, and a value that it cannot hold.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overflow(usize, u32);

#[derive(Clone, Copy)]
struct Field {
    word: usize,
    shift: u32,
    width: u32,
}

pub(super) struct Store {
    fields: Vec<Field>,
    /// The words of one vector.
    pub(super) stride: usize,
    words: Vec<u64>,
    index: HashTable<u32>,
}

#[inline]
fn hash(key: &[u64]) -> u64 {
    key.iter()
        .fold(0, |hash, word| FxBuildHasher.hash_one((hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32)))
}

#[inline]
fn key_of(words: &[u64], stride: usize, number: u32) -> &[u64] {
    &words[number as usize * stride..][..stride]
}

#[inline]
fn same(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

impl Store {
    /// With room for these values at first.
    pub(super) fn new(extents: impl Iterator<Item = u32>) -> Self {
        Self::with_widths(extents.map(|extent| u32::BITS - extent.leading_zeros()))
    }

    fn with_widths(widths: impl Iterator<Item = u32>) -> Self {
        let (mut fields, mut word, mut shift) = (Vec::new(), 0, 0);
        for width in widths {
            if shift + width.max(1) > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            fields.push(Field { word, shift, width });
            shift += width;
        }
        Self { fields, stride: word + 1, words: Vec::new(), index: HashTable::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.words.len() / self.stride
    }

    #[inline]
    pub(super) fn unpack(&self, number: usize, values: &mut Vec<u32>) {
        let key = key_of(&self.words, self.stride, number as u32);
        values.clear();
        values
            .extend(self.fields.iter().map(|field| (key[field.word] >> field.shift & ((1 << field.width) - 1)) as u32));
    }

    /// Appends the packed form of a vector that is given in two parts.
    #[inline]
    pub(super) fn pack(&self, parts: [&[u32]; 2], keys: &mut Vec<u64>) -> Result<(), Overflow> {
        let (mut word, mut filled, mut excess) = (0, 0, 0);
        for (fields, values) in [&self.fields[..], &self.fields[parts[0].len()..]].into_iter().zip(parts) {
            for (field, value) in fields.iter().zip(values) {
                if field.word != filled {
                    keys.push(std::mem::take(&mut word));
                    filled = field.word;
                }
                word |= u64::from(*value) << field.shift;
                excess |= u64::from(*value) >> field.width;
            }
        }
        keys.push(word);
        let mut values = parts[0].iter().chain(parts[1]).zip(&self.fields).enumerate().take(if excess == 0 {
            0
        } else {
            usize::MAX
        });
        values
            .find(|(_, (value, field))| u64::from(**value) >> field.width > 0)
            .map_or(Ok(()), |(field, (value, _))| Err(Overflow(field, *value)))
    }

    #[inline]
    pub(super) fn find(&self, key: &[u64]) -> Option<u32> {
        self.index.find(hash(key), |number| same(key_of(&self.words, self.stride, *number), key)).copied()
    }

    /// The number of a vector, which is added if it is new.
    #[inline]
    pub(super) fn insert(&mut self, key: &[u64]) -> u32 {
        let (next, Self { words, stride, index, .. }) = (self.len() as u32, self);
        let entry = index.entry(
            hash(key),
            |number| same(key_of(words, *stride, *number), key),
            |number| hash(key_of(words, *stride, *number)),
        );
        let number = *entry.or_insert(next).get();
        words.extend_from_slice(if number == next { key } else { &[] });
        number
    }

    /// Makes room for these values, and more the later it is, since packing anew grows costly.
    pub(super) fn widen(&mut self, overflows: &[Overflow]) {
        let mut widths: Vec<u32> = self.fields.iter().map(|field| field.width).collect();
        let spare = u32::from(self.len() > 10_000) * 2;
        overflows.iter().for_each(|Overflow(field, value)| {
            widths[*field] = widths[*field].max(value.ilog2() + 1 + spare).min(u32::BITS)
        });
        let mut wider = Self::with_widths(widths.into_iter());
        let (mut values, mut key) = (Vec::new(), Vec::new());
        for number in 0..self.len() {
            self.unpack(number, &mut values);
            key.clear();
            _ = wider.pack([&values, &[]], &mut key);
            wider.insert(&key);
        }
        *self = wider;
    }

    /// Frees what only adding needs.
    pub(super) fn seal(&mut self) {
        self.index = HashTable::new();
        self.words.shrink_to_fit();
    }

    /// Groups the vectors by their first fields. Returns the group of each vector, and the first vector of each group.
    pub(super) fn classes_of_prefix(&self, length: usize) -> (Vec<u32>, Vec<u32>) {
        let numbers = 0..self.len() as u32;
        if self.fields[length..].iter().all(|field| field.width == 0) {
            return (numbers.clone().collect(), numbers.collect());
        }
        let mut masks = vec![0; self.stride];
        self.fields[..length].iter().for_each(|field| masks[field.word] |= ((1 << field.width) - 1) << field.shift);
        let mut groups = Self { fields: Vec::new(), stride: self.stride, words: Vec::new(), index: HashTable::new() };
        let (mut firsts, mut key) = (Vec::new(), masks.clone());
        let group = |number: u32| {
            key.iter_mut()
                .zip(key_of(&self.words, self.stride, number))
                .zip(&masks)
                .for_each(|((slot, word), mask)| *slot = word & mask);
            let group = groups.insert(&key);
            firsts.extend((group as usize == firsts.len()).then_some(number));
            group
        };
        (numbers.map(group).collect(), firsts)
    }
}
