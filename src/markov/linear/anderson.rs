//! Anderson's acceleration of an iteration on positive vectors. It mixes their logarithms, so the result stays positive
//! and small entries count as much as large ones.
//!
//! With the differences `dr[k]` of the last residuals and `dg[k]` of the last images, the next iterate is
//! `g - sum(w[k] dg[k])`, where the weights minimise `|r - sum(w[k] dr[k])|`. They come from the normal equations.

use nalgebra::{DMatrix, DVector};

use super::vectors::{combine, dots, norm};

/// How many earlier steps are mixed. Each keeps two vectors of the size of the chain.
const DEPTH: usize = 12;
/// Keeps the least-squares problem solvable when the steps are nearly dependent.
const RIDGE: f64 = 1e-11;
/// The most that mixing may change the logarithm of an entry. Further out, the linear model behind it does not hold.
const MAX_CHANGE: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Anderson {
    /// The last image and its residual.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// The differences of successive residuals, of length 1, and those of the logarithms of the images on that scale.
    residuals: Vec<Vec<f64>>,
    images: Vec<Vec<f64>>,
    /// The products of each difference of residuals with itself and the earlier ones.
    products: Vec<Vec<f64>>,
}

/// The logarithm of the ratio of each pair of entries, or 0 if one is below `least`.
pub(crate) fn log_ratios(above: &[f64], below: &[f64], least: f64) -> Vec<f64> {
    above.iter().zip(below).map(|(a, b)| if a.min(*b) < least { 0.0 } else { (a / b).ln() }).collect()
}

impl Anderson {
    /// Turns the image of the latest iterate into the next iterate. `residual` holds the logarithms of the image over
    /// the iterate.
    pub(crate) fn mix(&mut self, image: &mut [f64], residual: Vec<f64>, least: f64) {
        if let Some((earlier_image, mut change)) = self.last.take() {
            combine(&mut change, -1.0, &[1.0], &[&residual]);
            self.remember(change, log_ratios(image, &earlier_image, least));
        }
        let count = self.residuals.len();
        let product = |row: usize, column: usize| self.products[row.max(column)][row.min(column)];
        let gram = DMatrix::from_fn(count, count, product) + DMatrix::identity(count, count) * RIDGE;
        let weights = gram.cholesky().map(|factor| factor.solve(&DVector::from_vec(dots(&residual, &self.residuals))));
        self.last = Some((image.to_vec(), residual));
        if let Some(weights) = weights {
            let mut change = vec![0.0; image.len()];
            combine(&mut change, 0.0, weights.as_slice(), &self.images);
            let scale = MAX_CHANGE / change.iter().fold(MAX_CHANGE, |most, value| value.abs().max(most));
            image.iter_mut().zip(change).for_each(|(value, change)| *value *= (-scale * change).exp());
        }
    }

    /// Adds a difference of residuals and one of images, and forgets the oldest if there are too many.
    fn remember(&mut self, mut residual: Vec<f64>, mut image: Vec<f64>) {
        let length = norm(&residual);
        if !length.is_normal() {
            return;
        }
        if self.residuals.len() == DEPTH {
            for list in [&mut self.residuals, &mut self.images, &mut self.products] {
                list.remove(0);
            }
            self.products.iter_mut().for_each(|row| _ = row.remove(0));
        }
        residual.iter_mut().chain(&mut image).for_each(|value| *value /= length);
        self.residuals.push(residual);
        self.images.push(image);
        self.products.push(dots(&self.residuals[self.residuals.len() - 1], &self.residuals));
    }
}
