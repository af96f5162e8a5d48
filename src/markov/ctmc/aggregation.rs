//! Multilevel aggregation for the stationary vector of an irreducible chain (Horton and Leutenegger).
//!
//! States between which much flows are merged in pairs, level by level. A cycle smooths the vector by Gauss-Seidel,
//! solves the chain among the aggregates, and scales each aggregate to its new mass. Parts between which little flows
//! stay apart until each is one state, so they are weighed by the flows between them, however small these are. Nothing
//! is subtracted, so rare states keep their relative accuracy.

use super::elimination::stationary;
use super::operations::Operations;
use crate::Result;
use crate::budget::Budget;
use crate::number::{Approximate, Scalar, WideFloat};

/// No probability falls below this, which keeps products of two in range.
pub(super) const FLOOR: f64 = 1e-200;
/// No rate falls below this, so that underflow cannot make a coarse chain reducible.
const LEAST_RATE: f64 = 1e-260;
/// No entry rises above this during a sweep, so that it cannot overflow before the vector is normalised.
const CEILING: f64 = 1e40;
/// A chain of at most this many states is solved by elimination, which then costs no more than further levels.
const COARSEST: usize = 24;
/// A level is visited twice, as in a W-cycle, once it has this many times fewer entries than the last such level. The
/// factor exceeds 2, so the work of a cycle stays linear in the entries.
const REVISIT: usize = 3;
/// A state is paired only over a flow that is at least this share of its strongest. This is the usual threshold of
/// algebraic multigrid.
const STRONG: f64 = 0.25;
/// Stands for an aggregate or an entry that is not assigned.
const NONE: u32 = u32::MAX;

/// A chain by columns, without its diagonal.
#[derive(Default)]
pub(super) struct AggregationLevel {
    starts: Vec<u32>,
    sources: Vec<u32>,
    pub(super) rates: Vec<f64>,
    /// The rate at which each state is left.
    totals: Vec<f64>,
}

/// A chain among the aggregates of a finer one.
struct CoarseLevel {
    chain: AggregationLevel,
    /// The aggregate of each finer state, and the entry that each finer entry adds to, if it leaves its aggregate.
    aggregates: Vec<u32>,
    entries: Vec<u32>,
    /// How often each cycle of the finer level descends to this one.
    visits: usize,
}

/// A chain, and the ever coarser chains among its aggregates.
pub(super) struct Hierarchy {
    pub(super) fine: AggregationLevel,
    /// A stack with the finest of them on top.
    coarse: Vec<CoarseLevel>,
}

/// A counting sort: the positions of the items in the order of their keys, and where each key begins.
fn bucketed(count: usize, keys: impl Iterator<Item = u32> + Clone) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; count + 1];
    keys.clone().for_each(|key| starts[key as usize + 1] += 1);
    (0..count).for_each(|key| starts[key + 1] += starts[key]);
    let (mut next, mut order) = (starts.clone(), vec![0; starts[count] as usize]);
    for (item, key) in keys.enumerate() {
        order[next[key as usize] as usize] = item as u32;
        next[key as usize] += 1;
    }
    (order, starts)
}

fn normalise(vector: &mut [f64]) {
    let scale = 1.0 / vector.iter().sum::<f64>();
    vector.iter_mut().for_each(|value| *value = (*value * scale).max(FLOOR));
}

impl AggregationLevel {
    fn len(&self) -> usize {
        self.totals.len()
    }

    fn column(&self, state: usize) -> std::ops::Range<usize> {
        self.starts[state] as usize..self.starts[state + 1] as usize
    }

    /// Brings `totals` up to date with the rates.
    fn sum_rates(&mut self) {
        self.totals.fill(0.0);
        for (source, rate) in self.sources.iter().zip(&mut self.rates) {
            *rate = rate.max(LEAST_RATE);
            self.totals[*source as usize] += *rate;
        }
    }

    /// One Gauss-Seidel sweep over the states in this order.
    fn smooth(&self, vector: &mut [f64], order: impl Iterator<Item = usize>) {
        for state in order {
            let entries = self.sources[self.column(state)].iter().zip(&self.rates[self.column(state)]);
            let inflow: f64 = entries.map(|(source, rate)| vector[*source as usize] * rate).sum();
            vector[state] = (inflow / self.totals[state]).clamp(FLOOR, CEILING);
        }
        normalise(vector);
    }

