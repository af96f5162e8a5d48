//! Keeps only the events that the supports of the delays allow, by the zones of the state class graph (Horváth, Paolieri
//! and Vicario, figure 1b).
//!
//! An approximated delay has a little mass outside its support. That vanishes as the order rises, but the markings that it
//! would lead to may be invalid, infinitely many, or a trap that changes the long run altogether. So an axis that runs out
//! where it cannot is sampled anew.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::chain::{Branch, Carried, Cause, Chain, Event, Group, Node};
use super::explorer::Explorer;
use super::subordinated::gather;
use crate::markov::{Row, closed_classes, path_back};
use crate::net::{Law, Reachability};
use crate::number::Rational;
use crate::solution::Options;
use crate::symbolic::{Variable, Zone};
use crate::{Error, ErrorKind, Refusal, Result};

/// With more zones than this, beyond so many for each state, the states are explored without them.
const MAX_ZONES: usize = 20_000;
const ZONES_PER_STATE: usize = 8;
/// From this many states on, the net is searched for endless growth.
const FIRST_GROWTH_CHECK: usize = 512;

/// The least and the greatest delay of a law, and whether every time between them is possible.
fn support(law: &Law) -> (Rational, Option<Rational>, bool) {
    match law {
        Law::Fixed(length) => (length.clone(), Some(length.clone()), true),
        Law::Uniform { low, high } => (low.clone(), Some(high.clone()), true),
        Law::Density(density) => {
            let pieces = density.0.support();
            (pieces[0].0.clone(), pieces[pieces.len() - 1].1.clone(), pieces.len() == 1)
        }
        other => (other.analytic_start(), None, true),
    }
}

/// States with zones. Variable `g + 1` of a zone is the time until the first axis of group `g` runs out.
struct ZoneGraph<'a> {
    explorer: &'a mut Explorer,
    has_zones: bool,
    vertices: IndexSet<(usize, Zone), FxBuildHasher>,
    /// The events that are possible at each vertex, by their positions. Their targets are vertices.
    events: Vec<Vec<(usize, Event)>>,
    is_exact: bool,
}

