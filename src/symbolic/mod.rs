//! Expolynomials, zones and piecewise densities in exact arithmetic. None of it needs a net.
//!
//! This is the algebra under the stochastic state classes of Horváth, Paolieri and Vicario, "Equilibrium Analysis of
//! Markov Regenerative Processes", definition 1. The support `D` of a class is made of [`Zone`]s, and its density `f` is
//! a [`Piecewise`] function, with an [`Expolynomial`] on each zone. Such functions are closed under products,
//! restriction to a zone and integration of a variable, so the integrals of that paper's equations (3), (4), (6), (7),
//! (9) and (10) are evaluated exactly. A [`Density`] adds names and Dirac deltas, and a [`Curve`] has one variable.
//!
//! An [`Expression`] is a result as a formula in the parameters of a model.
//!
//! ```
//! use regenet::symbolic::{Density, Expolynomial, Piecewise, Variable, Zone};
//!
//! // Two independent times: one uniform on [0, 2], one exponential with rate 1.
//! let (x, y) = (Variable::new(0), Variable::new(1));
//! let support = Zone::new(2).at_least(x, 0)?.at_most(x, 2)?.at_least(y, 0)?;
//! let function = Piecewise::new(support, Expolynomial::parse("exp(-y)/2", &["x", "y"])?)?;
//! let joint = Density::new(&["x", "y"], function)?;
//!
//! let x_first = Zone::new(2).difference_at_most(x, y, 0)?;
//! assert_eq!(joint.probability(&x_first)?.to_string(), "(1 - exp(-2))/2");
//! let winner = joint.given(&x_first)?.marginal(&["x"])?;
//! assert_eq!(winner.to_string(), "exp(2 - x)/(exp(2) - 1)  on  0 <= x <= 2");
//! # Ok::<(), regenet::Error>(())
//! ```

mod calculus;
mod conversion;
mod coordinates;
mod curve;
mod density;
mod expolynomial;
mod expression;
mod float_evaluator;
mod fraction;
mod generalized_density;
mod horizon;
mod integer_polynomial;
mod integration;
mod linear;
mod parametric;
mod partition;
mod piecewise;
mod printing;
mod rational_polynomial;
mod sampling;
mod sign;
mod variable;
mod zone;

pub use curve::{Curve, Segment};
pub use density::Density;
pub use expolynomial::Expolynomial;
pub use expression::Expression;
pub(crate) use expression::outgrown;
pub(crate) use float_evaluator::FloatEvaluator;
pub(crate) use fraction::{Fraction, small_factors};
pub(crate) use generalized_density::GeneralizedDensity;
pub(crate) use horizon::Horizon;
pub(crate) use linear::LinearForm;
pub(crate) use parametric::{
    Bound, Instant, ParametricCurve, ParametricFunction, ParametricZone, Pieces, Range, Region, TIME, Timeline,
};
pub use parametric::{PiecewiseExpression, SymbolicDensity};
pub use piecewise::Piecewise;
pub(crate) use printing::interval_text;
pub(crate) use sampling::Sampler;
pub(crate) use variable::TimePoint;
pub use variable::Variable;
pub use zone::Zone;

#[cfg(test)]
mod tests;
