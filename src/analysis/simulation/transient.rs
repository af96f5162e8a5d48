//! Measures at given times, from independent runs.

use rayon::prelude::*;

use super::batch::{Simulator, totals};
use super::estimate::{RULE_OF_THREE, Sample};
use super::machine::Machine;
use crate::analysis::transient::Request;
use crate::analysis::{Method, Statistics, Transient};
use crate::net::Reward;
use crate::number::{Quantity, Rational};
use crate::{Error, Result};

const PILOT_RUNS: u64 = 32;
/// The events by which a pilot run finds the pace of the net.
const PILOT_EVENTS: u64 = 32;
const FEWEST_RUNS: u64 = 128;
const MOST_RUNS: u64 = 5_000_000;
const FIRST_RUNS_FOR_PRECISION: u64 = 4096;

struct Plan<'a> {
    /// Ascending, each exactly and rounded.
    times: Vec<(&'a Rational, f64)>,
    columns: usize,
    is_cumulative: bool,
    /// A rate of firings that are not exponential is estimated from those within this long after a time.
    window: f64,
    max_events: u64,
}

pub(in crate::analysis) fn transient(request: &Request<'_>) -> Result<Transient> {
    let Request { net, scenario, options, .. } = request;
    let mut simulator = Simulator::new(request)?;
    let mut times: Vec<&Rational> = scenario.times.iter().collect();
    times.sort_unstable();
    times.dedup();
    let (columns, rewards) = (simulator.columns(), net.rewards.len());
    let rounded = times.iter().map(|time| (*time, time.to_f64())).collect();
    let mut plan = Plan {
        times: rounded,
        columns,
        is_cumulative: scenario.is_cumulative,
        window: 0.0,
        max_events: options.firings.saturating_mul(4).max(1 << 20),
    };
    let width = columns * times.len();

    let mut runs = options.runs.or(options.precision.map(|_| FIRST_RUNS_FOR_PRECISION)).unwrap_or(0);
    if runs == 0 {
        let mut pilot = Vec::new();
        simulator.add(&mut pilot, PILOT_RUNS, width, |machine, sums| plan.run(machine, sums))?;
        // Beginning a run, and looking at it, cost about as much as events do.
        let overhead = 2 + times.len() as u64 / 2 + if request.shock.is_some() { 30 } else { 0 };
        runs = (options.firings / (totals(&pilot)[1] / PILOT_RUNS + overhead)).clamp(FEWEST_RUNS, MOST_RUNS);
    }
    let is_counted =
        |reward: &Reward| reward.transition.is_some_and(|transition| net.rules[transition].delay.family != "exp");
    if !plan.is_cumulative && net.rewards.iter().any(is_counted) {
        // The bias falls with the square of the window, so at this rate it stays well below the interval.
        let expected = options.precision.map_or(runs as f64, |precision| precision.powi(-3).max(runs as f64));
        plan.window = 2.0 * pace(&mut simulator)? / expected.cbrt();
    }

    let mut groups = Vec::new();
    loop {
        simulator.add(&mut groups, runs, width, |machine, sums| plan.run(machine, sums))?;
        let [done, events] = totals(&groups);
        let at_time = |(index, (_, time)): (usize, &(&Rational, f64))| {
            let sample = Sample::new(&groups, index * columns..(index + 1) * columns);
            let span = if plan.is_cumulative { *time } else { 1.0 };
            let weight = |column: usize| match net.rewards.get(column) {
                Some(reward) if is_counted(reward) && !plan.is_cumulative => 1.0 / plan.window,
                Some(reward) if reward.transition.is_some() && plan.is_cumulative => 1.0,
                _ => span * simulator.unseen_step(&sample, column),
            };
            let unseen =
                |column: usize| RULE_OF_THREE * sample.column(column).0.abs().max(weight(column)) / done as f64;
            let measures = sample.measures(
                net,
                plan.is_cumulative.then_some(*time),
                &(0..rewards).map(unseen).collect::<Vec<_>>(),
            );
            (measures, (rewards..columns).map(|column| sample.quantity(column, unseen(column))).collect())
        };
        let results: Vec<(Vec<Result<Quantity>>, Vec<Quantity>)> =
            plan.times.par_iter().enumerate().map(at_time).collect();
        let widest =
            results.iter().flat_map(|result| result.0.iter().flatten()).map(Quantity::error).fold(0.0, f64::max);
        if let Some(more) = simulator.runs_for_precision(&groups, widest)? {
            runs = more;
            continue;
        }
        let in_order = || scenario.times.iter().map(|time| &results[times.partition_point(|other| *other < time)]);
        let series = simulator.markings.iter().enumerate().map(|(index, tokens)| {
            (tokens.clone(), in_order().map(|result| result.1[index].clone()).collect::<Vec<_>>())
        });
        let markings: Vec<_> = series.filter(|(_, values)| values.iter().any(|value| value.value() > 0.0)).collect();
        return Ok(Transient {
            net: net.clone(),
            method: Method::Simulation,
            times: scenario.times.clone(),
            values: in_order().map(|result| result.0.clone()).collect(),
            statistics: Statistics { markings: markings.len(), runs: done, events, ..Statistics::default() },
            markings,
            closed_forms: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        });
    }
}

