//! Enclosures of the exponential and the logarithm.
//!
//! The exponential of an endpoint is rounded correctly, so it has the same bits whether MPFR or the series here
//! computes it.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::dyadic::{Dyadic, Rounding};
use super::{Integer, IntegerExt, Interval, Rational};

/// The cache is emptied at this many entries, which keeps it to a few megabytes at the usual precisions.
const MAX_CACHED: usize = 1 << 14;

thread_local! {
    /// Exponentials by exponent and precision. The constants of one net share a few exponents among very many terms.
    /// The cache changes no result.
    static EXP_CACHE: RefCell<FxHashMap<(Rational, usize), Interval>> = RefCell::default();
}

impl Interval {
    /// Encloses `exp(exponent)` to about `precision` bits.
    pub(crate) fn exp_of_rational(exponent: &Rational, precision: usize) -> Self {
        EXP_CACHE.with_borrow_mut(|cache| {
            if cache.len() > MAX_CACHED {
                cache.clear();
            }
            let compute = || {
                // The absolute error of the argument becomes the relative error of the result, so a large argument
                // needs more bits.
                let argument = Self::from_rational(exponent, precision + exponent.numerator().bits() + 8);
                argument.exp().with_precision(precision)
            };
            cache.entry((exponent.clone(), precision)).or_insert_with(compute).clone()
        })
    }

    pub(crate) fn exp(&self) -> Self {
        let from_low = exp_of_dyadic(&self.low, self.precision);
        let width = self.width();
        if width.compare(&Dyadic::ONE.shifted(-40)).is_gt() {
            return from_low.hull(&exp_of_dyadic(&self.high, self.precision));
        }
        // For a narrow interval, `exp(w) <= 1 + 2w` bounds the upper end without a second exponential.
        let growth = Dyadic::ONE.add(&width.shifted(1), self.precision, Rounding::Up);
        Self { high: from_low.high.mul(&growth, self.precision, Rounding::Up), ..from_low }
    }

    /// The natural logarithm, or `None` unless every point is positive.
    pub(crate) fn ln(&self) -> Option<Self> {
        self.sign().filter(|sign| sign.is_gt())?;
        Some(ln_of_dyadic(&self.low, self.precision)?.hull(&ln_of_dyadic(&self.high, self.precision)?))
    }
}

/// The two consecutive numbers of this precision that enclose the exponential.
fn exp_of_dyadic(argument: &Dyadic, precision: usize) -> Interval {
    if argument.is_zero() {
        return Interval::point(Dyadic::ONE, precision);
    }
    let between = |low: Dyadic| Interval { high: low.next_up(precision), low, precision };
    if let Some(low) = argument.quick_exp(precision) {
        return between(low);
    }
    // For a tiny argument, `1 + x` rounds as `exp(x)` does. The loop below would need guard bits all the way down to
    // `x`.
    if argument.magnitude() < -Integer::from(precision + 2) {
        return between(Dyadic::ONE.add(argument, precision, Rounding::Down));
    }
    // Ziv's strategy: add guard bits until both ends round alike. That ends, because the exponential of a rational
    // other than 0 is irrational.
    let mut guard = 32;
    loop {
        let Interval { low, high, .. } = exp_by_series(argument, precision + guard);
        let [low, high] = [low, high].map(|end| end.rounded(precision, Rounding::Down));
        if low.compare(&high).is_eq() {
            return between(low);
        }
        guard *= 4;
    }
}

/// Halves the argument until Taylor's series converges fast, sums that in fixed point, and squares back.
fn exp_by_series(argument: &Dyadic, precision: usize) -> Interval {
    let halvings = usize::try_from(argument.magnitude() + precision.isqrt() + 1).unwrap_or(0);
    let places = precision + halvings + 8;
    let small = argument.shifted(Integer::from(places) - halvings).to_integer(Rounding::Down);
    let mut term = Integer::ONE << places;
    let mut sum = term.clone();
    let mut count = 0usize;
    while term.bits() > 1 {
        count += 1;
        term = ((term * &small) >> places) / count;
        sum += &term;
    }
    // In units of the last place: the argument is below 1/2, so each term is off by less than 4, and the tail of the
    // series and the rounding of the argument together by less than 8.
    let error = Dyadic::new((4 * count + 8).into(), -Integer::from(places));
    let mut power = Interval::point(Dyadic::new(sum, -Integer::from(places)), places).widened(&error);
    for _ in 0..halvings {
        power = &power * &power;
    }
    power
}

/// The logarithm of `x`, by Newton's iteration on `exp(y) = x`. With `q = x exp(-y)`, the inequalities
/// `1 - 1/q <= ln q <= q - 1` enclose `ln x - y`.
fn ln_of_dyadic(argument: &Dyadic, precision: usize) -> Option<Interval> {
    let magnitude = argument.magnitude();
    let working = precision + magnitude.bits() + 16;
    let leading = argument.shifted(-&magnitude).to_f64().ln();
    let start = Rational::from_f64(leading + magnitude.nearest_f64() * std::f64::consts::LN_2)?;
    let mut guess = Interval::from_rational(&start, working);
    let one = Interval::point(Dyadic::ONE, working);
    for _ in 0..=working.ilog2() {
        let middle = Interval::point(guess.middle(), working);
        let ratio = Interval::point(argument.clone(), working) * (-&middle).exp();
        guess = middle + (&one - one.checked_div(&ratio)?).hull(&(ratio - &one));
        // The enclosure holds after every step, and cannot become narrower than the rounding of the ratio.
        if guess.width().shifted(working - magnitude.bits() - 8).compare(&Dyadic::ONE).is_le() {
            break;
        }
    }
    Some(guess.with_precision(precision))
}
