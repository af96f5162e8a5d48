//! The density of the time left on the timers of one transition in the long run, at one order.
//!
//! Summing a tensor over its other axes leaves the coordinates of one time left. The inverse of the conversion of its mesh
//! turns them back into the piecewise polynomial of the Galerkin method. With several servers, each timer counts.

use std::collections::BTreeMap;

use nalgebra::DVector;
use num_complex::Complex64;

use super::basis::Bases;
use super::chain::{Carried, Chain, Node};
use super::mesh::{Cell, polynomials};
use super::states::Axis;
use super::steady::Equilibrium;
use super::tensor::{Factor, TensorMap};
use crate::engines::mrp::{FittedIntensity, Lifetime, WeightedIntensities};
use crate::markov::legendre::Series;
use crate::markov::{Norm, Smooth, Table};
use crate::net::{Law, LawId, TransitionId};
use crate::number::{Rational, Real};
use crate::solution::{Marginal, Options, SteadyState};
use crate::{Error, ErrorKind, Refusal, Result};

/// The error is judged at this many even points between two breakpoints, and at as many that approach 0 or follow the tail.
const SAMPLES: u32 = 128;
/// The error between those points is taken to be at most this many times that at them.
const BETWEEN_SAMPLES: f64 = 3.0;

/// The time left on a timer is `speed` times that on an axis of this law, plus `end`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct AxisPart {
    law: LawId,
    speed: Rational,
    end: Rational,
}

/// The axes of a node that carry an enabled timer of the transition, by their groups.
fn axis_parts(chain: &Chain, node: &Node, transition: TransitionId) -> Vec<(usize, AxisPart)> {
    let mut parts = Vec::new();
    for (group, (axis, _)) in
        node.state.groups.iter().enumerate().filter(|_| chain.graph.law_in(node.state.marking, transition).is_some())
    {
        let mut add = |speed: &Rational, end: &Rational| {
            parts.push((group, AxisPart { law: axis.law(), speed: speed.clone(), end: end.clone() }))
        };
        match axis {
            Axis::Own { transition: own, .. } if *own == transition => add(&Rational::ONE, &Rational::ZERO),
            Axis::Own { .. } => {}
            Axis::Shared { timers, .. } => timers
                .iter()
                .filter(|timer| timer.transition == transition)
                .for_each(|timer| add(&timer.speed, &timer.end)),
        }
    }
    parts
}

/// The laws and phases of the enabled exponential and phase-type timers of the transition in a node.
fn phase_parts(chain: &Chain, node: &Node, transition: TransitionId) -> Result<Vec<(Law, usize)>> {
    let (graph, marking) = (&chain.graph, node.state.marking);
    let Some(current) = graph.law_in(marking, transition) else { return Ok(Vec::new()) };
    if node.state.held.iter().any(|timer| timer.0 == transition) {
        return Err(Error::not_applicable(
            Refusal::Undefined,
            "the timer stands still with a fixed time left, which has no density",
        ));
    }
    if let Law::Exponential(_) = graph.law(current) {
        return Ok(vec![(graph.law(current).clone(), 0)]);
    }
    let own = node.state.phases.iter().filter(|timer| timer.transition == transition);
    Ok(own.map(|timer| (graph.law(timer.law.unwrap_or(current)).clone(), timer.phase)).collect())
}

/// The intensity of the time left, which is its density times the mean number of timers.
pub(super) struct TimeLeft<'a> {
    chain: &'a Chain,
    transition: TransitionId,
    /// The laws of the axes that it is read from.
    pub(super) laws: Vec<LawId>,
    phases: Vec<(Law, usize)>,
    /// The points at which levels are compared, and the typical time left.
    points: Vec<f64>,
    typical: f64,
    /// The polynomials of the last level, which add up.
    pieces: Vec<(Cell, Vec<f64>)>,
}

