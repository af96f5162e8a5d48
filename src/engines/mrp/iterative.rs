//! The steady state of a chain whose embedded chain would fill in. That chain is applied without being built.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::algebra::uniform_rate;
use super::mixture::double_weights;
use super::nesting::{Context, Nesting};
use super::process::Mrp;
use crate::markov::{
    Chain, Cost, Kind, LongRun, Move, Patience, Powers, Problem, Row, Sweep, long_run_by_aggregation,
    long_run_by_iteration,
};
use crate::number::{Rational, Real};
use crate::solution::{Options, SteadyState};
use crate::statespace::{Edge, Occupancy, RewardRange, StateSpace};
use crate::{Error, ErrorKind, Result};

/// The most exponential events during one general delay.
const MAX_STEPS: usize = 200_000;
/// GMRES pays up to this many states, and from this many products in a cycle on.
const CACHED_BASIS: usize = 20_000;
const MANY_TERMS: usize = 200;
/// The relative error of a sum over the states, which is taken in parts of some thousand terms.
const SUMMATION: f64 = 2e-14;
/// Beyond this many states, aggregation takes gigabytes. If rounding then keeps the Krylov iteration from the default
/// epsilon, an error of a few times that is given instead, with a note.
const HUGE: usize = 300_000;
const LENIENCE: f64 = 10.0;

/// Where the series of a cycle end.
#[derive(Clone, Copy)]
struct Depth {
    /// Poisson terms below 2 to this power are dropped.
    cut: f64,
    /// The probability of more events than the series has terms.
    tail: f64,
}

impl Depth {
    /// What this drops is less than the rounding of the residual, so the condition number accounts for it.
    const OF_KRYLOV: Self = Self { cut: -100.0, tail: 1e-16 };
    /// The parts of a chain that nearly falls apart may be joined by rare cycles alone.
    const OF_AGGREGATION: Self = Self { cut: -800.0, tail: 1e-60 };
}

/// The subordinated chain of one context, and the ways out of it.
struct Subordinated {
    /// In the order of their tokens, which makes the matrix regular.
    states: Vec<usize>,
    steps: Powers,
    /// The weights of Omega and of Psi.
    weights: [Vec<f64>; 2],
    /// Each `(position, target, weight)` when the timer runs out, and when it is lost.
    exits: [Vec<(u32, u32, f64)>; 2],
    mean_delay: f64,
    /// The probability that the series drop.
    truncation: f64,
}

impl Subordinated {
    fn new(space: &StateSpace, nesting: &Nesting, context: &Context, depth: Depth) -> Result<Self> {
        let order = space.order_by_tokens(&context.running);
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, position)| ranks[*position] = rank);
        let states: Vec<usize> = order.into_iter().map(|position| context.running[position]).collect();
        let (mut exits, mut totals) = ([Vec::new(), Vec::new()], Vec::new());
        let (mut moves, mut starts): (Row<f64>, _) = (Vec::new(), vec![0]);
        for (position, state) in states.iter().enumerate() {
            let mut total = 0.0;
            for edge in space.edges(*state) {
                let (weight, expires) = (space.weights[edge.label as usize], space.label(edge).expiring != 0);
                match nesting.resumption(nesting.port(space, edge)).map(|next| ranks[next]) {
                    Some(next) if next == position => continue,
                    Some(next) => moves.push((next, weight)),
                    None => exits[usize::from(!expires)].push((position as u32, edge.target, weight)),
                }
                total += if expires { 0.0 } else { weight };
            }
            starts.push(moves.len());
            totals.push(total);
        }
        let (law, fastest) = (&space.laws[context.law], totals.iter().copied().fold(0.0, f64::max));
        let rate = uniform_rate(Rational::from_f64(fastest).as_slice(), &[] as &[Row<f64>], law).to_f64();
        let found = double_weights(law, rate, MAX_STEPS.min(64 + (rate * law.typical() * 400.0) as usize), depth.cut)?;
        let mean_delay: f64 = found.during.iter().sum();
        let beyond = found.beyond[0].max(found.beyond[1] / mean_delay);
        if beyond > Depth::OF_KRYLOV.tail {
            let name = space.net.name(context.transition);
            return Err(Error::limit(format!(
                "too many exponential events can pass during the delay of `{name}`, for a chain of this size"
            )));
        }
        let (mut at_end, mut during) = (found.at_end, found.during);
        while at_end.len() > 1 && during[at_end.len() - 2] * rate.max(1.0 / mean_delay) < depth.tail {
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
        Ok(Self {
            steps: Powers::new(states.len(), row),
            states,
            weights: [at_end, during],
            exits,
            mean_delay,
            truncation: beyond.max(depth.tail),
        })
    }
}

