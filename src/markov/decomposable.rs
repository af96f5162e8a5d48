//! The long run of a large chain that nearly falls apart, by multilevel aggregation.
//!
//! A general timer is replaced by the rate at which it expires in each state, as the latest iterate has it. That Markov
//! chain has the same flows, so its stationary vector is the true one once those rates are. Closed classes are solved
//! side by side. The chance of each comes from the transient states, which are made irreducible by leading every way
//! out of them back to the start.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::aggregation::{FLOOR, Hierarchy};
use super::anderson::{Anderson, log_ratios};
use super::chain::{Chain, Kind, LongRun, Occupancy, Problem};
use super::vectors::distance;

/// Entries below this are too near the floor to be watched.
const WATCHED: f64 = 1e-160;
/// The error is taken to be this many times the distance between two solutions.
const SAFETY: f64 = 16.0;
/// The relative change that rounding alone makes in a cycle.
const NOISE: f64 = 2e-14;
/// The aggregates are chosen anew once the logarithms have changed by this much.
const DRIFT: f64 = 2.0;
/// The cycles in which the change must halve, and how often it may fail to.
const PATIENCE: usize = 40;
const MAX_STALLS: usize = 6;

/// `None` if the error cannot be brought within the tolerance.
///
/// The chain is solved twice, from independent random starts and so with different aggregates. A mode that has not
/// converged keeps a part of its start, and the two solutions then differ in it. The error is a multiple of their
/// distance, which covers the chance that two errors nearly agree.
pub(crate) fn long_run_by_aggregation(chain: &impl Chain, problem: Problem<'_>) -> Option<LongRun> {
    let (first, second) = rayon::join(|| solve(chain, problem, 1), || solve(chain, problem, 2));
    let ((occupancy, change), (other, other_change)) = first.zip(second)?;
    let rest = SAFETY * change.max(other_change).max(NOISE);
    let apart = |kind: usize| distance(&occupancy[kind], &other[kind]) / occupancy[kind].iter().sum::<f64>().max(FLOOR);
    let error = SAFETY * apart(0).max(apart(1)) / 2.0 + rest;
    // A truncated series drops rare events, so with general timers rare states have only the absolute error.
    let relative_error = match occupancy[1].is_empty() {
        true => SAFETY * greatest(&log_ratios(&occupancy[0], &other[0], WATCHED)) + rest,
        false => f64::INFINITY,
    };
    (error <= problem.tolerance).then_some(LongRun { occupancy, error, relative_error })
}

fn greatest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(most) })
}

/// The occupancy, and the last relative change of the iteration.
fn solve(chain: &impl Chain, problem: Problem<'_>, seed: u64) -> Option<(Occupancy, f64)> {
    let Problem { partition, initial, .. } = problem;
    let class = |state: usize| partition.component[state] as usize;
    let transient: Vec<usize> =
        (0..partition.component.len()).filter(|state| !partition.is_recurrent(*state)).collect();
    let (mut chances, mut worst) = (vec![0.0; partition.is_closed.len()], 0.0);
    initial.iter().for_each(|(state, chance)| chances[class(*state)] += chance);
    if partition.closed_count() == 1 {
        chances.fill(1.0);
    } else if !transient.is_empty() {
        let passing: f64 = initial.iter().filter(|entry| !partition.is_recurrent(entry.0)).map(|entry| entry.1).sum();
        let (occupancy, change) = Iteration::new(chain, problem, vec![transient.clone()]).run(seed)?;
        let moves = transient.iter().flat_map(|state| chain.moves(*state).map(move |own| (*state, own)));
        let exits: Vec<(usize, f64)> = moves
            .filter(|(_, own)| partition.is_recurrent(own.target))
            .map(|(state, own)| (class(own.target), own.flow(state, &occupancy)))
            .collect();
        let total: f64 = exits.iter().map(|exit| exit.1).sum();
        exits.into_iter().for_each(|(class, flow)| chances[class] += passing * flow / total);
        worst = change;
    }
    let mut classes = partition.members();
    classes.retain(|states| partition.is_recurrent(states[0]));
    let (mut occupancy, change) = Iteration::new(chain, problem, classes).run(seed)?;
    for values in &mut occupancy {
        values.iter_mut().enumerate().for_each(|(state, value)| *value *= chances[class(state)]);
    }
    Some((occupancy, change.max(worst)))
}

