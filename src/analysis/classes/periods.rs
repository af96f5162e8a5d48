//! The periods between regenerations, explored one firing at a time for all regenerations together.
//!
//! Classes of one period that reach the same state in the same number of firings are one node. Nodes whose densities
//! come from the same densities by the same moves, up to a factor, share a recipe, which is computed once.

use std::rc::Rc;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::advance::Stride;
use super::memory::{Trail, require_bounded_memory};
use super::space::{MoveId, PatternId, Sequel, Space, StateId};
use super::timing::{Dwell, Winner};
use crate::Result;
use crate::analysis::Options;
use crate::analysis::embedded::Share;
use crate::markov::Row;
use crate::net::{MarkingId, Net, TransitionId};
use crate::number::{Exact, Rational};
use crate::symbolic::{Piecewise, Variable};

/// What is recorded of each stay and each firing.
pub(super) trait Tally: Send + Sized {
    /// Whether it needs the time since the regeneration.
    const IS_TIMED: bool;

    /// For [`Winner::Now`], the stay in the class.
    fn of(dwell: &Dwell, winner: &Winner) -> Result<Self>;
}

/// Probabilities and mean times.
impl Tally for Exact {
    const IS_TIMED: bool = false;

    fn of(dwell: &Dwell, winner: &Winner) -> Result<Self> {
        // A class that lasts for ever is a period of its own, whose length does not matter.
        if dwell.is_final { Ok(1.into()) } else { dwell.mass(winner) }
    }
}

/// What an exploration is for.
#[derive(Clone)]
pub(super) struct Scope {
    pub(super) keeps_dwells: bool,
    /// Whether a period may run on through a regeneration that carries a timer.
    pub(super) merges_periods: bool,
}

impl Default for Scope {
    fn default() -> Self {
        Self { keeps_dwells: false, merges_periods: true }
    }
}

/// What happens between one regeneration and the next.
#[derive(Default)]
pub(super) struct Period {
    pub(super) stays: Vec<(StateId, Share)>,
    pub(super) exits: Row<Share>,
    /// Only of the transitions whose throughput is measured.
    pub(super) firings: Vec<(MarkingId, TransitionId, Share)>,
}

pub(super) struct Periods<T> {
    pub(super) space: Space,
    pub(super) regenerations: IndexSet<StateId, FxBuildHasher>,
    pub(super) periods: Vec<Period>,
    pub(super) start: Row<Rational>,
    pub(super) values: Vec<T>,
    /// By the value of their stay, if they were asked for.
    pub(super) dwells: FxHashMap<usize, Arc<Dwell>>,
    pub(super) nodes: usize,
    /// How many paths the nodes stand for.
    pub(super) paths: f64,
}

/// A density as a sum of moves from the recipes of the level before. Without any, it begins a period.
#[derive(PartialEq, Eq, Hash)]
struct Recipe {
    pattern: PatternId,
    inflows: Vec<((usize, MoveId), Rational)>,
}

/// The classes that flow into one node.
#[derive(Default)]
struct Arrivals {
    /// Whether on some way here the origin has moved on from the regeneration.
    has_moved: bool,
    inflows: Vec<((usize, MoveId), Rational)>,
    paths: f64,
    trail: Option<Rc<Trail>>,
}

struct Node {
    period: usize,
    state: StateId,
    recipe: usize,
    scale: Rational,
    has_moved: bool,
    paths: f64,
    trail: Rc<Trail>,
}

struct Explorer<'a, T> {
    found: Periods<T>,
    options: &'a Options,
    scope: Scope,
    is_measured: Vec<bool>,
    is_memory_checked: bool,
    /// The next level, by period and state.
    arrivals: IndexMap<(usize, StateId), Arrivals, FxBuildHasher>,
    /// The values that this level needs, in the order of their numbers.
    wanted: IndexSet<(usize, Winner), FxBuildHasher>,
}

impl<T: Tally> Periods<T> {
    pub(super) fn explore(net: &Net, scope: Scope, options: &Options) -> Result<Self> {
        let found = Self {
            space: Space::new(net, Stride::Instant, T::IS_TIMED, options),
            regenerations: IndexSet::default(),
            periods: Vec::new(),
            start: Vec::new(),
            values: Vec::new(),
            dwells: FxHashMap::default(),
            nodes: 0,
            paths: 0.0,
        };
        let is_measured = (0..net.rules.len())
            .map(|transition| net.rewards.iter().any(|reward| reward.transition == Some(transition)));
        let (arrivals, wanted) = Default::default();
        let mut explorer = Explorer {
            found,
            options,
            scope,
            is_measured: is_measured.collect(),
            is_memory_checked: false,
            arrivals,
            wanted,
        };
        for branch in explorer.found.space.start()?.branches {
            let period = explorer.period_of(branch.target, None);
            explorer.found.start.push((period, branch.chance));
        }
        let mut dwells = Vec::new();
        while !explorer.arrivals.is_empty() {
            dwells = explorer.level(dwells)?;
        }
        Ok(explorer.found)
    }
}

