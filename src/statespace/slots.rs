//! Where a state stores the memory of each timer.
//!
//! A state is a vector of fields: first the tokens of each place, then two fields for each transition whose timer can
//! have memory. The counts of timers with several servers follow.

use super::label::{General, Generals};
use crate::Result;
use crate::net::{Net, TransitionId};

/// The two fields of one timer: the law that it was sampled from, and its phase. Both are 0 while it has no memory.
#[derive(Clone, Copy)]
pub(super) struct TimerSlot {
    pub(super) transition: TransitionId,
    /// Whether the delay is not expanded into phases.
    pub(super) is_general: bool,
    /// Whether its phase advances at the ticks of the clock.
    pub(super) is_discrete: bool,
    /// The position of the first of the two fields in the state.
    pub(super) field: usize,
    /// Whether the first field is used. It then holds the number of the sampled law plus one.
    pub(super) has_law: bool,
    /// Whether the first phase is drawn when the timer is sampled. The second field then holds the phase plus one.
    /// Otherwise it holds the phase itself, since a timer in phase 0 cannot be told from one that has not started.
    pub(super) has_first_phase: bool,
}

impl TimerSlot {
    /// The shared number of the law that the timer was sampled from, if the state records it.
    pub(super) fn law(&self, fields: &[u32]) -> Option<usize> {
        (fields[self.field] as usize).checked_sub(1)
    }

    pub(super) fn phase(&self, fields: &[u32]) -> usize {
        (fields[self.field + 1] as usize).saturating_sub(self.has_first_phase.into())
    }

    /// Writes the phase into `fields`, which is a state without its first `skipped` fields.
    pub(super) fn set_phase(&self, fields: &mut [u32], skipped: usize, phase: usize) {
        fields[self.field + 1 - skipped] = phase as u32 + u32::from(self.has_first_phase);
    }

    pub(super) fn has_memory(&self, fields: &[u32]) -> bool {
        fields[self.field] != 0 || fields[self.field + 1] != 0
    }
}

/// The general timers of the state with these fields.
pub(super) fn generals(net: &Net, slots: &[TimerSlot], fields: &[u32]) -> Result<Generals> {
    // The clock is named after the first discrete transition, and its fixed delay is law 0.
    let discrete = || slots.iter().filter(|slot| slot.is_discrete);
    for slot in discrete().filter(|slot| slot.has_memory(fields)) {
        if net.is_enabled(slot.transition, &fields[..net.places.len()])? {
            return Ok(discrete()
                .take(1)
                .map(|first| General { transition: first.transition, law: 0, is_running: true })
                .collect());
        }
    }
    let held =
        slots.iter().filter(|slot| slot.is_general).filter_map(|slot| Some((slot.transition, slot.law(fields)?)));
    held.map(|(transition, law)| {
        let tokens = &fields[..net.places.len()];
        Ok(General {
            transition,
            law,
            is_running: net.is_enabled(transition, tokens)? && !net.speed(transition, tokens)?.is_zero(),
        })
    })
    .collect()
}
