//! The activity cycles of the general timers, and from them the rows of the embedded chain and its conversion factors
//! (equations 16 to 19, 21, 28 and 29 of German and Telek).
//!
//! While a timer is paused its age stands still, so to that timer a pause is a single jump. Summing over the pauses
//! gives the subordinated chain (16) and the real time that a unit of age takes (17). The chain and the delay give
//! Omega and Psi (18). A pause may hold the cycles of other timers, so the innermost are solved first.
//!
//! With a discount `s`, the same steps give the Laplace transforms of the kernels (24 and 25).

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::algebra::Algebra;
use super::chain::SubordinatedChain;
use super::repeats::Attempts;
use super::timer_stacks::{Entrance, Nesting};
use crate::Result;
use crate::markov::{Operations, Row, expected_visits};
use crate::number::{Rational, Scalar};
use crate::statespace::{Edge, Label, Occupancy, StateSpace};

/// The error that debug assertions allow in a probability. It is far above any rounding, and far below any slip.
pub(crate) const ASSERTED_ERROR: f64 = 1e-6;

/// The absorbing pseudo-state that the discount leads to, at the rate `s`.
const DISCOUNTED: Entrance = Entrance { state: usize::MAX, retained: 0 };

/// The two embedded chains of German and Telek. They differ only in the states without a running general timer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EmbeddedKind {
    /// Such a state has its rates and the conversion factor 1: the matrices S and D of supplementary variables.
    Ctmc,
    /// It has its jump probabilities and its mean sojourn time: the matrices P and C of Markov renewal theory.
    Dtmc,
}

/// The states from which activity cycles are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CycleStarts {
    /// The states in which the timer can be sampled, which is all that a solution needs.
    Sampled,
    /// All states in which the timer runs, which gives the kernel matrices Omega and Psi.
    Everywhere,
}

/// The limits of the kernels for one step, which is a sojourn, an activity cycle or a pause.
#[derive(Clone)]
pub(crate) struct KernelRow<S> {
    /// The probability of each entrance by which the step ends, or its rate in the embedded CTMC.
    pub(crate) exits: Vec<(Entrance, S)>,
    /// The mean duration: the sum of the conversion factors.
    pub(crate) time: S,
}

/// The time from the sampling of a timer in one state until it fires or loses its memory.
pub(crate) struct ActivityCycle<S> {
    /// The row of Omega: the probability that the timer fires in each position.
    pub(crate) at_expiry: Row<S>,
    /// The row of Psi: the mean time in each position.
    pub(crate) sojourns: Row<S>,
    kernel: KernelRow<S>,
}

impl<S: Scalar> ActivityCycle<S> {
    /// Whether no entry is negative and the exit probabilities sum to 1, as far as the algebra can tell in doubles.
    fn is_stochastic(&self, algebra: &impl Algebra<Number = S>) -> bool {
        let mut entries = self.at_expiry.iter().chain(&self.sojourns).filter_map(|entry| algebra.as_double(&entry.1));
        let mass: Option<f64> = self.kernel.exits.iter().map(|exit| algebra.as_double(&exit.1)).sum();
        entries.all(|entry| entry >= -ASSERTED_ERROR) && mass.is_none_or(|mass| (mass - 1.0).abs() <= ASSERTED_ERROR)
    }
}

/// An entrance, the mean number of times that it is passed, and the mean duration of a step from it.
type EntranceVisits<S> = (Entrance, S, S);

/// The time from the disabling of a `prs` timer until it resumes or loses its memory.
struct Pause<S> {
    /// The mean number of times that each entrance within the pause is passed.
    visits: Vec<(Entrance, S)>,
    kernel: KernelRow<S>,
}

/// The entrances that can be reached from some, numbered as they were found, with the [`KernelRow`] of each.
pub(crate) struct ReachableChain<S> {
    pub(crate) entrances: IndexSet<Entrance, FxBuildHasher>,
    pub(crate) rows: Vec<Row<S>>,
    pub(crate) times: Vec<S>,
}

