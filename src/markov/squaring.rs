//! The matrix exponential of a small, stiff chain by repeated squaring, without subtraction.

use super::Row;
use super::uniformization::{Passage, Weights};
use crate::number::{Approximate, Rational, Scalar};

type Matrix<S> = Vec<Vec<S>>;

/// `sum + a * b`.
fn add_product<S: Scalar>(mut sum: Matrix<S>, a: &Matrix<S>, b: &Matrix<S>) -> Matrix<S> {
    for (sums, row) in sum.iter_mut().zip(a) {
        for (factor, other) in row.iter().zip(b).filter(|(factor, _)| !factor.is_zero()) {
            sums.iter_mut().zip(other).for_each(|(sum, entry)| *sum = sum.plus(&factor.times(entry)));
        }
    }
    sum
}

fn add_scaled<S: Scalar>(sum: &mut Matrix<S>, factor: &S, matrix: &Matrix<S>) {
    sum.iter_mut()
        .flatten()
        .zip(matrix.iter().flatten())
        .for_each(|(sum, entry)| *sum = sum.plus(&factor.times(entry)));
}

/// As [`super::uniformization::passages`], for a mixture of fixed times `(probability, time)`. `leaks` is what each
/// row of `steps` lacks of 1.
pub(crate) fn passages<S: Approximate>(
    steps: &[Row<S>],
    leaks: &[S],
    rate: &S,
    mixture: &[(S, S)],
    starts: &[usize],
    cut: f64,
    bits: usize,
) -> Vec<Passage<S>> {
    // One more state takes what leaks, so that rows can be scaled back to 1 as rounding errors double.
    let size = steps.len() + 1;
    let zero = || vec![vec![S::zero(); size]; size];
    let (mut step, mut identity) = (zero(), zero());
    (0..size).for_each(|state| identity[state][state] = S::one());
    for (state, row) in steps.iter().enumerate() {
        row.iter()
            .chain([&(size - 1, leaks[state].clone())])
            .for_each(|(target, chance)| step[state][*target] = step[state][*target].plus(chance));
    }
    step[size - 1][size - 1] = S::one();
    let mut powers = vec![identity];
    let mut totals = [zero(), zero()];
    for (chance, time) in mixture {
        let squarings = time.times(rate).log2().ceil().max(0.0) as u32;
        let short = time.over(&S::of(&Rational::from(2).pow(squarings), bits));
        let weights = Weights::of_mixture(&[(S::one(), short)], rate, usize::MAX, cut, bits);
        let [mut at_end, mut during] = [zero(), zero()];
        for (number, (end, time)) in weights.at_end.iter().zip(&weights.during).enumerate() {
            if number == powers.len() {
                powers.push(add_product(zero(), &step, &powers[number - 1]));
            }
            add_scaled(&mut at_end, end, &powers[number]);
            add_scaled(&mut during, time, &powers[number]);
        }
        for _ in 0..squarings {
            during = add_product(during.clone(), &at_end, &during);
            at_end = add_product(zero(), &at_end, &at_end);
            for row in &mut at_end {
                let total = S::total(row.iter().cloned());
                row.iter_mut().for_each(|entry| *entry = entry.over(&total));
            }
        }
        totals.iter_mut().zip([at_end, during]).for_each(|(total, part)| add_scaled(total, chance, &part));
    }
    let sparse = |row: &[S]| row[..size - 1].iter().cloned().enumerate().filter(|entry| !entry.1.is_zero()).collect();
    starts.iter().map(|start| [sparse(&totals[0][*start]), sparse(&totals[1][*start])]).collect()
}
