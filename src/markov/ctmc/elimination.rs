//! The stationary vector of an irreducible chain, by the state elimination of Grassmann, Taksar and Heyman (GTH).
//!
//! Removing the state `k` leaves the censored chain `q[i][j] + q[i][k] q[k][j] / q[k]`, where `q[k]` is the sum of the
//! rates from `k` to the other states that remain. Back substitution then gives `x[k] = sum(x[i] q[i][k] / q[k])`.
//! Nothing is subtracted, so in floating point each entry keeps its relative accuracy, however stiff the chain. The
//! same code serves exact numbers, formulas and power series. Doubles use it too, rather than the LU factorisation of
//! `nalgebra`, which is dense and gets its pivots by subtraction.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::operations::Operations;
use crate::markov::linear::Row;
use crate::number::Scalar;

/// A positive `x` with `x[j] * sum(row j) = sum(x[i] * rows[i][j])`, or `None` if the operations run out.
///
/// The state that can make the fewest new entries is eliminated first (Markowitz's rule). If a state is named to be the
/// `last`, each divisor is at least the probability of reaching that state.
pub(super) fn stationary<S: Scalar>(
    rows: Vec<Row<S>>,
    last: Option<usize>,
    operations: &mut Operations,
) -> Option<Vec<S>> {
    let mut chain = CensoredChain::new(rows);
    let (count, first_entries) = (chain.rows.len(), chain.entries);
    let mut queue: BinaryHeap<_> = (0..count).map(|state| (Reverse(chain.fill_in(state)), state)).collect();
    let mut eliminated: Vec<(usize, Row<S>)> = Vec::with_capacity(count);
    while eliminated.len() + 1 < count {
        let (Reverse(fill_in), state) = queue.pop()?;
        if chain.is_eliminated[state] || last == Some(state) || fill_in != chain.fill_in(state) {
            continue;
        }
        // No remaining state is cheaper than this one. Even in a dense matrix, where the cost of a state falls as
        // others go, the mean cost is a third of the first. So hopeless work is given up before it is done.
        let rest = (fill_in * (count - eliminated.len()) / 3) as u64;
        (rest.saturating_mul(S::one().size() as u64) <= operations.left()).then_some(())?;
        // A chain that has doubled its entries is filling in, and will cost about as much as a dense one with so many.
        if operations.has_fallback && chain.entries > 2 * first_entries {
            (chain.entries as u64 * chain.entries.isqrt() as u64 / 3 <= operations.left()).then_some(())?;
        }
        let successors: Vec<usize> = chain.rows[state].iter().map(|entry| entry.0).collect();
        let inflow = chain.eliminate(state, operations)?;
        let neighbours = successors.into_iter().chain(inflow.iter().map(|entry| entry.0));
        queue.extend(neighbours.map(|other| (Reverse(chain.fill_in(other)), other)));
        eliminated.push((state, inflow));
    }
    let mut vector = vec![S::one(); count];
    for (state, inflow) in eliminated.into_iter().rev() {
        inflow.iter().try_for_each(|(source, share)| operations.spend(&vector[*source], share))?;
        vector[state] = S::total(inflow.iter().map(|(source, share)| vector[*source].times(share)));
    }
    Some(vector)
}

/// The chain among the states that are not yet eliminated. Rows are sorted and have no diagonal.
struct CensoredChain<S> {
    rows: Vec<Row<S>>,
    /// The predecessors of each state. They may include eliminated states.
    sources: Vec<Vec<usize>>,
    /// The number of predecessors of each state that are not eliminated.
    live_sources: Vec<usize>,
    is_eliminated: Vec<bool>,
    /// The entries of all the rows.
    entries: usize,
}

impl<S: Scalar> CensoredChain<S> {
    fn new(mut rows: Vec<Row<S>>) -> Self {
        let mut sources = vec![Vec::new(); rows.len()];
        for (state, row) in rows.iter_mut().enumerate() {
            row.retain(|entry| entry.0 != state);
            row.sort_by_key(|entry| entry.0);
            let runs = row.chunk_by(|a, b| a.0 == b.0);
            *row = runs.map(|run| (run[0].0, S::total(run.iter().map(|entry| entry.1.clone())))).collect();
            row.iter().for_each(|entry| sources[entry.0].push(state));
        }
        Self {
            live_sources: sources.iter().map(Vec::len).collect(),
            is_eliminated: vec![false; rows.len()],
            entries: rows.iter().map(Vec::len).sum(),
            sources,
            rows,
        }
    }

    /// The Markowitz count: the most entries that eliminating this state can add.
    fn fill_in(&self, state: usize) -> usize {
        self.live_sources[state] * self.rows[state].len()
    }

    /// Removes `state`, and leads every path around it. Returns `q[i][k] / q[k]` for each predecessor `i`.
    fn eliminate(&mut self, state: usize, operations: &mut Operations) -> Option<Row<S>> {
        let outflow = std::mem::take(&mut self.rows[state]);
        let total = S::total(outflow.iter().map(|entry| entry.1.clone()));
        debug_assert!(outflow.is_sorted_by(|a, b| a.0 < b.0) && outflow.iter().all(|entry| entry.0 != state));
        self.is_eliminated[state] = true;
        outflow.iter().for_each(|entry| self.live_sources[entry.0] -= 1);
        let mut inflow = Vec::with_capacity(self.live_sources[state]);
        for source in std::mem::take(&mut self.sources[state]) {
            let Ok(position) = self.rows[source].binary_search_by_key(&state, |entry| entry.0) else { continue };
            let rate = self.rows[source].remove(position).1;
            operations.spend(&rate, &total)?;
            let share = rate.over(&total);
            self.add_detours(source, &share, &outflow, operations)?;
            inflow.push((source, share));
        }
        self.entries -= outflow.len() + inflow.len();
        Some(inflow)
    }

    /// Adds `share` times the row of the eliminated state to the row of `source`.
    fn add_detours(&mut self, source: usize, share: &S, outflow: &Row<S>, operations: &mut Operations) -> Option<()> {
        let row = &mut self.rows[source];
        let known = row.len();
        let mut cursor = 0;
        for (target, rate) in outflow.iter().filter(|entry| entry.0 != source) {
            operations.spend(share, rate)?;
            let detour = share.times(rate);
            // A state that leads to nearly all others, as a start may, must not be scanned for each of them.
            if known > 32 * outflow.len() {
                cursor += row[cursor..known].partition_point(|entry| entry.0 < *target);
            }
            while cursor < known && row[cursor].0 < *target {
                cursor += 1;
            }
            if cursor < known && row[cursor].0 == *target {
                operations.spend(&row[cursor].1, &detour)?;
                row[cursor].1 = row[cursor].1.plus(&detour);
            } else {
                row.push((*target, detour));
                self.sources[*target].push(source);
                self.live_sources[*target] += 1;
            }
        }
        if row.len() > known {
            self.entries += row.len() - known;
            row.sort_by_key(|entry| entry.0);
        }
        Some(())
    }
}
