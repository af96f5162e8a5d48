//! One step of `x' = x A` in time, by the same Galerkin method as for a time left.
//!
//! Over the step, `x` is a polynomial, and each of its coefficients is a rational function of `A` with the poles of one
//! cell. So one linear system for each pole gives them all. The polynomial does not begin exactly where the last step
//! ended, and that jump is its greatest error within the step. At the end of the step it is far more accurate.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::cascade::{Cascade, ZERO};
use super::mesh::{Cell, CellRates, Mesh, polynomials};
use super::system::System;
use super::tensor::add_scaled;
use crate::Result;

/// The coefficients of the polynomial.
const ORDER: usize = 12;

pub(super) struct Stepper {
    cascade: Cascade,
    /// The weight of the solution for each pole in each coefficient.
    weights: DMatrix<Complex64>,
}

/// A step that may yet be refused.
pub(super) struct TimeStep {
    pub(super) end: Vec<Complex64>,
    /// The jump at its start: the greater of its length, and of the probability that it moves between the states.
    pub(super) jump: f64,
    /// What the linear systems have left unsolved.
    pub(super) residual: f64,
    /// The coefficients of each reading.
    series: Vec<[f64; ORDER]>,
}

impl TimeStep {
    /// The readings at a share of the step.
    pub(super) fn at(&self, share: f64) -> Vec<f64> {
        let values: Vec<f64> = polynomials(share, ORDER).collect();
        self.series
            .iter()
            .map(|series| series.iter().zip(&values).map(|(coefficient, value)| coefficient * value).sum())
            .collect()
    }

    /// The integrals of the readings up to a share of the step, over the length of the step.
    pub(super) fn integrals(&self, share: f64) -> Vec<f64> {
        let values: Vec<f64> = polynomials(share, ORDER + 1)
            .zip(0..)
            .map(|(value, degree)| value / f64::from(2 * degree + 1).sqrt())
            .collect();
        let integral = |degree: usize| match degree {
            0 => share,
            _ => (values[degree + 1] - values[degree - 1]) / (2.0 * ((2 * degree + 1) as f64).sqrt()),
        };
        self.series.iter().map(|series| (0..ORDER).map(|degree| series[degree] * integral(degree)).sum()).collect()
    }
}

impl Stepper {
    pub(super) fn new() -> Result<Self> {
        let mesh = Mesh(vec![Cell { start: 0.0, width: 1.0, size: ORDER }]);
        let cascade = mesh.cascade(&mut CellRates::default())?;
        Ok(Self { weights: mesh.conversion(&cascade)?.conjugate(), cascade })
    }

    /// `read` is linear, and each linear system may leave the residual `tolerance`.
    pub(super) fn step(
        &self,
        system: &System<'_>,
        start: &[Complex64],
        length: f64,
        tolerance: f64,
        read: impl Fn(&[Complex64]) -> Vec<Complex64>,
    ) -> Result<TimeStep> {
        let (mut end, mut residual, mut series) = (vec![ZERO; start.len()], 0.0f64, Vec::new());
        let mut jump: Vec<Complex64> = start.iter().map(|value| -value).collect();
        let resolve = |inflow: &[Complex64], rate: Complex64| {
            let (mut times, unsolved) = system.resolve(inflow, rate / length, tolerance)?;
            times.iter_mut().for_each(|time| *time /= length);
            residual = residual.hypot(unsolved);
            Ok(times)
        };
        let visit = |pole: usize, solution: &[Complex64]| {
            let weights = self.weights.row(pole);
            let at =
                |share: f64| polynomials(share, ORDER).zip(weights.iter()).map(|(value, weight)| weight * value).sum();
            add_scaled(&mut end, at(1.0), solution);
            add_scaled(&mut jump, at(0.0), solution);
            let readings = read(solution);
            series.resize(readings.len(), [0.0; ORDER]);
            for (series, reading) in series.iter_mut().zip(readings) {
                series
                    .iter_mut()
                    .zip(weights.iter())
                    .for_each(|(coefficient, weight)| *coefficient += (weight * reading).re);
            }
        };
        self.cascade.apply_conjugates(start.to_vec(), resolve, visit)?;
        let moved: f64 =
            system.blocks.iter().map(|block| jump[block.range.clone()].iter().sum::<Complex64>().norm()).sum();
        Ok(TimeStep {
            end,
            jump: moved.max(jump.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()),
            residual,
            series,
        })
    }
}
