//! A Gauss-Seidel sweep for `x Q = 0`, written as a stochastic operator on flows: each state in turn passes on all the
//! flow that has reached it. The sum of the flows is kept, so a Krylov method can take the sweep as its operator.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::markov::linear::ellpack::{EllpackValues, LANES, SlicedEllpack};

/// Fewer states are not worth a second thread.
const LEAST_SPLIT: usize = 50_000;
/// So many rows are sampled to find the state that halves the work.
const SAMPLES: usize = 1000;

/// The split into halves does not depend on the number of threads, so neither does the result. The second half may be
/// empty.
pub(crate) struct GaussSeidel {
    halves: [SweepHalf; 2],
    /// Room for the times, when the caller does not ask for them.
    spare: Mutex<Vec<f64>>,
}

struct SweepHalf {
    /// The mean sojourn of each state that passes its flow on, and else 0.
    sojourns: Vec<f64>,
    /// The rates within this half.
    rows: SlicedEllpack,
    /// For each slice of `LANES` states, whether one of them feeds a later one, so that they must be handled one by
    /// one.
    is_serial: Vec<bool>,
    /// Each `(from, to, rate)` that leads to the other half, with the states numbered within their halves.
    exits: Vec<(u32, u32, f64)>,
}

impl GaussSeidel {
    /// A sweep in which a flow can pass all the states. `row` gives the rates to other states, and a state without any
    /// keeps its flow.
    pub(crate) fn sequential<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        Self::split_at(size, size, row)
    }

    /// As [`GaussSeidel::sequential`], but a large chain is swept in two halves at once. A flow from one to the other then
    /// waits for the next sweep.
    pub(crate) fn parallel<I: Iterator<Item = (usize, f64)>>(size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        let middle = if size >= LEAST_SPLIT { middle_of_work(size, |state| 2 + row(state).count()) } else { size };
        Self::split_at(middle, size, row)
    }

    fn split_at<I: Iterator<Item = (usize, f64)>>(middle: usize, size: usize, row: impl Fn(usize) -> I + Sync) -> Self {
        let (early, late) =
            rayon::join(|| SweepHalf::new(0..middle, middle, &row), || SweepHalf::new(middle..size, 0, &row));
        Self { halves: [early, late], spare: Mutex::new(vec![0.0; size]) }
    }

    /// Sweeps once. `times` gets the time spent in each state that passes its flow on, and the flow so far in the
    /// others.
    pub(crate) fn apply(&self, flows: &mut [f64], times: Option<&mut [f64]>) {
        let (mut spare, [early, late]) = (self.spare.lock().unwrap_or_else(PoisonError::into_inner), &self.halves);
        let (early_flows, late_flows) = flows.split_at_mut(early.sojourns.len());
        let (early_times, late_times) = times.unwrap_or(&mut spare).split_at_mut(early.sojourns.len());
        if late_flows.is_empty() {
            return early.sweep(early_flows, early_times);
        }
        rayon::join(|| early.sweep(early_flows, early_times), || late.sweep(late_flows, late_times));
        rayon::join(|| early.cross_over(early_times, late_flows), || late.cross_over(late_times, early_flows));
    }
}

/// The state before which about half of the work lies.
fn middle_of_work(size: usize, work: impl Fn(usize) -> usize) -> usize {
    let stride = size / SAMPLES;
    let works: Vec<usize> = (0..size).step_by(stride).map(work).collect();
    let mut left = works.iter().sum::<usize>() / 2;
    stride * works.iter().map_while(|work| left.checked_sub(*work).map(|rest| left = rest)).count()
}

impl SweepHalf {
    /// The other half begins at the state `other`.
    fn new<I: Iterator<Item = (usize, f64)>>(states: Range<usize>, other: usize, row: impl Fn(usize) -> I) -> Self {
        let (first, mut exits) = (states.start, Vec::new());
        let mut is_serial = vec![false; states.len().div_ceil(LANES)];
        let sojourn = |(position, from): (usize, usize)| {
            let (mut total, group_end) = (0.0, from + LANES - position % LANES);
            row(from).for_each(|(to, rate)| {
                debug_assert!(to != from && rate >= 0.0);
                total += rate;
                is_serial[position / LANES] |= (from..group_end).contains(&to);
                if !states.contains(&to) {
                    exits.push((position as u32, (to - other) as u32, rate));
                }
            });
            if total > 0.0 { 1.0 / total } else { 0.0 }
        };
        let sojourns = states.clone().enumerate().map(sojourn).collect();
        let within = |from: usize| {
            row(from).filter(|(to, _)| states.contains(to)).map(move |(to, rate)| (from - first, to - first, rate))
        };
        Self { sojourns, rows: SlicedEllpack::new(states.len(), || states.clone().flat_map(within)), is_serial, exits }
    }

    /// Adds the flows that lead into the other half.
    fn cross_over(&self, times: &[f64], other: &mut [f64]) {
        self.exits.iter().for_each(|(from, to, rate)| other[*to as usize] += times[*from as usize] * rate);
    }

    fn sweep(&self, flows: &mut [f64], times: &mut [f64]) {
        match &self.rows.values {
            EllpackValues::Coded(coded, table) => self.pass_on(flows, times, coded, |code| table[usize::from(code)]),
            EllpackValues::Plain(plain) => self.pass_on(flows, times, plain, |rate| rate),
        }
    }

    #[inline(never)]
    fn pass_on<T: Copy>(&self, flows: &mut [f64], times: &mut [f64], values: &[[T; LANES]], rate: impl Fn(T) -> f64) {
        let leave = |flow: &mut f64, sojourn: f64| if sojourn > 0.0 { std::mem::take(flow) * sojourn } else { *flow };
        let groups = self.rows.starts.windows(2).zip(&self.is_serial).zip(self.sojourns.chunks(LANES));
        for (group, (((ends, is_serial), sojourns), times)) in groups.zip(times.chunks_mut(LANES)).enumerate() {
            let slots = ends[0] as usize..ends[1] as usize;
            let entries = self.rows.indices[slots.clone()].iter().zip(&values[slots]);
            if *is_serial || sojourns.len() < LANES {
                for (lane, (time, sojourn)) in times.iter_mut().zip(sojourns).enumerate() {
                    *time = leave(&mut flows[LANES * group + lane], *sojourn);
                    entries.clone().for_each(|(to, values)| flows[to[lane] as usize] += *time * rate(values[lane]));
                }
                continue;
            }
            let slice_flows = &mut flows[LANES * group..][..LANES];
            let spent: [f64; LANES] = std::array::from_fn(|lane| leave(&mut slice_flows[lane], sojourns[lane]));
            times.copy_from_slice(&spent);
            for (to, values) in entries {
                (0..LANES).for_each(|lane| flows[to[lane] as usize] += spent[lane] * rate(values[lane]));
            }
        }
    }
}
