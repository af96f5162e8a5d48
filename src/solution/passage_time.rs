//! The time until something happens: its moments, its quantiles and its distribution.

use super::closed_form::ClosedForm;
use super::method::Method;
use super::passage_query::PassageQuery;
use super::statistics::Statistics;
use crate::net::Net;
use crate::number::{Quantity, Rational};
use crate::symbolic::{Expression, Fraction, PiecewiseExpression, Region};
use crate::{Error, Result};

/// The positions of the first measures.
pub(crate) const PROBABILITY: usize = 0;
pub(crate) const MEAN: usize = 1;
pub(crate) const VARIANCE: usize = 2;
const NAMES: [&str; 3] = ["probability", "mean", "variance"];
/// The steps of a curve.
const CURVE_STEPS: i32 = 200;

/// The answer to a [`PassageQuery`].
#[derive(Clone, Debug)]
pub struct PassageTime {
    pub(crate) method: Method,
    /// The probability, the mean and the variance, and then the quantiles.
    pub(crate) measures: Vec<(String, Result<Quantity>)>,
    pub(crate) accumulated: Vec<(String, Result<Quantity>)>,
    /// Whether the passage is known to happen. An engine gives what is accumulated even if it is not.
    pub(crate) is_certain: bool,
    pub(crate) levels: Vec<Rational>,
    pub(crate) times: Vec<Rational>,
    pub(crate) cdf: Vec<Quantity>,
    pub(crate) closed_form: Option<ClosedForm>,
    /// By the names of [`PassageTime::results`].
    pub(crate) formulas: Vec<(String, Expression)>,
    /// The symbolic parameters with their values.
    pub(crate) point: Vec<(String, Rational)>,
    pub(crate) assumptions: Vec<String>,
    /// Whether the values of the model lie on the edge of the region in which the formulas hold.
    pub(crate) is_on_edge: bool,
    /// The distribution function, if it has parameters or eigenvalues that are not rational.
    pub(crate) cdf_formula: Option<PiecewiseExpression>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

fn borrowed((name, value): &(String, Result<Quantity>)) -> (&str, Result<&Quantity>) {
    (name, value.as_ref().map_err(Clone::clone))
}

impl PassageTime {
    /// From the probability, the mean and the variance.
    pub(crate) fn new(method: Method, moments: [Result<Quantity>; 3], is_certain: bool) -> Self {
        let measures = NAMES.map(String::from).into_iter().zip(moments).collect();
        let (accumulated, levels, times, cdf, closed_form, formulas, point, assumptions, statistics, notes, warnings) =
            Default::default();
        Self {
            method,
            measures,
            accumulated,
            is_certain,
            levels,
            times,
            cdf,
            closed_form,
            formulas,
            point,
            assumptions,
            is_on_edge: false,
            cdf_formula: None,
            statistics,
            notes,
            warnings,
        }
    }

    /// Adds the formulas of the probability, the mean and the variance, as far as there are any.
    pub(crate) fn add_formulas(&mut self, moments: [Option<Fraction>; 3], region: &Region) {
        for (name, formula) in NAMES.into_iter().zip(moments) {
            let formula = formula.and_then(|own| Expression::new(own).ok());
            self.formulas.extend(formula.map(|own| (name.to_owned(), own.with_digits(region.rounding()))));
        }
        (self.assumptions, self.is_on_edge) = (region.conditions(), region.is_on_edge());
    }

    /// Adds a formula for each measure that is accumulated.
    pub(crate) fn add_accumulated_formulas(&mut self, totals: Vec<Result<Expression>>, region: &Region) {
        for ((name, _), total) in self.accumulated.iter().zip(totals) {
            self.formulas.extend(total.map(|own| (Self::accumulated_name(name), own.with_digits(region.rounding()))));
        }
    }

    /// The distribution function as a formula in `t`, if a closed form was asked for, and it has symbolic parameters or
    /// eigenvalues that are not rational.
    pub fn cdf_formula(&self) -> Option<&PiecewiseExpression> {
        self.cdf_formula.as_ref()
    }

    pub(crate) fn accumulated_name(measure: &str) -> String {
        format!("accumulated({measure})")
    }

