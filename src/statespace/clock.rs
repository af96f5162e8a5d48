//! Discrete delays as phases that advance together, at the ticks of one clock (Jones and Ciardo).
//!
//! The clock is the only general timer: it is fixed at one step, and runs while a discrete transition is enabled.

use super::found::Source;
use super::slots::Slot;
use super::successors::Worker;
use crate::net::{Law, Policy, Situation, Stage, Step, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The phase of a discrete timer that has run out. Otherwise its phase is the number of steps left, or one more than
/// the number of a phase of `dph`.
pub(super) const DUE: usize = 0;
const FEW_TIMERS: usize = 4;
/// Outcomes can merge into few states, so this many are followed however low the limit on states is.
const MANY_OUTCOMES: usize = 1 << 20;

/// The first phases of a discrete law with their probabilities, if it is one that takes at least a step.
pub(super) fn first_phases(law: &Law, step: &Rational) -> Option<Vec<(usize, Rational)>> {
    Some(match law {
        Law::Fixed(duration) => vec![(
            u32::try_from((duration / step).to_i64()?).ok().filter(|steps| *steps < u32::MAX)? as usize,
            Rational::ONE,
        )],
        Law::Geometric { steps, .. } => vec![(*steps as usize, Rational::ONE)],
        Law::DiscreteUniform { low: low @ 1.., high, .. } => {
            (*low..=*high).map(|steps| (steps as usize, Rational::from(high - low + 1).reciprocal())).collect()
        }
        Law::DiscretePhases { phases, .. } => (1..).zip(phases.initial.iter().cloned()).collect(),
        _ => return None,
    })
}

/// The phases after a tick, with their probabilities.
fn next_phases(law: &Law, phase: usize) -> Vec<(usize, Rational)> {
    match law {
        Law::Geometric { chance, steps, .. } if phase == 1 => {
            vec![(DUE, chance.clone()), (*steps as usize, Rational::ONE - chance)]
        }
        Law::DiscretePhases { phases, .. } => {
            let moves = phases.moves[phase - 1].iter().map(|(next, chance)| (next + 1, chance.clone()));
            moves.chain([(DUE, phases.exits[phase - 1].clone())]).collect()
        }
        _ => vec![(phase - 1, Rational::ONE)],
    }
}

impl Worker<'_> {
    /// Adds the edges of a tick.
    pub(super) fn tick(&mut self, source: &mut Source<'_>) -> Result<()> {
        let (mut outcomes, limit) = (1usize, self.shared.limit);
        // Few timers have too few outcomes to be worth counting.
        for slot in self.shared.slots.iter().filter(|_| self.shared.slots.len() > FEW_TIMERS) {
            if slot.is_discrete && self.enabling.holds(slot.transition) {
                let law = self.current_law(slot.transition, Some(*slot), source)?;
                let phases = next_phases(self.graph.law(law), slot.phase(source.fields));
                outcomes = outcomes.saturating_mul(phases.iter().filter(|entry| entry.1.is_positive()).count());
            }
        }
        if outcomes > limit.max(MANY_OUTCOMES) {
            let marking = self.shared.net.marking(source.tokens);
            return Err(Error::limit(format!("one tick in marking {marking} has more than {limit} outcomes"))
                .with_help("have fewer discrete timers run at once, or raise `Options::max_states`")
                .because(Refusal::TooManyStates));
        }
        self.tick_from(source, 0, Rational::ONE, false)
    }

    /// Advances the timers from this slot on. The source has the new phases of those before.
    fn tick_from(&mut self, source: &mut Source<'_>, first: usize, chance: Rational, is_due: bool) -> Result<()> {
        let mut slots = self.shared.slots.iter().enumerate().skip(first);
        let Some((index, slot)) = slots.find(|(_, slot)| slot.is_discrete && self.enabling.holds(slot.transition))
        else {
            if is_due {
                return self.settle(source, None, &chance, 1);
            }
            self.pass_quietly(source, chance);
            return Ok(());
        };
        let (law, phase) = (self.current_law(slot.transition, Some(*slot), source)?, slot.phase(source.fields));
        for (next, share) in next_phases(self.graph.law(law), phase).into_iter().filter(|entry| entry.1.is_positive()) {
            let mut fields = source.fields.to_vec();
            slot.set_phase(&mut fields, 0, next);
            let factor = self.factor(
                slot.transition,
                source.tokens,
                Step::Move(phase, Some(next).filter(|next| *next != DUE)),
                &share,
            )?;
            let source = &mut Source { fields: &fields, found: source.found, ..*source };
            self.with(factor, |worker| worker.tick_from(source, index + 1, &chance * share, is_due || next == DUE))?;
        }
        Ok(())
    }

    /// Whether the clock runs on after an exponential firing. Fails if some discrete timers need that and others not.
    pub(super) fn keeps_clock(&self, source: &Source<'_>, fired: TransitionId, after: &Situation) -> Result<bool> {
        let (net, mut old, mut new) = (self.shared.net, None, None);
        let slot_of = |transition: TransitionId| self.shared.slot_of[transition].filter(|slot: &Slot| slot.is_discrete);
        let breach = |what: String| {
            let message = format!(
                "the net is asynchronous: when `{}` fires between two ticks in marking {}, {what}",
                net.name(fired),
                net.marking(source.tokens)
            );
            Error::not_applicable(Refusal::Asynchronous, message).at(&net.rules[fired].span)
        };
        for timer in after.timers.iter().filter(|timer| slot_of(timer.transition).is_some()) {
            let (rule, runs) =
                (&net.rules[timer.transition], self.graph.law_in(after.marking, timer.transition).is_some());
            let has_run = timer.stage == Stage::Running && self.enabling.holds(timer.transition);
            match (has_run, runs) {
                (true, true) => old = Some(&rule.name),
                (false, true) => new = Some(&rule.name),
                (true, false) if rule.policy == Policy::Prs && !rule.delay.is_discrete() => {
                    return Err(breach(format!("`{}` pauses and keeps part of a step", rule.name)));
                }
                (_, false) => {}
            }
        }
        match (old, new) {
            (Some(old), Some(new)) => {
                Err(breach(format!("`{new}` begins a step while `{old}` is in the middle of one")))
            }
            _ => Ok(old.is_some()),
        }
    }
}
