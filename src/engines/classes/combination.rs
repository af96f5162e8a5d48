//! The density of a merged class, as a linear combination of the successors of the densities of the level before.

use std::sync::Arc;

use super::calculus::{Sojourn, Winner, work_of_integral};
use super::periods::KernelEntry;
use super::space::{ClassSpace, FiringMapId, PatternId};
use crate::Result;
use crate::number::Rational;
use crate::solution::WorkLimit;
use crate::symbolic::{Horizon, Piecewise};

/// One term of a combination: the position of a density in the level before, the firing that is applied to it, and a factor.
pub(super) type Inflow = ((usize, FiringMapId), Rational);

/// The terms are sorted, and the first has the factor 1, so that proportional sums are equal. A combination without terms is
/// the root of a period.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Combination {
    pattern: PatternId,
    inflows: Vec<Inflow>,
}

/// The value of a [`Combination`].
pub(super) struct ClassDensity {
    pub(super) sojourn: Arc<Sojourn>,
    /// The horizon, which also records whether a part of this density was dropped for lying beyond it.
    pub(super) horizon: Horizon,
    /// The earliest time at which the class can be entered.
    earliest: Option<Rational>,
    /// How many firings in a row have not made the earliest entry later.
    pub(super) stalled: usize,
}

impl ClassDensity {
    /// The density of a start class, which comes from no earlier level.
    pub(super) fn given(sojourn: &Arc<Sojourn>) -> Self {
        Self { sojourn: Arc::clone(sojourn), horizon: Horizon::default(), earliest: None, stalled: 0 }
    }
}

impl Combination {
    /// The normalised combination, and the factor that was taken out of it.
    pub(super) fn new(pattern: PatternId, mut inflows: Vec<Inflow>) -> (Self, Rational) {
        inflows.sort_by_key(|inflow| inflow.0);
        let sums = inflows.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|inflow| &inflow.1).sum()));
        let mut inflows: Vec<Inflow> = sums.collect();
        let scale = inflows.first().map_or(Rational::ONE, |first| first.1.clone());
        inflows.iter_mut().for_each(|inflow| inflow.1 = &inflow.1 / &scale);
        (Self { pattern, inflows }, scale)
    }

    /// Sums the successors and lets time pass. If the class is entered with a probability below `cut`, its density is
    /// empty, and the second result is the kernel entry of the mass that was cut.
    pub(super) fn evaluate<T: KernelEntry>(
        &self,
        space: &ClassSpace,
        previous: &[ClassDensity],
        horizon: &Horizon,
        cut: Option<f64>,
        work_limit: &WorkLimit,
    ) -> Result<(ClassDensity, Option<T>)> {
        let pattern = space.pattern(self.pattern);
        let mut sum: Option<Piecewise> = None;
        for ((source, map), factor) in &self.inflows {
            let part = previous[*source].sojourn.after(space.firing_map(*map))?;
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
        let mut sojourn = Sojourn { work_limit: work_limit.clone(), ..pattern.sojourn(density)? };
        sojourn.function.prune(&sojourn.instants.now, &mut horizon);
        Ok((ClassDensity { sojourn: Arc::new(sojourn), horizon, earliest, stalled }, loss))
    }
}
