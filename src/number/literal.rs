//! Exact conversion between rationals and decimal literals such as `-0.25` or `8e-5`.

use std::str::FromStr;

use super::{Integer, IntegerExt, Rational};
use crate::{Error, Result};

/// Limits that keep a number such as `1e999999999` from filling the memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LiteralLimits {
    /// The greatest length of a literal, in bytes.
    pub(crate) digits: usize,
    /// The greatest absolute value of the decimal exponent.
    pub(crate) exponent: usize,
}

impl LiteralLimits {
    /// The defaults: far beyond any measured value, and small enough that a literal is read at once.
    pub(crate) const USUAL: Self = Self { digits: 80_000, exponent: 10_000 };

    /// Reads a decimal number, with or without an exponent.
    pub(crate) fn decimal(self, text: &str) -> Result<Rational> {
        if text.len() > self.digits {
            return Err(Error::limit(format!("this number has more than {} digits", self.digits))
                .with_help("round it, or raise `ReadOptions::max_digits`"));
        }
        let malformed = || {
            let error = Error::invalid(format!("`{}` is not a number", text.escape_debug()));
            if text.contains(',') { error.with_help("write a decimal point, not a comma") } else { error }
        };
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let unsigned = whole.strip_prefix(['-', '+']).unwrap_or(whole);
        if !unsigned.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return Err(malformed());
        }
        let digits: Integer = format!("{whole}{fraction}").parse().map_err(|_| malformed())?;
        let exponent: Integer = exponent.parse().map_err(|_| malformed())?;
        let Some(exponent) = isize::try_from(exponent).ok().filter(|value| value.unsigned_abs() <= self.exponent)
        else {
            return Err(Error::limit(format!("a number's decimal exponent may be at most {} in size", self.exponent))
                .with_help("choose other units, or raise `ReadOptions::max_exponent`"));
        };
        let shift = exponent - fraction.len() as isize;
        let scale = Integer::from(10).pow(shift.unsigned_abs());
        Ok(if shift < 0 { Rational::from_parts(digits, scale) } else { Rational::from_integer(digits * scale) })
    }
}

/// Reads `3`, `-0.25`, `8e-5` or a quotient of two such numbers, exactly.
impl FromStr for Rational {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        // The length is not limited here, so that every exact result can be read back.
        let limits = LiteralLimits { digits: usize::MAX, ..LiteralLimits::USUAL };
        limits
            .decimal(numerator.trim())?
            .checked_div(&limits.decimal(denominator.trim())?)
            .ok_or_else(|| Error::invalid(format!("`{text}` divides by zero")))
    }
}

impl Rational {
    /// The same number as a decimal literal, or `None` if its decimal expansion does not end.
    pub(crate) fn to_literal(&self) -> Option<String> {
        // The expansion ends if the denominator is 2^a 5^b, and then after max(a, b) places. Such a denominator has at
        // least that many bits.
        let places = self.denominator().bits();
        let scaled = Some(self.abs() * Self::from(10).pow(places as u32)).filter(Self::is_integer)?.to_string();
        let digits = "0".repeat((places + 1).saturating_sub(scaled.len())) + &scaled;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let (sign, fraction) = (if self.is_negative() { "-" } else { "" }, fraction.trim_end_matches('0'));
        Some(format!("{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." }))
    }
}
