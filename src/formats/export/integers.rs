//! GreatSPN computes guards, arcs, comparisons and `E{}` in integers, so that a division there truncates. This clears such
//! expressions of their denominators.

use std::cell::RefCell;

use indexmap::IndexSet;

use crate::net::{Expr, ExprNode, Net, Operator};
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The most nodes that an expression may grow to, since clearing it repeats its parts.
const MAX_SIZE: usize = 200_000;

pub(super) struct Integers<'a> {
    net: &'a Net,
    /// The parameters that stand where GreatSPN needs an integer.
    pub(super) counts: RefCell<IndexSet<String>>,
    /// The fractional parameters whose values stand there instead.
    pub(super) replaced: RefCell<IndexSet<String>>,
}

/// `top / bottom`, both in integers alone. `bottom` is not negative.
#[derive(Clone)]
pub(super) struct Quotient {
    pub(super) top: Expr,
    pub(super) bottom: Expr,
    may_be_negative: bool,
}

fn truncated(expr: &Expr) -> Error {
    Error::not_applicable(Refusal::Inexpressible, "GreatSPN would compute this in integers, and get another value")
        .with_help("write it without the division or the fractional power")
        .at(&expr.span)
}

fn product(a: &Expr, b: &Expr) -> Expr {
    a.number().zip(b.number()).map_or_else(|| a.clone().times(b.clone()), |(a, b)| (a * b).into())
}

impl Quotient {
    fn whole(top: Expr, may_be_negative: bool) -> Self {
        Self { top, bottom: 1.into(), may_be_negative }
    }

    fn constant(value: &Rational) -> Self {
        let [top, bottom] = [value.numerator(), value.denominator()].map(|part| Rational::from_integer(part).into());
        Self { top, bottom, may_be_negative: value.is_negative() }
    }

    /// The two numerators over one denominator, and that.
    fn aligned(&self, other: &Self) -> [Expr; 3] {
        if self.bottom.is_written_like(&other.bottom) {
            return [self.top.clone(), other.top.clone(), self.bottom.clone()];
        }
        [product(&self.top, &other.bottom), product(&other.top, &self.bottom), product(&self.bottom, &other.bottom)]
    }

    /// Truncation rounds a negative quotient up, so that case is turned round.
    fn floor(self) -> Self {
        let Self { top, bottom, may_be_negative } = self;
        let down = |top: Expr| Expr::call("floor", [top / bottom.clone()]);
        let value = match may_be_negative {
            _ if bottom.is(1) => top,
            false => down(top),
            true => Expr::call("ite", [top.clone().less_than(0), -down(bottom.clone() - 1 - top.clone()), down(top)]),
        };
        Self::whole(value, may_be_negative)
    }

    /// `None` if the result cannot be had in integers.
    fn apply(self, operator: Operator, right: Self) -> Option<Self> {
        let is_signed = self.may_be_negative || right.may_be_negative;
        let quotient = |top, bottom| Self { top, bottom, may_be_negative: is_signed || operator == Operator::Subtract };
        let [a, b, common] = self.aligned(&right);
        Some(match operator {
            Operator::Add | Operator::Subtract => quotient(a.then(operator, b), common),
            Operator::Multiply => quotient(product(&self.top, &right.top), product(&self.bottom, &right.bottom)),
            Operator::Divide | Operator::Remainder | Operator::Power if right.may_be_negative => return None,
            Operator::Divide => quotient(a, b),
            Operator::Remainder if is_signed => quotient(a.clone() - b.clone() * quotient(a, b).floor().top, common),
            Operator::Remainder => quotient(a % b, common),
            Operator::Power if !right.bottom.is(1) => return None,
            Operator::Power if self.bottom.is(1) => quotient(self.top.pow(right.top), self.bottom),
            Operator::Power => quotient(self.top.pow(right.top.clone()), self.bottom.pow(right.top)),
            Operator::And | Operator::Or => Self::whole(self.top.then(operator, right.top), false),
            _ => Self::whole(a.then(operator, b), false),
        })
    }
}

impl<'a> Integers<'a> {
    pub(super) fn new(net: &'a Net) -> Self {
        Self { net, counts: RefCell::default(), replaced: RefCell::default() }
    }

    /// An expression whose value is whole, such as a multiplicity.
    pub(super) fn count(&self, expr: &Expr) -> Result<Expr> {
        Ok(self.quotient(expr)?.floor().top)
    }

