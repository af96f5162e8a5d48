//! The long run of a large chain that is nearly completely decomposable, by multilevel aggregation.
//!
//! A general timer is replaced by the rate at which it expires in each state, as the latest iterate has it. That Markov
//! chain has the same flows, so its stationary vector is the true one once those rates are. Closed classes are solved
//! side by side. The probability of ending in each comes from the transient states, which are made irreducible by
//! leading every way out of them back to the start.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::aggregation::{FLOOR, Hierarchy};
use super::chain::{ChainEdge, EmbeddedOperator, EventKind, LongRun, LongRunProblem, TimesAndExpiries};
use crate::Result;
use crate::markov::linear::anderson::{Anderson, log_ratios};
use crate::markov::linear::vectors::distance;

/// Smaller entries are too near the floor of aggregation for their relative changes to show convergence.
const LEAST_WATCHED: f64 = 1e-160;
/// The error is taken to be this many times the distance between two solutions.
const SAFETY: f64 = 16.0;
/// The relative change that rounding alone makes in a cycle.
const NOISE: f64 = 2e-14;
/// The aggregates are chosen anew once the logarithms of the entries have changed by this much, since the flows that
/// they were chosen by are then out of date.
const DRIFT: f64 = 2.0;
/// The iteration has stalled if its change has not halved in this many cycles.
const STALL_CYCLES: usize = 40;
/// After so many stalls it is unlikely to converge, and another method gets its turn.
const MAX_STALLS: usize = 6;

/// `None` if the error cannot be brought within the tolerance.
///
/// The chain is solved twice, from independent random starts and so with different aggregates. A mode that has not
/// converged keeps a part of its start, and the two solutions then differ in it. The error is a multiple of their
/// distance, which allows for two errors that happen to nearly agree.
pub(crate) fn long_run_by_aggregation(
    chain: &impl EmbeddedOperator,
    problem: LongRunProblem<'_>,
) -> Result<Option<LongRun>> {
    let (first, second) = rayon::join(|| solve(chain, problem, 1), || solve(chain, problem, 2));
    let Some(((occupancy, change), (other, other_change))) = first?.zip(second?) else { return Ok(None) };
    let unconverged = SAFETY * change.max(other_change).max(NOISE);
    let difference =
        |kind: usize| distance(&occupancy[kind], &other[kind]) / occupancy[kind].iter().sum::<f64>().max(FLOOR);
    let error = SAFETY * difference(0).max(difference(1)) / 2.0 + unconverged;
    // A truncated series drops rare events, so with general timers rare states have only the absolute error.
    let relative_error = match occupancy[1].is_empty() {
        true => SAFETY * max_norm(&log_ratios(&occupancy[0], &other[0], LEAST_WATCHED)) + unconverged,
        false => f64::INFINITY,
    };
    Ok((error <= problem.tolerance).then_some(LongRun { occupancy, error, relative_error }))
}

fn max_norm(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(most) })
}

/// The occupancy, and the last relative change of the iteration.
fn solve(
    chain: &impl EmbeddedOperator,
    problem: LongRunProblem<'_>,
    seed: u64,
) -> Result<Option<(TimesAndExpiries, f64)>> {
    let LongRunProblem { partition, initial, .. } = problem;
    let class = |state: usize| partition.component[state] as usize;
    let transient: Vec<usize> =
        (0..partition.component.len()).filter(|state| !partition.is_recurrent(*state)).collect();
    let (mut probabilities, mut worst) = (vec![0.0; partition.is_closed.len()], 0.0);
    initial.iter().for_each(|(state, probability)| probabilities[class(*state)] += probability);
    if partition.closed_count() == 1 {
        probabilities.fill(1.0);
    } else if !transient.is_empty() {
        let transient_mass: f64 =
            initial.iter().filter(|entry| !partition.is_recurrent(entry.0)).map(|entry| entry.1).sum();
        let iteration = AggregationIteration::new(chain, problem, vec![transient.clone()]);
        let Some((occupancy, change)) = iteration.run(seed)? else { return Ok(None) };
        let moves = transient.iter().flat_map(|state| chain.moves(*state).map(move |edge| (*state, edge)));
        let exits: Vec<(usize, f64)> = moves
            .filter(|(_, edge)| partition.is_recurrent(edge.target))
            .map(|(state, edge)| (class(edge.target), edge.flow(state, &occupancy)))
            .collect();
        let total: f64 = exits.iter().map(|exit| exit.1).sum();
        exits.into_iter().for_each(|(class, flow)| probabilities[class] += transient_mass * flow / total);
        worst = change;
    }
    let mut classes = partition.members();
    classes.retain(|states| partition.is_recurrent(states[0]));
    let Some((mut occupancy, change)) = AggregationIteration::new(chain, problem, classes).run(seed)? else {
        return Ok(None);
    };
    for values in &mut occupancy {
        values.iter_mut().enumerate().for_each(|(state, value)| *value *= probabilities[class(state)]);
    }
    Ok(Some((occupancy, change.max(worst))))
}

