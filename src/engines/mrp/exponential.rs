//! The transient of a continuous-time Markov chain from its matrix exponential, with a relative error: by squaring if
//! the chain is small, and at high precision also by the series of uniformization.

use super::algebra::Block;
use super::nesting::Nesting;
use super::process::Mrp;
use super::renewal_process::RewardStructure;
use crate::engines::request::Request;
use crate::markov::{Dense, Row, Squaring};
use crate::net::Law;
use crate::number::{Approximate, Rational, Real, Rounded, Wide};
use crate::solution::Transient;
use crate::{Error, Result};

/// A dense matrix of more states takes too much memory.
const MAX_SQUARED: usize = 4_000;
/// How many times faster a product is in a dense matrix of doubles than in a step of uniformization.
const DENSE_GAIN: f64 = 20.0;
/// About the terms in the exponential of one short step.
const SHORT_SERIES: f64 = 80.0;
/// Squaring keeps the digits of rare states, so it is preferred while it takes no more products than this.
const NEGLIGIBLE_WORK: f64 = 1e7;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Squaring,
    Series,
}

/// What the cost of a transient depends on.
struct Size {
    states: f64,
    entries: f64,
    times: f64,
    steps: f64,
    levels: f64,
}

impl Size {
    /// In products of a sparse matrix, if those of a dense one are `gain` times faster.
    fn of_squaring(&self, gain: f64) -> f64 {
        let Self { states, entries, times, levels, .. } = *self;
        if states > MAX_SQUARED as f64 {
            return f64::INFINITY;
        }
        let short = SHORT_SERIES * states * (entries + times);
        levels * states * states * (states / gain + 16.0 + times) + 4.0 * short
    }
}

impl Mrp {
    fn size(&self, request: &Request<'_>) -> Size {
        let (space, horizon) = (&self.space, request.horizon().map_or(0.0, Rational::to_f64));
        let rate = self.leaving_rates().into_iter().fold(0.0, f64::max);
        Size {
            states: space.len() as f64,
            entries: (0..space.len()).map(|state| 1 + space.edges(state).len()).sum::<usize>() as f64,
            times: request.scenario.times.len() as f64,
            steps: rate * horizon,
            levels: (rate.log2() + horizon.log2()).max(1.0),
        }
    }

    /// In double precision. Squaring is taken if it is cheaper, or if uniformization would add up too much rounding.
    pub(crate) fn transient_of_chain(&self, nesting: &Nesting, request: &Request<'_>) -> Result<Transient> {
        if self.space.len() <= MAX_SQUARED {
            let size = self.size(request);
            let is_too_rounded = super::markovian::ROUNDING * size.steps > request.options.epsilon;
            if size.of_squaring(DENSE_GAIN) <= (size.steps * size.entries).max(NEGLIGIBLE_WORK) || is_too_rounded {
                let (structure, markings) = self.structure(request.scenario.marking_limit)?;
                let readings =
                    self.exponential::<Wide>(nesting, request, (&structure, &markings), 53, Way::Squaring)?;
                let estimates =
                    |columns: Vec<Real>| columns.iter().map(|own| (own.to_f64(), own.enclose(53).radius())).collect();
                return structure.finish_estimates(
                    request,
                    readings.into_iter().map(estimates).collect(),
                    "rounding sets this limit",
                );
            }
        }
        self.transient_by_uniformization(request)
    }

    /// To the digits and the epsilon of the options, in at most so many products.
    pub(crate) fn transient_of_chain_precisely(
        &self,
        nesting: &Nesting,
        request: &Request<'_>,
        work: f64,
    ) -> Result<Transient> {
        let (size, bits) = (self.size(request), request.options.precise_bits() + 16);
        let series = (size.steps + 2.0 * bits as f64) * (size.entries + 2.0 * size.times * size.states);
        let (way, cost) =
            if series < size.of_squaring(1.0) { (Way::Series, series) } else { (Way::Squaring, size.of_squaring(1.0)) };
        if cost > work {
            return Err(Error::limit(format!("this precision would take too long for {} states", size.states))
                .with_help("raise `Options::epsilon` or `Options::max_terms`, or ask for fewer `Options::digits`"));
        }
        let (structure, markings) = self.structure(request.scenario.marking_limit)?;
        let readings = self.exponential::<Rounded>(nesting, request, (&structure, &markings), bits, way)?;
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
        way: Way,
    ) -> Result<Vec<Vec<Real>>> {
        let (space, scenario, count) = (&self.space, request.scenario, structure.columns.count());
        let of = |value: &Rational| S::of(value, bits);
        let moves = |state: usize| nesting.rates(space, state).map(|(port, rate)| (port.state, of(rate))).collect();
        let block = Block {
            context: 0,
            law: &Law::Exponential(Rational::ZERO),
            totals: (0..space.len()).map(|state| nesting.total_rate(space, state)).collect(),
            moves: (0..space.len()).map(moves).collect(),
            leaks: Vec::new(),
        };
        let rate = block.totals.iter().max().filter(|rate| rate.is_positive()).unwrap_or(&Rational::ONE);
        let convert = |value: Result<Rational, Real>| {
            value.map_or_else(|real| S::near(&real.enclose(bits + 8), bits), |value| of(&value))
        };
        let rewards = Dense::from_rows(&self.earning_rates_as(structure, markings, bits + 8, convert)?, count);
        let start: Row<S> =
            space.initial.iter().map(|edge| (edge.target as usize, of(&space.label(edge).weight))).collect();
        let (start, none) = (Dense::from_rows(&[start], space.len()), Dense::zero(space.len(), 0));
        let (integrated, depth) = (if scenario.is_cumulative { &rewards } else { &none }, 2 * (bits + 77));
        let times: Vec<S> = scenario.times.iter().map(of).collect();
        let squaring = Squaring { steps: &block.steps(rate, of), rate, cut: -(depth as f64), bits };
        let solutions = match way {
            Way::Squaring => squaring.solve(&start, integrated, &times),
            Way::Series => squaring.solve_by_series(&start, integrated, &times),
        };
        let (unit, dropped) = (Real::within_bits(1.0, bits), Real::within_bits(1.0, depth * 3 / 4));
        let reading = |([vector, integral], time): ([Dense<S>; 2], &Rational)| {
            let mut values = if scenario.is_cumulative { integral } else { vector.times(&rewards) }.row(0).to_vec();
            for (column, firings) in space.initial_counts().iter().filter(|_| scenario.is_cumulative) {
                values[*column] = values[*column].plus(&of(firings));
            }
            let steps = (rate * time).to_f64().min(f64::MAX);
            let roundings = (steps.max(1.0).log2() + 4.0) * (16.0 + 2.0 * space.len() as f64);
            let roundings = roundings + if way == Way::Series { 8.0 * steps } else { 0.0 };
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
            values.into_iter().enumerate().map(enclose).collect()
        };
        Ok(solutions.into_iter().zip(&scenario.times).map(reading).collect())
    }
}
