//! Quotients of sums of `q * exp(r)`: the field that holds every exact probability.
//!
//! Integrals of expolynomials between rational limits are such sums, and solving a linear system divides them. A number
//! has no unique form here, because common factors are cancelled only where that is cheap. Equality is still decided
//! exactly, since a difference is 0 only if its numerator has no terms. Signs and digits come from interval arithmetic
//! at rising precision, never from `f64`, in which the terms would cancel.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::decimal::Decimal;
use super::{
    Denominator, ExpSum, Formula, Interval, Notation, Rational, bits_for_digits, exporters, forward_operators,
};

/// An exact real number: a quotient of two finite sums of `q * exp(r)`, with `q` and `r` rational.
///
/// Equality and order are decided exactly. As with integers, `/` panics on a zero divisor; [`Exact::checked_div`]
/// does not.
///
/// ```
/// use regenet::{Exact, Rational};
///
/// let idle = Exact::from(1) / (Exact::from(1) + Exact::exp(Rational::new(1, 2)?));
/// assert_eq!(idle.to_string(), "1/(1 + exp(1/2))");
/// assert_eq!(idle.to_decimal(30), "0.377540668798145435361099434254");
/// # Ok::<(), regenet::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Exact {
    numerator: ExpSum,
    denominator: Denominator,
}

impl Exact {
    /// `exp(exponent)`.
    pub fn exp(exponent: Rational) -> Self {
        ExpSum::term(Rational::ONE, exponent).into()
    }

    /// `numerator / denominator`, without the factors that divide the numerator.
    pub(crate) fn quotient(numerator: ExpSum, mut denominator: Denominator) -> Self {
        if numerator.is_zero() {
            return Self::default();
        }
        let mut numerators = [numerator];
        denominator.cancel(&mut numerators);
        let [numerator] = numerators;
        debug_assert!(numerator.is_canonical() && denominator.is_canonical());
        Self { numerator, denominator }
    }

    /// The numerator and the denominator.
    pub(crate) fn parts(&self) -> (&ExpSum, &Denominator) {
        (&self.numerator, &self.denominator)
    }

    /// Whether this is 0.
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// The same number as a fraction, if it is rational.
    pub fn to_rational(&self) -> Option<Rational> {
        if self.denominator.is_one() {
            return self.numerator.to_rational();
        }
        self.numerator.divide_exactly(&self.denominator.expanded())?.to_rational()
    }

    /// The quotient, or `None` if `divisor` is 0.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero()).then(|| self / divisor)
    }

    /// This number raised to a power.
    pub fn pow(&self, exponent: u32) -> Self {
        (0..u32::BITS - exponent.leading_zeros()).rev().fold(1.into(), |power: Self, bit| {
            let square = &power * &power;
            if exponent >> bit & 1 == 1 { square * self } else { square }
        })
    }

    pub(crate) fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_zero() {
            return Self::default();
        }
        Self {
            numerator: self.numerator.times_exponential(factor, &Rational::ZERO),
            denominator: self.denominator.clone(),
        }
    }

    /// The same number with common divisors cancelled by a gcd. That costs more than the arithmetic does, so it is done
    /// only for final results.
    pub(crate) fn reduced(mut self) -> Self {
        self.denominator.cancel_by_gcd(&mut self.numerator);
        self
    }

    pub(crate) fn size(&self) -> usize {
        self.numerator.size() + self.denominator.size()
    }

    pub(crate) fn sign(&self) -> Ordering {
        if self.denominator.is_one() {
            self.numerator.sign()
        } else {
            self.enclose(4).sign().unwrap_or(Ordering::Equal)
        }
    }

    /// An enclosure whose ends agree in `bits` bits.
    pub(crate) fn enclose(&self, bits: usize) -> Interval {
        self.denominator.enclose_quotient(self.numerator.enclose(bits + 2), bits)
    }

    /// The nearest `f64`, however badly the terms cancel.
    pub fn to_f64(&self) -> f64 {
        match self.numerator.to_rational() {
            Some(value) if self.denominator.is_one() => value.to_f64(),
            _ => self.enclose(80).to_f64(),
        }
    }

    /// The number rounded correctly to `digits` significant digits (at least one).
    pub fn to_decimal(&self, digits: usize) -> String {
        let digits = digits.max(1);
        let mut bits = bits_for_digits(digits);
        loop {
            let (decimal, certain) = Decimal::from_interval(&self.enclose(bits), digits);
            if certain {
                return decimal.to_string();
            }
            // Only a rational can lie exactly between two decimals.
            if let Some(value) = self.to_rational() {
                return Decimal::from_rational(&value, digits).to_string();
            }
            // A number such as `1/2 + exp(-10^9)` is too close to a tie for any practical precision, but it can be
            // compared with the tie exactly.
            if bits > 8 * bits_for_digits(digits)
                && let Some(decimal) =
                    Decimal::round_by_comparison(&self.enclose(bits), digits, |tie| *self >= tie.into())
            {
                return decimal.to_string();
            }
            bits *= 2;
        }
    }

    pub(crate) fn formula(&self) -> Formula {
        let (content, sum) = self.numerator.factored_formula();
        self.denominator.quotient_formula(content, sum)
    }

    /// The number as text that SymPy's `sympify` reads.
    pub fn to_sympy(&self) -> String {
        self.formula().render(Notation::Sympy)
    }
}

