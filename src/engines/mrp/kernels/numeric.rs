//! The local and the global kernel (section 4.1 of German and Telek) as piecewise polynomials in doubles.
//!
//! They are those of the [`RenewalGraph`], in which the age of a timer is counted by the events of uniformization. Each
//! entry is thus a mixture of Poisson probabilities, times the density or the survival function of the delay.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::renewal_graph::{Destination, Outflow, RenewalGraph, RenewalNode};
use crate::engines::mrp::subordinated::lifetime::{AgeFactor, Lifetime, Mixture, poisson_at};
use crate::markov::Norm;
use crate::markov::renewal::{Kernel, Measures, reach};
use crate::net::Law;
use crate::number::Rational;
use crate::solution::Options;
use crate::{Error, Result};

/// A state with a smaller probability is not followed, since the fit of a kernel resolves only 1e-18.
const NEGLIGIBLE: f64 = 1e-21;
/// The most nodes. The solver convolves the kernel of each in every time step.
const MAX_NODES: usize = 50_000;
/// The most coefficients in all the kernels, which then take some gigabytes.
const MAX_TERMS: usize = 200_000_000;

/// The delay of a timer, the uniformization rate of its subordinated chain, and the most events that matter in it.
struct UniformizedDelay<'a> {
    lifetime: Lifetime<'a>,
    rate: f64,
    events: usize,
}

/// A row of both kernels as Poisson mixtures, before polynomials are fitted to it.
#[derive(Default)]
struct UnfittedRow {
    /// The number of the timer stack, or 0 if no general timer runs.
    stack: usize,
    rate: f64,
    next: BTreeMap<usize, Mixture>,
    rewards: BTreeMap<usize, Mixture>,
    /// The probability of each node that begins a pause, which is entered at once.
    pauses: BTreeMap<usize, f64>,
}

/// The rows of both kernels for each node, and their error in units of the rounding of a double.
pub(crate) fn numeric_kernels(
    graph: &mut RenewalGraph<'_, usize>,
    horizon: &Rational,
    options: &Options,
) -> Result<(Vec<Kernel>, f64)> {
    let (space, limit, none) = (graph.space, reach(horizon), Law::Exponential(Rational::ZERO));
    let mut delays = vec![UniformizedDelay { lifetime: Lifetime::new(&none, &limit), rate: 0.0, events: 1 }];
    for stack in &graph.nesting.stacks[1..] {
        let (lifetime, rate, events) = Lifetime::of_stack(space, graph.nesting, stack, &limit)?;
        delays.push(UniformizedDelay { lifetime, rate: rate.to_f64(), events });
    }
    let (mut rows, mut terms) = (Vec::new(), 0);
    while let Some(node) = graph.nodes.get_index(rows.len()).cloned() {
        rows.push(unfitted_row(graph, &node, &delays, &mut terms)?);
        options.report("regenerations", rows.len())?;
        if rows.len() > MAX_NODES || terms > MAX_TERMS {
            return Err(Error::limit("the kernels of this net are too large for the renewal equation"));
        }
    }
    let finish = |UnfittedRow { stack, rate, next, rewards, pauses }: UnfittedRow| {
        let lifetime = &delays[stack].lifetime;
        let measures = |columns: BTreeMap<usize, Mixture>, norm: Norm| {
            let columns: Vec<(usize, Mixture)> = columns.into_iter().collect();
            let mut impulses = Vec::new();
            for duration in lifetime.fixed().into_iter().filter(|duration| *duration <= horizon) {
                let chances = poisson_at(rate * duration.to_f64());
                impulses.extend(
                    columns
                        .iter()
                        .map(|(column, mixture)| (duration.clone(), *column, mixture.sums(&chances)[0]))
                        .filter(|impulse| impulse.2 != 0.0),
                );
            }
            Ok::<_, Error>(Measures { densities: lifetime.table(rate, &columns, &limit, norm)?, impulses })
        };
        let mut kernel = Kernel { next: measures(next, Norm::Mass)?, rewards: measures(rewards, Norm::Height)? };
        kernel.next.impulses.extend(pauses.into_iter().map(|(node, chance)| (Rational::ZERO, node, chance)));
        Ok(kernel)
    };
    let roughness =
        delays.iter().map(|delay| delay.lifetime.roughness() + (delay.events as f64).sqrt() / 4.0).fold(1.0, f64::max);
    Ok((rows.into_par_iter().map(finish).collect::<Result<_>>()?, roughness))
}

/// Follows the uniformized chain from a node, event by event. `terms` counts the coefficients.
fn unfitted_row(
    graph: &mut RenewalGraph<'_, usize>,
    node: &RenewalNode<usize>,
    delays: &[UniformizedDelay<'_>],
    terms: &mut usize,
) -> Result<UnfittedRow> {
    let nesting = graph.nesting;
    let stack = nesting.position(node.state).map_or(0, |_| nesting.stack_number(node.state));
    let rate =
        if stack == 0 { graph.rates(node.state).map(|(_, rate)| rate.to_f64()).sum() } else { delays[stack].rate };
    let mut row = UnfittedRow { stack, rate, ..UnfittedRow::default() };
    let mut known: FxHashMap<usize, Vec<(f64, Outflow)>> = FxHashMap::default();
    let mut vector = BTreeMap::from([(node.state, 1.0)]);
    for count in node.count..delays[stack].events {
        let mut next: BTreeMap<usize, f64> = BTreeMap::new();
        for (state, chance) in vector.into_iter().filter(|(_, chance)| *chance > NEGLIGIBLE) {
            if let Entry::Vacant(entry) = known.entry(state) {
                let rounded = |flow: Outflow| (flow.amount.to_f64(), flow);
                entry.insert(graph.outflows(node, state)?.into_iter().map(rounded).collect());
            }
            for (amount, Outflow { destination, expires, .. }) in &known[&state] {
                let (columns, column) = match destination {
                    Destination::Node(target) => (&mut row.next, target),
                    Destination::Column(column) => (&mut row.rewards, column),
                };
                let factor = if *expires { AgeFactor::Density } else { AgeFactor::Survival };
                columns.entry(*column).or_default().add(count, factor, chance * amount);
            }
            *terms += known[&state].len();
            for (pause, pausing) in graph.pauses(node, state, &(count + 1)) {
                *row.pauses.entry(pause).or_default() += chance * pausing.to_f64() / rate;
            }
            let mut staying = rate;
            for (entrance, leaving) in graph.rates(state).map(|(entrance, leaving)| (entrance, leaving.to_f64())) {
                staying -= leaving;
                graph
                    .runs_on(state, entrance)
                    .into_iter()
                    .for_each(|target| *next.entry(target).or_default() += chance * leaving / rate);
            }
            *next.entry(state).or_default() +=
                if staying > 4.0 * f64::EPSILON * rate { chance * staying / rate } else { 0.0 };
        }
        vector = next;
    }
    Ok(row)
}
