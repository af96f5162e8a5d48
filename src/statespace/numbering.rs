//! The numbers that all workers share for laws and labels, and each worker's memory of them.

use rustc_hash::FxHashMap;

use super::label::{Label, TimerLimit};
use super::slots::{Slot, locked};
use super::successors::Worker;
use crate::net::{Law, LawId};
use crate::{Error, Refusal, Result};

pub(super) struct Numbers {
    labels: FxHashMap<Label, u32>,
    /// The label that each transition had last, which it nearly always has again.
    recent: Vec<Option<(Label, u32)>>,
    /// From the numbers of laws in the graph to the shared ones, and back.
    laws: [FxHashMap<usize, usize>; 2],
    /// The timers that each plain transition retained last, and the number of that label.
    pub(super) plain: Vec<Option<(u8, u32)>>,
}

impl Numbers {
    pub(super) fn new(transitions: usize) -> Self {
        Self {
            labels: FxHashMap::default(),
            recent: vec![None; transitions + 1],
            laws: Default::default(),
            plain: vec![None; transitions],
        }
    }
}

impl Worker<'_> {
    pub(super) fn shared_law(&mut self, slot: &Slot, own: LawId) -> Result<usize> {
        if let Some(known) = self.numbers.laws[0].get(&own) {
            return Ok(*known);
        }
        let (law, rule) = (self.graph.law(own), &self.shared.net.rules[slot.transition]);
        let is_lattice =
            matches!(law, Law::Geometric { .. } | Law::DiscreteUniform { .. } | Law::DiscretePhases { .. });
        if is_lattice && slot.is_general && self.shared.tolerance != TimerLimit::None {
            let message =
                format!("this method cannot treat the discrete delay `{}` of `{}`", rule.delay.family, rule.name);
            return Err(Error::not_applicable(Refusal::Delay, message).at(&rule.delay.span));
        }
        Ok(*self.numbers.laws[0].entry(own).or_insert(locked(&self.shared.laws).insert_full(law.clone()).0))
    }

    pub(super) fn own_law(&mut self, shared: usize) -> LawId {
        *self.numbers.laws[1].entry(shared).or_insert_with(|| self.graph.number_of(&locked(&self.shared.laws)[shared]))
    }

    #[inline]
    pub(super) fn number(&mut self, hint: usize, mut label: Label) -> u32 {
        label.form = self.shared.net.parametric.as_ref().map(|_| self.trail.form().into());
        match &self.numbers.recent[hint] {
            Some((known, number)) if *known == label => *number,
            _ => {
                let number = self.numbers.labels.get(&label).copied().unwrap_or_else(|| {
                    let number = locked(&self.shared.labels).insert_full(label.clone()).0 as u32;
                    self.numbers.labels.insert(label.clone(), number);
                    number
                });
                self.numbers.recent[hint] = Some((label, number));
                number
            }
        }
    }
}
