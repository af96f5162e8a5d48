//! The long-run probability of each state class (equation 5 of Horváth, Paolieri and Vicario).

use super::tree::{Class, ClassTrees};
use crate::Result;
use crate::engines::mrp::{EmbeddedChain, ScaledValue};
use crate::number::{Accuracy, Exact, Quantity, Rational, Real};
use crate::solution::Options;

/// The state classes of a net with their long-run probabilities (equation 5 of Horváth, Paolieri and Vicario).
#[derive(Clone, Debug)]
pub struct Equilibrium {
    trees: ClassTrees,
    probabilities: Vec<Quantity>,
    frequencies: Vec<Quantity>,
}

impl Equilibrium {
    pub(crate) fn new(trees: ClassTrees, options: &Options) -> Result<Self> {
        // The value of a leaf is its probability, and that of an inner class the time spent there in a period.
        let value = |class: &Class| match class.regenerates() {
            Some(_) => class.reach_probability().clone(),
            None => class.time_per_period().unwrap_or_else(|| 1.into()),
        };
        let values: Vec<Exact> = trees.classes().iter().map(value).collect();
        let share = |class: &Class| ScaledValue { value: class.id(), factor: Rational::ONE };
        let count = trees.regenerations().len();
        let mut chain = EmbeddedChain {
            values: &values,
            exits: vec![Vec::new(); count],
            stays: vec![Vec::new(); count],
            start: trees.start().clone(),
        };
        for class in trees.classes() {
            match class.regenerates() {
                Some(next) => chain.exits[class.tree()].push((next, share(class))),
                None => chain.stays[class.tree()].push(share(class)),
            }
        }
        let (probabilities, frequencies) = chain.solve(options, |long_run| {
            let quantity = |value: Real| Quantity::new(value, Accuracy::Bounded);
            let probability =
                |class: &Class| long_run.total(class.takes_time().then(|| (class.tree(), share(class))).as_slice());
            let all: Real = long_run.rates.iter().cloned().sum();
            let frequencies = long_run.rates.iter().map(|rate| quantity(rate.checked_div(&all).unwrap_or_default()));
            Ok(((trees.classes().iter().map(probability).map(quantity).collect(), frequencies.collect()), true))
        })?;
        Ok(Self { trees, probabilities, frequencies })
    }

    /// The trees that the classes belong to.
    pub fn trees(&self) -> &ClassTrees {
        &self.trees
    }

    /// Each inner class in which time passes, with its probability.
    pub fn classes(&self) -> impl Iterator<Item = (&Class, &Quantity)> {
        self.trees.classes().iter().zip(&self.probabilities).filter(|(class, _)| class.takes_time())
    }

    /// The stationary distribution of the embedded chain, in the order of [`ClassTrees::regenerations`]. Where the
    /// chain has several closed classes, each is weighted by its probability over its mean period.
    pub fn embedded_distribution(&self) -> &[Quantity] {
        &self.frequencies
    }
}
