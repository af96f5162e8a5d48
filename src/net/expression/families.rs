//! Writes out what abbreviates: members of families, quantifiers, and the names that `let` defines.
//!
//! The result has only plain names, of which a member's is the text `up[2]`. So nothing later knows of families.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::scope::QUERIES;
use super::{Expr, ExprNode, Indices, Name, NameScope, Operator};
use crate::error::{IndexValues, Span};
use crate::number::Rational;
use crate::{Error, Result};

/// The most members of a family or terms of a quantifier, and the most combinations that a condition may be tried on.
pub(crate) const MAX_MEMBERS: usize = 100_000;
const MAX_COMBINATIONS: usize = 1_000_000;
const MAX_INDICES: usize = 32;
/// The most nodes that families and definitions may add to a model, and the most that may be visited to find them.
const MAX_SIZE: usize = 4_000_000;
const MAX_STEPS: usize = 30_000_000;
/// The deepest nesting within definitions. The reader bounds that of each, but not of one inside another.
const MAX_DEPTH: usize = 200;

pub(crate) const QUANTIFIERS: [&str; 6] = ["sum", "prod", "min", "max", "all", "any"];

/// Where an expression stands, as far as that decides what a name abbreviates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Context {
    Net,
    /// `x` is the time.
    Density,
    /// In a measure but outside `P`, `E` and `X`, where an earlier measure hides a definition.
    Measure,
    /// In `P`, `E` or a condition of a query, where a family of places stands for its total.
    Observation,
    /// In `X`, where a family of transitions stands for all its members.
    Firings,
}

/// The work of writing out expressions, with the names that are known so far.
pub(crate) struct Expansion {
    pub(crate) scope: NameScope,
    /// The parameters whose values have decided a range, a subscript or a branch, and where.
    pub(crate) deciding: IndexMap<String, Span>,
    pub(crate) used_definitions: FxHashSet<String>,
    /// The definitions that are being written out, from the outermost.
    open: Vec<String>,
    depth: usize,
    size: usize,
    steps: usize,
}

