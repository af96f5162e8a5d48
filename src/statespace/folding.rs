//! Finite spaces from which the moments of a place that repeats follow, if each step down is a regeneration. The *level* of
//! a state is the count of that place, its *phase* is all the rest, and a *landing* is the distribution of the phase after a
//! step down.
//!
//! The levels from `top` on are folded into one. Each token that arrives there is *marked* with an infinitesimal
//! probability, and a state counts the marks since the last step down. The probability of `k` marks among `n` tokens is
//! then the binomial coefficient `C(n, k)` times the infinitesimal to the power `k`. So the leading coefficients of the
//! long run are binomial moments of the tokens beyond `top`.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::label::{Edge, Label, LabelFormulas};
use super::space::StateSpace;
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;

/// The states of a net that was cut some levels above `top`, and repeats from there on.
pub(crate) struct Levels<'a> {
    space: &'a StateSpace,
    top: u32,
    /// The level and the number of the phase of each state.
    coordinates: Vec<(u32, usize)>,
    /// The state of each phase at the level `top`.
    at_top: FxHashMap<usize, usize>,
    /// The number of the landing of the steps down from each state at that level, by whether they are expiries.
    landings: FxHashMap<(usize, bool), usize>,
    /// One step down.
    descent: Edge,
}

/// A step down from the top, in a folded space.
pub(crate) struct Descent {
    pub(crate) source: usize,
    pub(crate) label: usize,
    pub(crate) landing: usize,
}

/// Which of the two folded spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Folding {
    /// The net itself. A step down from the top leaves it, and forgets the tokens beyond.
    Boundary,
    /// The periods between two steps down, at a level so high that the next begins at the top again.
    Saturated,
}

pub(crate) struct FoldedSpace {
    pub(crate) space: StateSpace,
    /// For each state at the top, its number of marks.
    pub(crate) marks: Vec<Option<usize>>,
    /// For each state of the saturated space, the landing with which its period began.
    pub(crate) beginnings: Vec<usize>,
    pub(crate) descents: Vec<Descent>,
}

/// A state of a folded space.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Folded {
    origin: usize,
    marks: usize,
    beginning: usize,
}

fn binomial(count: u32, chosen: usize) -> Rational {
    (0..chosen as u32)
        .fold(Rational::ONE, |product, index| product * Rational::from(count - index) / Rational::from(index + 1))
}

impl<'a> Levels<'a> {
    /// `None` unless the levels `top` and `top + 1` have the same edges, none of which reaches the `cap`, and every step down
    /// is a single one that regenerates.
    pub(crate) fn new(space: &'a StateSpace, place: usize, top: u32, cap: u32) -> Option<Self> {
        let (mut phases, mut fields) = (IndexSet::<Vec<u32>, FxBuildHasher>::default(), Vec::new());
        let mut locate = |state: usize| {
            space.tokens(state, &mut fields);
            (std::mem::take(&mut fields[place]), phases.insert_full(fields.clone()).0)
        };
        let coordinates: Vec<(u32, usize)> = (0..space.len()).map(&mut locate).collect();
        let at_level = |level: u32| (0..space.len()).filter(|state| coordinates[*state].0 == level).collect::<Vec<_>>();
        let at_top: FxHashMap<usize, usize> =
            at_level(top).into_iter().map(|state| (coordinates[state].1, state)).collect();
        let moves = |state: usize| {
            let step = |edge: &Edge| {
                let (level, phase) = coordinates[edge.target as usize];
                (i64::from(level) - i64::from(coordinates[state].0), phase, edge.label)
            };
            let mut moves: Vec<_> = space.edges(state).iter().map(step).collect();
            moves.sort_unstable();
            moves
        };
        for state in (0..space.len()).filter(|state| coordinates[*state].0 >= top) {
            let own = *at_top.get(&coordinates[state].1)?;
            (coordinates[state].0 != top + 1 || moves(state) == moves(own)).then_some(())?;
        }
        let mut edges =
            (0..space.len()).filter(|state| coordinates[*state].0 <= top + 1).flat_map(|state| space.edges(state));
        edges.all(|edge| coordinates[edge.target as usize].0 < cap).then_some(())?;

        let (mut descent, mut landings, mut distinct) =
            (None, FxHashMap::default(), IndexSet::<_, FxBuildHasher>::default());
        for state in at_level(top) {
            let down: Vec<Edge> =
                space.edges(state).iter().copied().filter(|edge| coordinates[edge.target as usize].0 < top).collect();
            let is_plain = |edge: &Edge| {
                coordinates[edge.target as usize].0 + 1 == top
                    && space.label(edge).retained == 0
                    && at_top.contains_key(&coordinates[edge.target as usize].1)
            };
            down.iter().all(is_plain).then_some(())?;
            // A rate and the probability after an expiry cannot be added, so each kind has its own landing.
            for kind in [false, true] {
                let own: Vec<Edge> =
                    down.iter().copied().filter(|edge| (space.label(edge).expiring != 0) == kind).collect();
                if !own.is_empty() {
                    landings.insert((state, kind), distinct.insert_full(shares(space, &own)).0);
                    descent = descent.or(Some(own[0]));
                }
            }
        }
        Some(Self { space, top, coordinates, at_top, landings, descent: descent? })
    }

