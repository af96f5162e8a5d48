//! The linear and the quadratic factors of a monic polynomial whose coefficients are polynomials in parameters.
//!
//! Kronecker's substitution of powers of one large integer for the parameters gives a polynomial over the integers. Its
//! factors modulo a small prime are found by trying all, and lifted by Newton's method as in Hensel's lemma. The digits
//! of their coefficients are those of a candidate, which is accepted only if it divides the polynomial.

use std::collections::BTreeMap;

use super::field::{Atom, Fraction};
use super::modular::{power, remainder, residue};
use super::sparse::{Monomial, SparsePolynomial};
use crate::number::{Integer, IntegerExt, Rational, Scalar};

/// Two roots may be congruent modulo one prime, and are then found with the next.
const PRIMES: [u64; 3] = [211, 223, 227];
/// The longest coefficient of a factor's image.
const MAX_BITS: usize = 1 << 16;

/// The quotient and the remainder by a monic divisor. Coefficients ascend.
fn divide<S: Clone>(dividend: &[S], divisor: &[S], less_product: impl Fn(&S, &S, &S) -> S) -> [Vec<S>; 2] {
    let (mut rest, degree) = (dividend.to_vec(), divisor.len() - 1);
    for top in (degree..rest.len()).rev() {
        for index in 0..degree {
            rest[top - degree + index] = less_product(&rest[top - degree + index], &rest[top], &divisor[index]);
        }
    }
    [rest.split_off(degree.min(rest.len())), rest]
}

/// The substitution, in which each atom has as many digits as a coefficient of a quadratic factor can have powers of it.
struct Kronecker {
    base: Integer,
    digits: BTreeMap<Atom, usize>,
    /// A bound on the length of such a coefficient's image.
    bits: usize,
}

impl Kronecker {
    /// The roots grow no faster than the k-th root of the k-th coefficient from the top.
    fn new(monic: &[Fraction]) -> Option<Self> {
        let (mut digits, mut root_bits) = (BTreeMap::<Atom, usize>::new(), 1);
        for (coefficient, k) in monic.iter().rev().skip(1).zip(1..) {
            for (atom, power) in coefficient.numerator.keys().flatten() {
                let own = digits.entry(atom.clone()).or_default();
                *own = (*own).max(2 * usize::try_from(power.to_i64()?).ok()?.div_ceil(k) + 1);
            }
            let height: Rational = coefficient.numerator.values().map(Rational::abs).sum();
            root_bits = root_bits.max(height.numerator().bits().div_ceil(k) + 1);
        }
        let bits = digits.values().try_fold(2 * root_bits + 4, |bits, own| bits.checked_mul(*own))?;
        (bits <= MAX_BITS).then(|| Self { base: Integer::from(2).pow(2 * root_bits + 3) + 3, digits, bits })
    }

    fn image(&self, polynomial: &Fraction) -> Integer {
        let term = |(monomial, value): (&Monomial<Atom>, &Rational)| {
            let own = |atom: &Atom| monomial.get(atom).and_then(Rational::to_i64).unwrap_or(0) as usize;
            value.numerator()
                * self
                    .base
                    .pow(self.digits.iter().rev().fold(0, |position, (atom, digits)| position * digits + own(atom)))
        };
        polynomial.numerator.iter().map(term).sum()
    }

    fn polynomial(&self, mut image: Integer) -> Fraction {
        let mut terms = SparsePolynomial::new();
        for position in 0..self.digits.values().product() {
            let digit = balanced(&image, &self.base);
            image = (image - &digit) / &self.base;
            let powers = self.digits.iter().scan(position, |rest: &mut usize, (atom, digits)| {
                Some((atom.clone(), Rational::from(std::mem::replace(rest, *rest / digits) % digits)))
            });
            terms.extend(
                (!digit.is_zero())
                    .then(|| (powers.filter(|own| !own.1.is_zero()).collect(), Rational::from_integer(digit))),
            );
        }
        Fraction::of_polynomial(&terms)
    }
}

/// The residue of the least size.
fn balanced(value: &Integer, modulus: &Integer) -> Integer {
    let own = (value % modulus + modulus) % modulus;
    if &own * 2 > *modulus { own - modulus } else { own }
}

