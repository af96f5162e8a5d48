//! Long-run averages from many independent runs, so that a reducible net reaches each of its ends.
//!
//! A run warms up, passes a trial window, and is then measured for four times as long as the trial took. That duration
//! is fixed before it begins, so the average has no ratio bias. If trial and measurement differ, the net has not
//! settled, and the runs are made longer.
//!
//! The intervals assume that a run has forgotten its start by then. A mode too slow to show as drift moves through
//! transitions that fire seldom or delays with a heavy tail, and the census of the measured stretches warns of those.

use rand::RngExt;

use super::batch::{Group, Simulator, totals};
use super::doubts;
use super::doubts::FEW_FIRINGS;
use super::estimate::{RULE_OF_THREE, Sample};
use super::machine::Machine;
use crate::engines::request::Request;
use crate::number::{Accuracy, Quantity};
use crate::solution::{MarkingProbabilities, Method, Statistics, SteadyState};
use crate::{Error, ErrorKind, Result};

const RUNS: u64 = 1024;
/// If the net may have several ends, the spread among runs is what counts.
const RUNS_IF_REDUCIBLE: u64 = 32_768;
const FEWEST_RUNS: u64 = 16;
const MOST_RUNS: u64 = 4_000_000;
const SHORTEST_RUN: u64 = 256;
/// The drift, in standard errors, at which runs are made longer, and at which the longest are given up.
const SUSPECT_DRIFT: f64 = 3.0;
const PLAIN_DRIFT: f64 = 5.0;

/// A standard error below this share of the value is no sign of anything.
const NOTABLE_SPREAD: f64 = 1e-3;
/// The share of an earlier spread below which chance does not explain the loss.
const LOST_SPREAD: f64 = 0.25;
/// By how many standard errors runs must resemble their own past to count as remembering it.
const STICKY_SCORE: f64 = 3.3;
/// Runs that remember their past are about as long as the net's memory, and are trusted only when this much longer.
const MEMORIES: u64 = 16;
const DRIFTING: &str = "the runs have not settled: even in the longest, the early part differs from the rest; `Options::firings` allows longer runs";
const SHORT: &str = "the runs have not settled: even the longest are short beside some stays in a marking, which they count too little; `Options::firings` allows longer runs";
const LEAVING: &str = "the runs have not settled: some ended in markings that the net is bound to leave for good";
const STICKY: &str = "the runs have not settled: even the longest are not much longer than the time for which they remember their past; if the net only mixes slowly, the start biases the result";

/// The bias from long stays, in standard errors, at which runs are made longer.
const NOTABLE_BIAS: f64 = 0.5;

/// The values of a run after three blocks: its columns, their drifts, and what they earn in the time that is missing.
const BLOCKS: usize = 3;
const DURATION: usize = 0;
const IS_PASSING: usize = 1;
const SETTLED_LATE: usize = 2;
/// The time in which its events took place.
const ELAPSED: usize = 3;
/// The share of the measurement that is missing: see [`Window::note_stay`].
const MISSING: usize = 4;
const EXTRAS: usize = 5;

