//! The columns of a result, and their values under the tensors of a system.

use indexmap::IndexSet;
use num_complex::Complex64;

use super::cascade::ZERO;
use super::chain::{Cause, Chain};
use super::system::{Block, System};

use crate::Result;
use crate::engines::mrp::{KernelColumns, RewardStructure};
use crate::markov::Row;
use crate::net::MarkingId;
use crate::solution::{Method, Options, Statistics};
use crate::statespace::RewardRange;

/// The rewards and the markings of a chain.
pub(super) struct Columns {
    pub(super) structure: RewardStructure,
    /// What each column earns per unit of time in each node, from rate rewards and exponential events.
    rates: Vec<Row<f64>>,
    /// Whether each column counts firings that follow when a general timer runs out.
    pub(super) counts_expiries: Vec<bool>,
}

impl Columns {
    /// The markings get columns unless they are more than `marking_limit`.
    pub(super) fn new(chain: &Chain, marking_limit: usize) -> Result<Self> {
        let (graph, net) = (&chain.graph, chain.graph.net());
        let markings: IndexSet<MarkingId> = chain.nodes.iter().map(|node| node.state.marking).collect();
        let shown =
            markings.iter().filter(|_| markings.len() <= marking_limit).map(|marking| graph.tokens(*marking).clone());
        let columns = KernelColumns { rewards: net.rewards.len(), markings: shown.collect() };
        let mut ranges = RewardRange::of_rewards(graph, 0..graph.len(), &Vec::from_iter(markings.iter().copied()))?;
        let mut rates = Vec::new();
        for node in &chain.nodes {
            let mut row = Vec::new();
            for (column, reward) in net.rewards.iter().enumerate().filter(|(_, reward)| reward.transition.is_none()) {
                row.push((column, reward.estimate(net, graph.tokens(node.state.marking))?));
            }
            for event in &node.events {
                let Cause::Rate(rate) = event.cause else { continue };
                for (column, count) in &event.counts {
                    row.push((*column, rate * count));
                    ranges[*column].top_exponential_rate = ranges[*column].top_exponential_rate.max(rate * count);
                }
            }
            let own = markings.get_index_of(&node.state.marking).filter(|_| !columns.markings.is_empty());
            row.extend(own.map(|index| (columns.of_marking(index), 1.0)));
            row.retain(|entry| entry.1 != 0.0);
            rates.push(row);
        }
        let mut counts_expiries = vec![false; columns.count()];
        let expiries =
            chain.nodes.iter().flat_map(|node| &node.events).filter(|event| matches!(event.cause, Cause::Expiry(_)));
        expiries.flat_map(|event| &event.counts).for_each(|(column, _)| counts_expiries[*column] = true);
        let statistics = Statistics { markings: markings.len(), states: chain.nodes.len(), ..Statistics::default() };
        let structure = RewardStructure {
            method: Method::Galerkin,
            columns,
            ranges,
            cut: None,
            statistics,
            notes: graph.notes().to_vec(),
        };
        Ok(Self { structure, rates, counts_expiries })
    }

    pub(super) fn len(&self) -> usize {
        self.structure.columns.count()
    }

    /// How many columns, from the first, must reach epsilon. The probability of a marking can converge far more slowly than
    /// any measure, as when it tells which of two equal servers is the last to finish. So it only gets its error.
    pub(super) fn required(&self, options: &Options) -> usize {
        if options.are_markings_measured { self.len() } else { self.structure.columns.rewards }
    }

    /// What the columns earn in a node per unit of time, apart from the firings of general timers.
    pub(super) fn rates(&self, node: usize) -> &Row<f64> {
        &self.rates[node]
    }

    /// The rate of each column, and then the density of ties.
    pub(super) fn read(&self, chain: &Chain, system: &System<'_>, tensors: &[Complex64]) -> Vec<Complex64> {
        let mut values = vec![ZERO; self.len() + 1];
        for block in &system.blocks {
            self.read_block(chain, block, tensors, |column, value| values[column] += value);
        }
        values
    }

    /// Gives each term that one block adds to [`Columns::read`], with its column.
    pub(super) fn read_block(
        &self,
        chain: &Chain,
        block: &Block<'_>,
        tensors: &[Complex64],
        mut add: impl FnMut(usize, Complex64),
    ) {
        let tensor = &tensors[block.range.clone()];
        let mass: Complex64 = tensor.iter().sum();
        self.rates[block.node].iter().for_each(|(column, rate)| add(*column, mass * rate));
        for event in chain.nodes[block.node].events.iter().filter(|event| !event.counts.is_empty()) {
            let Cause::Expiry(group) = event.cause else { continue };
            let rate = block.end_rate(group, tensors);
            event.counts.iter().for_each(|(column, count)| add(*column, rate * count));
        }
        add(self.len(), block.density_of_ties(tensors));
    }
}
