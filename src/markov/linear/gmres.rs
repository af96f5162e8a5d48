//! GMRES, the generalised minimal residual method of Saad and Schultz, for an operator that is not stored as a matrix.
//!
//! Arnoldi's process builds an orthonormal basis of the Krylov space, and Givens rotations keep the least-squares
//! problem triangular. The factorisation grows by one column in each step and yields the residual for free, whereas
//! `nalgebra` would factor the whole Hessenberg matrix anew.

use super::vectors::{combine, dots, norm};
use crate::Result;

/// The `x` that minimises `|right - A x|` in a Krylov space that grows step by step.
pub(crate) struct Gmres {
    /// Orthonormal, and one more than there are steps.
    basis: Vec<Vec<f64>>,
    /// The Hessenberg matrix by columns, made triangular by the rotations.
    columns: Vec<Vec<f64>>,
    /// The cosine and the sine of each Givens rotation.
    rotations: Vec<(f64, f64)>,
    /// The rotated right side, whose last entry is the residual.
    right: Vec<f64>,
    /// The norm of the residual at first, and after each step.
    residuals: Vec<f64>,
    /// Whether the operator has proved singular on the Krylov space, or has overflowed.
    is_broken: bool,
}

impl Gmres {
    pub(crate) fn new(mut right: Vec<f64>) -> Self {
        let length = norm(&right);
        combine::<&[f64]>(&mut right, if length > 0.0 { 1.0 / length } else { 0.0 }, &[], &[]);
        Self {
            basis: vec![right],
            columns: Vec::new(),
            rotations: Vec::new(),
            right: vec![length],
            residuals: vec![length],
            is_broken: false,
        }
    }

    pub(crate) fn steps(&self) -> usize {
        self.columns.len()
    }

    pub(crate) fn residual(&self) -> f64 {
        self.residuals[self.steps()]
    }

    /// Whether more steps are of no use: the space is full, or the residual has come to rest at the level of rounding.
    pub(crate) fn is_exhausted(&self) -> bool {
        let stagnates = matches!(self.residuals[..], [first, .., earlier, _, _, last] if last < 1e-13 * first && last > 0.7 * earlier);
        stagnates || self.residual() == 0.0 || self.is_broken || self.steps() == self.basis[0].len()
    }

    /// Takes steps until the residual is at most `tolerance`, there are `max_steps`, or more are of no use.
    pub(crate) fn advance(
        &mut self,
        mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>>,
        tolerance: f64,
        max_steps: usize,
    ) -> Result<()> {
        while self.residual() > tolerance && self.steps() < max_steps && !self.is_exhausted() {
            let last = self.steps();
            let mut next = apply(&self.basis[last])?;
            let mut column = vec![0.0; last + 1];
            let mut length = norm(&next);
            // Classical Gram-Schmidt, which reads the whole basis in one pass. It is repeated if much cancelled.
            for _ in 0..2 {
                let parts: Vec<f64> = dots(&next, &self.basis).into_iter().map(|part| -part).collect();
                combine(&mut next, 1.0, &parts, &self.basis);
                column.iter_mut().zip(parts).for_each(|(sum, part)| *sum -= part);
                if std::mem::replace(&mut length, norm(&next)) < 8.0 * length {
                    break;
                }
            }
            for (row, (cosine, sine)) in self.rotations.iter().enumerate() {
                (column[row], column[row + 1]) =
                    (cosine * column[row] + sine * column[row + 1], cosine * column[row + 1] - sine * column[row]);
            }
            let diagonal = column[last].hypot(length);
            if diagonal == 0.0 || !diagonal.is_finite() {
                self.is_broken = true;
                break;
            }
            let (cosine, sine) = (column[last] / diagonal, length / diagonal);
            column[last] = diagonal;
            self.right.push(-sine * self.right[last]);
            self.right[last] *= cosine;
            self.residuals.push(self.right[last + 1].abs());
            self.rotations.push((cosine, sine));
            self.columns.push(column);
            combine::<&[f64]>(&mut next, if length > 0.0 { 1.0 / length } else { 0.0 }, &[], &[]);
            self.basis.push(next);
        }
        Ok(())
    }

    /// Adds the solution so far to a vector. Its coordinates in the basis come from back substitution.
    pub(crate) fn add_solution(&self, sum: &mut [f64]) {
        let mut weights = self.right[..self.steps()].to_vec();
        for (step, column) in self.columns.iter().enumerate().rev() {
            weights[step] /= column[step];
            (0..step).for_each(|row| weights[row] -= weights[step] * column[row]);
        }
        combine(sum, 1.0, &weights, &self.basis);
    }
}
