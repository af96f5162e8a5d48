//! The trees of the paper: one class for each sequence of firings between two regenerations.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::memory::require_bounded_memory;
use super::remaining::View;
use super::space::{Branch, Race, Space, StateId};
use super::timing::{Clock, Dwell, Pattern, Winner};
use crate::markov::Row;
use crate::net::advance::{Stride, exponentials};
use crate::net::{Marking, Net, Reachability, TransitionId};
use crate::number::{Exact, Rational};
use crate::solution::{Options, Regeneration};
use crate::symbolic::{Density, Expolynomial, Piecewise, Point};
use crate::{Error, Result};

/// A stochastic state class: a marking, and the distribution of the timers just after it is entered by one sequence
/// of firings from a regeneration.
#[derive(Clone)]
pub struct Class {
    id: usize,
    tree: usize,
    origin: Option<Origin>,
    regenerates: Option<usize>,
    reach_probability: Exact,
    mean_sojourn: Option<Exact>,
    timers: Arc<Timers>,
}

/// The firing that leads to a class.
#[derive(Clone)]
struct Origin {
    parent: usize,
    transition: TransitionId,
    probability: Exact,
    parent_timers: Arc<Timers>,
    winner: Winner,
}

struct Timers {
    net: Net,
    marking: Marking,
    pattern: Arc<Pattern>,
    transitions: Vec<TransitionId>,
    exponentials: Vec<(TransitionId, Rational)>,
    /// At the entry, with the probability of the class as its mass.
    density: Piecewise,
}

/// The tree of classes of each regeneration. Its leaves are the next regenerations.
#[derive(Clone, Debug)]
pub struct ClassTrees {
    regenerations: Vec<Regeneration>,
    start: Row<Rational>,
    classes: Vec<Class>,
    notes: Vec<String>,
}

impl ClassTrees {
    pub(crate) fn new(net: &Net, options: &Options) -> Result<Self> {
        require_bounded_memory(net, options)?;
        let space = Space::new(Reachability::new(net, options.max_states), Stride::Firing, true);
        let mut grower = Grower { space, options, roots: IndexSet::new(), classes: Vec::new() };
        let branches = grower.space.start()?.branches;
        let start =
            branches.into_iter().map(|branch| (grower.roots.insert_full(branch.target).0, branch.chance)).collect();
        let mut regenerations = Vec::new();
        while let Some(&root) = grower.roots.get_index(regenerations.len()) {
            grower.grow(regenerations.len(), root)?;
            regenerations.push(Regeneration::new(&grower.space, root));
        }
        Ok(Self { regenerations, start, classes: grower.classes, notes: grower.space.graph.notes().to_vec() })
    }
}

struct Grower<'a> {
    space: Space,
    options: &'a Options,
    roots: IndexSet<StateId>,
    classes: Vec<Class>,
}

/// A firing whose probability and class are yet to be computed.
struct Shoot<'a> {
    parent: usize,
    dwell: &'a Dwell,
    race: &'a Race,
    branch: &'a Branch,
}

