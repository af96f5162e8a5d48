//! The discrete side of the classes: which states there are, and which moves lead from one to the next.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::profile::Profiles;
use super::timing::{Clock, Layout, Move, Pattern, Winner};
use crate::Result;
use crate::net::advance::{Advance, Outcome, Stride, advance, exponentials, start, start_from};
use crate::net::{MarkingId, Reachability, Shock, Situation, Stage, Timer, TransitionId};
use crate::number::Rational;
use crate::symbolic::{Point, Variable};

pub(super) type StateId = usize;
pub(super) type PatternId = usize;
pub(super) type MoveId = usize;

/// A class without its density.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) marking: MarkingId,
    /// The transition of each clock of the pattern.
    pub(super) transitions: Vec<TransitionId>,
    pub(super) pattern: PatternId,
}

/// One way in which a stay can end, whether or not the density allows it.
pub(super) struct Race {
    pub(super) winner: Winner,
    /// What the winner's intensity is multiplied by: the rate of an exponential transition, and else 1.
    pub(super) rate: Rational,
    trigger: Trigger,
}

enum Trigger {
    Exponential(TransitionId),
    /// The clocks at these indices run out.
    Due(SmallVec<[usize; 4]>),
}

/// What follows when a race is won.
pub(super) struct Sequel {
    pub(super) branches: Vec<Branch>,
    /// As in [`Advance`].
    pub(super) firings: Vec<(MarkingId, TransitionId, Rational)>,
}

pub(super) struct Branch {
    pub(super) fired: Option<TransitionId>,
    pub(super) chance: Rational,
    pub(super) step: MoveId,
    pub(super) target: StateId,
    /// If the target is a regeneration, the same state with its entry as the origin.
    pub(super) regeneration: Option<StateId>,
}

pub(super) struct Space {
    pub(super) graph: Reachability,
    profiles: Profiles,
    stride: Stride,
    /// Whether the instant of the last regeneration stays the origin, so that the time since then is known.
    keeps_origin: bool,
    states: IndexSet<State, FxBuildHasher>,
    patterns: IndexSet<Arc<Pattern>, FxBuildHasher>,
    moves: IndexSet<Move, FxBuildHasher>,
    races: FxHashMap<StateId, Arc<[Race]>>,
    sequels: FxHashMap<(StateId, usize), Arc<Sequel>>,
}

impl Space {
    pub(super) fn new(graph: Reachability, stride: Stride, keeps_origin: bool) -> Self {
        Self {
            graph,
            profiles: Profiles::default(),
            stride,
            keeps_origin,
            states: IndexSet::default(),
            patterns: IndexSet::default(),
            moves: IndexSet::default(),
            races: FxHashMap::default(),
            sequels: FxHashMap::default(),
        }
    }

    pub(super) fn state(&self, state: StateId) -> &State {
        &self.states[state]
    }

    pub(super) fn pattern(&self, pattern: PatternId) -> &Arc<Pattern> {
        &self.patterns[pattern]
    }

    pub(super) fn pattern_of(&self, state: StateId) -> &Arc<Pattern> {
        self.pattern(self.states[state].pattern)
    }

    pub(super) fn step(&self, step: MoveId) -> &Move {
        &self.moves[step]
    }

    /// How the net begins. Every target is a regeneration.
    pub(super) fn start(&mut self) -> Result<Sequel> {
        let beginning = start(&mut self.graph, self.stride)?;
        self.sequel_of(beginning, &[], &Layout { clocks: Vec::new(), now: Point::ORIGIN }, &Winner::Now)
    }

    /// How the net goes on if it is found with these running timers, and suffers a shock.
    pub(super) fn resume(
        &mut self,
        tokens: &[u32],
        transitions: &[TransitionId],
        layout: &Layout,
        shock: &Shock,
    ) -> Result<Sequel> {
        let running = |(clock, &transition): (&Clock, &TransitionId)| Timer {
            transition,
            law: clock.profile.law,
            stage: Stage::Running,
        };
        let timers: Vec<Timer> = layout.clocks.iter().zip(transitions).map(running).collect();
        let firing = self.graph.apply(self.graph.net().shock(shock, tokens)?)?;
        let situation = self.graph.after(&timers, &firing);
        let beginning = start_from(&mut self.graph, situation, self.stride)?;
        self.sequel_of(beginning, transitions, layout, &Winner::Now)
    }

    pub(super) fn races(&mut self, state: StateId) -> Arc<[Race]> {
        let (pattern, marking) = (&self.patterns[self.states[state].pattern], self.states[state].marking);
        Arc::clone(self.races.entry(state).or_insert_with(|| races(pattern, exponentials(&self.graph, marking)).into()))
    }

    /// What follows the race at this index. Ask only if it can be won: a firing that never happens may be invalid.
    pub(super) fn sequel(&mut self, state: StateId, race: usize) -> Result<Arc<Sequel>> {
        if let Some(known) = self.sequels.get(&(state, race)) {
            return Ok(Arc::clone(known));
        }
        let Race { winner, trigger, .. } = &self.races(state)[race];
        let State { marking, transitions, pattern } = self.states[state].clone();
        let layout = self.patterns[pattern].layout();
        let timer = |(index, (clock, &transition)): (usize, (&Clock, &TransitionId))| {
            let stage = match trigger {
                Trigger::Due(due) if due.contains(&index) => Stage::Due,
                _ if clock.start == layout.now => Stage::Fresh,
                _ => Stage::Running,
            };
            Timer { transition, law: clock.profile.law, stage }
        };
        let mut timers: Vec<Timer> = layout.clocks.iter().zip(&transitions).enumerate().map(timer).collect();
        timers.sort_by_key(|timer| timer.transition);
        let exponential = if let Trigger::Exponential(transition) = trigger { Some(*transition) } else { None };
        let advanced = advance(&mut self.graph, &Situation { marking, timers }, exponential, self.stride)?;
        let sequel = Arc::new(self.sequel_of(advanced, &transitions, &layout, winner)?);
        self.sequels.insert((state, race), Arc::clone(&sequel));
        Ok(sequel)
    }

