//! The delays of transitions: as they are written, as families, and as distributions.
//!
//! A [`Delay`] is what a model says. Building the net resolves it into a [`DelayRule`], which has a [`Family`] and
//! terms for the arguments. In a marking, those become numbers and give a [`Law`], which is all that engines see.
//!
//! Each family is defined in one place. `expolynomial.rs`, `phase_type.rs` and `discrete.rs` hold those whose laws have
//! a structure that some engine exploits. Every other family has a file in `analytic/`, and engines know it only
//! through the trait `AnalyticDensity`.

mod analytic;
mod argument;
mod definition;
mod discrete;
mod expolynomial;
mod family;
mod formulas;
mod law;
mod phase_type;
mod phases;
mod quadrature;
mod rule;
mod sizes;
mod written;

pub(crate) use analytic::AnalyticSampler;
pub(crate) use argument::Argument;
pub(crate) use family::Family;
pub(crate) use formulas::{PhaseStep, changes_state_space};
pub(crate) use law::Law;
pub(crate) use phases::Phases;
pub(crate) use quadrature::TrapezoidalRule;
pub(crate) use rule::DelayRule;
pub use written::Delay;
