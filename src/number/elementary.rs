//! Enclosures of the exponential and the logarithm.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::float::{Float, Round};
use super::{Integer, IntegerExt, Interval, Rational};

const MAX_REMEMBERED: usize = 1 << 14;

thread_local! {
    /// The constants of one net share a few exponents among very many terms.
    static REMEMBERED: RefCell<FxHashMap<(Rational, usize), Interval>> = RefCell::default();
}

impl Interval {
    pub(crate) fn exp_of_rational(exponent: &Rational, precision: usize) -> Self {
        REMEMBERED.with_borrow_mut(|remembered| {
            if remembered.len() > MAX_REMEMBERED {
                remembered.clear();
            }
            let compute = || {
                let argument = Self::from_rational(exponent, precision + exponent.numerator().bits() + 8);
                argument.exp().with_precision(precision)
            };
            remembered.entry((exponent.clone(), precision)).or_insert_with(compute).clone()
        })
    }

    pub(crate) fn exp(&self) -> Self {
        let from_low = exp_of_float(&self.low, self.precision);
        let width = self.width();
        if width.compare(&Float::ONE.shifted(-40)).is_gt() {
            return from_low.hull(&exp_of_float(&self.high, self.precision));
        }
        // exp(w) <= 1 + 2w for small w.
        let growth = Float::ONE.add(&width.shifted(1), self.precision, Round::Up);
        Self { high: from_low.high.mul(&growth, self.precision, Round::Up), ..from_low }
    }

    /// The natural logarithm, or `None` unless every point is positive.
    pub(crate) fn ln(&self) -> Option<Self> {
        self.sign().filter(|sign| sign.is_gt())?;
        Some(ln_of_float(&self.low, self.precision)?.hull(&ln_of_float(&self.high, self.precision)?))
    }
}

/// The two neighbours of the exponential among the numbers of this precision, which makes it the same however it is found.
fn exp_of_float(argument: &Float, precision: usize) -> Interval {
    if argument.is_zero() {
        return Interval::point(Float::ONE, precision);
    }
    let between = |low: Float| Interval { high: low.next_up(precision), low, precision };
    if let Some(low) = argument.quick_exp(precision) {
        return between(low);
    }
    // Next to 1, the guard bits would have to reach down to the argument.
    if argument.magnitude() < -Integer::from(precision + 2) {
        return between(Float::ONE.add(argument, precision, Round::Down));
    }
    let mut guard = 32;
    loop {
        let Interval { low, high, .. } = exp_by_series(argument, precision + guard);
        let [low, high] = [low, high].map(|end| end.rounded(precision, Round::Down));
        if low.compare(&high).is_eq() {
            return between(low);
        }
        guard *= 4;
    }
}

/// Halves the argument until Taylor's series converges fast, sums that in fixed point, and squares back.
fn exp_by_series(argument: &Float, precision: usize) -> Interval {
    let halvings = usize::try_from(argument.magnitude() + precision.isqrt() + 1).unwrap_or(0);
    let places = precision + halvings + 8;
    let small = argument.shifted(Integer::from(places) - halvings).to_integer(Round::Down);
    let mut term = Integer::ONE << places;
    let mut sum = term.clone();
    let mut count = 0usize;
    while term.bits() > 1 {
        count += 1;
        term = ((term * &small) >> places) / count;
        sum += &term;
    }
    // The argument is below 1/2, so a term is off by under 4 units, and the tail and the cut argument by under 8.
    let slack = Float::new((4 * count + 8).into(), -Integer::from(places));
    let mut power = Interval::point(Float::new(sum, -Integer::from(places)), places).widened(&slack);
    for _ in 0..halvings {
        power = &power * &power;
    }
    power
}

/// Newton's iteration on exp. With `q = x exp(-y)`, `1 - 1/q <= ln q <= q - 1` encloses `ln x - y`.
fn ln_of_float(argument: &Float, precision: usize) -> Option<Interval> {
    let magnitude = argument.magnitude();
    let working = precision + magnitude.bits() + 16;
    let leading = argument.shifted(-&magnitude).to_f64().ln();
    let start = Rational::from_f64(leading + magnitude.nearest_f64() * std::f64::consts::LN_2)?;
    let mut guess = Interval::from_rational(&start, working);
    let one = Interval::point(Float::ONE, working);
    for _ in 0..=working.ilog2() {
        let middle = Interval::point(guess.middle(), working);
        let ratio = Interval::point(argument.clone(), working) * (-&middle).exp();
        guess = middle + (&one - one.checked_div(&ratio)?).hull(&(ratio - &one));
        // The enclosure holds after every step, and cannot become narrower than the rounding of the ratio.
        if guess.width().shifted(working - magnitude.bits() - 8).compare(&Float::ONE).is_le() {
            break;
        }
    }
    Some(guess.with_precision(precision))
}
