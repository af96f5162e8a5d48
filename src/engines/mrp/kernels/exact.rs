//! The local and the global kernel (section 4.1 of German and Telek) as piecewise expolynomials in time.
//!
//! They are those of the [`RenewalGraph`], in which the age of a timer that pauses is counted by the rates of the
//! exponential sojourns that make it up.

use std::collections::{BTreeMap, BTreeSet};

use super::renewal_graph::{Destination, Outflow, RenewalGraph, RenewalNode};
use crate::engines::mrp::subordinated::chain::SubordinatedChain;
use crate::engines::mrp::subordinated::exact::closed_law;
use crate::markov::renewal::ExactKernel;
use crate::markov::{Triangular, relax};
use crate::number::{Exact, Rational, Real};
use crate::solution::Options;
use crate::symbolic::{Curve, Expolynomial, GeneralizedDensity, Horizon};
use crate::{Error, Refusal, Result};

/// The rates of the sojourns in an age, ascending.
pub(crate) type SojournRates = Vec<Rational>;

/// If an age gains more sojourns than this while no real time need pass, they are taken for an endless cycle.
const MAX_INSTANT_SOJOURNS: usize = 24;

fn no_closed_form(reason: &str) -> Error {
    Error::not_applicable(Refusal::NoClosedForm, format!("the kernels have no closed form over time: {reason}"))
}

/// The rows of both kernels for each node. Those of nodes that cannot be reached before the horizon stay empty.
pub(crate) fn exact_kernels(
    graph: &mut RenewalGraph<'_, SojournRates>,
    horizon: &mut Horizon,
    options: &Options,
) -> Result<Vec<ExactKernel>> {
    let (space, nesting) = (graph.space, graph.nesting);
    if nesting.has_pauses() && horizon.last().is_none() {
        return Err(no_closed_form("a timer can pause any number of times"));
    }
    let mut shapes = vec![(GeneralizedDensity::default(), Curve::constant(1.into()), None)];
    for (number, stack) in nesting.stacks.iter().enumerate().skip(1) {
        let (name, law) = (space.net.name(stack.transition), &space.laws[stack.law]);
        let (expiry, survival) = closed_law(law)
            .ok_or_else(|| no_closed_form(&format!("the delay of `{name}` is neither fixed nor expolynomial")))?;
        let irrational =
            || no_closed_form(&format!("the chain that runs beside `{name}` has eigenvalues that are not rational"));
        shapes.push((
            expiry,
            survival,
            (!stack.has_pauses).then(|| triangular_generator(graph, number).ok_or_else(irrational)).transpose()?,
        ));
    }

    let mut kernels: Vec<Option<ExactKernel>> = Vec::new();
    // Each entry is the earliest time of a node, how many of its predecessors were as early, and its number.
    let mut waiting: BTreeSet<(Rational, usize, usize)> =
        (0..graph.nodes.len()).map(|node| (Rational::ZERO, 0, node)).collect();
    let mut terms = 0;
    while let Some((time, stalled, number)) = waiting.pop_first() {
        let node = graph.nodes[number].clone();
        if kernels.get(number).is_some_and(Option::is_some) || !node.count.is_empty() && !horizon.admits(&time) {
            continue;
        }
        if stalled.min(node.count.len()) > MAX_INSTANT_SOJOURNS {
            return Err(no_closed_form("any number of pauses fit before the horizon"));
        }
        let stack = nesting.position(node.state).map_or(0, |_| nesting.stack_number(node.state));
        let (expiry, survival, matrix) = &shapes[stack];
        let mut sums: [BTreeMap<usize, Vec<GeneralizedDensity>>; 2] = Default::default();
        for (state, function) in occupancy(graph, &node, matrix.as_ref(), &mut sums[0])? {
            let function = Curve::from_zero(function);
            let [at_expiry, staying] = [expiry.times(&function), survival.times(&function).into()];
            for Outflow { destination, expires, amount } in graph.outflows(&node, state)? {
                let Real::Exact(amount) = amount else {
                    return Err(no_closed_form("a measure has none in some marking"));
                };
                let (kind, column) = match destination {
                    Destination::Node(target) => (0, target),
                    Destination::Column(column) => (1, column),
                };
                sums[kind]
                    .entry(column)
                    .or_default()
                    .push(GeneralizedDensity::combination([(amount, if expires { &at_expiry } else { &staying })]));
            }
        }
        let sum = |(column, parts): (usize, Vec<GeneralizedDensity>)| {
            (column, GeneralizedDensity::combination(parts.iter().map(|part| (1.into(), part))))
        };
        let [next, rewards] =
            sums.map(|columns| columns.into_iter().map(sum).filter(|entry| !entry.1.is_zero()).collect::<Vec<_>>());
        for (target, start) in next.iter().filter_map(|(target, timeline)| Some((*target, timeline.start()?))) {
            waiting.insert((&time + start, if start.is_zero() { stalled + 1 } else { 0 }, target));
        }
        terms += next.iter().chain(&rewards).map(|entry| entry.1.len()).sum::<usize>();
        options.require_terms(terms, "solve numerically")?;
        kernels.resize_with(graph.nodes.len(), || None);
        kernels[number] = Some(ExactKernel { next, rewards });
    }
    Ok(kernels.into_iter().map(Option::unwrap_or_default).collect())
}

