//! Rewards on the state space: the value of each in a state, their totals under given sojourn times, and their ranges.

use rayon::prelude::*;

use super::label::{Edge, Label};
use super::ranges::RewardRange;
use super::space::StateSpace;
use crate::Result;
use crate::markov::require_balance;
use crate::net::{Reward, Tokens};
use crate::number::{Rational, Real, Scalar};

/// Sums are split into parts of this fixed size, so their rounding does not depend on the number of threads.
const STATES_PER_TASK: usize = 4096;

/// How long the net is in each state and how often timers expire there, in total or per unit of time.
pub(crate) struct Occupancy<S> {
    /// The time in each state.
    pub(crate) times: Vec<S>,
    /// How often the general timer of each state runs out. It may be empty if there are no general timers.
    pub(crate) expiries: Vec<S>,
}

impl StateSpace {
    /// Calls `visit` with each rate reward that is not 0 in a state, and its value: `Ok` if that is rational, and
    /// otherwise `Err` with a real of `bits` bits.
    pub(crate) fn earnings(
        &self,
        state: usize,
        buffer: &mut Vec<u32>,
        bits: usize,
        mut visit: impl FnMut(usize, Result<Rational, Real>),
    ) -> Result<()> {
        let tokens = self.tokens(state, buffer);
        for (index, reward) in self.net.rewards.iter().enumerate().filter(|(_, reward)| reward.transition.is_none()) {
            match reward.rational(tokens) {
                Some(value) if value.is_zero() => {}
                Some(value) => visit(index, Ok(value)),
                None => visit(index, Err(reward.value(&self.net, tokens, bits)?)),
            }
        }
        Ok(())
    }

    /// The total of each reward under an occupancy. `convert` turns a rational (`Ok`) or any other real (`Err`) into
    /// `S`.
    pub(crate) fn totals<S: Scalar>(
        &self,
        occupancy: &Occupancy<S>,
        bits: usize,
        convert: impl Fn(Result<&Rational, &Real>) -> Result<S> + Sync,
    ) -> Result<Vec<S>> {
        let count = self.net.rewards.len();
        let counted = |label: &Label| {
            label.counts.iter().map(|(reward, count)| Ok((*reward, convert(Ok(&(count * &label.weight)))?))).collect()
        };
        let counts: Vec<Vec<(usize, S)>> = self.labels.iter().map(counted).collect::<Result<_>>()?;
        let has_counts = counts.iter().any(|counts| !counts.is_empty());
        let part = |(index, times): (usize, &[S])| -> Result<Vec<S>> {
            let (mut terms, mut buffer) = (vec![Vec::new(); count], Vec::new());
            for (state, time) in (index * STATES_PER_TASK..).zip(times).filter(|(_, time)| !time.is_zero()) {
                let mut outcome = Ok(());
                self.earnings(state, &mut buffer, bits, |reward, value| match convert(value.as_ref()) {
                    Ok(value) => terms[reward].push(time.times(&value)),
                    Err(error) => outcome = Err(error),
                })?;
                outcome?;
                for edge in
                    self.edges(state).iter().filter(|edge| has_counts && !counts[edge.label as usize].is_empty())
                {
                    let flow = if self.label(edge).expiring == 0 { time } else { &occupancy.expiries[state] };
                    counts[edge.label as usize]
                        .iter()
                        .for_each(|(reward, count)| terms[*reward].push(flow.times(count)));
                }
            }
            Ok(terms.into_iter().map(|terms| S::total(terms.into_iter())).collect())
        };
        let parts = occupancy
            .times
            .par_chunks(STATES_PER_TASK)
            .enumerate()
            .map(part)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        Ok((0..count).map(|reward| S::total(parts.iter().map(|part| part[reward].clone()))).collect())
    }

    /// Fails unless a long-run occupancy has the mass 1 and balanced flows, within what the `absolute` and `relative`
    /// errors of its probabilities allow.
    pub(crate) fn require_balance(&self, occupancy: &Occupancy<f64>, absolute: f64, relative: f64) -> Result<()> {
        let expires: Vec<bool> = self.labels.iter().map(|label| label.expiring != 0).collect();
        let flow = |state: usize, Edge { target, label }: &Edge| {
            let amounts = if expires[*label as usize] { &occupancy.expiries } else { &occupancy.times };
            (state, *target as usize, amounts[state] * self.weights[*label as usize])
        };
        let flows = (0..self.len()).flat_map(|state| self.edges(state).iter().map(move |edge| flow(state, edge)));
        let fastest = self.weights.iter().zip(&expires).filter(|pair| !pair.1).fold(0.0, |most, pair| pair.0.max(most));
        let scale = fastest * absolute / (absolute + relative);
        require_balance(self.len(), occupancy.times.iter().sum(), flows, scale, absolute + relative)
    }

