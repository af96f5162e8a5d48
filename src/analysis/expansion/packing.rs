//! A set of vectors of small numbers, packed into as few bits as their values have needed so far.

use super::index::{Index, tag};

/// Up to this many vectors, the index stays in the cache.
const CACHED: usize = 1 << 15;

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
    index: Index,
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
        Self { fields, stride: word + 1, words: Vec::new(), index: Index::new() }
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

    /// Appends the packed form of a known vector with `changes` added to its `values`, unless that does not fit.
    #[inline]
    pub(super) fn pack_changed(
        &self,
        number: usize,
        values: &[u32],
        changes: &[(usize, i64)],
        keys: &mut Vec<u64>,
    ) -> bool {
        let start = keys.len();
        key_of(&self.words, self.stride, number as u32).iter().for_each(|word| keys.push(*word));
        let mut excess = 0;
        for (position, change) in changes {
            let Field { word, shift, width } = self.fields[*position];
            excess |= (i64::from(values[*position]) + change) >> width;
            keys[start + word] = keys[start + word].wrapping_add_signed(change << shift);
        }
        if excess != 0 {
            keys.truncate(start);
        }
        excess == 0
    }

    /// Prepares for searches of these keys.
    pub(super) fn warm(&self, keys: &[u64]) {
        if self.len() > CACHED {
            self.index.warm(keys.chunks_exact(self.stride).map(tag));
        }
    }

    #[inline]
    fn search(&self, key: &[u64]) -> Result<u32, usize> {
        self.index.find(tag(key), |number| same(key_of(&self.words, self.stride, number), key))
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
        self.index = Index::new();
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
        let mut groups = Self { fields: Vec::new(), stride: self.stride, words: Vec::new(), index: Index::new() };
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
