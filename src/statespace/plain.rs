//! Exponential transitions that only move a fixed number of tokens, unseen by any timer. Most edges of a large net are
//! theirs, and each is one addition to the packed state.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;

use super::found::Source;
use super::label::{Label, TimerLimit};
use super::successors::Worker;
use crate::net::{Law, Multiplicity, Net, Policy, Rule, TransitionId};
use crate::number::Rational;

pub(super) struct Plain {
    /// What each place gains.
    changes: Vec<(usize, i64)>,
    label: Label,
}

/// By transition. `counting` has the rewards that count each.
pub(super) fn plain_transitions(net: &Net, tolerance: TimerLimit, counting: &[Vec<usize>]) -> Vec<Option<Plain>> {
    let is_exponential = |rule: &Rule| !rule.has_memory() && !rule.is_immediate();
    let mut watched = FixedBitSet::with_capacity(net.places.len());
    net.rules.iter().filter(|rule| !is_exponential(rule)).for_each(|rule| watched.extend(rule.enabling_places()));
    let is_possible = tolerance != TimerLimit::Clock
        && net.parametric.is_none()
        && !net.can_stop()
        && net.rules.iter().all(|rule| !rule.has_memory() || rule.policy != Policy::Resample);
    let plain = |(rule, rewards): (&Rule, &Vec<usize>)| {
        let Some(Law::Exponential(rate)) = &rule.law else { return None };
        (is_possible && rate.is_positive() && rule.updates.is_empty() && rule.resets.is_empty()).then_some(())?;
        let mut changes = IndexMap::<usize, i64>::new();
        for ((place, arc), sign) in
            rule.inputs.iter().map(|arc| (arc, -1)).chain(rule.outputs.iter().map(|arc| (arc, 1)))
        {
            let (Multiplicity::Fixed(count), false) = (arc, watched[*place]) else { return None };
            *changes.entry(*place).or_default() += sign * i64::from(*count);
        }
        let count = |reward: &usize| net.rewards[*reward].counts_all().then_some((*reward, Rational::ONE));
        let label = Label {
            weight: rate.clone(),
            counts: rewards.iter().map(count).collect::<Option<_>>()?,
            ..Label::default()
        };
        Some(Plain { changes: changes.into_iter().collect(), label })
    };
    net.rules.iter().zip(counting).map(plain).collect()
}

impl Worker<'_> {
    /// Adds the edge of an enabled transition and says so, if it is plain and its target fits the packing.
    #[inline]
    pub(super) fn fire_plainly(&mut self, source: &mut Source<'_>, transition: TransitionId) -> bool {
        let Some(plain) = &self.shared.plain[transition] else { return false };
        let retained = (1 << source.generals.len()) - 1;
        let label = match self.numbers.plain[transition] {
            Some((known, label)) if known == retained => label,
            _ => self.number(transition, Label { retained, ..plain.label.clone() }),
        };
        self.numbers.plain[transition] = Some((retained, label));
        source.emit_changed(&plain.changes, label)
    }
}
