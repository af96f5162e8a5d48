//! Raises the order until the results settle.

use super::basis::{Bases, BasisBuilder, LEVELS};
use super::chain::Chain;
use super::convergence::{Approximation, FEWEST_LEVELS, Goal, errors};
use super::multisets::count_multisets;
use super::work::Work;
use crate::solution::Options;
use crate::{Error, ErrorKind, Refusal, Result};

/// The most entries in all tensors. Several vectors of them, at 16 bytes each, are held at once.
const MAX_ENTRIES: f64 = 2e7;
/// So many entries are out of reach only by the number of sweeps.
const FEW_ENTRIES: f64 = 1e6;
/// The fewest sweeps of a solution, with their cost for each entry.
const LEAST_WORK: f64 = 40.0;

/// The number of entries in all tensors at a level.
pub(super) fn entries(chains: &[&Chain], builder: &BasisBuilder<'_>, level: usize) -> f64 {
    let mut sizes = rustc_hash::FxHashMap::default();
    let nodes = chains.iter().flat_map(|chain| &chain.nodes);
    let mut of_group =
        |law, count| count_multisets(*sizes.entry(law).or_insert_with(|| builder.size(law, level)), count);
    nodes.map(|node| node.groups.iter().map(|group| of_group(group.law, group.count)).product::<f64>()).sum()
}

/// Fails unless the levels that an error needs are within the limits.
pub(super) fn require_within_reach(chains: &[&Chain], builder: &BasisBuilder<'_>, work: &Work<'_>) -> Result<()> {
    let needed = entries(chains, builder, FEWEST_LEVELS - 1);
    if needed <= MAX_ENTRIES.min(work.left() / LEAST_WORK) {
        return Ok(());
    }
    Err(out_of_reach(chains, needed))
}

fn out_of_reach(chains: &[&Chain], needed: f64) -> Error {
    let cause = if needed < FEW_ENTRIES { ", and too many passes over them" } else { "" };
    let message = format!(
        "with general timers, up to {} at once, the method `galerkin` would need {needed:.0e} unknowns or more{cause}",
        chains.iter().map(|chain| chain.most_axes()).max().unwrap_or(0)
    );
    Error::limit(message).because(Refusal::TooCostly)
}

/// The values with their errors at the first level at which they are within epsilon, or else at the last that the work
/// allows. `solve` is also told the error so far, on the scale of a probability.
pub(super) fn refine(
    chains: &[&Chain],
    builder: &mut BasisBuilder<'_>,
    goals: &[Goal],
    work: &Work<'_>,
    options: &Options,
    mut solve: impl FnMut(&Bases, f64) -> Result<Approximation>,
) -> Result<Vec<(f64, f64)>> {
    require_within_reach(chains, builder, work)?;
    let sizes: &[f64] = &Vec::from_iter(goals.iter().map(|goal| goal.size));
    let (mut levels, mut found) = (Vec::<Approximation>::new(), Vec::new());
    let (mut reached, mut work_per_entry, needed) = (1.0, 0.0, entries(chains, builder, FEWEST_LEVELS - 1));
    for level in 0..LEVELS {
        let (entries, before) = (entries(chains, builder, level), work.spent());
        if level >= FEWEST_LEVELS && (entries > MAX_ENTRIES || entries * work_per_entry > work.left()) {
            break;
        }
        if level < FEWEST_LEVELS && needed * work_per_entry > 2.0 * work.left() {
            return Err(out_of_reach(chains, needed));
        }
        options.report("unknowns", entries as usize)?;
        let bases = builder.at(level)?;
        let mut approximation = match solve(&bases, reached) {
            Err(error) if level >= FEWEST_LEVELS && error.kind() == ErrorKind::Limit => break,
            Err(_) if work.left() < 0.0 => return Err(out_of_reach(chains, needed)),
            solved => solved?,
        };
        let defect: f64 = bases.values().map(|basis| basis.defect).sum();
        approximation.noise.iter_mut().zip(sizes).for_each(|(noise, size)| *noise += defect * size);
        approximation.has_kinks = bases.values().any(|basis| basis.blur > 0.0);
        approximation.is_blurred = bases.values().any(|basis| basis.is_blurred);
        work_per_entry = (work.spent() - before) / entries;
        let scaled = |errors: &[f64]| {
            let scaled = errors
                .iter()
                .zip(sizes)
                .zip(&approximation.values)
                .map(|((error, size), value)| error / size.max(value.abs()));
            scaled.fold(0.0, |most: f64, error| if error.is_nan() { f64::INFINITY } else { most.max(error) })
        };
        if let Some(previous) = levels.last() {
            reached =
                scaled(&Vec::from_iter(previous.values.iter().zip(&approximation.values).map(|(a, b)| (a - b).abs())));
        }
        levels.push(approximation);
        if levels.len() >= FEWEST_LEVELS {
            found = levels[level].values.iter().copied().zip(errors(&levels, goals)).collect::<Vec<(f64, f64)>>();
            let is_met = |((value, error), goal): (&(f64, f64), &Goal)| {
                !goal.is_required || *error <= options.epsilon * goal.size.max(value.abs())
            };
            if found.iter().zip(goals).all(is_met) {
                return Ok(found);
            }
        }
    }
    // A try under a limit of the plan must not settle for less, since another method may do better.
    if options.work_limit.left().is_some() {
        return Err(Error::limit("the method `galerkin` does not reach epsilon quickly").because(Refusal::TooCostly));
    }
    Ok(found)
}
