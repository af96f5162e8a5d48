//! The columns in which every solver over time gives its values, and the measures that follow from them.

use rayon::prelude::*;

use crate::engines::measures;
use crate::engines::request::Request;
use crate::net::{Reals, Tokens};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{MarkingProbabilities, Method, Options, Statistics, Transient};
use crate::statespace::RewardRange;
use crate::{Error, Result};

/// An infinite column is enclosed by the whole range of doubles, and a measure that reads it has an error above this.
const UNBOUNDED: f64 = 1e280;

/// The columns of the local kernel, in order: the rewards, the probability that truncated trees of state classes have
/// lost, and the markings whose probabilities are shown.
pub(crate) struct KernelColumns {
    /// The number of rewards.
    pub(crate) rewards: usize,
    pub(crate) markings: Vec<Tokens>,
}

impl KernelColumns {
    /// The column of the total probability, which is the last reward of a numeric transient.
    pub(crate) fn total(&self) -> usize {
        self.rewards - 1
    }

    /// The column of the probability that truncation has lost.
    pub(crate) fn lost(&self) -> usize {
        self.rewards
    }

    pub(crate) fn of_marking(&self, index: usize) -> usize {
        self.rewards + 1 + index
    }

    /// The long-run rewards and marking probabilities, from the value of each column.
    pub(crate) fn long_run(&self, value: impl Fn(usize) -> Real) -> (Vec<Real>, MarkingProbabilities) {
        let markings =
            self.markings.iter().enumerate().map(|(index, tokens)| (tokens.clone(), value(self.of_marking(index))));
        ((0..self.rewards).map(&value).collect(), MarkingProbabilities::listed(markings.collect()))
    }

    pub(crate) fn count(&self) -> usize {
        self.of_marking(self.markings.len())
    }
}

/// What the columns mean, and what a result reports of how its kernels were found.
pub(crate) struct RewardStructure {
    pub(crate) method: Method,
    pub(crate) columns: KernelColumns,
    /// The range of each reward.
    pub(crate) ranges: Vec<RewardRange>,
    /// If trees of state classes were truncated by probability, the error that this leaves in the initial distribution.
    pub(crate) cut: Option<f64>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
}

impl RewardStructure {
    /// The least and the greatest value of a column, where they are known.
    pub(crate) fn range(&self, column: usize) -> Option<(f64, f64)> {
        self.ranges.get(column).map_or(Some((0.0, 1.0)), RewardRange::per_time)
    }

    /// The result, from the columns at each time and the accuracy of each column.
    pub(crate) fn finish(
        &self,
        request: &Request<'_>,
        readings: Vec<Vec<Real>>,
        accuracies: &[Accuracy],
        options: &Options,
    ) -> Result<Transient> {
        let (net, scenario) = (&request.net, request.scenario);
        let at_time = |(time, columns): (&Rational, &Vec<Real>)| {
            let elapsed = scenario.is_cumulative.then(|| Real::from(time.clone()));
            let values = measures::evaluate_over(
                net,
                &columns[..self.columns.rewards],
                elapsed.as_ref(),
                &Reals { bits: options.bits() + 32 },
            );
            let finite = |value: Result<Real>| match value {
                Ok(Real::Within(interval)) if interval.radius() > UNBOUNDED => {
                    Err(Error::invalid("it is infinite, or its error is beyond the range of floating point"))
                }
                other => other,
            };
            measures::quantities(net, values.into_iter().map(finite).collect(), accuracies, options)
        };
        let series = |(index, tokens): (usize, &Tokens)| {
            let column = self.columns.of_marking(index);
            (
                tokens.clone(),
                readings.iter().map(|columns| Quantity::new(columns[column].clone(), accuracies[column])).collect(),
            )
        };
        Ok(Transient {
            is_cumulative: request.scenario.is_cumulative,
            net: net.clone(),
            method: self.method,
            times: scenario.times.clone(),
            values: scenario.times.par_iter().zip(&readings).map(at_time).collect::<Result<_>>()?,
            markings: self.columns.markings.par_iter().enumerate().map(series).collect(),
            closed_forms: None,
            formulas: None,
            statistics: self.statistics,
            notes: self.notes.clone(),
            warnings: Vec::new(),
        })
    }
}
