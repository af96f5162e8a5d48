//! One analysis at many values of the parameters, and the search for the best value of one.

mod folder;
mod grid;
mod optimum;
mod point;
mod result;
mod run;
mod settings;

pub use grid::Axis;
pub use optimum::{Goal, Optimum};
pub use point::{SweepPoint, SweepValue};
pub use result::SweepResult;
pub use settings::Sweep;
