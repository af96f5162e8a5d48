//! Results as formulas in the parameters of a model.

use super::solve::{solve, solved};
use crate::Result;
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Options, Scenario, SymbolicKernels, SymbolicSteady};

impl Net {
    /// The steady state of a net from [`Model::build_symbolic`](crate::Model::build_symbolic).
    ///
    /// ```
    /// use regenet::{Model, Options};
    ///
    /// let model = Model::parse("
    ///     param lambda = 1/2
    ///     param d = 1
    ///     place thinking = 2, queue
    ///     transition submit: thinking -> queue ~ exp(lambda * thinking)
    ///     transition serve:  queue -> thinking ~ det(d)
    ///     measure idle = P(queue == 0)
    /// ")?;
    /// let steady = model.build_symbolic(&["lambda", "d"])?.symbolic_steady(&Options::new())?;
    /// assert_eq!(steady.measure("idle")?.to_string(), "1/(2*d*lambda*exp(d*lambda) + 1)");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::steady`], if general timers run together, and if there is no formula or it outgrows the limit.
    pub fn symbolic_steady(&self, options: &Options) -> Result<SymbolicSteady> {
        self.symbolic_steady_under(&Scenario::default(), options)
    }

    /// The same under a scenario, which may stop the net at a condition.
    ///
    /// # Errors
    /// As [`Net::symbolic_steady`], and if the scenario is invalid.
    pub fn symbolic_steady_under(&self, scenario: &Scenario, options: &Options) -> Result<SymbolicSteady> {
        self.symbolic_parameters()?;
        solved!(SteadyFormulas, solve(Query::SteadyFormulas, self, scenario, options))
    }

    /// The kernels of such a net. If `transformed`, these are the E(s) and K(s) of Bobbio and Telek, and else the mean
    /// times and the probabilities of the next regeneration.
    ///
    /// # Errors
    /// As [`Net::symbolic_steady`].
    pub fn symbolic_kernels(&self, transformed: bool, options: &Options) -> Result<SymbolicKernels> {
        self.symbolic_parameters()?;
        solved!(KernelFormulas, solve(Query::KernelFormulas { transformed }, self, &Scenario::default(), options))
    }
}