/// The embedded chain. A step passes the exponential states in order, as Gauss and Seidel do, and then one cycle.
struct EmbeddedChain<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    sweep: Sweep,
    blocks: Vec<Subordinated>,
}

impl<'a> EmbeddedChain<'a> {
    fn new(space: &'a StateSpace, nesting: &'a Nesting, depth: Depth) -> Result<Self> {
        let block = |context: &Context| Subordinated::new(space, nesting, context, depth);
        let blocks: Vec<_> = nesting.contexts[1..].iter().map(block).collect::<Result<_>>()?;
        let exponential = |state: usize| {
            let edges = if nesting.position(state).is_none() { space.edges(state) } else { &[] };
            let leaving = edges.iter().filter(move |edge| edge.target as usize != state);
            leaving.map(|edge| (edge.target as usize, space.weights[edge.label as usize]))
        };
        Ok(Self { space, nesting, sweep: Sweep::new(space.len(), blocks.is_empty(), exponential), blocks })
    }
}

impl Chain for EmbeddedChain<'_> {
    fn moves(&self, state: usize) -> impl Iterator<Item = Move> {
        let Self { space, nesting, blocks, .. } = self;
        let kind = |edge: &Edge| match blocks.is_empty() {
            false if space.label(edge).expiring != 0 => Kind::Expiry,
            false if nesting.resumption(nesting.port(space, edge)).is_some() => Kind::Subordinated,
            _ => Kind::Regenerating,
        };
        space.edges(state).iter().map(move |edge| Move {
            target: edge.target as usize,
            weight: space.weights[edge.label as usize],
            kind: kind(edge),
        })
    }

    fn delay(&self, state: usize) -> Option<f64> {
        self.nesting.position(state).map(|_| self.blocks[self.nesting.context_number(state) - 1].mean_delay)
    }

    fn step(&self, next: &mut [f64], mut occupancy: Option<&mut [Vec<f64>; 2]>) {
        self.sweep.apply(next, occupancy.as_mut().map(|[times, _]| &mut times[..]));
        if let (Some(occupancy), false) = (occupancy, self.blocks.is_empty()) {
            occupancy[1].resize(next.len(), 0.0);
            self.cycles(next, occupancy);
            return;
        }
        let take = |block: &Subordinated| block.states.iter().map(|state| std::mem::take(&mut next[*state])).collect();
        let entering: Vec<Vec<f64>> = self.blocks.iter().map(take).collect();
        for (Subordinated { steps, weights, exits, .. }, entering) in self.blocks.iter().zip(entering) {
            for (weights, exits) in weights.iter().zip(exits).filter(|(_, exits)| !exits.is_empty()) {
                let vector = steps.series(&entering, weights);
                for (position, target, weight) in exits {
                    next[*target as usize] += vector[*position as usize] * weight;
                }
            }
        }
    }

    fn cycles(&self, entering: &[f64], [times, expiries]: &mut [Vec<f64>; 2]) {
        for Subordinated { states, steps, weights, .. } in &self.blocks {
            let entering: Vec<f64> = states.iter().map(|state| entering[*state]).collect();
            for (sums, weights) in [&mut *expiries, &mut *times].into_iter().zip(weights) {
                states.iter().zip(steps.series(&entering, weights)).for_each(|(state, value)| sums[*state] = value);
            }
        }
    }

    fn truncation(&self) -> f64 {
        self.blocks.iter().map(|block| block.truncation).fold(0.0, f64::max)
    }

    fn cost(&self) -> Cost {
        let size = self.space.len();
        let terms: usize = self.blocks.iter().map(|block| block.states.len() * block.weights[0].len()).sum();
        match terms {
            0 => Cost::Low,
            _ if size > CACHED_BASIS && terms < MANY_TERMS * size => Cost::Middling,
            _ => Cost::High,
        }
    }
}

