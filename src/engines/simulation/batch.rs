//! Spreading runs over threads, in groups whose sums do not depend on the threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rand::SeedableRng;
use rayon::prelude::*;

use super::estimate::{Group, Sample};
use super::firing_counts::FiringCounts;
use super::marking_cache::MarkingColumns;
use super::random::Random;
use super::start::Start;
use super::trajectory::{Origin, Trajectory};
use super::untimed::{UntimedGraph, explore_untimed};
use super::warm_start::{WarmStart, WarmUp};
use crate::engines::request::Request;
use crate::net::Tokens;
use crate::{Error, Result};

/// Intervals come from the spread among this many groups of runs.
const GROUPS: u64 = 64;
/// The untimed net is explored up to this size, to see whether it is reducible.
const MAX_UNTIMED_MARKINGS: usize = 5_000;
/// A precision that needs more events than this is refused.
const MAX_EVENTS: f64 = 1e13;
/// A relative spread below this comes from rounding alone.
const ROUNDING: f64 = 1e-12;

/// Makes the runs of one request. A column is a reward or a marking whose mean is estimated.
pub(super) struct Simulator<'a> {
    pub(super) request: &'a Request<'a>,
    start: Start<'a>,
    /// That of each group, which has no firings if the starts need none.
    pub(super) warm_up: WarmUp,
    pub(super) untimed: Option<UntimedGraph>,
    /// The markings whose probabilities are estimated.
    pub(super) markings: Vec<Tokens>,
    marking_columns: Arc<MarkingColumns>,
    /// The trajectories that no thread is using.
    idle: Mutex<Vec<Trajectory>>,
    /// How many runs have been given their random numbers.
    seeded_runs: u64,
    events: AtomicU64,
}

