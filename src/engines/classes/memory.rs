//! Decides whether a net regenerates within a bounded number of firings, which is the condition of
//! Horváth, Paolieri and Vicario, section 2.2, and finds the cycle of the state class graph that prevents it.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::zone_graph::{FIRST_GROWTH_CHECK, Vertex, ZoneEdge, ZoneGraph};
use crate::net::{MarkingId, Net, Reachability, TransitionId};
use crate::solution::{Options, Process};
use crate::{Error, Refusal, Result};

/// After this many firings without a regeneration, the exact check is worth its cost in any case.
const SUSPECT_DEPTH: usize = 24;

/// The most firings of a cycle that a message lists.
const MAX_LISTED: usize = 12;

/// The markings of one firing sequence from a regeneration to a class, the last first.
pub(super) struct MarkingPath {
    marking: MarkingId,
    earlier: Option<Rc<MarkingPath>>,
}

impl MarkingPath {
    pub(super) fn new(marking: MarkingId, earlier: Option<Rc<MarkingPath>>) -> Rc<Self> {
        Rc::new(Self { marking, earlier })
    }

    /// Whether the sequence repeats a marking or is long. Every infinite sequence has a prefix for which this holds.
    pub(super) fn is_suspect(&self) -> bool {
        let earlier = std::iter::successors(self.earlier.as_deref(), |path| path.earlier.as_deref());
        earlier.enumerate().any(|(depth, path)| path.marking == self.marking || depth >= SUSPECT_DEPTH)
    }
}

/// Fails with the cycle that avoids regenerations, if there is one.
pub(super) fn require_bounded_memory(net: &Net, options: &Options) -> Result<()> {
    classify_memory(net, options)?.map(drop)
}

/// Fails if the first part of the state class graph shows a place that can grow for ever.
pub(super) fn require_no_early_growth(net: &Net, options: &Options) -> Result<()> {
    let (mut zone_graph, mut vertex) = (ZoneGraph::new(Reachability::new(net, options.max_states), 1)?, 0);
    while vertex < FIRST_GROWTH_CHECK.min(zone_graph.vertices.len()) {
        zone_graph.edges(vertex)?;
        vertex += 1;
    }
    Ok(())
}

/// The family of a net with bounded memory and its number of markings in which time passes, or else the cycle that
/// makes its memory unbounded.
pub(super) fn classify_memory(net: &Net, options: &Options) -> Result<Result<(Process, usize)>> {
    let zone_graph = ZoneGraph::new(Reachability::new(net, options.max_states), 1)?;
    let mut search = CycleSearch { zone_graph, edges: Vec::new(), options };
    if let Some(cycle) = search.cycle(|vertex| !vertex.is_regeneration())? {
        return Ok(Err(search.refusal(&cycle, "can repeat any number of times without a regeneration")));
    }
    // A timer that outlasts a cycle of regenerations has a new age in each round.
    let unbounded =
        search.zone_graph.vertices.iter().flat_map(|vertex| &vertex.timers).filter(|timer| timer.law.end.is_none());
    let mut suspects: Vec<TransitionId> =
        unbounded.filter(|timer| !timer.is_fresh).map(|timer| timer.transition).collect();
    suspects.sort_unstable();
    suspects.dedup();
    for suspect in suspects {
        if let Some(cycle) = search.cycle(|vertex| outlasts(vertex, suspect))? {
            return Ok(Err(
                search.refusal(&cycle, "can repeat any number of times, which makes endlessly many regenerations")
            ));
        }
    }

    let tangible = || search.zone_graph.vertices.iter().filter(|vertex| vertex.takes_time);
    let process = if tangible().all(|vertex| vertex.timers.is_empty()) {
        Process::Markov
    } else if tangible().flat_map(|vertex| &vertex.timers).all(|timer| timer.is_fresh) {
        Process::SemiMarkov
    } else {
        Process::BoundedMemory
    };
    Ok(Ok((process, tangible().map(|vertex| vertex.marking).collect::<FxHashSet<_>>().len())))
}

