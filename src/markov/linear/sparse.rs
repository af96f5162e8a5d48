//! Large sparse matrices, stored for fast products with a row vector.

use super::ellpack::{EllpackValues, LANES, SlicedEllpack};
use super::runs::DiagonalRuns;
use super::vectors::{add_scaled, map_chunks};
use crate::Result;
use crate::budget::Budget;

/// A matrix that is stored by columns. A product then writes each result once, so it can run on all threads.
pub(crate) struct Columns {
    diagonal: Vec<f64>,
    others: SlicedEllpack,
}

impl Columns {
    /// `row` gives the entries of a row. Those at one position add up.
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        let on_diagonal = |from: usize| row(from).filter(|entry| entry.0 == from).fold(0.0, |sum, entry| sum + entry.1);
        let others =
            |from: usize| row(from).filter(move |entry| entry.0 != from).map(move |(to, value)| (to, from, value));
        let (diagonal, others) = rayon::join(
            || (0..size).map(on_diagonal).collect(),
            || SlicedEllpack::new(size, || (0..size).flat_map(others)),
        );
        Self { diagonal, others }
    }

    /// Sets `result` to `vector * matrix + weight * addend`. A shorter `result` gets the first entries, and a shorter
    /// `addend` counts as 0 beyond its end.
    pub(crate) fn multiply(&self, vector: &[f64], result: &mut [f64], weight: f64, addend: &[f64]) {
        debug_assert!(vector.len() == self.diagonal.len() && result.len() <= vector.len());
        map_chunks(result, |first, chunk| {
            match &self.others.values {
                EllpackValues::Coded(coded, table) => {
                    self.products(vector, first, chunk, coded, |code| table[usize::from(code)])
                }
                EllpackValues::Plain(plain) => self.products(vector, first, chunk, plain, |value| value),
            }
            add_scaled(chunk, weight, addend.get(first..).unwrap_or_default());
        });
    }

    /// The entries of the product from the column `first` on. `value` decodes a stored value.
    #[inline]
    fn products<T: Copy>(
        &self,
        vector: &[f64],
        first: usize,
        chunk: &mut [f64],
        values: &[[T; LANES]],
        value: impl Fn(T) -> f64,
    ) {
        let (starts, inputs, diagonal) =
            (&self.others.starts[first / LANES..], &vector[first..], &self.diagonal[first..]);
        let mut entries = self.others.indices[starts[0] as usize..].iter().zip(&values[starts[0] as usize..]);
        let mut add_entries = |group: &[u32], mut sums: [f64; LANES]| {
            for (rows, values) in entries.by_ref().take((group[1] - group[0]) as usize) {
                sums = std::array::from_fn(|lane| sums[lane] + vector[rows[lane] as usize] * value(values[lane]));
            }
            sums
        };
        let (whole, rest) = chunk.as_chunks_mut::<LANES>();
        let stays = inputs.as_chunks::<LANES>().0.iter().zip(diagonal.as_chunks::<LANES>().0);
        for ((slots, group), (inputs, diagonal)) in whole.iter_mut().zip(starts.windows(2)).zip(stays) {
            *slots = add_entries(group, std::array::from_fn(|lane| inputs[lane] * diagonal[lane]));
        }
        if !rest.is_empty() {
            let stay = |lane: usize| {
                if lane < rest.len() {
                    inputs[LANES * whole.len() + lane] * diagonal[LANES * whole.len() + lane]
                } else {
                    0.0
                }
            };
            let sums = add_entries(&starts[whole.len()..], std::array::from_fn(stay));
            rest.copy_from_slice(&sums[..rest.len()]);
        }
    }
}

/// A sparse matrix whose powers are applied many times, in the form that is fastest for it.
pub(crate) struct Powers(Storage);

enum Storage {
    DiagonalRuns(DiagonalRuns),
    Columns(Columns),
}

impl Powers {
    /// As [`Columns::new`].
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        Self(
            DiagonalRuns::new(size, &row)
                .map_or_else(|| Storage::Columns(Columns::new(size, &row)), Storage::DiagonalRuns),
        )
    }

    /// `sum(weights[n] * vector * matrix^n)`, by Horner's rule.
    pub(crate) fn series(&self, vector: &[f64], weights: &[f64], budget: &Budget) -> Result<Vec<f64>> {
        let mut downwards = weights.iter().rev();
        let highest = downwards.next().unwrap_or(&0.0);
        let (mut sum, mut next): (Vec<f64>, _) =
            (vector.iter().map(|value| value * highest).collect(), vec![0.0; vector.len()]);
        for weight in downwards {
            budget.poll()?;
            match &self.0 {
                Storage::DiagonalRuns(runs) => runs.multiply(&sum, &mut next, *weight, vector),
                Storage::Columns(columns) => columns.multiply(&sum, &mut next, *weight, vector),
            }
            std::mem::swap(&mut sum, &mut next);
        }
        Ok(sum)
    }
}
