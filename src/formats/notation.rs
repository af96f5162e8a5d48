//! Writing expressions: in the model language, and for ORIS and GreatSPN, which tell numbers from conditions.

use std::fmt;

use crate::net::{Argument, Delay, Expr, ExprNode, Index, Indices, Operator};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The longest text that an expression may grow to where an operand must be written twice.
const MAX_LENGTH: usize = 1 << 20;
/// ORIS computes with integers of 32 bits, so a product of two larger ones overflows. They are written as reals.
const MAX_ORIS_INTEGER: i32 = 46_340;

#[derive(Clone, Copy)]
pub(super) enum TargetLanguage<'a> {
    Stpn,
    Oris,
    /// With the text for a name. Divisions must have been cleared where GreatSPN would truncate them.
    GreatSpn(&'a dyn Fn(&str) -> String),
}

/// How tightly operators bind, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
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
enum ValueType {
    Condition,
    Whole,
    Real,
}

#[derive(Clone)]
pub(super) struct ExprText {
    pub(super) text: String,
    level: Precedence,
    kind: ValueType,
}

impl ExprText {
    fn atom(text: String, kind: ValueType) -> Self {
        Self { text, level: Precedence::Atom, kind }
    }

    fn call(opening: &str, arguments: &[&Self], kind: ValueType) -> Self {
        let closing = if opening.ends_with('[') { ']' } else { ')' };
        let texts: Vec<&str> = arguments.iter().map(|argument| argument.text.as_str()).collect();
        Self::atom(format!("{opening}{}{closing}", texts.join(", ")), kind)
    }

    fn within(self, least: Precedence) -> String {
        if self.level >= least { self.text } else { format!("({})", self.text) }
    }

    fn join(self, sign: &str, level: Precedence, right: Self, kind: ValueType) -> Self {
        let (least_left, least_right) = match level {
            Precedence::Or | Precedence::And => (level, if right.level == level { Precedence::Not } else { level }),
            Precedence::Comparison => (Precedence::Sum, Precedence::Sum),
            Precedence::Sum => (Precedence::Sum, Precedence::Product),
            Precedence::Product => (Precedence::Product, Precedence::Power),
            _ => (Precedence::Atom, Precedence::Atom),
        };
        Self { text: self.within(least_left) + sign + &right.within(least_right), level, kind }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.kind == ValueType::Whole
    }
}

