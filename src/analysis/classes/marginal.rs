//! The time left on one timer in the long run: theorem 2, summed over the classes in which it runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::advance::exponentials;
use super::explorer::Scope;
use super::periods::Periods;
use super::profile::Profile;
use super::steady::solve;
use super::timing::{Clock, Dwell, Winner};
use super::tree::require_class_method;
use crate::analysis::{Marginal, Options};
use crate::net::{Law, Net, TransitionId};
use crate::number::{Exact, Rational, Real};
use crate::symbolic::{Curve, Piecewise, Point, Variable};
use crate::{Error, Result};

pub(in crate::analysis) fn marginal(net: &Net, transition: TransitionId, options: &Options) -> Result<Marginal> {
    require_class_method(options)?;
    let periods = Periods::<Exact>::explore(net, Scope { keeps_dwells: true, ..Scope::default() }, options)?;
    let (steady, long_run) = solve(&periods, None, options)?;
    // The density mixes the periods with positive weights, so rounding each changes it by twice as much at most.
    let relative_error = if long_run.is_exact() { 0.0 } else { 10f64.powi(2 - options.digits.clamp(17, 300) as i32) };
    let weight = |rate: &Real| match rate {
        Real::Exact(rate) => Ok(rate.clone()),
        Real::Within(_) => crate::Quantity::new(rate.clone(), crate::Accuracy::Bounded)
            .to_decimal(options.digits.max(17))
            .parse::<Rational>()
            .map(Exact::from),
    };

    let mut parts = Vec::new();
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
                return Err(Error::not_applicable(format!(
                    "`{}` has rate 0 in marking {marking}, so no density of the time left",
                    net.name(transition)
                )));
            }
        }
        let weight = weight(rate)?;
        parts.extend(general_parts(&periods, clocks)?.into_iter().map(|part| part.times_constant(&weight)));
        let exponential = |(rate, times): (Rational, Vec<Exact>)| {
            Some(
                Law::Exponential(rate)
                    .expolynomial_density()?
                    .times_constant(&(times.into_iter().sum::<Exact>() * &weight)),
            )
        };
        parts.extend(rates.into_iter().filter_map(exponential));
    }
    let sum = Curve::new(parts.iter().flat_map(|part| part.segments().iter().cloned()));
    let scale = Exact::from(1).checked_div(&sum.integral()?).ok_or_else(|| {
        Error::not_applicable(format!(
            "`{}` is enabled for no share of the time in the long run, so it has no time left",
            net.name(transition)
        ))
    })?;
    Ok(Marginal { steady, density: sum.times_constant(&scale), relative_error })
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
    ages.into_iter().map(|(profile, ages)| time_left(ages.merged(), &profile)).collect()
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

/// With age `a`, the time left is `x` if the delay is `a + x`.
fn time_left(ages: Piecewise, profile: &Profile) -> Result<Curve> {
    let age = Point::at(Variable::FIRST);
    let function = match &profile.spread {
        None => ages.along(&age, &Point::ORIGIN.plus(&profile.end.clone().unwrap_or_default()))?,
        Some(spread) => {
            let (function, delay) = ages.extended();
            let delay = Point::at(delay);
            function.ordered(&age, &delay).times_curve(&spread.density, &Point::ORIGIN, &delay).along(&age, &delay)?
        }
    };
    Ok(Curve::from_piecewise(function))
}
