//! The report of a sweep: a row for each point and time, and any optimum.

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::{Plot, PlotPoint, Presentation, Style, TextTable, counted, envelope};
use crate::{Optimum, Rational, SweepPoint, SweepResult, SweepValue};

/// The most points that notes and warnings name one by one.
const MAX_NAMED: usize = 10;

/// The number of rows of a point: one for each time, or else one.
fn rows(point: &SweepPoint) -> usize {
    point.times().map_or(1, <[f64]>::len)
}

fn value<'a>(point: &'a SweepPoint, measure: &str, row: usize) -> Option<&'a SweepValue> {
    point.measure(measure).get(row)?.as_ref().ok()
}

/// `name = value` for each parameter.
fn coordinates(point: &SweepPoint) -> Vec<String> {
    point.parameters().map(|(name, value)| format!("{name} = {}", value.to_f64())).collect()
}

/// Names the first of some points, and counts the others.
fn at(points: &[&SweepPoint]) -> String {
    let others =
        if points.len() > 1 { format!(" and {}", counted(points.len() - 1, "other point")) } else { String::new() };
    format!("at {}{others}", coordinates(points[0]).join(", "))
}

/// The least and the greatest value at which an optimum may lie, where there is one.
fn location(optimum: &Optimum) -> [Option<f64>; 2] {
    [&optimum.from, &optimum.to].map(|end| end.as_ref().map(Rational::to_f64))
}

impl SweepResult {
    fn optimum_text(&self, optimum: &Optimum) -> String {
        let (Optimum { goal, measure, point, .. }, name) = (optimum, &self.parameters[0]);
        let place = match location(optimum) {
            [Some(from), Some(to)] if from == to => format!("at {name} = {from}"),
            [Some(from), Some(to)] => format!("in {from} <= {name} <= {to}"),
            [Some(from), None] => format!("anywhere in {name} >= {from}"),
            [None, Some(to)] => format!("anywhere in {name} <= {to}"),
            [None, None] => "anywhere".to_owned(),
        };
        let table = self.table(std::slice::from_ref(point));
        format!("\nThe {goal} of {measure}\n{table}If there is a single {goal}, it lies {place}.\n")
    }

    fn table(&self, points: &[SweepPoint]) -> TextTable {
        let is_timed = self.points().iter().any(|point| point.times().is_some());
        let errors = self.measures.iter().map(|measure| format!("{measure} error"));
        let heads =
            self.parameters.iter().cloned().chain(is_timed.then(|| "t".to_owned())).chain(self.measures.clone());
        let mut table = TextTable::new(heads.chain(errors).chain(["accuracy", "method", "failure"].map(String::from)));
        for (point, row) in points.iter().flat_map(|point| (0..rows(point)).map(move |row| (point, row))) {
            let values = || self.measures.iter().map(|measure| value(point, measure, row));
            let place = point.parameters().map(|(_, value)| value.to_f64().to_string());
            let time = is_timed.then(|| TextTable::number(&json!(point.times().map(|times| times[row]))));
            let decimals = values().map(|value| value.map(|value| value.decimal().to_owned()).unwrap_or_default());
            let errors = values()
                .map(|value| value.map(|value| TextTable::number(&value.rounded.error_json())).unwrap_or_default());
            let rest = [
                values().flatten().map(SweepValue::accuracy).max().map(|worst| worst.to_string()),
                point.method().map(|method| method.to_string()),
                point.failure().map(String::from),
            ];
            table.push(place.chain(time).chain(decimals).chain(errors).chain(rest.map(Option::unwrap_or_default)));
        }
        table
    }

    /// Notes on the points that failed or are missing.
    fn gaps(&self) -> Vec<String> {
        let failures = self.points().iter().filter(|point| point.failure().is_some()).count();
        let missing = |(index, values): &(usize, Vec<Rational>)| {
            let values = self.parameters.iter().cloned().zip(values.iter().map(|value| json!(value.to_string())));
            format!("point {index} is missing: {}", Value::from(values.collect::<Map<_, _>>()))
        };
        let unnamed = self.missing().len().saturating_sub(MAX_NAMED);
        (failures > 0)
            .then(|| format!("{} failed", counted(failures, "point")))
            .into_iter()
            .chain(self.missing().iter().take(MAX_NAMED).map(missing))
            .chain(
                (unnamed > 0).then(|| format!("so are {unnamed} more; run the sweep again without `Sweep::collect`")),
            )
            .collect()
    }
}