impl TargetLanguage<'_> {
    pub(super) fn number(self, expr: &Expr) -> Result<ExprText> {
        Ok(self.as_number(self.write(expr)?))
    }

    pub(super) fn condition(self, expr: &Expr) -> Result<ExprText> {
        Ok(self.as_condition(self.write(expr)?))
    }

    /// GreatSPN's solver takes `-a + b` for `-(a + b)`, so there a sign gets brackets.
    fn negated(self, value: ExprText) -> ExprText {
        let (kind, text) = (value.kind.max(ValueType::Whole), format!("-{}", value.within(Precedence::Atom)));
        match self {
            Self::GreatSpn(_) => ExprText::atom(format!("({text})"), kind),
            _ => ExprText { kind, level: Precedence::Sign, text },
        }
    }

    fn bracket(self) -> char {
        if matches!(self, Self::GreatSpn(_)) { '[' } else { '(' }
    }

    fn as_number(self, value: ExprText) -> ExprText {
        if value.kind != ValueType::Condition || matches!(self, Self::Stpn) {
            return value;
        }
        let [one, zero] = ["1", "0"].map(|text| ExprText::atom(text.to_owned(), ValueType::Whole));
        ExprText::call(&format!("If{}", self.bracket()), &[&value, &one, &zero], ValueType::Whole)
    }

    fn as_condition(self, value: ExprText) -> ExprText {
        if value.kind == ValueType::Condition || matches!(self, Self::Stpn) {
            return value;
        }
        value.join(
            " != ",
            Precedence::Comparison,
            ExprText::atom("0".to_owned(), ValueType::Whole),
            ValueType::Condition,
        )
    }

    fn lacks(self, what: &str) -> Error {
        Error::not_applicable(
            Refusal::Inexpressible,
            format!("{} has no {what}", if matches!(self, Self::Oris) { "ORIS" } else { "GreatSPN" }),
        )
    }

    fn write(self, expr: &Expr) -> Result<ExprText> {
        match &expr.node {
            ExprNode::Number(value) => self.literal(value),
            ExprNode::Infinity | ExprNode::Unset => Ok(ExprText::atom("inf".to_owned(), ValueType::Real)),
            ExprNode::Name(name) => Ok(ExprText::atom(
                if let Self::GreatSpn(spell) = self { spell(name) } else { name.clone() },
                ValueType::Whole,
            )),
            // Only the model language is given these three.
            ExprNode::Member(family, subscripts) => {
                Ok(ExprText::atom(format!("{family}[{}]", with_commas(subscripts)), ValueType::Real))
            }
            ExprNode::Quantified(function, indices, body) => {
                Ok(ExprText::atom(format!("{function}({}: {body})", indices_text(indices)), ValueType::Real))
            }
            ExprNode::List(entries) => Ok(ExprText::atom(format!("[{}]", with_commas(entries)), ValueType::Real)),
            ExprNode::Chain(first, rest) => rest.iter().try_fold(self.write(first)?, |left, (operator, operand)| {
                self.operation(left, *operator, self.write(operand)?)
            }),
            ExprNode::Call { function, arguments, given } => self.call(&function.text, arguments, given.as_deref()),
        }
        .and_then(|written| match written.text.len() > MAX_LENGTH && !matches!(self, Self::Stpn) {
            true => Err(self.lacks("room for so long an expression")),
            false => Ok(written),
        })
        .map_err(|error| error.at(&expr.span))
    }

    fn literal(self, value: &Rational) -> Result<ExprText> {
        let whole = |value: crate::number::Integer| match Rational::from_integer(value) {
            large if matches!(self, Self::Oris) && large > MAX_ORIS_INTEGER.into() => {
                ExprText::atom(format!("{large}.0"), ValueType::Real)
            }
            value => ExprText::atom(value.to_string(), ValueType::Whole),
        };
        let size = match value.abs().to_literal() {
            Some(_) if value.is_integer() => whole(value.abs().numerator()),
            Some(text) => ExprText::atom(text, ValueType::Real),
            None => self.operation(whole(value.abs().numerator()), Operator::Divide, whole(value.denominator()))?,
        };
        Ok(if value.is_negative() { self.negated(size) } else { size })
    }

    fn operation(self, left: ExprText, operator: Operator, right: ExprText) -> Result<ExprText> {
        let (is_own, is_greatspn) = (matches!(self, Self::Stpn), matches!(self, Self::GreatSpn(_)));
        if let Some(level) =
            [(Operator::Or, Precedence::Or), (Operator::And, Precedence::And)].iter().find(|entry| entry.0 == operator)
        {
            let sign =
                [[" || ", " or "], [" && ", " and "]][usize::from(operator == Operator::And)][usize::from(is_own)];
            return Ok(self.as_condition(left).join(sign, level.1, self.as_condition(right), ValueType::Condition));
        }
        if operator == Operator::Equal && left.kind == ValueType::Condition && right.text == "0" {
            let text = format!("{}({})", if is_own { "not " } else { "!" }, left.text);
            return Ok(ExprText { text, level: Precedence::Not, kind: ValueType::Condition });
        }
        let (left, right) = (self.as_number(left), self.as_number(right));
        let widest = left.kind.max(right.kind).max(ValueType::Whole);
        let compare = |sign| (sign, Precedence::Comparison, ValueType::Condition);
        let (sign, level, kind) = match operator {
            Operator::Subtract if left.text == "0" => return Ok(self.negated(right)),
            Operator::Power if is_greatspn => return Ok(ExprText::call("Pow[", &[&left, &right], ValueType::Real)),
            Operator::Remainder if is_greatspn => return Ok(ExprText::call("Mod[", &[&left, &right], widest)),
            Operator::Remainder
                if !is_own && (widest != ValueType::Whole || left.text.contains('-') || right.text.contains('-')) =>
            {
                return self.signed_remainder(left, right);
            }
            Operator::Remainder => (" % ", Precedence::Product, widest),
            Operator::Add => (" + ", Precedence::Sum, widest),
            Operator::Subtract => (" - ", Precedence::Sum, widest),
            Operator::Multiply => (" * ", Precedence::Product, widest),
            Operator::Divide => (" / ", Precedence::Product, ValueType::Real),
            Operator::Power => ("^", Precedence::Power, ValueType::Real),
            Operator::Less => compare(" < "),
            Operator::AtMost => compare(" <= "),
            Operator::Greater => compare(" > "),
            Operator::AtLeast => compare(" >= "),
            Operator::NotEqual => compare(" != "),
            Operator::Equal | Operator::Or | Operator::And => compare(" == "),
        };
        Ok(left.join(sign, level, right, kind))
    }

    /// ORIS's `%` agrees with ours only on whole numbers that are not negative.
    fn signed_remainder(self, left: ExprText, right: ExprText) -> Result<ExprText> {
        if left.text.len() > MAX_LENGTH {
            return Err(self.lacks("room for so long an expression"));
        }
        let quotient = self.operation(left.clone(), Operator::Divide, right.clone())?;
        let whole = ExprText::call("floor(", &[&quotient], ValueType::Whole);
        self.operation(left, Operator::Subtract, self.operation(right, Operator::Multiply, whole)?)
    }

    fn call(self, function: &str, arguments: &[Expr], given: Option<&Expr>) -> Result<ExprText> {
        if matches!(self, Self::Stpn) {
            let texts = with_commas(arguments);
            let given = given.map(|given| format!(" | {given}")).unwrap_or_default();
            return Ok(ExprText::atom(format!("{function}({texts}{given})"), ValueType::Real));
        }
        let is_oris = matches!(self, Self::Oris);
        let opening =
            |oris: &str, greatspn: &str| format!("{}{}", if is_oris { oris } else { greatspn }, self.bracket());
        let pick = |name: &str, a: ExprText, b: ExprText| {
            let opening = if name == "min" { opening("min", "Min") } else { opening("max", "Max") };
            ExprText::call(&opening, &[&a, &b], a.kind.max(b.kind))
        };
        Ok(match (function, arguments) {
            ("min" | "max", [first, others @ ..]) => others.iter().try_fold(self.number(first)?, |best, other| {
                Ok::<_, Error>(pick(function, best, self.number(other)?))
            })?,
            ("abs", [value]) => self.number(value).map(|value| pick("max", value.clone(), self.negated(value)))?,
            ("ite", [condition, then, otherwise]) => {
                let (then, otherwise) = (self.number(then)?, self.number(otherwise)?);
                ExprText::call(
                    &opening("If", "If"),
                    &[&self.condition(condition)?, &then, &otherwise],
                    then.kind.max(otherwise.kind),
                )
            }
            ("floor", [value]) => ExprText::call(&opening("floor", "Floor"), &[&self.number(value)?], ValueType::Whole),
            ("ceil", [value]) => self.negated(self.number(&Expr::call("floor", [-value.clone()]))?),
            ("factorial", [n]) if !is_oris => ExprText::call("Factorial[", &[&self.number(n)?], ValueType::Whole),
            ("binomial", [n, k]) if !is_oris => {
                ExprText::call("Binomial[", &[&self.number(n)?, &self.number(k)?], ValueType::Whole)
            }
            ("exp", [value]) if !is_oris => ExprText::call("Exp[", &[&self.number(value)?], ValueType::Real),
            _ => return Err(self.lacks(&format!("function `{function}`"))),
        })
    }
}

fn with_commas(entries: &[Expr]) -> String {
    entries.iter().map(Expr::to_string).collect::<Vec<_>>().join(", ")
}

/// The indices in the model language, without their brackets.
pub(super) fn indices_text(indices: &Indices) -> String {
    let index = |Index { variable, from, to }: &Index| {
        let (variable, to) =
            (variable.as_ref().map(|name| format!("{name} in ")), to.as_ref().map(|to| format!("..{to}")));
        format!("{}{from}{}", variable.unwrap_or_default(), to.unwrap_or_default())
    };
    let condition = indices.condition.as_ref().map(|condition| format!(" if {condition}"));
    indices.entries.iter().map(index).collect::<Vec<_>>().join(", ") + &condition.unwrap_or_default()
}

/// The expression in the model language.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&TargetLanguage::Stpn.write(self).map_err(|_| fmt::Error)?.text)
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
