//! The stationary tensors of one closed system, by GMRES and aggregation in turn.
//!
//! The flow `e` that a sweep sends back is a fixed point `e = e B`, and `B` keeps the sum of `e`. So
//! `e (I - B) + sum(e) y = y` has the one solution with the sum 1, for any `y` with that sum.
//!
//! A small residual does not show that the masses of the states are right, since little may flow between two parts of
//! the net. So the flows between the states then form a Markov chain, which elimination solves without cancellation.
//! That corrects the masses, and the size of the correction is the estimate of their error. To it is added what the
//! residual can hide in the slow phases of a timer.

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::cascade::ZERO;
use super::chain::Carried;
use super::system::{Exit, System};
use super::tensor::{Factor, TensorMap, add_scaled, fresh};
use crate::markov::{Operations, Row, visit_rates};
use crate::{Error, ErrorKind, Result};

/// The least residual that rounding allows.
const LEAST_RESIDUAL: f64 = 2e-15;
/// A correction below this is rounding.
const LEAST_CORRECTION: f64 = 1e-13;
/// The least ratio of an error to the residual, and to the correction.
const PER_RESIDUAL: f64 = 10.0;
const PER_CORRECTION: f64 = 2.0;
/// No part of the unknown is scaled by less, since signed weights cannot resolve it beside the others.
const LEAST_SCALE: f64 = 1e-20;
const MAX_ROUNDS: usize = 6;
/// The elimination may take as long as this many sweeps, and some milliseconds in any case.
const ELIMINATION_SWEEPS: f64 = 5.0;
const LEAST_OPERATIONS: f64 = 2e6;

/// The solution of a system, up to a factor.
pub(super) struct Stationary {
    pub(super) tensors: Vec<Complex64>,
    /// The relative error of each block.
    pub(super) errors: Vec<f64>,
    pub(super) exits: Vec<Exit>,
}

/// What GMRES has reached.
struct Iterate {
    tensors: Vec<Complex64>,
    /// Relative to the unknown.
    residual: f64,
    /// See [`misplaced`].
    misplaced: f64,
}

/// Solves the system of the same nodes at rising orders, and keeps what one order tells of the next.
pub(super) struct FixedPoint {
    /// The size of each part of the unknown.
    sizes: Vec<f64>,
    /// The greatest ratio of correction to residual.
    amplification: f64,
    /// Each order begins from other masses. If aggregation is too costly, a mode that the iteration misses then differs
    /// from order to order, and shows in the error.
    random: Xoshiro256PlusPlus,
}

impl FixedPoint {
    pub(super) fn new() -> Self {
        Self { sizes: Vec::new(), amplification: PER_RESIDUAL, random: Xoshiro256PlusPlus::seed_from_u64(0) }
    }

    /// Aims at the error `target`. What leaves the system comes back as `restart`, which has the mass 1 or is empty. The
    /// mass that does so is the last entry of the unknown.
    pub(super) fn solve(&mut self, system: &System<'_>, restart: &[Complex64], target: f64) -> Result<Stationary> {
        let mut shapes: Vec<Vec<Complex64>> = system.entrances.iter().map(|entrance| fresh(&entrance.shape)).collect();
        shapes.extend((!restart.is_empty()).then(|| vec![Complex64::ONE]));
        self.sizes.resize(shapes.len(), 1.0 / shapes.len() as f64);

        for (shape, size) in shapes.iter_mut().zip(&self.sizes) {
            let mass = size * self.random.random_range(0.5..1.5);
            shape.iter_mut().for_each(|value| *value *= mass);
        }
        let (mut parts, mut earlier, mut round) = (shapes, f64::INFINITY, 0);
        loop {
            let tolerance = (target / self.amplification).max(LEAST_RESIDUAL);
            let Iterate { mut tensors, residual, misplaced } = self.iterate(system, restart, &mut parts, tolerance)?;
            let (flows, exits) = system.flows(&tensors);
            let factors = aggregate(system, &tensors, flows, &exits, restart);
            let is_checked = factors.is_some();
            let factors = factors.unwrap_or_else(|| vec![1.0; system.blocks.len() + 1]);
            let masses = system.masses(&tensors);
            let moved: f64 = masses.iter().zip(&factors).map(|(mass, factor)| (mass * (factor - 1.0)).abs()).sum();
            let correction = (moved + misplaced) / masses.iter().sum::<f64>().abs();
            let targets = system.entrances.iter().map(|entrance| entrance.block).chain([system.blocks.len()]);
            parts
                .iter_mut()
                .zip(targets)
                .for_each(|(part, block)| part.iter_mut().for_each(|value| *value *= factors[block]));
            self.measure(&parts);
            self.amplification = if is_checked {
                (3.0 * correction / residual.max(tolerance)).max(self.amplification)
            } else {
                f64::INFINITY
            };
            round += 1;
            let is_tightest = tolerance == LEAST_RESIDUAL;
            let is_met = correction <= target.max(LEAST_CORRECTION) && (is_checked || is_tightest);
            if !is_met && round < MAX_ROUNDS && !(is_tightest && correction > earlier / 2.0) {
                earlier = correction;
                continue;
            }
            for (block, factor) in system.blocks.iter().zip(&factors) {
                tensors[block.range.clone()].iter_mut().for_each(|value| *value *= factor);
            }
            // The residual says less of a state that is rarer than the average.
            let average = masses.iter().sum::<f64>() / masses.len() as f64;
            let error = |(mass, factor): (&f64, &f64)| {
                let rarity = (average / mass).abs().sqrt().clamp(1.0, LEAST_SCALE.recip());
                PER_CORRECTION * ((1.0 - factor.recip()).abs() + correction) + PER_RESIDUAL * residual * rarity
            };
            let exits = exits.into_iter().map(|exit| Exit { flow: exit.flow * factors[exit.block], ..exit }).collect();
            return Ok(Stationary { tensors, errors: masses.iter().zip(&factors).map(error).collect(), exits });
        }
    }

