//! The time in each state of a large CTMC until it is absorbed.
//!
//! Each exit is led back to the start, so the times are in proportion to a stationary vector. No solver of those subtracts, and
//! the rate of the exits gives the scale, however rare they are.

use crate::engines::mrp::steady::direct::elimination_limit;
use crate::markov::{
    ExplicitChain, LongRun, LongRunProblem, Partition, Patience, Row, long_run_by_aggregation, long_run_by_iteration,
    visits_from,
};
use crate::number::{Approximate, WideFloat};
use crate::solution::Options;
use crate::{Error, ErrorKind, Result};

/// A Krylov iteration gives absolute errors. It serves if they come to no more than so many times epsilon in a rate.
const TOLERATED: f64 = 100.0;
/// The least error that rounding lets it reach.
const LEAST_ERROR: f64 = 1e-14;

/// Values that are not negative, and the relative error of the sums over them that were asked for.
pub(super) struct Times {
    pub(super) times: Vec<f64>,
    pub(super) error: f64,
}

/// The long-run probabilities by iteration. The error is that of the mean of each of these `rates`.
pub(super) fn by_iteration(
    rows: &[Row<f64>],
    initial: &Row<f64>,
    rates: &[&[f64]],
    options: &Options,
) -> Result<Times> {
    let (chain, partition) = (ExplicitChain::new(rows), Partition::of_rows(rows));
    let aim = (options.epsilon / TOLERATED).max(LEAST_ERROR);
    let problem = LongRunProblem {
        partition: &partition,
        initial,
        tolerance: options.epsilon,
        aim,
        budget: &options.budget,
        iterations: None,
    };
    let judged = |LongRun { occupancy: [times, _], error, relative_error }: LongRun| {
        let of_rate = |rates: &&[f64]| {
            let (mean, greatest): (f64, _) = (
                rates.iter().zip(&times).map(|(rate, time)| rate * time).sum(),
                rates.iter().copied().fold(0.0, f64::max),
            );
            if greatest > 0.0 {
                (error * greatest).min(relative_error * mean + LongRun::LEAST * greatest) / mean.max(0.0)
            } else {
                0.0
            }
        };
        let error = rates.iter().map(of_rate).fold(error, f64::max);
        Times { times: times.into_iter().map(|time| time.max(0.0)).collect(), error }
    };
    let mut found = long_run_by_iteration(&chain, problem, Patience::Little)?.map(judged);
    if found.as_ref().is_none_or(|own| own.error > TOLERATED * options.epsilon) {
        let other = long_run_by_aggregation(&chain, problem)?.map(judged);
        found = found.into_iter().chain(other).min_by(|a, b| a.error.total_cmp(&b.error));
    }
    let failure = || {
        Error::new(
            ErrorKind::NotConverged,
            "no iteration found the rate of the passage, and the chain is too large to eliminate",
        )
    };
    found.filter(|own| own.error < 1e-3).ok_or_else(failure)
}

/// A CTMC that is surely absorbed. Its last state, whose row is empty, stands for all that absorb.
pub(super) struct AbsorbingChain<'a> {
    rows: Vec<Row<f64>>,
    /// The rate at which each state is absorbed, and at which it arrives.
    exits: [&'a [f64]; 2],
    /// Until elimination has been found too costly.
    wide_rows: Option<Vec<Row<WideFloat>>>,
}

impl<'a> AbsorbingChain<'a> {
    pub(super) fn new(rows: Vec<Row<f64>>, exits: [&'a [f64]; 2]) -> Self {
        let wide = |row: &Row<f64>| row.iter().map(|(target, rate)| (*target, WideFloat::from_double(*rate))).collect();
        Self { wide_rows: Some(rows.iter().map(wide).collect()), rows, exits }
    }

    pub(super) fn is_eliminated(&self) -> bool {
        self.wide_rows.is_some()
    }

    /// The mean time in each state but the last, from a start of any mass.
    pub(super) fn times(&mut self, start: &[f64], options: &Options) -> Result<Times> {
        let (count, mass) = (start.len(), start.iter().sum::<f64>());
        let entries = || start.iter().copied().enumerate().filter(|own| own.1 > 0.0);
        if let Some(rows) = &self.wide_rows {
            let start = entries().map(|(state, share)| (state, WideFloat::from_double(share))).collect();
            if let Some(times) = visits_from(rows, &start, &mut elimination_limit(count / 4, 3).within(&options.budget))
            {
                let roundings = 32.0 + (4.0 * count as f64).min(200.0 * (count as f64).sqrt());
                return Ok(Times {
                    times: times[..count].iter().map(Approximate::to_f64).collect(),
                    error: roundings * f64::EPSILON,
                });
            }
            options.budget.poll()?;
            self.wide_rows = None;
        }
        let fastest = self.rows[..count].iter().flatten().map(|own| own.1).fold(0.0, f64::max);
        self.rows[count] = entries().map(|(state, share)| (state, share / mass * fastest)).collect();
        let Times { mut times, error } = by_iteration(&self.rows, &vec![(count, 1.0)], &self.exits, options)?;
        times.truncate(count);
        let scale = mass / times.iter().zip(self.exits[0]).map(|(time, rate)| time * rate).sum::<f64>();
        Ok(Times { times: times.into_iter().map(|time| time * scale).collect(), error: 4.0 * error })
    }
}
