//! The states of a passage, and the spaces that are derived from them.
//!
//! The moments of a time `T` follow from *marks* that arrive at an infinitesimal rate: the probability of `k` marks is
//! `E[T^k] / k!` times that rate to the power `k`. A net that is tagged in the long run gives up waiting at such a rate, and is
//! tagged at its square. So only the long run counts, and each of its ends in proportion to its occasions.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::label::{Edge, Label, LabelFormulas};
use super::space::StateSpace;
use crate::Result;
use crate::markov::reaching;
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;

/// How far the passage has come in a state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    /// The net is not tagged yet.
    Waiting,
    UnderWay,
    Arrived,
    /// It can arrive no more.
    Lost,
    /// Only in a derived space: it will never be tagged.
    GivenUp,
}

pub(crate) struct PassageStates<'a> {
    pub(crate) space: &'a StateSpace,
    pub(crate) stages: Vec<Stage>,
    /// For each label, what it is in the limit if it leaves a waiting state for another, and if it is one of being tagged.
    limits: Vec<Option<[Label; 2]>>,
    /// Whether those limits are exact. Otherwise they are off by about the chance of being tagged.
    pub(crate) is_exact: bool,
}

/// A space, and what each of its states stands for.
pub(crate) struct Derived<K> {
    pub(crate) space: StateSpace,
    pub(crate) keys: Vec<K>,
}

/// A label of a derived space.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum DerivedLabel {
    /// One of the original space between two stages. Into the end of a passage, no timer is retained.
    Between(u32, Stage, Stage),
    /// An infinitesimal rate, along which these timers are retained.
    Mark(u8),
    /// The initial probability with this position.
    Start(usize),
}

/// `a * first + b * second`, of the weights.
fn combined(first: &Label, a: &Rational, second: &Label, b: &Rational) -> Label {
    let formula = |(first, second): (&LabelFormulas, &LabelFormulas)| {
        let weight = first.weight.times(&a.clone().into()).plus(&second.weight.times(&b.clone().into()));
        LabelFormulas { weight, counts: first.counts.clone() }.into()
    };
    let form = first.form.as_deref().zip(second.form.as_deref()).map(formula);
    Label { weight: &first.weight * a + &second.weight * b, form, ..first.clone() }
}

impl<'a> PassageStates<'a> {
    /// `twin` is the same space with twice the chance of being tagged. The weights are linear in that chance unless an instant
    /// has several occasions, so the two give the exact limit.
    pub(crate) fn new(space: &'a StateSpace, twin: Option<&StateSpace>) -> Result<Self> {
        let (net, mut buffer) = (&space.net, Vec::new());
        let stage = |state: usize| match space.tokens(state, &mut buffer) {
            tokens if net.tagging.as_ref().is_some_and(|tagging| !tagging.is_tagged(tokens)) => Ok(Stage::Waiting),
            tokens => Ok(if net.is_stopped(tokens)? { Stage::Arrived } else { Stage::UnderWay }),
        };
        let stages: Vec<Stage> = (0..space.len()).map(stage).collect::<Result<_>>()?;
        let mut states = Self { space, stages, limits: vec![None; space.labels.len()], is_exact: true };
        let Some(tagging) = &net.tagging else { return Ok(states) };
        let (scale, twin) = (tagging.chance.reciprocal(), twin.filter(|twin| twin.len() == space.len()));
        states.is_exact = twin.is_some() || tagging.chance.is_one();
        let other = twin.unwrap_or(space);
        let waiting = (0..space.len()).filter(|state| states.stages[*state] == Stage::Waiting);
        let rows = waiting
            .map(|state| (space.edges(state), other.edges(state)))
            .chain([(&space.initial[..], &other.initial[..])]);
        for (edge, doubled) in rows.flat_map(|(own, other)| own.iter().zip(other)) {
            let (label, doubled) = (space.label(edge), other.label(doubled));
            let is_tagging = states.stages[edge.target as usize] != Stage::Waiting;
            states.is_exact &= twin.is_none() || !is_tagging || doubled.weight == &label.weight * Rational::from(2);
            states.limits[edge.label as usize].get_or_insert_with(|| {
                [combined(label, &2.into(), doubled, &(-1).into()), combined(label, &scale, label, &Rational::ZERO)]
            });
        }
        Ok(states)
    }

    /// Tells the states that are lost from those under way.
    pub(crate) fn noting_losses(mut self) -> Self {
        let targets = self.stages.iter().map(|stage| *stage == Stage::Arrived).collect();
        let can_arrive = reaching(targets, |state| self.space.edges(state).iter().map(|edge| edge.target as usize));
        let hopeless = self
            .stages
            .iter_mut()
            .zip(can_arrive)
            .filter(|(stage, can_arrive)| **stage == Stage::UnderWay && !can_arrive);
        hopeless.for_each(|(stage, _)| *stage = Stage::Lost);
        self
    }

    pub(crate) fn stage(&self, edge: &Edge) -> Stage {
        self.stages[edge.target as usize]
    }

    /// The edges along which a waiting state is tagged, each with its label for a unit of the chance.
    pub(crate) fn taggings(&self, state: usize) -> impl Iterator<Item = (&Edge, &Label)> {
        let edges = self.space.edges(state).iter().filter(|edge| self.stage(edge) != Stage::Waiting);
        edges.filter_map(|edge| Some((edge, &self.limits[edge.label as usize].as_ref()?[1])))
    }

