//! What the names in an expression mean, which depends on where the expression stands.

use indexmap::{IndexMap, IndexSet};

use super::{DigitLimit, Expr, ExprNode, Function, Leaf, Link, Name, Operator, Reward, Term};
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

/// Where an expression stands, which decides the names that it may use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Position<'a> {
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
pub(crate) struct NameScope {
    /// `None` until the parameter's own definition is reached.
    pub(crate) parameters: IndexMap<String, Option<Rational>>,
    /// The parameters that stay symbols: entry `k` is the leaf `Argument(k + 1)`.
    pub(crate) symbols: Vec<String>,
    pub(crate) places: IndexSet<String>,
    pub(crate) transitions: IndexSet<String>,
    pub(crate) measures: IndexSet<String>,
    /// What the measures resolved so far need from an engine.
    pub(crate) rewards: Vec<Reward>,
    pub(crate) digit_limit: DigitLimit,
}

impl NameScope {
    pub(crate) fn place(&self, name: &Name) -> Result<usize> {
        find("place", &self.places, name)
    }

    pub(crate) fn transition(&self, name: &Name) -> Result<usize> {
        find("transition", &self.transitions, name)
    }

    pub(crate) fn constant(&mut self, expr: &Expr) -> Result<Rational> {
        self.resolve(expr, Position::Constant)?.in_marking(&[])
    }

    pub(crate) fn resolve(&mut self, expr: &Expr, position: Position<'_>) -> Result<Term> {
        match &expr.node {
            ExprNode::Number(value) => Ok(Term::Constant(value.clone())),
            ExprNode::Infinity => {
                Err(Error::invalid("`inf` can only be the upper end of a `pdf` piece or of `truncexp`"))
            }
            ExprNode::Unset => Err(Error::invalid("this has no value")),
            ExprNode::Name(name) => self.name(name, position),
            ExprNode::Chain(first, rest) => {
                rest.iter().try_fold(self.resolve(first, position)?, |term, (operator, operand)| {
                    let (span, operand) = (first.span.to(&operand.span), self.resolve(operand, position)?);
                    Ok(self.combine(term, *operator, operand, &span))
                })
            }
            ExprNode::Call { function, arguments, given } if QUERIES.contains(&function.text.as_str()) => {
                match &arguments[..] {
                    _ if position != Position::Measure => Err(Error::invalid(format!(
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
            ExprNode::Call { function, arguments, given: None } => self.call(function, arguments, position, &expr.span),
            ExprNode::Call { given: Some(given), .. } => {
                Err(Error::invalid("only `P`, `E` and `X` take a condition after `|`")
                    .with_help("write `or` as `or` or `||`")
                    .at(&given.span))
            }
        }
        .map_err(|error| error.at(&expr.span))
    }

    /// `left operator operand`.
    pub(crate) fn combine(&self, left: Term, operator: Operator, operand: Term, span: &Span) -> Term {
        left.then(Link { operator, operand, span: span.clone(), limit: self.digit_limit })
    }

    /// 1 where the condition holds, and 0 elsewhere.
    fn indicator(&mut self, condition: &Expr, span: &Span) -> Result<Term> {
        let condition = self.resolve(condition, Position::Reward)?;
        Ok(self.combine(condition, Operator::NotEqual, Term::Constant(Rational::ZERO), span))
    }

    fn name(&self, name: &str, position: Position<'_>) -> Result<Term> {
        let arguments = if let Position::Density(arguments) = position { arguments } else { &[] };
        if let Some(index) = arguments.iter().position(|argument| *argument == name) {
            return Ok(Term::Leaf(Leaf::Argument(index as u32)));
        }
        if let Some(index) = self.symbols.iter().position(|symbol| symbol == name) {
            return Ok(Term::Leaf(Leaf::Argument(index as u32 + 1)));
        }
        let sees_places = !matches!(position, Position::Constant | Position::Measure);
        let measure = self.measures.get_index_of(name).filter(|_| position == Position::Measure);
        match (self.parameters.get(name), self.places.get_index_of(name), measure) {
            (Some(_), _, Some(_)) => {
                Err(Error::invalid(format!("`{name}` is both a parameter and a measure"))
                    .with_help("rename one of them"))
            }
            (Some(Some(value)), ..) => Ok(Term::Constant(value.clone())),
            (Some(None), ..) => Err(Error::invalid(format!("parameter `{name}` is used before it is defined"))),
            (_, _, Some(measure)) => Ok(Term::Leaf(Leaf::Measure(measure))),
            (_, Some(place), _) if sees_places => Ok(Term::Leaf(Leaf::Place(place))),
            (_, Some(_), _) if position == Position::Measure => {
                Err(Error::invalid(format!("place `{name}` stands outside `P` and `E`"))
                    .with_help(format!("its mean number of tokens is `E({name})`")))
            }
            (_, Some(_), _) => Err(Error::invalid(format!("this must be a constant, but `{name}` is a place"))),
            _ if self.transitions.contains(name) => {
                Err(Error::invalid(format!("`{name}` is a transition, which has no value"))
                    .with_help(format!("in a measure, its throughput is `X({name})`")))
            }
            _ => {
                let others = if position == Position::Measure { &self.measures } else { &self.places };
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

    fn call(&mut self, function: &Name, arguments: &[Expr], position: Position<'_>, span: &Span) -> Result<Term> {
        let name = function.text.as_str();
        let Some(&(_, known, least, most)) = FUNCTIONS.iter().find(|entry| entry.0 == name) else {
            let known = FUNCTIONS.iter().map(|entry| entry.0).chain(QUERIES);
            let error = Error::invalid(format!("unknown function `{name}`"))
                .with_help("the functions are min, max, abs, floor, ceil, ite and exp");
            return Err(error.suggesting(name, known).at(&function.span));
        };
        if known == Function::Exp && matches!(position, Position::Constant | Position::Marking) {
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
        let arguments = arguments.iter().map(|argument| self.resolve(argument, position)).collect::<Result<_>>()?;
        Ok(Term::Call(known, arguments, span.clone()).folded())
    }

    /// Resolves `P`, `E` or `X` into the rewards whose expected values give it. A condition makes it a quotient of two.
    fn query(&mut self, kind: &str, argument: &Expr, given: Option<&Expr>, span: &Span) -> Result<Term> {
        let given = given.map(|given| self.indicator(given, span)).transpose()?;
        if kind == "X" {
            let ExprNode::Name(text) = &argument.node else {
                return Err(Error::invalid("`X` takes the name of a transition").at(&argument.span));
            };
            let transition = self.transition(&Name { text: text.clone(), span: argument.span.clone() })?;
            return Ok(self.reward(Some(transition), given.unwrap_or(Term::Constant(Rational::ONE))));
        }
        let value =
            if kind == "P" { self.indicator(argument, span)? } else { self.resolve(argument, Position::Reward)? };
        let Some(given) = given else { return Ok(self.reward(None, value)) };
        let joint = Term::Call(Function::Ite, vec![given.clone(), value, Term::Constant(Rational::ZERO)], span.clone());
        let (joint, given) = (self.reward(None, joint), self.reward(None, given));
        Ok(self.combine(joint, Operator::Divide, given, span))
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
