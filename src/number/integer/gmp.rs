//! Big integers and fractions from GMP, and the exponential function from MPFR, through `rug`.
//!
//! The types offer the same operators and methods as those of `dashu`, so the rest of the crate compiles with either.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, Shl, Shr, Sub, SubAssign};
use std::str::FromStr;

use rug::float::Round;
use rug::integer::{MiniInteger, Order};
use rug::ops::Pow;

use super::{IntegerExt, RatioExt, word_gcd};

/// An integer of any size. GMP allocates even for 1, so a value that fits a word is always a `Word`. Each value thus
/// has one representation, and equality and hashing are structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Integer {
    Word(i64),
    Big(rug::Integer),
}

impl Integer {
    pub(crate) const ZERO: Self = Self::Word(0);
    pub(crate) const ONE: Self = Self::Word(1);

    #[inline]
    fn of(value: impl Into<rug::Integer>) -> Self {
        let value = value.into();
        value.to_i64().map_or(Self::Big(value), Self::Word)
    }

    /// Lends the value as GMP's type, without allocating.
    #[inline]
    fn lend<T>(&self, work: impl FnOnce(&rug::Integer) -> T) -> T {
        match self {
            Self::Word(word) => work(&MiniInteger::from(*word).borrow()),
            Self::Big(value) => work(value),
        }
    }

    fn into_big(self) -> rug::Integer {
        match self {
            Self::Word(word) => word.into(),
            Self::Big(value) => value,
        }
    }

    #[inline]
    pub(crate) fn is_zero(&self) -> bool {
        matches!(self, Self::Word(0))
    }

    #[inline]
    pub(crate) fn is_one(&self) -> bool {
        matches!(self, Self::Word(1))
    }

    pub(crate) fn signum(&self) -> Self {
        Self::Word(self.cmp(&Self::ZERO) as i64)
    }

    pub(crate) fn pow(&self, exponent: usize) -> Self {
        self.lend(|base| Self::of(base.pow(exponent as u32)))
    }

    pub(crate) fn nth_root(&self, degree: usize) -> Self {
        self.lend(|value| Self::of(value.root_ref(degree as u32)))
    }

    /// Reads little-endian bytes in two's complement.
    pub(crate) fn from_le_bytes(bytes: &[u8]) -> Self {
        Self::of(rug::Integer::from_digits(bytes, Order::Lsf).keep_signed_bits(8 * bytes.len() as u32))
    }

    /// Writes little-endian bytes in two's complement.
    pub(crate) fn to_le_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.bits() / 8 + 1];
        self.clone().into_big().keep_bits(8 * bytes.len() as u32).write_digits(&mut bytes, Order::Lsf);
        bytes
    }
}

impl IntegerExt for Integer {
    #[inline]
    fn common_divisor(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Word(1), _) | (_, Self::Word(1)) => Self::ONE,
            (Self::Word(a), Self::Word(b)) if *b != 0 => word_gcd(a.unsigned_abs(), b.unsigned_abs()).into(),
            _ => self.lend(|a| other.lend(|b| Self::of(a.gcd_ref(b)))),
        }
    }

    #[inline]
    fn divide_exactly(&self, divisor: &Self) -> Option<Self> {
        if let (Self::Word(_), Self::Word(_)) = (self, divisor) {
            return (self % divisor).is_zero().then(|| self / divisor);
        }
        let (quotient, remainder): (rug::Integer, rug::Integer) =
            self.lend(|a| divisor.lend(|b| a.div_rem_ref(b).into()));
        remainder.is_zero().then(|| Self::of(quotient))
    }

    #[inline]
    fn bits(&self) -> usize {
        match self {
            Self::Word(word) => (u64::BITS - word.unsigned_abs().leading_zeros()) as usize,
            Self::Big(value) => value.significant_bits() as usize,
        }
    }

    #[inline]
    fn is_negative(&self) -> bool {
        *self < Self::ZERO
    }

    fn absolute(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    fn nearest_f64(&self) -> f64 {
        self.lend(|value| rug::Float::with_val(f64::MANTISSA_DIGITS, value).to_f64())
    }
}

macro_rules! conversions {
    ($($primitive:ty),+) => {$(
        impl From<$primitive> for Integer {
            #[inline]
            fn from(value: $primitive) -> Self {
                i64::try_from(value).map_or_else(|_| Self::Big(value.into()), Self::Word)
            }
        }

        impl TryFrom<&Integer> for $primitive {
            type Error = ();
            #[inline]
            fn try_from(value: &Integer) -> Result<Self, ()> {
                match value {
                    Integer::Word(word) => Self::try_from(*word).map_err(drop),
                    Integer::Big(value) => Self::try_from(value).map_err(drop),
                }
            }
        }

        impl TryFrom<Integer> for $primitive {
            type Error = ();
            #[inline]
            fn try_from(value: Integer) -> Result<Self, ()> {
                Self::try_from(&value)
            }
        }

        impl Operand for $primitive {
            #[inline]
            fn with<T>(self, work: impl FnOnce(&Integer) -> T) -> T {
                work(&self.into())
            }
        }
    )+};
}

conversions!(i32, u32, i64, u64, isize, usize, i128, u128);

/// What may stand on the right of an operator: an [`Integer`], a reference to one, or a primitive integer.
pub(crate) trait Operand {
    fn with<T>(self, work: impl FnOnce(&Integer) -> T) -> T;
}

impl Operand for Integer {
    #[inline]
    fn with<T>(self, work: impl FnOnce(&Self) -> T) -> T {
        work(&self)
    }
}