    /// Sets the vector to the stationary one. An LU factorisation would subtract, and so lose the rare aggregates.
    fn eliminate(&self, vector: &mut [f64]) {
        let mut rows = vec![Vec::new(); self.len()];
        for state in 0..self.len() {
            self.column(state)
                .for_each(|entry| rows[self.sources[entry] as usize].push((state, self.rates[entry].into())));
        }
        let solution: Vec<WideFloat> = stationary(rows, None, &mut { Operations::UNLIMITED }).unwrap_or_default();
        let total = WideFloat::total(solution.iter().copied());
        vector.iter_mut().zip(solution).for_each(|(value, weight)| *value = weight.over(&total).to_f64().max(FLOOR));
    }

    /// The aggregate of each state, and their number. The strength of a link is the flow in both directions over all
    /// the flow of its lighter end: if that is large, smoothing soon gets the ratio of the two ends right.
    fn pairs(&self, vector: &[f64]) -> (Vec<u32>, usize) {
        let flow = |entry: usize| (vector[self.sources[entry] as usize] * self.rates[entry]).max(f64::MIN_POSITIVE);
        let mut targets = vec![0u32; self.sources.len()];
        let mut through = vec![0.0; self.len()];
        for (state, entry) in (0..self.len()).flat_map(|state| self.column(state).map(move |entry| (state, entry))) {
            targets[entry] = state as u32;
            through[state] += flow(entry);
            through[self.sources[entry] as usize] += flow(entry);
        }
        let (by_source, row_starts) = bucketed(self.len(), self.sources.iter().copied());
        let (mut aggregates, mut has_joined, mut count) = (vec![NONE; self.len()], vec![false; self.len()], 0);
        let (mut links, mut neighbours) = (vec![0.0; self.len()], Vec::new());
        for state in 0..self.len() {
            if aggregates[state] != NONE {
                continue;
            }
            let row = &by_source[row_starts[state] as usize..row_starts[state + 1] as usize];
            let outgoing = row.iter().map(|entry| (targets[*entry as usize], *entry as usize));
            for (other, entry) in self.column(state).map(|entry| (self.sources[entry], entry)).chain(outgoing) {
                neighbours.extend((links[other as usize] == 0.0).then_some(other as usize));
                links[other as usize] += flow(entry);
            }
            let strength = |other: &usize| links[*other] / through[state].min(through[*other]);
            let nearest = neighbours.iter().copied().max_by(|a, b| links[*a].total_cmp(&links[*b])).unwrap_or(state);
            let is_fit = |other: &usize| {
                aggregates[*other] == NONE && strength(other) >= STRONG * links[nearest] / through[state]
            };
            match neighbours.iter().copied().filter(is_fit).max_by(|a, b| strength(a).total_cmp(&strength(b))) {
                // A state without a partner joins its nearest neighbour's aggregate. Otherwise a hub would take in only
                // one of its many leaves in each level, and the number of levels would not be logarithmic.
                None if aggregates[nearest] != NONE && !has_joined[nearest] => {
                    (aggregates[state], has_joined[state]) = (aggregates[nearest], true);
                }
                partner => {
                    (aggregates[state], aggregates[partner.unwrap_or(state)]) = (count, count);
                    count += 1;
                }
            }
            neighbours.drain(..).for_each(|other| links[other] = 0.0);
        }
        (aggregates, count as usize)
    }

