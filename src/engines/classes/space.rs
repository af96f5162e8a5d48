//! The discrete part of the state classes (Horváth, Paolieri and Vicario, definition 1): markings with their running
//! timers, the races among these, and the firings that follow. No density is computed here.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::calculus::{Clock, FiringMap, Instants, TimerPattern, Winner};
use super::exact_law::ExactLaws;
use crate::Result;
use crate::net::advance::{Outcome, StepLength, Successors, advance, exponentials, start, start_after};
use crate::net::{InstantState, MarkingId, Reachability, Shock, Timer, TimerStatus, TransitionId};
use crate::number::Rational;
use crate::solution::Regeneration;
use crate::symbolic::{TimePoint, Variable};

pub(super) type StateId = usize;
pub(super) type PatternId = usize;
pub(super) type FiringMapId = usize;

/// A class without its density.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct DiscreteState {
    pub(super) marking: MarkingId,
    /// The transition of each clock of the pattern.
    pub(super) transitions: Vec<TransitionId>,
    pub(super) pattern: PatternId,
}

/// One way in which a sojourn can end, whether or not the density allows it.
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

impl Race {
    /// The same race in a class whose present is the moment of the firing, and whose clocks had these positions.
    pub(super) fn at_origin(&self, instants: &Instants, positions: &[usize]) -> Self {
        let trigger = match &self.trigger {
            Trigger::Exponential(transition) => Trigger::Exponential(*transition),
            Trigger::Due(due) => {
                Trigger::Due((0..positions.len()).filter(|new| due.contains(&positions[*new])).collect())
            }
        };
        let winner = match (&self.winner, &trigger) {
            (Winner::Continuous(_), Trigger::Due(due)) => Winner::Continuous(instants.first_like(due[0])),
            _ => Winner::Now,
        };
        Self { winner, rate: self.rate.clone(), trigger }
    }
}

/// What follows when a race is won: the choices among tied and immediate transitions.
pub(super) struct RaceResult {
    pub(super) branches: Vec<Branch>,
    /// As in [`Successors`].
    pub(super) firings: Vec<(MarkingId, TransitionId, Rational)>,
}

/// One outcome of a race.
pub(super) struct Branch {
    pub(super) fired: Option<TransitionId>,
    pub(super) chance: Rational,
    pub(super) map: FiringMapId,
    pub(super) target: StateId,
    /// If the target is a regeneration, the same state with its entry as the origin.
    pub(super) regeneration: Option<StateId>,
}

/// The instant from which the variables of a density are measured.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TimeOrigin {
    /// The last regeneration, so that the time since then is known, as kernels over time need it.
    Regeneration,
    /// The oldest instant that still matters. That saves a variable where only probabilities and means are wanted.
    OldestNeeded,
}

/// The discrete states met so far and the firings between them, each computed once and known by its number.
pub(super) struct ClassSpace {
    pub(super) graph: Reachability,
    laws: ExactLaws,
    step_length: StepLength,
    origin: TimeOrigin,
    states: IndexSet<DiscreteState, FxBuildHasher>,
    patterns: IndexSet<Arc<TimerPattern>, FxBuildHasher>,
    firing_maps: IndexSet<FiringMap, FxBuildHasher>,
    races: FxHashMap<StateId, Arc<[Race]>>,
    results: FxHashMap<(StateId, usize), Arc<RaceResult>>,
}

impl ClassSpace {
    pub(super) fn new(graph: Reachability, step_length: StepLength, origin: TimeOrigin) -> Self {
        Self {
            graph,
            laws: ExactLaws::default(),
            step_length,
            origin,
            states: IndexSet::default(),
            patterns: IndexSet::default(),
            firing_maps: IndexSet::default(),
            races: FxHashMap::default(),
            results: FxHashMap::default(),
        }
    }

    pub(super) fn state(&self, state: StateId) -> &DiscreteState {
        &self.states[state]
    }

    pub(super) fn pattern(&self, pattern: PatternId) -> &Arc<TimerPattern> {
        &self.patterns[pattern]
    }

    pub(super) fn pattern_of(&self, state: StateId) -> &Arc<TimerPattern> {
        self.pattern(self.states[state].pattern)
    }

    pub(super) fn firing_map(&self, map: FiringMapId) -> &FiringMap {
        &self.firing_maps[map]
    }

    /// How the net begins. Every target is a regeneration.
    pub(super) fn start(&mut self) -> Result<RaceResult> {
        let beginning = start(&mut self.graph, self.step_length)?;
        self.result_of(beginning, &[], &Instants { clocks: Vec::new(), now: TimePoint::ORIGIN }, &Winner::Now)
    }

