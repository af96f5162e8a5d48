//! A sparse matrix as runs of equal entries along its diagonals. If states are sorted by their tokens, a transition
//! moves long stretches of them by the same distance, and a product is a sum of shifted copies.

use multiversion::multiversion;

use super::vectors::{CHUNK, map_chunks};

/// With shorter runs on average, columns are faster.
const LEAST_MEAN_LENGTH: usize = 8;
/// An entry is compared with at most this many runs of the row before, so that a dense row does not take quadratic
/// time.
const MAX_ROW: usize = 64;

/// The entries `(from + k, to + k)` for `k` below `length`, which all have one value.
#[derive(Clone, Copy)]
struct DiagonalRun {
    from: u32,
    to: u32,
    length: u32,
    value: f64,
}

/// The runs of a matrix, grouped by the chunk of columns that they lie in. No run crosses the end of a chunk.
pub(crate) struct DiagonalRuns(Vec<Vec<DiagonalRun>>);

impl DiagonalRuns {
    /// `None` if the runs are short.
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I) -> Option<Self> {
        let mut chunks = vec![Vec::new(); size.div_ceil(CHUNK)];
        let (mut open, mut continued): (Vec<DiagonalRun>, _) = (Vec::new(), Vec::new());
        let mut entries = 0;
        for from in 0..size {
            for (to, value) in row(from).filter(|entry| entry.1 != 0.0) {
                let continues =
                    |run: &DiagonalRun| (run.to + run.length) as usize == to && run.value == value && to % CHUNK != 0;
                let run = match open.iter().take(MAX_ROW).position(continues) {
                    Some(index) => open.swap_remove(index),
                    None => DiagonalRun { from: from as u32, to: to as u32, length: 0, value },
                };
                continued.push(DiagonalRun { length: run.length + 1, ..run });
                entries += 1;
            }
            open.drain(..).for_each(|run| chunks[run.to as usize / CHUNK].push(run));
            std::mem::swap(&mut open, &mut continued);
        }
        open.into_iter().for_each(|run| chunks[run.to as usize / CHUNK].push(run));
        (LEAST_MEAN_LENGTH * chunks.iter().map(Vec::len).sum::<usize>() <= entries).then_some(Self(chunks))
    }

    /// Sets `result` to `vector * matrix + weight * addend`.
    pub(crate) fn multiply(&self, vector: &[f64], result: &mut [f64], weight: f64, addend: &[f64]) {
        map_chunks(result, |first, chunk| product(&self.0[first / CHUNK], vector, chunk, weight, &addend[first..]));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn product(runs: &[DiagonalRun], vector: &[f64], chunk: &mut [f64], weight: f64, addend: &[f64]) {
    chunk.iter_mut().zip(addend).for_each(|(sum, term)| *sum = weight * term);
    for DiagonalRun { from, to, length, value } in runs {
        let (sums, rest) = chunk[*to as usize % CHUNK..][..*length as usize].as_chunks_mut::<4>();
        let (terms, last) = vector[*from as usize..][..*length as usize].as_chunks::<4>();
        for (sums, terms) in sums.iter_mut().zip(terms) {
            *sums = std::array::from_fn(|lane| sums[lane] + value * terms[lane]);
        }
        rest.iter_mut().zip(last).for_each(|(sum, term)| *sum += value * term);
    }
}
