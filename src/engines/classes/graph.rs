//! The public form of the state class graph (Horváth, Paolieri and Vicario, figure 1b).

use super::zone_graph::{ZoneEdge, ZoneGraph};
use crate::Result;
use crate::net::advance::exponentials;
use crate::net::{Marking, Net, Reachability, TransitionId};
use crate::number::Rational;
use crate::solution::Options;
use crate::symbolic::{Variable, Zone};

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

impl ClassGraph {
    pub(crate) fn new(net: &Net, options: &Options) -> Result<Self> {
        let mut zone_graph = ZoneGraph::new(Reachability::new(net, options.max_states), 1)?;
        let mut classes = Vec::new();
        while classes.len() < zone_graph.vertices.len() {
            let edges = zone_graph.edges(classes.len())?;
            classes.push(GraphClass::new(&zone_graph, classes.len(), &edges));
            options.report("state classes", classes.len())?;
        }
        Ok(Self { classes, initial: zone_graph.initial })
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
    fn new(zone_graph: &ZoneGraph, vertex: usize, edges: &[ZoneEdge]) -> Self {
        let (graph, own) = (&zone_graph.graph, &zone_graph.vertices[vertex]);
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
            timers: graph.net().timer_names(&Vec::from_iter(timers.iter().map(|timer| timer.0))),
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
