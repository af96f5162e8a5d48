//! The transient of a continuous-time Markov chain: by uniformization, or in closed form.

use std::collections::BTreeMap;

use super::lifetime::poisson_at;
use super::process::Mrp;
use super::renewal_process::ExactProcess;
use crate::engines::request::Request;
use crate::markov::renewal::ExactKernel;
use crate::markov::vectors::dots;
use crate::markov::{Columns, Triangular};
use crate::number::{Exact, Rational, Real};
use crate::solution::Transient;
use crate::statespace::StateSpace;
use crate::symbolic::{Curve, Expolynomial, Horizon, Timeline};
use crate::{Error, Refusal, Result};

/// The rounding error of one step: a few roundings of the matrix, which are the same in every step and so add up.
pub(crate) const ROUNDING: f64 = 4e-16;
/// Up to this many states, it does not pay to drop any probability.
const SMALL: usize = 2_000;
/// The most products in all the steps, and the most steps.
const MAX_WORK: f64 = 2e12;
const MAX_STEPS: f64 = 2e7;
/// The most states of a closed form.
const MAX_CLOSED: usize = 2_000;

/// How far the probability has come. States are numbered as they were found, so the later ones have none or next to
/// none for many steps, and are skipped.
struct Front<'a> {
    space: &'a StateSpace,
    /// The vectors are 0 from here on.
    end: usize,
    /// For each number of states so far asked for, the end of the states that one step leads to from them.
    reaches: Vec<u32>,
    dropped: f64,
}

impl<'a> Front<'a> {
    fn new(space: &'a StateSpace) -> Self {
        Self { space, end: space.initial.len().min(space.len()), reaches: vec![0], dropped: 0.0 }
    }

    fn advance(&mut self) -> usize {
        for state in self.reaches.len() - 1..self.end {
            let targets = self.space.edges(state).iter().map(|edge| edge.target + 1);
            self.reaches.push(targets.fold(self.reaches[state].max(state as u32 + 1), u32::max));
        }
        self.end = self.reaches[self.end] as usize;
        self.end
    }

    /// Drops the last states while all that was ever dropped stays below `allowed`.
    fn trim(&mut self, [vector, stale]: [&mut Vec<f64>; 2], allowed: f64) {
        while self.end > self.space.initial.len() && self.dropped + vector[self.end - 1] <= allowed {
            self.end -= 1;
            self.dropped += std::mem::take(&mut vector[self.end]);
            stale[self.end] = 0.0;
        }
    }
}

impl Mrp {
    pub(crate) fn leaving_rates(&self) -> Vec<f64> {
        let space = &self.space;
        let rate = |state: usize| {
            space
                .edges(state)
                .iter()
                .filter(|edge| edge.target as usize != state)
                .fold(0.0, |sum, edge| sum + space.weights[edge.label as usize])
        };
        (0..space.len()).map(rate).collect()
    }

