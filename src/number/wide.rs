//! An `f64` with a wider exponent. The probabilities of a long queue span far more than 1e-308 to 1.

use super::float::{Float, Round};
use super::{Approximate, Interval, Magnitude, Rational, Scalar};

/// The exponent moves in steps of this many bits, so that most sums need no scaling.
const STEP: i32 = 256;
const UP: f64 = f64::from_bits((1023 + STEP as u64) << 52);
const HALF_UP: f64 = f64::from_bits((1023 + STEP as u64 / 2) << 52);

/// `mantissa * 2^(STEP * steps)`, where the mantissa is 0 or within half a step of 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wide {
    mantissa: f64,
    steps: i32,
}

impl Wide {
    #[inline]
    fn new(mut mantissa: f64, mut steps: i32) -> Self {
        while mantissa.abs() >= HALF_UP && mantissa.is_finite() {
            (mantissa, steps) = (mantissa / UP, steps.saturating_add(1));
        }
        while mantissa.abs() < 1.0 / HALF_UP && mantissa != 0.0 {
            (mantissa, steps) = (mantissa * UP, steps.saturating_sub(1));
        }
        Self { mantissa, steps }
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Scalar for Wide {
    fn zero() -> Self {
        0.0.into()
    }

    fn one() -> Self {
        1.0.into()
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.mantissa == 0.0
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if self.steps == other.steps {
            return Self::new(self.mantissa + other.mantissa, self.steps);
        }
        let (large, small) =
            if other.is_zero() || self.steps > other.steps && !self.is_zero() { (self, other) } else { (other, self) };
        if large.steps.checked_sub(small.steps) == Some(1) {
            Self::new(large.mantissa + small.mantissa / UP, large.steps)
        } else {
            *large
        }
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.steps.saturating_add(other.steps))
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.steps.saturating_sub(other.steps))
    }

    fn size(&self) -> usize {
        1
    }
}

impl Magnitude for Wide {
    fn log2(&self) -> f64 {
        self.mantissa.abs().log2() + f64::from(STEP) * f64::from(self.steps)
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self { mantissa: -other.mantissa, ..*other })
    }
}

impl Approximate for Wide {
    fn of(value: &Rational, _: usize) -> Self {
        match value.to_f64() {
            rounded if rounded.is_normal() || value.is_zero() => rounded.into(),
            _ => Self::near(&Interval::from_rational(value, 64), 0),
        }
    }

    fn near(interval: &Interval, _: usize) -> Self {
        let middle = interval.middle();
        let steps = i32::try_from(middle.magnitude() / STEP).unwrap_or(if middle.magnitude() < 0.into() {
            i32::MIN
        } else {
            i32::MAX
        });
        Self::new(middle.shifted(-i64::from(steps) * i64::from(STEP)).to_f64(), steps)
    }

    fn exp(&self) -> Self {
        let exponent = self.to_f64().clamp(-1e11, 1e11);
        let per_step = f64::from(STEP) * std::f64::consts::LN_2;
        let steps = if exponent.abs() < 700.0 { 0.0 } else { (exponent / per_step).round() };
        Self::new((exponent - steps * per_step).exp(), steps as i32)
    }

    fn ln(&self) -> Self {
        (self.mantissa.ln() + f64::from(STEP) * f64::from(self.steps) * std::f64::consts::LN_2).into()
    }

    fn to_interval(&self) -> Interval {
        let mantissa = Float::from_rational(&Rational::from_f64(self.mantissa).unwrap_or_default(), 64, Round::Down);
        Interval::point(mantissa.shifted(i64::from(self.steps) * i64::from(STEP)), 160)
    }

    #[inline]
    fn to_f64(&self) -> f64 {
        (0..self.steps.unsigned_abs().min(6))
            .fold(self.mantissa, |value, _| if self.steps > 0 { value * UP } else { value / UP })
    }

    #[inline]
    fn from_double(value: f64) -> Self {
        value.into()
    }
}
