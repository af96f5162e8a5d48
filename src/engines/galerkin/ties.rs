//! Refuses the nets in which fixed delays on different axes keep an exact relation.
//!
//! The approximation blurs each fixed delay a little. That does no harm where the distance between two of them has a
//! density. But it would decide an exact tie by chance, and over a long time it would make two clocks forget their offset.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::chain::{Branch, Cause, Chain, Node};
use super::states::Axis;
use crate::budget::Budget;
use crate::number::Rational;
use crate::{Error, Refusal, Result};

/// The most relations that are followed, beyond one for each state.
const MAX_RELATIONS: usize = 100_000;

/// The smallest affine space that holds the times left on the fixed axes of a node. The last coordinate is the time since
/// the start, as long as a timer is scheduled.
#[derive(Clone, PartialEq, Eq, Hash)]
struct AffineHull {
    point: Vec<Rational>,
    /// In reduced row echelon form, once the hull is normalised.
    directions: Vec<Vec<Rational>>,
}

/// Subtracts the multiple of `direction` that leaves `value` in one coordinate.
fn eliminate(vector: &mut [Rational], direction: &[Rational], coordinate: usize, value: &Rational) {
    let factor = (&vector[coordinate] - value) / &direction[coordinate];
    vector.iter_mut().zip(direction).for_each(|(own, step)| *own = &*own - &factor * step);
}

fn pivot(direction: &[Rational]) -> Option<usize> {
    direction.iter().position(|entry| !entry.is_zero())
}

impl AffineHull {
    fn normalised(mut self) -> Self {
        let mut reduced: Vec<Vec<Rational>> = Vec::new();
        while let Some(direction) = self.directions.pop() {
            let Some(first) = pivot(&direction) else { continue };
            let unit: Vec<Rational> = direction.iter().map(|entry| entry / &direction[first]).collect();
            let others = self.directions.iter_mut().chain(&mut reduced).chain([&mut self.point]);
            others.for_each(|other| eliminate(other, &unit, first, &Rational::ZERO));
            reduced.push(unit);
        }
        reduced.sort_by_key(|direction| pivot(direction));
        Self { directions: reduced, ..self }
    }

    fn constant(&self, coordinate: usize) -> Option<&Rational> {
        self.directions.iter().all(|direction| direction[coordinate].is_zero()).then(|| &self.point[coordinate])
    }

    /// False if the hull surely misses the box from 0 to these lengths.
    fn meets(&self, lengths: &[Rational]) -> bool {
        (0..lengths.len()).all(|coordinate| {
            let reaches = self
                .directions
                .iter()
                .filter_map(|direction| Some(&direction[coordinate] * &lengths[pivot(direction)?]));
            let (down, up): (Vec<Rational>, Vec<Rational>) = reaches.partition(Rational::is_negative);
            let [low, high] = [down, up].map(|reaches| &self.point[coordinate] + reaches.iter().sum::<Rational>());
            low <= lengths[coordinate] && !high.is_negative()
        })
    }
}

/// The group of each fixed axis of a node.
fn fixed_axes(chain: &Chain, node: &Node) -> Vec<usize> {
    let fixed = node.groups.iter().enumerate().filter(|(_, group)| chain.is_fixed(group));
    fixed.flat_map(|(index, group)| std::iter::repeat_n(index, group.count)).collect()
}

fn lengths(chain: &Chain, node: &Node) -> Vec<Rational> {
    let length = |group: usize| chain.graph.law(node.groups[group].law).time_scale().unwrap_or_default();
    fixed_axes(chain, node)
        .into_iter()
        .map(length)
        .chain([node.state.deadline().cloned().unwrap_or_default()])
        .collect()
}