/// Lifts a factor modulo the prime to one modulo a number of more than `bits` bits. A factor of multiplicity m is a simple
/// one of derivative m - 1, and only a simple one can be lifted.
fn lifted(mut polynomial: Vec<Integer>, factor: &[u64], prime: u64, bits: usize) -> Option<Vec<Integer>> {
    let (mut factor, mut modulus): (Vec<Integer>, _) =
        (factor.iter().map(|own| (*own).into()).collect(), Integer::from(prime));
    let mut inverse: Option<Integer> = None;
    while modulus.bits() <= bits {
        let square = &modulus * &modulus;
        let by_factor = |own: &[Integer]| divide(own, &factor, |a, b, c| (a - b * c) % &square);
        let [quotient, rest] = by_factor(&polynomial);
        let (slope, zero) = (by_factor(&quotient)[1].clone(), Integer::ZERO);
        let entry = |own: &[Integer], index: usize| own.get(index).unwrap_or(&zero).clone();
        let [a, b, r, s] = [entry(&slope, 0), entry(&slope, 1), entry(&rest, 0), entry(&rest, 1)];
        // Newton's step is the remainder over the quotient, modulo the factor x^2 + u x + v. It is expanded by the conjugate.
        let (norm, steps) = match &factor[..] {
            [v, u, _] => {
                let c = &a - &b * u;
                (&a * &c + &b * &b * v, vec![&r * &c + &s * &b * v, &s * &a - &r * &b])
            }
            _ => (a, vec![r]),
        };
        if residue(&norm, prime) == 0 {
            polynomial = polynomial.iter().zip(0u64..).skip(1).map(|(own, k)| own * Integer::from(k)).collect();
            let small: Vec<u64> = factor.iter().map(|own| residue(own, prime)).collect();
            let is_factor =
                remainder(polynomial.iter().map(|own| residue(own, prime)).collect(), &small, prime).is_empty();
            (is_factor && polynomial.len() >= factor.len()).then_some(())?;
            continue;
        }
        let known = inverse.unwrap_or_else(|| power(residue(&norm, prime), prime - 2, prime).into());
        let own = &known * (Integer::from(2) - &norm * &known) % &modulus;
        factor
            .iter_mut()
            .zip(steps)
            .for_each(|(coefficient, step)| *coefficient = balanced(&(&*coefficient + step * &own), &square));
        (inverse, modulus) = (Some(own), square);
    }
    Some(factor)
}

/// The monic factors of up to this degree, which is 1 or 2, each as often as it divides, and the cofactor. The coefficients
/// ascend, and are polynomials with whole coefficients. A factor may be missed if there are very many parameters.
pub(crate) fn small_factors(monic: &[Fraction], max_degree: usize) -> (Vec<Vec<Fraction>>, Vec<Fraction>) {
    let (mut found, mut rest) = (Vec::new(), monic.to_vec());
    let Some(kronecker) = Kronecker::new(monic) else { return (found, rest) };
    for (degree, prime) in (1..=max_degree).flat_map(|degree| PRIMES.map(|prime| (degree, prime))) {
        let image: Vec<Integer> = rest.iter().map(|own| kronecker.image(own)).collect();
        let residues: Vec<u64> = image.iter().map(|own| residue(own, prime)).collect();
        for number in 0..prime.pow(degree as u32) {
            if rest.len() <= 2 * degree {
                break;
            }
            let small = if degree == 1 { vec![number, 1] } else { vec![number % prime, number / prime, 1] };
            let is_factor = remainder(residues.clone(), &small, prime).is_empty();
            let Some(factor) = is_factor.then(|| lifted(image.clone(), &small, prime, kronecker.bits)).flatten() else {
                continue;
            };
            if !divide(&image, &factor, |a, b, c| a - b * c)[1].iter().all(Integer::is_zero) {
                continue;
            }
            let factor: Vec<Fraction> = factor.into_iter().map(|own| kronecker.polynomial(own)).collect();
            while let [quotient, remainder] = divide(&rest, &factor, |a, b, c| a.minus(&b.times(c)))
                && !quotient.is_empty()
                && remainder.iter().all(Fraction::is_zero)
            {
                found.push(factor.clone());
                rest = quotient;
            }
        }
    }
    if (2..=max_degree + 1).contains(&rest.len()) {
        found.push(std::mem::replace(&mut rest, vec![Fraction::one()]));
    }
    (found, rest)
}
