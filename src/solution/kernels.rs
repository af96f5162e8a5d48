//! The local and the global kernel of a Markov regenerative process.

use std::fmt;

use nalgebra::DMatrix;

use super::formulas::SymbolicKernels;
use super::method::Method;
use super::regeneration::Regeneration;
use super::statistics::Statistics;
use crate::markov::Row;
use crate::net::Marking;
use crate::number::{Exact, Formula, Notation, Quantity, Rational};
use crate::symbolic::{Curve, GeneralizedDensity};

/// The end of the note that kernels have no closed form over time.
pub(crate) const TRANSFORMS_STAND_IN: &str = "their Laplace transforms stand in";

/// The kernels as exact functions of the time since a regeneration. Entries that are 0 throughout are left out.
#[derive(Clone, Debug, Default)]
pub struct Kernels {
    pub(crate) method: Method,
    pub(crate) regenerations: Vec<Regeneration>,
    pub(crate) local: Vec<Vec<(Marking, Curve)>>,
    pub(crate) global: Vec<Row<GeneralizedDensity>>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
    pub(crate) states: Vec<MatrixState>,
    pub(crate) matrices: Vec<Matrix>,
    pub(crate) identities: Vec<(&'static str, bool)>,
    /// Only if the kernels have no closed form in time.
    pub(crate) transforms: Option<Transforms>,
    /// Only if that is because of eigenvalues that are not rational, and there are few states.
    pub(crate) formulas: Option<SymbolicKernels>,
}

/// What a row and a column of the matrices stand for.
#[derive(Clone, Debug)]
pub struct MatrixState {
    pub(crate) marking: Marking,
    pub(crate) timers: Vec<(String, bool)>,
}

/// A matrix over [`Kernels::states`], or a vector as one row.
#[derive(Clone, Debug)]
pub struct Matrix {
    pub(crate) name: &'static str,
    pub(crate) rows: Vec<Vec<Quantity>>,
}

/// The Laplace transform of an entry of the local kernel, or that of the density of one of the global kernel.
#[derive(Clone, Debug)]
pub struct Transform(pub(crate) TransformValue);

#[derive(Clone, Debug)]
pub(crate) enum TransformValue {
    Formula(Formula),
    Samples(Vec<(f64, f64)>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Transforms {
    pub(crate) local: Vec<(usize, Marking, Transform)>,
    pub(crate) global: Vec<(usize, usize, Transform)>,
}

/// One entry of the global kernel: the probability that a given regeneration is the next, and has come by a time.
#[derive(Clone, Copy, Debug)]
pub struct GlobalKernel<'a>(&'a GeneralizedDensity);

impl Kernels {
    /// The kernels with square roots or decimals, if they have no other closed form in time and the net is small.
    pub fn formulas(&self) -> Option<&SymbolicKernels> {
        self.formulas.as_ref()
    }

    /// The method that gave the result.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The regenerations in which time passes. Their positions here are their numbers.
    pub fn regenerations(&self) -> &[Regeneration] {
        &self.regenerations
    }

    /// Each `(regeneration, marking, probability)` of being in the marking while no further regeneration has come.
    pub fn local(&self) -> impl Iterator<Item = (usize, &Marking, &Curve)> {
        self.local
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |(marking, curve)| (from, marking, curve)))
    }

    /// Each `(regeneration, next regeneration, entry)`.
    pub fn global(&self) -> impl Iterator<Item = (usize, usize, GlobalKernel<'_>)> {
        self.global
            .iter()
            .enumerate()
            .flat_map(|(from, row)| row.iter().map(move |(to, density)| (from, *to, GlobalKernel(density))))
    }

    /// Whether the kernels are closed in time. If not, [`Kernels::local`] and [`Kernels::global`] are empty, and there
    /// are only their transforms.
    pub fn is_closed_in_time(&self) -> bool {
        self.transforms.is_none()
    }

    /// The transforms of [`Kernels::local`].
    pub fn local_transforms(&self) -> Vec<(usize, Marking, Transform)> {
        let derived = || {
            self.local()
                .map(|(from, marking, curve)| (from, marking.clone(), Transform::of(&curve.clone().into())))
                .collect()
        };
        self.transforms.as_ref().map_or_else(derived, |transforms| transforms.local.clone())
    }

