//! The steady state of a chain whose embedded chain would fill in. That chain is applied without being built.

use std::cell::Cell;

use super::Regenerative;
use super::algebra::uniform_rate;
use super::mixture::converged_weights;
use super::nesting::{Context, Nesting};
use crate::analysis::expansion::{Edge, Expansion, Occupancy};
use crate::analysis::ranges::Range;
use crate::analysis::{Options, SteadyState};
use crate::markov::vectors::copy;
use crate::markov::{Columns, Row, Stepping, long_run_by_iteration, require_mixing};
use crate::number::{Rational, Real};
use crate::{Error, Result};

/// The most exponential events during one general delay.
const MAX_STEPS: usize = 200_000;
/// From this many states on, the two halves of a Markov chain are swept at once, whatever the number of threads.
const TWO_SWEEPS: usize = 50_000;
/// The probability of more events than the weights cover.
const NEGLIGIBLE: f64 = 1e-16;

/// The subordinated chain of one context, and the ways out of it.
struct Subordinated<'a> {
    context: &'a Context,
    steps: Columns,
    /// The weights of Omega and of Psi.
    weights: [Vec<f64>; 2],
    /// Each `(position, target, weight)` when the timer runs out, and when it is lost.
    exits: [Vec<(u32, u32, f64)>; 2],
}

impl<'a> Subordinated<'a> {
    fn new(expansion: &Expansion, nesting: &Nesting, context: &'a Context) -> Result<Self> {
        let (mut exits, mut moves, mut totals) = ([Vec::new(), Vec::new()], Vec::new(), Vec::new());
        for (position, state) in context.running.iter().enumerate() {
            let mut row: Row<f64> = Vec::new();
            let mut total = 0.0;
            for edge in expansion.edges(*state) {
                let (weight, expires) = (expansion.weights[edge.label as usize], expansion.label(edge).expiring != 0);
                match nesting.resumption(nesting.port(expansion, edge)) {
                    Some(next) if next == position => continue,
                    Some(next) => row.push((next, weight)),
                    None => exits[usize::from(!expires)].push((position as u32, edge.target, weight)),
                }
                total += if expires { 0.0 } else { weight };
            }
            moves.push(row);
            totals.push(total);
        }
        let (law, fastest) = (&expansion.laws[context.law], totals.iter().copied().fold(0.0, f64::max));
        let rate = uniform_rate(Rational::from_f64(fastest).as_slice(), &[] as &[Row<f64>], law).to_f64();
        let found =
            converged_weights(law, &rate, MAX_STEPS.min(64 + (rate * law.typical() * 400.0) as usize), -80.0, 53)?.0;
        if found.beyond[0] > NEGLIGIBLE {
            let name = expansion.net.name(context.transition);
            return Err(Error::limit(format!(
                "too many exponential events can pass during the delay of `{name}`, for a chain of this size"
            )));
        }
        let (mut at_end, mut during) = (found.at_end, found.during);
        while at_end.len() > 1 && during[at_end.len() - 2] * rate < NEGLIGIBLE {
            let last = at_end.pop().unwrap_or(0.0);
            at_end.last_mut().into_iter().for_each(|weight| *weight += last);
        }
        during.truncate(at_end.len() - 1);
        let row = |position: usize| {
            moves[position]
                .iter()
                .map(move |(next, weight)| (*next, weight / rate))
                .chain([(position, (rate - totals[position]) / rate)])
        };
        Ok(Self { context, steps: Columns::new(moves.len(), row), weights: [at_end, during], exits })
    }
}

/// The embedded chain. A step passes the exponential states in order, as Gauss and Seidel do, and then one cycle.
struct Embedded<'a> {
    expansion: &'a Expansion,
    /// The mean sojourn of each exponential state that can be left, and else 0.
    sojourns: Vec<f64>,
    blocks: Vec<Subordinated<'a>>,
}

impl Embedded<'_> {
    /// Passes on the flows of the exponential states from `first` on, one after the other, and keeps their `times`.
    /// Returns what flows to the other states.
    fn sweep(&self, first: usize, flows: &mut [f64], times: &mut [f64]) -> Vec<(u32, f64)> {
        let (mut spilled, weights) = (Vec::new(), &self.expansion.weights[..]);
        let states = self.expansion.edges_from(first).zip(&self.sojourns[first..][..flows.len()]);
        for (position, (edges, sojourn)) in states.enumerate() {
            // The flow of a state that is never left stays, and counts as its time.
            let time = if *sojourn > 0.0 { flows[position] * sojourn } else { flows[position] };
            if *sojourn > 0.0 {
                for Edge { target, label } in edges {
                    let flow = time * weights[*label as usize];
                    match flows.get_mut((*target as usize).wrapping_sub(first)) {
                        Some(sum) => *sum += flow,
                        None => spilled.push((*target, flow)),
                    }
                }
                // This also drops a loop, which the sojourn has taken in.
                flows[position] = 0.0;
            }
            times.get_mut(position).into_iter().for_each(|slot| *slot = time);
        }
        spilled
    }
}