impl Presentation for SweepResult {
    fn text(&self, _: Style) -> String {
        let optimum = self.optimum().map(|optimum| self.optimum_text(optimum));
        format!("{}{}", self.table(self.points()), optimum.unwrap_or_default())
    }

    fn json(&self, _: Style) -> Value {
        let mut document = envelope("sweep", None);
        document["points"] = self.points().iter().map(SweepPoint::to_json).collect();
        if let Some(optimum) = self.optimum() {
            let [from, to] = [&optimum.from, &optimum.to].map(|end| end.as_ref().map(Rational::to_string));
            let mut point = optimum.point.to_json();
            (point["goal"], point["measure"]) = (json!(optimum.goal.to_string()), json!(optimum.measure));
            point["location"] = json!({ "from": from, "to": to, "error": optimum.error(), "whole": optimum.is_whole });
            document["optimum"] = point;
        }
        document
    }

    fn csv(&self, _: Style) -> Option<String> {
        let Some(optimum) = self.optimum() else { return Some(self.table(self.points()).to_csv()) };
        let mut table = self.table(std::slice::from_ref(&optimum.point));
        for (end, value) in ["from", "to"].into_iter().zip(location(optimum)) {
            let cell = value.map(|value| value.to_string()).unwrap_or_default();
            table.push_column(format!("{} {end}", self.parameters[0]), &cell);
        }
        Some(table.to_csv())
    }

    /// Over the time if there are several, and else over the last parameter.
    fn plot(&self, _: Style) -> Option<Plot> {
        let is_over_time = self.points().iter().any(|point| rows(point) > 1);
        let last = self.parameters.len().checked_sub(1)?;
        let mut series: IndexMap<String, Vec<PlotPoint>> = IndexMap::new();
        for measure in &self.measures {
            for point in self.points() {
                let fixed = coordinates(point).into_iter().take(last + usize::from(is_over_time));
                let name = [measure.clone()].into_iter().chain(fixed).collect::<Vec<_>>().join(", ");
                series.entry(name).or_default().extend((0..rows(point)).map(|row| {
                    let (y, error) =
                        value(point, measure, row).map_or((f64::NAN, 0.0), |own| (own.value(), own.error()));
                    let time = point.times().map_or(0.0, |times| times[row]);
                    PlotPoint { x: if is_over_time { time } else { point.parameters[last].1.to_f64() }, y, error }
                }));
            }
        }
        series.values_mut().for_each(|points| points.sort_by(|a, b| a.x.total_cmp(&b.x)));
        let x_label = if is_over_time { "time".to_owned() } else { self.parameters[last].clone() };
        let (title, series) = (format!("Measures over {x_label}"), series.into_iter().collect());
        Some(Plot { title, x_label, y_label: "value".to_owned(), series })
    }

    fn notes(&self) -> Vec<String> {
        let undefined = |measure: &String| {
            let reason =
                |point: &SweepPoint| point.measure(measure).iter().find_map(|value| value.as_ref().err().cloned());
            let points: Vec<&SweepPoint> = self.points().iter().filter(|point| reason(point).is_some()).collect();
            let first = reason(points.first()?)?;
            Some(format!("measure `{measure}` is undefined {}: {first}", at(&points)))
        };
        let own = SweepResult::notes(self).map(String::from);
        own.chain(self.gaps()).chain(self.measures.iter().filter_map(undefined)).collect()
    }

    /// A warning that several points share is given once.
    fn warnings(&self) -> Vec<String> {
        let is_new = |best: &&SweepPoint| self.points().iter().all(|point| point.parameters != best.parameters);
        let mut shared: IndexMap<&str, Vec<&SweepPoint>> = IndexMap::new();
        for point in self.optimum().map(|optimum| &optimum.point).filter(is_new).into_iter().chain(self.points()) {
            point.warnings().for_each(|text| shared.entry(text).or_default().push(point));
        }
        shared.retain(|text, _| SweepResult::warnings(self).all(|own| own != *text));
        let named = shared.iter().take(MAX_NAMED).map(|(text, points)| format!("{}: {text}", at(points)));
        let rest = (shared.len() > MAX_NAMED).then(|| {
            format!("the points have {}, which their JSON lists", counted(shared.len() - MAX_NAMED, "more warning"))
        });
        SweepResult::warnings(self).map(String::from).chain(named).chain(rest).collect()
    }
}
