//! From declarations to a checked net.

use indexmap::{IndexMap, IndexSet};

use super::families::distinct;
use super::{Model, Multiplicity, Net, Policy, Shock, Transition, TransitionRule, token_count};
use crate::error::{IndexValues, Span};
use crate::net::delay::{DelayRule, Law, changes_state_space};
use crate::net::expression::{Context, Expansion, Expr, ExprNode, Name, NameScope, Operator, Position, Term};
use crate::number::Rational;
use crate::{Error, Result};

/// The most results that a measure may multiply together. It keeps measures that square each other from filling the
/// memory.
const MAX_DEGREE: u32 = 1024;

impl Model {
    /// Resolves the names and checks everything that does not depend on the marking. A model without measures gets
    /// the mean number of tokens in each place and the throughput of each transition.
    ///
    /// # Errors
    /// For the first declaration that is wrong.
    pub fn build(&self) -> Result<Net> {
        let (model, scope) = self.written_out()?;
        compile(&model, scope)
    }
}

/// The model must be written out.
pub(super) fn compile(model: &Model, mut scope: NameScope) -> Result<Net> {
    let step = model.step.as_ref().map_or(Ok(Rational::ONE), |step| {
        let value = Some(scope.constant(step)?).filter(Rational::is_positive);
        value.ok_or_else(|| Error::invalid("the step must be positive").at(&step.span))
    })?;
    let initial = model.places.iter().map(|(place, tokens)| {
        let count = token_count(&scope.constant(tokens)?);
        count.map_err(|error| error.with_context(format_args!("for place `{}`", place.text)).at(&tokens.span))
    });
    let initial = initial.collect::<Result<_>>()?;
    let mut notes = model.notes.clone();
    let is_empty = model.places.is_empty() && model.transitions.is_empty() && model.measures.is_empty();
    notes.extend(is_empty.then(|| "the model is empty: it has no place and no transition".to_owned()));
    let rules = model
        .transitions
        .iter()
        .map(|transition| rule(transition, &mut scope, &step, &mut notes))
        .collect::<Result<_>>()?;
    let measures = measures(model, &mut scope)?.into();
    notes.extend(IndexSet::<_>::from_iter(scope.notes.drain(..)));
    let (places, rewards) = (scope.places.iter().cloned().collect(), std::mem::take(&mut scope.rewards).into());
    let (semantics, notes) = (model.semantics, notes.into());
    Ok(Net {
        places,
        initial,
        rules,
        rewards,
        measures,
        step,
        semantics,
        notes,
        warnings: [].into(),
        stop: None,
        tagging: None,
        scope: scope.into(),
        formulas: None,
    })
}

impl Net {
    /// An expression in the places and the parameters. It may read no symbolic one, since it decides which states there are.
    pub(crate) fn resolve_in_marking(&self, expr: &Expr) -> Result<Term> {
        let mut expansion = Expansion::new(NameScope::clone(&self.scope));
        let plain = expansion.expression(expr, &IndexValues::default(), Context::Observation)?;
        let symbols: Vec<String> = self.formulas.iter().flat_map(|formulas| formulas.names.clone()).collect();
        let has_symbols = symbols.iter().any(|symbol| expansion.deciding.contains_key(symbol));
        let term = NameScope { symbols, ..expansion.scope }.resolve(&plain, Position::Marking)?;
        if has_symbols || term.has_symbols() { Err(changes_state_space("a condition", &expr.span)) } else { Ok(term) }
    }

    /// The value of an expression in the parameters, which must be written out.
    pub(crate) fn constant(&self, expr: &Expr) -> Result<Rational> {
        if let ExprNode::Number(value) = &expr.node {
            return Ok(value.clone());
        }
        let mut scope = NameScope { digit_limit: self.scope.digit_limit, ..NameScope::default() };
        expr.visit_names(|name| {
            scope.parameters.extend(self.parameter(name).map(|value| (name.to_owned(), Some(value))))
        });
        scope.constant(expr)
    }

