//! The deterministic delays, and the families whose density is a piecewise expolynomial: a sum of terms `c x^k exp(-r
//! x)` on each of some intervals. State classes treat all of them exactly.

use super::Law;
use super::definition::DelayClass::General;
use super::definition::{FamilyDefinition, LastNumber, Numbers, Signature};
use super::law::{decay, time};
use crate::number::{Exact, Rational};
use crate::symbolic::{Curve, Expolynomial, Segment};
use crate::{Error, Result};

pub(super) const IMM: FamilyDefinition =
    FamilyDefinition::new("imm", General, Signature::Numbers(LastNumber::Required, |_| Ok(Law::Fixed(Rational::ZERO))));

pub(super) const DET: FamilyDefinition = FamilyDefinition {
    greatspn: Some(("I", &[0])),
    ..FamilyDefinition::new("det(duration)", General, Signature::Numbers(LastNumber::Required, deterministic))
};

fn deterministic(numbers: &Numbers<'_>) -> Result<Law> {
    let duration = &numbers.values[0];
    numbers.require(!duration.is_negative(), "duration >= 0")?;
    Ok(Law::Fixed(duration.clone()))
}

pub(super) const UNIFORM: FamilyDefinition = FamilyDefinition {
    greatspn: Some(("Uniform", &[0, 1])),
    ..FamilyDefinition::new("uniform(a, b)", General, Signature::Numbers(LastNumber::Required, uniform))
};

fn uniform(numbers: &Numbers<'_>) -> Result<Law> {
    numbers.require(ascend_from_zero(numbers.values), "0 <= a <= b")?;
    Ok(uniform_between(&numbers.values[0], &numbers.values[1]))
}

fn ascend_from_zero(bounds: &[Rational]) -> bool {
    bounds.is_sorted() && !bounds[0].is_negative()
}

fn uniform_between(low: &Rational, high: &Rational) -> Law {
    if low == high { Law::Fixed(low.clone()) } else { Law::Uniform { low: low.clone(), high: high.clone() } }
}

pub(super) const TRIANGULAR: FamilyDefinition =
    FamilyDefinition::new("triangular(a, mode, b)", General, Signature::Numbers(LastNumber::Required, triangular));

fn triangular(numbers: &Numbers<'_>) -> Result<Law> {
    numbers.require(ascend_from_zero(numbers.values), "0 <= a <= mode <= b")?;
    let [low, mode, high] = [0, 1, 2].map(|position| &numbers.values[position]);
    if low == high {
        return Ok(Law::Fixed(low.clone()));
    }
    // The line from 0 at one end of the support to the height 2 / (high - low) at the mode, unless the two coincide.
    let side = |end: &Rational| {
        let slope = Rational::from(2).checked_div(&((high - low) * (mode - end)))?;
        let line = (time() - Expolynomial::from(end.clone())) * Expolynomial::from(slope);
        Some(Segment::new(end.min(mode).clone(), Some(end.max(mode).clone()), line))
    };
    Ok(Law::density(Curve::new([side(low), side(high)].into_iter().flatten())))
}

pub(super) const TRUNCEXP: FamilyDefinition = FamilyDefinition::new(
    "truncexp(rate, a, b)",
    General,
    Signature::Numbers(LastNumber::MayBeInfinite, truncated_exponential),
);

fn truncated_exponential(numbers: &Numbers<'_>) -> Result<Law> {
    let (rate, low, high) = (&numbers.values[0], &numbers.values[1], numbers.values.get(2));
    numbers.require(ascend_from_zero(&numbers.values[1..]), "0 <= a <= b")?;
    numbers.require(high.is_some() || rate.is_positive(), "a positive rate if b is `inf`")?;
    if let Some(high) = high.filter(|high| rate.is_zero() || *high == low) {
        return Ok(uniform_between(low, high));
    }
    Ok(Law::truncated_exponential(rate, low, high))
}

impl Law {
    /// A density proportional to `exp(-rate x)` from `low` to `high`, or without end. The rate is not 0.
    pub(crate) fn truncated_exponential(rate: &Rational, low: &Rational, high: Option<&Rational>) -> Self {
        let mass = Exact::exp(-(rate * low)) - high.map_or_else(Exact::default, |high| Exact::exp(-(rate * high)));
        let density = decay(rate) * Expolynomial::from(Exact::from(rate.clone()) / mass);
        Self::density(Curve::new([Segment::new(low.clone(), high.cloned(), density)]))
    }
}

pub(super) const PDF: FamilyDefinition =
    FamilyDefinition::new("pdf(density on [a, b], ...)", General, Signature::Pieces(from_disjoint_pieces));

/// A curve adds up the pieces where they overlap, and drops the empty ones.
pub(super) const MIXTURE: FamilyDefinition = FamilyDefinition::new(
    "mixture(density on [a, b], ...)",
    General,
    Signature::Pieces(|pieces| from_disjoint_pieces(Curve::new(pieces).segments().to_vec())),
);

/// The law with these pieces, scaled to mass 1, and a note if that changed them. Published densities have rounded
/// coefficients, so a mass within 1% of 1 is accepted.
fn from_disjoint_pieces(mut pieces: Vec<Segment>) -> Result<(Law, Option<String>)> {
    let interval =
        |piece: &Segment| format!("[{}, {}]", piece.start(), piece.end().map_or("inf".to_owned(), Rational::to_string));
    pieces.sort_by(|a, b| a.start().cmp(b.start()));
    if let Some(piece) =
        pieces.iter().find(|piece| piece.start().is_negative() || piece.end().is_some_and(|end| end <= piece.start()))
    {
        return Err(Error::invalid(format!(
            "a piece of a density needs 0 <= a < b, but this one is on {}",
            interval(piece)
        )));
    }
    if let Some(pair) = pieces.windows(2).find(|pair| pair[0].end().is_none_or(|end| end > pair[1].start())) {
        return Err(Error::invalid(format!("the pieces on {} and {} overlap", interval(&pair[0]), interval(&pair[1]))));
    }
    for piece in &pieces {
        if let Some(point) = piece.negative_point() {
            let (at, value) = (point.to_f64() as f32, piece.function().value_at(&point).to_decimal(3));
            return Err(Error::invalid(format!("the density is negative: at x = {at} it is {value}")));
        }
    }
    let density = Curve::new(pieces);
    let mass = density.integral().map_err(|_| Error::invalid("the density has infinite mass"))?.reduced();
    if mass == 1.into() {
        return Ok((Law::density(density), None));
    }
    let stated = format!("mass {mass} ({})", mass.to_decimal(6));
    if mass < Rational::ratio(99, 100).into() || mass > Rational::ratio(101, 100).into() {
        return Err(Error::invalid(format!("the density has {stated}, which is not within 1% of 1")));
    }
    let scaled = density.times_constant(&(Exact::from(1) / mass));
    Ok((Law::density(scaled), Some(format!("has {stated}, and was scaled to mass 1"))))
}
