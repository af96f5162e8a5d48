//! The linear equations of some states at one order, and their solution by GMRES on block Gauss-Seidel sweeps.
//!
//! A sweep solves the states in order, and passes what leaves each on to the later ones at once. What flows back to
//! earlier states is the unknown of the iteration. It is kept without the axes that are sampled on arrival, so it is
//! usually far smaller than the tensors.

use indexmap::IndexMap;
use num_complex::Complex64;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::basis::Bases;
use super::cascade::ZERO;
use super::chain::{Cause, Chain, Event, Node};
use super::subordinated::{Subordinated, keeps_axes};
use super::substitution::Sojourn;
use super::tensor::{Factor, Shape, TensorMap, size, without_axis};
use super::work::Work;
use crate::Result;
use crate::markov::{Gmres, Row, vectors};

/// The most numbers in the basis of GMRES, which is 400 MB, and the most vectors.
const MAX_BASIS: usize = 50_000_000;
const MAX_STEPS: usize = 400;
/// The steps between two looks at the progress of GMRES.
const STAGE: usize = 8;
/// What a state and a flow cost beside their entries, in units of work.
const OVERHEAD: usize = 24;

pub(super) fn shape_of<'a>(node: &Node, bases: &'a Bases) -> Shape<'a> {
    node.groups.iter().map(|group| Factor { basis: &bases[&group.law], count: group.count }).collect()
}

#[derive(Clone, Copy)]
enum Destination {
    /// The tensor of a later block.
    Later(usize),
    /// Another block of the same subordinated chain.
    Within(usize),
    /// A part of the unknown.
    Back(usize),
    /// A node outside the system.
    Outside(usize),
}

struct Flow<'a> {
    /// The group whose end drives it. Otherwise it is in proportion to the tensor itself.
    ended: Option<usize>,
    weight: f64,
    map: TensorMap<'a>,
    destination: Destination,
}

/// The equations of one node.
pub(super) struct Block<'a> {
    pub(super) node: usize,
    pub(super) shape: Shape<'a>,
    /// Its entries in the vector of all tensors.
    pub(super) range: std::ops::Range<usize>,
    pub(super) speeds: Vec<f64>,
    /// The total rate of its exponential events, apart from those within a subordinated chain.
    leaving: f64,
    flows: Vec<Flow<'a>>,
}

impl Block<'_> {
    /// The rate at which the axes of a group run out.
    pub(super) fn end_rate(&self, group: usize, tensors: &[Complex64]) -> Complex64 {
        let ending = TensorMap::identity(self.shape.clone()).ending(group);
        ending.image(&tensors[self.range.clone()]).iter().sum::<Complex64>() * self.speeds[group]
    }

    /// The density of two sharp axes running out at the same instant. It converges as the order rises, unless the two tie,
    /// or all but tie, with a positive probability.
    pub(super) fn density_of_ties(&self, tensors: &[Complex64]) -> Complex64 {
        let sharp =
            || (0..self.shape.len()).filter(|group| self.shape[*group].basis.blur > 0.0 && self.speeds[*group] > 0.0);
        let pairs = sharp().flat_map(|first| sharp().map(move |second| (first, second)));
        let density = |(first, second): (usize, usize)| {
            let both = TensorMap::identity(self.shape.clone()).ending(first).ending(second);
            both.image(&tensors[self.range.clone()]).iter().sum::<Complex64>()
                * (self.speeds[first] * self.speeds[second])
        };
        pairs
            .filter(|(first, second)| first < second || first == second && self.shape[*first].count > 1)
            .map(density)
            .sum()
    }
}

/// The flows back into one block that sample the same axes.
pub(super) struct Entrance<'a> {
    pub(super) block: usize,
    /// Its entries in the unknown.
    pub(super) range: std::ops::Range<usize>,
    /// The axes that run on.
    pub(super) shape: Shape<'a>,
    sampling: TensorMap<'a>,
}