    /// The pattern of the chain among the aggregates. Its rates are set by [`CoarseLevel::restrict`].
    fn coarsened(&self, vector: &[f64]) -> CoarseLevel {
        let (aggregates, count) = self.pairs(vector);
        let (members, starts) = bucketed(count, aggregates.iter().copied());
        let mut chain = Self { starts: vec![0], totals: vec![0.0; count], ..Self::default() };
        let (mut entries, mut latest) = (vec![NONE; self.sources.len()], vec![NONE; count]);
        for group in 0..count {
            let states = &members[starts[group] as usize..starts[group + 1] as usize];
            for entry in states.iter().flat_map(|state| self.column(*state as usize)) {
                let source = aggregates[self.sources[entry] as usize] as usize;
                if source != group {
                    if latest[source] == NONE || latest[source] < chain.starts[group] {
                        latest[source] = chain.sources.len() as u32;
                        chain.sources.push(source as u32);
                    }
                    entries[entry] = latest[source];
                }
            }
            chain.starts.push(chain.sources.len() as u32);
        }
        chain.rates = vec![0.0; chain.sources.len()];
        CoarseLevel { chain, aggregates, entries, visits: 1 }
    }
}

impl CoarseLevel {
    /// Sets the rates among the aggregates and returns their masses. The vector is left with each state's share of its
    /// aggregate.
    fn restrict(&mut self, fine: &AggregationLevel, vector: &mut [f64]) -> Vec<f64> {
        let mut masses = vec![0.0; self.chain.len()];
        self.aggregates.iter().zip(&*vector).for_each(|(group, value)| masses[*group as usize] += value);
        self.aggregates.iter().zip(&mut *vector).for_each(|(group, value)| *value /= masses[*group as usize]);
        self.chain.rates.fill(0.0);
        for ((entry, source), rate) in self.entries.iter().zip(&fine.sources).zip(&fine.rates) {
            if let Some(sum) = self.chain.rates.get_mut(*entry as usize) {
                *sum += vector[*source as usize] * rate;
            }
        }
        self.chain.sum_rates();
        masses
    }
}

impl Hierarchy {
    /// For the entries `(from, to)` of a chain, none on the diagonal. Also returns which of them each rate belongs to.
    pub(super) fn new(size: usize, entries: &[(u32, u32)]) -> (Self, Vec<u32>) {
        debug_assert!(entries.iter().all(|(from, to)| from != to));
        let (order, starts) = bucketed(size, entries.iter().map(|entry| entry.1));
        let sources = order.iter().map(|entry| entries[*entry as usize].0).collect();
        let fine = AggregationLevel { starts, sources, rates: vec![0.0; entries.len()], totals: vec![0.0; size] };
        (Self { fine, coarse: Vec::new() }, order)
    }

    /// Makes the next cycle choose the aggregates anew, by the flows that it finds.
    pub(super) fn forget_aggregates(&mut self) {
        self.coarse.clear();
    }

    /// Improves a positive vector under the present rates, and scales it to mass 1.
    pub(super) fn cycle(&mut self, vector: &mut [f64], budget: &Budget) -> Result<()> {
        self.fine.sum_rates();
        normalise(vector);
        descend(&self.fine, &mut self.coarse, vector, self.fine.sources.len(), budget)
    }
}

/// One cycle from this level down. The recursion is as deep as there are levels, which is logarithmic in the states.
///
/// The coarser levels are taken off the stack `below` on the way down, or made if there are none, and put back on the
/// way up. `revisited` is the number of entries of the last level that is visited twice.
fn descend(
    level: &AggregationLevel,
    below: &mut Vec<CoarseLevel>,
    vector: &mut [f64],
    revisited: usize,
    budget: &Budget,
) -> Result<()> {
    if level.len() <= COARSEST {
        level.eliminate(vector);
        return Ok(());
    }
    budget.poll()?;
    level.smooth(vector, 0..level.len());
    let mut coarse = below.pop().unwrap_or_else(|| {
        let coarse = level.coarsened(vector);
        let is_revisited = REVISIT * coarse.chain.sources.len() <= revisited && coarse.chain.len() > COARSEST;
        CoarseLevel { visits: 1 + usize::from(is_revisited), ..coarse }
    });
    let mut masses = coarse.restrict(level, vector);
    let revisited = if coarse.visits > 1 { coarse.chain.sources.len() } else { revisited };
    (0..coarse.visits).try_for_each(|_| descend(&coarse.chain, below, &mut masses, revisited, budget))?;
    coarse.aggregates.iter().zip(&mut *vector).for_each(|(group, share)| *share *= masses[*group as usize]);
    below.push(coarse);
    level.smooth(vector, (0..level.len()).rev());
    Ok(())
}
