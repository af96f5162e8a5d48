//! The long-run time averages.

use super::solve::{solve, solved};
use crate::Result;
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Options, Scenario, SteadyState};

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
        solved!(Steady, solve(Query::Steady, self, scenario, options))
    }
}
