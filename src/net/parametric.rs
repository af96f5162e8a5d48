//! The rates, weights, delays and measures of a net as formulas in some of its parameters.

use std::cmp::Ordering;
use std::sync::Arc;

use super::delay_rule::DelayRule;
use super::scope::{Context, Scope};
use super::term::Term;
use super::{Argument, Arithmetic, Expr, Leaf, Model, Net, Reward, TransitionId};
use crate::error::Span;
use crate::number::{Rational, Scalar};
use crate::symbolic::Fraction;
use crate::{Error, ErrorKind, Refusal, Result};

const MAX_POWER: i64 = 64;

/// A step of a timer: into a first phase, or from one phase to another or to the end.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    Start(usize),
    Move(usize, Option<usize>),
}

#[derive(Clone, Debug)]
pub(crate) struct Parametric {
    /// The symbolic parameters with their values in the model.
    pub(crate) point: Vec<(String, Rational)>,
    /// Of those, and of the parameters that depend on them. The leaf `Argument(k + 1)` stands for entry `k`.
    forms: Vec<Fraction>,
    /// `None` for a delay without symbols.
    delays: Vec<Option<DelayRule>>,
    weights: Vec<Term>,
    rewards: Vec<Reward>,
    pub(crate) measures: Arc<[(String, Term)]>,
}

fn has_symbols(term: &Term) -> bool {
    let mut found = false;
    term.visit_leaves(&mut |leaf| found |= matches!(leaf, Leaf::Argument(1..)));
    found
}

fn terms(arguments: &[Argument<Term>]) -> Vec<&Term> {
    let mut found = Vec::new();
    for argument in arguments {
        match argument {
            Argument::Value(term) => found.push(term),
            Argument::List(items) => found.extend(terms(items)),
            Argument::Piece(parts) => found.extend(terms(&parts[..])),
            Argument::Unbounded => {}
        }
    }
    found
}

fn structural(what: &str, span: &Span) -> Error {
    Error::not_applicable(
        Refusal::NoClosedForm,
        format!("a symbolic parameter stands in {what}, so it changes the state space"),
    )
    .at(span)
    .with_help("`sweep` varies such a parameter")
}

impl Model {
    /// As [`Model::build`], for [`Net::symbolic_steady`] and [`Net::symbolic_kernels`] in these parameters.
    ///
    /// # Errors
    /// Also if one is unknown, or changes the state space.
    pub fn build_symbolic(&self, parameters: &[&str]) -> Result<Net> {
        let net = self.build()?;
        let mut scope = Scope { measures: Default::default(), ..Scope::clone(&net.scope) };
        let value = |name: &&str| {
            let unknown = || {
                Error::invalid(format!("unknown parameter `{name}`"))
                    .suggesting(name, scope.parameters.keys().map(String::as_str))
            };
            Ok(((*name).to_owned(), scope.parameters.get(*name).cloned().flatten().ok_or_else(unknown)?))
        };
        let point = parameters.iter().map(value).collect::<Result<_>>()?;
        let mut own = Parametric {
            point,
            forms: Vec::new(),
            delays: Vec::new(),
            weights: Vec::new(),
            rewards: Vec::new(),
            measures: Arc::new([]),
        };
        for (name, value) in &self.parameters {
            let form = if parameters.contains(&name.text.as_str()) {
                Fraction::parameter(&name.text)
            } else {
                own.form(&scope.resolve(value, Context::Constant)?, &[])?
            };
            if form.to_rational().is_none() {
                scope.symbols.push(name.text.clone());
                own.forms.push(form);
            }
        }
        let mut forbid = |what: &str, exprs: &mut dyn Iterator<Item = &Expr>| {
            for expr in exprs {
                (!has_symbols(&scope.resolve(expr, Context::Marking)?))
                    .then_some(())
                    .ok_or_else(|| structural(what, &expr.span))?;
            }
            Ok::<_, Error>(())
        };
        forbid("the initial marking or the step", &mut self.places.iter().map(|place| &place.1).chain(&self.step))?;
        for transition in &self.transitions {
            forbid(
                "an arc or an update",
                &mut transition.inputs.iter().chain(&transition.outputs).chain(&transition.updates).map(|arc| &arc.1),
            )?;
            forbid("a guard or a priority", &mut transition.guard.iter().chain(&transition.priority))?;
        }
        for (transition, rule) in self.transitions.iter().zip(net.rules.iter()) {
            let delay = DelayRule::new(&transition.delay, &mut scope)
                .map_err(|_| structural("a number of stages or steps", &rule.delay.span))?;
            let is_symbolic = terms(&delay.arguments).into_iter().any(has_symbols);
            match delay.family {
                _ if !is_symbolic => {}
                "const" | "duniform" => return Err(structural("a number of steps", &delay.span)),
                "det" | "uniform" if delay.places.is_empty() => {}
                "exp" | "erlang" | "hypoexp" | "hyperexp" | "ph" | "geom" | "dph" => {}
                _ => return Err(Error::not_applicable(Refusal::NoClosedForm, "of the general delays, only a `det` or a `uniform` that does not depend on the marking can be symbolic").at(&delay.span)),
            }
            own.delays.push(is_symbolic.then_some(delay));
            // A delay that is 0 in the model is enabled in no state, so it is checked here.
            rule.law.as_ref().map(|_| own.arguments(own.delays.len() - 1, &[])).transpose()?;
            own.weights.push(scope.resolve(&transition.weight.clone().unwrap_or_else(|| 1.into()), Context::Marking)?);
        }
        own.measures = super::compile::measures(self, &mut scope)?.into();
        own.rewards = scope.rewards;
        if own.rewards.iter().any(|reward| reward.transition.is_some() && has_symbols(&reward.value)) {
            return Err(no_formula());
        }
        Ok(Net { parametric: Some(own.into()), ..net })
    }
}

