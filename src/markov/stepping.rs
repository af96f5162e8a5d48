//! The long run of a large chain by a Krylov iteration on its flows. This is the fastest way, unless the chain nearly
//! falls apart.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::Partition;
use super::chain::{Chain, Kind, LongRun, Occupancy, Problem};
use super::fixed_point::FixedPoint;
use super::krylov::Patience;
use super::vectors::in_pool;

/// The share of the start that lies evenly on the recurrent states.
const SPREAD: f64 = 1e-4;

/// `None` if the error cannot be shown to be within the tolerance.
pub(crate) fn long_run_by_iteration(chain: &impl Chain, problem: Problem<'_>, patience: Patience) -> Option<LongRun> {
    in_pool(|| iterate(chain, problem, patience))
}

fn iterate(chain: &impl Chain, problem: Problem<'_>, patience: Patience) -> Option<LongRun> {
    let Problem { partition, tolerance, aim, progress, .. } = problem;
    let step = |flows: &mut [f64]| {
        progress();
        chain.step(flows, None);
    };
    // No probability is off by more than half of the sum of the errors.
    let solver = FixedPoint { step: &step, cost: chain.cost(), tolerance: 2.0 * tolerance, aim: 2.0 * aim, patience };
    let mut condition = solver.condition(random_vector(partition, Part::Recurrent))?;
    if partition.closed_count() > 1 {
        // The chances of the classes are known only once the transient states have drained.
        let draining = |flows: &mut [f64]| {
            step(flows);
            (0..flows.len()).filter(|state| partition.is_recurrent(*state)).for_each(|state| flows[state] = 0.0);
        };
        condition += FixedPoint { step: &draining, ..solver }.condition(random_vector(partition, Part::Transient))?;
    }
    let last = std::cell::RefCell::new(Occupancy::default());
    let of_times = |flows: &[f64]| {
        let occupancy = occupancy(chain, partition, flows);
        let spread = sojourn_spread(chain, partition, &occupancy[0]);
        last.replace(occupancy);
        condition * spread
    };
    let (_, error) = solver.solve(start(problem), of_times)?;
    Some(LongRun { occupancy: last.take(), error: error / 2.0, relative_error: f64::INFINITY })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Recurrent,
    Transient,
}

/// Entries of about 1 to 2 and either sign on one part of the states. Those of each closed class add up to 0.
fn random_vector(partition: &Partition, part: Part) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let draw = |state: usize| {
        let value: f64 = rng.random_range(-1.0..1.0);
        if partition.is_recurrent(state) == (part == Part::Recurrent) { value + value.signum() } else { 0.0 }
    };
    let mut vector: Vec<f64> = (0..partition.component.len()).map(draw).collect();
    if part == Part::Recurrent {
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
fn start(Problem { partition, initial, .. }: Problem<'_>) -> Vec<f64> {
    let (count, is_free) = (partition.component.len(), partition.closed_count() == 1);
    let mut start = vec![0.0; count];
    if is_free {
        (0..count)
            .filter(|state| partition.is_recurrent(*state))
            .for_each(|state| start[state] = SPREAD / count as f64);
    }
    for (state, chance) in initial.iter().filter(|entry| !is_free || partition.is_recurrent(entry.0)) {
        start[*state] += chance;
    }
    let total: f64 = start.iter().sum();
    start.iter_mut().for_each(|value| *value /= total);
    start
}

/// Each closed class keeps its share of the flow, and turns it into time at its own pace.
fn occupancy(chain: &impl Chain, partition: &Partition, flows: &[f64]) -> Occupancy {
    let mut occupancy = [vec![0.0; flows.len()], Vec::new()];
    chain.step(&mut flows.to_vec(), Some(&mut occupancy));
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
    occupancy
}

/// The longest sojourn in a closed class over its mean sojourn. An error of the flows, were it all in the slowest
/// state, would be this many times larger as an error of the times.
fn sojourn_spread(chain: &impl Chain, partition: &Partition, times: &[f64]) -> f64 {
    let pace = |state: usize| {
        let delay = chain.delay(state);
        let ends = chain.moves(state).filter(|own| own.kind == Kind::Regenerating);
        let rate: f64 = ends.filter(|own| own.target != state || delay.is_some()).map(|own| own.weight).sum();
        rate + delay.map_or(0.0, f64::recip)
    };
    let paces: Vec<f64> = (0..times.len()).into_par_iter().map(pace).collect();
    let mut classes = vec![(f64::INFINITY, 0.0, 0.0); partition.is_closed.len()];
    for ((class, pace), time) in partition.component.iter().zip(paces).zip(times) {
        let (least, flow, total) = &mut classes[*class as usize];
        (*least, *flow, *total) = (pace.min(*least), *flow + time.abs() * pace, *total + time.abs());
    }
    let spreads = classes.into_iter().filter(|(least, _, total)| *least > 0.0 && *total > 0.0);
    spreads.map(|(least, flow, total)| flow / total / least).fold(1.0, f64::max)
}
