//! Chooses how the long run is solved: by contraction, by elimination of the embedded chain, or by iteration.

use super::direct::{ALWAYS_EXPLICIT, Fallback};
use super::totals::RewardTotals;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::subordinated::floating::FloatAlgebra;
use crate::engines::mrp::subordinated::timer_stacks::Nesting;
use crate::markov::Operations;
use crate::number::WideFloat;
use crate::solution::{Options, SteadyState};
use crate::{ErrorKind, Result};

/// The work that elimination may take when iteration has failed: about a minute.
const LAST_RESORT: u64 = 10_000_000_000;

impl Mrp {
    /// The steady state. A large CTMC is first offered to contraction, which is the cheapest way where it applies.
    pub(crate) fn steady(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let (totals, states) = (RewardTotals { mrp: self, options }, self.space.len());
        if !self.has_generals()
            && options.is_plain()
            && states > ALWAYS_EXPLICIT
            && let Some(found) = totals.by_contraction()?
        {
            return self.steady_state(
                found,
                Some("the result comes from direct elimination in double precision".to_owned()),
                options,
            );
        }
        self.steady_by_cycles(nesting, options)
    }

    /// The steady state by elimination while that is cheap, then by iteration, and if that fails by elimination with a
    /// far higher limit on work. The iteration cannot follow pauses, speeds or repeated delays.
    pub(crate) fn steady_by_cycles(&self, nesting: &Nesting, options: &Options) -> Result<SteadyState> {
        let totals = RewardTotals { mrp: self, options };
        let fallback = if nesting.has_pauses() || self.space.has_speeds() || self.space.net.has_repeats() {
            Fallback::None
        } else {
            Fallback::Iteration
        };
        if let Some((totals, how)) = self.solve_directly(nesting, &totals, fallback, options)? {
            return self.steady_state(totals, how, options);
        }
        self.space.net.require_no_repeats().map_err(|error| error.with_context("and in double precision"))?;
        self.steady_by_iteration(nesting, options).or_else(|error| {
            if !matches!(error.kind(), ErrorKind::NotConverged | ErrorKind::Limit) {
                return Err(error);
            }
            options.report("states to solve", self.space.len())?;
            let algebra = FloatAlgebra::<WideFloat>::new(53, self.space.len(), LAST_RESORT as usize);
            let (totals, _) = self
                .attempt_with_enough_terms(
                    nesting,
                    &totals,
                    algebra,
                    Operations::new(LAST_RESORT).within(&options.budget),
                )?
                .ok_or(error)?;
            self.steady_state(
                totals,
                Some("the result comes from direct elimination in double precision".to_owned()),
                options,
            )
        })
    }
}
