//! The trapezoidal rule on the whole real line, by which a density becomes a finite mixture of fixed delays.
//!
//! For an integrand that is analytic in a strip and decays at both ends, the error of the rule falls exponentially with
//! the number of nodes per unit: halving the step doubles the correct digits. A density is brought into that form by a
//! substitution, usually the logarithm of the time. The weights are normalised afterwards, so no special function is
//! needed, and the rule works at any precision.

use crate::number::{Approximate, Rational};
use crate::{Error, Result};

/// The most nodes of one rule. Each costs an exponential at full precision, and more would take minutes.
const MAX_NODES: usize = 400_000;
/// The default of [`TrapezoidalRule::even_span`]. It covers times within a factor of 1e10 of the bulk.
const EVEN_SPAN: i32 = 24;
/// So many negligible nodes in a row end the rule. One is not enough, because a density may touch 0 and rise again.
const NEGLIGIBLE_RUN: u32 = 3;

/// How finely and how far a density is sampled.
#[derive(Clone, Copy)]
pub(crate) struct TrapezoidalRule {
    /// Each level halves the step.
    pub(crate) level: u32,
    /// Nodes whose share of the mass and of the mean is below 2 to this power are left out.
    pub(crate) cut: f64,
    /// The precision of the nodes.
    pub(crate) bits: usize,
    /// Where the nodes are densest, as the logarithm of the time divided by that of the bulk.
    pub(crate) centre: i32,
    /// Beyond this distance from the centre the steps grow exponentially, so that even a tail that barely has a mean
    /// takes few nodes.
    pub(crate) even_span: i32,
}

impl TrapezoidalRule {
    pub(crate) fn new(level: u32, cut: f64, bits: usize) -> Self {
        Self { level, cut, bits, centre: 0, even_span: EVEN_SPAN }
    }

    /// The nodes `(weight, time)` for a substitution `node`, which maps a point `z` of the line to the integrand and
    /// the time there. The bulk should lie at `z = 0`, and `width` is that of its peak in `z`.
    pub(crate) fn on_line<S: Approximate>(self, width: f64, node: &dyn Fn(S) -> (S, S)) -> Result<Vec<(S, S)>> {
        let (one, onset) = (S::of(&Rational::ONE, self.bits), S::of(&(-self.even_span).into(), self.bits).exp());
        let centre = S::of(&self.centre.into(), self.bits);
        // A second substitution, z = centre + u + 2 exp(-even_span) sinh(u), lets the steps grow.
        self.with_step(width.min(1.0) / f64::from(2u32 << self.level), &|u: S| {
            let growth = u.exp();
            let (up, down) = (onset.times(&growth), onset.over(&growth));
            let (weight, time) = node(centre.plus(&u).plus(&up.minus(&down)));
            (weight.times(&one.plus(&up).plus(&down)), time)
        })
    }

    /// The nodes at the multiples of a step, which is rounded down to a power of 2. Each weight includes the step. The
    /// nodes go out from 0 in both directions until they matter neither for the mass nor for the mean.
    pub(crate) fn with_step<S: Approximate>(self, step: f64, node: &dyn Fn(S) -> (S, S)) -> Result<Vec<(S, S)>> {
        let Self { cut, bits, .. } = self;
        let step = Rational::from_f64(step.log2().floor().exp2()).unwrap_or(Rational::ONE);
        let centre = node(S::of(&Rational::ZERO, bits)).1.log2();
        let (mut nodes, mut peak) = (Vec::new(), f64::NEG_INFINITY);
        for (first, direction) in [(0, 1), (-1, -1)] {
            let mut negligible = 0;
            for index in (0..).map(|count: i64| first + direction * count) {
                let (weight, time) = node(S::of(&(&step * Rational::from(index)), bits));
                let size = weight.log2() + (time.log2() - centre).max(0.0);
                peak = peak.max(size);
                negligible = if size < peak + cut || weight.is_zero() { negligible + 1 } else { 0 };
                if negligible == NEGLIGIBLE_RUN {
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
}
