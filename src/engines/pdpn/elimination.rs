//! Embedding with elimination (section 3 of Jones and Ciardo): a period of the embedded chain may run on through
//! regenerations, so that the chain is smaller.
//!
//! Any rule for stopping at a regeneration is right. So where a discrete delay has an endless support, the period just
//! stops once little mass is left, and nothing is lost.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use crate::engines::mrp::algebra::uniform_rate;
use crate::engines::mrp::mixture::double_weights;
use crate::engines::mrp::nesting::Nesting;
use crate::engines::mrp::numeric::{Numeric, is_deep_enough};
use crate::engines::mrp::process::Mrp;
use crate::markov::uniformization::Weights;
use crate::markov::{Operations, Row, amplification, expected_visits, require_balance, visit_rates};
use crate::number::{Approximate, Magnitude, Rational, Scalar, Wide};
use crate::solution::{Effort, Embedding, Options, Statistics, SteadyState};
use crate::statespace::StateSpace;
use crate::{Error, Result};

/// The most ticks in one period, and the most exponential events in one tick.
const MAX_TICKS: usize = 512;
const MAX_EVENTS: usize = 100_000;
/// The periods that are computed together, before the budget is looked at.
const BATCH: usize = 16;
/// A period stops once this share of its mass is left.
const LEFT_OVER: f64 = 1e-3;
/// Poisson terms below 2 to this power are dropped.
const CUT: f64 = -260.0;

/// One row of the embedded chain. The time in each state is not kept, but distilled into the rewards.
#[derive(Default)]
struct Period {
    exits: BTreeMap<usize, f64>,
    time: f64,
    rewards: BTreeMap<usize, f64>,
    /// The states in which it spends time.
    visited: Vec<usize>,
    effort: Effort,
}

struct Builder<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    embedding: Embedding,
    /// What each state earns per unit of time.
    rates: Vec<Row<f64>>,
    /// The uniformized chain that runs between ticks, by state.
    steps: Vec<Row<f64>>,
    weights: Weights<f64>,
    /// The states without a clock from which one can start again.
    is_passing: Vec<bool>,
}

/// The states that a step has met, and the chain among them.
#[derive(Default)]
struct Local {
    states: IndexSet<usize, FxBuildHasher>,
    rows: Vec<Row<f64>>,
}

