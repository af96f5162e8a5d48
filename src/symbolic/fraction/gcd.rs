//! The greatest common divisor of integer polynomials in several variables, by the heuristic of Char, Geddes and
//! Gonnet.
//!
//! A large integer is substituted for one variable after the other, until two integers are left. The digits of their
//! gcd are then read back as coefficients, one variable at a time. A candidate is accepted only if it divides both
//! polynomials, and otherwise a larger integer is tried.

use std::collections::BTreeMap;

use super::modular::{DistributedPolynomial, may_share_factor};
use crate::number::{Integer, IntegerExt};

/// How many integers are tried for each variable. The first nearly always serves.
const ATTEMPTS: usize = 5;
/// The search ends at integers of this length, whose gcd takes too long. A missed factor only makes a formula longer.
const MAX_BITS: usize = 1 << 20;

fn content(polynomial: &DistributedPolynomial) -> Integer {
    polynomial.values().fold(Integer::ZERO, |content, value| content.common_divisor(value))
}

fn primitive(polynomial: &DistributedPolynomial) -> DistributedPolynomial {
    let content = content(polynomial);
    polynomial.iter().map(|(powers, value)| (powers.clone(), value / &content)).collect()
}

fn add(sum: &mut DistributedPolynomial, powers: Vec<u32>, value: Integer) {
    let total = sum.remove(&powers).unwrap_or_default() + value;
    sum.extend((!total.is_zero()).then_some((powers, total)));
}

/// The quotient by long division, or `None` if there is a remainder.
pub(super) fn quotient(
    dividend: &DistributedPolynomial,
    divisor: &DistributedPolynomial,
) -> Option<DistributedPolynomial> {
    let (mut rest, mut quotient, (lead, unit)) =
        (dividend.clone(), DistributedPolynomial::new(), divisor.last_key_value()?);
    let degrees: Vec<u32> =
        (0..lead.len()).map(|index| dividend.keys().map(|powers| powers[index]).max().unwrap_or(0)).collect();
    while let Some((powers, value)) = rest.last_key_value() {
        let step = |((own, lead), degree): ((&u32, &u32), &u32)| own.checked_sub(*lead).filter(|_| own <= degree);
        let (shift, factor) = (
            powers.iter().zip(lead).zip(&degrees).map(step).collect::<Option<Vec<u32>>>()?,
            value.divide_exactly(unit)?,
        );
        divisor.iter().for_each(|(powers, value)| {
            add(&mut rest, powers.iter().zip(&shift).map(|(a, b)| a + b).collect(), -(value * &factor))
        });
        quotient.insert(shift, factor);
    }
    Some(quotient)
}

/// The elimination of one variable from two primitive polynomials.
struct Elimination {
    variable: usize,
    operands: [DistributedPolynomial; 2],
    /// The gcd of the contents that were removed from the operands.
    content: Integer,
    /// The highest power of the variable.
    degree: usize,
    /// The integer that is substituted for the variable.
    base: Integer,
    attempts: usize,
}

impl Elimination {
    fn new([a, b]: [&DistributedPolynomial; 2], content: Integer, variable: usize) -> Option<Self> {
        let (a, b) = (primitive(a), primitive(b));
        let height =
            |polynomial: &DistributedPolynomial| polynomial.values().map(|value| value.clone().absolute()).max();
        let degree = a.keys().chain(b.keys()).map(|powers| powers[variable] as usize).max()?;
        // Above twice the smaller height, a candidate that divides both is the greatest divisor. The margin makes a
        // chance common factor of the values less likely to spoil the digits.
        let base = height(&a)?.min(height(&b)?) * 2 + 29;
        Some(Self { variable, operands: [a, b], content, degree, base, attempts: 0 })
    }

