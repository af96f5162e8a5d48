//! The CTMC that is subordinated to a general timer (equation 16 of German and Telek), and its uniformization.

use indexmap::IndexSet;

use crate::budget::Budget;
use crate::markov::{Partition, Row, Triangular};
use crate::net::Law;
use crate::number::{Exact, Rational, Scalar};

/// The chain that runs while a general timer does, as a function of the timer's age. Its states are the positions of a
/// timer stack, and a pause is one jump.
pub(crate) struct SubordinatedChain<'a, S> {
    /// The number of the timer stack.
    pub(crate) stack: usize,
    pub(crate) law: &'a Law,
    /// The rate at which each state is left: the sum of its moves and its leak, and under a discount also what that
    /// takes from its pauses.
    pub(crate) totals: Vec<Rational>,
    /// The rates between the states. A pause may lead back to the state in which it began.
    pub(crate) moves: Vec<Row<S>>,
    /// The rate at which the timer is preempted and loses its memory in each state.
    pub(crate) leaks: Vec<S>,
    /// What the solution of the chain polls.
    pub(crate) budget: Budget,
}

/// A uniformization rate for states that are left at these rates. If none is ever left, any rate is right, and one is
/// chosen at which events are rare during the delay `law`.
pub(crate) fn uniform_rate(totals: &[Rational], law: &Law) -> Rational {
    let resting = || {
        Rational::from_f64((1.0 / law.typical() / 64.0).log2().round().exp2())
            .filter(Rational::is_positive)
            .unwrap_or(Rational::ONE)
    };
    totals.iter().max().filter(|rate| rate.is_positive()).cloned().unwrap_or_else(resting)
}

/// The one-step matrix `I + Q / rate` of the generator with the off-diagonal entries `moves` and the diagonal
/// `-totals`.
pub(crate) fn uniformize<S: Scalar>(
    totals: &[Rational],
    moves: &[Row<S>],
    rate: &Rational,
    of: impl Fn(&Rational) -> S,
) -> Vec<Row<S>> {
    debug_assert!(totals.iter().all(|total| total <= rate), "a state is left faster than the uniformization rate");
    let scale = of(&rate.reciprocal());
    let row = |(state, (moves, total)): (usize, (&Row<S>, &Rational))| {
        let staying = (total < rate).then(|| (state, of(&((rate - total) / rate))));
        moves.iter().map(|(target, rate)| (*target, rate.times(&scale))).chain(staying).collect()
    };
    moves.iter().zip(totals).enumerate().map(row).collect()
}

impl<S: Scalar> SubordinatedChain<'_, S> {
    /// Adds an entry `negligible` to a row for each position that can be reached from `start` and has none.
    pub(crate) fn complete(&self, start: usize, row: &mut Row<S>, negligible: &S) {
        let (mut reached, mut index) = (IndexSet::from([start]), 0);
        while let Some(&position) = reached.get_index(index) {
            reached.extend(self.moves[position].iter().map(|entry| entry.0));
            index += 1;
        }
        row.iter().for_each(|entry| _ = reached.swap_remove(&entry.0));
        row.extend(reached.into_iter().map(|position| (position, negligible.clone())));
    }

    /// A uniformization rate that gives every state a loop if the chain has a cycle, so that its powers converge.
    pub(crate) fn aperiodic_rate(&self) -> Rational {
        let moves = &self.moves;
        let partition = Partition::new(moves.len(), |state, edge| moves[state].get(edge).map(|entry| entry.0));
        let margin = if partition.is_closed.len() < moves.len() { Rational::ratio(33, 32) } else { Rational::ONE };
        uniform_rate(&self.totals, self.law) * margin
    }

    /// The one-step matrix `I + Q / rate`.
    pub(crate) fn steps(&self, rate: &Rational, of: impl Fn(&Rational) -> S) -> Vec<Row<S>> {
        uniformize(&self.totals, &self.moves, rate, of)
    }
}

impl SubordinatedChain<'_, Exact> {
    /// The generator in the form that has a closed exponential, if its eigenvalues are rational.
    pub(crate) fn triangular(&self) -> Option<Triangular> {
        let row = |(state, (moves, total)): (usize, (&Row<Exact>, &Rational))| {
            moves.iter().cloned().chain([(state, (-total).into())]).collect()
        };
        Triangular::new(self.moves.iter().zip(&self.totals).enumerate().map(row).collect())
    }
}
