//! Tells whether the long run of a lattice depends on ties of timers.
//!
//! On a lattice, timers tie that in continuous time never do, and may then fire in an order that cannot happen. The
//! probability of that vanishes with the step, but the long run feels any leak between closed classes, however small.

use crate::markov::{Partition, Row, components};

/// Whether the closed classes of `partition` are the same without the entries `ties`, each a row and an index in it.
pub(super) fn are_classes_independent_of_ties(
    rows: &[Row<f64>],
    initial: &Row<f64>,
    ties: &[(usize, usize)],
    partition: &Partition,
) -> bool {
    let mut sure: Vec<Row<()>> = rows.iter().map(|row| row.iter().map(|entry| (entry.0, ())).collect()).collect();
    ties.iter().rev().for_each(|(point, position)| _ = sure[*point].remove(*position));
    let (parts, mut is_reached) = (components(&sure), vec![false; rows.len()]);
    initial.iter().for_each(|entry| is_reached[entry.0] = true);
    let successors =
        |part: &[usize]| part.iter().flat_map(|point| &sure[*point]).map(|entry| entry.0).collect::<Vec<_>>();
    for part in &parts {
        if part.iter().any(|point| is_reached[*point]) {
            successors(part).into_iter().for_each(|point| is_reached[point] = true);
        }
    }
    // A point where a tie is certain is now a dead end, so a class is a cycle that leads to no other cycle.
    let (mut leads_to_cycle, mut classes) = (vec![false; rows.len()], Vec::new());
    for part in parts.iter().rev().filter(|part| is_reached[part[0]]) {
        let next = successors(part);
        let (is_cycle, goes_on) = (next.contains(&part[0]), next.iter().any(|point| leads_to_cycle[*point]));
        classes.extend((is_cycle && !goes_on).then_some(part[0]));
        part.iter().for_each(|point| leads_to_cycle[*point] = is_cycle || goes_on);
    }
    let mut owners: Vec<u32> = classes.iter().map(|point| partition.component[*point]).collect();
    owners.sort_unstable();
    owners.dedup();
    classes.iter().all(|point| partition.is_recurrent(*point))
        && owners.len() == classes.len()
        && owners.len() == partition.closed_count()
}
