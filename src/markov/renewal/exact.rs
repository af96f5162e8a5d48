//! Kernels in closed form. The renewal equation is solved by its Neumann series `V = E + K * E + K * K * E + ...`,
//! which ends if only finitely many regenerations fit within the horizon. Otherwise the kernels are rounded for the
//! numeric solver.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::equation::{Kernel, Measures, reach};
use super::table::{Norm, Table};
use crate::Result;
use crate::budget::Budget;
use crate::markov::linear::Row;
use crate::markov::linear::graph::components;
use crate::number::{Exact, Rational};
use crate::symbolic::{GeneralizedDensity, Horizon};

/// The rows of the global kernel (`next`) and of the local kernel (`rewards`) for one regeneration state. No entry is
/// 0.
#[derive(Default)]
pub(crate) struct ExactKernel {
    pub(crate) next: Row<GeneralizedDensity>,
    pub(crate) rewards: Row<GeneralizedDensity>,
}

impl ExactKernel {
    /// The same rows in double precision, a little beyond the horizon.
    pub(crate) fn rounded(&self, horizon: &Rational) -> Result<Kernel> {
        let round = |timelines: &Row<GeneralizedDensity>, norm: Norm| {
            let curves: Vec<_> = timelines.iter().map(|(column, timeline)| (*column, &timeline.density)).collect();
            let impulses = || {
                timelines
                    .iter()
                    .flat_map(|(column, timeline)| timeline.impulses.iter().map(|(time, mass)| (time, *column, mass)))
            };
            let densities = Table::of_curves(&curves, impulses().map(|impulse| impulse.0), &reach(horizon), norm)?;
            let early = impulses().filter(|impulse| impulse.0 <= horizon);
            Ok(Measures {
                densities,
                impulses: early.map(|(time, column, mass)| (time.clone(), column, mass.to_f64())).collect(),
            })
        };
        Ok(Kernel { next: round(&self.next, Norm::Mass)?, rewards: round(&self.rewards, Norm::Height)? })
    }
}

/// The states of some cycle, among the entries of the global kernel that `counts` accepts.
fn cycle(kernels: &[ExactKernel], counts: impl Fn(&(usize, GeneralizedDensity)) -> bool) -> Option<Vec<usize>> {
    let row = |kernel: &ExactKernel| kernel.next.iter().filter(|step| counts(step)).map(|step| (step.0, ())).collect();
    let rows: Vec<Row<()>> = kernels.iter().map(row).collect();
    components(&rows).into_iter().find(|states| states.len() > 1 || rows[states[0]].contains(&(states[0], ())))
}

/// Whether no regeneration state can recur.
pub(crate) fn is_acyclic(kernels: &[ExactKernel]) -> bool {
    cycle(kernels, |_| true).is_none()
}

/// Regenerations that can be reached by the horizon, and can then follow each other round a cycle in as short a time
/// as one likes.
pub(crate) fn instant_cycle(
    kernels: &[ExactKernel],
    start: impl Iterator<Item = usize>,
    horizon: &Horizon,
) -> Option<Vec<usize>> {
    let mut is_reached = vec![false; kernels.len()];
    let mut waiting: BTreeSet<(Rational, usize)> = start.map(|state| (Rational::ZERO, state)).collect();
    while let Some((time, state)) =
        waiting.pop_first().filter(|(time, _)| horizon.last().is_none_or(|last| time <= last))
    {
        if !std::mem::replace(&mut is_reached[state], true) {
            waiting.extend(
                kernels[state].next.iter().filter_map(|(target, timeline)| Some((&time + timeline.start()?, *target))),
            );
        }
    }
    cycle(kernels, |(target, timeline)| is_reached[*target] && timeline.start().is_some_and(Rational::is_zero))
}

/// Each of `count` rewards over time, as the sum over the number of regenerations so far. That must be finite within
/// the horizon. `watch` is told the number of terms so far, and ends the work by failing.
pub(crate) fn closed_form(
    kernels: &[ExactKernel],
    start: &Row<Exact>,
    count: usize,
    horizon: &mut Horizon,
    budget: &Budget,
    watch: impl Fn(usize) -> Result<()>,
) -> Result<Vec<GeneralizedDensity>> {
    let mut generation = sums(
        kernels.len(),
        start.iter().map(|(state, weight)| (*state, GeneralizedDensity::impulse(Rational::ZERO, weight.clone()))),
    );
    let (mut all, mut terms) = (Vec::new(), 0);
    while generation.iter().any(|timeline| !timeline.is_zero()) {
        terms += generation.iter().map(GeneralizedDensity::len).sum::<usize>();
        watch(terms)?;
        let next = convolve_with_kernel(&generation, kernels, |kernel| &kernel.next, kernels.len(), horizon, budget)?;
        all.extend(std::mem::replace(&mut generation, next).into_iter().enumerate());
    }
    convolve_with_kernel(&sums(kernels.len(), all), kernels, |kernel| &kernel.rewards, count, horizon, budget)
}

/// The vector of timelines times a matrix of them, under convolution.
fn convolve_with_kernel(
    vector: &[GeneralizedDensity],
    kernels: &[ExactKernel],
    row: fn(&ExactKernel) -> &Row<GeneralizedDensity>,
    count: usize,
    horizon: &mut Horizon,
    budget: &Budget,
) -> Result<Vec<GeneralizedDensity>> {
    let sources = vector.iter().zip(kernels).filter(|(source, _)| !source.is_zero());
    let pairs: Vec<_> =
        sources.flat_map(|(source, kernel)| row(kernel).iter().map(move |entry| (source, entry))).collect();
    let convolve = |(source, (column, timeline)): (&GeneralizedDensity, &(usize, GeneralizedDensity))| {
        budget.poll()?;
        let mut own_horizon = horizon.clone();
        Ok((*column, source.convolved(timeline, &mut own_horizon)?, own_horizon))
    };
    let parts = pairs.into_par_iter().map(convolve).collect::<Result<Vec<_>>>()?;
    parts.iter().for_each(|part| horizon.join(&part.2));
    Ok(sums(count, parts.into_iter().map(|(column, timeline, _)| (column, timeline))))
}

/// The sum of the parts in each of `count` columns.
fn sums(count: usize, parts: impl IntoIterator<Item = (usize, GeneralizedDensity)>) -> Vec<GeneralizedDensity> {
    let mut groups = vec![Vec::new(); count];
    parts.into_iter().for_each(|(column, part)| groups[column].push(part));
    groups.par_iter().map(|group| GeneralizedDensity::combination(group.iter().map(|part| (1.into(), part)))).collect()
}
