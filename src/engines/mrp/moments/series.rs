//! The leading coefficients of Omega and Psi in floating point, by uniformization.
//!
//! With the rates of marks beside the diagonal, the powers of the one-step matrix grow like polynomials once the chain has
//! forgotten its start. So the series is summed to a finite length, and its rest follows by Newton's formula from the
//! binomial moments of the number of further events. That keeps a heavy tail whole.

use super::leading::{MomentAlgebra, Passages, all_finite};
use crate::Result;
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::chain::{SubordinatedChain, uniform_rate};
use crate::engines::mrp::subordinated::floating::FloatAlgebra;
use crate::engines::mrp::subordinated::mixture::{converged_weights, mixture};
use crate::markov::uniformization::{LEFT_OVER, Passage, SeriesLimits, Shortfall, Weights, passages, poisson};
use crate::markov::{Partition, Row, components};
use crate::net::{Law, TrapezoidalRule};
use crate::number::{Approximate, Rational};

/// The lengths of the series that are tried, for each bit of precision.
const LENGTHS: [usize; 4] = [10, 60, 400, 2500];
/// The most products of one series from all its starts.
const MAX_WORK: f64 = 3e9;
/// A finite rate of marks is so many bits below the precision, for the sake of delays far longer than the typical one.
const MARK_MARGIN: usize = 40;

/// For `k` from 0 on, the mean of `C(X - n, k)` where `X`, the number of events within the delay, is at least `n`. `None` if that is infinite.
type TailMoments<S> = Vec<Option<S>>;

/// For each position, the degree of its probability in the number of steps from `start`: one less than the most closed
/// classes on a way there, or `None` if it dies out.
fn degrees<S: Approximate>(chain: &SubordinatedChain<'_, S>, orders: &[i32], start: usize) -> Vec<Option<usize>> {
    let unmarked = |(source, row): (usize, &Row<S>)| {
        row.iter().filter(|own| orders[own.0] == orders[source]).map(|own| (own.0, ())).collect()
    };
    let partition = Partition::of_rows(&chain.moves.iter().enumerate().map(unmarked).collect::<Vec<Row<()>>>());
    let mut classes: Vec<Option<usize>> = vec![None; orders.len()];
    classes[start] = Some(0);
    for members in components(&chain.moves) {
        let Some(before) = members.iter().filter_map(|member| classes[*member]).max() else { continue };
        let is_closed =
            partition.is_recurrent(members[0]) && members.iter().all(|member| chain.leaks[*member].is_zero());
        let targets = members.iter().flat_map(|member| &chain.moves[*member]).map(|own| own.0);
        targets
            .chain(members.iter().copied())
            .for_each(|target| classes[target] = classes[target].max(Some(before + usize::from(is_closed))));
    }
    classes.into_iter().map(|count| count?.checked_sub(1)).collect()
}

/// One series of one chain.
struct Series<'a, S> {
    algebra: &'a FloatAlgebra<S>,
    steps: Vec<Row<S>>,
    rate: S,
    weights: Weights<S>,
    /// At half the length and at the whole, unless the weights end before.
    tails: Option<[TailMoments<S>; 2]>,
}

