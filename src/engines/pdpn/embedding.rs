//! The steady state by embedding with elimination (section 3 of Jones and Ciardo, equations 5 to 8).
//!
//! A step of the embedded Markov chain (EMC) may pass over regenerations, which makes the chain smaller. E1 and E3
//! eliminate the states without a discrete timer, by solving an absorbing chain (AMC). E2 and E3 eliminate the ticks at
//! which nothing fires, by following the subordinated chain (SMC) over several ticks. E0 eliminates nothing.
//!
//! Any rule for stopping at a regeneration is right. So where a discrete delay has an endless support, the step just
//! stops once little mass is left. Unlike in equation 8, that mass goes on from where it is, and nothing is lost.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use crate::engines::mrp::{ASSERTED_ERROR, FloatAlgebra, Mrp, Nesting, double_weights, is_deep_enough, uniform_rate};
use crate::markov::uniformization::Weights;
use crate::markov::{Operations, Row, amplification, expected_visits, require_balance, visit_rates};
use crate::number::{Approximate, Magnitude, Rational, Scalar, WideFloat};
use crate::solution::{Effort, Embedding, Options, Statistics, SteadyState};
use crate::statespace::StateSpace;
use crate::{Error, Result};

/// The most ticks in one step of the embedded chain, which bounds its cost and its rounding.
const MAX_TICKS: usize = 512;
/// The most exponential events in one tick.
const MAX_EVENTS: usize = 100_000;
/// The rows that are computed in parallel between two looks at the limit on work. It is fixed, so that the outcome does
/// not depend on the threads.
const BATCH: usize = 16;
/// A step stops once only this share of its mass has not yet seen a discrete firing.
const LEFT_OVER: f64 = 1e-3;
/// Poisson terms below 2 to this power are dropped. It is the first depth of the activity cycles in doubles.
const CUT: f64 = -260.0;

/// One row of the embedded chain. As in the paper, the conversion factors are not kept, but distilled into the rewards.
#[derive(Default)]
struct EmbeddedRow {
    /// The probability of each next embedded state.
    exits: BTreeMap<usize, f64>,
    /// The mean duration of the step.
    time: f64,
    /// What each column earns during the step.
    rewards: BTreeMap<usize, f64>,
    /// The states in which it spends time.
    visited: Vec<usize>,
    effort: Effort,
}

impl EmbeddedRow {
    /// Whether no entry is negative, and the exit probabilities sum to 1 unless the state is absorbing.
    fn is_stochastic(&self) -> bool {
        let has_mass = self.exits.is_empty() || (self.exits.values().sum::<f64>() - 1.0).abs() <= ASSERTED_ERROR;
        has_mass && self.time >= 0.0 && self.exits.values().all(|chance| *chance >= 0.0)
    }
}

/// What the rows of one embedding share.
struct RowBuilder<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    embedding: Embedding,
    /// What each state earns per unit of time.
    rates: Vec<Row<f64>>,
    /// The one-step matrix of the uniformized subordinated chain, which runs between ticks, by state.
    steps: Vec<Row<f64>>,
    /// The uniformization weights of one tick.
    weights: Weights<f64>,
    /// The states without a running clock that the net surely leaves for good or for a clock. They are the transient
    /// states of the absorbing chain.
    is_eliminated: Vec<bool>,
}

/// The states that have been reached within one tick, and the one-step matrix among them.
#[derive(Default)]
struct LocalChain {
    states: IndexSet<usize, FxBuildHasher>,
    rows: Vec<Row<f64>>,
}

