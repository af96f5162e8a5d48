//! The measures over time at one order.
//!
//! Between the times at which scheduled timers are due, the equations are linear with constant coefficients, and are
//! stepped with a control of the error. At those times the tensors move to their next states at once, so the jumps that
//! fixed delays cause from the start are exact.

use std::collections::{BTreeMap, BTreeSet};

use num_complex::Complex64;

use super::basis::Bases;
use super::cascade::ZERO;
use super::chain::{Cause, Chain, Event};
use super::convergence::{Approximation, Probe, ProbeKind};
use super::results::Columns;
use super::stepper::{Stepper, TimeStep};
use super::system::{System, shape_of};
use super::tensor::{Factor, TensorMap, size};
use super::work::Work;
use crate::Result;
use crate::number::Rational;

/// The share of the tolerance that a linear system may leave.
const RESIDUAL_SHARE: f64 = 0.02;
/// The most that a step may be longer than the one before. An oscillation is then seen before a step can damp it unseen.
const MAX_GROWTH: f64 = 4.0;
/// A step of this share of the time so far is taken whatever its error, which then counts in full.
const SHORTEST_STEP: f64 = 1e-13;
/// Rounding allows no smaller tolerance.
const LEAST_JUMP: f64 = 1e-13;
/// The rounding error of one step.
const ROUNDING: f64 = 2e-14;
/// The share of a step over which a slope is taken.
const SLOPE_SHARE: f64 = 1e-4;

/// What is asked of a transient, at every level.
pub(super) struct Timeline<'a> {
    pub(super) chain: &'a Chain,
    pub(super) columns: &'a Columns,
    /// Ascending, and not empty.
    pub(super) times: &'a [&'a Rational],
    pub(super) is_cumulative: bool,
    /// The length of the first step.
    pub(super) first_step: f64,
    pub(super) stepper: Stepper,
}

/// A transient under way.
pub(super) struct Run<'a> {
    timeline: &'a Timeline<'a>,
    bases: &'a Bases,
    /// The jump that a step may have.
    tolerance: f64,
    /// The highest angular frequency of the sharp delays. An error in a probability can be so many times as large in the
    /// rate of a general timer.
    frequency: f64,
    now: Rational,
    length: f64,
    /// Of the nodes that hold probability.
    tensors: BTreeMap<usize, Vec<Complex64>>,
    /// The integral of each reading so far, with the firings at fixed times.
    integrals: Vec<f64>,
    /// The error of the probabilities so far. The jumps of the steps add up like a random walk, since what a step passes
    /// on is of the order of its jump squared, over the amplitude that causes it.
    error: f64,
    /// The slope of each column at the end of the last step.
    slopes: Vec<f64>,
    /// The rates at which sharp axes have run out just as scheduled timers were due.
    near_deadlines: f64,
    found: Approximation,
}

impl<'a> Run<'a> {
    pub(super) fn new(timeline: &'a Timeline<'a>, bases: &'a Bases, tolerance: f64) -> Self {
        let zeros = vec![0.0; timeline.columns.len() + 1];
        let (now, tensors, found) = Default::default();
        let (blurs, columns) = (bases.values().map(|basis| basis.blur).filter(|blur| *blur > 0.0), timeline.columns);
        let frequency = 2.0 / blurs.fold(f64::INFINITY, f64::min);
        let rates = (0..columns.len()).filter(|column| !timeline.is_cumulative && columns.counts_expiries[*column]);
        let tolerance = rates
            .map(|column| tolerance * columns.structure.size(column) / frequency)
            .fold(tolerance, f64::min)
            .max(LEAST_JUMP);
        Self {
            timeline,
            bases,
            tolerance,
            frequency,
            now,
            length: timeline.first_step,
            tensors,
            integrals: zeros.clone(),
            error: ROUNDING,
            slopes: zeros,
            near_deadlines: 0.0,
            found,
        }
    }

