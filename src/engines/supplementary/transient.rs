//! The transient on lattices of ages: equations 1 to 5 of German and Telek, stepped forward in time.

use rayon::prelude::*;

use super::discretization::{Discretization, MAX_POINTS};
use super::extrapolation::{CAUSE_OF_ERROR, MAX_WORK};
use super::interpolation::{lagrange, roughness};
use super::lattice::Lattice;
use crate::Result;
use crate::engines::mrp::{Mrp, common_break};
use crate::engines::request::Request;
use crate::net::Law;
use crate::number::Rational;
use crate::solution::Transient;

/// A time off the lattice is interpolated from this many steps between two breakpoints.
const INTERPOLATED_STEPS: usize = 8;

impl Mrp {
    /// The unit is refined to pass through all the times, unless that makes it too short. Then they are interpolated.
    pub(super) fn transient_on_lattice(&self, request: &Request<'_>) -> Result<Transient> {
        let Request { scenario, options, .. } = request;
        let (structure, rates) = self.lattice_structure(scenario.marking_limit)?;
        let horizon = request.horizon().cloned().unwrap_or_default();
        let mut discretization = Discretization::up_to(&self.space, &horizon);
        let aligned = scenario.times.iter().fold(discretization.unit.clone(), |unit, time| unit.common_divisor(time));
        let nodes = if &aligned * Rational::from(2 * INTERPOLATED_STEPS) >= discretization.unit {
            0
        } else {
            INTERPOLATED_STEPS
        };
        discretization.unit = if nodes == 0 { aligned } else { &discretization.unit / Rational::from(nodes + 1) };
        // The place of a time is its first node, counted in units, and its offset from there.
        let place = |time: &Rational| {
            let (units, span) = (time / &discretization.unit, Rational::from(nodes + 1));
            let first = if nodes == 0 { units.clone() } else { (&units / &span).floor() * span };
            (first.to_i64().map_or(usize::MAX / 128, |first| first as usize), (units - first).to_f64())
        };
        let places: Vec<(usize, f64)> = scenario.times.iter().map(place).collect();
        let mut wanted: Vec<usize> = places.iter().flat_map(|(first, _)| *first..=first + nodes).collect();
        wanted.sort_unstable();
        wanted.dedup();

        let count = structure.columns.count();
        let solve = |division: usize| {
            let (step, last) = (
                &discretization.unit / Rational::from(division),
                wanted.last().map_or(0, |last| last.saturating_mul(division)),
            );
            let lattice = discretization
                .lattice(&step, last, MAX_POINTS)
                .filter(|lattice| last as f64 * lattice.rows.iter().map(Vec::len).sum::<usize>() as f64 <= MAX_WORK);
            let mut firings = vec![0.0; count];
            self.space.initial_counts().iter().for_each(|(column, count)| firings[*column] += count.to_f64());
            let run = |lattice: Lattice| {
                lattice.run(
                    wanted.iter().map(|units| units * division),
                    &rates,
                    step.to_f64(),
                    scenario.is_cumulative.then_some(firings),
                    count,
                )
            };
            Ok(lattice.map(run))
        };
        let common = common_break(&self.space.laws, &horizon);
        let is_rough = self.space.laws.iter().any(Law::is_rough_at_zero);
        let interpolate = |results: &[(f64, f64)], (first, offset): &(usize, f64)| -> Vec<(f64, f64)> {
            let base = wanted.partition_point(|units| units < first);
            let start = &discretization.unit * Rational::from(*first);
            let follows_onset =
                is_rough && start.checked_div(&common).map_or(start.is_zero(), |share| share.is_integer());
            let column = |column: usize| {
                let values: Vec<_> = (0..=nodes).map(|node| results[(base + node) * count + column]).collect();
                let (value, error) = lagrange(&values, *offset);
                (value, error + if follows_onset { roughness(&values, *offset, value) } else { 0.0 })
            };
            (0..count).map(column).collect()
        };
        // Interpolation amplifies the errors of its nodes, so what must be fine is its result.
        let is_fine = |results: &[(f64, f64)]| {
            let is_within =
                |(place, time)| structure.is_within(&interpolate(results, place), request.span(time), options.epsilon);
            places.iter().zip(&scenario.times).all(is_within)
        };
        let results = discretization.extrapolate(&structure, solve, is_fine, options)?;
        let readings = places.par_iter().map(|place| interpolate(&results, place)).collect();
        structure.finish_estimates(request, readings, CAUSE_OF_ERROR)
    }
}
