//! The steady state of a chain whose embedded chain would fill in. That chain is applied without being built.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Regenerative;
use super::algebra::uniform_rate;
use super::mixture::converged_weights;
use super::nesting::{Context, Nesting};
use crate::analysis::expansion::{Edge, Expansion, Occupancy};
use crate::analysis::ranges::Range;
use crate::analysis::{Options, SteadyState};
use crate::markov::{Cost, Powers, Row, Stepping, Sweep, long_run_by_iteration, require_mixing};
use crate::number::{Rational, Real};
use crate::{Error, Result};

/// The most exponential events during one general delay.
const MAX_STEPS: usize = 200_000;
/// GMRES pays up to this many states, and from this many products in a cycle on.
const CACHED_BASIS: usize = 20_000;
const MANY_TERMS: usize = 200;
/// The probability of more events than the weights cover.
const NEGLIGIBLE: f64 = 1e-16;

/// The subordinated chain of one context, and the ways out of it.
struct Subordinated {
    /// In the order of their tokens, which makes the matrix regular.
    states: Vec<usize>,
    steps: Powers,
    /// The weights of Omega and of Psi.
    weights: [Vec<f64>; 2],
    /// Each `(position, target, weight)` when the timer runs out, and when it is lost.
    exits: [Vec<(u32, u32, f64)>; 2],
}

impl Subordinated {
    fn new(expansion: &Expansion, nesting: &Nesting, context: &Context) -> Result<Self> {
        let order = expansion.order_by_tokens(&context.running);
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, position)| ranks[*position] = rank);
        let states: Vec<usize> = order.into_iter().map(|position| context.running[position]).collect();
        let (mut exits, mut totals) = ([Vec::new(), Vec::new()], Vec::new());
        let (mut moves, mut starts): (Row<f64>, _) = (Vec::new(), vec![0]);
        for (position, state) in states.iter().enumerate() {
            let mut total = 0.0;
            for edge in expansion.edges(*state) {
                let (weight, expires) = (expansion.weights[edge.label as usize], expansion.label(edge).expiring != 0);
                match nesting.resumption(nesting.port(expansion, edge)).map(|next| ranks[next]) {
                    Some(next) if next == position => continue,
                    Some(next) => moves.push((next, weight)),
                    None => exits[usize::from(!expires)].push((position as u32, edge.target, weight)),
                }
                total += if expires { 0.0 } else { weight };
            }
            starts.push(moves.len());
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
            moves[starts[position]..starts[position + 1]]
                .iter()
                .map(move |(next, weight)| (*next, weight / rate))
                .chain([(position, (rate - totals[position]) / rate)])
        };
        Ok(Self { steps: Powers::new(states.len(), row), states, weights: [at_end, during], exits })
    }
}

/// The embedded chain. A step passes the exponential states in order, as Gauss and Seidel do, and then one cycle.
struct Embedded {
    size: usize,
    sweep: Sweep,
    blocks: Vec<Subordinated>,
}

impl Stepping for Embedded {
    fn step(&self, next: &mut [f64], mut occupancy: Option<&mut [Vec<f64>; 2]>) {
        self.sweep.apply(next, occupancy.as_mut().map(|[times, _]| &mut times[..]));
        if let (Some([_, expiries]), false) = (&mut occupancy, self.blocks.is_empty()) {
            expiries.resize(next.len(), 0.0);
        }
        let take = |block: &Subordinated| block.states.iter().map(|state| std::mem::take(&mut next[*state])).collect();
        let entering: Vec<Vec<f64>> = self.blocks.iter().map(take).collect();
        for (Subordinated { states, steps, weights, exits }, entering) in self.blocks.iter().zip(entering) {
            for kind in (0..2).filter(|kind| occupancy.is_some() || !exits[*kind].is_empty()).collect::<Vec<_>>() {
                let vector = steps.series(&entering, &weights[kind]);
                exits[kind].iter().for_each(|(position, target, weight)| {
                    next[*target as usize] += vector[*position as usize] * weight
                });
                occupancy.iter_mut().for_each(|sums| {
                    states.iter().zip(&vector).for_each(|(state, value)| sums[1 - kind][*state] = *value)
                });
            }
        }
    }

    fn cost(&self) -> Cost {
        let terms: usize = self.blocks.iter().map(|block| block.states.len() * block.weights[0].len()).sum();
        match terms {
            0 => Cost::Low,
            _ if self.size > CACHED_BASIS && terms < MANY_TERMS * self.size => Cost::Middling,
            _ => Cost::High,
        }
    }
}

impl Regenerative {
    pub(super) fn steady_by_iteration(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let expansion = &self.expansion;
        let blocks: Vec<_> = nesting.contexts[1..]
            .iter()
            .map(|context| Subordinated::new(expansion, nesting, context))
            .collect::<Result<_>>()?;

        let leaving = |state: usize| {
            let edges = expansion.edges(state).iter().filter(move |edge| edge.target as usize != state);
            edges.map(|edge| (edge.target as usize, expansion.weights[edge.label as usize]))
        };
        let least_share = |state: usize| {
            let (least, total) = leaving(state)
                .fold((f64::INFINITY, 0.0), |(least, total), (_, weight)| (weight.min(least), total + weight));
            least / total
        };
        let exponential =
            |state: usize| leaving(state).take(if nesting.position(state).is_none() { usize::MAX } else { 0 });
        let (sweep, (weakest, partition)) = rayon::join(
            || Sweep::new(expansion.len(), blocks.is_empty(), exponential),
            || {
                let weakest = || (0..expansion.len()).into_par_iter().map(least_share).reduce(|| 1.0, f64::min);
                rayon::join(weakest, || expansion.partition())
            },
        );
        let embedded = Embedded { size: expansion.len(), sweep, blocks };
        let initial = expansion
            .initial
            .iter()
            .map(|edge| (edge.target as usize, expansion.weights[edge.label as usize]))
            .collect();
        let steps = AtomicUsize::new(0);
        let progress = |count| {
            steps.store(count, Ordering::Relaxed);
            options.report("iterations", count);
        };
        let ([times, expiries], error) =
            long_run_by_iteration(&embedded, &partition, &initial, weakest, options.epsilon, &progress)?;
        drop(embedded);
        let occupancy = Occupancy { times, expiries };
        let flow = |state: usize, edge: &Edge| {
            let is_exponential = occupancy.expiries.is_empty() || expansion.label(edge).expiring == 0;
            let amount = if is_exponential { occupancy.times[state] } else { occupancy.expiries[state] };
            (state, edge.target as usize, amount * expansion.weights[edge.label as usize])
        };
        let flows =
            (0..expansion.len()).flat_map(|state| expansion.edges(state).iter().map(move |edge| flow(state, edge)));
        let how = format!("the result comes from {} steps of a Krylov iteration", steps.into_inner());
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
