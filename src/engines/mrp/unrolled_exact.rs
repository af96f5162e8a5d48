//! The kernels of the unrolled process in closed form. An age is counted by the rates of the stays that make it up.

use std::collections::{BTreeMap, BTreeSet};

use super::algebra::{Block, closed_law};
use super::unrolled::{Node, Outflow, Sink, Unrolling};
use crate::markov::renewal::ExactKernel;
use crate::markov::{Triangular, relax};
use crate::number::{Exact, Rational, Real};
use crate::solution::Options;
use crate::symbolic::{Curve, Expolynomial, Horizon, Timeline};
use crate::{Error, Refusal, Result};

/// Sorted.
pub(crate) type Rates = Vec<Rational>;

/// More stays than this in one age, while no real time need pass, are a cycle that needs none.
const PATIENCE: usize = 24;

fn no_closed_form(reason: &str) -> Error {
    Error::not_applicable(Refusal::NoClosedForm, format!("the kernels have no closed form over time: {reason}"))
}

/// The kernels by node. Those of nodes beyond the horizon stay empty.
pub(crate) fn kernels(
    unrolling: &mut Unrolling<'_, Rates>,
    horizon: &mut Horizon,
    options: &Options,
) -> Result<Vec<ExactKernel>> {
    let (space, nesting) = (unrolling.space, unrolling.nesting);
    if nesting.has_pauses() && horizon.last().is_none() {
        return Err(no_closed_form("a timer can pause any number of times"));
    }
    let mut shapes = vec![(Timeline::default(), Curve::constant(1.into()), None)];
    for (number, context) in nesting.contexts.iter().enumerate().skip(1) {
        let (name, law) = (space.net.name(context.transition), &space.laws[context.law]);
        let (expiry, survival) = closed_law(law)
            .ok_or_else(|| no_closed_form(&format!("the delay of `{name}` is neither fixed nor expolynomial")))?;
        let irrational =
            || no_closed_form(&format!("the chain that runs beside `{name}` has eigenvalues that are not rational"));
        shapes.push((
            expiry,
            survival,
            (!context.has_pauses).then(|| plain_block(unrolling, number).ok_or_else(irrational)).transpose()?,
        ));
    }

    let mut kernels: Vec<Option<ExactKernel>> = Vec::new();
    // The earliest time of a node, how many nodes before it were as early, and its number.
    let mut waiting: BTreeSet<(Rational, usize, usize)> =
        (0..unrolling.nodes.len()).map(|node| (Rational::ZERO, 0, node)).collect();
    let mut terms = 0;
    while let Some((time, stalled, number)) = waiting.pop_first() {
        let node = unrolling.nodes[number].clone();
        if kernels.get(number).is_some_and(Option::is_some) || !node.count.is_empty() && !horizon.admits(&time) {
            continue;
        }
        if stalled.min(node.count.len()) > PATIENCE {
            return Err(no_closed_form("any number of pauses fit before the horizon"));
        }
        let context = nesting.position(node.state).map_or(0, |_| nesting.context_number(node.state));
        let (expiry, survival, matrix) = &shapes[context];
        let mut sums: [BTreeMap<usize, Vec<Timeline>>; 2] = Default::default();
        for (state, function) in occupancy(unrolling, &node, matrix.as_ref(), &mut sums[0])? {
            let function = Curve::from_zero(function);
            let [at_expiry, staying] = [expiry.times(&function), survival.times(&function).into()];
            for Outflow { sink, expires, amount } in unrolling.outflows(&node, state)? {
                let Real::Exact(amount) = amount else {
                    return Err(no_closed_form("a measure has none in some marking"));
                };
                let (kind, column) = match sink {
                    Sink::Node(target) => (0, target),
                    Sink::Column(column) => (1, column),
                };
                sums[kind]
                    .entry(column)
                    .or_default()
                    .push(Timeline::combination([(amount, if expires { &at_expiry } else { &staying })]));
            }
        }
        let sum = |(column, parts): (usize, Vec<Timeline>)| {
            (column, Timeline::combination(parts.iter().map(|part| (1.into(), part))))
        };
        let [next, rewards] =
            sums.map(|columns| columns.into_iter().map(sum).filter(|entry| !entry.1.is_zero()).collect::<Vec<_>>());
        for (target, start) in next.iter().filter_map(|(target, timeline)| Some((*target, timeline.start()?))) {
            waiting.insert((&time + start, if start.is_zero() { stalled + 1 } else { 0 }, target));
        }
        terms += next.iter().chain(&rewards).map(|entry| entry.1.len()).sum::<usize>();
        options.require_terms(terms, "solve numerically")?;
        kernels.resize_with(unrolling.nodes.len(), || None);
        kernels[number] = Some(ExactKernel { next, rewards });
    }
    Ok(kernels.into_iter().map(Option::unwrap_or_default).collect())
}

/// The subordinated chain of a timer that never pauses.
pub(crate) fn plain_block<C: Clone + Default + Eq + std::hash::Hash>(
    unrolling: &Unrolling<'_, C>,
    number: usize,
) -> Option<Triangular> {
    let (nesting, context) = (unrolling.nesting, &unrolling.nesting.contexts[number]);
    let moves = |state: &usize| {
        unrolling
            .rates(*state)
            .filter_map(|(port, rate)| Some((nesting.position(unrolling.runs_on(*state, port)?)?, rate.clone().into())))
            .collect()
    };
    let totals = context.running.iter().map(|state| nesting.total_rate(unrolling.space, *state)).collect();
    Block::<Exact> {
        context: number,
        law: &unrolling.space.laws[context.law],
        totals,
        moves: context.running.iter().map(moves).collect(),
        leaks: Vec::new(),
    }
    .triangular()
}

/// The states of a node's cycle, each with its probability as a function of the age. Adds the pauses to `next`.
fn occupancy(
    unrolling: &mut Unrolling<'_, Rates>,
    node: &Node<Rates>,
    matrix: Option<&Triangular>,
    next: &mut BTreeMap<usize, Vec<Timeline>>,
) -> Result<Vec<(usize, Expolynomial)>> {
    let nesting = unrolling.nesting;
    let running = &nesting.context(node.state).running;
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
            let total = nesting.total_rate(unrolling.space, state);
            // The present stay, convolved with the densities of the earlier ones.
            let present = relax(chance.clone().into(), &Expolynomial::default(), &-&total);
            let function = rates.iter().fold(present, |function, rate| {
                relax(0.into(), &(function * Expolynomial::from(rate.clone())), &-rate)
            });
            functions.entry(state).or_default().accumulate(&function);
            rates.insert(rates.partition_point(|rate| *rate < total), total.clone());
            for (pause, rate) in unrolling.pauses(node, state, &rates) {
                next.entry(pause)
                    .or_default()
                    .push(Timeline::impulse(Rational::ZERO, (&chance * rate / &total).into()));
            }
            for (target, rate) in
                unrolling.rates(state).filter_map(|(port, rate)| Some((unrolling.runs_on(state, port)?, rate)))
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