/// Each way to give the fixed axes of the target their sources among `axes`, of which the one at `ended` has run out. An
/// axis without a source is new. Where a group runs on whole, its axes keep their order.
fn assignments(axes: &[usize], ended: Option<usize>, targets: &[usize], branch: &Branch) -> Vec<Vec<Option<usize>>> {
    let mut cases = vec![Vec::new()];
    for own in targets.chunk_by(|a, b| a == b) {
        for carried in branch.carried.iter().filter(|carried| carried.to == own[0]) {
            for taken in 0..carried.count {
                let extend = |case: Vec<Option<usize>>| {
                    let first = if taken == 0 { 0 } else { case[case.len() - 1].map_or(0, |last| last + 1) };
                    let is_free = |axis: &usize| {
                        axes[*axis] == carried.from && Some(*axis) != ended && !case.contains(&Some(*axis))
                    };
                    (first..axes.len())
                        .filter(is_free)
                        .map(|axis| [&case[..], &[Some(axis)]].concat())
                        .collect::<Vec<_>>()
                };
                cases = cases.into_iter().flat_map(extend).collect();
            }
        }
        cases.iter_mut().for_each(|case| case.extend(std::iter::repeat_n(None, own.len() - branch.received(own[0]))));
    }
    cases
}

/// The hull in the target of a branch, whose axes have these sources.
fn carried_hull(chain: &Chain, hull: &AffineHull, sources: &[Option<usize>], target: &Node) -> AffineHull {
    let time = target.state.deadline().map(|_| hull.point.len() - 1);
    let image = |vector: &Vec<Rational>| -> Vec<Rational> {
        sources.iter().chain([&time]).map(|source| source.map_or(Rational::ZERO, |axis| vector[axis].clone())).collect()
    };
    let mut point = image(&hull.point);
    for (axis, length) in
        lengths(chain, target).into_iter().enumerate().take(sources.len()).filter(|(axis, _)| sources[*axis].is_none())
    {
        point[axis] = length;
    }
    AffineHull { point, directions: hull.directions.iter().map(image).collect() }.normalised()
}

/// Fails if two fixed axes, or one and a scheduled timer, may run out together with a positive probability. That needs
/// pauses or speeds, since all other timers that lie a known time apart share an axis.
pub(super) fn require_no_hidden_ties(chain: &Chain, budget: &Budget) -> Result<()> {
    let is_plain = |node: &Node| {
        let mut groups = node.groups.iter().zip(&node.state.groups).filter(|(group, _)| chain.is_fixed(group));
        groups.all(|(group, (axis, _))| group.speed.is_one() && matches!(axis, Axis::Shared { .. }))
    };
    if chain.nodes.iter().all(is_plain) {
        return Ok(());
    }
    let mut hulls = IndexSet::<(usize, AffineHull), FxBuildHasher>::default();
    for branch in chain.entries.iter().flat_map(|entry| &entry.branches) {
        // The axes that come from equilibrium may have any times left.
        let (target, axes) = (&chain.nodes[branch.target], fixed_axes(chain, &chain.nodes[branch.target]));
        let unit = |axis: usize| (0..=axes.len()).map(|other| Rational::from(other == axis)).collect();
        let is_old =
            |axis: &usize| axis - axes.partition_point(|group| *group < axes[*axis]) < branch.received(axes[*axis]);
        let mut point = lengths(chain, target);
        point[axes.len()] = Rational::ZERO;
        hulls.insert((
            branch.target,
            AffineHull { point, directions: (0..axes.len()).filter(is_old).map(unit).collect() }.normalised(),
        ));
    }
    for index in 0.. {
        let Some((number, hull)) = hulls.get_index(index).cloned() else { break };
        budget.poll()?;
        let node = &chain.nodes[number];
        let (axes, lengths) = (fixed_axes(chain, node), lengths(chain, node));
        let time_speed = Rational::from(node.state.deadline().is_some());
        let velocity: Vec<Rational> =
            axes.iter().map(|group| -&node.groups[*group].speed).chain([time_speed]).collect();
        let end = |axis: usize| if axis < axes.len() { &Rational::ZERO } else { &lengths[axis] };
        for event in &node.events {
            let winners: Vec<Option<usize>> = match event.cause {
                Cause::Expiry(group) if axes.contains(&group) => {
                    (0..axes.len()).filter(|axis| axes[*axis] == group).map(Some).collect()
                }
                Cause::Deadline => vec![Some(axes.len())],
                _ => vec![None],
            };
            for winner in winners {
                let mut then = hull.clone();
                match winner {
                    None => then.directions.push(velocity.clone()),
                    Some(axis) => {
                        eliminate(&mut then.point, &velocity, axis, end(axis));
                        then.directions
                            .iter_mut()
                            .for_each(|direction| eliminate(direction, &velocity, axis, &Rational::ZERO));
                    }
                }
                let then = then.normalised();
                if !then.meets(&lengths) {
                    continue;
                }
                let ties = |axis: usize| {
                    Some(axis) != winner && !velocity[axis].is_zero() && then.constant(axis) == Some(end(axis))
                };
                if winner.is_some() && (0..=axes.len()).any(ties) || hulls.len() > MAX_RELATIONS + chain.nodes.len() {
                    let marking = chain.graph.marking(node.state.marking);
                    let message = format!(
                        "in marking {marking}, fixed delays may tie exactly after a pause or a change of speed, which this method cannot follow"
                    );
                    return Err(Error::not_applicable(Refusal::InterruptedTimer, message));
                }
                for branch in &event.branches {
                    let target = &chain.nodes[branch.target];
                    let cases = assignments(&axes, winner, &fixed_axes(chain, target), branch);
                    hulls.extend(
                        cases.iter().map(|sources| (branch.target, carried_hull(chain, &then, sources, target))),
                    );
                }
            }
        }
    }
    Ok(())
}