impl Operand for &Integer {
    #[inline]
    fn with<T>(self, work: impl FnOnce(&Integer) -> T) -> T {
        work(self)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $checked:ident $(, $assign:ident $assigning:ident)?;)+) => {$(
        impl<T: Operand> $trait<T> for &Integer {
            type Output = Integer;
            #[inline]
            fn $method(self, other: T) -> Integer {
                other.with(|other| match (self, other) {
                    (Integer::Word(a), Integer::Word(b)) => {
                        a.$checked(*b).map_or_else(|| i128::from(*a).$method(i128::from(*b)).into(), Integer::Word)
                    }
                    _ => self.lend(|a| other.lend(|b| Integer::of(a.$method(b)))),
                })
            }
        }

        impl<T: Operand> $trait<T> for Integer {
            type Output = Integer;
            #[inline]
            fn $method(self, other: T) -> Integer {
                match self {
                    Integer::Big(own) => other.with(|other| other.lend(|other| Integer::of(own.$method(other)))),
                    word => (&word).$method(other),
                }
            }
        }

        $(impl<T: Operand> $assign<T> for Integer {
            #[inline]
            fn $assigning(&mut self, other: T) {
                *self = std::mem::take(self).$method(other);
            }
        })?
    )+};
}

operators! {
    Add add checked_add, AddAssign add_assign;
    Sub sub checked_sub, SubAssign sub_assign;
    Mul mul checked_mul, MulAssign mul_assign;
    Div div checked_div, DivAssign div_assign;
    Rem rem checked_rem;
}

macro_rules! unary_operators {
    ($($type:ty),+) => {$(
        impl Neg for $type {
            type Output = Integer;
            #[inline]
            fn neg(self) -> Integer {
                self * -1
            }
        }

        impl Shl<usize> for $type {
            type Output = Integer;
            fn shl(self, shift: usize) -> Integer {
                self.lend(|value| Integer::of(value << shift))
            }
        }

        /// The shift rounds towards minus infinity, as that of `dashu` does.
        impl Shr<usize> for $type {
            type Output = Integer;
            fn shr(self, shift: usize) -> Integer {
                self.lend(|value| Integer::of(value >> shift))
            }
        }
    )+};
}

unary_operators!(Integer, &Integer);

impl Default for Integer {
    fn default() -> Self {
        Self::ZERO
    }
}

impl Ord for Integer {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Word(a), Self::Word(b)) => a.cmp(b),
            (Self::Big(a), Self::Big(b)) => a.cmp(b),
            (Self::Big(a), _) => a.cmp0(),
            (_, Self::Big(b)) => b.cmp0().reverse(),
        }
    }
}

impl PartialOrd for Integer {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Operand> std::iter::Sum<T> for Integer {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl FromStr for Integer {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        text.parse::<rug::Integer>().map(Self::of).map_err(drop)
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lend(|value| value.fmt(f))
    }
}

/// A fraction of any size, in lowest terms.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(in crate::number) struct Ratio(rug::Rational);

macro_rules! ratio_operators {
    ($($trait:ident $method:ident),+) => {$(
        impl $trait for &Ratio {
            type Output = Ratio;
            fn $method(self, other: Self) -> Ratio {
                Ratio((&self.0).$method(&other.0).into())
            }
        }
    )+};
}

ratio_operators!(Add add, Mul mul, Div div);

impl Neg for &Ratio {
    type Output = Ratio;
    fn neg(self) -> Ratio {
        Ratio(-self.0.clone())
    }
}

impl RatioExt for Ratio {
    type Integer = Integer;

    fn of(numerator: Integer, denominator: Integer) -> Self {
        Self((numerator.into_big(), denominator.into_big()).into())
    }

    fn whole(value: Integer) -> Self {
        Self(value.into_big().into())
    }

    fn of_f64(value: f64) -> Option<Self> {
        rug::Rational::from_f64(value).map(Self)
    }

    fn top(&self) -> Integer {
        Integer::of(self.0.numer())
    }

    fn bottom(&self) -> Integer {
        Integer::of(self.0.denom())
    }

    fn words(&self) -> Option<(i64, i64)> {
        self.0.numer().to_i64().zip(self.0.denom().to_i64())
    }

    fn is_whole(&self) -> bool {
        self.0.is_integer()
    }

    fn is_below_zero(&self) -> bool {
        self.0.is_negative()
    }

    fn rounded_down(&self) -> Integer {
        Integer::of(self.0.floor_ref())
    }

    fn nearest_f64(&self) -> f64 {
        let (mut value, side) = rug::Float::with_val_round(f64::MANTISSA_DIGITS, &self.0, Round::Nearest);
        value.subnormalize_ieee_round(side, Round::Nearest);
        value.to_f64()
    }
}

/// `exp(mantissa * 2^exponent)` rounded down to `precision` bits, as a mantissa and an exponent. `None` if the argument
/// is so large or so small that MPFR's range of exponents might not suffice.
pub(in crate::number) fn quick_exp(mantissa: &Integer, exponent: &Integer, precision: usize) -> Option<(Integer, i32)> {
    let exponent = i32::try_from(exponent)
        .ok()
        .filter(|exponent| (-(1 << 24)..24).contains(&(i64::from(*exponent) + mantissa.bits() as i64)))?;
    let argument = mantissa.lend(|value| rug::Float::with_val(value.significant_bits().max(2), value)) << exponent;
    let (mantissa, exponent) =
        rug::Float::with_val_round(precision as u32, argument.exp_ref(), Round::Down).0.to_integer_exp()?;
    Some((Integer::of(mantissa), exponent))
}
