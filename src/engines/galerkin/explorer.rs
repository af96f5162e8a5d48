//! The events of each state, from the firing rule. They are found when they are first asked for, since timing may rule out
//! an event whose firing would be invalid.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::chain::{Branch, Carried, Cause, Event, Group};
use super::states::{Axis, FixedTimer, PhaseTimer, State};
use crate::net::advance::{StepLength, Successors, advance, exponentials, start, start_after};
use crate::net::{InstantState, Law, LawId, MarkingId, Reachability, Shock, Timer, TimerStatus, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// One way in which the sojourn in a state can end.
#[derive(Clone, Copy)]
enum Trigger {
    Exponential(TransitionId),
    /// The phase-type timer at this position moves to another phase, or ends.
    Phase(usize, Option<usize>),
    Expiry(usize),
    Deadline,
}

/// Where a timer was before an instant. Its tag in the instant is its position among these, plus one.
#[derive(Clone)]
enum Source {
    Phase(PhaseTimer),
    /// On an axis of its own in this group.
    Own(usize),
    /// On the shared axis with this number within this group.
    Shared(usize, usize, FixedTimer),
    /// It has exactly this much left.
    Known(Rational),
    Scheduled(FixedTimer),
}

/// A state with its timers spelled out, for the firing rule.
struct Before<'a> {
    state: &'a State,
    timers: Vec<Timer>,
    sources: Vec<Source>,
    /// The time of the instant, if it is known and fixed timers are scheduled from it.
    time: Option<Rational>,
}

pub(super) struct StateFacts {
    pub(super) groups: Vec<Group>,
    triggers: Vec<(Trigger, Cause)>,
    events: Vec<Option<Event>>,
}

impl StateFacts {
    pub(super) fn causes(&self) -> Vec<Cause> {
        self.triggers.iter().map(|trigger| trigger.1).collect()
    }
}

pub(super) struct Explorer {
    pub(super) graph: Reachability,
    pub(super) states: IndexSet<State, FxBuildHasher>,
    pub(super) facts: Vec<StateFacts>,
    /// The last time of a transient. The long run has none, and schedules no timer.
    horizon: Option<Rational>,
    /// The transitions whose fixed delays get axes of their own, because they do not keep pace with the others.
    pub(super) separate: BTreeSet<TransitionId>,
    /// Within an instant, only the law of a timer that is sampled then matters. The others get this one.
    any_law: LawId,
}

impl Explorer {
    pub(super) fn new(mut graph: Reachability, horizon: Option<Rational>, separate: BTreeSet<TransitionId>) -> Self {
        let any_law = graph.number_of(&Law::Fixed(Rational::ONE));
        Self { graph, states: IndexSet::default(), facts: Vec::new(), horizon, separate, any_law }
    }

    /// How the net begins in its initial marking.
    pub(super) fn initial(&mut self) -> Result<Event> {
        let state = State::default();
        let (before, successors) = (self.at_time_zero(&state), start(&mut self.graph, StepLength::UntilTangible)?);
        self.event_of(Cause::Deadline, &before, successors)
    }

    /// How the net begins if it is found in a state of the long run, whose marking has these tokens.
    pub(super) fn after_shock(&mut self, state: &State, tokens: &[u32], shock: &Shock) -> Result<Event> {
        let before = self.at_time_zero(state);
        let successors = start_after(&mut self.graph, shock, tokens, &before.timers, StepLength::UntilTangible)?;
        self.event_of(Cause::Deadline, &before, successors)
    }

