//! Discrete delays as phases that advance together at the ticks of one clock: the synchronous phased delay Petri nets
//! of Jones and Ciardo, section 2.2, with their restriction (1).
//!
//! The clock is the only general timer. Its delay is the basic step, and it runs while a discrete transition is
//! enabled.

use super::edge_buffer::SourceState;
use super::generator::SuccessorGenerator;
use super::slots::TimerSlot;
use crate::net::{InstantState, Law, Policy, TimerStatus, TransitionId};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The phase of a discrete timer that has run out. Any other phase is the number of steps left or, for `dph`, the
/// number of the phase in its matrix plus one.
pub(super) const DUE: usize = 0;

/// The first phases of a discrete law with their probabilities. `None` if the law is not discrete, or may take no step.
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
pub(super) fn next_phases(law: &Law, phase: usize) -> Vec<(usize, Rational)> {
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

impl SuccessorGenerator<'_> {
    /// Whether the clock runs on after the exponential firing of `fired` has led to `after`. Fails if the firing breaks
    /// restriction (1): it starts one discrete timer while another is in the middle of a step.
    pub(super) fn keeps_clock(
        &self,
        source: &SourceState<'_>,
        fired: TransitionId,
        after: &InstantState,
    ) -> Result<bool> {
        let (net, mut old, mut new) = (self.shared.net, None, None);
        let slot_of =
            |transition: TransitionId| self.shared.slot_of[transition].filter(|slot: &TimerSlot| slot.is_discrete);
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
            let has_run = timer.stage == TimerStatus::Running && self.enabling.contains(timer.transition);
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