    /// The same net, in which the markings that satisfy the condition are absorbing.
    pub(crate) fn stopped_at(&self, condition: &Expr) -> Result<Self> {
        Ok(Self { stop: Some(self.resolve_in_marking(condition)?), ..self.clone() })
    }

    pub(crate) fn resolve_shock(&self, assignments: &[(Name, Expr)]) -> Result<Shock> {
        let mut expansion = Expansion::new(NameScope::clone(&self.scope));
        updates(&expansion.per_place(assignments, &IndexValues::default())?, &mut expansion.scope).map(Shock)
    }
}

/// The declared measures or, if there are none, the mean of each place and the throughput of each transition.
pub(super) fn measures(model: &Model, scope: &mut NameScope) -> Result<Vec<(String, Term)>> {
    let standard =
        |kind: &str, name: &String| (Name::from(format!("{kind}({name})").as_str()), Expr::call(kind, [name.as_str()]));
    let mut declared = model.measures.clone();
    if declared.is_empty() {
        declared.extend(scope.places.iter().map(|place| standard("E", place)));
        declared.extend(scope.transitions.iter().map(|transition| standard("X", transition)));
    }
    let names = distinct("measure", declared.iter().map(|(name, _)| name))?;
    let mut degrees = Vec::new();
    let resolve = |(name, (_, value)): (String, &(Name, Expr))| {
        let term = scope.resolve(value, Position::Measure)?;
        degrees.push(term.degree(&degrees));
        if degrees[degrees.len() - 1] > MAX_DEGREE {
            let message = format!("multiplied out, measure `{name}` is a product of more than {MAX_DEGREE} results");
            return Err(Error::limit(message).with_help("write a high power as one `^`").at(&value.span));
        }
        scope.measures.insert(name.clone());
        Ok((name, term))
    };
    names.into_iter().zip(&declared).map(resolve).collect()
}

fn rule(
    transition: &Transition,
    scope: &mut NameScope,
    step: &Rational,
    notes: &mut Vec<String>,
) -> Result<TransitionRule> {
    let name = &transition.name;
    let inputs = arcs(&transition.inputs, scope)?;
    let outputs = arcs(&transition.outputs, scope)?;
    let delay = DelayRule::new(&transition.delay, scope)?;
    let policy = policy(transition, &delay, step)?;
    let delay = DelayRule { is_repeated: policy == Policy::Pri, ..delay };
    let law = delay.places.is_empty().then(|| delay.law(&[], step)).transpose()?;
    notes.extend(law.iter().filter_map(|(_, note)| Some(format!("the density of `{}` {}", name.text, note.as_ref()?))));
    let priority = transition.priority.as_ref().map_or(Ok(0), |priority| {
        scope
            .constant(priority)?
            .to_i64()
            .ok_or_else(|| Error::invalid("a priority must be a whole number").at(&priority.span))
    })?;
    let weight = transition.weight.clone().unwrap_or_else(|| 1.into());
    let weight = (scope.resolve(&weight, Position::Marking)?, weight.span);
    if matches!(&weight.0, Term::Constant(value) if value.is_negative()) {
        return Err(Error::invalid(format!("the weight of `{}` is negative", name.text)).at(&weight.1));
    }
    let is_immediate = law.as_ref().is_some_and(|(law, _)| law.is_immediate());
    let (servers, speed) = (servers(transition, &inputs, scope)?, speed(transition, &delay, scope)?);
    Ok(TransitionRule {
        servers: if is_immediate { 1 } else { servers },
        speed: speed.filter(|_| !is_immediate),
        name: name.text.clone(),
        span: name.span.clone(),
        inputs,
        outputs,
        guard: transition.guard.as_ref().map(|guard| scope.resolve(guard, Position::Marking)).transpose()?,
        delay,
        law: law.map(|(law, _)| law),
        policy,
        is_silent: false,
        priority,
        weight,
        has_own_weight: transition.weight.is_some(),
        resets: transition.resets.iter().map(|other| scope.transition(other)).collect::<Result<_>>()?,
        updates: updates(&transition.updates, scope)?,
    })
}

