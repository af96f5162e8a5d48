//! The steady state of a CTMC in which most states have a single predecessor, as the stages of long Erlang delays do.
//!
//! By its balance equation, the time in such a state is a multiple of that in its predecessor. So it is merged into the
//! predecessor without any fill-in, and only the remaining states are eliminated.

use super::totals::RewardTotals;
use crate::Result;
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::floating::FloatAlgebra;
use crate::markov::{Operations, Row, visit_rates};
use crate::number::{Real, Scalar, WideFloat};
use crate::solution::MarkingProbabilities;
use crate::statespace::Occupancy;

/// Contraction pays only if at most one state in this many remains.
const LEAST_GAIN: usize = 8;
/// The operations of the elimination, for each original state, after which the general solvers take over.
const WORK_PER_STATE: u64 = 50;

impl RewardTotals<'_> {
    /// The totals, or `None` if too many states remain or they fill in.
    pub(crate) fn by_contraction(&self) -> Result<Option<(Vec<Real>, MarkingProbabilities)>> {
        let space = &self.mrp.space;
        let (count, algebra) = (space.len(), FloatAlgebra::<WideFloat>::new(53, space.len(), 0));
        let edges = |state: usize| space.edges(state).iter().filter(move |edge| edge.target as usize != state);
        let mut arrivals = vec![0u8; count];
        space.initial.iter().for_each(|edge| arrivals[edge.target as usize] = 2);
        (0..count)
            .flat_map(edges)
            .for_each(|edge| arrivals[edge.target as usize] = arrivals[edge.target as usize].saturating_add(1));
        let remains = |state: usize| arrivals[state] > 1 || edges(state).next().is_none();
        let kept: Vec<usize> = (0..count).filter(|state| remains(*state)).collect();
        if kept.len() * LEAST_GAIN > count {
            return Ok(None);
        }

        let weights: Vec<WideFloat> = space.labels.iter().map(|label| algebra.of(&label.weight)).collect();
        let (mut owners, mut times) = (vec![0u32; count], vec![WideFloat::one(); count]);
        kept.iter().zip(0..).for_each(|(state, number)| owners[*state] = number);
        let (mut rows, mut sojourns): (Vec<Row<WideFloat>>, _) =
            (vec![Vec::new(); kept.len()], vec![WideFloat::zero(); kept.len()]);
        // States are numbered breadth first, so a lone predecessor comes before its successor. Until the turn of a
        // merged state, `times` holds its inflow, and `owners` the remaining state that it is merged into.
        for state in 0..count {
            if !remains(state) {
                times[state] =
                    times[state].over(&WideFloat::total(edges(state).map(|edge| weights[edge.label as usize])));
            }
            let owner = owners[state] as usize;
            sojourns[owner] = sojourns[owner].plus(&times[state]);
            for edge in edges(state) {
                let (target, flow) = (edge.target as usize, times[state].times(&weights[edge.label as usize]));
                let (row, number) = (&mut rows[owner], owners[target] as usize);
                match row.iter_mut().rev().take(4).find(|entry| entry.0 == number) {
                    _ if !remains(target) => (owners[target], times[target]) = (owner as u32, flow),
                    Some(entry) => entry.1 = entry.1.plus(&flow),
                    None => row.push((number, flow)),
                }
            }
        }
        let start = space
            .initial
            .iter()
            .map(|edge| (owners[edge.target as usize] as usize, weights[edge.label as usize]))
            .collect();
        let Some(rates) = visit_rates(
            &rows,
            &sojourns,
            &start,
            &mut Operations::new(WORK_PER_STATE * count as u64).within(&self.options.budget),
        ) else {
            return Ok(None);
        };
        times.iter_mut().zip(owners).for_each(|(time, owner)| *time = time.times(&rates[owner as usize]));
        self.of(&algebra, &Occupancy { times, expiries: Vec::new() }).map(Some)
    }
}
