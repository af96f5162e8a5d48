//! Results as formulas in the parameters of a model.

use super::method::Method;
use super::steady::SteadyState;
use crate::Result;
use crate::net::Marking;
use crate::symbolic::Expression;

/// The long-run time averages as formulas. They hold wherever the rates, weights, probabilities and delays that are
/// positive in the model stay so, under the [assumptions](SymbolicSteady::assumptions).
#[derive(Clone, Debug)]
pub struct SymbolicSteady {
    pub(crate) steady: SteadyState,
    pub(crate) measures: Vec<Result<Expression>>,
    pub(crate) markings: Vec<(Marking, Expression)>,
    pub(crate) assumptions: Vec<String>,
}

/// The kernels as formulas: either their Laplace transforms in `s`, or their totals over all time and their course in `t`.
#[derive(Clone, Debug)]
pub struct SymbolicKernels {
    pub(crate) method: Method,
    pub(crate) is_transformed: bool,
    pub(crate) regenerations: Vec<Marking>,
    pub(crate) local: Vec<(usize, Marking, Expression)>,
    pub(crate) global: Vec<(usize, usize, Expression)>,
    pub(crate) pieces: Option<Vec<Vec<KernelPiece>>>,
    pub(crate) assumptions: Vec<String>,
}

/// The kernels from one regeneration as formulas in `t`, between two breakpoints. Entries that are 0 there are left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KernelPiece {
    /// The first time at which the formulas hold.
    pub from: Expression,
    /// The time before which they hold, if they end.
    pub to: Option<Expression>,
    /// The probability of each marking with no further regeneration yet.
    pub local: Vec<(Marking, Expression)>,
    /// The probability that each regeneration is the next, and has come.
    pub global: Vec<(usize, Expression)>,
}

impl SymbolicSteady {
    /// The formula of one measure.
    ///
    /// # Errors
    /// If there is no such measure, or it has no formula.
    pub fn measure(&self, name: &str) -> Result<&Expression> {
        self.measures[self.steady.net.measure_index(name)?].as_ref().map_err(Clone::clone)
    }

    /// Each marking in which time passes, with its probability.
    pub fn markings(&self) -> &[(Marking, Expression)] {
        &self.markings
    }

    /// What the derivation took for granted, such as `lambda - mu != 0`.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The steady state at the values that the parameters have in the model.
    pub fn at_values(&self) -> &SteadyState {
        &self.steady
    }
}

impl SymbolicKernels {
    /// The markings of the regenerations. Their positions here are their numbers.
    pub fn regenerations(&self) -> &[Marking] {
        &self.regenerations
    }

    /// Each `(regeneration, marking, entry)` of the local kernel.
    pub fn local(&self) -> &[(usize, Marking, Expression)] {
        &self.local
    }

    /// Each `(regeneration, next regeneration, entry)` of the global kernel.
    pub fn global(&self) -> &[(usize, usize, Expression)] {
        &self.global
    }

    /// The pieces of the kernels in time, for each regeneration. There are none if a timer can pause, or for transforms.
    pub fn over_time(&self) -> Option<&[Vec<KernelPiece>]> {
        self.pieces.as_deref()
    }

    /// As [`SymbolicSteady::assumptions`].
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }
}
