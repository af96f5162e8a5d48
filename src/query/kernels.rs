//! The local and the global kernel.

use super::choice::choose;
use crate::Result;
use crate::engines::classes;
use crate::net::Net;
use crate::solution::{Kernels, Options};

impl Net {
    /// The local and the global kernel and, with one general timer at a time, the matrices of the method.
    ///
    /// # Errors
    /// As [`Net::steady`], and if several general timers run at once with no limit to the firings between
    /// regenerations.
    pub fn kernels(&self, options: &Options) -> Result<Kernels> {
        let net = self.without_measures();
        choose(&net, options, |options| classes::kernels(&net, options), |engine| engine.kernels(options))
    }
}
