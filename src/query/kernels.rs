//! The local and the global kernel.

use super::solve::{solve, solved};
use crate::Result;
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Kernels, Options, Scenario};

impl Net {
    /// The local and the global kernel and, with one general timer at a time, the matrices of the method.
    ///
    /// # Errors
    /// As [`Net::steady`], and if several general timers run at once with no limit to the firings between
    /// regenerations.
    pub fn kernels(&self, options: &Options) -> Result<Kernels> {
        solved!(Kernels, solve(Query::Kernels, self, &Scenario::default(), options))
    }
}
