//! The time left on one transition's timer in the long run, from the stationary age intensities (section 3.1 of German
//! and Telek).
//!
//! Each timer stack with that transition on top adds an intensity, weighted by the rate at which the timer is sampled.
//! A phase-type timer adds the density from each of its phases, weighted by the probability of that phase.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::direct::{CycleQuery, Fallback};
use super::time_left::{WeightedIntensities, time_left};
use super::time_left_fit::fitted;
use super::totals::RewardTotals;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::activity_cycles::ActivityCycles;
use crate::engines::mrp::subordinated::algebra::RealAlgebra;
use crate::engines::mrp::subordinated::exact::closed_law;
use crate::markov::Row;
use crate::net::{Law, TransitionId};
use crate::number::{Rational, Real, Scalar};
use crate::solution::{Marginal, MarkingProbabilities, Options};
use crate::symbolic::{Curve, Expolynomial};
use crate::{Error, Refusal, Result};

/// The query for the totals of the long run, and the intensity of the time left on a transition.
struct TimeLeftQuery<'a> {
    totals: RewardTotals<'a>,
    transition: TransitionId,
}

impl Mrp {
    /// The density of the time left on a transition, given that it is enabled.
    pub(crate) fn marginal(&self, transition: TransitionId, options: &Options) -> Result<Marginal> {
        let query = TimeLeftQuery { totals: RewardTotals { mrp: self, options }, transition };
        let found = self.solve_directly(self.nested("age densities")?, &query, Fallback::None, options)?;
        let ((totals, intensities), how) =
            found.ok_or_else(|| Error::limit("the net is too large for its age densities"))?;
        intensities.finish(self.steady_state(totals, how, options)?, transition)
    }
}

impl CycleQuery for TimeLeftQuery<'_> {
    type Output = ((Vec<Real>, MarkingProbabilities), WeightedIntensities);

    fn run<A: RealAlgebra>(&self, cycles: &mut ActivityCycles<'_, A>) -> Result<Option<Self::Output>> {
        let Some(solution) = cycles.solve_embedded(self.totals.mrp.embedded_kind())? else { return Ok(None) };
        let (space, nesting, to_real) = (cycles.space, cycles.nesting, cycles.algebra.to_real());
        let mut intensities = WeightedIntensities::new(self.totals.options);
        for (number, stack) in
            nesting.stacks.iter().enumerate().skip(1).filter(|(_, stack)| stack.transition == self.transition)
        {
            let sampled = solution.sampled.iter().filter(|(state, _)| nesting.stack_number(*state) == number);
            let start: Row<A::Number> =
                sampled.filter_map(|(state, flow)| Some((nesting.position(*state)?, flow.clone()))).collect();
            let (chain, flow) =
                (cycles.subordinated_chain(number), A::Number::total(start.iter().map(|entry| entry.1.clone())));
            let shape = |ages: Expolynomial| {
                let ages = if let Law::Fixed(end) = chain.law {
                    Curve::from_zero(ages).before(end)
                } else {
                    Curve::from_zero(ages)
                };
                closed_law(chain.law).map(|(delay, _)| time_left(ages.to_piecewise(), &delay)).transpose()
            };
            // If the timer is never preempted, its age intensity is constant.
            let plain = chain.leaks.iter().all(Scalar::is_zero).then(|| shape(1.into())).transpose()?.flatten();
            match (plain, cycles.algebra.age_intensity(&chain, &start).map(shape).transpose()?.flatten()) {
                _ if flow.is_zero() => {}
                (Some(curve), _) => intensities.add(&to_real(&flow), curve),
                (None, Some(curve)) => intensities.add(&Rational::ONE.into(), curve),
                (None, None) => {
                    let round = |value: &A::Number| to_real(value).to_f64();
                    let shares = start.iter().map(|(position, part)| (*position, round(&part.over(&flow)))).collect();
                    let time =
                        A::Number::total(stack.running.iter().map(|state| solution.occupancy.times[*state].clone()));
                    let fit = fitted(&chain, &shares, round, |value| cycles.algebra.of(value))?;
                    intensities.add_fitted(&to_real(&flow), fit, &to_real(&time.over(&flow)));
                }
            }
        }

        let mut phases: IndexMap<Law, BTreeMap<usize, A::Number>> = IndexMap::new();
        let mut buffer = Vec::new();
        for (state, time) in solution.occupancy.times.iter().enumerate().filter(|(_, time)| !time.is_zero()) {
            if let Some((law, phase)) = space.phase(state, self.transition, &mut buffer)? {
                let sum = phases.entry(law).or_default().entry(phase).or_insert_with(A::Number::zero);
                *sum = sum.plus(time);
            }
        }
        for (law, phase, time) in
            phases.iter().flat_map(|(law, times)| times.iter().map(move |(phase, time)| (law, *phase, time)))
        {
            let density = law.density_from_phase(phase).ok_or_else(|| {
                Error::not_applicable(Refusal::NoClosedForm, format!("the time left on `{}` has no closed form: a rate is 0, or its phases have eigenvalues that are not rational", space.net.name(self.transition)))
            })?;
            intensities.add(&to_real(time), density);
        }
        Ok(Some((self.totals.of(cycles.algebra, &solution.occupancy)?, intensities)))
    }
}
