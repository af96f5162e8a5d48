//! A Markov renewal equation in double precision: its kernels, its initial vector, and the accuracy that is asked for.

use super::table::Table;
use super::time::Time;
use crate::budget::Budget;
use crate::number::Rational;

/// The entries of one row of a kernel. Each is a function of the time since a regeneration: a density, and impulses.
#[derive(Default)]
pub(crate) struct Measures {
    pub(crate) densities: Table,
    /// `(time, column, mass)`. Each time is a break of the densities.
    pub(crate) impulses: Vec<(Rational, usize, f64)>,
}

/// The rows of the global and of the local kernel for one regeneration state.
#[derive(Default)]
pub(crate) struct Kernel {
    /// The global kernel: the distribution of the time to the next regeneration, by its state. An impulse at time 0 may
    /// not lead back to this state.
    pub(crate) next: Measures,
    /// The local kernel: the expected rate of each reward, while no regeneration has come.
    pub(crate) rewards: Measures,
}

/// Eq. (22) of German and Telek for one initial vector, with rewards in place of the states of the local kernel.
pub(crate) struct RenewalEquation<'a> {
    /// By regeneration state.
    pub(crate) kernels: Vec<Kernel>,
    /// The regenerations at time 0, with their weights.
    pub(crate) start: Vec<(usize, f64)>,
    /// The number of rewards.
    pub(crate) rewards: usize,
    pub(crate) horizon: &'a Rational,
    /// Whether the integrals of the rewards are wanted. Otherwise their impulses are left out.
    pub(crate) is_cumulative: bool,
    /// The error aimed at in a probability.
    pub(crate) tolerance: f64,
    /// The error at which the solver gives up.
    pub(crate) max_error: f64,
    /// The most cells of the mesh.
    pub(crate) max_cells: usize,
    /// The error of the kernels, in multiples of the rounding of an `f64`.
    pub(crate) roughness: f64,
    pub(crate) budget: &'a Budget,
}

/// A time, a column and a mass.
pub(super) type Impulse = (Time, usize, f64);

/// How far kernels must reach: a little past the horizon, for the value at it.
pub(crate) fn reach(horizon: &Rational) -> Rational {
    if horizon.is_zero() { Rational::ratio(1, 1 << 40) } else { horizon * Rational::ratio(17, 16) }
}
