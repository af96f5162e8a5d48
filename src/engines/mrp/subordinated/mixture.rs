//! Any general delay as a finite mixture of fixed delays, whose times and probabilities are the nodes and weights of a
//! quadrature. Integrals over the delay, such as the alpha-factors of the subordinated chain, then become sums.
//!
//! The quadrature is a [`TrapezoidalRule`], which is refined until two levels agree.

use crate::markov::uniformization::{LEFT_OVER, Weights};
use crate::net::{Law, TrapezoidalRule};
use crate::number::{Approximate, Rational, WideFloat};
use crate::symbolic::{Expolynomial, FloatEvaluator, LinearForm, Segment, Variable};
use crate::{Error, ErrorKind, Refusal, Result};

/// The most halvings of the step. A density that needs more is too steep for the rule.
pub(crate) const MAX_LEVEL: u32 = 12;

/// The nodes `(probability, time)`.
pub(crate) fn mixture<S: Approximate>(law: &Law, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
    let of = |value: &Rational| S::of(value, rule.bits);
    let nodes = match law {
        Law::Fixed(duration) => vec![(of(&Rational::ONE), of(duration))],
        Law::Analytic(law) => law.quadrature(rule)?,
        other => {
            let density = other.expolynomial_density().ok_or_else(|| {
                Error::not_applicable(Refusal::Delay, "a delay has no density that this method can integrate")
            })?;
            density.segments().iter().map(|segment| segment_nodes(segment, rule)).collect::<Result<Vec<_>>>()?.concat()
        }
    };
    let total = S::total(nodes.iter().map(|node| node.0.clone()));
    Ok(nodes.into_iter().filter(|node| !node.0.is_zero()).map(|(weight, time)| (weight.over(&total), time)).collect())
}

/// The nodes for one piece of an expolynomial density.
fn segment_nodes<S: Approximate>(segment: &Segment, rule: TrapezoidalRule) -> Result<Vec<(S, S)>> {
    let TrapezoidalRule { level, bits, .. } = rule;
    let of = |value: &Rational| S::of(value, bits);
    let (one, start) = (of(&Rational::ONE), of(segment.start()));
    let local = segment.function().substituted(
        Variable::FIRST,
        &LinearForm::constant(segment.start().clone()).with(Variable::FIRST, Rational::ONE),
    );
    let (density, approximant) =
        (FloatEvaluator::new(&local), FloatEvaluator::new(&local.times(&Expolynomial::variable(Variable::FIRST))));
    let node = |offset: S, jacobian: S| {
        (S::near(&density.enclose_at(&offset.to_interval(), bits), bits).times(&jacobian), start.plus(&offset))
    };
    let Some(width) = segment.end().map(|end| of(&(end - segment.start()))) else {
        // Most of the mass lies about where x times the density is greatest.
        let height = |power: &i32| approximant.evaluate(&[2f64.powi(*power)], 0.0).max(0.0).to_bits();
        let near = -density.fastest_rate().log2() as i32;
        let centre =
            of(&Rational::from_f64(2f64.powi((near - 2..near + 40).max_by_key(height).unwrap_or(0)))
                .unwrap_or_default());
        return rule.on_line(0.5, &|z: S| node(z.exp().times(&centre), z.exp().times(&centre)));
    };
    // The double exponential rule: x = width / (1 + exp(-3 sinh z)).
    rule.with_step(1.0 / f64::from(4u32 << level), &|z: S| {
        let (up, factor) = (z.exp(), of(&Rational::ratio(3, 2)));
        let odds = one.over(&up).minus(&up).times(&factor).exp();
        let share = one.over(&one.plus(&odds));
        node(
            width.times(&share),
            width.times(&share).times(&share).times(&odds).times(&up.plus(&one.over(&up))).times(&factor),
        )
    })
}

/// The weights of a delay at the first level at which those that matter stop changing, and that level.
pub(crate) fn converged_weights<S: Approximate>(
    law: &Law,
    rate: &S,
    length: usize,
    cut: f64,
    bits: usize,
) -> Result<(Weights<S>, u32)> {
    let at_level = |level: u32| {
        Ok::<_, Error>(Weights::of_mixture(
            &mixture(law, TrapezoidalRule::new(level, cut, bits))?,
            rate,
            length,
            cut,
            bits,
        ))
    };
    let mut coarse = at_level(0)?;
    if matches!(law, Law::Fixed(_)) {
        return Ok((coarse, 0));
    }
    for level in 1..=MAX_LEVEL {
        let fine = at_level(level)?;
        let agree = |(a, b): (&S, &S)| have_converged(a, b, cut, bits);
        if fine
            .at_end
            .iter()
            .zip(&coarse.at_end)
            .chain(fine.during.iter().zip(&coarse.during))
            .chain(fine.beyond.iter().zip(&coarse.beyond))
            .all(agree)
        {
            return Ok((fine, level));
        }
        coarse = fine;
    }
    Err(not_converged())
}

/// Whether the results of two successive levels agree. A halving of the step doubles the correct digits, so the finer
/// is far better than their difference. The test is relative down to the cut, since a rare way out may be the only one.
pub(crate) fn have_converged<S: Approximate>(fine: &S, coarse: &S, cut: f64, bits: usize) -> bool {
    fine.minus(coarse).log2() <= (fine.log2() - 0.7 * bits as f64).max(LEFT_OVER * cut)
}

pub(crate) fn not_converged() -> Error {
    Error::new(ErrorKind::NotConverged, "the integration over a general delay did not converge")
}

/// The weights as doubles. The nodes of a heavy tail lie far beyond their range.
pub(crate) fn double_weights(law: &Law, rate: f64, length: usize, cut: f64) -> Result<Weights<f64>> {
    let Weights { at_end, during, beyond } = converged_weights(law, &WideFloat::from(rate), length, cut, 53)?.0;
    let [at_end, during] = [at_end, during].map(|weights| weights.iter().map(WideFloat::to_f64).collect());
    Ok(Weights { at_end, during, beyond: beyond.map(|sum| sum.to_f64()) })
}