    /// The error has three parts: the tail of the Poisson weights, the probability that the front dropped, and rounding.
    /// A stochastic matrix never enlarges the sum of the errors of a vector, so the parts of all the steps add up.
    pub(crate) fn transient_by_uniformization(&self, request: &Request<'_>) -> Result<Transient> {
        let (Request { scenario, options, .. }, space) = (request, &self.space);
        let (leaving, horizon) = (self.leaving_rates(), request.horizon().map_or(0.0, Rational::to_f64));
        let rate = leaving.iter().copied().fold(1.0 / horizon.max(1.0), f64::max);
        if rate * horizon > MAX_STEPS.min(MAX_WORK / (4 * space.len()) as f64) {
            let message = format!("uniformization would take {:.0e} steps over {} states", rate * horizon, space.len());
            return Err(Error::limit(message).with_help("shorten the horizon, or use `Net::steady`"));
        }

        let row = |state: usize| {
            let moves = space.edges(state).iter().filter(move |edge| edge.target as usize != state);
            moves
                .map(|edge| (edge.target as usize, space.weights[edge.label as usize] / rate))
                .chain([(state, (rate - leaving[state]) / rate)])
        };
        let describe = || Ok::<_, Error>((self.structure(scenario.marking_limit)?, space.reward_rates()?));
        let (matrix, description) = rayon::join(|| Columns::new(space.len(), row), describe);
        let ((structure, markings), rewards) = description?;
        let count = structure.columns.count();
        let (mut vector, mut next) = (vec![0.0; space.len()], vec![0.0; space.len()]);
        drop(leaving);
        let mut front = Front::new(space);
        let begin = |vector: &mut [f64], share: f64| {
            space
                .initial
                .iter()
                .for_each(|edge| vector[edge.target as usize] += share * space.weights[edge.label as usize]);
        };

        let (window, mut tails) = (|time: &Rational| poisson_at(rate * time.to_f64()), vec![0.0; scenario.times.len()]);
        let mut windows: Vec<_> = scenario.times.iter().map(window).collect();
        for ((_, chances), tail) in windows.iter_mut().zip(&mut tails).filter(|_| space.len() > SMALL) {
            while let Some(last) = chances.pop_if(|last| *tail + *last < options.epsilon / 8.0) {
                *tail += last;
            }
        }
        let (mut sums, mut passed) = (vec![vec![0.0; count]; windows.len()], vec![0.0; count]);
        space.initial_counts().iter().for_each(|(column, count)| passed[*column] += count.to_f64());
        let steps = windows.iter().map(|(first, chances)| first + chances.len()).max().unwrap_or(0);
        // For one time, Horner's rule feeds the start in by the Poisson weights, and only the last vector is read.
        let feed = (windows.len() == 1 && !scenario.is_cumulative)
            .then(|| std::mem::replace(&mut windows[0], (steps - 1, vec![1.0])));
        for step in 0..steps {
            let chance_at =
                |(first, chances): &(usize, Vec<f64>), step: usize| chances.get(step.checked_sub(*first)?).copied();
            let chance = |window: &(usize, Vec<f64>)| chance_at(window, step);
            let share = feed.as_ref().map_or((step == 0).then_some(1.0), |feed| chance_at(feed, steps - 1 - step));
            begin(&mut vector, share.unwrap_or(0.0));
            if scenario.is_cumulative || windows.iter().any(|window| chance(window).is_some()) {
                let mut columns = dots(&vector[..front.end], &rewards);
                columns.resize(count, 0.0);
                markings
                    .iter()
                    .zip(&vector[..front.end])
                    .for_each(|(marking, chance)| columns[structure.columns.of_marking(*marking as usize)] += chance);
                // The integral up to a time is the mean, over the number of steps by then, of what those have earned.
                let values = if scenario.is_cumulative { &passed } else { &columns };
                for (sums, chance) in
                    sums.iter_mut().zip(&windows).filter_map(|(sums, window)| Some((sums, chance(window)?)))
                {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += chance * value);
                }
                passed.iter_mut().zip(columns).for_each(|(sum, value)| *sum += value / rate);
            }
            matrix.multiply(&vector, &mut next[..front.advance()], 0.0, &[]);
            std::mem::swap(&mut vector, &mut next);
            if space.len() > SMALL {
                front.trim([&mut vector, &mut next], options.epsilon / 32.0 * (step + 1) as f64 / steps as f64);
            }
            if step % 32 == 31 {
                // Subnormal numbers are slow.
                vector[..front.end]
                    .iter_mut()
                    .for_each(|chance| *chance = if *chance < 1e-200 { 0.0 } else { *chance });
                options.report("steps", step)?;
            }
        }
        let reading = |((sums, time), tail): ((Vec<f64>, &Rational), f64)| {
            let error = 4.0 * tail
                + 2.0 * front.dropped
                + ROUNDING * (16.0 + rate * time.to_f64() + (space.len() as f64).sqrt());
            sums.into_iter()
                .enumerate()
                .map(|(column, value)| (value, error * (structure.size(column) * request.span(time)).max(value.abs())))
                .collect()
        };
        let readings = sums.into_iter().zip(&scenario.times).zip(tails).map(reading).collect();
        structure.finish_estimates(request, readings, "each step of uniformization adds its rounding")
    }

    /// The whole transient as the local kernel of one endless period, if the eigenvalues are rational.
    pub(crate) fn closed_chain(&self, marking_limit: usize) -> Result<ExactProcess> {
        let (space, (structure, markings)) = (&self.space, self.structure(marking_limit)?);
        let row = |state: usize| {
            let entries = space.edges(state).iter().map(|edge| (edge.target as usize, &space.label(edge).weight));
            entries.flat_map(|(target, rate)| [(target, rate.clone().into()), (state, (-rate).into())]).collect()
        };
        let matrix = (space.len() <= MAX_CLOSED)
            .then(|| Triangular::new((0..space.len()).map(row).collect()))
            .flatten()
            .ok_or_else(|| {
                Error::not_applicable(
                    Refusal::NoClosedForm,
                    "there is no closed form: the chain is large, or has eigenvalues that are not rational",
                )
                .with_help("the numeric solution has no such limit")
            })?;
        let start =
            space.initial.iter().map(|edge| (edge.target as usize, space.label(edge).weight.clone().into())).collect();
        let (mut sums, mut has_exact_rewards) = (BTreeMap::<usize, Expolynomial>::new(), true);
        for (state, function) in matrix.exponential(&start) {
            let mut earn =
                |column: usize, rate: Exact| sums.entry(column).or_default().accumulate(&function.times(&rate.into()));
            markings
                .get(state)
                .into_iter()
                .for_each(|marking| earn(structure.columns.of_marking(*marking as usize), 1.into()));
            space.earnings(state, &mut Vec::new(), 64, |reward, value| {
                match value.map_or_else(|real| real, Real::from) {
                    Real::Exact(value) => earn(reward, value),
                    Real::Within(_) => has_exact_rewards = false,
                }
            })?;
            for label in space.edges(state).iter().map(|edge| space.label(edge)) {
                label.counts.iter().for_each(|(reward, count)| earn(*reward, (count * &label.weight).into()));
            }
        }
        let rewards =
            sums.into_iter().map(|(column, function)| (column, Timeline::from(Curve::from_zero(function)))).collect();
        let kernels = vec![ExactKernel { next: Vec::new(), rewards }, self.beginning(vec![(0, Rational::ONE)])];
        Ok(ExactProcess {
            structure,
            kernels,
            names: vec![String::new(); 2],
            start: vec![(1, Rational::ONE.into())],
            has_exact_rewards,
            horizon: Horizon::default(),
        })
    }
}
