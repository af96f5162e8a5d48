//! Large sparse matrices, stored for fast products with a row vector.

use super::lanes::{LANES, Lanes, Values};
use super::runs::Runs;
use super::vectors::{add_scaled, map_chunks};

/// The entries of each column. A product then writes each result once, so it runs on all threads.
pub(crate) struct Columns {
    diagonal: Vec<f64>,
    others: Lanes,
}

impl Columns {
    /// `row` gives the entries of a row. Those at one position add up.
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        let own = |from: usize| row(from).filter(|entry| entry.0 == from).fold(0.0, |sum, entry| sum + entry.1);
        let others =
            |from: usize| row(from).filter(move |entry| entry.0 != from).map(move |(to, value)| (to, from, value));
        let (diagonal, others) =
            rayon::join(|| (0..size).map(own).collect(), || Lanes::new(size, || (0..size).flat_map(others)));
        Self { diagonal, others }
    }

    /// Sets `result` to `vector * matrix + weight * addend`, or to its first entries. The addend may end early.
    pub(crate) fn multiply(&self, vector: &[f64], result: &mut [f64], weight: f64, addend: &[f64]) {
        map_chunks(result, |first, chunk| {
            match &self.others.values {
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
        let (starts, own, diagonal) = (&self.others.starts[first / LANES..], &vector[first..], &self.diagonal[first..]);
        let mut entries = self.others.indices[starts[0] as usize..].iter().zip(&values[starts[0] as usize..]);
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
}

/// A matrix whose powers are applied many times, in the form that is fastest for it.
pub(crate) struct Powers(Form);

enum Form {
    Runs(Runs),
    Columns(Columns),
}

impl Powers {
    /// As [`Columns::new`].
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        Self(Runs::new(size, &row).map_or_else(|| Form::Columns(Columns::new(size, &row)), Form::Runs))
    }

    /// `sum(weights[n] * vector * matrix^n)`, by Horner's rule.
    pub(crate) fn series(&self, vector: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut downwards = weights.iter().rev();
        let highest = downwards.next().unwrap_or(&0.0);
        let (mut sum, mut next): (Vec<f64>, _) =
            (vector.iter().map(|value| value * highest).collect(), vec![0.0; vector.len()]);
        for weight in downwards {
            match &self.0 {
                Form::Runs(runs) => runs.multiply(&sum, &mut next, *weight, vector),
                Form::Columns(columns) => columns.multiply(&sum, &mut next, *weight, vector),
            }
            std::mem::swap(&mut sum, &mut next);
        }
        sum
    }
}
