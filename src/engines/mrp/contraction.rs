//! The steady state of a Markov chain in which most states have a single predecessor, as long Erlang delays make.
//!
//! The time in such a state is a multiple of that in its predecessor, so it drops out without any new entry.

use super::algebra::Algebra;
use super::numeric::Numeric;
use super::steady::Totals;
use crate::Result;
use crate::markov::{Operations, Row, visit_rates};
use crate::number::{Real, Scalar, Wide};
use crate::solution::MarkingProbabilities;
use crate::statespace::Occupancy;

/// At most one state in this many may remain.
const LEAST_GAIN: usize = 8;
const WORK_PER_STATE: u64 = 50;

impl Totals<'_> {
    /// `None` if too many states remain.
    pub(crate) fn by_contraction(&self) -> Result<Option<(Vec<Real>, MarkingProbabilities)>> {
        let space = &self.engine.space;
        let (count, algebra) = (space.len(), Numeric::<Wide>::new(53, space.len(), 0));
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

        let weights: Vec<Wide> = space.labels.iter().map(|label| algebra.of(&label.weight)).collect();
        let (mut owners, mut times) = (vec![0u32; count], vec![Wide::one(); count]);
        kept.iter().zip(0..).for_each(|(state, number)| owners[*state] = number);
        let (mut rows, mut sojourns): (Vec<Row<Wide>>, _) =
            (vec![Vec::new(); kept.len()], vec![Wide::zero(); kept.len()]);
        // States are numbered as they were found, so a lone predecessor comes first. Until then, `times` holds the inflow.
        for state in 0..count {
            if !remains(state) {
                times[state] = times[state].over(&Wide::total(edges(state).map(|edge| weights[edge.label as usize])));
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
        let Some(rates) = visit_rates(&rows, &sojourns, &start, &mut Operations(WORK_PER_STATE * count as u64)) else {
            return Ok(None);
        };
        times.iter_mut().zip(owners).for_each(|(time, owner)| *time = time.times(&rates[owner as usize]));
        self.of(&algebra, &Occupancy { times, expiries: Vec::new() }).map(Some)
    }
}
