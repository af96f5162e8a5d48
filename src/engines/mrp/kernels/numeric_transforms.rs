//! The Laplace transforms of the kernels and of the state probabilities at complex arguments, in doubles (equations 9,
//! 12, 15 and 24 to 26 of German and Telek).

use num_complex::Complex64;

use crate::budget::Budget;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, CycleStarts, EmbeddedKind};
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::chain::SubordinatedChain;
use crate::engines::mrp::subordinated::lifetime::{AgeFactor, Lifetime, Mixture, poisson_at};
use crate::engines::mrp::subordinated::timer_stacks::{Entrance, Nesting, TimerStack};
use crate::markov::uniformization::{self, Passage, SeriesLimits, Weights};
use crate::markov::{Norm, Operations, Table};
use crate::number::Rational;
use crate::statespace::{Occupancy, StateSpace};
use crate::{Error, Result};

/// The uniformization weights of one timer as functions of its age, ready to be transformed.
struct WeightTables {
    /// The uniformization rate `q`.
    rate: Rational,
    /// The number of weights.
    events: usize,
    /// The functions `density(x) Poisson(n; qx)` and `survival(x) Poisson(n; qx)`.
    tables: [Table; 2],
    /// For a fixed delay, its length and the Poisson probabilities at its end.
    fixed: Option<(f64, (usize, Vec<f64>))>,
}

/// The part of the transforms of a net that does not depend on their argument.
pub(crate) struct TransformEvaluator<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    delays: Vec<WeightTables>,
    budget: &'a Budget,
}

/// The arithmetic of the transforms at one argument `s`.
pub(crate) struct TransformAlgebra<'a> {
    delays: &'a [WeightTables],
    s: Complex64,
}

impl<'a> TransformEvaluator<'a> {
    /// Prepares for arguments whose discount makes everything after the time `limit` negligible.
    pub(crate) fn new(space: &'a StateSpace, nesting: &'a Nesting, limit: f64, budget: &'a Budget) -> Result<Self> {
        let limit = Rational::from_f64(limit).unwrap_or(Rational::ONE);
        let mut delays = Vec::new();
        for stack in &nesting.stacks[1..] {
            let (lifetime, rate, events) = Lifetime::of_stack(space, nesting, stack, &limit)?;
            let table = |factor: AgeFactor, norm: Norm| {
                let single = |n: usize| {
                    let mut mixture = Mixture::default();
                    mixture.add(n, factor, 1.0);
                    (n, mixture)
                };
                lifetime.table(rate.to_f64(), &(0..events).map(single).collect::<Vec<_>>(), &limit, norm)
            };
            let fixed = lifetime
                .fixed()
                .filter(|duration| **duration < limit)
                .map(|duration| (duration.to_f64(), poisson_at((&rate * duration).to_f64())));
            delays.push(WeightTables {
                tables: [table(AgeFactor::Density, Norm::Mass)?, table(AgeFactor::Survival, Norm::Height)?],
                rate,
                events,
                fixed,
            });
        }
        Ok(Self { space, nesting, delays, budget })
    }

    /// About the products that one argument takes.
    pub(crate) fn cost(&self) -> usize {
        let of_stack = |(delay, stack): (&WeightTables, &TimerStack)| {
            delay.events * (64 + stack.starts.len() * stack.running.len().min(delay.events))
        };
        self.delays.iter().zip(&self.nesting.stacks[1..]).map(of_stack).sum::<usize>() + 8 * self.space.len()
    }

    /// About the products that the transforms of the densities add to [`TransformEvaluator::cost`].
    pub(crate) fn cost_of_delays(&self) -> usize {
        64 * self.delays.iter().flat_map(|delay| &delay.tables).map(|table| table.pieces.len()).sum::<usize>()
    }

    pub(crate) fn at(&self, s: Complex64) -> TransformAlgebra<'_> {
        TransformAlgebra { delays: &self.delays, s }
    }

    pub(crate) fn cycles<'b>(
        &'b self,
        algebra: &'b TransformAlgebra<'b>,
    ) -> Result<ActivityCycles<'b, TransformAlgebra<'b>>> {
        ActivityCycles::new(
            self.space,
            self.nesting,
            algebra,
            CycleStarts::Sampled,
            Operations::UNLIMITED.within(self.budget),
        )?
        .ok_or_else(failure)
    }

    /// The transforms of the state probabilities and firing frequencies. With the embedded DTMC this is equation 26.
    /// With the embedded CTMC it is equation 15, which treats a cycle that begins at time 0 apart from the rest.
    pub(crate) fn occupancy(&self, s: Complex64, kind: EmbeddedKind) -> Result<Occupancy<Complex64>> {
        let algebra = self.at(s);
        let mut cycles = self.cycles(&algebra)?;
        let is_apart =
            |entrance: &Entrance| kind == EmbeddedKind::Ctmc && self.nesting.position(entrance.state).is_some();
        let (mut flows, mut starts): (Vec<_>, Vec<_>) =
            cycles.initial().into_iter().partition(|(entrance, _)| is_apart(entrance));
        for (entrance, chance) in &flows {
            starts.extend(cycles.step(*entrance, kind).exits.into_iter().map(|(next, share)| (next, share * chance)));
        }
        flows.extend(
            cycles
                .visits(starts, 0, kind)
                .ok_or_else(failure)?
                .into_iter()
                .map(|(entrance, count, _)| (entrance, count)),
        );
        Ok(cycles.occupancy(flows, kind).0)
    }
}

fn failure() -> Error {
    Error::limit("the transform is too large to evaluate")
}

impl Algebra for TransformAlgebra<'_> {
    type Number = Complex64;

    fn of(&self, value: &Rational) -> Complex64 {
        value.to_f64().into()
    }

    fn discount(&self) -> Option<Complex64> {
        Some(self.s)
    }

    fn passages(
        &self,
        chain: &SubordinatedChain<'_, Complex64>,
        starts: &[usize],
    ) -> Result<Option<Vec<Passage<Complex64>>>> {
        let WeightTables { rate, events, tables, fixed } = &self.delays[chain.stack - 1];
        let [mut at_end, during] = [0, 1].map(|kind| tables[kind].transform(*events, self.s));
        if let Some((duration, (first, chances))) = fixed {
            at_end
                .iter_mut()
                .skip(*first)
                .zip(chances)
                .for_each(|(weight, chance)| *weight = chance * (-self.s * duration).exp());
        }
        let weights = Weights { at_end, during, beyond: Default::default() };
        Ok(uniformization::passages(
            &chain.steps(rate, |value| self.of(value)),
            starts,
            &weights,
            SeriesLimits { cut: -140.0, bits: 53.0, work: usize::MAX, budget: &chain.budget },
            // A delay has too few events for a slow mode to move, so a vector that no longer changes counts as
            // stationary.
            |_, _| true,
        )?
        .ok())
    }
}
