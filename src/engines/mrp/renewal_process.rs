//! What an engine hands to the solvers of the renewal equation.

use rayon::prelude::*;

use crate::engines::measures;
use crate::engines::request::Request;
use crate::markov::Row;
use crate::markov::renewal::{ExactKernel, Kernel};
use crate::net::{Reals, Tokens};
use crate::number::{Accuracy, Quantity, Rational, Real};
use crate::solution::{MarkingProbabilities, Method, Options, Statistics, Transient};
use crate::statespace::RewardRange;
use crate::symbolic::Horizon;
use crate::{Error, Result};

/// An infinite column is enclosed by the whole range of doubles, and a measure that reads it has an error above this.
const UNBOUNDED: f64 = 1e280;

/// The columns of the local kernel: the rewards, the probability of having been cut, and some markings.
pub(crate) struct KernelColumns {
    pub(crate) rewards: usize,
    pub(crate) markings: Vec<Tokens>,
}

impl KernelColumns {
    /// The total probability, which is the last reward of a numeric transient.
    pub(crate) fn total(&self) -> usize {
        self.rewards - 1
    }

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

/// What the columns of a transient mean, and how the kernels were found.
pub(crate) struct RewardStructure {
    pub(crate) method: Method,
    pub(crate) columns: KernelColumns,
    pub(crate) ranges: Vec<RewardRange>,
    /// If the trees were cut by probability, how much the start itself may be off.
    pub(crate) cut: Option<f64>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
}

/// A renewal process in closed form.
pub(crate) struct ExactProcess {
    pub(crate) structure: RewardStructure,
    pub(crate) kernels: Vec<ExactKernel>,
    /// Of each regeneration, for messages.
    pub(crate) names: Vec<String>,
    pub(crate) start: Row<Real>,
    pub(crate) has_exact_rewards: bool,
    /// How far the kernels are complete.
    pub(crate) horizon: Horizon,
}

/// A renewal process in floating point.
pub(crate) struct NumericProcess {
    pub(crate) structure: RewardStructure,
    pub(crate) kernels: Vec<Kernel>,
    pub(crate) start: Row<f64>,
    /// How many times the rounding of an `f64` the kernels are off.
    pub(crate) roughness: f64,
}

impl ExactProcess {
    pub(crate) fn rounded(self, horizon: &Rational) -> Result<NumericProcess> {
        Ok(NumericProcess {
            kernels: self.kernels.par_iter().map(|kernel| kernel.rounded(horizon)).collect::<Result<_>>()?,
            start: self.start.iter().map(|(state, weight)| (*state, weight.to_f64())).collect(),
            structure: self.structure,
            roughness: 1.0,
        })
    }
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
            net: net.clone(),
            method: self.method,
            times: scenario.times.clone(),
            values: scenario.times.par_iter().zip(&readings).map(at_time).collect::<Result<_>>()?,
            markings: self.columns.markings.par_iter().enumerate().map(series).collect(),
            closed_forms: None,
            statistics: self.statistics,
            notes: self.notes.clone(),
            warnings: Vec::new(),
        })
    }
}
