//! Dense matrices of rounded numbers, for scaling and squaring.
//!
//! The entries have a wide exponent or any precision, and so are no scalars of `nalgebra`. Where doubles can hold them,
//! `nalgebra` computes the product.

use nalgebra::{DMatrixView, DMatrixViewMut};
use rayon::prelude::*;

use super::row::Row;
use crate::Result;
use crate::budget::Budget;
use crate::number::Approximate;

/// The rows of one task. It is fixed, so that results do not depend on the threads.
const BLOCK: usize = 128;
/// With fewer products than this, converting to doubles or waking a thread costs more than it saves.
const FEW_PRODUCTS: usize = 1 << 12;

/// A matrix that is stored by rows.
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
            rows.iter().enumerate().flat_map(|(index, row)| row.iter().map(move |entry| (index, entry)))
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

    pub(crate) fn scale(&mut self, factor: &S) {
        self.entries.iter_mut().for_each(|entry| *entry = entry.times(factor));
    }

    pub(crate) fn add_scaled(&mut self, factor: &S, other: &Self) {
        add_scaled(&mut self.entries, factor, &other.entries);
    }

    /// The matrix whose rows `fill` computes from those of this one, with about `work` products each.
    fn map_rows(
        &self,
        width: usize,
        work: usize,
        budget: &Budget,
        fill: impl Fn(&[S], &mut [S]) + Sync,
    ) -> Result<Self> {
        let mut result = Self::zero(self.height, width);
        let rows_per_task = FEW_PRODUCTS / work.max(1) + 1;
        let rows = result.entries.par_chunks_mut(width.max(1)).with_min_len(rows_per_task);
        rows.enumerate().try_for_each(|(index, sums)| {
            fill(self.row(index), sums);
            if (index + 1) % rows_per_task == 0 { budget.poll() } else { Ok(()) }
        })?;
        Ok(result)
    }

    pub(crate) fn times_sparse(&self, rows: &[Row<S>], budget: &Budget) -> Result<Self> {
        self.map_rows(self.width, 4 * self.width, budget, |source, sums| {
            for (factor, row) in source.iter().zip(rows).filter(|(factor, _)| !factor.is_zero()) {
                row.iter().for_each(|(column, value)| sums[*column] = sums[*column].plus(&factor.times(value)));
            }
        })
    }

    pub(crate) fn times(&self, other: &Self, budget: &Budget) -> Result<Self> {
        debug_assert_eq!(self.width, other.height);
        let is_large = self.height >= 4 && self.height * other.entries.len() >= FEW_PRODUCTS;
        let doubles = |matrix: &Self| matrix.entries.iter().map(S::to_double).collect::<Option<Vec<f64>>>();
        let Some((left, right)) = is_large.then(|| Some((doubles(self)?, doubles(other)?))).flatten() else {
            return self.map_rows(other.width, other.entries.len(), budget, |source, sums| {
                source.iter().enumerate().for_each(|(inner, factor)| add_scaled(sums, factor, other.row(inner)));
            });
        };
        // `nalgebra` stores by columns, so it sees the transposes.
        let right = DMatrixView::from_slice(&right, other.width, other.height);
        let mut product = vec![0.0; self.height * other.width];
        product.par_chunks_mut(BLOCK * other.width).zip(left.par_chunks(BLOCK * self.width)).try_for_each(
            |(sums, rows)| {
                let count = rows.len() / self.width;
                let rows = DMatrixView::from_slice(rows, self.width, count);
                DMatrixViewMut::from_slice(sums, other.width, count).gemm(1.0, &right, &rows, 0.0);
                budget.poll()
            },
        )?;
        Ok(Self { height: self.height, width: other.width, entries: product.into_iter().map(S::from_double).collect() })
    }

    /// Drops the entries below `2^cut`, and scales each row to the sum 1.
    pub(crate) fn make_stochastic(&mut self, cut: f64, budget: &Budget) -> Result<()> {
        *self = self.map_rows(self.width, self.width, budget, |source, scaled| {
            let total = S::total(source.iter().cloned());
            let kept = scaled.iter_mut().zip(source).filter(|(_, entry)| !entry.is_zero() && entry.log2() > cut);
            kept.for_each(|(slot, entry)| *slot = entry.over(&total));
        })?;
        Ok(())
    }

    /// Whether all entries agree to a relative `2^tolerance`, or differ by less than `2^cut`.
    pub(crate) fn is_close(&self, other: &Self, tolerance: f64, cut: f64) -> bool {
        self.entries.iter().zip(&other.entries).all(|(a, b)| a.minus(b).log2() <= (a.log2() + tolerance).max(cut))
    }
}

fn add_scaled<S: Approximate>(sums: &mut [S], factor: &S, terms: &[S]) {
    if !factor.is_zero() {
        let pairs = sums.iter_mut().zip(terms).filter(|(_, term)| !term.is_zero());
        pairs.for_each(|(sum, term)| *sum = sum.plus(&factor.times(term)));
    }
}
