//! The edges of one firing.
//!
//! A firing that leads straight to a tangible marking takes a fast path, which stores no marking. Any other goes
//! through the firing rule of `net`, which eliminates the vanishing markings. Both end by sampling the newly enabled
//! timers.

use smallvec::SmallVec;

use super::clock::{DUE, first_phases};
use super::context::SearchContext;
use super::counted::with_new_timer;
use super::edge_buffer::SourceState;
use super::generator::{PhaseChoices, SuccessorGenerator};
use super::label::{General, Label, TimerLimit};
use super::slots::TimerSlot;
use crate::net::advance::{StepLength, Successors, advance};
use crate::net::{InstantState, Law, LawId, PhaseStep, Reachability, Timer, TimerFate, TimerStatus, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// What ends the sojourn in a state.
#[derive(Clone, Copy)]
pub(super) enum EdgeCause {
    /// An exponential transition fires, or a phase-type one leaves its last phase.
    Exponential(TransitionId),
    /// One of the counted timers of a transition leaves this phase, which is its last.
    LastPhase(TransitionId, usize),
    /// This set of general timers runs out.
    Expiry(u8),
}

/// The timers that are sampled on entering a state, with their laws.
type FreshTimers = SmallVec<[(TimerSlot, LawId); 2]>;

impl SuccessorGenerator<'_> {
    /// Adds the edges that follow `cause`, which has the rate or probability `weight`.
    pub(super) fn fire(&mut self, source: &mut SourceState<'_>, cause: EdgeCause, weight: &Rational) -> Result<()> {
        let (alone, expiring) = match cause {
            _ if weight.is_zero() => return Ok(()),
            EdgeCause::Exponential(transition) => (Some(transition), 0),
            EdgeCause::LastPhase(transition, phase) => {
                let mut timers = self.timers_of(source, 0);
                let ended =
                    timers.iter().position(|timer| (timer.transition, timer.tag as usize) == (transition, phase + 1));
                ended.into_iter().for_each(|index| _ = timers.remove(index));
                return self.follow_instant(source, timers, Some(transition), weight, 0);
            }
            EdgeCause::Expiry(set) => {
                (set.is_power_of_two().then(|| source.generals[set.ilog2() as usize].transition), set)
            }
        };
        if let Some(transition) = alone.filter(|_| !self.shared.needs_instants)
            && self.fire_to_tangible(source, transition, weight, expiring)?
        {
            return Ok(());
        }
        self.fire_through_vanishing(source, alone.filter(|_| expiring == 0), weight, expiring)
    }

    /// Adds the edges of a firing through any vanishing markings. The `exponential` transition fires first if there is
    /// one, and otherwise the timers that are due.
    pub(super) fn fire_through_vanishing(
        &mut self,
        source: &mut SourceState<'_>,
        exponential: Option<TransitionId>,
        weight: &Rational,
        expiring: u8,
    ) -> Result<()> {
        let timers = self.timers_of(source, expiring);
        self.follow_instant(source, timers, exponential, weight, expiring)
    }

    /// The timers with memory in a state. The tag of a counted one is its phase plus one.
    fn timers_of(&mut self, source: &SourceState<'_>, expiring: u8) -> Vec<Timer> {
        // Within an instant, only the law of a timer that is sampled then matters.
        let (law, mut timers) = (self.graph.number_of(&Law::Fixed(Rational::ONE)), Vec::new());
        for slot in self.shared.slots.iter().filter(|slot| slot.has_memory(source.fields)) {
            let position = source.generals.iter().position(|timer| timer.transition == slot.transition);
            let is_due = if slot.is_discrete {
                slot.phase(source.fields) == DUE
            } else {
                position.is_some_and(|bit| expiring >> bit & 1 == 1)
            };
            let stage = if is_due { TimerStatus::Due } else { TimerStatus::Running };
            timers.push(Timer { transition: slot.transition, law, stage, tag: 0 });
        }
        for slot in &self.shared.counted {
            for (phase, count) in slot.occupied(source.fields) {
                let timer =
                    Timer { transition: slot.transition, law, stage: TimerStatus::Running, tag: phase as u32 + 1 };
                timers.extend(std::iter::repeat_n(timer, count as usize));
            }
        }
        timers.sort_unstable();
        timers
    }

    fn follow_instant(
        &mut self,
        source: &mut SourceState<'_>,
        timers: Vec<Timer>,
        exponential: Option<TransitionId>,
        weight: &Rational,
        expiring: u8,
    ) -> Result<()> {
        self.shared.budget.poll()?;
        let instant_state = InstantState { marking: self.graph.intern(source.tokens)?, timers };

        // The state after the first firing, which only the formulas and the search for confusion need. Where timers
        // are lost at random there are no formulas, and all cases have the same ties.
        let first = |graph: &mut Reachability| {
            exponential.map_or_else(
                || Ok(instant_state.clone()),
                |transition| Ok(graph.step(&instant_state, transition)?.remove(0).0),
            )
        };
        let advanced = match &self.shared.net.formulas {
            Some(formulas) => {
                let first = first(&mut self.graph)?;
                self.symbolic_instant(
                    formulas,
                    &first,
                    exponential.map(|transition| (instant_state.marking, transition)),
                )?
            }
            None => advance(&mut self.graph, &instant_state, exponential, StepLength::UntilTangible)?,
        };
        self.seek_confusion(first)?;
        self.add_outcomes(source, advanced, weight, expiring, exponential)
    }

    /// Records the confusions of the instant that begins at `start`, if the options ask for them.
    pub(super) fn seek_confusion(
        &mut self,
        start: impl FnOnce(&mut Reachability) -> Result<InstantState>,
    ) -> Result<()> {
        if self.shared.seeks_confusion {
            let start = start(&mut self.graph)?;
            self.confusions.extend(self.graph.confusions(start)?);
        }
        Ok(())
    }

    /// Adds the edges of a firing if the marking after it is tangible and no general timer is interrupted. Returns
    /// whether it did.
    #[inline]
    fn fire_to_tangible(
        &mut self,
        source: &mut SourceState<'_>,
        transition: TransitionId,
        weight: &Rational,
        expiring: u8,
    ) -> Result<bool> {
        let SearchContext { net, slots, maybe_immediate, .. } = self.shared;
        net.fire_into(transition, source.tokens, &mut self.change)?;
        for other in maybe_immediate {
            if net.is_enabled(*other, &self.change.after)? {
                return Ok(false);
            }
        }
        let (is_stopped, mut fresh) = (net.is_stopped(&self.change.after)?, FreshTimers::new());
        for (slot, next) in slots.iter().zip(self.timers.as_chunks_mut::<2>().0) {
            let fate = if slot.has_memory(source.fields) && !is_stopped {
                net.fate(slot.transition, source.tokens, &self.change)?
            } else {
                TimerFate::Lost
            };
            *next = if fate == TimerFate::Lost {
                [0, 0]
            } else {
                [source.fields[slot.field], source.fields[slot.field + 1]]
            };
            if fate == TimerFate::Interrupted && slot.is_general {
                return Ok(false);
            }
            if fate == TimerFate::Lost
                && (slot.has_law || slot.has_first_phase)
                && !is_stopped
                && net.is_enabled(slot.transition, &self.change.after)?
            {
                fresh.push((*slot, self.graph.intern_law(slot.transition, &self.change.after)?));
            }
        }
        let mut counts = Vec::new();
        self.count_firing(&mut counts, source.tokens, transition, &Rational::ONE)?;
        let label =
            Label { weight: weight.clone(), expiring, retained: self.retained(source), counts, ..Label::default() };
        let after = std::mem::take(&mut self.change.after);
        self.sample_timers(source, &after, &fresh, transition, label)?;
        self.change.after = after;
        Ok(true)
    }

    /// Adds the edges to the tangible outcomes of an instant. Fails if a paused timer has a memory that states cannot
    /// record.
    pub(super) fn add_outcomes(
        &mut self,
        source: &mut SourceState<'_>,
        advanced: Successors,
        weight: &Rational,
        expiring: u8,
        exponential: Option<TransitionId>,
    ) -> Result<()> {
        let SearchContext { net, slot_of, .. } = self.shared;
        let mut counts = Vec::new();
        self.longest_instant = self.longest_instant.max(advanced.firings.len() + 1);
        for (marking, transition, count) in &advanced.firings {
            self.count_firing(&mut counts, self.graph.tokens(*marking), *transition, count)?;
        }
        for (index, outcome) in advanced.outcomes.into_iter().enumerate() {
            let (marking, mut fresh, mut is_restart) = (outcome.instant_state.marking, FreshTimers::new(), false);
            self.timers.fill(0);
            for (timer, slot) in
                outcome.instant_state.timers.iter().filter_map(|timer| Some((timer, slot_of[timer.transition]?)))
            {
                let is_paused = self.graph.speed(marking, timer.transition).is_zero();
                match timer.stage {
                    // A timer that is held at the speed 0 may as well be sampled once it runs, if its law is always the same.
                    TimerStatus::Fresh
                        if is_paused
                            && net.rules[timer.transition].has_general_speed()
                            && net.rules[timer.transition].law.is_some() => {}
                    TimerStatus::Fresh if !(is_paused && slot.is_general) => fresh.push((slot, timer.law)),
                    // A discrete timer that has run out, and was paused by a tie, fires once it is enabled again.
                    TimerStatus::Due if slot.is_discrete => slot.set_phase(&mut self.timers, net.places.len(), DUE),
                    TimerStatus::Running | TimerStatus::Interrupted
                        if timer.stage == TimerStatus::Running
                            || !slot.is_general
                            || net.rules[timer.transition].delay.is_repeated =>
                    {
                        is_restart |= timer.stage == TimerStatus::Interrupted && slot.is_general && !is_paused;
                        self.timers[slot.field - net.places.len()..][..2]
                            .copy_from_slice(&source.fields[slot.field..][..2]);
                    }
                    stage => {
                        let what = if stage == TimerStatus::Interrupted {
                            "loses part of a step"
                        } else {
                            "pauses at the very start or end of its delay"
                        };
                        let message = format!(
                            "this method cannot treat `{}`: its timer {what} in marking {}",
                            net.name(timer.transition),
                            self.graph.marking(marking)
                        );
                        return Err(Error::not_applicable(Refusal::InterruptedTimer, message)
                            .at(&net.rules[timer.transition].span));
                    }
                }
            }
            let retained = match (self.shared.timer_limit, exponential) {
                (TimerLimit::Clock, Some(fired)) => self.keeps_clock(source, fired, &outcome.instant_state)?.into(),
                (TimerLimit::Clock, None) => 0,
                _ => self.retained(source),
            };
            let tokens = self.graph.tokens(marking).clone();
            for (timers, share) in self.with_counted_timers(&outcome.instant_state.timers) {
                self.timers = timers;
                let weight = weight * &outcome.chance * share;
                let label =
                    Label { weight, expiring, retained, is_restart, counts: counts.clone(), ..Label::default() };
                self.with_factor(self.formulas.outcomes.get(index).cloned(), |generator| {
                    generator.sample_timers(source, &tokens, &fresh, net.rules.len(), label)
                })?;
            }
        }
        self.formulas.counts.clear();
        Ok(())
    }

    /// `self.timers` with the counts of these timers, for each way in which the new ones may start.
    fn with_counted_timers(&mut self, timers: &[Timer]) -> Vec<(Vec<u32>, Rational)> {
        let mut cases = vec![(std::mem::take(&mut self.timers), Rational::ONE)];
        for slot in &self.shared.counted {
            let field = slot.field - self.shared.net.places.len();
            for timer in timers.iter().filter(|timer| timer.transition == slot.transition) {
                match (timer.tag as usize).checked_sub(1) {
                    Some(phase) => cases.iter_mut().for_each(|(fields, _)| fields[field + phase] += 1),
                    None => cases = with_new_timer(cases, field, self.graph.law(timer.law)),
                }
            }
        }
        cases
    }

    /// The set of the source's general timers that `self.timers` still has. Call it before new timers are sampled.
    #[inline]
    fn retained(&self, source: &SourceState<'_>) -> u8 {
        let is_held = |timer: &General| {
            self.shared.slot_of[timer.transition].is_some_and(|slot| self.timers[slot.field - source.tokens.len()] != 0)
        };
        source.generals.iter().zip(0..).fold(0, |set, (timer, bit)| set | u8::from(is_held(timer)) << bit)
    }

    /// Samples the `fresh` timers in the marking `tokens`, and adds an edge for each combination of their first phases.
    #[inline]
    fn sample_timers(
        &mut self,
        source: &mut SourceState<'_>,
        tokens: &[u32],
        fresh: &[(TimerSlot, LawId)],
        hint: usize,
        label: Label,
    ) -> Result<()> {
        let mut timers = Vec::new();
        for (slot, law) in fresh {
            if slot.has_law {
                self.timers[slot.field - tokens.len()] = self.shared_law(slot, *law)? as u32 + 1;
            }
            if slot.has_first_phase {
                timers.extend(self.first_phase_choices(*slot, *law, tokens)?);
            }
        }
        if timers.is_empty() {
            let label = self.label_number(hint, label);
            source.emit([tokens, &self.timers], label);
            return Ok(());
        }
        self.for_each_combination(&timers, &label.weight, |generator, picks, weight| {
            for (timer, pick) in timers.iter().zip(picks) {
                timer.slot.set_phase(&mut generator.timers, tokens.len(), timer.phases[*pick].0);
            }
            let label = generator.label_number(hint, Label { weight: weight.clone(), ..label.clone() });
            source.emit([tokens, &generator.timers], label);
            Ok(())
        })
    }

    /// The phases in which a timer with this law may start, or `None` if the law has no initial distribution.
    fn first_phase_choices(&self, slot: TimerSlot, law: LawId, tokens: &[u32]) -> Result<Option<PhaseChoices>> {
        let SearchContext { net, max_states, .. } = self.shared;
        let rule = &net.rules[slot.transition];
        let phases = match self.graph.law(law) {
            Law::DiscreteUniform { low, high, .. } if slot.is_discrete && (high - low) as usize >= *max_states => {
                return Err(Error::limit(format!(
                    "the delay of `{}` alone has more than {max_states} states",
                    rule.name
                ))
                .with_help("take a longer `step`, or raise `Options::max_states`")
                .because(Refusal::TooManyStates));
            }
            law if slot.is_discrete => first_phases(law, &net.step).ok_or_else(|| {
                let message = format!(
                    "the delay `{}` of `{}` is neither phase-type nor a whole number of steps",
                    rule.delay.family, rule.name
                );
                Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span)
            })?,
            Law::Phases(phases) => phases.initial.iter().cloned().enumerate().collect(),
            _ => return Ok(None),
        };
        let with_formula = |(phase, chance): (usize, Rational)| {
            let formula = self.step_formula(slot.transition, tokens, PhaseStep::Start(phase), &chance)?;
            Ok((phase, chance, formula))
        };
        let phases = phases.into_iter().filter(|(_, chance)| !chance.is_zero()).map(with_formula);
        Ok(Some(PhaseChoices { slot, phases: phases.collect::<Result<_>>()? }))
    }
}
