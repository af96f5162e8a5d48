//! The greatest common divisor of polynomials in several variables, by the heuristic of Char, Geddes and Gonnet: put in a
//! large integer for a variable, recur, read the result back as digits, and accept it only if it divides both.

use std::collections::BTreeMap;

use crate::number::{Integer, IntegerExt};

/// The coefficient of each vector of powers. None is 0.
pub(super) type Whole = BTreeMap<Vec<u32>, Integer>;

const ATTEMPTS: usize = 5;
/// The longest integer that is worth a gcd.
const MAX_BITS: usize = 1 << 19;

fn content(polynomial: &Whole) -> Integer {
    polynomial.values().fold(Integer::ZERO, |content, value| content.common_divisor(value))
}

fn primitive(polynomial: &Whole) -> Whole {
    let content = content(polynomial);
    polynomial.iter().map(|(powers, value)| (powers.clone(), value / &content)).collect()
}

fn add(sum: &mut Whole, powers: Vec<u32>, value: Integer) {
    let total = sum.remove(&powers).unwrap_or_default() + value;
    sum.extend((!total.is_zero()).then_some((powers, total)));
}

/// `None` if there is a remainder.
pub(super) fn quotient(dividend: &Whole, divisor: &Whole) -> Option<Whole> {
    let (mut rest, mut quotient, (lead, unit)) = (dividend.clone(), Whole::new(), divisor.last_key_value()?);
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

/// `None` if it is not found cheaply. The variables before `variable` do not occur.
pub(super) fn gcd(a: &Whole, b: &Whole, variable: usize) -> Option<Whole> {
    let (common, count) = (content(a).common_divisor(&content(b)), a.keys().next()?.len());
    if variable == count {
        return Some(Whole::from([(vec![0; count], common)]));
    }
    let (a, b) = (primitive(a), primitive(b));
    let height = |polynomial: &Whole| polynomial.values().map(|value| value.clone().absolute()).max();
    let degree = a.keys().chain(b.keys()).map(|powers| powers[variable] as usize).max()?;
    let mut base: Integer = height(&a)?.min(height(&b)?) * 2 + 29;
    for _ in 0..ATTEMPTS {
        (base.bits() * degree <= MAX_BITS).then_some(())?;
        let at_base = |polynomial: &Whole| {
            let mut sum = Whole::new();
            for (powers, value) in polynomial {
                let mut powers = powers.clone();
                let power = std::mem::take(&mut powers[variable]);
                add(&mut sum, powers, value * base.pow(power as usize));
            }
            sum
        };
        let (images, mut candidate) = ([at_base(&a), at_base(&b)], Whole::new());
        let found =
            if images.iter().any(Whole::is_empty) { Whole::new() } else { gcd(&images[0], &images[1], variable + 1)? };
        for (mut powers, mut value) in found {
            while !value.is_zero() {
                let mut digit = (&value % &base + &base) % &base;
                digit -= if &digit * 2 > base { base.clone() } else { Integer::ZERO };
                value = (value - &digit) / &base;
                add(&mut candidate, powers.clone(), digit);
                powers[variable] += 1;
            }
        }
        let candidate = primitive(&candidate);
        if quotient(&a, &candidate).is_some() && quotient(&b, &candidate).is_some() {
            return Some(candidate.into_iter().map(|(powers, value)| (powers, value * &common)).collect());
        }
        base = base * 73_794 / 27_011 + 1;
    }
    None
}
