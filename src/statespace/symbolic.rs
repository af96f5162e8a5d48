//! The elimination of vanishing markings when weights depend on symbolic parameters.
//!
//! The states are found with the numeric values of the parameters. Beside that, the absorbing chain of each instant is
//! solved over fractions, which gives the same probabilities as formulas.

use super::generator::SuccessorGenerator;
use crate::Result;
use crate::markov::{Operations, expected_visits};
use crate::net::advance::{Outcome, Successors};
use crate::net::{InstantState, NetFormulas, TimerStatus, TransitionId};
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
        let (instant_states, rows, labels) = self.graph.instant(start)?;
        let (mut chances, mut counts) = (Vec::new(), Vec::new());
        for ((instant_state, row), labels) in instant_states.iter().zip(&rows).zip(&labels) {
            let weight =
                |transition: TransitionId| formulas.weight(transition, self.graph.tokens(instant_state.marking));
            let due: Vec<TransitionId> = instant_state
                .timers
                .iter()
                .filter(|timer| timer.stage == TimerStatus::Due)
                .map(|timer| timer.transition)
                .collect();
            // This fails if a weight that takes part in a tie has no formula.
            due.iter().filter(|_| due.len() > 1).try_for_each(|transition| weight(*transition).map(drop))?;
            let weights = if labels.len() > 1 {
                labels.iter().map(|transition| weight(*transition)).collect::<Result<_>>()?
            } else {
                row.iter().map(|edge| edge.1.clone().into()).collect::<Vec<Fraction>>()
            };
            let total = Fraction::total(weights.iter().cloned());
            chances
                .push(row.iter().zip(weights).map(|(edge, weight)| (edge.0, weight.over(&total))).collect::<Vec<_>>());
        }
        let visits = expected_visits(chances.clone(), vec![(0, Fraction::one())], &mut { Operations::UNLIMITED })
            .unwrap_or_default();
        let mut firings: Vec<_> =
            before.into_iter().map(|(marking, transition)| (marking, transition, Fraction::one())).collect();
        for (((instant_state, row), labels), count) in instant_states.iter().zip(&chances).zip(labels).zip(&visits) {
            firings.extend(
                row.iter()
                    .zip(labels)
                    .map(|(edge, transition)| (instant_state.marking, transition, edge.1.times(count))),
            );
        }
        for (marking, transition, count) in firings {
            let mut counted = Vec::new();
            self.count_firing(&mut counted, self.graph.tokens(marking), transition, &Rational::ONE)?;
            counts.extend(counted.into_iter().map(|(reward, _)| (reward, count.clone())));
        }
        self.formulas.outcomes =
            visits.into_iter().zip(&rows).filter(|(_, row)| row.is_empty()).map(|entry| entry.0).collect();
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