    /// Lets an event happen to a tensor of this shape, whose relative error is `noise`.
    pub(super) fn enter(&mut self, event: &Event, shape: &[Factor<'a>], tensor: &[Complex64], noise: f64) {
        let mass = tensor.iter().sum::<Complex64>().re;
        event.counts.iter().for_each(|(column, count)| self.integrals[*column] += mass * count);
        self.error += noise * mass.abs();
        for branch in &event.branches {
            let target = shape_of(&self.timeline.chain.nodes[branch.target], self.bases);
            let map = TensorMap::identity(shape.into()).carrying(&branch.carried, &target).sampling(&target);
            map.add(
                tensor,
                branch.chance,
                self.tensors.entry(branch.target).or_insert_with(|| vec![ZERO; size(&target)]),
            );
        }
    }

    /// The columns at each time in turn.
    pub(super) fn finish(mut self, work: &Work<'_>) -> Result<Approximation> {
        let Timeline { chain, times, .. } = *self.timeline;
        while self.next_time().is_some() {
            let nodes = self.reachable();
            let system = System::new(chain, self.bases, &nodes, work);
            let mut tensors = vec![ZERO; system.len()];
            for block in &system.blocks {
                self.tensors
                    .remove(&block.node)
                    .into_iter()
                    .for_each(|own| tensors[block.range.clone()].copy_from_slice(&own));
            }
            let deadline = nodes.iter().filter_map(|node| chain.nodes[*node].state.deadline()).min();
            self.step_until(
                &system,
                &mut tensors,
                deadline,
                deadline.into_iter().fold(times[times.len() - 1], Ord::min),
            )?;
            for block in &system.blocks {
                self.tensors.insert(block.node, tensors[block.range.clone()].to_vec());
            }
            for block in &system.blocks {
                let node = &chain.nodes[block.node];
                let due = node
                    .events
                    .iter()
                    .find(|event| event.cause == Cause::Deadline && node.state.deadline() == Some(&self.now));
                let Some((event, tensor)) = due.and_then(|event| Some((event, self.tensors.remove(&block.node)?)))
                else {
                    continue;
                };
                for group in (0..block.shape.len()).filter(|group| block.shape[*group].basis.blur > 0.0) {
                    let flow = TensorMap::identity(block.shape.clone()).ending(group).image(&tensor);
                    self.near_deadlines += flow.iter().sum::<Complex64>().re * block.speeds[group];
                }
                self.enter(event, &shape_of(node, self.bases), &tensor, 0.0);
            }
        }
        Ok(self.found)
    }

    /// The first time that has no values yet.
    fn next_time(&self) -> Option<&'a Rational> {
        self.timeline.times.get(self.found.values.len() / self.timeline.columns.len()).copied()
    }

    /// The nodes that probability can reach before a scheduled timer is due.
    fn reachable(&self) -> Vec<usize> {
        let (mut reached, mut waiting) = (BTreeSet::new(), Vec::from_iter(self.tensors.keys().copied()));
        while let Some(node) = waiting.pop() {
            if reached.insert(node) {
                let events =
                    self.timeline.chain.nodes[node].events.iter().filter(|event| event.cause != Cause::Deadline);
                waiting.extend(events.flat_map(|event| &event.branches).map(|branch| branch.target));
            }
        }
        reached.into_iter().collect()
    }

