//! The steady state from the periods.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::periods::{Period, Periods};
use super::truncation::{Slack, explore_long_run};
use crate::Result;
use crate::engines::measures;
use crate::engines::mrp::embedded::{EmbeddedChain, RegenerationRates, ScaledValue};
use crate::net::{MarkingId, Net, Reals, Reward, TransitionId};
use crate::number::{Accuracy, Exact, Real};
use crate::solution::{Arithmetic, MarkingProbabilities, Method, Options, Statistics, SteadyState};

pub(crate) fn steady(net: &Net, options: &Options) -> Result<SteadyState> {
    let (periods, slack) = explore_long_run(net, false, options)?;
    Ok(solve(&periods, slack.as_ref(), options)?.0)
}

/// The time in each marking, or the firings of a transition from each, as the shares of each period.
type Ledger = BTreeMap<(Option<TransitionId>, MarkingId), Vec<(usize, ScaledValue)>>;

/// The results are exact or `bounded`: the kernels are exact, the embedded chain is solved with a proved error, the slack
/// of a cut is proved, and the rewards and measures follow from these by interval arithmetic.
pub(super) fn solve(
    periods: &Periods<Exact>,
    slack: Option<&Slack>,
    options: &Options,
) -> Result<(SteadyState, RegenerationRates)> {
    let options = &if slack.is_some() { options.clone().arithmetic(Arithmetic::Numeric) } else { options.clone() };
    let graph = &periods.space.graph;
    let net = graph.net();
    let chain = EmbeddedChain {
        values: &periods.values,
        exits: periods.periods.iter().map(|period| period.exits.clone()).collect(),
        stays: periods.periods.iter().map(|period| period.stays.iter().map(|stay| stay.1.clone()).collect()).collect(),
        start: periods.start.clone(),
    };
    let ledger = ledger(periods);
    let (totals, values, long_run) = chain.solve(options, |long_run| {
        let totals: Vec<_> = ledger.par_iter().map(|(key, shares)| (*key, long_run.total(shares))).collect();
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
            slack.map_or(value.clone(), |slack| value.plus(&Real::around(0.0, slack.of_reward(index, value.to_f64()))))
        };
        let rewards: Vec<Real> = rewards.into_iter().enumerate().map(widen).collect();
        let values = measures::evaluate(net, &rewards, &Reals { bits: long_run.bits });
        let is_fine = slack.is_some() || values.iter().flatten().all(|value| value.is_accurate_to(options.bits()));
        Ok(((totals, values, long_run.clone()), is_fine))
    })?;

    let times = totals.into_iter().filter(|((transition, _), _)| transition.is_none());
    let widen = |time: Real| slack.map_or(time.clone(), |slack| time.plus(&Real::around(0.0, slack.probability)));
    let markings: Vec<_> = times.map(|((_, marking), time)| (graph.tokens(marking).clone(), widen(time))).collect();
    let mut notes = graph.notes().to_vec();
    notes.extend(
        match slack {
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
        paths: if slack.is_some() { f64::INFINITY } else { periods.paths },
        notes,
        warnings: Vec::new(),
    };
    Ok((steady, long_run))
}

fn ledger(periods: &Periods<Exact>) -> Ledger {
    let mut ledger = Ledger::new();
    for (index, Period { stays, firings, .. }) in periods.periods.iter().enumerate() {
        let times = stays.iter().map(|(state, share)| ((None, periods.space.state(*state).marking), share));
        let counts = firings.iter().map(|(marking, transition, share)| ((Some(*transition), *marking), share));
        times.chain(counts).for_each(|(key, share)| ledger.entry(key).or_default().push((index, share.clone())));
    }
    ledger
}
