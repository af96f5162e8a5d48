//! Complex numbers of any precision, for Laplace transforms that are inverted to more digits than an `f64` has.

use super::{Approximate, BigFloat, Magnitude, Rational, Scalar};

#[derive(Clone, Debug)]
pub(crate) struct BigComplex {
    pub(crate) re: BigFloat,
    pub(crate) im: BigFloat,
}

impl From<BigFloat> for BigComplex {
    fn from(re: BigFloat) -> Self {
        Self { re, im: BigFloat::zero() }
    }
}

impl BigComplex {
    pub(crate) fn scaled(&self, factor: &BigFloat) -> Self {
        Self { re: self.re.times(factor), im: self.im.times(factor) }
    }

    /// `exp(i * angle)`. The angle is halved until Taylor's series converges fast, and the sum is squared back.
    pub(crate) fn rotation(angle: &BigFloat, bits: usize) -> Self {
        if angle.is_zero() {
            return Self::one();
        }
        let halvings = (angle.log2() + (bits as f64).sqrt()).max(0.0) as u32;
        // Each squaring doubles the relative error, and so costs one bit.
        let precision = bits + halvings as usize + 8;
        let small =
            Self { re: BigFloat::zero(), im: angle.over(&BigFloat::of(&Rational::from(2).pow(halvings), precision)) };
        let (mut sum, mut term) = (Self::one(), small.clone());
        for order in 2.. {
            sum = sum.plus(&term);
            if term.log2() < -(precision as f64) {
                break;
            }
            term = term.times(&small).scaled(&BigFloat::of(&Rational::ratio(1, order), precision));
        }
        let Self { re, im } = (0..halvings).fold(sum, |point, _| point.times(&point));
        Self { re: BigFloat::near(&re.to_interval(), bits), im: BigFloat::near(&im.to_interval(), bits) }
    }

    /// `exp(-self * time)`, or 0 if that is far below the last bit of 1.
    pub(crate) fn decay(&self, time: &BigFloat, bits: usize) -> Self {
        let Self { re, im } = Self::zero().minus(&self.scaled(time));
        if re.to_f64() < -(bits as f64) { Self::zero() } else { Self::rotation(&im, bits).scaled(&re.exp()) }
    }
}

/// The number pi, as the fixed point of `x + sin x`. The start 355/113 has over 20 correct bits, and each step triples
/// them.
pub(crate) fn pi(bits: usize) -> BigFloat {
    let start = BigFloat::of(&Rational::ratio(355, 113), bits);
    (0..=(bits / 20).max(1).ilog(3)).fold(start, |x, _| x.plus(&BigComplex::rotation(&x, bits).im))
}

impl Scalar for BigComplex {
    fn zero() -> Self {
        BigFloat::zero().into()
    }

    fn one() -> Self {
        BigFloat::one().into()
    }

    fn is_zero(&self) -> bool {
        self.re.is_zero() && self.im.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        Self { re: self.re.plus(&other.re), im: self.im.plus(&other.im) }
    }

    fn times(&self, other: &Self) -> Self {
        match (self.im.is_zero(), other.im.is_zero()) {
            (_, true) => self.scaled(&other.re),
            (true, _) => other.scaled(&self.re),
            _ => Self {
                re: self.re.times(&other.re).minus(&self.im.times(&other.im)),
                im: self.re.times(&other.im).plus(&self.im.times(&other.re)),
            },
        }
    }

    fn over(&self, other: &Self) -> Self {
        let square = other.re.times(&other.re).plus(&other.im.times(&other.im));
        let Self { re, im } = self.times(&Self { re: other.re.clone(), im: BigFloat::zero().minus(&other.im) });
        Self { re: re.over(&square), im: im.over(&square) }
    }
}

impl Magnitude for BigComplex {
    fn log2(&self) -> f64 {
        self.re.log2().max(self.im.log2())
    }

    fn minus(&self, other: &Self) -> Self {
        Self { re: self.re.minus(&other.re), im: self.im.minus(&other.im) }
    }
}