/// Whether the timer of a transition was running before the firing that led to a vertex.
fn outlasts(vertex: &Vertex, transition: TransitionId) -> bool {
    vertex.timers.iter().any(|timer| timer.transition == transition && !timer.is_fresh)
}

struct CycleSearch<'a> {
    zone_graph: ZoneGraph,
    /// The edges of the vertices that have been explored.
    edges: Vec<Option<Vec<ZoneEdge>>>,
    options: &'a Options,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Not,
    Open,
    Closed,
}

impl CycleSearch<'_> {
    fn edge(&mut self, vertex: usize, index: usize) -> Result<Option<ZoneEdge>> {
        if self.edges.get(vertex).is_none_or(Option::is_none) {
            let edges = self.zone_graph.edges(vertex)?;
            self.edges.resize(self.zone_graph.vertices.len(), None);
            self.edges[vertex] = Some(edges);
            self.options.report("zones", self.edges.len())?;
        }
        Ok(self.edges[vertex].as_ref().and_then(|edges| edges.get(index)).copied())
    }

    /// A cycle through vertices that are all `inside`, as its edges. The search is depth-first and builds the graph as
    /// it goes, so it ends early if there is one; if not, the graph is complete afterwards.
    fn cycle(&mut self, inside: impl Fn(&Vertex) -> bool) -> Result<Option<Vec<ZoneEdge>>> {
        let mut visits: Vec<Visit> = Vec::new();
        let mut root = 0;
        while root < self.zone_graph.vertices.len() {
            // Each entry is the edge that led to a vertex, and how many of the vertex's own edges have been followed.
            let mut path = vec![(ZoneEdge { transition: 0, target: root, chance: 1.0 }, 0)];
            path.retain(|_| visits.get(root).is_none_or(|visit| *visit == Visit::Not));
            while let Some(&(ZoneEdge { target: vertex, .. }, followed)) = path.last() {
                let next = self.edge(vertex, followed)?;
                visits.resize(self.zone_graph.vertices.len(), Visit::Not);
                visits[vertex] = if next.is_some() { Visit::Open } else { Visit::Closed };
                let depth = path.len() - 1;
                path[depth].1 += 1;
                match next.map(|edge| (edge, visits[edge.target])) {
                    None => drop(path.pop()),
                    Some((edge, _)) if !inside(&self.zone_graph.vertices[edge.target]) => {}
                    Some((edge, Visit::Not)) => path.push((edge, 0)),
                    Some((edge, Visit::Open)) => {
                        let after = path.iter().skip_while(|entry| entry.0.target != edge.target).skip(1);
                        return Ok(Some(after.map(|entry| entry.0).chain([edge]).collect()));
                    }
                    Some((_, Visit::Closed)) => {}
                }
            }
            root += 1;
        }
        Ok(None)
    }

    fn refusal(&self, cycle: &[ZoneEdge], what: &str) -> Error {
        let (graph, vertices) = (&self.zone_graph.graph, &self.zone_graph.vertices);
        let net = graph.net();
        let first = &vertices[cycle[cycle.len() - 1].target];
        let mut listed = net.names(cycle.iter().take(MAX_LISTED).map(|edge| edge.transition));
        if cycle.len() > MAX_LISTED {
            listed += &format!(", ... ({} firings)", cycle.len());
        }
        let running = first.timers.iter().map(|timer| timer.transition);
        let throughout: Vec<_> =
            running.filter(|timer| cycle.iter().all(|edge| outlasts(&vertices[edge.target], *timer))).collect();
        let cause = match &throughout[..] {
            [] => "some timer outlasts each firing".to_owned(),
            [_] => format!("the timer of {} keeps running", net.names(throughout)),
            _ => format!("the timers of {} keep running", net.names(throughout)),
        };
        let marking = graph.marking(first.marking);
        Error::not_applicable(
            Refusal::UnboundedMemory,
            format!(
                "exact state classes need bounded memory, but from marking {marking} the cycle {listed} {what}: {cause}"
            ),
        )
        .at(&net.rules[cycle[0].transition].span)
    }
}
