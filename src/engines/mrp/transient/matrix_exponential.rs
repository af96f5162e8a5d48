//! The transient `p(0) exp(Qt)` of a CTMC with a relative error in each probability: by scaling and squaring if the
//! chain is small, and at high precision also by the series of uniformization.

use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::rewards::columns::RewardStructure;
use crate::engines::mrp::subordinated::chain::uniformize;
use crate::engines::mrp::subordinated::floating::first_depth;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::engines::request::Request;
use crate::markov::{Dense, Row, Squaring};
use crate::number::{Approximate, BigFloat, Rational, Real, WideFloat};
use crate::solution::Transient;
use crate::{Error, Result};

/// The rounding error of one step of uniformization in doubles: a few roundings of the matrix, which are the same in
/// every step and so add up.
pub(crate) const STEP_ROUNDING: f64 = 4e-16;
/// A dense matrix of more states takes too much memory.
pub(crate) const MAX_SQUARED: usize = 4_000;
/// About the terms in the exponential of one short step.
const SHORT_SERIES: f64 = 80.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum ExponentialAlgorithm {
    Squaring,
    Series,
}

/// What the cost of a transient depends on.
pub(crate) struct ChainSize {
    states: f64,
    /// The entries of the generator.
    pub(crate) entries: f64,
    /// The number of times that are asked for.
    times: f64,
    /// The mean number of uniformization steps up to the horizon.
    pub(crate) steps: f64,
    /// The number of squarings up to the horizon.
    levels: f64,
}

impl ChainSize {
    /// The cost of squaring in products of a sparse matrix, if those of a dense one are `gain` times faster.
    pub(crate) fn of_squaring(&self, gain: f64) -> f64 {
        let Self { states, entries, times, levels, .. } = *self;
        if states > MAX_SQUARED as f64 {
            return f64::INFINITY;
        }
        let short = SHORT_SERIES * states * (entries + times);
        levels * states * states * (states / gain + 16.0 + times) + 4.0 * short
    }
}

impl Mrp {
    pub(crate) fn chain_size(&self, request: &Request<'_>) -> ChainSize {
        let (space, horizon) = (&self.space, request.horizon().map_or(0.0, Rational::to_f64));
        let rate = self.leaving_rates().into_iter().fold(0.0, f64::max);
        ChainSize {
            states: space.len() as f64,
            entries: (0..space.len()).map(|state| 1 + space.edges(state).len()).sum::<usize>() as f64,
            times: request.scenario.times.len() as f64,
            steps: rate * horizon,
            levels: (rate.log2() + horizon.log2()).max(1.0),
        }
    }

    /// The transient by squaring, in double precision.
    pub(crate) fn transient_by_squaring(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        let (structure, markings) = self.reward_structure(request.scenario.marking_limit)?;
        let readings = self.exponential::<WideFloat>(
            nesting,
            request,
            (&structure, &markings),
            53,
            ExponentialAlgorithm::Squaring,
        )?;
        let estimates =
            |columns: Vec<Real>| columns.iter().map(|own| (own.to_f64(), own.enclose(53).radius())).collect();
        structure.finish_estimates(request, readings.into_iter().map(estimates).collect(), "rounding sets this limit")
    }

    /// The transient to the digits and the epsilon of the options, by the cheaper algorithm. Fails if that takes more
    /// than `work` products.
    pub(crate) fn transient_of_chain_precisely(
        &self,
        nesting: &Nesting,
        request: &Request<'_>,
        work: f64,
    ) -> Result<Transient> {
        let (size, bits) = (self.chain_size(request), request.options.precise_bits() + 16);
        let series = (size.steps + 2.0 * bits as f64) * (size.entries + 2.0 * size.times * size.states);
        let (algorithm, cost) = if series < size.of_squaring(1.0) {
            (ExponentialAlgorithm::Series, series)
        } else {
            (ExponentialAlgorithm::Squaring, size.of_squaring(1.0))
        };
        if cost > work {
            return Err(Error::limit(format!("this precision would take too long for {} states", size.states))
                .with_help("raise `Options::epsilon` or `Options::max_terms`, or ask for fewer `Options::digits`"));
        }
        let (structure, markings) = self.reward_structure(request.scenario.marking_limit)?;
        let readings = self.exponential::<BigFloat>(nesting, request, (&structure, &markings), bits, algorithm)?;
        structure.finish_precisely(
            request,
            readings,
            &format!("the result comes from the matrix exponential in a precision of {bits} bits"),
        )
    }