impl Mrp {
    /// By a Krylov iteration or, if that meets a slow mode, by aggregation.
    pub(crate) fn steady_by_iteration(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let space = &self.space;
        let embedded = |depth: Depth| EmbeddedChain::new(space, nesting, depth);
        let (chain, partition) = rayon::join(|| embedded(Depth::OF_KRYLOV), || space.partition());
        let start = |edge: &Edge| (edge.target as usize, space.weights[edge.label as usize]);
        let steps = AtomicUsize::new(0);
        let is_lenient = space.len() > HUGE && !options.is_epsilon_chosen;
        let problem = Problem {
            partition: &partition,
            initial: &space.initial.iter().map(start).collect(),
            tolerance: options.epsilon * if is_lenient { LENIENCE } else { 1.0 },
            aim: options.epsilon,
            progress: &|| _ = options.report("iterations", steps.fetch_add(1, Ordering::Relaxed) + 1),
        };
        let by_krylov = |chain: EmbeddedChain<'_>, patience: Patience| {
            Some((long_run_by_iteration(&chain, problem, patience)?, "steps of a Krylov iteration"))
        };
        let mut found = by_krylov(chain?, Patience::Little);
        if found.is_none() {
            steps.store(0, Ordering::Relaxed);
            found = long_run_by_aggregation(&embedded(Depth::OF_AGGREGATION)?, problem)
                .zip(Some("cycles of multilevel aggregation"));
        }
        if found.is_none() {
            steps.store(0, Ordering::Relaxed);
            found = by_krylov(embedded(Depth::OF_KRYLOV)?, Patience::Full);
        }
        let (long_run, how) = found.ok_or_else(|| {
            Error::new(
                ErrorKind::NotConverged,
                "no iteration reached `Options::epsilon`, and the chain is too large to eliminate",
            )
            .with_help("raise `Options::epsilon`")
        })?;
        let shortfall =
            if long_run.error > options.epsilon { ", which rounding kept above `Options::epsilon`" } else { "" };
        let how = format!("the result comes from {} {how}{shortfall}", steps.into_inner());
        self.steady_from_estimate(long_run, how, options)
    }

    /// An error `e` in the probability of any set of states moves a mean by at most `e` times the range of its reward.
    /// Expiries have no greatest rate, but they are flows, whose errors add up to at most `2e` of them all.
    fn steady_from_estimate(&self, long_run: LongRun, how: String, options: &Options) -> Result<SteadyState> {
        let (space, LongRun { occupancy: [times, expiries], error, relative_error }) = (&self.space, long_run);
        let occupancy = Occupancy { times, expiries };
        let totals = || space.totals(&occupancy, 64, |value| Ok(value.map_or_else(Real::to_f64, Rational::to_f64)));
        let (balance, totals) = rayon::join(|| space.require_balance(&occupancy, 2.0 * error, 0.0), totals);
        let (totals, expiries) = (balance.and(totals)?, occupancy.expiries.iter().sum::<f64>());
        let error_of = move |total: f64, (low, high): (f64, f64)| {
            let relative =
                (low >= 0.0 && relative_error.is_finite()).then_some(relative_error * total + LongRun::LEAST * high);
            (error * (high - low)).min(relative.unwrap_or(f64::INFINITY)) + SUMMATION * total.abs().max(-low)
        };
        let enclose = |(total, range): (f64, RewardRange)| match range.per_time() {
            Some((low, high)) => Real::around(total.clamp(low, high), error_of(total, (low, high))),
            None => Real::around(
                total.max(0.0),
                2.0 * error * total.abs().max(expiries * range.high).max(range.top_exponential_rate),
            ),
        };
        let rewards = totals.into_iter().zip(space.ranges()?).map(enclose).collect();
        let probability = move |time: &f64| Real::around(time.max(0.0), error_of(*time, (0.0, 1.0)));
        self.steady_state((rewards, self.marking_times(&occupancy.times, probability)), Some(how), options)
    }
}
