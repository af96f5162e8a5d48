//! Exploring the periods one firing at a time, for all regenerations together.
//!
//! Classes of one period that reach the same state in the same number of firings are one node. Nodes whose densities
//! come from the same densities by the same moves, up to a factor, share a recipe, which is computed once.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::memory::{Trail, require_no_early_pump, survey};
use super::periods::{Period, Periods, Tally};
use super::recipe::{Cooked, Inflow, Recipe};
use super::space::{Branch, Sequel, Space, StateId};
use super::timing::{Dwell, Winner};
use crate::Result;
use crate::engines::mrp::embedded::ScaledValue;
use crate::number::Rational;
use crate::solution::Options;
use crate::symbolic::{Horizon, Variable};

/// With this many regenerations, the net is searched once for endless growth.
const MANY_PERIODS: usize = 1 << 14;

/// What an exploration is for.
#[derive(Clone)]
pub(super) struct Scope {
    pub(super) keeps_dwells: bool,
    /// Whether a period may run on through a regeneration that carries a timer.
    pub(super) merges_periods: bool,
    /// The last time of interest.
    pub(super) horizon: Option<Rational>,
    /// If memory turns out unbounded, nodes of less probability are cut. Otherwise only the horizon can end the trees.
    pub(super) cut: Option<f64>,
}

impl Default for Scope {
    fn default() -> Self {
        Self { keeps_dwells: false, merges_periods: true, horizon: None, cut: None }
    }
}

/// A state of the timers at time 0 that need be no regeneration, and what follows from it at once.
pub(super) struct Seed {
    pub(super) period: usize,
    pub(super) dwell: Arc<Dwell>,
    pub(super) scale: Rational,
    pub(super) sequel: Arc<Sequel>,
}

/// The classes that flow into one node.
#[derive(Default)]
struct Arrivals {
    inflows: Vec<Inflow>,
    past: Past,
}

/// What is known of the ways to a node.
#[derive(Clone, Default)]
struct Past {
    /// Whether on one of them the origin has moved on from the regeneration.
    has_moved: bool,
    count: f64,
    trail: Option<Rc<Trail>>,
}

struct Node {
    period: usize,
    recipe: usize,
    scale: Rational,
    past: Past,
}

type Placed = (StateId, Node);

pub(super) struct Explorer<'a, T> {
    found: Periods<T>,
    options: &'a Options,
    scope: Scope,
    is_measured: Vec<bool>,
    is_memory_checked: bool,
    period_of_root: FxHashMap<StateId, usize>,
    /// The next level, by period and state.
    arrivals: IndexMap<(usize, StateId), Arrivals, FxBuildHasher>,
    /// The values that this level needs, in the order of their numbers.
    wanted: IndexSet<(usize, Winner), FxBuildHasher>,
    terms: usize,
}

