//! Times as double-double numbers, with twice the precision of an `f64`, so that short distances stay accurate far from
//! 0.

use crate::number::Rational;

/// The sum of a float and a much smaller one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Time(f64, f64);

impl Time {
    pub(crate) fn plus(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        // Knuth's two-sum gives the rounding error of the leading parts exactly.
        let sum = self.0 + other.0;
        let part = sum - self.0;
        let rest = (self.0 - (sum - part)) + (other.0 - part) + (self.1 + other.1);
        Self(sum + rest, rest - (sum + rest - sum))
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        self.plus(Self(-other.0, -other.1))
    }

    #[inline]
    pub(crate) fn since(self, earlier: Self) -> f64 {
        (self.0 - earlier.0) + (self.1 - earlier.1)
    }

    pub(crate) fn to_f64(self) -> f64 {
        self.0
    }
}

impl From<f64> for Time {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

impl From<&Rational> for Time {
    fn from(value: &Rational) -> Self {
        let leading = value.to_f64();
        Self(leading, Rational::from_f64(leading).map_or(0.0, |leading| (value - leading).to_f64()))
    }
}
