//! Where a state keeps the memory of each timer.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::label::{General, Generals, Label, TimerLimit};
use super::plain::{Plain, plain_transitions};
use crate::Result;
use crate::net::{Law, Net, TransitionId};

/// A transition whose timer can have memory. It has two fields after the places, both 0 while it has none.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) transition: TransitionId,
    pub(super) is_general: bool,
    /// Whether its phase advances at the ticks of the clock.
    pub(super) is_discrete: bool,
    /// The position of its first field.
    pub(super) field: usize,
    /// Whether that holds one more than the number of the law that was sampled.
    pub(super) has_law: bool,
    /// Whether the second holds one more than the phase. If not, every timer starts in phase 0, which counts as none.
    pub(super) has_start: bool,
}

impl Slot {
    pub(super) fn law(&self, fields: &[u32]) -> Option<usize> {
        (fields[self.field] as usize).checked_sub(1)
    }

    pub(super) fn phase(&self, fields: &[u32]) -> usize {
        (fields[self.field + 1] as usize).saturating_sub(self.has_start.into())
    }

    /// `fields` leaves out the first `skipped`.
    pub(super) fn set_phase(&self, fields: &mut [u32], skipped: usize, phase: usize) {
        fields[self.field + 1 - skipped] = phase as u32 + u32::from(self.has_start);
    }

    pub(super) fn has_memory(&self, fields: &[u32]) -> bool {
        fields[self.field] != 0 || fields[self.field + 1] != 0
    }
}

pub(super) fn generals(net: &Net, slots: &[Slot], fields: &[u32]) -> Result<Generals> {
    // The clock goes by the first discrete transition, and has the first law.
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
        Ok(General { transition, law, is_running: net.is_enabled(transition, &fields[..net.places.len()])? })
    })
    .collect()
}

/// What the workers have in common. The numbers of labels and laws depend on the threads, but no result does on them.
pub(super) struct Shared<'a> {
    pub(super) net: &'a Net,
    pub(super) tolerance: TimerLimit,
    pub(super) limit: usize,
    pub(super) seeks_confusion: bool,
    pub(super) slots: Vec<Slot>,
    /// By transition.
    pub(super) slot_of: Vec<Option<Slot>>,
    /// The transitions that may take no time.
    pub(super) instant: Vec<TransitionId>,
    /// The rewards that count each transition.
    pub(super) counting: Vec<Vec<usize>>,
    pub(super) plain: Vec<Option<Plain>>,
    pub(super) labels: Mutex<IndexSet<Label, FxBuildHasher>>,
    pub(super) laws: Mutex<IndexSet<Law, FxBuildHasher>>,
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Shared<'a> {
    pub(super) fn new(net: &'a Net, tolerance: TimerLimit, limit: usize, seeks_confusion: bool) -> Self {
        let (mut slots, mut slot_of, mut instant) = (Vec::new(), Vec::new(), Vec::new());
        for (transition, rule) in net.rules.iter().enumerate() {
            let is_sampled = rule.law.is_none() && !rule.delay.follows_marking();
            instant.extend((is_sampled || rule.is_immediate()).then_some(transition));
            let is_discrete = !rule.delay.has_continuous_phases() && tolerance == TimerLimit::Clock;
            let is_general = !rule.delay.has_continuous_phases() && !is_discrete;
            let has_start = match &rule.law {
                _ if is_discrete => true,
                Some(Law::Phases(phases)) => !phases.initial[0].is_one(),
                law => law.is_none() && rule.delay.has_random_first_phase(),
            };
            let field = net.places.len() + 2 * slots.len();
            slot_of.push(rule.has_memory().then_some(Slot {
                transition,
                is_general,
                is_discrete,
                field,
                has_law: is_general || is_sampled,
                has_start,
            }));
            slots.extend(slot_of[transition]);
        }
        let counting = net.rewards_by_transition();
        Self {
            net,
            tolerance,
            limit,
            slots,
            slot_of,
            instant,
            plain: plain_transitions(net, tolerance, &counting),
            counting,
            labels: Mutex::default(),
            laws: Mutex::new(
                (tolerance == TimerLimit::Clock).then(|| Law::Fixed(net.step.clone())).into_iter().collect(),
            ),
            seeks_confusion,
        }
    }

    /// The greatest values that the fields of the timers are known to take.
    pub(super) fn first_extents(&self) -> impl Iterator<Item = u32> {
        let stages = |slot: &Slot| {
            if let Some(Law::Erlang { stages, .. }) = self.net.rules[slot.transition].law { stages - 1 } else { 0 }
        };
        self.slots.iter().flat_map(move |slot| [slot.has_law.into(), stages(slot)])
    }

    pub(super) fn into_parts(self) -> (Vec<Slot>, Vec<Label>, Vec<Law>) {
        let (labels, laws) = (locked(&self.labels).drain(..).collect(), locked(&self.laws).drain(..).collect());
        (self.slots, labels, laws)
    }
}
