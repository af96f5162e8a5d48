//! Exponential transitions that move a fixed number of tokens, and change no place that a timer or an immediate
//! transition depends on.
//!
//! Most edges of a large net are theirs. The target of such an edge is the packed source plus a constant, so it needs
//! neither the firing rule nor packing anew.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;

use super::label::{Label, TimerLimit};

use crate::net::{Law, Multiplicity, Net, Policy, TransitionRule};
use crate::number::Rational;

/// The effect of such a transition, which is the same in every marking that enables it.
pub(super) struct TokenMove {
    /// Pairs of a place and the tokens that it gains.
    pub(super) changes: Vec<(usize, i64)>,
    /// The label of its edges, but for the set of retained timers.
    pub(super) label: Label,
}

/// The constant effect of each transition that has one. `counting_rewards` lists the impulse rewards of each transition.
pub(super) fn token_moves(
    net: &Net,
    timer_limit: TimerLimit,
    counting_rewards: &[Vec<usize>],
) -> Vec<Option<TokenMove>> {
    let is_exponential = |rule: &TransitionRule| !rule.has_memory() && !rule.is_immediate();
    let mut watched = FixedBitSet::with_capacity(net.places.len());
    net.rules.iter().filter(|rule| !is_exponential(rule)).for_each(|rule| watched.extend(rule.enabling_places()));
    let is_possible = timer_limit != TimerLimit::Clock
        && net.formulas.is_none()
        && !net.can_stop()
        && net.rules.iter().all(|rule| !rule.has_memory() || rule.policy != Policy::Resample);
    let token_move = |(rule, rewards): (&TransitionRule, &Vec<usize>)| {
        let Some(Law::Exponential(rate)) = &rule.law else { return None };
        (is_possible
            && !rule.has_servers_or_speed()
            && rate.is_positive()
            && rule.updates.is_empty()
            && rule.resets.is_empty())
        .then_some(())?;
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
        Some(TokenMove { changes: changes.into_iter().collect(), label })
    };
    net.rules.iter().zip(counting_rewards).map(token_move).collect()
}
