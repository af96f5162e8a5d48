//! Fast exponential activity beside slow timers, which a sweep solves at once.
//!
//! Where exponential events lead round among states and leave all axes alone, those states form a subordinated chain. An
//! iteration would have to follow each of its many jumps. But the chain is only one more term of the Kronecker sum, so
//! each entry of the tensors needs one small linear system, which is banded in breadth-first order.

use num_complex::Complex64;

use super::cascade::ZERO;
use super::chain::{Branch, Cause, Chain, Node};
use crate::markov::{Row, components};

/// With fewer jumps than this within a delay, sweeps are cheaper.
const FEWEST_JUMPS: f64 = 4.0;
/// The most products of the elimination for each state, however many jumps it saves.
const MAX_PRODUCTS: f64 = 1000.0;

/// Whether a branch leaves all axes as they are, and at their speeds.
pub(super) fn keeps_axes(chain: &Chain, node: &Node, branch: &Branch) -> bool {
    let target = &chain.nodes[branch.target].groups;
    let is_kept = |group: usize| {
        let (old, new) = (&node.groups[group], &target[group]);
        (old.count, &old.speed) == (new.count, &new.speed)
            && branch.carried.iter().any(|own| (own.from, own.to, own.count) == (group, group, old.count))
    };
    target.len() == node.groups.len() && (0..target.len()).all(is_kept)
}

/// The rates from each node by which no axis changes, while one runs.
fn rates_beside_timers(chain: &Chain) -> Vec<Row<f64>> {
    let row = |node: &Node| {
        let is_running = node.groups.iter().any(|group| !group.speed.is_zero());
        let mut row = Vec::new();
        for event in node.events.iter().filter(|_| is_running) {
            let Cause::Rate(rate) = event.cause else { continue };
            let kept = event.branches.iter().filter(|branch| keeps_axes(chain, node, branch));
            row.extend(kept.map(|branch| (branch.target, rate * branch.chance)));
        }
        row
    };
    chain.nodes.iter().map(row).collect()
}

/// Whether elimination is cheaper than iteration for these nodes, which ascend.
fn is_worthwhile(chain: &Chain, members: &[usize], rows: &[Row<f64>]) -> bool {
    let (mut band, mut fastest) = (0, 0.0f64);
    for (position, node) in members.iter().enumerate() {
        let within = rows[*node].iter().filter_map(|(target, rate)| Some((members.binary_search(target).ok()?, *rate)));
        within.for_each(|(target, rate)| (band, fastest) = (band.max(target.abs_diff(position)), fastest.max(rate)));
    }
    let lengths =
        chain.nodes[members[0]].groups.iter().map(|group| chain.graph.law(group.law).typical() / group.speed.to_f64());
    let jumps = fastest * lengths.fold(f64::INFINITY, f64::min);
    members.len() > 1 && jumps >= FEWEST_JUMPS && (band * band) as f64 <= jumps.min(MAX_PRODUCTS)
}

/// Renumbers the nodes so that those of each subordinated chain follow each other, and notes the chains.
pub(super) fn gather(mut chain: Chain) -> Chain {
    let rows = rates_beside_timers(&chain);
    let mut firsts: Vec<usize> = (0..rows.len()).collect();
    for own in components(&rows).iter().filter(|own| is_worthwhile(&chain, own, &rows)) {
        own.iter().for_each(|node| firsts[*node] = own[0]);
    }
    let mut nodes: Vec<(usize, Node)> = chain.nodes.into_iter().enumerate().collect();
    nodes.sort_by_key(|(old, _)| firsts[*old]);
    let mut numbers = vec![0; nodes.len()];
    nodes.iter().enumerate().for_each(|(new, (old, _))| numbers[*old] = new);
    chain.nodes = nodes.into_iter().map(|(old, node)| Node { first: numbers[firsts[old]], ..node }).collect();
    let events = chain.nodes.iter_mut().flat_map(|node| &mut node.events).chain(&mut chain.entries);
    events.flat_map(|event| &mut event.branches).for_each(|branch| branch.target = numbers[branch.target]);
    chain
}

/// The generator of a subordinated chain.
pub(super) struct Subordinated {
    band: usize,
    /// The rate from `i` to `j` is at `2 * band * i + j + band`.
    rates: Vec<Complex64>,
    /// The rate at which other exponential events end the sojourn in each state.
    leaving: Vec<f64>,
}

impl Subordinated {
    pub(super) fn new(rows: &[Row<f64>], leaving: Vec<f64>) -> Self {
        let edges =
            || rows.iter().enumerate().flat_map(|(from, row)| row.iter().map(move |(to, rate)| (from, *to, *rate)));
        let band = edges().map(|(from, to, _)| from.abs_diff(to)).max().unwrap_or(0);
        let mut rates = vec![ZERO; rows.len() * (2 * band + 1)];
        edges().for_each(|(from, to, rate)| rates[2 * band * from + to + band] += rate);
        Self { band, rates, leaving }
    }

    pub(super) fn len(&self) -> usize {
        self.leaving.len()
    }

    /// The work of a solution for each state.
    pub(super) fn cost(&self) -> usize {
        2 + self.band * (self.band + 3) / 3
    }

    /// Replaces an inflow by `inflow (shift - generator)^-1`. As in the elimination of Grassmann, Taksar and Heyman, each
    /// pivot is the sum of what leaves its state, so a slow way out is not lost in cancellation.
    pub(super) fn solve(&self, shift: Complex64, values: &mut [Complex64], scratch: &mut Vec<Complex64>) {
        let (band, count) = (self.band, self.len());
        scratch.clone_from(&self.rates);
        scratch.extend(self.leaving.iter().map(|rate| shift + rate));
        let (rates, leaving) = scratch.split_at_mut(self.rates.len());
        let (at, later) = (
            |from: usize, to: usize| 2 * band * from + to + band,
            |state: usize| state + 1..count.min(state + band + 1),
        );
        for state in 0..count {
            let stay = (leaving[state] + later(state).map(|to| rates[at(state, to)]).sum::<Complex64>()).inv();
            values[state] *= stay;
            for other in later(state) {
                let (share, arriving) = (rates[at(other, state)] * stay, values[state] * rates[at(state, other)]);
                rates[at(other, state)] = share;
                values[other] += arriving;
                let lost = share * leaving[state];
                leaving[other] += lost;
                for to in later(state) {
                    let detour = share * rates[at(state, to)];
                    rates[at(other, to)] += detour;
                }
            }
        }
        for state in (0..count).rev() {
            let returning: Complex64 = later(state).map(|from| values[from] * rates[at(from, state)]).sum();
            values[state] += returning;
        }
    }
}
