//! Spreading runs over threads, in groups whose sums do not depend on the threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rand::SeedableRng;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Random;
use super::chart::Tracked;
use super::estimate::Sample;
use super::machine::Machine;
use super::start::Start;
use crate::analysis::Arithmetic;
use crate::analysis::ranges::Range;
use crate::analysis::transient::Request;
use crate::markov::{closed_classes, components};
use crate::net::{Reachability, Tokens};
use crate::{Error, Result};

/// Intervals come from the spread among this many groups of runs.
const GROUPS: u64 = 64;
/// The untimed net is explored up to this size, to see whether it is reducible.
const MAX_OUTLINE: usize = 5_000;
/// A precision that needs more events than this is refused.
const MAX_EVENTS: f64 = 1e13;
/// A relative spread below this comes from rounding alone.
const ROUNDING: f64 = 1e-12;

/// The sums over some runs.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub(super) runs: u64,
    pub(super) events: u64,
    pub(super) sums: Vec<f64>,
}

/// What the untimed net shows.
pub(super) struct Outline {
    pub(super) markings: Vec<Tokens>,
    pub(super) closed_classes: usize,
    /// The markings that lie in none of them.
    pub(super) passing: FxHashSet<Tokens>,
    /// Whether those have a cycle in which time passes. Timing may rule out every way from it.
    pub(super) has_passing_cycle: bool,
    /// Of each reward, unless one is invalid in some marking.
    ranges: Vec<Range>,
}

pub(super) struct Simulator<'a> {
    pub(super) request: &'a Request<'a>,
    start: Start<'a>,
    pub(super) outline: Option<Outline>,
    /// The markings whose probabilities are estimated.
    pub(super) markings: Vec<Tokens>,
    tracked: Arc<Tracked>,
    idle: Mutex<Vec<Machine>>,
    /// How many runs have been given their random numbers.
    dealt: u64,
    events: AtomicU64,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Result<Self> {
        let Request { scenario, options, .. } = request;
        if options.arithmetic == Arithmetic::Exact {
            return Err(Error::not_applicable("a simulation gives no exact result"));
        }
        let is_asked = scenario.marking_limit == usize::MAX;
        let outline = outline(request, if is_asked { options.max_states } else { MAX_OUTLINE })?;
        if is_asked && outline.is_none() {
            return Err(Error::limit(format!("the net has more than {} markings to list", options.max_states))
                .with_help("leave out --markings"));
        }
        let markings = outline
            .as_ref()
            .map(|outline| outline.markings.clone())
            .filter(|markings| markings.len() <= scenario.marking_limit)
            .unwrap_or_default();
        let tracked = Arc::new(markings.iter().cloned().zip(0..).collect());
        Ok(Self {
            request,
            start: Start::new(request)?,
            outline,
            markings,
            tracked,
            idle: Mutex::default(),
            dealt: 0,
            events: AtomicU64::new(0),
        })
    }

    /// The rewards, and then the markings.
    pub(super) fn columns(&self) -> usize {
        self.request.net.rewards.len() + self.markings.len()
    }

    /// By how much an event that no run has shown may move a column. If it has never moved, only its range can tell.
    pub(super) fn unseen_step(&self, sample: &Sample, column: usize) -> f64 {
        let (mean, error) = sample.column(column);
        let range = self.outline.as_ref().and_then(|outline| outline.ranges.get(column));
        range.filter(|_| error <= ROUNDING * mean.abs()).map_or(1.0, |range| (range.high - range.low).max(1.0))
    }

    /// Adds fresh runs to the groups. `run` adds its `width` values to the sums and returns its number of events.
    pub(super) fn add(
        &mut self,
        groups: &mut Vec<Group>,
        runs: u64,
        width: usize,
        run: impl Fn(&mut Machine, &mut [f64]) -> Result<u64> + Sync,
    ) -> Result<()> {
        let count = runs.min(GROUPS);
        groups.resize(groups.len().max(count as usize), Group { sums: vec![0.0; width], ..Group::default() });
        let (first, options) = (self.dealt, self.request.options);
        self.dealt += runs;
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
            let mut machine =
                waiting.unwrap_or_else(|| Machine::new(&self.request.net, Arc::clone(&self.tracked), stream(0)));
            let before = group.events;
            for number in (index as u64..runs).step_by(count as usize) {
                machine.reset(stream(first + number));
                self.start.begin(&mut machine)?;
                group.events += run(&mut machine, &mut group.sums)?;
                group.runs += 1;
            }
            idle().push(machine);
            let done = group.events - before;
            options.report("events", (self.events.fetch_add(done, Ordering::Relaxed) + done) as usize);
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

    /// How many more runs `--precision` asks for, if the widest interval has this half-width.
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
            .with_help("raise --precision"));
        }
        Ok(Some((runs * (factor.min(64.0) - 1.0)).ceil() as u64))
    }
}

/// The runs and the events.
pub(super) fn totals(groups: &[Group]) -> [u64; 2] {
    [groups.iter().map(|group| group.runs).sum(), groups.iter().map(|group| group.events).sum()]
}

fn outline(request: &Request<'_>, limit: usize) -> Result<Option<Outline>> {
    let mut graph = Reachability::new(&request.net, usize::MAX);
    match &request.shock {
        None => drop(graph.initial()?),
        Some(shock) => {
            let mut before = Reachability::new(request.unstopped, usize::MAX);
            before.initial()?;
            if before.close_ignoring_time(limit).is_none() {
                return Ok(None);
            }
            // A shock that is invalid in a marking that the net never has does no harm.
            (0..before.len()).for_each(|marking| {
                _ = request.net.shock(shock, before.tokens(marking)).and_then(|effect| graph.apply(effect))
            });
        }
    }
    Ok(graph.close_ignoring_time(limit).map(|rows| {
        let classes = closed_classes(&rows);
        let mut passing: FxHashSet<Tokens> = (0..graph.len()).map(|marking| graph.tokens(marking).clone()).collect();
        classes.iter().flatten().for_each(|marking| _ = passing.remove(graph.tokens(*marking)));
        let lasting: Vec<_> = (0..graph.len()).filter(|marking| graph.may_last(*marking)).collect();
        let is_passing_cycle = |members: &Vec<usize>| {
            let first = members[0];
            (members.len() > 1 || rows[first].iter().any(|edge| edge.0 == first))
                && passing.contains(graph.tokens(first))
                && members.iter().any(|marking| graph.may_last(*marking))
        };
        Outline {
            has_passing_cycle: components(&rows).iter().any(is_passing_cycle),
            ranges: Range::of_rewards(&graph, 0..graph.len(), &lasting).unwrap_or_default(),
            markings: lasting.iter().map(|marking| graph.tokens(*marking).clone()).collect(),
            closed_classes: classes.len(),
            passing,
        }
    }))
}
