//! Checks and results for the solvers that estimate the error of each column themselves, and may stop above epsilon.
//!
//! Errors are compared on the scale of a probability, that is, divided by the size of their column. A `span` is the
//! length of time over which the columns were integrated, or 1 if they were not.

use super::columns::RewardStructure;
use crate::engines::request::Request;
use crate::number::{Accuracy, Rational, Real};
use crate::solution::{Method, Options, Transient};
use crate::{Error, ErrorKind, Result};

/// Unless the caller chose epsilon, a result with an error up to this is given with a note, since three digits still
/// serve.
const USEFUL_ERROR: f64 = 1e-3;
/// The same for the method `galerkin`, beside which there is often only a simulation.
const LAST_RESORT_ERROR: f64 = 0.05;

/// A value and its estimated absolute error.
type ValueAndError = (f64, f64);

impl RewardStructure {
    /// The scale of a column, which is at least 1: the factor by which its error may exceed that of a probability.
    pub(crate) fn size(&self, column: usize) -> f64 {
        let of_rate = || self.ranges.get(column).map_or(1.0, |range| range.top_exponential_rate);
        self.range(column).map_or_else(of_rate, |(low, high)| low.abs().max(high.abs())).max(1.0)
    }

    /// How far a value lies outside the range of its column, on the scale of a probability. The range of the total
    /// probability is the point 1, so this also tells how much mass was lost.
    pub(crate) fn breach(&self, column: usize, value: f64, span: f64) -> f64 {
        let (low, high) = self.range(column).map_or((0.0, f64::INFINITY), |(low, high)| (low * span, high * span));
        let size = self.size(column) * span;
        if value.is_nan() {
            f64::INFINITY
        } else if size > 0.0 {
            (low - value).max(value - high).max(0.0) / size
        } else {
            0.0
        }
    }

    /// The result from columns of high precision, which already have their errors. `how` becomes a note.
    pub(crate) fn finish_precisely(
        mut self,
        request: &Request<'_>,
        readings: Vec<Vec<Real>>,
        how: &str,
    ) -> Result<Transient> {
        for (time, columns) in request.scenario.times.iter().zip(&readings) {
            let total = if request.scenario.is_cumulative { time.clone() } else { Rational::ONE };
            if columns[self.columns.total()].minus(&total.into()).sign().is_some_and(|sign| sign.is_ne()) {
                return Err(Error::new(ErrorKind::NotConverged, "the solution fails its own check: its mass is not 1"));
            }
        }
        self.notes.push(how.to_owned());
        self.finish(request, readings, &vec![Accuracy::Estimated; self.columns.count()], request.options)
    }

    /// The greatest error of the columns, on the scale of a probability.
    fn error(&self, columns: &[ValueAndError], span: f64) -> f64 {
        let scaled = |(column, (value, error)): (usize, &ValueAndError)| {
            let size = (self.size(column) * span).max(value.abs());
            if error.is_finite() && value.is_finite() { error / size.max(f64::MIN_POSITIVE) } else { f64::INFINITY }
        };
        columns.iter().enumerate().filter(|_| span > 0.0).map(scaled).fold(0.0, f64::max)
    }

    /// Whether the columns pass [`RewardStructure::require_accuracy`]. A solver that stops on this same test never
    /// fails at an epsilon that it would have reached by going on.
    pub(crate) fn is_within(&self, columns: &[ValueAndError], span: f64, epsilon: f64) -> bool {
        self.error(columns, span) <= epsilon
    }

    /// Fails on an error above epsilon, or only notes it if it is small and epsilon is the default.
    pub(crate) fn require_accuracy(
        &mut self,
        readings: &[Vec<ValueAndError>],
        spans: &[f64],
        cause: &str,
        options: &Options,
    ) -> Result<()> {
        let error = readings.iter().zip(spans).map(|(columns, span)| self.error(columns, *span)).fold(0.0, f64::max);
        if error > options.epsilon {
            let message = format!(
                "the method `{}` reached an error of about {error:.0e}, which is above `Options::epsilon`: {cause}",
                self.method
            );
            let useful = if self.method == Method::Galerkin { LAST_RESORT_ERROR } else { USEFUL_ERROR };
            if options.is_epsilon_chosen || error > useful {
                return Err(Error::new(ErrorKind::NotConverged, message).with_help("raise `Options::epsilon`"));
            }
            self.notes.push(message);
        }
        Ok(())
    }

    /// An estimate as an interval. The true value lies in the range of its column, so clamping the estimate to that
    /// range cannot enlarge its error.
    pub(crate) fn enclose(&self, column: usize, (value, error): ValueAndError, span: f64) -> Real {
        let (low, high) = self.range(column).map_or((0.0, f64::INFINITY), |(low, high)| (low * span, high * span));
        Real::around(value.clamp(low, high), error + 4.0 * f64::EPSILON * value.abs())
    }

    /// A value that is out of range by more than its error shows a fault which every other value may share, so all errors
    /// grow by it.
    pub(crate) fn widen_by_breach(&self, columns: &mut [ValueAndError], span: f64) {
        let unexplained = |(column, (value, error)): (usize, &ValueAndError)| {
            let breach = self.breach(column, *value, span);
            if breach * self.size(column) * span > error + 8.0 * f64::EPSILON * value.abs() { breach } else { 0.0 }
        };
        let breach = columns.iter().enumerate().map(unexplained).fold(0.0, f64::max);
        columns.iter_mut().enumerate().for_each(|(column, own)| own.1 += 2.0 * breach * self.size(column) * span);
    }

    /// The columns at each time as intervals, once they have passed the checks. The first `required` of them must be within
    /// epsilon, and `cause` says what limits the accuracy.
    pub(crate) fn enclose_estimates(
        &mut self,
        request: &Request<'_>,
        mut readings: Vec<Vec<ValueAndError>>,
        required: usize,
        cause: &str,
    ) -> Result<Vec<Vec<Real>>> {
        let spans: Vec<f64> = request.scenario.times.iter().map(|time| request.span(time)).collect();
        readings.iter_mut().zip(&spans).for_each(|(columns, span)| self.widen_by_breach(columns, *span));
        let judged: Vec<_> = readings.iter().map(|columns| columns[..required.min(columns.len())].to_vec()).collect();
        self.require_accuracy(&judged, &spans, cause, request.options)?;
        let enclose = |(columns, span): (Vec<ValueAndError>, f64)| {
            columns.into_iter().enumerate().map(|(column, estimate)| self.enclose(column, estimate, span)).collect()
        };
        Ok(readings.into_iter().zip(spans).map(enclose).collect())
    }

    /// The result, from the columns at each time.
    pub(crate) fn finish_estimates(
        mut self,
        request: &Request<'_>,
        readings: Vec<Vec<ValueAndError>>,
        cause: &str,
    ) -> Result<Transient> {
        let readings = self.enclose_estimates(request, readings, usize::MAX, cause)?;
        self.finish(request, readings, &vec![Accuracy::Estimated; self.columns.count()], request.options)
    }
}
