//! A result as it is written down: a decimal, and an error that covers the rounding too.

use serde_json::{Value, json};

use super::{Accuracy, Quantity};

/// A [`Quantity`] rounded to some digits. Documents and the folders of sweeps hold numbers in this form.
#[derive(Clone, Debug)]
pub(crate) struct RoundedQuantity {
    pub(crate) value: f64,
    pub(crate) decimal: String,
    /// The closed form, for SymPy.
    pub(crate) exact: Option<String>,
    pub(crate) error: f64,
    pub(crate) accuracy: Accuracy,
}

impl Quantity {
    /// The error of the number as it is shown: its own, and half a unit in the last digit. With 15 digits or fewer, that
    /// covers the rounding to an `f64` too.
    pub(crate) fn error_at(&self, digits: usize) -> f64 {
        if self.accuracy() == Accuracy::Exact {
            return 0.0;
        }
        let last_place = self.value().abs().log10().floor() + 1.0 - digits.max(15) as f64;
        rounded_up(self.error() + 0.5 * 10f64.powf(last_place))
    }

    pub(crate) fn rounded(&self, digits: usize) -> RoundedQuantity {
        RoundedQuantity {
            value: self.value(),
            decimal: self.to_decimal(digits),
            exact: self.to_sympy(),
            error: self.error_at(digits),
            accuracy: self.accuracy(),
        }
    }
}

impl RoundedQuantity {
    /// The error of an exact number is the integer 0.
    pub(crate) fn error_json(&self) -> Value {
        if self.exact.is_some() { json!(0) } else { json!(self.error) }
    }

    pub(crate) fn to_json(&self) -> Value {
        json!({
            "value": self.value,
            "decimal": self.decimal,
            "exact": self.exact,
            "error": self.error_json(),
            "accuracy": self.accuracy.to_string(),
        })
    }

    /// What stands for a number that does not exist: the same fields, all null, and the reason.
    pub(crate) fn undefined_json(reason: &str) -> Value {
        json!({ "value": null, "decimal": null, "exact": null, "error": null, "accuracy": null, "undefined": reason })
    }

    /// The inverse of [`RoundedQuantity::to_json`]. JSON has null for a value or an error beyond the range of an `f64`.
    pub(crate) fn from_json(number: &Value) -> Option<Self> {
        let accuracies = [Accuracy::Exact, Accuracy::Bounded, Accuracy::Estimated, Accuracy::Statistical];
        let decimal = number["decimal"].as_str()?;
        Some(Self {
            value: number["value"].as_f64().or_else(|| decimal.parse().ok())?,
            decimal: decimal.to_owned(),
            exact: number["exact"].as_str().map(String::from),
            error: number["error"].as_f64().unwrap_or(f64::INFINITY),
            accuracy: accuracies.into_iter().find(|accuracy| number["accuracy"] == accuracy.to_string())?,
        })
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
