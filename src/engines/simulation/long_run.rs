//! Long-run averages by independent replications, so that a reducible net reaches each of its closed classes.
//!
//! Each run has a trial stretch and a measured one. If they differ, the net has not settled, and the runs are made longer.
//!
//! The intervals assume that a run has forgotten its start by then. A mode too slow to show as drift moves through
//! transitions that fire seldom or delays with a heavy tail, and the firing counts of the measured stretches warn of those.

use super::batch::{Simulator, totals};
use super::estimate::{RULE_OF_THREE, Sample};
use super::replication::{BLOCKS, DURATION, ELAPSED, ENDS_TRANSIENT, EXTRAS, MISSING, SETTLED_LATE, run};
use super::settling::{FEWEST_RUNS, drift, is_biased_by_stays, remember_their_past};
use super::trajectory::Trajectory;
use super::warm_start::WarmUp;
use super::warnings;
use super::warnings::FEW_FIRINGS;
use crate::engines::request::Request;
use crate::net::{Net, Reward, Term};
use crate::number::{Accuracy, Quantity};
use crate::solution::{MarkingProbabilities, Method, Options, Scenario, Statistics, SteadyState};
use crate::{Error, ErrorKind, Result};

const RUNS: u64 = 1024;
/// If the net may have several closed classes, the spread among runs is what counts.
const RUNS_IF_REDUCIBLE: u64 = 32_768;

const MOST_RUNS: u64 = 4_000_000;
const SHORTEST_RUN: u64 = 256;
/// The drift, in standard errors, at which runs are made longer, and at which the longest are given up.
const SUSPECT_DRIFT: f64 = 3.0;
const PLAIN_DRIFT: f64 = 5.0;

/// The share of an earlier spread below which chance does not explain the loss.
const LOST_SPREAD: f64 = 0.25;
/// Runs that remember their past are about as long as the net's memory, and are trusted only when this much longer.
const MEMORIES: u64 = 16;
/// A warm-up takes this share of all firings, and at least so many.
const WARM_UP_SHARE: u64 = 1024;
const LEAST_WARM_UP: u64 = 1024;
/// The same for the simulation that tells whether it must be longer.
const TRIAL_SHARE: u64 = 4;
const LEAST_TRIAL: u64 = 500_000;

const DRIFTING: &str = "the runs have not settled: even in the longest, the early part differs from the rest; `Options::firings` allows longer runs";
const SHORT: &str = "the runs have not settled: even the longest are short beside some stays in a marking, which they count too little; `Options::firings` allows longer runs";
const LEAVING: &str = "the runs have not settled: some ended in markings that the net is bound to leave for good";
const CORRELATED: &str = "the runs have not settled: even the longest are not much longer than the time for which they remember their past; if the net only mixes slowly, the start biases the result";

/// The warm-up for starts in the long run. It outlasts the runs in which the tokens and the throughputs have settled.
pub(super) fn warm_up(request: &Request<'_>) -> Result<WarmUp> {
    let net = Net { stop: None, ..request.unstopped.measuring(Vec::new()) };
    let read = (0..net.places.len()).filter(|place| !net.only_counts(*place));
    let throughputs = (0..net.rules.len()).map(|transition| Reward::new(Some(transition), Term::count(1)));
    let net = &net.measuring(read.map(|place| Reward::new(None, Term::place(place))).chain(throughputs).collect());
    let (all, scenario) = (request.options.firings, &Scenario { marking_limit: 0, ..Scenario::default() });
    let options = &Options {
        firings: (all / TRIAL_SHARE).max(LEAST_TRIAL),
        runs: None,
        precision: None,
        ..request.options.clone()
    };
    let trial = steady(&Request::new(net, scenario, options, request.stationary)?)?;
    let length = trial.statistics.events / trial.statistics.runs.max(1);
    Ok(WarmUp {
        firings: (all / WARM_UP_SHARE).max(LEAST_WARM_UP).max(2 * length),
        warnings: trial.warnings.iter().map(|warning| format!("in the long run before the start, {warning}")).collect(),
    })
}

