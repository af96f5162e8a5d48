//! Transient values by the numeric solver, with the error of the solver and of any cut.

use rayon::prelude::*;

use super::{Process, Request, Transient};
use crate::markov::renewal::{Problem, Reading, Solution};
use crate::number::{Accuracy, Rational, Real};
use crate::{Error, ErrorKind, Result};

/// The first cut, as a share of epsilon. It is deep enough unless many nodes or many periods lose mass.
const FIRST_CUT: f64 = 1.0 / 8.0;
/// Beside a cut, the solver aims this far below epsilon, so that the proved part is nearly all of the error.
const SHARE_BESIDE_CUT: f64 = 1e-3;
const FINEST_TOLERANCE: f64 = 1e-13;

/// `build` gives the process with trees cut at a probability, should they need it.
pub(super) fn solve(request: &Request<'_>, build: impl Fn(f64) -> Result<Process>) -> Result<Transient> {
    let Request { scenario, options, .. } = request;
    let horizon = &request.horizon().cloned().unwrap_or_default();
    let mut cut = options.epsilon * FIRST_CUT;
    loop {
        let process = build(cut)?;
        let solution = run(&process, request, horizon)?;
        // Under --cumulative the column is an integral, whose mean is all that the bound needs.
        let span = |time: &Rational| if scenario.is_cumulative { time.to_f64() } else { 1.0 };
        let readings = solution.read(&scenario.times);
        let lost = readings
            .iter()
            .zip(&scenario.times)
            .map(|(reading, time)| reading.values[process.columns.lost()] / span(time))
            .fold(0.0, f64::max);
        let allowed = options.epsilon - process.cut.unwrap_or(0.0);
        if lost > allowed {
            cut *= allowed / lost / 4.0;
            continue;
        }
        let error = readings.iter().map(|reading| reading.error).fold(0.0, f64::max);
        if error + lost / 2.0 > allowed {
            let message = format!("the error at this horizon is about {error:.1e}, which is above --epsilon");
            return Err(Error::new(ErrorKind::NotConverged, message)
                .with_help("rounding sets this limit: raise --epsilon, or try --exact or `steady`"));
        }
        let enclose = |(reading, time): (&Reading, &Rational)| {
            (0..process.columns.count())
                .map(|column| enclosure(&process, &solution, reading, column, span(time)))
                .collect()
        };
        let columns = readings.par_iter().zip(&scenario.times).map(enclose).collect();
        let accuracy = |column: usize| {
            if process.cut.is_some() && range(&process, column).is_some() {
                Accuracy::Bounded
            } else {
                Accuracy::Estimated
            }
        };
        let mut transient = process.finish(
            request,
            columns,
            &(0..process.columns.count()).map(accuracy).collect::<Vec<_>>(),
            options,
        )?;
        transient.notes.extend(process.cut.map(|_| {
            "memory is unbounded, so the trees were cut by probability; the bound covers what was cut".to_owned()
        }));
        return Ok(transient);
    }
}

fn run(process: &Process, request: &Request<'_>, horizon: &Rational) -> Result<Solution> {
    let options = request.options;
    let aim = options.epsilon / 4.0;
    let problem = Problem {
        kernels: process.kernels.par_iter().map(|kernel| kernel.rounded(horizon)).collect::<Result<_>>()?,
        start: process.start.iter().map(|(state, weight)| (*state, weight.to_f64())).collect(),
        rewards: process.columns.count(),
        horizon,
        is_cumulative: request.scenario.is_cumulative,
        tolerance: if process.cut.is_some() { (aim * SHARE_BESIDE_CUT).max(FINEST_TOLERANCE).min(aim) } else { aim },
        max_cells: options.max_states,
    };
    problem.solve(|cells| options.report("time steps", cells))
}

/// The least and the greatest value of a column, where they are known.
fn range(process: &Process, column: usize) -> Option<(f64, f64)> {
    process.ranges.get(column).map_or(Some((0.0, 1.0)), |range| range.per_time())
}

fn enclosure(process: &Process, solution: &Solution, reading: &Reading, column: usize, span: f64) -> Real {
    let value = reading.values[column];
    let lost =
        reading.values[process.columns.lost()].max(0.0) + reading.error * span * f64::from(process.cut.is_some());
    let off_start = process.cut.unwrap_or(0.0) * span;
    let Some((low, high)) = range(process, column) else {
        // A rate of firings has no bound to go by, so the size of its kernels stands in. Counts jump by 1.
        let size = solution.heights[column].max(value.abs() / span.max(f64::MIN_POSITIVE));
        let inherited =
            if !solution.is_cumulative { reading.density_error } else { reading.error * (1.0 + value.abs()) };
        return Real::around(value.max(0.0), size * (reading.error * span + lost + off_start) + inherited);
    };
    let error = reading.error * span * low.abs().max(high.abs()) + (lost / 2.0 + off_start) * (high - low);
    Real::around((value + lost * low.midpoint(high)).clamp(low * span, high * span), error)
}
