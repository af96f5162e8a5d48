//! What the names in an expression mean, which depends on where the expression stands.

use indexmap::{IndexMap, IndexSet};

use super::term::{Function, Term};
use super::{Expr, Leaf, Name, Node, Operator, Reward};
use crate::error::Span;
use crate::number::Rational;
use crate::{Error, Result};

/// Each function with its least and greatest number of arguments.
const FUNCTIONS: [(&str, Function, usize, usize); 7] = [
    ("min", Function::Min, 1, usize::MAX),
    ("max", Function::Max, 1, usize::MAX),
    ("abs", Function::Abs, 1, 1),
    ("floor", Function::Floor, 1, 1),
    ("ceil", Function::Ceil, 1, 1),
    ("ite", Function::Ite, 3, 3),
    ("exp", Function::Exp, 1, 1),
];

const QUERIES: [&str; 3] = ["P", "E", "X"];

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context<'a> {
    /// Parameters only.
    Constant,
    /// Also places.
    Marking,
    /// Also `exp`, and these variables, which hide other names.
    Density(&'a [&'a str]),
    /// Inside `P`, `E` or `X`: parameters, places and `exp`.
    Reward,
    /// Parameters, earlier measures, `exp`, `P`, `E` and `X`.
    Measure,
}

/// The names of a net.
#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    /// `None` until the parameter's own definition is reached.
    pub(super) parameters: IndexMap<String, Option<Rational>>,
    /// The parameters that stay symbols: entry `k` is the leaf `Argument(k + 1)`.
    pub(super) symbols: Vec<String>,
    pub(super) places: IndexSet<String>,
    pub(super) transitions: IndexSet<String>,
    pub(super) measures: IndexSet<String>,
    /// What the measures resolved so far need from an engine.
    pub(super) rewards: Vec<Reward>,
}

impl Scope {
    pub(super) fn place(&self, name: &Name) -> Result<usize> {
        find("place", &self.places, name)
    }

    pub(super) fn transition(&self, name: &Name) -> Result<usize> {
        find("transition", &self.transitions, name)
    }

    pub(super) fn constant(&mut self, expr: &Expr) -> Result<Rational> {
        self.resolve(expr, Context::Constant)?.in_marking(&[])
    }

    pub(super) fn resolve(&mut self, expr: &Expr, context: Context<'_>) -> Result<Term> {
        match &expr.node {
            Node::Number(value) => Ok(Term::Constant(value.clone())),
            Node::Infinity => Err(Error::invalid("`inf` can only be the upper end of a `pdf` piece or of `truncexp`")),
            Node::Unset => Err(Error::invalid("this has no value")),
            Node::Name(name) => self.name(name, context),
            Node::Chain(first, rest) => {
                rest.iter().try_fold(self.resolve(first, context)?, |term, (operator, operand)| {
                    Ok(term.then(*operator, self.resolve(operand, context)?, first.span.to(&operand.span)))
                })
            }
            Node::Call { function, arguments, given } if QUERIES.contains(&function.text.as_str()) => {
                match &arguments[..] {
                    _ if context != Context::Measure => Err(Error::invalid(format!(
                        "`{}` belongs in a measure, and not inside `P`, `E` or `X`",
                        function.text
                    ))),
                    [argument] => self.query(&function.text, argument, given.as_deref(), &expr.span),
                    _ => Err(Error::invalid(format!(
                        "`{}` takes one argument, and a condition after `|`",
                        function.text
                    ))),
                }
            }
            Node::Call { function, arguments, given: None } => self.call(function, arguments, context, &expr.span),
            Node::Call { given: Some(given), .. } => {
                Err(Error::invalid("only `P`, `E` and `X` take a condition after `|`")
                    .with_help("write `or` as `or` or `||`")
                    .at(&given.span))
            }
        }
        .map_err(|error| error.at(&expr.span))
    }

