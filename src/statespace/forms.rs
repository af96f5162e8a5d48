//! The weights of the edges as formulas in the symbolic parameters. Each factor of a weight is noted on the way to it.

use super::successors::Worker;
use crate::markov::{Operations, expected_visits};
use crate::net::advance::{Advance, Outcome};
use crate::net::{Parametric, Situation, Stage, Step, TransitionId};
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;
use crate::{Error, Refusal, Result};

/// As the weight and the counts of a label.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Form {
    pub(crate) weight: Fraction,
    pub(crate) counts: Vec<(usize, Fraction)>,
}

#[derive(Default)]
pub(super) struct Trail {
    factors: Vec<Fraction>,
    /// Of the present instant: the probability of each outcome, and the firings that each reward counts.
    pub(super) outcomes: Vec<Fraction>,
    pub(super) counts: Vec<(usize, Fraction)>,
}

impl Trail {
    pub(super) fn form(&self) -> Form {
        Form {
            weight: self.factors.iter().fold(Fraction::one(), |product, factor| product.times(factor)),
            counts: self.counts.clone(),
        }
    }
}

impl Worker<'_> {
    /// The formula of a step of a timer, if the net has symbols.
    #[inline]
    pub(super) fn factor(
        &self,
        transition: TransitionId,
        tokens: &[u32],
        step: Step,
        value: &Rational,
    ) -> Result<Option<Fraction>> {
        let Some(parametric) = &self.shared.net.parametric else { return Ok(None) };
        let form = parametric.step(self.shared.net, transition, tokens, step, value)?;
        if parametric.at_point(&form) != Some(value.clone().into()) {
            let message = format!(
                "`{}` reads its symbolic arguments in a marking that takes no time",
                self.shared.net.name(transition)
            );
            return Err(Error::not_applicable(Refusal::NoClosedForm, message));
        }
        Ok(Some(form))
    }

    /// Adds edges whose weights have one more factor.
    #[inline]
    pub(super) fn with(&mut self, factor: Option<Fraction>, add: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let Some(factor) = factor else { return add(self) };
        self.trail.factors.push(factor);
        let outcome = add(self);
        self.trail.factors.pop();
        outcome
    }

    /// The instant from `start`, which a firing from `before` may have led to. Notes its formulas.
    pub(super) fn trace(
        &mut self,
        parametric: &Parametric,
        start: &Situation,
        before: Option<(usize, TransitionId)>,
    ) -> Result<Advance> {
        let settled = self.graph.settle(start)?;
        let (situations, rows, labels) = self.graph.instant(start)?;
        let (mut chances, mut counts) = (Vec::new(), Vec::new());
        for ((situation, row), labels) in situations.iter().zip(&rows).zip(&labels) {
            let weight = |transition: TransitionId| parametric.weight(transition, self.graph.tokens(situation.marking));
            let due: Vec<TransitionId> = situation
                .timers
                .iter()
                .filter(|timer| timer.stage == Stage::Due)
                .map(|timer| timer.transition)
                .collect();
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
        for (((situation, row), labels), count) in situations.iter().zip(&chances).zip(labels).zip(&visits) {
            firings.extend(
                row.iter().zip(labels).map(|(edge, transition)| (situation.marking, transition, edge.1.times(count))),
            );
        }
        for (marking, transition, count) in firings {
            let mut counted = Vec::new();
            self.count(&mut counted, self.graph.tokens(marking), transition, &Rational::ONE)?;
            counts.extend(counted.into_iter().map(|(reward, _)| (reward, count.clone())));
        }
        self.trail.outcomes =
            visits.into_iter().zip(&rows).filter(|(_, row)| row.is_empty()).map(|entry| entry.0).collect();
        self.trail.counts = counts;
        let outcomes = settled.outcomes.iter().map(|(situation, chance)| Outcome {
            fired: None,
            situation: situation.clone(),
            chance: chance.clone(),
        });
        let firings = before
            .into_iter()
            .map(|(marking, transition)| (marking, transition, Rational::ONE))
            .chain(settled.firings.iter().cloned());
        Ok(Advance { outcomes: outcomes.collect(), firings: firings.collect() })
    }
}