impl<'a> RowBuilder<'a> {
    fn new(space: &'a StateSpace, nesting: &'a Nesting, embedding: Embedding, rates: Vec<Row<f64>>) -> Result<Self> {
        let (count, law) = (space.len(), &space.laws[0]);
        let ticking = || (0..count).filter(|state| nesting.position(*state).is_some());
        let totals: Vec<Rational> = ticking().map(|state| nesting.total_rate(space, state)).collect();
        let (rate, mut steps) = (uniform_rate(&totals, law), vec![Vec::new(); count]);
        for (state, total) in ticking().zip(&totals) {
            let moves = nesting
                .rates(space, state)
                .filter(|(entrance, _)| entrance.retained > 0)
                .map(|(entrance, own)| (entrance.state, own.clone()));
            steps[state] = moves
                .chain([(state, &rate - total)])
                .filter(|entry| entry.1.is_positive())
                .map(|(next, own)| (next, (own / &rate).to_f64()))
                .collect();
        }
        let weights = double_weights(law, rate.to_f64(), MAX_EVENTS, CUT)?;
        if weights.beyond[0] > 0.0 {
            return Err(Error::limit(format!("more than {MAX_EVENTS} exponential events can pass in one step"))
                .with_help("use `Embedding::Auto`"));
        }
        let mut is_eliminated = vec![false; count];
        let partition = space.partition();
        let mut has_clock = vec![false; partition.is_closed.len()];
        ticking().for_each(|state| has_clock[partition.component[state] as usize] = true);
        // A state without a clock is eliminated if its component has a clock, or can be left.
        (0..count).filter(|state| nesting.position(*state).is_none()).for_each(|state| {
            is_eliminated[state] = has_clock[partition.component[state] as usize] || !partition.is_recurrent(state)
        });
        Ok(Self { space, nesting, embedding, rates, steps, weights, is_eliminated })
    }

    /// The row of the embedded state `start`.
    fn period(&self, start: usize) -> EmbeddedRow {
        let mut period = EmbeddedRow::default();
        match self.nesting.position(start) {
            Some(_) => self.follow_ticks(start, &mut period),
            None if self.is_eliminated[start] && matches!(self.embedding, Embedding::E1 | Embedding::E3) => {
                self.solve_absorbing(start, &mut period)
            }
            None => {
                let total = self.nesting.total_rate(self.space, start).to_f64();
                self.add_sojourn(start, if total > 0.0 { 1.0 / total } else { 1.0 }, &mut period, |_| true);
            }
        }
        debug_assert!(period.is_stochastic(), "a row of the embedded chain has a negative entry, or does not sum to 1");
        period
    }

    /// Adds a mean sojourn in a state: its time, its rewards, and its exponential flows that keep no clock running and
    /// lead to a state that `ends` the step.
    fn add_sojourn(&self, state: usize, time: f64, period: &mut EmbeddedRow, ends: impl Fn(usize) -> bool) {
        period.time += time;
        period.visited.extend((time > 0.0).then_some(state));
        self.rates[state].iter().for_each(|(column, rate)| *period.rewards.entry(*column).or_default() += time * rate);
        for (entrance, edge) in self
            .nesting
            .exponential_edges(self.space, state)
            .filter(|(entrance, _)| entrance.retained == 0 && ends(entrance.state))
        {
            *period.exits.entry(entrance.state).or_default() += time * self.space.weights[edge.label as usize];
        }
    }

    /// Follows the absorbing chain until a clock starts (equations 5 and 6).
    fn solve_absorbing(&self, start: usize, period: &mut EmbeddedRow) {
        let (mut states, mut rows) =
            (IndexSet::<usize, FxBuildHasher>::from_iter([start]), Vec::<Row<WideFloat>>::new());
        while let Some(&state) = states.get_index(rows.len()) {
            let edges = self.nesting.exponential_edges(self.space, state).filter(|_| self.is_eliminated[state]);
            rows.push(
                edges
                    .map(|(entrance, edge)| {
                        (states.insert_full(entrance.state).0, self.space.weights[edge.label as usize].into())
                    })
                    .collect(),
            );
        }
        // With rates for probabilities, the visits are the times.
        let mut operations = Operations::UNLIMITED;
        let times = expected_visits(rows, vec![(0, WideFloat::one())], &mut operations).unwrap_or_default();
        for (state, time) in states.into_iter().zip(times).filter(|(state, _)| self.is_eliminated[*state]) {
            self.add_sojourn(state, time.to_f64(), period, |target| !self.is_eliminated[target]);
        }
        (period.effort.absorbing_solutions, period.effort.absorbing_operations) = (1, operations.spent());
    }

