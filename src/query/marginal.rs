//! The time left on a timer in the long run.

use super::solve::{solve, solved};
use crate::Result;
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Marginal, Options, Scenario};

impl Net {
    /// The density of the time left on a transition in the long run, given that it is enabled. It needs no trees, so
    /// it serves nets that have too many classes for [`Net::equilibrium`], or endlessly many.
    ///
    /// # Errors
    /// As [`Net::steady`], or if the transition is unknown or is enabled for no share of the time.
    pub fn equilibrium_marginal(&self, transition: &str, options: &Options) -> Result<Marginal> {
        let query = Query::Marginal(self.transition(transition)?);
        solved!(Marginal, solve(query, self, &Scenario::default(), options))
    }
}
