//! The long-run time averages.

use super::solve::{solve, solved};
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Arithmetic, Method, Options, Scenario, SteadyState};
use crate::{Accuracy, Refusal, Result};

/// The most states and terms of a closed form with square roots that was not asked for.
const FEW_STATES: usize = 6;
const FEW_TERMS: usize = 5_000;

impl Net {
    /// The long-run time averages. They exist for periodic, absorbing and reducible nets too.
    ///
    /// ```
    /// use regenet::{Net, Options};
    ///
    /// let net = Net::parse("
    ///     place thinking = 2, queue
    ///     transition submit: thinking -> queue ~ exp(thinking / 2)
    ///     transition serve:  queue -> thinking ~ det(1)
    ///     measure idle = P(queue == 0)
    /// ")?;
    /// let steady = net.steady(&Options::new())?;
    /// assert_eq!(steady.measure("idle")?.to_string(), "1/(1 + exp(1/2))");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a firing is invalid, time cannot pass, the method does not apply, or a limit is met.
    pub fn steady(&self, options: &Options) -> Result<SteadyState> {
        self.steady_under(&Scenario::default(), options)
    }

    /// The long run under a scenario, whose times play no part. Any method can stop the net at a condition, but only a
    /// simulation starts from equilibrium or after a shock.
    ///
    /// # Errors
    /// As [`Net::steady`], and if the scenario is invalid.
    pub fn steady_under(&self, scenario: &Scenario, options: &Options) -> Result<SteadyState> {
        let found = solved!(Steady, solve(Query::Steady, self, scenario, options));
        let may_have_roots = match &found {
            Ok(own) => {
                let is_small = own.method() == Method::Renewal && own.statistics().states() <= FEW_STATES;
                let is_inexact = own.measures().any(|own| own.1.is_ok_and(|own| own.accuracy() != Accuracy::Exact));
                options.seeks_roots && options.arithmetic == Arithmetic::Auto && is_small && is_inexact
            }
            Err(error) => options.arithmetic == Arithmetic::Exact && error.refusal() == Some(Refusal::NoClosedForm),
        };
        let cheaply =
            if found.is_ok() { options.clone().max_terms(FEW_TERMS).method(Method::Renewal) } else { options.clone() };
        may_have_roots.then(|| self.steady_with_roots(scenario, &cheaply)).flatten().map_or(found, Ok)
    }
}
