//! How the density of a node follows from those of the level before.

use std::sync::Arc;

use super::periods::Tally;
use super::space::{MoveId, PatternId, Space};
use super::timing::{Dwell, Winner, work_of_integral};
use crate::Result;
use crate::number::Rational;
use crate::solution::WorkLimit;
use crate::symbolic::{Horizon, Piecewise};

/// A move from a recipe of the level before, and its factor.
pub(super) type Inflow = ((usize, MoveId), Rational);

/// Sorted inflows, the first with the factor 1. Without any, it begins a period.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Recipe {
    pattern: PatternId,
    inflows: Vec<Inflow>,
}

pub(super) struct Cooked {
    pub(super) dwell: Arc<Dwell>,
    /// With what was left out here.
    pub(super) horizon: Horizon,
    earliest: Option<Rational>,
    /// How many firings in a row have not made the earliest entry later.
    pub(super) stalled: usize,
}

impl Cooked {
    pub(super) fn given(dwell: &Arc<Dwell>) -> Self {
        Self { dwell: Arc::clone(dwell), horizon: Horizon::default(), earliest: None, stalled: 0 }
    }
}

impl Recipe {
    /// The recipe, and the factor that was taken out of it.
    pub(super) fn new(pattern: PatternId, mut inflows: Vec<Inflow>) -> (Self, Rational) {
        inflows.sort_by_key(|inflow| inflow.0);
        let sums = inflows.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|inflow| &inflow.1).sum()));
        let mut inflows: Vec<Inflow> = sums.collect();
        let scale = inflows.first().map_or(Rational::ONE, |first| first.1.clone());
        inflows.iter_mut().for_each(|inflow| inflow.1 = &inflow.1 / &scale);
        (Self { pattern, inflows }, scale)
    }

    /// The dwell. If the entry is less likely than `cut`, the dwell is empty and comes with the tally of that entry.
    pub(super) fn cook<T: Tally>(
        &self,
        space: &Space,
        previous: &[Cooked],
        horizon: &Horizon,
        cut: Option<f64>,
        work_limit: &WorkLimit,
    ) -> Result<(Cooked, Option<T>)> {
        let pattern = space.pattern(self.pattern);
        let mut sum: Option<Piecewise> = None;
        for ((source, step), factor) in &self.inflows {
            let part = previous[*source].dwell.after(space.step(*step))?;
            sum.get_or_insert_with(|| Piecewise::from_terms(part.dimension(), [])).append(part, factor);
        }
        let mut density = sum.map_or_else(|| pattern.initial_density(), Piecewise::merged);
        let mut horizon = horizon.clone();
        density.prune(&pattern.entry, &mut horizon);

        let mut loss = None;
        if let Some(cut) = cut.filter(|_| !self.inflows.is_empty() && !density.is_empty()) {
            loss = Some(T::of(&pattern.at_entry(density.clone()), &Winner::Now)?)
                .filter(|entry| entry.chance(horizon.last()) < cut);
        }
        if loss.is_some() {
            density = Piecewise::from_terms(density.dimension(), []);
        }
        let earliest = density.earliest(&pattern.entry);
        let sources = self.inflows.iter().map(|((source, _), _)| &previous[*source]);
        let stalled =
            sources.filter(|source| source.earliest == earliest).map(|source| source.stalled + 1).max().unwrap_or(0);
        work_limit.spend(|| work_of_integral(&density))?;
        let mut dwell = Dwell { work_limit: work_limit.clone(), ..pattern.dwell(density)? };
        dwell.function.prune(&dwell.layout.now, &mut horizon);
        Ok((Cooked { dwell: Arc::new(dwell), horizon, earliest, stalled }, loss))
    }
}