/// The geometric mean of the times between the first events.
fn pace(simulator: &mut Simulator<'_>) -> Result<f64> {
    let mut pilot = Vec::new();
    simulator.add(&mut pilot, PILOT_RUNS, 2, |machine, sums| {
        for _ in 0..PILOT_EVENTS {
            let event = machine.next()?;
            if event.delay > f64::MIN_POSITIVE && event.delay.is_finite() {
                (sums[0], sums[1]) = (sums[0] + event.delay.ln(), sums[1] + 1.0);
            }
            machine.commit(event, |_| {})?;
        }
        Ok(PILOT_EVENTS)
    })?;
    let [logarithms, count] = [0, 1].map(|column| pilot.iter().map(|group| group.sums[column]).sum::<f64>());
    Ok((logarithms / count.max(1.0)).exp())
}

impl Plan<'_> {
    fn run(&self, machine: &mut Machine, sums: &mut [f64]) -> Result<u64> {
        let mut integrals = vec![0.0; if self.is_cumulative { self.columns } else { 0 }];
        let (mut clock, mut looked) = (0.0, 0);
        let end = self.times.last().map_or(0.0, |last| last.1 + self.window);
        for events in 0..self.max_events {
            let event = machine.next()?;
            let fixed = machine.fixed_time(event).cloned();
            let then = fixed.as_ref().map_or(clock + event.delay, Rational::to_f64);
            // Values are right-continuous: an event at exactly the time of a look comes before it.
            let comes_later =
                |(exact, rounded): &&(&Rational, f64)| fixed.as_ref().map_or(then > *rounded, |fixed| fixed > exact);
            while let Some((_, time)) = self.times.get(looked).filter(comes_later) {
                self.look(machine, &integrals, time - clock, &mut sums[looked * self.columns..][..self.columns]);
                looked += 1;
            }
            if looked == self.times.len() && then >= end {
                return Ok(events);
            }
            if self.is_cumulative {
                machine.earn(then - clock, &mut integrals);
            }
            clock = then;
            machine.commit(event, |edge| {
                for column in &edge.counted {
                    if self.is_cumulative {
                        integrals[*column] += 1.0;
                    } else if fixed.is_none() && !edge.has_rate {
                        // These weights are unbiased for a rate that is linear over the window.
                        let shares =
                            self.times[..looked].iter().map(|time| (clock - time.1) / self.window).enumerate().rev();
                        shares.take_while(|(_, share)| *share < 1.0).for_each(|(index, share)| {
                            sums[index * self.columns + column] += (4.0 - 6.0 * share) / self.window
                        });
                    }
                }
            })?;
        }
        Err(Error::limit(format!("one run takes more than {} events", self.max_events))
            .with_help("shorten the horizon, or raise --firings"))
    }

    /// Adds the state of a run, which has been in its marking for `since`.
    fn look(&self, machine: &Machine, integrals: &[f64], since: f64, sums: &mut [f64]) {
        machine.earn(if self.is_cumulative { since } else { 1.0 }, sums);
        sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
        if !self.is_cumulative {
            machine.chart.nodes[machine.marking].intensities.iter().for_each(|(column, rate)| sums[*column] += rate);
        }
    }
}
