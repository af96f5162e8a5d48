//! Passages, from runs that go on until they end. Each result is a quotient of means, whose interval the jackknife gives.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashSet;

use super::batch::{Simulator, totals};
use super::estimate::{Group, RULE_OF_THREE, Sample};
use super::long_run::warm_up;
use super::trajectory::Trajectory;
use super::warnings;
use super::warnings::FEW_FIRINGS;
use crate::engines::measures;
use crate::engines::passage::{no_occasion, undefined};
use crate::engines::request::Request;
use crate::net::{Floats, Occasion, Tokens};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{MEAN, Method, PassageTime, Statistics};
use crate::{Error, Result};

const PILOT_RUNS: u64 = 64;
const FEWEST_RUNS: u64 = 256;
const MOST_RUNS: u64 = 2_000_000;
/// A run is given up after this share of all firings, and no sooner than after so many.
const LONGEST_SHARE: u64 = 64;
const LEAST_LONGEST: u64 = 100_000;
/// The events between two looks at whether a run can still arrive.
const LOOK_INTERVAL: u64 = 16;
/// The interval of a variance needs the fourth moment.
const NEEDED_MOMENTS: f64 = 4.0;

/// The columns after those of the rewards. All but the last two are weighted.
const BEGUN: usize = 0;
const ARRIVED: usize = 1;
/// The time less a shift, and its square.
const POWERS: [usize; 2] = [2, 3];
const ARRIVALS: usize = 4;
const GIVEN_UP: usize = 5;
const EXTRAS: usize = 6;

/// A run that has arrived.
#[derive(Clone, Copy)]
struct Arrival {
    time: f64,
    weight: f64,
    group: usize,
}

struct PassagePlan<'a> {
    occasion: Option<&'a Occasion>,
    hopeless: FxHashSet<Tokens>,
    longest: u64,
    /// About the mean, which keeps the variance from cancelling.
    shift: f64,
    /// Present if the distribution is wanted.
    arrivals: Option<Mutex<Vec<Arrival>>>,
}

impl PassagePlan<'_> {
    /// Adds one run to the sums, and returns its number of events.
    fn run(&self, trajectory: &mut Trajectory, sums: &mut [f64]) -> Result<u64> {
        let (origin, start, rewards) =
            (trajectory.origin, trajectory.now.clone(), trajectory.cache.graph.net().rewards.len());
        let (mut earned, mut time, mut ahead, mut jobs) = (vec![0.0; sums.len()], 0.0, origin.jobs, None);
        let (totals, extras) = sums.split_at_mut(sums.len() - EXTRAS);
        extras[BEGUN] += origin.weight;
        for events in 0..if origin.weight > 0.0 { self.longest } else { return Ok(0) } {
            let (net, tokens) = (trajectory.cache.graph.net(), trajectory.cache.graph.tokens(trajectory.marking));
            let has_arrived = if let Some(Occasion::Entry(count)) = self.occasion {
                let now = count.tokens_in(tokens)?;
                ahead = ahead.saturating_sub(jobs.replace(now).map_or(0, |before: u32| before.saturating_sub(now)));
                ahead == 0
            } else if events % LOOK_INTERVAL == 0 && self.hopeless.contains(tokens) {
                return Ok(events);
            } else {
                trajectory.cache.graph.enabled(trajectory.marking).is_empty() && net.is_stopped(tokens)?
            };
            if has_arrived {
                let time = trajectory.now.since(&start).as_ref().map_or(time, Rational::to_f64);
                totals.iter_mut().zip(&earned[..rewards]).for_each(|(sum, earned)| *sum += origin.weight * earned);
                POWERS
                    .iter()
                    .zip(1..)
                    .for_each(|(column, power)| extras[*column] += origin.weight * (time - self.shift).powi(power));
                (extras[ARRIVED], extras[ARRIVALS]) = (extras[ARRIVED] + origin.weight, extras[ARRIVALS] + 1.0);
                let arrival = Arrival { time, weight: origin.weight, group: origin.group };
                self.arrivals.iter().for_each(|all| all.lock().unwrap_or_else(PoisonError::into_inner).push(arrival));
                return Ok(events);
            }
            let event = trajectory.next()?;
            if event.delay.is_infinite() {
                return Ok(events);
            }
            trajectory.observe(event, f64::INFINITY);
            if event.delay > 0.0 {
                trajectory.accumulate(event.delay, &mut earned);
            }
            time += event.delay;
            trajectory.commit(event, |edge| edge.counted.iter().for_each(|column| earned[*column] += 1.0))?;
        }
        extras[GIVEN_UP] += 1.0;
        Ok(self.longest)
    }
}

