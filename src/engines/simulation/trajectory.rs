//! One run of a net, event by event.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::Exp1;
use rustc_hash::FxHashMap;

use super::firing_counts::FiringLog;
use super::marking_cache::{CachedStep, Examined, MarkingCache, MarkingColumns, TimerAction, needs_servers};
use super::random::Random;
use super::servers::Servers;
use super::timer::{ExactInstant, SampledTimer};
use crate::Result;
use crate::budget::Budget;
use crate::markov::Row;
use crate::net::{self, InstantState, MarkingId, Net, TimerStatus};
use crate::number::Rational;

/// The cache is emptied when it has this many markings.
const MAX_CACHED_MARKINGS: usize = 300_000;
/// After this many events in no time, the exact rule is asked whether time can pass at all.
const MANY_INSTANT_EVENTS: u64 = 1 << 14;
/// The events between two polls of the budget, which take about a millisecond.
const POLL_INTERVAL: u32 = 1 << 14;

#[derive(Clone, Copy)]
enum Cause {
    Exponential,
    /// The timer in this slot of the node, and those that tie with it.
    SampledTimer(usize),
    /// Nothing can ever happen.
    None,
}

#[derive(Clone, Copy)]
pub(super) struct Event {
    /// Infinite if there is no event.
    pub(super) delay: f64,
    cause: Cause,
}

/// The slots that tie, and the cumulative chances of those that can win.
type Tie = (Vec<usize>, Row<f64>);

/// Where a run comes from.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    /// The number of its group.
    pub(super) group: usize,
    /// What it counts for beside the runs of other groups.
    pub(super) weight: f64,
    /// How many jobs must leave for the one that has just entered to be among them.
    pub(super) jobs: u32,
}

/// The present state of a run. It is reset and used again for further runs, which keeps its cache.
pub(super) struct Trajectory {
    pub(super) cache: MarkingCache,
    pub(super) marking: MarkingId,
    /// By transition.
    pub(super) timers: Vec<SampledTimer>,
    /// By transition, or empty if no transition needs them.
    pub(super) servers: Vec<Servers>,
    pub(super) now: ExactInstant,
    pub(super) random: Random,
    pub(super) log: FiringLog,
    /// What is known of the start of the present run.
    pub(super) origin: Origin,
    /// Whether the coming event goes into the log.
    is_observed: bool,
    /// The steps by which runs begin, by the number of the state that they start from.
    pub(super) first_steps: FxHashMap<usize, Arc<CachedStep>>,
    /// The slots of the timers that run out with the coming event.
    tied: Vec<usize>,
    /// The ties that have occurred.
    ties: FxHashMap<MarkingId, Vec<Tie>>,
    /// How many events in a row have taken no time.
    instant_events: u64,
    budget: Budget,
    /// The events that have been drawn, over all runs, to time the polls of the budget.
    drawn: u32,
}

impl Trajectory {
    pub(super) fn new(net: &Net, marking_columns: Arc<MarkingColumns>, random: Random, budget: &Budget) -> Self {
        let (now, first_steps, tied, ties) = Default::default();
        Self {
            cache: MarkingCache::new(net, marking_columns),
            marking: 0,
            timers: vec![SampledTimer::default(); net.rules.len()],
            servers: vec![Servers::default(); if net.rules.iter().any(needs_servers) { net.rules.len() } else { 0 }],
            now,
            random,
            log: FiringLog::new(net.rules.len()),
            origin: Origin::default(),
            is_observed: false,
            first_steps,
            tied,
            ties,
            instant_events: 0,
            budget: budget.clone(),
            drawn: 0,
        }
    }

    pub(super) fn reset(&mut self, random: Random) {
        self.timers.iter_mut().for_each(|timer| timer.is_paused = false);
        self.servers.fill(Servers::default());
        (self.now, self.random, self.instant_events) = (ExactInstant::default(), random, 0);
        self.is_observed = false;
    }

    pub(super) fn clear_log(&mut self) {
        self.log = FiringLog::new(self.timers.len());
        self.cache.nodes.iter_mut().for_each(|node| node.examined = Examined::Never);
    }

    /// Logs what could happen within `time_left` in place of the coming event, and the event if it falls within that time.
    #[inline]
    pub(super) fn observe(&mut self, event: Event, time_left: f64) {
        self.is_observed = event.delay <= time_left;
        if self.cache.nodes[self.marking].examined != Examined::Fully && event.delay > 0.0 && time_left > 0.0 {
            self.log.examine(&mut self.cache, self.marking, &self.timers, time_left);
        }
    }