/// Fails if a closed class keeps two clocks for ever. A clock is a fixed axis and those that begin when it runs out. It
/// forgets its offset from the others when it is lost, or when a random event ends its pause.
pub(super) fn require_forgotten_offsets(chain: &Chain, class: &[usize]) -> Result<()> {
    let clocks_in =
        |node: usize| chain.nodes[node].groups.iter().map(|group| chain.is_fixed(group)).collect::<Vec<bool>>();
    let count = |node: usize, clocks: &[bool]| {
        chain.nodes[node]
            .groups
            .iter()
            .zip(clocks)
            .map(|(group, is_old)| group.count * usize::from(*is_old))
            .sum::<usize>()
    };
    let first = class.iter().copied().min_by_key(|node| count(*node, &clocks_in(*node))).unwrap_or(0);
    let mut reached = IndexSet::<(usize, Vec<bool>), FxBuildHasher>::from_iter([(first, clocks_in(first))]);
    for index in 0.. {
        let Some((number, clocks)) = reached.get_index(index).cloned() else { break };
        if count(number, &clocks) <= 1 {
            return Ok(());
        }
        let node = &chain.nodes[number];
        for event in &node.events {
            let is_tick = matches!(event.cause, Cause::Expiry(group) if clocks[group]);
            for branch in &event.branches {
                let groups = &chain.nodes[branch.target].groups;
                let keeps = |from: usize, to: usize| {
                    clocks[from]
                        && (is_tick || node.groups[from].speed.is_one() || node.groups[from].speed == groups[to].speed)
                };
                let is_old = |to: usize| {
                    let is_started = is_tick && branch.received(to) < groups[to].count;
                    chain.is_fixed(&groups[to])
                        && (is_started || branch.carried.iter().any(|own| own.to == to && keeps(own.from, to)))
                };
                reached.insert((branch.target, (0..groups.len()).map(is_old).collect()));
            }
        }
    }
    let marking = chain.graph.marking(chain.nodes[first].state.marking);
    let message = format!(
        "from marking {marking} on, two cycles of fixed delays keep a random offset for ever, which this method cannot follow"
    );
    Err(Error::not_applicable(Refusal::NoRegeneration, message))
}
