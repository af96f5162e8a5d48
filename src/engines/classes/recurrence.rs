//! Proving that a net with unbounded memory regenerates, and bounding how long that can take.

use rustc_hash::FxHashMap;

use super::periods::Periods;
use super::skeleton::{Edge, Skeleton, Slot, Vertex};
use super::space::StateId;
use super::timing::Clock;
use crate::markov::{Row, closed_classes};
use crate::net::{Law, MarkingId, Reachability, Tokens, TransitionId};
use crate::number::{Exact, Rational};
use crate::solution::Options;
use crate::symbolic::Variable;
use crate::{Error, ErrorKind, Refusal, Result};

const BIN_COUNTS: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// The most work, in edges followed, on one number of bins.
const MAX_WORK: usize = 2_000_000_000;

/// A regeneration that a vertex identifies: each timer is fresh, or fixed with this much time left.
#[derive(Clone, PartialEq)]
pub(super) struct Landmark {
    tokens: Tokens,
    timers: Vec<(TransitionId, Law, Option<Rational>)>,
}

impl Landmark {
    fn of_vertex(graph: &Reachability, vertex: &Vertex) -> Option<Self> {
        let timer = |(slot, variable): (&Slot, Variable)| {
            let left = vertex.zone.bound(variable, Variable::ORIGIN).filter(|_| !slot.is_fresh).cloned();
            (slot.is_fresh || slot.profile.spread.is_none())
                .then(|| (slot.transition, graph.law(slot.profile.law).clone(), left))
        };
        (vertex.takes_time && vertex.is_regeneration()).then_some(())?;
        let timers = vertex.timers.iter().zip(vertex.zone.slots().skip(1)).map(timer).collect::<Option<_>>()?;
        Some(Self { tokens: graph.tokens(vertex.marking).clone(), timers })
    }

    /// Equal to a vertex's only if the root is such a regeneration.
    pub(super) fn of_root(periods: &Periods<Exact>, root: StateId) -> Self {
        let (graph, state) = (&periods.space.graph, periods.space.state(root));
        let timer = |(clock, transition): (&Clock, &TransitionId)| {
            let left = (!clock.start.offset.is_zero())
                .then(|| clock.deadline().map_or(Rational::ZERO, |deadline| deadline.offset));
            (*transition, graph.law(clock.profile.law).clone(), left)
        };
        let mut timers: Vec<_> =
            periods.space.pattern_of(root).clocks.iter().zip(&state.transitions).map(timer).collect();
        timers.sort_by_key(|timer| timer.0);
        Self { tokens: graph.tokens(state.marking).clone(), timers }
    }
}

/// The whole state class graph of a net, as far as the long run needs it.
pub(super) struct Recurrence {
    pub(super) graph: Reachability,
    pub(super) lasting: Vec<MarkingId>,
    /// The regenerations in each closed class.
    pub(super) classes: Vec<Vec<Landmark>>,
    /// A bound on the mean time until the next firing, whatever the past.
    longest_sojourn: f64,
    /// Each vertex, with its endless timers confined to twice their longest mean residual, and a bound on the
    /// probability of that whatever the past (by Markov's inequality, a half for each).
    starts: Vec<(Vertex, f64)>,
}

/// Bounds on the means, from any state, until a landmark is reached.
#[derive(Clone, Copy)]
pub(super) struct Return {
    pub(super) time: f64,
    pub(super) firings: f64,
}