    /// Follows the joint distribution of marking and phases tick by tick (equation 8). Under E2 and E3 it goes on for
    /// as long as nothing discrete fires, and otherwise it ends after one tick.
    fn follow_ticks(&self, start: usize, period: &mut EmbeddedRow) {
        let mut entering = BTreeMap::from([(start, 1.0)]);
        for tick in 1.. {
            let (states, [at_end, during]) = self.solve_subordinated(std::mem::take(&mut entering), &mut period.effort);
            for (state, (chance, time)) in states.into_iter().zip(at_end.into_iter().zip(during)) {
                self.add_sojourn(state, time, period, |_| true);
                for edge in
                    self.space.edges(state).iter().filter(|edge| chance > 0.0 && self.space.label(edge).expiring != 0)
                {
                    let (label, flow) = (self.space.label(edge), chance * self.space.weights[edge.label as usize]);
                    label.counts.iter().for_each(|(column, count)| {
                        *period.rewards.entry(*column).or_default() += flow * count.to_f64()
                    });
                    let runs_on = label.is_quiet && matches!(self.embedding, Embedding::E2 | Embedding::E3);
                    *(if runs_on { &mut entering } else { &mut period.exits })
                        .entry(edge.target as usize)
                        .or_default() += flow;
                }
            }
            if tick == MAX_TICKS || entering.values().sum::<f64>() <= LEFT_OVER {
                break;
            }
        }
        entering.into_iter().for_each(|(state, flow)| *period.exits.entry(state).or_default() += flow);
        period.effort.subordinate_solutions = self.nesting.rates(self.space, start).next().is_some().into();
    }

    /// Solves the subordinated chain over one tick by uniformization. Returns the states that it reaches, the
    /// probability of each at the end of the tick, and the mean time in each.
    fn solve_subordinated(
        &self,
        entering: BTreeMap<usize, f64>,
        effort: &mut Effort,
    ) -> (IndexSet<usize, FxBuildHasher>, [Vec<f64>; 2]) {
        let mut local = LocalChain { states: entering.keys().copied().collect(), rows: Vec::new() };
        let (mut vector, mut next, mut sums): (Vec<f64>, _, [Vec<f64>; 2]) =
            (entering.into_values().collect(), Vec::new(), Default::default());
        for shares in self.weights.at_end.iter().zip(&self.weights.during).map(|(at_end, during)| [at_end, during]) {
            for (sums, share) in sums.iter_mut().zip(shares) {
                sums.resize(vector.len(), 0.0);
                sums.iter_mut().zip(&vector).for_each(|(sum, chance)| *sum += share * chance);
            }
            for position in local.rows.len()..vector.len() {
                let row = self.steps[local.states[position]]
                    .iter()
                    .map(|(target, chance)| (local.states.insert_full(*target).0, *chance))
                    .collect();
                local.rows.push(row);
            }
            next.clear();
            next.resize(local.states.len(), 0.0);
            for (row, mass) in local.rows.iter().zip(&vector) {
                row.iter().for_each(|(target, chance)| next[*target] += mass * chance);
                effort.subordinate_operations += row.len() as u64;
            }
            std::mem::swap(&mut vector, &mut next);
        }
        (local.states, sums)
    }
}

