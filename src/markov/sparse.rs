//! Large sparse matrices, stored for fast products with a row vector.

use rustc_hash::FxHashMap;

use super::vectors::{add_scaled, map_chunks};

/// The columns whose sums run side by side. It divides the length of a chunk.
const LANES: usize = 4;

/// The entries of each column. A product then writes each result once, so it runs on all threads. Neighbouring columns
/// are padded to one length and interleaved, which spares most branches.
pub(crate) struct Columns {
    diagonal: Vec<f64>,
    /// Of each group of columns.
    starts: Vec<u32>,
    rows: Vec<[u32; LANES]>,
    values: Values,
}

/// A product is as fast as memory is, and a net has few different rates, so they are looked up where that is possible.
enum Values {
    Coded(Vec<[u8; LANES]>, Box<[f64; CODES]>),
    Plain(Vec<[f64; LANES]>),
}

const CODES: usize = 256;

impl Columns {
    /// `row` gives the entries of a row. Those at one position add up.
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I) -> Self {
        let entries = || (0..size).flat_map(|from| row(from).map(move |(to, value)| (from, to, value)));
        let (mut lengths, mut diagonal, mut codes) =
            (vec![0u32; size], vec![0.0; size], FxHashMap::from_iter([(0, 0)]));
        entries().for_each(|(from, to, value)| {
            if from == to {
                diagonal[to] += value
            } else {
                lengths[to] += 1
            }
            if from != to && codes.len() <= CODES && !codes.contains_key(&value.to_bits()) {
                codes.insert(value.to_bits(), codes.len());
            }
        });
        let mut starts = vec![0];
        lengths
            .chunks(LANES)
            .for_each(|group| starts.push(starts[starts.len() - 1] + group.iter().max().unwrap_or(&0)));
        let count = starts[starts.len() - 1] as usize;
        let mut table = Box::new([0.0; CODES]);
        codes.iter().for_each(|(bits, code)| table[code % CODES] = f64::from_bits(*bits));
        let mut values = if codes.len() <= CODES {
            Values::Coded(vec![[0; LANES]; count], table)
        } else {
            Values::Plain(vec![[0.0; LANES]; count])
        };
        let mut rows = vec![[0; LANES]; count];
        entries().filter(|(from, to, _)| from != to).for_each(|(from, to, value)| {
            lengths[to] -= 1;
            let (slot, lane) = ((starts[to / LANES] + lengths[to]) as usize, to % LANES);
            rows[slot][lane] = from as u32;
            match &mut values {
                Values::Coded(coded, _) => coded[slot][lane] = codes[&value.to_bits()] as u8,
                Values::Plain(plain) => plain[slot][lane] = value,
            }
        });
        Self { diagonal, starts, rows, values }
    }

    /// Sets `result` to `vector * matrix + weight * addend`, or to its first entries. The addend may end early.
    pub(crate) fn multiply(&self, vector: &[f64], result: &mut [f64], weight: f64, addend: &[f64]) {
        map_chunks(result, |first, chunk| {
            match &self.values {
                Values::Coded(coded, table) => {
                    self.products(vector, first, chunk, coded, |code| table[usize::from(code)])
                }
                Values::Plain(plain) => self.products(vector, first, chunk, plain, |value| value),
            }
            add_scaled(chunk, weight, addend.get(first..).unwrap_or_default());
        });
    }

    #[inline]
    fn products<T: Copy>(
        &self,
        vector: &[f64],
        first: usize,
        chunk: &mut [f64],
        values: &[[T; LANES]],
        value: impl Fn(T) -> f64,
    ) {
        let (starts, own, diagonal) = (&self.starts[first / LANES..], &vector[first..], &self.diagonal[first..]);
        let mut entries = self.rows[starts[0] as usize..].iter().zip(&values[starts[0] as usize..]);
        let mut add_entries = |group: &[u32], mut sums: [f64; LANES]| {
            for (rows, values) in entries.by_ref().take((group[1] - group[0]) as usize) {
                sums = std::array::from_fn(|lane| sums[lane] + vector[rows[lane] as usize] * value(values[lane]));
            }
            sums
        };
        let (whole, rest) = chunk.as_chunks_mut::<LANES>();
        let stays = own.as_chunks::<LANES>().0.iter().zip(diagonal.as_chunks::<LANES>().0);
        for ((slots, group), (own, diagonal)) in whole.iter_mut().zip(starts.windows(2)).zip(stays) {
            *slots = add_entries(group, std::array::from_fn(|lane| own[lane] * diagonal[lane]));
        }
        if !rest.is_empty() {
            let stay = |lane: usize| {
                if lane < rest.len() {
                    own[LANES * whole.len() + lane] * diagonal[LANES * whole.len() + lane]
                } else {
                    0.0
                }
            };
            let sums = add_entries(&starts[whole.len()..], std::array::from_fn(stay));
            rest.copy_from_slice(&sums[..rest.len()]);
        }
    }

    /// `sum(weights[n] * vector * matrix^n)`, by Horner's rule.
    pub(crate) fn series(&self, vector: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut downwards = weights.iter().rev();
        let highest = downwards.next().unwrap_or(&0.0);
        let (mut sum, mut next): (Vec<f64>, _) =
            (vector.iter().map(|value| value * highest).collect(), vec![0.0; vector.len()]);
        for weight in downwards {
            self.multiply(&sum, &mut next, *weight, vector);
            std::mem::swap(&mut sum, &mut next);
        }
        sum
    }
}
