//! The probability and the moments of a passage at one order.
//!
//! The times in the states that can still arrive solve the same system as a long run in which every exit leads back to the
//! start. With those times as the start, the next solution has one more power of the time.

use num_complex::Complex64;

use super::basis::Bases;
use super::cascade::ZERO;
use super::chain::Chain;
use super::convergence::{Approximation, Probe, ProbeKind};
use super::fixed_point::{FixedPoint, Stationary};
use super::results::Columns;
use super::start::Inflow;
use super::system::{System, shape_of};
use super::tensor::TensorMap;
use super::work::Work;
use crate::Result;
use crate::markov::reaching;

/// The relative error that rounding leaves in one solution.
const ROUNDING: f64 = 2e-13;
/// The values begin with so many logarithms, of the probability and the two moments. So their errors are relative.
pub(super) const LOGARITHMS: usize = 3;

pub(super) struct Absorption<'a> {
    chain: &'a Chain,
    have_arrived: Vec<bool>,
    /// The nodes that have not arrived, and still can.
    pub(super) live: Vec<usize>,
    /// Whether every node can arrive.
    pub(super) is_certain: bool,
    solvers: Vec<FixedPoint>,
}

impl<'a> Absorption<'a> {
    pub(super) fn new(chain: &'a Chain) -> Result<Self> {
        let (graph, nodes) = (&chain.graph, &chain.nodes);
        let have_arrived: Vec<bool> =
            nodes.iter().map(|node| graph.net().is_stopped(graph.tokens(node.state.marking))).collect::<Result<_>>()?;
        let can_arrive = reaching(have_arrived.clone(), |node| nodes[node].branches().map(|branch| branch.target));
        let (live, is_certain) = (
            (0..nodes.len()).filter(|node| can_arrive[*node] && !have_arrived[*node]).collect(),
            !can_arrive.contains(&false),
        );
        let solvers = (usize::from(is_certain)..3).map(|_| FixedPoint::new()).collect();
        Ok(Self { chain, have_arrived, live, is_certain, solvers })
    }

    pub(super) fn can_arrive(&self) -> bool {
        self.have_arrived.contains(&true)
    }

    /// The logarithms, and then each reward over the mean. If no time can pass, the moments count as 1.
    pub(super) fn solve<'b>(
        &mut self,
        inflows: &[Inflow<'b>],
        columns: &Columns,
        bases: &'b Bases,
        work: &'b Work<'b>,
        target: f64,
    ) -> Result<Approximation> {
        let (chain, system) = (self.chain, System::new(self.chain, bases, &self.live, work));
        let (mut times, mut totals, mut at_once, mut error) =
            (vec![ZERO; system.len()], vec![0.0; columns.len() + 1], 0.0, ROUNDING);
        for (entry, Inflow { shape, tensor, noise }) in chain.entries.iter().zip(inflows) {
            let mass = tensor.iter().sum::<Complex64>().re;
            entry.counts.iter().for_each(|(column, count)| totals[*column] += mass * count);
            for branch in &entry.branches {
                error += noise * (mass * branch.chance).abs();
                at_once += if self.have_arrived[branch.target] { mass * branch.chance } else { 0.0 };
                let Ok(block) = self.live.binary_search(&branch.target) else { continue };
                let target = shape_of(&chain.nodes[branch.target], bases);
                let map = TensorMap::identity(shape.clone()).carrying(&branch.carried, &target).sampling(&target);
                map.add(tensor, branch.chance, &mut times[system.blocks[block].range.clone()]);
            }
        }
        // For each power: the total time, the mass that arrives, and the relative error of both.
        let (mut sums, mut misplaced) = (Vec::new(), vec![0.0; columns.len() + 1]);
        for solver in self.solvers.iter_mut().filter(|_| !self.live.is_empty()) {
            let mass = times.iter().sum::<Complex64>().re;
            times.iter_mut().for_each(|value| *value /= mass);
            let Stationary { tensors, errors, exits } = solver.solve(&system, &times, target)?;
            let flow = |only_arrivals: bool| {
                let own = exits.iter().filter(|exit| !only_arrivals || self.have_arrived[exit.node]);
                let [sum, error] = own.fold([0.0; 2], |[sum, error], exit| {
                    [sum + exit.flow, error + (exit.flow * errors[exit.block]).abs()]
                });
                (sum, error / sum.abs())
            };
            let ((leaving, of_leaving), (arriving, of_arriving)) = (flow(false), flow(true));
            times = tensors.into_iter().map(|value| value * (mass / leaving)).collect();
            let masses = system.masses(&times);
            let time: f64 = masses.iter().sum();
            error += ROUNDING
                + of_leaving
                + masses.iter().zip(&errors).map(|(mass, error)| (mass * error / time).abs()).sum::<f64>();
            for (block, own) in system.blocks.iter().zip(&errors).filter(|_| sums.is_empty()) {
                columns.read_block(chain, block, &times, |column, value| {
                    totals[column] += value.re;
                    misplaced[column] += value.re.abs() * (own + error);
                });
            }
            sums.push(if self.is_certain { (time, error) } else { (mass * arriving / leaving, error + of_arriving) });
        }
        let probability = if self.is_certain {
            (1.0, 0.0)
        } else {
            sums.first().map_or((at_once, error), |own| (own.0 + at_once, own.1))
        };
        let moment = |power: usize| {
            sums.get(power - usize::from(self.is_certain))
                .map_or((1.0, 0.0), |own| (own.0 / probability.0, own.1 + probability.1))
        };
        let (mean, ties) = (moment(1).0, totals.pop().unwrap_or_default());
        let logarithms =
            [probability, moment(1), moment(2)].map(|(value, error)| (value.max(f64::MIN_POSITIVE).ln(), error));
        let rates = totals
            .iter()
            .zip(misplaced)
            .map(|(total, misplaced)| (total / mean, (misplaced + (total * error).abs()) / mean.abs()));
        let (values, noise): (Vec<f64>, _) = logarithms.into_iter().chain(rates).unzip();
        let blur = bases.values().map(|basis| basis.blur).fold(0.0, f64::max);
        let probes = vec![Probe { value: ties, reach: blur, kind: ProbeKind::Ties(0..values.len()) }];
        Ok(Approximation { values, noise, probes, ..Approximation::default() })
    }
}