impl Mrp {
    /// The steady state by one embedding. `None` if building or eliminating its chain takes more than the operations
    /// allowed.
    pub(super) fn steady_by_embedding(
        &self,
        nesting: &Nesting,
        embedding: Embedding,
        operations: Operations,
        options: &Options,
    ) -> Result<Option<SteadyState>> {
        let (space, (structure, markings)) = (&self.space, self.reward_structure(options.marking_limit)?);
        let builder = RowBuilder::new(space, nesting, embedding, self.reward_rates(&structure, &markings)?)?;
        let mut operations = operations.within(&options.budget);
        let mut states = IndexSet::<usize, FxBuildHasher>::default();
        let start: Row<WideFloat> = space
            .initial
            .iter()
            .map(|edge| (states.insert_full(edge.target as usize).0, space.weights[edge.label as usize].into()))
            .collect();
        let (mut rows, mut times, mut rewards) =
            (Vec::<Row<WideFloat>>::new(), Vec::<WideFloat>::new(), Vec::<Row<f64>>::new());
        let mut effort = Effort { embedding, ..Effort::default() };
        let mut is_visited = vec![false; space.len()];
        while rows.len() < states.len() {
            let pending: Vec<usize> = states.iter().skip(rows.len()).take(BATCH).copied().collect();
            for period in pending.into_par_iter().map(|state| builder.period(state)).collect::<Vec<_>>() {
                rows.push(
                    period
                        .exits
                        .into_iter()
                        .filter(|exit| exit.1 > 0.0)
                        .map(|(next, chance)| (states.insert_full(next).0, chance.into()))
                        .collect(),
                );
                times.push(period.time.into());
                rewards.push(period.rewards.into_iter().collect());
                period.visited.iter().for_each(|state| is_visited[*state] = true);
                effort.add(&period.effort);
                effort.nonzeros += rows[rows.len() - 1].len() as u64;
            }
            options.report("embedded states", rows.len())?;
            if effort.nonzeros > operations.left() / 16 || effort.operations() / 4 > operations.left() {
                return Ok(None);
            }
        }
        let before = operations.left();
        let Some(visits) = visit_rates(&rows, &times, &start, &mut operations) else { return Ok(None) };
        effort.embedded_operations = before - operations.left();

        let statistics = Statistics { embedded: rows.len(), effort: Some(effort), ..structure.statistics };
        // The rounding is that of any elimination, and each tick of a row repeats that of each of its uniformization
        // steps.
        let steps = builder.weights.at_end.len() as f64;
        let ticks =
            times.iter().map(|time| time.to_f64() / space.laws[0].typical()).fold(1.0, f64::max).min(MAX_TICKS as f64);
        let rounding = f64::EPSILON
            * (FloatAlgebra::<WideFloat>::new(53, space.len(), 0).roundings() * steps.sqrt() + ticks * (steps - CUT));
        let flows = rows.iter().zip(&visits).enumerate().flat_map(|(from, (row, rate))| {
            row.iter().map(move |(to, chance)| (from, *to, chance.times(rate).to_f64()))
        });
        let mass = times.iter().zip(&visits).map(|(time, rate)| time.times(rate).to_f64()).sum();
        require_balance(rows.len(), mass, flows, 0.0, rounding)?;
        // The Poisson terms that were dropped may be the only way into a state, or out of a set of states.
        let tick_rate = WideFloat::from(1.0 / space.laws[0].typical());
        let factor =
            amplification(rows, &times, &visits, &tick_rate, &mut Operations::UNLIMITED.within(&options.budget))
                .flatten();
        if is_visited.contains(&false) || !factor.is_some_and(|factor| is_deep_enough(CUT, factor.log2())) {
            return Ok(Some(SteadyState { statistics, ..self.steady_by_cycles(nesting, options)? }));
        }
        let mut totals = vec![0.0; structure.columns.count()];
        for (rewards, rate) in rewards.iter().zip(visits) {
            rewards.iter().for_each(|(column, reward)| totals[*column] += rate.to_f64() * reward);
        }
        let enclose = |column: usize| {
            let is_signed = structure.ranges.get(column).is_some_and(|range| range.low < 0.0);
            let error = rounding * totals[column].abs()
                + structure.size(column) * if is_signed { rounding } else { (CUT / 2.0).exp2() };
            structure.enclose(column, (totals[column], error), 1.0)
        };
        let how = format!("the chain of embedding {embedding} was solved by direct elimination in double precision");
        let steady = self.steady_state(structure.columns.long_run(enclose), Some(how), options)?;
        Ok(Some(SteadyState { statistics, ..steady }))
    }
}
