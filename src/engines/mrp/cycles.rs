//! The activity cycles of the general timers, from the innermost outwards (equations 16 to 19 of German and Telek).
//!
//! While a timer is paused its age stands still, so to that timer a pause is a single jump. Summing over the pauses
//! gives the subordinated chain, and watching that for the timer's delay gives the cycle. With a discount `s`, the same
//! steps give the Laplace transforms.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::algebra::{Algebra, Block};
use super::nesting::{Nesting, Port};
use crate::Result;
use crate::markov::{Operations, Row, expected_visits};
use crate::number::{Rational, Scalar};
use crate::statespace::{Edge, Occupancy, StateSpace};

/// Where the discount takes mass to.
const LOST: Port = Port { state: usize::MAX, retained: 0 };

/// How states without a running general timer enter the embedded chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clocking {
    /// By their rates, with the conversion factor 1: the matrices S and D of supplementary variables.
    Continuous,
    /// By their next jump, with their mean sojourn: the matrices P and C of renewal theory.
    Discrete,
}

/// Where a stretch of the process ends, and its mean duration.
#[derive(Clone)]
pub(crate) struct Stretch<S> {
    pub(crate) exits: Vec<(Port, S)>,
    pub(crate) time: S,
}

/// From the sampling of a timer to its end: rows of Omega and Psi by position in the context, and the whole.
pub(crate) struct Cycle<S> {
    pub(crate) at_expiry: Row<S>,
    pub(crate) running: Row<S>,
    whole: Stretch<S>,
}

/// A port, how often it is passed, and the time of a step from it.
type Visit<S> = (Port, S, S);

/// From the start of a pause to its end.
struct Pause<S> {
    visits: Vec<(Port, S)>,
    whole: Stretch<S>,
}

/// The ports that can follow from some, with the chain among them.
pub(crate) struct Network<S> {
    pub(crate) ports: IndexSet<Port, FxBuildHasher>,
    pub(crate) rows: Vec<Row<S>>,
    pub(crate) times: Vec<S>,
}

pub(crate) struct Cycles<'a, A: Algebra> {
    pub(crate) space: &'a StateSpace,
    pub(crate) nesting: &'a Nesting,
    pub(crate) algebra: &'a A,
    weights: Vec<A::Number>,
    /// By the state in which the timer is sampled.
    pub(crate) cycles: FxHashMap<usize, Cycle<A::Number>>,
    pauses: FxHashMap<Port, Pause<A::Number>>,
    pub(crate) budget: Operations,
}

/// Adds up the values of equal ports.
fn merged<S: Scalar>(mut entries: Vec<(Port, S)>) -> Vec<(Port, S)> {
    entries.sort_by_key(|entry| entry.0);
    entries
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, S::total(run.iter().map(|entry| entry.1.clone()))))
        .collect()
}

impl<'a, A: Algebra> Cycles<'a, A> {
    /// `None` if the algebra or the budget does not suffice. With `everywhere`, a cycle may begin in any running state.
    pub(crate) fn new(
        space: &'a StateSpace,
        nesting: &'a Nesting,
        algebra: &'a A,
        everywhere: bool,
        budget: Operations,
    ) -> Result<Option<Self>> {
        let weights = space.labels.iter().map(|label| algebra.weight(label)).collect();
        let mut solved = Self {
            space,
            nesting,
            algebra,
            weights,
            cycles: FxHashMap::default(),
            pauses: FxHashMap::default(),
            budget,
        };
        for (number, context) in nesting.contexts.iter().enumerate().skip(1).rev() {
            let entries = if everywhere { &(0..context.running.len()).collect() } else { &context.entries };
            if solved.add_pauses(number).is_none() {
                return Ok(None);
            }
            let block = solved.block(number);
            let Some(mut passages) = algebra.passages(&block, entries)? else { return Ok(None) };
            // The whole matrices are for showing, where an entry that was dropped must not pass for an exact 0.
            if let Some(negligible) = algebra.negligible().filter(|_| everywhere) {
                for (start, passage) in entries.iter().zip(&mut passages) {
                    passage.iter_mut().for_each(|row| block.complete(*start, row, &negligible));
                }
            }
            for (entry, [at_expiry, running]) in entries.iter().zip(passages) {
                let whole = solved.whole_cycle(number, &at_expiry, &running);
                solved.cycles.insert(context.running[*entry], Cycle { at_expiry, running, whole });
            }
        }
        Ok(Some(solved))
    }

    pub(crate) fn weight(&self, edge: &Edge) -> &A::Number {
        &self.weights[edge.label as usize]
    }

