//! Rational numbers that stay in two machine words while they fit.
//!
//! Token counts, bounds and rates are nearly always small. Their arithmetic is done in `i128`, where a sum of two
//! products of words cannot overflow, and only a result that does not fit goes to the library of big numbers.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroI64;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use num_bigint::BigInt;
use num_rational::BigRational;

use super::integer::{Ratio, RatioExt, word_gcd};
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

/// The normal form: lowest terms, a positive denominator, and `Big` only if `Small` cannot hold the value. So equality
/// and hashing are structural. A small numerator is never `i64::MIN`, so negation cannot overflow.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, NonZeroI64),
    Big(Box<Ratio>),
}

const DENOMINATOR_ONE: NonZeroI64 = NonZeroI64::new(1).unwrap();

impl Rational {
    /// The number 0.
    pub const ZERO: Rational = Rational(Repr::Small(0, DENOMINATOR_ONE));
    /// The number 1.
    pub const ONE: Rational = Rational(Repr::Small(1, DENOMINATOR_ONE));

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

    /// Reduces `numerator / denominator`. The denominator must not be 0.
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

    /// Brings a reduced fraction into the normal form.
    fn from_big(value: Ratio) -> Self {
        debug_assert!(
            value.words().is_none_or(|(top, bottom)| bottom > 0 && word_gcd(top.unsigned_abs(), bottom as u64) == 1),
            "a fraction is in lowest terms and has a positive denominator"
        );
        match value.words().map(|(numerator, denominator)| (numerator, NonZeroI64::new(denominator))) {
            Some((numerator, Some(denominator))) if numerator != i64::MIN => Self(Repr::Small(numerator, denominator)),
            _ => Self(Repr::Big(Box::new(value))),
        }
    }

    /// Reduces a fraction with a positive denominator.
    #[inline]
    fn from_i128(numerator: i128, denominator: i128) -> Self {
        debug_assert!(denominator > 0);
        if let (Ok(top), Ok(bottom)) = (i64::try_from(numerator), i64::try_from(denominator))
            && top != i64::MIN
        {
            if bottom == 1 {
                return Self(Repr::Small(top, DENOMINATOR_ONE));
            }
            let divisor = word_gcd(top.unsigned_abs(), bottom.unsigned_abs()) as i64;
            if let Some(bottom) = NonZeroI64::new(bottom / divisor) {
                return Self(Repr::Small(top / divisor, bottom));
            }
        }
        Self::from_parts(numerator.into(), denominator.into())
    }

    /// The numerator and the denominator of a small fraction, widened so that they can be multiplied.
    #[inline]
    fn as_i128(&self) -> Option<(i128, i128)> {
        match self.0 {
            Repr::Small(numerator, denominator) => Some((numerator.into(), denominator.get().into())),
            Repr::Big(_) => None,
        }
    }

    /// The value as a fraction of the library of big numbers.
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
        matches!(self.0, Repr::Small(1, DENOMINATOR_ONE))
    }

    /// Whether this is a whole number.
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, denominator) => *denominator == DENOMINATOR_ONE,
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
            Repr::Small(numerator, DENOMINATOR_ONE) => Some(numerator),
            _ => None,
        }
    }

    /// The nearest `f64`.
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            // Below 2^53 both convert exactly, so the division is the only rounding.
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

    /// `1 / self`, for a number other than 0.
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

    /// The greatest rational of which both are whole multiples: the gcd of the numerators over the lcm of the
    /// denominators.
    pub(crate) fn common_divisor(&self, other: &Self) -> Self {
        let (left, right) = (self.denominator(), other.denominator());
        let multiple = &left / left.common_divisor(&right) * right;
        Self::from_parts(self.numerator().common_divisor(&other.numerator()), multiple)
    }
}

impl Add for &Rational {
    type Output = Rational;
    #[inline]
    fn add(self, other: Self) -> Rational {
        match (self.as_i128(), other.as_i128()) {
            (Some((0, _)), _) => other.clone(),
            (_, Some((0, _))) => self.clone(),
            (Some((a, b)), Some((c, d))) if b == d => Rational::from_i128(a + c, b),
            (Some((a, b)), Some((c, d))) => Rational::from_i128(a * d + c * b, b * d),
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
        match (self.as_i128(), other.as_i128()) {
            (Some((1, 1)), _) => other.clone(),
            (_, Some((1, 1))) => self.clone(),
            (Some((a, b)), Some((c, d))) => Rational::from_i128(a * c, b * d),
            _ => Rational::from_big(&*self.big() * &*other.big()),
        }
    }
}

impl Div for &Rational {
    type Output = Rational;
    #[inline]
    fn div(self, other: Self) -> Rational {
        match (self.as_i128(), other.as_i128()) {
            (Some((a, b)), Some((c, d))) if c != 0 => Rational::from_i128(a * d * c.signum(), b * c.abs()),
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
        match (self.as_i128(), other.as_i128()) {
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
                Self::from_i128(value as i128, 1)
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

/// Writes `3` or `-1/4`, in lowest terms.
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
