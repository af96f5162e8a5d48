//! The rows or the columns of a large sparse matrix, in the sliced ELLPACK format.
//!
//! The lists of a slice are padded to one length and interleaved, so a loop over them has few branches and several
//! independent sums.

use rustc_hash::FxHashMap;

/// The lists in a slice: as many doubles as a vector register holds. It divides the length of a chunk of a vector.
pub(crate) const LANES: usize = 4;
/// The different values that one byte can stand for.
const CODES: usize = 256;

/// Lists of `(index, value)`, each a row or a column. A *slice* is `LANES` consecutive lists.
pub(crate) struct SlicedEllpack {
    /// Where each slice begins, and where the last ends.
    pub(crate) starts: Vec<u32>,
    /// Padding has the number of its own list, and the value 0.
    pub(crate) indices: Vec<[u32; LANES]>,
    pub(crate) values: EllpackValues,
}

/// A chain has few different rates, so where possible each is stored as a byte that indexes a table. Products are bound
/// by memory traffic, and this saves most of it.
pub(crate) enum EllpackValues {
    Coded(Vec<[u8; LANES]>, Box<[f64; CODES]>),
    Plain(Vec<[f64; LANES]>),
}

impl SlicedEllpack {
    /// `entries` gives each `(list, index, value)`, and is called twice.
    pub(crate) fn new<I: Iterator<Item = (usize, usize, f64)>>(count: usize, entries: impl Fn() -> I) -> Self {
        let mut lengths = vec![0u32; count];
        entries().for_each(|(list, ..)| lengths[list] += 1);
        let longest = || lengths.chunks(LANES).map(|group| group.iter().copied().fold(0, u32::max));
        let mut indices = Vec::with_capacity(longest().map(|length| length as usize).sum());
        let mut starts = vec![0];
        for (group, length) in longest().enumerate() {
            let padding = std::array::from_fn(|lane| (LANES * group + lane).min(count - 1) as u32);
            indices.resize(indices.len() + length as usize, padding);
            starts.push(indices.len() as u32);
        }
        let mut values = EllpackValues::Coded(vec![[0; LANES]; indices.len()], Box::new([0.0; CODES]));
        let mut codes = FxHashMap::from_iter([(0, 0)]);
        entries().for_each(|(list, index, value)| {
            lengths[list] -= 1;
            let (slot, lane) = ((starts[list / LANES] + lengths[list]) as usize, list % LANES);
            indices[slot][lane] = index as u32;
            values.set(slot, lane, value, &mut codes);
        });
        Self { starts, indices, values }
    }
}

impl EllpackValues {
    /// `codes` has the position in the table of the bits of each value so far.
    #[inline]
    fn set(&mut self, slot: usize, lane: usize, value: f64, codes: &mut FxHashMap<u64, u8>) {
        match self {
            Self::Plain(plain) => plain[slot][lane] = value,
            Self::Coded(coded, _) => match codes.get(&value.to_bits()) {
                Some(code) => coded[slot][lane] = *code,
                None => self.set_new(slot, lane, value, codes),
            },
        }
    }

    #[cold]
    fn set_new(&mut self, slot: usize, lane: usize, value: f64, codes: &mut FxHashMap<u64, u8>) {
        if let Self::Coded(coded, table) = self {
            match u8::try_from(codes.len()) {
                Ok(code) => {
                    table[usize::from(code)] = value;
                    codes.insert(value.to_bits(), code);
                }
                Err(_) => {
                    *self = Self::Plain(coded.iter().map(|codes| codes.map(|code| table[usize::from(code)])).collect())
                }
            }
        }
        self.set(slot, lane, value, codes);
    }
}
