//! Big integers and fractions from `dashu`, which is pure Rust. This is the default.

use dashu_base::{BitTest, DivRem, Gcd, Sign};

use super::{IntegerExt, RatioExt};

/// An integer of any size. Up to 128 bits it needs no allocation.
pub(crate) type Integer = dashu_int::IBig;
pub(in crate::number) type Ratio = dashu_ratio::RBig;

impl IntegerExt for Integer {
    #[inline]
    fn common_divisor(&self, other: &Self) -> Self {
        if self.is_one() || other.is_one() {
            Integer::ONE
        } else if self.is_zero() {
            other.clone().absolute()
        } else {
            self.gcd(other).into()
        }
    }

    #[inline]
    fn divide_exactly(&self, divisor: &Self) -> Option<Self> {
        let (quotient, remainder) = self.div_rem(divisor);
        remainder.is_zero().then_some(quotient)
    }

    #[inline]
    fn bits(&self) -> usize {
        let (_, words) = self.as_sign_words();
        words.last().map_or(0, |top| (words.len() - 1) * dashu_int::Word::BITS as usize + top.bit_len())
    }

    #[inline]
    fn is_negative(&self) -> bool {
        self.sign() == Sign::Negative
    }

    #[inline]
    fn absolute(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    fn nearest_f64(&self) -> f64 {
        self.to_f64().value()
    }
}

impl RatioExt for Ratio {
    type Integer = Integer;

    fn of(numerator: Integer, denominator: Integer) -> Self {
        Self::from_parts_signed(numerator, denominator)
    }

    fn whole(value: Integer) -> Self {
        value.into()
    }

    fn of_f64(value: f64) -> Option<Self> {
        Self::try_from(value).ok()
    }

    fn top(&self) -> Integer {
        self.numerator().clone()
    }

    fn bottom(&self) -> Integer {
        self.denominator().clone().into()
    }

    fn words(&self) -> Option<(i64, i64)> {
        i64::try_from(self.numerator()).ok().zip(i64::try_from(self.denominator()).ok())
    }

    fn is_whole(&self) -> bool {
        self.is_int()
    }

    fn is_below_zero(&self) -> bool {
        self.numerator().is_negative()
    }

    fn rounded_down(&self) -> Integer {
        self.floor()
    }

    fn nearest_f64(&self) -> f64 {
        self.to_f64().value()
    }
}

/// The library's own exponential function. `dashu` has none that is quicker than the series in `elementary.rs`, so this
/// always declines.
pub(in crate::number) fn quick_exp(_: &Integer, _: &Integer, _: usize) -> Option<(Integer, i32)> {
    None
}