    /// The initial edges. A net that is tagged in the long run is not tagged at time 0.
    fn initial(&self) -> impl Iterator<Item = (&Edge, DerivedLabel)> {
        let from = if self.space.net.tagging.is_some() { Stage::Waiting } else { Stage::UnderWay };
        let edges = self.space.initial.iter().filter(move |edge| from != Stage::Waiting || self.stage(edge) == from);
        edges.map(move |edge| (edge, DerivedLabel::Between(edge.label, from, self.stage(edge))))
    }

    fn label(&self, derived: DerivedLabel, starts: &[Label]) -> Label {
        let (number, from, to) = match derived {
            DerivedLabel::Between(number, from, to) => (number as usize, from, to),
            DerivedLabel::Start(position) => return starts[position].clone(),
            DerivedLabel::Mark(retained) => {
                let form = self
                    .space
                    .net
                    .formulas
                    .as_ref()
                    .map(|_| LabelFormulas { weight: Fraction::one(), counts: Vec::new() }.into());
                return Label { weight: Rational::ONE, marks: 1, retained, form, ..Label::default() };
            }
        };
        let mut label = match &self.limits[number] {
            Some([staying, _]) if to == Stage::Waiting => staying.clone(),
            Some([_, tagging]) if from == Stage::Waiting => Label { marks: 2, ..tagging.clone() },
            _ => self.space.labels[number].clone(),
        };
        label.retained = if to == Stage::Lost { 0 } else { label.retained };
        label
    }

    /// The space of the keys that these edges reach. `origin` gives the state whose marking and timers a key has.
    fn derive<K: Copy + Eq + Hash>(
        &self,
        initial: Vec<(K, DerivedLabel)>,
        starts: &[Label],
        origin: impl Fn(K) -> usize,
        mut edges: impl FnMut(K) -> Vec<(K, DerivedLabel)>,
    ) -> Derived<K> {
        let (mut keys, mut labels) =
            (IndexSet::<K, FxBuildHasher>::default(), IndexSet::<DerivedLabel, FxBuildHasher>::default());
        let mut numbered = |edges: Vec<(K, DerivedLabel)>, keys: &mut IndexSet<K, _>| -> Vec<Edge> {
            let edge = |(key, label)| Edge {
                target: keys.insert_full(key).0 as u32,
                label: labels.insert_full(label).0 as u32,
            };
            edges.into_iter().map(edge).collect()
        };
        let (initial, mut rows) = (numbered(initial, &mut keys), Vec::new());
        while let Some(&key) = keys.get_index(rows.len()) {
            rows.push(numbered(edges(key), &mut keys));
        }
        let labels = labels.into_iter().map(|label| self.label(label, starts)).collect();
        Derived {
            space: self.space.derived(keys.iter().copied().map(origin).collect(), rows, labels, initial),
            keys: Vec::from_iter(keys),
        }
    }

    /// The edges of a state into some stages, with their original targets.
    fn edges_within(&self, state: usize, is_kept: impl Fn(Stage) -> bool) -> Vec<(usize, DerivedLabel)> {
        let edges = self.space.edges(state).iter().filter(|edge| is_kept(self.stage(edge)));
        edges
            .map(|edge| (edge.target as usize, DerivedLabel::Between(edge.label, self.stages[state], self.stage(edge))))
            .collect()
    }

    /// The net that is never tagged.
    pub(crate) fn waiting(&self) -> Derived<usize> {
        let initial = self.initial().map(|(edge, label)| (edge.target as usize, label)).collect();
        self.derive(initial, &[], |state| state, |state| self.edges_within(state, |stage| stage == Stage::Waiting))
    }

    /// The net once it is tagged, from these distinct states with the labels of their initial edges.
    pub(crate) fn tagged(&self, states: &[usize], starts: &[Label]) -> Derived<usize> {
        let initial =
            states.iter().enumerate().map(|(position, state)| (*state, DerivedLabel::Start(position))).collect();
        self.derive(initial, starts, |state| state, |state| self.edges_within(state, |_| true))
    }

    /// The space whose keys are a stage, a state, and a number of marks up to `most`. The stages in which a passage ends have
    /// one state for each number. `None` if no state has arrived.
    pub(crate) fn marked(&self, most: usize) -> Option<Derived<(Stage, usize, usize)>> {
        let (end, mut buffer) = (self.stages.iter().position(|stage| *stage == Stage::Arrived)?, Vec::new());
        let key = |state: usize, marks: usize| match self.stages[state] {
            stage @ (Stage::Waiting | Stage::UnderWay) => (stage, state, marks),
            stage => (stage, end, marks),
        };
        let edges = |(stage, state, marks): (Stage, usize, usize)| {
            let mut edges = Vec::from_iter(
                self.edges_within(state, |_| true).into_iter().map(|(target, label)| (key(target, marks), label)),
            );
            edges.extend(match stage {
                Stage::Waiting => Some(((Stage::GivenUp, end, 0), DerivedLabel::Mark(0))),
                Stage::UnderWay if marks < most => {
                    let all = ((1u16 << self.space.generals(state, &mut buffer).len()) - 1) as u8;
                    Some((key(state, marks + 1), DerivedLabel::Mark(all)))
                }
                _ => None,
            });
            edges
        };
        let initial = self.initial().map(|(edge, label)| (key(edge.target as usize, 0), label)).collect();
        Some(self.derive(initial, &[], |key| key.1, edges))
    }
}
