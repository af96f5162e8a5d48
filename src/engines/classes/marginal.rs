//! The time left on one timer in the long run: theorem 2, summed over the classes in which it runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::explorer::Scope;
use super::periods::Periods;
use super::profile::Profile;
use super::steady::solve;
use super::timing::{Clock, Dwell, Winner};
use crate::engines::mrp::time_left::{WeightedIntensities, time_left};
use crate::net::advance::exponentials;
use crate::net::{Law, Net, TransitionId};
use crate::number::{Exact, Rational, Real};
use crate::solution::{Marginal, Options};
use crate::symbolic::{Curve, Piecewise, Point, Timeline, Variable};
use crate::{Error, Refusal, Result};

pub(crate) fn marginal(net: &Net, transition: TransitionId, options: &Options) -> Result<Marginal> {
    let periods = Periods::<Exact>::explore(net, Scope { keeps_dwells: true, ..Scope::default() }, options)?;
    let (steady, long_run) = solve(&periods, None, options)?;
    let mut blend = WeightedIntensities::new(options);
    for (period, rate) in periods.periods.iter().zip(&long_run.rates).filter(|(_, rate)| !rate.is_zero()) {
        let mut clocks: BTreeMap<(usize, usize), Rational> = BTreeMap::new();
        let mut rates: BTreeMap<Rational, Vec<Exact>> = BTreeMap::new();
        for (state, share) in &period.stays {
            let state = periods.space.state(*state);
            if let Some(index) = state.transitions.iter().position(|other| *other == transition) {
                *clocks.entry((share.value, index)).or_default() += &share.factor;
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
        general_parts(&periods, clocks)?.into_iter().for_each(|part| blend.add(rate, part));
        for (own_rate, times) in rates {
            let weight = rate.times(&Real::Exact(times.into_iter().sum()));
            Law::Exponential(own_rate)
                .expolynomial_density()
                .into_iter()
                .for_each(|density| blend.add(&weight, density));
        }
    }
    blend.finish(steady, transition)
}

/// For one period, the intensity of the time left under each law of the timer.
fn general_parts(periods: &Periods<Exact>, clocks: BTreeMap<(usize, usize), Rational>) -> Result<Vec<Curve>> {
    let age = |((value, index), factor): ((usize, usize), Rational)| {
        let dwell = &periods.dwells[&value].0;
        Ok((Arc::clone(&dwell.layout.clocks[index].profile), age_intensity(dwell, index)?, factor))
    };
    let mut ages: BTreeMap<Arc<Profile>, Piecewise> = BTreeMap::new();
    for (profile, intensity, factor) in clocks.into_par_iter().map(age).collect::<Result<Vec<_>>>()? {
        ages.entry(profile).or_insert_with(|| Piecewise::from_terms(1, [])).append(intensity, &factor);
    }
    ages.into_iter().map(|(profile, ages)| time_left(ages.merged(), &delay_of(&profile))).collect()
}

/// The intensity of the age of one clock, without its own survival.
fn age_intensity(dwell: &Dwell, index: usize) -> Result<Piecewise> {
    let (Clock { start, .. }, now) = (&dwell.layout.clocks[index], &dwell.layout.now);
    let others: Vec<usize> = dwell.layout.others(&Winner::Spread(index)).collect();
    let function = dwell.fire(&Winner::Now, &others, &[start.variable, now.variable])?;
    let first = Variable::in_slot(usize::from(start.variable != Variable::ORIGIN));
    let last = Variable::in_slot(function.dimension());
    function.along(&start.renamed(|_| first), &Point::at(last))
}

fn delay_of(profile: &Profile) -> Timeline {
    let fixed = || Timeline::impulse(profile.end.clone().unwrap_or_default(), 1.into());
    profile.spread.as_ref().map_or_else(fixed, |spread| spread.density.clone().into())
}
