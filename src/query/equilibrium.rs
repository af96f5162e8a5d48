//! The state classes themselves: their graph, their trees and their long run.

use crate::Result;
use crate::engines::classes::Equilibrium;
use crate::net::Net;
use crate::solution::Options;

impl Net {
    /// The state classes with their long-run probabilities. Each class gives its equilibrium density.
    ///
    /// ```
    /// use regenet::{Net, Options};
    ///
    /// let net = Net::parse("transition tick: -> ~ uniform(0, 2)")?;
    /// let equilibrium = net.equilibrium(&Options::new())?;
    /// let (class, probability) = equilibrium.classes().next().unwrap();
    /// assert_eq!(probability.to_string(), "1");
    /// assert_eq!(class.equilibrium_density()?.to_string(), "(2 - tick)/2  on  0 <= tick <= 2");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::class_trees`].
    pub fn equilibrium(&self, options: &Options) -> Result<Equilibrium> {
        Equilibrium::new(self.class_trees(options)?, options)
    }
}
