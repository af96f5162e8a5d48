//! Writing expressions: in the model language, and for ORIS and GreatSPN, which tell numbers from conditions.

use std::fmt;

use crate::net::{Argument, Delay, Expr, Node, Operator};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The longest text that an expression may grow to where an operand must be written twice.
const MAX_LENGTH: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(super) enum Notation<'a> {
    Stpn,
    Oris,
    /// With the text for a name, and whether its value is whole and not negative.
    GreatSpn(&'a dyn Fn(&str) -> (String, bool)),
}

/// How tightly operators bind, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Type {
    Condition,
    Whole,
    Real,
}

#[derive(Clone)]
pub(super) struct Written {
    pub(super) text: String,
    level: Level,
    kind: Type,
}

impl Written {
    fn atom(text: String, kind: Type) -> Self {
        Self { text, level: Level::Atom, kind }
    }

    fn call(opening: &str, arguments: &[&Self], kind: Type) -> Self {
        let closing = if opening.ends_with('[') { ']' } else { ')' };
        let texts: Vec<&str> = arguments.iter().map(|argument| argument.text.as_str()).collect();
        Self::atom(format!("{opening}{}{closing}", texts.join(", ")), kind)
    }

    fn within(self, least: Level) -> String {
        if self.level >= least { self.text } else { format!("({})", self.text) }
    }

    fn join(self, sign: &str, level: Level, right: Self, kind: Type) -> Self {
        let (least_left, least_right) = match level {
            Level::Or | Level::And => (level, if right.level == level { Level::Not } else { level }),
            Level::Comparison => (Level::Sum, Level::Sum),
            Level::Sum => (Level::Sum, Level::Product),
            Level::Product => (Level::Product, Level::Power),
            _ => (Level::Atom, Level::Atom),
        };
        Self { text: self.within(least_left) + sign + &right.within(least_right), level, kind }
    }

    fn negated(self) -> Self {
        Self { kind: self.kind.max(Type::Whole), level: Level::Sign, text: format!("-{}", self.within(Level::Atom)) }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.kind == Type::Whole
    }
}

