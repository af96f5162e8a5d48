//! The local kernel L and the global kernel G as functions of time, summed over the classes of each period. They define the
//! Markov renewal equation (equation 1 of Horváth, Paolieri and Vicario), which `mrp` solves.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::explorer::{Exploration, Explorer};
use super::occasions::Occasions;
use super::periods::{Period, Periods};
use super::recurrence::Recurrence;
use super::start_classes;
use super::start_classes::LongRunState;
use crate::Result;
use crate::engines::mrp::{ExactProcess, KernelColumns, RewardStructure, ScaledValue};
use crate::engines::request::Request;
use crate::markov::Row;
use crate::markov::renewal::ExactKernel;
use crate::net::{MarkingId, Net, Reachability};
use crate::number::{Exact, Rational, Real};
use crate::solution::{Kernels, Method, Options, Regeneration, Statistics};
use crate::statespace::RewardRange;
use crate::symbolic::GeneralizedDensity;

/// The untimed net is searched for the range of the rewards only if it has at most this many markings.
const MAX_UNTIMED_MARKINGS: usize = 100_000;

/// Builds the Markov renewal process of a request. Each call of [`RenewalSource::process`] explores anew, with another cut.
pub(crate) struct RenewalSource<'a> {
    request: &'a Request<'a>,
    equilibrium: Option<LongRunState>,
    occasions: Option<Occasions>,
}

impl<'a> RenewalSource<'a> {
    pub(crate) fn new(request: &'a Request<'a>) -> Result<Self> {
        // Half of the error is left to the cut of the transient itself.
        let options = request.options.clone().epsilon(request.options.epsilon / 2.0);
        let equilibrium = request.shock.is_some().then(|| LongRunState::new(request.unstopped, &options));
        let occasions = request.net.never_tagged().map(|net| Occasions::new(&net, &options));
        Ok(Self { request, equilibrium: equilibrium.transpose()?, occasions: occasions.transpose()? })
    }

