//! Measures at given times, from independent runs.

use rayon::prelude::*;

use super::batch::{Simulator, totals};
use super::estimate::{RULE_OF_THREE, Sample};
use super::long_run::warm_up;
use super::rate_window::RateWindow;
use super::trajectory::Trajectory;
use super::warnings;
use super::warnings::FEW_FIRINGS;
use crate::engines::request::Request;
use crate::net::{Net, Reward};
use crate::number::{Quantity, Rational};
use crate::solution::{Method, Statistics, Transient};
use crate::{Error, Result};

const PILOT_RUNS: u64 = 32;
/// The events by which a pilot run finds the typical time between events.
const PILOT_EVENTS: u64 = 32;
const FEWEST_RUNS: u64 = 128;
const MOST_RUNS: u64 = 5_000_000;
const FIRST_RUNS_FOR_PRECISION: u64 = 4096;
/// An interval that is this many times wider for what the runs may have missed is worth a warning.
const EXPOSURE: f64 = 10.0;
const TOO_BIASED: &str = "the bias of its window keeps the interval of a rate wider than `Options::precision`; the rate changes abruptly near one of the times";
const TOO_EARLY: &str = "one of the times is so short beside the window in which firings are counted that a rate may be far from its interval then";

/// What each run records.
struct TransientPlan<'a> {
    /// Ascending, each exactly and rounded.
    times: Vec<(&'a Rational, f64)>,
    is_cumulative: bool,
    window: RateWindow,
    max_events: u64,
}

/// The estimates at one time.
struct Estimates {
    measures: Vec<Result<Quantity>>,
    markings: Vec<Quantity>,
    /// The greatest half-width without the bias of windows, which more runs would not lessen.
    widest_unbiased: f64,
    /// The rewards whose spread comes from a few runs.
    dominated: Vec<usize>,
    /// Whether an event too rare to have been sampled could move a reward without a known bound, or by far more than
    /// the runs vary.
    is_exposed: bool,
}

/// Whether a reward is the rate of a transition that is not exponential.
fn is_counted(net: &Net, reward: &Reward) -> bool {
    reward.transition.is_some_and(|transition| !net.rules[transition].delay.is_exponential())
}

fn has_rough_onset(net: &Net, reward: &Reward) -> bool {
    reward.transition.is_some_and(|transition| net.rules[transition].delay.may_be_rough_at_zero())
}

