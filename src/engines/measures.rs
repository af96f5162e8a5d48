//! Evaluates the measures of a net from the totals of their rewards, in any arithmetic.

use std::cmp::Ordering;

use crate::net::{DigitLimit, Floats, Leaf, Net, NumberSystem};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{Arithmetic, Options};
use crate::{Error, Refusal, Result};

/// The value of each measure. One has an error instead if it is undefined: its condition has probability 0, say, or a
/// reward that it reads has no value in some marking.
pub(crate) fn evaluate<A: NumberSystem<Value: Clone>>(
    net: &Net,
    rewards: &[A::Value],
    arithmetic: &A,
) -> Vec<Result<A::Value>> {
    let mut values: Vec<Result<A::Value>> = Vec::with_capacity(net.measures.len());
    for (_, term) in net.measures.iter() {
        let leaf = |leaf: Leaf| match leaf {
            Leaf::Reward(index) => net.rewards[index].require_defined().map(|()| rewards[index].clone()),
            Leaf::Measure(index) => values[index].clone(),
            _ => Err(Error::invalid("a measure reads the marking only through `P`, `E` and `X`")),
        };
        values.push(term.evaluate(arithmetic, &leaf));
    }
    values
}

/// The measures at one time. If `elapsed` is given, the rewards are integrals over that much time, and so are the
/// measures.
pub(crate) fn evaluate_over<A: NumberSystem<Value: Clone>>(
    net: &Net,
    rewards: &[A::Value],
    elapsed: Option<&A::Value>,
    arithmetic: &A,
) -> Vec<Result<A::Value>> {
    let Some(elapsed) = elapsed else { return evaluate(net, rewards, arithmetic) };
    let zero = || arithmetic.constant(&Rational::ZERO);
    let parts: Vec<_> = rewards.iter().map(|integral| (zero(), Some(integral.clone()))).collect();
    let integrate = |(constant, integral): (A::Value, Option<A::Value>)| {
        Ok(arithmetic.add(&arithmetic.multiply(&constant, elapsed)?, &integral.unwrap_or_else(zero)))
    };
    evaluate(net, &parts, &Affine(arithmetic)).into_iter().map(|value| value.and_then(integrate)).collect()
}

/// Whether each measure is linear in the rewards.
pub(crate) fn are_linear(net: &Net) -> Vec<bool> {
    let net = net.recording_faults();
    evaluate_over(&net, &vec![1.0; net.rewards.len()], Some(&1.0), &Floats).iter().map(Result::is_ok).collect()
}

/// Labels each measure with the worst accuracy among the rewards that it reads. Under `Arithmetic::Exact`, a measure
/// without a closed form is an error.
pub(crate) fn quantities(
    net: &Net,
    values: Vec<Result<Real>>,
    rewards: &[Accuracy],
    options: &Options,
) -> Result<Vec<Result<Quantity>>> {
    let open = net.measures().zip(&values).find(|(_, value)| matches!(value, Ok(Real::Within(_))));
    if let (Arithmetic::Exact, Some((name, _))) = (options.arithmetic, open) {
        return Err(Error::not_applicable(
            Refusal::NoClosedForm,
            format!("measure `{name}` has no closed form as a quotient of sums of q*exp(r)"),
        )
        .with_help("leave out `Arithmetic::Exact`"));
    }
    let mut accuracies: Vec<Accuracy> = Vec::new();
    for (_, term) in net.measures.iter() {
        let mut worst = Accuracy::Bounded;
        term.visit_leaves(&mut |leaf| match leaf {
            Leaf::Reward(index) => worst = worst.max(rewards[index]),
            Leaf::Measure(index) => worst = worst.max(accuracies[index]),
            _ => {}
        });
        accuracies.push(worst);
    }
    Ok(values
        .into_iter()
        .zip(accuracies)
        .map(|(value, accuracy)| value.map(|value| Quantity::new(value, accuracy)))
        .collect())
}

/// The arithmetic of expressions that are affine in the rewards, which fails on any other. Only an affine measure has
/// an integral that follows from the integrals of its rewards.
struct Affine<'a, A>(&'a A);

/// A constant, and the value of a linear combination of rewards if there is one.
type AffineValue<A> = (<A as NumberSystem>::Value, Option<<A as NumberSystem>::Value>);

impl<A: NumberSystem<Value: Clone>> Affine<'_, A> {
    fn only_constant<'v>(&self, value: &'v AffineValue<A>) -> Result<&'v A::Value> {
        let error =
            || Error::invalid("it is not linear in `P`, `E` and `X`, so its integral does not follow from theirs");
        value.1.is_none().then_some(&value.0).ok_or_else(error)
    }

    fn map(&self, value: &AffineValue<A>, map: impl Fn(&A::Value) -> Result<A::Value>) -> Result<AffineValue<A>> {
        Ok((map(&value.0)?, value.1.as_ref().map(map).transpose()?))
    }

    fn combine(
        &self,
        a: &AffineValue<A>,
        b: &AffineValue<A>,
        combine: impl Fn(&A, &A::Value, &A::Value) -> A::Value,
    ) -> AffineValue<A> {
        let zero = self.0.constant(&Rational::ZERO);
        let linear = (a.1.is_some() || b.1.is_some())
            .then(|| combine(self.0, a.1.as_ref().unwrap_or(&zero), b.1.as_ref().unwrap_or(&zero)));
        (combine(self.0, &a.0, &b.0), linear)
    }
}

impl<A: NumberSystem<Value: Clone>> NumberSystem for Affine<'_, A> {
    type Value = AffineValue<A>;

    fn constant(&self, value: &Rational) -> AffineValue<A> {
        (self.0.constant(value), None)
    }

    fn add(&self, a: &AffineValue<A>, b: &AffineValue<A>) -> AffineValue<A> {
        self.combine(a, b, A::add)
    }

    fn subtract(&self, a: &AffineValue<A>, b: &AffineValue<A>) -> AffineValue<A> {
        self.combine(a, b, A::subtract)
    }

    fn multiply(&self, a: &AffineValue<A>, b: &AffineValue<A>) -> Result<AffineValue<A>> {
        let (any, factor) = if a.1.is_none() { (b, &a.0) } else { (a, self.only_constant(b)?) };
        self.map(any, |part| self.0.multiply(part, factor))
    }

    fn divide(&self, a: &AffineValue<A>, b: &AffineValue<A>) -> Result<AffineValue<A>> {
        self.map(a, |part| self.0.divide(part, self.only_constant(b)?))
    }

    fn power(&self, base: &AffineValue<A>, exponent: &AffineValue<A>, limit: DigitLimit) -> Result<AffineValue<A>> {
        Ok((self.0.power(self.only_constant(base)?, self.only_constant(exponent)?, limit)?, None))
    }

    fn exp(&self, exponent: &AffineValue<A>) -> Result<AffineValue<A>> {
        Ok((self.0.exp(self.only_constant(exponent)?)?, None))
    }

    fn floor(&self, value: &AffineValue<A>) -> Result<AffineValue<A>> {
        Ok((self.0.floor(self.only_constant(value)?)?, None))
    }

    fn compare(&self, a: &AffineValue<A>, b: &AffineValue<A>) -> Result<Ordering> {
        self.0.compare(self.only_constant(a)?, self.only_constant(b)?)
    }
}