/// A move between two states of one part.
struct Link {
    from: usize,
    to: usize,
    weight: f64,
    kind: Kind,
}

/// Irreducible states, with their chain.
struct Part {
    states: Vec<usize>,
    /// In the order of the rates of the hierarchy, and then those from a state to itself.
    links: Vec<Link>,
    hierarchy: Hierarchy,
}

/// The iterate holds the time in each state without a general timer, and the flow that samples the timer in each other.
/// One more state, the last, leads back to the start.
struct Iteration<'a, C> {
    chain: &'a C,
    problem: Problem<'a>,
    parts: Vec<Part>,
    delays: Vec<Option<f64>>,
    has_timers: bool,
}

impl<'a, C: Chain> Iteration<'a, C> {
    /// Each set of states is a closed class, or else all the transient ones.
    fn new(chain: &'a C, problem: Problem<'a>, sets: Vec<Vec<usize>>) -> Self {
        let (partition, restart) = (problem.partition, problem.partition.component.len());
        let mut positions = vec![0u32; restart + 1];
        let part = |mut states: Vec<usize>| {
            let is_transient = !partition.is_recurrent(states[0]);
            let link = |from: usize| {
                chain.moves(from).map(move |own| match is_transient && partition.is_recurrent(own.target) {
                    true => Link { from, to: restart, weight: own.weight, kind: own.kind },
                    false => Link { from, to: own.target, weight: own.weight, kind: own.kind },
                })
            };
            let mut links: Vec<Link> = states.iter().copied().flat_map(link).collect();
            if is_transient {
                states.push(restart);
                let starts = problem.initial.iter().filter(|entry| !partition.is_recurrent(entry.0));
                links.extend(starts.map(|&(to, weight)| Link { from: restart, to, weight, kind: Kind::Regenerating }));
            }
            states.iter().zip(0..).for_each(|(state, position)| positions[*state] = position);
            let (loops, moves): (Vec<Link>, Vec<Link>) = links.into_iter().partition(|link| link.from == link.to);
            let entries: Vec<(u32, u32)> =
                moves.iter().map(|link| (positions[link.from], positions[link.to])).collect();
            let (hierarchy, order) = Hierarchy::new(states.len(), &entries);
            let links = order.into_iter().map(|entry| Link { ..moves[entry as usize] }).chain(loops).collect();
            Part { states, links, hierarchy }
        };
        let parts = sets.into_iter().map(part).collect();
        let delays: Vec<Option<f64>> = (0..restart).map(|state| chain.delay(state)).chain([None]).collect();
        Self { chain, problem, parts, has_timers: delays.iter().any(Option::is_some), delays }
    }

    /// The occupancy in which each part has the time 1, and the last relative change.
    fn run(mut self, seed: u64) -> Option<(Occupancy, f64)> {
        let (mut rng, mut iterate) = (Xoshiro256PlusPlus::seed_from_u64(seed), vec![0.0; self.delays.len()]);
        for state in self.parts.iter().flat_map(|part| &part.states) {
            iterate[*state] = rng.random_range(-3.0..3.0f64).exp();
        }
        let enough = (self.problem.aim / (1000.0 * SAFETY)).clamp(NOISE, 1e-9);
        let (mut anderson, mut drift) = (Anderson::default(), 0.0);
        let (mut least, mut waited, mut stalls) = (f64::INFINITY, 0, 0);
        loop {
            (self.problem.progress)();
            let mut image = self.cycle(&iterate);
            let residual = log_ratios(&image, &iterate, WATCHED);
            let change = greatest(&residual);
            (least, waited) = if change < least / 2.0 { (change, 0) } else { (least, waited + 1) };
            // Rounding may keep the change a little above the aim.
            if change <= enough || waited >= PATIENCE / 8 && change <= 16.0 * NOISE {
                let occupancy = self.occupancy(&image);
                return self.is_resolved(&occupancy).then(|| (self.normalised(occupancy), change));
            }
            drift += change;
            if waited == PATIENCE {
                (least, waited, stalls, drift) = (f64::INFINITY, 0, stalls + 1, f64::INFINITY);
            }
            if stalls > MAX_STALLS || change.is_infinite() {
                return None;
            }
            // After a stall the aggregates are kept for longer, since choosing them anew can itself go round in circles.
            if drift > DRIFT * 8f64.powi(stalls as i32) {
                self.parts.iter_mut().for_each(|part| part.hierarchy.forget_aggregates());
                (anderson, drift) = (Anderson::default(), 0.0);
            } else {
                anderson.mix(&mut image, residual, WATCHED);
            }
            iterate = image;
        }
    }

