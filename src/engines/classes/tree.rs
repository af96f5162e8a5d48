//! The trees of stochastic state classes (Horváth, Paolieri and Vicario, figure 2): one class for each sequence of
//! firings between two regenerations, with its firing probability, mean sojourn (equation 3) and equilibrium density
//! (equation 10).

use std::fmt;
use std::sync::Arc;

use indexmap::IndexSet;
use rayon::prelude::*;

use super::calculus::{Clock, Sojourn, TimerPattern, Winner};
use super::memory::require_bounded_memory;
use super::remaining::{Age, TimersAtInstant};
use super::space::{Branch, ClassSpace, Race, StateId, TimeOrigin};
use crate::markov::Row;
use crate::net::advance::{StepLength, exponentials};
use crate::net::{Marking, Net, Reachability, TransitionId};
use crate::number::{Exact, Rational};
use crate::solution::{Options, Regeneration};
use crate::symbolic::{Density, Expolynomial, Piecewise, TimePoint};
use crate::{Error, Result};

/// A stochastic state class: a marking, and the distribution of the timers just after it is entered by one sequence
/// of firings from a regeneration.
#[derive(Clone)]
pub struct Class {
    id: usize,
    tree: usize,
    origin: Option<IncomingFiring>,
    regenerates: Option<usize>,
    reach_probability: Exact,
    mean_sojourn: Option<Exact>,
    timers: Arc<ClassTimers>,
}

/// The firing that leads to a class.
#[derive(Clone)]
struct IncomingFiring {
    parent: usize,
    transition: TransitionId,
    probability: Exact,
    parent_timers: Arc<ClassTimers>,
    winner: Winner,
}

struct ClassTimers {
    net: Net,
    marking: Marking,
    pattern: Arc<TimerPattern>,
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
        let space = ClassSpace::new(
            Reachability::new(net, options.max_states),
            StepLength::OneFiring,
            TimeOrigin::Regeneration,
        );
        let mut builder = TreeBuilder { space, options, roots: IndexSet::new(), classes: Vec::new() };
        let branches = builder.space.start()?.branches;
        let start =
            branches.into_iter().map(|branch| (builder.roots.insert_full(branch.target).0, branch.chance)).collect();
        let mut regenerations = Vec::new();
        while let Some(&root) = builder.roots.get_index(regenerations.len()) {
            builder.add_tree(regenerations.len(), root)?;
            regenerations.push(Regeneration::new(&builder.space, root));
        }
        Ok(Self { regenerations, start, classes: builder.classes, notes: builder.space.graph.notes().to_vec() })
    }
}

struct TreeBuilder<'a> {
    space: ClassSpace,
    options: &'a Options,
    roots: IndexSet<StateId>,
    classes: Vec<Class>,
}

/// A firing whose probability and class are yet to be computed.
struct PendingFiring<'a> {
    parent: usize,
    sojourn: &'a Sojourn,
    race: &'a Race,
    branch: &'a Branch,
}

