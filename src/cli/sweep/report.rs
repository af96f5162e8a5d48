//! The rows of a sweep.

use indexmap::IndexMap;
use serde_json::Value;

use crate::Rational;
use crate::report::{Plot, Report, Sample, Style, Table, envelope};

pub(super) struct SweepReport {
    pub(super) parameters: Vec<String>,
    pub(super) measures: Vec<String>,
    pub(super) points: Vec<Value>,
    /// The best point, with `goal` and `measure`.
    pub(super) optimum: Option<Value>,
    pub(super) notes: Vec<String>,
}

fn coordinate(point: &Value, parameter: &str) -> f64 {
    point["parameters"][parameter]
        .as_str()
        .and_then(|text| text.parse::<Rational>().ok())
        .map_or(f64::NAN, |value| value.to_f64())
}

/// Each time of a point, or just `None`.
fn moments(point: &Value) -> Vec<Option<usize>> {
    point["times"].as_array().map_or_else(|| vec![None], |times| (0..times.len()).map(Some).collect())
}

fn number<'a>(point: &'a Value, measure: &str, moment: Option<usize>) -> &'a Value {
    moment.map_or(&point["measures"][measure], |moment| &point["measures"][measure][moment])
}

impl SweepReport {
    fn table<'a>(&self, points: impl Iterator<Item = &'a Value>) -> Table {
        let is_timed = self.points.iter().any(|point| point["times"].is_array());
        let errors = self.measures.iter().map(|measure| format!("{measure} error"));
        let heads = self
            .parameters
            .iter()
            .cloned()
            .chain(is_timed.then(|| "t".to_owned()))
            .chain(self.measures.iter().cloned());
        let mut table = Table::new(heads.chain(errors).chain(["accuracy", "method", "failure"].map(String::from)));
        for (point, moment) in points.flat_map(|point| moments(point).into_iter().map(move |moment| (point, moment))) {
            let field = |name: &'static str| {
                self.measures.iter().map(move |measure| Table::cell(&number(point, measure, moment)[name]))
            };
            let worst = ["statistical", "estimated", "bounded", "exact"]
                .into_iter()
                .find(|accuracy| field("accuracy").any(|own| own == *accuracy));
            let place = self.parameters.iter().map(|parameter| coordinate(point, parameter).to_string());
            let time = is_timed.then(|| Table::cell(&point["times"][moment.unwrap_or(0)]));
            let rest =
                [worst.unwrap_or_default().to_owned(), Table::cell(&point["method"]), Table::cell(&point["failure"])];
            table.push(place.chain(time).chain(field("decimal")).chain(field("error")).chain(rest));
        }
        table
    }
}

impl Report for SweepReport {
    fn text(&self, _: Style) -> String {
        let best = |point: &Value| {
            format!(
                "\nThe {} of {}\n{}",
                Table::cell(&point["goal"]),
                Table::cell(&point["measure"]),
                self.table([point].into_iter())
            )
        };
        format!("{}{}", self.table(self.points.iter()), self.optimum.as_ref().map(best).unwrap_or_default())
    }

    fn json(&self, _: Style) -> Value {
        let mut document = envelope("sweep", None);
        document["points"] = self.points.clone().into();
        self.optimum.iter().for_each(|optimum| document["optimum"] = optimum.clone());
        document
    }

    fn csv(&self, _: Style) -> Option<String> {
        Some(self.table(self.optimum.as_ref().map_or(&self.points[..], std::slice::from_ref).iter()).to_csv())
    }

    /// Over the time if there are several, and else over the last parameter.
    fn plot(&self) -> Option<Plot> {
        let is_over_time = self.points.iter().any(|point| moments(point).len() > 1);
        let (last, others) = self.parameters.split_last()?;
        let mut series: IndexMap<String, Vec<Sample>> = IndexMap::new();
        for (measure, point) in
            self.measures.iter().flat_map(|measure| self.points.iter().map(move |point| (measure, point)))
        {
            let fixed: String = others
                .iter()
                .chain(is_over_time.then_some(last))
                .map(|name| format!(", {name} = {}", coordinate(point, name)))
                .collect();
            for moment in moments(point) {
                let [y, error] =
                    ["value", "error"].map(|field| number(point, measure, moment)[field].as_f64().unwrap_or(f64::NAN));
                let x = if is_over_time {
                    point["times"][moment.unwrap_or(0)].as_f64().unwrap_or(0.0)
                } else {
                    coordinate(point, last)
                };
                series.entry(format!("{measure}{fixed}")).or_default().push(Sample { x, y, error: error.max(0.0) });
            }
        }
        series.values_mut().for_each(|samples| samples.sort_by(|a, b| a.x.total_cmp(&b.x)));
        let x_label = if is_over_time { "time".to_owned() } else { last.clone() };
        Some(Plot {
            title: format!("Measures over {x_label}"),
            x_label,
            y_label: "value".to_owned(),
            series: series.into_iter().collect(),
        })
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}