    /// The transforms of the densities of [`Kernels::global`], jumps included.
    pub fn global_transforms(&self) -> Vec<(usize, usize, Transform)> {
        let derived = || self.global().map(|(from, to, entry)| (from, to, Transform::of(entry.0))).collect();
        self.transforms.as_ref().map_or_else(derived, |transforms| transforms.global.clone())
    }

    /// The states that the matrices are over. State classes have none.
    pub fn states(&self) -> &[MatrixState] {
        &self.states
    }

    /// In the notation of German and Telek: `Q`, `Qbar`, `Delta`, `Omega` and `Psi`; then `S`, `D` and `w` for
    /// supplementary variables, or else `P`, `C` and `u`; and the solution `pi` and `phi`.
    pub fn matrices(&self) -> &[Matrix] {
        &self.matrices
    }

    /// The equations by which German and Telek relate the two methods, each with whether it was found to hold.
    pub fn identities(&self) -> impl ExactSizeIterator<Item = (&str, bool)> {
        self.identities.iter().copied()
    }

    /// How much the analysis built.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }
}

impl<'a> GlobalKernel<'a> {
    /// The entry itself, jumps included.
    pub fn distribution(self) -> Curve {
        self.0.cumulative()
    }

    /// Its derivative between the jumps.
    pub fn density(self) -> &'a Curve {
        &self.0.density
    }

    /// The time and the height of each jump.
    pub fn jumps(self) -> impl ExactSizeIterator<Item = (&'a Rational, &'a Exact)> {
        self.0.impulses.iter().map(|(time, mass)| (time, mass))
    }
}

impl MatrixState {
    /// The marking. Several states share one if they differ in phases or in the timers that have memory.
    pub fn marking(&self) -> &Marking {
        &self.marking
    }

    /// Each general transition that has memory, and whether its timer runs or is paused.
    pub fn timers(&self) -> impl ExactSizeIterator<Item = (&str, bool)> {
        self.timers.iter().map(|(name, is_running)| (name.as_str(), *is_running))
    }
}

impl Matrix {
    /// One of the names under [`Kernels::matrices`].
    pub fn name(&self) -> &str {
        self.name
    }

    /// The entries, row by row.
    pub fn rows(&self) -> &[Vec<Quantity>] {
        &self.rows
    }

    /// The nearest `f64` of each entry.
    pub fn to_nalgebra(&self) -> DMatrix<f64> {
        let columns = self.rows.first().map_or(0, Vec::len);
        DMatrix::from_fn(self.rows.len(), columns, |row, column| self.rows[row][column].value())
    }
}

impl From<&Matrix> for DMatrix<f64> {
    fn from(matrix: &Matrix) -> Self {
        matrix.to_nalgebra()
    }
}

impl Transform {
    fn of(density: &GeneralizedDensity) -> Self {
        Self(TransformValue::Formula(density.transform(&Formula::Symbol("s".to_owned()))))
    }

    pub(crate) fn formula(&self) -> Option<&Formula> {
        if let TransformValue::Formula(formula) = &self.0 { Some(formula) } else { None }
    }

    fn written(&self, notation: Notation) -> Option<String> {
        self.formula().map(|formula| formula.render(notation))
    }

    /// The closed form in `s` for SymPy's `sympify`, if there is one.
    pub fn to_sympy(&self) -> Option<String> {
        self.written(Notation::Sympy)
    }

    /// The closed form in `s` for LaTeX's math mode, if there is one.
    pub fn to_latex(&self) -> Option<String> {
        self.written(Notation::Latex)
    }

    /// The closed form in `s` for Mathematica, if there is one.
    pub fn to_mathematica(&self) -> Option<String> {
        self.written(Notation::Mathematica)
    }

    /// Without a closed form, some arguments with the values there, good to about 12 digits.
    pub fn samples(&self) -> &[(f64, f64)] {
        if let TransformValue::Samples(samples) = &self.0 { samples } else { &[] }
    }
}

impl fmt::Display for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sample = |(argument, value): &(f64, f64)| format!("about {value:.11e} at s = {argument}");
        match &self.0 {
            TransformValue::Formula(formula) => f.write_str(&formula.render(Notation::Plain)),
            TransformValue::Samples(samples) => f.write_str(&samples.iter().map(sample).collect::<Vec<_>>().join(", ")),
        }
    }
}