impl Parametric {
    fn form(&self, term: &Term, tokens: &[u32]) -> Result<Fraction> {
        term.evaluate(&Fractions, &|leaf| match leaf {
            Leaf::Place(place) => Ok(Rational::from(tokens[place]).into()),
            other => self.symbol(other),
        })
    }

    pub(crate) fn symbol(&self, leaf: Leaf) -> Result<Fraction> {
        if let Leaf::Argument(index @ 1..) = leaf {
            Ok(self.forms[index as usize - 1].clone())
        } else {
            Err(no_formula())
        }
    }

    /// The value at the parameters of the model.
    pub(crate) fn at_point(&self, form: &Fraction) -> Option<Fraction> {
        form.substituted(&|name| self.point.iter().find(|entry| entry.0 == name).map(|entry| entry.1.clone().into()))
    }

    /// The states are found at the values of the model, so nothing may vanish only there.
    fn require_generic(&self, form: &Fraction) -> Result<()> {
        if form.is_zero() || self.at_point(form).is_some_and(|value| !value.is_zero()) {
            return Ok(());
        }
        let message = format!(
            "{} is 0 at the values of the model, where the state space is not the general one",
            crate::symbolic::Expression(form.clone())
        );
        Err(Error::not_applicable(Refusal::NoClosedForm, message)
            .with_help("give other values with `Model::set_parameter`"))
    }

    pub(super) fn recording_faults(&self) -> Self {
        Self { rewards: self.rewards.iter().map(Reward::recording_faults).collect(), ..self.clone() }
    }

    /// The formula of a reward in a marking. A fault is recorded, but a misplaced symbol ends the analysis.
    pub(crate) fn reward(&self, reward: usize, tokens: &[u32]) -> Result<Fraction> {
        let reward = &self.rewards[reward];
        self.form(&reward.value, tokens).or_else(|error| match error.kind() {
            ErrorKind::NotApplicable => Err(error),
            _ => reward.record_fault(tokens, error).map(|()| Fraction::zero()),
        })
    }

    /// Fails if a reward had no formula in some marking. The fault of its value, if it has one, names the marking.
    pub(crate) fn require_defined(&self, net: &Net, reward: usize) -> Result<()> {
        let values = net.rewards[reward].require_defined();
        match net.rewards[reward].transition {
            Some(_) => values,
            None => self.rewards[reward].require_defined().or_else(|error| values.and(Err(error))),
        }
    }

    pub(crate) fn weight(&self, transition: TransitionId, tokens: &[u32]) -> Result<Fraction> {
        let weight = self.form(&self.weights[transition], tokens)?;
        self.require_generic(&weight).map(|()| weight)
    }

    /// The arguments of a delay in a row, if it has symbols.
    pub(crate) fn arguments(&self, transition: TransitionId, tokens: &[u32]) -> Result<Option<Vec<Fraction>>> {
        let Some(delay) = &self.delays[transition] else { return Ok(None) };
        let values =
            terms(&delay.arguments).into_iter().map(|term| self.form(term, tokens)).collect::<Result<Vec<_>>>()?;
        let exits = match delay.family {
            "uniform" => vec![values[1].minus(&values[0])],
            "geom" => vec![Fraction::one().minus(&values[0])],
            "ph" | "dph" => (0..values.len().isqrt()).map(|phase| exit(&values, phase, delay.family)).collect(),
            _ => Vec::new(),
        };
        values
            .iter()
            .skip(usize::from(delay.family == "uniform"))
            .chain(&exits)
            .try_for_each(|form| self.require_generic(form))?;
        Ok(Some(values))
    }