pub(super) fn transient(request: &Request<'_>) -> Result<Transient> {
    let Request { net, scenario, options, .. } = request;
    let mut simulator = Simulator::new(request, warm_up)?;
    let mut times: Vec<&Rational> = scenario.times.iter().collect();
    times.sort_unstable();
    times.dedup();
    let (columns, rewards) = (simulator.columns(), net.rewards.len());
    let rounded = times.iter().map(|time| (*time, time.to_f64())).collect();
    let mut plan = TransientPlan {
        times: rounded,
        is_cumulative: scenario.is_cumulative,
        window: RateWindow { length: 0.0, columns, rewards },
        max_events: options.firings.saturating_mul(4).max(1 << 20),
    };

    let mut runs = options.runs.or(options.precision.map(|_| FIRST_RUNS_FOR_PRECISION)).unwrap_or(0);
    if runs == 0 {
        let mut pilot = Vec::new();
        simulator.add(&mut pilot, PILOT_RUNS, columns * times.len(), |trajectory, sums| plan.run(trajectory, sums))?;
        // Beginning a run, and recording it, cost about as much as events do.
        let overhead = 2 + times.len() as u64 / 2 + if request.shock.is_some() { 30 } else { 0 };
        runs = (options.firings / (totals(&pilot)[1] / PILOT_RUNS + overhead)).clamp(FEWEST_RUNS, MOST_RUNS);
    }
    if !plan.is_cumulative && net.rewards.iter().any(|reward| is_counted(net, reward)) {
        // The bias of a smooth rate falls with the square of the window, and so stays well below the interval.
        let expected = options.precision.map_or(runs as f64, |precision| precision.powi(-3).max(runs as f64));
        plan.window.length = 2.0 * typical_sojourn(&mut simulator)? / expected.cbrt();
    }

    let (mut groups, width) = (Vec::new(), plan.window.width() * times.len());
    simulator.restart_counts();
    loop {
        simulator.add(&mut groups, runs, width, |trajectory, sums| plan.run(trajectory, sums))?;
        let [done, events] = totals(&groups);
        // The horizon cuts the tail of every delay, and a transition that fires once in each run has been sampled well.
        let seldom = warnings::seldom_fired(net, &simulator.counts(), FEW_FIRINGS.min(done), |_| true);
        let read = |(index, (_, time)): (usize, &(&Rational, f64))| {
            let stride = plan.window.width();
            plan.read(
                &simulator,
                &Sample::new(&groups, index * stride..(index + 1) * stride),
                *time,
                done,
                seldom.is_some(),
            )
        };
        let results: Vec<Estimates> = plan.times.par_iter().enumerate().map(read).collect();
        let widest = results.iter().map(|result| result.widest_unbiased).fold(0.0, f64::max);
        if let Some(more) = simulator.runs_for_precision(&groups, widest)? {
            runs = more;
            continue;
        }
        let mut errors = results.iter().flat_map(|result| result.measures.iter().flatten()).map(Quantity::error);
        let is_too_biased = options.precision.is_some_and(|precision| errors.any(|error| error > precision));
        let dominated: Vec<usize> = results.iter().flat_map(|result| result.dominated.iter().copied()).collect();
        // The firing counts cover the runs up to the last time.
        let is_exposed = results.last().is_some_and(|result| result.is_exposed);
        let warnings = [
            seldom.filter(|_| is_exposed),
            warnings::heavy_runs(net, &dominated),
            is_too_biased.then(|| TOO_BIASED.to_owned()),
            plan.times.iter().any(|(_, time)| plan.window.is_too_early(*time)).then(|| TOO_EARLY.to_owned()),
        ];
        let in_order = || scenario.times.iter().map(|time| &results[times.partition_point(|other| *other < time)]);
        let series = simulator.markings.iter().enumerate().map(|(index, tokens)| {
            (tokens.clone(), in_order().map(|result| result.markings[index].clone()).collect::<Vec<_>>())
        });
        let markings: Vec<_> = series.filter(|(_, values)| values.iter().any(|value| value.value() > 0.0)).collect();
        return Ok(Transient {
            is_cumulative: request.scenario.is_cumulative,
            net: net.clone(),
            method: Method::Simulation,
            times: scenario.times.clone(),
            values: in_order().map(|result| result.measures.clone()).collect(),
            statistics: Statistics { markings: markings.len(), runs: done, events, ..Statistics::default() },
            markings,
            closed_forms: None,
            formulas: None,
            notes: simulator.notes(),
            warnings: warnings.into_iter().flatten().chain(simulator.warm_up.warnings.clone()).collect(),
        });
    }
}

/// The geometric mean of the times between the first events.
fn typical_sojourn(simulator: &mut Simulator<'_>) -> Result<f64> {
    let mut pilot = Vec::new();
    simulator.add(&mut pilot, PILOT_RUNS, 2, |trajectory, sums| {
        for _ in 0..PILOT_EVENTS {
            let event = trajectory.next()?;
            if event.delay > f64::MIN_POSITIVE && event.delay.is_finite() {
                (sums[0], sums[1]) = (sums[0] + event.delay.ln(), sums[1] + 1.0);
            }
            trajectory.commit(event, |_| {})?;
        }
        Ok(PILOT_EVENTS)
    })?;
    let [logarithms, count] = [0, 1].map(|column| pilot.iter().map(|group| group.sums[column]).sum::<f64>());
    Ok((logarithms / count.max(1.0)).exp())
}

