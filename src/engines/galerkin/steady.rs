//! The long run at one order.
//!
//! Each closed class is solved by itself. The transient states are solved in the same way, with all that leaves them led
//! back to the start, and that gives the probability of each class.

use num_complex::Complex64;

use super::basis::Bases;
use super::cascade::ZERO;
use super::chain::Chain;
use super::convergence::{Approximation, Probe, ProbeKind};
use super::fixed_point::{FixedPoint, Stationary};
use super::results::Columns;
use super::system::{System, shape_of};
use super::tensor::{add_scaled, fresh};
use super::ties::require_forgotten_offsets;
use super::work::Work;
use crate::markov::{Partition, closed_classes};
use crate::{Error, Refusal, Result};

/// The relative error that rounding leaves in a value.
const ROUNDING: f64 = 2e-13;
/// Where timing may rule out the way from the transient states, the time spent in them must settle to within this share.
const SETTLED_TIME: f64 = 0.1;

/// The long run of a chain, as far as it is kept from level to level.
pub(super) struct LongRun<'a> {
    chain: &'a Chain,
    classes: Vec<Vec<usize>>,
    /// The other nodes, unless it is clear without them where the net ends up.
    transient: Vec<usize>,
    /// For each class, and then for the transient nodes.
    solvers: Vec<FixedPoint>,
    /// The mean time in the transient nodes at the last level.
    transient_time: f64,
    ties_on_the_way: f64,
}

/// The tensors of one closed class. Their mass is the probability of ending in it.
pub(super) struct ClassSolution<'a> {
    pub(super) system: System<'a>,
    pub(super) tensors: Vec<Complex64>,
    /// The relative error that the iterations leave in each block. It is infinite if the way to the classes is in doubt.
    pub(super) errors: Vec<f64>,
}

pub(super) struct Equilibrium<'a> {
    pub(super) classes: Vec<ClassSolution<'a>>,
    /// The integral of the density of ties until a class is reached.
    ties_on_the_way: f64,
}

impl<'a> LongRun<'a> {
    pub(super) fn new(chain: &'a Chain) -> Result<Self> {
        if chain.nodes.iter().flat_map(|node| &node.groups).any(|group| !chain.graph.law(group.law).has_mean()) {
            return Err(Error::not_applicable(Refusal::Delay, "a delay has no mean, which the long run needs"));
        }
        let rows = chain.rows();
        let (classes, partition) = (closed_classes(&rows), Partition::of_rows(&rows));
        classes.iter().try_for_each(|class| require_forgotten_offsets(chain, class))?;
        let is_clear = classes.len() == 1 && chain.is_exact;
        let transient = (0..rows.len()).filter(|node| !is_clear && !partition.is_recurrent(*node)).collect();
        let solvers = (0..=classes.len()).map(|_| FixedPoint::new()).collect();
        Ok(Self { chain, classes, transient, solvers, transient_time: 0.0, ties_on_the_way: 0.0 })
    }

    /// Each recurrent node, in the order of the blocks of the classes.
    pub(super) fn recurrent(&self) -> impl Iterator<Item = usize> {
        self.classes.iter().flatten().copied()
    }

