//! A chain watched for a random time: where it is at the end, and how long it spends in each state.
//!
//! With `P = I + Q/q`, `exp(Qx)` is the sum of `Poisson(n; qx) P^n`. Nothing is subtracted, so small entries keep their
//! relative accuracy.

use rayon::prelude::*;

use super::Row;
use crate::number::{Approximate, Magnitude, Scalar};

/// The distribution of the number of Poisson events within a random time.
#[derive(Clone, Debug)]
pub(crate) struct Weights<S> {
    /// The probability of `n` events at the end, and the mean time during which there have been `n`.
    pub(crate) at_end: Vec<S>,
    pub(crate) during: Vec<S>,
    /// The sums of both over all greater numbers.
    pub(crate) beyond: [S; 2],
}

/// A vector at the end, and its integral until then.
pub(crate) type Passage<S> = [Row<S>; 2];

/// The first number that matters, and the Poisson probabilities from there on, down to `2^cut` of the greatest. They
/// are built outwards from the mode and then normalised, so no mean is too large.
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
    /// For a mixture of fixed times `(probability, time)`, at most `length` entries.
    pub(crate) fn of_mixture(mixture: &[(S, S)], rate: &S, length: usize, cut: f64, bits: usize) -> Self {
        let count = |count: usize| S::of_count(count, bits);
        let mut at_end: Vec<S> = Vec::new();
        // The probability of `length` events or more, and the mean number in excess of that.
        let (mut far, mut excess) = (S::zero(), S::zero());
        for (chance, time) in mixture {
            let mean = time.times(rate);
            let rounded = mean.log2().exp2();
            if rounded.sqrt() * (rounded.sqrt() - (-2.0 * cut).sqrt()) > length as f64 {
                (far, excess) = (far.plus(chance), excess.plus(&chance.times(&mean.minus(&count(length)))));
                continue;
            }
            let (first, weights) = poisson(&mean, cut, bits);
            at_end.resize(at_end.len().max(length.min(first + weights.len())), S::zero());
            for (number, weight) in (first..).zip(weights.iter().map(|weight| weight.times(chance))) {
                match at_end.get_mut(number) {
                    Some(sum) => *sum = sum.plus(&weight),
                    None => (far, excess) = (far.plus(&weight), excess.plus(&weight.times(&count(number - length)))),
                }
            }
        }
        at_end.resize(if far.is_zero() { at_end.len() } else { length }, S::zero());
        Self::of_counts(at_end, [far, excess], rate)
    }

    /// From the probabilities of the first numbers of events, that of more, and the mean number in excess of them.
    pub(crate) fn of_counts(at_end: Vec<S>, [far, excess]: [S; 2], rate: &S) -> Self {
        let (mut during, mut later) = (Vec::with_capacity(at_end.len()), far.clone());
        for own in at_end.iter().rev() {
            during.push(later.over(rate));
            later = later.plus(own);
        }
        during.reverse();
        Self { at_end, during, beyond: [far, excess.over(rate)] }
    }
}

/// A sparse vector that is added to often.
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
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Shortfall {
    /// A vector was still changing when the weights ran out.
    Weights,
    /// One start took more than its share of work.
    Work,
}

/// Where a series of weights ends before its delay does, what is left may be 2 to this share of the cut.
pub(crate) const LEFT_OVER: f64 = 0.75;

/// The passage from each start under the one-step matrix `steps`. Entries below `2^cut` are dropped.
///
/// Once a vector stands still to `bits` bits, it gets all the weight that is left. That is how heavy tails end. A slow
/// mode stands still too, so `is_at_rest` must confirm it, given the vector and the mean time that is left.
pub(crate) fn passages<S: Magnitude>(
    steps: &[Row<S>],
    starts: &[usize],
    weights: &Weights<S>,
    [cut, bits]: [f64; 2],
    work: usize,
    is_at_rest: impl Fn(&Row<S>, &S) -> bool + Sync,
) -> Result<Vec<Passage<S>>, Shortfall> {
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
                steps[*state].iter().for_each(|(target, chance)| next.add(*target, value.times(chance)));
            }
            let stands =
                |(state, value): &(usize, S)| value.minus(&next.values[*state]).log2() <= value.log2() + 1.0 - bits;
            let is_still =
                next.touched.len() == vector.len() && vector.iter().all(stands) && is_at_rest(&vector, &rest[1]);
            let is_last = number == weights.at_end.len();
            let shares = if is_still || is_last {
                [&rest[0], &rest[1]]
            } else {
                [&weights.at_end[number], &weights.during[number]]
            };
            for (sums, share) in
                [&mut *at_end, &mut *during].into_iter().zip(shares).filter(|(_, share)| !share.is_zero())
            {
                vector.iter().for_each(|(state, value)| sums.add(*state, value.times(share)));
            }
            spent += vector.len();
            vector = next.drain();
            if number % 16 == 15 {
                let longest = rest[1].over(&remaining[0][1]).log2().max(rest[0].log2());
                vector.retain(|(_, value)| value.log2() + longest.max(cut / 2.0) > cut);
            }
            if spent > work
                || is_last && !is_still && rest[0].log2().max(rest[1].over(&remaining[0][1]).log2()) > LEFT_OVER * cut
            {
                outcome = Err(if spent > work { Shortfall::Work } else { Shortfall::Weights });
            }
            if is_still || vector.is_empty() || outcome.is_err() {
                break;
            }
        }
        let passage = [at_end.drain(), during.drain()];
        outcome.map(|()| passage)
    };
    let scratch = || [(); 3].map(|()| Accumulator::new(steps.len()));
    starts.par_iter().with_min_len(starts.len().div_ceil(8).max(steps.len().min(64))).map_init(scratch, pass).collect()
}
