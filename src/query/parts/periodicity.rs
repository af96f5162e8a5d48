//! A sufficient test that a part of a net is not periodic.
//!
//! A periodic part has a fixed delay running at all times, each started by the one before. That ends once the net is in a
//! marking without one, or a random firing discards them all. The test follows only firings that surely have a positive
//! probability, whatever the ages of the timers.

use crate::net::{Law, MarkingId, Reachability, TransitionId};

/// Whether a timer of this law may run out at any age, and may last for any time.
fn is_unconstrained(law: &Law) -> bool {
    match law {
        Law::Density(density) => matches!(&density.0.support()[..], [(start, None)] if start.is_zero()),
        _ => law.is_continuous() && law.support() == [0.0, f64::INFINITY],
    }
}

/// The firings from a marking that are surely possible, and whether the marking itself breaks every cycle of fixed delays.
fn sure_firings(graph: &mut Reachability, marking: MarkingId) -> Option<(Vec<MarkingId>, bool)> {
    let enabled = graph.enabled(marking).clone();
    let with = |test: &dyn Fn(&Law) -> bool| -> Vec<TransitionId> {
        enabled.iter().filter(|own| test(graph.law(own.1))).map(|own| own.0).collect()
    };
    let (immediate, fixed) = (with(&Law::is_immediate), with(&|law| !law.is_continuous()));
    let is_running = |transition: &TransitionId| !graph.speed(marking, *transition).is_zero();
    let random: Vec<TransitionId> = with(&is_unconstrained).into_iter().filter(is_running).collect();
    let others = with(&|law| !is_unconstrained(law) && law.support()[0].is_finite());
    let sure = match (&immediate[..], &others[..]) {
        ([_, ..], _) => {
            graph.net().break_tie(&immediate, graph.tokens(marking)).ok()?.into_iter().map(|choice| choice.0).collect()
        }
        ([], [alone]) if is_running(alone) => [&random[..], &[*alone]].concat(),
        _ => random.clone(),
    };
    let (mut targets, mut breaks) = (Vec::new(), fixed.is_empty());
    for transition in sure {
        let firing = graph.fire(marking, transition).ok()?;
        breaks |= random.contains(&transition) && fixed.iter().all(|timer| !firing.kept[*timer]);
        targets.push(firing.target);
    }
    Some((targets, breaks))
}

/// `graph` holds all markings that the part can reach if timing is ignored.
pub(super) fn is_aperiodic(graph: &mut Reachability) -> bool {
    let count = graph.len();
    let (mut predecessors, mut waiting) = (vec![Vec::new(); count], Vec::new());
    for marking in 0..count {
        let Some((targets, breaks)) = sure_firings(graph, marking) else { return false };
        targets.into_iter().filter(|target| *target < count).for_each(|target| predecessors[target].push(marking));
        waiting.extend(breaks.then_some(marking));
    }
    let mut leads_to_break = vec![false; count];
    while let Some(marking) = waiting.pop() {
        if !std::mem::replace(&mut leads_to_break[marking], true) {
            waiting.extend(&predecessors[marking]);
        }
    }
    leads_to_break.into_iter().all(|leads| leads)
}
