//! The immediate firings of one instant, where weights are formulas in symbolic parameters.

use super::{InstantState, MarkingId, Reachability, TimerStatus};
use crate::Result;
use crate::markov::{Operations, expected_visits};
use crate::net::{NetFormulas, TransitionId};
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;

/// As [`InstantEnd`](super::instant::InstantEnd), with the outcomes in the same order.
pub(crate) struct InstantFormulas {
    pub(crate) outcomes: Vec<(InstantState, Fraction)>,
    pub(crate) firings: Vec<(MarkingId, TransitionId, Fraction)>,
}

impl Reachability {
    /// Solves the absorbing chain of the instant over fractions. Time must be known to pass in the end.
    pub(crate) fn settle_with(&mut self, formulas: &NetFormulas, start: &InstantState) -> Result<InstantFormulas> {
        let (states, rows, labels) = self.instant(start)?;
        let mut chances = Vec::new();
        for ((state, row), labels) in states.iter().zip(&rows).zip(&labels) {
            let weight = |transition: TransitionId| formulas.weight(transition, self.tokens(state.marking));
            let due: Vec<TransitionId> = state
                .timers
                .iter()
                .filter(|timer| timer.stage == TimerStatus::Due)
                .map(|timer| timer.transition)
                .collect();
            // This fails if a weight that takes part in a tie has no formula.
            due.iter().filter(|_| due.len() > 1).try_for_each(|transition| weight(*transition).map(drop))?;
            // A firing has several edges if timers are lost at random, and they share its weight.
            let share = |(edge, transition): (&(usize, Rational), &TransitionId)| {
                let all: Rational = row.iter().zip(labels).filter(|own| own.1 == transition).map(|own| &own.0.1).sum();
                Ok(weight(*transition)?.times(&(&edge.1 / all).into()))
            };
            let weights: Vec<Fraction> = match labels.iter().any(|own| *own != labels[0]) {
                true => row.iter().zip(labels).map(share).collect::<Result<_>>()?,
                false => row.iter().map(|edge| edge.1.clone().into()).collect(),
            };
            let total = Fraction::total(weights.iter().cloned());
            chances
                .push(row.iter().zip(weights).map(|(edge, weight)| (edge.0, weight.over(&total))).collect::<Vec<_>>());
        }
        let visits = expected_visits(chances.clone(), vec![(0, Fraction::one())], &mut { Operations::UNLIMITED })
            .unwrap_or_default();
        let mut found = InstantFormulas { outcomes: Vec::new(), firings: Vec::new() };
        for (((state, row), labels), count) in states.into_iter().zip(&chances).zip(labels).zip(visits) {
            found.firings.extend(
                row.iter().zip(labels).map(|(edge, transition)| (state.marking, transition, edge.1.times(&count))),
            );
            found.outcomes.extend(row.is_empty().then_some((state, count)));
        }
        Ok(found)
    }
}
