//! The kernels of the unrolled process in floating point, by uniformization: an age is counted in Poisson events.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::lifetime::{Lifetime, Mixture, poisson_at};
use super::unrolled::{Node, Outflow, Sink, Unrolling};
use crate::markov::Norm;
use crate::markov::renewal::{Kernel, Measures, reach};
use crate::net::Law;
use crate::number::Rational;
use crate::solution::Options;
use crate::{Error, Result};

const NEGLIGIBLE: f64 = 1e-21;
const MAX_NODES: usize = 50_000;
/// The most coefficients in all the kernels.
const MAX_TERMS: usize = 200_000_000;

/// How the age of a context's timer is counted.
struct Pace<'a> {
    lifetime: Lifetime<'a>,
    rate: f64,
    events: usize,
}

/// A row of the kernels before it is fitted.
#[derive(Default)]
struct Draft {
    /// 0 if no general timer runs.
    context: usize,
    rate: f64,
    next: BTreeMap<usize, Mixture>,
    rewards: BTreeMap<usize, Mixture>,
    pauses: BTreeMap<usize, f64>,
}

/// The kernels by node, and how many times the rounding of an `f64` they are off.
pub(crate) fn kernels(
    unrolling: &mut Unrolling<'_, usize>,
    horizon: &Rational,
    options: &Options,
) -> Result<(Vec<Kernel>, f64)> {
    let (space, limit, none) = (unrolling.space, reach(horizon), Law::Exponential(Rational::ZERO));
    let mut paces = vec![Pace { lifetime: Lifetime::new(&none, &limit), rate: 0.0, events: 1 }];
    for context in &unrolling.nesting.contexts[1..] {
        let (lifetime, rate, events) = Lifetime::of_context(space, unrolling.nesting, context, &limit)?;
        paces.push(Pace { lifetime, rate: rate.to_f64(), events });
    }
    let (mut drafts, mut terms) = (Vec::new(), 0);
    while let Some(node) = unrolling.nodes.get_index(drafts.len()).cloned() {
        drafts.push(draft(unrolling, &node, &paces, &mut terms)?);
        options.report("regenerations", drafts.len())?;
        if drafts.len() > MAX_NODES || terms > MAX_TERMS {
            return Err(Error::limit("the kernels of this net are too large for the renewal equation"));
        }
    }
    let finish = |Draft { context, rate, next, rewards, pauses }: Draft| {
        let lifetime = &paces[context].lifetime;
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
        paces.iter().map(|pace| pace.lifetime.roughness() + (pace.events as f64).sqrt() / 4.0).fold(1.0, f64::max);
    Ok((drafts.into_par_iter().map(finish).collect::<Result<_>>()?, roughness))
}

fn draft(
    unrolling: &mut Unrolling<'_, usize>,
    node: &Node<usize>,
    paces: &[Pace<'_>],
    terms: &mut usize,
) -> Result<Draft> {
    let nesting = unrolling.nesting;
    let context = nesting.position(node.state).map_or(0, |_| nesting.context_number(node.state));
    let rate = if context == 0 {
        unrolling.rates(node.state).map(|(_, rate)| rate.to_f64()).sum()
    } else {
        paces[context].rate
    };
    let mut draft = Draft { context, rate, ..Draft::default() };
    let mut known: FxHashMap<usize, Vec<(f64, Outflow)>> = FxHashMap::default();
    let mut vector = BTreeMap::from([(node.state, 1.0)]);
    for count in node.count..paces[context].events {
        let mut next: BTreeMap<usize, f64> = BTreeMap::new();
        for (state, chance) in vector.into_iter().filter(|(_, chance)| *chance > NEGLIGIBLE) {
            if let Entry::Vacant(entry) = known.entry(state) {
                let rounded = |flow: Outflow| (flow.amount.to_f64(), flow);
                entry.insert(unrolling.outflows(node, state)?.into_iter().map(rounded).collect());
            }
            for (amount, Outflow { sink, expires, .. }) in &known[&state] {
                let (columns, column) = match sink {
                    Sink::Node(target) => (&mut draft.next, target),
                    Sink::Column(column) => (&mut draft.rewards, column),
                };
                columns.entry(*column).or_default().add(count, *expires, chance * amount);
            }
            *terms += known[&state].len();
            for (pause, pausing) in unrolling.pauses(node, state, &(count + 1)) {
                *draft.pauses.entry(pause).or_default() += chance * pausing.to_f64() / rate;
            }
            let mut staying = rate;
            for (port, leaving) in unrolling.rates(state).map(|(port, leaving)| (port, leaving.to_f64())) {
                staying -= leaving;
                unrolling
                    .runs_on(state, port)
                    .into_iter()
                    .for_each(|target| *next.entry(target).or_default() += chance * leaving / rate);
            }
            *next.entry(state).or_default() +=
                if staying > 4.0 * f64::EPSILON * rate { chance * staying / rate } else { 0.0 };
        }
        vector = next;
    }
    Ok(draft)
}
