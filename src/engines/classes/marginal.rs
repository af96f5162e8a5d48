//! The density of the time left on one timer in the long run: the marginal of the equilibrium density (theorem 2 of
//! Horváth, Paolieri and Vicario), summed over the classes in which the timer runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::calculus::{Clock, Sojourn, Winner};
use super::exact_law::ExactLaw;
use super::explorer::Exploration;
use super::periods::Periods;
use super::steady::solve;
use crate::engines::mrp::{WeightedIntensities, time_left};
use crate::net::advance::exponentials;
use crate::net::{Law, Net, TransitionId};
use crate::number::{Exact, Rational, Real};
use crate::solution::{Marginal, Options};
use crate::symbolic::{Curve, GeneralizedDensity, Piecewise, TimePoint, Variable};
use crate::{Error, Refusal, Result};

pub(crate) fn marginal(net: &Net, transition: TransitionId, options: &Options) -> Result<Marginal> {
    let periods =
        Periods::<Exact>::explore(net, Exploration { keeps_sojourns: true, ..Exploration::default() }, options)?;
    let (steady, long_run) = solve(&periods, None, options)?;
    let mut intensities = WeightedIntensities::new(options);
    for (period, rate) in periods.periods.iter().zip(&long_run.rates).filter(|(_, rate)| !rate.is_zero()) {
        let mut clocks: BTreeMap<(usize, usize), Rational> = BTreeMap::new();
        let mut rates: BTreeMap<Rational, Vec<Exact>> = BTreeMap::new();
        for (state, share) in &period.stays {
            let state = periods.space.state(*state);
            if state.transitions.contains(&transition) {
                for index in (0..state.transitions.len()).filter(|index| state.transitions[*index] == transition) {
                    *clocks.entry((share.value, index)).or_default() += &share.factor;
                }
            } else if let Some((_, rate)) =
                exponentials(&periods.space.graph, state.marking).into_iter().find(|entry| entry.0 == transition)
            {
                rates.entry(rate).or_default().push(periods.values[share.value].scaled(&share.factor));
            } else if periods.space.graph.law_in(state.marking, transition).is_some() {
                let marking = periods.space.graph.marking(state.marking);
                return Err(Error::not_applicable(
                    Refusal::Undefined,
                    format!(
                        "`{}` has rate 0 in marking {marking}, so no density of the time left",
                        net.name(transition)
                    ),
                ));
            }
        }
        general_parts(&periods, clocks)?.into_iter().for_each(|part| intensities.add(rate, part));
        for (own_rate, times) in rates {
            let weight = rate.times(&Real::Exact(times.into_iter().sum()));
            Law::Exponential(own_rate)
                .expolynomial_density()
                .into_iter()
                .for_each(|density| intensities.add(&weight, density));
        }
    }
    intensities.finish(steady, transition)
}

/// For one period, the intensity of the time left under each law of the timer.
fn general_parts(periods: &Periods<Exact>, clocks: BTreeMap<(usize, usize), Rational>) -> Result<Vec<Curve>> {
    let age = |((value, index), factor): ((usize, usize), Rational)| {
        let sojourn = &periods.sojourns[&value].0;
        Ok((Arc::clone(&sojourn.instants.clocks[index].law), age_intensity(sojourn, index)?, factor))
    };
    let mut ages: BTreeMap<Arc<ExactLaw>, Piecewise> = BTreeMap::new();
    for (law, intensity, factor) in clocks.into_par_iter().map(age).collect::<Result<Vec<_>>>()? {
        ages.entry(law).or_insert_with(|| Piecewise::from_terms(1, [])).append(intensity, &factor);
    }
    ages.into_iter().map(|(law, ages)| time_left(ages.merged(), &delay_of(&law))).collect()
}

/// The intensity of the age of one clock, without its own survival.
fn age_intensity(sojourn: &Sojourn, index: usize) -> Result<Piecewise> {
    let (Clock { start, .. }, now) = (&sojourn.instants.clocks[index], &sojourn.instants.now);
    let others: Vec<usize> = sojourn.instants.others(&Winner::Continuous(index)).collect();
    let function = sojourn.fire(&Winner::Now, &others, &[start.variable, now.variable])?;
    let first = Variable::in_slot(usize::from(start.variable != Variable::ORIGIN));
    let last = Variable::in_slot(function.dimension());
    function.along(&start.renamed(|_| first), &TimePoint::at(last))
}

fn delay_of(law: &ExactLaw) -> GeneralizedDensity {
    let fixed = || GeneralizedDensity::impulse(law.end.clone().unwrap_or_default(), 1.into());
    law.continuous.as_ref().map_or_else(fixed, |continuous| continuous.density.clone().into())
}