    /// The operands at the next base at which neither is 0, or `None` if the limits are reached.
    fn next_images(&mut self) -> Option<[DistributedPolynomial; 2]> {
        loop {
            if self.attempts > 0 {
                // The factor is about 1 + sqrt(3), so that successive bases have no simple ratio.
                self.base = &self.base * 73_794 / 27_011 + 1;
            }
            self.attempts += 1;
            if self.attempts > ATTEMPTS || self.base.bits() * self.degree > MAX_BITS {
                return None;
            }
            let images = self.operands.each_ref().map(|polynomial| {
                let mut sum = DistributedPolynomial::new();
                for (powers, value) in polynomial {
                    let mut powers = powers.clone();
                    let power = std::mem::take(&mut powers[self.variable]);
                    add(&mut sum, powers, value * self.base.pow(power as usize));
                }
                sum
            });
            if !images.iter().any(DistributedPolynomial::is_empty) {
                return Some(images);
            }
        }
    }

    /// Reads the balanced digits of the gcd of the images as coefficients. `None` unless that divides both operands.
    fn reconstruct(&self, image: DistributedPolynomial) -> Option<DistributedPolynomial> {
        let (base, mut candidate) = (&self.base, DistributedPolynomial::new());
        for (mut powers, mut value) in image {
            while !value.is_zero() {
                let mut digit = (&value % base + base) % base;
                digit -= if &digit * 2 > *base { base.clone() } else { Integer::ZERO };
                value = (value - &digit) / base;
                add(&mut candidate, powers.clone(), digit);
                powers[self.variable] += 1;
            }
        }
        let candidate = primitive(&candidate);
        let divides = self.operands.iter().all(|operand| quotient(operand, &candidate).is_some());
        divides.then(|| candidate.into_iter().map(|(powers, value)| (powers, value * &self.content)).collect())
    }
}

/// The gcd of two primitive polynomials, or `None` if it is a number or is not found within the limits.
///
/// Most gcds have few of the variables, or none. Such a one divides each coefficient with respect to the others, and
/// those are much shorter than the operands.
pub(super) fn gcd(operands: &[DistributedPolynomial; 2]) -> Option<DistributedPolynomial> {
    let variables = operands[0].keys().next()?.len();
    let is_shared: Vec<bool> = (0..variables).map(|variable| may_share_factor(operands, variable)).collect();
    is_shared.contains(&true).then_some(())?;
    let mut coefficients = BTreeMap::<_, DistributedPolynomial>::new();
    for (operand, (powers, value)) in
        operands.iter().enumerate().flat_map(|(index, own)| own.iter().map(move |term| (index, term)))
    {
        let part = |shared: bool| {
            powers
                .iter()
                .zip(&is_shared)
                .map(|(power, own)| if *own == shared { *power } else { 0 })
                .collect::<Vec<_>>()
        };
        coefficients.entry((operand, part(false))).or_default().insert(part(true), value.clone());
    }
    let mut coefficients: Vec<_> = coefficients.into_values().collect();
    coefficients.sort_by_key(DistributedPolynomial::len);
    let shortest = primitive(&coefficients[0]);
    coefficients.into_iter().skip(1).try_fold(shortest, |common, own| {
        (common.len() > 1).then_some(())?;
        if quotient(&own, &common).is_some() { Some(common) } else { heuristic_gcd([common, own]) }
    })
}

/// The gcd of two polynomials other than 0, or `None` if it is not found within the limits.
fn heuristic_gcd(mut operands: [DistributedPolynomial; 2]) -> Option<DistributedPolynomial> {
    let variables = operands[0].keys().next()?.len();
    // A formula may have thousands of variables, which is too many to recurse over.
    let mut pending: Vec<Elimination> = Vec::new();
    loop {
        let common = content(&operands[0]).common_divisor(&content(&operands[1]));
        if pending.len() < variables {
            pending.push(Elimination::new(operands.each_ref(), common, pending.len())?);
        } else {
            // Restore the variables in reverse order. One whose candidate fails stays, and tries its next base.
            let mut found = DistributedPolynomial::from([(vec![0; variables], common)]);
            loop {
                let Some(last) = pending.last() else { return Some(found) };
                let Some(restored) = last.reconstruct(found) else { break };
                found = restored;
                pending.pop();
            }
        }
        operands = pending.last_mut()?.next_images()?;
    }
}
