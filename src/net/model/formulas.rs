//! The rates, weights, delays and measures of a net as formulas in some of its parameters.
//!
//! States are found with the numbers that the model gives its parameters. The formulas hold wherever the same rates and
//! weights are 0, so none may vanish at those numbers alone.

use std::sync::Arc;

use crate::net::delay::{Argument, DelayRule, PhaseStep};
use crate::net::expression::{Fractions, Leaf, Reward, Term, TransitionId, no_formula};
use crate::number::{Rational, Scalar};
use crate::symbolic::{Expression, Fraction};
use crate::{Error, ErrorKind, Refusal, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct NetFormulas {
    /// The symbolic parameters with their values in the model.
    pub(crate) point: Vec<(String, Rational)>,
    /// The formulas of those parameters and of all that depend on them. The leaf `Argument(k + 1)` stands for entry `k`.
    pub(super) symbols: Vec<Fraction>,
    /// The name of each of those.
    pub(super) names: Vec<String>,
    /// By transition, and `None` for a delay without symbols.
    pub(super) delays: Vec<Option<DelayRule>>,
    pub(super) weights: Vec<Term>,
    pub(crate) rewards: Vec<Reward>,
    pub(crate) measures: Arc<[(String, Term)]>,
}

impl NetFormulas {
    pub(super) fn formula(&self, term: &Term, tokens: &[u32]) -> Result<Fraction> {
        term.evaluate(&Fractions, &|leaf| match leaf {
            Leaf::Place(place) => Ok(Rational::from(tokens[place]).into()),
            other => self.symbol(other),
        })
    }

    pub(crate) fn symbol(&self, leaf: Leaf) -> Result<Fraction> {
        if let Leaf::Argument(index @ 1..) = leaf {
            Ok(self.symbols[index as usize - 1].clone())
        } else {
            Err(no_formula())
        }
    }

    /// The symbolic parameters with their values in the model.
    pub(crate) fn values(&self) -> Vec<(&str, Rational)> {
        self.point.iter().map(|(name, value)| (name.as_str(), value.clone())).collect()
    }

    /// The value at the parameters of the model.
    pub(crate) fn at_point(&self, formula: &Fraction) -> Option<Fraction> {
        formula.substituted(&|name| self.point.iter().find(|entry| entry.0 == name).map(|entry| entry.1.clone().into()))
    }

    /// The states are found at the values of the model, so nothing may vanish only there.
    fn require_generic(&self, formula: &Fraction) -> Result<()> {
        if formula.is_zero() || self.at_point(formula).is_some_and(|value| !value.is_zero()) {
            return Ok(());
        }
        let message = format!(
            "{} is 0 at the values of the model, where the state space is not the general one",
            Expression::of(formula.clone())
        );
        Err(Error::not_applicable(Refusal::NoClosedForm, message)
            .with_help("give other values with `Model::set_parameter`"))
    }

    pub(crate) fn recording_faults(&self) -> Self {
        Self { rewards: self.rewards.iter().map(Reward::recording_faults).collect(), ..self.clone() }
    }

    /// The formula of a reward in a marking. A fault is recorded, but a misplaced symbol ends the analysis.
    pub(crate) fn reward(&self, reward: usize, tokens: &[u32]) -> Result<Fraction> {
        let reward = &self.rewards[reward];
        self.formula(&reward.value, tokens).or_else(|error| match error.kind() {
            ErrorKind::NotApplicable => Err(error),
            _ => reward.record_fault(tokens, error).map(|()| Fraction::zero()),
        })
    }

    /// Fails if a reward had no formula in some marking. The fault of the `numeric` reward is preferred, because it names the marking.
    pub(crate) fn require_defined(&self, numeric: &[Reward], reward: usize) -> Result<()> {
        let values = numeric[reward].require_defined();
        match numeric[reward].transition {
            Some(_) => values,
            None => self.rewards[reward].require_defined().or_else(|error| values.and(Err(error))),
        }
    }

    /// The formula of each measure, from those of the rewards. `numeric` are the rewards of the net.
    pub(crate) fn evaluate_measures(&self, numeric: &[Reward], rewards: &[Fraction]) -> Vec<Result<Expression>> {
        let mut measures: Vec<Result<Expression>> = Vec::new();
        for (_, term) in self.measures.iter() {
            let leaf = |leaf: Leaf| match leaf {
                Leaf::Reward(index) => self.require_defined(numeric, index).map(|()| rewards[index].clone()),
                Leaf::Measure(index) => measures[index].clone().map(|measure| measure.0),
                other => self.symbol(other),
            };
            measures.push(term.evaluate(&Fractions, &leaf).and_then(Expression::new));
        }
        measures
    }

    /// The integrals of linear measures over some time, from those of the rewards. A constant is earned all that time.
    pub(crate) fn integrate_measures(
        &self,
        numeric: &[Reward],
        totals: &[Fraction],
        elapsed: &Fraction,
    ) -> Vec<Result<Expression>> {
        let constants = self.evaluate_measures(numeric, &vec![Fraction::zero(); totals.len()]);
        let integral = |(value, constant): (Result<Expression>, Result<Expression>)| {
            let constant = constant?.0;
            Expression::new(value?.0.minus(&constant).plus(&constant.times(elapsed)))
        };
        self.evaluate_measures(numeric, totals).into_iter().zip(constants).map(integral).collect()
    }

    /// The same formulas where a difference is 0, if that determines one of the parameters.
    pub(crate) fn where_zero(&self, difference: &Fraction) -> Option<Self> {
        let [difference, _] = difference.parts();
        self.point.iter().rev().find_map(|(name, _)| {
            let slope =
                Some(difference.derivative(name)).filter(|own| !own.is_zero() && own.derivative(name).is_zero())?;
            // A slope that is 0 in the model would lead to another branch of the solutions.
            self.at_point(&slope).filter(|own| !own.is_zero())?;
            let value = Fraction::parameter(name).minus(&difference.over(&slope));
            let symbols =
                self.symbols.iter().map(|own| own.substituted(&|other| (other == name).then(|| value.clone())));
            Some(Self { symbols: symbols.collect::<Option<_>>()?, ..self.clone() })
        })
    }

    /// Fails if a symbolic parameter has the name of a variable of the result.
    pub(crate) fn require_free(&self, variable: &str) -> Result<()> {
        let error = || {
            Error::invalid(format!(
                "`{variable}` is a variable of the result, so no symbolic parameter can have that name"
            ))
        };
        if self.point.iter().any(|entry| entry.0 == variable) { Err(error()) } else { Ok(()) }
    }

    /// The formulas of the same net, if its one measure is this reward.
    pub(crate) fn measuring(&self, reward: Reward, measures: Arc<[(String, Term)]>) -> Self {
        Self { rewards: vec![reward], measures, ..self.clone() }
    }

    pub(crate) fn weight(&self, transition: TransitionId, tokens: &[u32]) -> Result<Fraction> {
        let weight = self.formula(&self.weights[transition], tokens)?;
        self.require_generic(&weight).map(|()| weight)
    }

    /// The arguments of a delay as one flat list, if it has symbols.
    pub(crate) fn arguments(&self, transition: TransitionId, tokens: &[u32]) -> Result<Option<Vec<Fraction>>> {
        let Some(delay) = &self.delays[transition] else { return Ok(None) };
        let terms = Argument::flattened(&delay.arguments);
        let arguments = terms.into_iter().map(|term| self.formula(term, tokens)).collect::<Result<Vec<_>>>()?;
        delay.structural_formulas(&arguments).iter().try_for_each(|formula| self.require_generic(formula))?;
        Ok(Some(arguments))
    }

    /// The rate or the probability of a step of a timer. `delay` is that of the net, for which an Erlang delay may stand
    /// in, and `value` is the number that the model gives the step.
    pub(crate) fn step(
        &self,
        delay: &DelayRule,
        transition: TransitionId,
        tokens: &[u32],
        step: PhaseStep,
        value: &Rational,
    ) -> Result<Fraction> {
        match self.arguments(transition, tokens)? {
            Some(arguments) => delay.step_formula(&arguments, step),
            None => Ok(value.clone().into()),
        }
    }
}
