//! Measures over time.

use super::closed_form::ClosedForm;
use super::method::Method;
use super::statistics::Statistics;
use crate::net::{Marking, Net, Tokens};
use crate::number::{Quantity, Rational};
use crate::symbolic::PiecewiseExpression;
use crate::{Error, Result};

/// The measures of a net at the times of a [`Scenario`](crate::Scenario).
#[derive(Clone, Debug)]
pub struct Transient {
    pub(crate) net: Net,
    pub(crate) method: Method,
    pub(crate) times: Vec<Rational>,
    pub(crate) is_cumulative: bool,
    /// At each time, each measure.
    pub(crate) values: Vec<Vec<Result<Quantity>>>,
    /// Each marking, at each time.
    pub(crate) markings: Vec<(Tokens, Vec<Quantity>)>,
    pub(crate) closed_forms: Option<Vec<Result<ClosedForm>>>,
    pub(crate) formulas: Option<TransientFormulas>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

/// The measures as formulas in the time and in any symbolic parameters.
#[derive(Clone, Debug)]
pub(crate) struct TransientFormulas {
    pub(crate) measures: Vec<Result<PiecewiseExpression>>,
    pub(crate) assumptions: Vec<String>,
}

impl Transient {
    /// The method that gave the result.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The times, as the scenario gave them.
    pub fn times(&self) -> &[Rational] {
        &self.times
    }

    /// Whether the values are integrals from time 0.
    pub fn is_cumulative(&self) -> bool {
        self.is_cumulative
    }

    /// The values of one measure.
    ///
    /// # Errors
    /// If there is no such measure, or it is undefined at one of the times.
    pub fn measure(&self, name: &str) -> Result<Vec<&Quantity>> {
        self.series(self.net.measure_index(name)?).into_iter().collect()
    }

    fn series(&self, measure: usize) -> Vec<Result<&Quantity>> {
        self.values.iter().map(|values| values[measure].as_ref().map_err(Clone::clone)).collect()
    }

    /// Each measure with its value at each time, or the reason why it is undefined then.
    pub fn measures(&self) -> impl ExactSizeIterator<Item = (&str, Vec<Result<&Quantity>>)> {
        self.net.measures().enumerate().map(|(index, name)| (name, self.series(index)))
    }

    /// The probabilities of the markings, if they are few or [`Scenario::with_markings`](crate::Scenario::with_markings) asked for them.
    pub fn markings(&self) -> impl ExactSizeIterator<Item = (Marking, &[Quantity])> {
        self.markings.iter().map(|(tokens, values)| (self.net.marking(tokens), values.as_slice()))
    }

    /// One measure as a function of time.
    ///
    /// # Errors
    /// If there is no such measure, it is no quotient of piecewise expolynomials, or the result did not come from
    /// [`Net::closed_form`].
    pub fn closed_form(&self, name: &str) -> Result<&ClosedForm> {
        let missing = if self.formulas.is_some() {
            "the eigenvalues are not rational, so ask for its formula"
        } else {
            "no closed form was asked for"
        };
        let forms = self.closed_forms.as_ref().ok_or_else(|| Error::invalid(missing))?;
        forms[self.net.measure_index(name)?].as_ref().map_err(Clone::clone)
    }

    /// One measure as a formula in `t`, which may have parameters, square roots, sines or decimals.
    ///
    /// # Errors
    /// If there is no such measure or it has no formula. There are formulas only from [`Net::symbolic_transient`], and from
    /// [`Net::closed_form`] where eigenvalues are not rational.
    pub fn formula(&self, name: &str) -> Result<&PiecewiseExpression> {
        let formulas = self.formulas.as_ref().ok_or_else(|| Error::invalid("no formula was asked for"))?;
        formulas.measures[self.net.measure_index(name)?].as_ref().map_err(Clone::clone)
    }

    /// What the formulas take for granted about the parameters.
    pub fn assumptions(&self) -> &[String] {
        self.formulas.as_ref().map_or(&[], |own| &own.assumptions)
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
