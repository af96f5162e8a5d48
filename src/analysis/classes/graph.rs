//! The state class graph: markings with the zones of their remaining times, and no probabilities.
//!
//! It is finite for every bounded net. Firings of probability 0 are left out.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::advance::{Outcome, Stride, advance, exponentials, start};
use super::profile::{Profile, Profiles};
use super::tree::require_class_method;
use crate::Result;
use crate::analysis::Options;
use crate::net::{Marking, MarkingId, Net, Reachability, Situation, Stage, Timer, TransitionId};
use crate::number::Rational;
use crate::symbolic::{Variable, Zone};

/// A timer of a [`Vertex`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Slot {
    pub(super) transition: TransitionId,
    pub(super) profile: Arc<Profile>,
    /// Timers whose starts lie a constant apart share a number, which is 0 if the last firing does too.
    anchor: u32,
    /// Whether it was sampled at this instant.
    pub(super) is_fresh: bool,
}

/// Variable `k` of the zone is the time left on timer `k`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Vertex {
    pub(super) marking: MarkingId,
    pub(super) timers: Vec<Slot>,
    zone: Zone,
    pub(super) takes_time: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) transition: TransitionId,
    pub(super) target: usize,
}

impl Vertex {
    pub(super) fn is_regeneration(&self) -> bool {
        self.timers.iter().all(|timer| timer.anchor == 0)
    }
}

/// The graph as far as it has been explored.
pub(super) struct Skeleton {
    pub(super) graph: Reachability,
    profiles: Profiles,
    pub(super) vertices: IndexSet<Vertex, FxBuildHasher>,
    pub(super) initial: Vec<usize>,
}

impl Skeleton {
    pub(super) fn new(net: &Net, options: &Options) -> Result<Self> {
        let graph = Reachability::new(net, options.max_states);
        let mut skeleton =
            Self { graph, profiles: Profiles::default(), vertices: IndexSet::default(), initial: Vec::new() };
        for outcome in start(&mut skeleton.graph, Stride::Firing)?.outcomes {
            let vertices = skeleton.enter(&outcome.situation, &[], &Zone::new(0), Variable::ORIGIN, None)?;
            skeleton.initial.extend(vertices);
        }
        Ok(skeleton)
    }

    pub(super) fn edges(&mut self, vertex: usize) -> Result<Vec<Edge>> {
        let source = self.vertices[vertex].clone();
        let variables = || source.zone.slots().skip(1);
        let mut edges = Vec::new();
        if !source.takes_time {
            self.fire(&source, &source.zone, Variable::ORIGIN, None, &mut edges)?;
            return Ok(edges);
        }
        let together = |zone: &Zone, a: Variable, b: Variable| {
            zone.is_tied(a, b) && zone.bound(a, b).is_some_and(Rational::is_zero)
        };
        let coming_first = |mut zone: Zone, winner: Variable| {
            variables()
                .all(|other| together(&zone, winner, other) || zone.cut(winner, other, &Rational::ZERO))
                .then_some(zone)
        };
        for winner in variables()
            .filter(|winner| variables().find(|other| together(&source.zone, *winner, *other)) == Some(*winner))
        {
            if let Some(zone) = coming_first(source.zone.clone(), winner) {
                self.fire(&source, &zone, winner, None, &mut edges)?;
            }
        }
        let exponentials = exponentials(&self.graph, source.marking);
        let (mut zone, elapsed) = (source.zone.extended(), Variable::in_slot(source.timers.len() + 1));
        zone.tighten(Variable::ORIGIN, elapsed, &Rational::ZERO);
        if let Some(zone) = (!exponentials.is_empty()).then(|| coming_first(zone, elapsed)).flatten() {
            for (transition, _) in exponentials {
                self.fire(&source, &zone, elapsed, Some(transition), &mut edges)?;
            }
        }
        edges.sort_by_key(|edge| edge.transition);
        Ok(edges)
    }

    /// Follows the firing at the time `elapsed`, which comes first in `zone`.
    fn fire(
        &mut self,
        source: &Vertex,
        zone: &Zone,
        elapsed: Variable,
        exponential: Option<TransitionId>,
        edges: &mut Vec<Edge>,
    ) -> Result<()> {
        let timer = |(slot, variable): (&Slot, Variable)| {
            let stage = match zone.bound(variable, elapsed) {
                Some(bound) if bound.is_zero() => Stage::Due,
                _ if slot.is_fresh && !source.takes_time => Stage::Fresh,
                _ => Stage::Running,
            };
            Timer { transition: slot.transition, law: slot.profile.law, stage }
        };
        let timers = source.timers.iter().zip(zone.slots().skip(1)).map(timer).collect();
        let anchor = match elapsed.slot().checked_sub(1) {
            None => Some(0),
            Some(index) => {
                source.timers.get(index).filter(|slot| slot.profile.spread.is_none()).map(|slot| slot.anchor)
            }
        };
        let advanced =
            advance(&mut self.graph, &Situation { marking: source.marking, timers }, exponential, Stride::Firing)?;
        for Outcome { fired, situation, .. } in advanced.outcomes {
            let targets = self.enter(&situation, &source.timers, zone, elapsed, anchor)?;
            edges.extend(targets.into_iter().map(|target| Edge { transition: fired.unwrap_or_default(), target }));
        }
        Ok(())
    }

