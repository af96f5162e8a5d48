//! From the state probabilities and firing frequencies of the long run to its rewards, markings and measures, with
//! their errors.

use super::direct::CycleQuery;
use crate::Result;
use crate::engines::measures;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::ActivityCycles;
use crate::engines::mrp::subordinated::algebra::RealAlgebra;
use crate::net::Reals;
use crate::number::{Accuracy, Rational, Real, Scalar};
use crate::solution::{MarkingProbabilities, Options, SteadyState};
use crate::statespace::{Occupancy, RewardRange};

/// Under a greater reward than this, a Poisson term that was dropped at the first depth can matter.
const HUGE_REWARD: f64 = 1e12;

/// The query for the long-run mean of each reward and the probability of each marking.
pub(crate) struct RewardTotals<'a> {
    pub(crate) mrp: &'a Mrp,
    pub(crate) options: &'a Options,
}

impl RewardTotals<'_> {
    /// The totals under an occupancy. A numeric one is first checked for its mass and its balance.
    pub(crate) fn of<A: RealAlgebra>(
        &self,
        algebra: &A,
        occupancy: &Occupancy<A::Number>,
    ) -> Result<(Vec<Real>, MarkingProbabilities)> {
        let convert =
            |value: Result<&_, &Real>| value.map_or_else(|real| algebra.of_real(real), |value| Ok(algebra.of(value)));
        let space = &self.mrp.space;
        let totals = space.totals(occupancy, self.options.bits() + 32, convert)?;
        if let Some(((times, error), (expiries, _))) =
            algebra.rounded(&occupancy.times).zip(algebra.rounded(&occupancy.expiries))
        {
            space.require_balance(&Occupancy { times, expiries }, 0.0, error)?;
        }
        let to_real = algebra.to_real();
        let ranges = space.ranges()?;
        let size = |range: &RewardRange| range.low.abs().max(range.high.abs()).max(range.top_exponential_rate);
        let mut sizes: Vec<Real> = ranges.iter().map(|range| Real::around(size(range), 0.0)).collect();
        if algebra.has_dropped_terms() && ranges.iter().any(|range| size(range) > HUGE_REWARD) {
            // The sum over the states bounds a reward even beyond the range of doubles.
            let ones = || vec![A::Number::one(); space.len()];
            let absolute = |value: Result<&Rational, &Real>| match value {
                Ok(value) => Ok(algebra.of(&value.abs())),
                Err(real) => algebra.of_real(&real.scaled(&if real.to_f64() < 0.0 { -1 } else { 1 }.into())),
            };
            let sums = space.totals(&Occupancy { times: ones(), expiries: ones() }, 64, absolute)?;
            sums.iter().for_each(|sum| algebra.allow_for(sum));
            sizes = sums.iter().map(&to_real).collect();
        }
        let (dropped, unit) = (to_real(&A::Number::zero()), to_real(&A::Number::one()).minus(&Rational::ONE.into()));
        // The probability that was dropped may have any reward. A reward that takes both signs can cancel, so its
        // rounding error follows its size too, and not its total.
        let enclose = |((total, range), size): ((&A::Number, RewardRange), Real)| match to_real(total) {
            value @ Real::Within(_) => value.plus(&size.times(if range.low < 0.0 { &unit } else { &dropped })),
            value => value,
        };
        let rewards = totals.iter().zip(ranges).zip(sizes).map(enclose).collect();
        Ok((rewards, self.mrp.marking_times(&occupancy.times, algebra.to_real())))
    }
}

impl CycleQuery for RewardTotals<'_> {
    type Output = (Vec<Real>, MarkingProbabilities);

    fn run<A: RealAlgebra>(&self, cycles: &mut ActivityCycles<'_, A>) -> Result<Option<Self::Output>> {
        cycles
            .solve_embedded(self.mrp.embedded_kind())?
            .map(|solution| self.of(cycles.algebra, &solution.occupancy))
            .transpose()
    }
}

impl Mrp {
    /// The result from the totals. `how` is the note on a numeric solution, whose errors are then estimates.
    pub(crate) fn steady_state(
        &self,
        (rewards, markings): (Vec<Real>, MarkingProbabilities),
        how: Option<String>,
        options: &Options,
    ) -> Result<SteadyState> {
        let net = &self.space.net;
        let values = measures::evaluate(net, &rewards, &Reals { bits: options.bits() + 32 });
        let inexact = if how.is_some() { Accuracy::Estimated } else { Accuracy::Bounded };
        Ok(SteadyState {
            net: net.clone(),
            method: self.method,
            measures: measures::quantities(net, values, &vec![inexact; rewards.len()], options)?,
            statistics: self.statistics(markings.len()),
            markings,
            inexact,
            paths: self.space.len().pow(2) as f64,
            notes: self.space.notes.iter().cloned().chain(how).collect(),
            warnings: Vec::new(),
        })
    }

    /// The probability of each marking, from those of the states. Each gets its error only when it is read.
    pub(crate) fn marking_times<S: Scalar + 'static>(
        &self,
        times: &[S],
        to_real: impl Fn(&S) -> Real + Send + Sync + 'static,
    ) -> MarkingProbabilities {
        let (numbers, firsts) = self.space.markings();
        let mut sums = vec![S::zero(); firsts.len()];
        numbers
            .into_iter()
            .zip(times)
            .for_each(|(marking, time)| sums[marking as usize] = sums[marking as usize].plus(time));
        let tokens = self.space.token_reader();
        MarkingProbabilities::lazy(firsts.len(), move |index| (tokens(firsts[index] as usize), to_real(&sums[index])))
    }
}