impl<S: Approximate + 'static> FloatAlgebra<S> {
    /// The leading coefficients from a chain whose marks have a small finite rate. That serves a stiff one, which is squared.
    fn with_small_marks(
        &self,
        chain: &SubordinatedChain<'_, S>,
        starts: &[usize],
        orders: &[i32],
    ) -> Result<Option<Passages<S>>> {
        let marked = chain
            .moves
            .iter()
            .enumerate()
            .flat_map(|(source, row)| row.iter().filter(move |own| orders[own.0] != orders[source]));
        let most_marks = marked.map(|own| own.1.log2() + chain.law.typical().log2()).fold(0.0, f64::max);
        let bits = self.bits + MARK_MARGIN + most_marks as usize;
        let power = |order: i32| self.of(&Rational::from(2).pow(bits as u32 * order.unsigned_abs()));
        let row = |(source, row): (usize, &Row<S>)| {
            row.iter().map(|(target, rate)| (*target, rate.over(&power(orders[*target] - orders[source])))).collect()
        };
        let (totals, leaks, budget) = (chain.totals.clone(), chain.leaks.clone(), chain.budget.clone());
        let small = SubordinatedChain {
            stack: chain.stack,
            law: chain.law,
            totals,
            moves: chain.moves.iter().enumerate().map(row).collect(),
            leaks,
            budget,
        };
        let span = orders.iter().max().zip(orders.iter().min()).map_or(0, |(high, low)| high.abs_diff(*low) as usize);
        let mut found = self.with_more_depth(span * bits, |deep| deep.passages(&small, starts))?;
        for (start, passage) in starts.iter().zip(found.iter_mut().flatten()) {
            passage
                .iter_mut()
                .flatten()
                .for_each(|(position, value)| *value = value.times(&power(orders[*position] - orders[*start])));
        }
        Ok(found.map(all_finite))
    }

    /// The moments up to the order `most` beyond these weights, whose quadrature has this level.
    fn tail_moments(
        &self,
        law: &Law,
        rate: &S,
        weights: &Weights<S>,
        level: u32,
        most: usize,
    ) -> Result<TailMoments<S>> {
        let (length, count) = (weights.at_end.len(), |count: usize| S::of_count(count, self.bits));
        if let Some(index) = law.tail_index() {
            // Far beyond its scale, a Pareto delay of the shape `a` has `n` events with a probability in proportion to
            // `Gamma(n - a) / n!`, and Gauss's sum of the hypergeometric series gives the moments.
            let next = |moment: &mut Option<S>, order: usize| {
                let [above, below] = [Rational::from(length + order) - &index, &index - Rational::from(order + 1)];
                let next = moment
                    .as_ref()
                    .filter(|_| below.is_positive())
                    .map(|moment| moment.times(&self.of(&(above / below))));
                Some(std::mem::replace(moment, next))
            };
            return Ok((0..=most).scan(Some(weights.beyond[0].clone()), next).collect());
        }
        let (mut sums, cut) = (vec![S::zero(); most + 1], self.cut());
        for (probability, time) in mixture::<S>(law, TrapezoidalRule::new(level, cut, self.bits))? {
            let mean = time.times(rate);
            if mean.log2() > (4.0 * length as f64 - 8.0 * cut).log2() {
                // No Poisson term lies below the length, and the generating function `(1 + u)^-length exp(mean u)` has the
                // coefficients of this recurrence.
                let (mut earlier, mut moment) = (S::zero(), probability);
                for (order, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus(&moment);
                    let next = moment
                        .times(&mean.minus(&count(length + order)))
                        .plus(&earlier.times(&mean))
                        .over(&count(order + 1));
                    earlier = std::mem::replace(&mut moment, next);
                }
                continue;
            }
            let (first, chances) = poisson(&mean, cut, self.bits);
            for (beyond, chance) in
                (first..).zip(chances).filter_map(|(events, chance)| Some((events.checked_sub(length)?, chance)))
            {
                let mut term = chance.times(&probability);
                for (order, sum) in sums.iter_mut().enumerate().take(beyond + 1) {
                    *sum = sum.plus(&term);
                    term = term.times(&count(beyond - order)).over(&count(order + 1));
                }
            }
        }
        Ok(sums.into_iter().map(Some).collect())
    }
}

/// The moments from half the length on, by Pascal's rule.
fn from_half<S: Approximate>(mut moments: TailMoments<S>, weights: &[S]) -> TailMoments<S> {
    for weight in weights[weights.len() / 2..].iter().rev() {
        for order in (0..moments.len()).rev() {
            let added = if order == 0 { Some(weight.clone()) } else { moments[order - 1].clone() };
            moments[order] = moments[order].as_ref().zip(added).map(|(own, added)| own.plus(&added));
        }
    }
    moments
}

impl<S: Approximate + 'static> Series<'_, S> {
    fn stepped(&self, vector: &[S]) -> Vec<S> {
        let mut next = vec![S::zero(); vector.len()];
        for (value, row) in vector.iter().zip(&self.steps).filter(|own| !own.0.is_zero()) {
            row.iter().for_each(|(target, chance)| next[*target] = next[*target].plus(&value.times(chance)));
        }
        next
    }

    /// The sums so far, with the rest of the series if the vector has these forward differences.
    fn completed(
        &self,
        sums: &[Vec<S>; 2],
        differences: &[Vec<S>],
        degrees: &[Option<usize>],
        tail: &[Option<S>],
    ) -> [Vec<Option<S>>; 2] {
        // The time with `n` events is the probability of more, over the rate. So its moments are those of the next order.
        [(0, S::one()), (1, self.rate.clone())].map(|(kind, divisor)| {
            let entry = |(position, sum): (usize, &S)| {
                let term = |order: usize| {
                    Some(differences[order][position].times(tail[order + kind].as_ref()?).over(&divisor))
                };
                (0..degrees[position].map_or(0, |degree| degree + 1))
                    .try_fold(sum.clone(), |sum, order| Some(sum.plus(&term(order)?)))
            };
            sums[kind].iter().enumerate().map(entry).collect()
        })
    }

