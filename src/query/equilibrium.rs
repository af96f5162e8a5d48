//! The state classes themselves: their graph, their trees and their long run.

use crate::engines::classes::{ClassGraph, ClassTrees, Equilibrium};
use crate::net::Net;
use crate::solution::{Method, Options};
use crate::{Error, Refusal, Result};

impl Net {
    /// The state class graph. Unlike the trees, it is finite even if the memory of the net is not bounded.
    ///
    /// # Errors
    /// If a firing is invalid, time cannot pass, a delay is neither fixed nor expolynomial, a timer pauses, or there
    /// are too many classes.
    pub fn class_graph(&self, options: &Options) -> Result<ClassGraph> {
        with_classes(self, options, |options| ClassGraph::new(self, options))
    }

    /// The trees of stochastic state classes.
    ///
    /// # Errors
    /// If a firing is invalid, time cannot pass, a delay is neither fixed nor expolynomial, a timer pauses, the number
    /// of firings between regenerations is unbounded, or there are too many classes.
    pub fn class_trees(&self, options: &Options) -> Result<ClassTrees> {
        with_classes(self, options, |options| ClassTrees::new(self, options))
    }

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
        with_classes(self, options, |options| Equilibrium::new(ClassTrees::new(self, options)?, options))
    }
}

/// Only one method has state classes, so there is nothing to plan.
pub(super) fn with_classes<T>(net: &Net, options: &Options, analysis: impl FnOnce(&Options) -> Result<T>) -> Result<T> {
    match options.method {
        Method::Auto | Method::Classes => net.require_no_repeats().and_then(|()| options.run(analysis)),
        other => Err(Error::not_applicable(Refusal::Query, format!("the method `{other}` has no state classes"))
            .with_help("`Method::Classes` has them")),
    }
}
