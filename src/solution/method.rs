//! The methods of analysis, and the choices that go with them.

use std::fmt;

/// A method of analysis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The best one that applies. A result says which that was.
    #[default]
    Auto,
    /// Stochastic state classes: any number of expolynomial and fixed timers at once.
    Classes,
    /// Markov renewal theory: one general timer at a time, or nested ones, beside any exponential activity.
    Renewal,
    /// Supplementary variables, for the same nets.
    Supplementary,
    /// Numeric inversion of the Laplace transform, for transients of the same nets.
    Laplace,
    /// Expansion of phase-type delays into a continuous-time Markov chain.
    Phases,
    /// Phased delay nets: discrete delays that keep to one clock, beside phase-type ones.
    Pdpn,
    /// Discrete-event simulation, which is never chosen unasked.
    Simulation,
    /// The Galerkin method for any number of general timers at once, with any continuous or fixed delays.
    Galerkin,
}

impl Method {
    const ALL: [Self; 9] = [
        Self::Auto,
        Self::Classes,
        Self::Renewal,
        Self::Supplementary,
        Self::Laplace,
        Self::Phases,
        Self::Pdpn,
        Self::Simulation,
        Self::Galerkin,
    ];

    /// The method that displays as this name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|method| method.to_string() == name)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Classes => "classes",
            Self::Renewal => "renewal",
            Self::Supplementary => "supplementary",
            Self::Laplace => "laplace",
            Self::Phases => "phases",
            Self::Pdpn => "pdpn",
            Self::Simulation => "simulation",
            Self::Galerkin => "galerkin",
        })
    }
}

/// Whether results are closed forms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// Closed forms while they are cheap, and numbers with an error beyond that.
    #[default]
    Auto,
    /// A closed form or an error.
    Exact,
    /// Numbers with an error.
    Numeric,
}

/// At which regenerations the embedded chain observes a net with discrete delays (Jones and Ciardo). The choice changes
/// the work, but not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Embedding {
    /// A closed form if that is cheap, and an iteration if the net is large. Else `E0` and `E3` take turns, with
    /// growing budgets, so the work is within a constant factor of that of the better.
    #[default]
    Auto,
    /// At every tick, and at every firing while no clock runs.
    E0,
    /// As `E0`, but a stretch without a clock is one period.
    E1,
    /// As `E0`, but not at the ticks at which nothing fires.
    E2,
    /// With the eliminations of both `E1` and `E2`.
    E3,
}

impl fmt::Display for Embedding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
