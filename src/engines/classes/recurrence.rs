//! Proves that a net with unbounded memory regenerates with probability 1, and bounds the mean time that this takes. The
//! papers do not treat such nets; the argument is at [`Recurrence::bound`].

use rustc_hash::FxHashMap;

use super::calculus::Clock;
use super::periods::Periods;
use super::space::StateId;
use super::zone_graph::{Vertex, ZoneEdge, ZoneGraph, ZoneTimer};
use crate::markov::{Row, closed_classes};
use crate::net::{Law, MarkingId, Reachability, Tokens, TransitionId};
use crate::number::{Exact, Rational};
use crate::solution::Options;
use crate::symbolic::Variable;
use crate::{Error, ErrorKind, Refusal, Result};

/// The support of each delay is split into ever more bins, until a bound is found.
const BIN_COUNTS: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// The most work, in edges followed, on one number of bins.
const MAX_WORK: usize = 2_000_000_000;

/// Identifies a regeneration both in the state class graph and among the periods: each timer is newly enabled, or
/// deterministic with this much time left.
#[derive(Clone, PartialEq)]
pub(super) struct RegenerationKey {
    tokens: Tokens,
    timers: Vec<(TransitionId, Law, Option<Rational>)>,
}

impl RegenerationKey {
    fn of_vertex(graph: &Reachability, vertex: &Vertex) -> Option<Self> {
        let timer = |(slot, variable): (&ZoneTimer, Variable)| {
            let left = vertex.zone.bound(variable, Variable::ORIGIN).filter(|_| !slot.is_fresh).cloned();
            (slot.is_fresh || slot.law.continuous.is_none())
                .then(|| (slot.transition, graph.law(slot.law.id).clone(), left))
        };
        (vertex.takes_time && vertex.is_regeneration()).then_some(())?;
        let mut timers =
            vertex.timers.iter().zip(vertex.zone.slots().skip(1)).map(timer).collect::<Option<Vec<_>>>()?;
        timers.sort_by_key(|timer| (timer.0, timer.2.clone()));
        Some(Self { tokens: graph.tokens(vertex.marking).clone(), timers })
    }

    /// The key of the root of a period. It equals that of a vertex only if the root is such a regeneration.
    pub(super) fn of_root(periods: &Periods<Exact>, root: StateId) -> Self {
        let (graph, state) = (&periods.space.graph, periods.space.state(root));
        let timer = |(clock, transition): (&Clock, &TransitionId)| {
            let left = (!clock.start.offset.is_zero())
                .then(|| clock.deadline().map_or(Rational::ZERO, |deadline| deadline.offset));
            (*transition, graph.law(clock.law.id).clone(), left)
        };
        let mut timers: Vec<_> =
            periods.space.pattern_of(root).clocks.iter().zip(&state.transitions).map(timer).collect();
        timers.sort_by_key(|timer| (timer.0, timer.2.clone()));
        Self { tokens: graph.tokens(state.marking).clone(), timers }
    }
}

/// The whole state class graph of a net, as far as the long run needs it.
pub(super) struct Recurrence {
    pub(super) graph: Reachability,
    pub(super) tangible: Vec<MarkingId>,
    /// The regenerations in each closed class.
    pub(super) classes: Vec<Vec<RegenerationKey>>,
    /// A bound on the mean time until the next firing, whatever the past.
    longest_sojourn: f64,
    /// Each vertex, with its endless timers confined to twice their longest mean residual, and a bound on the
    /// probability of that whatever the past (by Markov's inequality, a half for each).
    starts: Vec<(Vertex, f64)>,
}

/// Bounds on the mean time and the mean number of firings, from any state, until a target regeneration.
#[derive(Clone, Copy)]
pub(super) struct ReturnBound {
    pub(super) time: f64,
    pub(super) firings: f64,
}

impl Recurrence {
    pub(super) fn new(graph: Reachability, options: &Options) -> Result<Self> {
        let mut zone_graph = ZoneGraph::new(graph, 1)?;
        let mut rows: Vec<Row<()>> = Vec::new();
        while rows.len() < zone_graph.vertices.len() {
            rows.push(zone_graph.edges(rows.len())?.into_iter().map(|edge| (edge.target, ())).collect());
            options.report("zones", rows.len())?;
        }
        let regenerations = |class: Vec<usize>| {
            class
                .into_iter()
                .filter_map(|vertex| RegenerationKey::of_vertex(&zone_graph.graph, &zone_graph.vertices[vertex]))
                .collect()
        };
        let classes = closed_classes(&rows).into_iter().map(regenerations).collect();
        let mut residuals = FxHashMap::default();
        let (mut longest_sojourn, mut starts) = (0.0f64, Vec::new());
        for (index, vertex) in zone_graph.vertices.iter().enumerate() {
            let (mut start, mut chance) = (vertex.clone(), 1.0);
            let mut sojourn = Rational::ONE.checked_div(&zone_graph.total_rate(index));
            for (timer, variable) in vertex.timers.iter().zip(vertex.zone.slots().skip(1)) {
                let residual = &*residuals
                    .entry(timer.law.id)
                    .or_insert_with(|| timer.law.longest_mean_residual(&zone_graph.unit));
                sojourn = sojourn.into_iter().chain([residual.clone()]).min();
                if timer.law.end.is_none()
                    && start.zone.cut(variable, Variable::ORIGIN, &(residual * Rational::from(2)))
                {
                    chance /= 2.0;
                }
            }
            longest_sojourn = longest_sojourn.max(sojourn.map_or(0.0, |sojourn| sojourn.to_f64()));
            starts.push((start, chance));
        }
        let mut tangible: Vec<MarkingId> =
            zone_graph.vertices.iter().filter(|vertex| vertex.takes_time).map(|vertex| vertex.marking).collect();
        tangible.sort_unstable();
        tangible.dedup();
        Ok(Self { graph: zone_graph.graph, tangible, classes, longest_sojourn, starts })
    }

