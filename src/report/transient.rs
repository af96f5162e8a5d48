//! Measures over time.

use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::density::piece_json;
use super::plot::Sample;
use super::steady::{statistics_json, summary};
use super::{Plot, Report, Style, Table, envelope, indented, marking_json};
use crate::number::{Formula, Notation};
use crate::{Accuracy, ClosedForm, Method, Quantity, Rational, Result, Transient};

pub(crate) struct TransientReport {
    pub(crate) transient: Transient,
    pub(crate) is_cumulative: bool,
    /// Whether tables and plots show the markings beside the measures.
    pub(crate) shows_markings: bool,
    /// Whether the text shows the values beside the closed forms.
    pub(crate) shows_values: bool,
}

type Series<'a> = (String, Vec<Result<&'a Quantity>>);

pub(super) fn time_text(time: &Rational) -> String {
    time.to_f64().to_string()
}

impl TransientReport {
    fn series(&self) -> Vec<Series<'_>> {
        let measures = self.transient.measures().map(|(name, values)| (name.to_owned(), values));
        let markings =
            self.transient.markings().map(|(marking, values)| (marking.to_string(), values.iter().map(Ok).collect()));
        measures.chain(markings.filter(|_| self.shows_markings)).collect()
    }

    fn closed_forms(&self) -> Option<impl Iterator<Item = (&str, &Result<ClosedForm>)>> {
        Some(self.transient.net.measures().zip(self.transient.closed_forms.as_ref()?))
    }

    fn table(&self, style: Style) -> Table {
        let series = self.series();
        let mut table = Table::new(["t"].into_iter().chain(series.iter().map(|series| series.0.as_str())));
        let cell = |value: &Result<&Quantity>| match value {
            Ok(quantity) if quantity.accuracy() == Accuracy::Statistical => {
                format!("{} ± {:.1e}", style.decimal(quantity), quantity.error())
            }
            Ok(quantity) if style.shows_long_forms => quantity.to_string(),
            Ok(quantity) => style.decimal(quantity),
            Err(_) => "undefined".to_owned(),
        };
        for (index, time) in self.transient.times().iter().enumerate() {
            table.push([time_text(time)].into_iter().chain(series.iter().map(|series| cell(&series.1[index]))));
        }
        let worst =
            |(_, values): &Series<'_>| match values.iter().flatten().max_by(|a, b| a.error().total_cmp(&b.error())) {
                Some(quantity) if quantity.accuracy() == Accuracy::Statistical => "statistical, 95%".to_owned(),
                worst => worst.map_or_else(String::new, |quantity| style.accuracy(quantity)),
            };
        table.push(["accuracy".to_owned()].into_iter().chain(series.iter().map(worst)));
        table
    }
}

impl Report for TransientReport {
    fn text(&self, style: Style) -> String {
        let kind = if self.is_cumulative { "Integrals from time 0" } else { "Transient" };
        let mut text = format!("{kind} {}\n", summary(self.transient.method(), self.transient.statistics()));
        for (name, form) in self.closed_forms().into_iter().flatten() {
            let lines = form
                .as_ref()
                .map_or_else(|error| format!("no closed form: {}", error.message()), ClosedForm::to_string);
            text += &format!("\n{name}(t) =\n{}", indented(&lines, "  "));
        }
        if self.shows_values {
            text += &format!("\n{}", self.table(style));
        }
        text
    }

