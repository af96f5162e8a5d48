//! Expressions whose names are resolved, and their evaluation in any number system.

use super::number_system::{MAX_EXPANDED_POWER, Rationals};
use super::{DigitLimit, NumberSystem, Operator};
use crate::error::Span;
use crate::number::Rational;
use crate::{Error, Result};

/// A value that a [`Term`] is given from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leaf {
    /// The number of tokens in a place.
    Place(usize),
    /// A variable of a density, or a symbolic parameter: see [`NameScope::symbols`](super::NameScope::symbols).
    Argument(u32),
    /// The expected value of a reward, which an engine computes.
    Reward(usize),
    /// An earlier measure.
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
    Factorial,
    Binomial,
}

impl Function {
    /// Whether it can be applied to its arguments two at a time.
    pub(crate) fn is_associative(self) -> bool {
        matches!(self, Self::Min | Self::Max)
    }
}

/// An expression whose names are resolved, and whose constant parts are computed.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    Constant(Rational),
    Leaf(Leaf),
    /// A first operand, and operations that are applied to it from left to right.
    Chain(Box<Term>, Vec<Link>),
    /// The number of arguments has been checked.
    Call(Function, Vec<Term>, Span),
}

/// One operation of a chain, with its right operand.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub(crate) operator: Operator,
    pub(crate) operand: Term,
    /// From the start of the chain to this operand.
    pub(crate) span: Span,
    /// That of the model, on the result of the operation.
    pub(crate) limit: DigitLimit,
}

impl Term {
    /// This term with one more operation applied to it.
    pub(crate) fn then(self, link: Link) -> Self {
        match self {
            Self::Chain(first, mut rest) => {
                rest.push(link);
                Self::Chain(first, rest)
            }
            _ => Self::Chain(Box::new(self), vec![link]).folded(),
        }
    }

    /// As [`Term::then`], for a term that no model has written.
    pub(crate) fn with(self, operator: Operator, operand: Self) -> Self {
        self.then(Link { operator, operand, span: Span::default(), limit: DigitLimit::default() })
    }

    pub(crate) fn call(function: Function, arguments: impl Into<Vec<Self>>) -> Self {
        Self::Call(function, arguments.into(), Span::default())
    }

    pub(crate) fn place(place: usize) -> Self {
        Self::Leaf(Leaf::Place(place))
    }

    pub(crate) fn count(count: u32) -> Self {
        Self::Constant(count.into())
    }

    /// The term with the leaves replaced for which `replace` has something.
    pub(crate) fn replaced(&self, replace: &impl Fn(Leaf) -> Option<Self>) -> Self {
        match self {
            Self::Constant(_) => self.clone(),
            Self::Leaf(leaf) => replace(*leaf).unwrap_or_else(|| self.clone()),
            Self::Chain(first, rest) => {
                let link = |link: &Link| Link { operand: link.operand.replaced(replace), ..link.clone() };
                Self::Chain(first.replaced(replace).into(), rest.iter().map(link).collect())
            }
            Self::Call(function, arguments, span) => {
                Self::Call(*function, arguments.iter().map(|own| own.replaced(replace)).collect(), span.clone())
            }
        }
    }

    /// Computes a node whose operands are constant. One that fails stays, since `ite` may never ask for it.
    pub(crate) fn folded(self) -> Self {
        let is_constant = self.operands().all(|operand| matches!(operand, Self::Constant(_)));
        is_constant.then(|| self.in_marking(&[]).ok()).flatten().map_or(self, Self::Constant)
    }

