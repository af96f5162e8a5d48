//! The matrix exponential of a small chain by scaling and squaring, whose cost is the logarithm of rate times time.
//!
//! The exponential of a short step comes from uniformization, and each squaring doubles the step. Nothing is subtracted,
//! and after each squaring the rows are scaled back to 1. That stops the rounding errors from doubling: those of one
//! level then amount to a relative change of the rates, which does not grow with the time. A Padé approximant has
//! neither property, and loses a rare exit beside a fast rate.

use super::Row;
use super::dense::Dense;
use super::uniformization::{Passage, Weights};
use crate::number::{Approximate, Rational};

/// Beyond this many squarings every chain of rates in the range of a double has come to rest.
const MAX_LEVELS: f64 = 4096.0;
/// The most entries of the rows that are carried through the squarings together.
const BATCH: usize = 1 << 21;

/// A chain without leaks, watched at a uniform rate.
pub(crate) struct Squaring<'a, S> {
    /// The matrix `I + Q / rate`.
    pub(crate) steps: &'a [Row<S>],
    pub(crate) rate: &'a Rational,
    /// The probability that may be dropped in all is 2 to this power.
    pub(crate) cut: f64,
    pub(crate) bits: usize,
}

/// A time in steps of `1 / rate`: a whole number of them, and a rest below one or beyond all the squarings.
struct Split<S> {
    whole: Rational,
    fraction: S,
    excess: S,
}

