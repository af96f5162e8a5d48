//! The edges of a tick of the clock, at which every running discrete timer advances by one step, independently of the
//! others (Jones and Ciardo, section 3).

use smallvec::SmallVec;

use super::clock::{DUE, next_phases};
use super::edge_buffer::SourceState;
use super::generator::{PhaseChoices, SuccessorGenerator};
use super::label::Label;
use super::slots::TimerSlot;
use crate::net::PhaseStep;
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The outcomes of a tick can merge into few states, so this many are followed however low the limit on states is.
const MANY_OUTCOMES: usize = 1 << 20;

impl SuccessorGenerator<'_> {
    /// Adds the edges of a tick, for each combination of the next phases of the running discrete timers.
    pub(super) fn tick(&mut self, source: &mut SourceState<'_>) -> Result<()> {
        let mut timers = SmallVec::<[PhaseChoices; 4]>::new();
        for slot in &self.shared.slots {
            if slot.is_discrete && self.enabling.contains(slot.transition) {
                timers.push(self.next_phase_choices(*slot, source)?);
            }
        }
        let outcomes = timers.iter().fold(1usize, |count, timer| count.saturating_mul(timer.phases.len()));
        let limit = self.shared.max_states;
        if outcomes > limit.max(MANY_OUTCOMES) {
            let marking = self.shared.net.marking(source.tokens);
            return Err(Error::limit(format!("one tick in marking {marking} has more than {limit} outcomes"))
                .with_help("have fewer discrete timers run at once, or raise `Options::max_states`")
                .because(Refusal::TooManyStates));
        }
        let mut fields = source.fields.to_vec();
        self.for_each_combination(&timers, &Rational::ONE, |generator, picks, chance| {
            let mut is_due = false;
            for (timer, pick) in timers.iter().zip(picks) {
                let next = timer.phases[*pick].0;
                timer.slot.set_phase(&mut fields, 0, next);
                is_due |= next == DUE;
            }
            let advanced = &mut SourceState { fields: &fields, buffer: source.buffer, ..*source };
            if is_due {
                return generator.fire_through_vanishing(advanced, None, chance, 1);
            }
            generator.add_quiet_tick(advanced, chance.clone());
            Ok(())
        })
    }

    /// The phases that a running discrete timer may have after the tick.
    fn next_phase_choices(&mut self, slot: TimerSlot, source: &SourceState<'_>) -> Result<PhaseChoices> {
        let (law, phase) = (self.current_law(slot.transition, Some(slot), source)?, slot.phase(source.fields));
        let with_formula = |(next, chance): (usize, Rational)| {
            let step = PhaseStep::Move(phase, Some(next).filter(|next| *next != DUE));
            let formula = self.step_formula(slot.transition, source.tokens, step, &chance)?;
            Ok((next, chance, formula))
        };
        let phases = next_phases(self.graph.law(law), phase).into_iter().filter(|(_, chance)| chance.is_positive());
        Ok(PhaseChoices { slot, phases: phases.map(with_formula).collect::<Result<_>>()? })
    }

    /// Adds the edge of a tick at which nothing fires. `source.fields` already has the new phases.
    fn add_quiet_tick(&mut self, source: &mut SourceState<'_>, weight: Rational) {
        let label = self.label_number(
            self.shared.net.rules.len(),
            Label { weight, expiring: 1, is_quiet: true, ..Label::default() },
        );
        source.emit([source.tokens, &source.fields[source.tokens.len()..]], label);
    }
}
