//! A sweep of Gauss and Seidel, as a step of flows: each state in turn passes on all that has reached it.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::lanes::{LANES, Lanes, Values};

/// Fewer states are not worth a second thread.
const TWO_PARTS: usize = 50_000;
/// The rows that are counted to find the middle of the work.
const SAMPLES: usize = 1000;

/// Two parts are swept at once, whatever the number of threads. The second may be empty.
pub(crate) struct Sweep {
    parts: [Part; 2],
    /// For the times of a step that does not ask for them.
    spare: Mutex<Vec<f64>>,
}

struct Part {
    /// The mean sojourn of each state that passes its flow on, and else 0.
    sojourns: Vec<f64>,
    /// The rates within the part.
    rows: Lanes,
    /// For each group, whether one of its states feeds a later one, so that they cannot go side by side.
    is_serial: Vec<bool>,
    /// Each `(from, to, rate)` that leads to the other part, with the states numbered within their parts.
    exits: Vec<(u32, u32, f64)>,
}

impl Sweep {
    /// `row` gives the rates to other states. A state without any keeps its flow. Unless it `may_split`, a flow can pass
    /// all the states in one sweep.
    pub(crate) fn new<I: Iterator<Item = (usize, f64)>>(
        size: usize,
        may_split: bool,
        row: impl Fn(usize) -> I + Sync,
    ) -> Self {
        let middle =
            if may_split && size >= TWO_PARTS { middle_of_work(size, |state| 2 + row(state).count()) } else { size };
        let (early, late) = rayon::join(|| Part::new(0..middle, middle, &row), || Part::new(middle..size, 0, &row));
        Self { parts: [early, late], spare: Mutex::new(vec![0.0; size]) }
    }

    /// Also sets the time in each state that passes its flow on, and in the others the flow so far.
    pub(crate) fn apply(&self, flows: &mut [f64], times: Option<&mut [f64]>) {
        let (mut spare, [early, late]) = (self.spare.lock().unwrap_or_else(PoisonError::into_inner), &self.parts);
        let (early_flows, late_flows) = flows.split_at_mut(early.sojourns.len());
        let (early_times, late_times) = times.unwrap_or(&mut spare).split_at_mut(early.sojourns.len());
        if late_flows.is_empty() {
            return early.sweep(early_flows, early_times);
        }
        rayon::join(|| early.sweep(early_flows, early_times), || late.sweep(late_flows, late_times));
        rayon::join(|| early.spill(early_times, late_flows), || late.spill(late_times, early_flows));
    }
}

fn middle_of_work(size: usize, work: impl Fn(usize) -> usize) -> usize {
    let stride = size / SAMPLES;
    let works: Vec<usize> = (0..size).step_by(stride).map(work).collect();
    let mut left = works.iter().sum::<usize>() / 2;
    stride * works.iter().map_while(|work| left.checked_sub(*work).map(|rest| left = rest)).count()
}

impl Part {
    /// The other part begins at the state `other`.
    fn new<I: Iterator<Item = (usize, f64)>>(states: Range<usize>, other: usize, row: impl Fn(usize) -> I) -> Self {
        let (first, mut exits) = (states.start, Vec::new());
        let mut is_serial = vec![false; states.len().div_ceil(LANES)];
        let sojourn = |(position, from): (usize, usize)| {
            let (mut total, group_end) = (0.0, from + LANES - position % LANES);
            row(from).for_each(|(to, rate)| {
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
        Self { sojourns, rows: Lanes::new(states.len(), || states.clone().flat_map(within)), is_serial, exits }
    }

    fn spill(&self, times: &[f64], other: &mut [f64]) {
        self.exits.iter().for_each(|(from, to, rate)| other[*to as usize] += times[*from as usize] * rate);
    }

    fn sweep(&self, flows: &mut [f64], times: &mut [f64]) {
        match &self.rows.values {
            Values::Coded(coded, table) => self.pass_on(flows, times, coded, |code| table[usize::from(code)]),
            Values::Plain(plain) => self.pass_on(flows, times, plain, |rate| rate),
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
            let own = &mut flows[LANES * group..][..LANES];
            let spent: [f64; LANES] = std::array::from_fn(|lane| leave(&mut own[lane], sojourns[lane]));
            times.copy_from_slice(&spent);
            for (to, values) in entries {
                (0..LANES).for_each(|lane| flows[to[lane] as usize] += spent[lane] * rate(values[lane]));
            }
        }
    }
}