    /// The edges out of a state of one kind, but for exponential ones that change nothing.
    pub(crate) fn edges(&self, state: usize, expires: bool) -> impl Iterator<Item = (Port, &'a Edge)> + use<'a, A> {
        self.nesting.edges(self.space, state, expires)
    }

    pub(crate) fn total_rate(&self, state: usize) -> Rational {
        self.nesting.total_rate(self.space, state)
    }

    /// Whether a port leaves the pause of the timer at this depth.
    fn ends_pause(&self, port: Port, depth: usize) -> bool {
        port == LOST
            || port.retained < depth
            || depth > 0 && port.retained == depth && self.nesting.resumption(port).is_some()
    }

    /// One step of the process from a port at which no timer is running on.
    pub(crate) fn step(&self, port: Port, embedding: Clocking) -> Stretch<A::Number> {
        if self.nesting.position(port.state).is_some() {
            return self.cycles[&port.state].whole.clone();
        }
        let rates = self.edges(port.state, false).map(|(next, edge)| (next, self.weight(edge).clone()));
        let mut exits: Vec<_> = rates.chain(self.algebra.discount().map(|discount| (LOST, discount))).collect();
        let mut time = A::Number::one();
        if embedding == Clocking::Discrete && !exits.is_empty() {
            time = time.over(&A::Number::total(exits.iter().map(|exit| exit.1.clone())));
            exits.iter_mut().for_each(|exit| exit.1 = exit.1.times(&time));
        }
        Stretch { exits, time }
    }

    /// What can follow from some ports while the timer at this depth stays paused. At depth 0, that is everything.
    pub(crate) fn network(
        &self,
        starts: impl IntoIterator<Item = Port>,
        depth: usize,
        embedding: Clocking,
    ) -> Network<A::Number> {
        let mut network = Network { ports: starts.into_iter().collect(), rows: Vec::new(), times: Vec::new() };
        while let Some(&port) = network.ports.get_index(network.rows.len()) {
            let Stretch { exits, time } = if self.ends_pause(port, depth) {
                Stretch { exits: Vec::new(), time: A::Number::zero() }
            } else {
                self.step(port, embedding)
            };
            network
                .rows
                .push(exits.into_iter().map(|(next, chance)| (network.ports.insert_full(next).0, chance)).collect());
            network.times.push(time);
        }
        network
    }

    /// How often each port of a network that surely ends is passed from these starts, with its time.
    pub(crate) fn visits(
        &mut self,
        starts: Vec<(Port, A::Number)>,
        depth: usize,
        embedding: Clocking,
    ) -> Option<Vec<Visit<A::Number>>> {
        let starts = merged(starts);
        let Network { ports, rows, times } = self.network(starts.iter().map(|start| start.0), depth, embedding);
        let visits =
            expected_visits(rows, starts.into_iter().map(|start| start.1).enumerate().collect(), &mut self.budget)?;
        Some(
            ports
                .into_iter()
                .zip(visits)
                .zip(times)
                .map(|((port, count), time)| (port, count, time))
                .filter(|entry| entry.0 != LOST)
                .collect(),
        )
    }

    fn add_pauses(&mut self, context: usize) -> Option<()> {
        let (context, one) = (&self.nesting.contexts[context], A::Number::one());
        for state in context.running.iter().filter(|_| context.has_pauses) {
            for (start, _) in self.edges(*state, false).collect::<Vec<_>>() {
                if !self.ends_pause(start, context.depth) && !self.pauses.contains_key(&start) {
                    let visits = self.visits(vec![(start, one.clone())], context.depth, Clocking::Discrete)?;
                    let time = A::Number::total(visits.iter().map(|(_, count, time)| count.times(time)));
                    let (exits, visits) = visits
                        .into_iter()
                        .map(|(port, count, _)| (port, count))
                        .partition(|(port, _)| self.ends_pause(*port, context.depth));
                    self.pauses.insert(start, Pause { visits, whole: Stretch { exits, time } });
                }
            }
        }
        Some(())
    }

    /// Visits the rate at which a running state is left by each port, with pauses passed over. Returns the real time
    /// that one unit of age takes there.
    fn outflow(&self, state: usize, mut visit: impl FnMut(Port, A::Number)) -> A::Number {
        let mut time = A::Number::one();
        for (port, edge) in self.edges(state, false) {
            let rate = self.weight(edge);
            match self.pauses.get(&port).filter(|_| port.retained == self.nesting.context(state).depth) {
                Some(Pause { whole, .. }) => {
                    whole.exits.iter().for_each(|(end, chance)| visit(*end, rate.times(chance)));
                    time = time.plus(&rate.times(&whole.time));
                }
                None => visit(port, rate.clone()),
            }
        }
        time
    }

    /// The subordinated chain of a context.
    pub(crate) fn block(&self, number: usize) -> Block<'a, A::Number> {
        let context = &self.nesting.contexts[number];
        let mut block = Block {
            context: number,
            law: &self.space.laws[context.law],
            totals: Vec::new(),
            moves: Vec::new(),
            leaks: Vec::new(),
        };
        for state in &context.running {
            let (mut moves, mut leaks) = (Vec::new(), Vec::new());
            self.outflow(*state, |port, rate| {
                match self.nesting.resumption(port).filter(|_| port.retained == context.depth) {
                    Some(position) => moves.push((position, rate)),
                    None => leaks.push(rate),
                }
            });
            block.totals.push(self.total_rate(*state));
            block.moves.push(moves);
            block.leaks.push(A::Number::total(leaks.into_iter()));
        }
        block
    }