    /// The names of [`PassageTime::results`], given those of the measures that are accumulated.
    pub(crate) fn result_names<'a>(query: &PassageQuery, accumulated: impl Iterator<Item = &'a str>) -> Vec<String> {
        let cdf = query.scenario.times.iter().map(|time| format!("cdf({})", time.to_f64()));
        NAMES
            .map(String::from)
            .into_iter()
            .chain(query.quantile_names())
            .chain(cdf)
            .chain(accumulated.map(Self::accumulated_name))
            .collect()
    }

    /// Every number, in the order of its names.
    pub(crate) fn results(&self) -> impl Iterator<Item = Result<Quantity>> {
        let values = |own: &(String, Result<Quantity>)| own.1.clone();
        self.measures
            .iter()
            .map(values)
            .chain(self.cdf.iter().cloned().map(Ok))
            .chain(self.accumulated.iter().map(values))
    }

    /// The value of a measure as a double, if it has one.
    pub(crate) fn value(&self, measure: usize) -> Option<f64> {
        self.measures[measure].1.as_ref().ok().map(Quantity::value)
    }

    /// The times at which the distribution function is wanted, once the moments and the quantiles are known.
    pub(crate) fn wanted_times(&self, query: &PassageQuery, net: &Net) -> Vec<Rational> {
        if !query.has_curve || !query.scenario.times.is_empty() {
            return query.scenario.times.clone();
        }
        let bulk = self
            .value(MEAN)
            .map(|mean| mean + 4.0 * self.value(VARIANCE).map_or(mean, |variance| variance.max(0.0).sqrt()));
        let last =
            (VARIANCE + 1..self.measures.len()).filter_map(|index| self.value(index)).chain(bulk).fold(0.0, f64::max);
        let end = format!("{:.1e}", 1.1 * last)
            .parse()
            .ok()
            .filter(Rational::is_positive)
            .unwrap_or_else(|| net.time_unit() * Rational::from(10));
        (0..=CURVE_STEPS).map(|step| &end * Rational::from(step) / Rational::from(CURVE_STEPS)).collect()
    }

    /// The method that gave the moments.
    pub fn method(&self) -> Method {
        self.method
    }

    /// `probability`, that the passage ever happens; its `mean` or `variance`, given that it does; or a `quantile(P)`.
    ///
    /// # Errors
    /// If there is no such measure, or it is undefined or infinite.
    pub fn measure(&self, name: &str) -> Result<&Quantity> {
        let unknown = || {
            Error::invalid(format!("a passage has no measure `{name}`"))
                .suggesting(name, self.measures().map(|own| own.0))
        };
        self.measures().find(|own| own.0 == name).ok_or_else(unknown)?.1
    }

    /// Each of those with its value, or with the reason why it is undefined.
    pub fn measures(&self) -> impl ExactSizeIterator<Item = (&str, Result<&Quantity>)> {
        self.measures.iter().map(borrowed)
    }

    /// The mean integral of each linear measure of the model until the passage. It is undefined if that may never happen, and
    /// there are none for [`PassageQuery::through`].
    pub fn accumulated(&self) -> impl ExactSizeIterator<Item = (&str, Result<&Quantity>)> {
        self.accumulated.iter().map(borrowed)
    }

    /// Each time, with the probability that the passage has happened by then.
    pub fn cdf(&self) -> impl ExactSizeIterator<Item = (&Rational, &Quantity)> {
        self.times.iter().zip(&self.cdf)
    }

    /// That probability as a function of time, if [`PassageQuery::closed_form`] asked for it.
    pub fn closed_form(&self) -> Option<&ClosedForm> {
        self.closed_form.as_ref()
    }

    /// For a net from [`Model::build_symbolic`](crate::Model::build_symbolic), the formula of `probability`, `mean`,
    /// `variance` or `accumulated(NAME)`, if there is one.
    pub fn formula(&self, name: &str) -> Option<&Expression> {
        self.formulas.iter().find(|own| own.0 == name).map(|own| &own.1)
    }

    /// As [`SymbolicSteady::assumptions`](crate::SymbolicSteady::assumptions).
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// How much the analysis of the moments built.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Reasons to doubt the result, which its errors do not cover.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}
