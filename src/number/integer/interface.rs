//! What the crate needs of a library of big numbers, besides the arithmetic operators.
//!
//! The methods have names that neither library uses, since an inherent method would take precedence over them.

/// Operations on an integer of any size.
pub(crate) trait IntegerExt: Sized {
    /// The non-negative greatest common divisor; that of 0 and 0 is 0.
    fn common_divisor(&self, other: &Self) -> Self;
    /// The quotient, if the division leaves no remainder.
    fn divide_exactly(&self, divisor: &Self) -> Option<Self>;
    /// The length of the absolute value in bits.
    fn bits(&self) -> usize;
    fn is_negative(&self) -> bool;
    fn absolute(self) -> Self;
    fn nearest_f64(&self) -> f64;
}

/// Operations on a fraction of any size, which is in lowest terms and has a positive denominator.
pub(in crate::number) trait RatioExt: Sized {
    /// The type of the numerator and the denominator.
    type Integer;

    /// Reduces `numerator / denominator`. The denominator may be negative, but not 0.
    fn of(numerator: Self::Integer, denominator: Self::Integer) -> Self;
    /// An integer as a fraction.
    fn whole(value: Self::Integer) -> Self;
    /// The exact value of a float, if that is finite.
    fn of_f64(value: f64) -> Option<Self>;
    /// The numerator.
    fn top(&self) -> Self::Integer;
    /// The denominator.
    fn bottom(&self) -> Self::Integer;
    /// The numerator and the denominator, if each fits a machine word.
    fn words(&self) -> Option<(i64, i64)>;
    fn is_whole(&self) -> bool;
    fn is_below_zero(&self) -> bool;
    /// The floor.
    fn rounded_down(&self) -> Self::Integer;
    fn nearest_f64(&self) -> f64;
}
