//! The big integers under every exact number.

use dashu_base::{BitTest, DivRem, Gcd, Sign};

/// An integer of any size. Up to 128 bits it needs no allocation.
pub(crate) type Integer = dashu_int::IBig;

/// What the crate needs of an [`Integer`] besides its operators.
pub(crate) trait IntegerExt: Sized {
    /// The non-negative greatest common divisor; that of 0 and 0 is 0.
    fn common_divisor(&self, other: &Self) -> Self;
    /// The quotient, if the division leaves no remainder.
    fn divide_exactly(&self, divisor: &Self) -> Option<Self>;
    /// The length of the magnitude in bits.
    fn bits(&self) -> usize;
    fn is_negative(&self) -> bool;
    fn absolute(self) -> Self;
}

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
}