impl<'a, T: Tally> Explorer<'a, T> {
    pub(super) fn new(space: Space, scope: Scope, options: &'a Options) -> Self {
        let net = space.graph.net();
        let is_measured = (0..net.rules.len())
            .map(|transition| net.rewards.iter().any(|reward| reward.transition == Some(transition)))
            .collect();
        let (periods, start, values, dwells, period_of_root, arrivals, wanted) = Default::default();
        let horizon = Horizon::new(scope.horizon.clone());
        let found = Periods { space, periods, start, values, dwells, nodes: 0, paths: 0.0, horizon, unbounded: None };
        Self {
            found,
            options,
            scope,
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

    /// Explores to the end. The seeds of each level join at that level, so that they merge with what reaches it. Their
    /// periods are the first.
    pub(super) fn run(mut self, seeds: Vec<Vec<Seed>>) -> Result<Periods<T>> {
        let seeded = seeds.iter().flatten().map(|seed| seed.period + 1).max().unwrap_or(0);
        self.found.periods.extend((0..seeded).map(|_| Period::default()));
        let (mut cooked, mut level) = (Vec::new(), 0);
        while !self.arrivals.is_empty() || level < seeds.len() {
            let had_few = self.found.periods.len() < MANY_PERIODS;
            cooked = self.level(level, cooked, seeds.get(level).map_or(&[], Vec::as_slice))?;
            if had_few && self.found.periods.len() >= MANY_PERIODS && !self.is_memory_checked {
                require_no_early_pump(self.found.space.graph.net(), self.options)?;
            }
            level += 1;
        }
        Ok(self.found)
    }

    /// Computes the level that has arrived, from the one before, and gathers the arrivals of the next.
    fn level(&mut self, level: usize, previous: Vec<Cooked>, seeds: &[Seed]) -> Result<Vec<Cooked>> {
        let (nodes, recipes) = self.gather()?;
        let mut largest = vec![0.0f64; recipes.len()];
        nodes.iter().for_each(|(_, node)| largest[node.recipe] = node.scale.to_f64().max(largest[node.recipe]));
        let (found, cut) = (&self.found, self.scope.cut.filter(|_| self.found.unbounded.is_some()));
        let work_limit = &self.options.work_limit;
        let cook = |(recipe, scale): (&Recipe, f64)| {
            recipe.cook::<T>(&found.space, &previous, &found.horizon, cut.map(|cut| cut / scale), work_limit)
        };
        let results = recipes.par_iter().zip(largest).map(cook).collect::<Result<Vec<_>>>()?;
        drop(previous);
        let (mut cooked, mut losses) = (Vec::new(), Vec::new());
        for (result, loss) in results {
            self.found.horizon.join(&result.horizon);
            losses.push(loss.is_some().then_some(self.found.values.len()));
            self.found.values.extend(loss);
            cooked.push(result);
        }
        self.require_progress(&cooked)?;

        let mut allowed = FxHashMap::default();
        for (state, node) in &nodes {
            match losses[node.recipe] {
                Some(value) => {
                    self.found.periods[node.period].lost.push(ScaledValue { value, factor: node.scale.clone() })
                }
                None => self.expand(*state, node, &cooked[node.recipe].dwell, &mut allowed)?,
            }
            // One level can be many times the size of all before it.
            self.found.space.graph.require_room(self.found.nodes + self.arrivals.len(), "state classes")?;
        }
        let mut sown = FxHashMap::default();
        for Seed { period, dwell, scale, sequel } in seeds {
            let recipe = *sown.entry(Arc::as_ptr(dwell)).or_insert_with(|| {
                cooked.push(Cooked::given(dwell));
                cooked.len() - 1
            });
            self.follow(
                &Node { period: *period, recipe, scale: scale.clone(), past: Past::default() },
                &Winner::Now,
                scale,
                sequel,
            );
        }
        self.tally(level, &cooked)?;
        self.options.report("state classes", self.found.nodes)?;
        Ok(cooked)
    }

    fn gather(&mut self) -> Result<(Vec<Placed>, Vec<Recipe>)> {
        let mut recipes = IndexSet::<Recipe, FxBuildHasher>::default();
        let mut nodes = Vec::with_capacity(self.arrivals.len());
        for ((period, state), Arrivals { inflows, mut past }) in std::mem::take(&mut self.arrivals) {
            let own = self.found.space.state(state);
            let (recipe, scale) = Recipe::new(own.pattern, inflows);
            past.trail = (!self.is_memory_checked).then(|| Trail::new(own.marking, past.trail));
            if past.trail.as_ref().is_some_and(|trail| trail.is_suspect()) {
                self.is_memory_checked = true;
                self.found.unbounded = survey(self.found.space.graph.net(), self.options)?.err();
            }
            nodes.push((state, Node { period, recipe: recipes.insert_full(recipe).0, scale, past }));
        }
        self.found.nodes += nodes.len();
        self.found.space.graph.require_room(self.found.nodes, "state classes")?;
        Ok((nodes, recipes.into_iter().collect()))
    }

    /// Fails if the trees will not end, or their densities have outgrown the limit.
    fn require_progress(&mut self, cooked: &[Cooked]) -> Result<()> {
        let terms: usize = cooked.iter().map(|cooked| cooked.dwell.function.len()).sum();
        let Some(cycle) = &self.found.unbounded else {
            return self.options.require_terms(terms, "make the model smaller");
        };
        // More firings than this that need no time are a cycle that needs none.
        let patience = 2 * self.is_measured.len() + 8;
        if self.scope.cut.is_none()
            && (self.scope.horizon.is_none() || cooked.iter().any(|cooked| cooked.stalled > patience))
        {
            return Err(cycle.clone());
        }
        self.terms += terms;
        let advice = match (self.scope.cut, &self.scope.horizon) {
            (Some(_), Some(_)) => "allow a larger `Options::epsilon`, shorten the horizon",
            (Some(_), None) => "allow a larger `Options::epsilon`",
            (None, _) => "shorten the horizon",
        };
        self.options.require_terms(self.terms, advice)
    }

    fn expand(
        &mut self,
        state: StateId,
        node: &Node,
        dwell: &Dwell,
        allowed: &mut FxHashMap<(usize, Winner), bool>,
    ) -> Result<()> {
        if dwell.function.is_empty() {
            return Ok(());
        }
        self.found.paths += node.past.count;
        let stay = self.share(node.recipe, &Winner::Now, node.scale.clone());
        self.found.periods[node.period].stays.push((state, stay));
        for (index, race) in self.found.space.races(state).iter().enumerate() {
            if *allowed.entry((node.recipe, race.winner.clone())).or_insert_with(|| dwell.allows(&race.winner)) {
                let sequel = self.found.space.sequel(state, index)?;
                self.follow(node, &race.winner, &(&node.scale * &race.rate), &sequel);
            }
        }
        Ok(())
    }

    fn follow(&mut self, node: &Node, winner: &Winner, scale: &Rational, sequel: &Sequel) {
        for (marking, transition, count) in &sequel.firings {
            if self.is_measured[*transition] {
                let share = self.share(node.recipe, winner, scale * count);
                self.found.periods[node.period].firings.push((*marking, *transition, share));
            }
        }
        for branch in &sequel.branches {
            let factor = scale * &branch.chance;
            let has_moved = node.past.has_moved || self.found.space.step(branch.step).kept[0] != Variable::ORIGIN;
            if let Some(regeneration) = branch.regeneration.filter(|_| !self.goes_on(branch, has_moved)) {
                let exit =
                    (self.period_of(regeneration, node.past.trail.as_ref()), self.share(node.recipe, winner, factor));
                self.found.periods[node.period].exits.push(exit);
                self.found.paths += node.past.count;
            } else {
                let Arrivals { inflows, past } = self.arrivals.entry((node.period, branch.target)).or_default();
                inflows.push(((node.recipe, branch.step), factor));
                past.count += node.past.count;
                past.has_moved |= has_moved;
                past.trail = past.trail.take().or_else(|| node.past.trail.clone());
            }
        }
    }

    /// Whether a period runs on through a regeneration. While a timer from its start runs, that merges classes which
    /// new periods would repeat. And an endless timer could make endlessly many regenerations.
    fn goes_on(&self, branch: &Branch, has_moved: bool) -> bool {
        let pattern = self.found.space.pattern_of(branch.target);
        self.scope.merges_periods && !has_moved && pattern.has_original_timer()
            || self.found.unbounded.is_some() && pattern.has_endless_timer()
    }

    fn share(&mut self, recipe: usize, winner: &Winner, factor: Rational) -> ScaledValue {
        ScaledValue { value: self.found.values.len() + self.wanted.insert_full((recipe, winner.clone())).0, factor }
    }

    /// Computes the values that shares have been given of.
    fn tally(&mut self, level: usize, cooked: &[Cooked]) -> Result<()> {
        let wanted: Vec<(usize, Winner)> = self.wanted.drain(..).collect();
        if self.scope.keeps_dwells {
            let stays = wanted.iter().zip(self.found.values.len()..).filter(|((_, winner), _)| *winner == Winner::Now);
            self.found
                .dwells
                .extend(stays.map(|((recipe, _), value)| (value, (Arc::clone(&cooked[*recipe].dwell), level))));
        }
        let values = wanted.par_iter().map(|(recipe, winner)| T::of(&cooked[*recipe].dwell, winner));
        let values = values.collect::<Result<Vec<T>>>()?;
        self.options.work_limit.spend(|| values.iter().map(T::later_work).sum())?;
        self.found.values.extend(values);
        Ok(())
    }

    /// The number of a regeneration's period. A new one begins in the next level.
    fn period_of(&mut self, root: StateId, trail: Option<&Rc<Trail>>) -> usize {
        let periods = &mut self.found.periods;
        *self.period_of_root.entry(root).or_insert_with(|| {
            // Timers that are carried over have memory of the way here.
            let trail = trail.filter(|_| self.found.space.pattern_of(root).has_aged_timer()).cloned();
            self.arrivals.insert(
                (periods.len(), root),
                Arrivals { inflows: Vec::new(), past: Past { has_moved: false, count: 1.0, trail } },
            );
            periods.push(Period { root: Some(root), ..Period::default() });
            periods.len() - 1
        })
    }
}
