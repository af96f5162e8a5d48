//! Correct rounding of rationals and intervals to significant decimal digits, and the text of the result.

use std::fmt;

use super::dyadic::Dyadic;
use super::{Integer, IntegerExt, Interval, Rational};

/// `d.ddd * 10^exponent`, where `significand` holds the digits.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    significand: Integer,
    exponent: Integer,
}

impl Decimal {
    const ZERO: Decimal = Decimal { significand: Integer::ZERO, exponent: Integer::ZERO };

    /// Rounds to nearest, a half away from zero.
    pub(super) fn from_rational(value: &Rational, digits: usize) -> Self {
        if value.is_zero() {
            return Self::ZERO;
        }
        let (numerator, denominator) = (value.numerator().absolute(), value.denominator());
        let binary = numerator.bits() as f64 - denominator.bits() as f64;
        // The estimate is at or below the true exponent, and rises until the rounded digits fit.
        let mut exponent = ((binary - 1.0) * std::f64::consts::LOG10_2).floor() as i64 - 1;
        loop {
            let shift = digits as i64 - 1 - exponent;
            let scale = power_of_ten(shift.unsigned_abs() as usize);
            let (top, bottom) = if shift < 0 {
                (numerator.clone(), &denominator * scale)
            } else {
                (&numerator * scale, denominator.clone())
            };
            let rounded: Integer = (top * 2 + &bottom) / (bottom * 2);
            if rounded < power_of_ten(digits) {
                let significand = if value.is_negative() { -rounded } else { rounded };
                return Self { significand, exponent: exponent.into() };
            }
            exponent += 1;
        }
    }

    /// Rounds the midpoint, and tells whether every point of the interval rounds the same way.
    pub(super) fn from_interval(interval: &Interval, digits: usize) -> (Self, bool) {
        let (scaled, tens) = split_power_of_ten(interval);
        let round = |value: &Dyadic| {
            let mut decimal = value.to_rational().map_or(Self::ZERO, |value| Self::from_rational(&value, digits));
            if !decimal.significand.is_zero() {
                decimal.exponent += &tens;
            }
            decimal
        };
        (round(&scaled.middle()), round(&scaled.low) == round(&scaled.high))
    }

    /// Rounds a number whose narrow enclosure holds the tie between two neighbouring decimals. `reaches` tells whether
    /// the number is at least that tie.
    pub(super) fn round_by_comparison(
        interval: &Interval,
        digits: usize,
        reaches: impl Fn(Rational) -> bool,
    ) -> Option<Self> {
        let below = Self::from_rational(&interval.low.to_rational()?, digits);
        let above = Self::from_rational(&interval.high.to_rational()?, digits);
        let value = |decimal: &Self| decimal.to_string().parse::<Rational>().ok();
        let midpoint = (value(&below)? + value(&above)?) / Rational::from(2);
        Some(if reaches(midpoint) { above } else { below })
    }
}

fn power_of_ten(exponent: usize) -> Integer {
    Integer::from(10).pow(exponent)
}

/// Writes the interval as `scaled * 10^tens`, with `scaled` between `2^-4096` and `2^4096`, so that its ends are short
/// enough to be written as fractions.
fn split_power_of_ten(interval: &Interval) -> (Interval, Integer) {
    let (mut scaled, mut tens) = (interval.clone(), Integer::ZERO);
    loop {
        let magnitude = scaled.largest().magnitude();
        if scaled.largest().is_zero() || magnitude.bits() < 13 {
            return (scaled, tens);
        }
        let precision = interval.precision + magnitude.bits() + 8;
        // The factor is the decimal logarithm of 2.
        let step = &magnitude * 30_102_999_566_398i64 / 100_000_000_000_000i64;
        let base = if step.is_negative() { Rational::from(10) } else { Rational::ratio(1, 10) };
        scaled = scaled * Interval::from_rational(&base, precision).pow(&step.clone().absolute());
        tens += step;
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.significand.is_negative() { "-" } else { "" };
        let digits = self.significand.clone().absolute().to_string();
        match i64::try_from(&self.exponent) {
            Ok(exponent @ -4..0) => write!(f, "{sign}0.{}{digits}", "0".repeat((-1 - exponent) as usize)),
            Ok(exponent) if exponent + 1 == digits.len() as i64 => write!(f, "{sign}{digits}"),
            Ok(exponent) if (0..digits.len() as i64).contains(&exponent) => {
                let (whole, fraction) = digits.split_at(exponent as usize + 1);
                write!(f, "{sign}{whole}.{fraction}")
            }
            _ if digits.len() == 1 => write!(f, "{sign}{digits}e{}", self.exponent),
            _ => write!(f, "{sign}{}.{}e{}", &digits[..1], &digits[1..], self.exponent),
        }
    }
}