impl Grower<'_> {
    /// Adds one tree, level by level.
    fn grow(&mut self, tree: usize, root: StateId) -> Result<()> {
        let timers = self.timers(root, self.space.pattern_of(root).initial_density());
        let id = self.classes.len();
        self.classes.push(Class {
            id,
            tree,
            origin: None,
            regenerates: None,
            reach_probability: 1.into(),
            mean_sojourn: None,
            timers,
        });
        let mut level = vec![(id, root)];
        while !level.is_empty() {
            let stays = level.par_iter().map(|(id, _)| self.classes[*id].stay()).collect::<Result<Vec<_>>>()?;
            let mut won = Vec::new();
            for (&(id, state), (dwell, mean_sojourn)) in level.iter().zip(&stays) {
                self.classes[id].mean_sojourn.clone_from(mean_sojourn);
                let races = self.space.races(state);
                for index in (0..races.len()).filter(|index| dwell.allows(&races[*index].winner)) {
                    won.push((id, dwell, Arc::clone(&races), index, self.space.sequel(state, index)?));
                }
            }
            let shoots = won.iter().flat_map(|(parent, dwell, races, index, sequel)| {
                sequel.branches.iter().map(move |branch| Shoot { parent: *parent, dwell, race: &races[*index], branch })
            });
            level = self.sprout(shoots.collect())?;
        }
        Ok(())
    }

    /// Adds the classes of these firings, and returns those that are not leaves.
    fn sprout(&mut self, mut shoots: Vec<Shoot<'_>>) -> Result<Vec<(usize, StateId)>> {
        if self.classes.len() + shoots.len() > self.options.max_classes {
            return Err(Error::limit(format!("the trees have more than {} classes", self.options.max_classes))
                .with_help(
                    "`Net::steady` and `Net::equilibrium_marginal` merge classes and go much further; or raise `Options::max_classes`",
                ));
        }
        shoots.sort_by_key(|shoot| (shoot.parent, shoot.branch.fired));
        let children = shoots.par_iter().map(|shoot| self.child(shoot)).collect::<Result<Vec<_>>>()?;
        let mut inner = Vec::new();
        for (child, shoot) in children.into_iter().zip(shoots) {
            let id = self.classes.len();
            let regenerates = shoot.branch.regeneration.map(|root| self.roots.insert_full(root).0);
            inner.extend(regenerates.is_none().then_some((id, shoot.branch.target)));
            self.classes.push(Class { id, regenerates, ..child });
        }
        self.options.report("state classes", self.classes.len())?;
        Ok(inner)
    }

    fn child(&self, &Shoot { parent, dwell, race, branch }: &Shoot<'_>) -> Result<Class> {
        let parent = &self.classes[parent];
        let factor = &race.rate * &branch.chance;
        let density = dwell.after(self.space.step(branch.step))?.times_function(&factor.clone().into()).merged();
        let reach_probability = dwell.mass(&race.winner)?.scaled(&factor).reduced();
        let origin = Origin {
            parent: parent.id,
            transition: branch.fired.unwrap_or_default(),
            probability: (&reach_probability / &parent.reach_probability).reduced(),
            parent_timers: Arc::clone(&parent.timers),
            winner: race.winner.clone(),
        };
        let timers = self.timers(branch.target, density);
        Ok(Class {
            id: 0,
            tree: parent.tree,
            origin: Some(origin),
            regenerates: None,
            reach_probability,
            mean_sojourn: None,
            timers,
        })
    }

    fn timers(&self, state: StateId, density: Piecewise) -> Arc<Timers> {
        let (graph, own) = (&self.space.graph, self.space.state(state));
        Arc::new(Timers {
            net: graph.net().clone(),
            marking: graph.marking(own.marking),
            pattern: Arc::clone(self.space.pattern(own.pattern)),
            transitions: own.transitions.clone(),
            exponentials: exponentials(graph, own.marking),
            density,
        })
    }
}

impl ClassTrees {
    /// The regenerations. Their positions here are the numbers of their trees.
    pub fn regenerations(&self) -> &[Regeneration] {
        &self.regenerations
    }

    /// All the classes, tree by tree and level by level. Their positions here are their numbers.
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// The embedded chain: each `(from, to, probability)` between regenerations, in order.
    pub fn embedded_chain(&self) -> Vec<(usize, usize, Exact)> {
        let mut leaves: Vec<_> = self
            .classes
            .iter()
            .filter_map(|class| Some(((class.tree, class.regenerates?), &class.reach_probability)))
            .collect();
        leaves.sort_by_key(|leaf| leaf.0);
        let entry = |run: &[((usize, usize), &Exact)]| {
            (run[0].0.0, run[0].0.1, run.iter().map(|leaf| leaf.1.clone()).sum::<Exact>().reduced())
        };
        leaves.chunk_by(|a, b| a.0 == b.0).map(entry).collect()
    }

    /// The transitions that fire on the way from the root to a class of these trees.
    pub fn path<'a>(&'a self, class: &'a Class) -> Vec<&'a str> {
        let steps = std::iter::successors(class.parent(), |(parent, _)| self.classes.get(*parent)?.parent());
        let mut path: Vec<&str> = steps.map(|(_, transition)| transition).collect();
        path.reverse();
        path
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    pub(crate) fn start(&self) -> &Row<Rational> {
        &self.start
    }
}

impl Class {
    /// The number of the class.
    pub fn id(&self) -> usize {
        self.id
    }

    /// The number of the regeneration whose tree the class belongs to.
    pub fn tree(&self) -> usize {
        self.tree
    }

    /// The marking.
    pub fn marking(&self) -> &Marking {
        &self.timers.marking
    }

    /// The number of the class that this one follows, and the transition that fires there; `None` for a root.
    pub fn parent(&self) -> Option<(usize, &str)> {
        self.origin.as_ref().map(|origin| (origin.parent, self.timers.net.name(origin.transition)))
    }

