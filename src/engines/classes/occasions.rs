//! The classes in which a passage begins just after an occasion of the long run: a firing, or the entry of a job.
//!
//! That is the Palm distribution. Each race that leads to an occasion is seen from the moment of its firing, and weighs as
//! much as it occurs per unit of time. It is then run in the net that is tagged, and only the tagged outcomes are kept.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::calculus::{Sojourn, Winner};
use super::explorer::{Exploration, StartClass};
use super::periods::Periods;
use super::space::{ClassSpace, Race, RaceResult, StateId};
use super::steady::solve;
use crate::Result;
use crate::engines::passage::no_occasion;
use crate::net::{Net, Reachability, Tagging, TransitionId};
use crate::number::{Exact, Rational, Real};
use crate::solution::Options;

/// A race of the long run that can lead to an occasion.
struct Source {
    period: usize,
    level: usize,
    state: StateId,
    sojourn: Arc<Sojourn>,
    transitions: Vec<TransitionId>,
    race: Race,
    scale: Rational,
    /// The mean number of occasions that it brings.
    occasions: Rational,
}

pub(super) struct Occasions {
    pub(super) periods: Periods<Exact>,
    sources: Vec<Source>,
    /// For each period with a source, how often it begins for each occasion.
    weights: Vec<Real>,
    bits: usize,
}

/// The mean number of occasions in what follows a race. The one reward of the net counts them.
fn count_occasions(graph: &Reachability, result: &RaceResult) -> Result<Rational> {
    let reward = &graph.net().rewards[0];
    let firings = result.firings.iter().filter(|own| reward.transition == Some(own.1));
    firings.map(|(marking, _, count)| Ok(count * Rational::from(reward.value.tokens_in(graph.tokens(*marking))?))).sum()
}

impl Occasions {
    /// From the net that is never tagged. Its trees are not cut, since the bound of a cut holds for moments and not for firings.
    pub(super) fn new(net: &Net, options: &Options) -> Result<Self> {
        let exploration = Exploration { keeps_sojourns: true, ..Exploration::default() };
        let mut periods = Periods::<Exact>::explore(net, exploration, options)?;
        let (steady, long_run) = solve(&periods, None, options)?;
        let total = steady.measures[0].clone()?.into_real();
        let (mut sources, mut weights, mut views) = (Vec::new(), Vec::new(), FxHashMap::default());
        for (period, rate) in periods.periods.iter().zip(&long_run.rates).filter(|own| !own.1.is_zero()) {
            let known = sources.len();
            for (state, share) in &period.stays {
                let (sojourn, level) = &periods.sojourns[&share.value];
                let races = periods.space.races(*state);
                for (index, race) in races.iter().enumerate().filter(|own| sojourn.allows(&own.1.winner)) {
                    let result = periods.space.race_result(*state, index)?;
                    let occasions = count_occasions(&periods.space.graph, &result)?;
                    if occasions.is_zero() {
                        continue;
                    }
                    let deadline = if let Winner::Deadline(deadline) = &race.winner { Some(deadline) } else { None };
                    let key = (share.value, deadline.cloned());
                    if !views.contains_key(&key) {
                        let seen =
                            deadline.map_or_else(|| sojourn.seen_from_now(), |at| Ok(sojourn.seen_from_deadline(at)));
                        views.insert(key.clone(), Sojourn::at_origin(seen?));
                    }
                    let ((view, positions), own) = (&views[&key], periods.space.state(*state));
                    sources.push(Source {
                        period: weights.len(),
                        level: *level,
                        state: *state,
                        sojourn: Arc::clone(view),
                        transitions: positions.iter().map(|position| own.transitions[*position]).collect(),
                        race: race.at_origin(&view.instants, positions),
                        scale: &share.factor * &race.rate,
                        occasions,
                    });
                }
                options.budget.poll()?;
            }
            if sources.len() > known {
                weights.push(rate.checked_div(&total).ok_or_else(no_occasion)?);
            }
        }
        if sources.is_empty() {
            return Err(no_occasion());
        }
        Ok(Self { periods, sources, weights, bits: options.precise_bits() })
    }

    /// The start classes by level, and the weight of each of their periods.
    pub(super) fn start_classes(
        &self,
        space: &mut ClassSpace,
        tagging: &Tagging,
    ) -> Result<(Vec<Vec<StartClass>>, Vec<Real>)> {
        let (mut levels, mut is_exact) = (Vec::new(), true);
        for Source { period, level, state, sojourn, transitions, race, scale, occasions } in &self.sources {
            let before = &self.periods.space;
            let marking = space.graph.intern(before.graph.tokens(before.state(*state).marking))?;
            let mut result = space.run_race(race, marking, transitions, &sojourn.instants)?;
            result.branches.retain(|branch| tagging.is_tagged(space.graph.tokens(space.state(branch.target).marking)));
            // Of several occasions in one instant, a later one is tagged only if the earlier ones are not.
            is_exact &=
                result.branches.iter().map(|branch| &branch.chance).sum::<Rational>() == occasions * &tagging.chance;
            levels.resize_with(levels.len().max(level + 1), Vec::new);
            levels[*level].push(StartClass {
                period: *period,
                sojourn: Arc::clone(sojourn),
                winner: race.winner.clone(),
                scale: scale / &tagging.chance,
                result: Arc::new(result),
            });
        }
        let blur = Real::from(Rational::ONE).plus(&Real::within_bits(1.0, self.bits));
        Ok((
            levels,
            self.weights.iter().map(|weight| if is_exact { weight.clone() } else { weight.times(&blur) }).collect(),
        ))
    }
}