impl TransientPlan<'_> {
    /// Runs are independent and start exactly as the scenario says, so only a rate that is counted in a window has a bias.
    ///
    /// Whatever no run has shown has a probability below 3 over the runs. That is taken to move a reward by one step, or
    /// by its whole range if there is a transition that fired seldom and so may lead anywhere.
    fn read(&self, simulator: &Simulator<'_>, sample: &Sample, time: f64, runs: u64, has_seldom: bool) -> Estimates {
        let (net, RateWindow { length, columns, rewards }) = (&simulator.request.net, self.window);
        let span = if self.is_cumulative { time } else { 1.0 };
        let has_window = |column: usize| length > 0.0 && column < rewards && is_counted(net, &net.rewards[column]);
        let step = |column: usize, usual: f64| match net.rewards.get(column) {
            _ if has_window(column) => 1.0 / length,
            Some(reward) if reward.transition.is_some() && self.is_cumulative => 1.0,
            _ => span * usual,
        };
        let reach = |column: usize, step: f64| RULE_OF_THREE * sample.column(column).0.abs().max(step) / runs as f64;
        let unseen = |column: usize| reach(column, step(column, simulator.unseen_step(sample, column)));
        let over_range = |column: usize| simulator.range(column).map(|range| reach(column, span * range));
        let widening = |column: usize| over_range(column).filter(|_| has_seldom).unwrap_or(0.0).max(unseen(column));
        let widenings: Vec<f64> = (0..rewards).map(widening).collect();
        let with_bias = |(column, unseen): (usize, &f64)| {
            // A density that begins with a power or a logarithm of the time has features on every scale near 0.
            let is_early = time < length && has_rough_onset(net, &net.rewards[column]);
            let least = if is_early { sample.column(column).0.abs() * (1.0 - time / length) } else { 0.0 };
            if has_window(column) {
                unseen.hypot(self.window.bias(sample, column, time, runs).max(least))
            } else {
                *unseen
            }
        };
        let biased: Vec<f64> = widenings.iter().enumerate().map(with_bias).collect();
        let estimate = |widenings: &[f64]| sample.measures(net, self.is_cumulative.then_some(time), widenings);
        let unbiased = estimate(&widenings);
        let is_exposed = |column: usize| {
            let usual = sample.quantity(column, reach(column, step(column, 1.0))).error();
            over_range(column).is_none_or(|widening| widening > EXPOSURE * usual)
        };
        Estimates {
            widest_unbiased: unbiased.iter().flatten().map(Quantity::error).fold(0.0, f64::max),
            measures: if biased == widenings { unbiased } else { estimate(&biased) },
            markings: (rewards..columns).map(|column| sample.quantity(column, unseen(column))).collect(),
            dominated: warnings::dominated(sample, &widenings),
            is_exposed: (0..rewards).any(is_exposed),
        }
    }

    /// Adds one run to the sums of each time, and returns its number of events.
    fn run(&self, trajectory: &mut Trajectory, sums: &mut [f64]) -> Result<u64> {
        let mut integrals = vec![0.0; if self.is_cumulative { self.window.columns } else { 0 }];
        let (mut clock, mut recorded) = (0.0, 0);
        let (horizon, stride) = (self.times.last().map_or(0.0, |last| last.1), self.window.width());
        let (end, start) = (horizon + self.window.length, trajectory.now.clone());
        for events in 0..self.max_events {
            let event = trajectory.next()?;
            trajectory.observe(event, horizon - clock);
            let fixed = trajectory.time_since(event, &start);
            let then = fixed.as_ref().map_or(clock + event.delay, Rational::to_f64);
            // Values are right-continuous: an event at exactly a time of interest comes before it.
            let comes_later =
                |(exact, rounded): &&(&Rational, f64)| fixed.as_ref().map_or(then > *rounded, |fixed| fixed > exact);
            while let Some((_, time)) = self.times.get(recorded).filter(comes_later) {
                self.record(trajectory, &integrals, time - clock, &mut sums[recorded * stride..][..stride]);
                recorded += 1;
            }
            if recorded == self.times.len() && then >= end {
                return Ok(events);
            }
            if self.is_cumulative {
                trajectory.accumulate(then - clock, &mut integrals);
            }
            clock = then;
            trajectory.commit(event, |edge| {
                for column in &edge.counted {
                    if self.is_cumulative {
                        integrals[*column] += 1.0;
                    } else if fixed.is_none() && !edge.has_rate && self.window.length > 0.0 {
                        let first = self.times.partition_point(|time| time.1 + self.window.length <= clock);
                        let near = self.times.iter().zip(sums.chunks_mut(stride)).skip(first);
                        near.take_while(|(time, _)| time.1 - self.window.length < clock)
                            .for_each(|(time, sums)| self.window.count(*column, clock, time.1, sums));
                    }
                }
            })?;
        }
        Err(Error::limit(format!("one run takes more than {} events", self.max_events))
            .with_help("shorten the horizon, or raise `Options::firings`"))
    }

    /// Adds the state of a run, which has been in its marking for `since`.
    fn record(&self, trajectory: &Trajectory, integrals: &[f64], since: f64, sums: &mut [f64]) {
        trajectory.accumulate(if self.is_cumulative { since } else { 1.0 }, sums);
        sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
        if !self.is_cumulative {
            trajectory.cache.nodes[trajectory.marking]
                .intensities
                .iter()
                .for_each(|(column, rate)| sums[*column] += rate);
        }
    }
}