/// To repeat a delay that is always the same is to sample it anew.
fn policy(transition: &Transition, delay: &DelayRule, step: &Rational) -> Result<Policy> {
    let is_fixed = || delay.places.is_empty() && matches!(delay.law(&[], step), Ok((Law::Fixed(_), _)));
    match transition.policy {
        Policy::Pri if is_fixed() => Ok(Policy::Prd),
        Policy::Pri if delay.is_discrete() => Err(Error::invalid(format!(
            "`{}` has a discrete delay, so it cannot have the policy `pri`",
            transition.name.text
        ))
        .at(&delay.span)),
        policy => Ok(policy),
    }
}

fn servers(transition: &Transition, inputs: &[(usize, Multiplicity)], scope: &mut NameScope) -> Result<u32> {
    let Some(written) = &transition.servers else { return Ok(1) };
    let invalid = |what: &str| Error::invalid(format!("`{}` {what}", transition.name.text)).at(&written.span);
    let count = match written.node {
        ExprNode::Infinity if inputs.iter().all(|arc| matches!(arc.1, Multiplicity::Fixed(0))) => {
            return Err(invalid("has no input arc, so it would run infinitely many timers")
                .with_help("give a number of servers"));
        }
        ExprNode::Infinity => u32::MAX,
        _ => {
            let count = scope.constant(written)?.to_i64().and_then(|count| u32::try_from(count).ok());
            count
                .filter(|count| *count > 0)
                .ok_or_else(|| invalid("needs a positive whole number of servers, or `inf`"))?
        }
    };
    match transition.policy {
        Policy::Prs if count > 1 => Err(invalid("has the policy `prs`, so it can have only one server")),
        Policy::Pri if count > 1 => Err(invalid("has the policy `pri`, so it can have only one server")),
        _ => Ok(count),
    }
}

fn speed(transition: &Transition, delay: &DelayRule, scope: &mut NameScope) -> Result<Option<(Term, Span)>> {
    let Some(written) = &transition.speed else { return Ok(None) };
    let invalid = |what: &str| Error::invalid(format!("`{}` {what}", transition.name.text)).at(&written.span);
    match scope.resolve(written, Position::Marking)? {
        _ if delay.is_discrete() => Err(invalid("has a discrete delay, so it can have no speed")),
        Term::Constant(value) if value.is_negative() => Err(invalid("has a negative speed")),
        Term::Constant(value) if value.is_one() => Ok(None),
        term => Ok(Some((term, written.span.clone()))),
    }
}

fn updates(assignments: &[(Name, Expr)], scope: &mut NameScope) -> Result<Vec<(usize, Multiplicity)>> {
    distinct("the update of place", assignments.iter().map(|(place, _)| place))?;
    let update = |(place, value): &(Name, Expr)| {
        Ok((scope.place(place)?, Multiplicity::Varying(scope.resolve(value, Position::Marking)?, value.span.clone())))
    };
    assignments.iter().map(update).collect()
}

/// Adds up the arcs of each place.
fn arcs(declared: &[(Name, Expr)], scope: &mut NameScope) -> Result<Vec<(usize, Multiplicity)>> {
    let mut totals: IndexMap<usize, (Term, &Expr)> = IndexMap::new();
    for (place, multiplicity) in declared {
        let (place, term) = (scope.place(place)?, scope.resolve(multiplicity, Position::Marking)?);
        let total = match totals.swap_remove(&place) {
            Some((earlier, _)) => scope.combine(earlier, Operator::Add, term, &multiplicity.span),
            None => term,
        };
        totals.insert(place, (total, multiplicity));
    }
    // A constant that is no token count stays a term, so that the error names the transition and the marking.
    let arc = |(place, (term, written)): (usize, (Term, &Expr))| {
        match &term {
            Term::Constant(value) => token_count(value).ok().map(|count| (place, Multiplicity::Fixed(count))),
            _ => None,
        }
        .unwrap_or((place, Multiplicity::Varying(term, written.span.clone())))
    };
    Ok(totals.into_iter().map(arc).collect())
}