    /// The rate or the probability of a step, whose value in the model is given. Discrete phases count from 1.
    pub(crate) fn step(
        &self,
        net: &Net,
        transition: TransitionId,
        tokens: &[u32],
        step: Step,
        value: &Rational,
    ) -> Result<Fraction> {
        let Some(values) = self.arguments(transition, tokens)? else { return Ok(value.clone().into()) };
        let (delay, size) = (&net.rules[transition].delay, values.len().isqrt());
        let first = usize::from(delay.family == "dph");
        Ok(match (delay.family, delay.erlang_stages.map(|stages| Fraction::from(Rational::from(stages))), step) {
            ("det", Some(stages), _) => stages.over(&values[0]),
            ("uniform", Some(stages), _) => stages.plus(&stages).over(&values[0].plus(&values[1])),
            ("det" | "uniform", ..) | (_, Some(_), _) => {
                return Err(structural("a delay that is counted in steps or stages", &delay.span));
            }
            ("hyperexp" | "ph" | "dph", _, Step::Start(phase)) => values[phase - first].clone(),
            (_, _, Step::Start(_)) | ("geom", _, Step::Move(2.., _)) => Fraction::one(),
            ("geom", _, Step::Move(_, Some(_))) => Fraction::one().minus(&values[0]),
            ("exp" | "geom", ..) => values[0].clone(),
            ("erlang", ..) => values[1].clone(),
            ("hypoexp", _, Step::Move(phase, _)) => values[phase].clone(),
            ("hyperexp", _, Step::Move(phase, _)) => values[values.len() / 2 + phase].clone(),
            (_, _, Step::Move(phase, Some(next))) => values[size * (phase - first + 1) + next - first].clone(),
            (family, _, Step::Move(phase, None)) => exit(&values, phase - first, family),
        })
    }
}

/// What a row of the matrix of `ph` or `dph` leaves for the end. The values are the initial vector and then the rows.
fn exit(values: &[Fraction], phase: usize, family: &str) -> Fraction {
    let size = values.len().isqrt();
    Fraction::from(Rational::from(family == "dph"))
        .minus(&Fraction::total(values[size * (phase + 1)..][..size].iter().cloned()))
}

fn no_formula() -> Error {
    Error::not_applicable(
        Refusal::NoClosedForm,
        "a symbolic parameter stands in a comparison, a rounding or an exponent, which has no formula here",
    )
}

pub(crate) struct Fractions;

impl Arithmetic for Fractions {
    type Value = Fraction;

    fn constant(&self, value: &Rational) -> Fraction {
        value.clone().into()
    }

    fn add(&self, a: &Fraction, b: &Fraction) -> Fraction {
        a.plus(b)
    }

    fn subtract(&self, a: &Fraction, b: &Fraction) -> Fraction {
        a.minus(b)
    }

    fn multiply(&self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        Ok(a.times(b))
    }

    fn divide(&self, a: &Fraction, b: &Fraction) -> Result<Fraction> {
        (!b.is_zero()).then(|| a.over(b)).ok_or_else(|| Error::invalid("division by zero"))
    }

    fn power(&self, base: &Fraction, exponent: &Fraction) -> Result<Fraction> {
        let exponent = exponent.to_rational().ok_or_else(no_formula)?;
        if let Some(base) = base.to_rational() {
            return super::arithmetic::Rationals.power(&base, &exponent).map(Fraction::from);
        }
        let count = exponent.to_i64().filter(|count| count.abs() <= MAX_POWER).ok_or_else(no_formula)?;
        let power = base.pow(count.unsigned_abs() as u32);
        if count < 0 { self.divide(&Fraction::one(), &power) } else { Ok(power) }
    }

    fn exp(&self, exponent: &Fraction) -> Result<Fraction> {
        Ok(exponent.exp())
    }

    fn floor(&self, value: &Fraction) -> Result<Fraction> {
        Ok(value.to_rational().ok_or_else(no_formula)?.floor().into())
    }

    fn compare(&self, a: &Fraction, b: &Fraction) -> Result<Ordering> {
        Ok(a.minus(b).to_rational().ok_or_else(no_formula)?.cmp(&Rational::ZERO))
    }
}
