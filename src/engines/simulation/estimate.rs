//! From the sums of groups of runs to confidence intervals.
//!
//! The groups are independent, so Student's interval holds as far as their means are normal, which the central limit
//! theorem gives for a finite variance and enough events. An event that no run has shown is in no spread, so a widening
//! is added for it. `warnings` warns where either argument fails.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::Result;
use crate::engines::measures;
use crate::net::{Floats, Net};
use crate::number::{Accuracy, Quantity, Real};

/// What has never been seen in `n` trials may still have a probability of this over `n`, at 95%.
pub(super) const RULE_OF_THREE: f64 = 3.0;

/// A group is an outlier at this many standard deviations of the bulk, which are about 6 of a normal distribution.
const OUTLYING: f64 = 8.0;
/// Few groups give a poor standard deviation, so a normal group must also be this unlikely to lie so far out.
const OUTLIER_LEVEL: f64 = 1e-7;

/// The sums over some runs.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub(super) runs: u64,
    pub(super) events: u64,
    pub(super) sums: Vec<f64>,
}

/// The means of some columns over all the groups, and over all but each one (the jackknife).
pub(super) struct Sample {
    means: Vec<f64>,
    without: Vec<Vec<f64>>,
    quantile: f64,
}

impl Sample {
    pub(super) fn new(groups: &[Group], columns: std::ops::Range<usize>) -> Self {
        let runs: f64 = groups.iter().map(|group| group.runs as f64).sum();
        let totals: Vec<f64> =
            columns.clone().map(|column| groups.iter().map(|group| group.sums[column]).sum()).collect();
        let others = |group: &Group| {
            totals
                .iter()
                .zip(&group.sums[columns.clone()])
                .map(|(total, own)| (total - own) / (runs - group.runs as f64))
                .collect()
        };
        let quantile = StudentsT::new(0.0, 1.0, groups.len() as f64 - 1.0)
            .map_or(f64::INFINITY, |student| student.inverse_cdf(0.975));
        Self {
            without: groups.iter().map(others).collect(),
            means: totals.iter().map(|total| total / runs).collect(),
            quantile,
        }
    }

    /// The mean of a column, and its standard error.
    pub(super) fn column(&self, column: usize) -> (f64, f64) {
        (self.means[column], standard_error(&self.without.iter().map(|means| means[column]).collect::<Vec<_>>()))
    }

    /// Whether one group lies far outside the bulk. That leaves out the farthest eighth, so that several outliers do not
    /// hide each other. Its deviation counts as no less than `unseen`, since a few events of ordinary size are no tail.
    pub(super) fn has_outlier(&self, column: usize, unseen: f64) -> bool {
        let mut shifts: Vec<f64> = self.without.iter().map(|means| self.means[column] - means[column]).collect();
        shifts.sort_by(f64::total_cmp);
        let median = shifts[shifts.len() / 2];
        shifts.sort_by(|a, b| (a - median).abs().total_cmp(&(b - median).abs()));
        let bulk = &shifts[..shifts.len() - shifts.len().div_ceil(8)];
        let (shift, others) = (shifts[shifts.len() - 1] - median, bulk.len() as f64);
        let score = shift.abs() / (standard_error(bulk) * others.sqrt() / (others - 1.0)).hypot(unseen);
        let is_unlikely =
            || StudentsT::new(0.0, 1.0, others - 1.0).is_ok_and(|law| law.sf(score.min(1e9)) < OUTLIER_LEVEL);
        score > OUTLYING && is_unlikely()
    }

    fn interval(&self, value: f64, standard_error: f64, unseen: f64) -> Quantity {
        Quantity::new(Real::around(value, (self.quantile * standard_error).hypot(unseen)), Accuracy::Statistical)
    }

    /// `unseen` is how far events that were too rare to occur could move the mean.
    pub(super) fn quantity(&self, column: usize, unseen: f64) -> Quantity {
        let (mean, error) = self.column(column);
        self.interval(mean, error, unseen)
    }

    /// Any function of the means.
    pub(super) fn function(&self, function: impl Fn(&[f64]) -> Result<f64>, unseen: f64) -> Result<Quantity> {
        let variants = self.without.iter().map(|means| function(means)).collect::<Result<Vec<f64>>>();
        Ok(self.interval(function(&self.means)?, standard_error(&variants?), unseen))
    }

    /// The measures, if the first columns are the rewards. `unseen` has an entry for each reward.
    pub(super) fn measures(&self, net: &Net, elapsed: Option<f64>, unseen: &[f64]) -> Vec<Result<Quantity>> {
        let evaluate = |means: &[f64]| measures::evaluate_over(net, &means[..unseen.len()], elapsed.as_ref(), &Floats);
        let without: Vec<_> = self.without.iter().map(|means| evaluate(means)).collect();
        let moved = |column: usize, shift: f64| {
            let mut means = self.means[..unseen.len()].to_vec();
            means[column] += shift;
            evaluate(&means)
        };
        // The jackknife sees only the slope. A measure that bends, as a square does near 0, can be off by more.
        let around = |(column, unseen): (usize, &f64)| {
            let reach = self.quantile * self.column(column).1;
            [*unseen, reach, -reach].map(|shift| moved(column, shift))
        };
        let moved: Vec<_> = unseen.iter().enumerate().map(around).collect();
        let quantity = |(index, value): (usize, Result<f64>)| {
            let value = value?;
            let variants = without.iter().map(|values| values[index].clone()).collect::<Result<Vec<f64>>>();
            let variants = variants.map_err(|error| error.with_context("in some of the runs"))?;
            let change = |values: &Vec<Result<f64>>| values[index].as_ref().ok().map(|other| other - value);
            let beyond = moved.iter().fold(0.0, |sum: f64, [rare, up, down]| {
                let bend = change(up).zip(change(down)).map_or(0.0, |(up, down)| up + down);
                sum.hypot(change(rare).unwrap_or(0.0)).hypot(bend)
            });
            Ok(self.interval(value, standard_error(&variants), beyond))
        };
        evaluate(&self.means).into_iter().enumerate().map(quantity).collect()
    }
}

fn standard_error(without: &[f64]) -> f64 {
    let count = without.len() as f64;
    let mean = without.iter().sum::<f64>() / count;
    (without.iter().map(|value| (value - mean).powi(2)).sum::<f64>() * (count - 1.0) / count).sqrt()
}
