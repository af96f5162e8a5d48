//! The time left on a timer in the long run, from the age densities.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::algebra::{Realistic, closed_law};
use super::cycles::Cycles;
use super::marginal_fit::fitted;
use super::process::Mrp;
use super::steady::{Job, Totals};
use super::time_left::{WeightedIntensities, time_left};
use crate::markov::Row;
use crate::net::{Law, TransitionId};
use crate::number::{Rational, Real, Scalar};
use crate::solution::{Marginal, MarkingProbabilities, Options};
use crate::symbolic::{Curve, Expolynomial};
use crate::{Error, Refusal, Result};

struct TimeLeft<'a> {
    totals: Totals<'a>,
    transition: TransitionId,
}

impl Mrp {
    pub(crate) fn marginal(&self, transition: TransitionId, options: &Options) -> Result<Marginal> {
        let job = TimeLeft { totals: Totals { engine: self, options }, transition };
        let found = self.run(self.nested("age densities")?, &job, false, options)?;
        let ((totals, blend), how) = found.ok_or_else(|| Error::limit("the net is too large for its age densities"))?;
        blend.finish(self.steady_state(totals, how, options)?, transition)
    }
}

impl Job for TimeLeft<'_> {
    type Output = ((Vec<Real>, MarkingProbabilities), WeightedIntensities);

    fn run<A: Realistic>(&self, cycles: &mut Cycles<'_, A>) -> Result<Option<Self::Output>> {
        let Some(balance) = cycles.balance(self.totals.engine.embedding())? else { return Ok(None) };
        let (space, nesting, to_real) = (cycles.space, cycles.nesting, cycles.algebra.to_real());
        let mut blend = WeightedIntensities::new(self.totals.options);
        for (number, context) in
            nesting.contexts.iter().enumerate().skip(1).filter(|(_, context)| context.transition == self.transition)
        {
            let sampled = balance.sampled.iter().filter(|(state, _)| nesting.context_number(*state) == number);
            let start: Row<A::Number> =
                sampled.filter_map(|(state, flow)| Some((nesting.position(*state)?, flow.clone()))).collect();
            let (block, flow) = (cycles.block(number), A::Number::total(start.iter().map(|entry| entry.1.clone())));
            let shape = |ages: Expolynomial| {
                let ages = if let Law::Fixed(end) = block.law {
                    Curve::from_zero(ages).before(end)
                } else {
                    Curve::from_zero(ages)
                };
                closed_law(block.law).map(|(delay, _)| time_left(ages.to_piecewise(), &delay)).transpose()
            };
            // If the timer is never lost, every age is as likely to be reached as its sampling.
            let plain = block.leaks.iter().all(Scalar::is_zero).then(|| shape(1.into())).transpose()?.flatten();
            match (plain, cycles.algebra.survivors(&block, &start).map(shape).transpose()?.flatten()) {
                _ if flow.is_zero() => {}
                (Some(curve), _) => blend.add(&to_real(&flow), curve),
                (None, Some(curve)) => blend.add(&Rational::ONE.into(), curve),
                (None, None) => {
                    let round = |value: &A::Number| to_real(value).to_f64();
                    let shares = start.iter().map(|(position, part)| (*position, round(&part.over(&flow)))).collect();
                    let time =
                        A::Number::total(context.running.iter().map(|state| balance.occupancy.times[*state].clone()));
                    let fit = fitted(&block, &shares, round, |value| cycles.algebra.of(value))?;
                    blend.add_fitted(&to_real(&flow), fit, &to_real(&time.over(&flow)));
                }
            }
        }

        let mut phases: IndexMap<Law, BTreeMap<usize, A::Number>> = IndexMap::new();
        let mut buffer = Vec::new();
        for (state, time) in balance.occupancy.times.iter().enumerate().filter(|(_, time)| !time.is_zero()) {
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
            blend.add(&to_real(time), density);
        }
        Ok(Some((self.totals.of(cycles.algebra, &balance.occupancy)?, blend)))
    }
}