/// A state, and an edge that leaves it.
type SourceAndEdge = (usize, ChainEdge);

/// A closed class, or all the transient states with the restart state.
struct IrreducibleSet {
    states: Vec<usize>,
    /// In the order of the rates of the hierarchy, and then those from a state to itself.
    links: Vec<SourceAndEdge>,
    hierarchy: Hierarchy,
}

/// The iterate holds the time in each state without a general timer, and in each other state the flow that starts the
/// timer there. One more state, the last, is the restart state: it leads from the exits of the transient states back to
/// the initial distribution.
struct AggregationIteration<'a, C> {
    chain: &'a C,
    problem: LongRunProblem<'a>,
    irreducible_sets: Vec<IrreducibleSet>,
    delays: Vec<Option<f64>>,
    has_timers: bool,
}

impl<'a, C: EmbeddedOperator> AggregationIteration<'a, C> {
    /// Each set of states is a closed class, or else all the transient ones.
    fn new(chain: &'a C, problem: LongRunProblem<'a>, sets: Vec<Vec<usize>>) -> Self {
        let (partition, restart) = (problem.partition, problem.partition.component.len());
        let mut positions = vec![0u32; restart + 1];
        let irreducible_set =
            |mut states: Vec<usize>| {
                let is_transient = !partition.is_recurrent(states[0]);
                let link = |from: usize| {
                    chain.moves(from).map(move |edge| match is_transient && partition.is_recurrent(edge.target) {
                        true => (from, ChainEdge { target: restart, ..edge }),
                        false => (from, edge),
                    })
                };
                let mut links: Vec<SourceAndEdge> = states.iter().copied().flat_map(link).collect();
                if is_transient {
                    states.push(restart);
                    let starts = problem.initial.iter().filter(|entry| !partition.is_recurrent(entry.0));
                    links.extend(starts.map(|&(target, weight)| {
                        (restart, ChainEdge { target, weight, kind: EventKind::Regenerating })
                    }));
                }
                states.iter().zip(0..).for_each(|(state, position)| positions[*state] = position);
                let (loops, moves): (Vec<SourceAndEdge>, Vec<SourceAndEdge>) =
                    links.into_iter().partition(|(from, edge)| *from == edge.target);
                let entries: Vec<(u32, u32)> =
                    moves.iter().map(|(from, edge)| (positions[*from], positions[edge.target])).collect();
                let (hierarchy, order) = Hierarchy::new(states.len(), &entries);
                let links = order.into_iter().map(|entry| moves[entry as usize]).chain(loops).collect();
                IrreducibleSet { states, links, hierarchy }
            };
        let irreducible_sets = sets.into_iter().map(irreducible_set).collect();
        let delays: Vec<Option<f64>> = (0..restart).map(|state| chain.delay(state)).chain([None]).collect();
        Self { chain, problem, irreducible_sets, has_timers: delays.iter().any(Option::is_some), delays }
    }

    /// The occupancy, scaled to the total time 1 in each irreducible set, and the last relative change.
    fn run(mut self, seed: u64) -> Result<Option<(TimesAndExpiries, f64)>> {
        let (mut rng, mut iterate) = (Xoshiro256PlusPlus::seed_from_u64(seed), vec![0.0; self.delays.len()]);
        for state in self.irreducible_sets.iter().flat_map(|set| &set.states) {
            iterate[*state] = rng.random_range(-3.0..3.0f64).exp();
        }
        let target = (self.problem.aim / (1000.0 * SAFETY)).clamp(NOISE, 1e-9);
        let (mut anderson, mut drift) = (Anderson::default(), 0.0);
        let (mut least_change, mut cycles_without_progress, mut stalls) = (f64::INFINITY, 0, 0);
        loop {
            self.problem.count_iteration()?;
            let mut image = self.cycle(&iterate)?;
            let residual = log_ratios(&image, &iterate, LEAST_WATCHED);
            let change = max_norm(&residual);
            (least_change, cycles_without_progress) =
                if change < least_change / 2.0 { (change, 0) } else { (least_change, cycles_without_progress + 1) };
            // Rounding may keep the change a little above the aim.
            if change <= target || cycles_without_progress >= STALL_CYCLES / 8 && change <= 16.0 * NOISE {
                let occupancy = self.occupancy(&image)?;
                return Ok(self.is_resolved(&occupancy).then(|| (self.normalised(occupancy), change)));
            }
            drift += change;
            if cycles_without_progress == STALL_CYCLES {
                (least_change, cycles_without_progress, stalls, drift) = (f64::INFINITY, 0, stalls + 1, f64::INFINITY);
            }
            if stalls > MAX_STALLS || change.is_infinite() {
                return Ok(None);
            }
            // After a stall the aggregates are kept for longer, since choosing them anew can itself go round in circles.
            if drift > DRIFT * 8f64.powi(stalls as i32) {
                self.irreducible_sets.iter_mut().for_each(|set| set.hierarchy.forget_aggregates());
                (anderson, drift) = (Anderson::default(), 0.0);
            } else {
                anderson.mix(&mut image, residual, LEAST_WATCHED);
            }
            iterate = image;
        }
    }