    fn json(&self, style: Style) -> Value {
        let transient = &self.transient;
        let mut document = envelope(
            if transient.method() == Method::Simulation { "simulate" } else { "transient" },
            Some(transient.method()),
        );
        document["cumulative"] = self.is_cumulative.into();
        document["times"] = transient.times().iter().map(Rational::to_f64).collect();
        let list = |values: Vec<Result<&Quantity>>| {
            Value::from(values.par_iter().map(|value| style.measure_json(value)).collect::<Vec<_>>())
        };
        document["measures"] =
            transient.measures().map(|(name, values)| (name.to_owned(), list(values))).collect::<Map<_, _>>().into();
        if let Some(forms) = self.closed_forms() {
            let pieces = |form: &ClosedForm| -> Value {
                let text = |formula: Option<Formula>| {
                    formula.map_or_else(|| "nan".to_owned(), |formula| formula.render(Notation::Sympy))
                };
                form.pieces()
                    .into_iter()
                    .map(|(from, to, formula)| piece_json(&from, to.as_ref(), &text(formula)))
                    .collect()
            };
            document["closed_form"] = forms
                .map(|(name, form)| (name.to_owned(), form.as_ref().map_or(Value::Null, pieces)))
                .collect::<Map<_, _>>()
                .into();
        }
        if transient.markings().len() > 0 {
            let entry = |(marking, values): (_, &[Quantity])| json!({ "marking": marking_json(&marking), "probability": list(values.iter().map(Ok).collect()) });
            document["markings"] = transient.markings().map(entry).collect();
        }
        document["stats"] = statistics_json(transient.statistics());
        document
    }

    fn csv(&self, style: Style) -> Option<String> {
        let series = self.series();
        let names = |suffix: &'static str| series.iter().map(move |series| format!("{}{suffix}", series.0));
        let mut table = Table::new(
            ["t".to_owned()].into_iter().chain(names("")).chain(names(" error")).chain(["accuracy".to_owned()]),
        );
        for (index, time) in self.transient.times().iter().enumerate() {
            let values = || series.iter().map(|series| series.1[index].as_ref().ok());
            let decimals =
                values().map(|value| value.map(|quantity| quantity.to_decimal(style.digits)).unwrap_or_default());
            let errors =
                values().map(|value| value.map(|quantity| format!("{:e}", style.error(quantity))).unwrap_or_default());
            let accuracy = values()
                .flatten()
                .map(|quantity| quantity.accuracy())
                .max()
                .map(|worst| worst.to_string())
                .unwrap_or_default();
            table.push([time_text(time)].into_iter().chain(decimals).chain(errors).chain([accuracy]));
        }
        Some(table.to_csv())
    }

    fn plot(&self) -> Option<Plot> {
        let curve = |(name, values): Series<'_>| {
            let sample = |(time, value): (&Rational, Result<&Quantity>)| {
                let (y, error) = value.map_or((f64::NAN, 0.0), |quantity| (quantity.value(), quantity.error()));
                Sample { x: time.to_f64(), y, error }
            };
            let mut samples: Vec<Sample> = self.transient.times().iter().zip(values).map(sample).collect();
            samples.sort_by(|a, b| a.x.total_cmp(&b.x));
            (name, samples)
        };
        let (title, y_label) = if self.is_cumulative {
            ("Cumulative measures", "integral from time 0")
        } else {
            ("Measures over time", "value")
        };
        Some(Plot {
            title: title.to_owned(),
            x_label: "time".to_owned(),
            y_label: y_label.to_owned(),
            series: self.series().into_iter().map(curve).collect(),
        })
    }

    fn warnings(&self) -> Vec<String> {
        self.transient.warnings.clone()
    }

    fn notes(&self) -> Vec<String> {
        let undefined = self.transient.measures().filter_map(|(name, values)| {
            let (time, error) = self
                .transient
                .times()
                .iter()
                .zip(&values)
                .find_map(|(time, value)| Some((time, value.as_ref().err()?)))?;
            let count = values.iter().filter(|value| value.is_err()).count();
            Some(format!(
                "measure `{name}` is undefined at {count} of the times, first at {}: {}",
                time_text(time),
                error.message()
            ))
        });
        let open = self.closed_forms().into_iter().flatten().filter_map(|(name, form)| {
            Some(format!("measure `{name}` has no closed form: {}", form.as_ref().err()?.message()))
        });
        self.transient.notes().map(String::from).chain(undefined).chain(open).collect()
    }
}
