//! The matrix exponential of a small chain by scaling and squaring, whose cost is the logarithm of rate times time.
//!
//! The exponential `E(h)` of a short step and its integral `I(h)` come from uniformization. Then `E(2h) = E(h) E(h)` and
//! `I(2h) = I(h) + E(h) I(h)`.
//!
//! Nothing is subtracted, and after each squaring the rows are scaled back to 1. That stops the rounding errors from doubling: those of one
//! level then amount to a relative change of the rates, which does not grow with the time. The Padé approximant
//! of `nalgebra` has neither property, and loses a rare exit beside a fast rate.

use super::uniformization::{Passage, Weights};
use crate::Result;
use crate::budget::Budget;
use crate::markov::linear::Row;
use crate::markov::linear::dense::Dense;
use crate::number::{Approximate, Rational};

/// Beyond this many squarings every chain of rates in the range of a double has come to rest.
const MAX_LEVELS: f64 = 4096.0;
/// The most entries of the vectors that are carried through the squarings together, which bounds their memory.
const BATCH: usize = 1 << 21;

/// A uniformized chain. Its rows must sum to 1, so probability that leaves it needs an absorbing state.
pub(crate) struct Squaring<'a, S> {
    /// The matrix `I + Q / rate`.
    pub(crate) steps: &'a [Row<S>],
    pub(crate) rate: &'a Rational,
    /// The probability that may be dropped in all is 2 to this power.
    pub(crate) cut: f64,
    /// The precision of the numbers.
    pub(crate) bits: usize,
    pub(crate) budget: &'a Budget,
}

/// A time in steps of `1 / rate`: `whole` steps, a `fraction` of one, and an `excess` of steps during which the chain
/// is already stationary.
struct StepCount<S> {
    whole: Rational,
    fraction: S,
    excess: S,
}

