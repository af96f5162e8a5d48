//! Solves the Markov renewal equation (equation 22 of German and Telek) in doubles, and gives each column its error.
//!
//! The error has two sources. One is the solver. The other arises only for state classes with unbounded memory, whose
//! trees are cut where their probability is small: the mass that was cut is lost, and has a column of its own.

use rayon::prelude::*;

use crate::Result;
use crate::engines::mrp::kernels::renewal_process::NumericProcess;
use crate::engines::mrp::rewards::columns::RewardStructure;
use crate::engines::request::Request;
use crate::markov::renewal::{RenewalEquation, RenewalSolution, RewardsAtTime, too_rounded};
use crate::number::{Accuracy, Rational, Real};
use crate::solution::Transient;

/// The first cut, as a share of epsilon. It is deep enough unless many nodes or many periods lose mass.
const FIRST_CUT: f64 = 1.0 / 8.0;
/// If the trees are cut, the solver aims this far below epsilon, so that nearly all of the error is the part that has a
/// bound.
const SHARE_BESIDE_CUT: f64 = 1e-3;
/// The factor between a cut and the coarser one that it is compared with.
const COARSER_CUT: f64 = 32.0;
/// The mass that was cut is taken to fire at most this many times faster than usual.
const CUT_RATE_FACTOR: f64 = 16.0;
/// Rounding keeps the solver from a finer tolerance than this.
const FINEST_TOLERANCE: f64 = 1e-13;
/// Kernels are fitted down to 1e-18 whatever their size, so a tiny reward has the rounding errors of one of this size.
const LEAST_SIZE: f64 = 1e-2;

/// `build` gives the process with its trees cut at a probability, if it needs a cut. The cut is lowered until the lost
/// mass is within epsilon.
pub(crate) fn solve_numerically(
    request: &Request<'_>,
    build: impl Fn(f64) -> Result<NumericProcess>,
) -> Result<Transient> {
    let Request { scenario, options, .. } = request;
    let horizon = &request.horizon().cloned().unwrap_or_default();
    let mut cut = options.epsilon * FIRST_CUT;
    loop {
        let (structure, solution) = run(build(cut)?, request, horizon)?;
        let span = |time: &Rational| request.span(time);
        let mut readings = solution.read(&scenario.times, &options.budget)?;
        for (reading, time) in readings.iter_mut().zip(&scenario.times) {
            reading.error =
                reading.error.max(2.0 * (breach(&structure, reading, span(time)) - structure.cut.unwrap_or(0.0)));
        }
        let lost = most_lost(&structure, &readings, request);
        let allowed = options.epsilon - structure.cut.unwrap_or(0.0);
        if lost > allowed {
            cut *= allowed / lost / 4.0;
            continue;
        }
        let error = readings.iter().map(|reading| reading.error).fold(0.0, f64::max);
        if error + lost / 2.0 > allowed {
            return Err(too_rounded());
        }
        let has_rates = (0..structure.columns.count()).any(|column| structure.range(column).is_none());
        let coarse = if has_rates && structure.cut.is_some() && lost > 0.0 {
            with_coarser_cut(request, &build, cut, lost)?
        } else {
            None
        };
        let enclose = |(index, (reading, time)): (usize, (&RewardsAtTime, &Rational))| {
            let gain = |column: usize| {
                coarse.as_ref().map_or(0.0, |other| (reading.values[column] - other[index].values[column]).abs())
            };
            (0..structure.columns.count())
                .map(|column| enclosure(&structure, &solution, reading, column, [time.to_f64(), span(time)], gain))
                .collect()
        };
        let columns = readings.par_iter().zip(&scenario.times).enumerate().map(enclose).collect();
        // What was cut is bounded, but the solver's own error is an estimate, and so is the sum.
        let mut transient =
            structure.finish(request, columns, &vec![Accuracy::Estimated; structure.columns.count()], options)?;
        let note = "memory is unbounded, so the trees were cut by probability; the error covers what was cut";
        transient.notes.extend(structure.cut.map(|_| note.to_owned()));
        return Ok(transient);
    }
}

/// How far the reading is from the mass 1 and from the ranges of its columns, on the scale of a probability.
fn breach(structure: &RewardStructure, reading: &RewardsAtTime, span: f64) -> f64 {
    let lost = reading.values[structure.columns.lost()];
    let of_column = |(column, value): (usize, &f64)| match structure.range(column) {
        Some((low, high)) => structure.breach(column, value + lost * low.midpoint(high), span),
        None => 0.0,
    };
    reading.values.iter().enumerate().filter(|own| own.0 != structure.columns.lost()).map(of_column).fold(0.0, f64::max)
}

