//! Results of the methods that estimate the error of each column themselves, and converge slowly on some nets.

use super::renewal_process::RewardStructure;
use crate::engines::request::Request;
use crate::number::{Accuracy, Rational, Real};
use crate::solution::{Options, Transient};
use crate::{Error, ErrorKind, Result};

/// Unless epsilon was chosen, a result with an error up to this is given with a note.
const USEFUL_ERROR: f64 = 1e-3;

/// A value and its error.
type Estimate = (f64, f64);

impl RewardStructure {
    /// How many times the error of a probability that of a column may be.
    pub(crate) fn size(&self, column: usize) -> f64 {
        let of_rate = || self.ranges.get(column).map_or(1.0, |range| range.top_exponential_rate);
        self.range(column).map_or_else(of_rate, |(low, high)| low.abs().max(high.abs())).max(1.0)
    }

    /// How far a value lies outside the range of its column, in terms of a probability. One column is the total
    /// probability, whose range is the point 1, so this also tells how much mass was lost.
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

    /// The result, from columns that are enclosed beyond the range of doubles.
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

    /// The error in terms of a probability. `span` is the time over which the columns were summed.
    fn error(&self, columns: &[Estimate], span: f64) -> f64 {
        let scaled = |(column, (value, error)): (usize, &Estimate)| {
            let size = (self.size(column) * span).max(value.abs());
            if error.is_finite() && value.is_finite() { error / size.max(f64::MIN_POSITIVE) } else { f64::INFINITY }
        };
        columns.iter().enumerate().filter(|_| span > 0.0).map(scaled).fold(0.0, f64::max)
    }

    /// The test of [`RewardStructure::require_accuracy`]. A method that stops on this one, applied to the same figures, never
    /// fails at an epsilon that it would have reached by going on.
    pub(crate) fn is_within(&self, columns: &[Estimate], span: f64, epsilon: f64) -> bool {
        self.error(columns, span) <= epsilon
    }

    /// Notes an error above epsilon, or fails on it.
    pub(crate) fn require_accuracy(
        &mut self,
        readings: &[Vec<Estimate>],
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
            if options.is_epsilon_chosen || error > USEFUL_ERROR {
                return Err(Error::new(ErrorKind::NotConverged, message).with_help("raise `Options::epsilon`"));
            }
            self.notes.push(message);
        }
        Ok(())
    }

    /// The true value lies in the range of its column, so moving an estimate into that range cannot take it further away.
    pub(crate) fn enclose(&self, column: usize, (value, error): Estimate, span: f64) -> Real {
        let (low, high) = self.range(column).map_or((0.0, f64::INFINITY), |(low, high)| (low * span, high * span));
        Real::around(value.clamp(low, high), error + 4.0 * f64::EPSILON * value.abs())
    }

    /// The result, from the columns at each time. `cause` says what limits the accuracy.
    pub(crate) fn finish_estimates(
        mut self,
        request: &Request<'_>,
        mut readings: Vec<Vec<Estimate>>,
        cause: &str,
    ) -> Result<Transient> {
        let spans: Vec<f64> = request.scenario.times.iter().map(|time| request.span(time)).collect();
        for (columns, span) in readings.iter_mut().zip(&spans) {
            // A value that its error cannot bring into range shows a fault that every other value may share.
            let unexplained = |(column, (value, error)): (usize, &Estimate)| {
                let breach = self.breach(column, *value, *span);
                if breach * self.size(column) * span > error + 8.0 * f64::EPSILON * value.abs() { breach } else { 0.0 }
            };
            let breach = columns.iter().enumerate().map(unexplained).fold(0.0, f64::max);
            columns.iter_mut().enumerate().for_each(|(column, own)| own.1 += 2.0 * breach * self.size(column) * span);
        }
        self.require_accuracy(&readings, &spans, cause, request.options)?;
        let enclose = |(columns, span): (Vec<Estimate>, f64)| {
            columns.into_iter().enumerate().map(|(column, estimate)| self.enclose(column, estimate, span)).collect()
        };
        let readings = readings.into_iter().zip(spans).map(enclose).collect();
        self.finish(request, readings, &vec![Accuracy::Estimated; self.columns.count()], request.options)
    }
}
