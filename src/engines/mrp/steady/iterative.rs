//! The steady state of a large net without pauses, whose embedded chain (equation 29 of German and Telek) would fill
//! in.
//!
//! The chain is never built. An iteration needs only its product with a vector, and the products with Omega and Psi are
//! series in the sparse one-step matrix of the uniformized subordinated chain.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::budget::Budget;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::chain::uniform_rate;
use crate::engines::mrp::subordinated::mixture::double_weights;
use crate::engines::mrp::subordinated::timer_stacks::{Nesting, TimerStack};
use crate::markov::{
    ChainEdge, EmbeddedOperator, EventKind, GaussSeidel, LongRun, LongRunProblem, OperatorCost, Patience, Powers, Row,
    long_run_by_aggregation, long_run_by_iteration,
};
use crate::number::{Rational, Real};
use crate::solution::{Options, SteadyState};
use crate::statespace::{Edge, Occupancy, RewardRange, StateSpace};
use crate::{Error, ErrorKind, Result};

/// The most exponential events during one general delay. Each is a sparse product in every step of the iteration.
const MAX_STEPS: usize = 200_000;
/// Up to this many states, the basis of GMRES fits the cache, so GMRES pays.
const MAX_GMRES_STATES: usize = 20_000;
/// It also pays from this many terms of the series for each state on, since a step then costs more than the basis.
const MIN_GMRES_TERMS: usize = 200;
/// The relative error of a sum over the states, which is taken in parts of some thousand terms.
const SUMMATION_ERROR: f64 = 2e-14;
/// Beyond this many states, aggregation takes gigabytes.
const HUGE_CHAIN: usize = 300_000;
/// If rounding keeps the Krylov iteration on a huge chain from the default epsilon, an error of up to this many times
/// that is given with a note.
const HUGE_TOLERANCE_FACTOR: f64 = 10.0;

/// Where the series of an activity cycle end.
#[derive(Clone, Copy)]
struct Truncation {
    /// Poisson terms below 2 to this power are dropped.
    cut: f64,
    /// The probability of more events than the series has terms.
    tail: f64,
}

impl Truncation {
    /// What this drops is less than the rounding of the residual, so the condition number accounts for it.
    const OF_KRYLOV: Self = Self { cut: -100.0, tail: 1e-16 };
    /// The parts of a chain that nearly falls apart may be joined by rare cycles alone.
    const OF_AGGREGATION: Self = Self { cut: -800.0, tail: 1e-60 };
}

/// The activity cycles of one timer, as an operator on the flows that start them.
struct CycleOperator {
    /// The running states, in the order of their tokens, which gives the matrix regular diagonals.
    states: Vec<usize>,
    /// The one-step matrix of the uniformized subordinated chain.
    steps: Powers,
    /// The weights of its powers in Omega and in Psi.
    weights: [Vec<f64>; 2],
    /// The entries `(position, target, weight)` of Delta, where the timer fires, and of Q-bar, where it is preempted.
    exits: [Vec<(u32, u32, f64)>; 2],
    mean_delay: f64,
    /// The probability that the series drop.
    truncation: f64,
}

impl CycleOperator {
    fn new(space: &StateSpace, nesting: &Nesting, stack: &TimerStack, truncation: Truncation) -> Result<Self> {
        let order = space.order_by_tokens(&stack.running);
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, position)| ranks[*position] = rank);
        let states: Vec<usize> = order.into_iter().map(|position| stack.running[position]).collect();
        let (mut exits, mut totals) = ([Vec::new(), Vec::new()], Vec::new());
        let (mut moves, mut starts): (Row<f64>, _) = (Vec::new(), vec![0]);
        for (position, state) in states.iter().enumerate() {
            let mut total = 0.0;
            for edge in space.edges(*state) {
                let (weight, expires) = (space.weights[edge.label as usize], space.label(edge).expiring != 0);
                match nesting.resumption(nesting.entrance(space, edge)).map(|next| ranks[next]) {
                    Some(next) if next == position => continue,
                    Some(next) => moves.push((next, weight)),
                    None => exits[usize::from(!expires)].push((position as u32, edge.target, weight)),
                }
                total += if expires { 0.0 } else { weight };
            }
            starts.push(moves.len());
            totals.push(total);
        }
        let (law, fastest) = (&space.laws[stack.law], totals.iter().copied().fold(0.0, f64::max));
        let rate = uniform_rate(Rational::from_f64(fastest).as_slice(), law).to_f64();
        let found =
            double_weights(law, rate, MAX_STEPS.min(64 + (rate * law.typical() * 400.0) as usize), truncation.cut)?;
        let mean_delay: f64 = found.during.iter().sum();
        let beyond = found.beyond[0].max(found.beyond[1] / mean_delay);
        if beyond > Truncation::OF_KRYLOV.tail {
            let name = space.net.name(stack.transition);
            return Err(Error::limit(format!(
                "too many exponential events can pass during the delay of `{name}`, for a chain of this size"
            )));
        }
        let (mut at_end, mut during) = (found.at_end, found.during);
        while at_end.len() > 1 && during[at_end.len() - 2] * rate.max(1.0 / mean_delay) < truncation.tail {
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
            truncation: beyond.max(truncation.tail),
        })
    }
}

