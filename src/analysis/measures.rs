//! From the totals of the rewards to the measures.

use super::{Arithmetic, Options};
use crate::net::{Leaf, Net, Reals};
use crate::number::{Accuracy, Quantity, Real};
use crate::{Error, Result};

/// Each measure of a net, or why it has no value, as when its condition has probability 0.
pub(crate) fn evaluate(net: &Net, rewards: &[Real], bits: usize) -> Vec<Result<Real>> {
    let mut values: Vec<Result<Real>> = Vec::with_capacity(net.measures.len());
    for (_, term) in net.measures.iter() {
        let leaf = |leaf: Leaf| match leaf {
            Leaf::Reward(index) => Ok(rewards[index].clone()),
            Leaf::Measure(index) => values[index].clone(),
            _ => Err(Error::invalid("a measure reads the marking only through `P`, `E` and `X`")),
        };
        values.push(term.evaluate(&Reals { bits }, &leaf));
    }
    values
}

/// The measures as results. With [`Arithmetic::Exact`], one without a closed form is an error.
pub(crate) fn quantities(
    net: &Net,
    values: Vec<Result<Real>>,
    inexact: Accuracy,
    options: &Options,
) -> Result<Vec<Result<Quantity>>> {
    let open = net.measures().zip(&values).find(|(_, value)| matches!(value, Ok(Real::Within(_))));
    if let (Arithmetic::Exact, Some((name, _))) = (options.arithmetic, open) {
        return Err(Error::not_applicable(format!(
            "measure `{name}` has no closed form as a quotient of sums of q*exp(r)"
        ))
        .with_help("leave out --exact"));
    }
    Ok(values.into_iter().map(|value| value.map(|value| Quantity::new(value, inexact))).collect())
}

/// The position of a measure.
pub(crate) fn find(net: &Net, name: &str) -> Result<usize> {
    let found = net.measures().position(|own| own == name);
    found.ok_or_else(|| Error::invalid(format!("the model has no measure `{name}`")).suggesting(name, net.measures()))
}