    /// Records the times from now until `end`. One at the `deadline` is left for after the timers have fired.
    fn step_until(
        &mut self,
        system: &System<'_>,
        tensors: &mut Vec<Complex64>,
        deadline: Option<&Rational>,
        end: &Rational,
    ) -> Result<()> {
        let Timeline { chain, columns, stepper, .. } = self.timeline;
        let read = |tensors: &[Complex64]| columns.read(chain, system, tensors);
        let exactly = |tensors: &[Complex64]| -> Vec<f64> { read(tensors).iter().map(|value| value.re).collect() };
        if self.next_time() == Some(&self.now) {
            self.record(&exactly(tensors), &self.integrals.clone(), &self.slopes.clone(), &vec![0.0; columns.len()]);
        }
        let (span, mut elapsed, mut refusals) = ((end - &self.now).to_f64(), 0.0, 0);
        while elapsed < span {
            // Two equal steps are better than a full one and a sliver.
            let left = span - elapsed;
            let length = if left <= 1.05 * self.length { left } else { self.length.min(left / 2.0) };
            let step = stepper.step(system, tensors, length, RESIDUAL_SHARE * self.tolerance, read)?;
            let reached = if length == left { span } else { elapsed + length };
            let offset = |run: &Self| {
                run.next_time()
                    .filter(|time| Some(*time) != deadline && *time <= end)
                    .map(|time| (time - &run.now).to_f64())
            };
            let is_within = |run: &Self| offset(run).filter(|offset| *offset <= reached);
            // A rate can jump by more than the probabilities do, which matters if it is read within the step.
            let jumps: Vec<f64> = match is_within(self).filter(|_| !self.timeline.is_cumulative) {
                Some(_) => {
                    step.at(0.0).iter().zip(exactly(tensors)).take(columns.len()).map(|(a, b)| (a - b).abs()).collect()
                }
                None => vec![0.0; columns.len()],
            };
            let jump = jumps
                .iter()
                .enumerate()
                .map(|(column, jump)| jump / columns.structure.size(column))
                .fold(step.jump, f64::max);
            let factor = 0.9 * (self.tolerance / jump).powf(0.1);
            if jump > self.tolerance
                && length > SHORTEST_STEP * (self.now.to_f64() + elapsed).max(self.timeline.first_step * SHORTEST_STEP)
            {
                // Just after a rough start, the jump falls only slowly with the length.
                refusals += 1;
                self.length = length * factor.min(0.7 / f64::from(refusals * refusals));
                continue;
            }
            self.error = self.error.hypot(step.jump).hypot(step.residual) + ROUNDING;
            while let Some(offset) = is_within(self) {
                self.record_within(&step, (offset - elapsed) / length, length, &jumps);
            }
            self.integrals.iter_mut().zip(step.integrals(1.0)).for_each(|(sum, mean)| *sum += mean * length);
            self.slopes = slopes(&step, 1.0, length);
            self.length = (length * factor.min(if refusals > 0 { 2.0 } else { MAX_GROWTH })).max(if length == left {
                self.length
            } else {
                0.0
            });
            (*tensors, elapsed, refusals) = (step.end, reached, 0);
        }
        self.now = end.clone();
        Ok(())
    }

    fn record_within(&mut self, step: &TimeStep, share: f64, length: f64, jumps: &[f64]) {
        let integrals: Vec<f64> =
            self.integrals.iter().zip(step.integrals(share)).map(|(sum, part)| sum + part * length).collect();
        self.record(&step.at(share), &integrals, &slopes(step, share, length), jumps);
    }

    /// Adds the columns at the next time. The last reading is the density of ties.
    fn record(&mut self, readings: &[f64], integrals: &[f64], slopes: &[f64], jumps: &[f64]) {
        let (&Timeline { columns, is_cumulative, .. }, first) = (self.timeline, self.found.values.len());
        let time = self.next_time().map_or(0.0, Rational::to_f64);
        let blur = self.bases.values().map(|basis| basis.blur).fold(0.0, f64::max);
        for column in 0..columns.len() {
            let (value, slope, span) = if is_cumulative {
                (integrals[column], readings[column], time)
            } else {
                (readings[column], slopes[column], 1.0)
            };
            let size = columns.structure.size(column) * span;
            self.found.values.push(value);
            let magnified = if !is_cumulative && columns.counts_expiries[column] { self.frequency } else { 0.0 };
            self.found.noise.push(2.0 * self.error * size.max(value.abs()).max(magnified) + jumps[column]);
            let reach = if size > 0.0 { blur / size } else { 0.0 };
            self.found.probes.push(Probe { value: slope, reach, kind: ProbeKind::Slope(first + column) });
        }
        self.found.probes.push(Probe {
            value: integrals[columns.len()] + self.near_deadlines,
            reach: blur,
            kind: ProbeKind::Ties(first..first + columns.len()),
        });
    }
}

fn slopes(step: &TimeStep, share: f64, length: f64) -> Vec<f64> {
    step.at(share)
        .iter()
        .zip(step.at(share - SLOPE_SHARE))
        .map(|(now, before)| (now - before) / (SLOPE_SHARE * length))
        .collect()
}