    pub(crate) fn process(&self, horizon: Option<Rational>, cut: Option<f64>) -> Result<ExactProcess> {
        let Request { net, options, shock, .. } = self.request;
        let long_run =
            self.equilibrium.as_ref().map(|own| &own.periods).or(self.occasions.as_ref().map(|own| &own.periods));
        let graph =
            long_run.map_or_else(|| Reachability::new(net, options.max_states), |own| own.space.graph.restarted(net));
        let mut space = Periods::<GeneralizedDensity>::space_for(graph);
        let (start_classes, weights) =
            match (self.equilibrium.as_ref().zip(shock.as_ref()), self.occasions.as_ref().zip(net.tagging.as_ref())) {
                (Some((state, shock)), _) => (state.start_classes(&mut space, shock)?, state.rates.clone()),
                (_, Some((occasions, tagging))) => occasions.start_classes(&mut space, tagging)?,
                _ => (start_classes::initial(&mut space)?, vec![Rational::ONE.into()]),
            };
        let periods: Periods<GeneralizedDensity> =
            Explorer::new(space, Exploration { horizon, cut, ..Exploration::default() }, options).run(start_classes)?;

        let graph = &periods.space.graph;
        let tangible = tangible_markings(&periods);
        let shown =
            if tangible.len() <= self.request.scenario.marking_limit { tangible.clone() } else { IndexSet::new() };
        let columns = KernelColumns {
            rewards: net.rewards.len(),
            markings: shown.iter().map(|marking| graph.tokens(*marking).clone()).collect(),
        };
        let kernel = |period: &Period| kernel(&periods, period, &columns, &shown, options.bits());
        let (kernels, are_exact): (Vec<_>, Vec<bool>) =
            periods.periods.par_iter().map(kernel).collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let truncation = self.equilibrium.as_ref().and_then(|state| state.truncation);
        let is_cut = truncation.is_some() || periods.periods.iter().any(|period| !period.lost.is_empty());
        let name = |period: &Period| {
            period.root.map_or_else(String::new, |root| Regeneration::new(&periods.space, root).to_string())
        };
        let structure = RewardStructure {
            method: Method::Classes,
            ranges: if is_cut {
                all_ranges(graph, options)?
            } else {
                RewardRange::of_rewards(graph, 0..graph.len(), &Vec::from_iter(tangible.clone()))?
            },
            columns,
            cut: (truncation.is_some() || cut.is_some() && periods.unbounded.is_some())
                .then(|| truncation.unwrap_or(0.0)),
            statistics: Statistics {
                markings: tangible.len(),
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

fn tangible_markings(periods: &Periods<GeneralizedDensity>) -> IndexSet<MarkingId> {
    let stays = periods.periods.iter().flat_map(|period| &period.stays);
    let mut markings: IndexSet<MarkingId> = stays.map(|stay| periods.space.state(stay.0).marking).collect();
    markings.sort();
    markings
}

/// The ranges of the rewards over every marking that the mass which was cut could reach.
fn all_ranges(graph: &Reachability, options: &Options) -> Result<Vec<RewardRange>> {
    let mut untimed = graph.clone();
    if untimed.close_ignoring_time(MAX_UNTIMED_MARKINGS).is_some() {
        let tangible = (0..untimed.len()).filter(|marking| untimed.may_last(*marking));
        if let Ok(ranges) = RewardRange::of_rewards(&untimed, 0..untimed.len(), &tangible.collect::<Vec<_>>()) {
            return Ok(ranges);
        }
    }
    let whole = Recurrence::new(graph.clone(), options)?;
    RewardRange::of_rewards(&whole.graph, 0..whole.graph.len(), &(0..whole.graph.len()).collect::<Vec<_>>())
}

/// Sums of kernel entries by column. The factors of one entry are added first, which is cheaper than adding functions.
#[derive(Default)]
struct ColumnSums(BTreeMap<usize, BTreeMap<usize, Exact>>);

impl ColumnSums {
    fn add(&mut self, column: usize, share: &ScaledValue, weight: &Exact) {
        if !weight.is_zero() {
            let factor = self.0.entry(column).or_default().entry(share.value).or_default();
            *factor = &*factor + weight.scaled(&share.factor);
        }
    }

    fn finish(self, values: &[GeneralizedDensity]) -> Row<GeneralizedDensity> {
        let sum = |(column, factors): (usize, BTreeMap<usize, Exact>)| {
            (
                column,
                GeneralizedDensity::combination(factors.into_iter().map(|(value, factor)| (factor, &values[value]))),
            )
        };
        self.0.into_par_iter().map(sum).filter(|(_, timeline)| !timeline.is_zero()).collect()
    }
}

fn next_regenerations(periods: &Periods<GeneralizedDensity>, period: &Period) -> Row<GeneralizedDensity> {
    let mut next = ColumnSums::default();
    period.exits.iter().for_each(|(target, share)| next.add(*target, share, &1.into()));
    next.finish(&periods.values)
}

/// One row of the kernels, and whether no reward had to be rounded for it.
fn kernel(
    periods: &Periods<GeneralizedDensity>,
    period: &Period,
    columns: &KernelColumns,
    shown: &IndexSet<MarkingId>,
    bits: usize,
) -> Result<(ExactKernel, bool)> {
    let graph = &periods.space.graph;
    let (mut sums, mut is_exact) = (ColumnSums::default(), true);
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
    // Mass that is cut never returns, so this column holds all that was cut up to each time.
    rewards
        .iter_mut()
        .filter(|(column, _)| *column == columns.lost())
        .for_each(|(_, lost)| *lost = lost.cumulative().into());
    Ok((ExactKernel { next: next_regenerations(periods, period), rewards }, is_exact))
}

/// The answer to `kernels`: L and G for each regeneration.
pub(crate) fn kernels(net: &Net, options: &Options) -> Result<Kernels> {
    let periods = Periods::<GeneralizedDensity>::explore(
        net,
        Exploration { merges_periods: false, ..Exploration::default() },
        options,
    )?;
    let graph = &periods.space.graph;
    let local = |period: &Period| {
        let mut sums = ColumnSums::default();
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
            markings: tangible_markings(&periods).len(),
            states: periods.nodes,
            embedded: periods.periods.len(),
            ..Statistics::default()
        },
        notes: graph.notes().to_vec(),
        ..Kernels::default()
    })
}