/// The embedded chain as an operator. A step is a Gauss-Seidel sweep over the exponential states, and then one activity
/// cycle.
struct SparseEmbeddedChain<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    sweep: GaussSeidel,
    budget: &'a Budget,
    operators: Vec<CycleOperator>,
}

impl<'a> SparseEmbeddedChain<'a> {
    fn new(space: &'a StateSpace, nesting: &'a Nesting, truncation: Truncation, budget: &'a Budget) -> Result<Self> {
        let operator = |stack: &TimerStack| CycleOperator::new(space, nesting, stack, truncation);
        let operators: Vec<_> = nesting.stacks[1..].iter().map(operator).collect::<Result<_>>()?;
        let exponential = |state: usize| {
            let edges = if nesting.position(state).is_none() { space.edges(state) } else { &[] };
            let leaving = edges.iter().filter(move |edge| edge.target as usize != state);
            leaving.map(|edge| (edge.target as usize, space.weights[edge.label as usize]))
        };
        let sweep = if operators.is_empty() {
            GaussSeidel::parallel(space.len(), exponential)
        } else {
            GaussSeidel::sequential(space.len(), exponential)
        };
        Ok(Self { space, nesting, sweep, operators, budget })
    }
}

impl EmbeddedOperator for SparseEmbeddedChain<'_> {
    fn moves(&self, state: usize) -> impl Iterator<Item = ChainEdge> {
        let Self { space, nesting, operators, .. } = self;
        let kind = |edge: &Edge| match operators.is_empty() {
            false if space.label(edge).expiring != 0 => EventKind::Expiry,
            false if nesting.resumption(nesting.entrance(space, edge)).is_some() => EventKind::Subordinated,
            _ => EventKind::Regenerating,
        };
        space.edges(state).iter().map(move |edge| ChainEdge {
            target: edge.target as usize,
            weight: space.weights[edge.label as usize],
            kind: kind(edge),
        })
    }

    fn delay(&self, state: usize) -> Option<f64> {
        self.nesting.position(state).map(|_| self.operators[self.nesting.stack_number(state) - 1].mean_delay)
    }

    fn step(&self, next: &mut [f64], mut occupancy: Option<&mut [Vec<f64>; 2]>) -> Result<()> {
        self.sweep.apply(next, occupancy.as_mut().map(|[times, _]| &mut times[..]));
        if let (Some(occupancy), false) = (occupancy, self.operators.is_empty()) {
            occupancy[1].resize(next.len(), 0.0);
            return self.cycles(next, occupancy);
        }
        let take =
            |operator: &CycleOperator| operator.states.iter().map(|state| std::mem::take(&mut next[*state])).collect();
        let entering: Vec<Vec<f64>> = self.operators.iter().map(take).collect();
        for (CycleOperator { steps, weights, exits, .. }, entering) in self.operators.iter().zip(entering) {
            for (weights, exits) in weights.iter().zip(exits).filter(|(_, exits)| !exits.is_empty()) {
                let vector = steps.series(&entering, weights, self.budget)?;
                for (position, target, weight) in exits {
                    next[*target as usize] += vector[*position as usize] * weight;
                }
            }
        }
        Ok(())
    }

    fn cycles(&self, entering: &[f64], [times, expiries]: &mut [Vec<f64>; 2]) -> Result<()> {
        for CycleOperator { states, steps, weights, .. } in &self.operators {
            let entering: Vec<f64> = states.iter().map(|state| entering[*state]).collect();
            for (sums, weights) in [&mut *expiries, &mut *times].into_iter().zip(weights) {
                states
                    .iter()
                    .zip(steps.series(&entering, weights, self.budget)?)
                    .for_each(|(state, value)| sums[*state] = value);
            }
        }
        Ok(())
    }

    fn truncation(&self) -> f64 {
        self.operators.iter().map(|operator| operator.truncation).fold(0.0, f64::max)
    }

    fn cost(&self) -> OperatorCost {
        let size = self.space.len();
        let terms: usize =
            self.operators.iter().map(|operator| operator.states.len() * operator.weights[0].len()).sum();
        match terms {
            0 => OperatorCost::Low,
            _ if size > MAX_GMRES_STATES && terms < MIN_GMRES_TERMS * size => OperatorCost::Middling,
            _ => OperatorCost::High,
        }
    }
}

