//! The figures of a paper, as commands and the measures that they plot.

use serde::Deserialize;
use serde_json::Value;

use crate::Result;
use crate::report::{Plot, Sample};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Figure {
    /// The end of the file's name.
    pub(super) name: String,
    title: String,
    x_label: String,
    y_label: String,
    curves: Vec<Curves>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Curves {
    command: String,
    /// Each measure with its label.
    series: Vec<(String, String)>,
}

impl Figure {
    /// `execute` gives the JSON of a command.
    pub(super) fn plot(&self, execute: impl Fn(&str) -> Result<Value>) -> Result<Plot> {
        let mut series = Vec::new();
        for curves in &self.curves {
            let document = execute(&curves.command)?;
            let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
            let sample = |(x, y): (&Value, Value)| Sample {
                x: x.as_f64().unwrap_or(f64::NAN),
                y: y["value"].as_f64().unwrap_or(f64::NAN),
                error: 0.0,
            };
            let times = list(&document["times"]);
            series.extend(curves.series.iter().map(|(measure, label)| {
                (label.clone(), times.iter().zip(list(&document["measures"][measure])).map(sample).collect())
            }));
        }
        Ok(Plot { title: self.title.clone(), x_label: self.x_label.clone(), y_label: self.y_label.clone(), series })
    }
}
