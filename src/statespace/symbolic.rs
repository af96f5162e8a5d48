//! The elimination of vanishing markings when weights depend on symbolic parameters.
//!
//! The states are found with the numeric values of the parameters. Beside that, the absorbing chain of each instant is
//! solved over fractions, which gives the same probabilities as formulas.

use super::generator::SuccessorGenerator;
use crate::Result;
use crate::net::advance::{Outcome, Successors};
use crate::net::{InstantState, NetFormulas, TransitionId};
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;

impl SuccessorGenerator<'_> {
    /// Follows the immediate firings from `start` until time passes, and leaves the formulas of the outcomes in
    /// `self.formulas`. `before` is the marking and the exponential transition whose firing led to `start`, if there is
    /// one.
    pub(super) fn symbolic_instant(
        &mut self,
        formulas: &NetFormulas,
        start: &InstantState,
        before: Option<(usize, TransitionId)>,
    ) -> Result<Successors> {
        let settled = self.graph.settle(start)?;
        let (found, mut counts) = (self.graph.settle_with(formulas, start)?, Vec::new());
        let firings =
            before.into_iter().map(|(marking, transition)| (marking, transition, Fraction::one())).chain(found.firings);
        for (marking, transition, count) in firings {
            let mut counted = Vec::new();
            self.count_firing(&mut counted, self.graph.tokens(marking), transition, &Rational::ONE)?;
            counts.extend(counted.into_iter().map(|(reward, _)| (reward, count.clone())));
        }
        self.formulas.outcomes = found.outcomes.into_iter().map(|own| own.1).collect();
        self.formulas.counts = counts;
        let outcomes = settled.outcomes.iter().map(|(instant_state, chance)| Outcome {
            fired: None,
            instant_state: instant_state.clone(),
            chance: chance.clone(),
        });
        let firings = before
            .into_iter()
            .map(|(marking, transition)| (marking, transition, Rational::ONE))
            .chain(settled.firings.iter().cloned());
        Ok(Successors { outcomes: outcomes.collect(), firings: firings.collect() })
    }
}
