//! Ties that the modeller has left to chance, although their order matters.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{InstantState, Reachability};
use crate::Result;
use crate::number::Rational;

impl Reachability {
    /// A warning for each tie in the instant from `start` that has only default weights, and whose winner changes where
    /// the instant ends.
    pub(crate) fn confusions(&mut self, start: InstantState) -> Result<Vec<String>> {
        let (mut states, mut warnings) = (IndexSet::<InstantState, FxBuildHasher>::from_iter([start]), Vec::new());
        for index in 0.. {
            let Some(instant_state) = states.get_index(index).cloned() else { break };
            let tied: Vec<_> = self.choices(&instant_state)?.into_iter().map(|choice| choice.0).collect();
            let is_left_open =
                tied.len() > 1 && tied.iter().all(|transition| !self.net().rules[*transition].has_own_weight);
            let mut ends: Vec<FxHashMap<InstantState, Rational>> = Vec::new();
            for transition in &tied {
                let mut end = FxHashMap::<InstantState, Rational>::default();
                for (next, share) in self.step(&instant_state, *transition)? {
                    if is_left_open {
                        for (outcome, chance) in &self.settle(&next)?.outcomes {
                            *end.entry(outcome.clone()).or_default() += &(chance * &share);
                        }
                    }
                    states.insert(next);
                }
                ends.push(end);
            }
            if ends.windows(2).any(|pair| pair[0] != pair[1]) {
                let (names, marking) = (self.net().names(tied), self.marking(instant_state.marking));
                warnings.push(format!("confusion: {names} can tie, as in marking {marking}, and their order changes the outcome; give them priorities or weights"));
            }
        }
        Ok(warnings)
    }
}