impl<'a> TimeLeft<'a> {
    pub(super) fn new(chain: &'a Chain, transition: TransitionId) -> Result<Self> {
        let mut axes: Vec<AxisPart> =
            chain.nodes.iter().flat_map(|node| axis_parts(chain, node, transition)).map(|part| part.1).collect();
        axes.sort_unstable();
        axes.dedup();
        let mut phases = indexmap::IndexSet::<(Law, usize)>::new();
        chain.nodes.iter().try_for_each(|node| phase_parts(chain, node, transition).map(|own| phases.extend(own)))?;
        let (mut points, mut typical) = (Vec::new(), 0.0f64);
        for AxisPart { law, speed, end } in &axes {
            let law = chain.graph.law(*law);
            let reach = (8.0 * law.typical()).min(law.support()[1]);
            let breaks = Lifetime::new(law, &Rational::from_f64(reach).unwrap_or(Rational::ONE)).breaks;
            let ends: Vec<f64> =
                breaks.iter().map(Rational::to_f64).filter(|point| *point < reach).chain([reach]).collect();
            // Like the nodes of Chebyshev, the points are densest at the ends, where polynomials are worst.
            let share = |index: u32| {
                (1.0 - (std::f64::consts::PI * (f64::from(index) + 0.1) / (f64::from(SAMPLES) + 0.2)).cos()) / 2.0
            };
            let even = ends
                .windows(2)
                .flat_map(|pair| (0..=SAMPLES).map(|index| pair[0] + share(index) * (pair[1] - pair[0])));
            let geometric = (0..SAMPLES).map(|index| reach * (f64::from(index) / 3.0 - 30.1).exp2());
            points.extend(even.chain(geometric).map(|point| point * speed.to_f64() + end.to_f64()));
            typical = typical.max(law.typical() * speed.to_f64() + end.to_f64());
        }
        let laws = axes.iter().map(|part| part.law).collect();
        Ok(Self { chain, transition, laws, phases: phases.into_iter().collect(), points, typical, pieces: Vec::new() })
    }

    /// The number of values that [`TimeLeft::update`] gives.
    pub(super) fn len(&self) -> usize {
        1 + self.phases.len() + self.points.len()
    }

    fn at(&self, time: f64) -> f64 {
        let holding = self.pieces.iter().filter(|(cell, _)| (cell.start..cell.start + cell.width).contains(&time));
        holding
            .flat_map(|(cell, series)| {
                polynomials((time - cell.start) / cell.width, cell.size).zip(series).map(|(value, own)| value * own)
            })
            .sum()
    }

    /// Takes on a new level. Returns the mean number of timers on axes, that in each phase, and the intensity at each point,
    /// in the unit of the typical time.
    pub(super) fn update(&mut self, equilibrium: &Equilibrium<'_>, bases: &Bases) -> Result<Vec<f64>> {
        let (mut coordinates, mut values) =
            (BTreeMap::<AxisPart, Vec<Complex64>>::new(), vec![0.0; 1 + self.phases.len()]);
        for (class, block) in
            equilibrium.classes.iter().flat_map(|class| class.system.blocks.iter().map(move |block| (class, block)))
        {
            let (node, tensor) = (&self.chain.nodes[block.node], &class.tensors[block.range.clone()]);
            for (group, part) in axis_parts(self.chain, node, self.transition) {
                let Factor { basis, count } = block.shape[group];
                let map = TensorMap::identity(block.shape.clone())
                    .carrying(&[Carried { from: group, to: 0, count: 1 }], &[Factor { basis, count: 1 }]);
                map.add(
                    tensor,
                    count as f64,
                    coordinates.entry(part).or_insert_with(|| vec![Complex64::ZERO; basis.cascade.len()]),
                );
            }
            for part in phase_parts(self.chain, node, self.transition)? {
                values[1 + self.phases.iter().position(|own| *own == part).unwrap_or(0)] +=
                    tensor.iter().sum::<Complex64>().re;
            }
        }
        self.pieces.clear();
        for (AxisPart { law, speed, end }, coordinates) in coordinates {
            let (basis, speed) = (&bases[&law], speed.to_f64());
            let Some(mesh) = &basis.mesh else { continue };
            values[0] += coordinates.iter().sum::<Complex64>().re;
            let moments = mesh.conversion(&basis.cascade)?.lu().solve(&DVector::from_vec(coordinates));
            let moments = moments.ok_or_else(|| {
                Error::new(ErrorKind::NotConverged, "the density of the time left could not be recovered")
            })?;
            let mut moments = moments.iter();
            for cell in &mesh.0 {
                let cell =
                    Cell { start: cell.start * speed + end.to_f64(), width: cell.width * speed, size: cell.size };
                self.pieces
                    .push((cell, moments.by_ref().take(cell.size).map(|moment| moment.re / cell.width).collect()));
            }
        }
        values.extend(self.points.iter().map(|point| self.at(*point) * self.typical));
        Ok(values)
    }