    /// A real expression, with the comparisons and roundings in it cleared.
    pub(super) fn real(&self, expr: &Expr) -> Result<Expr> {
        use Operator::{Add, Divide, Multiply, Power, Subtract};
        let cleared =
            |expr: &Expr| self.quotient(expr).map(|own| if own.bottom.is(1) { own.top } else { own.top / own.bottom });
        match &expr.node {
            ExprNode::Chain(first, rest) => {
                let is_real = |link: &&(Operator, Expr)| matches!(link.0, Add | Subtract | Multiply | Divide | Power);
                let (head, tail) = rest.split_at(rest.len() - rest.iter().rev().take_while(is_real).count());
                let head = match head {
                    [] => self.real(first)?,
                    _ => cleared(&Expr::new(ExprNode::Chain(first.clone(), head.to_vec()), expr.span.clone()))?,
                };
                tail.iter().try_fold(head, |left, (operator, operand)| Ok(left.then(*operator, self.real(operand)?)))
            }
            ExprNode::Call { function, .. }
                if ["floor", "ceil", "factorial", "binomial"].contains(&&*function.text) =>
            {
                cleared(expr)
            }
            ExprNode::Call { function, arguments, .. } => {
                let argument = |(index, own)| match (function.text.as_str(), index) {
                    ("ite", 0) => Ok(self.quotient(own)?.top),
                    _ => self.real(own),
                };
                Ok(Expr::call(&function.text, arguments.iter().enumerate().map(argument).collect::<Result<Vec<_>>>()?))
            }
            _ => Ok(expr.clone()),
        }
    }

    /// The numerator of a condition holds where the condition does.
    pub(super) fn quotient(&self, expr: &Expr) -> Result<Quotient> {
        let bounded =
            |own: Option<Quotient>| own.filter(|own| own.top.size() <= MAX_SIZE).ok_or_else(|| truncated(expr));
        match &expr.node {
            ExprNode::Number(value) => Ok(Quotient::constant(value)),
            ExprNode::Name(name) => Ok(match self.net.parameter(name) {
                Some(value) if !value.is_integer() => {
                    self.replaced.borrow_mut().insert(name.clone());
                    Quotient::constant(&value)
                }
                value => {
                    self.counts.borrow_mut().extend(value.is_some().then(|| name.clone()));
                    Quotient::whole(expr.clone(), value.is_some_and(|value| value.is_negative()))
                }
            }),
            ExprNode::Chain(first, rest) => rest.iter().try_fold(self.quotient(first)?, |left, (operator, operand)| {
                bounded(left.apply(*operator, self.quotient(operand)?))
            }),
            ExprNode::Call { function, arguments, .. } => {
                bounded(call(&function.text, arguments.iter().map(|own| self.quotient(own)).collect::<Result<_>>()?))
            }
            _ => Err(truncated(expr)),
        }
    }
}

fn call(function: &str, mut arguments: Vec<Quotient>) -> Option<Quotient> {
    let may_be_negative = arguments.iter().any(|own| own.may_be_negative);
    match function {
        "floor" => return Some(arguments.pop()?.floor()),
        "ceil" => {
            let own = arguments.pop()?;
            return Some(if own.bottom.is(1) {
                own
            } else {
                Quotient { top: own.top + own.bottom.clone() - 1, ..own }.floor()
            });
        }
        "factorial" | "binomial" => {
            return Some(Quotient::whole(
                Expr::call(function, arguments.into_iter().map(|own| own.floor().top)),
                may_be_negative,
            ));
        }
        "exp" => return None,
        _ => {}
    }
    // The others commute with a positive factor. A denominator that varies could be 0 in a branch that is not taken.
    let condition = (function == "ite").then(|| arguments.remove(0).top);
    let bottoms = arguments.iter().map(|own| own.bottom.number().cloned()).collect::<Option<Vec<_>>>()?;
    let common = bottoms.iter().fold(Rational::ONE, |common, own| &common * own / common.common_divisor(own));
    let tops = arguments.iter().zip(&bottoms).map(|(own, bottom)| product(&own.top, &(&common / bottom).into()));
    Some(Quotient {
        top: Expr::call(function, condition.into_iter().chain(tops)),
        bottom: common.into(),
        may_be_negative,
    })
}