impl<T: Tally> Explorer<'_, T> {
    /// Computes the level that has arrived, from the dwells of the one before, and gathers the arrivals of the next.
    fn level(&mut self, previous: Vec<Arc<Dwell>>) -> Result<Vec<Arc<Dwell>>> {
        let (nodes, recipes) = self.gather()?;
        let space = &self.found.space;
        let dwells =
            recipes.par_iter().map(|recipe| recipe.cook(space, &previous).map(Arc::new)).collect::<Result<Vec<_>>>()?;
        drop(previous);
        let mut allowed = FxHashMap::default();
        for node in &nodes {
            self.expand(node, &dwells[node.recipe], &mut allowed)?;
        }
        let wanted: Vec<(usize, Winner)> = self.wanted.drain(..).collect();
        if self.scope.keeps_dwells {
            let stays = wanted.iter().zip(self.found.values.len()..).filter(|((_, winner), _)| *winner == Winner::Now);
            self.found.dwells.extend(stays.map(|((recipe, _), value)| (value, Arc::clone(&dwells[*recipe]))));
        }
        let values = wanted.par_iter().map(|(recipe, winner)| T::of(&dwells[*recipe], winner));
        let values = values.collect::<Result<Vec<T>>>()?;
        self.found.values.extend(values);
        self.options.report("state classes", self.found.nodes);
        Ok(dwells)
    }

    fn gather(&mut self) -> Result<(Vec<Node>, Vec<Recipe>)> {
        let mut recipes = IndexSet::<Recipe, FxBuildHasher>::default();
        let mut nodes = Vec::with_capacity(self.arrivals.len());
        for ((period, state), Arrivals { mut inflows, has_moved, paths, trail }) in std::mem::take(&mut self.arrivals) {
            inflows.sort_by_key(|inflow| inflow.0);
            let sums =
                inflows.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|inflow| &inflow.1).sum()));
            let mut inflows: Vec<(_, Rational)> = sums.collect();
            let scale = inflows.first().map_or(Rational::ONE, |first| first.1.clone());
            inflows.iter_mut().for_each(|inflow| inflow.1 = &inflow.1 / &scale);

            let own = self.found.space.state(state);
            let recipe = recipes.insert_full(Recipe { pattern: own.pattern, inflows }).0;
            let trail = Trail::new(own.marking, trail.filter(|_| !self.is_memory_checked));
            if trail.is_suspect() {
                require_bounded_memory(self.found.space.graph.net(), self.options)?;
                self.is_memory_checked = true;
            }
            nodes.push(Node { period, state, recipe, scale, has_moved, paths, trail });
        }
        self.found.nodes += nodes.len();
        self.found.space.graph.require_room(self.found.nodes, "state classes")?;
        Ok((nodes, recipes.into_iter().collect()))
    }

    fn expand(&mut self, node: &Node, dwell: &Dwell, allowed: &mut FxHashMap<(usize, Winner), bool>) -> Result<()> {
        self.found.paths += node.paths;
        let stay = self.share(node.recipe, &Winner::Now, node.scale.clone());
        self.found.periods[node.period].stays.push((node.state, stay));
        for (index, race) in self.found.space.races(node.state).iter().enumerate() {
            if *allowed.entry((node.recipe, race.winner.clone())).or_insert_with(|| dwell.allows(&race.winner)) {
                let sequel = self.found.space.sequel(node.state, index)?;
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
            let has_moved = node.has_moved || self.found.space.step(branch.step).kept[0] != Variable::ORIGIN;
            // While a timer from the start of the period runs, going on merges classes that new periods would repeat.
            let goes_on = self.scope.merges_periods
                && !has_moved
                && self.found.space.pattern_of(branch.target).has_original_timer();
            if let Some(regeneration) = branch.regeneration.filter(|_| !goes_on) {
                let exit = (self.period_of(regeneration, Some(&node.trail)), self.share(node.recipe, winner, factor));
                self.found.periods[node.period].exits.push(exit);
                self.found.paths += node.paths;
            } else {
                let arrivals = self.arrivals.entry((node.period, branch.target)).or_default();
                arrivals.inflows.push(((node.recipe, branch.step), factor));
                arrivals.paths += node.paths;
                arrivals.has_moved |= has_moved;
                arrivals.trail.get_or_insert_with(|| Rc::clone(&node.trail));
            }
        }
    }

    fn share(&mut self, recipe: usize, winner: &Winner, factor: Rational) -> Share {
        Share { value: self.found.values.len() + self.wanted.insert_full((recipe, winner.clone())).0, factor }
    }

    /// The number of a regeneration. A new one begins its period in the next level.
    fn period_of(&mut self, regeneration: StateId, trail: Option<&Rc<Trail>>) -> usize {
        let (period, is_new) = self.found.regenerations.insert_full(regeneration);
        if is_new {
            // Timers that are carried over have memory of the way here.
            let has_aged = self.found.space.pattern_of(regeneration).has_aged_timer();
            self.found.periods.push(Period::default());
            self.arrivals.insert(
                (period, regeneration),
                Arrivals { paths: 1.0, trail: trail.filter(|_| has_aged).cloned(), ..Arrivals::default() },
            );
        }
        period
    }
}

impl Recipe {
    fn cook(&self, space: &Space, previous: &[Arc<Dwell>]) -> Result<Dwell> {
        let pattern = space.pattern(self.pattern);
        let mut density: Option<Piecewise> = None;
        for ((source, step), factor) in &self.inflows {
            let part = previous[*source].after(space.step(*step))?;
            density.get_or_insert_with(|| Piecewise::from_terms(part.dimension(), [])).append(part, factor);
        }
        pattern.dwell(density.map_or_else(|| pattern.initial_density(), Piecewise::merged))
    }
}
