//! Expolynomials, zones and piecewise densities in exact arithmetic. None of it needs a net.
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

mod approximant;
mod calculus;
mod curve;
mod density;
mod expolynomial;
mod expression;
mod fraction;
mod integration;
mod linear;
mod nested;
mod partition;
mod piecewise;
mod polynomial;
mod printing;
mod sampling;
mod sign;
mod timeline;
mod zone;

pub(crate) use approximant::Approximant;
pub use curve::{Curve, Segment};
pub use density::Density;
pub use expolynomial::Expolynomial;
pub use expression::Expression;
pub(crate) use expression::outgrown;
pub(crate) use fraction::Fraction;
pub use linear::Variable;
pub(crate) use linear::{Linear, Point};
pub use piecewise::Piecewise;
pub(crate) use printing::interval_text;
pub(crate) use sampling::Sampler;
pub(crate) use timeline::{Horizon, Timeline};
pub use zone::Zone;

#[cfg(test)]
mod tests;
