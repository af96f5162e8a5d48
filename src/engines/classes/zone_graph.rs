//! The state class graph (Horváth, Paolieri and Vicario, figure 1b): markings with the zones of their remaining times.
//! It is finite for every bounded net, and leaves out firings of probability 0.
//!
//! If the support of each delay is split into bins, the graph also bounds probabilities: a bin is chosen at random, and the
//! zone allows every value within it.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::exact_law::{ExactLaw, ExactLaws, power_of_two_near};
use crate::Result;
use crate::net::advance::{Outcome, StepLength, advance, exponentials, start};
use crate::net::{InstantState, LawId, MarkingId, Reachability, Timer, TimerStatus, TransitionId};
use crate::number::Rational;
use crate::symbolic::{Curve, Variable, Zone};

/// From this many races on, the net is searched for endless growth. A search for a cycle has mostly ended by then.
pub(super) const FIRST_GROWTH_CHECK: usize = 1 << 14;

/// A timer of a [`Vertex`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ZoneTimer {
    pub(super) transition: TransitionId,
    pub(super) law: Arc<ExactLaw>,
    /// Timers whose starts lie a constant time apart share this number. It is 0 if the last firing does too, so that the
    /// age of the timer is known.
    anchor: u32,
    /// Whether it was sampled at this instant.
    pub(super) is_fresh: bool,
}

/// A state class without its density. Variable `k` of the zone is the time left on timer `k`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Vertex {
    pub(super) marking: MarkingId,
    pub(super) timers: Vec<ZoneTimer>,
    pub(super) zone: Zone,
    pub(super) takes_time: bool,
}

#[derive(Clone, Copy)]
pub(super) struct ZoneEdge {
    pub(super) transition: TransitionId,
    pub(super) target: usize,
    /// The probability of the edge, given that its race is won.
    pub(super) chance: f64,
}

/// An interval of the support of a delay, with its probability.
#[derive(Clone)]
pub(super) struct Bin {
    from: Rational,
    to: Option<Rational>,
    pub(super) chance: f64,
}

impl Bin {
    fn confine(&self, zone: &Zone, variable: Variable) -> Zone {
        let mut zone = zone.clone();
        zone.tighten(Variable::ORIGIN, variable, &-&self.from);
        self.to.iter().for_each(|to| zone.tighten(variable, Variable::ORIGIN, to));
        zone
    }
}

/// Splits each interval into `count` bins. On an unbounded one, they become finer and reach further as `count` grows.
fn split(
    stretches: Vec<(Rational, Option<Rational>)>,
    count: usize,
    (mean, unit): (f64, &Rational),
    chance: impl Fn(&Rational, Option<&Rational>) -> f64,
) -> Vec<Bin> {
    let mut bins = Vec::new();
    for (start, end) in stretches {
        let width = end.as_ref().map_or_else(
            || power_of_two_near(mean * 2.0 / count as f64 * (count as f64).log2().max(1.0), unit),
            |end| (end - &start) / Rational::from(count),
        );
        let point = |index: usize| &start + &width * Rational::from(index);
        for (from, to) in
            (0..count).map(|index| (point(index), if index + 1 < count { Some(point(index + 1)) } else { end.clone() }))
        {
            bins.push(Bin { chance: chance(&from, to.as_ref()), from, to });
        }
    }
    bins
}

impl Vertex {
    pub(super) fn is_regeneration(&self) -> bool {
        self.timers.iter().all(|timer| timer.anchor == 0)
    }
}

/// The graph as far as it has been explored.
pub(super) struct ZoneGraph {
    pub(super) graph: Reachability,
    laws: ExactLaws,
    bin_count: usize,
    pub(super) unit: Rational,
    bins: FxHashMap<LawId, Vec<Bin>>,
    pub(super) vertices: IndexSet<Vertex, FxBuildHasher>,
    pub(super) initial: Vec<usize>,
    /// The most firings that an edge stands for on average. Only loops of immediate firings make it more than 1.
    pub(super) firings_per_edge: f64,
    /// The most different firings that an edge has stood for.
    longest_instant: usize,
    /// The vertex from which each was found.
    parents: Vec<Option<u32>>,
    /// How many times the races of a vertex have been computed.
    departures: usize,
}

impl ZoneGraph {
    pub(super) fn new(graph: Reachability, bin_count: usize) -> Result<Self> {
        let (laws, bins, vertices, initial, parents) = Default::default();
        let unit = graph.net().time_unit();
        let mut zone_graph = Self {
            graph,
            unit,
            laws,
            bin_count,
            bins,
            vertices,
            initial,
            firings_per_edge: 1.0,
            longest_instant: 1,
            parents,
            departures: 0,
        };
        for outcome in start(&mut zone_graph.graph, StepLength::OneFiring)?.outcomes {
            let vertices = zone_graph.enter(&outcome.instant_state, &[], &Zone::new(0), Variable::ORIGIN, None)?;
            zone_graph.initial.extend(vertices.into_iter().map(|(vertex, _)| vertex));
        }
        Ok(zone_graph)
    }