pub(super) fn steady(request: &Request<'_>) -> Result<SteadyState> {
    let Request { net, scenario, options, .. } = request;
    let mut simulator = Simulator::new(request, warm_up)?;
    let is_reducible = simulator.untimed.as_ref().is_some_and(|untimed| untimed.closed_classes > 1);
    let may_be_reducible =
        is_reducible || simulator.untimed.as_ref().is_some_and(|untimed| untimed.has_transient_cycle);
    let effort = if options.precision.is_some() { options.firings / 16 } else { options.firings };
    let usual =
        if may_be_reducible { RUNS_IF_REDUCIBLE.min(effort / SHORTEST_RUN) } else { RUNS.min(effort.isqrt() / 4) };
    let mut runs = options.runs.unwrap_or(usual.max(FEWEST_RUNS));
    let mut length = (effort / runs).max(SHORTEST_RUN);
    let longest = (options.firings / FEWEST_RUNS).max(length).max(if options.runs.is_some() { 16 * length } else { 0 });

    let (columns, rewards) = (simulator.columns(), net.rewards.len());
    let transient = simulator.untimed.as_ref().map(|untimed| untimed.transient.clone()).unwrap_or_default();
    let is_transient = |trajectory: &Trajectory| transient.contains(trajectory.cache.graph.tokens(trajectory.marking));
    let needs_warm_up = request.shock.is_none() || !scenario.shock.is_empty() || simulator.warm_up.firings > 0;
    let (mut groups, mut more, mut can_settle_late) = (Vec::new(), runs, false);
    let (mut correlated_spreads, mut least_length) = (vec![0.0; rewards], 0);
    loop {
        simulator.add(&mut groups, more, BLOCKS * columns + EXTRAS, |trajectory, sums| {
            run(trajectory, length, needs_warm_up, &is_transient, sums)
        })?;
        let [done, events] = totals(&groups);
        let total = |offset: usize| groups.iter().map(|group| group.sums[BLOCKS * columns + offset]).sum::<f64>();
        // What shorter runs have shown still counts.
        can_settle_late |= total(SETTLED_LATE) > 0.0;
        let (levels, differences) =
            (Sample::new(&groups, 0..rewards), Sample::new(&groups, columns..columns + rewards));
        let drift = drift(&levels, &differences, rewards).max(if can_settle_late && total(ENDS_TRANSIENT) > 0.0 {
            PLAIN_DRIFT
        } else {
            0.0
        });
        let missing = Sample::new(&groups, 2 * columns..2 * columns + rewards);
        let is_short = is_biased_by_stays(&levels, &missing, total(MISSING) / done as f64, rewards);
        let is_correlated = simulator.untimed.is_some()
            && !is_reducible
            && remember_their_past(&groups, &levels, &differences, rewards);
        // The standard error of each reward, scaled to one event.
        let spreads: Vec<f64> = (0..rewards).map(|column| levels.column(column).1 * (events as f64).sqrt()).collect();
        if is_correlated {
            least_length = MEMORIES * length;
            correlated_spreads.iter_mut().zip(&spreads).for_each(|(most, spread)| *most = spread.max(*most));
        }
        if (drift >= SUSPECT_DRIFT || length < least_length || is_short) && length < longest {
            (length, runs) = ((4 * length).min(longest), options.runs.unwrap_or((runs / 4).max(FEWEST_RUNS)));
            (groups, more) = (Vec::new(), runs);
            simulator.restart_counts();
            continue;
        }
        if drift >= PLAIN_DRIFT {
            return Err(Error::new(
                ErrorKind::NotConverged,
                format!("the net has not settled after runs of {length} firings"),
            )
            .with_help("it may be unbounded, or slow to reach its long run; `Options::firings` allows longer runs"));
        }
        // Runs that end early leave effort for more.
        if options.runs.is_none() && options.precision.is_none() && events < effort / 2 && done < MOST_RUNS {
            more = (done as f64 * effort as f64 / (events + done) as f64).min(MOST_RUNS as f64) as u64;
            more = more.saturating_sub(done).max(1);
            if events + done < effort / 2 {
                continue;
            }
        }

        let sample = Sample::new(&groups, 0..columns);
        // For equal effort, longer runs of a net that mixes slowly vary no less. If they do, they have missed a closed class.
        let has_lost_spread = spreads.iter().zip(&correlated_spreads).any(|(now, before)| *now < LOST_SPREAD * before);
        let may_miss_a_class = may_be_reducible || is_correlated || has_lost_spread;
        let trials = if may_miss_a_class { done } else { events.max(done) } as f64;
        // In a closed class that no run has reached, a transition may fire as often as all of them have elsewhere.
        let event_rate = if total(ELAPSED) > 0.0 { events as f64 / total(ELAPSED) } else { 1.0 };
        let unseen_rate = if may_miss_a_class { event_rate } else { 0.0 };
        // Three unseen events in so many trials, each taken to last no longer than a trial does on average.
        let unseen = |column: usize| match net.rewards.get(column).and_then(|reward| reward.transition) {
            Some(_) => RULE_OF_THREE * (sample.column(column).0.max(unseen_rate) / trials + 1.0 / total(DURATION)),
            None => RULE_OF_THREE * sample.column(column).0.abs().max(simulator.unseen_step(&sample, column)) / trials,
        };
        let widenings: Vec<f64> = (0..rewards).map(unseen).collect();
        let measures = sample.measures(net, None, &widenings);
        if let Some(needed) =
            simulator.runs_for_precision(&groups, measures.iter().flatten().map(Quantity::error).fold(0.0, f64::max))?
        {
            more = needed;
            continue;
        }
        let seen = simulator.markings.iter().zip(rewards..).filter(|(_, column)| sample.column(*column).0 > 0.0);
        let markings: Vec<_> = seen
            .map(|(tokens, column)| (tokens.clone(), sample.quantity(column, unseen(column)).into_real()))
            .collect();
        let caution = "runs ended in markings that the net could leave for good if timing allowed; should it do so very rarely, the true long run differs";
        let (counts, has_transient_end) = (simulator.counts(), total(ENDS_TRANSIENT) > 0.0);
        let untimed = simulator.untimed.as_ref();
        // Once every run is in a closed class, a transition outside them has had its effect.
        let matters =
            |transition: usize| has_transient_end || untimed.is_none_or(|own| own.recurring[transition].is_some());
        let unsettled = [
            (has_transient_end && untimed.is_some_and(|own| own.must_leave_transient), LEAVING),
            (drift >= SUSPECT_DRIFT, DRIFTING),
            (length < least_length, CORRELATED),
            (is_short, SHORT),
        ];
        let warnings = [
            warnings::seldom_fired(net, &counts, FEW_FIRINGS, matters),
            warnings::heavy_delays(net, &counts, done),
            untimed.and_then(|untimed| warnings::unsampled_delays(net, &counts, untimed, events, total(DURATION))),
            warnings::heavy_runs(net, &warnings::dominated(&sample, &widenings)),
            unsettled.iter().find(|sign| sign.0).map(|sign| sign.1.to_owned()),
        ];
        return Ok(SteadyState {
            net: net.clone(),
            method: Method::Simulation,
            measures,
            inexact: Accuracy::Statistical,
            statistics: Statistics { markings: markings.len(), runs: done, events, ..Statistics::default() },
            markings: MarkingProbabilities::listed(markings),
            paths: f64::INFINITY,
            warnings: warnings.into_iter().flatten().chain(simulator.warm_up.warnings).collect(),
            notes: has_transient_end.then(|| caution.to_owned()).into_iter().collect(),
        });
    }
}