    /// Notes the size of each part.
    fn measure(&mut self, parts: &[Vec<Complex64>]) {
        let total = parts.iter().flatten().sum::<Complex64>().norm();
        for (part, size) in parts.iter().zip(&mut self.sizes) {
            let greatest = part.iter().map(Complex64::norm_sqr).fold(0.0, f64::max).sqrt();
            *size = (part.iter().sum::<Complex64>().norm().max(greatest / 8.0) / total).max(LEAST_SCALE);
        }
    }

    /// Improves the parts of the unknown by GMRES.
    ///
    /// Each part is measured in units of the fourth root of its size. That heeds rare states, but takes half the steps
    /// of a norm that asks the same relative accuracy of all.
    fn iterate(
        &self,
        system: &System<'_>,
        restart: &[Complex64],
        parts: &mut [Vec<Complex64>],
        tolerance: f64,
    ) -> Result<Iterate> {
        let unit = |(part, size): (&Vec<Complex64>, &f64)| std::iter::repeat_n(size.sqrt().sqrt(), part.len());
        let units: Vec<f64> = parts.iter().zip(&self.sizes).flat_map(unit).collect();
        let mass: Complex64 = parts.iter().flatten().sum();
        let guess: Vec<Complex64> =
            parts.iter().flatten().zip(&units).map(|(value, unit)| value / (mass * unit)).collect();
        let unscaled = |scaled: &[Complex64]| -> Vec<Complex64> {
            scaled.iter().zip(&units).map(|(value, unit)| value * unit).collect()
        };
        let (count, mut tensors) = (system.unknowns(), vec![ZERO; system.len()]);
        let mut sweep = |back: &[Complex64]| {
            tensors.fill(ZERO);
            back.get(count).into_iter().for_each(|leaving| add_scaled(&mut tensors, *leaving, restart));
            system.sweep(&mut tensors, &back[..count], ZERO)
        };
        let apply = |scaled: &[Complex64]| {
            let back = unscaled(scaled);
            let (outflow, total) = (sweep(&back)?, back.iter().sum::<Complex64>());
            let again = outflow.back.into_iter().chain([outflow.outside]).zip(&units).map(|(again, unit)| again / unit);
            Ok(again.zip(scaled).zip(&guess).map(|((again, own), guess)| own - again + total * guess).collect())
        };
        let length = guess.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        let (solution, residual) = system.solve(apply, &guess, Some(guess.clone()), tolerance * length)?;
        if !residual.is_finite() {
            return Err(Error::new(ErrorKind::NotConverged, "the equations of the method `galerkin` are singular"));
        }
        let back = unscaled(&solution);
        let defect: Vec<Complex64> = sweep(&back)?.back.iter().zip(&back).map(|(again, own)| again - own).collect();
        parts.iter_mut().flatten().zip(back).for_each(|(old, new)| *old = new);
        Ok(Iterate { tensors, residual: residual / length, misplaced: misplaced(system, &defect) })
    }
}

/// The probability that a flow which is not accounted for stands for. A slow timer can outlast very many sweeps, so the
/// flow is multiplied by the time that it would spend in each phase of each axis.
fn misplaced(system: &System<'_>, defect: &[Complex64]) -> f64 {
    let mut sum = 0.0;
    for entrance in &system.entrances {
        for (group, factor) in entrance.shape.iter().enumerate().filter(|(_, factor)| factor.count > 0) {
            let one_axis = TensorMap::identity(entrance.shape.clone())
                .carrying(&[Carried { from: group, to: 0, count: 1 }], &[Factor { count: 1, ..*factor }]);
            let times = factor.basis.cascade.resolve(&one_axis.image(&defect[entrance.range.clone()]), ZERO);
            let speed = Some(system.blocks[entrance.block].speeds[group]).filter(|speed| *speed > 0.0).unwrap_or(1.0);
            sum += times.iter().map(|time| time.norm()).sum::<f64>() * factor.count as f64 / speed;
        }
    }
    sum
}

/// The factor for each block, and then for the restart, that balances the flows between them and keeps the mass. `None`
/// if that takes too long, or flows that are only noise leave it undetermined.
fn aggregate(
    system: &System<'_>,
    tensors: &[Complex64],
    mut flows: Vec<Row<f64>>,
    exits: &[Exit],
    restart: &[Complex64],
) -> Option<Vec<f64>> {
    let (outside, mut masses) = (system.blocks.len(), system.masses(tensors));
    if !restart.is_empty() {
        let leaving: f64 = exits.iter().map(|exit| exit.flow).sum();
        exits.iter().for_each(|exit| flows[exit.block].push((outside, exit.flow)));
        let shares = system.masses(restart).into_iter().enumerate().filter(|share| share.1 != 0.0);
        flows.push(shares.map(|(block, share)| (block, share * leaving)).collect());
        masses.push(0.0);
    }
    let operations = (ELIMINATION_SWEEPS * system.cost).max(LEAST_OPERATIONS);
    let mut factors =
        visit_rates(&flows, &masses, &vec![(0, masses.iter().sum())], &mut Operations::new(operations as u64))?;
    let total: f64 =
        masses.iter().sum::<f64>() / masses.iter().zip(&factors).map(|(mass, factor)| mass * factor).sum::<f64>();
    factors.iter_mut().for_each(|factor| *factor *= total);
    factors.resize(outside + 1, 1.0);
    factors.iter().all(|factor| factor.is_normal()).then_some(factors)
}
