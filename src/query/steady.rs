//! The long-run time averages.

use super::choice::choose;
use crate::engines::{classes, simulation};
use crate::net::Net;
use crate::solution::{Method, Options, Scenario, SteadyState};
use crate::{Error, Refusal, Result};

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

    /// The long run under a scenario, whose times play no part.
    ///
    /// # Errors
    /// As [`Net::steady`].
    pub fn steady_under(&self, scenario: &Scenario, options: &Options) -> Result<SteadyState> {
        options.validate()?;
        let net = &self.recording_faults();
        match options.method {
            Method::Simulation => simulation::steady(self, scenario, options),
            Method::Laplace => Err(Error::not_applicable(Refusal::Query, "the method `laplace` gives transients only")
                .with_help("its long run is that of `Method::Renewal`")),
            _ => choose(net, options, |options| classes::steady(net, options), |engine| engine.steady(options)),
        }
    }
}