    fn sequel_of(
        &mut self,
        advanced: Advance,
        transitions: &[TransitionId],
        layout: &Layout,
        winner: &Winner,
    ) -> Result<Sequel> {
        let branches = advanced.outcomes.into_iter().map(|outcome| self.branch(outcome, transitions, layout, winner));
        Ok(Sequel { branches: branches.collect::<Result<_>>()?, firings: advanced.firings })
    }

    fn branch(
        &mut self,
        outcome: Outcome,
        transitions: &[TransitionId],
        layout: &Layout,
        winner: &Winner,
    ) -> Result<Branch> {
        let instant = layout.instant(winner);
        let mut cancelled: SmallVec<[usize; 4]> =
            (0..transitions.len()).map(|index| layout.first_like(index)).collect();
        let mut spare = |index: usize| {
            cancelled.iter().position(|other| *other == layout.first_like(index)).map(|found| cancelled.remove(found))
        };
        if let Winner::Spread(index) = winner {
            spare(*index);
        }
        let mut clocks = Vec::new();
        for (timer, profile) in self.profiles.of(&self.graph, &outcome.situation)? {
            let is_new = timer.stage == Stage::Fresh || self.graph.law(timer.law).is_immediate();
            let old = transitions.iter().position(|transition| *transition == timer.transition).filter(|_| !is_new);
            old.into_iter().for_each(|index| _ = spare(index));
            let start = old.map_or(instant, |index| &layout.clocks[index].start).clone();
            clocks.push((Clock { start, profile }, timer.transition));
        }
        cancelled.retain(|index| layout.clocks[*index].profile.spread.is_some());

        let needed = clocks.iter().map(|(clock, _)| clock.start.variable).chain([instant.variable]);
        let mut kept: SmallVec<[Variable; 4]> = needed.chain(self.keeps_origin.then_some(Variable::ORIGIN)).collect();
        kept.sort_unstable();
        kept.dedup();
        let rename = |variable: Variable| Variable::in_slot(kept.partition_point(|other| *other < variable));
        clocks.iter_mut().for_each(|(clock, _)| clock.start = clock.start.renamed(rename));
        clocks.sort();

        let (clocks, transitions): (Vec<Clock>, Vec<TransitionId>) = clocks.into_iter().unzip();
        let marking = outcome.situation.marking;
        let rate = exponentials(&self.graph, marking).into_iter().map(|(_, rate)| rate).sum();
        let takes_time = self.graph.choices(&outcome.situation)?.is_empty();
        let pattern = Pattern { clocks, entry: instant.renamed(rename), rate, takes_time };
        let regeneration =
            pattern.is_regeneration().then(|| self.intern(marking, transitions.clone(), from_entry(&pattern)));
        let step = self.moves.insert_full(Move { winner: winner.clone(), cancelled, kept }).0;
        Ok(Branch {
            fired: outcome.fired,
            chance: outcome.chance,
            step,
            target: self.intern(marking, transitions, pattern),
            regeneration,
        })
    }

    fn intern(&mut self, marking: MarkingId, transitions: Vec<TransitionId>, pattern: Pattern) -> StateId {
        let pattern = self.patterns.insert_full(Arc::new(pattern)).0;
        self.states.insert_full(State { marking, transitions, pattern }).0
    }
}

/// A regeneration, measured from its own entry.
fn from_entry(pattern: &Pattern) -> Pattern {
    let moved = |clock: &Clock| Clock {
        start: Point::ORIGIN.plus(&(&clock.start.offset - &pattern.entry.offset)),
        ..clock.clone()
    };
    Pattern { clocks: pattern.clocks.iter().map(moved).collect(), entry: Point::ORIGIN, ..pattern.clone() }
}

fn races(pattern: &Pattern, exponentials: Vec<(TransitionId, Rational)>) -> Vec<Race> {
    let layout = pattern.layout();
    let due_at = |instant: &Point| -> SmallVec<[usize; 4]> {
        (0..layout.clocks.len()).filter(|index| layout.clocks[*index].deadline().as_ref() == Some(instant)).collect()
    };
    let timed = |winner, due| Race { winner, rate: Rational::ONE, trigger: Trigger::Due(due) };
    if !pattern.takes_time {
        return vec![timed(Winner::Now, due_at(&layout.now))];
    }
    let mut races: Vec<Race> = Vec::new();
    for (index, clock) in layout.clocks.iter().enumerate() {
        match clock.deadline().map(|deadline| (due_at(&deadline), deadline)) {
            None => races.push(timed(Winner::Spread(layout.first_like(index)), [index].into_iter().collect())),
            Some((due, deadline))
                if due[0] == index && !layout.clocks.iter().any(|other| other.ends_before(&deadline)) =>
            {
                races.push(timed(Winner::Deadline(deadline), due))
            }
            Some(_) => {}
        }
    }
    races.extend(exponentials.into_iter().map(|(transition, rate)| Race {
        winner: Winner::Now,
        rate,
        trigger: Trigger::Exponential(transition),
    }));
    races
}
