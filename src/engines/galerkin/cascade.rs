//! A delay whose Laplace transform is rational, as a chain of phases with complex rates and probabilities.
//!
//! Phase `i` is left at the rate `p[i]`. What leaves it passes the later phases in turn, and enters phase `j` with the
//! weight `2 Re(p[j]) / conj(p[j])`. Each such passage is an all-pass filter, so the densities `psi[i]` of the times
//! from each phase to the end are orthogonal (they are the functions of Takenaka and Malmquist). Any delay with these
//! poles is therefore a well-conditioned combination of them, its mass is the sum of its coordinates, and a linear
//! system with the generator takes one pass over the phases.

use num_complex::Complex64;

use crate::Result;

pub(super) const ZERO: Complex64 = Complex64::ZERO;

#[derive(Clone)]
pub(super) struct Cascade {
    /// The rates `p`, which are the negated poles. The slowest comes first.
    pub(super) rates: Vec<Complex64>,
    /// The weight with which a passing flow enters each phase.
    pub(super) entries: Vec<Complex64>,
    /// The rate at which the delay ends from each phase, which is `psi[i](0)`.
    pub(super) ends: Vec<Complex64>,
}

impl Cascade {
    /// The real parts of the rates must be positive.
    pub(super) fn new(mut rates: Vec<Complex64>) -> Self {
        debug_assert!(rates.iter().all(|rate| rate.re > 0.0));
        rates.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        let entries: Vec<Complex64> =
            rates.iter().map(|rate| rate / rate.norm() * (2.0 * rate.re / rate.norm())).collect();
        let (mut ends, mut passing) = (rates.clone(), Complex64::ONE);
        for (end, entry) in ends.iter_mut().zip(&entries).rev() {
            *end *= passing;
            passing *= 1.0 - entry;
        }
        Self { rates, entries, ends }
    }

    pub(super) fn len(&self) -> usize {
        self.rates.len()
    }

    /// The integral of `|psi[phase]|^2`.
    pub(super) fn squared_norm(&self, phase: usize) -> f64 {
        let rate = self.rates[phase];
        rate.norm() / (2.0 * rate.re) * rate.norm()
    }

    /// `row (shift - T)^-1`, where `T` is the generator.
    pub(super) fn resolve(&self, row: &[Complex64], shift: Complex64) -> Vec<Complex64> {
        let phase = |passing: &mut Complex64, ((inflow, rate), entry): ((&Complex64, &Complex64), &Complex64)| {
            let entering = entry * *passing;
            let time = (inflow + entering).fdiv(shift + rate);
            *passing += rate * time - entering;
            Some(time)
        };
        row.iter().zip(&self.rates).zip(&self.entries).scan(ZERO, phase).collect()
    }

    /// `-row T`, the inverse of [`Cascade::resolve`] without a shift.
    pub(super) fn outflow(&self, row: &[Complex64]) -> Vec<Complex64> {
        let phase = |passing: &mut Complex64, ((time, rate), entry): ((&Complex64, &Complex64), &Complex64)| {
            let net = rate * time - entry * *passing;
            *passing += net;
            Some(net)
        };
        row.iter().zip(&self.rates).zip(&self.entries).scan(ZERO, phase).collect()
    }

    /// Rounding leaves about the same error in each coordinate, which a very slow phase turns into an error of the mean. This
    /// removes it from the slowest.
    pub(super) fn restore_mean(&self, start: &mut [Complex64], mean: f64) {
        let mean_of = |row: &[Complex64]| self.resolve(row, ZERO).iter().sum::<Complex64>();
        let mut shift: Vec<Complex64> = start.iter().map(|coordinate| -coordinate).collect();
        shift[0] += 1.0;
        // Only a phase far slower than the delay can do that without changing anything else.
        if self.rates[0].norm() * mean < 0.01 {
            let share = (mean - mean_of(start)) / mean_of(&shift);
            start.iter_mut().zip(shift).for_each(|(coordinate, shift)| *coordinate += share * shift);
        }
    }

    /// The density at 0 of the delay with these coordinates.
    pub(super) fn end_rate(&self, row: &[Complex64]) -> Complex64 {
        row.iter().zip(&self.ends).map(|(time, end)| time * end).sum()
    }

    /// Applies the transform of each `conj(psi[i])`, as a function of an operator `Z`, to a vector, from the last phase to
    /// the first. `resolve(v, q)` gives `(q + Z)^-1 v`. Where `-Z` generates a function of time from that vector, the
    /// results are its scalar products with the `psi[i]`.
    pub(super) fn apply_conjugates(
        &self,
        mut vector: Vec<Complex64>,
        mut resolve: impl FnMut(&[Complex64], Complex64) -> Result<Vec<Complex64>>,
        mut visit: impl FnMut(usize, &[Complex64]),
    ) -> Result<()> {
        for phase in (0..self.len()).rev() {
            let (rate, entry) = (self.rates[phase].conj(), self.entries[phase].conj());
            let mut image = resolve(&vector, rate)?;
            for (value, image) in vector.iter_mut().zip(&mut image) {
                *image *= rate;
                *value += entry * (*image - *value);
            }
            visit(phase, &image);
        }
        Ok(())
    }
}