    /// The number of different landings. The first step down has the first.
    pub(crate) fn landings(&self) -> usize {
        self.landings.values().max().map_or(0, |last| last + 1)
    }

    /// The folded space whose states count up to `most` marks.
    pub(crate) fn fold(&self, folding: Folding, most: usize) -> FoldedSpace {
        let (mut states, mut labels) =
            (IndexSet::<Folded, FxBuildHasher>::default(), IndexSet::<Label, FxBuildHasher>::default());
        let is_saturated = folding == Folding::Saturated;
        let mut follow = |states: &mut IndexSet<Folded, _>, edge: &Edge, marks: usize, beginning: usize| -> Vec<Edge> {
            let (level, phase) = self.coordinates[edge.target as usize];
            let (is_below, beyond) = (level < self.top, level.saturating_sub(self.top));
            let origin = if is_below && !is_saturated { edge.target as usize } else { self.at_top[&phase] };
            let with_marks = |added: usize| {
                let target = Folded { origin, marks: if is_below { 0 } else { marks + added }, beginning };
                let label = labels.insert_full(marking(self.space.label(edge), beyond, added)).0 as u32;
                Edge { target: states.insert_full(target).0 as u32, label }
            };
            (0..=(most - marks).min(beyond as usize)).map(with_marks).collect()
        };
        // Only the long run matters, so the saturated space may begin with any one step down.
        let first = if is_saturated { std::slice::from_ref(&self.descent) } else { &self.space.initial[..] };
        let mut initial: Vec<Edge> = first.iter().map(|edge| follow(&mut states, edge, 0, 0)[0]).collect();
        let (mut rows, mut descents) = (Vec::new(), Vec::new());
        while let Some(&Folded { origin, marks, beginning }) = states.get_index(rows.len()) {
            let mut row = Vec::new();
            for edge in self.space.edges(origin) {
                let is_down = self.coordinates[edge.target as usize].0 < self.top;
                let landing =
                    self.landings.get(&(origin, self.space.label(edge).expiring != 0)).copied().filter(|_| is_down);
                row.extend(follow(&mut states, edge, marks, landing.filter(|_| is_saturated).unwrap_or(beginning)));
                descents.extend(landing.map(|landing| Descent {
                    source: rows.len(),
                    label: row[row.len() - 1].label as usize,
                    landing,
                }));
            }
            rows.push(row);
        }
        if is_saturated {
            initial[0].label = labels.insert_full(Label { weight: Rational::ONE, ..Label::default() }).0 as u32;
        }
        let origins = states.iter().map(|state| state.origin).collect();
        FoldedSpace {
            space: self.space.derived(origins, rows, labels.into_iter().collect(), initial),
            marks: states
                .iter()
                .map(|state| (self.coordinates[state.origin].0 == self.top).then_some(state.marks))
                .collect(),
            beginnings: states.iter().map(|state| state.beginning).collect(),
            descents,
        }
    }
}

/// The share of each target among some edges.
fn shares(space: &StateSpace, edges: &[Edge]) -> BTreeMap<u32, Fraction> {
    let weight = |edge: &Edge| {
        space
            .label(edge)
            .form
            .as_ref()
            .map_or_else(|| space.label(edge).weight.clone().into(), |form| form.weight.clone())
    };
    let (total, mut shares) = (Fraction::total(edges.iter().map(weight)), BTreeMap::new());
    for edge in edges {
        let share: &mut Fraction = shares.entry(edge.target).or_insert_with(Fraction::zero);
        *share = share.plus(&weight(edge));
    }
    shares.into_iter().map(|(target, share)| (target, share.over(&total))).collect()
}

/// The label of an edge that marks `marks` of the `tokens` that it brings.
fn marking(label: &Label, tokens: u32, marks: usize) -> Label {
    if marks == 0 {
        return label.clone();
    }
    let ways = binomial(tokens, marks);
    let form = label
        .form
        .as_ref()
        .map(|form| LabelFormulas { weight: form.weight.times(&ways.clone().into()), counts: Vec::new() }.into());
    Label { weight: &label.weight * ways, marks: marks as u8, counts: Vec::new(), form, ..label.clone() }
}
