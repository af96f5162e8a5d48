//! Dense matrices of rounded numbers. Where doubles can hold the entries, `nalgebra` multiplies them.

use nalgebra::{DMatrixView, DMatrixViewMut};
use rayon::prelude::*;

use super::Row;
use crate::number::Approximate;

/// The rows of one task. It is fixed, so that results do not depend on the threads.
const BLOCK: usize = 128;
/// With fewer products than this, converting to doubles or waking a thread costs more than it saves.
const FEW_PRODUCTS: usize = 1 << 12;

/// By rows.
#[derive(Clone)]
pub(crate) struct Dense<S> {
    height: usize,
    width: usize,
    entries: Vec<S>,
}

impl<S: Approximate> Dense<S> {
    pub(crate) fn zero(height: usize, width: usize) -> Self {
        Self { height, width, entries: vec![S::zero(); height * width] }
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::from_rows(&(0..size).map(|state| vec![(state, S::one())]).collect::<Vec<_>>(), size)
    }

    /// Entries at one position add up.
    pub(crate) fn from_rows(rows: &[Row<S>], width: usize) -> Self {
        let mut matrix = Self::zero(rows.len(), width);
        for (index, (column, value)) in
            rows.iter().enumerate().flat_map(|(index, row)| row.iter().map(move |own| (index, own)))
        {
            matrix.entries[index * width + column] = matrix.entries[index * width + column].plus(value);
        }
        matrix
    }

    pub(crate) fn height(&self) -> usize {
        self.height
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn row(&self, index: usize) -> &[S] {
        &self.entries[index * self.width..][..self.width]
    }

    pub(super) fn scale(&mut self, factor: &S) {
        self.entries.iter_mut().for_each(|entry| *entry = entry.times(factor));
    }

    pub(super) fn add_scaled(&mut self, factor: &S, other: &Self) {
        add_scaled(&mut self.entries, factor, &other.entries);
    }

    /// The matrix whose rows `fill` computes from those of this one, with `work` products each.
    fn map_rows(&self, width: usize, work: usize, fill: impl Fn(&[S], &mut [S]) + Sync) -> Self {
        let mut result = Self::zero(self.height, width);
        let rows = result.entries.par_chunks_mut(width.max(1)).with_min_len(FEW_PRODUCTS / work.max(1) + 1);
        rows.enumerate().for_each(|(index, sums)| fill(self.row(index), sums));
        result
    }

    pub(super) fn times_sparse(&self, rows: &[Row<S>]) -> Self {
        self.map_rows(self.width, 4 * self.width, |own, sums| {
            for (factor, row) in own.iter().zip(rows).filter(|(factor, _)| !factor.is_zero()) {
                row.iter().for_each(|(column, value)| sums[*column] = sums[*column].plus(&factor.times(value)));
            }
        })
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let is_large = self.height >= 4 && self.height * other.entries.len() >= FEW_PRODUCTS;
        is_large.then(|| self.times_in_doubles(other)).flatten().unwrap_or_else(|| {
            self.map_rows(other.width, other.entries.len(), |own, sums| {
                own.iter().enumerate().for_each(|(inner, factor)| add_scaled(sums, factor, other.row(inner)));
            })
        })
    }

    fn times_in_doubles(&self, other: &Self) -> Option<Self> {
        let doubles = |matrix: &Self| matrix.entries.iter().map(S::to_double).collect::<Option<Vec<f64>>>();
        let (left, right) = (doubles(self)?, doubles(other)?);
        // `nalgebra` stores by columns, so it sees the transposes.
        let right = DMatrixView::from_slice(&right, other.width, other.height);
        let mut product = vec![0.0; self.height * other.width];
        product.par_chunks_mut(BLOCK * other.width).zip(left.par_chunks(BLOCK * self.width)).for_each(
            |(sums, rows)| {
                let count = rows.len() / self.width;
                let rows = DMatrixView::from_slice(rows, self.width, count);
                DMatrixViewMut::from_slice(sums, other.width, count).gemm(1.0, &right, &rows, 0.0);
            },
        );
        Some(Self {
            height: self.height,
            width: other.width,
            entries: product.into_iter().map(S::from_double).collect(),
        })
    }

    /// Drops the entries below `2^cut`, and scales each row to the sum 1.
    pub(super) fn make_stochastic(&mut self, cut: f64) {
        *self = self.map_rows(self.width, self.width, |own, scaled| {
            let total = S::total(own.iter().cloned());
            let kept = scaled.iter_mut().zip(own).filter(|(_, entry)| !entry.is_zero() && entry.log2() > cut);
            kept.for_each(|(slot, entry)| *slot = entry.over(&total));
        });
    }

    /// Whether all entries agree to a relative `2^tolerance`, or differ by less than `2^cut`.
    pub(super) fn is_close(&self, other: &Self, tolerance: f64, cut: f64) -> bool {
        self.entries.iter().zip(&other.entries).all(|(a, b)| a.minus(b).log2() <= (a.log2() + tolerance).max(cut))
    }
}

fn add_scaled<S: Approximate>(sums: &mut [S], factor: &S, terms: &[S]) {
    if !factor.is_zero() {
        let pairs = sums.iter_mut().zip(terms).filter(|(_, term)| !term.is_zero());
        pairs.for_each(|(sum, term)| *sum = sum.plus(&factor.times(term)));
    }
}
