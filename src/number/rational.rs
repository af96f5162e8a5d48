//! Rational numbers that stay in machine words while they fit.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroI64;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;

use super::integer::{Ratio, RatioExt};
use super::{Integer, IntegerExt, forward_operators};
use crate::{Error, Result};

/// An exact fraction of any size, in lowest terms.
///
/// It converts from and to [`num_rational::BigRational`]. As with integers, `/` panics on a zero divisor;
/// [`Rational::checked_div`] does not.
///
/// ```
/// use regenet::Rational;
///
/// let tenth: Rational = "0.1".parse()?;
/// assert_eq!(tenth + Rational::new(1, 15)?, "1/6".parse()?);
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

/// `Big` only if `Small` cannot hold the value, so that equality and hashing are structural. A small numerator is
/// never `i64::MIN`, so negation cannot overflow.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, NonZeroI64),
    Big(Box<Ratio>),
}

const UNIT: NonZeroI64 = NonZeroI64::new(1).unwrap();

impl Rational {
    /// The number 0.
    pub const ZERO: Rational = Rational(Repr::Small(0, UNIT));
    /// The number 1.
    pub const ONE: Rational = Rational(Repr::Small(1, UNIT));

    /// The fraction `numerator / denominator`.
    ///
    /// # Errors
    /// If the denominator is 0.
    pub fn new(numerator: i64, denominator: i64) -> Result<Self> {
        Self::from(numerator).checked_div(&denominator.into()).ok_or_else(|| Error::invalid("division by zero"))
    }

    /// As [`Rational::new`], for a denominator known not to be 0.
    pub(crate) fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator) / Self::from(denominator)
    }

    pub(crate) fn from_parts(numerator: Integer, denominator: Integer) -> Self {
        Self::from_big(Ratio::of(numerator, denominator))
    }

    pub(crate) fn from_integer(value: Integer) -> Self {
        Self::from_big(Ratio::whole(value))
    }

    /// The exact value of a finite float.
    pub(crate) fn from_f64(value: f64) -> Option<Self> {
        Ratio::of_f64(value).map(Self::from_big)
    }

    fn from_big(value: Ratio) -> Self {
        match value.words().map(|(numerator, denominator)| (numerator, NonZeroI64::new(denominator))) {
            Some((numerator, Some(denominator))) if numerator != i64::MIN => Self(Repr::Small(numerator, denominator)),
            _ => Self(Repr::Big(Box::new(value))),
        }
    }

    /// Reduces a fraction with a positive denominator.
    #[inline]
    fn from_wide(numerator: i128, denominator: i128) -> Self {
        if let (Ok(top), Ok(bottom)) = (i64::try_from(numerator), i64::try_from(denominator))
            && top != i64::MIN
        {
            if bottom == 1 {
                return Self(Repr::Small(top, UNIT));
            }
            let divisor = word_gcd(top.unsigned_abs(), bottom.unsigned_abs()) as i64;
            if let Some(bottom) = NonZeroI64::new(bottom / divisor) {
                return Self(Repr::Small(top / divisor, bottom));
            }
        }
        Self::from_parts(numerator.into(), denominator.into())
    }

    #[inline]
    fn wide(&self) -> Option<(i128, i128)> {
        match self.0 {
            Repr::Small(numerator, denominator) => Some((numerator.into(), denominator.get().into())),
            Repr::Big(_) => None,
        }
    }

    fn big(&self) -> Cow<'_, Ratio> {
        match &self.0 {
            Repr::Small(..) => Cow::Owned(Ratio::of(self.numerator(), self.denominator())),
            Repr::Big(value) => Cow::Borrowed(value),
        }
    }

    pub(crate) fn numerator(&self) -> Integer {
        match &self.0 {
            Repr::Small(numerator, _) => (*numerator).into(),
            Repr::Big(value) => value.top(),
        }
    }

    pub(crate) fn denominator(&self) -> Integer {
        match &self.0 {
            Repr::Small(_, denominator) => denominator.get().into(),
            Repr::Big(value) => value.bottom(),
        }
    }

    /// The length of the numerator and the denominator together, in bits.
    pub(crate) fn bits(&self) -> usize {
        self.numerator().bits() + self.denominator().bits()
    }

    /// Whether this is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    #[inline]
    pub(crate) fn is_one(&self) -> bool {
        matches!(self.0, Repr::Small(1, UNIT))
    }

    /// Whether this is a whole number.
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, denominator) => *denominator == UNIT,
            Repr::Big(value) => value.is_whole(),
        }
    }

    #[inline]
    pub(crate) fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(numerator, _) => *numerator < 0,
            Repr::Big(value) => value.is_below_zero(),
        }
    }

    #[inline]
    pub(crate) fn is_positive(&self) -> bool {
        !self.is_negative() && !self.is_zero()
    }

    /// The value, if it is a whole number that fits.
    #[inline]
    pub(crate) fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(numerator, UNIT) => Some(numerator),
            _ => None,
        }
    }

    /// The nearest `f64`.
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Repr::Small(top, bottom) if top.abs().max(bottom.get()) < 1 << 53 => top as f64 / bottom.get() as f64,
            _ => self.big().nearest_f64(),
        }
    }

    /// The absolute value.
    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// The greatest whole number that is not above this one.
    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small(numerator, denominator) => numerator.div_euclid(denominator.get()).into(),
            Repr::Big(value) => Self::from_integer(value.rounded_down()),
        }
    }

    /// The least whole number that is not below this one.
    pub fn ceil(&self) -> Self {
        -(-self).floor()
    }

    /// The quotient, or `None` if `divisor` is 0.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| self / divisor)
    }

    pub(crate) fn reciprocal(&self) -> Self {
        Self::ONE / self
    }

    /// This number raised to a power.
    pub fn pow(&self, exponent: u32) -> Self {
        Self::from_parts(self.numerator().pow(exponent as usize), self.denominator().pow(exponent as usize))
    }

    /// The root of the given degree of a non-negative number, if it is rational.
    pub(crate) fn root(&self, degree: u32) -> Option<Self> {
        let degree = degree as usize;
        let root = |whole: Integer| Some(whole.nth_root(degree)).filter(|root| root.pow(degree) == whole);
        Some(Self::from_parts(root(self.numerator())?, root(self.denominator())?))
    }

    /// The greatest rational of which both are whole multiples.
    pub(crate) fn common_divisor(&self, other: &Self) -> Self {
        let (left, right) = (self.denominator(), other.denominator());
        let multiple = &left / left.common_divisor(&right) * right;
        Self::from_parts(self.numerator().common_divisor(&other.numerator()), multiple)
    }
}