impl<'a> Simulator<'a> {
    /// `find_warm_up` is asked if the starts come from long runs.
    pub(super) fn new(request: &'a Request<'a>, find_warm_up: fn(&Request<'_>) -> Result<WarmUp>) -> Result<Self> {
        let Request { scenario, options, .. } = request;
        let is_asked = scenario.marking_limit == usize::MAX;
        let untimed = explore_untimed(request, if is_asked { options.max_states } else { MAX_UNTIMED_MARKINGS })?;
        if is_asked && untimed.is_none() {
            return Err(Error::limit(format!("the net has more than {} markings to list", options.max_states))
                .with_help("leave out `Scenario::with_markings`"));
        }
        let markings = untimed
            .as_ref()
            .map(|untimed| untimed.markings.clone())
            .filter(|markings| markings.len() <= scenario.marking_limit)
            .unwrap_or_default();
        let marking_columns = Arc::new(markings.iter().cloned().zip(0..).collect());
        let start = Start::new(request)?;
        Ok(Self {
            request,
            warm_up: if matches!(start, Start::Warm(_)) { find_warm_up(request)? } else { WarmUp::default() },
            start,
            untimed,
            markings,
            marking_columns,
            idle: Mutex::default(),
            seeded_runs: 0,
            events: AtomicU64::new(0),
        })
    }

    /// What a reader should know about the starts.
    pub(super) fn notes(&self) -> Vec<String> {
        let note =
            format!("the starts were drawn from long runs, each after a warm-up of {} firings", self.warm_up.firings);
        Vec::from_iter((self.warm_up.firings > 0).then_some(note))
    }

    /// The number of columns: the rewards, and then the markings.
    pub(super) fn columns(&self) -> usize {
        self.request.net.rewards.len() + self.markings.len()
    }

    /// By how much an event that no run has shown may move a column. If it has never moved, only its range can tell.
    pub(super) fn unseen_step(&self, sample: &Sample, column: usize) -> f64 {
        let (mean, error) = sample.column(column);
        let range = self.untimed.as_ref().and_then(|untimed| untimed.ranges.get(column));
        range.filter(|_| error <= ROUNDING * mean.abs()).map_or(1.0, |range| (range.high - range.low).max(1.0))
    }

    /// How far apart the values of a reward per unit of time can be, if that is known.
    pub(super) fn range(&self, reward: usize) -> Option<f64> {
        let known = self.untimed.as_ref().and_then(|untimed| untimed.ranges.get(reward)?.per_time());
        let reward = &self.request.net.rewards[reward];
        known.map(|(low, high)| high - low).or((reward.transition.is_none() && reward.is_indicator()).then_some(1.0))
    }

    /// What the runs have done while they were observed.
    pub(super) fn counts(&mut self) -> FiringCounts {
        let trajectories = self.idle.get_mut().unwrap_or_else(PoisonError::into_inner);
        FiringCounts::new(
            self.request.net.rules.len(),
            trajectories.iter().map(|trajectory| (&trajectory.log, &trajectory.cache)),
        )
    }

    /// Leaves the runs so far out of the firing counts.
    pub(super) fn restart_counts(&mut self) {
        self.idle.get_mut().unwrap_or_else(PoisonError::into_inner).iter_mut().for_each(Trajectory::clear_log);
    }

    /// Adds fresh runs to the groups. `run` adds its `width` values to the sums and returns its number of events.
    pub(super) fn add(
        &mut self,
        groups: &mut Vec<Group>,
        runs: u64,
        width: usize,
        run: impl Fn(&mut Trajectory, &mut [f64]) -> Result<u64> + Sync,
    ) -> Result<()> {
        let count = runs.min(GROUPS);
        groups.resize(groups.len().max(count as usize), Group { sums: vec![0.0; width], ..Group::default() });
        let (first, options) = (self.seeded_runs, self.request.options);
        self.seeded_runs += runs;
        let stream = |run: u64| {
            Random::seed_from_u64(
                options.seed.wrapping_mul(0xD134_2543_DE82_EF95) ^ run.wrapping_mul(0x2545_F491_4F6C_DD1D),
            )
        };
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let failed = AtomicU64::new(u64::MAX);
        let work = |(index, group): (usize, &mut Group)| {
            if failed.load(Ordering::Relaxed) < index as u64 {
                return Ok(());
            }
            let waiting = idle().pop();
            let mut trajectory = waiting.unwrap_or_else(|| {
                Trajectory::new(&self.request.net, Arc::clone(&self.marking_columns), stream(0), &options.budget)
            });
            let before = group.events;
            let mut warm = match self.start {
                Start::Warm(shock) => {
                    Some((WarmStart::new(self.request, &self.warm_up, stream(!(first + index as u64)))?, shock))
                }
                _ => None,
            };
            for number in (index as u64..runs).step_by(count as usize) {
                trajectory.reset(stream(first + number));
                trajectory.origin = Origin { group: index, weight: 1.0, jobs: 0 };
                match &mut warm {
                    Some((warm, shock)) => group.events += warm.begin(&mut trajectory, shock)?,
                    None => self.start.begin(&mut trajectory)?,
                }
                group.events += run(&mut trajectory, &mut group.sums)?;
                group.runs += 1;
            }
            idle().push(trajectory);
            let done = group.events - before;
            options.report("events", (self.events.fetch_add(done, Ordering::Relaxed) + done) as usize)?;
            Ok(())
        };
        // The error of the first group, whichever fails first.
        groups[..count as usize]
            .par_iter_mut()
            .with_max_len(1)
            .enumerate()
            .map(|(index, group)| {
                work((index, group)).inspect_err(|_| _ = failed.fetch_min(index as u64, Ordering::Relaxed))
            })
            .collect::<Vec<_>>()
            .into_iter()
            .collect()
    }

    /// How many more runs `Options::precision` asks for, if the widest interval has this half-width.
    pub(super) fn runs_for_precision(&self, groups: &[Group], widest: f64) -> Result<Option<u64>> {
        let Some(precision) = self.request.options.precision.filter(|precision| widest > *precision) else {
            return Ok(None);
        };
        let [runs, events] = totals(groups).map(|total| total as f64);
        let factor = (1.1 * (widest / precision).powi(2)).max(1.25);
        if factor * (events + runs) > MAX_EVENTS && events + runs > 1e7 {
            return Err(Error::limit(format!(
                "this precision would take about {:.0e} events",
                factor * (events + runs)
            ))
            .with_help("raise `Options::precision`"));
        }
        Ok(Some((runs * (factor.min(64.0) - 1.0)).ceil() as u64))
    }
}

/// The runs and the events.
pub(super) fn totals(groups: &[Group]) -> [u64; 2] {
    [groups.iter().map(|group| group.runs).sum(), groups.iter().map(|group| group.events).sum()]
}
