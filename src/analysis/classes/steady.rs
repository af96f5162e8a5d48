//! The steady state from the periods.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::periods::{Period, Periods, Scope};
use crate::Result;
use crate::analysis::embedded::{Embedded, LongRun, Share};
use crate::analysis::{Method, Options, Statistics, SteadyState, measures};
use crate::net::{MarkingId, Net, Reward, TransitionId};
use crate::number::{Accuracy, Exact, Real};

pub(in crate::analysis) fn steady(net: &Net, options: &Options) -> Result<SteadyState> {
    Ok(solve(&Periods::explore(net, Scope::default(), options)?, options)?.0)
}

/// The time in each marking, or the firings of a transition from each, as the shares of each period.
type Ledger = BTreeMap<(Option<TransitionId>, MarkingId), Vec<(usize, Share)>>;

pub(super) fn solve(periods: &Periods<Exact>, options: &Options) -> Result<(SteadyState, LongRun)> {
    let graph = &periods.space.graph;
    let net = graph.net();
    let chain = Embedded {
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
        let values = measures::evaluate(net, &rewards, long_run.bits);
        let is_fine = values.iter().flatten().all(|value| value.is_accurate_to(options.bits()));
        Ok(((totals, values, long_run.clone()), is_fine))
    })?;

    let times = totals.into_iter().filter(|((transition, _), _)| transition.is_none());
    let markings: Vec<_> = times.map(|((_, marking), time)| (graph.tokens(marking).clone(), time)).collect();
    let mut notes = graph.notes().to_vec();
    notes.extend((!long_run.is_exact()).then(|| {
        "the kernels are exact; the embedded chain was solved at high precision, with a proved bound".to_owned()
    }));
    let steady = SteadyState {
        net: net.clone(),
        method: Method::Classes,
        measures: measures::quantities(net, values, Accuracy::Bounded, options)?,
        inexact: Accuracy::Bounded,
        statistics: Statistics { markings: markings.len(), states: periods.nodes, embedded: periods.periods.len() },
        markings,
        paths: periods.paths,
        notes,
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
