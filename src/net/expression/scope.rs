//! What the names in an expression mean, which depends on where the expression stands.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::{DigitLimit, Expr, ExprNode, Function, Leaf, Link, Name, Operator, Reward, Term};
use crate::error::typography::with_greek_mu;
use crate::error::{IndexValues, Span};
use crate::number::Rational;
use crate::{Error, Result};

/// Each function with its least and greatest number of arguments.
const FUNCTIONS: [(&str, Function, usize, usize); 9] = [
    ("min", Function::Min, 1, usize::MAX),
    ("max", Function::Max, 1, usize::MAX),
    ("abs", Function::Abs, 1, 1),
    ("floor", Function::Floor, 1, 1),
    ("ceil", Function::Ceil, 1, 1),
    ("ite", Function::Ite, 3, 3),
    ("exp", Function::Exp, 1, 1),
    ("factorial", Function::Factorial, 1, 1),
    ("binomial", Function::Binomial, 2, 2),
];

pub(super) const QUERIES: [&str; 3] = ["P", "E", "X"];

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

/// The names of a model that stand for something longer.
#[derive(Clone, Debug, Default)]
pub(crate) struct Families {
    /// The members of each family.
    pub(crate) parameters: FxHashMap<String, Vec<String>>,
    pub(crate) places: FxHashMap<String, Vec<String>>,
    pub(crate) transitions: FxHashMap<String, Vec<String>>,
    /// What each `let` says, with the indices if it is a member of a family.
    pub(crate) definitions: FxHashMap<String, (Arc<Expr>, IndexValues)>,
    /// The declared names that have a mu or a micro sign.
    pub(crate) names_with_mu: Vec<String>,
}

impl Families {
    /// The name as it is declared, since the micro sign and the Greek mu are one letter.
    pub(crate) fn spelling<'a>(&'a self, name: &'a str) -> &'a str {
        if name.is_ascii() || self.names_with_mu.iter().any(|own| own == name) {
            return name;
        }
        self.names_with_mu.iter().find(|own| with_greek_mu(own) == with_greek_mu(name)).map_or(name, String::as_str)
    }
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
    pub(crate) families: Arc<Families>,
    /// What the measures resolved so far give reason to say.
    pub(crate) notes: Vec<String>,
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
            ExprNode::Member(..) | ExprNode::Quantified(..) | ExprNode::List(_) => {
                Err(Error::invalid("families, lists and quantifiers belong in a model"))
            }
            ExprNode::Name(name) => self.name(name, position).map_err(|error| error.at(&expr.span).noting_comments()),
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
                let places = self.places.iter().filter(|_| position == Position::Measure).map(String::as_str);
                Err(unknown("name", name, known.chain(places.filter(|place| place.ends_with(']')))))
            }
        }
    }

    fn call(&mut self, function: &Name, arguments: &[Expr], position: Position<'_>, span: &Span) -> Result<Term> {
        let name = function.text.as_str();
        let Some(&(_, known, least, most)) = FUNCTIONS.iter().find(|entry| entry.0 == name) else {
            let known = FUNCTIONS.iter().map(|entry| entry.0).chain(QUERIES);
            let error = Error::invalid(format!("unknown function `{name}`"))
                .with_help("the functions are min, max, abs, floor, ceil, factorial, binomial, ite and exp");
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
            let transition = self.transition(&Name::new(text.clone(), argument.span.clone()))?;
            return Ok(self.reward(Some(transition), given.unwrap_or(Term::Constant(Rational::ONE))));
        }
        let value =
            if kind == "P" { self.indicator(argument, span)? } else { self.resolve(argument, Position::Reward)? };
        let Some(given) = given else { return Ok(self.reward(None, value)) };
        if let Some(place) = exclusive_place(&value, &given).filter(|_| kind == "P") {
            let place = &self.places[place];
            self.notes.push(format!(
                "the two conditions on `{place}` in a `P` exclude each other, so it is 0: `|` means \"given\", and \"or\" is `or`"
            ));
        }
        let joint = Term::Call(Function::Ite, vec![given.clone(), value, Term::Constant(Rational::ZERO)], span.clone());
        let (joint, given) = (self.reward(None, joint), self.reward(None, given));
        Ok(self.combine(joint, Operator::Divide, given, span))
    }

    fn reward(&mut self, transition: Option<usize>, value: Term) -> Term {
        self.rewards.push(Reward::new(transition, value));
        Term::Leaf(Leaf::Reward(self.rewards.len() - 1))
    }
}

/// The place, if both indicators only compare that one with a constant, and no count satisfies both.
fn exclusive_place(first: &Term, second: &Term) -> Option<usize> {
    let comparison = |term: &Term| {
        let Term::Chain(left, links) = term else { return None };
        let Term::Leaf(Leaf::Place(place)) = **left else { return None };
        let is_arithmetic = |operator| {
            use Operator::{Add, Divide, Multiply, Power, Remainder, Subtract};
            matches!(operator, Add | Subtract | Multiply | Divide | Remainder | Power)
        };
        let Term::Constant(bound) = &links.first()?.operand else { return None };
        let is_plain = links.len() <= 2 && !is_arithmetic(links[0].operator);
        Some((place, bound.floor().to_f64() as u32)).filter(|_| is_plain)
    };
    let ((place, one), (other_place, other)) = (comparison(first)?, comparison(second)?);
    // Each condition changes only next to its bound.
    let counts = [one, other].into_iter().flat_map(|bound| [bound.saturating_sub(1), bound, bound.saturating_add(1)]);
    let holds = |term: &Term, count: u32| term.in_marking(&vec![count; place + 1]).is_ok_and(|value| !value.is_zero());
    (place == other_place && !counts.chain([0]).any(|count| holds(first, count) && holds(second, count)))
        .then_some(place)
}

/// The error for a name that is not among the `known` ones. It gives the range of a family of that name.
pub(crate) fn unknown<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> Error {
    let family = name.split('[').next().unwrap_or(name);
    let error = Error::invalid(format!("unknown {kind} `{name}`"));
    let mut members = known.clone().filter(|own| own.strip_prefix(family).is_some_and(|rest| rest.starts_with('[')));
    match (members.next(), members.last()) {
        (Some(first), Some(last)) => error.with_help(format!("the family `{family}` runs from `{first}` to `{last}`")),
        (Some(only), None) => error.with_help(format!("the family `{family}` has only `{only}`")),
        _ if family != name && known.clone().any(|own| own == family) => {
            error.with_help(format!("`{family}` is no family, so it takes no subscript"))
        }
        _ => error.suggesting(name, known),
    }
}

fn find(kind: &str, known: &IndexSet<String>, name: &Name) -> Result<usize> {
    let error = || unknown(kind, &name.text, known.iter().map(String::as_str)).at(&name.span);
    known.get_index_of(&name.text).ok_or_else(error)
}
