//! The report of a transient: measures over time, and any closed forms.

use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::density::{expression_json, piece_json};
use super::export::marking_key;
use super::formulas::{ROUNDED, assumptions_text};
use super::plot::PlotPoint;
use super::{NamedFormulas, Plot, Presentation, Style, TextTable, envelope, marking_json};
use super::{statistics_json, summary};
use crate::number::{Cases, Formula, Notation};
use crate::symbolic::PiecewiseExpression;
use crate::{Accuracy, ClosedForm, Error, Method, Quantity, Rational, Result, Transient};

type NamedValues<'a> = (String, Vec<Result<&'a Quantity>>);

pub(super) fn time_text(time: &Rational) -> String {
    time.to_f64().to_string()
}

/// A function of the time, of either kind.
#[derive(Clone, Copy)]
pub(super) enum Function<'a> {
    Closed(&'a ClosedForm),
    Formula(&'a PiecewiseExpression),
}

impl Function<'_> {
    pub(super) fn cases(self) -> Cases {
        match self {
            Self::Closed(own) => own.readable(),
            Self::Formula(own) => own.cases(),
        }
    }

    pub(super) fn json(self) -> Value {
        let text = |formula: Option<Formula>| {
            formula.map_or_else(|| "nan".to_owned(), |formula| formula.render(Notation::Sympy))
        };
        match self {
            Self::Closed(own) => own
                .pieces()
                .into_iter()
                .map(|(from, to, formula)| piece_json(&from, to.as_ref(), &text(formula)))
                .collect(),
            Self::Formula(own) => expression_json(own),
        }
    }

    pub(super) fn is_rounded(self) -> bool {
        matches!(self, Self::Formula(own) if own.is_rounded())
    }
}

impl Transient {
    fn shown_series(&self, style: Style) -> Vec<NamedValues<'_>> {
        let measures = self.measures().map(|(name, values)| (name.to_owned(), values));
        let markings = self.markings().map(|(marking, values)| (marking.to_string(), values.iter().map(Ok).collect()));
        measures.chain(markings.filter(|_| style.shows_all_markings)).collect()
    }

    /// Each measure as a function of the time, if those were asked for.
    fn functions(&self) -> Option<Vec<(&str, Result<Function<'_>, &Error>)>> {
        let functions: Vec<_> = match (&self.formulas, &self.closed_forms) {
            (Some(own), _) => own.measures.iter().map(|own| own.as_ref().map(Function::Formula)).collect(),
            (_, forms) => forms.as_ref()?.iter().map(|own| own.as_ref().map(Function::Closed)).collect(),
        };
        Some(self.net.measures().zip(functions).collect())
    }

    fn is_symbolic(&self) -> bool {
        self.formulas.is_some() && self.net.formulas.as_ref().is_some_and(|own| !own.point.is_empty())
    }

    fn table(&self, style: Style) -> TextTable {
        let series = self.shown_series(style);
        let mut table = TextTable::new(["t"].into_iter().chain(series.iter().map(|series| series.0.as_str())));
        let cell = |value: &Result<&Quantity>| match value {
            Ok(quantity) if quantity.accuracy() == Accuracy::Statistical => {
                format!("{} ± {:.1e}", style.decimal(quantity), quantity.error())
            }
            Ok(quantity) if style.shows_long_forms => style.brief_quantity(quantity),
            Ok(quantity) => style.decimal(quantity),
            Err(_) => "undefined".to_owned(),
        };
        for (index, time) in self.times().iter().enumerate() {
            table.push([time_text(time)].into_iter().chain(series.iter().map(|series| cell(&series.1[index]))));
        }
        let worst = |(_, values): &NamedValues<'_>| match values
            .iter()
            .flatten()
            .max_by(|a, b| a.error().total_cmp(&b.error()))
        {
            Some(quantity) if quantity.accuracy() == Accuracy::Statistical => "statistical, 95%".to_owned(),
            worst => worst.map_or_else(String::new, |quantity| style.accuracy(quantity)),
        };
        table.push(["accuracy".to_owned()].into_iter().chain(series.iter().map(worst)));
        table
    }
}

