//! Vectors of small numbers, packed into as few bits as their values have needed so far.

/// The position of a field, and a value that is too large for it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overflow(pub(super) usize, pub(super) u32);

/// The place of one field in a packed vector. No field straddles two words.
#[derive(Clone, Copy)]
struct BitField {
    word: usize,
    shift: u32,
    width: u32,
}

pub(super) struct Packing {
    fields: Vec<BitField>,
    /// The number of words in a packed vector.
    pub(super) stride: usize,
}

impl Packing {
    pub(super) fn new(widths: impl Iterator<Item = u32>) -> Self {
        let (mut fields, mut word, mut shift) = (Vec::new(), 0, 0);
        for width in widths {
            if shift + width.max(1) > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            fields.push(BitField { word, shift, width });
            shift += width;
        }
        Self { fields, stride: word + 1 }
    }

    pub(super) fn widths(&self) -> impl Iterator<Item = u32> {
        self.fields.iter().map(|field| field.width)
    }

    /// For each word, the mask of the bits that belong to the first `length` fields.
    pub(super) fn masks(&self, length: usize) -> Vec<u64> {
        let mut masks = vec![0; self.stride];
        self.fields[..length].iter().for_each(|field| masks[field.word] |= ((1 << field.width) - 1) << field.shift);
        masks
    }

    #[inline]
    pub(super) fn unpack(&self, key: &[u64], values: &mut Vec<u32>) {
        values.clear();
        values
            .extend(self.fields.iter().map(|field| (key[field.word] >> field.shift & ((1 << field.width) - 1)) as u32));
    }

    /// Appends to `keys` the packed form of the vector that is the concatenation of `parts`. After an overflow it has
    /// still appended `stride` words, but they mean nothing.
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

    /// Appends to `keys` the packed vector `key` plus `changes`, if that fits. `values` is `key` unpacked. Returns
    /// whether it fits.
    #[inline]
    pub(super) fn pack_changed(
        &self,
        key: &[u64],
        values: &[u32],
        changes: &[(usize, i64)],
        keys: &mut Vec<u64>,
    ) -> bool {
        let start = keys.len();
        key.iter().for_each(|word| keys.push(*word));
        let mut excess = 0;
        for (position, change) in changes {
            let BitField { word, shift, width } = self.fields[*position];
            excess |= (i64::from(values[*position]) + change) >> width;
            keys[start + word] = keys[start + word].wrapping_add_signed(change << shift);
        }
        if excess != 0 {
            keys.truncate(start);
        }
        excess == 0
    }
}
