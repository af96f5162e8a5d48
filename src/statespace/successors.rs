//! The edges of one state after another. A firing that leads straight to a state takes a short way, and any other the
//! general one through the markings that take no time.

use smallvec::SmallVec;

use super::clock::{DUE, first_phases};
use super::enabling::Enabling;
use super::forms::Trail;
use super::found::{Found, Source};
use super::label::{General, Label, TimerLimit, overlap};
use super::numbering::Numbers;
use super::packing::Packing;
use super::slots::{Shared, Slot, generals};
use crate::net::advance::{Advance, Stride, advance, start};
use crate::net::{Change, Fate, Law, LawId, Reachability, Situation, Stage, Step, Timer, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

const MAX_GENERALS: usize = 4;
/// A worker forgets the markings that it has passed in no time once there are this many.
const MAX_REMEMBERED: usize = 100_000;

/// What ends the stay in a state.
#[derive(Clone, Copy)]
enum Cause {
    Exponential(TransitionId),
    Expiry(u8),
}

pub(super) struct Worker<'a> {
    pub(super) shared: &'a Shared<'a>,
    pub(super) graph: Reachability,
    pub(super) confusions: Vec<String>,
    pub(super) enabling: Enabling,
    pub(super) trail: Trail,
    /// The most firings that an edge has stood for.
    pub(super) longest_instant: usize,
    change: Change,
    /// The fields of the timers in the next state.
    timers: Vec<u32>,
    pub(super) numbers: Numbers,
}

type Fresh = SmallVec<[(Slot, LawId); 2]>;

impl<'a> Worker<'a> {
    pub(super) fn new(shared: &'a Shared<'a>) -> Self {
        Self {
            shared,
            graph: Reachability::new(shared.net, shared.limit.min(10 * MAX_REMEMBERED)),
            confusions: Vec::new(),
            trail: Trail::default(),
            longest_instant: 1,
            enabling: Enabling::new(shared.net),
            change: Change::default(),
            timers: vec![0; 2 * shared.slots.len()],
            numbers: Numbers::new(shared.net.rules.len()),
        }
    }

    pub(super) fn notes(&self) -> Vec<String> {
        self.graph.notes().to_vec()
    }

    /// The edges of these packed states or, without any, those from the start. All their targets are pending.
    pub(super) fn find(&mut self, packing: &Packing, states: Option<&[u64]>) -> Result<Found> {
        let (net, mut found) = (self.shared.net, Found::default());
        if self.graph.len() > MAX_REMEMBERED {
            self.graph = self.graph.restarted(net);
        }
        let mut fields = vec![0; net.places.len() + self.timers.len()];
        let Some(states) = states else {
            let initial = self.graph.initial()?;
            let beginning = match &net.parametric {
                Some(parametric) => self.trace(parametric, &initial, None)?,
                None => start(&mut self.graph, Stride::Instant)?,
            };
            self.seek_confusion(|_| Ok(initial))?;
            self.arrive(
                &mut Source { packing, key: &[], fields: &fields, tokens: &[], generals: &[], found: &mut found },
                beginning,
                &Rational::ONE,
                0,
                None,
            )?;
            return Ok(found);
        };
        for key in states.chunks_exact(packing.stride) {
            packing.unpack(key, &mut fields);
            let (tokens, generals) = (&fields[..net.places.len()], generals(net, &self.shared.slots, &fields)?);
            if !net.is_stopped(tokens)? {
                self.require_tolerated(tokens, &generals)?;
                self.enabling.move_to(net, tokens)?;
                self.expand(&mut Source {
                    packing,
                    key,
                    fields: &fields,
                    tokens,
                    generals: &generals,
                    found: &mut found,
                })?;
            }
            found.ends.push(found.edges.len());
        }
        Ok(found)
    }

