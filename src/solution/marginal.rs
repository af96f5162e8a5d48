//! The time left on a timer in the long run.

use super::steady::SteadyState;
use crate::net::TransitionId;
use crate::number::Accuracy;
use crate::symbolic::Curve;

/// The density of the time left on a timer in the long run, given that its transition is enabled.
#[derive(Clone, Debug)]
pub struct Marginal {
    pub(crate) steady: SteadyState,
    pub(crate) transition: TransitionId,
    pub(crate) density: Curve,
    pub(crate) accuracy: Accuracy,
    pub(crate) relative_error: f64,
}

impl Marginal {
    /// The name of the transition.
    pub fn transition(&self) -> &str {
        self.steady.net.name(self.transition)
    }

    /// The density, a function of the time left. Polynomials that were fitted to it end where it has become negligible
    /// beside its greatest value. A heavy tail has some of its mass beyond that, and their integral is then less than 1.
    pub fn density(&self) -> &Curve {
        &self.density
    }

    /// Whether the density is exact, its weights were rounded, or it was found numerically.
    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// The relative error of the density at any point. Of polynomials that were fitted to it, it is relative to the
    /// greatest value.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// The steady state that the density was derived from.
    pub fn steady(&self) -> &SteadyState {
        &self.steady
    }
}