    /// The next event. If it takes time, the reward rates of the present marking are known afterwards.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Event> {
        self.drawn = self.drawn.wrapping_add(1);
        if self.drawn.is_multiple_of(POLL_INTERVAL) {
            self.budget.poll()?;
        }
        let node = &self.cache.nodes[self.marking];
        let mut event = Event { delay: f64::INFINITY, cause: Cause::None };
        for (slot, (transition, _)) in node.timed.iter().enumerate() {
            let remaining = self.timers[*transition].remaining;
            if remaining < event.delay {
                event = Event { delay: remaining, cause: Cause::SampledTimer(slot) };
            }
        }
        if let Cause::SampledTimer(slot) = event.cause {
            self.tied.clear();
            self.tied.push(slot);
            let due = |slot: usize| &self.timers[node.timed[slot].0].due;
            for other in (0..node.timed.len()).filter(|other| *other != slot && due(*other).tag == due(slot).tag) {
                let order = due(other).offset.cmp(&due(self.tied[0]).offset);
                self.tied.retain(|_| order.is_ge());
                self.tied.extend(order.is_le().then_some(other));
            }
            let timer = &self.timers[node.timed[self.tied[0]].0];
            let is_now = timer.due.tag == self.now.tag && timer.due.offset == self.now.offset;
            event = Event {
                delay: if is_now { 0.0 } else { timer.remaining.max(f64::MIN_POSITIVE) },
                cause: Cause::SampledTimer(self.tied[0]),
            };
        }
        if event.delay > 0.0 {
            if node.rate > 0.0 {
                let delay = self.random.sample::<f64, _>(Exp1) / node.rate;
                event = if delay < event.delay { Event { delay, cause: Cause::Exponential } } else { event };
            }
            if node.reward_rates.is_none() {
                self.cache.find_reward_rates(self.marking)?;
            }
        }
        Ok(event)
    }

    /// The time from an instant to an event, if no random delay has a part in it.
    #[inline]
    pub(super) fn time_since(&self, event: Event, start: &ExactInstant) -> Option<Rational> {
        let Cause::SampledTimer(slot) = event.cause else { return None };
        self.timers[self.cache.nodes[self.marking].timed[slot].0].due.since(start)
    }

    /// Adds the reward of the present marking over a duration.
    #[inline]
    pub(super) fn accumulate(&self, duration: f64, sums: &mut [f64]) {
        self.cache.nodes[self.marking]
            .reward_rates
            .iter()
            .flatten()
            .for_each(|(column, value)| sums[*column] += duration * value);
    }

    /// Lets the event happen. `count` is given the edge if a transition fires.
    #[inline]
    pub(super) fn commit(&mut self, event: Event, count: impl FnOnce(&CachedStep)) -> Result<()> {
        debug_assert!(event.delay >= 0.0, "time must not run backwards");
        let node = &self.cache.nodes[self.marking];
        node.timed.iter().for_each(|(transition, _)| self.timers[*transition].remaining -= event.delay);
        self.servers.iter_mut().for_each(|servers| servers.let_pass(event.delay));
        self.instant_events = if event.delay > 0.0 { 0 } else { self.instant_events + 1 };
        let slot = match event.cause {
            Cause::None => return Ok(()),
            Cause::Exponential => {
                self.now = ExactInstant::random(&mut self.random);
                let chance = if node.exponentials.len() > 1 { self.random.random::<f64>() * node.rate } else { 0.0 };
                node.timed.len()
                    + node
                        .exponentials
                        .iter()
                        .take_while(|entry| entry.1 <= chance)
                        .count()
                        .min(node.exponentials.len() - 1)
            }
            Cause::SampledTimer(slot) => match self.run_out(slot)? {
                Some(winner) => winner,
                None => return Ok(()),
            },
        };
        if self.is_observed {
            self.log_firing(slot);
        }
        if self.cache.known_edge(self.marking, slot).is_none() {
            if self.cache.nodes.len() > MAX_CACHED_MARKINGS {
                self.marking = self.cache.forget_all_but(self.marking)?;
                self.first_steps.clear();
                self.ties.clear();
            }
            self.cache.find_edge(self.marking, slot)?;
        }
        if let Some(edge) = self.cache.known_edge(self.marking, slot) {
            count(edge);
            apply_to_timers(edge, &self.cache, &mut self.timers, &mut self.servers, &self.now, &mut self.random);
            self.marking = edge.target;
        }
        Ok(())
    }

    #[inline]
    fn log_firing(&mut self, slot: usize) {
        let node = &self.cache.nodes[self.marking];
        let transition = match node.timed.get(slot) {
            Some(&(transition, _)) => {
                self.log.add_expiry(transition, &self.timers[transition]);
                transition
            }
            None => node.exponentials[slot - node.timed.len()].0,
        };
        self.log.activities[transition].firings += 1;
    }

    /// Lets less time pass than the next event would take.
    pub(super) fn let_pass(&mut self, time: f64) {
        self.cache.nodes[self.marking]
            .timed
            .iter()
            .for_each(|(transition, _)| self.timers[*transition].remaining -= time);
        self.servers.iter_mut().for_each(|servers| servers.let_pass(time));
        self.now = ExactInstant::random(&mut self.random);
    }

    /// Takes the step by which a run begins.
    pub(super) fn enter(&mut self, edge: &CachedStep) {
        apply_to_timers(edge, &self.cache, &mut self.timers, &mut self.servers, &self.now, &mut self.random);
        self.marking = edge.target;
    }

    /// Moves to the instant at which the tied timers run out. Returns the slot that fires, unless only phases end.
    #[inline]
    fn run_out(&mut self, slot: usize) -> Result<Option<usize>> {
        let timed = &self.cache.nodes[self.marking].timed;
        self.now.clone_from(&self.timers[timed[slot].0].due);
        // Timers at a fixed distance from now shed the rounding that they have gathered.
        for (transition, _) in timed.iter().filter(|timer| timer.0 != timed[slot].0) {
            let timer = &mut self.timers[*transition];
            if timer.due.tag == self.now.tag {
                timer.remaining = (&timer.due.offset - &self.now.offset).to_f64();
            }
        }
        let mut fires = true;
        self.tied.sort_unstable();
        for slot in &self.tied {
            let timer = &mut self.timers[timed[*slot].0];
            if let (true, Some(sampler)) = (timer.is_in_phases, &self.cache.samplers[timer.law]) {
                timer.end_phase(sampler, &self.now, &mut self.random);
                if needs_servers(&self.cache.graph.net().rules[timed[*slot].0]) {
                    self.servers[timed[*slot].0].after_phase(timer, &self.now);
                }
                fires = false;
            }
        }
        if self.instant_events >= MANY_INSTANT_EVENTS && self.instant_events.is_power_of_two() {
            self.require_time_to_pass()?;
        }
        if fires && self.tied.len() > 1 { self.break_tie().map(Some) } else { Ok(fires.then_some(slot)) }
    }

    fn break_tie(&mut self) -> Result<usize> {
        let known = self.ties.entry(self.marking).or_default();
        let index = known.iter().position(|tie| tie.0 == self.tied).unwrap_or(known.len());
        if index == known.len() {
            let (graph, timed) = (&self.cache.graph, &self.cache.nodes[self.marking].timed);
            let transitions: Vec<_> = self.tied.iter().map(|slot| timed[*slot].0).collect();
            let mut sum = 0.0;
            let entry = |(transition, chance): (usize, Rational)| {
                sum += chance.to_f64();
                (timed.partition_point(|timer| timer.0 < transition), sum)
            };
            known.push((
                self.tied.clone(),
                graph.net().break_tie(&transitions, graph.tokens(self.marking))?.into_iter().map(entry).collect(),
            ));
        }
        let chances = &known[index].1;
        if self.is_observed {
            let timed = &self.cache.nodes[self.marking].timed;
            chances.iter().for_each(|(slot, _)| self.log.activities[timed[*slot].0].could_win = true);
        }
        let chance = if chances.len() > 1 { self.random.random::<f64>() } else { 0.0 };
        Ok(chances[chances.partition_point(|entry| entry.1 <= chance).min(chances.len() - 1)].0)
    }

    #[cold]
    fn require_time_to_pass(&self) -> Result<()> {
        let timer = |(slot, (transition, _)): (usize, &(usize, _))| {
            let stage = if self.tied.contains(&slot) { TimerStatus::Due } else { TimerStatus::Running };
            net::Timer { transition: *transition, law: self.timers[*transition].law, stage, tag: 0 }
        };
        let timers = self.cache.nodes[self.marking].timed.iter().enumerate().map(timer).collect();
        let mut graph = self.cache.graph.restarted(self.cache.graph.net()).limited(MAX_CACHED_MARKINGS);
        let marking = graph.intern(self.cache.graph.tokens(self.marking))?;
        graph.settle(&InstantState { marking, timers }).map(drop)
    }
}

#[inline]
fn apply_to_timers(
    edge: &CachedStep,
    cache: &MarkingCache,
    timers: &mut [SampledTimer],
    servers: &mut [Servers],
    now: &ExactInstant,
    random: &mut Random,
) {
    for step in &edge.server_steps {
        servers[step.transition].take_step(step, &mut timers[step.transition], &cache.samplers, now, random);
    }
    for &(transition, action) in &edge.actions {
        let timer = &mut timers[transition];
        match action {
            TimerAction::Clear => timer.is_paused = false,
            TimerAction::Pause { is_discrete } => timer.pause(now, is_discrete.then(|| &cache.graph.net().step)),
            TimerAction::Rewind => timer.rewind(&cache.samplers),
            TimerAction::Start(law) => {
                cache.samplers[law].iter().for_each(|sampler| timer.start(law, sampler, now, random))
            }
            TimerAction::Follow(law) => {
                cache.samplers[law].iter().for_each(|sampler| timer.follow(law, sampler, now, random))
            }
        }
    }
}