    /// How the net goes on if it is found with these running timers, and suffers a shock.
    pub(super) fn resume(
        &mut self,
        tokens: &[u32],
        transitions: &[TransitionId],
        instants: &Instants,
        shock: &Shock,
    ) -> Result<RaceResult> {
        let running = |(index, (clock, &transition)): (usize, (&Clock, &TransitionId))| Timer {
            transition,
            law: clock.law.id,
            stage: TimerStatus::Running,
            tag: index as u32 + 1,
        };
        let timers: Vec<Timer> = instants.clocks.iter().zip(transitions).enumerate().map(running).collect();
        let beginning = start_after(&mut self.graph, shock, tokens, &timers, self.step_length)?;
        self.result_of(beginning, transitions, instants, &Winner::Now)
    }

    pub(super) fn races(&mut self, state: StateId) -> Arc<[Race]> {
        let (pattern, marking) = (&self.patterns[self.states[state].pattern], self.states[state].marking);
        Arc::clone(self.races.entry(state).or_insert_with(|| races(pattern, exponentials(&self.graph, marking)).into()))
    }

    /// What follows the race at this index. Ask only if it can be won: a firing that never happens may be invalid.
    pub(super) fn race_result(&mut self, state: StateId, race: usize) -> Result<Arc<RaceResult>> {
        if let Some(known) = self.results.get(&(state, race)) {
            return Ok(Arc::clone(known));
        }
        let DiscreteState { marking, transitions, pattern } = self.states[state].clone();
        let (races, instants) = (self.races(state), self.patterns[pattern].instants());
        let result = Arc::new(self.run_race(&races[race], marking, &transitions, &instants)?);
        self.results.insert((state, race), Arc::clone(&result));
        Ok(result)
    }

    /// What follows a race in a marking, among the clocks of these transitions.
    pub(super) fn run_race(
        &mut self,
        Race { winner, trigger, .. }: &Race,
        marking: MarkingId,
        transitions: &[TransitionId],
        instants: &Instants,
    ) -> Result<RaceResult> {
        let timer = |(index, (clock, &transition)): (usize, (&Clock, &TransitionId))| {
            let stage = match trigger {
                Trigger::Due(due) if due.contains(&index) => TimerStatus::Due,
                _ if clock.start == instants.now => TimerStatus::Fresh,
                _ => TimerStatus::Running,
            };
            Timer {
                transition,
                law: clock.law.id,
                stage,
                tag: if stage == TimerStatus::Fresh { 0 } else { index as u32 + 1 },
            }
        };
        let mut timers: Vec<Timer> = instants.clocks.iter().zip(transitions).enumerate().map(timer).collect();
        timers.sort_unstable();
        let exponential = if let Trigger::Exponential(transition) = trigger { Some(*transition) } else { None };
        let advanced = advance(&mut self.graph, &InstantState { marking, timers }, exponential, self.step_length)?;
        self.result_of(advanced, transitions, instants, winner)
    }

    fn result_of(
        &mut self,
        advanced: Successors,
        transitions: &[TransitionId],
        instants: &Instants,
        winner: &Winner,
    ) -> Result<RaceResult> {
        let branches = advanced.outcomes.into_iter().map(|outcome| self.branch(outcome, transitions, instants, winner));
        let branches: Vec<Branch> = branches.collect::<Result<_>>()?;
        debug_assert!(branches.iter().map(|branch| &branch.chance).sum::<Rational>() == Rational::ONE);
        Ok(RaceResult { branches, firings: advanced.firings })
    }