/// The times of all arrivals, ascending.
struct Distribution<'a> {
    arrivals: Vec<Arrival>,
    groups: &'a [Group],
    /// The probability of what no run has shown.
    unseen: f64,
}

impl Distribution<'_> {
    fn begun(group: &Group) -> f64 {
        group.sums[group.sums.len() - EXTRAS + BEGUN]
    }

    /// The distribution function at ascending times.
    fn at(&self, times: impl Iterator<Item = f64>) -> Result<Vec<Quantity>> {
        let mut groups: Vec<Group> =
            self.groups.iter().map(|own| Group { sums: vec![Self::begun(own), 0.0], ..own.clone() }).collect();
        let mut arrivals = self.arrivals.iter().peekable();
        let at = |time: f64| {
            while let Some(arrival) = arrivals.next_if(|own| own.time <= time) {
                groups[arrival.group].sums[1] += arrival.weight;
            }
            Sample::new(&groups, 0..2).function(|means| Ok(means[1] / means[0]), self.unseen)
        };
        times.map(at).collect()
    }

    /// The least time by which a share of all runs has arrived.
    fn time_of(&self, level: f64) -> Option<f64> {
        let mut lacking = level * self.groups.iter().map(Self::begun).sum::<f64>();
        self.arrivals
            .iter()
            .find(|own| {
                lacking -= own.weight;
                lacking <= 0.0
            })
            .map(|own| own.time)
    }

    /// Its interval is that of the distribution function there, read backwards.
    fn quantile(&self, level: f64) -> Result<Quantity> {
        let too_few = || undefined("it is infinite, or too few runs have come so far");
        let time = self.time_of(level).ok_or_else(too_few)?;
        let margin = self.at([time.next_down(), time].into_iter())?.iter().map(Quantity::error).fold(0.0, f64::max);
        let (low, high) = (
            self.time_of(level - margin).filter(|_| level > margin).unwrap_or(0.0),
            self.time_of(level + margin).ok_or_else(too_few)?,
        );
        Ok(Quantity::new(
            Real::around(time, (time - low).max(high - time) + f64::EPSILON * time),
            Accuracy::Statistical,
        ))
    }
}

/// The probability, the moments and what is accumulated.
fn estimates(request: &Request<'_>, groups: &[Group], shift: f64) -> Result<PassageTime> {
    let (net, width, [runs, _]) = (&request.net, groups[0].sums.len(), totals(groups));
    let (sample, first) = (Sample::new(groups, 0..width), width - EXTRAS);
    let total = |column: usize| groups.iter().map(|group| group.sums[first + column]).sum::<f64>();
    (total(BEGUN) > 0.0).then_some(()).ok_or_else(no_occasion)?;
    let given = |means: &[f64], column: usize| {
        Some(means[column] / means[first + ARRIVED])
            .filter(|mean| mean.is_finite())
            .ok_or_else(|| undefined("too few runs have arrived"))
    };
    let mean = |means: &[f64]| Ok(given(means, first + POWERS[0])? + shift);
    let variance = |means: &[f64]| Ok(given(means, first + POWERS[1])? - given(means, first + POWERS[0])?.powi(2));
    // What no run has shown is taken to be of the usual size.
    let with_unseen = |function: &dyn Fn(&[f64]) -> Result<f64>, least: f64| {
        let size = sample.function(function, 0.0)?.value().abs().max(least);
        sample.function(function, RULE_OF_THREE * size / total(ARRIVALS))
    };
    let probability =
        sample.function(|means| Ok(means[first + ARRIVED] / means[first + BEGUN]), RULE_OF_THREE / runs as f64);
    let is_certain = total(ARRIVED) == total(BEGUN);
    let mut found = PassageTime::new(
        Method::Simulation,
        [probability, with_unseen(&mean, 0.0), with_unseen(&variance, shift * shift)],
        is_certain,
    );
    let accumulated = |index: usize| {
        let integral = |means: &[f64]| {
            let totals = (0..net.rewards.len()).map(|column| given(means, column)).collect::<Result<Vec<f64>>>()?;
            measures::evaluate_over(net, &totals, Some(&mean(means)?), &Floats).swap_remove(index)
        };
        with_unseen(&integral, shift.max(1.0))
    };
    found.accumulated = net.measures().enumerate().map(|(index, name)| (name.to_owned(), accumulated(index))).collect();
    let has_outlier = sample
        .has_outlier(first + POWERS[0], RULE_OF_THREE * shift * sample.column(first + ARRIVED).0 / total(ARRIVALS));
    let is_heavy = |index: Rational| index.to_f64() <= NEEDED_MOMENTS + f64::from(request.shock.is_some());
    let has_heavy_delay =
        net.rules.iter().any(|rule| rule.law.as_ref().and_then(|law| law.tail_index()).is_some_and(is_heavy));
    let doubts = [
        (
            total(GIVEN_UP) > 0.0,
            format!(
                "{} of the runs were given up and count as never arriving; raise `Options::firings` to follow them further",
                total(GIVEN_UP)
            ),
        ),
        (
            (1.0..FEW_FIRINGS as f64).contains(&total(ARRIVALS)),
            format!("only {} runs arrived, which is too few for the intervals of the moments", total(ARRIVALS)),
        ),
        (
            has_outlier || has_heavy_delay,
            "the passage may have a heavy tail, so the intervals of its moments may be too narrow".to_owned(),
        ),
    ];
    found.warnings = doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| doubt.1).collect();
    Ok(found)
}

