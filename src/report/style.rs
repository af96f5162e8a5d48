//! What a report shows, and how it writes one number.

use serde_json::Value;

use crate::number::RoundedQuantity;
use crate::{Accuracy, Exact, Quantity, Result};

/// In text, a longer closed form is left out unless it was asked for.
const MAX_UNASKED_LENGTH: usize = 160;

/// Up to this many markings of a steady state are shown without being asked for.
pub(crate) const FEW_MARKINGS: usize = 50;

/// In text, up to this many markings or classes are listed without being asked for.
pub(super) const FEW_ROWS: usize = 12;
/// A closed form of more characters has its decimal beside it.
const MAX_BARE_LENGTH: usize = 12;

/// What a [`Report`](super::Report) shows, and to how many digits.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Style {
    pub(super) digits: usize,
    pub(super) shows_long_forms: bool,
    pub(super) shows_all_markings: bool,
    pub(super) shows_all_classes: bool,
    pub(super) width: Option<usize>,
    pub(super) shows_transforms: bool,
    pub(super) shows_only_functions: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            digits: 15,
            shows_long_forms: false,
            shows_all_markings: false,
            shows_all_classes: false,
            width: None,
            shows_transforms: false,
            shows_only_functions: false,
        }
    }
}

impl Style {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the significant digits of decimals. The default is 15. A result without a closed form has more only if
    /// [`Options::digits`](crate::Options::digits) asked for them.
    pub fn digits(self, digits: usize) -> Self {
        Self { digits: digits.max(1), ..self }
    }

    /// Has text show closed forms however long they are.
    pub fn long_forms(self) -> Self {
        Self { shows_long_forms: true, ..self }
    }

    /// Shows the probability of every marking that the result has. Otherwise only a steady state does, if it has at most
    /// 50 markings, or in text 12.
    pub fn all_markings(self) -> Self {
        Self { shows_all_markings: true, ..self }
    }

    /// Has text list the state classes of a steady state even if there are more than 12.
    pub fn all_classes(self) -> Self {
        Self { shows_all_classes: true, ..self }
    }

    /// Wraps text to so many columns, and at least 20. By default, lines are as long as they come.
    pub fn width(self, columns: usize) -> Self {
        Self { width: Some(columns.max(20)), ..self }
    }

    /// Shows kernels as Laplace transforms, even if they have a closed form in time.
    pub fn transforms(self) -> Self {
        Self { shows_transforms: true, ..self }
    }

    /// Leaves the table of values out of the text of a transient that has closed forms.
    pub fn only_functions(self) -> Self {
        Self { shows_only_functions: true, ..self }
    }

    /// The error of the number as it is shown.
    pub(super) fn error(self, quantity: &Quantity) -> f64 {
        quantity.error_at(self.digits)
    }

    pub(super) fn json(self, quantity: &Quantity) -> Value {
        quantity.rounded(self.digits).to_json()
    }

    pub(super) fn exact_json(self, value: Option<&Exact>) -> Value {
        value.map_or(Value::Null, |value| self.json(&value.clone().into()))
    }

    /// A measure that is undefined has the same fields, all null, and the reason.
    pub(super) fn measure_json(self, value: &Result<&Quantity>) -> Value {
        match value {
            Ok(quantity) => self.json(quantity),
            Err(error) => RoundedQuantity::undefined_json(error.message()),
        }
    }

    /// The decimal for a reader, which ends two digits into the error.
    pub(super) fn decimal(self, quantity: &Quantity) -> String {
        let (value, error) = (quantity.value().abs(), quantity.error());
        if value < error / 100.0 {
            return "0".to_owned();
        }
        let significant = if value > 0.0 && error > 0.0 {
            value.log10().floor() - error.log10().floor() + 2.0
        } else {
            f64::INFINITY
        };
        quantity.to_decimal(self.digits.min(significant.max(1.0) as usize))
    }

    /// `exact`, or the error and what it means.
    pub(super) fn accuracy(self, quantity: &Quantity) -> String {
        match quantity.accuracy() {
            Accuracy::Exact => "exact".to_owned(),
            accuracy => format!("± {:.1e} {accuracy}", self.error(quantity)),
        }
    }

    /// The closed form, or its length if that is too great. `None` if there is none.
    fn closed_form(self, quantity: &Quantity) -> Option<Result<String, usize>> {
        let text = (quantity.accuracy() == Accuracy::Exact).then(|| quantity.to_string())?;
        Some(if self.shows_long_forms || text.len() <= MAX_UNASKED_LENGTH { Ok(text) } else { Err(text.len()) })
    }

    /// The cells of a table: the decimal, and how accurate it is or what it is exactly.
    pub(super) fn cells(self, quantity: &Quantity) -> [String; 2] {
        let second = match self.closed_form(quantity) {
            Some(Ok(text)) => format!("exact: {text}"),
            Some(Err(length)) => format!("exact ({length} characters, which `Style::long_forms` prints)"),
            None => self.accuracy(quantity),
        };
        [self.decimal(quantity), second]
    }

    pub(super) fn csv_cells(self, quantity: &Quantity) -> [String; 4] {
        let exact = quantity.to_sympy().unwrap_or_default();
        [
            quantity.to_decimal(self.digits),
            format!("{:e}", self.error(quantity)),
            quantity.accuracy().to_string(),
            exact,
        ]
    }

    /// A short closed form alone, a longer one with its decimal, and only the decimal for one that is too long.
    pub(super) fn brief(self, value: &Exact) -> String {
        self.brief_quantity(&value.clone().into())
    }

    pub(super) fn brief_quantity(self, quantity: &Quantity) -> String {
        match self.closed_form(quantity) {
            Some(Ok(text)) if text.len() <= MAX_BARE_LENGTH => text,
            Some(Ok(text)) => format!("{text} = {}", quantity.to_decimal(self.digits)),
            Some(Err(_)) => format!("{}...", quantity.to_decimal(self.digits)),
            None => quantity.to_string(),
        }
    }

    /// A number within a line: `77/293 = 0.262798634812287`.
    pub(super) fn inline(self, quantity: &Quantity) -> String {
        match self.closed_form(quantity) {
            Some(Ok(text)) if text.parse::<i128>().is_ok() => text,
            Some(Ok(text)) => format!("{text} = {}", quantity.to_decimal(self.digits)),
            _ => self.cells(quantity).join(", "),
        }
    }
}
