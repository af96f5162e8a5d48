//! The one interface of all methods.

use super::problem::{Problem, Query};
use crate::number::Accuracy;
use crate::solution::{
    Kernels, Marginal, Method, Options, PassageTime, Process, SteadyState, SymbolicKernels, SymbolicSteady, Synchrony,
    Transient,
};
use crate::{Error, Refusal, Result};

/// A method of analysis. It is asked in the order of these functions, and each presumes that those before have passed.
///
/// `options` are those of one try, whose limits may be lower than the caller's. Every refusal has a
/// [reason](Error::refusal), and none advises another method: only the plan knows which of them apply.
pub(crate) trait Engine: Sync {
    fn method(&self) -> Method;

    /// Refuses the kinds of result that the method gives for no net. This costs nothing.
    fn serves(&self, problem: &Problem<'_>) -> Result<()>;

    /// Whether it can follow the policy `pri` for this kind of result.
    fn repeats_delays(&self, _query: Query) -> bool {
        false
    }

    /// Refuses the nets that the method does not apply to, as far as that shows before solving. What it builds for
    /// that stays in the problem, so [`Engine::solve`] does not pay for it again.
    fn admit(&self, _problem: &Problem<'_>, _options: &Options) -> Result<()> {
        Ok(())
    }

    /// Tells how the method would do, and refuses if it does not apply or is not likely to finish. This stands in for
    /// both other steps where nothing is to be solved, and costs no more than they do.
    fn assess(&self, problem: &Problem<'_>, options: &Options) -> Result<Assessment>;

    /// Gives the variant of [`Solution`] that belongs to the query.
    fn solve(&self, problem: &Problem<'_>, options: &Options) -> Result<Solution>;
}

/// Refuses the policy `pri`, unless an engine can follow it.
pub(crate) fn require_policies(engine: &dyn Engine, problem: &Problem<'_>) -> Result<()> {
    if engine.repeats_delays(problem.query) && !problem.is_exact() {
        Ok(())
    } else {
        problem.net().require_no_repeats()
    }
}

/// What an engine knows of a net that it is likely to solve.
#[derive(Clone, Debug)]
pub(crate) struct Assessment {
    /// Methods that name the same algorithm fail alike, so one is not advised after the other.
    pub(crate) algorithm: &'static str,
    /// The best that the result can be.
    pub(crate) accuracy: Accuracy,
    pub(crate) remark: Option<String>,
    /// The family of the marking process, if the engine has seen enough to tell the narrowest.
    pub(crate) process: Option<Process>,
    /// The number of markings in which time passes.
    pub(crate) markings: Option<usize>,
    pub(crate) synchrony: Option<Synchrony>,
    /// Ties whose order matters and is left to default weights, if they were sought.
    pub(crate) confusions: Vec<String>,
}

impl Assessment {
    pub(crate) fn new(algorithm: &'static str, accuracy: Accuracy) -> Self {
        let (remark, process, markings, synchrony, confusions) = Default::default();
        Self { algorithm, accuracy, remark, process, markings, synchrony, confusions }
    }
}

/// The answer to a [`Query`]. One is made for each analysis, so the sizes of the variants do not matter.
#[allow(clippy::large_enum_variant)]
pub(crate) enum Solution {
    Steady(SteadyState),
    /// Also for a closed form.
    Transient(Transient),
    Kernels(Kernels),
    Marginal(Marginal),
    SteadyFormulas(SymbolicSteady),
    KernelFormulas(SymbolicKernels),
    Passage(PassageTime),
}

/// The refusal of a method that never gives this kind of result.
pub(crate) fn unserved(method: Method, query: Query) -> Error {
    let result = match query {
        Query::Steady => "steady state",
        Query::Transient => "transients",
        Query::ClosedForm { .. } => "closed form over time",
        Query::Kernels => "kernels",
        Query::Passage => "moments of a passage",
        Query::Marginal(_) => "density of the time left",
        Query::SteadyFormulas | Query::KernelFormulas { .. } => "formulas in parameters",
    };
    Error::not_applicable(Refusal::Query, format!("the method `{method}` gives no {result}"))
}
