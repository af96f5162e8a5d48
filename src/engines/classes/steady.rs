//! The steady state of the markings and measures, from the embedded chain (equation 2 of Horváth, Paolieri and Vicario).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::explorer::Exploration;
use super::periods::{Period, Periods};
use super::truncation::{TruncationBound, explore_long_run};
use crate::Result;
use crate::engines::measures;
use crate::engines::mrp::{EmbeddedChain, RegenerationRates, ScaledValue};
use crate::net::{MarkingId, Net, Reals, Reward, TransitionId};
use crate::number::{Accuracy, Exact, Real};
use crate::solution::{Arithmetic, MarkingProbabilities, Method, Options, Statistics, SteadyState};

pub(crate) fn steady(net: &Net, options: &Options) -> Result<SteadyState> {
    let (periods, truncation) = explore_long_run(net, &Exploration::default(), options)?;
    Ok(solve(&periods, truncation.as_ref(), options)?.0)
}

/// For the time in each marking, and for the firings of a transition from each marking: what each period contributes.
type Contributions = BTreeMap<(Option<TransitionId>, MarkingId), Vec<(usize, ScaledValue)>>;

/// The results are exact or `bounded`: the kernels are exact, the embedded chain is solved with a proved error, the effect
/// of a cut has a proved bound, and the rewards and measures follow from these by interval arithmetic.
pub(super) fn solve(
    periods: &Periods<Exact>,
    truncation: Option<&TruncationBound>,
    options: &Options,
) -> Result<(SteadyState, RegenerationRates)> {
    let options = &if truncation.is_some() { options.clone().arithmetic(Arithmetic::Numeric) } else { options.clone() };
    let graph = &periods.space.graph;
    let net = graph.net();
    let chain = EmbeddedChain {
        values: &periods.values,
        exits: periods.periods.iter().map(|period| period.exits.clone()).collect(),
        stays: periods.periods.iter().map(|period| period.stays.iter().map(|stay| stay.1.clone()).collect()).collect(),
        start: periods.start.clone(),
    };
    let contributions = contributions(periods);
    let (totals, values, long_run) = chain.solve(options, |long_run| {
        let totals: Vec<_> = contributions.par_iter().map(|(key, shares)| (*key, long_run.total(shares))).collect();
        let earned = |reward: &Reward| -> Result<Real> {
            let own =
                totals.iter().filter(|((transition, _), total)| *transition == reward.transition && !total.is_zero());
            own.map(|((_, marking), total)| {
                Ok(total.times(&reward.value(net, graph.tokens(*marking), long_run.bits)?))
            })
            .sum()
        };
        let rewards = net.rewards.par_iter().map(earned).collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
        let widen = |(index, value): (usize, Real)| {
            truncation.map_or(value.clone(), |truncation| {
                value.plus(&Real::around(0.0, truncation.of_reward(index, value.to_f64())))
            })
        };
        let rewards: Vec<Real> = rewards.into_iter().enumerate().map(widen).collect();
        let values = measures::evaluate(net, &rewards, &Reals { bits: long_run.bits });
        let is_fine = truncation.is_some() || values.iter().flatten().all(|value| value.is_accurate_to(options.bits()));
        Ok(((totals, values, long_run.clone()), is_fine))
    })?;

    let times = totals.into_iter().filter(|((transition, _), _)| transition.is_none());
    let widen = |time: Real| {
        truncation.map_or(time.clone(), |truncation| time.plus(&Real::around(0.0, truncation.probability)))
    };
    let markings: Vec<_> = times.map(|((_, marking), time)| (graph.tokens(marking).clone(), widen(time))).collect();
    let mut notes = graph.notes().to_vec();
    notes.extend(
        match truncation {
            Some(_) => Some("memory is unbounded, so the trees were cut by probability; the bound covers what was cut"),
            None => (!long_run.is_exact()).then_some(
                "the kernels are exact; the embedded chain was solved at high precision, with a proved bound",
            ),
        }
        .map(String::from),
    );
    let steady = SteadyState {
        net: net.clone(),
        method: Method::Classes,
        measures: measures::quantities(net, values, &vec![Accuracy::Bounded; net.rewards.len()], options)?,
        inexact: Accuracy::Bounded,
        statistics: Statistics {
            markings: markings.len(),
            states: periods.nodes,
            embedded: periods.periods.len(),
            ..Statistics::default()
        },
        markings: MarkingProbabilities::listed(markings),
        paths: if truncation.is_some() { f64::INFINITY } else { periods.paths },
        notes,
        warnings: Vec::new(),
    };
    Ok((steady, long_run))
}

fn contributions(periods: &Periods<Exact>) -> Contributions {
    let mut contributions = Contributions::new();
    for (index, Period { stays, firings, .. }) in periods.periods.iter().enumerate() {
        let times = stays.iter().map(|(state, share)| ((None, periods.space.state(*state).marking), share));
        let counts = firings.iter().map(|(marking, transition, share)| ((Some(*transition), *marking), share));
        times.chain(counts).for_each(|(key, share)| contributions.entry(key).or_default().push((index, share.clone())));
    }
    contributions
}