    /// The vertices after a firing: one, unless a new timer's support has gaps. `anchor` is that of the firing.
    fn enter(
        &mut self,
        situation: &Situation,
        old: &[Slot],
        zone: &Zone,
        elapsed: Variable,
        anchor: Option<u32>,
    ) -> Result<Vec<usize>> {
        let mut anchors = vec![anchor];
        let (mut timers, mut sources) = (Vec::new(), vec![Some(elapsed)]);
        for (timer, profile) in self.profiles.of(&self.graph, situation)? {
            let is_fresh = timer.stage == Stage::Fresh || self.graph.law(timer.law).is_immediate();
            let source = old.iter().position(|slot| slot.transition == timer.transition).filter(|_| !is_fresh);
            let former = source.map_or(anchor, |index| Some(old[index].anchor));
            if !anchors.contains(&former) {
                anchors.push(former);
            }
            let anchor = anchors.iter().position(|other| *other == former).unwrap_or(0) as u32;
            timers.push(Slot { transition: timer.transition, profile, anchor, is_fresh });
            sources.push(source.map(|index| Variable::in_slot(index + 1)));
        }
        let mut zones = vec![zone.selected(sources.len(), |new| sources[new.slot()])];
        for (timer, variable) in timers.iter().zip((1..).map(Variable::in_slot)).filter(|(timer, _)| timer.is_fresh) {
            let fixed = || vec![(timer.profile.end.clone().unwrap_or_default(), timer.profile.end.clone())];
            let stretches = timer.profile.spread.as_ref().map_or_else(fixed, |spread| spread.density.support());
            let sampled = |zone: &Zone, (from, to): &(Rational, Option<Rational>)| {
                let mut zone = zone.clone();
                zone.tighten(Variable::ORIGIN, variable, &-from);
                to.iter().for_each(|to| zone.tighten(variable, Variable::ORIGIN, to));
                zone
            };
            zones = zones.iter().flat_map(|zone| stretches.iter().map(move |stretch| sampled(zone, stretch))).collect();
            self.graph.require_room(self.vertices.len() + zones.len(), "state classes")?;
        }
        self.graph.require_room(self.vertices.len(), "state classes")?;
        let takes_time = self.graph.choices(situation)?.is_empty();
        let vertex = |zone| Vertex { marking: situation.marking, timers: timers.clone(), zone, takes_time };
        Ok(zones.into_iter().map(|zone| self.vertices.insert_full(vertex(zone)).0).collect())
    }
}

/// A node of a [`ClassGraph`].
#[derive(Clone, Debug)]
pub struct GraphClass {
    marking: Marking,
    timers: Vec<String>,
    zone: Zone,
    is_regeneration: bool,
    successors: Vec<(String, usize)>,
}

/// The state class graph of a net. Its classes are known by their positions, and class 0 is an initial one.
#[derive(Clone, Debug)]
pub struct ClassGraph {
    classes: Vec<GraphClass>,
    initial: Vec<usize>,
}

impl Net {
    /// The state class graph. Unlike the trees, it is finite even if the memory of the net is not bounded.
    ///
    /// # Errors
    /// If a firing is invalid, time cannot pass, a delay is neither fixed nor expolynomial, a timer pauses, or there
    /// are too many classes.
    pub fn class_graph(&self, options: &Options) -> Result<ClassGraph> {
        require_class_method(options)?;
        let mut skeleton = Skeleton::new(self, options)?;
        let mut classes = Vec::new();
        while classes.len() < skeleton.vertices.len() {
            let edges = skeleton.edges(classes.len())?;
            classes.push(GraphClass::new(&skeleton, classes.len(), &edges));
            options.report("state classes", classes.len());
        }
        Ok(ClassGraph { classes, initial: skeleton.initial })
    }
}

impl ClassGraph {
    /// The classes.
    pub fn classes(&self) -> &[GraphClass] {
        &self.classes
    }

    /// The classes in which the net may be at time 0.
    pub fn initial(&self) -> &[usize] {
        &self.initial
    }
}

impl GraphClass {
    fn new(skeleton: &Skeleton, vertex: usize, edges: &[Edge]) -> Self {
        let (graph, own) = (&skeleton.graph, &skeleton.vertices[vertex]);
        let general = own.timers.iter().zip(1..).map(|(timer, slot)| (timer.transition, Some(Variable::in_slot(slot))));
        let mut timers: Vec<_> = general
            .chain(exponentials(graph, own.marking).into_iter().map(|(transition, _)| (transition, None)))
            .collect();
        timers.sort();
        let mut zone = own
            .zone
            .selected(timers.len() + 1, |new| new.slot().checked_sub(1).map_or(Some(new), |index| timers[index].1));
        zone.slots().for_each(|variable| zone.tighten(Variable::ORIGIN, variable, &Rational::ZERO));
        let name = |transition: TransitionId| graph.net().name(transition).to_owned();
        Self {
            marking: graph.marking(own.marking),
            timers: timers.iter().map(|timer| name(timer.0)).collect(),
            zone,
            is_regeneration: own.is_regeneration(),
            successors: edges.iter().map(|edge| (name(edge.transition), edge.target)).collect(),
        }
    }

    /// The marking.
    pub fn marking(&self) -> &Marking {
        &self.marking
    }

    /// The transitions whose remaining times are the variables of [`GraphClass::zone`].
    pub fn timers(&self) -> Vec<&str> {
        self.timers.iter().map(String::as_str).collect()
    }

    /// The possible remaining times, just after the class is entered.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// Whether every timer that is not exponential has a known age.
    pub fn is_regeneration(&self) -> bool {
        self.is_regeneration
    }

    /// Each transition that can fire, with the class that it leads to.
    pub fn successors(&self) -> impl ExactSizeIterator<Item = (&str, usize)> {
        self.successors.iter().map(|(name, target)| (name.as_str(), *target))
    }
}
