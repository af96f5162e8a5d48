//! Uniformization (Jensen's method) over a random time: the distribution of a chain when that time ends, and the mean
//! time spent in each state until then.
//!
//! With `P = I + Q/q`, `exp(Qx)` is the sum of `Poisson(n; qx) P^n`. Integrating over the distribution of the time
//! leaves a series in `P` with mixed Poisson weights. For the subordinated chain of a general timer, the two results
//! are rows of Omega and Psi, eq. (18) of German and Telek. Nothing is subtracted, so small entries keep their relative
//! accuracy.

use rayon::prelude::*;

use crate::Result;
use crate::budget::Budget;
use crate::markov::linear::Row;
use crate::number::{Approximate, Magnitude, Scalar};

/// The distribution of the number of Poisson events within a random time.
#[derive(Clone, Debug)]
pub(crate) struct Weights<S> {
    /// The probability of exactly `n` events within the time.
    pub(crate) at_end: Vec<S>,
    /// The mean time during which there have been exactly `n` events.
    pub(crate) during: Vec<S>,
    /// The sums of `at_end` and of `during` over all greater numbers.
    pub(crate) beyond: [S; 2],
}

/// From one initial state: the distribution at the end of the time, and the mean time in each state until then.
pub(crate) type Passage<S> = [Row<S>; 2];

/// The Poisson probabilities down to `2^cut` of the greatest, and the number of events of the first. As in the
/// algorithm of Fox and Glynn, they are built outwards from the mode and then normalised, so no mean is too large.
pub(crate) fn poisson<S: Approximate>(mean: &S, cut: f64, bits: usize) -> (usize, Vec<S>) {
    let count = |count: usize| S::of_count(count, bits);
    let mode = mean.log2().exp2() as usize;
    let side = |ratios: &mut dyn Iterator<Item = S>| -> Vec<S> {
        let weights = ratios.scan(count(1), |weight, ratio| {
            *weight = weight.times(&ratio);
            Some(weight.clone())
        });
        weights.take_while(|weight| weight.log2() > cut).collect()
    };
    let below = side(&mut (1..=mode).rev().map(|above| count(above).over(mean)));
    let above = side(&mut (mode + 1..).map(|next| mean.over(&count(next))));
    let first = mode - below.len();
    let weights: Vec<S> = below.into_iter().rev().chain([count(1)]).chain(above).collect();
    let total = S::total(weights.iter().cloned());
    (first, weights.into_iter().map(|weight| weight.over(&total)).collect())
}

impl<S: Approximate> Weights<S> {
    /// At most `length` weights, for a time that takes the values `(probability, time)`.
    pub(crate) fn of_mixture(mixture: &[(S, S)], rate: &S, length: usize, cut: f64, bits: usize) -> Self {
        let count = |count: usize| S::of_count(count, bits);
        let mut at_end: Vec<S> = Vec::new();
        // The probability of `length` events or more, and the mean number in excess of that.
        let (mut far, mut excess) = (S::zero(), S::zero());
        for (probability, time) in mixture {
            let mean = time.times(rate);
            let rounded = mean.log2().exp2();
            // All the Poisson terms above the cut lie beyond `length`, by the normal approximation of the lower tail.
            if rounded.sqrt() * (rounded.sqrt() - (-2.0 * cut).sqrt()) > length as f64 {
                (far, excess) = (far.plus(probability), excess.plus(&probability.times(&mean.minus(&count(length)))));
                continue;
            }
            let (first, weights) = poisson(&mean, cut, bits);
            at_end.resize(at_end.len().max(length.min(first + weights.len())), S::zero());
            for (number, weight) in (first..).zip(weights.iter().map(|weight| weight.times(probability))) {
                match at_end.get_mut(number) {
                    Some(sum) => *sum = sum.plus(&weight),
                    None => (far, excess) = (far.plus(&weight), excess.plus(&weight.times(&count(number - length)))),
                }
            }
        }
        at_end.resize(if far.is_zero() { at_end.len() } else { length }, S::zero());
        Self::of_counts(at_end, [far, excess], rate)
    }

    /// From the probabilities of the first numbers of events, the probability `far` of more, and the mean `excess` over
    /// those numbers. The mean time with exactly `n` events is the probability of more than `n`, over the rate.
    pub(crate) fn of_counts(at_end: Vec<S>, [far, excess]: [S; 2], rate: &S) -> Self {
        let (mut during, mut later) = (Vec::with_capacity(at_end.len()), far.clone());
        for probability in at_end.iter().rev() {
            during.push(later.over(rate));
            later = later.plus(probability);
        }
        during.reverse();
        Self { at_end, during, beyond: [far, excess.over(rate)] }
    }
}

/// A sparse accumulator: a dense vector, and the list of its entries that are not 0.
struct Accumulator<S> {
    values: Vec<S>,
    touched: Vec<usize>,
}

impl<S: Scalar> Accumulator<S> {
    fn new(size: usize) -> Self {
        Self { values: vec![S::zero(); size], touched: Vec::new() }
    }

    #[inline]
    fn add(&mut self, index: usize, value: S) {
        if self.values[index].is_zero() {
            self.touched.push(index);
        }
        self.values[index] = self.values[index].plus(&value);
    }

