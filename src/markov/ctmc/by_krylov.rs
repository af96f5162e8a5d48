//! The long run of a large chain, by a Krylov iteration for the fixed point of its embedded chain. This is the fastest
//! way, unless the chain is nearly completely decomposable.
//!
//! The iterate is the flow into each state, which solves `u = u P` as in eq. (27) of German and Telek, and one more step
//! converts it to times. Its error is the residual times a measured condition number (see `linear::fixed_point`), and
//! turning flows into times can enlarge it by the spread of the sojourns.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::chain::{EmbeddedOperator, EventKind, LongRun, LongRunProblem, TimesAndExpiries};
use crate::Result;
use crate::markov::linear::fixed_point::FixedPoint;
use crate::markov::linear::graph::Partition;
use crate::markov::linear::krylov::Patience;
use crate::markov::linear::vectors::in_pool;

/// The share of the start that is spread evenly over the recurrent states, so that none begins at 0.
const SPREAD: f64 = 1e-4;

/// `None` if the error cannot be shown to be within the tolerance.
pub(crate) fn long_run_by_iteration(
    chain: &impl EmbeddedOperator,
    problem: LongRunProblem<'_>,
    patience: Patience,
) -> Result<Option<LongRun>> {
    in_pool(|| iterate(chain, problem, patience))
}

fn iterate(chain: &impl EmbeddedOperator, problem: LongRunProblem<'_>, patience: Patience) -> Result<Option<LongRun>> {
    let LongRunProblem { partition, tolerance, aim, .. } = problem;
    let step = |flows: &mut [f64]| {
        problem.count_iteration()?;
        chain.step(flows, None)
    };
    // No probability is off by more than half of the sum of the errors.
    let solver = FixedPoint { step: &step, cost: chain.cost(), tolerance: 2.0 * tolerance, aim: 2.0 * aim, patience };
    let Some(mut condition) = solver.condition(random_vector(partition, Support::Recurrent))? else { return Ok(None) };
    if partition.closed_count() > 1 {
        // The probabilities of the classes are known only once the transient states have drained.
        let draining = |flows: &mut [f64]| {
            step(flows)?;
            (0..flows.len()).filter(|state| partition.is_recurrent(*state)).for_each(|state| flows[state] = 0.0);
            Ok(())
        };
        let solver = FixedPoint { step: &draining, ..solver };
        let Some(of_transient) = solver.condition(random_vector(partition, Support::Transient))? else {
            return Ok(None);
        };
        condition += of_transient;
    }

    let of_times = |flows: &[f64]| {
        let occupancy = occupancy(chain, partition, flows)?;
        let spread = sojourn_spread(chain, partition, &occupancy[0]);
        Ok((occupancy, condition * spread))
    };
    let found = solver.solve(start(problem), of_times)?;
    Ok(found.map(|(occupancy, error)| LongRun { occupancy, error: error / 2.0, relative_error: f64::INFINITY }))
}

/// The states on which a random vector is not 0.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Support {
    Recurrent,
    Transient,
}

/// A vector whose limit is 0, with entries of size about 1 to 2 and either sign. Those of each closed class add up to
/// 0.
fn random_vector(partition: &Partition, support: Support) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let draw = |state: usize| {
        let value: f64 = rng.random_range(-1.0..1.0);
        if partition.is_recurrent(state) == (support == Support::Recurrent) { value + value.signum() } else { 0.0 }
    };
    let mut vector: Vec<f64> = (0..partition.component.len()).map(draw).collect();
    if support == Support::Recurrent {
        let mut sums = vec![(0.0, 0.0); partition.is_closed.len()];
        for (class, value) in partition.component.iter().zip(&vector) {
            let (sum, count) = &mut sums[*class as usize];
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        let mean = |class: &u32| sums[*class as usize].0 / sums[*class as usize].1;
        vector.iter_mut().zip(&partition.component).for_each(|(value, class)| *value -= mean(class));
    }
    vector
}

/// With one closed class the start does not matter, so none of it is put on the transient states.
fn start(LongRunProblem { partition, initial, .. }: LongRunProblem<'_>) -> Vec<f64> {
    let (count, has_one_class) = (partition.component.len(), partition.closed_count() == 1);
    let mut start = vec![0.0; count];
    if has_one_class {
        (0..count)
            .filter(|state| partition.is_recurrent(*state))
            .for_each(|state| start[state] = SPREAD / count as f64);
    }
    for (state, probability) in initial.iter().filter(|entry| !has_one_class || partition.is_recurrent(entry.0)) {
        start[*state] += probability;
    }
    let total: f64 = start.iter().sum();
    start.iter_mut().for_each(|value| *value /= total);
    start
}

/// Converts the limiting flows to shares of time. Each closed class has the probability of its share of the flow, and
/// divides that among its states in proportion to the time spent in them.
fn occupancy(chain: &impl EmbeddedOperator, partition: &Partition, flows: &[f64]) -> Result<TimesAndExpiries> {
    let mut occupancy = [vec![0.0; flows.len()], Vec::new()];
    chain.step(&mut flows.to_vec(), Some(&mut occupancy))?;
    let mut sums = vec![[0.0; 2]; partition.is_closed.len()];
    for (class, (flow, time)) in partition.component.iter().zip(flows.iter().zip(&occupancy[0])) {
        sums[*class as usize] = [sums[*class as usize][0] + flow, sums[*class as usize][1] + time];
    }
    // Near the level of rounding the iterate drifts along itself, which changes no ratio. A lone class has the mass 1.
    if partition.closed_count() == 1 {
        sums.iter_mut().for_each(|[flow, _]| *flow = 1.0);
    }
    let scale = |(is_closed, [flow, time]): (&bool, [f64; 2])| if *is_closed && time > 0.0 { flow / time } else { 0.0 };
    let scales: Vec<f64> = partition.is_closed.iter().zip(sums).map(scale).collect();
    for values in &mut occupancy {
        values.iter_mut().zip(&partition.component).for_each(|(value, class)| *value *= scales[*class as usize]);
    }
    Ok(occupancy)
}

/// The longest sojourn in a closed class over its mean sojourn. An error of the flows, were it all in the slowest
/// state, would be this many times larger as an error of the times.
fn sojourn_spread(chain: &impl EmbeddedOperator, partition: &Partition, times: &[f64]) -> f64 {
    let leaving_rate = |state: usize| {
        let delay = chain.delay(state);
        let ends = chain.moves(state).filter(|edge| edge.kind == EventKind::Regenerating);
        let rate: f64 = ends.filter(|edge| edge.target != state || delay.is_some()).map(|edge| edge.weight).sum();
        rate + delay.map_or(0.0, f64::recip)
    };
    let leaving_rates: Vec<f64> = (0..times.len()).into_par_iter().map(leaving_rate).collect();
    let mut classes = vec![(f64::INFINITY, 0.0, 0.0); partition.is_closed.len()];
    for ((class, leaving_rate), time) in partition.component.iter().zip(leaving_rates).zip(times) {
        let (least, flow, total) = &mut classes[*class as usize];
        (*least, *flow, *total) = (leaving_rate.min(*least), *flow + time.abs() * leaving_rate, *total + time.abs());
    }
    let spreads = classes.into_iter().filter(|(least, _, total)| *least > 0.0 && *total > 0.0);
    spreads.map(|(least, flow, total)| flow / total / least).fold(1.0, f64::max)
}