pub(super) struct System<'a> {
    pub(super) blocks: Vec<Block<'a>>,
    pub(super) entrances: Vec<Entrance<'a>>,
    /// The blocks that are solved together, with their chain if they are several.
    steps: Vec<(std::ops::Range<usize>, Option<Subordinated>)>,
    /// The cost of one sweep.
    pub(super) cost: f64,
    work: &'a Work<'a>,
}

/// What a sweep has sent back, and the mass that it has sent out of the system.
pub(super) struct Outflow {
    pub(super) back: Vec<Complex64>,
    pub(super) outside: Complex64,
}

/// The probability that flows in a unit of time from a block to a node outside the system.
pub(super) struct Exit {
    pub(super) block: usize,
    pub(super) node: usize,
    pub(super) flow: f64,
}

/// The chain of these blocks, the first of which has this position.
fn subordinated_chain(blocks: &[Block<'_>], first: usize) -> Subordinated {
    let within = |flow: &Flow<'_>| {
        if let Destination::Within(target) = flow.destination { Some((target - first, flow.weight)) } else { None }
    };
    let rows: Vec<Row<f64>> = blocks.iter().map(|block| block.flows.iter().filter_map(within).collect()).collect();
    Subordinated::new(&rows, blocks.iter().map(|block| block.leaving).collect())
}

