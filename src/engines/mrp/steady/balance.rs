//! Solves the embedded chain by elimination, and converts its solution to state probabilities (equations 20, 21 and 30
//! of German and Telek).

use crate::Result;
use crate::engines::mrp::subordinated::activity_cycles::{ActivityCycles, EmbeddedKind, ReachableChain};
use crate::engines::mrp::subordinated::algebra::Algebra;
use crate::engines::mrp::subordinated::timer_stacks::Entrance;
use crate::markov::{Row, visit_rates};
use crate::number::Scalar;
use crate::statespace::Occupancy;

/// The long run of the embedded chain, per unit of time.
pub(crate) struct EmbeddedSolution<S> {
    /// The vector w of the embedded CTMC, or v of the embedded DTMC.
    pub(crate) flows: Vec<(Entrance, S)>,
    /// The state probabilities pi and the firing frequencies phi.
    pub(crate) occupancy: Occupancy<S>,
    /// The rate at which a timer is sampled in each state.
    pub(crate) sampled: Row<S>,
}

impl<A: Algebra> ActivityCycles<'_, A> {
    /// `None` if the operations run out. Fails if the algebra has dropped terms that can change the solution.
    pub(crate) fn solve_embedded(&mut self, kind: EmbeddedKind) -> Result<Option<EmbeddedSolution<A::Number>>> {
        let initial = self.initial();
        let mut reachable = self.reachable_chain(initial.iter().map(|entry| entry.0), 0, kind);
        let start = initial.into_iter().map(|entry| entry.1).enumerate().collect();
        let mut spare = self.operations.doubled();
        let Some(rates) = visit_rates(&reachable.rows, &reachable.times, &start, &mut self.operations) else {
            return Ok(None);
        };
        let flows: Vec<_> = reachable.entrances.iter().copied().zip(rates.iter().cloned()).collect();
        let (occupancy, sampled) = self.occupancy(flows.clone(), kind);
        if self.algebra.has_dropped_terms() {
            // A dropped term may lead to any regeneration, even to one that nothing else leads to, so the test covers
            // them all.
            let all = self.nesting.regenerations(self.space).into_iter().map(|state| Entrance { state, retained: 0 });
            let missed: Vec<Entrance> = all.filter(|entrance| !reachable.entrances.contains(entrance)).collect();
            if !missed.is_empty() {
                reachable = self.reachable_chain(reachable.entrances.into_iter().chain(missed), 0, kind);
            }
            let (ReachableChain { rows, times, .. }, cycle_rates) =
                (reachable, sampled.iter().map(|entry| entry.1.clone()));
            let verdict =
                self.algebra.require_depth(rows, [&times, &rates], &A::Number::total(cycle_rates), &mut spare);
            let Some(()) = verdict.transpose()? else { return Ok(None) };
        }
        Ok(Some(EmbeddedSolution { flows, occupancy, sampled }))
    }
}