    /// The result, from the values of the last level with their errors.
    pub(super) fn finish(&self, found: &[(f64, f64)], steady: SteadyState, options: &Options) -> Result<Marginal> {
        let (mut intensities, around) =
            (WeightedIntensities::new(options), |(value, error): (f64, f64)| Real::around(value, error));
        for ((law, phase), weight) in self.phases.iter().zip(&found[1..]).filter(|(_, weight)| weight.0 != 0.0) {
            let refusal = || {
                Error::not_applicable(
                    Refusal::NoClosedForm,
                    "the time left on this phase-type timer has no density in closed form",
                )
            };
            intensities.add(&around(*weight), law.density_from_phase(*phase).ok_or_else(refusal)?);
        }
        if !self.pieces.is_empty() {
            let samples = &found[1 + self.phases.len()..];
            let [height, error] = [|own: &(f64, f64)| own.0, |own: &(f64, f64)| own.1]
                .map(|part| samples.iter().map(part).fold(0.0, f64::max));
            let exact = |value: f64| Rational::from_f64(value).unwrap_or_default();
            let mut breaks: Vec<Rational> = self
                .pieces
                .iter()
                .flat_map(|(cell, _)| [cell.start, cell.start + cell.width])
                .chain([0.0])
                .map(exact)
                .collect();
            breaks.sort_unstable();
            // The end of a cell and the start of the next may differ by their rounding.
            breaks.dedup_by(|a, b| a.to_f64() <= b.to_f64() * (1.0 + 8.0 * f64::EPSILON));
            let (end, scale) = (breaks[breaks.len() - 1].clone(), self.typical / height);
            let table = Table::fit(breaks.clone(), &end, Norm::Height, |start| {
                let width = (breaks[breaks.partition_point(|point| point <= start)].to_f64() - start.to_f64()).max(0.0);
                let (start, middle) = (start.to_f64(), start.to_f64() + width / 2.0);
                let holding: Vec<_> = self
                    .pieces
                    .iter()
                    .filter(|(cell, _)| (cell.start..cell.start + cell.width).contains(&middle))
                    .collect();
                let at = move |offset: f64| -> f64 {
                    let terms = holding.iter().flat_map(|(cell, series)| {
                        polynomials((start - cell.start + offset) / cell.width, cell.size).zip(series)
                    });
                    scale * terms.map(|(value, own)| value * own).sum::<f64>()
                };
                let roughness = (error / height / 100.0 / f64::EPSILON).clamp(1e3, 1e9);
                Smooth { time_scale: width, roughness, sample: move |offsets: &Series| vec![(0, offsets.map(&at))] }
            })?;
            let curve = table.to_curve().before(&end).times_constant(&exact(1.0 / scale).into());
            let fit = FittedIntensity { curve, error: (BETWEEN_SAMPLES * error / height).max(1e-11) };
            intensities.add_fitted(&Rational::ONE.into(), fit, &around(found[0]));
        }
        intensities.finish(steady, self.transition)
    }
}
