//! Expressions whose names are resolved, and their evaluation in any arithmetic.

use super::arithmetic::{MAX_EXPANDED_POWER, Rationals};
use super::{Arithmetic, Operator};
use crate::error::Span;
use crate::number::Rational;
use crate::{Error, Result};

/// A value that a [`Term`] is given from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaf {
    Place(usize),
    /// A variable of a density.
    Argument(u32),
    Reward(usize),
    Measure(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Min,
    Max,
    Abs,
    Floor,
    Ceil,
    Ite,
    Exp,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Constant(Rational),
    Leaf(Leaf),
    /// Each span runs from the start of the chain to that operand.
    Chain(Box<Term>, Vec<(Operator, Term, Span)>),
    /// The number of arguments has been checked.
    Call(Function, Vec<Term>, Span),
}

impl Term {
    pub(super) fn then(self, operator: Operator, operand: Self, span: Span) -> Self {
        match self {
            Self::Chain(first, mut rest) => {
                rest.push((operator, operand, span));
                Self::Chain(first, rest)
            }
            _ => Self::Chain(Box::new(self), vec![(operator, operand, span)]).folded(),
        }
    }

    /// Computes a node whose operands are constant. One that fails stays, since `ite` may never ask for it.
    pub(super) fn folded(self) -> Self {
        let is_constant = self.operands().all(|operand| matches!(operand, Self::Constant(_)));
        is_constant.then(|| self.in_marking(&[]).ok()).flatten().map_or(self, Self::Constant)
    }

    fn operands(&self) -> Box<dyn Iterator<Item = &Self> + '_> {
        match self {
            Self::Constant(_) | Self::Leaf(_) => Box::new(std::iter::empty()),
            Self::Chain(first, rest) => Box::new(std::iter::once(&**first).chain(rest.iter().map(|link| &link.1))),
            Self::Call(_, arguments, _) => Box::new(arguments.iter()),
        }
    }

    pub(crate) fn visit_leaves(&self, visit: &mut impl FnMut(Leaf)) {
        match self {
            Self::Leaf(leaf) => visit(*leaf),
            _ => self.operands().for_each(|operand| operand.visit_leaves(visit)),
        }
    }

    /// Adds the places whose tokens the term reads.
    pub(crate) fn collect_places(&self, places: &mut Vec<usize>) {
        self.visit_leaves(&mut |leaf| match leaf {
            Leaf::Place(place) if !places.contains(&place) => places.push(place),
            _ => {}
        });
    }

    /// The most irrational factors in a product once the term is multiplied out, given that of each earlier measure.
    pub(super) fn degree(&self, measures: &[u32]) -> u32 {
        match self {
            Self::Constant(_) => 0,
            Self::Leaf(Leaf::Measure(index)) => measures[*index].max(1),
            Self::Leaf(_) => 1,
            Self::Call(_, arguments, _) => arguments.iter().map(|argument| argument.degree(measures)).fold(1, u32::max),
            Self::Chain(first, rest) => rest.iter().fold(first.degree(measures), |degree, link| match link {
                (Operator::Multiply | Operator::Divide, operand, _) => degree.saturating_add(operand.degree(measures)),
                (Operator::Power, Self::Constant(power), _) if power.abs() <= MAX_EXPANDED_POWER.into() => {
                    degree.saturating_mul(power.abs().to_f64() as u32)
                }
                (_, operand, _) => degree.max(operand.degree(measures)),
            }),
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        !matches!(self, Self::Leaf(_)) && self.operands().all(Self::is_constant)
    }

    /// The value, if small whole numbers and the commonest operators give it. Most guards and rewards are like that.
    #[inline]
    fn whole(&self, tokens: &[u32]) -> Option<i64> {
        match self {
            Self::Constant(value) => value.to_i64(),
            Self::Leaf(Leaf::Place(place)) => Some(tokens[*place].into()),
            Self::Chain(first, rest) => whole_chain(first, rest, tokens),
            _ => None,
        }
    }

    /// The value of a term that reads nothing but places.
    #[inline]
    pub(crate) fn in_marking(&self, tokens: &[u32]) -> Result<Rational> {
        if let Some(value) = self.whole(tokens) {
            return Ok(value.into());
        }
        self.evaluate(&Rationals, &|leaf| match leaf {
            Leaf::Place(place) => Ok(tokens[place].into()),
            _ => Err(Error::invalid("this is not a function of the marking")),
        })
    }

    #[inline]
    pub(crate) fn evaluate<A: Arithmetic>(
        &self,
        arithmetic: &A,
        leaf: &impl Fn(Leaf) -> Result<A::Value>,
    ) -> Result<A::Value> {
        match self {
            Self::Constant(value) => Ok(arithmetic.constant(value)),
            Self::Leaf(own) => leaf(*own),
            Self::Chain(first, rest) => evaluate_chain(first, rest, arithmetic, leaf),
            Self::Call(function, arguments, span) => {
                evaluate_call(*function, arguments, arithmetic, leaf).map_err(|error| error.at(span))
            }
        }
    }
}