    fn whole_cycle(&self, context: usize, at_expiry: &Row<A::Number>, running: &Row<A::Number>) -> Stretch<A::Number> {
        let context = &self.nesting.contexts[context];
        let (mut exits, mut times) = (Vec::new(), Vec::new());
        for (position, chance) in at_expiry {
            exits.extend(
                self.edges(context.running[*position], true)
                    .map(|(port, edge)| (port, chance.times(self.weight(edge)))),
            );
        }
        for (position, age) in running {
            let ending = |port: Port, rate: A::Number| {
                exits.extend((port.retained < context.depth).then(|| (port, age.times(&rate))))
            };
            times.push(age.times(&self.outflow(context.running[*position], ending)));
        }
        let time = A::Number::total(times.into_iter());
        exits.extend(self.algebra.discount().map(|discount| (LOST, discount.times(&time))));
        Stretch { exits: merged(exits), time }
    }

    /// From the flows through ports of the empty stack to the occupancy (equation 21). Also gives the flow into each
    /// state in which a timer is sampled.
    pub(crate) fn spread(
        &self,
        flows: Vec<(Port, A::Number)>,
        embedding: Clocking,
    ) -> (Occupancy<A::Number>, Row<A::Number>) {
        let count = self.space.len();
        let (mut times, mut expiries, mut sampled) =
            (vec![A::Number::zero(); count], vec![A::Number::zero(); count], Vec::new());
        let (mut flows, mut embedding, mut depth) = (flows, embedding, 0);
        while !flows.is_empty() {
            for (port, flow) in merged(flows).into_iter().filter(|(port, flow)| *port != LOST && !flow.is_zero()) {
                let Some(cycle) = self.cycles.get(&port.state) else {
                    times[port.state] = flow.times(&self.step(port, embedding).time);
                    continue;
                };
                let states = &self.nesting.context(port.state).running;
                for (sums, row) in [(&mut times, &cycle.running), (&mut expiries, &cycle.at_expiry)] {
                    row.iter().for_each(|(position, share)| {
                        sums[states[*position]] = sums[states[*position]].plus(&flow.times(share))
                    });
                }
                sampled.push((port.state, flow));
            }
            (embedding, depth) = (Clocking::Discrete, depth + 1);
            let mut starts: BTreeMap<Port, Vec<A::Number>> = BTreeMap::new();
            for state in self
                .nesting
                .contexts
                .iter()
                .filter(|context| context.depth == depth && context.has_pauses)
                .flat_map(|context| &context.running)
            {
                let pausing = self.edges(*state, false).filter(|(port, _)| !self.ends_pause(*port, depth));
                pausing.for_each(|(port, edge)| {
                    starts.entry(port).or_default().push(times[*state].times(self.weight(edge)))
                });
            }
            let within = |(start, rates): (Port, Vec<A::Number>)| {
                let rate = A::Number::total(rates.into_iter());
                self.pauses[&start].visits.iter().map(move |(port, count)| (*port, count.times(&rate)))
            };
            flows = starts.into_iter().flat_map(within).collect();
        }
        (Occupancy { times, expiries }, sampled)
    }

    /// The ports at time 0.
    pub(crate) fn initial(&self) -> Vec<(Port, A::Number)> {
        merged(
            self.space
                .initial
                .iter()
                .map(|edge| (Port { state: edge.target as usize, retained: 0 }, self.weight(edge).clone()))
                .collect(),
        )
    }
}
