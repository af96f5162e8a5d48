//! The kernels of the periods as functions of time.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::explorer::{Explorer, Scope};
use super::periods::{Period, Periods};
use super::recurrence::Recurrence;
use super::seeds;
use super::seeds::LongRunState;
use crate::Result;
use crate::engines::mrp::embedded::ScaledValue;
use crate::engines::mrp::renewal_process::{ExactProcess, KernelColumns, RewardStructure};
use crate::engines::request::Request;
use crate::markov::Row;
use crate::markov::renewal::ExactKernel;
use crate::net::{MarkingId, Net, Reachability};
use crate::number::{Exact, Rational, Real};
use crate::solution::{Kernels, Method, Options, Regeneration, Statistics};
use crate::statespace::RewardRange;
use crate::symbolic::Timeline;

/// The untimed net is searched for the range of the rewards only if it has at most this many markings.
const MAX_UNTIMED_MARKINGS: usize = 100_000;

/// The renewal process of a request. Each call of [`Classes::process`] explores anew, with another cut.
pub(crate) struct Classes<'a> {
    request: &'a Request<'a>,
    equilibrium: Option<LongRunState>,
}

impl<'a> Classes<'a> {
    pub(crate) fn new(request: &'a Request<'a>) -> Result<Self> {
        // Half of the error is left to the cut of the transient itself.
        let options = request.options.clone().epsilon(request.options.epsilon / 2.0);
        let equilibrium = request.shock.is_some().then(|| LongRunState::new(request.unstopped, &options));
        Ok(Self { request, equilibrium: equilibrium.transpose()? })
    }

    pub(crate) fn process(&self, horizon: Option<Rational>, cut: Option<f64>) -> Result<ExactProcess> {
        let Request { net, options, shock, .. } = self.request;
        let graph = self.equilibrium.as_ref().map_or_else(
            || Reachability::new(net, options.max_states),
            |state| state.periods.space.graph.restarted(net),
        );
        let mut space = Periods::<Timeline>::space_for(graph);
        let (seeds, weights) = match self.equilibrium.as_ref().zip(shock.as_ref()) {
            Some((state, shock)) => (state.seeds(&mut space, shock)?, state.rates.clone()),
            None => (seeds::initial(&mut space)?, vec![Rational::ONE.into()]),
        };
        let periods: Periods<Timeline> =
            Explorer::new(space, Scope { horizon, cut, ..Scope::default() }, options).run(seeds)?;

        let graph = &periods.space.graph;
        let lasting = lasting_markings(&periods);
        let shown =
            if lasting.len() <= self.request.scenario.marking_limit { lasting.clone() } else { IndexSet::new() };
        let columns = KernelColumns {
            rewards: net.rewards.len(),
            markings: shown.iter().map(|marking| graph.tokens(*marking).clone()).collect(),
        };
        let kernel = |period: &Period| kernel(&periods, period, &columns, &shown, options.bits());
        let (kernels, are_exact): (Vec<_>, Vec<bool>) =
            periods.periods.par_iter().map(kernel).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let slack = self.equilibrium.as_ref().and_then(|state| state.slack);
        let is_cut = slack.is_some() || periods.periods.iter().any(|period| !period.lost.is_empty());
        let name = |period: &Period| {
            period.root.map_or_else(String::new, |root| Regeneration::new(&periods.space, root).to_string())
        };
        let structure = RewardStructure {
            method: Method::Classes,
            ranges: if is_cut {
                all_ranges(graph, options)?
            } else {
                RewardRange::of_rewards(graph, 0..graph.len(), &Vec::from_iter(lasting.clone()))?
            },
            columns,
            cut: (slack.is_some() || cut.is_some() && periods.unbounded.is_some()).then(|| slack.unwrap_or(0.0)),
            statistics: Statistics {
                markings: lasting.len(),
                states: periods.nodes,
                embedded: periods.periods.iter().filter(|period| period.root.is_some()).count(),
                ..Statistics::default()
            },
            notes: graph.notes().to_vec(),
        };
        Ok(ExactProcess {
            structure,
            kernels,
            names: periods.periods.iter().map(name).collect(),
            start: weights.into_iter().enumerate().collect(),
            has_exact_rewards: are_exact.into_iter().all(|is_exact| is_exact),
            horizon: periods.horizon,
        })
    }
}

fn lasting_markings(periods: &Periods<Timeline>) -> IndexSet<MarkingId> {
    let stays = periods.periods.iter().flat_map(|period| &period.stays);
    let mut markings: IndexSet<MarkingId> = stays.map(|stay| periods.space.state(stay.0).marking).collect();
    markings.sort();
    markings
}

