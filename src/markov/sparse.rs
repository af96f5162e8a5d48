//! Large sparse matrices, stored for fast products with a row vector.

use super::vectors::map_chunks;

/// The columns whose sums run side by side. It divides the length of a chunk.
const LANES: usize = 4;

/// The entries of each column. A product then writes each result once, so it runs on all threads. Neighbouring columns
/// are padded to one length and interleaved, which spares most branches.
pub(crate) struct Columns {
    diagonal: Vec<f64>,
    /// Of each group of columns.
    starts: Vec<u32>,
    rows: Vec<[u32; LANES]>,
    values: Vec<[f64; LANES]>,
}

impl Columns {
    /// `row` gives the entries of a row. Those at one position add up.
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I) -> Self {
        let entries = || (0..size).flat_map(|from| row(from).map(move |(to, value)| (from, to, value)));
        let mut lengths = vec![0u32; size];
        entries().for_each(|(from, to, _)| lengths[to] += u32::from(from != to));
        let mut starts = vec![0];
        lengths
            .chunks(LANES)
            .for_each(|group| starts.push(starts[starts.len() - 1] + group.iter().max().unwrap_or(&0)));
        let count = starts[starts.len() - 1] as usize;
        let mut matrix = Self {
            diagonal: vec![0.0; size],
            rows: vec![[0; LANES]; count],
            values: vec![[0.0; LANES]; count],
            starts,
        };
        for (from, to, value) in entries() {
            if to == from {
                matrix.diagonal[to] += value;
            } else {
                lengths[to] -= 1;
                let slot = (matrix.starts[to / LANES] + lengths[to]) as usize;
                (matrix.rows[slot][to % LANES], matrix.values[slot][to % LANES]) = (from as u32, value);
            }
        }
        matrix
    }

    /// Sets `result` to `vector * matrix + weight * addend`.
    pub(crate) fn multiply(&self, vector: &[f64], result: &mut [f64], weight: f64, addend: &[f64]) {
        map_chunks(result, |first, chunk| {
            let own = self.diagonal[first..].iter().zip(&vector[first..]).zip(&addend[first..]);
            chunk
                .iter_mut()
                .zip(own)
                .for_each(|(slot, ((diagonal, value), term))| *slot = diagonal * value + weight * term);
            let sums = |group: &[u32]| {
                let (range, mut sums) = (group[0] as usize..group[1] as usize, [0.0; LANES]);
                for (rows, values) in self.rows[range.clone()].iter().zip(&self.values[range]) {
                    (0..LANES).for_each(|lane| sums[lane] += vector[rows[lane] as usize] * values[lane]);
                }
                sums
            };
            let (whole, rest) = chunk.as_chunks_mut::<LANES>();
            let mut groups = self.starts[first / LANES..].windows(2).map(sums);
            whole
                .iter_mut()
                .zip(&mut groups)
                .for_each(|(slots, sums)| (0..LANES).for_each(|lane| slots[lane] += sums[lane]));
            rest.iter_mut().zip(groups.take(1).flatten()).for_each(|(slot, sum)| *slot += sum);
        });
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