impl ZoneGraph<'_> {
    /// Makes the targets of an event vertices. `before` is the source's groups, and its zone with the time of the event.
    fn follow(&mut self, mut event: Event, before: Option<(&[Group], &Zone, Variable)>) -> Event {
        for branch in &mut event.branches {
            let zone = if self.has_zones { self.zone_after(branch, before) } else { Zone::new(0) };
            branch.target = self.vertices.insert_full((branch.target, zone)).0;
        }
        event
    }

    /// A group keeps its constraints if it runs on whole and at the same speed. Of any other that is not new, only the
    /// greatest delay is known.
    fn zone_after(&mut self, branch: &Branch, before: Option<(&[Group], &Zone, Variable)>) -> Zone {
        let groups = &self.explorer.facts[branch.target].groups;
        let source = |group: usize| {
            let (old, own) = (before?.0, &groups[group]);
            let is_whole = |carried: &&Carried| {
                carried.to == group && carried.count == own.count && old[carried.from].count == own.count
            };
            let from = branch.carried.iter().find(is_whole)?.from;
            (old[from].speed == own.speed && !own.speed.is_zero()).then(|| Variable::in_slot(from + 1))
        };
        let mut zone = before.map_or_else(
            || Zone::new(groups.len()),
            |(_, zone, elapsed)| {
                zone.selected(groups.len() + 1, |new| new.slot().checked_sub(1).map_or(Some(elapsed), source))
            },
        );
        for (index, group) in groups.iter().enumerate().filter(|(index, _)| source(*index).is_none()) {
            let (variable, (low, high, is_interval)) =
                (Variable::in_slot(index + 1), support(self.explorer.graph.law(group.law)));
            let is_new = branch.received(index) == 0 && !group.speed.is_zero();
            self.is_exact &= is_interval && (is_new || low.is_zero() && high.is_none());
            zone.tighten(Variable::ORIGIN, variable, &if is_new { -low / &group.speed } else { Rational::ZERO });
            high.and_then(|high| high.checked_div(&group.speed))
                .iter()
                .for_each(|high| zone.tighten(variable, Variable::ORIGIN, high));
        }
        zone
    }

    fn expand(&mut self, vertex: usize) -> Result<()> {
        let (state, zone) = self.vertices[vertex].clone();
        let (groups, mut events) = (self.explorer.facts[state].groups.clone(), Vec::new());
        // A scheduled timer has no variable, so like an exponential one it may be due at any time.
        self.is_exact &= self.explorer.states[state].scheduled.is_empty();
        for (index, cause) in self.explorer.facts[state].causes().into_iter().enumerate() {
            let (mut zone, winner) = match cause {
                Cause::Expiry(group) => (zone.clone(), Variable::in_slot(group + 1)),
                _ => (zone.extended(), Variable::in_slot(zone.dimension() + 1)),
            };
            if self.has_zones {
                zone.tighten(Variable::ORIGIN, winner, &Rational::ZERO);
                let running = (0..groups.len())
                    .filter(|group| !groups[*group].speed.is_zero())
                    .map(|group| Variable::in_slot(group + 1));
                // An exact tie of two axes is left for `ties` to find.
                let mut comes_first = |other: Variable| {
                    other == winner
                        || zone.cut(winner, other, &Rational::ZERO)
                        || zone.is_tied(winner, other) && zone.room(winner, other, &Rational::ZERO).is_eq()
                };
                if !running.into_iter().all(&mut comes_first) {
                    continue;
                }
            }
            let event = self.explorer.event(state, index).map_err(|error| self.doubted(error))?;
            events.push((index, self.follow(event, Some((&groups, &zone, winner)))));
        }
        self.events.push(events);
        Ok(())
    }

    /// A fault of the model is certain only if the event that meets it is known to be possible.
    fn doubted(&self, error: Error) -> Error {
        if self.is_exact || !matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Timeless) {
            return error;
        }
        Error::not_applicable(
            Refusal::InterruptedTimer,
            format!("this method cannot tell whether timing prevents a fault: {}", error.message()),
        )
    }

    fn rows(&self) -> Vec<Row<()>> {
        let targets = |events: &Vec<(usize, Event)>| {
            events.iter().flat_map(|own| &own.1.branches).map(|branch| (branch.target, ())).collect()
        };
        self.events.iter().map(targets).collect()
    }

    /// Fails if the way to the vertex that is next to be expanded can be repeated for ever with more tokens.
    fn require_bounded(&self) -> Result<()> {
        let (rows, graph) = (self.rows(), &self.explorer.graph);
        let mut timings = IndexSet::<_, FxBuildHasher>::default();
        let fields = |vertex: usize| {
            let (state, zone) = &self.vertices[vertex];
            let own = &self.explorer.states[*state];
            let timing = timings.insert_full((&own.groups, &own.phases, &own.held, &own.scheduled, zone)).0 as u32;
            graph.tokens(own.marking).iter().copied().chain([timing]).collect()
        };
        let path = path_back(rows.len(), |source| rows[source].iter().map(|edge| edge.0));
        graph.net().require_no_repeatable_growth(
            path.into_iter().map(fields),
            graph.longest_instant(),
            "as the same firings repeat",
        )
    }

    /// The nodes, if each vertex belongs to the node that `node_of` gives. Those must be numbered as they first occur.
    fn nodes(&self, node_of: &[usize]) -> Vec<Node> {
        let mut found: Vec<(usize, Vec<Option<Event>>)> = Vec::new();
        for ((state, _), (events, node)) in self.vertices.iter().zip(self.events.iter().zip(node_of)) {
            if *node == found.len() {
                found.push((*state, vec![None; self.explorer.facts[*state].causes().len()]));
            }
            events.iter().for_each(|(index, event)| {
                _ = found[*node].1[*index].get_or_insert_with(|| renumbered(event, node_of))
            });
        }
        let node = |(number, (state, events)): (usize, (usize, Vec<Option<Event>>))| {
            let facts = &self.explorer.facts[state];
            let events = events.into_iter().zip(facts.causes());
            let events = events
                .filter_map(|(event, cause)| event.or_else(|| resampling(number, &facts.groups, cause)))
                .collect();
            Node { state: self.explorer.states[state].clone(), groups: facts.groups.clone(), events, first: number }
        };
        found.into_iter().enumerate().map(node).collect()
    }
}