impl Mrp {
    /// The steady state by a Krylov iteration or, if that meets a slow mode, by multilevel aggregation. If both fail,
    /// the Krylov iteration runs again for as long as it makes progress.
    pub(crate) fn steady_by_iteration(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let space = &self.space;
        let embedded = |truncation: Truncation| SparseEmbeddedChain::new(space, nesting, truncation, &options.budget);
        let (chain, partition) = rayon::join(|| embedded(Truncation::OF_KRYLOV), || space.partition());
        let start = |edge: &Edge| (edge.target as usize, space.weights[edge.label as usize]);
        let steps = AtomicUsize::new(0);
        let is_lenient = space.len() > HUGE_CHAIN && !options.is_epsilon_chosen;
        let problem = LongRunProblem {
            partition: &partition,
            initial: &space.initial.iter().map(start).collect(),
            tolerance: options.epsilon * if is_lenient { HUGE_TOLERANCE_FACTOR } else { 1.0 },
            aim: options.epsilon,
            budget: &options.budget,
            iterations: Some(&steps),
        };
        let by_krylov = |chain: SparseEmbeddedChain<'_>, patience: Patience| {
            long_run_by_iteration(&chain, problem, patience).map(|found| found.zip(Some("steps of a Krylov iteration")))
        };
        let mut found = by_krylov(chain?, Patience::Little)?;
        if found.is_none() {
            steps.store(0, Ordering::Relaxed);
            found = long_run_by_aggregation(&embedded(Truncation::OF_AGGREGATION)?, problem)?
                .zip(Some("cycles of multilevel aggregation"));
        }
        if found.is_none() {
            steps.store(0, Ordering::Relaxed);
            found = by_krylov(embedded(Truncation::OF_KRYLOV)?, Patience::Full)?;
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

    /// The result from an iterated solution. An error `e` in the probability of any set of states moves a mean by at
    /// most `e` times the range of its reward. The firing frequencies of general timers have no upper bound, but they
    /// are flows, whose errors add up to at most `2e` of their total.
    fn steady_from_estimate(&self, long_run: LongRun, how: String, options: &Options) -> Result<SteadyState> {
        let (space, LongRun { occupancy: [times, expiries], error, relative_error }) = (&self.space, long_run);
        let occupancy = Occupancy { times, expiries };
        let totals = || space.totals(&occupancy, 64, |value| Ok(value.map_or_else(Real::to_f64, Rational::to_f64)));
        let (balance, totals) = rayon::join(|| space.require_balance(&occupancy, 2.0 * error, 0.0), totals);
        let (totals, expiries) = (balance.and(totals)?, occupancy.expiries.iter().sum::<f64>());
        let error_of = move |total: f64, (low, high): (f64, f64)| {
            let relative =
                (low >= 0.0 && relative_error.is_finite()).then_some(relative_error * total + LongRun::LEAST * high);
            (error * (high - low)).min(relative.unwrap_or(f64::INFINITY)) + SUMMATION_ERROR * total.abs().max(-low)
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
