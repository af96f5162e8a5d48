//! The mean of a function of the markings of independent parts, without listing their combinations.
//!
//! The distribution of each subexpression follows from those of its operands. A part is summed out as soon as all the
//! places that the function reads of it have been used, so a sum of a hundred parts takes a hundred convolutions.

use std::collections::BTreeMap;

use crate::net::{Leaf, Link, Term, Tokens};
use crate::number::{Rational, Real};

/// The most cases of one subexpression. Beyond them the net is solved whole.
pub(super) const MAX_CASES: usize = 200_000;
/// Unless a closed form was asked for, one of a greater size is rounded.
const MAX_EXACT_SIZE: usize = 400;

/// The marking of each part that is still needed, as its position in the part's list.
type Open = BTreeMap<usize, usize>;

/// The values of the operands so far. One that is undefined is `None`, since `and`, `or` and `ite` may never read it.
type Values = Vec<Option<Rational>>;

/// The joint distribution of some values, given the markings of the open parts.
struct Cases {
    weights: BTreeMap<(Open, Values), Real>,
    /// How many reads of each open part lie within these values.
    reads: BTreeMap<usize, usize>,
}

pub(super) struct ProductDistribution<'a> {
    pub(super) part_of_place: &'a [Option<usize>],
    pub(super) initial: &'a [u32],
    /// The markings of each part that a joint term reads, with their probabilities.
    pub(super) markings: Vec<Vec<(Tokens, Real)>>,
    /// The precision at which long closed forms are rounded, unless they must stay exact.
    pub(super) bits: Option<usize>,
}

