//! The probability and the moments of a passage in a large CTMC.

use super::large_chain::AbsorbingChain;
use super::occasions::Waiting;
use crate::engines::mrp::process::Mrp;
use crate::engines::passage::PassageMoments;
use crate::markov::Row;
use crate::number::{Rational, Real};
use crate::solution::{Arithmetic, Options};
use crate::statespace::{Occupancy, PassageStates, RewardRange, Stage};
use crate::{Error, Refusal, Result};

impl Mrp {
    /// The times with one more mark solve the same linear system, with those before as the start.
    pub(super) fn moments_of_large_chain(
        &self,
        states: &PassageStates<'_>,
        options: &Options,
    ) -> Result<PassageMoments<Real>> {
        let (space, zeros) = (&self.space, || vec![0.0; self.space.len()]);
        let (mut start, mut earned, mut error) = (zeros(), zeros(), 0.0);
        match &space.net.tagging {
            None => {
                space.initial.iter().for_each(|edge| start[edge.target as usize] += space.weights[edge.label as usize])
            }
            Some(tagging) => {
                let waiting = Waiting::new(states, self.method, &options.clone().arithmetic(Arithmetic::Numeric))?;
                let (taggings, flow) = waiting.taggings(states, &waiting.flows.occupancy, Rational::to_f64)?;
                taggings.into_iter().for_each(|(_, edge, share)| start[edge.target as usize] += share);
                let times = waiting.origins.iter().zip(&waiting.flows.occupancy.times);
                times.for_each(|(state, time)| earned[*state] = time / flow / tagging.chance.to_f64());
                error = 2.0 * waiting.flows.error;
            }
        }
        let live: Vec<usize> = (0..space.len()).filter(|state| states.stages[*state] == Stage::UnderWay).collect();
        let mut numbers = vec![live.len(); space.len()];
        live.iter().enumerate().for_each(|(number, state)| numbers[*state] = number);
        let row = |state: &usize| -> Row<f64> {
            space
                .edges(*state)
                .iter()
                .map(|edge| (numbers[edge.target as usize], space.weights[edge.label as usize]))
                .collect()
        };
        let rates = |is_counted: fn(Stage) -> bool| -> Vec<f64> {
            let edges = |state: usize| space.edges(state).iter().filter(|edge| is_counted(states.stage(edge)));
            live.iter().map(|state| edges(*state).map(|edge| space.weights[edge.label as usize]).sum()).collect()
        };
        let (exits, arrivals) = (rates(|stage| stage != Stage::UnderWay), rates(|stage| stage == Stage::Arrived));
        let mut chain = AbsorbingChain::new(live.iter().map(row).chain([Vec::new()]).collect(), [&exits, &arrivals]);
        let at_once: f64 =
            start.iter().zip(&states.stages).filter(|own| *own.1 == Stage::Arrived).map(|own| own.0).sum();
        let (is_certain, mut sums) = (!states.stages.contains(&Stage::Lost), Vec::new());
        let mut times: Vec<f64> = live.iter().map(|state| start[*state]).collect();
        for marks in 0..3 - usize::from(is_certain) {
            let found = chain.times(&times, options)?;
            (times, error) = (found.times, error + found.error);
            live.iter().zip(&times).filter(|_| marks == 0).for_each(|(state, time)| earned[*state] = *time);
            let arrived: f64 = times.iter().zip(&arrivals).map(|(time, rate)| time * rate).sum();
            sums.push((
                if is_certain { times.iter().sum() } else { arrived + if marks == 0 { at_once } else { 0.0 } },
                error,
            ));
        }
        if sums.iter().any(|sum| !sum.0.is_finite()) || !is_certain && !sums[0].0.is_normal() {
            return Err(Error::limit("the passage is beyond the range of floating point").because(Refusal::Rounding));
        }
        let real = |(value, error): (f64, f64)| {
            if value == 0.0 { Real::default() } else { Real::around(value, value.abs() * error) }
        };
        let given = |index: usize| {
            Ok(real(if is_certain {
                sums[index]
            } else {
                (sums[index + 1].0 / sums[0].0, sums[index + 1].1 + sums[0].1)
            }))
        };
        let (time, first_error) = (live.iter().map(|state| earned[*state]).sum::<f64>(), sums[0].1);
        let totals = space.totals(&Occupancy { times: earned, expiries: Vec::new() }, 64, |value| {
            Ok(value.map_or_else(Real::to_f64, Rational::to_f64))
        })?;
        // An iteration misplaces a share of the whole time, wherever that is.
        let enclose = |(total, range): (f64, RewardRange)| {
            let size = range.low.abs().max(range.high.abs()).max(range.top_exponential_rate);
            Real::around(
                total,
                first_error
                    * if chain.is_eliminated() && range.low >= 0.0 { total } else { total.abs().max(size * time) },
            )
        };
        let totals = totals.into_iter().zip(space.ranges()?).map(enclose).collect();
        Ok(PassageMoments { probability: real(sums[0]), is_certain, moments: [0, 1].map(given), totals: Ok(totals) })
    }
}