    /// The firings from a vertex, in the order of the transitions.
    pub(super) fn edges(&mut self, vertex: usize) -> Result<Vec<ZoneEdge>> {
        let mut edges = self.races(vertex, &Bin { from: Rational::ZERO, to: None, chance: 1.0 })?.concat();
        edges.sort_by_key(|edge| edge.transition);
        Ok(edges)
    }

    /// The bins of the time until an exponential transition would fire.
    pub(super) fn exponential_bins(&self, vertex: usize) -> Vec<Bin> {
        let rate = self.total_rate(vertex).to_f64();
        let count = if rate > 0.0 && self.vertices[vertex].takes_time { self.bin_count } else { 1 };
        let chance = |from: &Rational, to: Option<&Rational>| {
            (-rate * from.to_f64()).exp() * to.map_or(1.0, |to| -(-rate * (to - from).to_f64()).exp_m1())
        };
        split(vec![(Rational::ZERO, None)], count, (1.0 / rate, &self.unit), chance)
    }

    pub(super) fn total_rate(&self, vertex: usize) -> Rational {
        exponentials(&self.graph, self.vertices[vertex].marking).into_iter().map(|(_, rate)| rate).sum()
    }

    /// For each timer or tie that can come first, what may follow. `exponential` confines the exponential transitions.
    pub(super) fn races(&mut self, vertex: usize, exponential: &Bin) -> Result<Vec<Vec<ZoneEdge>>> {
        self.departures += 1;
        if self.departures >= FIRST_GROWTH_CHECK && self.departures.is_power_of_two() {
            self.require_bounded(vertex)?;
        }
        self.parents.resize(self.vertices.len(), None);
        let races = self.run_races(vertex, exponential)?;
        self.parents.resize(self.vertices.len(), Some(vertex as u32));
        Ok(races)
    }

    /// Fails if the way to a vertex can be repeated for ever with more tokens.
    fn require_bounded(&self, vertex: usize) -> Result<()> {
        let mut timings = IndexSet::<_, FxBuildHasher>::default();
        let fields = |vertex: usize| {
            let own = &self.vertices[vertex];
            let timing = timings.insert_full((&own.timers, &own.zone)).0 as u32;
            self.graph.tokens(own.marking).iter().copied().chain([timing]).collect()
        };
        let path = std::iter::successors(Some(vertex), |vertex| Some((*self.parents.get(*vertex)?)? as usize));
        self.graph.net().require_no_repeatable_growth(
            path.map(fields),
            self.longest_instant,
            "as the same firings repeat",
        )
    }

    fn run_races(&mut self, vertex: usize, exponential: &Bin) -> Result<Vec<Vec<ZoneEdge>>> {
        let source = self.vertices[vertex].clone();
        if !source.takes_time {
            return Ok(vec![self.fire(&source, &source.zone, Variable::ORIGIN, None)?]);
        }
        let (total, extra) = (self.total_rate(vertex), Variable::in_slot(source.timers.len() + 1));
        let whole =
            if total.is_zero() { source.zone.clone() } else { exponential.confine(&source.zone.extended(), extra) };
        let variables = || whole.slots().skip(1);
        let together =
            |a: Variable, b: Variable| whole.is_tied(a, b) && whole.bound(a, b).is_some_and(Rational::is_zero);
        let mut races = Vec::new();
        for winner in variables().filter(|winner| variables().find(|other| together(*winner, *other)) == Some(*winner))
        {
            let mut zone = whole.clone();
            if !variables().all(|other| together(winner, other) || zone.cut(winner, other, &Rational::ZERO)) {
                continue;
            }
            let mut edges = if winner == extra { Vec::new() } else { self.fire(&source, &zone, winner, None)? };
            for (transition, rate) in exponentials(&self.graph, source.marking).into_iter().filter(|_| winner == extra)
            {
                let share = (rate / &total).to_f64();
                edges.extend(
                    self.fire(&source, &zone, winner, Some(transition))?
                        .into_iter()
                        .map(|edge| ZoneEdge { chance: edge.chance * share, ..edge }),
                );
            }
            races.push(edges);
        }
        Ok(races)
    }

