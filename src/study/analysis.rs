//! What a study solves at each value of the parameters.

use crate::Result;
use crate::net::{Model, Net};
use crate::number::{Quantity, Rational};
use crate::solution::{Method, Options, PassageQuery, Scenario};

/// A study reads only measures, so an engine need not keep the probabilities of more markings than this.
const FEW_MARKINGS: usize = 50;

/// The analysis that a [`Sweep`](crate::Sweep) or [`Model::sensitivity`] repeats. To simulate, choose
/// [`Method::Simulation`] in the options.
#[derive(Clone, Debug)]
#[must_use]
pub struct Analysis {
    pub(super) kind: AnalysisKind,
    pub(super) scenario: Scenario,
    pub(super) passage: Option<PassageQuery>,
    pub(super) erlang_stages: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AnalysisKind {
    Steady,
    Transient,
    ClosedForm,
}

/// The measures of one solution.
pub(super) struct MeasureValues {
    pub(super) method: Method,
    /// For each measure, its value at each time. The long run has one.
    pub(super) values: Vec<(String, Vec<Result<Quantity>>)>,
    pub(super) states: usize,
    /// Those of the solution, without those of the net.
    pub(super) warnings: Vec<String>,
}

impl Analysis {
    /// [`Net::steady`].
    pub fn steady() -> Self {
        Self::steady_under(Scenario::default())
    }

    /// [`Net::steady_under`].
    pub fn steady_under(scenario: Scenario) -> Self {
        Self { kind: AnalysisKind::Steady, scenario, passage: None, erlang_stages: None }
    }

    /// [`Net::transient`].
    pub fn transient(scenario: Scenario) -> Self {
        Self { kind: AnalysisKind::Transient, scenario, passage: None, erlang_stages: None }
    }

    /// [`Net::closed_form`], of which a study keeps the exact values at the times of the scenario.
    pub fn closed_form(scenario: Scenario) -> Self {
        Self { kind: AnalysisKind::ClosedForm, scenario, passage: None, erlang_stages: None }
    }

    /// [`Net::passage`]. Its measures are `probability`, `mean`, `variance`, each `quantile(P)`, `cdf(T)` for each time, and
    /// `accumulated(NAME)` for each linear measure of the model.
    pub fn passage(query: PassageQuery) -> Self {
        let scenario = query.scenario.clone();
        Self {
            passage: Some(PassageQuery { has_curve: false, has_closed_form: false, ..query }),
            ..Self::steady_under(scenario)
        }
    }

    /// The names of the results.
    pub(super) fn measures(&self, net: &Net) -> Vec<String> {
        self.passage
            .as_ref()
            .map_or_else(|| net.measures().map(String::from).collect(), |query| net.passage_results(query))
    }

    /// Has each net approximated by [`Net::with_erlang_delays`] before it is solved.
    pub fn with_erlang_delays(self, stages: u32) -> Self {
        Self { erlang_stages: Some(stages), ..self }
    }

    /// `None` for the long run and for a passage.
    pub(super) fn times(&self) -> Option<&[Rational]> {
        (self.kind != AnalysisKind::Steady).then_some(&self.scenario.times)
    }

    /// The net that is solved for a model.
    pub(super) fn net(&self, model: &Model) -> Result<Net> {
        let net = model.build()?;
        self.erlang_stages.map_or_else(|| Ok(net.clone()), |stages| net.with_erlang_delays(stages))
    }

    pub(super) fn solve(&self, net: &Net, options: &Options) -> Result<MeasureValues> {
        let options = Options { marking_limit: FEW_MARKINGS, ..options.clone() };
        if let Some(query) = &self.passage {
            let found = net.passage(query, &options)?;
            let values = self.measures(net).into_iter().zip(found.results().map(|value| vec![value])).collect();
            let warnings = found.warnings[net.warnings().len()..].to_vec();
            return Ok(MeasureValues { method: found.method, values, states: found.statistics.states(), warnings });
        }
        let transient = match self.kind {
            AnalysisKind::Transient => net.transient(&self.scenario, &options)?,
            AnalysisKind::ClosedForm => net.closed_form(&self.scenario, &options)?,
            AnalysisKind::Steady => {
                let steady = net.steady_under(&self.scenario, &options)?;
                let values = steady.measures().map(|(name, value)| (name.to_owned(), vec![value.cloned()])).collect();
                let (method, states) = (steady.method(), steady.statistics().states());
                return Ok(MeasureValues { method, values, states, warnings: steady.warnings });
            }
        };
        let owned = |(name, values): (&str, Vec<Result<&Quantity>>)| {
            (name.to_owned(), values.into_iter().map(Result::<&Quantity>::cloned).collect())
        };
        let (method, states) = (transient.method(), transient.statistics().states());
        Ok(MeasureValues {
            method,
            values: transient.measures().map(owned).collect(),
            states,
            warnings: transient.warnings,
        })
    }
}
