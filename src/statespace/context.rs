//! What all the threads of a search share: facts about the net, the limits, and the tables of labels and laws.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::counted::CountedSlot;
use super::label::{Label, TimerLimit};
use super::slots::TimerSlot;
use super::token_moves::{TokenMove, token_moves};
use crate::budget::Budget;
use crate::net::{Law, Net, TransitionId};
use crate::solution::Options;

/// The numbers of labels and laws depend on which thread meets them first, so no result may depend on those numbers.
pub(super) struct SearchContext<'a> {
    pub(super) net: &'a Net,
    pub(super) timer_limit: TimerLimit,
    pub(super) max_states: usize,
    pub(super) budget: &'a Budget,
    pub(super) seeks_confusion: bool,
    pub(super) slots: Vec<TimerSlot>,
    /// Their fields follow those of `slots`.
    pub(super) counted: Vec<CountedSlot>,
    /// Whether every firing must go through the firing rule of `net`, as formulas, clocks, several timers and speeds need.
    pub(super) needs_instants: bool,
    /// The slot of each transition, if its timer can have memory.
    pub(super) slot_of: Vec<Option<TimerSlot>>,
    /// The transitions that are immediate, or whose delay depends on the marking and so may be 0.
    pub(super) maybe_immediate: Vec<TransitionId>,
    /// For each transition, the impulse rewards that count its firings.
    pub(super) counting_rewards: Vec<Vec<usize>>,
    /// For each transition, its effect if that is a constant change of the marking.
    pub(super) token_moves: Vec<Option<TokenMove>>,
    pub(super) labels: Mutex<IndexSet<Label, FxBuildHasher>>,
    pub(super) laws: Mutex<IndexSet<Law, FxBuildHasher>>,
}

/// Locks a mutex even if it is poisoned: the panic that poisoned it reaches the caller through rayon anyway.
pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> SearchContext<'a> {
    pub(super) fn new(net: &'a Net, timer_limit: TimerLimit, options: &'a Options) -> Self {
        let (mut slots, mut slot_of, mut maybe_immediate) = (Vec::new(), Vec::new(), Vec::new());
        for (transition, rule) in net.rules.iter().enumerate() {
            let is_sampled = rule.law.is_none() && !rule.delay.follows_marking();
            maybe_immediate.extend((is_sampled || rule.is_immediate()).then_some(transition));
            let is_discrete = !rule.delay.has_continuous_phases() && timer_limit == TimerLimit::Clock;
            let is_general = !rule.delay.has_continuous_phases() && !is_discrete;
            let has_first_phase = match &rule.law {
                _ if is_discrete => true,
                Some(Law::Phases(phases)) => !phases.initial[0].is_one(),
                law => law.is_none() && rule.delay.has_random_first_phase(),
            };
            let field = net.places.len() + 2 * slots.len();
            slot_of.push((rule.has_memory() && rule.servers == 1).then_some(TimerSlot {
                transition,
                is_general,
                is_discrete,
                field,
                has_law: is_general || is_sampled,
                has_first_phase,
            }));
            slots.extend(slot_of[transition]);
        }
        let counting_rewards = net.rewards_by_transition();
        Self {
            net,
            timer_limit,
            max_states: options.max_chain_states,
            budget: &options.budget,
            counted: CountedSlot::all(net, net.places.len() + 2 * slots.len()),
            needs_instants: timer_limit == TimerLimit::Clock
                || net.formulas.is_some()
                || net.rules.iter().any(|rule| rule.has_several_timers() || rule.has_general_speed()),
            slots,
            slot_of,
            maybe_immediate,
            token_moves: token_moves(net, timer_limit, &counting_rewards),
            counting_rewards,
            labels: Mutex::default(),
            laws: Mutex::new(
                (timer_limit == TimerLimit::Clock).then(|| Law::Fixed(net.step.clone())).into_iter().collect(),
            ),
            seeks_confusion: options.seeks_confusion,
        }
    }

    /// A first guess of the greatest value of each field of the timers. The packing is widened when one is exceeded.
    pub(super) fn first_extents(&self) -> impl Iterator<Item = u32> {
        let stages = |slot: &TimerSlot| {
            if let Some(Law::Erlang { stages, .. }) = self.net.rules[slot.transition].law { stages - 1 } else { 0 }
        };
        let counts = self.counted.iter().flat_map(|slot| std::iter::repeat_n(1, slot.phases));
        self.slots.iter().flat_map(move |slot| [slot.has_law.into(), stages(slot)]).chain(counts)
    }

    /// The slots, the labels and the laws, once the search has ended.
    pub(super) fn into_parts(self) -> (Vec<TimerSlot>, Vec<Label>, Vec<Law>) {
        let (labels, laws) = (locked(&self.labels).drain(..).collect(), locked(&self.laws).drain(..).collect());
        (self.slots, labels, laws)
    }
}