pub(super) fn steady(request: &Request<'_>) -> Result<SteadyState> {
    let Request { net, scenario, options, .. } = request;
    let mut simulator = Simulator::new(request)?;
    let is_reducible = simulator.outline.as_ref().is_some_and(|outline| outline.closed_classes > 1);
    let has_several_ends = is_reducible || simulator.outline.as_ref().is_some_and(|outline| outline.has_passing_cycle);
    let effort = if options.precision.is_some() { options.firings / 16 } else { options.firings };
    let usual =
        if has_several_ends { RUNS_IF_REDUCIBLE.min(effort / SHORTEST_RUN) } else { RUNS.min(effort.isqrt() / 4) };
    let mut runs = options.runs.unwrap_or(usual.max(FEWEST_RUNS));
    let mut length = (effort / runs).max(SHORTEST_RUN);
    let longest = (options.firings / FEWEST_RUNS).max(length).max(if options.runs.is_some() { 16 * length } else { 0 });

    let (columns, rewards) = (simulator.columns(), net.rewards.len());
    let passing = simulator.outline.as_ref().map(|outline| outline.passing.clone()).unwrap_or_default();
    let is_passing = |machine: &Machine| passing.contains(machine.chart.graph.tokens(machine.marking));
    let needs_warm_up = request.shock.is_none() || !scenario.shock.is_empty();
    let (mut groups, mut more, mut can_settle_late) = (Vec::new(), runs, false);
    let (mut sticky_spreads, mut least_length) = (vec![0.0; rewards], 0);
    loop {
        simulator.add(&mut groups, more, BLOCKS * columns + EXTRAS, |machine, sums| {
            run(machine, length, needs_warm_up, &is_passing, sums)
        })?;
        let [done, events] = totals(&groups);
        let total = |offset: usize| groups.iter().map(|group| group.sums[BLOCKS * columns + offset]).sum::<f64>();
        // What shorter runs have shown still counts.
        can_settle_late |= total(SETTLED_LATE) > 0.0;
        let (levels, differences) =
            (Sample::new(&groups, 0..rewards), Sample::new(&groups, columns..columns + rewards));
        let drift = drift(&levels, &differences, rewards).max(if can_settle_late && total(IS_PASSING) > 0.0 {
            PLAIN_DRIFT
        } else {
            0.0
        });
        let missing = Sample::new(&groups, 2 * columns..2 * columns + rewards);
        let is_short = is_biased_by_stays(&levels, &missing, total(MISSING) / done as f64, rewards);
        let is_sticky = simulator.outline.is_some()
            && !is_reducible
            && remember_their_past(&groups, &levels, &differences, rewards);
        // The standard error of each reward, scaled to one event.
        let spreads: Vec<f64> = (0..rewards).map(|column| levels.column(column).1 * (events as f64).sqrt()).collect();
        if is_sticky {
            least_length = MEMORIES * length;
            sticky_spreads.iter_mut().zip(&spreads).for_each(|(most, spread)| *most = spread.max(*most));
        }
        if (drift >= SUSPECT_DRIFT || length < least_length || is_short) && length < longest {
            (length, runs) = ((4 * length).min(longest), options.runs.unwrap_or((runs / 4).max(FEWEST_RUNS)));
            (groups, more) = (Vec::new(), runs);
            simulator.restart_census();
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
        // For equal effort, longer runs of a net that mixes slowly vary no less. If they do, they have missed an end.
        let has_lost_spread = spreads.iter().zip(&sticky_spreads).any(|(now, before)| *now < LOST_SPREAD * before);
        let may_end_apart = has_several_ends || is_sticky || has_lost_spread;
        let trials = if may_end_apart { done } else { events.max(done) } as f64;
        // In an end that no run has reached, a transition may fire as often as all of them have elsewhere.
        let pace = if total(ELAPSED) > 0.0 { events as f64 / total(ELAPSED) } else { 1.0 };
        let unseen_rate = if may_end_apart { pace } else { 0.0 };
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
        let (census, is_left_passing) = (simulator.census(), total(IS_PASSING) > 0.0);
        let outline = simulator.outline.as_ref();
        // Once every run is in a closed class, a transition outside them has had its effect.
        let matters =
            |transition: usize| is_left_passing || outline.is_none_or(|own| own.recurring[transition].is_some());
        let unsettled = [
            (is_left_passing && outline.is_some_and(|own| own.must_pass), LEAVING),
            (drift >= SUSPECT_DRIFT, DRIFTING),
            (length < least_length, STICKY),
            (is_short, SHORT),
        ];
        let warnings = [
            doubts::seldom_fired(net, &census, FEW_FIRINGS, matters),
            doubts::heavy_delays(net, &census, done),
            outline.and_then(|outline| doubts::unmet_delays(net, &census, outline, events, total(DURATION))),
            doubts::heavy_runs(net, &doubts::dominated(&sample, &widenings)),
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
            warnings: warnings.into_iter().flatten().collect(),
            notes: is_left_passing.then(|| caution.to_owned()).into_iter().collect(),
        });
    }
}

/// The greatest difference between trial and measurement among the rewards, in standard errors.
fn drift(levels: &Sample, differences: &Sample, rewards: usize) -> f64 {
    let score = |column: usize| {
        let (difference, error) = differences.column(column);
        difference.abs() / (error + 1e-9 * levels.column(column).0.abs())
    };
    (0..rewards).map(score).fold(0.0, f64::max)
}

/// Whether a reward would move notably if the `share` of the time that long stays lack were given to them.
fn is_biased_by_stays(levels: &Sample, missing: &Sample, share: f64, rewards: usize) -> bool {
    (0..rewards).any(|column| {
        let (level, error) = levels.column(column);
        (missing.column(column).0 - share * level).abs() > NOTABLE_BIAS * error + 1e-9 * level.abs()
    })
}

/// Whether runs differ more from each other than from their own past. If they mix well, the difference of trial and
/// measurement varies five times as much as the measurement does. The logarithm of that ratio of standard errors has
/// itself a standard error of about one over the root of the number of groups.
fn remember_their_past(groups: &[Group], levels: &Sample, differences: &Sample, rewards: usize) -> bool {
    let least_ratio = (5f64.sqrt() * (-STICKY_SCORE / (groups.len() as f64).sqrt()).exp()).max(1.0);
    let is_sticky = |column: usize| {
        let (level, spread) = levels.column(column);
        differences.column(column).1 < least_ratio * spread
            && spread > NOTABLE_SPREAD * level.abs().max(f64::MIN_POSITIVE)
    };
    groups.len() as u64 >= FEWEST_RUNS && (0..rewards).filter(|column| is_common(groups, *column)).any(is_sticky)
}

