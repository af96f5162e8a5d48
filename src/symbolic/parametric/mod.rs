//! Expolynomials and zones whose coefficients, rates and bounds are formulas in parameters.
//!
//! Two bounds are compared at the values that the model gives the parameters, and the [`Region`] records the outcome. A
//! result holds wherever all those comparisons come out the same.

mod expression;
mod function;
mod implication;
mod pieces;
mod region;
mod timeline;
mod zone;

pub(crate) use expression::Range;
pub use expression::{PiecewiseExpression, SymbolicDensity};
pub(crate) use function::{ParametricFunction, TIME};
pub(crate) use pieces::{Instant, ParametricCurve, Pieces};
pub(crate) use region::{Bound, Region};
pub(crate) use timeline::Timeline;
pub(crate) use zone::ParametricZone;