impl<S: Approximate> Squaring<'_, S> {
    fn of(&self, value: &Rational) -> S {
        S::of(value, self.bits)
    }

    fn is_stochastic(&self) -> bool {
        self.steps.iter().all(|row| (row.iter().map(|entry| entry.1.to_f64()).sum::<f64>() - 1.0).abs() < 1e-6)
    }

    fn split(&self, time: &S) -> StepCount<S> {
        let steps = time.times(&self.of(self.rate));
        match (steps.log2() < MAX_LEVELS).then(|| steps.to_interval().to_rational()).flatten() {
            Some(steps) => {
                StepCount { fraction: self.of(&(&steps - steps.floor())), whole: steps.floor(), excess: S::zero() }
            }
            None if steps.log2() < 0.0 => StepCount { whole: Rational::ZERO, fraction: steps, excess: S::zero() },
            None => {
                let whole = Rational::from(2).pow(MAX_LEVELS as u32);
                StepCount { excess: steps.minus(&self.of(&whole)), whole, fraction: S::zero() }
            }
        }
    }

    /// By uniformization, for each time in steps: `start` at that time, and the integral of its rewards, also in steps.
    fn series(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S], cut: f64) -> Result<Vec<[Dense<S>; 2]>> {
        debug_assert!(self.is_stochastic());
        let one = self.of(&Rational::ONE);
        let weights = |time: &S| Weights::of_mixture(&[(one.clone(), time.clone())], &one, usize::MAX, cut, self.bits);
        let weights: Vec<Weights<S>> =
            times.iter().map(|time| self.budget.poll().map(|()| weights(time))).collect::<Result<_>>()?;
        let zero = || [Dense::zero(start.height(), self.steps.len()), Dense::zero(start.height(), self.steps.len())];
        let (mut sums, mut power): (Vec<_>, _) = (times.iter().map(|_| zero()).collect(), start.clone());
        for count in 0..weights.iter().map(|weights| weights.at_end.len()).max().unwrap_or(0) {
            for ([at_end, during], weights) in
                sums.iter_mut().zip(&weights).filter(|(_, weights)| count < weights.at_end.len())
            {
                at_end.add_scaled(&weights.at_end[count], &power);
                if rewards.width() > 0 {
                    during.add_scaled(&weights.during[count], &power);
                }
            }
            self.budget.poll()?;
            power = power.times_sparse(self.steps, self.budget)?;
        }
        sums.into_iter().map(|[at_end, during]| Ok([at_end, during.times(rewards, self.budget)?])).collect()
    }

    /// For each time `t`, the matrices `start exp(Qt)` and `start (integral of exp(Qx) up to t) rewards`.
    pub(crate) fn solve(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S]) -> Result<Vec<[Dense<S>; 2]>> {
        let batch = (BATCH / (start.height() * self.steps.len()).max(1)).max(16);
        let mut results = Vec::with_capacity(times.len());
        for times in times.chunks(batch) {
            results.extend(self.solve_together(start, rewards, times)?);
        }
        Ok(results)
    }

    /// As [`Squaring::solve`], without squaring. That is cheaper for a large chain and few steps.
    pub(crate) fn solve_by_series(
        &self,
        start: &Dense<S>,
        rewards: &Dense<S>,
        times: &[S],
    ) -> Result<Vec<[Dense<S>; 2]>> {
        let steps: Vec<S> = times.iter().map(|time| time.times(&self.of(self.rate))).collect();
        let mut results = self.series(start, rewards, &steps, self.cut)?;
        results.iter_mut().for_each(|[_, integral]| integral.scale(&self.of(&self.rate.reciprocal())));
        Ok(results)
    }

    /// As [`Squaring::solve`], for times that share one sequence of squarings.
    fn solve_together(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S]) -> Result<Vec<[Dense<S>; 2]>> {
        let mut splits: Vec<StepCount<S>> = times.iter().map(|time| self.split(time)).collect();
        // What is dropped in a step is dropped again in each of the steps.
        let levels = splits.iter().map(|split| split.whole.to_f64().log2()).fold(0.0, f64::max);
        let cut = self.cut - levels.min(200.0);
        let fractions: Vec<S> = splits.iter().map(|split| split.fraction.clone()).collect();
        let mut results = self.series(start, rewards, &fractions, cut)?;
        let (mut length, two) = (Rational::ONE, Rational::from(2));
        let mut level = None;
        if splits.iter().any(|split| split.whole.is_positive()) {
            level = self.series(&Dense::identity(self.steps.len()), rewards, &[self.of(&Rational::ONE)], cut)?.pop();
        }
        while let Some([mut step, mut step_integral]) = level.take() {
            self.budget.poll()?;
            step.make_stochastic(cut, self.budget)?;
            // A time takes this step if the binary digit of this level in its number of steps is 1.
            for (split, [vector, integral]) in splits.iter_mut().zip(&mut results) {
                let half = (&split.whole / &two).floor();
                if &half * &two != split.whole {
                    integral.add_scaled(&S::one(), &vector.times(&step_integral, self.budget)?);
                    *vector = vector.times(&step, self.budget)?;
                }
                split.whole = half;
            }
            if splits.iter().all(|split| split.whole.is_zero()) {
                break;
            }
            let squared = step.times(&step, self.budget)?;
            step_integral.add_scaled(&S::one(), &step.times(&step_integral, self.budget)?);
            length = &length * &two;
            // A slow mode doubles some small entry at each squaring, so if no entry changes, the chain is stationary.
            if !squared.is_close(&step, 4.0 + (self.steps.len() as f64).log2() / 2.0 - self.bits as f64, cut) {
                level = Some([squared, step_integral]);
                continue;
            }
            for (split, [vector, integral]) in splits.iter_mut().zip(&mut results) {
                if split.whole.is_positive() {
                    integral.add_scaled(&S::one(), &vector.times(&step_integral, self.budget)?);
                    *vector = vector.times(&squared, self.budget)?;
                    split.excess = split.excess.plus(&self.of(&((&split.whole - Rational::ONE) * &length)));
                }
            }
        }
        let step_length = self.of(&self.rate.reciprocal());
        for (split, [vector, integral]) in splits.iter().zip(&mut results) {
            integral.add_scaled(&split.excess, &vector.times(rewards, self.budget)?);
            integral.scale(&step_length);
        }
        Ok(results)
    }

    /// As [`super::uniformization::passages`], for a time that takes the values `(probability, time)`. The last state
    /// is the absorbing one that takes what leaves the chain, and is left out of the result.
    pub(crate) fn passages(&self, mixture: &[(S, S)], starts: &[usize]) -> Result<Vec<Passage<S>>> {
        let size = self.steps.len();
        let start = Dense::from_rows(&starts.iter().map(|state| vec![(*state, S::one())]).collect::<Vec<_>>(), size);
        let (identity, mut totals) = (Dense::identity(size), [(); 2].map(|()| Dense::zero(starts.len(), size)));
        for nodes in mixture.chunks((BATCH / (starts.len() * size).max(1)).max(16)) {
            let times: Vec<S> = nodes.iter().map(|node| node.1.clone()).collect();
            for ((probability, _), parts) in nodes.iter().zip(self.solve(&start, &identity, &times)?) {
                totals.iter_mut().zip(&parts).for_each(|(total, part)| total.add_scaled(probability, part));
            }
        }
        let sparse =
            |row: &[S]| row[..size - 1].iter().cloned().enumerate().filter(|entry| !entry.1.is_zero()).collect();
        Ok((0..starts.len()).map(|start| [sparse(totals[0].row(start)), sparse(totals[1].row(start))]).collect())
    }
}