pub(super) fn passage(request: &Request<'_>) -> Result<PassageTime> {
    let (Request { net, options, occasion, passage: query, .. }, mut simulator) =
        (request, Simulator::new(request, warm_up)?);
    let hopeless = simulator.untimed.as_ref().map(|untimed| untimed.hopeless.clone()).unwrap_or_default();
    let longest = (options.firings / LONGEST_SHARE).max(LEAST_LONGEST);
    let (mut plan, width) = (
        PassagePlan { occasion: *occasion, hopeless, longest, shift: 0.0, arrivals: None },
        simulator.columns() + EXTRAS,
    );
    let mut pilot = Vec::new();
    simulator.add(&mut pilot, PILOT_RUNS, width, |trajectory, sums| plan.run(trajectory, sums))?;
    if pilot.iter().all(|group| group.sums[width - EXTRAS + GIVEN_UP] > 0.0) {
        return Err(Error::limit(format!("no run has arrived within {longest} firings"))
            .with_help("raise `Options::firings`, or solve the net"));
    }
    plan.shift = estimates(request, &pilot, 0.0).ok().and_then(|found| found.value(MEAN)).unwrap_or(0.0);
    let wants_distribution =
        query.is_some_and(|own| own.has_curve || !own.levels.is_empty() || !own.scenario.times.is_empty());
    plan.arrivals = wants_distribution.then(Mutex::default);
    // Beginning a run costs about as much as a few events do, and more from the long run.
    let cost = totals(&pilot)[1] / PILOT_RUNS + if request.shock.is_some() { 30 } else { 2 };
    let effort = if options.precision.is_some() { options.firings / 64 } else { options.firings };
    let (mut groups, mut more) =
        (Vec::new(), Some(options.runs.unwrap_or((effort / cost).clamp(FEWEST_RUNS, MOST_RUNS))));
    simulator.restart_counts();
    let mut found = loop {
        simulator.add(&mut groups, more.unwrap_or(0), width, |trajectory, sums| plan.run(trajectory, sums))?;
        let found = estimates(request, &groups, plan.shift)?;
        more = simulator.runs_for_precision(
            &groups,
            found.measures[..=MEAN].iter().flat_map(|own| &own.1).map(Quantity::error).fold(0.0, f64::max),
        )?;
        if more.is_none() {
            break found;
        }
    };
    let [runs, events] = totals(&groups);
    found.warnings.extend(warnings::seldom_fired(net, &simulator.counts(), FEW_FIRINGS.min(runs), |_| true));
    found.warnings.extend(simulator.warm_up.warnings.clone());
    (found.statistics, found.notes) = (Statistics { runs, events, ..Statistics::default() }, simulator.notes());
    if let Some((query, arrivals)) = query.zip(plan.arrivals) {
        let mut arrivals = arrivals.into_inner().unwrap_or_else(PoisonError::into_inner);
        arrivals
            .sort_by(|a, b| a.time.total_cmp(&b.time).then(a.weight.total_cmp(&b.weight)).then(a.group.cmp(&b.group)));
        let distribution = Distribution { arrivals, groups: &groups, unseen: RULE_OF_THREE / runs as f64 };
        found.measures.extend(
            query.quantile_names().zip(query.levels.iter().map(|level| distribution.quantile(level.1.to_f64()))),
        );
        found.times = found.wanted_times(query, net);
        let mut ascending: Vec<&Rational> = found.times.iter().collect();
        ascending.sort_unstable();
        let values = distribution.at(ascending.iter().map(|time| time.to_f64()))?;
        found.cdf =
            found.times.iter().map(|time| values[ascending.partition_point(|other| *other < time)].clone()).collect();
    }
    Ok(found)
}
