//! Enumerates the classes between regenerations (Horváth, Paolieri and Vicario, section 2.3), one firing at a time and
//! for all regenerations together. The classes that are reached by the same number of firings form a level.
//!
//! Classes of one period and level that have the same discrete state are merged by adding their densities. Merged classes
//! whose densities come from the same densities by the same firings, up to a factor, share one [`Combination`], which is
//! computed once. That makes symmetric nets cheap without looking for symmetry.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::calculus::{Sojourn, Winner};
use super::combination::{ClassDensity, Combination, Inflow};
use super::memory::{MarkingPath, classify_memory, require_no_early_growth};
use super::periods::{KernelEntry, Period, Periods};
use super::space::{Branch, ClassSpace, RaceResult, StateId};
use crate::Result;
use crate::engines::mrp::ScaledValue;
use crate::net::{Net, Reachability};
use crate::number::Rational;
use crate::solution::Options;
use crate::symbolic::{Horizon, Variable};

/// With this many regenerations, the net is searched once for endless growth.
const MANY_PERIODS: usize = 1 << 14;

/// What an exploration is for.
#[derive(Clone)]
pub(super) struct Exploration {
    /// Whether the densities are kept for later, beside the kernel entries.
    pub(super) keeps_sojourns: bool,
    /// Whether a period may run on through a regeneration that carries a timer.
    pub(super) merges_periods: bool,
    /// The last time of interest.
    pub(super) horizon: Option<Rational>,
    /// If memory turns out unbounded, classes of less probability are cut. Without this, only the horizon can end the trees.
    pub(super) cut: Option<f64>,
}

impl Default for Exploration {
    fn default() -> Self {
        Self { keeps_sojourns: false, merges_periods: true, horizon: None, cut: None }
    }
}

/// A class at time 0, which need be no regeneration, with the firings that follow from it at once.
pub(super) struct StartClass {
    pub(super) period: usize,
    pub(super) sojourn: Arc<Sojourn>,
    pub(super) winner: Winner,
    pub(super) scale: Rational,
    pub(super) result: Arc<RaceResult>,
}

/// The terms of a merged class of the next level, as they are found.
#[derive(Default)]
struct Arrivals {
    inflows: Vec<Inflow>,
    past: PathSummary,
}

/// What is known of the firing sequences that lead to a merged class.
#[derive(Clone, Default)]
struct PathSummary {
    /// Whether on one of them the origin of the density has moved on from the regeneration.
    has_moved: bool,
    /// How many there are.
    count: f64,
    path: Option<Rc<MarkingPath>>,
}

/// All the classes of one period and level that have one discrete state. Its density is `scale` times the combination.
struct MergedClass {
    period: usize,
    combination: usize,
    scale: Rational,
    past: PathSummary,
}

type StateAndClass = (StateId, MergedClass);

pub(super) struct Explorer<'a, T> {
    found: Periods<T>,
    options: &'a Options,
    exploration: Exploration,
    is_measured: Vec<bool>,
    is_memory_checked: bool,
    period_of_root: FxHashMap<StateId, usize>,
    /// The next level, by period and state.
    arrivals: IndexMap<(usize, StateId), Arrivals, FxBuildHasher>,
    /// The kernel entries that this level needs, each as a combination and a winner, in the order of their numbers.
    wanted: IndexSet<(usize, Winner), FxBuildHasher>,
    terms: usize,
}

impl<'a, T: KernelEntry> Explorer<'a, T> {
    pub(super) fn new(space: ClassSpace, exploration: Exploration, options: &'a Options) -> Self {
        let net = space.graph.net();
        let is_measured = (0..net.rules.len())
            .map(|transition| net.rewards.iter().any(|reward| reward.transition == Some(transition)))
            .collect();
        let (periods, start, values, sojourns, period_of_root, arrivals, wanted) = Default::default();
        let horizon = Horizon::new(exploration.horizon.clone());
        let found = Periods { space, periods, start, values, sojourns, nodes: 0, paths: 0.0, horizon, unbounded: None };
        Self {
            found,
            options,
            exploration,
            is_measured,
            is_memory_checked: false,
            period_of_root,
            arrivals,
            wanted,
            terms: 0,
        }
    }

    pub(super) fn begin_at_start(&mut self) -> Result<()> {
        for branch in self.found.space.start()?.branches {
            let period = self.period_of(branch.target, None);
            self.found.start.push((period, branch.chance));
        }
        Ok(())
    }

    /// Explores to the end. `start_classes[n]` join at level `n`, so that they merge with the classes that reach that level.
    /// Their periods get the first numbers.
    pub(super) fn run(mut self, start_classes: Vec<Vec<StartClass>>) -> Result<Periods<T>> {
        let start_periods = start_classes.iter().flatten().map(|seed| seed.period + 1).max().unwrap_or(0);
        self.found.periods.extend((0..start_periods).map(|_| Period::default()));
        let (mut densities, mut level) = (Vec::new(), 0);
        while !self.arrivals.is_empty() || level < start_classes.len() {
            let had_few = self.found.periods.len() < MANY_PERIODS;
            densities = self.level(level, densities, start_classes.get(level).map_or(&[], Vec::as_slice))?;
            if had_few && self.found.periods.len() >= MANY_PERIODS && !self.is_memory_checked {
                require_no_early_growth(self.found.space.graph.net(), self.options)?;
            }
            level += 1;
        }
        Ok(self.found)
    }