impl From<ExpSum> for Exact {
    fn from(numerator: ExpSum) -> Self {
        Self { numerator, denominator: Denominator::default() }
    }
}

impl From<Rational> for Exact {
    fn from(value: Rational) -> Self {
        ExpSum::from(value).into()
    }
}

impl From<i32> for Exact {
    fn from(value: i32) -> Self {
        Rational::from(value).into()
    }
}

/// Adds the numerators over each denominator first, so that a long sum is expanded and cancelled only once.
impl std::iter::Sum for Exact {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let mut groups: BTreeMap<Denominator, Vec<ExpSum>> = BTreeMap::new();
        for term in terms.filter(|term| !term.is_zero()) {
            groups.entry(term.denominator).or_default().push(term.numerator);
        }
        let common = groups.keys().fold(Denominator::default(), |common, own| common.lcm(own));
        let expanded = |(own, group): (&Denominator, &Vec<ExpSum>)| {
            ExpSum::sum(group.iter()).times(&common.without(own).expanded())
        };
        let mut numerators: Vec<ExpSum> = groups.iter().map(expanded).collect();
        let numerator = if numerators.len() == 1 { numerators.remove(0) } else { ExpSum::sum(numerators.iter()) };
        Self::quotient(numerator, common)
    }
}

impl Add for &Exact {
    type Output = Exact;
    fn add(self, other: Self) -> Exact {
        if self.denominator == other.denominator {
            return Exact::quotient(
                ExpSum::sum([&self.numerator, &other.numerator].into_iter()),
                self.denominator.clone(),
            );
        }
        [self.clone(), other.clone()].into_iter().sum()
    }
}

impl Neg for &Exact {
    type Output = Exact;
    fn neg(self) -> Exact {
        self.scaled(&Rational::from(-1))
    }
}

impl Neg for Exact {
    type Output = Exact;
    fn neg(self) -> Exact {
        -&self
    }
}

impl Sub for &Exact {
    type Output = Exact;
    fn sub(self, other: Self) -> Exact {
        self + &-other
    }
}

impl Mul for &Exact {
    type Output = Exact;
    fn mul(self, other: Self) -> Exact {
        if self.is_zero() || other.is_zero() {
            return Exact::default();
        }
        // Cancelling crosswise before multiplying keeps the operands short.
        let left = Exact::quotient(self.numerator.clone(), other.denominator.clone());
        let right = Exact::quotient(other.numerator.clone(), self.denominator.clone());
        Exact {
            numerator: left.numerator.times(&right.numerator),
            denominator: left.denominator.times(&right.denominator),
        }
    }
}

impl Div for &Exact {
    type Output = Exact;
    fn div(self, other: Self) -> Exact {
        assert!(!other.is_zero(), "division by zero");
        let (unit, denominator) = Denominator::of_reciprocal(&other.numerator);
        let own =
            Exact { numerator: self.numerator.clone(), denominator: self.denominator.without(&other.denominator) };
        own * Exact::quotient(other.denominator.without(&self.denominator).expanded().times(&unit), denominator)
    }
}

forward_operators!(Exact: Add add, Sub sub, Mul mul, Div div);

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        if self.denominator == other.denominator { self.numerator == other.numerator } else { (self - other).is_zero() }
    }
}

impl Eq for Exact {}

impl Ord for Exact {
    fn cmp(&self, other: &Self) -> Ordering {
        (self - other).sign()
    }
}

impl PartialOrd for Exact {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.formula().render(Notation::Plain))
    }
}

impl fmt::Debug for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

exporters!(@typeset Exact, formula);
