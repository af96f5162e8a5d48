//! The edges out of a state: one for each move of a phase, each exponential firing, and each set of general timers that
//! can run out together.

use smallvec::SmallVec;

use super::context::SearchContext;
use super::counted::CountedSlot;
use super::edge_buffer::{EdgeBuffer, SourceState};
use super::firing::EdgeCause;
use super::generator::{MAX_CACHED_MARKINGS, SuccessorGenerator};
use super::label::{General, Label, TimerLimit, overlap};
use super::packing::Packing;
use super::slots::{TimerSlot, generals};
use crate::net::advance::{StepLength, start};
use crate::net::{Law, LawId, PhaseStep, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The most general timers in a state. Every subset of the running ones gets its own edges.
const MAX_GENERALS: usize = 4;

impl SuccessorGenerator<'_> {
    /// The edges out of these packed states or, for `None`, the edges into the initial states. Their targets are
    /// packed, but not yet numbered.
    pub(super) fn find(&mut self, packing: &Packing, states: Option<&[u64]>) -> Result<EdgeBuffer> {
        self.shared.budget.poll()?;
        let (net, mut buffer) = (self.shared.net, EdgeBuffer::default());
        if self.graph.len() > MAX_CACHED_MARKINGS {
            self.graph = self.graph.restarted(net);
        }
        let mut fields = vec![0; net.places.len() + self.timers.len()];
        let Some(states) = states else {
            let initial = self.graph.initial()?;
            let beginning = match &net.formulas {
                Some(formulas) => self.symbolic_instant(formulas, &initial, None)?,
                None => start(&mut self.graph, StepLength::UntilTangible)?,
            };
            self.seek_confusion(|_| Ok(initial))?;
            self.add_outcomes(
                &mut SourceState {
                    packing,
                    key: &[],
                    fields: &fields,
                    tokens: &[],
                    generals: &[],
                    buffer: &mut buffer,
                },
                beginning,
                &Rational::ONE,
                0,
                None,
            )?;
            return Ok(buffer);
        };
        for key in states.chunks_exact(packing.stride) {
            packing.unpack(key, &mut fields);
            let (tokens, generals) = (&fields[..net.places.len()], generals(net, &self.shared.slots, &fields)?);
            if !net.is_stopped(tokens)? {
                self.require_timer_limit(tokens, &generals)?;
                self.enabling.move_to(net, tokens)?;
                self.expand(&mut SourceState {
                    packing,
                    key,
                    fields: &fields,
                    tokens,
                    generals: &generals,
                    buffer: &mut buffer,
                })?;
            }
            buffer.ends.push(buffer.edges.len());
        }
        Ok(buffer)
    }

    /// Fails if a state has more general timers than the method can treat.
    fn require_timer_limit(&self, tokens: &[u32], generals: &[General]) -> Result<()> {
        if let (TimerLimit::None, [timer, ..]) = (self.shared.timer_limit, generals) {
            let rule = &self.shared.net.rules[timer.transition];
            let message =
                format!("`{}` has the delay `{}`, which is not continuous phase-type", rule.name, rule.delay.family);
            return Err(Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span));
        }
        let is_allowed = self.shared.timer_limit == TimerLimit::Several
            || generals.iter().filter(|timer| timer.is_running).count() <= 1;
        (is_allowed && generals.len() <= MAX_GENERALS)
            .then_some(())
            .ok_or_else(|| overlap(self.shared.net, tokens, generals))
    }

    /// Adds all the edges out of a state. `self.enabling` must have been moved to its marking.
    fn expand(&mut self, source: &mut SourceState<'_>) -> Result<()> {
        let SearchContext { net, slot_of, .. } = self.shared;
        let enabled: SmallVec<[TransitionId; 32]> = self.enabling.all().collect();
        for transition in enabled {
            if self.fire_token_move(source, transition) {
                continue;
            }
            let (rule, slot) = (&net.rules[transition], &slot_of[transition]);
            // This fails if the arguments of the delay have no formula in this marking.
            net.formulas.as_ref().map(|formulas| formulas.arguments(transition, source.tokens)).transpose()?;
            if slot.is_some_and(|slot| slot.is_general || slot.is_discrete) {
                continue;
            }
            if let Some(Law::Exponential(rate)) = &rule.law
                && !rule.has_servers_or_speed()
            {
                self.with_factor(
                    self.step_formula(transition, source.tokens, PhaseStep::Move(0, None), rate)?,
                    |generator| generator.fire(source, EdgeCause::Exponential(transition), rate),
                )?;
                continue;
            }
            let law = self.current_law(transition, *slot, source)?;
            // An exponential law already includes the speed.
            let is_exponential = matches!(self.graph.law(law), Law::Exponential(_));
            let speed = if is_exponential { Rational::ONE } else { net.speed(transition, source.tokens)? };
            if speed.is_zero() {
                continue;
            }
            if let Some(slot) = self.shared.counted.iter().find(|slot| slot.transition == transition && !is_exponential)
            {
                self.move_counted(source, *slot, law, &speed)?;
                continue;
            }
            let phase = slot.map_or(0, |slot| slot.phase(source.fields));
            for (next, rate) in self.graph.law(law).phase_moves(phase) {
                let rate = if rule.speed.is_some() { rate * &speed } else { rate };
                self.with_factor(
                    self.step_formula(transition, source.tokens, PhaseStep::Move(phase, next), &rate)?,
                    |generator| {
                        match next.zip(*slot) {
                            Some((next, slot)) => generator.move_phase(source, slot, next, rate),
                            None => generator.fire(source, EdgeCause::Exponential(transition), &rate)?,
                        }
                        Ok(())
                    },
                )?;
            }
        }
        if self.shared.timer_limit == TimerLimit::Clock {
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
            .try_for_each(|set| self.fire(source, EdgeCause::Expiry(set), &Rational::ONE))
    }

    /// Adds the edge of an enabled transition if it is a [`TokenMove`](super::token_moves::TokenMove) and its target
    /// fits the packing. Returns whether it did.
    #[inline]
    fn fire_token_move(&mut self, source: &mut SourceState<'_>, transition: TransitionId) -> bool {
        let Some(token_move) = &self.shared.token_moves[transition] else { return false };
        let retained = (1 << source.generals.len()) - 1;
        let label = match self.numbers.token_moves[transition] {
            Some((known, label)) if known == retained => label,
            _ => self.label_number(transition, Label { retained, ..token_move.label.clone() }),
        };
        self.numbers.token_moves[transition] = Some((retained, label));
        source.emit_changed(&token_move.changes, label)
    }

    /// Adds the edge along which a phase-type timer moves to the phase `next` without firing.
    fn move_phase(&mut self, source: &mut SourceState<'_>, slot: TimerSlot, next: usize, weight: Rational) {
        let places = source.tokens.len();
        self.timers.copy_from_slice(&source.fields[places..]);
        slot.set_phase(&mut self.timers, places, next);
        self.emit_move(source, slot.transition, weight);
    }

    /// Adds the edges along which one of the counted timers of a transition leaves its phase.
    fn move_counted(
        &mut self,
        source: &mut SourceState<'_>,
        slot: CountedSlot,
        law: LawId,
        speed: &Rational,
    ) -> Result<()> {
        let places = source.tokens.len();
        for (phase, count) in slot.occupied(source.fields) {
            for (next, rate) in self.graph.law(law).phase_moves(phase) {
                let weight = rate * speed * Rational::from(count);
                let Some(next) = next else {
                    self.fire(source, EdgeCause::LastPhase(slot.transition, phase), &weight)?;
                    continue;
                };
                self.timers.copy_from_slice(&source.fields[places..]);
                self.timers[slot.field - places + phase] -= 1;
                self.timers[slot.field - places + next] += 1;
                self.emit_move(source, slot.transition, weight);
            }
        }
        Ok(())
    }

    /// Adds the edge to the same marking with the phases in `self.timers`.
    fn emit_move(&mut self, source: &mut SourceState<'_>, transition: TransitionId, weight: Rational) {
        let label = self.label_number(
            transition,
            Label { weight, expiring: 0, retained: (1 << source.generals.len()) - 1, ..Label::default() },
        );
        source.emit([source.tokens, &self.timers], label);
    }
}
