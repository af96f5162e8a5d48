//! Results as formulas in the parameters of a model.

use super::method::Method;
use super::steady::SteadyState;
use crate::Result;
use crate::net::Marking;
use crate::symbolic::{Expression, PiecewiseExpression, Region, SymbolicDensity};

/// The long-run time averages as formulas. They hold wherever the rates, weights, probabilities and delays that are
/// positive in the model stay so, under the [assumptions](SymbolicSteady::assumptions).
#[derive(Clone, Debug)]
pub struct SymbolicSteady {
    pub(crate) steady: SteadyState,
    pub(crate) measures: Vec<Result<Expression>>,
    pub(crate) markings: Vec<(Marking, Expression)>,
    pub(crate) assumptions: Vec<String>,
    /// Whether the values of the model lie on the edge of the region in which the formulas hold.
    pub(crate) is_on_edge: bool,
}

/// The state classes in which time passes, with their probabilities and equilibrium densities as formulas.
#[derive(Clone, Debug)]
pub struct SymbolicEquilibrium {
    pub(crate) steady: SymbolicSteady,
    pub(crate) classes: Vec<SymbolicClass>,
    pub(crate) marginal: Option<(String, PiecewiseExpression)>,
}

/// A state class of a [`SymbolicEquilibrium`].
#[derive(Clone, Debug)]
pub struct SymbolicClass {
    pub(crate) tree: usize,
    pub(crate) path: Vec<String>,
    pub(crate) marking: Marking,
    pub(crate) probability: Expression,
    pub(crate) density: SymbolicDensity,
}

impl SymbolicEquilibrium {
    /// The measures and the markings, and the assumptions of all the formulas.
    pub fn steady(&self) -> &SymbolicSteady {
        &self.steady
    }

    /// The classes, tree by tree.
    pub fn classes(&self) -> &[SymbolicClass] {
        &self.classes
    }

    /// The density of the time `x` left on the transition that was asked for, given that it is enabled.
    pub fn marginal(&self) -> Option<&PiecewiseExpression> {
        self.marginal.as_ref().map(|own| &own.1)
    }
}

impl SymbolicClass {
    /// The timed transitions that have fired since the last regeneration.
    pub fn path(&self) -> &[String] {
        &self.path
    }

    /// The marking.
    pub fn marking(&self) -> &Marking {
        &self.marking
    }

    /// The long-run probability.
    pub fn probability(&self) -> &Expression {
        &self.probability
    }

    /// The density of the times left on the timers, given the class.
    pub fn density(&self) -> &SymbolicDensity {
        &self.density
    }
}

/// The kernels as formulas: either their Laplace transforms in `s`, or their totals over all time and their course in `t`.
#[derive(Clone, Debug)]
pub struct SymbolicKernels {
    pub(crate) method: Method,
    pub(crate) is_transformed: bool,
    pub(crate) regenerations: Vec<Marking>,
    /// For each regeneration, the timers that have already run. It is empty if no regeneration has any.
    pub(crate) ages: Vec<Vec<(String, Expression)>>,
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
    /// `region` is that of the finished derivation.
    pub(crate) fn new(
        steady: SteadyState,
        measures: Vec<Result<Expression>>,
        markings: Vec<(Marking, Expression)>,
        region: &Region,
    ) -> Self {
        let shown = |own: Expression| own.with_digits(region.rounding());
        Self {
            steady,
            measures: measures.into_iter().map(|own| own.map(shown)).collect(),
            markings: markings.into_iter().map(|(marking, own)| (marking, shown(own))).collect(),
            assumptions: region.conditions(),
            is_on_edge: region.is_on_edge(),
        }
    }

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

    /// What the derivation took for granted, such as `a < b` or `lambda - mu != 0`.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The steady state at the values that the parameters have in the model.
    pub fn at_values(&self) -> &SteadyState {
        &self.steady
    }
}

impl SymbolicKernels {
    /// With the assumptions and the rounding of the finished derivation.
    pub(crate) fn within(mut self, region: &Region) -> Self {
        let pieces = self.pieces.iter_mut().flatten().flatten();
        let over_time = pieces.flat_map(|piece| {
            piece.local.iter_mut().map(|own| &mut own.1).chain(piece.global.iter_mut().map(|own| &mut own.1))
        });
        for entry in self
            .local
            .iter_mut()
            .map(|own| &mut own.2)
            .chain(self.global.iter_mut().map(|own| &mut own.2))
            .chain(over_time)
        {
            *entry = entry.clone().with_digits(region.rounding());
        }
        Self { assumptions: region.conditions(), ..self }
    }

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