    fn at_time_zero<'a>(&self, state: &'a State) -> Before<'a> {
        Before { time: self.horizon.as_ref().map(|_| Rational::ZERO), ..self.before(state, None) }
    }

    /// The event with this position among the causes of a state.
    pub(super) fn event(&mut self, number: usize, index: usize) -> Result<Event> {
        if let Some(known) = &self.facts[number].events[index] {
            return Ok(known.clone());
        }
        let (mut state, (trigger, cause)) = (self.states[number].clone(), self.facts[number].triggers[index]);
        let event = if let Trigger::Phase(position, Some(next)) = trigger {
            state.phases[position].phase = next;
            state.phases.sort_unstable();
            let carried = state
                .groups
                .iter()
                .zip(0..)
                .map(|((_, count), from)| Carried { from, to: from, count: *count })
                .collect();
            Event {
                cause,
                counts: Vec::new(),
                branches: vec![Branch { chance: 1.0, target: self.intern(state)?, carried }],
            }
        } else {
            self.firing(state, trigger, cause, None)?
        };
        self.facts[number].events[index] = Some(event.clone());
        Ok(event)
    }

    /// The event in which a timer ends. If it is at time 0, only the outcomes in which this place is marked count.
    fn firing(&mut self, mut state: State, trigger: Trigger, cause: Cause, tagged: Option<usize>) -> Result<Event> {
        let exponential = match trigger {
            Trigger::Exponential(transition) => Some(transition),
            Trigger::Phase(position, _) => Some(state.phases.remove(position).transition),
            _ => None,
        };
        let mut before = self.before(&state, Some(trigger));
        let instant = InstantState { marking: state.marking, timers: before.timers.clone() };
        // An axis may outlive the timer that it was to end with, and then nothing fires.
        let mut successors = if exponential.is_none() && self.graph.is_at_rest(&instant)? {
            Successors::without_firing(instant)
        } else {
            advance(&mut self.graph, &instant, exponential, StepLength::UntilTangible)?
        };
        if let Some(place) = tagged {
            before.time = self.horizon.as_ref().map(|_| Rational::ZERO);
            successors.outcomes.retain(|outcome| self.graph.tokens(outcome.instant_state.marking)[place] > 0);
        }
        self.event_of(cause, &before, successors)
    }

    /// The events by which the net is tagged in a state of the long run, for a unit of the chance of that. Its marking has these
    /// tokens, and of the expiries only those count that are `possible`.
    pub(super) fn taggings(
        &mut self,
        state: &State,
        tokens: &[u32],
        possible: impl Fn(Cause) -> bool,
    ) -> Result<Vec<Event>> {
        let Some((place, scale)) =
            self.graph.net().tagging.as_ref().map(|own| (own.place, own.chance.to_f64().recip()))
        else {
            return Ok(Vec::new());
        };
        let state = State { marking: self.graph.intern(tokens)?, ..state.clone() };
        let (number, mut events) = (self.intern(state.clone())?, Vec::new());
        for (trigger, cause) in self.facts[number].triggers.clone() {
            if !matches!(trigger, Trigger::Phase(_, Some(_))) && (matches!(cause, Cause::Rate(_)) || possible(cause)) {
                let mut event = self.firing(state.clone(), trigger, cause, Some(place))?;
                event.branches.iter_mut().for_each(|branch| branch.chance *= scale);
                event.counts.iter_mut().for_each(|count| count.1 *= scale);
                events.extend((!event.branches.is_empty()).then_some(event));
            }
        }
        Ok(events)
    }

    fn before<'a>(&self, state: &'a State, trigger: Option<Trigger>) -> Before<'a> {
        let time = state.deadline().filter(|_| matches!(trigger, Some(Trigger::Deadline))).cloned();
        let (mut timers, mut sources) = (Vec::new(), Vec::new());
        let mut add = |transition: TransitionId, source: Source, count: usize| {
            let is_due = matches!(&source, Source::Known(left) if left.is_zero());
            let stage = if is_due { TimerStatus::Due } else { TimerStatus::Running };
            sources.push(source);
            timers.extend(std::iter::repeat_n(
                Timer { transition, law: self.any_law, stage, tag: sources.len() as u32 },
                count,
            ));
        };
        state
            .phases
            .chunk_by(|a, b| a == b)
            .for_each(|equal| add(equal[0].transition, Source::Phase(equal[0]), equal.len()));
        state.held.iter().for_each(|(transition, left)| add(*transition, Source::Known(left.clone()), 1));
        for timer in &state.scheduled {
            let known = time.as_ref().map(|time| Source::Known((&timer.end - time) * &timer.speed));
            add(timer.transition, known.unwrap_or_else(|| Source::Scheduled(timer.clone())), 1);
        }
        for (group, (axis, count)) in state.groups.iter().enumerate() {
            let ended = usize::from(matches!(trigger, Some(Trigger::Expiry(own)) if own == group));
            match axis {
                Axis::Own { transition, .. } => {
                    add(*transition, Source::Known(Rational::ZERO), ended);
                    add(*transition, Source::Own(group), count - ended);
                }
                Axis::Shared { timers, .. } => {
                    for timer in timers {
                        add(timer.transition, Source::Known(timer.end.clone()), ended);
                        (ended..*count)
                            .for_each(|number| add(timer.transition, Source::Shared(group, number, timer.clone()), 1));
                    }
                }
            }
        }
        timers.sort_unstable();
        Before { state, timers, sources, time }
    }

    fn event_of(&mut self, cause: Cause, before: &Before<'_>, successors: Successors) -> Result<Event> {
        let (net, mut counts) = (self.graph.net().clone(), Vec::new());
        for (marking, transition, count) in &successors.firings {
            for (column, reward) in
                net.rewards.iter().enumerate().filter(|(_, reward)| reward.transition == Some(*transition))
            {
                counts.extend(
                    (reward.estimate(&net, self.graph.tokens(*marking))? != 0.0).then(|| (column, count.to_f64())),
                );
            }
        }
        let mut chances = IndexMap::<_, Rational, FxBuildHasher>::default();
        for outcome in &successors.outcomes {
            let (state, carried) = self.after(before, &outcome.instant_state);
            for (phases, share) in self.with_new_phases(&state.phases, &outcome.instant_state.timers)? {
                let target = self.intern(State { phases, ..state.clone() })?;
                *chances.entry((target, carried.clone())).or_default() += &(share * &outcome.chance);
            }
        }
        let branch = |((target, carried), chance): (_, Rational)| Branch { chance: chance.to_f64(), target, carried };
        Ok(Event { cause, counts, branches: chances.into_iter().map(branch).collect() })
    }

    /// The state at the end of an instant, without the phase-type timers that were sampled in it.
    fn after(&mut self, before: &Before<'_>, end: &InstantState) -> (State, SmallVec<[Carried; 4]>) {
        let mut state = State { marking: end.marking, ..State::default() };
        let (mut axes, mut known) = (Vec::<(Axis, Option<usize>)>::new(), Vec::new());
        let mut shared = BTreeMap::<(usize, usize), Vec<FixedTimer>>::new();
        for &Timer { transition, law, tag, .. } in &end.timers {
            match ((tag as usize).checked_sub(1).map(|index| &before.sources[index]), self.graph.law(law)) {
                (Some(Source::Phase(timer)), _) => state.phases.push(*timer),
                (Some(Source::Own(group)), _) => axes.push((before.state.groups[*group].0.clone(), Some(*group))),
                (Some(Source::Shared(group, number, timer)), _) => {
                    shared.entry((*group, *number)).or_default().push(timer.clone())
                }
                (Some(Source::Known(left)), _) => known.push((transition, left.clone())),
                (Some(Source::Scheduled(timer)), _) => state.scheduled.push(timer.clone()),
                (None, Law::Fixed(length)) if length.is_zero() || !self.separate.contains(&transition) => {
                    known.push((transition, length.clone()))
                }
                (None, Law::Erlang { .. } | Law::Phases(_)) => {}
                (None, _) => axes.push((Axis::Own { transition, law }, None)),
            }
        }
        for ((group, _), mut timers) in shared {
            timers.sort_unstable();
            axes.push((Axis::Shared { law: before.state.groups[group].0.law(), timers }, Some(group)));
        }
        axes.extend(self.place_known(&mut state, known, before.time.as_ref()).map(|axis| (axis, None)));
        axes.sort_unstable();
        let mut carried = SmallVec::new();
        for (to, equal) in axes.chunk_by(|a, b| a.0 == b.0).enumerate() {
            state.groups.push((equal[0].0.clone(), equal.len()));
            carried.extend(
                equal
                    .chunk_by(|a, b| a.1 == b.1)
                    .filter_map(|own| Some(Carried { from: own[0].1?, to, count: own.len() })),
            );
        }
        state.held.sort_unstable();
        state.scheduled.sort_unstable();
        (state, carried)
    }

    /// Holds or schedules the timers whose amounts left are known, or else gives the axis that they share.
    fn place_known(
        &mut self,
        state: &mut State,
        known: Vec<(TransitionId, Rational)>,
        time: Option<&Rational>,
    ) -> Option<Axis> {
        let mut running = Vec::new();
        for (transition, left) in known {
            match self.graph.speed(state.marking, transition) {
                speed if speed.is_zero() => state.held.push((transition, left)),
                speed => running.push(FixedTimer { transition, end: left / &speed, speed }),
            }
        }
        if let Some(time) = time {
            state.scheduled.extend(running.into_iter().map(|timer| FixedTimer { end: timer.end + time, ..timer }));
            return None;
        }
        // The axis runs at the speed of its first timer, so that it is the same whatever that speed is now.
        let first = running.iter().min_by_key(|timer| &timer.end)?.clone();
        for timer in &mut running {
            timer.end = (&timer.end - &first.end) * &timer.speed;
            timer.speed = &timer.speed / &first.speed;
        }
        running.sort_unstable();
        Some(Axis::Shared { law: self.graph.number_of(&Law::Fixed(first.end * first.speed)), timers: running })
    }

    /// Adds the phase-type timers that were just sampled, in each way in which they may start.
    fn with_new_phases(&self, kept: &[PhaseTimer], timers: &[Timer]) -> Result<Vec<(Vec<PhaseTimer>, Rational)>> {
        let mut cases = vec![(kept.to_vec(), Rational::ONE)];
        cases[0].0.sort_unstable();
        let is_new =
            |timer: &&Timer| timer.tag == 0 && matches!(self.graph.law(timer.law), Law::Erlang { .. } | Law::Phases(_));
        for &Timer { transition, law, .. } in timers.iter().filter(is_new) {
            let sampled = (!self.graph.net().rules[transition].delay.follows_marking()).then_some(law);
            let mut next = IndexMap::<_, Rational, FxBuildHasher>::default();
            for (phases, chance) in cases {
                for (phase, share) in self.graph.law(law).first_phases() {
                    let (timer, mut phases) = (PhaseTimer { transition, law: sampled, phase }, phases.clone());
                    phases.insert(phases.partition_point(|other| *other < timer), timer);
                    *next.entry(phases).or_default() += &(share * &chance);
                }
            }
            self.graph.require_room(next.len(), "states")?;
            cases = next.into_iter().collect();
        }
        Ok(cases)
    }

    fn intern(&mut self, state: State) -> Result<usize> {
        if let Some(known) = self.states.get_index_of(&state) {
            return Ok(known);
        }
        self.graph.require_room(self.states.len(), "states")?;
        let (marking, mut groups) = (state.marking, Vec::new());
        self.common_speed(marking, &state.scheduled, Some(Rational::ONE))?;
        for (axis, count) in &state.groups {
            let speed = match axis {
                Axis::Own { transition, .. } => self.graph.speed(marking, *transition),
                Axis::Shared { timers, .. } => self.common_speed(marking, timers, None)?,
            };
            groups.push(Group { law: axis.law(), count: *count, speed });
        }
        let at_rate = |trigger: Trigger, rate: Rational| (trigger, Cause::Rate(rate.to_f64()));
        let mut triggers: Vec<_> = exponentials(&self.graph, marking)
            .into_iter()
            .map(|(transition, rate)| at_rate(Trigger::Exponential(transition), rate))
            .collect();
        for equal in state.phases.chunk_by(|a, b| a == b) {
            let (PhaseTimer { transition, law, phase }, position) =
                (equal[0], state.phases.partition_point(|other| *other < equal[0]));
            let speed = self.graph.speed(marking, transition) * Rational::from(equal.len());
            let law = law.or(self.graph.law_in(marking, transition)).filter(|_| !speed.is_zero());
            let moves = law.into_iter().flat_map(|law| self.graph.law(law).phase_moves(phase));
            triggers.extend(moves.map(|(next, rate)| at_rate(Trigger::Phase(position, next), rate * &speed)));
        }
        if triggers.iter().any(|(_, cause)| matches!(cause, Cause::Rate(rate) if !rate.is_normal())) {
            return Err(Error::limit("a rate is beyond the range of floating point").because(Refusal::Rounding));
        }
        let running = (0..groups.len()).filter(|group| !groups[*group].speed.is_zero());
        triggers.extend(running.map(|group| (Trigger::Expiry(group), Cause::Expiry(group))));
        let is_reached = state.deadline().is_some_and(|deadline| Some(deadline) <= self.horizon.as_ref());
        triggers.extend(is_reached.then_some((Trigger::Deadline, Cause::Deadline)));
        self.facts.push(StateFacts { groups, events: vec![None; triggers.len()], triggers });
        Ok(self.states.insert_full(state).0)
    }

    /// The speed of the axis that these timers share. If they do not agree on it, or on the `required` one, those that have
    /// changed their speeds become separate, and the error tells the caller to begin anew.
    fn common_speed(
        &mut self,
        marking: MarkingId,
        timers: &[FixedTimer],
        required: Option<Rational>,
    ) -> Result<Rational> {
        let speeds: Vec<Rational> =
            timers.iter().map(|timer| self.graph.speed(marking, timer.transition) / &timer.speed).collect();
        let common = required.unwrap_or_else(|| speeds[0].clone());
        if speeds.iter().all(|speed| *speed == common) {
            return Ok(common);
        }
        self.separate
            .extend(timers.iter().zip(speeds).filter(|(_, speed)| !speed.is_one()).map(|(timer, _)| timer.transition));
        Err(Error::not_applicable(Refusal::InterruptedTimer, "fixed delays that began together do not keep pace"))
    }
}
