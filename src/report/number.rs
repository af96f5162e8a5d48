//! How one number is shown.

use serde_json::{Value, json};

use crate::{Accuracy, Exact, Quantity, Result};

/// In text, a longer closed form is left out unless it was asked for.
const MAX_UNASKED_LENGTH: usize = 160;

#[derive(Clone, Copy)]
pub(crate) struct Style {
    pub(crate) digits: usize,
    pub(crate) shows_long_forms: bool,
}

impl Style {
    /// The error of the number as it is shown: its own, and half a unit in the last digit. With the default digits,
    /// that covers the rounding to `f64` too.
    pub(super) fn error(self, quantity: &Quantity) -> f64 {
        if quantity.accuracy() == Accuracy::Exact {
            return 0.0;
        }
        let last_place = quantity.value().abs().log10().floor() + 1.0 - self.digits.max(15) as f64;
        rounded_up(quantity.error() + 0.5 * 10f64.powf(last_place))
    }

    pub(crate) fn json(self, quantity: &Quantity) -> Value {
        json!({
            "value": quantity.value(),
            "decimal": quantity.to_decimal(self.digits),
            "exact": quantity.exact().map(Exact::to_sympy),
            "error": if quantity.exact().is_some() { json!(0) } else { json!(self.error(quantity)) },
            "accuracy": quantity.accuracy().to_string(),
        })
    }

    pub(super) fn exact_json(self, value: Option<&Exact>) -> Value {
        value.map_or(Value::Null, |value| self.json(&value.clone().into()))
    }

    /// A measure that is undefined has the same fields, all null, and the reason.
    pub(super) fn measure_json(self, value: &Result<&Quantity>) -> Value {
        match value {
            Ok(quantity) => self.json(quantity),
            Err(error) => {
                json!({ "value": null, "decimal": null, "exact": null, "error": null, "accuracy": null, "undefined": error.message() })
            }
        }
    }

    /// The decimal for a reader, which ends two digits into the error.
    pub(super) fn decimal(self, quantity: &Quantity) -> String {
        let (value, error) = (quantity.value().abs(), quantity.error());
        if value < error / 100.0 {
            return "0".to_owned();
        }
        let telling = if value > 0.0 && error > 0.0 {
            value.log10().floor() - error.log10().floor() + 2.0
        } else {
            f64::INFINITY
        };
        quantity.to_decimal(self.digits.min(telling.max(1.0) as usize))
    }

    /// `exact`, or the error and what it means.
    pub(super) fn accuracy(self, quantity: &Quantity) -> String {
        match quantity.accuracy() {
            Accuracy::Exact => "exact".to_owned(),
            accuracy => format!("± {:.1e} {accuracy}", self.error(quantity)),
        }
    }

    fn closed_form(self, value: &Exact) -> Result<String, usize> {
        Some(value.to_string())
            .filter(|text| self.shows_long_forms || text.len() <= MAX_UNASKED_LENGTH)
            .ok_or_else(|| value.to_string().len())
    }

    /// The cells of a table: the decimal, and how accurate it is or what it is exactly.
    pub(super) fn cells(self, quantity: &Quantity) -> [String; 2] {
        let second = match quantity.exact().map(|value| self.closed_form(value)) {
            Some(Ok(text)) => format!("exact: {text}"),
            Some(Err(length)) => format!("exact ({length} characters, which --exact prints)"),
            None => self.accuracy(quantity),
        };
        [self.decimal(quantity), second]
    }

    pub(super) fn csv_cells(self, quantity: &Quantity) -> [String; 4] {
        let exact = quantity.exact().map(Exact::to_sympy).unwrap_or_default();
        [
            quantity.to_decimal(self.digits),
            format!("{:e}", self.error(quantity)),
            quantity.accuracy().to_string(),
            exact,
        ]
    }

    /// The closed form if it is short or asked for, and else the decimal.
    pub(super) fn brief(self, value: &Exact) -> String {
        self.closed_form(value).unwrap_or_else(|_| format!("{}...", value.to_decimal(self.digits)))
    }

    /// A number within a line: `77/293 = 0.262798634812287`.
    pub(super) fn inline(self, quantity: &Quantity) -> String {
        match quantity.exact().map(|value| (value.to_rational(), self.closed_form(value))) {
            Some((Some(rational), Ok(text))) if rational.is_integer() => text,
            Some((_, Ok(text))) => format!("{text} = {}", quantity.to_decimal(self.digits)),
            _ => self.cells(quantity).join(", "),
        }
    }
}

/// The least number of two significant digits that is not below `error`.
fn rounded_up(error: f64) -> f64 {
    let nearest = |value: f64| format!("{value:.1e}").parse().unwrap_or(value);
    let rounded = nearest(error);
    if rounded >= error {
        rounded.max(if error > 0.0 { f64::MIN_POSITIVE } else { 0.0 })
    } else {
        nearest(rounded + 10f64.powf(rounded.log10().floor() - 1.0))
    }
}
