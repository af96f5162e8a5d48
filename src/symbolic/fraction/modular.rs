//! Polynomials modulo a small prime, in which most questions about factors are answered at almost no cost.

use std::collections::BTreeMap;

use crate::number::{Integer, IntegerExt};

/// The coefficient of each vector of powers, in lexicographic order. No coefficient is 0.
pub(super) type DistributedPolynomial = BTreeMap<Vec<u32>, Integer>;

/// A product of two residues fits a word.
const PRIME: u64 = (1 << 31) - 1;
/// Euclid's algorithm takes the square of the degree.
const MAX_DEGREE: u32 = 5_000;

pub(super) fn residue(value: &Integer, prime: u64) -> u64 {
    ((value % &Integer::from(prime)).nearest_f64() as i64).rem_euclid(prime as i64) as u64
}

pub(super) fn power(mut base: u64, mut exponent: u64, prime: u64) -> u64 {
    let mut result = 1;
    while exponent > 0 {
        result = if exponent % 2 == 1 { result * base % prime } else { result };
        (base, exponent) = (base * base % prime, exponent / 2);
    }
    result
}

/// The remainder of a division, without leading zeros. Coefficients ascend, and the last of the divisor is not 0.
pub(super) fn remainder(mut dividend: Vec<u64>, divisor: &[u64], prime: u64) -> Vec<u64> {
    let (&lead, lower) = divisor.split_last().expect("the divisor is not 0");
    let inverse = if lead == 1 { 1 } else { power(lead, prime - 2, prime) };
    while let Some(top) = dividend.last().copied().filter(|top| *top == 0 || dividend.len() > lower.len()) {
        dividend.pop();
        let factor = prime - top * inverse % prime;
        if top != 0 {
            dividend
                .iter_mut()
                .rev()
                .zip(lower.iter().rev())
                .for_each(|(own, value)| *own = (*own + factor * value) % prime);
        }
    }
    dividend
}

/// Whether the variable may occur in a common factor. It does not if the two are coprime once the other variables
/// have arbitrary values, unless those happen to cancel a leading coefficient. Then a factor is only missed.
pub(super) fn may_share_factor(operands: &[DistributedPolynomial; 2], variable: usize) -> bool {
    let degrees = operands.each_ref().map(|own| own.keys().map(|powers| powers[variable]).max().unwrap_or(0));
    if degrees.contains(&0) || degrees.iter().any(|degree| *degree > MAX_DEGREE) {
        return !degrees.contains(&0);
    }
    let [mut a, mut b] = [0, 1].map(|index| {
        let mut image = vec![0; degrees[index] as usize + 1];
        for (powers, value) in &operands[index] {
            let others = powers.iter().zip(1u64..).filter(|own| *own.0 > 0 && own.1 as usize != variable + 1);
            let factors = others.map(|(own, other)| {
                power((other.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) % PRIME, (*own).into(), PRIME)
            });
            let own = &mut image[powers[variable] as usize];
            *own = (*own + factors.fold(residue(value, PRIME), |product, own| product * own % PRIME)) % PRIME;
        }
        image.truncate(image.iter().rposition(|own| *own != 0).map_or(0, |last| last + 1));
        image
    });
    while !b.is_empty() {
        (a, b) = (b.clone(), remainder(a, &b, PRIME));
    }
    a.len() != 1
}