    fn require_tolerated(&self, tokens: &[u32], generals: &[General]) -> Result<()> {
        if let (TimerLimit::None, [timer, ..]) = (self.shared.tolerance, generals) {
            let rule = &self.shared.net.rules[timer.transition];
            let message =
                format!("`{}` has the delay `{}`, which is not continuous phase-type", rule.name, rule.delay.family);
            return Err(Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span));
        }
        let is_tolerated = self.shared.tolerance == TimerLimit::Several
            || generals.iter().filter(|timer| timer.is_running).count() <= 1;
        (is_tolerated && generals.len() <= MAX_GENERALS)
            .then_some(())
            .ok_or_else(|| overlap(self.shared.net, tokens, generals))
    }

    fn expand(&mut self, source: &mut Source<'_>) -> Result<()> {
        let Shared { net, slot_of, .. } = self.shared;
        let enabled: SmallVec<[TransitionId; 32]> = self.enabling.all().collect();
        for transition in enabled {
            if self.fire_plainly(source, transition) {
                continue;
            }
            let (rule, slot) = (&net.rules[transition], &slot_of[transition]);
            net.parametric.as_ref().map(|parametric| parametric.arguments(transition, source.tokens)).transpose()?;
            if slot.is_some_and(|slot| slot.is_general || slot.is_discrete) {
                continue;
            }
            if let Some(Law::Exponential(rate)) = &rule.law {
                self.with(self.factor(transition, source.tokens, Step::Move(0, None), rate)?, |worker| {
                    worker.fire(source, Cause::Exponential(transition), rate)
                })?;
                continue;
            }
            let law = self.current_law(transition, *slot, source)?;
            let phase = slot.map_or(0, |slot| slot.phase(source.fields));
            for (next, rate) in self.graph.law(law).phase_moves(phase) {
                self.with(self.factor(transition, source.tokens, Step::Move(phase, next), &rate)?, |worker| {
                    match next.zip(*slot) {
                        Some((next, slot)) => worker.move_phase(source, slot, next, rate),
                        None => worker.fire(source, Cause::Exponential(transition), &rate)?,
                    }
                    Ok(())
                })?;
            }
        }
        if self.shared.tolerance == TimerLimit::Clock {
            return if source.generals.is_empty() { Ok(()) } else { self.tick(source) };
        }
        let running = source
            .generals
            .iter()
            .zip(0..)
            .filter(|(timer, _)| timer.is_running)
            .fold(0u8, |set, (_, bit)| set | 1 << bit);
        (1..=running)
            .filter(|set| set & !running == 0)
            .try_for_each(|set| self.fire(source, Cause::Expiry(set), &Rational::ONE))
    }

    /// The law that a running timer was sampled from, or else that it follows.
    pub(super) fn current_law(
        &mut self,
        transition: TransitionId,
        slot: Option<Slot>,
        source: &Source<'_>,
    ) -> Result<LawId> {
        match slot.and_then(|slot| slot.law(source.fields)) {
            Some(sampled) => Ok(self.own_law(sampled)),
            None => self.graph.intern_law(transition, source.tokens),
        }
    }

    /// Adds the edge of a tick at which nothing fires. The source has the new phases.
    pub(super) fn pass_quietly(&mut self, source: &mut Source<'_>, weight: Rational) {
        let label =
            self.number(self.shared.net.rules.len(), Label { weight, expiring: 1, is_quiet: true, ..Label::default() });
        source.emit([source.tokens, &source.fields[source.tokens.len()..]], label);
    }

    fn seek_confusion(&mut self, start: impl FnOnce(&mut Reachability) -> Result<Situation>) -> Result<()> {
        if self.shared.seeks_confusion {
            let start = start(&mut self.graph)?;
            self.confusions.extend(self.graph.confusions(start)?);
        }
        Ok(())
    }

    fn move_phase(&mut self, source: &mut Source<'_>, slot: Slot, next: usize, weight: Rational) {
        let places = source.tokens.len();
        self.timers.copy_from_slice(&source.fields[places..]);
        slot.set_phase(&mut self.timers, places, next);
        let label = self.number(
            slot.transition,
            Label { weight, expiring: 0, retained: (1 << source.generals.len()) - 1, ..Label::default() },
        );
        source.emit([source.tokens, &self.timers], label);
    }

    fn fire(&mut self, source: &mut Source<'_>, cause: Cause, weight: &Rational) -> Result<()> {
        let (alone, expiring) = match cause {
            _ if weight.is_zero() => return Ok(()),
            Cause::Exponential(transition) => (Some(transition), 0),
            Cause::Expiry(set) => {
                (set.is_power_of_two().then(|| source.generals[set.ilog2() as usize].transition), set)
            }
        };
        if let Some(transition) =
            alone.filter(|_| self.shared.tolerance != TimerLimit::Clock && self.shared.net.parametric.is_none())
            && self.fire_straight(source, transition, weight, expiring)?
        {
            return Ok(());
        }
        self.settle(source, alone.filter(|_| expiring == 0), weight, expiring)
    }

    /// Adds the edges of an exponential firing, or else of the timers that are due, through the markings that take no time.
    pub(super) fn settle(
        &mut self,
        source: &mut Source<'_>,
        exponential: Option<TransitionId>,
        weight: &Rational,
        expiring: u8,
    ) -> Result<()> {
        let mut timers = Vec::new();
        for slot in self.shared.slots.iter().filter(|slot| slot.has_memory(source.fields)) {
            let position = source.generals.iter().position(|timer| timer.transition == slot.transition);
            let is_due = if slot.is_discrete {
                slot.phase(source.fields) == DUE
            } else {
                position.is_some_and(|bit| expiring >> bit & 1 == 1)
            };
            let stage = if is_due { Stage::Due } else { Stage::Running };
            // Within an instant, only the law of a timer that is sampled then matters.
            timers.push(Timer {
                transition: slot.transition,
                law: self.graph.number_of(&Law::Fixed(Rational::ONE)),
                stage,
            });
        }
        let situation = Situation { marking: self.graph.intern(source.tokens)?, timers };

        // Only formulas and the search for confusion start the instant anew.
        let first = |graph: &mut Reachability| {
            exponential.map_or_else(|| Ok(situation.clone()), |transition| graph.step(&situation, transition))
        };
        let advanced = match &self.shared.net.parametric {
            Some(parametric) => {
                let first = first(&mut self.graph)?;
                self.trace(parametric, &first, exponential.map(|transition| (situation.marking, transition)))?
            }
            None => advance(&mut self.graph, &situation, exponential, Stride::Instant)?,
        };
        self.seek_confusion(first)?;
        self.arrive(source, advanced, weight, expiring, exponential)
    }

    /// Adds the edges of a firing and says so, if time passes right after it.
    #[inline]
    fn fire_straight(
        &mut self,
        source: &mut Source<'_>,
        transition: TransitionId,
        weight: &Rational,
        expiring: u8,
    ) -> Result<bool> {
        let Shared { net, slots, instant, .. } = self.shared;
        net.fire_into(transition, source.tokens, &mut self.change)?;
        for other in instant {
            if net.is_enabled(*other, &self.change.after)? {
                return Ok(false);
            }
        }
        let (is_stopped, mut fresh) = (net.is_stopped(&self.change.after)?, Fresh::new());
        for (slot, next) in slots.iter().zip(self.timers.as_chunks_mut::<2>().0) {
            let fate = if slot.has_memory(source.fields) && !is_stopped {
                net.fate(slot.transition, source.tokens, &self.change)?
            } else {
                Fate::Lost
            };
            *next =
                if fate == Fate::Lost { [0, 0] } else { [source.fields[slot.field], source.fields[slot.field + 1]] };
            if fate == Fate::Interrupted && slot.is_general {
                return Ok(false);
            }
            if fate == Fate::Lost
                && (slot.has_law || slot.has_start)
                && !is_stopped
                && net.is_enabled(slot.transition, &self.change.after)?
            {
                fresh.push((*slot, self.graph.intern_law(slot.transition, &self.change.after)?));
            }
        }
        let mut counts = Vec::new();
        self.count(&mut counts, source.tokens, transition, &Rational::ONE)?;
        let label =
            Label { weight: weight.clone(), expiring, retained: self.retained(source), counts, ..Label::default() };
        let after = std::mem::take(&mut self.change.after);
        self.sample(source, &after, &fresh, transition, label)?;
        self.change.after = after;
        Ok(true)
    }

    fn arrive(
        &mut self,
        source: &mut Source<'_>,
        advanced: Advance,
        weight: &Rational,
        expiring: u8,
        exponential: Option<TransitionId>,
    ) -> Result<()> {
        let Shared { net, slot_of, .. } = self.shared;
        let mut counts = Vec::new();
        self.longest_instant = self.longest_instant.max(advanced.firings.len() + 1);
        for (marking, transition, count) in &advanced.firings {
            self.count(&mut counts, self.graph.tokens(*marking), *transition, count)?;
        }
        for (index, outcome) in advanced.outcomes.into_iter().enumerate() {
            let (marking, mut fresh) = (outcome.situation.marking, Fresh::new());
            self.timers.fill(0);
            for (timer, slot) in
                outcome.situation.timers.iter().filter_map(|timer| Some((timer, slot_of[timer.transition]?)))
            {
                let is_paused = self.graph.law_in(marking, timer.transition).is_none();
                match timer.stage {
                    Stage::Fresh if !(is_paused && slot.is_general) => fresh.push((slot, timer.law)),
                    // A discrete timer that has run out, and was paused by a tie, fires once it is enabled again.
                    Stage::Due if slot.is_discrete => slot.set_phase(&mut self.timers, net.places.len(), DUE),
                    Stage::Running | Stage::Interrupted if timer.stage == Stage::Running || !slot.is_general => {
                        self.timers[slot.field - net.places.len()..][..2]
                            .copy_from_slice(&source.fields[slot.field..][..2]);
                    }
                    stage => {
                        let what = if stage == Stage::Interrupted {
                            "loses part of a step"
                        } else {
                            "pauses at the very start or end of its delay"
                        };
                        let message = format!(
                            "this method cannot treat `{}`: its `prs` timer {what} in marking {}",
                            net.name(timer.transition),
                            self.graph.marking(marking)
                        );
                        return Err(Error::not_applicable(Refusal::InterruptedTimer, message)
                            .at(&net.rules[timer.transition].span));
                    }
                }
            }
            let retained = match (self.shared.tolerance, exponential) {
                (TimerLimit::Clock, Some(fired)) => self.keeps_clock(source, fired, &outcome.situation)?.into(),
                (TimerLimit::Clock, None) => 0,
                _ => self.retained(source),
            };
            let label = Label {
                weight: weight * outcome.chance,
                expiring,
                retained,
                counts: counts.clone(),
                ..Label::default()
            };
            let tokens = self.graph.tokens(marking).clone();
            self.with(self.trail.outcomes.get(index).cloned(), |worker| {
                worker.sample(source, &tokens, &fresh, net.rules.len(), label)
            })?;
        }
        self.trail.counts.clear();
        Ok(())
    }

    #[inline]
    pub(super) fn count(
        &self,
        counts: &mut Vec<(usize, Rational)>,
        tokens: &[u32],
        transition: TransitionId,
        count: &Rational,
    ) -> Result<()> {
        let Shared { net, counting, .. } = self.shared;
        for reward in &counting[transition] {
            if net.rewards[*reward].estimate(net, tokens)? != 0.0 {
                counts.push((*reward, count.clone()));
            }
        }
        Ok(())
    }

    /// The general timers of the source that the next state has, before it samples any.
    #[inline]
    fn retained(&self, source: &Source<'_>) -> u8 {
        let is_held = |timer: &General| {
            self.shared.slot_of[timer.transition].is_some_and(|slot| self.timers[slot.field - source.tokens.len()] != 0)
        };
        source.generals.iter().zip(0..).fold(0, |set, (timer, bit)| set | u8::from(is_held(timer)) << bit)
    }

    /// Adds an edge for each choice of first phases of the timers that are sampled.
    #[inline]
    fn sample(
        &mut self,
        source: &mut Source<'_>,
        tokens: &[u32],
        fresh: &[(Slot, LawId)],
        hint: usize,
        label: Label,
    ) -> Result<()> {
        let Some(((slot, law), others)) = fresh.split_first() else {
            let label = self.number(hint, label);
            source.emit([tokens, &self.timers], label);
            return Ok(());
        };
        let field = slot.field - tokens.len();
        if slot.has_law {
            self.timers[field] = self.shared_law(slot, *law)? as u32 + 1;
        }
        let (net, law) = (self.shared.net, self.graph.law(*law));
        let phases = match law {
            Law::DiscreteUniform { low, high, .. }
                if slot.is_discrete && (high - low) as usize >= self.shared.limit =>
            {
                let message = format!(
                    "the delay of `{}` alone has more than {} states",
                    net.name(slot.transition),
                    self.shared.limit
                );
                return Err(Error::limit(message)
                    .with_help("take a longer `step`, or raise `Options::max_states`")
                    .because(Refusal::TooManyStates));
            }
            _ if slot.is_discrete => first_phases(law, &net.step).ok_or_else(|| {
                let rule = &net.rules[slot.transition];
                let message = format!(
                    "the delay `{}` of `{}` is neither phase-type nor a whole number of steps",
                    rule.delay.family, rule.name
                );
                Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span)
            })?,
            Law::Phases(phases) if slot.has_start => phases.initial.iter().cloned().enumerate().collect(),
            _ => return self.sample(source, tokens, others, hint, label),
        };
        for (phase, chance) in phases.into_iter().filter(|(_, chance)| !chance.is_zero()) {
            slot.set_phase(&mut self.timers, tokens.len(), phase);
            let factor = self.factor(slot.transition, tokens, Step::Start(phase), &chance)?;
            self.with(factor, |worker| {
                worker.sample(source, tokens, others, hint, Label { weight: &label.weight * chance, ..label.clone() })
            })?;
        }
        Ok(())
    }
}
