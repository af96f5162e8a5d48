//! Richardson extrapolation over ever finer lattices.
//!
//! A lattice is only of first order, but its error is a power series in the step, so extrapolation gives a high order.
//! The error is judged by how the extrapolated values move, which is sound only once the leading terms of that series
//! dominate. That is why the unit is short against all rates and densities. Over many firings the errors of the steps
//! can still add up until a lattice misses a state altogether, which [`MissedStates`] watches for.

use super::discretization::{Discretization, MAX_POINTS};
use super::lattice::LatticeSolution;
use super::missed_states::MissedStates;
use crate::engines::mrp::{Mrp, RewardStructure};
use crate::markov::{Extrapolation, Row};
use crate::net::Law;
use crate::number::Rational;
use crate::solution::{Method, Options};
use crate::{Refusal, Result};

/// The steps into which the unit of the lattice is divided (Bulirsch's sequence).
const DIVISIONS: [usize; 11] = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
/// Two lattices give one extrapolated value, and a third is needed to judge it.
const FEWEST_LEVELS: usize = 3;
/// The most products in stepping one lattice up to the horizon, which take some seconds.
pub(super) const MAX_WORK: f64 = 2e9;
/// What a message says if the lattices do not reach epsilon.
pub(super) const CAUSE_OF_ERROR: &str = "finer lattices cost too much, or a density is not smooth at 0";

impl Discretization<'_> {
    /// Solves on finer and finer lattices until `is_fine`, or until `solve` finds the next too costly. `solve` takes
    /// the number of steps in a unit. The results are the columns at each stop, with their errors. The lattices do not
    /// depend on the error allowed, so a looser one only ends them earlier.
    pub(super) fn extrapolate(
        &self,
        structure: &RewardStructure,
        solve: impl Fn(usize) -> Result<Option<LatticeSolution>>,
        is_fine: impl Fn(&[(f64, f64)]) -> bool,
        options: &Options,
    ) -> Result<Vec<(f64, f64)>> {
        let mut scheme = if self.space.laws.iter().any(Law::has_fractional_power) {
            Extrapolation::of_fractional_powers()
        } else {
            Extrapolation::of_power_series()
        };
        let (mut missed_states, mut best, count) =
            (MissedStates::default(), Vec::<(f64, f64)>::new(), structure.columns.count());
        for division in DIVISIONS {
            let Some(LatticeSolution { columns, occupancies, noise }) = solve(division)? else { break };
            best.resize(columns.len(), (0.0, f64::INFINITY));
            scheme.add(1.0 / division as f64, columns);
            let missed = missed_states.missed(1.0 / division as f64, occupancies);
            options.report("lattices", scheme.levels())?;
            for (index, (best, (value, error))) in best.iter_mut().zip(scheme.results(noise)).enumerate() {
                let error = error + missed[index / count] * structure.size(index % count);
                // High orders amplify noise, so an earlier result is kept if it is far better and the new one allows it.
                if error < 4.0 * best.1 || (value - best.0).abs() > error + best.1 {
                    *best = (value, error);
                }
            }
            if scheme.levels() >= FEWEST_LEVELS && is_fine(&best) {
                break;
            }
        }
        if scheme.levels() < FEWEST_LEVELS {
            return Err(self.too_large());
        }
        Ok(best)
    }
}

impl Mrp {
    /// The columns of a result from lattices, and the reward rates of each state.
    pub(super) fn lattice_structure(&self, marking_limit: usize) -> Result<(RewardStructure, Vec<Row<f64>>)> {
        let (mut structure, markings) = self.reward_structure(marking_limit)?;
        structure.method = Method::Supplementary;
        structure.notes.extend(self.nesting.as_ref().err().map(|error| {
            format!("{}, so their ages were stepped on lattices and the results extrapolated", error.message())
        }));
        let rates = self.reward_rates(&structure, &markings)?;
        Ok((structure, rates))
    }

    /// Refuses unless enough lattices fit for an extrapolation that is likely to be of use. It builds the coarsest, and
    /// each finer one has that many points times the ratio of the steps, to the power of the timers that have memory.
    pub(super) fn require_small_lattices(&self, horizon: Option<&Rational>, options: &Options) -> Result<()> {
        let discretization = horizon.map_or_else(
            || Discretization::for_long_run(&self.space),
            |horizon| Discretization::up_to(&self.space, horizon),
        );
        let (coarsest, finest) = (DIVISIONS[0], DIVISIONS[FEWEST_LEVELS]);
        let timers = discretization.generals.iter().map(|timers| timers.len() as u32).max().unwrap_or(0);
        let allowed = MAX_POINTS / (finest / coarsest).pow(timers);
        let step = &discretization.unit / Rational::from(coarsest);
        let steps = horizon.map(|horizon| (horizon / &step).to_f64());
        let last = steps.map_or(usize::MAX / 2, |steps| steps.min(MAX_WORK) as usize);
        let refusal = match discretization.lattice(&step, last, allowed.min(options.max_chain_states)) {
            None if options.max_chain_states < allowed => Refusal::TooManyStates,
            Some(lattice) => {
                let entries = lattice.rows.iter().map(Vec::len).sum::<usize>() * (finest / coarsest).pow(timers + 1);
                if steps.unwrap_or(0.0) * entries as f64 <= MAX_WORK {
                    return Ok(());
                }
                Refusal::TooCostly
            }
            None => Refusal::TooCostly,
        };
        Err(discretization.too_large().because(refusal))
    }
}
