//! The kernels from a moment of the long run at which a general timer is already running.
//!
//! Let `b(a)` be the flow into the tagged states at the timer's age `a`, without regard to its expiry: a Poisson mixture of the
//! vectors of the subordinated chain. The timer then fires after a further time `u` with the density `f(a + u)`. So the kernels
//! are `exp(Qu)` applied to the integrals of `b(a) f(a + u)` and of `b(a) (1 - F(a + u))` over all ages.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use crate::engines::mrp::kernels::renewal_graph::{Destination, RenewalGraph, RenewalNode};
use crate::engines::mrp::subordinated::lifetime::{Lifetime, poisson_at};
use crate::markov::legendre::{self, RULES, Series};
use crate::markov::renewal::{Kernel, Measures, reach};
use crate::markov::{Norm, Row, Smooth, Table};
use crate::net::Law;
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// No age is followed beyond this multiple of the typical delay.
const MAX_AGE: f64 = 1e100;
/// The most exponential events during one delay. Each value of a kernel sums over them all.
const MAX_EVENTS: usize = 6_000;
/// The error of those values, in roundings.
pub(super) const ROUGHNESS: f64 = 64.0;

/// A uniformized chain.
pub(super) struct Steps {
    rate: f64,
    rows: Vec<Row<f64>>,
}

impl Steps {
    /// From the rates between the states, and the total rate out of each.
    pub(super) fn new(moves: Vec<(Row<f64>, f64)>) -> Self {
        let rate = moves.iter().map(|own| own.1).fold(0.0, f64::max);
        let row = |(state, (moves, total)): (usize, (Row<f64>, f64))| {
            let staying = if rate > 0.0 { (rate - total) / rate } else { 1.0 };
            moves.into_iter().map(|(target, own)| (target, own / rate)).chain([(state, staying)]).collect()
        };
        Self { rate, rows: moves.into_iter().enumerate().map(row).collect() }
    }

    fn after(&self, vector: &[f64]) -> Vec<f64> {
        let mut next = vec![0.0; vector.len()];
        for (value, row) in vector.iter().zip(&self.rows).filter(|own| *own.0 > 1e-200) {
            row.iter().for_each(|(target, chance)| next[*target] += value * chance);
        }
        next
    }

    fn evolved(&self, mut vector: Vec<f64>, time: f64) -> Vec<f64> {
        let ((first, chances), mut sum) = (poisson_at(self.rate * time), vec![0.0; vector.len()]);
        for chance in std::iter::repeat_n(0.0, first).chain(chances) {
            sum.iter_mut().zip(&vector).for_each(|(sum, value)| *sum += chance * value);
            vector = self.after(&vector);
        }
        sum
    }
}

/// The ages of one timer at which the net is tagged.
pub(super) struct AgedStart<'a> {
    lifetime: Lifetime<'a>,
    typical: f64,
    /// The density and the survival function on the same pieces, unless the delay is fixed.
    tables: Option<[Table; 2]>,
    rate: f64,
    /// The tagged states in which the timer can run.
    states: IndexSet<usize>,
    /// The flow into those after each number of events.
    inflows: Vec<Row<f64>>,
}

impl<'a> AgedStart<'a> {
    /// `sampled` is the flow that starts the timer in each position of its chain `steps`, and `taggings` the rates from those to
    /// tagged states. Their scale must make the whole flow 1.
    pub(super) fn new(law: &'a Law, steps: &Steps, mut sampled: Vec<f64>, taggings: &[Row<f64>]) -> Result<Self> {
        let lifetime = Lifetime::new(law, &Rational::from_f64(MAX_AGE * law.typical()).unwrap_or(Rational::ONE));
        let too_long = || {
            Error::limit("too many exponential events can pass during a delay that is running at the start")
                .because(Refusal::TooCostly)
        };
        let events = lifetime.events(steps.rate).ok().filter(|events| *events <= MAX_EVENTS).ok_or_else(too_long)?;
        let (mut states, mut inflows) = (IndexSet::new(), Vec::new());
        for _ in 0..events {
            let flows = sampled
                .iter()
                .zip(taggings)
                .flat_map(|(mass, row)| row.iter().map(move |(state, rate)| (*state, mass * rate)));
            inflows.push(
                flows.filter(|own| own.1 > 1e-40).map(|(state, flow)| (states.insert_full(state).0, flow)).collect(),
            );
            sampled = steps.after(&sampled);
        }
        let tables = lifetime
            .fixed()
            .is_none()
            .then(|| lifetime.density_table())
            .transpose()?
            .map(|density| [density.clone(), density.tail()]);
        Ok(Self { lifetime, typical: law.typical(), tables, rate: steps.rate, states, inflows })
    }

