//! The limit of a vector under a stochastic operator that is only applied, with an error that a slow mode cannot escape.
//!
//! An error in a mode with the eigenvalue `1 - g` leaves a residual that is only `g` times as large, so neither a small
//! residual nor a small change shows that an iteration has converged. What is needed is the *condition number*, the
//! greatest ratio of error to residual. It is measured on a problem whose answer is known: a random vector whose limit
//! is 0.

use super::krylov::{Cost, Krylov, Patience, defect};
use super::vectors::{distance, magnitude, norm};

/// The factor by which each round cuts the residual of the random vector. The condition number is known only within
/// that factor, so the rounds become short once it is large enough to matter.
const TEST_ROUNDS: [f64; 2] = [1.0 / 10.0, 2.0 / 3.0];
/// The residual of BiCGStab is erratic, and need not come all the way down to that of a slow mode before it removes it.
const SAFETY: f64 = 8.0;
/// The random vector has converged when the sum of its absolute values is below this. Each entry began above 1, so
/// this is also about the greatest probability that a mode had too little of it to be noticed.
const VANISHED: f64 = 1e-3;
/// The factor by which each round cuts the residual of the solution.
const ROUND: f64 = 1.0 / 400.0;
/// The residual that rounding leaves, relative to the vector.
const NOISE: f64 = 4e-16;
/// The random vector may take as many steps in all as this many of the slowest rounds.
const SLOW_ROUNDS: usize = 3;
/// If rounding alone would leave this error, aggregation is faster whatever the tolerance.
const ILL_CONDITIONED: f64 = 2e-10;
/// No iteration that is worth finishing takes more rounds.
const MAX_ROUNDS: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct FixedPoint<'a> {
    pub(super) step: &'a dyn Fn(&mut [f64]),
    pub(super) cost: Cost,
    /// The error allowed and the error aimed at, as shares of the total mass.
    pub(super) tolerance: f64,
    pub(super) aim: f64,
    pub(super) patience: Patience,
}

impl FixedPoint<'_> {
    /// The greatest sum of errors that belongs to a residual whose absolute values add up to 1. `None` if `random`, whose limit is
    /// 0, does not vanish, or shows that rounding alone would leave more than the tolerance.
    ///
    /// Every mode has its part in a random vector, and the vector vanishes only once the slowest is gone. A Krylov
    /// method removes a mode only when that mode makes up much of the residual. At that moment the ratio of error to
    /// residual is the mode's own, and the end of some round lies within the factor of one round of it.
    pub(super) fn condition(&self, random: Vec<f64>) -> Option<f64> {
        let tolerance =
            if self.patience == Patience::Little { self.tolerance.min(ILL_CONDITIONED) } else { self.tolerance };
        let (mut krylov, mut condition) = (Krylov::new(self.step, self.cost, random), 0.0f64);
        for _ in 0..SLOW_ROUNDS * self.patience.steps() {
            let (error, residual) = (magnitude(&krylov.best), krylov.residual());
            if error <= VANISHED {
                return Some(condition.max(1.0));
            }
            let ratio = SAFETY * error / krylov.residual_sum();
            let round = TEST_ROUNDS[usize::from(ratio * NOISE > ILL_CONDITIONED / 200.0)];
            condition = condition.max(ratio / round);
            let floor = NOISE * norm(&krylov.best);
            let is_hopeless = condition * NOISE > tolerance || residual <= 64.0 * floor;
            if is_hopeless
                || krylov.steps > SLOW_ROUNDS * self.patience.steps()
                || !krylov.reach(residual * round, floor, self.patience)
            {
                return None;
            }
        }
        None
    }

    /// The limit of a start of mass 1, and an estimate of the sum of its errors. `condition` gives the error that
    /// belongs to a unit of residual, near a vector.
    pub(super) fn solve(&self, start: Vec<f64>, condition: impl Fn(&[f64]) -> f64) -> Option<(Vec<f64>, f64)> {
        let (mut krylov, mut factor) = (Krylov::new(self.step, self.cost, start), None::<f64>);
        let mut restarts = 0;
        for round in 0..MAX_ROUNDS {
            if factor.is_some_and(|factor| factor * NOISE > self.tolerance) {
                return None;
            }
            // The methods watch the Euclidean length of the residual, and the error goes by its sum.
            let (length, sum, floor) =
                (krylov.residual(), krylov.residual_sum().max(NOISE), NOISE * norm(&krylov.best));
            // The first rounds only find where the mass lies. The last goes only as far as it must.
            let enough = factor.map_or(0.0, |factor| self.aim / (2.0 * factor) * length / sum);
            let earlier = krylov.best.clone();
            if !krylov.reach((length * ROUND).max(enough).max(floor), floor, self.patience) {
                return None;
            }
            // A round cannot change more than the error before it, so this is a second opinion on the condition.
            let seen = distance(&krylov.best, &earlier) / sum;
            drop(earlier);
            if round == 1 {
                factor = Some(condition(&krylov.best));
            }
            factor = factor.map(|factor| factor.max(seen));
            if let Some(known) = factor.filter(|_| krylov.residual() <= enough.max(64.0 * floor)) {
                // The recurrences can drift from the true residual.
                factor = Some(known.max(condition(&krylov.best)));
                let error = factor? * magnitude(&defect(self.step, &krylov.best)).max(NOISE);
                if error <= if restarts == 0 { self.aim } else { self.tolerance } {
                    return Some((krylov.best, error));
                }
                restarts += 1;
                (restarts <= 3).then_some(())?;
                krylov.restart();
            }
        }
        None
    }
}
