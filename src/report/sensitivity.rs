//! A report with the derivatives of its measures added.

use serde_json::{Value, json};

use super::{NamedFormulas, Plot, Presentation, Style, TextTable};
use crate::number::RoundedQuantity;
use crate::{Derivative, Sensitivity};

pub(super) struct SensitivityReport {
    pub(super) inner: Box<dyn Presentation>,
    pub(super) sensitivity: Sensitivity,
}

/// A formula takes the place of the closed form of its value.
fn rounded(derivative: &Derivative, style: Style) -> RoundedQuantity {
    let number = derivative.value().rounded(style.digits);
    RoundedQuantity { exact: derivative.formula().map(super::density::sympy).or(number.exact), ..number }
}

impl SensitivityReport {
    /// `undefined` stands in the column of the accuracy where there is no derivative.
    fn table(&self, style: Style, undefined: &str) -> TextTable {
        let mut table = TextTable::new(["measure", "by", "t", "derivative", "error", "accuracy", "exact"]);
        for (measure, parameter, derivatives) in self.sensitivity.derivatives() {
            for (index, derivative) in derivatives.iter().enumerate() {
                let time = self.sensitivity.times().map(|times| TextTable::number(&json!(times[index].to_f64())));
                let cells = match derivative.as_ref().map(|derivative| rounded(derivative, style)) {
                    Some(own) => {
                        let error = TextTable::number(&own.error_json());
                        [own.decimal, error, own.accuracy.to_string(), own.exact.unwrap_or_default()]
                    }
                    None => ["", "", undefined, ""].map(String::from),
                };
                table.push(
                    [measure.to_owned(), parameter.to_owned(), time.unwrap_or_default()].into_iter().chain(cells),
                );
            }
        }
        table
    }
}

impl Presentation for SensitivityReport {
    fn text(&self, style: Style) -> String {
        format!("{}\nSensitivity\n{}", self.inner.text(style), self.table(style, "undefined"))
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.inner.json(style);
        document["sensitivity"] = json!({});
        for (measure, parameter, derivatives) in self.sensitivity.derivatives() {
            let mut numbers =
                derivatives.iter().map(|own| own.as_ref().map_or(Value::Null, |own| rounded(own, style).to_json()));
            document["sensitivity"][parameter][measure] =
                if self.sensitivity.times().is_some() { numbers.collect() } else { numbers.next().unwrap_or_default() };
        }
        document
    }

    fn csv(&self, style: Style) -> Option<String> {
        Some(self.table(style, "").to_csv())
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = self.inner.formulas(style)?;
        for (measure, parameter, derivatives) in self.sensitivity.derivatives() {
            for (index, derivative) in derivatives.iter().enumerate() {
                let Some(derivative) = derivative else { continue };
                let position = self.sensitivity.times().map(|_| format!("[{index}]")).unwrap_or_default();
                let name = format!("sensitivity.{parameter}.{measure}{position}");
                match derivative.formula() {
                    Some(formula) => formulas.add(name, formula.formula()),
                    None => formulas.add_quantity(name, derivative.value()),
                }
            }
        }
        Some(formulas)
    }

    fn plot(&self, style: Style) -> Option<Plot> {
        self.inner.plot(style)
    }

    fn warnings(&self) -> Vec<String> {
        self.inner.warnings().into_iter().chain(self.sensitivity.warnings().map(String::from)).collect()
    }

    fn notes(&self) -> Vec<String> {
        self.inner.notes().into_iter().chain(self.sensitivity.notes().map(String::from)).collect()
    }
}