impl Notation<'_> {
    pub(super) fn number(self, expr: &Expr) -> Result<Written> {
        Ok(self.as_number(self.write(expr)?))
    }

    pub(super) fn condition(self, expr: &Expr) -> Result<Written> {
        Ok(self.as_condition(self.write(expr)?))
    }

    fn bracket(self) -> char {
        if matches!(self, Self::GreatSpn(_)) { '[' } else { '(' }
    }

    fn as_number(self, value: Written) -> Written {
        if value.kind != Type::Condition || matches!(self, Self::Stpn) {
            return value;
        }
        let [one, zero] = ["1", "0"].map(|text| Written::atom(text.to_owned(), Type::Whole));
        Written::call(&format!("If{}", self.bracket()), &[&value, &one, &zero], Type::Whole)
    }

    fn as_condition(self, value: Written) -> Written {
        if value.kind == Type::Condition || matches!(self, Self::Stpn) {
            return value;
        }
        value.join(" != ", Level::Comparison, Written::atom("0".to_owned(), Type::Whole), Type::Condition)
    }

    fn lacks(self, what: &str) -> Error {
        Error::not_applicable(
            Refusal::Inexpressible,
            format!("{} has no {what}", if matches!(self, Self::Oris) { "ORIS" } else { "GreatSPN" }),
        )
    }

    fn write(self, expr: &Expr) -> Result<Written> {
        match &expr.node {
            Node::Number(value) => self.literal(value),
            Node::Infinity | Node::Unset => Ok(Written::atom("inf".to_owned(), Type::Real)),
            Node::Name(name) => Ok(match self {
                Self::GreatSpn(spell) => {
                    let (text, is_whole) = spell(name);
                    Written::atom(text, if is_whole { Type::Whole } else { Type::Real })
                }
                _ => Written::atom(name.clone(), Type::Real),
            }),
            Node::Chain(first, rest) => rest.iter().try_fold(self.write(first)?, |left, (operator, operand)| {
                self.operation(left, *operator, self.write(operand)?)
            }),
            Node::Call { function, arguments, given } => self.call(&function.text, arguments, given.as_deref()),
        }
        .and_then(|written| match written.text.len() > MAX_LENGTH && !matches!(self, Self::Stpn) {
            true => Err(self.lacks("room for so long an expression")),
            false => Ok(written),
        })
        .map_err(|error| error.at(&expr.span))
    }

    fn literal(self, value: &Rational) -> Result<Written> {
        let whole = |value: crate::number::Integer| Written::atom(value.to_string(), Type::Whole);
        let size = match value.abs().to_literal() {
            Some(text) => Written::atom(text, if value.is_integer() { Type::Whole } else { Type::Real }),
            None => self.operation(whole(value.abs().numerator()), Operator::Divide, whole(value.denominator()))?,
        };
        Ok(if value.is_negative() { size.negated() } else { size })
    }

    fn operation(self, left: Written, operator: Operator, right: Written) -> Result<Written> {
        let (is_own, is_greatspn) = (matches!(self, Self::Stpn), matches!(self, Self::GreatSpn(_)));
        if let Some(level) =
            [(Operator::Or, Level::Or), (Operator::And, Level::And)].iter().find(|entry| entry.0 == operator)
        {
            let sign =
                [[" || ", " or "], [" && ", " and "]][usize::from(operator == Operator::And)][usize::from(is_own)];
            return Ok(self.as_condition(left).join(sign, level.1, self.as_condition(right), Type::Condition));
        }
        if operator == Operator::Equal && left.kind == Type::Condition && right.text == "0" {
            let text = format!("{}({})", if is_own { "not " } else { "!" }, left.text);
            return Ok(Written { text, level: Level::Not, kind: Type::Condition });
        }
        let (left, right) = (self.as_number(left), self.as_number(right));
        let widest = left.kind.max(right.kind).max(Type::Whole);
        let compare = |sign| (sign, Level::Comparison, Type::Condition);
        let (sign, level, kind) = match operator {
            Operator::Subtract if left.text == "0" => return Ok(right.negated()),
            Operator::Divide if is_greatspn => return Ok(Written::call("Fract[", &[&left, &right], Type::Real)),
            Operator::Power if is_greatspn => return Ok(Written::call("Pow[", &[&left, &right], Type::Real)),
            Operator::Remainder if is_greatspn => return self.remainder(left, right, widest),
            Operator::Remainder if !is_own => return Err(self.lacks("remainder")),
            Operator::Remainder => (" % ", Level::Product, widest),
            Operator::Add => (" + ", Level::Sum, widest),
            Operator::Subtract => (" - ", Level::Sum, widest),
            Operator::Multiply => (" * ", Level::Product, widest),
            Operator::Divide => (" / ", Level::Product, Type::Real),
            Operator::Power => ("^", Level::Power, Type::Real),
            Operator::Less => compare(" < "),
            Operator::AtMost => compare(" <= "),
            Operator::Greater => compare(" > "),
            Operator::AtLeast => compare(" >= "),
            Operator::NotEqual => compare(" != "),
            Operator::Equal | Operator::Or | Operator::And => compare(" == "),
        };
        Ok(left.join(sign, level, right, kind))
    }

    /// GreatSPN's `Mod` agrees with ours only on whole numbers that are not negative.
    fn remainder(self, left: Written, right: Written, kind: Type) -> Result<Written> {
        if kind == Type::Whole && !left.text.contains('-') && !right.text.contains('-') {
            return Ok(Written::call("Mod[", &[&left, &right], kind));
        }
        if left.text.len() > MAX_LENGTH {
            return Err(self.lacks("room for so long an expression"));
        }
        let quotient = Written::call("Floor[", &[&Written::call("Fract[", &[&left, &right], Type::Real)], Type::Whole);
        self.operation(left, Operator::Subtract, self.operation(right, Operator::Multiply, quotient)?)
    }

    fn call(self, function: &str, arguments: &[Expr], given: Option<&Expr>) -> Result<Written> {
        if matches!(self, Self::Stpn) {
            let texts = arguments.iter().map(Expr::to_string).collect::<Vec<_>>().join(", ");
            let given = given.map(|given| format!(" | {given}")).unwrap_or_default();
            return Ok(Written::atom(format!("{function}({texts}{given})"), Type::Real));
        }
        let is_oris = matches!(self, Self::Oris);
        let opening =
            |oris: &str, greatspn: &str| format!("{}{}", if is_oris { oris } else { greatspn }, self.bracket());
        let pick = |name: &str, a: Written, b: Written| {
            let opening = if name == "min" { opening("min", "Min") } else { opening("max", "Max") };
            Written::call(&opening, &[&a, &b], a.kind.max(b.kind))
        };
        Ok(match (function, arguments) {
            ("P" | "E" | "X", [argument]) => self.query(function, argument, given)?,
            ("min" | "max", [first, others @ ..]) => others.iter().try_fold(self.number(first)?, |best, other| {
                Ok::<_, Error>(pick(function, best, self.number(other)?))
            })?,
            ("abs", [value]) => self.number(value).map(|value| pick("max", value.clone(), value.negated()))?,
            ("ite", [condition, then, otherwise]) => {
                let (then, otherwise) = (self.number(then)?, self.number(otherwise)?);
                Written::call(
                    &opening("If", "If"),
                    &[&self.condition(condition)?, &then, &otherwise],
                    then.kind.max(otherwise.kind),
                )
            }
            ("floor", [value]) if !is_oris => Written::call("Floor[", &[&self.number(value)?], Type::Whole),
            ("ceil", [value]) if !is_oris => Written::call("Ceil[", &[&self.number(value)?], Type::Whole),
            ("exp", [value]) if !is_oris => Written::call("Exp[", &[&self.number(value)?], Type::Real),
            _ => return Err(self.lacks(&format!("function `{function}`"))),
        })
    }

    /// GreatSPN's measures, which are never conditional.
    fn query(self, function: &str, argument: &Expr, given: Option<&Expr>) -> Result<Written> {
        let braced = |inner: String| Written::atom(format!("{function}{{{inner}}}"), Type::Real);
        let joint = match (function, given) {
            ("P", None) => return Ok(braced(self.condition(argument)?.text)),
            (_, None) => return Ok(braced(self.number(argument)?.text)),
            ("X", Some(given)) => return Ok(braced(format!("{argument} / ({})", self.condition(given)?.text))),
            ("P", Some(given)) => self.condition(&given.clone().and(argument.clone()))?,
            (_, Some(given)) => self.number(&Expr::call("ite", [given.clone(), argument.clone(), 0.into()]))?,
        };
        Ok(braced(joint.text).join(" / ", Level::Product, self.call("P", given.cloned().as_slice(), None)?, Type::Real))
    }
}

/// The expression in the model language.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Notation::Stpn.write(self).map_err(|_| fmt::Error)?.text)
    }
}

fn listed(arguments: &[Argument<Expr>]) -> String {
    let text = |argument: &Argument<Expr>| match argument {
        Argument::Value(expr) => expr.to_string(),
        Argument::List(items) => format!("[{}]", listed(items)),
        Argument::Piece(parts) => format!("{} on [{}]", listed(&parts[..1]), listed(&parts[1..])),
        Argument::Unbounded => "inf".to_owned(),
    };
    arguments.iter().map(text).collect::<Vec<_>>().join(", ")
}

/// The delay in the model language.
impl fmt::Display for Delay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.family.text)?;
        if self.arguments.is_empty() { Ok(()) } else { write!(f, "({})", listed(&self.arguments)) }
    }
}
