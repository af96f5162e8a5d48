//! The arithmetics in which activity cycles are solved.

use indexmap::IndexSet;
use rayon::prelude::*;

use crate::markov::uniformization::Passage;
use crate::markov::{Operations, Partition, Row, Triangular};
use crate::net::Law;
use crate::number::{Exact, Rational, Real, Scalar};
use crate::statespace::Label;
use crate::symbolic::{Curve, Expolynomial, Timeline};
use crate::{Error, Refusal, Result};

/// The chain that runs while a general timer does.
pub(crate) struct Block<'a, S> {
    pub(crate) context: usize,
    pub(crate) law: &'a Law,
    /// The rate at which each state is left. It is the sum of the moves and the leak, and of what a discount takes.
    pub(crate) totals: Vec<Rational>,
    /// A pause may lead back to the state that it began in.
    pub(crate) moves: Vec<Row<S>>,
    /// The rate at which the timer is lost.
    pub(crate) leaks: Vec<S>,
}

/// A rate at which to watch a chain whose states are left at these rates. In a cycle, no state may be left surely.
pub(crate) fn uniform_rate<S>(totals: &[Rational], moves: &[Row<S>], law: &Law) -> Rational {
    let partition = Partition::new(moves.len(), |state, edge| moves[state].get(edge).map(|entry| entry.0));
    let margin = if partition.is_closed.len() < moves.len() { Rational::ratio(33, 32) } else { Rational::ONE };
    let resting = || {
        Rational::from_f64((1.0 / law.typical() / 64.0).log2().round().exp2())
            .filter(Rational::is_positive)
            .unwrap_or(Rational::ONE)
    };
    totals.iter().max().filter(|rate| rate.is_positive()).map_or_else(resting, |rate| rate * margin)
}

impl<S: Scalar> Block<'_, S> {
    /// Gives a row the value `negligible` at each position that can be reached from `start`, and has no entry.
    pub(crate) fn complete(&self, start: usize, row: &mut Row<S>, negligible: &S) {
        let (mut reached, mut index) = (IndexSet::from([start]), 0);
        while let Some(&position) = reached.get_index(index) {
            reached.extend(self.moves[position].iter().map(|entry| entry.0));
            index += 1;
        }
        row.iter().for_each(|entry| _ = reached.swap_remove(&entry.0));
        row.extend(reached.into_iter().map(|position| (position, negligible.clone())));
    }

    /// The matrix `I + Q / rate`.
    pub(crate) fn steps(&self, rate: &Rational, of: impl Fn(&Rational) -> S) -> Vec<Row<S>> {
        let scale = of(&rate.reciprocal());
        let row = |(state, (moves, total)): (usize, (&Row<S>, &Rational))| {
            let staying = (total < rate).then(|| (state, of(&((rate - total) / rate))));
            moves.iter().map(|(target, rate)| (*target, rate.times(&scale))).chain(staying).collect()
        };
        self.moves.iter().zip(&self.totals).enumerate().map(row).collect()
    }
}

impl Block<'_, Exact> {
    pub(crate) fn triangular(&self) -> Option<Triangular> {
        let row = |(state, (moves, total)): (usize, (&Row<Exact>, &Rational))| {
            moves.iter().cloned().chain([(state, (-total).into())]).collect()
        };
        Triangular::new(self.moves.iter().zip(&self.totals).enumerate().map(row).collect())
    }
}

pub(crate) trait Algebra: Sync {
    type Number: Scalar + 'static;

    fn of(&self, value: &Rational) -> Self::Number;

    fn weight(&self, label: &Label) -> Self::Number {
        self.of(&label.weight)
    }

    /// The argument of the Laplace transform, if that is what is computed.
    fn discount(&self) -> Option<Self::Number> {
        None
    }

    /// The size below which [`Algebra::passages`] has dropped terms, if it has.
    fn negligible(&self) -> Option<Self::Number> {
        None
    }

    /// Fails unless what was dropped is too little to change the long run of the embedded chain. The arguments are
    /// those of [`amplification`](crate::markov::amplification), and `None` means that the budget ran out.
    fn require_depth(
        &self,
        _rows: Vec<Row<Self::Number>>,
        [_sojourns, _rates]: [&[Self::Number]; 2],
        _pace: &Self::Number,
        _budget: &mut Operations,
    ) -> Option<Result<()>> {
        Some(Ok(()))
    }

    /// The rows of Omega and Psi from these positions, unless this algebra cannot give them.
    fn passages(&self, block: &Block<'_, Self::Number>, starts: &[usize])
    -> Result<Option<Vec<Passage<Self::Number>>>>;
}

pub(crate) type ToReal<S> = Box<dyn Fn(&S) -> Real + Send + Sync>;

/// An algebra whose numbers are results.
pub(crate) trait Realistic: Algebra {
    fn of_real(&self, value: &Real) -> Result<Self::Number>;
    /// Gives a number the error that a result of the computation so far has.
    fn to_real(&self) -> ToReal<Self::Number>;

    /// Learns that probabilities are multiplied by a reward of this size, and so is what was dropped of them.
    fn allow_for(&self, _size: &Self::Number) {}

    /// The values as doubles, and their relative error, unless they are exact.
    fn rounded(&self, _: &[Self::Number]) -> Option<(Vec<f64>, f64)> {
        None
    }

    /// The probability that the timer is not lost by an age, in closed form.
    fn survivors(&self, _: &Block<'_, Self::Number>, _: &Row<Self::Number>) -> Option<Expolynomial> {
        None
    }
}

/// The distribution of a fixed or expolynomial delay, and its survival function.
pub(crate) fn closed_law(law: &Law) -> Option<(Timeline, Curve)> {
    if let Law::Fixed(duration) = law {
        return Some((Timeline::impulse(duration.clone(), 1.into()), Curve::constant(1.into()).before(duration)));
    }
    law.expolynomial_density().map(|density| (density.clone().into(), density.survival()))
}

/// For fixed and expolynomial delays, and subordinated chains with rational eigenvalues.
pub(crate) struct Closed;

impl Algebra for Closed {
    type Number = Exact;

    fn of(&self, value: &Rational) -> Exact {
        value.clone().into()
    }

    fn passages(&self, block: &Block<'_, Exact>, starts: &[usize]) -> Result<Option<Vec<Passage<Exact>>>> {
        let Some(((expiry, survival), matrix)) = closed_law(block.law).zip(block.triangular()) else { return Ok(None) };
        let passage = |start: &usize| {
            let mut passage: Passage<Exact> = Default::default();
            for (state, function) in matrix.exponential(&vec![(*start, 1.into())]) {
                let function = Curve::from_zero(function);
                passage[0].push((state, expiry.times(&function).mass()?));
                passage[1].push((state, survival.times(&function).integral()?));
            }
            Ok(passage)
        };
        starts.par_iter().map(passage).collect::<Result<_>>().map(Some)
    }
}

impl Realistic for Closed {
    fn of_real(&self, value: &Real) -> Result<Exact> {
        if let Real::Exact(value) = value {
            Ok(value.clone())
        } else {
            Err(Error::not_applicable(Refusal::NoClosedForm, "a measure has no closed form in some marking"))
        }
    }

    fn to_real(&self) -> ToReal<Exact> {
        Box::new(|value| Real::Exact(value.clone()))
    }

    fn survivors(&self, block: &Block<'_, Exact>, start: &Row<Exact>) -> Option<Expolynomial> {
        Some(
            block
                .triangular()?
                .exponential(start)
                .into_iter()
                .fold(Expolynomial::default(), |sum, (_, function)| sum + function),
        )
    }
}