impl<'a> Builder<'a> {
    fn new(space: &'a StateSpace, nesting: &'a Nesting, embedding: Embedding, rates: Vec<Row<f64>>) -> Result<Self> {
        let (count, law) = (space.len(), &space.laws[0]);
        let ticking = || (0..count).filter(|state| nesting.position(*state).is_some());
        let totals: Vec<Rational> = ticking().map(|state| nesting.total_rate(space, state)).collect();
        let (rate, mut steps) = (uniform_rate(&totals, &[] as &[Row<f64>], law), vec![Vec::new(); count]);
        for (state, total) in ticking().zip(&totals) {
            let moves = nesting
                .rates(space, state)
                .filter(|(port, _)| port.retained > 0)
                .map(|(port, own)| (port.state, own.clone()));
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
        let mut is_passing = vec![false; count];
        let partition = space.partition();
        let mut has_clock = vec![false; partition.is_closed.len()];
        ticking().for_each(|state| has_clock[partition.component[state] as usize] = true);
        // Such a state reaches a clock, or leaves its component.
        (0..count).filter(|state| nesting.position(*state).is_none()).for_each(|state| {
            is_passing[state] = has_clock[partition.component[state] as usize] || !partition.is_recurrent(state)
        });
        Ok(Self { space, nesting, embedding, rates, steps, weights, is_passing })
    }

    fn period(&self, start: usize) -> Period {
        let mut period = Period::default();
        match self.nesting.position(start) {
            Some(_) => self.tick_on(start, &mut period),
            None if self.is_passing[start] && matches!(self.embedding, Embedding::E1 | Embedding::E3) => {
                self.absorb(start, &mut period)
            }
            None => {
                let total = self.nesting.total_rate(self.space, start).to_f64();
                self.stay(start, if total > 0.0 { 1.0 / total } else { 1.0 }, &mut period, |_| true);
            }
        }
        period
    }

    /// Books some time in a state, and the flow out of it to the states that end the period without a running clock.
    fn stay(&self, state: usize, time: f64, period: &mut Period, ends: impl Fn(usize) -> bool) {
        period.time += time;
        period.visited.extend((time > 0.0).then_some(state));
        self.rates[state].iter().for_each(|(column, rate)| *period.rewards.entry(*column).or_default() += time * rate);
        for (port, edge) in
            self.nesting.edges(self.space, state, false).filter(|(port, _)| port.retained == 0 && ends(port.state))
        {
            *period.exits.entry(port.state).or_default() += time * self.space.weights[edge.label as usize];
        }
    }

    /// Equations 5 and 6: on until a clock starts.
    fn absorb(&self, start: usize, period: &mut Period) {
        let (mut states, mut rows) = (IndexSet::<usize, FxBuildHasher>::from_iter([start]), Vec::<Row<Wide>>::new());
        while let Some(&state) = states.get_index(rows.len()) {
            let edges = self.nesting.edges(self.space, state, false).filter(|_| self.is_passing[state]);
            rows.push(
                edges
                    .map(|(port, edge)| {
                        (states.insert_full(port.state).0, self.space.weights[edge.label as usize].into())
                    })
                    .collect(),
            );
        }
        // With rates for probabilities, the visits are the times.
        let mut budget = Operations::UNLIMITED;
        let times = expected_visits(rows, vec![(0, Wide::one())], &mut budget).unwrap_or_default();
        for (state, time) in states.into_iter().zip(times).filter(|(state, _)| self.is_passing[*state]) {
            self.stay(state, time.to_f64(), period, |target| !self.is_passing[target]);
        }
        (period.effort.absorbing_solutions, period.effort.absorbing_operations) = (1, budget.spent());
    }

    /// Equation 8: tick by tick with the joint distribution of marking and phases, for as long as nothing discrete fires.
    fn tick_on(&self, start: usize, period: &mut Period) {
        let mut entering = BTreeMap::from([(start, 1.0)]);
        for tick in 1.. {
            let (states, [at_end, during]) = self.watch(std::mem::take(&mut entering), &mut period.effort);
            for (state, (chance, time)) in states.into_iter().zip(at_end.into_iter().zip(during)) {
                self.stay(state, time, period, |_| true);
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

    /// The states that can be met in one step, with the probability of each at its end and the time in each.
    fn watch(
        &self,
        entering: BTreeMap<usize, f64>,
        effort: &mut Effort,
    ) -> (IndexSet<usize, FxBuildHasher>, [Vec<f64>; 2]) {
        let mut local = Local { states: entering.keys().copied().collect(), rows: Vec::new() };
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
    /// `None` if the chain outgrows the budget.
    pub(crate) fn steady_by_embedding(
        &self,
        nesting: &Nesting,
        embedding: Embedding,
        mut budget: Operations,
        options: &Options,
    ) -> Result<Option<SteadyState>> {
        let (space, (structure, markings)) = (&self.space, self.structure(options.marking_limit)?);
        let builder = Builder::new(space, nesting, embedding, self.earning_rates(&structure, &markings)?)?;
        let mut states = IndexSet::<usize, FxBuildHasher>::default();
        let start: Row<Wide> = space
            .initial
            .iter()
            .map(|edge| (states.insert_full(edge.target as usize).0, space.weights[edge.label as usize].into()))
            .collect();
        let (mut rows, mut times, mut rewards) = (Vec::<Row<Wide>>::new(), Vec::<Wide>::new(), Vec::<Row<f64>>::new());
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
            if effort.nonzeros > budget.0 / 16 || effort.operations() / 4 > budget.0 {
                return Ok(None);
            }
        }
        let before = budget.0;
        let Some(visits) = visit_rates(&rows, &times, &start, &mut budget) else { return Ok(None) };
        effort.embedded_operations = before - budget.0;

        let statistics = Statistics { embedded: rows.len(), effort: Some(effort), ..structure.statistics };
        // As for any elimination, and each tick of a period repeats the rounding of each of its steps.
        let steps = builder.weights.at_end.len() as f64;
        let ticks =
            times.iter().map(|time| time.to_f64() / space.laws[0].typical()).fold(1.0, f64::max).min(MAX_TICKS as f64);
        let rounding = f64::EPSILON
            * (Numeric::<Wide>::new(53, space.len(), 0).roundings() * steps.sqrt() + ticks * (steps - CUT));
        let flows = rows.iter().zip(&visits).enumerate().flat_map(|(from, (row, rate))| {
            row.iter().map(move |(to, chance)| (from, *to, chance.times(rate).to_f64()))
        });
        let mass = times.iter().zip(&visits).map(|(time, rate)| time.times(rate).to_f64()).sum();
        require_balance(rows.len(), mass, flows, 0.0, rounding)?;
        // The Poisson terms that were dropped may be the only way into a state, or out of a set of states.
        let pace = Wide::from(1.0 / space.laws[0].typical());
        let factor = amplification(rows, &times, &visits, &pace, &mut { Operations::UNLIMITED }).flatten();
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
