//! The greatest common divisor of two machine words, by Stein's binary algorithm.

/// The greatest common divisor. `b` must not be 0.
#[inline]
pub(in crate::number) fn word_gcd(a: u64, b: u64) -> u64 {
    // One Euclidean step first, since denominators are usually far smaller than numerators.
    let (mut a, mut b) = (a % b, b);
    if a == 0 {
        return b;
    }
    let shift = (a | b).trailing_zeros();
    b >>= b.trailing_zeros();
    while a != 0 {
        a >>= a.trailing_zeros();
        (a, b) = (a.abs_diff(b), a.min(b));
    }
    b << shift
}
