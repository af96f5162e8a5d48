//! The mean of a function of a few sums over independent parts, such as `E(n | n >= 1)` where `n` counts the failed units.
//!
//! Such a term reads each part several times, but only through the sums. So their joint distribution is found by one
//! convolution for each part.

use std::collections::{BTreeMap, BTreeSet};

use super::expectation::{MAX_CASES, ProductDistribution};
use super::splitting::summands;
use crate::net::{Leaf, Link, Operator, Term};
use crate::number::{Rational, Real};

/// With more sums than this, their joint distribution has too many values.
const MAX_SUMS: usize = 8;

/// The terms of a sum, each with the one part that it reads, if any, and whether it is subtracted.
type Sum = Vec<(Option<usize>, Term, bool)>;

impl ProductDistribution<'_> {
    fn as_sum(&self, term: &Term) -> Option<Sum> {
        let with_part = |(term, is_subtracted): (Term, bool)| {
            let mut parts = BTreeSet::new();
            term.visit_leaves(&mut |leaf| parts.extend(self.part_of(leaf)));
            (parts.len() <= 1).then(|| (parts.first().copied(), term, is_subtracted))
        };
        summands(term).into_iter().map(with_part).collect()
    }

    /// The term with each greatest sum replaced by a leaf that has its position in `sums`.
    fn over_sums(&self, term: &Term, sums: &mut Vec<Sum>) -> Term {
        match (term, self.as_sum(term)) {
            (Term::Constant(_), _) => term.clone(),
            (_, Some(sum)) => {
                sums.push(sum);
                Term::Leaf(Leaf::Argument(sums.len() as u32 - 1))
            }
            (Term::Chain(first, rest), None) => {
                // A comparison continues the chain of the sum on its left.
                let start = |length: usize| Term::Chain(first.clone(), rest[..length].to_vec());
                let additions =
                    rest.iter().take_while(|link| matches!(link.operator, Operator::Add | Operator::Subtract)).count();
                let length = if additions > 0 && self.as_sum(&start(additions)).is_some() { additions } else { 0 };
                let head = self.over_sums(&if length > 0 { start(length) } else { (**first).clone() }, sums);
                let link = |link: &Link| Link { operand: self.over_sums(&link.operand, sums), ..link.clone() };
                Term::Chain(head.into(), rest[length..].iter().map(link).collect())
            }
            (Term::Call(function, arguments, span), None) => {
                Term::Call(*function, arguments.iter().map(|own| self.over_sums(own, sums)).collect(), span.clone())
            }
            (Term::Leaf(_), None) => term.clone(),
        }
    }

    /// `None` if the sums are too many, have too many values, or are not all defined.
    pub(super) fn mean_by_sums(&self, term: &Term) -> Option<Real> {
        let mut sums = Vec::new();
        let outer = self.over_sums(term, &mut sums);
        (sums.len() <= MAX_SUMS).then_some(())?;
        let shares = |part: Option<usize>, tokens: &[u32]| -> Option<Vec<Rational>> {
            let share = |sum: &Sum| {
                let value = |(_, term, is_subtracted): &(_, Term, bool)| {
                    term.in_marking(tokens).ok().map(|own| if *is_subtracted { -own } else { own })
                };
                sum.iter().filter(|own| own.0 == part).try_fold(Rational::ZERO, |total, own| Some(total + value(own)?))
            };
            sums.iter().map(share).collect()
        };
        let mut weights = BTreeMap::from([(shares(None, self.initial)?, Real::from(Rational::ONE))]);
        for part in sums.iter().flatten().filter_map(|own| own.0).collect::<BTreeSet<usize>>() {
            let mut next = BTreeMap::<Vec<Rational>, Real>::new();
            for (tokens, chance) in &self.markings[part] {
                let added = shares(Some(part), tokens)?;
                for (values, weight) in &weights {
                    let sum = next.entry(values.iter().zip(&added).map(|(a, b)| a + b).collect()).or_default();
                    *sum = self.rounded(sum.plus(&weight.times(chance)));
                }
                (next.len() <= MAX_CASES).then_some(())?;
            }
            weights = next;
        }
        weights.iter().try_fold(Real::default(), |mean, (values, weight)| {
            Some(self.rounded(mean.plus(&weight.scaled(&with_values(&outer, values).in_marking(&[]).ok()?))))
        })
    }
}

fn with_values(term: &Term, values: &[Rational]) -> Term {
    term.replaced(&|leaf| {
        if let Leaf::Argument(sum) = leaf { Some(Term::Constant(values[sum as usize].clone())) } else { None }
    })
}