/// `family[1,3]`.
pub(crate) fn member_name(family: &str, subscripts: &[i64]) -> String {
    format!("{family}[{}]", subscripts.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
}

fn too_many(limit: usize, things: &str, span: &Span) -> Error {
    Error::limit(format!("these indices have more than {limit} {things}")).with_help("make the ranges smaller").at(span)
}

fn joined(operator: Operator, terms: impl IntoIterator<Item = Expr>) -> Option<Expr> {
    terms.into_iter().reduce(|left, right| left.then(operator, right))
}

impl Expansion {
    pub(crate) fn new(scope: NameScope) -> Self {
        let (deciding, used_definitions, open) = Default::default();
        Self { scope, deciding, used_definitions, open, depth: 0, size: 0, steps: 0 }
    }

    /// The value of a constant that decides the structure of the net.
    pub(crate) fn constant(&mut self, expr: &Expr, values: &IndexValues) -> Result<Rational> {
        let size = self.size;
        let plain = self.expression(expr, values, Context::Net)?;
        self.size = size;
        self.decisive_value(&plain)
    }

    fn decisive_value(&mut self, plain: &Expr) -> Result<Rational> {
        let value = self.scope.constant(plain)?;
        plain.visit_names(|name| _ = self.deciding.entry(name.to_owned()).or_insert_with(|| plain.span.clone()));
        Ok(value)
    }

    /// Whether a condition that is written out holds, if it is constant.
    pub(crate) fn decided(&mut self, plain: &Expr) -> Option<bool> {
        let varies =
            plain.any(&mut |node| matches!(node, ExprNode::Name(name) if !self.scope.parameters.contains_key(name)));
        if varies { None } else { self.decisive_value(plain).ok().map(|value| !value.is_zero()) }
    }

    fn subscript(&mut self, expr: &Expr, values: &IndexValues) -> Result<i64> {
        let value = self.constant(expr, values)?;
        let error = || Error::invalid(format!("an index must be a whole number below 2^63, but this one is {value}"));
        value.to_i64().ok_or_else(|| error().at(&expr.span.in_member(values)))
    }

    /// The subscripts of each combination, the last index running fastest, with the values that its variables add.
    fn combinations(
        &mut self,
        indices: &Indices,
        outer: &IndexValues,
        span: &Span,
    ) -> Result<Vec<(Vec<i64>, IndexValues)>> {
        if !(1..=MAX_INDICES).contains(&indices.entries.len()) {
            return Err(Error::invalid(format!("there must be from 1 to {MAX_INDICES} indices")).at(span));
        }
        let (limit, things) =
            if indices.condition.is_some() { (MAX_COMBINATIONS, "combinations") } else { (MAX_MEMBERS, "members") };
        let mut found = vec![(Vec::new(), outer.clone())];
        for index in &indices.entries {
            let (mut ranges, mut count) = (Vec::new(), 0);
            for (_, values) in &found {
                let from = self.subscript(&index.from, values)?;
                let to = index.to.as_ref().map_or(Ok(from), |to| self.subscript(to, values))?;
                count += (i128::from(to) - i128::from(from) + 1).max(0);
                if count > limit as i128 {
                    return Err(too_many(limit, things, span));
                }
                ranges.push(from..=to);
            }
            self.spend(0, count as usize).map_err(|error| error.at(span))?;
            let extended = found.iter().zip(ranges).flat_map(|((subscripts, values), range)| {
                let with = move |value| index.variable.as_ref().map_or(values.clone(), |own| values.with(own, value));
                range.map(move |value| ([&subscripts[..], &[value]].concat(), with(value)))
            });
            found = extended.collect();
        }
        let Some(condition) = &indices.condition else { return Ok(found) };
        let mut kept = Vec::new();
        for combination in found {
            if !self.constant(condition, &combination.1)?.is_zero() {
                kept.push(combination);
            }
            if kept.len() > MAX_MEMBERS {
                return Err(too_many(MAX_MEMBERS, "members", span));
            }
        }
        Ok(kept)
    }

    /// The plain names that a name stands for, each with the values of the indices there.
    pub(crate) fn members(&mut self, name: &Name, outer: &IndexValues) -> Result<Vec<(Name, IndexValues)>> {
        let family = self.scope.families.spelling(&name.text).to_owned();
        let member = |text: String, values: IndexValues| (Name::new(text, name.span.in_member(&values)), values);
        let Some(members) = &name.members else { return Ok(vec![member(family, outer.clone())]) };
        let mut terms = vec![outer.clone()];
        for sum in &members.sums {
            let mut inner = Vec::new();
            for values in &terms {
                let found = self.combinations(sum, values, &name.span)?;
                self.spend(found.len(), 0).map_err(|error| error.at(&name.span))?;
                inner.extend(found.into_iter().map(|combination| combination.1));
            }
            terms = inner;
        }
        let Some(indices) = &members.indices else {
            return Ok(terms.into_iter().map(|values| member(family.clone(), values)).collect());
        };
        let mut names = Vec::new();
        for values in &terms {
            let found = self.combinations(indices, values, &name.span)?;
            self.spend(2 * found.len(), 0).map_err(|error| error.at(&name.span))?;
            names.extend(
                found.into_iter().map(|(subscripts, values)| member(member_name(&family, &subscripts), values)),
            );
        }
        Ok(names)
    }

    fn spend(&mut self, size: usize, steps: usize) -> Result<()> {
        (self.size, self.steps) = (self.size + size, self.steps + steps);
        if self.size > MAX_SIZE || self.steps > MAX_STEPS {
            return Err(Error::limit(format!(
                "written out, the families and definitions have more than {MAX_SIZE} parts"
            ))
            .with_help("make the ranges smaller"));
        }
        if self.depth > MAX_DEPTH {
            return Err(Error::limit(format!(
                "written out, this definition is nested more than {MAX_DEPTH} levels deep"
            )));
        }
        Ok(())
    }

    /// The expression in plain names, for these values of the indices.
    pub(crate) fn expression(&mut self, expr: &Expr, values: &IndexValues, context: Context) -> Result<Expr> {
        let (span, is_defined) = (expr.span.in_member(values), !self.open.is_empty());
        let is_added = usize::from(is_defined || !values.is_empty());
        self.depth += usize::from(is_defined);
        let node = self.spend(is_added, is_added).and_then(|()| self.node(expr, values, context));
        self.depth -= usize::from(is_defined);
        Ok(Expr::new(node.map_err(|error| error.at(&span))?, span))
    }

    fn node(&mut self, expr: &Expr, values: &IndexValues, context: Context) -> Result<ExprNode> {
        match &expr.node {
            ExprNode::Number(_) | ExprNode::Infinity | ExprNode::Unset => Ok(expr.node.clone()),
            ExprNode::Name(name) if name == "x" && context == Context::Density && self.open.is_empty() => {
                Ok(expr.node.clone())
            }
            ExprNode::Name(name) => match values.get(name) {
                Some(value) => Ok(ExprNode::Number(value.into())),
                None => self.name(self.scope.families.spelling(name).to_owned(), context),
            },
            ExprNode::Member(family, subscripts) => {
                let subscripts =
                    subscripts.iter().map(|own| self.subscript(own, values)).collect::<Result<Vec<_>>>()?;
                self.name(member_name(self.scope.families.spelling(family), &subscripts), context)
            }
            ExprNode::Chain(first, rest) => self.chain(first, rest, values, context),
            ExprNode::Call { function, arguments, given } => {
                self.call(function, arguments, given.as_deref(), values, context)
            }
            ExprNode::Quantified(function, indices, body) => {
                let combinations = self.combinations(indices, values, &expr.span.in_member(values))?;
                let terms = combinations.iter().map(|(_, values)| self.expression(body, values, context));
                quantified(function, terms.collect::<Result<_>>()?).map(|value| value.node)
            }
            ExprNode::List(_) => Err(Error::invalid("a list can only give the values of a parameter or a place")),
        }
    }

    fn name(&mut self, name: String, context: Context) -> Result<ExprNode> {
        let families = Arc::clone(&self.scope.families);
        let (is_own, group) = match context {
            Context::Measure => (self.scope.measures.contains(&name), None),
            Context::Observation => (self.scope.places.contains(&name), families.places.get(&name)),
            Context::Firings => (self.scope.transitions.contains(&name), families.transitions.get(&name)),
            Context::Density if name == "x" => {
                return Err(Error::invalid(
                    "a definition that reads `x` cannot stand in a density, where `x` is the time",
                ));
            }
            Context::Net | Context::Density => (false, None),
        };
        match (group, families.definitions.get(&name)) {
            _ if is_own => Ok(ExprNode::Name(name)),
            (Some(members), _) => {
                self.spend(members.len(), 0)?;
                quantified("sum", members.iter().map(|member| member.as_str().into()).collect()).map(|total| total.node)
            }
            (_, Some(_)) if self.open.contains(&name) => Err(Error::invalid(format!("`{name}` is defined by itself"))),
            (_, Some((value, values))) => {
                self.used_definitions.insert(name.clone());
                self.open.push(name);
                let plain = self.expression(value, values, context);
                self.open.pop();
                plain.map(|plain| plain.node)
            }
            _ => Ok(ExprNode::Name(name)),
        }
    }

    /// An operand that a constant condition makes needless is left out, since it may name a member that does not exist.
    fn chain(
        &mut self,
        first: &Expr,
        rest: &[(Operator, Expr)],
        values: &IndexValues,
        context: Context,
    ) -> Result<ExprNode> {
        let mut left = self.expression(first, values, context)?;
        for (operator, operand) in rest {
            let is_logical = matches!(operator, Operator::And | Operator::Or);
            let is_needless =
                is_logical && has_members(operand) && self.decided(&left) == Some(*operator == Operator::Or);
            let operand = if is_needless { 0.into() } else { self.expression(operand, values, context)? };
            left = left.then(*operator, operand);
        }
        Ok(left.node)
    }

    fn call(
        &mut self,
        function: &Name,
        arguments: &[Expr],
        given: Option<&Expr>,
        values: &IndexValues,
        context: Context,
    ) -> Result<ExprNode> {
        let inner = match function.text.as_str() {
            "X" => Context::Firings,
            name if QUERIES.contains(&name) => Context::Observation,
            _ => context,
        };
        let mut plain = Vec::new();
        for argument in arguments {
            plain.push(self.expression(argument, values, inner)?);
            if let ("ite", [condition], [_, then, otherwise], None) =
                (function.text.as_str(), &plain[..], arguments, given)
                && (has_members(then) || has_members(otherwise))
                && let Some(holds) = self.decided(condition)
            {
                return Ok(self.expression(if holds { then } else { otherwise }, values, context)?.node);
            }
        }
        let given =
            given.map(|given| self.expression(given, values, Context::Observation).map(Box::new)).transpose()?;
        let function = Name::new(function.text.clone(), function.span.in_member(values));
        let call = |arguments| ExprNode::Call { function: function.clone(), arguments, given: given.clone() };
        let ("X", [transitions]) = (function.text.as_str(), &plain[..]) else { return Ok(call(plain)) };
        // The throughputs of several transitions add up.
        let terms = summands(transitions);
        self.spend(terms.len() * given.as_deref().map_or(0, Expr::size), 0)?;
        let throughputs = terms.into_iter().map(|term| Expr::new(call(vec![term.clone()]), term.span.clone()));
        quantified("sum", throughputs.collect()).map(|total| total.node)
    }
}

/// The terms of a sum other than 0.
fn summands(expr: &Expr) -> Vec<&Expr> {
    match &expr.node {
        ExprNode::Chain(first, rest) if rest.iter().all(|link| link.0 == Operator::Add) => {
            std::iter::once(&**first).chain(rest.iter().map(|link| &link.1)).flat_map(summands).collect()
        }
        ExprNode::Number(value) if value.is_zero() => Vec::new(),
        _ => vec![expr],
    }
}

fn has_members(expr: &Expr) -> bool {
    expr.any(&mut |node| matches!(node, ExprNode::Member(..) | ExprNode::Quantified(..)))
}

fn quantified(function: &str, mut terms: Vec<Expr>) -> Result<Expr> {
    let (operator, neutral) = match function {
        "sum" => (Operator::Add, 0),
        "prod" => (Operator::Multiply, 1),
        "all" => (Operator::And, 1),
        "any" => (Operator::Or, 0),
        "min" | "max" if terms.is_empty() => {
            return Err(Error::invalid(format!("`{function}` has no value over an empty range")));
        }
        "min" | "max" => return Ok(Expr::call(function, terms)),
        _ => {
            return Err(Error::invalid(format!("`{function}` takes no indices"))
                .with_help(format!("those that do are {}", QUANTIFIERS.join(", "))));
        }
    };
    // A lone condition must still come out as 0 or 1.
    if matches!(operator, Operator::And | Operator::Or) && terms.len() == 1 {
        terms.push(neutral.into());
    }
    Ok(joined(operator, terms).unwrap_or(neutral.into()))
}
