//! The families whose density is an analytic function on an interval `(start, inf)`, and in general no expolynomial.
//!
//! To add one, implement [`AnalyticDensity`](density::AnalyticDensity) in a new file, list it in `families.rs`, and give
//! [`Delay`](super::Delay) a constructor. No engine and no format has to change.

mod density;
mod families;
mod gamma;
mod lognormal;
mod normal;
mod pareto;
mod weibull;

pub(crate) use density::{GreatSpnForm, NearStart};
pub(crate) use families::{AnalyticFamily, AnalyticLaw, AnalyticSampler};
