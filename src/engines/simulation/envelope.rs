//! Drawing from a piecewise expolynomial density, by rejection under a staircase that fits it closely.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;

use super::random::Random;
use crate::markov::legendre::{self, RULES, Series};
use crate::markov::{Norm, Table};
use crate::number::Rational;
use crate::symbolic::Curve;
use crate::{Error, Result};

const STRIPS_PER_PIECE: usize = 64;
/// The mass of an endless tail that is never drawn.
const NEGLIGIBLE_TAIL: f64 = 1e-18;

struct Strip {
    start: f64,
    width: f64,
    /// Bounds on the density.
    floor: f64,
    ceiling: f64,
    density: Series,
}

pub(super) struct Envelope {
    strips: Vec<Strip>,
    choice: WeightedAliasIndex<f64>,
}

impl Envelope {
    pub(super) fn new(density: &Curve) -> Result<Self> {
        let end = density.segments().last().and_then(|last| last.end().cloned()).unwrap_or_else(|| {
            let survival = density.survival();
            let mut doublings = std::iter::successors(Some(Rational::ONE), |end| Some(end * Rational::from(2)));
            doublings.find(|end| survival.evaluate(end).to_f64() < NEGLIGIBLE_TAIL).unwrap_or_default()
        });
        let mut strips = Vec::new();
        for piece in Table::of_curves(&[(0, density)], std::iter::empty(), &end, Norm::Mass)?.pieces {
            let share = 1.0 / STRIPS_PER_PIECE as f64;
            for ((_, series), index) in
                piece.columns.iter().flat_map(|column| (0..STRIPS_PER_PIECE).map(move |index| (column, index as f64)))
            {
                let density = legendre::interpolate(
                    &RULES.nodes.map(|node| legendre::evaluate(series, (2.0 * index + 1.0 + node) * share - 1.0)),
                );
                let swing: f64 = density[1..].iter().map(|coefficient| coefficient.abs()).sum();
                let (start, width) = (piece.start.to_f64() + index * share * piece.width, share * piece.width);
                strips.push(Strip {
                    start,
                    width,
                    floor: density[0] - swing,
                    ceiling: (density[0] + swing).max(0.0),
                    density,
                });
            }
        }
        let choice = WeightedAliasIndex::new(strips.iter().map(|strip| strip.ceiling * strip.width).collect());
        Ok(Self {
            strips,
            choice: choice.map_err(|_| Error::limit("a density is beyond the range of floating point"))?,
        })
    }

    #[inline]
    pub(super) fn draw(&self, random: &mut Random) -> f64 {
        loop {
            let strip = &self.strips[random.sample(&self.choice)];
            let (across, height) = (random.random::<f64>(), random.random::<f64>() * strip.ceiling);
            if height < strip.floor || height < legendre::evaluate(&strip.density, 2.0 * across - 1.0) {
                return strip.start + across * strip.width;
            }
        }
    }
}