/// The generator of the chain subordinated to a timer that never pauses, if its eigenvalues are rational.
pub(crate) fn triangular_generator<C: Clone + Default + Eq + std::hash::Hash>(
    graph: &RenewalGraph<'_, C>,
    number: usize,
) -> Option<Triangular> {
    let (nesting, stack) = (graph.nesting, &graph.nesting.stacks[number]);
    let moves = |state: &usize| {
        graph
            .rates(*state)
            .filter_map(|(entrance, rate)| {
                Some((nesting.position(graph.runs_on(*state, entrance)?)?, rate.clone().into()))
            })
            .collect()
    };
    let totals = stack.running.iter().map(|state| nesting.total_rate(graph.space, *state)).collect();
    SubordinatedChain::<Exact> {
        budget: Default::default(),
        stack: number,
        law: &graph.space.laws[stack.law],
        totals,
        moves: stack.running.iter().map(moves).collect(),
        leaks: Vec::new(),
    }
    .triangular()
}

/// The states of a node's cycle, each with its probability as a function of the age. Adds the node's pauses to `next`.
fn occupancy(
    graph: &mut RenewalGraph<'_, SojournRates>,
    node: &RenewalNode<SojournRates>,
    matrix: Option<&Triangular>,
    next: &mut BTreeMap<usize, Vec<GeneralizedDensity>>,
) -> Result<Vec<(usize, Expolynomial)>> {
    let nesting = graph.nesting;
    let running = &nesting.stack(node.state).running;
    if let Some((matrix, position)) = matrix.zip(nesting.position(node.state)) {
        return Ok(matrix
            .exponential(&vec![(position, 1.into())])
            .into_iter()
            .map(|(position, function)| (running[position], function))
            .collect());
    }
    let mut functions: BTreeMap<usize, Expolynomial> = BTreeMap::new();
    let mut level = BTreeMap::from([((node.state, node.count.clone()), Rational::ONE)]);
    for _ in 0..running.len().max(1) {
        for ((state, mut rates), chance) in std::mem::take(&mut level) {
            let total = nesting.total_rate(graph.space, state);
            // The survival function of the present sojourn is convolved with the densities of the earlier ones.
            let present = relax(chance.clone().into(), &Expolynomial::default(), &-&total);
            let function = rates.iter().fold(present, |function, rate| {
                relax(0.into(), &(function * Expolynomial::from(rate.clone())), &-rate)
            });
            functions.entry(state).or_default().accumulate(&function);
            rates.insert(rates.partition_point(|rate| *rate < total), total.clone());
            for (pause, rate) in graph.pauses(node, state, &rates) {
                next.entry(pause)
                    .or_default()
                    .push(GeneralizedDensity::impulse(Rational::ZERO, (&chance * rate / &total).into()));
            }
            for (target, rate) in
                graph.rates(state).filter_map(|(entrance, rate)| Some((graph.runs_on(state, entrance)?, rate)))
            {
                *level.entry((target, rates.clone())).or_default() += &(&chance * rate / &total);
            }
        }
    }
    level
        .is_empty()
        .then_some(())
        .ok_or_else(|| no_closed_form("the chain that runs beside a timer that pauses has a cycle"))?;
    Ok(functions.into_iter().collect())
}
