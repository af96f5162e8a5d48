//! The derivative of each measure by some parameters: from its formula if there is one, and else from difference
//! quotients with Richardson's extrapolation.

mod derivatives;
mod quotients;
mod steps;

pub use derivatives::{Derivative, Sensitivity};
