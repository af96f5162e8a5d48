//! The upwind discontinuous Galerkin method for one time left.
//!
//! On each cell, a function is a series in the Legendre polynomials that are orthonormal on the unit interval. Applied to
//! `w' + z w = v`, the method is Radau's collocation, whose matrix of integration is tridiagonal in that basis. A delay
//! with the density `f` gets the rational transform `integral of f w`, where `w` is the method's solution for `exp(-zx)`.

use std::collections::hash_map::Entry;
use std::f64::consts::PI;

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::cascade::{Cascade, ZERO};
use crate::{Error, ErrorKind, Result};

/// The QR algorithm needs a few steps for each eigenvalue.
const MAX_QR_STEPS: usize = 100_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) start: f64,
    pub(super) width: f64,
    /// The number of its polynomials.
    pub(super) size: usize,
}

/// Cells that follow each other from 0 on.
#[derive(Clone, Debug)]
pub(super) struct Mesh(pub(super) Vec<Cell>);

/// The entry below the diagonal in this row of the matrix of integration. The one above is its negative.
fn coupling(row: usize) -> f64 {
    0.5 / ((4 * row * row - 1) as f64).sqrt()
}

fn diagonal(row: usize, size: usize) -> f64 {
    f64::from(row == 0) / 2.0 + f64::from(row + 1 == size) / (4 * size - 2) as f64
}

/// The first `size` polynomials at a point of the unit interval.
pub(super) fn polynomials(point: f64, size: usize) -> impl Iterator<Item = f64> {
    (0..size).scan([0.0, 1.0], move |[earlier, present], degree| {
        let (value, degree) = (*present, degree as f64);
        *present = ((2.0 * degree + 1.0) * (2.0 * point - 1.0) * value - degree * *earlier) / (degree + 1.0);
        *earlier = value;
        Some(value * (2.0 * degree + 1.0).sqrt())
    })
}

/// The nodes and weights of Gauss and Legendre on the unit interval, by Newton's method.
pub(super) fn gauss_rule(count: usize) -> Vec<(f64, f64)> {
    let order = count as f64;
    let node = |index: usize| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (order + 0.5)).cos(), 1.0);
        for _ in 0..5 {
            let next = |[earlier, present]: [f64; 2], k: f64| {
                [present, ((2.0 * k + 1.0) * x * present - k * earlier) / (k + 1.0)]
            };
            let [earlier, value] = (0..count).map(|k| k as f64).fold([0.0, 1.0], next);
            slope = order * (earlier - x * value) / (1.0 - x * x);
            x -= value / slope;
        }
        ((1.0 - x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..count).map(node).collect()
}

/// The rates of a cell of width 1, by its size. They are the reciprocal eigenvalues of the matrix of integration.
#[derive(Default)]
pub(super) struct CellRates(FxHashMap<usize, Vec<Complex64>>);

impl CellRates {
    /// Each eigenvalue is ill-conditioned, but together they are those of a matrix within rounding of the true one, and
    /// so give the same transform.
    fn of(&mut self, size: usize) -> Result<&[Complex64]> {
        if let Entry::Vacant(slot) = self.0.entry(size) {
            let entry = |row: usize, column: usize| match () {
                () if row == column => diagonal(row, size),
                () if row == column + 1 => coupling(row),
                () if column == row + 1 => -coupling(column),
                () => 0.0,
            };
            let schur = Schur::try_new(DMatrix::from_fn(size, size, entry), f64::EPSILON, MAX_QR_STEPS);
            let schur =
                schur.ok_or_else(|| Error::new(ErrorKind::NotConverged, "the poles of a delay could not be found"))?;
            slot.insert(schur.complex_eigenvalues().iter().map(Complex64::inv).collect());
        }
        Ok(&self.0[&size])
    }
}

impl Mesh {
    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|cell| cell.size).sum()
    }

    /// The phases that have the poles of this mesh.
    pub(super) fn cascade(&self, rates: &mut CellRates) -> Result<Cascade> {
        let mut all = Vec::new();
        for cell in &self.0 {
            all.extend(rates.of(cell.size)?.iter().map(|rate| rate / cell.width));
        }
        if !all.iter().all(|rate| rate.re.is_normal() && rate.re > 0.0 && rate.norm() < 1e150 && rate.norm() > 1e-150) {
            return Err(Error::limit("a delay is beyond the range of floating point"));
        }
        Ok(Cascade::new(all))
    }

    /// Solves `w' + shift w = source`. The last entry of `source` is the value at 0, and that of the result is 0.
    fn solve(&self, source: &[Complex64], shift: Complex64) -> Vec<Complex64> {
        let (mut solution, mut pivots) = (Vec::with_capacity(source.len()), Vec::new());
        let mut boundary = source[source.len() - 1];
        for &Cell { width, size, .. } in &self.0 {
            let (first, scaled) = (solution.len(), shift * width);
            let own = &source[first..first + size];
            // The Hermitian part of the matrix over `scaled` is positive definite, so elimination needs no pivoting.
            pivots.clear();
            for row in 0..size {
                let mut pivot = 1.0 + scaled * diagonal(row, size);
                let mut right = width * diagonal(row, size) * own[row];
                if row + 1 < size {
                    right -= width * coupling(row + 1) * own[row + 1];
                }
                if row == 0 {
                    right += boundary;
                } else {
                    let factor: Complex64 = scaled * coupling(row) * pivots[row - 1];
                    pivot += factor * scaled * coupling(row);
                    right += width * coupling(row) * own[row - 1] - factor * solution[first + row - 1];
                }
                pivots.push(pivot.finv());
                solution.push(right);
            }
            let mut later = ZERO;
            boundary = ZERO;
            for row in (0..size).rev() {
                later = (solution[first + row] + scaled * coupling(row + 1) * later) * pivots[row];
                solution[first + row] = later;
                boundary += later * ((2 * row + 1) as f64).sqrt();
            }
        }
        solution.push(ZERO);
        solution
    }

    /// The matrix that turns the moments of a density, which are its integrals against the polynomials of each cell, into
    /// its coordinates in the cascade of this mesh.
    pub(super) fn conversion(&self, cascade: &Cascade) -> Result<DMatrix<Complex64>> {
        let count = self.len();
        let (mut matrix, mut impulse) = (DMatrix::zeros(count, count), vec![ZERO; count + 1]);
        impulse[count] = Complex64::ONE;
        let store = |phase: usize, function: &[Complex64]| {
            let scale = cascade.squared_norm(phase).recip();
            (0..count).for_each(|column| matrix[(phase, column)] = function[column] * scale);
        };
        cascade.apply_conjugates(impulse, |source, shift| Ok(self.solve(source, shift)), store)?;
        Ok(matrix)
    }
}
