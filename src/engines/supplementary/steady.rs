//! The long run on lattices of ages, for general timers that run together: the stationary form of equations 1 to 5 of
//! German and Telek.

use super::discretization::{Discretization, MAX_POINTS};
use super::extrapolation::CAUSE_OF_ERROR;
use super::lattice::LatticeSolution;
use super::ties::are_classes_independent_of_ties;
use crate::engines::mrp::Mrp;
use crate::markov::{
    ExplicitChain, LongRun, LongRunProblem, Partition, Patience, long_run_by_aggregation, long_run_by_iteration,
    require_balance,
};
use crate::number::Rational;
use crate::solution::{Options, SteadyState};
use crate::{Error, ErrorKind, Refusal, Result};

impl Mrp {
    /// Solves each lattice by iteration, and extrapolates. Refuses if the closed classes depend on ties.
    pub(super) fn steady_on_lattice(&self, options: &Options) -> Result<SteadyState> {
        let (mut structure, rates) = self.lattice_structure(usize::MAX)?;
        let discretization = Discretization::for_long_run(&self.space);
        let is_sound = std::cell::Cell::new(true);
        let solve = |division: usize| {
            let step = &discretization.unit / Rational::from(division);
            let Some(lattice) = discretization.lattice(&step, usize::MAX / 2, MAX_POINTS) else { return Ok(None) };
            let partition =
                Partition::new(lattice.rows.len(), |point, edge| lattice.rows[point].get(edge).map(|entry| entry.0));
            is_sound.set(
                lattice.ties.is_empty()
                    || are_classes_independent_of_ties(&lattice.rows, &lattice.initial, &lattice.ties, &partition),
            );
            // Ages rise with the order of the points, so one sweep covers a whole cycle. Extrapolation magnifies the
            // errors of the solutions, so these go as far as rounding allows.
            let (chain, initial) = (ExplicitChain::new(&lattice.rows), &lattice.initial);
            let problem = LongRunProblem {
                partition: &partition,
                initial,
                tolerance: 1e-9,
                aim: 1e-13,
                budget: &options.budget,
                iterations: None,
            };
            let found = match long_run_by_iteration(&chain, problem, Patience::Little)? {
                None => long_run_by_aggregation(&chain, problem)?,
                found => found,
            };
            let failure = || Error::new(ErrorKind::NotConverged, "the chain on the lattice could not be solved");
            let LongRun { occupancy: [times, _], error, .. } = found.ok_or_else(failure)?;
            let rows = lattice.rows.iter().zip(&times).enumerate();
            let flows =
                rows.flat_map(|(from, (row, time))| row.iter().map(move |(to, chance)| (from, *to, time * chance)));
            require_balance(times.len(), times.iter().sum(), flows, 1.0, 2.0 * error)?;
            Ok(Some(LatticeSolution {
                noise: error,
                ..lattice.read(&times, &rates, step.to_f64(), structure.columns.count())
            }))
        };
        let results = discretization.extrapolate(
            &structure,
            solve,
            |results| structure.is_within(results, 1.0, options.epsilon),
            options,
        )?;
        if !is_sound.get() {
            return Err(Error::not_applicable(
                Refusal::ConcurrentTimers,
                "where the net ends up depends on ties of timers, which a lattice cannot tell from near misses",
            ));
        }
        structure.require_accuracy(std::slice::from_ref(&results), &[1.0], CAUSE_OF_ERROR, options)?;
        let totals = structure.columns.long_run(|column| structure.enclose(column, results[column], 1.0));
        Ok(SteadyState {
            method: structure.method,
            notes: structure.notes.clone(),
            ..self.steady_state(totals, Some(String::new()), options)?
        })
    }
}