    fn drain(&mut self) -> Row<S> {
        let values = self.touched.drain(..).map(|index| (index, std::mem::replace(&mut self.values[index], S::zero())));
        values.filter(|entry| !entry.1.is_zero()).collect()
    }
}

/// Why [`passages`] gave no answer.
#[derive(Debug)]
pub(crate) enum Shortfall {
    /// A vector was still changing when the weights ran out.
    Weights,
    /// One start took more than its share of work.
    Work,
}

/// Where the series of [`passages`] end.
#[derive(Clone, Copy)]
pub(crate) struct SeriesLimits<'a> {
    /// Entries below 2 to this power are dropped.
    pub(crate) cut: f64,
    /// The precision to which a vector must stay unchanged to count as stationary.
    pub(crate) bits: f64,
    /// The most entries that the vectors from one start may have in all.
    pub(crate) work: usize,
    pub(crate) budget: &'a Budget,
}

/// The entries of vectors between two polls of the budget: microseconds with doubles, milliseconds at high precision.
const POLL_INTERVAL: usize = 256;

/// A series may end before its delay does, if the weight that is left is below `2^(LEFT_OVER * cut)`. That lies between
/// the terms that are dropped, `2^cut`, and the error that results are given, `2^(cut/2)`.
pub(crate) const LEFT_OVER: f64 = 0.75;

/// The [`Passage`] from each start, under the one-step matrix `steps`.
///
/// Once a vector no longer changes, it gets all the weight that is left, which ends the series under a heavy tail. A
/// slow mode does not visibly change either, so `is_at_rest` must confirm it, given the vector and the mean time that
/// is left. The outer error is an interruption.
pub(crate) fn passages<S: Magnitude>(
    steps: &[Row<S>],
    starts: &[usize],
    weights: &Weights<S>,
    SeriesLimits { cut, bits, work, budget }: SeriesLimits<'_>,
    is_at_rest: impl Fn(&Row<S>, &S) -> bool + Sync,
) -> Result<Result<Vec<Passage<S>>, Shortfall>> {
    // For each number of events, the sums of both weights from that number on.
    let mut remaining = vec![weights.beyond.clone()];
    for (at_end, during) in weights.at_end.iter().zip(&weights.during).rev() {
        let [later_end, later_time] = &remaining[remaining.len() - 1];
        remaining.push([later_end.plus(at_end), later_time.plus(during)]);
    }
    remaining.reverse();
    let pass = |[next, at_end, during]: &mut [Accumulator<S>; 3], start: &usize| {
        let (mut vector, mut spent, mut outcome) = (vec![(*start, S::one())], 0, Ok(()));
        for (number, rest) in remaining.iter().enumerate() {
            for (state, value) in &vector {
                steps[*state].iter().for_each(|(target, probability)| next.add(*target, value.times(probability)));
            }
            let is_unchanged =
                |(state, value): &(usize, S)| value.minus(&next.values[*state]).log2() <= value.log2() + 1.0 - bits;
            let is_stationary =
                next.touched.len() == vector.len() && vector.iter().all(is_unchanged) && is_at_rest(&vector, &rest[1]);
            let is_last = number == weights.at_end.len();
            let shares = if is_stationary || is_last {
                [&rest[0], &rest[1]]
            } else {
                [&weights.at_end[number], &weights.during[number]]
            };
            for (sums, share) in
                [&mut *at_end, &mut *during].into_iter().zip(shares).filter(|(_, share)| !share.is_zero())
            {
                vector.iter().for_each(|(state, value)| sums.add(*state, value.times(share)));
            }
            let is_poll_due = spent % POLL_INTERVAL + vector.len() >= POLL_INTERVAL;
            spent += vector.len();
            vector = next.drain();
            // Now and then, entries are dropped that cannot reach the cut even with all the weight that is left.
            if number % 16 == 15 {
                let weight_left = rest[1].over(&remaining[0][1]).log2().max(rest[0].log2());
                vector.retain(|(_, value)| value.log2() + weight_left.max(cut / 2.0) > cut);
            }
            let is_cut_short = is_last
                && !is_stationary
                && rest[0].log2().max(rest[1].over(&remaining[0][1]).log2()) > LEFT_OVER * cut;
            // An interruption ends the series as too much work does, and is told apart from that below.
            if spent > work || is_poll_due && budget.poll().is_err() {
                outcome = Err(Shortfall::Work);
            } else if is_cut_short {
                outcome = Err(Shortfall::Weights);
            }
            if is_stationary || vector.is_empty() || outcome.is_err() {
                break;
            }
        }
        let passage = [at_end.drain(), during.drain()];
        outcome.map(|()| passage)
    };
    let scratch = || [(); 3].map(|()| Accumulator::new(steps.len()));
    // Each task sets up scratch vectors of the size of the chain, so it takes enough starts to pay for that.
    let tasks = starts.par_iter().with_min_len(starts.len().div_ceil(8).max(steps.len().min(64)));
    let passages = tasks.map_init(scratch, pass).collect();
    budget.require_uninterrupted().map(|()| passages)
}