    /// Computes the densities of a level from those of the one before, and collects the arrivals of the next.
    fn level(
        &mut self,
        level: usize,
        previous: Vec<ClassDensity>,
        start_classes: &[StartClass],
    ) -> Result<Vec<ClassDensity>> {
        let (nodes, combinations) = self.gather()?;
        let mut largest = vec![0.0f64; combinations.len()];
        nodes
            .iter()
            .for_each(|(_, node)| largest[node.combination] = node.scale.to_f64().max(largest[node.combination]));
        let (found, cut) = (&self.found, self.exploration.cut.filter(|_| self.found.unbounded.is_some()));
        let work_limit = &self.options.work_limit.within(&self.options.budget);
        let evaluate = |(combination, scale): (&Combination, f64)| {
            combination.evaluate::<T>(&found.space, &previous, &found.horizon, cut.map(|cut| cut / scale), work_limit)
        };
        let results = combinations.par_iter().zip(largest).map(evaluate).collect::<Result<Vec<_>>>()?;
        drop(previous);
        let (mut densities, mut losses) = (Vec::new(), Vec::new());
        for (result, loss) in results {
            self.found.horizon.join(&result.horizon);
            losses.push(loss.is_some().then_some(self.found.values.len()));
            self.found.values.extend(loss);
            densities.push(result);
        }
        self.require_progress(&densities)?;

        let mut allowed = FxHashMap::default();
        for (state, node) in &nodes {
            match losses[node.combination] {
                Some(value) => {
                    self.found.periods[node.period].lost.push(ScaledValue { value, factor: node.scale.clone() })
                }
                None => self.expand(*state, node, &densities[node.combination].sojourn, &mut allowed)?,
            }
            // One level can be many times the size of all before it.
            self.found.space.graph.require_room(self.found.nodes + self.arrivals.len(), "state classes")?;
            self.options.budget.poll()?;
        }
        let mut positions = FxHashMap::default();
        for StartClass { period, sojourn, winner, scale, result } in start_classes {
            let combination = *positions.entry(Arc::as_ptr(sojourn)).or_insert_with(|| {
                densities.push(ClassDensity::given(sojourn));
                densities.len() - 1
            });
            self.follow(
                &MergedClass { period: *period, combination, scale: scale.clone(), past: PathSummary::default() },
                winner,
                scale,
                result,
            );
        }
        self.compute_entries(level, &densities)?;
        self.options.report("state classes", self.found.nodes)?;
        Ok(densities)
    }

    /// Turns the arrivals into merged classes, and lists their distinct combinations.
    fn gather(&mut self) -> Result<(Vec<StateAndClass>, Vec<Combination>)> {
        let mut combinations = IndexSet::<Combination, FxBuildHasher>::default();
        let mut nodes = Vec::with_capacity(self.arrivals.len());
        for ((period, state), Arrivals { inflows, mut past }) in std::mem::take(&mut self.arrivals) {
            let own = self.found.space.state(state);
            let (combination, scale) = Combination::new(own.pattern, inflows);
            past.path = (!self.is_memory_checked).then(|| MarkingPath::new(own.marking, past.path));
            if past.path.as_ref().is_some_and(|path| path.is_suspect()) {
                self.is_memory_checked = true;
                self.found.unbounded = classify_memory(self.found.space.graph.net(), self.options)?.err();
            }
            nodes.push((
                state,
                MergedClass { period, combination: combinations.insert_full(combination).0, scale, past },
            ));
        }
        self.found.nodes += nodes.len();
        self.found.space.graph.require_room(self.found.nodes, "state classes")?;
        Ok((nodes, combinations.into_iter().collect()))
    }

    /// Fails if the trees will not end, or their densities have outgrown the limit.
    fn require_progress(&mut self, densities: &[ClassDensity]) -> Result<()> {
        let terms: usize = densities.iter().map(|densities| densities.sojourn.function.len()).sum();
        let Some(cycle) = &self.found.unbounded else {
            return self.options.require_terms(terms, "make the model smaller");
        };
        // More firings in a row than this without a least delay mean a cycle without one, which no horizon ends.
        let longest_instant = 2 * self.is_measured.len() + 8;
        if self.exploration.cut.is_none()
            && (self.exploration.horizon.is_none()
                || densities.iter().any(|densities| densities.stalled > longest_instant))
        {
            return Err(cycle.clone());
        }
        self.terms += terms;
        let advice = match (self.exploration.cut, &self.exploration.horizon) {
            (Some(_), Some(_)) => "allow a larger `Options::epsilon`, shorten the horizon",
            (Some(_), None) => "allow a larger `Options::epsilon`",
            (None, _) => "shorten the horizon",
        };
        self.options.require_terms(self.terms, advice)
    }