#[inline]
pub(super) fn word_gcd(a: u64, b: u64) -> u64 {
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

impl Add for &Rational {
    type Output = Rational;
    #[inline]
    fn add(self, other: Self) -> Rational {
        match (self.wide(), other.wide()) {
            (Some((0, _)), _) => other.clone(),
            (_, Some((0, _))) => self.clone(),
            (Some((a, b)), Some((c, d))) if b == d => Rational::from_wide(a + c, b),
            (Some((a, b)), Some((c, d))) => Rational::from_wide(a * d + c * b, b * d),
            _ => Rational::from_big(&*self.big() + &*other.big()),
        }
    }
}

impl Sub for &Rational {
    type Output = Rational;
    #[inline]
    fn sub(self, other: Self) -> Rational {
        self + &-other
    }
}

impl Mul for &Rational {
    type Output = Rational;
    #[inline]
    fn mul(self, other: Self) -> Rational {
        match (self.wide(), other.wide()) {
            (Some((1, 1)), _) => other.clone(),
            (_, Some((1, 1))) => self.clone(),
            (Some((a, b)), Some((c, d))) => Rational::from_wide(a * c, b * d),
            _ => Rational::from_big(&*self.big() * &*other.big()),
        }
    }
}

impl Div for &Rational {
    type Output = Rational;
    #[inline]
    fn div(self, other: Self) -> Rational {
        match (self.wide(), other.wide()) {
            (Some((a, b)), Some((c, d))) if c != 0 => Rational::from_wide(a * d * c.signum(), b * c.abs()),
            _ => Rational::from_big(&*self.big() / &*other.big()),
        }
    }
}

forward_operators!(Rational: Add add, Sub sub, Mul mul, Div div);

impl AddAssign<&Rational> for Rational {
    fn add_assign(&mut self, other: &Rational) {
        *self = &*self + other;
    }
}

impl Neg for &Rational {
    type Output = Rational;
    #[inline]
    fn neg(self) -> Rational {
        match &self.0 {
            Repr::Small(numerator, denominator) => Rational(Repr::Small(-numerator, *denominator)),
            Repr::Big(value) => Rational(Repr::Big(Box::new(-&**value))),
        }
    }
}

impl Neg for Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        -&self
    }
}

impl<T: std::borrow::Borrow<Rational>> std::iter::Sum<T> for Rational {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        terms.fold(Self::ZERO, |sum, term| sum + term.borrow())
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.wide(), other.wide()) {
            (Some((a, b)), Some((c, d))) => (a * d).cmp(&(c * b)),
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

macro_rules! from_primitive {
    ($($type:ty),+) => {$(
        impl From<$type> for Rational {
            #[inline]
            fn from(value: $type) -> Self {
                Self::from_wide(value as i128, 1)
            }
        }
    )+};
}

from_primitive!(i32, u32, i64, u64, usize, bool);

impl From<&BigRational> for Rational {
    fn from(value: &BigRational) -> Self {
        let convert = |whole: &BigInt| Integer::from_le_bytes(&whole.to_signed_bytes_le());
        Self::from_parts(convert(value.numer()), convert(value.denom()))
    }
}

impl From<&Rational> for BigRational {
    fn from(value: &Rational) -> Self {
        let convert = |whole: Integer| BigInt::from_signed_bytes_le(&whole.to_le_bytes());
        BigRational::new_raw(convert(value.numerator()), convert(value.denominator()))
    }
}

/// Reads `3`, `-0.25`, `8e-5` or a quotient of two such numbers, exactly.
impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_integer() {
            f.pad(&self.numerator().to_string())
        } else {
            f.pad(&format!("{}/{}", self.numerator(), self.denominator()))
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