    fn operands(&self) -> Box<dyn Iterator<Item = &Self> + '_> {
        match self {
            Self::Constant(_) | Self::Leaf(_) => Box::new(std::iter::empty()),
            Self::Chain(first, rest) => {
                Box::new(std::iter::once(&**first).chain(rest.iter().map(|link| &link.operand)))
            }
            Self::Call(_, arguments, _) => Box::new(arguments.iter()),
        }
    }

    pub(crate) fn visit_leaves(&self, visit: &mut impl FnMut(Leaf)) {
        match self {
            Self::Leaf(leaf) => visit(*leaf),
            _ => self.operands().for_each(|operand| operand.visit_leaves(visit)),
        }
    }

    /// Whether it reads a symbolic parameter.
    pub(crate) fn has_symbols(&self) -> bool {
        let mut found = false;
        self.visit_leaves(&mut |leaf| found |= matches!(leaf, Leaf::Argument(1..)));
        found
    }

    /// `ite(condition, self, 0)`.
    pub(crate) fn only_if(self, condition: Self) -> Self {
        Self::call(Function::Ite, [condition, self, Self::count(0)])
    }

    /// Adds the places whose tokens the term reads.
    pub(crate) fn collect_places(&self, places: &mut Vec<usize>) {
        self.visit_leaves(&mut |leaf| match leaf {
            Leaf::Place(place) if !places.contains(&place) => places.push(place),
            _ => {}
        });
    }

    /// The greatest number of computed results that one product has as factors, once the term is multiplied out.
    /// `measures` has that number for each earlier measure.
    pub(crate) fn degree(&self, measures: &[u32]) -> u32 {
        match self {
            Self::Constant(_) => 0,
            Self::Leaf(Leaf::Measure(index)) => measures[*index].max(1),
            Self::Leaf(_) => 1,
            Self::Call(_, arguments, _) => arguments.iter().map(|argument| argument.degree(measures)).fold(1, u32::max),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.degree(measures), |degree, link| match (link.operator, &link.operand) {
                    (Operator::Multiply | Operator::Divide, operand) => degree.saturating_add(operand.degree(measures)),
                    (Operator::Power, Self::Constant(power)) if power.abs() <= MAX_EXPANDED_POWER.into() => {
                        degree.saturating_mul(power.abs().to_f64() as u32)
                    }
                    (_, operand) => degree.max(operand.degree(measures)),
                })
            }
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        !matches!(self, Self::Leaf(_)) && self.operands().all(Self::is_constant)
    }

    /// The value, if small whole numbers and the commonest operators give it. Most guards and rewards are like that.
    #[inline]
    fn small_integer(&self, tokens: &[u32]) -> Option<i64> {
        match self {
            Self::Constant(value) => value.to_i64(),
            Self::Leaf(Leaf::Place(place)) => Some(tokens[*place].into()),
            Self::Chain(first, rest) => integer_chain(first, rest, tokens),
            _ => None,
        }
    }

    /// The value of a term that reads nothing but places.
    #[inline]
    pub(crate) fn in_marking(&self, tokens: &[u32]) -> Result<Rational> {
        if let Some(value) = self.small_integer(tokens) {
            return Ok(value.into());
        }
        self.evaluate(&Rationals, &|leaf| match leaf {
            Leaf::Place(place) => Ok(tokens[place].into()),
            _ => Err(Error::invalid("this is not a function of the marking")),
        })
    }

    /// The value in a number system, given the values of the leaves.
    #[inline]
    pub(crate) fn evaluate<A: NumberSystem>(
        &self,
        numbers: &A,
        leaf: &impl Fn(Leaf) -> Result<A::Value>,
    ) -> Result<A::Value> {
        match self {
            Self::Constant(value) => Ok(numbers.constant(value)),
            Self::Leaf(own) => leaf(*own),
            Self::Chain(first, rest) => evaluate_chain(first, rest, numbers, leaf),
            Self::Call(function, arguments, span) => {
                evaluate_call(*function, arguments, numbers, leaf).map_err(|error| error.at(span))
            }
        }
    }
}

