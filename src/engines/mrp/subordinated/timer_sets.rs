//! Sets of general timers, propagated along the edges of the state space, and the test for a dominant timer
//! (definitions 7 and 8 of Bobbio and Telek).
//!
//! Bit `k` of a set stands for the general timer `k` of its state.

use rayon::prelude::*;

use crate::statespace::{Edge, General, Generals, StateSpace};
use crate::{Error, Result};

/// The general timers of each state.
pub(super) fn all_generals(space: &StateSpace) -> Vec<Generals> {
    (0..space.len()).into_par_iter().map_init(Vec::new, |buffer, state| space.generals(state, buffer)).collect()
}

/// The timers of `source` that keep their memory along an edge, and are in the set `marked` of its target.
pub(super) fn retained_among(space: &StateSpace, generals: &[Generals], source: usize, edge: &Edge, marked: u8) -> u8 {
    let is_marked = |timer: &General| {
        generals[edge.target as usize]
            .iter()
            .zip(0..)
            .any(|(other, bit)| other.transition == timer.transition && marked >> bit & 1 == 1)
    };
    generals[source].iter().zip(0..).fold(0, |set, (timer, bit)| set | u8::from(is_marked(timer)) << bit)
        & space.label(edge).retained
}

/// Applies `update` to the set of each state, in sweeps of alternating direction, until none changes.
pub(super) fn iterate_to_fixed_point(sets: &mut [u8], update: impl Fn(usize, &[u8]) -> u8) {
    let mut order: Vec<usize> = (0..sets.len()).collect();
    loop {
        order.reverse();
        let change = |state: &usize| {
            let set = update(*state, sets);
            std::mem::replace(&mut sets[*state], set) != set
        };
        if order.iter().map(change).filter(|changed| *changed).count() == 0 {
            return;
        }
    }
}

/// The error for timers that have memory together in a state.
pub(super) fn overlap(space: &StateSpace, state: usize, timers: &[General]) -> Error {
    crate::statespace::overlap(&space.net, space.tokens(state, &mut Vec::new()), timers)
}

/// Fails unless each regeneration period has a dominant timer, whose activity cycle contains those of all the others.
pub(crate) fn require_dominant_timers(space: &StateSpace) -> Result<()> {
    let generals = all_generals(space);
    let mut dominant: Vec<u8> = generals.iter().map(|timers| (1 << timers.len()) - 1).collect();
    iterate_to_fixed_point(&mut dominant, |state, sets| {
        let continuing = space.edges(state).iter().filter(|edge| space.label(edge).retained != 0);
        continuing.fold(sets[state], |set, edge| {
            set & retained_among(space, &generals, state, edge, sets[edge.target as usize])
        })
    });
    // A period without a dominant timer passes a state in which two timers have memory, and the error shows that state.
    match (0..space.len())
        .filter(|state| dominant[*state] == 0 && !generals[*state].is_empty())
        .max_by_key(|state| (generals[*state].len() > 1, std::cmp::Reverse(*state)))
    {
        None => Ok(()),
        Some(state) => {
            let is_shared = |other: &usize| generals[*other].len() > 1;
            let shown = Some(state)
                .filter(is_shared)
                .or_else(|| (state..space.len()).chain(0..state).find(is_shared))
                .unwrap_or(state);
            Err(overlap(space, shown, &generals[shown])
                .with_context("and the cycle of none contains those of the others"))
        }
    }
}