fn renumbered(event: &Event, node_of: &[usize]) -> Event {
    let mut event = event.clone();
    event.branches.iter_mut().for_each(|branch| branch.target = node_of[branch.target]);
    event
}

/// The event that stands in for an expiry which timing rules out.
fn resampling(node: usize, groups: &[Group], cause: Cause) -> Option<Event> {
    let Cause::Expiry(ended) = cause else { return None };
    let kept = groups.iter().zip(0..).map(|(group, from)| Carried {
        from,
        to: from,
        count: group.count - usize::from(from == ended),
    });
    let branch = Branch { chance: 1.0, target: node, carried: kept.filter(|own| own.count > 0).collect() };
    Some(Event { cause, counts: Vec::new(), branches: vec![branch] })
}

/// The chain from the events that `begin` gives. It ends at the `horizon`, if there is one.
pub(super) fn explore(
    graph: &Reachability,
    horizon: Option<&Rational>,
    begin: impl Fn(&mut Explorer) -> Result<Vec<Event>>,
    options: &Options,
) -> Result<Chain> {
    let (mut separate, mut has_zones) = (BTreeSet::new(), true);
    loop {
        let mut explorer = Explorer::new(graph.clone(), horizon.cloned(), separate.clone());
        let found = begin(&mut explorer)
            .and_then(|entries| search(&mut explorer, entries, has_zones, horizon.is_none(), options));
        match found {
            Err(_) if explorer.separate != separate => separate = explorer.separate,
            Ok(None) => has_zones = false,
            Ok(Some(chain)) => return Ok(gather(chain)),
            Err(error) => return Err(error),
        }
    }
}

/// `None` if there are too many zones.
fn search(
    explorer: &mut Explorer,
    entries: Vec<Event>,
    has_zones: bool,
    is_long_run: bool,
    options: &Options,
) -> Result<Option<Chain>> {
    let mut zones =
        ZoneGraph { explorer, has_zones, vertices: IndexSet::default(), events: Vec::new(), is_exact: has_zones };
    let entries: Vec<Event> = entries.into_iter().map(|entry| zones.follow(entry, None)).collect();
    while zones.events.len() < zones.vertices.len() {
        let vertex = zones.events.len();
        if vertex > MAX_ZONES.min(options.max_states) + ZONES_PER_STATE * zones.explorer.states.len() {
            return Ok(None);
        }
        if vertex >= FIRST_GROWTH_CHECK && vertex.is_power_of_two() {
            zones.require_bounded()?;
            options.report("states", zones.explorer.states.len())?;
        }
        options.budget.poll()?;
        zones.expand(vertex)?;
    }
    // The vertices of one state are merged, unless that would open a way out of a closed class.
    let mut states = IndexSet::<usize, FxBuildHasher>::default();
    let merged: Vec<usize> = zones.vertices.iter().map(|(state, _)| states.insert_full(*state).0).collect();
    let chain_of = |node_of: &[usize]| Chain {
        graph: zones.explorer.graph.clone(),
        nodes: zones.nodes(node_of),
        entries: entries.iter().map(|entry| renumbered(entry, node_of)).collect(),
        is_exact: zones.is_exact,
    };
    let chain = chain_of(&merged);
    if !is_long_run || states.len() == merged.len() {
        return Ok(Some(chain));
    }
    let (fine, coarse) = (closed_classes(&zones.rows()), closed_classes(&chain.rows()));
    let images =
        fine.iter().filter_map(|class| coarse.iter().position(|own| own.binary_search(&merged[class[0]]).is_ok()));
    let is_faithful = images.collect::<BTreeSet<_>>().len() == fine.len();
    Ok(Some(if is_faithful { chain } else { chain_of(&Vec::from_iter(0..merged.len())) }))
}
