//! An `f64` with a wider exponent.
//!
//! The probabilities of a long queue, and the Poisson weights of a long time, span far more than the range of an `f64`.
//! This type has the same 53 bits of precision, and neither overflows nor underflows in practice.

use super::dyadic::{Dyadic, Rounding};
use super::{Approximate, Interval, Magnitude, Rational, Scalar};

/// The exponent moves in steps of this many bits, so that most sums need no scaling.
const STEP: i32 = 256;
/// `2^STEP`.
const STEP_FACTOR: f64 = f64::from_bits((1023 + STEP as u64) << 52);
/// `2^(STEP / 2)`.
const HALF_STEP_FACTOR: f64 = f64::from_bits((1023 + STEP as u64 / 2) << 52);

/// `mantissa * 2^(STEP * steps)`. A finite mantissa other than 0 lies between `2^(-STEP / 2)` and `2^(STEP / 2)` in
/// absolute value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WideFloat {
    mantissa: f64,
    steps: i32,
}

impl WideFloat {
    #[inline]
    fn new(mut mantissa: f64, mut steps: i32) -> Self {
        while mantissa.abs() >= HALF_STEP_FACTOR && mantissa.is_finite() {
            (mantissa, steps) = (mantissa / STEP_FACTOR, steps.saturating_add(1));
        }
        while mantissa.abs() < 1.0 / HALF_STEP_FACTOR && mantissa != 0.0 {
            (mantissa, steps) = (mantissa * STEP_FACTOR, steps.saturating_sub(1));
        }
        Self { mantissa, steps }
    }
}

impl From<f64> for WideFloat {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Scalar for WideFloat {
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
        // Two or more steps apart, the smaller operand lies far below the last bit of the larger.
        if large.steps.checked_sub(small.steps) == Some(1) {
            Self::new(large.mantissa + small.mantissa / STEP_FACTOR, large.steps)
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

impl Magnitude for WideFloat {
    fn log2(&self) -> f64 {
        self.mantissa.abs().log2() + f64::from(STEP) * f64::from(self.steps)
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self { mantissa: -other.mantissa, ..*other })
    }
}

impl Approximate for WideFloat {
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
        // The clamp keeps the number of steps within an `i32`. Up to 700, the exponential of an `f64` is in range.
        let exponent = self.to_f64().clamp(-1e11, 1e11);
        let per_step = f64::from(STEP) * std::f64::consts::LN_2;
        let steps = if exponent.abs() < 700.0 { 0.0 } else { (exponent / per_step).round() };
        Self::new((exponent - steps * per_step).exp(), steps as i32)
    }

    fn ln(&self) -> Self {
        (self.mantissa.ln() + f64::from(STEP) * f64::from(self.steps) * std::f64::consts::LN_2).into()
    }

    fn to_interval(&self) -> Interval {
        let mantissa =
            Dyadic::from_rational(&Rational::from_f64(self.mantissa).unwrap_or_default(), 64, Rounding::Down);
        Interval::point(mantissa.shifted(i64::from(self.steps) * i64::from(STEP)), 160)
    }

    #[inline]
    fn to_f64(&self) -> f64 {
        // After six steps, every mantissa has overflowed or underflowed.
        (0..self.steps.unsigned_abs().min(6))
            .fold(self.mantissa, |value, _| if self.steps > 0 { value * STEP_FACTOR } else { value / STEP_FACTOR })
    }

    #[inline]
    fn from_double(value: f64) -> Self {
        value.into()
    }
}
