//! Balanced reduction: a few phases that approximate a delay nearly as well as any so many can.
//!
//! The survival function `S` defines the Hankel operator with the kernel `S(x + y)`. Its leading singular vectors span
//! the states of the timer that matter most, and the generator is restricted to them by its inverse, which favours long
//! times. `S` is then projected on the new phases, keeping the mass and the mean exactly.

use nalgebra::{DMatrix, DVector, Matrix2, Schur, Vector2};
use num_complex::Complex64;

use super::cascade::{Cascade, ZERO};

/// The most singular vectors that are found. No reduction of use has more phases.
const MAX_RANK: usize = 64;
/// Singular values below this share of the greatest are rounding.
const NEGLIGIBLE: f64 = 1e-14;
const MAX_QR_STEPS: usize = 100_000;

/// A delay with many phases, ready to be reduced to any smaller number.
pub(super) struct Reduction {
    full: Cascade,
    /// The coordinates of `S`.
    survival: Vec<Complex64>,
    /// The negated inverse of the generator in the basis of the singular vectors, the most important first.
    inverse: DMatrix<Complex64>,
}

/// An orthonormal basis of the leading columns, by Gram-Schmidt with pivoting.
fn leading_range(mut columns: DMatrix<Complex64>) -> DMatrix<Complex64> {
    let (mut basis, least): (Vec<DVector<Complex64>>, f64) = (Vec::new(), NEGLIGIBLE * columns.norm());
    while basis.len() < MAX_RANK.min(columns.ncols()) {
        let Some(longest) = columns.column_iter().max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())) else {
            break;
        };
        if longest.norm() <= least {
            break;
        }
        // A short remainder has lost its orthogonality to rounding, so it is projected once more.
        let next = basis.iter().fold(longest.normalize(), |next, known| &next - known * known.dotc(&next)).normalize();
        columns.column_iter_mut().for_each(|mut column| column.axpy(-next.dotc(&column), &next, Complex64::ONE));
        basis.push(next);
    }
    DMatrix::from_columns(&basis)
}

impl Reduction {
    /// `None` if the singular vectors cannot be found.
    pub(super) fn new(full: Cascade, start: &[Complex64]) -> Option<Self> {
        let (count, survival) = (full.len(), full.resolve(start, ZERO));
        let norms: Vec<f64> = (0..count).map(|phase| full.squared_norm(phase).sqrt()).collect();
        let mut hankel = DMatrix::zeros(count, count);
        let store = |column: usize, state: &[Complex64]| {
            (0..count).for_each(|row| hankel[(row, column)] = state[row] * (norms[row] / norms[column]));
        };
        full.apply_conjugates(survival.clone(), |state, shift| Ok(full.resolve(state, shift)), store).ok()?;
        let range = leading_range(hankel.clone());
        let vectors = &range * range.ad_mul(&hankel).try_svd(true, false, f64::EPSILON, MAX_QR_STEPS)?.u?;
        let mut images = vectors.clone();
        for mut column in images.column_iter_mut() {
            let state: Vec<Complex64> = column.iter().zip(&norms).map(|(value, norm)| value / norm).collect();
            let image = full.resolve(&state, ZERO);
            (0..count).for_each(|row| column[row] = image[row] * norms[row]);
        }
        Some(Self { inverse: vectors.ad_mul(&images), full, survival })
    }

    /// The most phases that it gives.
    pub(super) fn rank(&self) -> usize {
        self.inverse.nrows()
    }

    /// The phases and the initial vector of the reduced delay. `None` if it would not be stable.
    pub(super) fn to_size(&self, size: usize) -> Option<(Cascade, Vec<Complex64>)> {
        let schur = Schur::try_new(self.inverse.view((0, 0), (size, size)).into_owned(), f64::EPSILON, MAX_QR_STEPS)?;
        let rates: Vec<Complex64> = schur.unpack().1.diagonal().iter().map(|time| time.finv()).collect();
        rates.iter().all(|rate| rate.is_finite() && rate.re > NEGLIGIBLE * rate.norm()).then_some(())?;
        let (cascade, mut survival) = (Cascade::new(rates), vec![ZERO; size]);
        let project = |phase: usize, state: &[Complex64]| {
            survival[phase] = self.full.end_rate(state) / cascade.squared_norm(phase)
        };
        cascade
            .apply_conjugates(self.survival.clone(), |state, shift| Ok(self.full.resolve(state, shift)), project)
            .ok()?;

        // The least change of `S` that gives it the value 1 at 0 and the mean as its integral.
        let functionals = |phase: usize| Vector2::new(cascade.ends[phase], Complex64::ONE);
        let direction = |phase: usize| functionals(phase).conjugate().unscale(cascade.squared_norm(phase));
        let gram: Matrix2<Complex64> = (0..size).map(|phase| functionals(phase) * direction(phase).transpose()).sum();
        let reached: Vector2<Complex64> = (0..size).map(|phase| functionals(phase) * survival[phase]).sum();
        let factors = gram.try_inverse()? * (Vector2::new(Complex64::ONE, self.survival.iter().sum()) - reached);
        survival.iter_mut().enumerate().for_each(|(phase, value)| *value += direction(phase).dot(&factors));
        let start = cascade.outflow(&survival);
        Some((cascade, start))
    }

    /// The Laplace transform of the delay before its reduction.
    pub(super) fn transform(&self, argument: f64) -> Complex64 {
        self.full.end_rate(&self.full.resolve(&self.full.outflow(&self.survival), argument.into()))
    }
}
