//! Long-run behaviour of any finite chain: periodic, absorbing or reducible.

use super::elimination::stationary;
use super::{Budget, Row, closed_classes};
use crate::number::Scalar;

/// How often each state is entered per unit of time, in the long run from `start`.
///
/// `rows` are the probabilities of the next state and `sojourns` the mean times until then. Each closed class must
/// take time, and every state must be reachable. `None` if the budget runs out.
pub(crate) fn visit_rates<S: Scalar>(
    rows: &[Row<S>],
    sojourns: &[S],
    start: &Row<S>,
    budget: &mut Budget,
) -> Option<Vec<S>> {
    let classes = closed_classes(rows);
    let mut rates = vec![S::zero(); rows.len()];
    for (class, chance) in classes.iter().zip(absorption(rows, &classes, start, budget)?) {
        let local = |(target, value): &(usize, S)| (class.partition_point(|state| state < target), value.clone());
        let visits = stationary(class.iter().map(|state| rows[*state].iter().map(local).collect()).collect(), budget)?;
        class.iter().zip(&visits).try_for_each(|(state, count)| budget.spend(count, &sojourns[*state]))?;
        let cycle = S::total(class.iter().zip(&visits).map(|(state, count)| count.times(&sojourns[*state])));
        let scale = chance.over(&cycle);
        for (state, count) in class.iter().zip(&visits) {
            budget.spend(count, &scale)?;
            rates[*state] = count.times(&scale);
        }
    }
    Some(rates)
}

/// The probability of ending in each closed class.
fn absorption<S: Scalar>(
    rows: &[Row<S>],
    classes: &[Vec<usize>],
    start: &Row<S>,
    budget: &mut Budget,
) -> Option<Vec<S>> {
    if classes.len() == 1 {
        return Some(vec![S::one()]);
    }
    // Each class becomes one absorbing state, and the other states follow.
    let mut numbers = vec![usize::MAX; rows.len()];
    for (number, class) in classes.iter().enumerate() {
        class.iter().for_each(|state| numbers[*state] = number);
    }
    let passing: Vec<usize> = (0..rows.len()).filter(|state| numbers[*state] == usize::MAX).collect();
    passing.iter().enumerate().for_each(|(index, state)| numbers[*state] = classes.len() + index);
    let renumber = |row: &Row<S>| row.iter().map(|(target, value)| (numbers[*target], value.clone())).collect();
    let lumped = classes.iter().map(|_| Vec::new()).chain(passing.iter().map(|state| renumber(&rows[*state])));
    let mut visits = expected_visits(lumped.collect(), renumber(start), budget)?;
    visits.truncate(classes.len());
    Some(visits)
}

/// How often each state is entered from `start`, in a chain that surely ends in a state with an empty row.
///
/// Sending those states back to the start makes the chain irreducible, and its stationary vector counts the visits.
pub(crate) fn expected_visits<S: Scalar>(mut rows: Vec<Row<S>>, start: Row<S>, budget: &mut Budget) -> Option<Vec<S>> {
    let source = rows.len();
    rows.iter_mut().filter(|row| row.is_empty()).for_each(|row| row.push((source, S::one())));
    rows.push(start);
    let mut visits = stationary(rows, budget)?;
    let starts = visits.pop()?;
    visits.iter().map(|count| budget.spend(count, &starts).map(|()| count.over(&starts))).collect()
}