impl<'a> System<'a> {
    /// The equations of these nodes, which must ascend. Scheduled timers are left to the caller.
    pub(super) fn new(chain: &Chain, bases: &'a Bases, nodes: &[usize], work: &'a Work<'a>) -> Self {
        let positions: FxHashMap<usize, usize> = nodes.iter().copied().zip(0..).collect();
        let mut entrances = IndexMap::<(usize, Vec<usize>), Entrance<'a>, FxBuildHasher>::default();
        let (mut blocks, mut cost) = (Vec::<Block<'a>>::new(), 0);
        for (position, &number) in nodes.iter().enumerate() {
            let (node, first) = (&chain.nodes[number], blocks.last().map_or(0, |last| last.range.end));
            let (shape, speeds) =
                (shape_of(node, bases), node.groups.iter().map(|group| group.speed.to_f64()).collect());
            let mut block = Block {
                node: number,
                range: first..first + size(&shape),
                shape,
                speeds,
                leaving: 0.0,
                flows: Vec::new(),
            };
            for Event { cause, branches, .. } in &node.events {
                let (ended, rate, source) = match *cause {
                    Cause::Rate(rate) => (None, rate, block.shape.clone()),
                    Cause::Expiry(group) => (Some(group), 1.0, without_axis(&block.shape, group)),
                    Cause::Deadline => continue,
                };
                for branch in branches {
                    let (target, weight) = (shape_of(&chain.nodes[branch.target], bases), rate * branch.chance);
                    let carrying = TensorMap::identity(source.clone()).carrying(&branch.carried, &target);
                    if ended.is_none() && branch.target == number && carrying.is_identity() {
                        continue;
                    }
                    let is_beside = chain.nodes[branch.target].first == node.first;
                    if ended.is_none() && is_beside && keeps_axes(chain, node, branch) {
                        block.flows.push(Flow {
                            ended,
                            weight,
                            map: carrying,
                            destination: Destination::Within(positions[&branch.target]),
                        });
                        continue;
                    }
                    let (map, destination) = match positions.get(&branch.target) {
                        None => (
                            TensorMap::identity(source.clone()).carrying(&[], &[]),
                            Destination::Outside(branch.target),
                        ),
                        Some(&later) if later > position && !is_beside => {
                            (carrying.sampling(&target), Destination::Later(later))
                        }
                        Some(&earlier) => {
                            let (shape, first) =
                                (carrying.shape.clone(), entrances.last().map_or(0, |last| last.1.range.end));
                            let entry = entrances.entry((earlier, shape.iter().map(|factor| factor.count).collect()));
                            let (index, sampling) =
                                (entry.index(), TensorMap::identity(shape.clone()).sampling(&target));
                            entry.or_insert(Entrance {
                                block: earlier,
                                range: first..first + size(&shape),
                                shape,
                                sampling,
                            });
                            (carrying, Destination::Back(index))
                        }
                    };
                    block.leaving += if ended.is_none() { weight } else { 0.0 };
                    cost += OVERHEAD + size(&source).max(size(&map.shape)) / 2;
                    block.flows.push(Flow { ended, weight, map, destination });
                }
            }
            cost += OVERHEAD + block.range.len() * (1 + block.shape.iter().map(|factor| factor.count).sum::<usize>());
            blocks.push(block);
        }
        let mut steps = Vec::<(std::ops::Range<usize>, Option<Subordinated>)>::new();
        for own in blocks.chunk_by(|a, b| chain.nodes[a.node].first == chain.nodes[b.node].first) {
            let first = steps.last().map_or(0, |last| last.0.end);
            let subordinated = (own.len() > 1).then(|| subordinated_chain(own, first));
            cost += subordinated.as_ref().map_or(0, |chain| chain.cost() * own.len() * own[0].range.len());
            steps.push((first..first + own.len(), subordinated));
        }
        Self { blocks, entrances: entrances.into_values().collect(), steps, cost: cost as f64, work }
    }

    /// The number of entries in all tensors.
    pub(super) fn len(&self) -> usize {
        self.blocks.last().map_or(0, |last| last.range.end)
    }

    /// The number of entries in the unknown.
    pub(super) fn unknowns(&self) -> usize {
        self.entrances.last().map_or(0, |last| last.range.end)
    }

    /// The probability of each block.
    pub(super) fn masses(&self, tensors: &[Complex64]) -> Vec<f64> {
        self.blocks.iter().map(|block| tensors[block.range.clone()].iter().map(|value| value.re).sum()).collect()
    }

    /// The probability that flows in a unit of time from each block to the others, and out of the system.
    pub(super) fn flows(&self, tensors: &[Complex64]) -> (Vec<Row<f64>>, Vec<Exit>) {
        let (mut rows, mut exits) = (vec![Vec::new(); self.blocks.len()], Vec::new());
        for (source, (block, mass)) in self.blocks.iter().zip(self.masses(tensors)).enumerate() {
            let end_rates: Vec<f64> = (0..block.shape.len()).map(|group| block.end_rate(group, tensors).re).collect();
            for Flow { ended, weight, destination, .. } in &block.flows {
                let flow = weight * ended.map_or(mass, |group| end_rates[group]);
                match *destination {
                    Destination::Later(target) | Destination::Within(target) => rows[source].push((target, flow)),
                    Destination::Back(entrance) => rows[source].push((self.entrances[entrance].block, flow)),
                    Destination::Outside(node) => exits.push(Exit { block: source, node, flow }),
                }
            }
        }
        (rows, exits)
    }

    /// Replaces the inflow in `tensors`, to which `back` is added, by the time that it spends in each state until it
    /// flows back or leaves, discounted at the rate `shift`.
    pub(super) fn sweep(&self, tensors: &mut [Complex64], back: &[Complex64], shift: Complex64) -> Result<Outflow> {
        self.work.spend(self.cost)?;
        for entrance in self.entrances.iter().filter(|_| !back.is_empty()) {
            entrance.sampling.add(
                &back[entrance.range.clone()],
                1.0,
                &mut tensors[self.blocks[entrance.block].range.clone()],
            );
        }
        let (mut outflow, mut ends) = (Outflow { back: vec![ZERO; self.unknowns()], outside: ZERO }, Vec::new());
        for (positions, chain) in &self.steps {
            let blocks = &self.blocks[positions.clone()];
            let (first, end) = (&blocks[0], blocks[blocks.len() - 1].range.end);
            let (own, later) = tensors[first.range.start..].split_at_mut(end - first.range.start);
            let shift = if chain.is_none() { shift + first.leaving } else { shift };
            Sojourn { shape: &first.shape, speeds: &first.speeds, shift, chain: chain.as_ref() }.solve(own, &mut ends);
            for (member, block) in blocks.iter().enumerate() {
                for Flow { ended, weight, map, destination } in &block.flows {
                    let output = match *destination {
                        Destination::Within(_) => continue,
                        Destination::Later(target) => {
                            let range = &self.blocks[target].range;
                            &mut later[range.start - end..range.end - end]
                        }
                        Destination::Back(entrance) => &mut outflow.back[self.entrances[entrance].range.clone()],
                        Destination::Outside(_) => std::slice::from_mut(&mut outflow.outside),
                    };
                    let all: &[Complex64] = ended.map_or(own, |group| &ends[group]);
                    let length = all.len() / blocks.len();
                    map.add(&all[member * length..][..length], *weight, output);
                }
            }
        }
        Ok(outflow)
    }

    /// Solves `apply(x) = right` from `guess`, until the residual is at most `tolerance` or stops falling. Returns the
    /// solution and its residual.
    pub(super) fn solve(
        &self,
        mut apply: impl FnMut(&[Complex64]) -> Result<Vec<Complex64>>,
        right: &[Complex64],
        guess: Option<Vec<Complex64>>,
        tolerance: f64,
    ) -> Result<(Vec<Complex64>, f64)> {
        let real =
            |vector: &[Complex64]| -> Vec<f64> { vector.iter().flat_map(|value| [value.re, value.im]).collect() };
        let complex = |vector: &[f64]| -> Vec<Complex64> {
            vector.as_chunks().0.iter().map(|[re, im]| Complex64::new(*re, *im)).collect()
        };
        let most = (MAX_BASIS / (2 * right.len()).max(1)).clamp(10, MAX_STEPS);
        let (mut solution, mut earlier) = (guess.as_deref().map(real), f64::INFINITY);
        loop {
            let mut residual = real(right);
            if let Some(solution) = &solution {
                vectors::add_scaled(&mut residual, -1.0, &real(&apply(&complex(solution))?));
            }
            let (mut gmres, mut steps) = (Gmres::new(residual), 0.0);
            let sum = solution.get_or_insert_with(|| vec![0.0; 2 * right.len()]);
            let before = std::mem::replace(&mut earlier, gmres.residual());
            if earlier <= tolerance || earlier.is_nan() || earlier > 0.9 * before {
                return Ok((complex(sum), earlier));
            }
            let mut step = |vector: &[f64]| {
                steps += 1.0;
                self.work.spend(steps * right.len() as f64 / 4.0)?;
                Ok(real(&apply(&complex(vector))?))
            };
            while gmres.residual() > tolerance && gmres.steps() < most && !gmres.is_exhausted() {
                let before = gmres.residual();
                gmres.advance(&mut step, tolerance, most.min(gmres.steps() + STAGE))?;
                // Far below its first residual, the basis may have lost its orthogonality. Only a restart helps then.
                if gmres.residual() < 1e-6 * earlier && gmres.residual() > 0.8 * before {
                    break;
                }
            }
            gmres.add_solution(sum);
            // The recurrence of GMRES can be trusted well above the level of rounding.
            if gmres.residual() <= tolerance && tolerance > 1e-11 * vectors::norm(sum) {
                return Ok((complex(sum), gmres.residual()));
            }
        }
    }

    /// `inflow (shift - generator)^-1`, and the length of the flow that its equations fail to account for.
    pub(super) fn resolve(
        &self,
        inflow: &[Complex64],
        shift: Complex64,
        tolerance: f64,
    ) -> Result<(Vec<Complex64>, f64)> {
        let mut tensors = inflow.to_vec();
        let first = self.sweep(&mut tensors, &[], shift)?.back;
        if first.is_empty() {
            return Ok((tensors, 0.0));
        }
        let apply = |back: &[Complex64]| {
            tensors.fill(ZERO);
            Ok(back.iter().zip(self.sweep(&mut tensors, back, shift)?.back).map(|(own, again)| own - again).collect())
        };
        let (back, residual) = self.solve(apply, &first, None, tolerance)?;
        tensors.copy_from_slice(inflow);
        self.sweep(&mut tensors, &back, shift).map(|_| (tensors, residual))
    }

    /// Whether nothing ever leaves the first block.
    pub(super) fn is_absorbing(&self) -> bool {
        self.blocks[0].flows.is_empty()
    }
}