impl ProductDistribution<'_> {
    /// `None` if the term has too many values, or is irrational or undefined in some combination of markings.
    pub(super) fn mean(&self, term: &Term) -> Option<Real> {
        let mut reads = BTreeMap::new();
        term.visit_leaves(&mut |leaf| {
            self.part_of(leaf).into_iter().for_each(|part| *reads.entry(part).or_default() += 1)
        });
        let by_sums = reads.values().any(|count| *count > 1).then(|| self.mean_by_sums(term)).flatten();
        if by_sums.is_some() {
            return by_sums;
        }
        let terms = self
            .cases(term, &reads)?
            .weights
            .into_iter()
            .map(|((_, values), weight)| Some(weight.scaled(values[0].as_ref()?)));
        terms.into_iter().try_fold(Real::default(), |sum, term| Some(self.rounded(sum.plus(&term?))))
    }

    /// As [`Self::mean`], with these weights in the place of the probabilities of one part. They need not sum to 1.
    pub(super) fn mean_with(&self, term: &Term, part: usize, weights: Vec<(Tokens, Real)>) -> Option<Real> {
        let mut is_read = false;
        term.visit_leaves(&mut |leaf| is_read |= self.part_of(leaf) == Some(part));
        if !is_read {
            return Some(self.mean(term)?.times(&weights.iter().fold(Real::default(), |sum, own| sum.plus(&own.1))));
        }
        let mut markings = self.markings.clone();
        markings[part] = weights;
        Self { markings, ..*self }.mean(term)
    }

    pub(super) fn rounded(&self, value: Real) -> Real {
        match (&value, self.bits) {
            (Real::Exact(exact), Some(bits)) if exact.size() > MAX_EXACT_SIZE => {
                Real::Within(value.enclose(bits).into_owned())
            }
            _ => value,
        }
    }

    pub(super) fn part_of(&self, leaf: Leaf) -> Option<usize> {
        if let Leaf::Place(place) = leaf { self.part_of_place[place] } else { None }
    }

    /// `all_reads` counts the reads of each part in the whole term.
    fn cases(&self, term: &Term, all_reads: &BTreeMap<usize, usize>) -> Option<Cases> {
        let one = || Real::from(Rational::ONE);
        let cases = match term {
            Term::Leaf(leaf) if self.part_of(*leaf).is_some() => {
                let part = self.part_of(*leaf)?;
                let case = |(index, (tokens, _)): (usize, &(Tokens, Real))| {
                    ((Open::from([(part, index)]), vec![term.in_marking(tokens).ok()]), one())
                };
                Cases { weights: self.markings[part].iter().enumerate().map(case).collect(), reads: [(part, 1)].into() }
            }
            Term::Constant(_) | Term::Leaf(_) => Cases {
                weights: [((Open::new(), vec![term.in_marking(self.initial).ok()]), one())].into(),
                reads: BTreeMap::new(),
            },
            Term::Chain(first, rest) => {
                let apply = |left: Cases, link: &Link| {
                    let operation = |operands: Vec<Term>| {
                        Term::Chain(
                            operands[0].clone().into(),
                            vec![Link { operand: operands[1].clone(), ..link.clone() }],
                        )
                    };
                    let right = self.cases(&link.operand, all_reads)?;
                    Some(self.summed_out(self.applied(self.joined(left, right)?, operation), all_reads))
                };
                rest.iter().try_fold(self.cases(first, all_reads)?, apply)?
            }
            Term::Call(function, arguments, span) => {
                let call = |operands: Vec<Term>| Term::Call(*function, operands, span.clone());
                let add =
                    |left: Cases, argument: &Term| {
                        let both = self.joined(left, self.cases(argument, all_reads)?)?;
                        Some(self.summed_out(
                            if function.is_associative() { self.applied(both, call) } else { both },
                            all_reads,
                        ))
                    };
                let operands = arguments[1..].iter().try_fold(self.cases(&arguments[0], all_reads)?, add)?;
                if function.is_associative() { operands } else { self.applied(operands, call) }
            }
        };
        Some(self.summed_out(cases, all_reads))
    }

    fn collected(&self, cases: impl Iterator<Item = ((Open, Values), Real)>) -> BTreeMap<(Open, Values), Real> {
        let mut weights = BTreeMap::<_, Real>::new();
        for (case, weight) in cases {
            let sum = weights.entry(case).or_default();
            *sum = self.rounded(sum.plus(&weight));
        }
        weights
    }

    /// The values of both, in the cases in which they agree on their common parts.
    fn joined(&self, left: Cases, right: Cases) -> Option<Cases> {
        let common = |open: &Open| -> Vec<usize> {
            open.iter()
                .filter(|(part, _)| left.reads.contains_key(part) && right.reads.contains_key(part))
                .map(|own| *own.1)
                .collect()
        };
        let mut matching = BTreeMap::<Vec<usize>, Vec<_>>::new();
        right.weights.iter().for_each(|case| matching.entry(common(&case.0.0)).or_default().push(case));
        let mut weights = BTreeMap::new();
        for ((open, values), weight) in &left.weights {
            for ((other_open, other_values), other_weight) in matching.get(&common(open)).into_iter().flatten() {
                let open = open.iter().chain(other_open).map(|(part, marking)| (*part, *marking)).collect();
                weights.insert((open, [&values[..], other_values].concat()), weight.times(other_weight));
            }
            (weights.len() <= MAX_CASES).then_some(())?;
        }
        let mut reads = left.reads.clone();
        right.reads.iter().for_each(|(part, count)| *reads.entry(*part).or_default() += count);
        Some(Cases { weights, reads })
    }

    /// Replaces the values by that of the operation on them.
    fn applied(&self, cases: Cases, operation: impl Fn(Vec<Term>) -> Term) -> Cases {
        // A leaf that is no place has no value in a marking, so it stands for an operand that is undefined.
        let operand = |value: Option<Rational>| value.map_or(Term::Leaf(Leaf::Argument(0)), Term::Constant);
        let apply = |((open, values), weight): ((Open, Values), Real)| {
            ((open, vec![operation(values.into_iter().map(operand).collect()).in_marking(&[]).ok()]), weight)
        };
        Cases { weights: self.collected(cases.weights.into_iter().map(apply)), reads: cases.reads }
    }

    /// Weights the cases by the probabilities of the parts that nothing else reads, and forgets their markings.
    fn summed_out(&self, mut cases: Cases, all_reads: &BTreeMap<usize, usize>) -> Cases {
        let done: Vec<usize> =
            cases.reads.iter().filter(|(part, count)| all_reads[part] == **count).map(|own| *own.0).collect();
        for part in done {
            cases.reads.remove(&part);
            let weigh = |((mut open, values), weight): ((Open, Values), Real)| {
                let chance = &self.markings[part][open.remove(&part).unwrap_or(0)].1;
                ((open, values), weight.times(chance))
            };
            cases.weights = self.collected(cases.weights.into_iter().map(weigh));
        }
        cases
    }
}
