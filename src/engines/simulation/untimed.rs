//! The reachability graph of the net without its timing, as if timers might run out in any order. It shows which markings
//! are transient, and how far apart the values of a reward can be.

use rustc_hash::FxHashSet;

use super::tail::DelayRange;
use crate::Result;
use crate::engines::request::Request;
use crate::markov::{closed_classes, components, reaching};
use crate::net::{LawId, MarkingId, Reachability, Tokens};
use crate::statespace::RewardRange;

/// What the untimed reachability graph shows.
pub(super) struct UntimedGraph {
    /// The tangible markings.
    pub(super) markings: Vec<Tokens>,
    pub(super) closed_classes: usize,
    /// The markings that lie in none of them.
    pub(super) transient: FxHashSet<Tokens>,
    /// The markings from which the net cannot reach its stop.
    pub(super) hopeless: FxHashSet<Tokens>,
    /// Whether the transient markings have a cycle in which time passes. Timing may rule out every way from it.
    pub(super) has_transient_cycle: bool,
    /// Whether timing rules out no way from those markings, so that the net is bound to leave them.
    pub(super) must_leave_transient: bool,
    /// For each transition that is enabled in a closed class, the greatest scale of its delay while time passes there.
    pub(super) recurring: Vec<Option<f64>>,
    /// The range of each reward.
    pub(super) ranges: Vec<RewardRange>,
}

/// `None` if the untimed net has more than `limit` markings.
pub(super) fn explore_untimed(request: &Request<'_>, limit: usize) -> Result<Option<UntimedGraph>> {
    // A fault of a reward counts only in a marking that a run has reached, so these go to a record of their own.
    let mut graph = Reachability::new(&request.net.recording_faults(), usize::MAX);
    match &request.shock {
        None => drop(graph.initial()?),
        Some(shock) => {
            let mut before = Reachability::new(request.unstopped, usize::MAX);
            before.initial()?;
            if before.close_ignoring_time(limit).is_none() {
                return Ok(None);
            }
            // A shock that is invalid in a marking that the net never has does no harm.
            (0..before.len()).for_each(|marking| {
                _ = request.net.shock(shock, before.tokens(marking)).and_then(|effect| graph.apply(effect))
            });
        }
    }
    Ok(graph.close_ignoring_time(limit).map(|rows| {
        let classes = closed_classes(&rows);
        let mut transient: FxHashSet<Tokens> = (0..graph.len()).map(|marking| graph.tokens(marking).clone()).collect();
        classes.iter().flatten().for_each(|marking| _ = transient.remove(graph.tokens(*marking)));
        let tangible: Vec<_> = (0..graph.len()).filter(|marking| graph.may_last(*marking)).collect();
        let is_transient_cycle = |members: &Vec<usize>| {
            let first = members[0];
            (members.len() > 1 || rows[first].iter().any(|edge| edge.0 == first))
                && transient.contains(graph.tokens(first))
                && members.iter().any(|marking| graph.may_last(*marking))
        };
        let laws = (0..graph.len()).flat_map(|marking| graph.enabled(marking).iter().map(|entry| entry.1 + 1));
        let ranges_by_law: Vec<DelayRange> =
            (0..laws.max().unwrap_or(0)).map(|law: LawId| DelayRange::of(graph.law(law))).collect();
        let mut recurring = vec![None; request.net.rules.len()];
        for marking in classes.iter().flatten() {
            for &(transition, law) in graph.enabled(*marking).iter() {
                let scale = if graph.may_last(*marking) { ranges_by_law[law].scale } else { 0.0 };
                recurring[transition] = Some(scale.max(recurring[transition].unwrap_or(0.0)));
            }
        }
        let stopped =
            (0..graph.len()).map(|marking| request.net.is_stopped(graph.tokens(marking)).unwrap_or(true)).collect();
        let can_stop = reaching(stopped, |marking| rows[marking].iter().map(|edge| edge.0));
        UntimedGraph {
            hopeless: (0..graph.len())
                .filter(|marking| !can_stop[*marking])
                .map(|marking| graph.tokens(marking).clone())
                .collect(),
            must_leave_transient: (0..graph.len())
                .filter(|marking| transient.contains(graph.tokens(*marking)))
                .all(|marking| leaves_all_ways_open(&graph, marking, &ranges_by_law)),
            recurring,
            has_transient_cycle: components(&rows).iter().any(is_transient_cycle),
            ranges: RewardRange::of_rewards(&graph, 0..graph.len(), &tangible).unwrap_or_default(),
            markings: tangible.iter().map(|marking| graph.tokens(*marking).clone()).collect(),
            closed_classes: classes.len(),
            transient,
        }
    }))
}

/// Whether each transition that the untimed net fires in a marking has a positive chance there, whatever the ages.
fn leaves_all_ways_open(graph: &Reachability, marking: MarkingId, ranges_by_law: &[DelayRange]) -> bool {
    let timed = || graph.enabled(marking).iter().filter(|entry| ranges_by_law[entry.1].high > 0.0);
    if timed().any(|entry| graph.net().rules[entry.0].speed.is_some()) {
        return false;
    }
    if timed().count() < graph.enabled(marking).len() {
        return timed().all(|entry| graph.net().rules[entry.0].is_continuous());
    }
    timed().all(|(transition, law)| {
        let has_unbounded_rivals =
            timed().all(|other| other.0 == *transition || ranges_by_law[other.1].high == f64::INFINITY);
        ranges_by_law[*law].low == 0.0 || (has_unbounded_rivals && ranges_by_law[*law].low.is_finite())
    })
}
