//! Where a transient analysis begins: in the initial marking, or in equilibrium (equations 11 and 12 of the paper).

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::explorer::Seed;
use super::periods::Periods;
use super::space::Space;
use super::steady::solve;
use super::timing::{Clock, Dwell, Layout, Winner};
use super::truncation::explore_long_run;
use crate::Result;
use crate::engines::stationary::{Snapshot, Stationary};
use crate::net::{Net, Shock, TransitionId};
use crate::number::{Exact, Rational, Real};
use crate::solution::{Options, WorkLimit};
use crate::symbolic::{Piecewise, Point};

pub(super) fn initial(space: &mut Space) -> Result<Vec<Vec<Seed>>> {
    let dwell = Dwell {
        work_limit: WorkLimit::default(),
        layout: Layout { clocks: Vec::new(), now: Point::ORIGIN },
        function: Piecewise::constant(1.into()),
        is_final: false,
    };
    Ok(vec![vec![Seed { period: 0, dwell: Arc::new(dwell), scale: Rational::ONE, sequel: Arc::new(space.start()?) }]])
}

/// The state of a net at a random moment of the long run.
pub(crate) struct LongRunState {
    pub(super) periods: Periods<Exact>,
    /// The periods that recur, and how often.
    recurring: Vec<usize>,
    pub(super) rates: Vec<Real>,
    /// The probability by which this may differ from the true equilibrium.
    pub(super) slack: Option<f64>,
    /// By the value of a stay: the class seen from that moment, and the old position of each of its clocks.
    views: FxHashMap<usize, (Arc<Dwell>, Vec<usize>)>,
}

impl LongRunState {
    pub(crate) fn new(net: &Net, options: &Options) -> Result<Self> {
        let (periods, slack) = explore_long_run(&net.without_measures(), true, options)?;
        let all = solve(&periods, slack.as_ref(), options)?.1.rates;
        let (recurring, rates): (Vec<usize>, Vec<Real>) =
            all.into_iter().enumerate().filter(|(_, rate)| !rate.is_zero()).unzip();
        let mut values: Vec<usize> =
            recurring.iter().flat_map(|period| &periods.periods[*period].stays).map(|stay| stay.1.value).collect();
        values.sort_unstable();
        values.dedup();
        let view = |value: usize| {
            let (clocks, function) = periods.dwells[&value].0.seen_from_now()?;
            let mut sorted: Vec<(Clock, usize)> = clocks.into_iter().zip(0..).collect();
            sorted.sort();
            let (clocks, positions) = sorted.into_iter().unzip();
            Ok((
                value,
                (
                    Arc::new(Dwell {
                        layout: Layout { clocks, now: Point::ORIGIN },
                        function,
                        is_final: false,
                        work_limit: WorkLimit::default(),
                    }),
                    positions,
                ),
            ))
        };
        let views = values.into_par_iter().map(view).collect::<Result<Vec<_>>>()?.into_iter().collect();
        Ok(Self { periods, recurring, rates, slack: slack.map(|slack| slack.probability), views })
    }

    /// The seeds by level. Each recurring period gives one period of seeds, whose weight is its rate.
    pub(super) fn seeds(&self, space: &mut Space, shock: &Shock) -> Result<Vec<Vec<Seed>>> {
        let mut levels: Vec<Vec<Seed>> = Vec::new();
        let mut sequels = FxHashMap::default();
        for (period, old) in self.recurring.iter().enumerate() {
            for (state, share) in &self.periods.periods[*old].stays {
                let ((dwell, positions), own) = (&self.views[&share.value], self.periods.space.state(*state));
                if !sequels.contains_key(state) {
                    let transitions: Vec<TransitionId> =
                        positions.iter().map(|position| own.transitions[*position]).collect();
                    let tokens = self.periods.space.graph.tokens(own.marking);
                    sequels.insert(*state, Arc::new(space.resume(tokens, &transitions, &dwell.layout, shock)?));
                }
                let level = self.periods.dwells[&share.value].1;
                levels.resize_with(levels.len().max(level + 1), Vec::new);
                levels[level].push(Seed {
                    period,
                    dwell: Arc::clone(dwell),
                    scale: share.factor.clone(),
                    sequel: Arc::clone(&sequels[state]),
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
                let ((dwell, positions), own) = (&self.views[&share.value], self.periods.space.state(*state));
                let timer = |(clock, position): (&Clock, &usize)| {
                    (own.transitions[*position], graph.law(clock.profile.law).clone(), clock.start.clone())
                };
                snapshots.push(Snapshot {
                    probability: rate * share.factor.to_f64() * times[&share.value],
                    tokens: graph.tokens(own.marking).clone(),
                    timers: dwell.layout.clocks.iter().zip(positions).map(timer).collect(),
                    density: share.value,
                });
            }
        }
        snapshots
    }

    fn density(&self, density: usize) -> Result<Piecewise> {
        let dwell = &self.views[&density].0;
        let (all, variables): (Vec<usize>, Vec<_>) =
            dwell.layout.clocks.iter().map(|clock| clock.start.variable).enumerate().unzip();
        dwell.fire(&Winner::Now, &all, &variables)
    }
}

/// The long-run state, for another engine to start from.
pub(crate) fn stationary(net: &Net, options: &Options) -> Result<Box<dyn Stationary>> {
    Ok(Box::new(LongRunState::new(net, options)?))
}
