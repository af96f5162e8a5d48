//! The figures of a paper, as commands and the measures that they plot.

use serde::Deserialize;
use serde_json::Value;

use crate::Result;
use crate::report::{Plot, PlotPoint};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Figure {
    /// The end of the file's name.
    pub(super) name: String,
    title: String,
    x_label: String,
    y_label: String,
    #[serde(default)]
    curves: Vec<FigureCurves>,
    /// The two spectral radii, if the figure shows the estimate of the effort.
    reduced_effort: Option<[f64; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FigureCurves {
    command: String,
    /// Each measure with its label.
    series: Vec<(String, String)>,
    /// For long-run measures, what the x axis shows.
    along: Option<ParameterAxis>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ParameterAxis {
    /// Without one, the lines are level.
    parameter: Option<String>,
    values: Vec<f64>,
}

impl Figure {
    /// `execute` gives the JSON of a command.
    pub(super) fn plot(&self, execute: impl Fn(&str) -> Result<Value>) -> Result<Plot> {
        let mut series = self.reduced_effort.map(super::effort::series).unwrap_or_default();
        for curves in &self.curves {
            let points = curves.points(&execute)?;
            let samples = |index: usize| {
                points.iter().map(|(x, values)| PlotPoint { x: *x, y: values[index], error: 0.0 }).collect()
            };
            series.extend(curves.series.iter().enumerate().map(|(index, (_, label))| (label.clone(), samples(index))));
        }
        Ok(Plot { title: self.title.clone(), x_label: self.x_label.clone(), y_label: self.y_label.clone(), series })
    }
}

impl FigureCurves {
    /// Each x with the value of each series.
    fn points(&self, execute: impl Fn(&str) -> Result<Value>) -> Result<Vec<(f64, Vec<f64>)>> {
        let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
        let values = |document: &Value, at: &str| {
            let value = |(measure, _): &(String, String)| {
                document.pointer(&format!("/measures/{measure}{at}/value")).map_or(f64::NAN, number)
            };
            self.series.iter().map(value).collect()
        };
        let Some(along) = &self.along else {
            let document = execute(&self.command)?;
            let times = document["times"].as_array().into_iter().flatten().enumerate();
            return Ok(times.map(|(index, time)| (number(time), values(&document, &format!("/{index}")))).collect());
        };
        let point = |x: &f64| {
            let setting = along.parameter.as_ref().map(|name| format!(" -p {name}={x}")).unwrap_or_default();
            Ok((*x, values(&execute(&format!("{}{setting}", self.command))?, "")))
        };
        along.values.iter().map(point).collect()
    }
}
