//! The uniformization weights of an expolynomial delay, term by term. A quadrature would need ever more nodes as the
//! digits grow.
//!
//! With `m = q + r`, the integral of `x^k exp(-rx) Poisson(n; qx)` is `(q/m)^n (n + k)!/(n! m^k)` times that of
//! `Poisson(n + k; mx)`, which is a weight of a fixed delay. The terms cancel, so they are summed at a higher
//! precision.

use crate::markov::uniformization::Weights;
use crate::net::Law;
use crate::number::{Approximate, Rational};
use crate::symbolic::{Curve, Variable};

/// The first `length` weights at the uniformization rate `rate`. `None` if the density is not expolynomial, if one of
/// its terms grows faster than `exp(rate * x)`, or if more than 64 bits cancel.
pub(crate) fn expolynomial_weights<S: Approximate>(
    law: &Law,
    rate: &Rational,
    length: usize,
    cut: f64,
    bits: usize,
) -> Option<Weights<S>> {
    let (density, precision) = (law.expolynomial_density()?, 128 + -cut as usize);
    let of = |value: &Rational| S::of(value, precision);
    let (mut at_end, largest) = chances::<S>(&density, rate, length, precision)?;
    (largest < 64.0).then_some(())?;
    at_end.iter_mut().filter(|chance| chance.log2() < cut).for_each(|chance| *chance = S::zero());
    let (mut far, mut excess) = (S::one().minus(&S::total(at_end.iter().cloned())), S::zero());
    if far.log2() < cut + 32.0 {
        far = S::zero();
        at_end.truncate(at_end.iter().rposition(|chance| !chance.is_zero())? + 1);
    } else {
        let mean = S::near(&density.survival().integral().ok()?.enclose(precision), precision).times(&of(rate));
        let counted = at_end.iter().chain([&far]).enumerate().map(|(count, chance)| chance.times(&of(&count.into())));
        excess = mean.minus(&S::total(counted));
    }
    let rounded = |value: &S| if value.is_zero() { S::zero() } else { S::near(&value.to_interval(), bits) };
    Some(Weights::of_counts(
        at_end.iter().map(rounded).collect(),
        [rounded(&far), rounded(&excess)],
        &S::of(rate, bits),
    ))
}

/// The probability of each number of events, and the binary logarithm of the largest term in any of them.
fn chances<S: Approximate>(density: &Curve, rate: &Rational, length: usize, precision: usize) -> Option<(Vec<S>, f64)> {
    let of = |value: &Rational| S::of(value, precision);
    let (mut sums, mut largest) = (vec![S::zero(); length], 0.0f64);
    for segment in density.segments() {
        for ((growth, powers), coefficient) in segment.function().terms() {
            let power = powers.get(Variable::FIRST.slot()).copied().unwrap_or(0) as usize;
            let joint = Some(rate - growth.coefficient(Variable::FIRST)).filter(Rational::is_positive)?;
            let until = |end: Option<&Rational>| match end {
                Some(end) if end.is_zero() => Vec::new(),
                Some(end) => {
                    Weights::of_mixture(
                        &[(S::one(), of(end))],
                        &of(&joint),
                        length + power,
                        -2.0 * precision as f64,
                        precision,
                    )
                    .during
                }
                None => vec![of(&joint.reciprocal()); length + power],
            };
            let (early, late) = (until(Some(segment.start())), until(segment.end()));
            let first = (1..=power).fold(Rational::ONE, |product, factor| product * Rational::from(factor) / &joint);
            let mut factor = S::near(&coefficient.scaled(&first).enclose(precision), precision);
            for (count, (sum, late)) in sums.iter_mut().zip(late.iter().skip(power)).enumerate() {
                largest = largest.max(factor.times(late).log2());
                *sum = sum.plus(&factor.times(&late.minus(early.get(count + power).unwrap_or(&S::zero()))));
                factor =
                    factor.times(&of(&(rate / &joint * Rational::from(count + power + 1) / Rational::from(count + 1))));
            }
            // A growing factor magnifies what the weights of the fixed delay have dropped, so it counts as
            // cancellation.
            largest = largest.max(factor.log2() - precision as f64);
        }
    }
    Some((sums, largest))
}