    /// Follows the firing at the time `elapsed`, which comes first in `zone`.
    fn fire(
        &mut self,
        source: &Vertex,
        zone: &Zone,
        elapsed: Variable,
        exponential: Option<TransitionId>,
    ) -> Result<Vec<ZoneEdge>> {
        let timer = |(slot, variable): (&ZoneTimer, Variable)| {
            let stage = match zone.bound(variable, elapsed) {
                Some(bound) if bound.is_zero() => TimerStatus::Due,
                _ if slot.is_fresh && !source.takes_time => TimerStatus::Fresh,
                _ => TimerStatus::Running,
            };
            let tag = if stage == TimerStatus::Fresh { 0 } else { variable.slot() as u32 };
            Timer { transition: slot.transition, law: slot.law.id, stage, tag }
        };
        let timers = source.timers.iter().zip(zone.slots().skip(1)).map(timer).collect();
        let anchor = match elapsed.slot().checked_sub(1) {
            None => Some(0),
            Some(index) => {
                source.timers.get(index).filter(|slot| slot.law.continuous.is_none()).map(|slot| slot.anchor)
            }
        };
        let advanced = advance(
            &mut self.graph,
            &InstantState { marking: source.marking, timers },
            exponential,
            StepLength::OneFiring,
        )?;
        self.firings_per_edge =
            self.firings_per_edge.max(advanced.firings.iter().map(|firing| firing.2.to_f64()).sum());
        self.longest_instant = self.longest_instant.max(advanced.firings.len());
        let mut edges = Vec::new();
        for Outcome { fired, instant_state, chance } in advanced.outcomes {
            let edge = |(target, share): (usize, f64)| ZoneEdge {
                transition: fired.unwrap_or_default(),
                target,
                chance: chance.to_f64() * share,
            };
            edges.extend(self.enter(&instant_state, &source.timers, zone, elapsed, anchor)?.into_iter().map(edge));
        }
        Ok(edges)
    }

    /// The vertices after a firing: one for each choice of bins, with its probability. `anchor` is that of the firing.
    fn enter(
        &mut self,
        instant_state: &InstantState,
        old: &[ZoneTimer],
        zone: &Zone,
        elapsed: Variable,
        anchor: Option<u32>,
    ) -> Result<Vec<(usize, f64)>> {
        let mut anchors = vec![anchor];
        let (mut timers, mut sources) = (Vec::new(), vec![Some(elapsed)]);
        for (timer, law) in self.laws.of(&self.graph, instant_state)? {
            let is_fresh = timer.stage == TimerStatus::Fresh || self.graph.law(timer.law).is_immediate();
            let source = (timer.tag as usize).checked_sub(1).filter(|_| !is_fresh);
            let former = source.map_or(anchor, |index| Some(old[index].anchor));
            if !anchors.contains(&former) {
                anchors.push(former);
            }
            let anchor = anchors.iter().position(|other| *other == former).unwrap_or(0) as u32;
            timers.push(ZoneTimer { transition: timer.transition, law, anchor, is_fresh });
            sources.push(source.map(|index| Variable::in_slot(index + 1)));
        }
        let mut zones = vec![(zone.selected(sources.len(), |new| sources[new.slot()]), 1.0)];
        for (timer, variable) in timers.iter().zip((1..).map(Variable::in_slot)).filter(|(timer, _)| timer.is_fresh) {
            let bins =
                &*self.bins.entry(timer.law.id).or_insert_with(|| bins_of(&timer.law, self.bin_count, &self.unit));
            zones = zones
                .iter()
                .flat_map(|(zone, chance)| {
                    bins.iter().map(move |bin| (bin.confine(zone, variable), chance * bin.chance))
                })
                .collect();
            self.graph.require_room(self.vertices.len() + zones.len(), "state classes")?;
        }
        self.graph.require_room(self.vertices.len(), "state classes")?;
        let takes_time = self.graph.choices(instant_state)?.is_empty();
        let vertex = |zone| Vertex { marking: instant_state.marking, timers: timers.clone(), zone, takes_time };
        Ok(zones.into_iter().map(|(zone, chance)| (self.vertices.insert_full(vertex(zone)).0, chance)).collect())
    }
}

fn bins_of(law: &ExactLaw, count: usize, unit: &Rational) -> Vec<Bin> {
    let Some(continuous) = &law.continuous else {
        return vec![Bin { from: law.end.clone().unwrap_or_default(), to: law.end.clone(), chance: 1.0 }];
    };
    let mean = Curve::integral(&continuous.survival).map_or(1.0, |mean| mean.to_f64());
    // The difference is taken exactly, since a bound may rest on a bin whose probability is below the rounding of 1.
    let chance = |from: &Rational, to: Option<&Rational>| {
        (continuous.survival.evaluate(from) - to.map(|to| continuous.survival.evaluate(to)).unwrap_or_default())
            .to_f64()
    };
    split(continuous.density.support(), count, (mean, unit), chance)
}