/// A reward that most groups never earn may be missing from every trial by chance.
fn is_common(groups: &[Group], column: usize) -> bool {
    groups.iter().all(|group| group.sums[column] != 0.0)
}

/// The columns summed over a stretch of a run.
struct Window {
    sums: Vec<f64>,
    duration: f64,
    events: u64,
    /// With the gap, and without an endless rest.
    elapsed: f64,
    /// The share of the time that long stays lack, and what each column would earn in it.
    missing: (f64, Vec<f64>),
}

impl Window {
    /// Notes a stay in the present marking, if it is longer than the gap before the measurement.
    ///
    /// The gap begins at an event, so no earlier stay reaches into it, whereas in the long run some would. If stays of
    /// length L begin at the rate r, the probability that is missing at the time t after that event is r (L - t), for t < L.
    /// Its mean over the measurement is summed here. The drift cannot show this bias, since the trial has one like it.
    fn note_stay(&mut self, machine: &Machine, stay: f64, gap: f64, duration: f64) {
        let over = stay - gap;
        if over > 0.0 && over.is_finite() {
            let mean = if over < duration { over * over / (2.0 * duration) } else { over - duration / 2.0 };
            self.missing.0 += mean / duration;
            machine.earn(mean / duration, &mut self.missing.1);
        }
    }

    /// Runs for a number of events or a time, whichever ends first. The duration is infinite if nothing can happen any more.
    /// Only a measurement has a gap before it, and only it is observed.
    fn pass(machine: &mut Machine, columns: usize, events: u64, gap: f64, duration: f64) -> Result<Self> {
        let zeros = vec![0.0; columns];
        let mut window = Self { sums: zeros.clone(), duration: -gap, events: 0, elapsed: 0.0, missing: (0.0, zeros) };
        while window.events < events || window.duration <= 0.0 {
            let event = machine.next()?;
            if gap > 0.0 {
                machine.observe(event, f64::INFINITY);
                window.note_stay(machine, event.delay, gap, duration);
            }
            if event.delay == f64::INFINITY && (duration == f64::INFINITY || window.duration <= 0.0) {
                window.sums.fill(0.0);
                machine.earn(1.0, &mut window.sums);
                return Ok(Self { duration: f64::INFINITY, ..window });
            }
            let end = (window.duration + event.delay).min(duration);
            if end > 0.0 {
                // As a difference of two times, a stay that is tiny beside the window would be lost to rounding.
                let is_inside = window.duration >= 0.0 && end < duration;
                machine.earn(if is_inside { event.delay } else { end - window.duration.max(0.0) }, &mut window.sums);
            }
            window.duration = end;
            if event.delay.is_finite() {
                window.elapsed = end + gap;
            }
            if end == duration {
                break;
            }
            machine.commit(event, |edge| {
                edge.counted.iter().for_each(|column| window.sums[*column] += f64::from(end > 0.0))
            })?;
            window.events += 1;
        }
        window.sums.iter_mut().for_each(|sum| *sum /= window.duration);
        Ok(window)
    }
}

fn run(
    machine: &mut Machine,
    length: u64,
    needs_warm_up: bool,
    is_passing: &impl Fn(&Machine) -> bool,
    sums: &mut [f64],
) -> Result<u64> {
    let columns = (sums.len() - EXTRAS) / BLOCKS;
    // Random lengths keep a periodic net from being cut at the same phase in every run.
    let [warm_up, trial] = [u64::from(needs_warm_up), 3]
        .map(|sixteenths| length * sixteenths / 16 + machine.random.random_range(0..=length / 64));
    let first = Window::pass(machine, columns, warm_up, 0.0, f64::INFINITY)?;
    let trial = Window::pass(machine, columns, trial, 0.0, f64::INFINITY)?;
    let was_passing = is_passing(machine);
    let gap = if trial.duration.is_finite() { trial.duration * machine.random.random_range(0.05..0.15) } else { 0.0 };
    let measured = Window::pass(machine, columns, 256 * length, gap, 4.0 * trial.duration)?;
    for column in 0..columns {
        sums[column] += measured.sums[column];
        sums[columns + column] += trial.sums[column] - measured.sums[column];
        sums[2 * columns + column] += measured.missing.1[column];
    }
    let extras = &mut sums[BLOCKS * columns..];
    extras[MISSING] += measured.missing.0;
    extras[DURATION] += measured.duration;
    extras[IS_PASSING] += f64::from(is_passing(machine));
    extras[SETTLED_LATE] += f64::from(was_passing && !is_passing(machine));
    extras[ELAPSED] += first.elapsed + trial.elapsed + measured.elapsed;
    Ok(first.events + trial.events + measured.events)
}
