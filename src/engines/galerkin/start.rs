//! The chain of a query, and the densities with which it begins: in the initial marking, or in the long run of another chain.

use std::cell::RefCell;

use num_complex::Complex64;

use super::basis::Bases;
use super::chain::{Cause, Chain};
use super::explorer::Explorer;
use super::steady::LongRun;
use super::tensor::{Shape, TensorMap, without_axis};
use super::ties::require_no_hidden_ties;
use super::work::Work;
use super::zones::explore;
use crate::Result;
use crate::engines::passage::no_occasion;
use crate::engines::request::Request;
use crate::net::{Net, Reachability};
use crate::number::Rational;
use crate::solution::Options;

pub(super) struct Chains {
    /// That of the long run, if the query starts there.
    pub(super) before: Option<Chain>,
    /// For each entry of the chain, the position of its source among the recurrent nodes of that.
    sources: Vec<usize>,
    pub(super) chain: Chain,
}

/// The density to which an entry of the chain happens.
pub(super) struct Inflow<'a> {
    pub(super) shape: Shape<'a>,
    pub(super) tensor: Vec<Complex64>,
    /// Its relative error.
    pub(super) noise: f64,
}

impl Chains {
    /// A transient has a `horizon`.
    pub(super) fn new(request: &Request<'_>, horizon: Option<&Rational>, options: &Options) -> Result<Self> {
        let Request { net, unstopped, shock, .. } = request;
        let checked = |chain: Chain| require_no_hidden_ties(&chain, &options.budget).map(|()| chain);
        let from_start = |net: &Net, horizon: Option<&Rational>| {
            checked(explore(
                &Reachability::new(net, options.max_states),
                horizon,
                |explorer| Ok(vec![explorer.initial()?]),
                options,
            )?)
        };
        let Some(long_run) = net.never_tagged().or_else(|| shock.as_ref().map(|_| unstopped.without_measures())) else {
            return Ok(Self { before: None, sources: Vec::new(), chain: from_start(net, horizon)? });
        };
        let (before, sources) = (from_start(&long_run, None)?, RefCell::new(Vec::new()));
        let recurrent: Vec<usize> = LongRun::new(&before)?.recurrent().collect();
        let begin = |explorer: &mut Explorer| {
            let mut entries = Vec::new();
            sources.borrow_mut().clear();
            for (position, node) in recurrent.iter().map(|node| &before.nodes[*node]).enumerate() {
                let tokens = before.graph.tokens(node.state.marking);
                // The one reward of that net counts the occasions.
                let has_occasion =
                    |cause: Cause| node.events.iter().any(|event| event.cause == cause && !event.counts.is_empty());
                match shock {
                    Some(shock) => entries.push(explorer.after_shock(&node.state, tokens, shock)?),
                    None => entries.extend(explorer.taggings(&node.state, tokens, has_occasion)?),
                }
                sources.borrow_mut().resize(entries.len(), position);
            }
            if entries.is_empty() { Err(no_occasion()) } else { Ok(entries) }
        };
        let chain = checked(explore(&before.graph.restarted(net), horizon, begin, options)?)?;
        Ok(Self { before: Some(before), sources: sources.into_inner(), chain })
    }

    pub(super) fn all(&self) -> Vec<&Chain> {
        self.before.iter().chain([&self.chain]).collect()
    }

    pub(super) fn long_run(&self) -> Result<Option<LongRun<'_>>> {
        self.before.as_ref().map(LongRun::new).transpose()
    }

    /// For each entry, with the mass 1 in all. The iterations of the long run aim at the error `target`.
    pub(super) fn inflows<'a>(
        &self,
        long_run: Option<&mut LongRun<'_>>,
        bases: &'a Bases,
        work: &'a Work<'a>,
        target: f64,
    ) -> Result<Vec<Inflow<'a>>> {
        let Some(long_run) = long_run else {
            return Ok(vec![Inflow { shape: Shape::new(), tensor: vec![1.0.into()], noise: 0.0 }]);
        };
        let found = long_run.solve(bases, work, target)?;
        let (noise, mut mass) = (found.noise(), 0.0);
        let blocks: Vec<_> = found
            .classes
            .iter()
            .flat_map(|class| class.system.blocks.iter().zip(&class.errors).map(move |own| (class, own)))
            .collect();
        let mut inflows = Vec::new();
        for (source, entry) in self.sources.iter().zip(&self.chain.entries) {
            let (class, (block, error)) = blocks[*source];
            let (own, shape) = (&class.tensors[block.range.clone()], block.shape.clone());
            let (shape, tensor, factor, noise) = match entry.cause {
                Cause::Deadline => (shape, own.to_vec(), 1.0, noise),
                Cause::Rate(rate) => (shape, own.to_vec(), rate, noise.max(2.0 * error)),
                Cause::Expiry(group) => (
                    without_axis(&shape, group),
                    TensorMap::identity(shape).ending(group).image(own),
                    block.speeds[group],
                    noise.max(2.0 * error),
                ),
            };
            let tensor: Vec<Complex64> = tensor.into_iter().map(|value| value * factor).collect();
            mass +=
                tensor.iter().sum::<Complex64>().re * entry.branches.iter().map(|branch| branch.chance).sum::<f64>();
            inflows.push(Inflow { shape, tensor, noise });
        }
        inflows.iter_mut().flat_map(|own| &mut own.tensor).for_each(|value| *value /= mass);
        Ok(inflows)
    }
}