impl<S: Approximate> Squaring<'_, S> {
    fn of(&self, value: &Rational) -> S {
        S::of(value, self.bits)
    }

    fn split(&self, time: &S) -> Split<S> {
        let steps = time.times(&self.of(self.rate));
        match (steps.log2() < MAX_LEVELS).then(|| steps.to_interval().to_rational()).flatten() {
            Some(steps) => {
                Split { fraction: self.of(&(&steps - steps.floor())), whole: steps.floor(), excess: S::zero() }
            }
            None if steps.log2() < 0.0 => Split { whole: Rational::ZERO, fraction: steps, excess: S::zero() },
            None => {
                let whole = Rational::from(2).pow(MAX_LEVELS as u32);
                Split { excess: steps.minus(&self.of(&whole)), whole, fraction: S::zero() }
            }
        }
    }

    /// By uniformization: for each time in steps, the rows of `start` then, and the integrals of their rewards in steps.
    fn series(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S], cut: f64) -> Vec<[Dense<S>; 2]> {
        let one = self.of(&Rational::ONE);
        let weights = |time: &S| Weights::of_mixture(&[(one.clone(), time.clone())], &one, usize::MAX, cut, self.bits);
        let weights: Vec<Weights<S>> = times.iter().map(weights).collect();
        let zero = || [Dense::zero(start.height(), self.steps.len()), Dense::zero(start.height(), self.steps.len())];
        let (mut sums, mut power): (Vec<_>, _) = (times.iter().map(|_| zero()).collect(), start.clone());
        for count in 0..weights.iter().map(|own| own.at_end.len()).max().unwrap_or(0) {
            for ([at_end, during], own) in sums.iter_mut().zip(&weights).filter(|(_, own)| count < own.at_end.len()) {
                at_end.add_scaled(&own.at_end[count], &power);
                if rewards.width() > 0 {
                    during.add_scaled(&own.during[count], &power);
                }
            }
            power = power.times_sparse(self.steps);
        }
        sums.into_iter().map(|[at_end, during]| [at_end, during.times(rewards)]).collect()
    }

    /// For each time `t`, the matrices `start exp(Qt)` and `start (integral of exp(Qx) up to t) rewards`.
    pub(crate) fn solve(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S]) -> Vec<[Dense<S>; 2]> {
        let batch = (BATCH / (start.height() * self.steps.len()).max(1)).max(16);
        times.chunks(batch).flat_map(|times| self.solve_together(start, rewards, times)).collect()
    }

    /// As [`Squaring::solve`], without squaring. That is cheaper for a large chain and few steps.
    pub(crate) fn solve_by_series(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S]) -> Vec<[Dense<S>; 2]> {
        let steps: Vec<S> = times.iter().map(|time| time.times(&self.of(self.rate))).collect();
        let mut results = self.series(start, rewards, &steps, self.cut);
        results.iter_mut().for_each(|[_, integral]| integral.scale(&self.of(&self.rate.reciprocal())));
        results
    }

    fn solve_together(&self, start: &Dense<S>, rewards: &Dense<S>, times: &[S]) -> Vec<[Dense<S>; 2]> {
        let mut splits: Vec<Split<S>> = times.iter().map(|time| self.split(time)).collect();
        // What is dropped in a step is dropped again in each of the steps.
        let levels = splits.iter().map(|split| split.whole.to_f64().log2()).fold(0.0, f64::max);
        let cut = self.cut - levels.min(200.0);
        let fractions: Vec<S> = splits.iter().map(|split| split.fraction.clone()).collect();
        let mut results = self.series(start, rewards, &fractions, cut);
        let (mut length, two) = (Rational::ONE, Rational::from(2));
        let mut level = splits.iter().any(|split| split.whole.is_positive()).then(|| {
            self.series(&Dense::identity(self.steps.len()), rewards, &[self.of(&Rational::ONE)], cut).remove(0)
        });
        while let Some([mut step, mut earned]) = level.take() {
            step.make_stochastic(cut);
            // Each time takes the steps of its binary digits.
            for (split, [vector, integral]) in splits.iter_mut().zip(&mut results) {
                let half = (&split.whole / &two).floor();
                if &half * &two != split.whole {
                    integral.add_scaled(&S::one(), &vector.times(&earned));
                    *vector = vector.times(&step);
                }
                split.whole = half;
            }
            if splits.iter().all(|split| split.whole.is_zero()) {
                break;
            }
            let squared = step.times(&step);
            earned.add_scaled(&S::one(), &step.times(&earned));
            length = &length * &two;
            // A slow mode doubles some small entry at each squaring, so if every entry stands still, all are over.
            if !squared.is_close(&step, 4.0 + (self.steps.len() as f64).log2() / 2.0 - self.bits as f64, cut) {
                level = Some([squared, earned]);
                continue;
            }
            for (split, [vector, integral]) in splits.iter_mut().zip(&mut results) {
                if split.whole.is_positive() {
                    integral.add_scaled(&S::one(), &vector.times(&earned));
                    *vector = vector.times(&squared);
                    split.excess = split.excess.plus(&self.of(&((&split.whole - Rational::ONE) * &length)));
                }
            }
        }
        let step_length = self.of(&self.rate.reciprocal());
        for (split, [vector, integral]) in splits.iter().zip(&mut results) {
            integral.add_scaled(&split.excess, &vector.times(rewards));
            integral.scale(&step_length);
        }
        results
    }

    /// As [`super::uniformization::passages`], for a mixture of fixed times `(probability, time)`. The last state takes
    /// what leaks from the others, and is left out of the result.
    pub(crate) fn passages(&self, mixture: &[(S, S)], starts: &[usize]) -> Vec<Passage<S>> {
        let size = self.steps.len();
        let start = Dense::from_rows(&starts.iter().map(|state| vec![(*state, S::one())]).collect::<Vec<_>>(), size);
        let (identity, mut totals) = (Dense::identity(size), [(); 2].map(|()| Dense::zero(starts.len(), size)));
        for nodes in mixture.chunks((BATCH / (starts.len() * size).max(1)).max(16)) {
            let times: Vec<S> = nodes.iter().map(|node| node.1.clone()).collect();
            for ((chance, _), parts) in nodes.iter().zip(self.solve(&start, &identity, &times)) {
                totals.iter_mut().zip(&parts).for_each(|(total, part)| total.add_scaled(chance, part));
            }
        }
        let sparse =
            |row: &[S]| row[..size - 1].iter().cloned().enumerate().filter(|entry| !entry.1.is_zero()).collect();
        (0..starts.len()).map(|start| [sparse(totals[0].row(start)), sparse(totals[1].row(start))]).collect()
    }
}
