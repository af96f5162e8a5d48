//! One run of a net, event by event.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::Exp1;
use rustc_hash::FxHashMap;

use super::census::Log;
use super::chart::{Action, Chart, Edge, Examined, Tracked};
use super::random::Random;
use super::timer::{Stamp, Timer};
use crate::Result;
use crate::markov::Row;
use crate::net::{self, MarkingId, Net, Situation, Stage};
use crate::number::Rational;

/// The chart is emptied when it has this many markings.
const MAX_NODES: usize = 300_000;
/// After this many events in no time, the exact rule is asked whether time can pass at all.
const SUSPECT_STREAK: u64 = 1 << 14;

#[derive(Clone, Copy)]
enum Cause {
    Exponential,
    /// The timer in this slot of the node, and those that tie with it.
    Timer(usize),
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

pub(super) struct Machine {
    pub(super) chart: Chart,
    pub(super) marking: MarkingId,
    /// By transition.
    pub(super) timers: Vec<Timer>,
    pub(super) now: Stamp,
    pub(super) random: Random,
    pub(super) log: Log,
    /// Whether the coming event goes into the log.
    is_observed: bool,
    /// The edges by which runs begin.
    pub(super) entrances: FxHashMap<usize, Arc<Edge>>,
    /// The slots of the timers that run out with the coming event.
    tied: Vec<usize>,
    /// The ties that have occurred.
    ties: FxHashMap<MarkingId, Vec<Tie>>,
    streak: u64,
}

impl Machine {
    pub(super) fn new(net: &Net, tracked: Arc<Tracked>, random: Random) -> Self {
        let (now, entrances, tied, ties) = Default::default();
        Self {
            chart: Chart::new(net, tracked),
            marking: 0,
            timers: vec![Timer::default(); net.rules.len()],
            now,
            random,
            log: Log::new(net.rules.len()),
            is_observed: false,
            entrances,
            tied,
            ties,
            streak: 0,
        }
    }

    pub(super) fn reset(&mut self, random: Random) {
        self.timers.iter_mut().for_each(|timer| timer.is_paused = false);
        (self.now, self.random, self.streak) = (Stamp::default(), random, 0);
        self.is_observed = false;
    }

    pub(super) fn clear_log(&mut self) {
        self.log = Log::new(self.timers.len());
        self.chart.nodes.iter_mut().for_each(|node| node.examined = Examined::Never);
    }

    /// Logs what could happen within `time_left` in place of the coming event, and the event if it falls within that time.
    #[inline]
    pub(super) fn observe(&mut self, event: Event, time_left: f64) {
        self.is_observed = event.delay <= time_left;
        if self.chart.nodes[self.marking].examined != Examined::Fully && event.delay > 0.0 && time_left > 0.0 {
            self.log.examine(&mut self.chart, self.marking, &self.timers, time_left);
        }
    }

