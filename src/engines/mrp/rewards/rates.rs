//! The reward structure of a state space: what each column earns per unit of time in a state, and when its timer fires.

use super::columns::{KernelColumns, RewardStructure};
use crate::Result;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::lifetime::is_singular;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::Row;
use crate::number::{Rational, Real};
use crate::statespace::StateSpace;

impl Mrp {
    /// The columns, and the number of each state's marking. With more markings than `marking_limit`, they get no
    /// columns, and that list is empty.
    pub(crate) fn reward_structure(&self, marking_limit: usize) -> Result<(RewardStructure, Vec<u32>)> {
        let space = &self.space;
        let (numbers, firsts) = space.markings();
        let is_shown = firsts.len() <= marking_limit;
        let columns = KernelColumns {
            rewards: space.net.rewards.len(),
            markings: space.tokens_of(if is_shown { &firsts } else { &[] }),
        };
        let (statistics, notes) = (self.statistics(firsts.len()), space.notes.clone());
        Ok((
            RewardStructure { method: self.method, columns, ranges: space.ranges()?, cut: None, statistics, notes },
            if is_shown { numbers } else { Vec::new() },
        ))
    }

    /// For each state, what each column earns per unit of time there, from rate rewards and from exponential firings.
    pub(crate) fn reward_rates(&self, structure: &RewardStructure, markings: &[u32]) -> Result<Vec<Row<f64>>> {
        self.reward_rates_as(structure, markings, 64, |value| {
            value.map_or_else(|real| real.to_f64(), |value| value.to_f64())
        })
    }

    /// As [`Mrp::reward_rates`], in any type. `convert` takes a rational, or else a real of `bits` bits.
    pub(crate) fn reward_rates_as<S>(
        &self,
        structure: &RewardStructure,
        markings: &[u32],
        bits: usize,
        convert: impl Fn(Result<Rational, Real>) -> S,
    ) -> Result<Vec<Row<S>>> {
        let (space, mut buffer) = (&self.space, Vec::new());
        let rates = |state: usize| {
            let presence =
                |marking: &u32| (structure.columns.of_marking(*marking as usize), convert(Ok(Rational::ONE)));
            let mut rates: Row<S> = markings.get(state).map(presence).into_iter().collect();
            space.earnings(state, &mut buffer, bits, |reward, value| rates.push((reward, convert(value))))?;
            for label in space.edges(state).iter().map(|edge| space.label(edge)).filter(|label| label.expiring == 0) {
                rates.extend(label.counts.iter().map(|(reward, count)| (*reward, convert(Ok(count * &label.weight)))));
            }
            Ok(rates)
        };
        (0..space.len()).map(rates).collect()
    }

    /// Whether a reward counts the firings of a timer whose density is infinite at 0.
    pub(crate) fn counts_singular_expiries(&self, nesting: &Nesting) -> bool {
        let space = &self.space;
        let singular = nesting.stacks[1..].iter().filter(|stack| is_singular(&space.laws[stack.law]));
        let states = singular.flat_map(|stack| &stack.running);
        states
            .flat_map(|state| nesting.expiry_edges(space, *state))
            .any(|(_, edge)| !space.label(edge).counts.is_empty())
    }
}

/// The mean number of firings that each column counts when the general timer of a state fires.
pub(crate) fn expiry_counts(space: &StateSpace, state: usize) -> impl Iterator<Item = (usize, Rational)> {
    let labels = space.edges(state).iter().map(|edge| space.label(edge)).filter(|label| label.expiring != 0);
    labels.flat_map(|label| label.counts.iter().map(|(column, count)| (*column, count * &label.weight)))
}