    /// Records the sojourn in a class, and follows each race that has a positive probability there.
    fn expand(
        &mut self,
        state: StateId,
        node: &MergedClass,
        sojourn: &Sojourn,
        allowed: &mut FxHashMap<(usize, Winner), bool>,
    ) -> Result<()> {
        if sojourn.function.is_empty() {
            return Ok(());
        }
        self.found.paths += node.past.count;
        let stay = self.share(node.combination, &Winner::Now, node.scale.clone());
        self.found.periods[node.period].stays.push((state, stay));
        for (index, race) in self.found.space.races(state).iter().enumerate() {
            if *allowed.entry((node.combination, race.winner.clone())).or_insert_with(|| sojourn.allows(&race.winner)) {
                let result = self.found.space.race_result(state, index)?;
                self.follow(node, &race.winner, &(&node.scale * &race.rate), &result);
            }
        }
        Ok(())
    }

    /// Records what the winner of a race leads to: a regeneration, which ends the period, or a class of the next level.
    fn follow(&mut self, node: &MergedClass, winner: &Winner, scale: &Rational, result: &RaceResult) {
        for (marking, transition, count) in &result.firings {
            if self.is_measured[*transition] {
                let share = self.share(node.combination, winner, scale * count);
                self.found.periods[node.period].firings.push((*marking, *transition, share));
            }
        }
        for branch in &result.branches {
            let factor = scale * &branch.chance;
            let has_moved = node.past.has_moved || self.found.space.firing_map(branch.map).kept[0] != Variable::ORIGIN;
            if let Some(regeneration) = branch.regeneration.filter(|_| !self.goes_on(branch, has_moved)) {
                let exit = (
                    self.period_of(regeneration, node.past.path.as_ref()),
                    self.share(node.combination, winner, factor),
                );
                self.found.periods[node.period].exits.push(exit);
                self.found.paths += node.past.count;
            } else {
                let Arrivals { inflows, past } = self.arrivals.entry((node.period, branch.target)).or_default();
                inflows.push(((node.combination, branch.map), factor));
                past.count += node.past.count;
                past.has_moved |= has_moved;
                past.path = past.path.take().or_else(|| node.past.path.clone());
            }
        }
    }

    /// Whether a period runs on through a regeneration. While a timer from its start runs, that merges classes which
    /// new periods would repeat. And a timer of unbounded support could make infinitely many regenerations, one for each age.
    fn goes_on(&self, branch: &Branch, has_moved: bool) -> bool {
        let pattern = self.found.space.pattern_of(branch.target);
        self.exploration.merges_periods && !has_moved && pattern.has_timer_from_origin()
            || self.found.unbounded.is_some() && pattern.has_aged_unbounded_timer()
    }

    /// Numbers a kernel entry, which [`Self::compute_entries`] computes at the end of the level.
    fn share(&mut self, combination: usize, winner: &Winner, factor: Rational) -> ScaledValue {
        ScaledValue {
            value: self.found.values.len() + self.wanted.insert_full((combination, winner.clone())).0,
            factor,
        }
    }

    /// Computes the kernel entries that this level has numbered.
    fn compute_entries(&mut self, level: usize, densities: &[ClassDensity]) -> Result<()> {
        let wanted: Vec<(usize, Winner)> = self.wanted.drain(..).collect();
        if self.exploration.keeps_sojourns {
            let stays = wanted.iter().zip(self.found.values.len()..).filter(|((_, winner), _)| *winner == Winner::Now);
            self.found.sojourns.extend(
                stays.map(|((combination, _), value)| (value, (Arc::clone(&densities[*combination].sojourn), level))),
            );
        }
        let values = wanted.par_iter().map(|(combination, winner)| T::of(&densities[*combination].sojourn, winner));
        let values = values.collect::<Result<Vec<T>>>()?;
        self.options.work_limit.spend(|| values.iter().map(T::later_work).sum())?;
        self.found.values.extend(values);
        Ok(())
    }

    /// The number of a regeneration's period. A new one begins in the next level.
    fn period_of(&mut self, root: StateId, path: Option<&Rc<MarkingPath>>) -> usize {
        let periods = &mut self.found.periods;
        *self.period_of_root.entry(root).or_insert_with(|| {
            // A timer that is carried into the regeneration still depends on the firings before it.
            let path = path.filter(|_| self.found.space.pattern_of(root).has_aged_timer()).cloned();
            self.arrivals.insert(
                (periods.len(), root),
                Arrivals { inflows: Vec::new(), past: PathSummary { has_moved: false, count: 1.0, path } },
            );
            periods.push(Period { root: Some(root), ..Period::default() });
            periods.len() - 1
        })
    }
}

impl<T: KernelEntry> Periods<T> {
    /// All the periods that follow from the initial marking.
    pub(super) fn explore(net: &Net, exploration: Exploration, options: &Options) -> Result<Self> {
        let mut explorer =
            Explorer::new(Self::space_for(Reachability::new(net, options.max_states)), exploration, options);
        explorer.begin_at_start()?;
        explorer.run(Vec::new())
    }
}