    /// The next event. If it takes time, the earnings of the present marking are known afterwards.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Event> {
        let node = &self.chart.nodes[self.marking];
        let mut event = Event { delay: f64::INFINITY, cause: Cause::None };
        for (slot, (transition, _)) in node.timed.iter().enumerate() {
            let remaining = self.timers[*transition].remaining;
            if remaining < event.delay {
                event = Event { delay: remaining, cause: Cause::Timer(slot) };
            }
        }
        if let Cause::Timer(slot) = event.cause {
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
                cause: Cause::Timer(self.tied[0]),
            };
        }
        if event.delay > 0.0 {
            if node.rate > 0.0 {
                let delay = self.random.sample::<f64, _>(Exp1) / node.rate;
                event = if delay < event.delay { Event { delay, cause: Cause::Exponential } } else { event };
            }
            if node.earnings.is_none() {
                self.chart.find_earnings(self.marking)?;
            }
        }
        Ok(event)
    }

    /// The time of an event, if no random delay has a part in it.
    #[inline]
    pub(super) fn fixed_time(&self, event: Event) -> Option<&Rational> {
        let Cause::Timer(slot) = event.cause else { return None };
        Some(&self.timers[self.chart.nodes[self.marking].timed[slot].0].due)
            .filter(|due| due.tag == 0)
            .map(|due| &due.offset)
    }

    /// Adds what the present marking earns in a time.
    #[inline]
    pub(super) fn earn(&self, duration: f64, sums: &mut [f64]) {
        self.chart.nodes[self.marking]
            .earnings
            .iter()
            .flatten()
            .for_each(|(column, value)| sums[*column] += duration * value);
    }

    /// Lets the event happen. `count` is given the edge if a transition fires.
    #[inline]
    pub(super) fn commit(&mut self, event: Event, count: impl FnOnce(&Edge)) -> Result<()> {
        let node = &self.chart.nodes[self.marking];
        node.timed.iter().for_each(|(transition, _)| self.timers[*transition].remaining -= event.delay);
        self.streak = if event.delay > 0.0 { 0 } else { self.streak + 1 };
        let slot = match event.cause {
            Cause::None => return Ok(()),
            Cause::Exponential => {
                self.now = Stamp::random(&mut self.random);
                let chance = if node.exponentials.len() > 1 { self.random.random::<f64>() * node.rate } else { 0.0 };
                node.timed.len()
                    + node
                        .exponentials
                        .iter()
                        .take_while(|entry| entry.1 <= chance)
                        .count()
                        .min(node.exponentials.len() - 1)
            }
            Cause::Timer(slot) => match self.run_out(slot)? {
                Some(winner) => winner,
                None => return Ok(()),
            },
        };
        if self.is_observed {
            self.log_firing(slot);
        }
        if self.chart.known_edge(self.marking, slot).is_none() {
            if self.chart.nodes.len() > MAX_NODES {
                self.marking = self.chart.forget_all_but(self.marking)?;
                self.entrances.clear();
                self.ties.clear();
            }
            self.chart.find_edge(self.marking, slot)?;
        }
        if let Some(edge) = self.chart.known_edge(self.marking, slot) {
            count(edge);
            act(edge, &self.chart, &mut self.timers, &self.now, &mut self.random);
            self.marking = edge.target;
        }
        Ok(())
    }

    #[inline]
    fn log_firing(&mut self, slot: usize) {
        let node = &self.chart.nodes[self.marking];
        let transition = match node.timed.get(slot) {
            Some(&(transition, _)) => {
                self.log.add_expiry(transition, &self.timers[transition]);
                transition
            }
            None => node.exponentials[slot - node.timed.len()].0,
        };
        self.log.activities[transition].firings += 1;
    }

    pub(super) fn enter(&mut self, edge: &Edge) {
        act(edge, &self.chart, &mut self.timers, &self.now, &mut self.random);
        self.marking = edge.target;
    }

    /// Moves to the instant at which the tied timers run out. Returns the slot that fires, unless only phases end.
    #[inline]
    fn run_out(&mut self, slot: usize) -> Result<Option<usize>> {
        let timed = &self.chart.nodes[self.marking].timed;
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
            if let (true, Some(draw)) = (timer.is_walking, &self.chart.draws[timer.law]) {
                timer.end_phase(draw, &self.now, &mut self.random);
                fires = false;
            }
        }
        if self.streak >= SUSPECT_STREAK && self.streak.is_power_of_two() {
            self.require_time_to_pass()?;
        }
        if fires && self.tied.len() > 1 { self.break_tie().map(Some) } else { Ok(fires.then_some(slot)) }
    }

    fn break_tie(&mut self) -> Result<usize> {
        let known = self.ties.entry(self.marking).or_default();
        let index = known.iter().position(|tie| tie.0 == self.tied).unwrap_or(known.len());
        if index == known.len() {
            let (graph, timed) = (&self.chart.graph, &self.chart.nodes[self.marking].timed);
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
            let timed = &self.chart.nodes[self.marking].timed;
            chances.iter().for_each(|(slot, _)| self.log.activities[timed[*slot].0].could_win = true);
        }
        let chance = if chances.len() > 1 { self.random.random::<f64>() } else { 0.0 };
        Ok(chances[chances.partition_point(|entry| entry.1 <= chance).min(chances.len() - 1)].0)
    }

    #[cold]
    fn require_time_to_pass(&self) -> Result<()> {
        let timer = |(slot, (transition, _)): (usize, &(usize, _))| {
            let stage = if self.tied.contains(&slot) { Stage::Due } else { Stage::Running };
            net::Timer { transition: *transition, law: self.timers[*transition].law, stage }
        };
        let timers = self.chart.nodes[self.marking].timed.iter().enumerate().map(timer).collect();
        let mut graph = self.chart.graph.restarted(self.chart.graph.net()).limited(MAX_NODES);
        let marking = graph.intern(self.chart.graph.tokens(self.marking))?;
        graph.settle(&Situation { marking, timers }).map(drop)
    }
}

#[inline]
fn act(edge: &Edge, chart: &Chart, timers: &mut [Timer], now: &Stamp, random: &mut Random) {
    for &(transition, action) in &edge.actions {
        let timer = &mut timers[transition];
        match action {
            Action::Clear => timer.is_paused = false,
            Action::Pause { is_discrete } => timer.pause(now, is_discrete.then(|| &chart.graph.net().step)),
            Action::Start(law) => chart.draws[law].iter().for_each(|draw| timer.start(law, draw, now, random)),
            Action::Follow(law) => chart.draws[law].iter().for_each(|draw| timer.follow(law, draw, now, random)),
        }
    }
}