fn integer_chain(first: &Term, rest: &[Link], tokens: &[u32]) -> Option<i64> {
    rest.iter().try_fold(first.small_integer(tokens)?, |left, Link { operator, operand, .. }| {
        let right = operand.small_integer(tokens)?;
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

fn evaluate_chain<A: NumberSystem>(
    first: &Term,
    rest: &[Link],
    numbers: &A,
    leaf: &impl Fn(Leaf) -> Result<A::Value>,
) -> Result<A::Value> {
    let mut value = first.evaluate(numbers, leaf)?;
    for link in rest {
        value = apply(link, &value, || link.operand.evaluate(numbers, leaf), numbers)
            .map_err(|error| error.at(&link.span))?;
    }
    Ok(value)
}

/// `and` and `or` read their right side only if they need it.
#[inline]
fn apply<A: NumberSystem>(
    &Link { operator, limit, .. }: &Link,
    left: &A::Value,
    right: impl Fn() -> Result<A::Value>,
    numbers: &A,
) -> Result<A::Value> {
    let order = || numbers.compare(left, &right()?);
    let holds = match operator {
        Operator::Add => return Ok(numbers.add(left, &right()?)),
        Operator::Subtract => return Ok(numbers.subtract(left, &right()?)),
        Operator::Multiply => return numbers.limited(numbers.multiply(left, &right()?)?, limit),
        Operator::Divide => return numbers.limited(numbers.divide(left, &right()?)?, limit),
        Operator::Power => return numbers.power(left, &right()?, limit),
        Operator::Remainder => {
            let modulus = right()?;
            let whole = numbers.floor(&numbers.divide(left, &modulus)?)?;
            return numbers.limited(numbers.subtract(left, &numbers.multiply(&whole, &modulus)?), limit);
        }
        Operator::Or => numbers.holds(left)? || numbers.holds(&right()?)?,
        Operator::And => numbers.holds(left)? && numbers.holds(&right()?)?,
        Operator::Equal => order()?.is_eq(),
        Operator::NotEqual => order()?.is_ne(),
        Operator::Less => order()?.is_lt(),
        Operator::AtMost => order()?.is_le(),
        Operator::Greater => order()?.is_gt(),
        Operator::AtLeast => order()?.is_ge(),
    };
    Ok(numbers.constant(&holds.into()))
}

fn evaluate_call<A: NumberSystem>(
    function: Function,
    arguments: &[Term],
    numbers: &A,
    leaf: &impl Fn(Leaf) -> Result<A::Value>,
) -> Result<A::Value> {
    let argument = |index: usize| arguments[index].evaluate(numbers, leaf);
    let negated = |value: &A::Value| numbers.subtract(&numbers.constant(&Rational::ZERO), value);
    let first = argument(0)?;
    let mut others = (1..arguments.len()).map(argument);
    match function {
        Function::Min => others.try_fold(first, |least, other| numbers.least(least, other?)),
        Function::Max => {
            Ok(negated(&others.try_fold(negated(&first), |least, other| numbers.least(least, negated(&other?)))?))
        }
        Function::Abs => Ok(negated(&numbers.least(negated(&first), first)?)),
        Function::Floor => numbers.floor(&first),
        Function::Ceil => Ok(negated(&numbers.floor(&negated(&first))?)),
        Function::Ite => argument(if numbers.holds(&first)? { 1 } else { 2 }),
        Function::Exp => numbers.exp(&first),
        Function::Factorial => product_up_to(&first, numbers, |product, k| numbers.multiply(&product, &k)),
        // The product of (n + 1 - k) / k, which meets the factor 0 if the second argument is above n.
        Function::Binomial => product_up_to(&argument(1)?, numbers, |product, k| {
            let factor = numbers.subtract(&numbers.add(&first, &numbers.constant(&Rational::ONE)), &k);
            numbers.divide(&numbers.multiply(&product, &factor)?, &k)
        }),
    }
}

/// The most factors of a factorial or a binomial coefficient.
const MAX_FACTORS: u32 = 10_000;

/// Starts from 1, and applies `step` for each whole number from 1 to `count`.
fn product_up_to<A: NumberSystem>(
    count: &A::Value,
    numbers: &A,
    step: impl Fn(A::Value, A::Value) -> Result<A::Value>,
) -> Result<A::Value> {
    let whole = |k: u32| numbers.constant(&k.into());
    let is_in_range =
        numbers.compare(count, &whole(0))?.is_ge() && numbers.compare(count, &whole(MAX_FACTORS))?.is_le();
    if !is_in_range || numbers.compare(count, &numbers.floor(count)?)?.is_ne() {
        return Err(Error::invalid(format!("the last argument must be a whole number from 0 to {MAX_FACTORS}")));
    }
    let (mut product, mut k) = (whole(1), 1);
    while numbers.compare(&whole(k), count)?.is_le() {
        product = numbers.limited(step(product, whole(k))?, DigitLimit::default())?;
        k += 1;
    }
    Ok(product)
}
