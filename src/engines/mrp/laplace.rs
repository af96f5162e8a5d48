//! The Laplace transform of the transient (equations 15 and 26 of German and Telek).

use num_complex::Complex64;

use super::algebra::{Algebra, Block};
use super::cycles::{Clocking, Cycles};
use super::lifetime::{Lifetime, Mixture, poisson_at};
use super::nesting::{Context, Nesting, Port};
use crate::markov::uniformization::{self, Passage, Weights};
use crate::markov::{Norm, Operations, Table};
use crate::number::Rational;
use crate::statespace::{Occupancy, StateSpace};
use crate::{Error, Result};

/// The functions `density(x) Poisson(n; qx)` and `survival(x) Poisson(n; qx)` of a context's timer.
struct Pace {
    rate: Rational,
    events: usize,
    tables: [Table; 2],
    /// For a fixed delay, its length and the Poisson probabilities then.
    fixed: Option<(f64, (usize, Vec<f64>))>,
}

/// What the transforms of a net need, whatever the argument.
pub(crate) struct Transformer<'a> {
    space: &'a StateSpace,
    nesting: &'a Nesting,
    paces: Vec<Pace>,
}

pub(crate) struct Discounted<'a> {
    paces: &'a [Pace],
    s: Complex64,
}

impl<'a> Transformer<'a> {
    /// For arguments whose discount makes everything after `limit` negligible.
    pub(crate) fn new(space: &'a StateSpace, nesting: &'a Nesting, limit: f64) -> Result<Self> {
        let limit = Rational::from_f64(limit).unwrap_or(Rational::ONE);
        let mut paces = Vec::new();
        for context in &nesting.contexts[1..] {
            let (lifetime, rate, events) = Lifetime::of_context(space, nesting, context, &limit)?;
            let table = |expires: bool, norm: Norm| {
                let single = |n: usize| {
                    let mut mixture = Mixture::default();
                    mixture.add(n, expires, 1.0);
                    (n, mixture)
                };
                lifetime.table(rate.to_f64(), &(0..events).map(single).collect::<Vec<_>>(), &limit, norm)
            };
            let fixed = lifetime
                .fixed()
                .filter(|duration| **duration < limit)
                .map(|duration| (duration.to_f64(), poisson_at((&rate * duration).to_f64())));
            paces.push(Pace { tables: [table(true, Norm::Mass)?, table(false, Norm::Height)?], rate, events, fixed });
        }
        Ok(Self { space, nesting, paces })
    }

    /// About the products that one argument takes.
    pub(crate) fn cost(&self) -> usize {
        let of_context = |(pace, context): (&Pace, &Context)| {
            pace.events * (64 + context.entries.len() * context.running.len().min(pace.events))
        };
        self.paces.iter().zip(&self.nesting.contexts[1..]).map(of_context).sum::<usize>() + 8 * self.space.len()
    }

    /// About the products that the transforms of the densities add to [`Transformer::cost`].
    pub(crate) fn cost_of_delays(&self) -> usize {
        64 * self.paces.iter().flat_map(|pace| &pace.tables).map(|table| table.pieces.len()).sum::<usize>()
    }

    pub(crate) fn at(&self, s: Complex64) -> Discounted<'_> {
        Discounted { paces: &self.paces, s }
    }

    pub(crate) fn cycles<'b>(&'b self, algebra: &'b Discounted<'b>) -> Result<Cycles<'b, Discounted<'b>>> {
        Cycles::new(self.space, self.nesting, algebra, false, Operations::UNLIMITED)?.ok_or_else(failure)
    }

    /// The transform of the occupancy. The discrete embedding is equation 26. The continuous one is equation 15, which
    /// takes a cycle that begins at time 0 apart from the rest.
    pub(crate) fn occupancy(&self, s: Complex64, embedding: Clocking) -> Result<Occupancy<Complex64>> {
        let algebra = self.at(s);
        let mut cycles = self.cycles(&algebra)?;
        let is_apart = |port: &Port| embedding == Clocking::Continuous && self.nesting.position(port.state).is_some();
        let (mut flows, mut starts): (Vec<_>, Vec<_>) =
            cycles.initial().into_iter().partition(|(port, _)| is_apart(port));
        for (port, chance) in &flows {
            starts.extend(cycles.step(*port, embedding).exits.into_iter().map(|(next, share)| (next, share * chance)));
        }
        flows.extend(
            cycles.visits(starts, 0, embedding).ok_or_else(failure)?.into_iter().map(|(port, count, _)| (port, count)),
        );
        Ok(cycles.spread(flows, embedding).0)
    }
}

fn failure() -> Error {
    Error::limit("the transform is too large to evaluate")
}

impl Algebra for Discounted<'_> {
    type Number = Complex64;

    fn of(&self, value: &Rational) -> Complex64 {
        value.to_f64().into()
    }

    fn discount(&self) -> Option<Complex64> {
        Some(self.s)
    }

    fn passages(&self, block: &Block<'_, Complex64>, starts: &[usize]) -> Result<Option<Vec<Passage<Complex64>>>> {
        let Pace { rate, events, tables, fixed } = &self.paces[block.context - 1];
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
            &block.steps(rate, |value| self.of(value)),
            starts,
            &weights,
            [-140.0, 53.0],
            usize::MAX,
            // The events of a delay are too few for a mode that stands still to move.
            |_, _| true,
        )
        .ok())
    }
}