impl Presentation for Transient {
    fn text(&self, style: Style) -> String {
        let kind = if self.is_cumulative { "Integrals from time 0" } else { "Transient" };
        let mut text = format!("{kind} {}\n", summary(self.method(), self.statistics()));
        let functions = self.functions();
        if let Some(functions) = &functions {
            let mut equations = NamedFormulas::new(style);
            for (name, function) in functions {
                match function {
                    Ok(function) => equations.add_cases(format!("{name}(t)"), function.cases()),
                    Err(error) => text += &format!("\n{name}(t) has no closed form: {}\n", error.message()),
                }
            }
            text += &format!("\n{}", equations.text());
            text.extend(functions.iter().flat_map(|own| own.1).any(Function::is_rounded).then_some(ROUNDED));
            text.extend(self.is_symbolic().then(|| assumptions_text(self.assumptions())));
        }
        if !(style.shows_only_functions && functions.is_some()) {
            text += &format!("\n{}", self.table(style));
        }
        text
    }

    fn json(&self, style: Style) -> Value {
        let mut document =
            envelope(if self.method() == Method::Simulation { "simulate" } else { "transient" }, Some(self.method()));
        document["cumulative"] = self.is_cumulative.into();
        document["times"] = self.times().iter().map(Rational::to_f64).collect();
        let list = |values: Vec<Result<&Quantity>>| {
            Value::from(values.par_iter().map(|value| style.measure_json(value)).collect::<Vec<_>>())
        };
        document["measures"] =
            self.measures().map(|(name, values)| (name.to_owned(), list(values))).collect::<Map<_, _>>().into();
        if let Some(functions) = self.functions() {
            if functions.iter().flat_map(|own| own.1).any(Function::is_rounded) {
                document["rounded"] = true.into();
            }
            let entries =
                functions.into_iter().map(|(name, own)| (name.to_owned(), own.map_or(Value::Null, Function::json)));
            document["closed_form"] = entries.collect::<Map<_, _>>().into();
        }
        if self.is_symbolic() {
            document["assumptions"] = json!(self.assumptions());
        }
        if self.markings().len() > 0 {
            let entry = |(marking, values): (_, &[Quantity])| json!({ "marking": marking_json(&marking), "probability": list(values.iter().map(Ok).collect()) });
            document["markings"] = self.markings().map(entry).collect();
        }
        document["stats"] = statistics_json(self.statistics());
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = NamedFormulas::new(style);
        for (name, values) in self.measures() {
            for (index, value) in values.into_iter().enumerate() {
                value.into_iter().for_each(|quantity| formulas.add_quantity(format!("{name}[{index}]"), quantity));
            }
        }
        for (name, function) in self.functions().into_iter().flatten() {
            function.into_iter().for_each(|own| formulas.add_cases(format!("closed_form.{name}"), own.cases()));
        }
        formulas.assumptions = self.assumptions().to_vec();
        for (marking, values) in self.markings() {
            for (index, value) in values.iter().enumerate() {
                formulas.add_quantity(format!("markings[{}].probability[{index}]", marking_key(&marking)), value);
            }
        }
        Some(formulas)
    }

    fn csv(&self, style: Style) -> Option<String> {
        let series = self.shown_series(style);
        let names = |suffix: &'static str| series.iter().map(move |series| format!("{}{suffix}", series.0));
        let mut table = TextTable::new(
            ["t".to_owned()].into_iter().chain(names("")).chain(names(" error")).chain(["accuracy".to_owned()]),
        );
        for (index, time) in self.times().iter().enumerate() {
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

    fn plot(&self, style: Style) -> Option<Plot> {
        let curve = |(name, values): NamedValues<'_>| {
            let sample = |(time, value): (&Rational, Result<&Quantity>)| {
                let (y, error) = value.map_or((f64::NAN, 0.0), |quantity| (quantity.value(), quantity.error()));
                PlotPoint { x: time.to_f64(), y, error }
            };
            let mut samples: Vec<PlotPoint> = self.times().iter().zip(values).map(sample).collect();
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
            series: self.shown_series(style).into_iter().map(curve).collect(),
        })
    }

    fn warnings(&self) -> Vec<String> {
        Transient::warnings(self).map(String::from).collect()
    }

    fn notes(&self) -> Vec<String> {
        let undefined = self.measures().filter_map(|(name, values)| {
            let (time, error) =
                self.times().iter().zip(&values).find_map(|(time, value)| Some((time, value.as_ref().err()?)))?;
            let count = values.iter().filter(|value| value.is_err()).count();
            Some(format!(
                "measure `{name}` is undefined at {count} of the times, first at {}: {}",
                time_text(time),
                error.message()
            ))
        });
        let open =
            self.functions().into_iter().flatten().filter_map(|(name, form)| {
                Some(format!("measure `{name}` has no closed form: {}", form.err()?.message()))
            });
        Transient::notes(self).map(String::from).chain(undefined).chain(open).collect()
    }
}
