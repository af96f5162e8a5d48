//! The limit of a vector under a stochastic operator that is only applied, with an error that a slow mode cannot escape.
//!
//! An error in a mode with the eigenvalue `1 - g` leaves a residual that is only `g` times as large, so neither a small
//! residual nor a small change shows that an iteration has converged. What is needed is the *condition number*, the
//! greatest ratio of error to residual. It is measured on a problem whose answer is known: a random vector whose limit
//! is 0.

use super::krylov::{Krylov, NEAR_FLOOR, OperatorCost, Patience, StepOperator, true_residual};
use super::vectors::{distance, norm, sum_norm};
use crate::Result;

/// The factor by which each round cuts the residual of the random vector. The condition number is known only within
/// that factor, so the rounds become short once it is large enough to matter.
const TEST_REDUCTIONS: [f64; 2] = [1.0 / 10.0, 2.0 / 3.0];
/// The measured ratio is multiplied by this. The residual of BiCGStab is erratic, and need not come all the way down to
/// that of a slow mode before the mode is removed.
const SAFETY: f64 = 8.0;
/// The random vector has converged when the sum of its absolute values is below this. Each entry began above 1, so
/// this is also about the greatest probability that a mode had too little of it to be noticed.
const VANISHED: f64 = 1e-3;
/// The factor by which each round cuts the residual of the solution. Six rounds then span the digits of a double.
const REDUCTION: f64 = 1.0 / 400.0;
/// The residual that rounding leaves, relative to the vector.
const NOISE: f64 = 4e-16;
/// The random vector may take as many steps in all as this many of the slowest rounds.
const SLOW_ROUNDS: usize = 3;
/// If rounding alone would leave this error, aggregation is faster whatever the tolerance.
const ILL_CONDITIONED: f64 = 2e-10;
/// No iteration that is worth finishing takes more rounds.
const MAX_ROUNDS: usize = 40;
/// If the true residual is still too large after this many restarts, rounding keeps it there.
const MAX_RESTARTS: usize = 3;

/// The equation `x = x P`. It is solved in *rounds*, each of which runs the Krylov method until the residual has fallen
/// by a set factor.
#[derive(Clone, Copy)]
pub(crate) struct FixedPoint<'a> {
    pub(crate) step: StepOperator<'a>,
    pub(crate) cost: OperatorCost,
    /// The error allowed and the error aimed at, as shares of the total mass.
    pub(crate) tolerance: f64,
    pub(crate) aim: f64,
    pub(crate) patience: Patience,
}

impl FixedPoint<'_> {
    /// The condition number in the sum norm. `None` if `random`, whose limit is 0, does not vanish, or shows that
    /// rounding alone would leave more than the tolerance.
    ///
    /// Every mode has its part in a random vector, and the vector vanishes only once the slowest is gone. A Krylov
    /// method removes a mode only when that mode makes up much of the residual. At that moment the ratio of error to
    /// residual is the mode's own, and the end of some round lies within the factor of one round of it.
    pub(crate) fn condition(&self, random: Vec<f64>) -> Result<Option<f64>> {
        let tolerance =
            if self.patience == Patience::Little { self.tolerance.min(ILL_CONDITIONED) } else { self.tolerance };
        let (mut krylov, mut condition) = (Krylov::new(self.step, self.cost, random)?, 0.0f64);
        for _ in 0..SLOW_ROUNDS * self.patience.steps() {
            let (error, residual) = (sum_norm(&krylov.best), krylov.residual());
            if error <= VANISHED {
                return Ok(Some(condition.max(1.0)));
            }
            let ratio = SAFETY * error / krylov.residual_sum()?;
            let round = TEST_REDUCTIONS[usize::from(ratio * NOISE > ILL_CONDITIONED / 200.0)];
            condition = condition.max(ratio / round);
            let floor = NOISE * norm(&krylov.best);
            let is_hopeless = condition * NOISE > tolerance || residual <= NEAR_FLOOR * floor;
            if is_hopeless
                || krylov.steps > SLOW_ROUNDS * self.patience.steps()
                || !krylov.reach(residual * round, floor, self.patience)?
            {
                return Ok(None);
            }
        }
        Ok(None)
    }

    /// Iterates from a start of mass 1, and returns the result that belongs to the limit with an estimate of the sum of
    /// its errors. `None` if that cannot be brought within the tolerance.
    ///
    /// `evaluate` turns an iterate into a result, and gives the error of that result for each unit of residual. It is
    /// called after the second round, to set the residual to aim at, and for each iterate that has reached that aim.
    pub(crate) fn solve<T>(
        &self,
        start: Vec<f64>,
        evaluate: impl Fn(&[f64]) -> Result<(T, f64)>,
    ) -> Result<Option<(T, f64)>> {
        let (mut krylov, mut factor) = (Krylov::new(self.step, self.cost, start)?, None::<f64>);
        let mut restarts = 0;
        for round in 0..MAX_ROUNDS {
            if factor.is_some_and(|factor| factor * NOISE > self.tolerance) {
                return Ok(None);
            }
            // The methods watch the Euclidean length of the residual, and the error goes by its sum.
            let (length, sum, floor) =
                (krylov.residual(), krylov.residual_sum()?.max(NOISE), NOISE * norm(&krylov.best));
            // The first rounds only find where the mass lies. The last goes only as far as it must.
            let enough = factor.map_or(0.0, |factor| self.aim / (2.0 * factor) * length / sum);
            let earlier = krylov.best.clone();
            if !krylov.reach((length * REDUCTION).max(enough).max(floor), floor, self.patience)? {
                return Ok(None);
            }
            // A round changes the iterate by about the error that it had, so this is a second estimate of the condition
            // number.
            let seen = distance(&krylov.best, &earlier) / sum;
            drop(earlier);
            let has_converged = krylov.residual() <= enough.max(NEAR_FLOOR * floor);
            factor = factor.map(|factor| factor.max(seen));
            if round == 0 || round > 1 && !has_converged {
                continue;
            }
            let (result, condition) = evaluate(&krylov.best)?;
            let known = factor.unwrap_or(seen).max(condition);
            factor = Some(known);
            if has_converged {
                // The recurrences can drift from the true residual.
                let error = known * sum_norm(&true_residual(self.step, &krylov.best)?).max(NOISE);
                if error <= if restarts == 0 { self.aim } else { self.tolerance } {
                    return Ok(Some((result, error)));
                }
                restarts += 1;
                if restarts > MAX_RESTARTS {
                    return Ok(None);
                }
                krylov.restart()?;
            }
        }
        Ok(None)
    }
}