impl Recurrence {
    pub(super) fn new(graph: Reachability, options: &Options) -> Result<Self> {
        let mut skeleton = Skeleton::new(graph, 1)?;
        let mut rows: Vec<Row<()>> = Vec::new();
        while rows.len() < skeleton.vertices.len() {
            rows.push(skeleton.edges(rows.len())?.into_iter().map(|edge| (edge.target, ())).collect());
            options.report("zones", rows.len())?;
        }
        let landmarks = |class: Vec<usize>| {
            class
                .into_iter()
                .filter_map(|vertex| Landmark::of_vertex(&skeleton.graph, &skeleton.vertices[vertex]))
                .collect()
        };
        let classes = closed_classes(&rows).into_iter().map(landmarks).collect();
        let mut residuals = FxHashMap::default();
        let (mut longest_sojourn, mut starts) = (0.0f64, Vec::new());
        for (index, vertex) in skeleton.vertices.iter().enumerate() {
            let (mut start, mut chance) = (vertex.clone(), 1.0);
            let mut sojourn = Rational::ONE.checked_div(&skeleton.total_rate(index));
            for (timer, variable) in vertex.timers.iter().zip(vertex.zone.slots().skip(1)) {
                let residual = &*residuals
                    .entry(timer.profile.law)
                    .or_insert_with(|| timer.profile.longest_mean_residual(&skeleton.unit));
                sojourn = sojourn.into_iter().chain([residual.clone()]).min();
                if timer.profile.end.is_none()
                    && start.zone.cut(variable, Variable::ORIGIN, &(residual * Rational::from(2)))
                {
                    chance /= 2.0;
                }
            }
            longest_sojourn = longest_sojourn.max(sojourn.map_or(0.0, |sojourn| sojourn.to_f64()));
            starts.push((start, chance));
        }
        let mut lasting: Vec<MarkingId> =
            skeleton.vertices.iter().filter(|vertex| vertex.takes_time).map(|vertex| vertex.marking).collect();
        lasting.sort_unstable();
        lasting.dedup();
        Ok(Self { graph: skeleton.graph, lasting, classes, longest_sojourn, starts })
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
    pub(super) fn bound(&self, targets: &[&Landmark], options: &Options) -> Result<Return> {
        let mut reason = Refusal::NoRegeneration;
        for bin_count in BIN_COUNTS {
            let mut skeleton = Skeleton::new(self.graph.clone(), bin_count)?;
            let starts: Row<f64> = self
                .starts
                .iter()
                .map(|(start, chance)| (skeleton.vertices.insert_full(start.clone()).0, *chance))
                .collect();
            let game = match game(&mut skeleton, targets, options) {
                Err(error) if error.kind() == ErrorKind::Limit => {
                    reason = Refusal::TooManyStates;
                    break;
                }
                other => other?,
            };
            if let Some(steps) = longest_play(&game, &starts, options)? {
                return Ok(Return { time: steps * self.longest_sojourn, firings: steps * skeleton.firings_per_edge });
            }
        }
        Err(Error::not_applicable(
            reason,
            "memory is unbounded, and no bound on the time until the next regeneration could be proved",
        ))
    }
}

/// For each vertex that is no target, the bins of the exponential transitions, each with the adversary's choices.
type Game = Vec<Option<Vec<(f64, Vec<Vec<Edge>>)>>>;

fn game(skeleton: &mut Skeleton, targets: &[&Landmark], options: &Options) -> Result<Game> {
    let mut game = Game::new();
    while game.len() < skeleton.vertices.len() {
        let vertex = game.len();
        let turns = skeleton
            .exponential_bins(vertex)
            .iter()
            .map(|bin| Ok((bin.chance, skeleton.races(vertex, bin)?)))
            .collect::<Result<_>>()?;
        let landmark = Landmark::of_vertex(&skeleton.graph, &skeleton.vertices[vertex]);
        game.push(landmark.is_none_or(|landmark| !targets.contains(&&landmark)).then_some(turns));
        options.report("zones", game.len())?;
    }
    Ok(game)
}

fn longest_play(game: &Game, starts: &Row<f64>, options: &Options) -> Result<Option<f64>> {
    let edges = game.iter().flatten().flatten().flat_map(|turn| &turn.1).map(Vec::len).sum::<usize>() + game.len();
    // The least probability of having reached a target, which keeps its relative accuracy however small it is.
    let mut reached: Vec<f64> = game.iter().map(|turns| f64::from(turns.is_none())).collect();
    let (mut best, mut safe): (Option<f64>, usize) = (None, 0);
    for steps in 1..=MAX_WORK / edges {
        options.budget.poll()?;
        // A bound comes early or not at all, so only a long search without one is paid for.
        options.work_limit.spend(|| if best.is_none() && steps * edges > MAX_WORK / 100 { edges } else { 0 })?;
        let after = |edges: &Vec<Edge>| edges.iter().map(|edge| edge.chance * reached[edge.target]).sum::<f64>();
        let turn = |(chance, choices): &(f64, Vec<Vec<Edge>>)| {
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
