//! Transient values by the numeric solver, with the error of the solver and of any cut.

use rayon::prelude::*;

use super::renewal_process::{NumericProcess, RewardStructure};
use crate::Result;
use crate::engines::request::Request;
use crate::markov::renewal::{Problem, Reading, Solution, too_rounded};
use crate::number::{Accuracy, Rational, Real};
use crate::solution::Transient;

/// The first cut, as a share of epsilon. It is deep enough unless many nodes or many periods lose mass.
const FIRST_CUT: f64 = 1.0 / 8.0;
/// Beside a cut, the solver aims this far below epsilon, so that the part with a bound is nearly all of the error.
const SHARE_BESIDE_CUT: f64 = 1e-3;
/// The factor between a cut and the one that it is compared with.
const SHALLOWER: f64 = 32.0;
/// How many times faster than usual the mass that was cut is taken to fire.
const HASTE: f64 = 16.0;
const FINEST_TOLERANCE: f64 = 1e-13;
/// Kernels are fitted down to 1e-18 whatever their size, so a tiny reward has the rounding errors of one of this size.
const LEAST_SIZE: f64 = 1e-2;

/// `build` gives the process with trees cut at a probability, should they need it.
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
        let mut readings = solution.read(&scenario.times);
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
        let shallow = if has_rates && structure.cut.is_some() && lost > 0.0 {
            shallower(request, &build, cut, lost)?
        } else {
            None
        };
        let enclose = |(index, (reading, time)): (usize, (&Reading, &Rational))| {
            let gain = |column: usize| {
                shallow.as_ref().map_or(0.0, |other| (reading.values[column] - other[index].values[column]).abs())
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

/// How far the reading is from the mass 1 and from the ranges of its columns, in terms of a probability.
fn breach(structure: &RewardStructure, reading: &Reading, span: f64) -> f64 {
    let lost = reading.values[structure.columns.lost()];
    let of_column = |(column, value): (usize, &f64)| match structure.range(column) {
        Some((low, high)) => structure.breach(column, value + lost * low.midpoint(high), span),
        None => 0.0,
    };
    reading.values.iter().enumerate().filter(|own| own.0 != structure.columns.lost()).map(of_column).fold(0.0, f64::max)
}

/// Under `Scenario::cumulative` the column is an integral, whose mean is all that the bound needs.
fn most_lost(structure: &RewardStructure, readings: &[Reading], request: &Request<'_>) -> f64 {
    let lost = |(reading, time): (&Reading, _)| reading.values[structure.columns.lost()] / request.span(time);
    readings.iter().zip(&request.scenario.times).map(lost).fold(0.0, f64::max)
}

/// The readings of trees that lose several times as much. What was cut may fire at any rate, so the error of a rate is
/// judged by how much it gained from there.
fn shallower(
    request: &Request<'_>,
    build: &impl Fn(f64) -> Result<NumericProcess>,
    cut: f64,
    lost: f64,
) -> Result<Option<Vec<Reading>>> {
    let horizon = &request.horizon().cloned().unwrap_or_default();
    for cut in (1..).map(|step| cut * SHALLOWER.powi(step)).take_while(|cut| *cut < 0.5) {
        let (structure, solution) = run(build(cut)?, request, horizon)?;
        let readings = solution.read(&request.scenario.times);
        if most_lost(&structure, &readings, request) > 4.0 * lost {
            return Ok(Some(readings));
        }
    }
    Ok(None)
}

fn run(
    NumericProcess { structure, kernels, start, roughness }: NumericProcess,
    request: &Request<'_>,
    horizon: &Rational,
) -> Result<(RewardStructure, Solution)> {
    let options = request.options;
    let aim = options.epsilon / 4.0;
    let problem = Problem {
        kernels,
        start,
        roughness,
        rewards: structure.columns.count(),
        horizon,
        is_cumulative: request.scenario.is_cumulative,
        tolerance: if structure.cut.is_some() { (aim * SHARE_BESIDE_CUT).max(FINEST_TOLERANCE).min(aim) } else { aim },
        max_error: options.epsilon,
        max_cells: options.max_states,
    };
    Ok((structure, problem.solve(|cells| _ = options.report("time steps", cells))?))
}

/// The solver's error is that of a distribution, so a reward has it in proportion to its greatest size. What was cut is
/// somewhere in the net, so its reward is counted at the middle of the range and is off by at most half the range.
fn enclosure(
    structure: &RewardStructure,
    solution: &Solution,
    reading: &Reading,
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
        // A rate of firings has no bound to go by, so the size of its kernels stands in. Counts jump by 1.
        let size = solution.heights[column].max(value.abs() / span.max(f64::MIN_POSITIVE)).max(LEAST_SIZE);
        let inherited =
            if !solution.is_cumulative { reading.density_error } else { reading.error * (1.0 + value.abs()) };
        // The mass that was cut is well under way, so it fires at the pace of the transition even if that is seldom enabled.
        let pace = size.max(structure.ranges[column].pace).max(if time > 0.0 { time.recip() } else { 0.0 });
        let of_solver = reading.error * span * size.max(if solution.is_cumulative { 0.0 } else { reading.steepness });
        return Real::around(value.max(0.0), of_solver + pace * HASTE * (lost + off_start) + inherited + gain(column));
    };
    let error =
        reading.error * span * low.abs().max(high.abs()).max(LEAST_SIZE) + (lost / 2.0 + off_start) * (high - low);
    Real::around((value + lost * low.midpoint(high)).clamp(low * span, high * span), error)
}