    /// For each reward, its rate in each state of a chain without general timers. An impulse reward has the rate of the
    /// firings that it counts.
    pub(crate) fn reward_rates(&self) -> Result<Vec<Vec<f64>>> {
        let rates = |reward: usize| {
            let counted = |label: &Label| {
                label
                    .counts
                    .iter()
                    .filter(|count| count.0 == reward)
                    .map(|count| (&count.1 * &label.weight).to_f64())
                    .sum()
            };
            let (counts, own): (Vec<f64>, _) = (self.labels.iter().map(counted).collect(), &self.net.rewards[reward]);
            let rate = |buffer: &mut Vec<u32>, state: usize| match own.transition {
                Some(_) => Ok(self.edges(state).iter().map(|edge| counts[edge.label as usize]).sum()),
                None => own.estimate(&self.net, self.tokens(state, buffer)),
            };
            (0..self.len()).into_par_iter().map_init(Vec::new, rate).collect()
        };
        (0..self.net.rewards.len()).map(rates).collect()
    }

    /// The mean number of firings at time 0 that each reward counts.
    pub(crate) fn initial_counts(&self) -> &[(usize, Rational)] {
        self.initial.first().map_or(&[], |edge| &self.label(edge).counts)
    }

    /// The range of each reward. A throughput has a greatest rate if only exponential edges count for it.
    pub(crate) fn ranges(&self) -> Result<Vec<RewardRange>> {
        let count = self.net.rewards.len();
        let is_counted: Vec<bool> = self.labels.iter().map(|label| !label.counts.is_empty()).collect();
        let widen = |ranges: &mut Vec<[f64; 2]>, values: &[f64]| {
            ranges
                .iter_mut()
                .zip(values)
                .for_each(|(range, value)| *range = [range[0].min(*value), range[1].max(*value)])
        };
        let part = |first: usize| -> Result<Vec<[f64; 2]>> {
            let (mut ranges, mut values, mut buffer) =
                (vec![[f64::INFINITY, f64::NEG_INFINITY]; count], vec![0.0; count], Vec::new());
            for state in first..self.len().min(first + STATES_PER_TASK) {
                values.fill(0.0);
                self.earnings(state, &mut buffer, 64, |reward, value| {
                    values[reward] = value.map_or_else(|real| real.to_f64(), |value| value.to_f64())
                })?;
                for edge @ Edge { label, .. } in self.edges(state).iter().filter(|edge| is_counted[edge.label as usize])
                {
                    let rate = if self.label(edge).expiring == 0 { self.weights[*label as usize] } else { 0.0 };
                    self.label(edge).counts.iter().for_each(|(reward, count)| values[*reward] += rate * count.to_f64());
                }
                widen(&mut ranges, &values);
            }
            Ok(ranges)
        };
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; count];
        for part in (0..self.len()).into_par_iter().step_by(STATES_PER_TASK).map(part).collect::<Vec<_>>() {
            let part = part?;
            (0..2).for_each(|end| widen(&mut ranges, &part.iter().map(|range| range[end]).collect::<Vec<_>>()));
        }
        // Firings at time 0 and at expiries have no finite rate, so their bound is the most that one such event adds.
        let mut most: Vec<Option<f64>> = vec![None; count];
        let at_expiries = self.labels.iter().filter(|label| label.expiring != 0).flat_map(|label| &label.counts);
        for (reward, firings) in at_expiries.chain(self.initial_counts()) {
            most[*reward] = Some(most[*reward].unwrap_or(1.0).max(firings.to_f64()));
        }
        let range = |((reward, [low, high]), most): ((&Reward, [f64; 2]), Option<f64>)| match reward.transition {
            Some(_) => RewardRange {
                low: 0.0,
                high: most.unwrap_or(1.0),
                is_impulse: true,
                top_rate: most.is_none().then_some(high),
                top_exponential_rate: high,
                pace: 0.0,
            },
            None => RewardRange { low, high, is_impulse: false, top_rate: None, top_exponential_rate: 0.0, pace: 0.0 },
        };
        Ok(self.net.rewards.iter().zip(ranges).zip(most).map(range).collect())
    }

    /// The markings of these states.
    pub(crate) fn tokens_of(&self, states: &[u32]) -> Vec<Tokens> {
        let mut buffer = Vec::new();
        states.iter().map(|state| self.tokens(*state as usize, &mut buffer).into()).collect()
    }
}
