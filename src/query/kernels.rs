//! The local and the global kernel.

use super::solve::{solve, solved};
use crate::Result;
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Arithmetic, Kernels, Options, Scenario, TRANSFORMS_STAND_IN};

/// The most states for which kernels are sought with square roots or decimals.
const FEW_STATES: usize = 12;

impl Net {
    /// The local and the global kernel and, with one general timer at a time, the matrices of the method.
    ///
    /// # Errors
    /// As [`Net::steady`], and if several general timers run at once with no limit to the firings between
    /// regenerations.
    pub fn kernels(&self, options: &Options) -> Result<Kernels> {
        let solve = |options: &Options| solved!(Kernels, solve(Query::Kernels, self, &Scenario::default(), options));
        let formulas = |found: &Kernels| {
            let is_wanted = !found.is_closed_in_time()
                && found.statistics().states() <= FEW_STATES
                && options.arithmetic != Arithmetic::Numeric;
            let plain = Self { formulas: None, ..self.clone() }.with_formulas();
            let formulas = is_wanted
                .then(|| plain.symbolic_kernels(false, &options.clone().method(found.method())).ok())
                .flatten();
            formulas.filter(|own| own.over_time().is_some())
        };
        let with_formulas = |mut found: Kernels| {
            found.formulas = formulas(&found);
            found.notes.retain(|note| found.formulas.is_none() || !note.ends_with(TRANSFORMS_STAND_IN));
            found
        };
        solve(options).map(with_formulas).or_else(|error| {
            let has_roots = |own: &Kernels| {
                own.formulas.as_ref().is_some_and(|own| !own.local().iter().any(|entry| entry.2.is_rounded()))
            };
            let retry =
                (options.arithmetic == Arithmetic::Exact).then(|| solve(&options.beside_formulas()).ok()).flatten();
            retry.map(with_formulas).filter(has_roots).ok_or(error)
        })
    }
}
