//! The long run of any finite Markov renewal process, whether periodic, absorbing or reducible, by state elimination.
//!
//! Within a closed class, the stationary vector `u = u P` of the embedded chain and the mean sojourns `c` give the rate
//! `u[i] / (u c)` at which state `i` is entered. This is eq. (27) of German and Telek or, with rates for
//! probabilities, their eqs. (20) and (21). Each class is weighted by the probability of ending in it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::elimination::stationary;
use super::operations::Operations;
use crate::markov::linear::Row;
use crate::markov::linear::graph::closed_classes;
use crate::number::{Magnitude, Scalar};

/// How often each state is entered per unit of time, in the long run from `start`.
///
/// `rows` are the probabilities of the next state and `sojourns` the mean times until then. Each closed class must
/// take time, and every state must be reachable. `None` if the operations run out.
pub(crate) fn visit_rates<S: Scalar>(
    rows: &[Row<S>],
    sojourns: &[S],
    start: &Row<S>,
    operations: &mut Operations,
) -> Option<Vec<S>> {
    debug_assert_eq!(rows.len(), sojourns.len());
    let classes = closed_classes(rows);
    let mut rates = vec![S::zero(); rows.len()];
    for (class, probability) in classes.iter().zip(absorption(rows, &classes, start, operations)?) {
        let visits = visits_in(rows, class, operations)?;
        class.iter().zip(&visits).try_for_each(|(state, count)| operations.spend(count, &sojourns[*state]))?;
        let cycle = S::total(class.iter().zip(&visits).map(|(state, count)| count.times(&sojourns[*state])));
        let scale = probability.over(&cycle);
        for (state, count) in class.iter().zip(&visits) {
            operations.spend(count, &scale)?;
            rates[*state] = count.times(&scale);
        }
    }
    Some(rates)
}

/// The stationary vector of a closed class, up to a factor.
fn visits_in<S: Scalar>(rows: &[Row<S>], class: &[usize], operations: &mut Operations) -> Option<Vec<S>> {
    debug_assert!(class.is_sorted());
    let local = |(target, value): &(usize, S)| (class.partition_point(|state| state < target), value.clone());
    stationary(class.iter().map(|state| rows[*state].iter().map(local).collect()).collect(), None, operations)
}

/// For each recurrent state, the number of its closed class and its stationary probability within that.
pub(crate) fn class_distributions<S: Scalar>(
    rows: &[Row<S>],
    operations: &mut Operations,
) -> Option<Vec<Option<(usize, S)>>> {
    let mut shares = vec![None; rows.len()];
    for (number, class) in closed_classes(rows).iter().enumerate() {
        let visits = visits_in(rows, class, operations)?;
        let total = S::total(visits.iter().cloned());
        class.iter().zip(visits).for_each(|(state, count)| shares[*state] = Some((number, count.over(&total))));
    }
    Some(shares)
}

/// A bound on the sensitivity of the long run: how much a probability can change for each unit of probability that a
/// step sends to a wrong state. It is `Some(None)` if there is no such bound, and `None` if the operations run out.
///
/// `rates` are the [`visit_rates`], which may end before the rows do, and `step_rate` is the rate of the steps that can
/// go wrong. Such a step affects the time until the chain is back in the most visited state of a closed class. Before a
/// class is reached, each step is one more probability to end in a wrong one. Both are summed over all starting states,
/// which bounds the worst of them.
pub(crate) fn amplification<S: Magnitude>(
    mut rows: Vec<Row<S>>,
    sojourns: &[S],
    rates: &[S],
    step_rate: &S,
    operations: &mut Operations,
) -> Option<Option<S>> {
    for class in closed_classes(&rows) {
        let visited = class.iter().filter(|state| rates.get(**state).is_some_and(|rate| !rate.is_zero()));
        let most_visited = visited.map(|state| (rates[*state].log2(), *state)).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, most_visited)) = most_visited else { return Some(None) };
        rows[most_visited].clear();
    }
    let count = rows.len();
    let visits = expected_visits(rows, (0..count).map(|state| (state, S::one())).collect(), operations)?;
    let costs = visits.iter().zip(sojourns).map(|(visits, time)| visits.times(&time.times(step_rate).plus(&S::one())));
    Some(Some(S::total(costs)))
}

/// The probability of ending in each closed class.
fn absorption<S: Scalar>(
    rows: &[Row<S>],
    classes: &[Vec<usize>],
    start: &Row<S>,
    operations: &mut Operations,
) -> Option<Vec<S>> {
    if classes.len() == 1 {
        return Some(vec![S::one()]);
    }
    // Each class becomes one absorbing state, and the other states follow.
    let mut numbers = vec![usize::MAX; rows.len()];
    for (number, class) in classes.iter().enumerate() {
        class.iter().for_each(|state| numbers[*state] = number);
    }
    let transient: Vec<usize> = (0..rows.len()).filter(|state| numbers[*state] == usize::MAX).collect();
    transient.iter().enumerate().for_each(|(index, state)| numbers[*state] = classes.len() + index);
    let renumber = |row: &Row<S>| row.iter().map(|(target, value)| (numbers[*target], value.clone())).collect();
    let lumped = classes.iter().map(|_| Vec::new()).chain(transient.iter().map(|state| renumber(&rows[*state])));
    let mut visits = expected_visits(lumped.collect(), renumber(start), operations)?;
    visits.truncate(classes.len());
    Some(visits)
}

/// How often each state is entered from `start`, in a chain that surely ends in a state with an empty row.
///
/// Sending those states back to the start makes the chain irreducible, and its stationary vector counts the visits.
pub(crate) fn expected_visits<S: Scalar>(
    mut rows: Vec<Row<S>>,
    start: Row<S>,
    operations: &mut Operations,
) -> Option<Vec<S>> {
    let source = rows.len();
    rows.iter_mut().filter(|row| row.is_empty()).for_each(|row| row.push((source, S::one())));
    rows.push(start);
    let mut visits = stationary(rows, (!S::IS_FIELD).then_some(source), operations)?;
    let starts = visits.pop()?;
    visits.iter().map(|count| operations.spend(count, &starts).map(|()| count.over(&starts))).collect()
}

/// As [`expected_visits`], for a start of any mass that need not reach every state.
pub(crate) fn visits_from<S: Scalar>(rows: &[Row<S>], start: &Row<S>, operations: &mut Operations) -> Option<Vec<S>> {
    let mut reached = IndexSet::<usize, FxBuildHasher>::default();
    let renumbered = |row: &Row<S>, reached: &mut IndexSet<usize, FxBuildHasher>| -> Row<S> {
        let entries = row.iter().filter(|entry| !entry.1.is_zero());
        entries.map(|(target, value)| (reached.insert_full(*target).0, value.clone())).collect()
    };
    let (start, mut own) = (renumbered(start, &mut reached), Vec::new());
    while let Some(&state) = reached.get_index(own.len()) {
        own.push(renumbered(&rows[state], &mut reached));
    }
    let mut visits = vec![S::zero(); rows.len()];
    if !start.is_empty() {
        reached
            .into_iter()
            .zip(expected_visits(own, start, operations)?)
            .for_each(|(state, count)| visits[state] = count);
    }
    Some(visits)
}