impl Stepping for Embedded<'_> {
    fn step(&self, flows: &[f64], mut occupancy: Option<&mut [Vec<f64>; 2]>) -> Vec<f64> {
        let (times, mut next) = (occupancy.as_mut().map_or(&mut [][..], |[times, _]| times), copy(flows));
        if flows.len() < TWO_SWEEPS || self.is_costly() {
            self.sweep(0, &mut next, times);
        } else {
            let (half, (early_times, late_times)) = (flows.len() / 2, times.split_at_mut(times.len() / 2));
            let (early, late) = next.split_at_mut(half);
            let spilled = rayon::join(|| self.sweep(0, early, early_times), || self.sweep(half, late, late_times));
            spilled.0.iter().chain(&spilled.1).for_each(|(target, flow)| next[*target as usize] += flow);
        }
        let take = |block: &Subordinated<'_>| {
            block.context.running.iter().map(|state| std::mem::take(&mut next[*state])).collect()
        };
        let entering: Vec<Vec<f64>> = self.blocks.iter().map(take).collect();
        for (Subordinated { context, steps, weights, exits }, entering) in self.blocks.iter().zip(entering) {
            for kind in (0..2).filter(|kind| occupancy.is_some() || !exits[*kind].is_empty()).collect::<Vec<_>>() {
                let vector = steps.series(&entering, &weights[kind]);
                exits[kind].iter().for_each(|(position, target, weight)| {
                    next[*target as usize] += vector[*position as usize] * weight
                });
                occupancy.iter_mut().for_each(|sums| {
                    context.running.iter().zip(&vector).for_each(|(state, value)| sums[1 - kind][*state] = *value)
                });
            }
        }
        next
    }

    fn is_costly(&self) -> bool {
        !self.blocks.is_empty()
    }
}

impl Regenerative {
    pub(super) fn steady_by_iteration(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let expansion = &self.expansion;
        let blocks = nesting.contexts[1..]
            .iter()
            .map(|context| Subordinated::new(expansion, nesting, context))
            .collect::<Result<_>>()?;

        let mut weakest = 1.0f64;
        let sojourn = |state: usize| {
            let leaving = || {
                expansion
                    .edges(state)
                    .iter()
                    .filter(move |edge| edge.target as usize != state)
                    .map(|edge| expansion.weights[edge.label as usize])
            };
            let total: f64 = leaving().sum();
            weakest = weakest.min(leaving().fold(f64::INFINITY, f64::min) / total);
            if total > 0.0 && nesting.position(state).is_none() { 1.0 / total } else { 0.0 }
        };
        let (sojourns, partition) =
            rayon::join(|| (0..expansion.len()).map(sojourn).collect(), || expansion.partition());
        let embedded = Embedded { expansion, sojourns, blocks };
        let initial = expansion
            .initial
            .iter()
            .map(|edge| (edge.target as usize, expansion.weights[edge.label as usize]))
            .collect();
        let steps = Cell::new(0);
        let progress = |count| {
            steps.set(count);
            options.report("iterations", count);
        };
        let ([times, expiries], error) =
            long_run_by_iteration(&embedded, &partition, &initial, weakest, options.epsilon, &progress)?;
        let occupancy = Occupancy { times, expiries };
        let flow = |state: usize, edge: &Edge| {
            let is_exponential = occupancy.expiries.is_empty() || expansion.label(edge).expiring == 0;
            let amount = if is_exponential { occupancy.times[state] } else { occupancy.expiries[state] };
            (state, edge.target as usize, amount * expansion.weights[edge.label as usize])
        };
        let flows =
            (0..expansion.len()).flat_map(|state| expansion.edges(state).iter().map(move |edge| flow(state, edge)));
        let how = format!("the result comes from {} steps of a Krylov iteration", steps.get());
        let (mixing, steady) = rayon::join(
            || require_mixing(&occupancy.times, &partition, flows, options.epsilon),
            || self.steady_from_estimate(&occupancy, error, &how, options),
        );
        mixing.and(steady)
    }

    /// `error` is that of a probability.
    pub(super) fn steady_from_estimate(
        &self,
        occupancy: &Occupancy<f64>,
        error: f64,
        how: &str,
        options: &Options,
    ) -> Result<SteadyState> {
        let expansion = &self.expansion;
        let totals = expansion.totals(occupancy, 64, |value| Ok(value.map_or_else(Real::to_f64, Rational::to_f64)))?;
        let expiries: f64 = occupancy.expiries.iter().sum();
        let enclose = |(total, range): (f64, Range)| match range.per_time() {
            Some((low, high)) => Real::around(total.clamp(low, high), error * (high - low) + 1e-15 * total.abs()),
            None => Real::around(total.max(0.0), 2.0 * error * total.abs().max(expiries)),
        };
        let rewards = totals.into_iter().zip(expansion.ranges()?).map(enclose).collect();
        let markings = self.marking_times(&occupancy.times, move |time| Real::around(time.max(0.0), error));
        self.steady_state((rewards, markings), Some(how.to_owned()), options)
    }
}
