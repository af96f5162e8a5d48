//! The time spent in one state for a given inflow: `tensor (shift - Kronecker sum)^-1`.
//!
//! The generator of each axis is triangular, and so is their sum. One substitution therefore solves it, at a cost in
//! proportion to the entries times the axes. Most of the time of the method is spent here.

use multiversion::multiversion;
use num_complex::Complex64;

use super::cascade::{Cascade, ZERO};
use super::subordinated::Subordinated;
use super::tensor::{self, Factor};

/// The entries of a line whose coefficients are computed together.
const STRIP: usize = 32;

struct Scratch {
    strips: [[Complex64; STRIP]; 3],
    band: Vec<Complex64>,
}

/// The state whose tensor is solved.
pub(super) struct Sojourn<'a> {
    pub(super) shape: &'a [Factor<'a>],
    pub(super) speeds: &'a [f64],
    /// The rate at which exponential events end it, plus the discount.
    pub(super) shift: Complex64,
    /// If several states are solved together, their tensors follow each other.
    pub(super) chain: Option<&'a Subordinated>,
}

impl Sojourn<'_> {
    /// Replaces the inflow by the time. `ends` gets the rate at which each group ends an axis, as a tensor of the others.
    pub(super) fn solve(&self, tensor: &mut [Complex64], ends: &mut Vec<Vec<Complex64>>) {
        ends.resize(ends.len().max(self.shape.len()), Vec::new());
        for (factor, end) in self.shape.iter().zip(ends.iter_mut()) {
            end.clear();
            end.resize(tensor.len() / factor.len() * factor.lower_len(), ZERO);
        }
        let scratch = &mut Scratch { strips: [[ZERO; STRIP]; 3], band: Vec::new() };
        let Some(chain) = self.chain else { return substitute(self, tensor, ends, 0, scratch) };
        // The substitution needs the state as the last index.
        transpose(tensor, chain.len());
        substitute(self, tensor, ends, 0, scratch);
        for solved in ends[..self.shape.len()].iter_mut().map(Vec::as_mut_slice).chain([tensor]) {
            transpose(solved, solved.len() / chain.len());
        }
    }
}

/// Transposes a matrix that is stored by rows.
fn transpose(matrix: &mut [Complex64], rows: usize) {
    let (old, columns) = (matrix.to_vec(), matrix.len() / rows);
    matrix.fill(ZERO);
    tensor::transpose(&[(columns, 1), (rows, columns)], &old, 1.0, matrix);
}

/// `passing` holds the flow that is passing the phases of each group, and `outer` is the position among the indices
/// that come before this shape.
#[multiversion(targets("x86_64+avx2"))]
fn substitute(
    sojourn: &Sojourn<'_>,
    tensor: &mut [Complex64],
    passing: &mut [Vec<Complex64>],
    outer: usize,
    scratch: &mut Scratch,
) {
    let &Sojourn { shape, speeds, shift, chain } = sojourn;
    let (Some((factor, later)), Some((own, others))) = (shape.split_first(), passing.split_first_mut()) else {
        return match chain {
            Some(chain) => chain.solve(shift, tensor, &mut scratch.band),
            None => tensor[0] *= reciprocal(shift),
        };
    };
    let (cascade, speed, multisets) = (&factor.basis.cascade, speeds[0], factor.basis.multisets(factor.count));
    let (inner, lower) = (tensor.len() / multisets.len(), factor.lower_len());
    let own = &mut own[outer * lower * inner..][..lower * inner];
    let is_last = later.is_empty() && chain.is_none();
    if is_last && factor.count == 1 {
        return own[0] = solve_line(cascade, speed, shift, tensor, scratch);
    }
    let mut index = 0;
    while index < multisets.len() {
        // In the last index, the multisets that differ only in their earliest timer form a line.
        let length = if is_last { multisets.line_length(index) } else { 1 };
        let removals = &multisets.removals(index)[usize::from(length > 1)..];
        let (part, mut total) = (&mut tensor[index * inner..][..length * inner], shift);
        for removal in removals {
            let (phase, flows) = (usize::from(removal.phase), &mut own[removal.rest as usize * inner..][..part.len()]);
            let entry = cascade.entries[phase];
            for (value, flow) in part.iter_mut().zip(flows) {
                let entering = entry * *flow;
                *value += entering;
                *flow -= entering;
            }
            total += cascade.rates[phase] * (speed * f64::from(removal.timers));
        }
        match later {
            [] if is_last && length == 1 => part[0] *= reciprocal(total),
            [] if is_last => {
                own[multisets.removals(index)[0].rest as usize] = solve_line(cascade, speed, total, part, scratch)
            }
            [last] if last.count == 1 && chain.is_none() => {
                others[0][outer * multisets.len() + index] =
                    solve_line(&last.basis.cascade, speeds[1], total, part, scratch);
            }
            _ => {
                let rest = Sojourn { shape: later, speeds: &speeds[1..], shift: total, chain };
                substitute(&rest, part, others, outer * multisets.len() + index, scratch);
            }
        }
        for removal in removals {
            let rate = cascade.rates[usize::from(removal.phase)] * (speed * f64::from(removal.timers));
            let flows = &mut own[removal.rest as usize * inner..][..part.len()];
            flows.iter_mut().zip(&*part).for_each(|(flow, time)| *flow += rate * time);
        }
        index += length;
    }
}

/// Solves the first phases of one axis, and returns the flow that passes them. Each entry is linear in the flow that
/// reaches it. The coefficients do not depend on each other, so they are computed in vector registers.
#[inline(always)]
fn solve_line(
    cascade: &Cascade,
    speed: f64,
    shift: Complex64,
    line: &mut [Complex64],
    scratch: &mut Scratch,
) -> Complex64 {
    let (mut flow, [per_flow, added, passed]) = (ZERO, &mut scratch.strips);
    for (values, (rates, entries)) in
        line.chunks_mut(STRIP).zip(cascade.rates.chunks(STRIP).zip(cascade.entries.chunks(STRIP)))
    {
        let count = values.len().min(STRIP);
        let (rates, entries) = (&rates[..count], &entries[..count]);
        for phase in 0..count {
            let rate = rates[phase] * speed;
            let stay = reciprocal(shift + rate);
            values[phase] *= stay;
            per_flow[phase] = entries[phase] * stay;
            added[phase] = rate * values[phase];
            passed[phase] = 1.0 - shift * per_flow[phase];
        }
        for phase in 0..count {
            values[phase] += per_flow[phase] * flow;
            flow = added[phase] + passed[phase] * flow;
        }
    }
    flow
}

#[inline(always)]
fn reciprocal(value: Complex64) -> Complex64 {
    value.conj() * value.norm_sqr().recip()
}
