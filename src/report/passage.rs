//! The report of a passage: its moments and quantiles, what is accumulated, and its distribution.

use serde_json::{Map, Value, json};

use super::density::{lines, sympy};
use super::formulas::{ROUNDED, assumptions_text};
use super::transient::{Function, time_text};
use super::{NamedFormulas, Plot, PlotPoint, Presentation, Style, TextTable, envelope, statistics_json, summary};
use crate::solution::VARIANCE;
use crate::symbolic::Expression;
use crate::{PassageTime, Quantity, Rational, Result};

/// A number with its name, and its formula if it has one.
struct Entry<'a> {
    name: &'a str,
    value: Result<&'a Quantity>,
    formula: Option<&'a Expression>,
}

impl PassageTime {
    /// The distribution function.
    fn function(&self) -> Option<Function<'_>> {
        self.cdf_formula().map(Function::Formula).or(self.closed_form().map(Function::Closed))
    }

    fn is_rounded(&self) -> bool {
        self.function().is_some_and(Function::is_rounded) || self.formulas.iter().any(|own| own.1.is_rounded())
    }

    /// The measures, and what is accumulated.
    fn entries(&self) -> [Vec<Entry<'_>>; 2] {
        let accumulated = |(name, value)| Entry { name, value, formula: self.formula(&Self::accumulated_name(name)) };
        [
            self.measures().map(|(name, value)| Entry { name, value, formula: self.formula(name) }).collect(),
            self.accumulated().map(accumulated).collect(),
        ]
    }
}

fn table(heading: &str, entries: &[Entry<'_>], style: Style) -> TextTable {
    let mut table = TextTable::new([heading, "value", "accuracy"]);
    for Entry { name, value, .. } in entries {
        let cells = value.as_ref().map_or_else(
            |error| ["undefined".to_owned(), error.message().to_owned()],
            |quantity| style.cells(quantity),
        );
        table.push([(*name).to_owned()].into_iter().chain(cells));
    }
    table
}

impl Presentation for PassageTime {
    fn text(&self, style: Style) -> String {
        let (mut text, [measures, accumulated]) =
            (format!("Passage {}\n", summary(self.method(), self.statistics())), self.entries());
        if !self.point.is_empty() {
            let mut formulas = NamedFormulas::new(style);
            self.formulas.iter().for_each(|(name, formula)| formulas.add(name.clone(), formula.formula()));
            text +=
                &format!("\n{}{}\nAt the values in the model", formulas.text(), assumptions_text(self.assumptions()));
        }
        text += &format!("\n{}", table("measure", &measures, style));
        if self.is_certain && !accumulated.is_empty() {
            text += &format!("\n{}", table("accumulated until then", &accumulated, style));
        }
        text.extend(self.function().map(|own| format!("\ncdf(t) =\n{}", lines(&own.cases(), "  "))));
        text.extend(self.is_rounded().then_some(ROUNDED));
        if self.cdf().len() > 0 && !style.shows_only_functions {
            let mut table = TextTable::new(["t", "cdf", "accuracy"]);
            self.cdf().for_each(|(time, value)| table.push([time_text(time)].into_iter().chain(style.cells(value))));
            text += &format!("\n{table}");
        }
        text
    }

    fn json(&self, style: Style) -> Value {
        let (mut document, is_symbolic) = (envelope("passage", Some(self.method())), !self.point.is_empty());
        for (key, entries) in ["measures", "accumulated"].into_iter().zip(self.entries()) {
            let number = |entry: Entry<'_>| {
                let mut number = style.measure_json(&entry.value);
                if is_symbolic {
                    number["exact"] = json!(entry.formula.map(sympy));
                }
                (entry.name.to_owned(), number)
            };
            document[key] = entries.into_iter().map(number).collect::<Map<_, _>>().into();
        }
        if self.cdf().len() > 0 {
            document["times"] = self.times.iter().map(Rational::to_f64).collect();
            document["measures"]["cdf"] = self.cdf.iter().map(|value| style.json(value)).collect();
        }
        self.function().into_iter().for_each(|own| document["closed_form"] = json!({ "cdf": own.json() }));
        if self.is_rounded() {
            document["rounded"] = true.into();
        }
        if is_symbolic {
            document["assumptions"] = json!(self.assumptions());
        }
        document["stats"] = statistics_json(self.statistics());
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = NamedFormulas::new(style);
        for (prefix, entries) in ["", "accumulated."].into_iter().zip(self.entries()) {
            for Entry { name, value, formula } in entries {
                match (formula, value) {
                    (Some(formula), _) => formulas.add(format!("{prefix}{name}"), formula.formula()),
                    (None, Ok(value)) => formulas.add_quantity(format!("{prefix}{name}"), value),
                    (None, Err(_)) => {}
                }
            }
        }
        self.cdf.iter().enumerate().for_each(|(index, value)| formulas.add_quantity(format!("cdf[{index}]"), value));
        self.function().into_iter().for_each(|form| formulas.add_cases("closed_form.cdf".to_owned(), form.cases()));
        formulas.assumptions.clone_from(&self.assumptions);
        Some(formulas)
    }

    fn csv(&self, style: Style) -> Option<String> {
        let mut table = TextTable::new(["kind", "name", "value", "error", "accuracy", "exact"]);
        for (kind, entries) in ["measure", "accumulated"].into_iter().zip(self.entries()) {
            for Entry { name, value, formula } in entries {
                let mut cells = value
                    .map_or_else(|_| ["", "", "undefined", ""].map(String::from), |quantity| style.csv_cells(quantity));
                formula.into_iter().for_each(|formula| cells[3] = sympy(formula));
                table.push([kind.to_owned(), name.to_owned()].into_iter().chain(cells));
            }
        }
        self.cdf().for_each(|(time, value)| {
            table.push(["cdf".to_owned(), time_text(time)].into_iter().chain(style.csv_cells(value)))
        });
        Some(table.to_csv())
    }

    /// Each quantile is a line from its level across to the curve, and down to its time.
    fn plot(&self, _: Style) -> Option<Plot> {
        let mut curve: Vec<PlotPoint> = self
            .cdf()
            .map(|(time, value)| PlotPoint { x: time.to_f64(), y: value.value(), error: value.error() })
            .collect();
        curve.sort_by(|a, b| a.x.total_cmp(&b.x));
        let corner = |((name, time), level): ((&str, Result<&Quantity>), &Rational)| {
            let (time, level) = (time.ok()?.value(), level.to_f64());
            Some((
                name.to_owned(),
                [(0.0, level), (time, level), (time, 0.0)].map(|(x, y)| PlotPoint { x, y, error: 0.0 }).into(),
            ))
        };
        let series = [("cdf".to_owned(), curve)]
            .into_iter()
            .chain(self.measures().skip(VARIANCE + 1).zip(&self.levels).filter_map(corner))
            .collect();
        let [title, x_label, y_label] = ["Distribution of the passage time", "time", "probability"].map(String::from);
        (!self.cdf.is_empty()).then_some(Plot { title, x_label, y_label, series })
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn notes(&self) -> Vec<String> {
        let [measures, accumulated] = self.entries();
        let shown = measures.into_iter().chain(accumulated.into_iter().filter(|_| self.is_certain));
        let undefined =
            shown.filter_map(|entry| Some(format!("`{}` is undefined: {}", entry.name, entry.value.err()?.message())));
        self.notes.iter().cloned().chain(undefined).collect()
    }
}