    /// The iterations aim at the error `target`.
    pub(super) fn solve<'b>(&mut self, bases: &'b Bases, work: &'b Work<'b>, target: f64) -> Result<Equilibrium<'b>> {
        let mut classes = Vec::new();
        for (index, (chance, doubt)) in self.class_probabilities(bases, work, target)?.into_iter().enumerate() {
            let system = System::new(self.chain, bases, &self.classes[index], work);
            let Stationary { mut tensors, mut errors, .. } = match system.is_absorbing() {
                true => Stationary { tensors: fresh(&system.blocks[0].shape), errors: vec![0.0], exits: Vec::new() },
                false => self.solvers[index].solve(&system, &[], target)?,
            };
            let scale = chance / tensors.iter().sum::<Complex64>();
            tensors.iter_mut().for_each(|value| *value *= scale);
            errors.iter_mut().for_each(|error| *error += doubt + ROUNDING);
            classes.push(ClassSolution { system, tensors, errors });
        }
        Ok(Equilibrium { classes, ties_on_the_way: self.ties_on_the_way })
    }

    /// The probability of each class, with its relative error.
    fn class_probabilities(&mut self, bases: &Bases, work: &Work<'_>, target: f64) -> Result<Vec<(f64, f64)>> {
        if self.classes.len() == 1 && self.transient.is_empty() {
            return Ok(vec![(1.0, 0.0)]);
        }
        let system = System::new(self.chain, bases, &self.transient, work);
        let (mut start, mut arrivals, mut passing) = (vec![ZERO; system.len()], Vec::new(), 0.0);
        for branch in &self.chain.entries[0].branches {
            match self.transient.binary_search(&branch.target) {
                Ok(block) => {
                    let tensor = fresh(&shape_of(&self.chain.nodes[branch.target], bases));
                    add_scaled(&mut start[system.blocks[block].range.clone()], branch.chance.into(), &tensor);
                    passing += branch.chance;
                }
                Err(_) => arrivals.push((branch.target, branch.chance, 0.0)),
            }
        }
        let mut doubt = 0.0;
        if passing > 0.0 {
            start.iter_mut().for_each(|value| *value /= passing);
            let Stationary { tensors, errors, exits } =
                self.solvers[self.classes.len()].solve(&system, &start, target)?;
            let leaving: f64 = exits.iter().map(|exit| exit.flow).sum();
            arrivals.extend(exits.iter().map(|exit| (exit.node, passing * exit.flow / leaving, errors[exit.block])));
            if self.classes.len() > 1 {
                self.ties_on_the_way =
                    system.blocks.iter().map(|block| block.density_of_ties(&tensors).re).sum::<f64>() / leaving;
            }
            let time = tensors.iter().sum::<Complex64>().re / leaving;
            let has_settled = (std::mem::replace(&mut self.transient_time, time) - time).abs() < SETTLED_TIME * time;
            let of_total = arrivals.iter().map(|(_, chance, error)| (chance * error).abs()).sum();
            doubt = if self.chain.is_exact || has_settled { of_total } else { f64::INFINITY };
        }
        let chance = |class: &Vec<usize>| {
            let own = || arrivals.iter().filter(|own| class.binary_search(&own.0).is_ok());
            let (chance, error): (f64, f64) =
                (own().map(|own| own.1).sum(), own().map(|own| (own.1 * own.2).abs()).sum());
            (chance, doubt + if error > 0.0 { error / chance.abs() } else { 0.0 })
        };
        Ok(self.classes.iter().map(chance).collect())
    }
}

impl Equilibrium<'_> {
    /// The probability that the iterations have misplaced.
    pub(super) fn noise(&self) -> f64 {
        let of_class = |class: &ClassSolution<'_>| -> f64 {
            class
                .system
                .masses(&class.tensors)
                .iter()
                .zip(&class.errors)
                .map(|(mass, error)| (mass * error).abs())
                .sum()
        };
        self.classes.iter().map(of_class).sum()
    }

    /// The long-run value of each column.
    pub(super) fn approximation(&self, chain: &Chain, columns: &Columns, bases: &Bases) -> Approximation {
        let mut values = vec![0.0; columns.len() + 1];
        let mut noise: Vec<f64> =
            (0..=columns.len()).map(|column| f64::EPSILON * columns.structure.size(column)).collect();
        for class in &self.classes {
            for (block, error) in class.system.blocks.iter().zip(&class.errors) {
                columns.read_block(chain, block, &class.tensors, |column, value| {
                    values[column] += value.re;
                    noise[column] += value.re.abs() * error;
                });
            }
        }
        if !self.noise().is_finite() {
            noise.fill(f64::INFINITY);
        }
        let ties = values.pop().unwrap_or_default();
        noise.pop();
        // A tie that is decided wrongly is taken to matter for as long as the longest delay.
        let longest = bases.keys().map(|law| chain.graph.law(*law).typical()).fold(0.0, f64::max);
        let blur = bases.values().map(|basis| basis.blur).fold(0.0, f64::max);
        let probe = |value: f64, reach: f64| Probe { value, reach, kind: ProbeKind::Ties(0..columns.len()) };
        let probes = vec![probe(ties, longest * blur), probe(self.ties_on_the_way, blur)];
        Approximation { values, noise, probes, ..Approximation::default() }
    }
}