    /// For each number of events, the integrals of its Poisson probability at the age `a` against the density and the survival
    /// function at `a + u`. The time `u` is given by a break and the distance from that.
    fn weights(&self, start: &Rational, offset: f64) -> Vec<[f64; 2]> {
        let mut weights = vec![[0.0; 2]; self.inflows.len()];
        let mut add = |age: f64, factors: [f64; 2]| {
            let (first, chances) = poisson_at(self.rate * age);
            for (weight, chance) in weights.iter_mut().skip(first).zip(chances) {
                *weight = [weight[0] + chance * factors[0], weight[1] + chance * factors[1]];
            }
        };
        // A stretch of ages is no longer than the Poisson probabilities take to change.
        let mut integrate = |mut from: f64, to: f64, factors: &dyn Fn(f64) -> [f64; 2]| {
            while from < to {
                let end = to.min(from + (2.0 + 2.0 * (self.rate * from).sqrt()) / self.rate);
                for (node, weight) in RULES.gauss_nodes.iter().zip(&RULES.gauss_weights) {
                    let age = from + (1.0 + node) / 2.0 * (end - from);
                    add(age, factors(age).map(|factor| factor * weight * (end - from) / 2.0));
                }
                from = end;
            }
        };
        let (time, left) = (start.to_f64() + offset, ((&self.lifetime.end - start).to_f64() - offset).max(0.0));
        match &self.tables {
            None => {
                integrate(0.0, left, &|_| [0.0, 1.0]);
                add(left, [1.0, 0.0]);
            }
            Some([density, survival]) => {
                for pair in density.pieces.iter().zip(&survival.pieces) {
                    let (first, width) = (pair.0.start.to_f64() - time, pair.0.width);
                    let factors = |age: f64| {
                        let basis = legendre::basis((2.0 * (age - first) / width - 1.0).clamp(-1.0, 1.0));
                        [pair.0, pair.1]
                            .map(|piece| piece.columns.first().map_or(0.0, |column| legendre::dot(&column.1, &basis)))
                    };
                    integrate(first.max(0.0), first + width, &factors);
                }
            }
        }
        weights
    }

    /// The kernel up to a horizon. The nodes that it leads to are added to the graph.
    pub(super) fn kernel(mut self, graph: &mut RenewalGraph<'_, usize>, horizon: &Rational) -> Result<Kernel> {
        let (mut moves, mut outflows) = (Vec::new(), [Vec::new(), Vec::new()]);
        while let Some(&state) = self.states.get_index(moves.len()) {
            for flow in graph.outflows(&RenewalNode::unpaused(state), state)? {
                let (matrix, column) = match flow.destination {
                    Destination::Node(node) => (0, node),
                    Destination::Column(column) => (1, column),
                };
                outflows[matrix].push((moves.len(), usize::from(!flow.expires), column, flow.amount.to_f64()));
            }
            let within = graph
                .rates(state)
                .filter_map(|(entrance, rate)| Some((graph.runs_on(state, entrance)?, rate.to_f64())));
            let row: Row<f64> = within.map(|(target, rate)| (self.states.insert_full(target).0, rate)).collect();
            moves.push((row, graph.rates(state).map(|(_, rate)| rate.to_f64()).sum()));
        }
        let (steps, this, end) = (&Steps::new(moves), &self, &self.lifetime.end);
        let vectors = |start: &Rational, offset: f64| {
            let mut vectors = [(); 2].map(|()| vec![0.0; this.states.len()]);
            for (weights, inflow) in this.weights(start, offset).iter().zip(&this.inflows) {
                for (vector, weight) in vectors.iter_mut().zip(weights).filter(|own| *own.1 != 0.0) {
                    inflow.iter().for_each(|(position, flow)| vector[*position] += weight * flow);
                }
            }
            vectors.map(|vector| steps.evolved(vector, start.to_f64() + offset))
        };
        let mut breaks: Vec<Rational> = self.lifetime.breaks.iter().chain([end]).cloned().collect();
        breaks.sort();
        breaks.dedup();
        let fit = |outflows: &[(usize, usize, usize, f64)], norm: Norm| {
            let densities = Table::fit(breaks.clone(), &reach(horizon), norm, |start| {
                let start = start.clone();
                let sample = move |offsets: &Series| {
                    let mut columns = BTreeMap::<usize, Series>::new();
                    for (index, vectors) in
                        offsets.iter().filter(|_| start < *end).map(|offset| vectors(&start, *offset)).enumerate()
                    {
                        for (position, factor, column, amount) in outflows {
                            columns.entry(*column).or_default()[index] += vectors[*factor][*position] * amount;
                        }
                    }
                    columns.into_iter().collect()
                };
                Smooth {
                    time_scale: this.typical.min(1.0 / this.rate.max(steps.rate)),
                    roughness: ROUGHNESS + this.lifetime.roughness(),
                    sample,
                }
            })?;
            Ok::<_, Error>(Measures { densities, impulses: Vec::new() })
        };
        Ok(Kernel { next: fit(&outflows[0], Norm::Mass)?, rewards: fit(&outflows[1], Norm::Height)? })
    }
}
