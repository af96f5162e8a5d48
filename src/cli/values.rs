//! Reading the values of options: numbers, times and sizes.

use std::time::Duration;

use crate::error::typography::decimal_comma_note;
use crate::formats::expression;
use crate::net::expolynomial_of;
use crate::{Error, Rational, Result};

/// A decimal number, with a message that names a decimal comma.
pub(super) fn decimal(text: &str) -> Result<f64, String> {
    let hint = if text.contains(',') { "; write a decimal point, not a comma" } else { "" };
    text.trim().replace('−', "-").parse().map_err(|_| format!("this is not a number{hint}"))
}

fn with_unit(text: &str, units: &[(&str, f64)]) -> Result<f64, String> {
    let lower = text.to_lowercase();
    let found = units.iter().find_map(|(unit, worth)| Some((lower.strip_suffix(unit)?, *worth)));
    let (number, worth) = found.unwrap_or((&lower, 1.0));
    Some(decimal(number)? * worth).filter(|value| *value > 0.0).ok_or_else(|| "it must be positive".to_owned())
}

pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = with_unit(text, &[("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("h", 3600.0)])?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(super) fn size(text: &str) -> Result<u64, String> {
    let units = [("k", 1024.0), ("m", 1024f64.powi(2)), ("g", 1024f64.powi(3)), ("t", 1024f64.powi(4))];
    with_unit(text.trim_end_matches(['b', 'B', 'i']), &units).map(|bytes| bytes as u64)
}

/// An exact number, which may be written as an expression such as `1/3`.
pub(super) fn rational(origin: &str, text: &str) -> Result<Rational> {
    let value = expolynomial_of(&expression(origin, text)?, &[])?.to_constant().and_then(|value| value.to_rational());
    value.ok_or_else(|| Error::invalid(format!("{origin} needs a rational number, not `{text}`")))
}

/// Joins again what a comma between subscripts has split, as in `route[1,2]`.
pub(super) fn names(parts: &[String]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for part in parts {
        match names.last_mut().filter(|last| last.contains('[') && !last.contains(']')) {
            Some(last) => last.extend([",", part]),
            None => names.push(part.clone()),
        }
    }
    names
}

/// A note if the commas of a list look like decimal ones. A list that people mean runs up or down, and no decimals
/// end in 0, but `0,5`, `1,05` and `2,5` are read both ways.
pub(super) fn doubtful_commas(entries: &[impl AsRef<str>]) -> Option<String> {
    let texts: Vec<&str> = entries.iter().map(AsRef::as_ref).collect();
    let numbers = texts.iter().map(|text| text.trim().parse::<u64>().ok()).collect::<Option<Vec<_>>>()?;
    let is_monotone = numbers.is_sorted() || numbers.iter().rev().is_sorted();
    let is_doubtful = |pair: &&[&str]| {
        let is_decimals = pair[1].starts_with(|c: char| c.is_ascii_digit()) && !pair[1].ends_with('0');
        let is_typical = pair[1].starts_with('0') || texts.len() == 2 && (pair[0] == "0" || pair[1] == "5");
        is_decimals && (is_typical || !is_monotone)
    };
    texts.windows(2).find(is_doubtful).map(|pair| decimal_comma_note(pair[0].trim(), pair[1]))
}
