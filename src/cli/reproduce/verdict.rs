//! Comparing a computed value with a printed one.

use serde_json::Value;

use super::papers::PrintedNumber;
use crate::Rational;
use crate::symbolic::Expolynomial;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Agreement {
    Match,
    /// The printed value is wrong, and the computed one is the recorded right one.
    Misprint,
    /// The printed value does not follow from the text, and the computed one is the recorded one.
    NotReproduced,
    /// The computed value is not what the record expects.
    Mismatch,
}

impl Agreement {
    pub(super) fn of(number: &PrintedNumber, computed: &Value) -> Self {
        let agrees = |text: &str| agrees(text, computed, &number.variables);
        match (&number.misprint, &number.not_reproduced, agrees(&number.printed)) {
            (None, None, true) => Self::Match,
            (Some(right), None, false) if agrees(&right.value) => Self::Misprint,
            (None, Some(ours), false) if agrees(&ours.value) => Self::NotReproduced,
            _ => Self::Mismatch,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Match => "match",
            Self::Misprint => "misprint",
            Self::NotReproduced => "not reproduced",
            Self::Mismatch => "MISMATCH",
        }
    }
}

/// A decimal's value, and one unit of its last digit.
fn decimal(text: &str) -> Option<(f64, f64)> {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let places = mantissa.split_once('.')?.1.len() as i32;
    Some((text.parse().ok()?, 10f64.powi(exponent.parse::<i32>().ok()? - places)))
}

/// The computed value in the manner of the printed one.
pub(super) fn shown(computed: &Value, printed: &str) -> String {
    if let Some((count, percent)) = computed["count"].as_f64().zip(computed["percent"].as_f64()) {
        return format!("{percent:+.1}% ({count})");
    }
    match (computed, &computed["exact"], computed["value"].as_f64()) {
        (Value::String(text), ..) => text.replace("**", "^"),
        (_, Value::String(exact), _) if decimal(printed).is_none() => exact.replace("**", "^"),
        (.., Some(value)) => {
            let digits =
                printed.split('e').next().unwrap_or("").trim_start_matches(['-', '0', '.']).replace('.', "").len();
            Rational::from_f64(value)
                .map(|value| crate::Exact::from(value).to_decimal((digits + 2).max(4)))
                .unwrap_or_default()
        }
        _ => computed.to_string(),
    }
}

/// A decimal or a percentage agrees within one unit of its last digit, since papers truncate and round twice. A fraction or a function
/// must be equal, and anything else the same text.
fn agrees(expected: &str, computed: &Value, variables: &[String]) -> bool {
    if let Some((percent, computed)) =
        expected.strip_suffix('%').and_then(|text| text.parse::<f64>().ok()).zip(computed["percent"].as_f64())
    {
        return (computed - percent).abs() <= 1.0;
    }
    if let Some(((value, unit), computed)) = decimal(expected).zip(computed["value"].as_f64()) {
        return (computed - value).abs() <= unit * (1.0 + 1e-9);
    }
    let variables: Vec<&str> = variables.iter().map(String::as_str).collect();
    let computed = shown(computed, expected);
    match (Expolynomial::parse(expected, &variables), Expolynomial::parse(&computed, &variables)) {
        (Ok(expected), Ok(computed)) => expected == computed,
        _ => expected == computed,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn verdict(record: &str, computed: &Value) -> Agreement {
        Agreement::of(&toml::from_str(&format!("place = ''\nwhat = ''\nat = ''\n{record}")).unwrap(), computed)
    }

    #[test]
    fn any_drift_from_the_record_is_a_mismatch() {
        let computed = json!({ "value": 0.775, "exact": "31/40" });
        let cases = [
            ("printed = '62/80'", Agreement::Match),
            ("printed = '0.77'", Agreement::Match),
            ("printed = '0.773'", Agreement::Mismatch),
            ("printed = '31/120'", Agreement::Mismatch),
            ("printed = '31/120'\nmisprint = { value = '31/40', reason = '' }", Agreement::Misprint),
            ("printed = '31/120'\nmisprint = { value = '31/41', reason = '' }", Agreement::Mismatch),
            ("printed = '31/40'\nmisprint = { value = '31/40', reason = '' }", Agreement::Mismatch),
            ("printed = '0.5'\nnot_reproduced = { value = '0.7750', reason = '' }", Agreement::NotReproduced),
            ("printed = '0.5'\nnot_reproduced = { value = '0.7700', reason = '' }", Agreement::Mismatch),
        ];
        for (record, expected) in cases {
            assert_eq!(verdict(record, &computed), expected, "{record}");
        }
        assert_eq!(verdict("printed = '1'", &Value::Null), Agreement::Mismatch);
        assert_eq!(verdict("printed = '(x + 1)^2'\nvariables = ['x']", &json!("x**2 + 2*x + 1")), Agreement::Match);
    }
}