/// All the activity cycles and pauses of a net, solved in one algebra.
pub(crate) struct ActivityCycles<'a, A: Algebra> {
    pub(crate) space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    pub(crate) algebra: &'a A,
    /// The weight of each label.
    weights: Vec<A::Number>,
    /// One over the speed of the running timer, in the states where it has one. That is the real time which a unit of age
    /// takes, so it multiplies the rates of the subordinated chain.
    slowness: FxHashMap<usize, (Rational, A::Number)>,
    /// The cycles, by the state in which the timer is sampled.
    pub(crate) by_start: FxHashMap<usize, ActivityCycle<A::Number>>,
    pauses: FxHashMap<Entrance, Pause<A::Number>>,
    pub(crate) operations: Operations,
}

/// Sorts by entrance, and adds up the values of equal entrances.
fn merged<S: Scalar>(mut entries: Vec<(Entrance, S)>) -> Vec<(Entrance, S)> {
    entries.sort_by_key(|entry| entry.0);
    entries
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, S::total(run.iter().map(|entry| entry.1.clone()))))
        .collect()
}

impl<'a, A: Algebra> ActivityCycles<'a, A> {
    /// Solves the cycles. `None` if the algebra cannot, or if the operations run out.
    pub(crate) fn new(
        space: &'a StateSpace,
        nesting: &'a Nesting,
        algebra: &'a A,
        starts: CycleStarts,
        operations: Operations,
    ) -> Result<Option<Self>> {
        let weights = space.labels.iter().map(|label| algebra.weight(label)).collect();
        let mut slowness = FxHashMap::default();
        for stack in nesting.stacks[1..].iter().filter(|stack| space.net.rules[stack.transition].has_general_speed()) {
            debug_assert!(algebra.discount().is_none(), "transforms do not allow for speeds");
            for state in &stack.running {
                let label = Label { weight: space.speed(*state, stack.transition).reciprocal(), ..Label::default() };
                slowness.insert(*state, (label.weight.clone(), algebra.weight(&label)));
            }
        }
        let mut solved = Self {
            space,
            nesting,
            algebra,
            weights,
            slowness,
            by_start: FxHashMap::default(),
            pauses: FxHashMap::default(),
            operations,
        };
        for (number, stack) in nesting.stacks.iter().enumerate().skip(1).rev() {
            let positions =
                if starts == CycleStarts::Everywhere { &(0..stack.running.len()).collect() } else { &stack.starts };
            if solved.add_pauses(number).is_none() {
                return Ok(None);
            }
            let chain = solved.subordinated_chain(number);
            let passages = match space.net.rules[stack.transition].delay.is_repeated {
                true => Attempts::new(algebra, &chain, solved.restarts(number), &space.net.rules[stack.transition])
                    .passages(positions)?,
                false => algebra.passages(&chain, positions)?,
            };
            let Some(mut passages) = passages else { return Ok(None) };
            // The kernel matrices are for showing, where an entry that was dropped must not pass for an exact 0.
            if starts == CycleStarts::Everywhere
                && let Some(negligible) = algebra.negligible()
            {
                for (start, passage) in positions.iter().zip(&mut passages) {
                    passage.iter_mut().for_each(|row| chain.complete(*start, row, &negligible));
                }
            }
            for (start, [at_expiry, sojourns]) in positions.iter().zip(passages) {
                let kernel = solved.kernel_row(number, &at_expiry, &sojourns);
                let cycle = ActivityCycle { at_expiry, sojourns, kernel };
                debug_assert!(
                    cycle.is_stochastic(algebra),
                    "an activity cycle has a negative entry, or its exits do not sum to 1"
                );
                solved.by_start.insert(stack.running[*start], cycle);
            }
        }
        Ok(Some(solved))
    }

    pub(crate) fn weight(&self, edge: &Edge) -> &A::Number {
        &self.weights[edge.label as usize]
    }