impl TreeBuilder<'_> {
    /// Adds one tree, level by level.
    fn add_tree(&mut self, tree: usize, root: StateId) -> Result<()> {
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
            let stays = level
                .par_iter()
                .map(|(id, _)| self.options.budget.poll().and_then(|()| self.classes[*id].stay()))
                .collect::<Result<Vec<_>>>()?;
            let mut won = Vec::new();
            for (&(id, state), (sojourn, mean_sojourn)) in level.iter().zip(&stays) {
                self.classes[id].mean_sojourn.clone_from(mean_sojourn);
                let races = self.space.races(state);
                for index in (0..races.len()).filter(|index| sojourn.allows(&races[*index].winner)) {
                    won.push((id, sojourn, Arc::clone(&races), index, self.space.race_result(state, index)?));
                }
            }
            let firings = won.iter().flat_map(|(parent, sojourn, races, index, result)| {
                result.branches.iter().map(move |branch| PendingFiring {
                    parent: *parent,
                    sojourn,
                    race: &races[*index],
                    branch,
                })
            });
            level = self.add_children(firings.collect())?;
        }
        Ok(())
    }

    /// Adds the classes of these firings, and returns those that are not leaves.
    fn add_children(&mut self, mut firings: Vec<PendingFiring<'_>>) -> Result<Vec<(usize, StateId)>> {
        if self.classes.len() + firings.len() > self.options.max_classes {
            return Err(Error::limit(format!("the trees have more than {} classes", self.options.max_classes))
                .with_help(
                    "`Net::steady` and `Net::equilibrium_marginal` merge classes and go much further; or raise `Options::max_classes`",
                ));
        }
        firings.sort_by_key(|firing| (firing.parent, firing.branch.fired));
        let children = firings.par_iter().map(|firing| self.child(firing)).collect::<Result<Vec<_>>>()?;
        let mut inner = Vec::new();
        debug_assert!(probabilities_sum_to_one(&children), "the successors of a class must have probability 1");
        for (child, firing) in children.into_iter().zip(firings) {
            let id = self.classes.len();
            let regenerates = firing.branch.regeneration.map(|root| self.roots.insert_full(root).0);
            inner.extend(regenerates.is_none().then_some((id, firing.branch.target)));
            self.classes.push(Class { id, regenerates, ..child });
        }
        self.options.report("state classes", self.classes.len())?;
        Ok(inner)
    }

    fn child(&self, &PendingFiring { parent, sojourn, race, branch }: &PendingFiring<'_>) -> Result<Class> {
        self.options.budget.poll()?;
        let parent = &self.classes[parent];
        let factor = &race.rate * &branch.chance;
        let density = sojourn.after(self.space.firing_map(branch.map))?.times_function(&factor.clone().into()).merged();
        let reach_probability = sojourn.mass(&race.winner)?.scaled(&factor).reduced();
        let origin = IncomingFiring {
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

    fn timers(&self, state: StateId, density: Piecewise) -> Arc<ClassTimers> {
        let (graph, own) = (&self.space.graph, self.space.state(state));
        Arc::new(ClassTimers {
            net: graph.net().clone(),
            marking: graph.marking(own.marking),
            pattern: Arc::clone(self.space.pattern(own.pattern)),
            transitions: own.transitions.clone(),
            exponentials: exponentials(graph, own.marking),
            density,
        })
    }
}

/// Whether the firing probabilities of the children of each parent sum to 1. Siblings are adjacent.
fn probabilities_sum_to_one(children: &[Class]) -> bool {
    let firings: Vec<&IncomingFiring> = children.iter().filter_map(|child| child.origin.as_ref()).collect();
    let total = |siblings: &[&IncomingFiring]| siblings.iter().map(|firing| firing.probability.to_f64()).sum::<f64>();
    firings.chunk_by(|a, b| a.parent == b.parent).all(|siblings| (total(siblings) - 1.0).abs() < 1e-9)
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
        let Some(IncomingFiring { parent_timers: parent, winner, .. }) = &self.origin else { return Ok(None) };
        if !parent.pattern.takes_time {
            return Ok(Some(Exact::default()));
        }
        let moment =
            parent.pattern.weighted_sojourn(parent.density.clone(), |elapsed| Some(Expolynomial::linear(elapsed)))?;
        Ok(Some((moment.mass(winner)? / parent.sojourn()?.mass(winner)?).reduced()))
    }

    /// The joint density of the age and the remaining times, just after the class is entered. As in the paper, `age`
    /// is minus the time since the root.
    ///
    /// # Errors
    /// If a limit is met.
    pub fn density(&self) -> Result<Density> {
        let ClassTimers { pattern, density, .. } = &*self.timers;
        self.timers.view(&pattern.clocks, &pattern.entry).density(
            density.clone(),
            &self.reach_probability,
            Age::Included,
        )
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
        let Sojourn { instants, function, .. } = self.timers.sojourn()?;
        self.timers.view(&instants.clocks, &instants.now).density(function, &time, Age::Omitted)
    }

    /// The density while the class lasts, and the mean sojourn time.
    fn stay(&self) -> Result<(Sojourn, Option<Exact>)> {
        let sojourn = self.timers.sojourn()?;
        let mean = match self.timers.pattern.takes_time {
            _ if sojourn.is_absorbing => None,
            true => Some((sojourn.mass(&Winner::Now)? / &self.reach_probability).reduced()),
            false => Some(Exact::default()),
        };
        Ok((sojourn, mean))
    }
}

impl ClassTimers {
    fn sojourn(&self) -> Result<Sojourn> {
        self.pattern.sojourn(self.density.clone())
    }

    fn view<'a>(&'a self, clocks: &'a [Clock], now: &'a TimePoint) -> TimersAtInstant<'a> {
        TimersAtInstant {
            net: &self.net,
            clocks,
            transitions: &self.transitions,
            exponentials: &self.exponentials,
            now,
        }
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
