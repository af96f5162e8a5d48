//! The transient of a large CTMC by uniformization: `p(t)` is the sum over `n` of `Poisson(n; qt) p(0) (I + Q/q)^n`.

use crate::engines::mrp::{Mrp, STEP_ROUNDING, poisson_at};
use crate::engines::request::Request;
use crate::markov::Columns;
use crate::markov::vectors::dots;
use crate::number::Rational;
use crate::solution::Transient;
use crate::statespace::StateSpace;
use crate::{Error, Result};

/// Up to this many states, it does not pay to drop any probability.
const SMALL_CHAIN: usize = 2_000;
/// The most products in all the steps, which take some tens of minutes.
const MAX_WORK: f64 = 2e12;
/// The most steps. The rounding of more would exceed 1e-8.
const MAX_STEPS: f64 = 2e7;

/// The states that hold probability so far. States are numbered breadth first, so the later ones have none or next to
/// none for many steps, and are skipped.
struct ActivePrefix<'a> {
    space: &'a StateSpace,
    /// The vectors are 0 from here on.
    end: usize,
    /// At index `n`, the length of the prefix that one step leads to from the first `n` states.
    reaches: Vec<u32>,
    /// The probability that was trimmed from the end of the prefix in all.
    dropped: f64,
}

impl<'a> ActivePrefix<'a> {
    fn new(space: &'a StateSpace) -> Self {
        Self { space, end: space.initial.len().min(space.len()), reaches: vec![0], dropped: 0.0 }
    }

    /// Extends the prefix by the states that one more step can reach, and returns its length.
    fn advance(&mut self) -> usize {
        for state in self.reaches.len() - 1..self.end {
            let targets = self.space.edges(state).iter().map(|edge| edge.target + 1);
            self.reaches.push(targets.fold(self.reaches[state].max(state as u32 + 1), u32::max));
        }
        self.end = self.reaches[self.end] as usize;
        self.end
    }

    /// Drops the last states of the prefix, for as long as the probability dropped in all stays within `allowed`.
    fn trim(&mut self, [vector, stale]: [&mut Vec<f64>; 2], allowed: f64) {
        while self.end > self.space.initial.len() && self.dropped + vector[self.end - 1] <= allowed {
            self.end -= 1;
            self.dropped += std::mem::take(&mut vector[self.end]);
            stale[self.end] = 0.0;
        }
    }
}

impl Mrp {
    /// The error has three parts: the tail of the Poisson weights, the probability trimmed from the prefix, and
    /// rounding. A stochastic matrix never enlarges the sum of the errors of a vector, so the parts of all the steps
    /// add up.
    pub(super) fn transient_by_uniformization(&self, request: &Request<'_>) -> Result<Transient> {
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
        let describe = || Ok::<_, Error>((self.reward_structure(scenario.marking_limit)?, space.reward_rates()?));
        let (matrix, description) = rayon::join(|| Columns::new(space.len(), row), describe);
        let ((structure, markings), rewards) = description?;
        let count = structure.columns.count();
        let (mut vector, mut next) = (vec![0.0; space.len()], vec![0.0; space.len()]);
        drop(leaving);
        let mut prefix = ActivePrefix::new(space);
        let begin = |vector: &mut [f64], share: f64| {
            space
                .initial
                .iter()
                .for_each(|edge| vector[edge.target as usize] += share * space.weights[edge.label as usize]);
        };

        let (window, mut tails) = (|time: &Rational| poisson_at(rate * time.to_f64()), vec![0.0; scenario.times.len()]);
        let mut windows: Vec<_> = scenario.times.iter().map(window).collect();
        for ((_, chances), tail) in windows.iter_mut().zip(&mut tails).filter(|_| space.len() > SMALL_CHAIN) {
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
                let mut columns = dots(&vector[..prefix.end], &rewards);
                columns.resize(count, 0.0);
                markings
                    .iter()
                    .zip(&vector[..prefix.end])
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
            matrix.multiply(&vector, &mut next[..prefix.advance()], 0.0, &[]);
            std::mem::swap(&mut vector, &mut next);
            if space.len() > SMALL_CHAIN {
                prefix.trim([&mut vector, &mut next], options.epsilon / 32.0 * (step + 1) as f64 / steps as f64);
            }
            if step % 32 == 31 {
                // Subnormal numbers are slow.
                vector[..prefix.end]
                    .iter_mut()
                    .for_each(|chance| *chance = if *chance < 1e-200 { 0.0 } else { *chance });
                options.report("steps", step)?;
            }
        }
        let reading = |((sums, time), tail): ((Vec<f64>, &Rational), f64)| {
            let error = 4.0 * tail
                + 2.0 * prefix.dropped
                + STEP_ROUNDING * (16.0 + rate * time.to_f64() + (space.len() as f64).sqrt());
            sums.into_iter()
                .enumerate()
                .map(|(column, value)| (value, error * (structure.size(column) * request.span(time)).max(value.abs())))
                .collect()
        };
        let readings = sums.into_iter().zip(&scenario.times).zip(tails).map(reading).collect();
        structure.finish_estimates(request, readings, "each step of uniformization adds its rounding")
    }
}
