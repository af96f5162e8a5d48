//! The rows of a sweep.

use indexmap::IndexMap;
use serde_json::Value;

use super::MAX_NAMED;
use crate::Rational;
use crate::report::{Plot, Report, Sample, Style, Table, counted, envelope};

pub(super) struct SweepReport {
    pub(super) parameters: Vec<String>,
    pub(super) measures: Vec<String>,
    pub(super) points: Vec<Value>,
    /// The best point, with `goal`, `measure` and `location`.
    pub(super) optimum: Option<Value>,
    pub(super) notes: Vec<String>,
    /// About the sweep as a whole. Each point has its own.
    pub(super) warnings: Vec<String>,
}

/// The value of an exact text.
fn rounded(text: &Value) -> Option<f64> {
    text.as_str()?.parse::<Rational>().ok().map(|value| value.to_f64())
}

fn coordinate(point: &Value, parameter: &str) -> f64 {
    rounded(&point["parameters"][parameter]).unwrap_or(f64::NAN)
}

/// The least and the greatest value at which an optimum may lie, where there is one.
fn location(optimum: &Value) -> [Option<f64>; 2] {
    ["from", "to"].map(|end| rounded(&optimum["location"][end]))
}

/// Each time of a point, or just `None`.
fn moments(point: &Value) -> Vec<Option<usize>> {
    point["times"].as_array().map_or_else(|| vec![None], |times| (0..times.len()).map(Some).collect())
}

fn number<'a>(point: &'a Value, measure: &str, moment: Option<usize>) -> &'a Value {
    moment.map_or(&point["measures"][measure], |moment| &point["measures"][measure][moment])
}

impl SweepReport {
    /// Names the first of some points, and counts the others.
    fn at(&self, points: &[&Value]) -> String {
        let coordinates = self.parameters.iter().map(|name| format!("{name} = {}", coordinate(points[0], name)));
        let others =
            if points.len() > 1 { format!(" and {}", counted(points.len() - 1, "other point")) } else { "".into() };
        format!("at {}{others}", coordinates.collect::<Vec<_>>().join(", "))
    }

    fn optimum_text(&self, optimum: &Value) -> String {
        let (goal, name) = (Table::cell(&optimum["goal"]), &self.parameters[0]);
        let place = match location(optimum) {
            [Some(from), Some(to)] if from == to => format!("at {name} = {from}"),
            [Some(from), Some(to)] => format!("in {from} <= {name} <= {to}"),
            [Some(from), None] => format!("anywhere in {name} >= {from}"),
            [None, Some(to)] => format!("anywhere in {name} <= {to}"),
            [None, None] => "anywhere".to_owned(),
        };
        let (measure, table) = (Table::cell(&optimum["measure"]), self.table([optimum].into_iter()));
        format!("\nThe {goal} of {measure}\n{table}If there is a single {goal}, it lies {place}.\n")
    }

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
        let best = |point: &Value| self.optimum_text(point);
        format!("{}{}", self.table(self.points.iter()), self.optimum.as_ref().map(best).unwrap_or_default())
    }

    fn json(&self, _: Style) -> Value {
        let mut document = envelope("sweep", None);
        document["points"] = self.points.clone().into();
        self.optimum.iter().for_each(|optimum| document["optimum"] = optimum.clone());
        document
    }

    fn csv(&self, _: Style) -> Option<String> {
        let Some(optimum) = &self.optimum else { return Some(self.table(self.points.iter()).to_csv()) };
        let mut table = self.table([optimum].into_iter());
        for (end, value) in ["from", "to"].into_iter().zip(location(optimum)) {
            table.push_column(
                format!("{} {end}", self.parameters[0]),
                &value.map(|value| value.to_string()).unwrap_or_default(),
            );
        }
        Some(table.to_csv())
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
        let undefined = |measure: &String| {
            let reason = |point: &Value| {
                let mut reasons = moments(point).into_iter().map(|moment| &number(point, measure, moment)["undefined"]);
                reasons.find_map(Value::as_str).map(String::from)
            };
            let points: Vec<&Value> = self.points.iter().filter(|point| reason(point).is_some()).collect();
            let first = reason(points.first()?)?;
            Some(format!("measure `{measure}` is undefined {}: {first}", self.at(&points)))
        };
        self.notes.iter().cloned().chain(self.measures.iter().filter_map(undefined)).collect()
    }

    /// A warning that several points share is given once.
    fn warnings(&self) -> Vec<String> {
        let is_new = |optimum: &&Value| self.points.iter().all(|point| point["parameters"] != optimum["parameters"]);
        let mut shared: IndexMap<&str, Vec<&Value>> = IndexMap::new();
        for point in self.optimum.iter().filter(is_new).chain(&self.points) {
            let texts = point["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
            texts.for_each(|text| shared.entry(text).or_default().push(point));
        }
        shared.retain(|text, _| !self.warnings.iter().any(|own| own == text));
        let named = shared.iter().take(MAX_NAMED).map(|(text, points)| format!("{}: {text}", self.at(points)));
        let rest = (shared.len() > MAX_NAMED).then(|| {
            format!("the points have {}, which their JSON lists", counted(shared.len() - MAX_NAMED, "more warning"))
        });
        self.warnings.iter().cloned().chain(named).chain(rest).collect()
    }
}