    fn occupancy(&self, iterate: &[f64]) -> Occupancy {
        let mut occupancy = [iterate.to_vec(), vec![0.0; if self.has_timers { iterate.len() } else { 0 }]];
        self.chain.cycles(iterate, &mut occupancy);
        occupancy
    }

    fn cycle(&mut self, iterate: &[f64]) -> Vec<f64> {
        let ([mut times, mut hazards], mut image) = (self.occupancy(iterate), vec![0.0; iterate.len()]);
        for ((hazard, time), delay) in hazards.iter_mut().zip(&times).zip(&self.delays) {
            *hazard = if *time > FLOOR { *hazard / time } else { delay.map_or(0.0, f64::recip) };
        }
        let rate = |link: &Link| link.weight * if link.kind == Kind::Expiry { hazards[link.from] } else { 1.0 };
        for Part { states, links, hierarchy } in &mut self.parts {
            hierarchy.fine.rates.iter_mut().zip(&*links).for_each(|(own, link)| *own = rate(link));
            let mut vector: Vec<f64> = states.iter().map(|state| times[*state].max(FLOOR)).collect();
            hierarchy.cycle(&mut vector);
            for (state, time) in states.iter().zip(vector) {
                (times[*state], image[*state]) = (time, if self.delays[*state].is_none() { time } else { 0.0 });
            }
            if self.has_timers {
                let sampling =
                    links.iter().filter(|link| link.kind != Kind::Subordinated && self.delays[link.to].is_some());
                sampling.for_each(|link| image[link.to] += times[link.from] * rate(link));
            }
        }
        image
    }

    /// Whether the states that matter hang together by flows far above the floor, and above what the series of the
    /// cycles drop. If not, those flows may have set the weights of the parts.
    fn is_resolved(&self, [times, expiries]: &Occupancy) -> bool {
        let flow = |link: &Link| link.weight * if link.kind == Kind::Expiry { expiries } else { times }[link.from];
        let mut parents: Vec<usize> = (0..times.len()).collect();
        let root = |parents: &mut [usize], mut state: usize| {
            while parents[state] != state {
                parents[state] = parents[parents[state]];
                state = parents[state];
            }
            state
        };
        let share = (self.chain.truncation() / (NOISE * 1e-3)).max(WATCHED * 1e20);
        let matters = if self.has_timers { self.problem.tolerance * 1e-3 } else { LongRun::LEAST };
        self.parts.iter().all(|Part { states, links, .. }| {
            let faint = share * links.iter().map(flow).sum::<f64>();
            for link in links.iter().filter(|link| flow(link) > faint) {
                let (a, b) = (root(&mut parents, link.from), root(&mut parents, link.to));
                parents[a.max(b)] = a.min(b);
            }
            // The way back to the start carries the chances of the classes, however little time it takes.
            let heavy = states.iter().filter(|state| times[**state] > matters || **state + 1 == times.len());
            let mut roots = heavy.map(|state| root(&mut parents, *state));
            roots.next().is_some_and(|first| roots.all(|other| other == first))
        })
    }

    fn normalised(&self, occupancy: Occupancy) -> Occupancy {
        let mut scales = vec![0.0; self.delays.len()];
        for Part { states, .. } in &self.parts {
            let total: f64 = states.iter().map(|state| occupancy[0][*state]).sum();
            states.iter().for_each(|state| scales[*state] = 1.0 / total);
        }
        scales.pop();
        occupancy.map(|values| values.into_iter().zip(&scales).map(|(value, scale)| value * scale).collect())
    }
}