    fn name(&self, name: &str, context: Context<'_>) -> Result<Term> {
        let arguments = if let Context::Density(arguments) = context { arguments } else { &[] };
        if let Some(index) = arguments.iter().position(|argument| *argument == name) {
            return Ok(Term::Leaf(Leaf::Argument(index as u32)));
        }
        if let Some(index) = self.symbols.iter().position(|symbol| symbol == name) {
            return Ok(Term::Leaf(Leaf::Argument(index as u32 + 1)));
        }
        let sees_places = !matches!(context, Context::Constant | Context::Measure);
        let measure = self.measures.get_index_of(name).filter(|_| context == Context::Measure);
        match (self.parameters.get(name), self.places.get_index_of(name), measure) {
            (Some(_), _, Some(_)) => {
                Err(Error::invalid(format!("`{name}` is both a parameter and a measure"))
                    .with_help("rename one of them"))
            }
            (Some(Some(value)), ..) => Ok(Term::Constant(value.clone())),
            (Some(None), ..) => Err(Error::invalid(format!("parameter `{name}` is used before it is defined"))),
            (_, _, Some(measure)) => Ok(Term::Leaf(Leaf::Measure(measure))),
            (_, Some(place), _) if sees_places => Ok(Term::Leaf(Leaf::Place(place))),
            (_, Some(_), _) if context == Context::Measure => {
                Err(Error::invalid(format!("place `{name}` stands outside `P` and `E`"))
                    .with_help(format!("its mean number of tokens is `E({name})`")))
            }
            (_, Some(_), _) => Err(Error::invalid(format!("this must be a constant, but `{name}` is a place"))),
            _ if self.transitions.contains(name) => {
                Err(Error::invalid(format!("`{name}` is a transition, which has no value"))
                    .with_help(format!("in a measure, its throughput is `X({name})`")))
            }
            _ => {
                let others = if context == Context::Measure { &self.measures } else { &self.places };
                let known = self
                    .parameters
                    .keys()
                    .chain(others)
                    .map(String::as_str)
                    .chain(arguments.iter().copied())
                    .chain(["inf", "not"]);
                Err(Error::invalid(format!("unknown name `{name}`")).suggesting(name, known))
            }
        }
    }

    fn call(&mut self, function: &Name, arguments: &[Expr], context: Context<'_>, span: &Span) -> Result<Term> {
        let name = function.text.as_str();
        let Some(&(_, known, least, most)) = FUNCTIONS.iter().find(|entry| entry.0 == name) else {
            let known = FUNCTIONS.iter().map(|entry| entry.0).chain(QUERIES);
            let error = Error::invalid(format!("unknown function `{name}`"))
                .with_help("the functions are min, max, abs, floor, ceil, ite and exp");
            return Err(error.suggesting(name, known).at(&function.span));
        };
        if known == Function::Exp && matches!(context, Context::Constant | Context::Marking) {
            return Err(Error::invalid("the function `exp` can only stand in a density or a measure")
                .with_help("everything else is a rational number"));
        }
        if !(least..=most).contains(&arguments.len()) {
            let wanted = if least == most { least.to_string() } else { format!("at least {least}") };
            return Err(Error::invalid(format!(
                "the number of arguments of `{name}` must be {wanted}, not {}",
                arguments.len()
            ))
            .at(span)
            .noting_commas());
        }
        let arguments = arguments.iter().map(|argument| self.resolve(argument, context)).collect::<Result<_>>()?;
        Ok(Term::Call(known, arguments, span.clone()).folded())
    }

    fn query(&mut self, kind: &str, argument: &Expr, given: Option<&Expr>, span: &Span) -> Result<Term> {
        let indicator = |term: Term| term.then(Operator::NotEqual, Term::Constant(Rational::ZERO), span.clone());
        let given = given.map(|given| self.resolve(given, Context::Reward)).transpose()?.map(indicator);
        if kind == "X" {
            let Node::Name(text) = &argument.node else {
                return Err(Error::invalid("`X` takes the name of a transition").at(&argument.span));
            };
            let transition = self.transition(&Name { text: text.clone(), span: argument.span.clone() })?;
            return Ok(self.reward(Some(transition), given.unwrap_or(Term::Constant(Rational::ONE))));
        }
        let value = self.resolve(argument, Context::Reward)?;
        let value = if kind == "P" { indicator(value) } else { value };
        let Some(given) = given else { return Ok(self.reward(None, value)) };
        let joint = Term::Call(Function::Ite, vec![given.clone(), value, Term::Constant(Rational::ZERO)], span.clone());
        Ok(self.reward(None, joint).then(Operator::Divide, self.reward(None, given), span.clone()))
    }

    fn reward(&mut self, transition: Option<usize>, value: Term) -> Term {
        self.rewards.push(Reward::new(transition, value));
        Term::Leaf(Leaf::Reward(self.rewards.len() - 1))
    }
}

fn find(kind: &str, known: &IndexSet<String>, name: &Name) -> Result<usize> {
    known.get_index_of(&name.text).ok_or_else(|| {
        Error::invalid(format!("unknown {kind} `{}`", name.text))
            .suggesting(&name.text, known.iter().map(String::as_str))
            .at(&name.span)
    })
}