    /// For a leaf, the number of the regeneration that it is.
    pub fn regenerates(&self) -> Option<usize> {
        self.regenerates
    }

    /// The probability that the parent is followed by this class; `None` for a root.
    pub fn firing_probability(&self) -> Option<&Exact> {
        self.origin.as_ref().map(|origin| &origin.probability)
    }

    /// The probability that the root is followed by this class.
    pub fn reach_probability(&self) -> &Exact {
        &self.reach_probability
    }

    /// The mean time that a visit lasts; `None` for a leaf, and for a class that is never left.
    pub fn mean_sojourn(&self) -> Option<&Exact> {
        self.mean_sojourn.as_ref()
    }

    /// The mean time spent here between the root and the next regeneration, which is the paper's alpha; `None` where
    /// [`Class::mean_sojourn`] is.
    pub fn time_per_period(&self) -> Option<Exact> {
        Some((self.mean_sojourn.as_ref()? * &self.reach_probability).reduced())
    }

    /// Whether this is an inner class in which time passes.
    pub fn takes_time(&self) -> bool {
        self.regenerates.is_none() && self.timers.pattern.takes_time
    }

    /// The mean time spent in the parent, given that this class follows; `None` for a root.
    ///
    /// # Errors
    /// If a limit is met.
    pub fn mean_wait(&self) -> Result<Option<Exact>> {
        let Some(Origin { parent_timers: parent, winner, .. }) = &self.origin else { return Ok(None) };
        if !parent.pattern.takes_time {
            return Ok(Some(Exact::default()));
        }
        let moment =
            parent.pattern.dwell_weighted(parent.density.clone(), |elapsed| Some(Expolynomial::linear(elapsed)))?;
        Ok(Some((moment.mass(winner)? / parent.dwell()?.mass(winner)?).reduced()))
    }

    /// The joint density of the age and the remaining times, just after the class is entered. As in the paper, `age`
    /// is minus the time since the root.
    ///
    /// # Errors
    /// If a limit is met.
    pub fn density(&self) -> Result<Density> {
        let Timers { pattern, density, .. } = &*self.timers;
        self.timers.view(&pattern.clocks, &pattern.entry).density(density.clone(), &self.reach_probability, true)
    }

    /// The joint density of the remaining times at a random moment of the long run, given that the net is in this
    /// class (theorem 2 of Horváth, Paolieri and Vicario).
    ///
    /// # Errors
    /// For a leaf, and for a class that takes no time.
    pub fn equilibrium_density(&self) -> Result<Density> {
        if !self.takes_time() {
            return Err(Error::invalid(format!(
                "no time is spent in class {}, so it has no equilibrium density",
                self.id
            )));
        }
        let Some(time) = self.time_per_period() else { return Density::new(&[], Piecewise::constant(1.into())) };
        let Dwell { layout, function, .. } = self.timers.dwell()?;
        self.timers.view(&layout.clocks, &layout.now).density(function, &time, false)
    }

    /// The dwell, and the mean sojourn.
    fn stay(&self) -> Result<(Dwell, Option<Exact>)> {
        let dwell = self.timers.dwell()?;
        let mean = match self.timers.pattern.takes_time {
            _ if dwell.is_final => None,
            true => Some((dwell.mass(&Winner::Now)? / &self.reach_probability).reduced()),
            false => Some(Exact::default()),
        };
        Ok((dwell, mean))
    }
}

impl Timers {
    fn dwell(&self) -> Result<Dwell> {
        self.pattern.dwell(self.density.clone())
    }

    fn view<'a>(&'a self, clocks: &'a [Clock], now: &'a Point) -> View<'a> {
        View { net: &self.net, clocks, transitions: &self.transitions, exponentials: &self.exponentials, now }
    }
}

impl fmt::Debug for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Class")
            .field("id", &self.id)
            .field("marking", self.marking())
            .field("parent", &self.parent())
            .finish_non_exhaustive()
    }
}

impl Regeneration {
    pub(super) fn new(space: &Space, state: StateId) -> Self {
        let (own, net) = (space.state(state), space.graph.net());
        let mut ages: Vec<_> = own
            .transitions
            .iter()
            .zip(&space.pattern_of(state).clocks)
            .filter(|(_, clock)| !clock.start.offset.is_zero())
            .collect();
        ages.sort();
        let ages = ages.into_iter().map(|(transition, clock)| (net.name(*transition).to_owned(), -&clock.start.offset));
        Self { marking: space.graph.marking(own.marking), ages: ages.collect() }
    }
}
