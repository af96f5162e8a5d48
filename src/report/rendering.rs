//! The public face of a report: from a result, to text in a format.

use std::fmt;

use serde_json::{Value, json};

use super::equilibrium::EquilibriumReport;
use super::layout::wrapped;
use super::sensitivity::SensitivityReport;
use super::steady::SteadyReport;
use super::trees::TreesReport;
use super::{Plot, Presentation, Style};
use crate::number::Notation;
use crate::{
    Check, ClassGraph, ClassTrees, Equilibrium, Error, Kernels, Marginal, Net, Options, PassageTime, Result,
    Sensitivity, SteadyState, SweepResult, SymbolicEquilibrium, SymbolicKernels, SymbolicSteady, Transient,
};

/// A form of output. It displays as its name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Tables for a reader. Their layout may change.
    Text,
    /// A document with every result. Later versions only add fields.
    Json,
    /// The table of the measures, or the points of a density.
    Csv,
    /// State classes for Graphviz.
    Dot,
    /// Display equations for amsmath.
    Latex,
    /// A dictionary for SymPy's `sympify`.
    Sympy,
    /// An association for Mathematica.
    Mathematica,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A result that is ready to be shown. Most results convert into one with [`From`].
#[must_use]
pub struct Report {
    presentation: Box<dyn Presentation>,
    net_warnings: Vec<String>,
}

macro_rules! reports {
    ($($result:ty),+) => {$(
        impl From<$result> for Report {
            fn from(result: $result) -> Self {
                Self::new(result)
            }
        }
    )+};
}

reports!(
    Check,
    ClassGraph,
    Kernels,
    PassageTime,
    SweepResult,
    SymbolicEquilibrium,
    SymbolicKernels,
    SymbolicSteady,
    Transient
);

impl From<SteadyState> for Report {
    fn from(steady: SteadyState) -> Self {
        Self::steady(steady, None)
    }
}

impl Report {
    pub(crate) fn new(presentation: impl Presentation + 'static) -> Self {
        Self { presentation: Box::new(presentation), net_warnings: Vec::new() }
    }

    /// A steady state and, if `classes` are given, their embedded chain and their probabilities.
    pub fn steady(steady: SteadyState, classes: Option<Equilibrium>) -> Self {
        Self::new(SteadyReport { steady, classes })
    }

    /// The trees with the density of each class, which is computed here under the budget of the options.
    ///
    /// # Errors
    /// If a density cannot be computed, or the work is interrupted.
    pub fn class_trees(trees: ClassTrees, options: &Options) -> Result<Self> {
        options.run(|options| TreesReport::new(trees, &options.budget)).map(Self::new)
    }

    /// The probability and the equilibrium density of each class, beside the measures of the same net.
    ///
    /// # Errors
    /// As [`Report::class_trees`].
    pub fn equilibrium(steady: SteadyState, classes: Equilibrium, options: &Options) -> Result<Self> {
        let steady = SteadyReport { steady, classes: Some(classes) };
        options.run(|options| EquilibriumReport::new(steady, None, &options.budget)).map(Self::new)
    }

    /// The density of the time left on a transition and, if `classes` are given, their equilibrium densities.
    ///
    /// # Errors
    /// As [`Report::class_trees`].
    pub fn marginal(marginal: Marginal, classes: Option<Equilibrium>, options: &Options) -> Result<Self> {
        let steady = SteadyReport { steady: marginal.steady().clone(), classes };
        options.run(|options| EquilibriumReport::new(steady, Some(marginal), &options.budget)).map(Self::new)
    }

    /// Adds the derivatives of the measures. As CSV, the report is then the table of those.
    pub fn with_sensitivity(self, sensitivity: Sensitivity) -> Self {
        Self { presentation: Box::new(SensitivityReport { inner: self.presentation, sensitivity }), ..self }
    }

    /// Adds [`Net::warnings`], which only steady states, transients and sweeps repeat by themselves.
    pub fn with_warnings_of(self, net: &Net) -> Self {
        Self { net_warnings: net.warnings().map(String::from).collect(), ..self }
    }

    /// The report in a format. It ends with a line break.
    ///
    /// # Errors
    /// If the format does not suit this kind of result.
    pub fn render(&self, format: Format, style: Style) -> Result<String> {
        let formulas = |notation| self.presentation.formulas(style).map(|formulas| formulas.render(notation));
        match format {
            Format::Text => Some(self.presentation.text(style))
                .map(|text| style.width.map(|width| wrapped(&text, width)).unwrap_or(text)),
            Format::Json => Some(format!("{:#}\n", self.json(style))),
            Format::Csv => self.presentation.csv(style),
            Format::Dot => self.presentation.dot(style),
            Format::Latex => formulas(Notation::Latex),
            Format::Sympy => formulas(Notation::Sympy),
            Format::Mathematica => formulas(Notation::Mathematica),
        }
        .ok_or_else(|| Error::invalid(format!("this result has no format `{format}`")))
    }

    /// The warnings follow any that the document has of its own.
    pub(crate) fn json(&self, style: Style) -> Value {
        let mut document = self.presentation.json(style);
        let own = document["warnings"].as_array().cloned().unwrap_or_default();
        document["warnings"] = own.into_iter().chain(self.warnings().into_iter().map(|text| json!(text))).collect();
        document
    }

    /// The curves of a transient, a passage, a sweep or a marginal density. Other results have none.
    pub fn plot(&self, style: Style) -> Option<Plot> {
        self.presentation.plot(style)
    }

    /// What a reader should know about how the result was found. No format holds these.
    pub fn notes(&self) -> Vec<String> {
        self.presentation.notes()
    }

    /// Doubts about the result, which its errors do not cover. Of the formats, only JSON holds these.
    pub fn warnings(&self) -> Vec<String> {
        let own = self.presentation.warnings().into_iter().filter(|warning| !self.net_warnings.contains(warning));
        self.net_warnings.iter().cloned().chain(own).collect()
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").finish_non_exhaustive()
    }
}