/// The greatest probability that was lost at any of the times. Under `Scenario::cumulative` it is the mean up to that
/// time, which is all that the bound needs.
fn most_lost(structure: &RewardStructure, readings: &[RewardsAtTime], request: &Request<'_>) -> f64 {
    let lost = |(reading, time): (&RewardsAtTime, _)| reading.values[structure.columns.lost()] / request.span(time);
    readings.iter().zip(&request.scenario.times).map(lost).fold(0.0, f64::max)
}

/// The readings under a cut that loses several times as much. The mass that was cut may fire at any rate, so the error
/// of a throughput is judged by how far it moves between the two cuts.
fn with_coarser_cut(
    request: &Request<'_>,
    build: &impl Fn(f64) -> Result<NumericProcess>,
    cut: f64,
    lost: f64,
) -> Result<Option<Vec<RewardsAtTime>>> {
    let horizon = &request.horizon().cloned().unwrap_or_default();
    for cut in (1..).map(|step| cut * COARSER_CUT.powi(step)).take_while(|cut| *cut < 0.5) {
        let (structure, solution) = run(build(cut)?, request, horizon)?;
        let readings = solution.read(&request.scenario.times, &request.options.budget)?;
        if most_lost(&structure, &readings, request) > 4.0 * lost {
            return Ok(Some(readings));
        }
    }
    Ok(None)
}

/// Runs the solver on one process.
fn run(
    NumericProcess { structure, kernels, start, roughness }: NumericProcess,
    request: &Request<'_>,
    horizon: &Rational,
) -> Result<(RewardStructure, RenewalSolution)> {
    let options = request.options;
    let aim = options.epsilon / 4.0;
    let problem = RenewalEquation {
        kernels,
        start,
        roughness,
        rewards: structure.columns.count(),
        horizon,
        is_cumulative: request.scenario.is_cumulative,
        tolerance: if structure.cut.is_some() { (aim * SHARE_BESIDE_CUT).max(FINEST_TOLERANCE).min(aim) } else { aim },
        max_error: options.epsilon,
        max_cells: options.max_states,
        budget: &options.budget,
    };
    Ok((structure, RenewalSolution::new(problem)?))
}

/// A column with its error. The solver's error is that of a distribution, so a reward has it in proportion to its
/// greatest size. The mass that was cut is somewhere in the net, so its reward is counted at the middle of the range
/// and is off by at most half the range. `gain` is the distance of a column from its value under a coarser cut.
fn enclosure(
    structure: &RewardStructure,
    solution: &RenewalSolution,
    reading: &RewardsAtTime,
    column: usize,
    [time, span]: [f64; 2],
    gain: impl Fn(usize) -> f64,
) -> Real {
    let value = reading.values[column];
    if value.is_infinite() {
        return Real::around(0.0, f64::MAX);
    }
    let lost =
        reading.values[structure.columns.lost()].max(0.0) + reading.error * span * f64::from(structure.cut.is_some());
    let off_start = structure.cut.unwrap_or(0.0) * span;
    let Some((low, high)) = structure.range(column) else {
        // A throughput has no upper bound, so the size of its kernels stands in for one. Counts jump by 1.
        let size = solution.heights[column].max(value.abs() / span.max(f64::MIN_POSITIVE)).max(LEAST_SIZE);
        let inherited =
            if !solution.is_cumulative { reading.density_error } else { reading.error * (1.0 + value.abs()) };
        // The mass that was cut is in the middle of a period, so it fires at the transition's own rate even if that is
        // seldom enabled.
        let firing_rate = size.max(structure.ranges[column].pace).max(if time > 0.0 { time.recip() } else { 0.0 });
        let of_solver = reading.error * span * size.max(if solution.is_cumulative { 0.0 } else { reading.steepness });
        return Real::around(
            value.max(0.0),
            of_solver + firing_rate * CUT_RATE_FACTOR * (lost + off_start) + inherited + gain(column),
        );
    };
    let error =
        reading.error * span * low.abs().max(high.abs()).max(LEAST_SIZE) + (lost / 2.0 + off_start) * (high - low);
    Real::around((value + lost * low.midpoint(high)).clamp(low * span, high * span), error)
}