    /// The times and expiries that belong to an iterate.
    fn occupancy(&self, iterate: &[f64]) -> Result<TimesAndExpiries> {
        let mut occupancy = [iterate.to_vec(), vec![0.0; if self.has_timers { iterate.len() } else { 0 }]];
        self.chain.cycles(iterate, &mut occupancy)?;
        Ok(occupancy)
    }

    /// Replaces each general timer by its hazard rates under the iterate, and applies one multilevel cycle to that
    /// chain.
    fn cycle(&mut self, iterate: &[f64]) -> Result<Vec<f64>> {
        let ([mut times, mut hazards], mut image) = (self.occupancy(iterate)?, vec![0.0; iterate.len()]);
        for ((hazard, time), delay) in hazards.iter_mut().zip(&times).zip(&self.delays) {
            *hazard = if *time > FLOOR { *hazard / time } else { delay.map_or(0.0, f64::recip) };
        }
        let rate = |(from, edge): &SourceAndEdge| {
            edge.weight * if edge.kind == EventKind::Expiry { hazards[*from] } else { 1.0 }
        };
        for IrreducibleSet { states, links, hierarchy } in &mut self.irreducible_sets {
            hierarchy.fine.rates.iter_mut().zip(&*links).for_each(|(slot, link)| *slot = rate(link));
            let mut vector: Vec<f64> = states.iter().map(|state| times[*state].max(FLOOR)).collect();
            hierarchy.cycle(&mut vector, self.problem.budget)?;
            for (state, time) in states.iter().zip(vector) {
                (times[*state], image[*state]) = (time, if self.delays[*state].is_none() { time } else { 0.0 });
            }
            if self.has_timers {
                // The flows that start a general timer.
                let sampling = links
                    .iter()
                    .filter(|(_, edge)| edge.kind != EventKind::Subordinated && self.delays[edge.target].is_some());
                sampling.for_each(|link @ (from, edge)| image[edge.target] += times[*from] * rate(link));
            }
        }
        Ok(image)
    }

    /// Whether the states of notable probability are connected by flows far above the floor, and above what the Poisson
    /// series drop. If not, the floor or the truncation may have decided the weights of the parts. A union-find
    /// structure joins the states over the flows that are large enough.
    fn is_resolved(&self, occupancy: &TimesAndExpiries) -> bool {
        let (times, flow) = (&occupancy[0], |(from, edge): &SourceAndEdge| edge.flow(*from, occupancy));
        let mut parents: Vec<usize> = (0..times.len()).collect();
        let root = |parents: &mut [usize], mut state: usize| {
            while parents[state] != state {
                parents[state] = parents[parents[state]];
                state = parents[state];
            }
            state
        };
        let share = (self.chain.truncation() / (NOISE * 1e-3)).max(LEAST_WATCHED * 1e20);
        let notable_time = if self.has_timers { self.problem.tolerance * 1e-3 } else { LongRun::LEAST };
        self.irreducible_sets.iter().all(|IrreducibleSet { states, links, .. }| {
            let negligible_flow = share * links.iter().map(flow).sum::<f64>();
            for (from, edge) in links.iter().filter(|link| flow(link) > negligible_flow) {
                let (a, b) = (root(&mut parents, *from), root(&mut parents, edge.target));
                parents[a.max(b)] = a.min(b);
            }
            // The way back to the start carries the probabilities of the classes, however little time it takes.
            let notable = states.iter().filter(|state| times[**state] > notable_time || **state + 1 == times.len());
            let mut roots = notable.map(|state| root(&mut parents, *state));
            roots.next().is_some_and(|first| roots.all(|other| other == first))
        })
    }

    /// Scales the time in each irreducible set to 1, and drops the restart state.
    fn normalised(&self, occupancy: TimesAndExpiries) -> TimesAndExpiries {
        let mut scales = vec![0.0; self.delays.len()];
        for IrreducibleSet { states, .. } in &self.irreducible_sets {
            let total: f64 = states.iter().map(|state| occupancy[0][*state]).sum();
            states.iter().for_each(|state| scales[*state] = 1.0 / total);
        }
        scales.pop();
        occupancy.map(|values| values.into_iter().zip(&scales).map(|(value, scale)| value * scale).collect())
    }
}
