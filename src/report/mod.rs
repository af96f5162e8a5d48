//! Results as text, JSON, CSV, DOT and plots.

mod check;
mod density;
mod dot;
mod drawing;
mod equilibrium;
mod export;
mod formulas;
mod graph;
mod kernels;
mod matrices;
mod number;
mod plot;
mod steady;
mod table;
mod transient;
mod trees;

use serde_json::{Map, Value, json};

pub(crate) use drawing::drawing;
pub(crate) use equilibrium::EquilibriumReport;
pub(crate) use export::export;
pub(crate) use formulas::{FormulaReport, KernelFormulas};
pub(crate) use kernels::KernelsReport;
pub(crate) use number::Style;
pub(crate) use plot::{Plot, Sample};
pub(crate) use steady::SteadyReport;
pub(crate) use table::Table;
pub(crate) use transient::TransientReport;
pub(crate) use trees::TreesReport;

use crate::{Marking, Method};

/// The version of the JSON documents. Fields are only ever added.
const JSON_FORMAT: u32 = 1;

/// A result that can be shown. The formats that return `None` do not suit it.
pub(crate) trait Report {
    fn text(&self, style: Style) -> String;
    fn json(&self, style: Style) -> Value;

    fn csv(&self, _: Style) -> Option<String> {
        None
    }

    fn dot(&self, _: Style) -> Option<String> {
        None
    }

    fn plot(&self) -> Option<Plot> {
        None
    }

    /// What belongs on standard error, whatever the format.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// Doubts about the result, apart from those of the net itself. They go to standard error and into the JSON.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// The fields that every JSON document begins with.
pub(crate) fn envelope(analysis: &str, method: Option<Method>) -> Value {
    json!({ "format": JSON_FORMAT, "analysis": analysis, "method": method.map(|method| method.to_string()) })
}

/// The document with its field `warnings`, which keeps the entries that it already has.
pub(crate) fn with_warnings(mut document: Value, warnings: &[String]) -> Value {
    let own = document["warnings"].as_array().cloned().unwrap_or_default();
    document["warnings"] = own.into_iter().chain(warnings.iter().map(|text| json!(text))).collect();
    document
}

fn marking_json(marking: &Marking) -> Value {
    Value::Object(marking.occupied().map(|(place, count)| (place.to_owned(), count.into())).collect::<Map<_, _>>())
}

/// `1 class`, `2 classes`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    let suffix = match count {
        1 => "",
        _ if noun.ends_with(['s', 'h']) => "es",
        _ => "s",
    };
    format!("{count} {noun}{suffix}")
}

fn indented(text: &str, margin: &str) -> String {
    text.lines().map(|line| format!("{margin}{line}\n")).collect()
}
