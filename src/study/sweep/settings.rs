//! What a caller can choose about a sweep.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{Axis, Goal};
use crate::formats::stpn_text;
use crate::solution::PassageEnd;
use crate::study::analysis::{Analysis, AnalysisKind};
use crate::{Arithmetic, Embedding, Method, Model, Options, PassageQuery, Rational};

/// One analysis at every combination of the values of some parameters. [`Model::sweep`] runs it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep {
    pub(super) analysis: Analysis,
    pub(super) axes: Vec<Axis>,
    pub(super) goal: Option<(Goal, String)>,
    /// Which share this is, and of how many.
    pub(super) shard: (usize, usize),
    pub(super) folder: Option<PathBuf>,
    pub(super) only_collects: bool,
    /// What a folder records of the model and the settings. The command line gives the texts that were typed.
    pub(crate) description: Option<Value>,
}

impl Sweep {
    /// A sweep that varies nothing yet.
    pub fn new(analysis: Analysis) -> Self {
        Self {
            analysis,
            axes: Vec::new(),
            goal: None,
            shard: (0, 1),
            folder: None,
            only_collects: false,
            description: None,
        }
    }

    /// Adds a parameter to vary. The one added last varies fastest.
    pub fn vary(mut self, axis: Axis) -> Self {
        self.axes.push(axis);
        self
    }

    /// Also seeks the value of the one varied parameter at which a measure is least or greatest.
    pub fn optimize(self, goal: Goal, measure: &str) -> Self {
        Self { goal: Some((goal, measure.to_owned())), ..self }
    }

    /// Takes only every `count`-th point, beginning with the one at `index`, so that machines can share the work.
    pub fn shard(self, index: usize, count: usize) -> Self {
        Self { shard: (index, count), ..self }
    }

    /// Keeps each finished point in this folder, and reads it from there when the sweep is run again. A folder that
    /// belongs to another model, grid or analysis is refused.
    pub fn keep_in(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Computes no point, but joins those in the folder.
    pub fn collect(self) -> Self {
        Self { only_collects: true, ..self }
    }

    /// All that decides the results, as a folder records it. Limits only decide whether there is a result, so they are
    /// left out. A setting that has its default is null, so one that a later version adds changes nothing.
    pub(super) fn identity(&self, model: &Model, options: &Options) -> Value {
        let mut identity = self.description.clone().unwrap_or_else(|| self.describe(model, options));
        let axis = |axis: &Axis| json!({ "name": axis.name, "values": texts(&axis.values) });
        (identity["grid"], identity["digits"]) = (self.axes.iter().map(axis).collect(), json!(options.digits));
        for setting in identity.as_object_mut().into_iter().flat_map(|settings| settings.values_mut()) {
            if *setting == false || setting.as_array().is_some_and(Vec::is_empty) {
                *setting = Value::Null;
            }
        }
        identity
    }

    fn describe(&self, model: &Model, options: &Options) -> Value {
        let Analysis { kind, scenario, passage, erlang_stages } = &self.analysis;
        let is_simulated = options.method == Method::Simulation;
        let shock = scenario.shock.iter().map(|(place, tokens)| format!("{} = {tokens}", place.text));
        json!({
            "model": stpn_text(model),
            "method": (options.method != Method::Auto).then(|| options.method.to_string()),
            "embedding": (options.embedding != Embedding::Auto).then(|| options.embedding.to_string()),
            "exact": options.arithmetic == Arithmetic::Exact,
            "numeric": options.arithmetic == Arithmetic::Numeric,
            "epsilon": options.is_epsilon_chosen.then_some(options.epsilon),
            "simulate": is_simulated.then_some(options.seed),
            "runs": options.runs.filter(|_| is_simulated),
            "firings": is_simulated.then_some(options.firings),
            "precision": options.precision.filter(|_| is_simulated),
            "erlang": erlang_stages,
            "closed_form": *kind == AnalysisKind::ClosedForm,
            "at": self.analysis.times().map(texts),
            "cumulative": scenario.is_cumulative,
            "stop": scenario.stop.as_ref().map(ToString::to_string),
            "from_equilibrium": scenario.is_from_equilibrium,
            "shock": shock.collect::<Value>(),
        "passage": passage.as_ref().map(describe_passage),
        })
    }
}

fn describe_passage(query: &PassageQuery) -> Value {
    let end = match &query.end {
        PassageEnd::Condition(condition) => format!("to {condition}"),
        PassageEnd::Departure(count) => format!("through {count}"),
    };
    json!({ "end": end, "after": query.after, "quantiles": Vec::from_iter(query.quantile_names()), "at": texts(&query.scenario.times) })
}

fn texts(values: &[Rational]) -> Value {
    values.iter().map(Rational::to_string).collect()
}
