//! Phase-type transitions with several servers. Their timers are interchangeable, so a state holds only the number of
//! them in each phase.

use indexmap::IndexMap;

use super::label::TimerLimit;
use crate::net::{Argument, Law, Net, TransitionId, TransitionRule};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The fields of one such transition, which are one count for each phase.
#[derive(Clone, Copy)]
pub(super) struct CountedSlot {
    pub(super) transition: TransitionId,
    /// The position of the first of them in the state.
    pub(super) field: usize,
    pub(super) phases: usize,
}

impl CountedSlot {
    /// The slots of all such transitions, with their fields from `first` on.
    pub(super) fn all(net: &Net, first: usize) -> Vec<Self> {
        let counted = net.rules.iter().enumerate().filter(|(_, rule)| rule.has_several_timers());
        let slot = |next: &mut usize, (transition, rule)| {
            let (field, phases) = (*next, phase_count(rule));
            *next += phases;
            Some(Self { transition, field, phases })
        };
        counted.scan(first, slot).collect()
    }

    /// Each phase that holds timers, with their number.
    pub(super) fn occupied(self, fields: &[u32]) -> impl Iterator<Item = (usize, u32)> {
        fields[self.field..][..self.phases].iter().copied().enumerate().filter(|(_, count)| *count > 0)
    }
}

/// The number of phases is the same in every marking. It is the first argument of the delay, or the length of that.
fn phase_count(rule: &TransitionRule) -> usize {
    match (rule.delay.erlang_stages, rule.delay.arguments.first()) {
        (Some(stages), _) => stages as usize,
        (_, Some(Argument::List(entries))) => entries.len(),
        (_, Some(Argument::Value(stages))) => stages.in_marking(&[]).map_or(1, |stages| stages.to_f64() as usize),
        _ => 1,
    }
}

/// Adds one timer of this law to each case, in each phase in which it may start. `field` is the count of its phase 0.
pub(super) fn with_new_timer(cases: Vec<(Vec<u32>, Rational)>, field: usize, law: &Law) -> Vec<(Vec<u32>, Rational)> {
    let mut results = IndexMap::<Vec<u32>, Rational>::new();
    for (fields, chance) in cases {
        for (phase, share) in law.first_phases() {
            let mut fields = fields.clone();
            fields[field + phase] += 1;
            *results.entry(fields).or_default() += &(share * &chance);
        }
    }
    results.into_iter().collect()
}

/// Refuses the servers and the speeds that states cannot record.
pub(super) fn require_countable(net: &Net, timer_limit: TimerLimit) -> Result<()> {
    for rule in net.rules.iter() {
        let is_sampled = rule.law.is_none() && !rule.delay.follows_marking();
        let (refusal, what) = match rule.has_several_timers() {
            true if !rule.delay.has_continuous_phases() || is_sampled => {
                (Refusal::ConcurrentTimers, "has several servers and a general delay, which this method cannot treat")
            }
            true if net.formulas.is_some() => {
                (Refusal::NoClosedForm, "has several servers, for which there are formulas only if it is exponential")
            }
            _ if rule.speed.is_some() && rule.delay.is_repeated => {
                (Refusal::InterruptedTimer, "has both a speed and the policy `pri`, which only a simulation can follow")
            }
            _ if rule.has_general_speed() && timer_limit == TimerLimit::Clock => {
                (Refusal::InterruptedTimer, "has a speed, so it does not keep to a clock")
            }
            _ => continue,
        };
        return Err(Error::not_applicable(refusal, format!("`{}` {what}", rule.name)).at(&rule.span));
    }
    Ok(())
}
