//! The long run of a chain that is given only as an operator.

use super::fixed_point::{Cost, FixedPoint};
use super::vectors::in_pool;
use super::{Partition, Row};
use crate::{Error, ErrorKind, Result};

/// The share of the start that lies evenly on all the states. Any part of the chain that holds on to mass then has some.
const SPREAD: f64 = 1e-4;
/// A flow below this share of the total is lost in the residual.
const FAINT: f64 = 1e-15;

pub(crate) trait Stepping {
    /// Moves the flows on by a step, which keeps their sum. If asked, also sets the time in each state during the step.
    /// The second vector is empty at first, and may get a count of events in each that is scaled along with the times.
    fn step(&self, flows: &mut [f64], occupancy: Option<&mut [Vec<f64>; 2]>);

    fn cost(&self) -> Cost;
}

/// The share of the time in each state, the rate of events there, and the estimated error of a probability.
pub(crate) fn long_run_by_iteration(
    chain: &(impl Stepping + Sync),
    partition: &Partition,
    initial: &Row<f64>,
    weakest_link: f64,
    tolerance: f64,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<([Vec<f64>; 2], f64)> {
    let count = partition.component.len();
    let mut start = vec![0.0; count];
    let spread = if partition.closed_count() == 1 { SPREAD } else { 0.0 };
    let share = spread / (0..count).filter(|state| partition.is_recurrent(*state)).count() as f64;
    (0..count).filter(|state| partition.is_recurrent(*state)).for_each(|state| start[state] = share);
    initial.iter().for_each(|(state, chance)| start[*state] += (1.0 - spread) * chance);
    // Each closed class keeps its share of the flow, and turns it into time at its own pace.
    let occupancy = |flows: &[f64]| {
        let mut occupancy = [vec![0.0; count], Vec::new()];
        chain.step(&mut flows.to_vec(), Some(&mut occupancy));
        let mut sums = vec![[0.0; 2]; partition.is_closed.len()];
        for (class, (flow, time)) in partition.component.iter().zip(flows.iter().zip(&occupancy[0])) {
            sums[*class as usize] = [sums[*class as usize][0] + flow, sums[*class as usize][1] + time];
        }
        let scale =
            |(is_closed, [flow, time]): (&bool, [f64; 2])| if *is_closed && time > 0.0 { flow / time } else { 0.0 };
        let scales: Vec<f64> = partition.is_closed.iter().zip(sums).map(scale).collect();
        occupancy.iter_mut().for_each(|values| {
            values.iter_mut().zip(&partition.component).for_each(|(value, class)| *value *= scales[*class as usize])
        });
        occupancy
    };
    let observe = |flows: &[f64]| {
        let [times, _] = occupancy(flows);
        times
    };
    // No probability is off by more than half of the sum of the errors.
    let step = |flows: &mut [f64]| chain.step(flows, None);
    let solver = || FixedPoint {
        step: &step,
        observe: &observe,
        cost: chain.cost(),
        tolerance: 2.0 * tolerance,
        weakest_link,
        progress,
    };
    let (flows, error) = in_pool(|| solver().solve(start))?;
    Ok((occupancy(&flows), error / 2.0))
}

/// Fails if a closed class has heavy parts between which next to nothing flows, since iteration cannot weigh those.
/// `flows` gives each `(from, to, flow)`.
pub(crate) fn require_mixing(
    times: &[f64],
    partition: &Partition,
    flows: impl Iterator<Item = (usize, usize, f64)> + Clone,
    tolerance: f64,
) -> Result<()> {
    let threshold = FAINT * flows.clone().map(|flow| flow.2).sum::<f64>();
    let mut parents: Vec<u32> = (0..times.len() as u32).collect();
    let root = |parents: &mut [u32], mut state: usize| {
        while parents[state] as usize != state {
            parents[state] = parents[parents[state] as usize];
            state = parents[state] as usize;
        }
        state
    };
    for (from, to, _) in flows.filter(|flow| flow.2 > threshold) {
        let (a, b) = (root(&mut parents, from), root(&mut parents, to));
        parents[a.max(b)] = a.min(b) as u32;
    }
    let mut masses = vec![0.0; times.len()];
    times.iter().enumerate().for_each(|(state, time)| masses[root(&mut parents, state)] += time);
    let mut is_taken = vec![false; partition.is_closed.len()];
    let mut heavy = (0..times.len()).filter(|state| masses[*state] > tolerance);
    if heavy.any(|state| std::mem::replace(&mut is_taken[partition.component[state] as usize], true)) {
        return Err(Error::new(
            ErrorKind::NotConverged,
            "the chain nearly falls apart, so an iteration cannot weigh its parts",
        )
        .with_help("--digits 16 eliminates instead, which takes longer but has no such limit"));
    }
    Ok(())
}
