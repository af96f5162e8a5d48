//! Reading the values of options: numbers, times and sizes.

use std::time::Duration;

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
