//! What the net could do if its timers might run out in any order.

use rustc_hash::FxHashSet;

use super::tail::Extent;
use crate::Result;
use crate::engines::request::Request;
use crate::markov::{closed_classes, components};
use crate::net::{LawId, MarkingId, Reachability, Tokens};
use crate::statespace::RewardRange;

/// What the untimed net shows.
pub(super) struct Outline {
    pub(super) markings: Vec<Tokens>,
    pub(super) closed_classes: usize,
    /// The markings that lie in none of them.
    pub(super) passing: FxHashSet<Tokens>,
    /// Whether those have a cycle in which time passes. Timing may rule out every way from it.
    pub(super) has_passing_cycle: bool,
    /// Whether timing rules out no way from those markings, so that the net is bound to leave them.
    pub(super) must_pass: bool,
    /// For each transition that is enabled in a closed class, the greatest scale of its delay while time passes there.
    pub(super) recurring: Vec<Option<f64>>,
    /// Of each reward.
    pub(super) ranges: Vec<RewardRange>,
}

/// `None` if the untimed net has more than `limit` markings.
pub(super) fn outline(request: &Request<'_>, limit: usize) -> Result<Option<Outline>> {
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
        let mut passing: FxHashSet<Tokens> = (0..graph.len()).map(|marking| graph.tokens(marking).clone()).collect();
        classes.iter().flatten().for_each(|marking| _ = passing.remove(graph.tokens(*marking)));
        let lasting: Vec<_> = (0..graph.len()).filter(|marking| graph.may_last(*marking)).collect();
        let is_passing_cycle = |members: &Vec<usize>| {
            let first = members[0];
            (members.len() > 1 || rows[first].iter().any(|edge| edge.0 == first))
                && passing.contains(graph.tokens(first))
                && members.iter().any(|marking| graph.may_last(*marking))
        };
        let laws = (0..graph.len()).flat_map(|marking| graph.enabled(marking).iter().map(|entry| entry.1 + 1));
        let extents: Vec<Extent> = (0..laws.max().unwrap_or(0)).map(|law: LawId| Extent::of(graph.law(law))).collect();
        let mut recurring = vec![None; request.net.rules.len()];
        for marking in classes.iter().flatten() {
            for &(transition, law) in graph.enabled(*marking).iter() {
                let scale = if graph.may_last(*marking) { extents[law].scale } else { 0.0 };
                recurring[transition] = Some(scale.max(recurring[transition].unwrap_or(0.0)));
            }
        }
        Outline {
            must_pass: (0..graph.len())
                .filter(|marking| passing.contains(graph.tokens(*marking)))
                .all(|marking| leaves_all_ways_open(&graph, marking, &extents)),
            recurring,
            has_passing_cycle: components(&rows).iter().any(is_passing_cycle),
            ranges: RewardRange::of_rewards(&graph, 0..graph.len(), &lasting).unwrap_or_default(),
            markings: lasting.iter().map(|marking| graph.tokens(*marking).clone()).collect(),
            closed_classes: classes.len(),
            passing,
        }
    }))
}

/// Whether each transition that the untimed net fires in a marking has a positive chance there, whatever the ages.
fn leaves_all_ways_open(graph: &Reachability, marking: MarkingId, extents: &[Extent]) -> bool {
    let timed = || graph.enabled(marking).iter().filter(|entry| extents[entry.1].high > 0.0);
    if timed().count() < graph.enabled(marking).len() {
        return timed().all(|entry| graph.net().rules[entry.0].is_continuous());
    }
    timed().all(|(transition, law)| {
        let is_unhurried = timed().all(|other| other.0 == *transition || extents[other.1].high == f64::INFINITY);
        extents[*law].low == 0.0 || (is_unhurried && extents[*law].low.is_finite())
    })
}
