//! Proved bounds on the value of a fraction without parameters, which may have square roots and complex exponentials.

use super::field::{Atom, Fraction};
use super::sparse::SparsePolynomial;
use crate::number::{Interval, Rational, Real};

/// How often the precision is doubled against cancellation.
const DOUBLINGS: u32 = 5;

/// A rectangle in the complex plane.
#[derive(Clone)]
struct Rectangle {
    re: Interval,
    im: Interval,
}

impl Rectangle {
    fn real(re: Interval) -> Self {
        Self { im: Interval::from_rational(&Rational::ZERO, re.precision()), re }
    }

    fn of(value: &Rational, bits: usize) -> Self {
        Self::real(Interval::from_rational(value, bits))
    }

    fn plus(&self, other: &Self) -> Self {
        Self { re: &self.re + &other.re, im: &self.im + &other.im }
    }

    fn times(&self, other: &Self) -> Self {
        Self { re: &self.re * &other.re - &self.im * &other.im, im: &self.re * &other.im + &self.im * &other.re }
    }

    /// The angle is halved until it is below 1/2, where the rest of Taylor's series after n terms is below 2^-n / n!.
    fn exp(&self, bits: usize) -> Self {
        let size = self.im.to_f64().abs() + self.im.radius();
        if size == 0.0 {
            return Self::real(self.re.exp());
        }
        let (halvings, zero) = ((size.log2() + 2.0).max(0.0) as u32, Self::of(&Rational::ZERO, bits));
        let small = Self {
            im: &self.im * &Interval::from_rational(&Rational::from(2).pow(halvings).reciprocal(), bits),
            ..zero.clone()
        };
        let (mut sum, mut term, mut gained, mut order) = (zero, Self::of(&Rational::ONE, bits), 0.0, 1);
        while gained < bits as f64 + 2.0 {
            sum = sum.plus(&term);
            term = term.times(&small).times(&Self::of(&Rational::ratio(1, order), bits));
            (gained, order) = (gained + 1.0 + (order as f64).log2(), order + 1);
        }
        let rest = Real::within_bits(1.0, bits).enclose(bits).into_owned();
        let rotation = (0..halvings).fold(sum.plus(&Self { re: rest.clone(), im: rest }), |own, _| own.times(&own));
        rotation.times(&Self::real(self.re.exp()))
    }
}

fn of_polynomial(polynomial: &SparsePolynomial<Atom>, bits: usize) -> Option<Rectangle> {
    let mut sum = Rectangle::of(&Rational::ZERO, bits);
    for (monomial, value) in polynomial {
        let (mut term, mut exponent) = (Rectangle::of(value, bits), Rectangle::of(&Rational::ZERO, bits));
        for (atom, power) in monomial {
            match atom {
                Atom::Parameter(_) => return None,
                Atom::Exp { exponent: own, .. } => {
                    exponent = exponent.plus(&of_fraction(own, bits)?.times(&Rectangle::of(power, bits)))
                }
                Atom::Root(radicand) => {
                    let radicand = radicand.to_rational()?;
                    let half = Interval::from_rational(&Rational::ratio(1, 2), bits);
                    let Rectangle { re, im } =
                        Rectangle::real((Interval::from_rational(&radicand.abs(), bits).ln()? * half).exp());
                    term = term.times(&if radicand.is_negative() {
                        Rectangle { re: im, im: re }
                    } else {
                        Rectangle { re, im }
                    });
                }
            }
        }
        sum = sum.plus(&term.times(&exponent.exp(bits)));
    }
    Some(sum)
}

fn of_fraction(fraction: &Fraction, bits: usize) -> Option<Rectangle> {
    let below = of_polynomial(&fraction.denominator, bits)?;
    let conjugate = Rectangle { im: -&below.im, re: below.re.clone() };
    let (above, norm) = (of_polynomial(&fraction.numerator, bits)?.times(&conjugate), below.times(&conjugate).re);
    Some(Rectangle { re: above.re.checked_div(&norm)?, im: above.im.checked_div(&norm)? })
}

impl Fraction {
    /// The real part to so many bits. `None` if there are parameters, or too many digits cancel.
    pub(crate) fn enclose(&self, bits: usize) -> Option<Interval> {
        let attempts = (0..=DOUBLINGS)
            .filter(|_| !self.has_parameters())
            .filter_map(|count| of_fraction(self, (bits + 32) << count));
        attempts.map(|own| own.re).find(|own| own.is_accurate_to(bits))
    }
}
