//! Any delay as a mixture of fixed ones, by the trapezoidal rule after a change of variable.
//!
//! The rule converges exponentially, needs no special functions since the weights are normalised, and works at any
//! precision.

use crate::markov::uniformization::{LEFT_OVER, Weights};
use crate::net::Law;
use crate::number::{Approximate, Rational, Wide};
use crate::symbolic::{Approximant, Expolynomial, Linear, Segment, Variable};
use crate::{Error, ErrorKind, Refusal, Result};

pub(crate) const MAX_LEVEL: u32 = 12;
const MAX_NODES: usize = 400_000;
/// Within this distance of the bulk, in the logarithm of the time, the nodes are evenly spaced.
const EVEN_SPAN: i32 = 24;

/// How finely and how far a delay is sampled.
#[derive(Clone, Copy)]
pub(crate) struct Rule {
    /// Each level halves the step.
    pub(crate) level: u32,
    /// Nodes whose share of the mass and of the mean is below 2 to this power are left out.
    pub(crate) cut: f64,
    pub(crate) bits: usize,
    /// Where the nodes are densest, in the logarithm of the time over that of the bulk.
    pub(crate) centre: i32,
    /// Beyond this distance from there the steps grow exponentially, so that even a tail that barely has a mean
    /// takes few nodes.
    pub(crate) even_span: i32,
}

impl Rule {
    pub(crate) fn new(level: u32, cut: f64, bits: usize) -> Self {
        Self { level, cut, bits, centre: 0, even_span: EVEN_SPAN }
    }

    /// The trapezoidal rule over the whole line, for features of this width.
    fn on_line<S: Approximate>(self, width: f64, node: &dyn Fn(S) -> (S, S)) -> Result<Vec<(S, S)>> {
        let (one, onset) = (S::of(&Rational::ONE, self.bits), S::of(&(-self.even_span).into(), self.bits).exp());
        let centre = S::of(&self.centre.into(), self.bits);
        trapezoid(width.min(1.0) / f64::from(2u32 << self.level), self, &|u: S| {
            let growth = u.exp();
            let (up, down) = (onset.times(&growth), onset.over(&growth));
            let (weight, time) = node(centre.plus(&u).plus(&up.minus(&down)));
            (weight.times(&one.plus(&up).plus(&down)), time)
        })
    }
}

/// The nodes `(probability, time)`.
pub(crate) fn mixture<S: Approximate>(law: &Law, rule: Rule) -> Result<Vec<(S, S)>> {
    let of = |value: &Rational| S::of(value, rule.bits);
    let one = of(&Rational::ONE);
    // In each, `z` is the logarithm of the time, or of its distance from the start.
    let nodes = match law {
        Law::Fixed(duration) => vec![(one.clone(), of(duration))],
        Law::Weibull { shape, scale } => rule.on_line(1.0 / shape.to_f64(), &|z: S| {
            let power = z.times(&of(shape));
            (power.minus(&power.exp()).exp(), z.exp().times(&of(scale)))
        })?,
        Law::Gamma { shape, rate } => rule.on_line(shape.to_f64().powf(-0.5), &|z: S| {
            (z.plus(&one).minus(&z.exp()).times(&of(shape)).exp(), z.exp().times(&of(&(shape / rate))))
        })?,
        Law::Lognormal { mu, sigma } => rule.on_line(sigma.to_f64(), &|z: S| {
            (z.times(&z).over(&of(&(sigma * sigma * Rational::from(-2)))).exp(), z.plus(&of(mu)).exp())
        })?,
        Law::Pareto { shape, .. } if *shape <= Rational::ONE => {
            return Err(Error::not_applicable(
                Refusal::Delay,
                "a `pareto` delay with a shape of at most 1 has no mean",
            )
            .with_help("`Net::transient` needs none"));
        }
        // The weight is `exp(z) / ratio^(shape + 1)`, written so that weight times time is accurate for a shape near 1.
        Law::Pareto { shape, scale } => rule.on_line(1.0, &|z: S| {
            let ratio = one.plus(&z.exp().over(&of(shape)));
            let decay = ratio.ln().times(&of(&(Rational::ONE - shape))).exp();
            (z.exp().over(&ratio).over(&ratio).times(&decay), ratio.times(&of(scale)))
        })?,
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

/// The nodes at the multiples of a step, each weight times the step, out to where they no longer matter for the mean.
fn trapezoid<S: Approximate>(
    step: f64,
    Rule { cut, bits, .. }: Rule,
    node: &dyn Fn(S) -> (S, S),
) -> Result<Vec<(S, S)>> {
    let step = Rational::from_f64(step.log2().floor().exp2()).unwrap_or(Rational::ONE);
    let centre = node(S::of(&Rational::ZERO, bits)).1.log2();
    let (mut nodes, mut peak) = (Vec::new(), f64::NEG_INFINITY);
    for (first, direction) in [(0, 1), (-1, -1)] {
        // A density may touch 0, so one small weight does not end the rule.
        let mut faint = 0;
        for index in (0..).map(|count: i64| first + direction * count) {
            let (weight, time) = node(S::of(&(&step * Rational::from(index)), bits));
            let size = weight.log2() + (time.log2() - centre).max(0.0);
            peak = peak.max(size);
            faint = if size < peak + cut || weight.is_zero() { faint + 1 } else { 0 };
            if faint == 3 {
                break;
            }
            if nodes.len() == MAX_NODES {
                return Err(Error::limit(format!("a delay needs more than {MAX_NODES} nodes at this precision"))
                    .with_help("ask for fewer `Options::digits`"));
            }
            nodes.push((weight.times(&S::of(&step, bits)), time));
        }
    }
    Ok(nodes)
}

fn segment_nodes<S: Approximate>(segment: &Segment, rule: Rule) -> Result<Vec<(S, S)>> {
    let Rule { level, bits, .. } = rule;
    let of = |value: &Rational| S::of(value, bits);
    let (one, start) = (of(&Rational::ONE), of(segment.start()));
    let local = segment
        .function()
        .substituted(Variable::FIRST, &Linear::constant(segment.start().clone()).with(Variable::FIRST, Rational::ONE));
    let (density, approximant) =
        (Approximant::new(&local), Approximant::new(&local.times(&Expolynomial::variable(Variable::FIRST))));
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
    trapezoid(1.0 / f64::from(4u32 << level), rule, &|z: S| {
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
        Ok::<_, Error>(Weights::of_mixture(&mixture(law, Rule::new(level, cut, bits))?, rate, length, cut, bits))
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
    let Weights { at_end, during, beyond } = converged_weights(law, &Wide::from(rate), length, cut, 53)?.0;
    let [at_end, during] = [at_end, during].map(|weights| weights.iter().map(Wide::to_f64).collect());
    Ok(Weights { at_end, during, beyond: beyond.map(|sum| sum.to_f64()) })
}