    /// `None` if the chain has not forgotten its start by half the length.
    fn passage(&self, start: usize, degrees: &[Option<usize>]) -> Option<Passage<Option<S>>> {
        let (length, zeros) = (self.weights.at_end.len(), vec![S::zero(); self.steps.len()]);
        let (mut sums, mut differences) = ([zeros.clone(), zeros.clone()], vec![zeros]);
        differences[0][start] = S::one();
        for order in 0..degrees.iter().flatten().max().filter(|_| self.tails.is_some()).map_or(0, |degree| *degree) {
            differences.push(
                self.stepped(&differences[order])
                    .iter()
                    .zip(&differences[order])
                    .map(|(next, own)| next.minus(own))
                    .collect(),
            );
        }
        let mut halfway = None;
        for step in 0..length {
            if let Some([tail, _]) = self.tails.as_ref().filter(|_| step == length / 2) {
                halfway = Some(self.completed(&sums, &differences, degrees, tail));
            }
            for (sums, weight) in sums.iter_mut().zip([&self.weights.at_end[step], &self.weights.during[step]]) {
                sums.iter_mut()
                    .zip(&differences[0])
                    .filter(|own| !own.1.is_zero())
                    .for_each(|(sum, value)| *sum = sum.plus(&value.times(weight)));
            }
            differences = differences.iter().map(|vector| self.stepped(vector)).collect();
            // By now, all that is left of a difference beyond the degree is rounding, which would grow.
            for (order, vector) in differences.iter_mut().enumerate().skip(1).filter(|_| step >= length / 4) {
                vector
                    .iter_mut()
                    .zip(degrees)
                    .filter(|(_, degree)| degree.is_none_or(|degree| degree < order))
                    .for_each(|(value, _)| *value = S::zero());
            }
        }
        let whole = match &self.tails {
            Some([_, tail]) => self.completed(&sums, &differences, degrees, tail),
            None => sums.map(|sums| sums.into_iter().map(Some).collect()),
        };
        let pairs = whole
            .iter()
            .flatten()
            .zip(halfway.iter().flatten().flatten())
            .filter_map(|(a, b)| a.as_ref().zip(b.as_ref()));
        let distances =
            pairs.map(|(a, b)| (a.minus(b).log2(), a.log2())).filter(|own| own.0 > self.algebra.cut() / 2.0);
        let lost = distances.map(|(distance, size)| distance - size + self.algebra.bits as f64).fold(0.0, f64::max);
        // A probability that has only begun to grow by the end would be missed by both sums.
        let has_arrived = self.tails.is_none()
            || degrees.iter().zip(&differences[0]).all(|(degree, value)| degree.is_none() || !value.is_zero());
        // Rounding alone parts the two sums by up to the square of the length.
        (lost <= 2.0 * (length as f64).log2() && has_arrived).then_some(())?;
        self.algebra.note_steps(length + lost.exp2() as usize);
        Some(whole.map(|row| {
            row.into_iter().enumerate().filter(|own| own.1.as_ref().is_none_or(|value| !value.is_zero())).collect()
        }))
    }
}

impl<S: Approximate + 'static> MomentAlgebra for FloatAlgebra<S> {
    /// `None` if the chain is too large or too stiff.
    fn moments(
        &self,
        chain: &SubordinatedChain<'_, S>,
        starts: &[usize],
        orders: &[i32],
    ) -> Result<Option<Passages<S>>> {
        // At twice the greatest rate, no power of the one-step matrix alternates.
        let exact_rate = uniform_rate(&chain.totals, chain.law) * Rational::from(2);
        let (rate, steps) = (self.of(&exact_rate), chain.steps(&exact_rate, |value| self.of(value)));
        let degrees: Vec<_> = starts.iter().map(|start| degrees(chain, orders, *start)).collect();
        let most = 1 + degrees.iter().flatten().flatten().max().copied().unwrap_or(0);
        let per_step = (starts.len() * most * steps.iter().map(|row| 1 + row.len()).sum::<usize>()) as f64;
        let within_scale = (chain.law.analytic_start() * &exact_rate).to_f64();
        for length in
            LENGTHS.map(|factor| factor * self.bits).into_iter().filter(|length| *length as f64 > 4.0 * within_scale)
        {
            let (weights, level) = converged_weights(chain.law, &rate, length, self.cut(), self.bits)?;
            if weights.beyond[0].log2() <= LEFT_OVER * self.cut() && chain.law.tail_index().is_none() {
                // The weights end, so the plain series serves, whose vectors are sparse.
                self.note_steps(weights.at_end.len());
                let limits = SeriesLimits {
                    cut: self.cut(),
                    bits: self.bits as f64,
                    work: MAX_WORK as usize / starts.len().max(1),
                    budget: &chain.budget,
                };
                match passages(&steps, starts, &weights, limits, |_, _| false)? {
                    Ok(found) => return Ok(Some(all_finite(found))),
                    Err(Shortfall::Work) => break,
                    Err(Shortfall::Weights) => {}
                }
            }
            if per_step * weights.at_end.len() as f64 > MAX_WORK {
                break;
            }
            let tail = (!weights.beyond[0].is_zero())
                .then(|| self.tail_moments(chain.law, &rate, &weights, level, most))
                .transpose()?;
            let tails = tail.map(|tail| [from_half(tail.clone(), &weights.at_end), tail]);
            let series = Series { algebra: self, steps: steps.clone(), rate: rate.clone(), weights, tails };
            let passage = |(start, degrees): (&usize, &Vec<Option<usize>>)| {
                chain.budget.poll().map(|()| series.passage(*start, degrees))
            };
            let found: Result<Option<Passages<S>>> = starts.iter().zip(&degrees).map(passage).collect();
            if !matches!(found, Ok(None)) {
                return found;
            }
        }
        if chain.law.tail_index().is_some() { Ok(None) } else { self.with_small_marks(chain, starts, orders) }
    }
}
