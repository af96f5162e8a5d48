//! The classes in which a transient analysis begins: the initial marking, or the classes START(c) of a start from
//! equilibrium (equations 11 and 12 of Horváth, Paolieri and Vicario).

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::calculus::{Clock, Sojourn, Winner};
use super::explorer::{Exploration, StartClass};
use super::periods::Periods;
use super::space::ClassSpace;
use super::steady::solve;
use super::truncation::explore_long_run;
use crate::Result;
use crate::engines::stationary::{Snapshot, Stationary};
use crate::net::{Net, Shock, TransitionId};
use crate::number::{Exact, Rational, Real};
use crate::solution::Options;
use crate::symbolic::Piecewise;

/// The one start class of a net that begins in its initial marking.
pub(super) fn initial(space: &mut ClassSpace) -> Result<Vec<Vec<StartClass>>> {
    let (sojourn, _) = Sojourn::at_origin((Vec::new(), Piecewise::constant(1.into())));
    Ok(vec![vec![StartClass {
        period: 0,
        sojourn,
        winner: Winner::Now,
        scale: Rational::ONE,
        result: Arc::new(space.start()?),
    }]])
}

/// The state of a net at a random moment of the long run.
pub(crate) struct LongRunState {
    pub(super) periods: Periods<Exact>,
    /// The periods that recur.
    recurring: Vec<usize>,
    /// How often each of those begins, per unit of time.
    pub(super) rates: Vec<Real>,
    /// The probability by which this may differ from the true equilibrium.
    pub(super) truncation: Option<f64>,
    /// By the number of a sojourn's kernel entry: the class with the present as its origin, and the former position of each
    /// of its clocks.
    views: FxHashMap<usize, (Arc<Sojourn>, Vec<usize>)>,
}

impl LongRunState {
    pub(crate) fn new(net: &Net, options: &Options) -> Result<Self> {
        let exploration = Exploration { keeps_sojourns: true, ..Exploration::default() };
        let (periods, truncation) = explore_long_run(&net.without_measures(), &exploration, options)?;
        let all = solve(&periods, truncation.as_ref(), options)?.1.rates;
        let (recurring, rates): (Vec<usize>, Vec<Real>) =
            all.into_iter().enumerate().filter(|(_, rate)| !rate.is_zero()).unzip();
        let mut values: Vec<usize> =
            recurring.iter().flat_map(|period| &periods.periods[*period].stays).map(|stay| stay.1.value).collect();
        values.sort_unstable();
        values.dedup();
        let view = |value: usize| Ok((value, Sojourn::at_origin(periods.sojourns[&value].0.seen_from_now()?)));
        let views = values.into_par_iter().map(view).collect::<Result<Vec<_>>>()?.into_iter().collect();
        Ok(Self { periods, recurring, rates, truncation: truncation.map(|truncation| truncation.probability), views })
    }

    /// The start classes by level. Each recurring period gives one period of them, whose weight is its rate.
    pub(super) fn start_classes(&self, space: &mut ClassSpace, shock: &Shock) -> Result<Vec<Vec<StartClass>>> {
        let mut levels: Vec<Vec<StartClass>> = Vec::new();
        let mut results = FxHashMap::default();
        for (period, old) in self.recurring.iter().enumerate() {
            for (state, share) in &self.periods.periods[*old].stays {
                let ((sojourn, positions), own) = (&self.views[&share.value], self.periods.space.state(*state));
                if !results.contains_key(state) {
                    let transitions: Vec<TransitionId> =
                        positions.iter().map(|position| own.transitions[*position]).collect();
                    let tokens = self.periods.space.graph.tokens(own.marking);
                    results.insert(*state, Arc::new(space.resume(tokens, &transitions, &sojourn.instants, shock)?));
                }
                let level = self.periods.sojourns[&share.value].1;
                levels.resize_with(levels.len().max(level + 1), Vec::new);
                levels[level].push(StartClass {
                    period,
                    sojourn: Arc::clone(sojourn),
                    winner: Winner::Now,
                    scale: share.factor.clone(),
                    result: Arc::clone(&results[state]),
                });
            }
        }
        Ok(levels)
    }
}

impl Stationary for LongRunState {
    fn snapshots(&self) -> Vec<Snapshot> {
        let graph = &self.periods.space.graph;
        let times: FxHashMap<usize, f64> =
            self.views.keys().map(|value| (*value, self.periods.values[*value].to_f64())).collect();
        let mut snapshots = Vec::new();
        for (period, rate) in self.recurring.iter().zip(self.rates.iter().map(Real::to_f64)) {
            for (state, share) in &self.periods.periods[*period].stays {
                let ((sojourn, positions), own) = (&self.views[&share.value], self.periods.space.state(*state));
                let timer = |(clock, position): (&Clock, &usize)| {
                    (own.transitions[*position], graph.law(clock.law.id).clone(), clock.start.clone())
                };
                snapshots.push(Snapshot {
                    probability: rate * share.factor.to_f64() * times[&share.value],
                    tokens: graph.tokens(own.marking).clone(),
                    timers: sojourn.instants.clocks.iter().zip(positions).map(timer).collect(),
                    density: share.value,
                });
            }
        }
        snapshots
    }

    fn density(&self, density: usize) -> Result<Piecewise> {
        let sojourn = &self.views[&density].0;
        let (all, variables): (Vec<usize>, Vec<_>) =
            sojourn.instants.clocks.iter().map(|clock| clock.start.variable).enumerate().unzip();
        sojourn.fire(&Winner::Now, &all, &variables)
    }
}

/// The long-run state, for another engine to start from.
pub(crate) fn stationary(net: &Net, options: &Options) -> Result<Box<dyn Stationary>> {
    Ok(Box::new(LongRunState::new(net, options)?))
}
