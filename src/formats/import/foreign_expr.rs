//! An expression of another tool, with what must be known of it to keep its meaning.

use crate::net::{Expr, Operator};

/// An expression of another tool, translated into the model language.
#[derive(Clone)]
pub(super) struct ForeignExpr {
    /// Its value where divisions are exact.
    pub(super) real: Expr,
    /// Its value where divisions truncate, if the tool has such places and all its numbers are integers.
    pub(super) whole: Option<Expr>,
    pub(super) is_condition: bool,
    pub(super) is_bracketed: bool,
    pub(super) properties: Properties,
}

/// What an expression takes over from its parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Properties {
    pub(super) may_be_negative: bool,
    pub(super) reads_marking: bool,
    pub(super) has_query: bool,
    /// Bounds on the nodes and the depth, which grow when a definition or an operand is repeated.
    pub(super) size: usize,
    pub(super) depth: usize,
}

impl Properties {
    fn with_operand(self, other: Self) -> Self {
        Self {
            may_be_negative: self.may_be_negative || other.may_be_negative,
            reads_marking: self.reads_marking || other.reads_marking,
            has_query: self.has_query || other.has_query,
            size: self.size + other.size + 1,
            depth: self.depth.max(other.depth + 1),
        }
    }

    /// After wrapping in a rule for negative values, which writes the operands three times.
    fn with_signs(self) -> Self {
        Self { size: 3 * self.size + 8, depth: self.depth + 2, ..self }
    }
}

/// GreatSPN tells integers from reals, and truncates a quotient of integers where it needs a count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NumberKind {
    Integer,
    Real,
}

impl NumberKind {
    pub(super) fn integer_if(is_integer: bool) -> Self {
        if is_integer { Self::Integer } else { Self::Real }
    }
}

impl ForeignExpr {
    pub(super) fn leaf(expr: Expr, kind: NumberKind, properties: Properties) -> Self {
        Self {
            whole: (kind == NumberKind::Integer).then(|| expr.clone()),
            real: expr,
            is_condition: false,
            is_bracketed: false,
            properties: Properties { size: 1, depth: 0, ..properties },
        }
    }

    /// As a count of tokens, of servers or the like.
    pub(super) fn into_whole(self) -> Expr {
        self.whole.unwrap_or(self.real)
    }

    /// A condition that is known to hold or to fail.
    pub(super) fn truth(holds: bool) -> Self {
        Self { is_condition: true, ..Self::leaf(i32::from(holds).into(), NumberKind::Real, Properties::default()) }
    }

    /// What a condition is known to be, as one on colours is.
    pub(super) fn known_truth(&self) -> Option<bool> {
        self.real.number().filter(|_| self.is_condition).map(|value| !value.is_zero())
    }

    pub(super) fn negation(self) -> Self {
        let zero = Self::leaf(0.into(), NumberKind::Integer, Properties::default());
        self.known_truth().map_or_else(|| self.apply(Operator::Equal, zero), |holds| Self::truth(!holds))
    }

    /// `self operator right`. Remainders and integer quotients round towards 0 there and downwards here, so operands
    /// that may be negative need a case distinction.
    pub(super) fn apply(self, operator: Operator, right: Self) -> Self {
        use Operator::{Add, Divide, Multiply, Power, Remainder, Subtract};
        if matches!(operator, Operator::And | Operator::Or) && self.is_condition && right.is_condition {
            let decisive = Some(operator == Operator::Or);
            match (self.known_truth(), right.known_truth()) {
                (None, None) => {}
                (left, own) if left == decisive || own.is_some() && own != decisive => return self,
                _ => return right,
            }
        }
        let mut properties = self.properties.with_operand(right.properties);
        let is_signed = properties.may_be_negative;
        let wholes = self.whole.zip(right.whole);
        if !matches!(operator, Add | Subtract | Multiply | Divide | Remainder | Power) {
            let (left, right) = wholes.unwrap_or((self.real, right.real));
            let properties = Properties { may_be_negative: false, ..properties };
            return Self {
                real: left.then(operator, right),
                whole: None,
                is_condition: true,
                is_bracketed: false,
                properties,
            };
        }
        let combine = |left: Expr, right: Expr, truncates: bool| match operator {
            Remainder if is_signed => {
                let size = |value: Expr| Expr::call("abs", [value]);
                Expr::call("ite", [left.clone().less_than(0), (-1).into(), 1.into()]) * (size(left) % size(right))
            }
            Divide if truncates && is_signed => {
                let quotient = left / right;
                let [up, down] = ["ceil", "floor"].map(|function| Expr::call(function, [quotient.clone()]));
                Expr::call("ite", [quotient.less_than(0), up, down])
            }
            Divide if truncates => Expr::call("floor", [left / right]),
            _ => left.then(operator, right),
        };
        if operator == Remainder || operator == Divide && wholes.is_some() {
            properties = if is_signed {
                properties.with_signs()
            } else {
                Properties { depth: properties.depth + 1, ..properties }
            };
        }
        properties.may_be_negative |= operator == Subtract;
        let whole = wholes.filter(|_| operator != Power).map(|(left, right)| combine(left, right, true));
        Self {
            real: combine(self.real, right.real, false),
            whole,
            is_condition: false,
            is_bracketed: false,
            properties,
        }
    }

    /// `P`, `E` or `X`.
    pub(super) fn query(function: &str, argument: Self, given: Option<Self>) -> Self {
        let properties = given
            .iter()
            .chain([&argument])
            .map(|part| part.properties)
            .fold(Properties::default(), Properties::with_operand);
        let real = match given {
            Some(given) => Expr::call_given(function, argument.into_whole(), given.real),
            None => Expr::call(function, [argument.into_whole()]),
        };
        Self {
            real,
            whole: None,
            is_condition: false,
            is_bracketed: false,
            properties: Properties { reads_marking: false, has_query: true, ..properties },
        }
    }

    /// A call of a function of the model language.
    pub(super) fn call(function: &str, mut arguments: Vec<Self>) -> Self {
        if let Some(holds) = arguments.first().and_then(Self::known_truth).filter(|_| function == "ite") {
            // What is left was more than a lone literal or name.
            return Self { is_bracketed: true, ..arguments.swap_remove(if holds { 1 } else { 2 }) };
        }
        let properties =
            arguments.iter().map(|argument| argument.properties).fold(Properties::default(), Properties::with_operand);
        let real = Expr::call(function, arguments.iter().map(|argument| argument.real.clone()));
        let whole = match function {
            "floor" | "ceil" => Some(real.clone()),
            "min" | "max" | "abs" | "ite" | "factorial" | "binomial" => {
                let part = |(index, argument): (usize, Self)| {
                    if function == "ite" && index == 0 { Some(argument.real) } else { argument.whole }
                };
                arguments
                    .into_iter()
                    .enumerate()
                    .map(part)
                    .collect::<Option<Vec<_>>>()
                    .map(|parts| Expr::call(function, parts))
            }
            _ => None,
        };
        Self { real, whole, is_condition: false, is_bracketed: false, properties }
    }
}