fn whole_chain(first: &Term, rest: &[(Operator, Term, Span)], tokens: &[u32]) -> Option<i64> {
    rest.iter().try_fold(first.whole(tokens)?, |left, (operator, operand, _)| {
        let right = operand.whole(tokens)?;
        Some(i64::from(match operator {
            Operator::Add => return left.checked_add(right),
            Operator::Subtract => return left.checked_sub(right),
            Operator::Multiply => return left.checked_mul(right),
            Operator::Divide | Operator::Power | Operator::Remainder => return None,
            Operator::Or => left != 0 || right != 0,
            Operator::And => left != 0 && right != 0,
            Operator::Equal => left == right,
            Operator::NotEqual => left != right,
            Operator::Less => left < right,
            Operator::AtMost => left <= right,
            Operator::Greater => left > right,
            Operator::AtLeast => left >= right,
        }))
    })
}

fn evaluate_chain<A: Arithmetic>(
    first: &Term,
    rest: &[(Operator, Term, Span)],
    arithmetic: &A,
    leaf: &impl Fn(Leaf) -> Result<A::Value>,
) -> Result<A::Value> {
    let mut value = first.evaluate(arithmetic, leaf)?;
    for (operator, operand, span) in rest {
        value = apply(*operator, &value, || operand.evaluate(arithmetic, leaf), arithmetic)
            .map_err(|error| error.at(span))?;
    }
    Ok(value)
}

/// `and` and `or` read their right side only if they need it.
#[inline]
fn apply<A: Arithmetic>(
    operator: Operator,
    left: &A::Value,
    right: impl Fn() -> Result<A::Value>,
    arithmetic: &A,
) -> Result<A::Value> {
    let order = || arithmetic.compare(left, &right()?);
    let holds = match operator {
        Operator::Add => return Ok(arithmetic.add(left, &right()?)),
        Operator::Subtract => return Ok(arithmetic.subtract(left, &right()?)),
        Operator::Multiply => return arithmetic.multiply(left, &right()?),
        Operator::Divide => return arithmetic.divide(left, &right()?),
        Operator::Power => return arithmetic.power(left, &right()?),
        Operator::Remainder => {
            let modulus = right()?;
            let whole = arithmetic.floor(&arithmetic.divide(left, &modulus)?)?;
            return Ok(arithmetic.subtract(left, &arithmetic.multiply(&whole, &modulus)?));
        }
        Operator::Or => arithmetic.holds(left)? || arithmetic.holds(&right()?)?,
        Operator::And => arithmetic.holds(left)? && arithmetic.holds(&right()?)?,
        Operator::Equal => order()?.is_eq(),
        Operator::NotEqual => order()?.is_ne(),
        Operator::Less => order()?.is_lt(),
        Operator::AtMost => order()?.is_le(),
        Operator::Greater => order()?.is_gt(),
        Operator::AtLeast => order()?.is_ge(),
    };
    Ok(arithmetic.constant(&holds.into()))
}

fn evaluate_call<A: Arithmetic>(
    function: Function,
    arguments: &[Term],
    arithmetic: &A,
    leaf: &impl Fn(Leaf) -> Result<A::Value>,
) -> Result<A::Value> {
    let argument = |index: usize| arguments[index].evaluate(arithmetic, leaf);
    let negated = |value: &A::Value| arithmetic.subtract(&arithmetic.constant(&Rational::ZERO), value);
    let first = argument(0)?;
    let mut others = (1..arguments.len()).map(argument);
    match function {
        Function::Min => others.try_fold(first, |least, other| arithmetic.least(least, other?)),
        Function::Max => {
            Ok(negated(&others.try_fold(negated(&first), |least, other| arithmetic.least(least, negated(&other?)))?))
        }
        Function::Abs => Ok(negated(&arithmetic.least(negated(&first), first)?)),
        Function::Floor => arithmetic.floor(&first),
        Function::Ceil => Ok(negated(&arithmetic.floor(&negated(&first))?)),
        Function::Ite => argument(if arithmetic.holds(&first)? { 1 } else { 2 }),
        Function::Exp => arithmetic.exp(&first),
    }
}
