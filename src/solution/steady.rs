//! Long-run measures and marking probabilities.

use std::fmt;
use std::sync::Arc;

use super::method::Method;
use super::statistics::Statistics;
use crate::Result;
use crate::net::{Marking, Net, Tokens};
use crate::number::{Accuracy, Quantity, Real};

/// The probability of each marking. A large chain has too many to make results of them all unasked.
#[derive(Clone)]
pub(crate) struct MarkingProbabilities(usize, Arc<dyn Fn(usize) -> (Tokens, Real) + Send + Sync>);

impl MarkingProbabilities {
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

impl fmt::Debug for MarkingProbabilities {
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
    pub(crate) markings: MarkingProbabilities,
    /// What the error of a result that is not exact means.
    pub(crate) inexact: Accuracy,
    pub(crate) statistics: Statistics,
    /// How many paths the merged classes stand for: about the size of the papers' trees.
    pub(crate) paths: f64,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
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
        self.measures[self.net.measure_index(name)?].as_ref().map_err(Clone::clone)
    }

    /// Each measure with its value, or with the reason why it is undefined.
    pub fn measures(&self) -> impl ExactSizeIterator<Item = (&str, Result<&Quantity>)> {
        self.net.measures().zip(self.measures.iter().map(|value| value.as_ref().map_err(Clone::clone)))
    }

    /// Each reachable marking in which time passes, with its probability.
    pub fn markings(&self) -> impl ExactSizeIterator<Item = (Marking, Quantity)> {
        let MarkingProbabilities(count, entry) = &self.markings;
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
