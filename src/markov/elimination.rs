//! The stationary vector of an irreducible chain, by eliminating states without subtraction (Grassmann, Taksar and
//! Heyman). In floating point each entry keeps its relative accuracy, however stiff the chain.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Row;
use crate::number::Scalar;

/// How much arithmetic on swelling numbers is allowed, in products of their sizes. It counts work and not time,
/// so the outcome is the same on every machine.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operations(pub(crate) u64);

impl Operations {
    /// The work that is spent on a closed form nobody asked for: some hundredths of a second.
    pub(crate) const UNASKED: Operations = Operations(300_000);
    /// The work after which even `Arithmetic::Exact` gives up: some minutes.
    pub(crate) const ASKED: Operations = Operations(2_000_000_000);
    pub(crate) const UNLIMITED: Operations = Operations(u64::MAX);

    /// What has been spent of an unlimited budget.
    pub(crate) fn spent(self) -> u64 {
        u64::MAX - self.0
    }

    /// Pays for an operation on the two numbers, if it can.
    pub(crate) fn spend<S: Scalar>(&mut self, a: &S, b: &S) -> Option<()> {
        self.0 = self.0.checked_sub(a.size() as u64 * b.size() as u64)?;
        Some(())
    }
}

/// A positive `x` with `x[j] * sum(row j) = sum(x[i] * rows[i][j])`, or `None` if the budget runs out.
///
/// States leave in the order that makes the fewest new entries (Markowitz). If one is to be the `last`, each divisor is
/// at least the probability of reaching that one.
pub(super) fn stationary<S: Scalar>(rows: Vec<Row<S>>, last: Option<usize>, budget: &mut Operations) -> Option<Vec<S>> {
    let mut chain = Shrinking::new(rows);
    let count = chain.rows.len();
    let mut queue: BinaryHeap<_> = (0..count).map(|state| (Reverse(chain.cost(state)), state)).collect();
    let mut eliminated: Vec<(usize, Row<S>)> = Vec::with_capacity(count);
    while eliminated.len() + 1 < count {
        let (Reverse(cost), state) = queue.pop()?;
        if chain.is_gone[state] || last == Some(state) || cost != chain.cost(state) {
            continue;
        }
        // This is the cheapest state, and even a dense rest costs a third of its price for each of its states.
        let rest = (cost * (count - eliminated.len()) / 3) as u64;
        (rest.saturating_mul(S::one().size() as u64) <= budget.0).then_some(())?;
        let successors: Vec<usize> = chain.rows[state].iter().map(|entry| entry.0).collect();
        let inflow = chain.eliminate(state, budget)?;
        let neighbours = successors.into_iter().chain(inflow.iter().map(|entry| entry.0));
        queue.extend(neighbours.map(|other| (Reverse(chain.cost(other)), other)));
        eliminated.push((state, inflow));
    }
    let mut vector = vec![S::one(); count];
    for (state, inflow) in eliminated.into_iter().rev() {
        inflow.iter().try_for_each(|(source, share)| budget.spend(&vector[*source], share))?;
        vector[state] = S::total(inflow.iter().map(|(source, share)| vector[*source].times(share)));
    }
    Some(vector)
}

/// A chain from which states are being removed. Rows are sorted and have no diagonal.
struct Shrinking<S> {
    rows: Vec<Row<S>>,
    /// May still list states that are gone.
    sources: Vec<Vec<usize>>,
    live_sources: Vec<usize>,
    is_gone: Vec<bool>,
}

impl<S: Scalar> Shrinking<S> {
    fn new(mut rows: Vec<Row<S>>) -> Self {
        let mut sources = vec![Vec::new(); rows.len()];
        for (state, row) in rows.iter_mut().enumerate() {
            row.retain(|entry| entry.0 != state);
            row.sort_by_key(|entry| entry.0);
            let runs = row.chunk_by(|a, b| a.0 == b.0);
            *row = runs.map(|run| (run[0].0, S::total(run.iter().map(|entry| entry.1.clone())))).collect();
            row.iter().for_each(|entry| sources[entry.0].push(state));
        }
        Self { live_sources: sources.iter().map(Vec::len).collect(), is_gone: vec![false; rows.len()], sources, rows }
    }

    fn cost(&self, state: usize) -> usize {
        self.live_sources[state] * self.rows[state].len()
    }

    /// Leads every path around `state`. Returns each source with its rate into the state over the state's rate out.
    fn eliminate(&mut self, state: usize, budget: &mut Operations) -> Option<Row<S>> {
        let outflow = std::mem::take(&mut self.rows[state]);
        let total = S::total(outflow.iter().map(|entry| entry.1.clone()));
        self.is_gone[state] = true;
        outflow.iter().for_each(|entry| self.live_sources[entry.0] -= 1);
        let mut inflow = Vec::with_capacity(self.live_sources[state]);
        for source in std::mem::take(&mut self.sources[state]) {
            let Ok(position) = self.rows[source].binary_search_by_key(&state, |entry| entry.0) else { continue };
            let rate = self.rows[source].remove(position).1;
            budget.spend(&rate, &total)?;
            let share = rate.over(&total);
            self.add_detours(source, &share, &outflow, budget)?;
            inflow.push((source, share));
        }
        Some(inflow)
    }

    fn add_detours(&mut self, source: usize, share: &S, outflow: &Row<S>, budget: &mut Operations) -> Option<()> {
        let row = &mut self.rows[source];
        let known = row.len();
        let mut cursor = 0;
        for (target, rate) in outflow.iter().filter(|entry| entry.0 != source) {
            budget.spend(share, rate)?;
            let detour = share.times(rate);
            while cursor < known && row[cursor].0 < *target {
                cursor += 1;
            }
            if cursor < known && row[cursor].0 == *target {
                budget.spend(&row[cursor].1, &detour)?;
                row[cursor].1 = row[cursor].1.plus(&detour);
            } else {
                row.push((*target, detour));
                self.sources[*target].push(source);
                self.live_sources[*target] += 1;
            }
        }
        if row.len() > known {
            row.sort_by_key(|entry| entry.0);
        }
        Some(())
    }
}