/// The ranges over every marking that what was cut could reach.
fn all_ranges(graph: &Reachability, options: &Options) -> Result<Vec<RewardRange>> {
    let mut untimed = graph.clone();
    if untimed.close_ignoring_time(MAX_UNTIMED_MARKINGS).is_some() {
        let lasting = (0..untimed.len()).filter(|marking| untimed.may_last(*marking));
        if let Ok(ranges) = RewardRange::of_rewards(&untimed, 0..untimed.len(), &lasting.collect::<Vec<_>>()) {
            return Ok(ranges);
        }
    }
    let whole = Recurrence::new(graph.clone(), options)?;
    RewardRange::of_rewards(&whole.graph, 0..whole.graph.len(), &(0..whole.graph.len()).collect::<Vec<_>>())
}

/// Sums of shares by column. Rational factors of one value are added before any timeline is touched.
#[derive(Default)]
struct Sums(BTreeMap<usize, BTreeMap<usize, Exact>>);

impl Sums {
    fn add(&mut self, column: usize, share: &ScaledValue, weight: &Exact) {
        if !weight.is_zero() {
            let factor = self.0.entry(column).or_default().entry(share.value).or_default();
            *factor = &*factor + weight.scaled(&share.factor);
        }
    }

    fn finish(self, values: &[Timeline]) -> Row<Timeline> {
        let sum = |(column, factors): (usize, BTreeMap<usize, Exact>)| {
            (column, Timeline::combination(factors.into_iter().map(|(value, factor)| (factor, &values[value]))))
        };
        self.0.into_par_iter().map(sum).filter(|(_, timeline)| !timeline.is_zero()).collect()
    }
}

fn next_regenerations(periods: &Periods<Timeline>, period: &Period) -> Row<Timeline> {
    let mut next = Sums::default();
    period.exits.iter().for_each(|(target, share)| next.add(*target, share, &1.into()));
    next.finish(&periods.values)
}

/// One row of the kernels, and whether no reward had to be rounded for it.
fn kernel(
    periods: &Periods<Timeline>,
    period: &Period,
    columns: &KernelColumns,
    shown: &IndexSet<MarkingId>,
    bits: usize,
) -> Result<(ExactKernel, bool)> {
    let graph = &periods.space.graph;
    let (mut sums, mut is_exact) = (Sums::default(), true);
    let stays = period.stays.iter().map(|(state, share)| (None, periods.space.state(*state).marking, share));
    for (transition, marking, share) in
        stays.chain(period.firings.iter().map(|(marking, transition, share)| (Some(*transition), *marking, share)))
    {
        for (column, reward) in
            graph.net().rewards.iter().enumerate().filter(|(_, reward)| reward.transition == transition)
        {
            let weight = match reward.value(graph.net(), graph.tokens(marking), bits)? {
                Real::Exact(weight) => weight,
                rounded @ Real::Within(_) => {
                    is_exact = false;
                    Rational::from_f64(rounded.to_f64()).unwrap_or_default().into()
                }
            };
            sums.add(column, share, &weight);
        }
        shown
            .get_index_of(&marking)
            .filter(|_| transition.is_none())
            .into_iter()
            .for_each(|index| sums.add(columns.of_marking(index), share, &1.into()));
    }
    period.lost.iter().for_each(|share| sums.add(columns.lost(), share, &1.into()));
    let mut rewards = sums.finish(&periods.values);
    // What is cut stays cut.
    rewards
        .iter_mut()
        .filter(|(column, _)| *column == columns.lost())
        .for_each(|(_, lost)| *lost = lost.cumulative().into());
    Ok((ExactKernel { next: next_regenerations(periods, period), rewards }, is_exact))
}

pub(crate) fn kernels(net: &Net, options: &Options) -> Result<Kernels> {
    let periods = Periods::<Timeline>::explore(net, Scope { merges_periods: false, ..Scope::default() }, options)?;
    let graph = &periods.space.graph;
    let local = |period: &Period| {
        let mut sums = Sums::default();
        period.stays.iter().for_each(|(state, share)| sums.add(periods.space.state(*state).marking, share, &1.into()));
        sums.finish(&periods.values)
            .into_iter()
            .map(|(marking, timeline)| (graph.marking(marking), timeline.density))
            .collect()
    };
    Ok(Kernels {
        method: Method::Classes,
        regenerations: periods
            .periods
            .iter()
            .filter_map(|period| Some(Regeneration::new(&periods.space, period.root?)))
            .collect(),
        local: periods.periods.par_iter().map(local).collect(),
        global: periods.periods.par_iter().map(|period| next_regenerations(&periods, period)).collect(),
        statistics: Statistics {
            markings: lasting_markings(&periods).len(),
            states: periods.nodes,
            embedded: periods.periods.len(),
            ..Statistics::default()
        },
        notes: graph.notes().to_vec(),
        ..Kernels::default()
    })
}
