//! Long-run measures and marking probabilities.

use std::fmt;
use std::sync::Arc;

use super::choice::choose;
use super::{Effort, Method, Options, Scenario, classes, measures, simulation};
use crate::net::{Marking, Net, Tokens};
use crate::number::{Accuracy, Quantity, Real};
use crate::{Error, Result};

/// How much an analysis built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub(crate) markings: usize,
    pub(crate) states: usize,
    pub(crate) embedded: usize,
    pub(crate) runs: u64,
    pub(crate) events: u64,
    pub(crate) effort: Option<Effort>,
}

impl Statistics {
    /// The number of markings in which time passes.
    pub fn markings(&self) -> usize {
        self.markings
    }

    /// The number of states or state classes that the method built.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The number of states of the embedded chain.
    pub fn embedded(&self) -> usize {
        self.embedded
    }

    /// The work of an embedding, if one was built.
    pub fn effort(&self) -> Option<Effort> {
        self.effort
    }

    /// The number of runs of a simulation.
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The number of firings and changes of phase in those runs.
    pub fn events(&self) -> u64 {
        self.events
    }
}

/// The probability of each marking. A large chain has too many to make results of them all unasked.
#[derive(Clone)]
pub(crate) struct Markings(usize, Arc<dyn Fn(usize) -> (Tokens, Real) + Send + Sync>);

impl Markings {
    pub(crate) fn lazy(count: usize, entry: impl Fn(usize) -> (Tokens, Real) + Send + Sync + 'static) -> Self {
        Self(count, Arc::new(entry))
    }

    pub(crate) fn listed(entries: Vec<(Tokens, Real)>) -> Self {
        Self::lazy(entries.len(), move |index| entries[index].clone())
    }

    pub(crate) fn len(&self) -> usize {
        self.0
    }
}

impl fmt::Debug for Markings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} markings", self.0)
    }
}

/// The long-run time averages of a net, from its initial marking.
#[derive(Clone, Debug)]
pub struct SteadyState {
    pub(crate) net: Net,
    pub(crate) method: Method,
    pub(crate) measures: Vec<Result<Quantity>>,
    pub(crate) markings: Markings,
    /// What the error of a result that is not exact means.
    pub(crate) inexact: Accuracy,
    pub(crate) statistics: Statistics,
    /// How many paths the merged classes stand for: about the size of the papers' trees.
    pub(crate) paths: f64,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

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
        options.validate()?;
        let net = &self.recording_faults();
        match options.method {
            Method::Simulation => simulation::steady(self, &Scenario::default(), options),
            Method::Laplace => Err(Error::not_applicable("the method `laplace` gives transients only")
                .with_help("its long run is that of --method renewal")),
            _ => choose(net, options, |options| classes::steady(net, options), |engine| engine.steady(options)),
        }
    }
}

impl SteadyState {
    /// The method that gave the result.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The value of one measure.
    ///
    /// # Errors
    /// If there is no such measure, or it is undefined, as when its condition has probability 0.
    pub fn measure(&self, name: &str) -> Result<&Quantity> {
        self.measures[measures::find(&self.net, name)?].as_ref().map_err(Clone::clone)
    }

    /// Each measure with its value, or with the reason why it is undefined.
    pub fn measures(&self) -> impl ExactSizeIterator<Item = (&str, Result<&Quantity>)> {
        self.net.measures().zip(self.measures.iter().map(|value| value.as_ref().map_err(Clone::clone)))
    }

    /// Each reachable marking in which time passes, with its probability.
    pub fn markings(&self) -> impl ExactSizeIterator<Item = (Marking, Quantity)> {
        let Markings(count, entry) = &self.markings;
        (0..*count)
            .map(|index| entry(index))
            .map(|(tokens, value)| (self.net.marking(&tokens), Quantity::new(value, self.inexact)))
    }

    /// How much the analysis built.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Reasons to doubt the result, which its errors do not cover.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.net.warnings().chain(self.warnings.iter().map(String::as_str))
    }
}