    /// Fails if in the long run the net may never regenerate again. `cycle` is why its memory is unbounded.
    pub(super) fn require_regenerations(&self, cycle: &Error) -> Result<()> {
        let advice = "in the long run this net does not regenerate at all, so the trees cannot be cut either; `Net::transient` needs no regeneration";
        self.classes
            .iter()
            .all(|class| !class.is_empty())
            .then_some(())
            .ok_or_else(|| cycle.clone().because(Refusal::NoRegeneration).with_help(advice))
    }

    /// Chance picks a bin for each delay and an adversary the value within it. If the adversary can keep the net from
    /// the targets for `k` firings with probability `q < 1` at most, the mean number of firings is at most `k / (1 - q)`.
    ///
    /// This is a proof. The true values within the bins are one of the adversary's strategies, and every state of the
    /// net lies in one of `starts` with at least the probability given there, so each block of `k` firings succeeds with
    /// probability `1 - q` or more, whatever came before. By Wald's identity, the mean time is at most the mean number
    /// of firings times the longest mean sojourn.
    pub(super) fn bound(&self, targets: &[&RegenerationKey], options: &Options) -> Result<ReturnBound> {
        let mut reason = Refusal::NoRegeneration;
        for bin_count in BIN_COUNTS {
            let mut zone_graph = ZoneGraph::new(self.graph.clone(), bin_count)?;
            let starts: Row<f64> = self
                .starts
                .iter()
                .map(|(start, chance)| (zone_graph.vertices.insert_full(start.clone()).0, *chance))
                .collect();
            let game = match game(&mut zone_graph, targets, options) {
                Err(error) if error.kind() == ErrorKind::Limit => {
                    reason = Refusal::TooManyStates;
                    break;
                }
                other => other?,
            };
            if let Some(steps) = mean_firings_bound(&game, &starts, options)? {
                return Ok(ReturnBound {
                    time: steps * self.longest_sojourn,
                    firings: steps * zone_graph.firings_per_edge,
                });
            }
        }
        Err(Error::not_applicable(
            reason,
            "memory is unbounded, and no bound on the time until the next regeneration could be proved",
        ))
    }
}

/// For each vertex that is no target, the bins of the exponential transitions, each with the adversary's choices.
type Game = Vec<Option<Vec<(f64, Vec<Vec<ZoneEdge>>)>>>;

fn game(zone_graph: &mut ZoneGraph, targets: &[&RegenerationKey], options: &Options) -> Result<Game> {
    let mut game = Game::new();
    while game.len() < zone_graph.vertices.len() {
        let vertex = game.len();
        let turns = zone_graph
            .exponential_bins(vertex)
            .iter()
            .map(|bin| Ok((bin.chance, zone_graph.races(vertex, bin)?)))
            .collect::<Result<_>>()?;
        let regeneration = RegenerationKey::of_vertex(&zone_graph.graph, &zone_graph.vertices[vertex]);
        game.push(regeneration.is_none_or(|regeneration| !targets.contains(&&regeneration)).then_some(turns));
        options.report("zones", game.len())?;
    }
    Ok(game)
}

/// The least `k / (1 - q)` of [`Recurrence::bound`] over `k`, by value iteration. `None` if the adversary can avoid the targets.
fn mean_firings_bound(game: &Game, starts: &Row<f64>, options: &Options) -> Result<Option<f64>> {
    let edges = game.iter().flatten().flatten().flat_map(|turn| &turn.1).map(Vec::len).sum::<usize>() + game.len();
    // The least probability of having reached a target, which keeps its relative accuracy however small it is.
    let mut reached: Vec<f64> = game.iter().map(|turns| f64::from(turns.is_none())).collect();
    let (mut best, mut safe): (Option<f64>, usize) = (None, 0);
    for steps in 1..=MAX_WORK / edges {
        options.budget.poll()?;
        // A bound comes early or not at all, so only a long search without one is paid for.
        options.work_limit.spend(|| if best.is_none() && steps * edges > MAX_WORK / 100 { edges } else { 0 })?;
        let after = |edges: &Vec<ZoneEdge>| edges.iter().map(|edge| edge.chance * reached[edge.target]).sum::<f64>();
        let turn = |(chance, choices): &(f64, Vec<Vec<ZoneEdge>>)| {
            chance * choices.iter().map(after).reduce(f64::min).unwrap_or(0.0)
        };
        reached = game.iter().map(|turns| turns.as_ref().map_or(1.0, |turns| turns.iter().map(turn).sum())).collect();
        let now_safe = reached.iter().filter(|chance| **chance > 0.0).count();
        let least = starts.iter().map(|(vertex, chance)| chance * reached[*vertex]).fold(1.0, f64::min);
        if least == 0.0 && std::mem::replace(&mut safe, now_safe) == now_safe {
            return Ok(None);
        }
        // Each chance is rounded once and nothing is subtracted, so the margin is far above the rounding of all the steps.
        // What underflows only makes the bound greater.
        let bound = 1.01 * steps as f64 / least;
        best = Some(best.map_or(bound, |best| best.min(bound))).filter(|best| best.is_finite());
        if best.is_some_and(|best| best < 2.0 * steps as f64 || steps * edges > MAX_WORK / 100) {
            break;
        }
    }
    Ok(best)
}