    /// The columns at each time.
    ///
    /// Nothing is subtracted, so the error is relative. Each squaring changes the rates by a few roundings, which changes
    /// a probability by at most as much for each state on the way to it, and one of the size `exp(-x)` by `x` times as
    /// much. The steps of a series repeat the rounding of one matrix, so theirs add up in full.
    fn exponential<S: Approximate>(
        &self,
        nesting: &Nesting,
        request: &Request<'_>,
        (structure, markings): (&RewardStructure, &[u32]),
        bits: usize,
        algorithm: ExponentialAlgorithm,
    ) -> Result<Vec<Vec<Real>>> {
        let (space, scenario, count) = (&self.space, request.scenario, structure.columns.count());
        let of = |value: &Rational| S::of(value, bits);
        let moves =
            |state: usize| nesting.rates(space, state).map(|(entrance, rate)| (entrance.state, of(rate))).collect();
        let totals: Vec<Rational> = (0..space.len()).map(|state| nesting.total_rate(space, state)).collect();
        let moves: Vec<Row<S>> = (0..space.len()).map(moves).collect();
        let rate = totals.iter().max().filter(|rate| rate.is_positive()).unwrap_or(&Rational::ONE);
        let convert = |value: Result<Rational, Real>| {
            value.map_or_else(|real| S::near(&real.enclose(bits + 8), bits), |value| of(&value))
        };
        let rewards = Dense::from_rows(&self.reward_rates_as(structure, markings, bits + 8, convert)?, count);
        let start: Row<S> =
            space.initial.iter().map(|edge| (edge.target as usize, of(&space.label(edge).weight))).collect();
        let (start, none) = (Dense::from_rows(&[start], space.len()), Dense::zero(space.len(), 0));
        let (integrated, depth) = (if scenario.is_cumulative { &rewards } else { &none }, first_depth(bits));
        let times: Vec<S> = scenario.times.iter().map(of).collect();
        let budget = &request.options.budget;
        let squaring =
            Squaring { steps: &uniformize(&totals, &moves, rate, of), rate, cut: -(depth as f64), bits, budget };
        let solutions = match algorithm {
            ExponentialAlgorithm::Squaring => squaring.solve(&start, integrated, &times),
            ExponentialAlgorithm::Series => squaring.solve_by_series(&start, integrated, &times),
        }?;
        let (unit, dropped) = (Real::within_bits(1.0, bits), Real::within_bits(1.0, depth * 3 / 4));
        let reading = |([vector, integral], time): ([Dense<S>; 2], &Rational)| {
            let mut values =
                if scenario.is_cumulative { integral } else { vector.times(&rewards, budget)? }.row(0).to_vec();
            for (column, firings) in space.initial_counts().iter().filter(|_| scenario.is_cumulative) {
                values[*column] = values[*column].plus(&of(firings));
            }
            let steps = (rate * time).to_f64().min(f64::MAX);
            let roundings = (steps.max(1.0).log2() + 4.0) * (16.0 + 2.0 * space.len() as f64);
            let roundings = roundings + if algorithm == ExponentialAlgorithm::Series { 8.0 * steps } else { 0.0 };
            let enclose = |(column, value): (usize, S)| {
                let (size, real) = (structure.size(column) * request.span(time), Real::Within(value.to_interval()));
                let rarity = (size.log2() - value.log2()).clamp(0.0, depth as f64);
                // A reward that takes both signs can cancel, so its error follows its size and not its total.
                let error = match structure.ranges.get(column).is_some_and(|range| range.low < 0.0) {
                    true => unit.times(&Real::around(roundings * size, 0.0)),
                    false => unit.times(&Real::around(roundings * (1.0 + rarity / 8.0), 0.0)).times(&real),
                };
                real.plus(&error).plus(&dropped.times(&Real::around(size, 0.0)))
            };
            Ok(values.into_iter().enumerate().map(enclose).collect())
        };
        solutions.into_iter().zip(&scenario.times).map(reading).collect()
    }
}