    /// The state after one outcome, and the map of densities that leads to it. A clock that neither wins nor runs on is
    /// cancelled, so its survival function enters the density here.
    fn branch(
        &mut self,
        outcome: Outcome,
        transitions: &[TransitionId],
        instants: &Instants,
        winner: &Winner,
    ) -> Result<Branch> {
        let instant = instants.instant(winner);
        let mut cancelled: SmallVec<[usize; 4]> =
            (0..transitions.len()).map(|index| instants.first_like(index)).collect();
        let mut keep_running = |index: usize| {
            cancelled.iter().position(|other| *other == instants.first_like(index)).map(|found| cancelled.remove(found))
        };
        if let Winner::Continuous(index) = winner {
            keep_running(*index);
        }
        let mut clocks = Vec::new();
        for (timer, law) in self.laws.of(&self.graph, &outcome.instant_state)? {
            let is_new = timer.stage == TimerStatus::Fresh || self.graph.law(timer.law).is_immediate();
            let old = (timer.tag as usize).checked_sub(1).filter(|_| !is_new);
            old.into_iter().for_each(|index| _ = keep_running(index));
            let start = old.map_or(instant, |index| &instants.clocks[index].start).clone();
            clocks.push((Clock { start, law }, timer.transition));
        }
        cancelled.retain(|index| instants.clocks[*index].law.continuous.is_some());

        let needed = clocks.iter().map(|(clock, _)| clock.start.variable).chain([instant.variable]);
        let mut kept: SmallVec<[Variable; 4]> =
            needed.chain((self.origin == TimeOrigin::Regeneration).then_some(Variable::ORIGIN)).collect();
        kept.sort_unstable();
        kept.dedup();
        let rename = |variable: Variable| Variable::in_slot(kept.partition_point(|other| *other < variable));
        clocks.iter_mut().for_each(|(clock, _)| clock.start = clock.start.renamed(rename));
        clocks.sort();

        let (clocks, transitions): (Vec<Clock>, Vec<TransitionId>) = clocks.into_iter().unzip();
        let marking = outcome.instant_state.marking;
        let rate = exponentials(&self.graph, marking).into_iter().map(|(_, rate)| rate).sum();
        let takes_time = self.graph.choices(&outcome.instant_state)?.is_empty();
        let pattern = TimerPattern { clocks, entry: instant.renamed(rename), rate, takes_time };
        let regeneration =
            pattern.is_regeneration().then(|| self.intern(marking, transitions.clone(), from_entry(&pattern)));
        let map = self.firing_maps.insert_full(FiringMap { winner: winner.clone(), cancelled, kept }).0;
        Ok(Branch {
            fired: outcome.fired,
            chance: outcome.chance,
            map,
            target: self.intern(marking, transitions, pattern),
            regeneration,
        })
    }

    fn intern(&mut self, marking: MarkingId, transitions: Vec<TransitionId>, pattern: TimerPattern) -> StateId {
        let pattern = self.patterns.insert_full(Arc::new(pattern)).0;
        self.states.insert_full(DiscreteState { marking, transitions, pattern }).0
    }
}

/// A regeneration, measured from its own entry.
fn from_entry(pattern: &TimerPattern) -> TimerPattern {
    let moved = |clock: &Clock| Clock {
        start: TimePoint::ORIGIN.plus(&(&clock.start.offset - &pattern.entry.offset)),
        ..clock.clone()
    };
    TimerPattern { clocks: pattern.clocks.iter().map(moved).collect(), entry: TimePoint::ORIGIN, ..pattern.clone() }
}

/// The ways in which a sojourn can end. Deterministic timers that run out together make one race.
fn races(pattern: &TimerPattern, exponentials: Vec<(TransitionId, Rational)>) -> Vec<Race> {
    let instants = pattern.instants();
    let due_at = |instant: &TimePoint| -> SmallVec<[usize; 4]> {
        (0..instants.clocks.len())
            .filter(|index| instants.clocks[*index].deadline().as_ref() == Some(instant))
            .collect()
    };
    let timed = |winner, due| Race { winner, rate: Rational::ONE, trigger: Trigger::Due(due) };
    if !pattern.takes_time {
        return vec![timed(Winner::Now, due_at(&instants.now))];
    }
    let mut races: Vec<Race> = Vec::new();
    for (index, clock) in instants.clocks.iter().enumerate() {
        match clock.deadline().map(|deadline| (due_at(&deadline), deadline)) {
            None => races.push(timed(Winner::Continuous(instants.first_like(index)), [index].into_iter().collect())),
            Some((due, deadline))
                if due[0] == index && !instants.clocks.iter().any(|other| other.ends_before(&deadline)) =>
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

impl Regeneration {
    /// The public description of a regeneration: its marking, and the ages of the timers that it carries over.
    pub(super) fn new(space: &ClassSpace, state: StateId) -> Self {
        let (own, net) = (space.state(state), space.graph.net());
        let mut ages: Vec<_> = own
            .transitions
            .iter()
            .zip(&space.pattern_of(state).clocks)
            .filter(|(_, clock)| !clock.start.offset.is_zero())
            .collect();
        ages.sort();
        let ages = ages.into_iter().map(|(transition, clock)| (net.name(*transition).to_owned(), -&clock.start.offset));
        Self { marking: space.graph.marking(own.marking), ages: ages.collect() }
    }
}