    pub(crate) fn exponential_edges(&self, state: usize) -> impl Iterator<Item = (Entrance, &'a Edge)> + use<'a, A> {
        self.nesting.exponential_edges(self.space, state)
    }

    pub(crate) fn expiry_edges(&self, state: usize) -> impl Iterator<Item = (Entrance, &'a Edge)> + use<'a, A> {
        self.nesting.expiry_edges(self.space, state)
    }

    pub(crate) fn total_rate(&self, state: usize) -> Rational {
        self.nesting.total_rate(self.space, state)
    }

    /// Whether an entrance ends the pause of the timer at this depth, which either resumes or loses its memory.
    fn ends_pause(&self, entrance: Entrance, depth: usize) -> bool {
        entrance == DISCOUNTED
            || entrance.retained < depth
            || depth > 0 && entrance.retained == depth && self.nesting.resumption(entrance).is_some()
    }

    /// The row of the embedded chain for an entrance at which no timer runs on: an activity cycle, or an exponential
    /// sojourn.
    pub(crate) fn step(&self, entrance: Entrance, kind: EmbeddedKind) -> KernelRow<A::Number> {
        if self.nesting.position(entrance.state).is_some() {
            return self.by_start[&entrance.state].kernel.clone();
        }
        let rates = self.exponential_edges(entrance.state).map(|(next, edge)| (next, self.weight(edge).clone()));
        let mut exits: Vec<_> = rates.chain(self.algebra.discount().map(|discount| (DISCOUNTED, discount))).collect();
        let mut time = A::Number::one();
        if kind == EmbeddedKind::Dtmc && !exits.is_empty() {
            time = time.over(&A::Number::total(exits.iter().map(|exit| exit.1.clone())));
            exits.iter_mut().for_each(|exit| exit.1 = exit.1.times(&time));
        }
        KernelRow { exits, time }
    }

    /// The chain that follows from some entrances while the timer at this depth stays paused. The entrances that end
    /// the pause are absorbing. At depth 0, this is the embedded chain.
    pub(crate) fn reachable_chain(
        &self,
        starts: impl IntoIterator<Item = Entrance>,
        depth: usize,
        kind: EmbeddedKind,
    ) -> ReachableChain<A::Number> {
        let mut reachable =
            ReachableChain { entrances: starts.into_iter().collect(), rows: Vec::new(), times: Vec::new() };
        while let Some(&entrance) = reachable.entrances.get_index(reachable.rows.len()) {
            let KernelRow { exits, time } = if self.ends_pause(entrance, depth) {
                KernelRow { exits: Vec::new(), time: A::Number::zero() }
            } else {
                self.step(entrance, kind)
            };
            reachable.rows.push(
                exits.into_iter().map(|(next, chance)| (reachable.entrances.insert_full(next).0, chance)).collect(),
            );
            reachable.times.push(time);
        }
        reachable
    }

    /// The mean visits to each entrance of a [`reachable_chain`](Self::reachable_chain) that is surely absorbed, from
    /// this initial distribution. `None` if the operations run out.
    pub(crate) fn visits(
        &mut self,
        starts: Vec<(Entrance, A::Number)>,
        depth: usize,
        kind: EmbeddedKind,
    ) -> Option<Vec<EntranceVisits<A::Number>>> {
        let starts = merged(starts);
        let ReachableChain { entrances, rows, times } =
            self.reachable_chain(starts.iter().map(|start| start.0), depth, kind);
        let visits =
            expected_visits(rows, starts.into_iter().map(|start| start.1).enumerate().collect(), &mut self.operations)?;
        Some(
            entrances
                .into_iter()
                .zip(visits)
                .zip(times)
                .map(|((entrance, count), time)| (entrance, count, time))
                .filter(|entry| entry.0 != DISCOUNTED)
                .collect(),
        )
    }

    /// Solves the pauses of the top timer of a stack. `None` if the operations run out.
    fn add_pauses(&mut self, stack: usize) -> Option<()> {
        let (stack, one) = (&self.nesting.stacks[stack], A::Number::one());
        for state in stack.running.iter().filter(|_| stack.has_pauses) {
            for (start, _) in self.exponential_edges(*state).collect::<Vec<_>>() {
                if !self.ends_pause(start, stack.depth) && !self.pauses.contains_key(&start) {
                    let visits = self.visits(vec![(start, one.clone())], stack.depth, EmbeddedKind::Dtmc)?;
                    let time = A::Number::total(visits.iter().map(|(_, count, time)| count.times(time)));
                    let (exits, visits) = visits
                        .into_iter()
                        .map(|(entrance, count, _)| (entrance, count))
                        .partition(|(entrance, _)| self.ends_pause(*entrance, stack.depth));
                    self.pauses.insert(start, Pause { visits, kernel: KernelRow { exits, time } });
                }
            }
        }
        Some(())
    }

    /// Calls `visit` with each entrance by which a running state is left and its rate, where a pause is replaced by its
    /// exits (equation 16), and whether the timer was disabled on the way. Returns the real time that one unit of age takes in
    /// the state (a row sum of equation 17).
    fn outflow(&self, state: usize, mut visit: impl FnMut(Entrance, A::Number, bool)) -> A::Number {
        let slowness = self.slowness.get(&state).map(|slowness| &slowness.1);
        let per_age = |value: A::Number| slowness.map(|slowness| value.times(slowness)).unwrap_or(value);
        let mut visit =
            |entrance: Entrance, rate: A::Number, was_disabled: bool| visit(entrance, per_age(rate), was_disabled);
        let mut time = A::Number::one();
        for (entrance, edge) in self.exponential_edges(state) {
            let rate = self.weight(edge);
            match self.pauses.get(&entrance).filter(|_| entrance.retained == self.nesting.stack(state).depth) {
                Some(Pause { kernel, .. }) => {
                    kernel.exits.iter().for_each(|(end, chance)| visit(*end, rate.times(chance), true));
                    time = time.plus(&rate.times(&kernel.time));
                }
                None => visit(entrance, rate.clone(), self.space.label(edge).is_restart),
            }
        }
        per_age(time)
    }

    /// The subordinated chain of the stack with this number.
    pub(crate) fn subordinated_chain(&self, number: usize) -> SubordinatedChain<'a, A::Number> {
        let stack = &self.nesting.stacks[number];
        let mut chain = SubordinatedChain {
            budget: self.operations.budget(),
            stack: number,
            law: &self.space.laws[stack.law],
            totals: Vec::new(),
            moves: Vec::new(),
            leaks: Vec::new(),
        };
        for state in &stack.running {
            let (mut moves, mut leaks) = (Vec::new(), Vec::new());
            self.outflow(*state, |entrance, rate, was_disabled| {
                match self.nesting.resumption(entrance).filter(|_| entrance.retained == stack.depth) {
                    Some(_) if was_disabled && self.space.net.rules[stack.transition].delay.is_repeated => {}
                    Some(position) => moves.push((position, rate)),
                    None => leaks.push(rate),
                }
            });
            let slowness = self.slowness.get(state).map_or(&Rational::ONE, |slowness| &slowness.0);
            chain.totals.push(self.total_rate(*state) * slowness);
            chain.moves.push(moves);
            chain.leaks.push(A::Number::total(leaks.into_iter()));
        }
        chain
    }

    /// Under `pri`, the rates at which the timer starts again in each position. Its subordinated chain leaves them out.
    fn restarts(&self, number: usize) -> Vec<Row<A::Number>> {
        let stack = &self.nesting.stacks[number];
        let row = |state: &usize| {
            let mut row = Vec::new();
            self.outflow(*state, |entrance, rate, was_disabled| {
                let position =
                    self.nesting.resumption(entrance).filter(|_| entrance.retained == stack.depth && was_disabled);
                row.extend(position.map(|position| (position, rate)));
            });
            row
        };
        stack.running.iter().map(row).collect()
    }

    /// The row of `Omega Delta + Psi Qbar` (equations 19 and 29) for these rows of Omega and Psi, and the cycle's mean
    /// duration.
    fn kernel_row(&self, stack: usize, at_expiry: &Row<A::Number>, sojourns: &Row<A::Number>) -> KernelRow<A::Number> {
        let stack = &self.nesting.stacks[stack];
        let (mut exits, mut times) = (Vec::new(), Vec::new());
        for (position, chance) in at_expiry {
            exits.extend(
                self.expiry_edges(stack.running[*position])
                    .map(|(entrance, edge)| (entrance, chance.times(self.weight(edge)))),
            );
        }
        for (position, age) in sojourns {
            let ending = |entrance: Entrance, rate: A::Number, _| {
                exits.extend((entrance.retained < stack.depth).then(|| (entrance, age.times(&rate))))
            };
            times.push(age.times(&self.outflow(stack.running[*position], ending)));
        }
        let time = A::Number::total(times.into_iter());
        exits.extend(self.algebra.discount().map(|discount| (DISCOUNTED, discount.times(&time))));
        KernelRow { exits: merged(exits), time }
    }

    /// Converts the flows into regenerations to the time and the firing frequency in each state (equation 21). Also
    /// gives the flow into each state in which a timer is sampled.
    ///
    /// Each round takes one depth of the stacks: the time in its running states gives the flows within their pauses.
    pub(crate) fn occupancy(
        &self,
        flows: Vec<(Entrance, A::Number)>,
        kind: EmbeddedKind,
    ) -> (Occupancy<A::Number>, Row<A::Number>) {
        let count = self.space.len();
        let (mut times, mut expiries, mut sampled) =
            (vec![A::Number::zero(); count], vec![A::Number::zero(); count], Vec::new());
        let (mut flows, mut kind, mut depth) = (flows, kind, 0);
        while !flows.is_empty() {
            for (entrance, flow) in
                merged(flows).into_iter().filter(|(entrance, flow)| *entrance != DISCOUNTED && !flow.is_zero())
            {
                let Some(cycle) = self.by_start.get(&entrance.state) else {
                    times[entrance.state] = flow.times(&self.step(entrance, kind).time);
                    continue;
                };
                let states = &self.nesting.stack(entrance.state).running;
                for (position, age) in &cycle.sojourns {
                    let (state, age) = (states[*position], flow.times(age));
                    let time = self.slowness.get(&state).map(|slowness| age.times(&slowness.1)).unwrap_or(age);
                    times[state] = times[state].plus(&time);
                }
                for (position, chance) in &cycle.at_expiry {
                    expiries[states[*position]] = expiries[states[*position]].plus(&flow.times(chance));
                }
                sampled.push((entrance.state, flow));
            }
            (kind, depth) = (EmbeddedKind::Dtmc, depth + 1);
            let mut starts: BTreeMap<Entrance, Vec<A::Number>> = BTreeMap::new();
            for state in self
                .nesting
                .stacks
                .iter()
                .filter(|stack| stack.depth == depth && stack.has_pauses)
                .flat_map(|stack| &stack.running)
            {
                let pausing = self.exponential_edges(*state).filter(|(entrance, _)| !self.ends_pause(*entrance, depth));
                pausing.for_each(|(entrance, edge)| {
                    starts.entry(entrance).or_default().push(times[*state].times(self.weight(edge)))
                });
            }
            let within = |(start, rates): (Entrance, Vec<A::Number>)| {
                let rate = A::Number::total(rates.into_iter());
                self.pauses[&start].visits.iter().map(move |(entrance, count)| (*entrance, count.times(&rate)))
            };
            flows = starts.into_iter().flat_map(within).collect();
        }
        (Occupancy { times, expiries }, sampled)
    }

    /// The initial distribution over the entrances.
    pub(crate) fn initial(&self) -> Vec<(Entrance, A::Number)> {
        merged(
            self.space
                .initial
                .iter()
                .map(|edge| (Entrance { state: edge.target as usize, retained: 0 }, self.weight(edge).clone()))
                .collect(),
        )
    }
}
