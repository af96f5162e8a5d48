//! Reasons why the intervals of a simulation may miss.
//!
//! An interval holds if the mean of each group of runs is nearly normal, and if what no run has shown would move a
//! result by no more than the widening allows. Each function here looks for a sign that one of the two fails.

use super::estimate::{RULE_OF_THREE, Sample};
use super::firing_counts::FiringCounts;
use super::tail::Tail;
use super::untimed::UntimedGraph;
use crate::net::{Leaf, Net, TransitionId};

/// With fewer firings than this, the frequency of a transition is not known to a tenth.
pub(super) const FEW_FIRINGS: u64 = 100;
/// A tail is heavy if the first share of the second moment lies beyond all the delays that were drawn, so that the spread
/// of the runs is too small, or the second beyond all but a few of them, whose number is then left to chance.
const HEAVY_SHARES: [(f64, f64); 2] = [(1.0, 1.0 / 3.0), (FEW_FIRINGS as f64, 3.0 / 4.0)];
/// Of few delays, no more than this share counts as their tail.
const WIDEST_TAIL: f64 = 0.01;
/// If this many delays should have exceeded the longest that ran out, it was no accident that none did.
const MANY_MISSING: f64 = 20.0;
const MAX_NAMED: usize = 5;

fn listed(items: impl Iterator<Item = String>) -> Option<String> {
    let mut items: Vec<String> = items.collect();
    if items.len() > MAX_NAMED {
        items[MAX_NAMED] = format!("and {} more", items.len() - MAX_NAMED);
        items.truncate(MAX_NAMED + 1);
    }
    (!items.is_empty()).then(|| items.join(", "))
}

/// Transitions that could have fired, and did so fewer than `enough` times. What follows them has hardly been sampled.
pub(super) fn seldom_fired(
    net: &Net,
    counts: &FiringCounts,
    enough: u64,
    matters: impl Fn(TransitionId) -> bool,
) -> Option<String> {
    let activities = counts.activities.iter().enumerate();
    let seldom = activities.filter(|(transition, own)| own.could_win && own.firings < enough && matters(*transition));
    let list = listed(seldom.map(|(transition, own)| match own.firings {
        0 => format!("`{}` never", net.name(transition)),
        1 => format!("`{}` once", net.name(transition)),
        count => format!("`{}` {count} times", net.name(transition)),
    }))?;
    Some(format!(
        "enabled transitions fired too seldom to be trusted ({list}); the intervals miss if such a firing has a large \
         or lasting effect, so raise `Options::firings` or solve the net"
    ))
}

/// Delays whose variance is infinite, or too far out for the runs to show.
///
/// A tail does no harm if competitors cut it off. That shows as a lack of long delays among those that ran out, beyond
/// the one that the end of each run may cut.
pub(super) fn heavy_delays(net: &Net, counts: &FiringCounts, runs: u64) -> Option<String> {
    let frequent = counts.expiries.iter().filter(|(_, own)| counts.activities[own.transition].firings >= FEW_FIRINGS);
    let heavy = frequent.filter(|(law, own)| {
        // A law that depends on the marking may be a rare one among those of its transition.
        let count = counts.activities[own.transition].firings.max(own.count) as f64;
        Tail::of(law).is_some_and(|tail| {
            own.count as f64 * tail.survival(own.longest) < MANY_MISSING + 2.0 * runs as f64
                && HEAVY_SHARES
                    .iter()
                    .any(|(few, share)| tail.share_beyond((few / count).min(WIDEST_TAIL), own.longest) > *share)
        })
    });
    let mut transitions: Vec<TransitionId> = heavy.map(|(_, own)| own.transition).collect();
    transitions.sort_unstable();
    transitions.dedup();
    let list = listed(transitions.into_iter().map(|transition| net.names([transition])))?;
    Some(format!(
        "the delay of {list} has a heavy tail, which the runs sample too thinly; the results may be biased, and the \
         intervals too narrow"
    ))
}

/// Slow transitions that the untimed net enables again and again, but no run did.
///
/// The markings that enable one may still be entered three times in `duration`, and hold the net for its whole delay.
/// That is a doubt once it exceeds the order of the intervals, which is one over the root of the events.
pub(super) fn unsampled_delays(
    net: &Net,
    counts: &FiringCounts,
    untimed: &UntimedGraph,
    events: u64,
    duration: f64,
) -> Option<String> {
    let long = duration / (RULE_OF_THREE * (events as f64).sqrt());
    let is_unsampled = |transition: &TransitionId| {
        let scale = untimed.recurring[*transition].unwrap_or(0.0);
        scale > long && scale > RULE_OF_THREE * counts.activities[*transition].scale
    };
    let list = listed((0..net.rules.len()).filter(is_unsampled).map(|transition| net.names([transition])))?;
    Some(format!(
        "no run met the long delay of {list}; if the net can reach it, however rarely, it may take a share of the time \
         that the intervals do not cover"
    ))
}

/// The rewards of which a few groups of runs make much of the spread. `unseen` has the widening of each.
pub(super) fn dominated(sample: &Sample, unseen: &[f64]) -> Vec<usize> {
    (0..unseen.len()).filter(|column| sample.has_outlier(*column, unseen[*column])).collect()
}

/// Names the measures that read [`dominated`] rewards.
pub(super) fn heavy_runs(net: &Net, dominated: &[usize]) -> Option<String> {
    let affected = net.measures.iter().filter(|(_, term)| {
        let mut reads = false;
        term.visit_leaves(&mut |leaf| reads |= matches!(leaf, Leaf::Reward(reward) if dominated.contains(&reward)));
        reads
    });
    let list = listed(affected.map(|(name, _)| format!("`{name}`")))?;
    Some(format!(
        "the runs show a heavy tail: a few of them make much of the spread of {list}, so the intervals may be too narrow"
    ))
}
