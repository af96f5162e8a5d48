//! The joint density of the axes of one state, as a tensor with one index for each group, the last varying fastest.
//!
//! The index of a group is a multiset of phases. Since the mass of every phase is 1, the probability of the state is the
//! sum of all entries.

use multiversion::multiversion;
use num_complex::Complex64;
use smallvec::SmallVec;

use super::basis::Basis;
use super::cascade::ZERO;
use super::chain::Carried;
use super::multisets::Removal;

/// One index of a tensor.
#[derive(Clone, Copy)]
pub(super) struct Factor<'a> {
    pub(super) basis: &'a Basis,
    pub(super) count: usize,
}

impl Factor<'_> {
    pub(super) fn len(&self) -> usize {
        self.basis.multisets(self.count).len()
    }

    /// The length of the index with one axis less.
    pub(super) fn lower_len(&self) -> usize {
        self.basis.multisets(self.count - 1).len()
    }
}

pub(super) type Shape<'a> = SmallVec<[Factor<'a>; 4]>;

pub(super) fn size(shape: &[Factor<'_>]) -> usize {
    shape.iter().map(Factor::len).product()
}

#[inline(always)]
pub(super) fn add_scaled(sums: &mut [Complex64], factor: Complex64, terms: &[Complex64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

#[derive(Clone, Copy, PartialEq)]
enum Change {
    /// One axis of the group, each with the same probability, is lost.
    Lose,
    /// The rate at which an axis of the group runs out, at the speed 1, with the density of the others then.
    End,
    /// A new axis joins the group.
    Sample,
    /// One axis of the group becomes the next index.
    Split,
    /// The next index, which is one axis, joins the group.
    Join,
}

/// A linear map between tensors.
enum Operation<'a> {
    /// `factor` is the group with the axis that comes or goes, and `inner` the size of the later indices.
    OnGroup { change: Change, factor: Factor<'a>, outer: usize, inner: usize },
    /// The length of each new index, and its stride in the old tensor.
    Transpose(Vec<(usize, usize)>),
}

impl Operation<'_> {
    fn output_size(&self) -> usize {
        match self {
            Self::OnGroup { change: Change::Lose | Change::End, factor, outer, inner } => {
                outer * factor.lower_len() * inner
            }
            Self::OnGroup { change: Change::Split, factor, outer, inner } => {
                outer * factor.lower_len() * factor.basis.cascade.len() * inner
            }
            Self::OnGroup { factor, outer, inner, .. } => outer * factor.len() * inner,
            Self::Transpose(indices) => indices.iter().map(|index| index.0).product(),
        }
    }
}

/// Adds `weight` times the image of `input` to `output`.
#[multiversion(targets("x86_64+avx2"))]
fn apply(operation: &Operation<'_>, input: &[Complex64], weight: f64, output: &mut [Complex64]) {
    let (change, Factor { basis, count }, outer, inner) = match operation {
        Operation::OnGroup { change, factor, outer, inner } => (*change, *factor, *outer, *inner),
        Operation::Transpose(indices) => return transpose(indices, input, weight, output),
    };
    let (phases, share, multisets) = (basis.cascade.len(), weight / count as f64, basis.multisets(count));
    // Where an entry comes from, where it goes, and its factor.
    let term = |whole: usize, removal: &Removal| {
        let (rest, phase, timers) = (removal.rest as usize, usize::from(removal.phase), f64::from(removal.timers));
        match change {
            Change::Lose => (whole, rest, Complex64::from(share * timers)),
            Change::End => (whole, rest, basis.cascade.ends[phase] * (weight * timers)),
            Change::Sample => (rest, whole, basis.start[phase] * weight),
            Change::Split => (whole, rest * phases + phase, Complex64::from(share * timers)),
            Change::Join => (rest * phases + phase, whole, Complex64::from(weight)),
        }
    };
    for (input, output) in input.chunks_exact(input.len() / outer).zip(output.chunks_exact_mut(output.len() / outer)) {
        let mut whole = 0;
        while whole < multisets.len() {
            let has_lines = inner == 1 && !matches!(change, Change::Split | Change::Join);
            let (length, removals) =
                (if has_lines { multisets.line_length(whole) } else { 1 }, multisets.removals(whole));
            if length > 1 {
                let (line, rest) = (whole..whole + length, removals[0].rest as usize);
                match change {
                    Change::Lose => output[rest] += input[line].iter().sum::<Complex64>() * share,
                    Change::End => output[rest] += basis.cascade.end_rate(&input[line]) * weight,
                    _ => add_scaled(&mut output[line], input[rest] * weight, &basis.start),
                }
            }
            for removal in &removals[usize::from(length > 1)..] {
                let (from, to, factor) = term(whole, removal);
                add_scaled(
                    &mut output[to * inner..][..length * inner],
                    factor,
                    &input[from * inner..][..length * inner],
                );
            }
            whole += length;
        }
    }
}

/// Adds `weight` times the tensor whose indices have these lengths, and these strides in `input`.
pub(super) fn transpose(indices: &[(usize, usize)], input: &[Complex64], weight: f64, output: &mut [Complex64]) {
    match indices {
        [] => {}
        [(_, stride)] => {
            output.iter_mut().zip(input.iter().step_by(*stride)).for_each(|(sum, term)| *sum += term * weight)
        }
        [(length, stride), later @ ..] => {
            let parts = output.chunks_exact_mut(output.len() / length).enumerate();
            parts.for_each(|(index, part)| transpose(later, &input[index * stride..], weight, part));
        }
    }
}

/// A sequence of operations, with the shape that it has reached.
pub(super) struct TensorMap<'a> {
    operations: Vec<Operation<'a>>,
    pub(super) shape: Shape<'a>,
}

impl<'a> TensorMap<'a> {
    pub(super) fn identity(shape: Shape<'a>) -> Self {
        Self { operations: Vec::new(), shape }
    }

    pub(super) fn is_identity(&self) -> bool {
        self.operations.is_empty()
    }

    fn change(&mut self, change: Change, group: usize) {
        if change == Change::Join {
            self.shape.remove(group + 1);
        }
        self.shape[group].count += usize::from(matches!(change, Change::Sample | Change::Join));
        let (factor, outer, inner) = (self.shape[group], size(&self.shape[..group]), size(&self.shape[group + 1..]));
        self.operations.push(Operation::OnGroup { change, factor, outer, inner });
        self.shape[group].count -= usize::from(matches!(change, Change::Lose | Change::End | Change::Split));
        if change == Change::Split {
            self.shape.insert(group + 1, Factor { count: 1, ..factor });
        }
    }

    /// Goes on to the rate at which an axis of a group runs out.
    pub(super) fn ending(mut self, group: usize) -> Self {
        self.change(Change::End, group);
        self
    }

    /// Goes on to the tensor of the axes that are carried, as groups of `target`. The others are lost.
    pub(super) fn carrying(mut self, carried: &[Carried], target: &[Factor<'a>]) -> Self {
        let mut destinations: Vec<Option<usize>> = Vec::new();
        for group in (0..self.shape.len()).rev() {
            let kept: usize = carried.iter().filter(|own| own.from == group).map(|own| own.count).sum();
            (kept..self.shape[group].count).for_each(|_| self.change(Change::Lose, group));
        }
        // A group stays whole if it is the largest part of its target. Any other is taken apart into single axes.
        for group in (0..self.shape.len()).rev() {
            let own: Vec<&Carried> = carried.iter().filter(|own| own.from == group).collect();
            let is_largest = |part: &Carried| {
                carried.iter().filter(|other| other.to == part.to).max_by_key(|other| other.count) == Some(part)
            };
            let parts: Vec<Option<usize>> = match own[..] {
                [] => vec![None],
                [whole] if is_largest(whole) => vec![Some(whole.to)],
                _ => own.iter().flat_map(|part| std::iter::repeat_n(Some(part.to), part.count)).collect(),
            };
            (1..parts.len()).for_each(|_| self.change(Change::Split, group));
            destinations.splice(..0, parts);
        }
        let mut order: Vec<usize> = (0..self.shape.len()).filter(|index| destinations[*index].is_some()).collect();
        order.sort_by_key(|index| (destinations[*index], std::cmp::Reverse(self.shape[*index].count)));
        if !order.is_sorted() {
            let indices = order.iter().map(|index| (self.shape[*index].len(), size(&self.shape[index + 1..])));
            self.operations.push(Operation::Transpose(indices.collect()));
        }
        self.shape = order.iter().map(|index| self.shape[*index]).collect();
        for (group, factor) in target.iter().enumerate() {
            match order.iter().filter(|index| destinations[**index] == Some(group)).count() {
                0 => self.shape.insert(group, Factor { count: 0, ..*factor }),
                parts => (1..parts).for_each(|_| self.change(Change::Join, group)),
            }
        }
        self
    }

    /// Goes on to the shape `target`, by sampling the axes that are missing.
    pub(super) fn sampling(mut self, target: &[Factor<'a>]) -> Self {
        for group in (0..target.len()).rev() {
            (self.shape[group].count..target[group].count).for_each(|_| self.change(Change::Sample, group));
        }
        self
    }

    /// Adds `weight` times the image of `input` to `output`.
    pub(super) fn add(&self, input: &[Complex64], weight: f64, output: &mut [Complex64]) {
        let Some((last, earlier)) = self.operations.split_last() else {
            return output.iter_mut().zip(input).for_each(|(sum, term)| *sum += term * weight);
        };
        let mut between: Option<Vec<Complex64>> = None;
        for operation in earlier {
            let mut image = vec![ZERO; operation.output_size()];
            apply(operation, between.as_deref().unwrap_or(input), 1.0, &mut image);
            between = Some(image);
        }
        apply(last, between.as_deref().unwrap_or(input), weight, output);
    }

    pub(super) fn image(&self, input: &[Complex64]) -> Vec<Complex64> {
        let mut output = vec![ZERO; size(&self.shape)];
        self.add(input, 1.0, &mut output);
        output
    }
}

/// The tensor of mass 1 in which all these axes have just been sampled.
pub(super) fn fresh(shape: &[Factor<'_>]) -> Vec<Complex64> {
    let empty: Shape<'_> = shape.iter().map(|factor| Factor { count: 0, ..*factor }).collect();
    TensorMap::identity(empty).sampling(shape).image(&[Complex64::ONE])
}

/// The shape with one axis of a group less.
pub(super) fn without_axis<'a>(shape: &[Factor<'a>], group: usize) -> Shape<'a> {
    let mut lower = Shape::from_slice(shape);
    lower[group].count -= 1;
    lower
}
