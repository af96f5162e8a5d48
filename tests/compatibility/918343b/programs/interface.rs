//! Every public item of the release, with its signature and its traits. A change that breaks a user of one of them
//! keeps this from compiling.

#![allow(dead_code)]

use std::borrow::Borrow;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Not, Rem, Sub};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;

use num_rational::BigRational;
use regenet::symbolic::{Curve, Density, Expolynomial, Expression, Piecewise, Segment, Variable, Zone};
use regenet::{
    Accuracy, Arithmetic, Check, Class, ClassGraph, ClassTrees, ClosedForm, Delay, Dialect, Effort, Embedding,
    Equilibrium, Error, ErrorKind, Exact, Export, Expr, GlobalKernel, GraphClass, KernelPiece, Kernels, Marginal,
    Marking, Matrix, MatrixModel, MatrixState, Method, Model, ModelFormat, Net, Options, Policy, Process, Quantity,
    Rational, ReadOptions, Regeneration, Result, Scenario, Semantics, Statistics, SteadyState, SymbolicKernels,
    SymbolicSteady, Synchrony, Transform, Transient, Transition,
};

/// Requires traits of a type, for all values of the generic parameters in brackets.
macro_rules! implements {
    ([$($generics:tt)*] $type:ty: $($trait:path),+) => {
        const _: () = {
            fn require<$($generics)*>(value: $type) -> impl Sized $(+ $trait)+ {
                value
            }
        };
    };
    ($type:ty: $($trait:path),+) => {
        implements!([] $type: $($trait),+);
    };
}

/// Calls each function with arguments of which only the stated bounds are known. A function pointer cannot express
/// a signature that has `impl Trait` in it.
macro_rules! signatures {
    ($($owner:ident::$name:ident($($argument:ident: $type:ty),*) -> $result:ty;)+) => {$(
        const _: () = {
            fn $name($($argument: $type),*) -> $result {
                $owner::$name($($argument),*)
            }
        };
    )+};
}

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
const _: fn(Result<u8, bool>) -> std::result::Result<u8, bool> = |result| result;

implements!(Accuracy: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Accuracy: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display);

implements!(Arithmetic: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Arithmetic: Clone, Copy, Debug, Default, PartialEq, Eq);

implements!(Check: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Check: Clone, Debug);
const _: fn(&Check) -> Process = Check::process;
const _: fn(&Check) -> Option<Synchrony> = Check::synchrony;
const _: fn(&Check) -> Option<usize> = Check::markings;
signatures! {
    Check::warnings(this: &Check) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
    Check::methods(this: &Check) -> impl ExactSizeIterator<Item = (Method, Result<Option<&str>, &Error>)> + Send + Sync;
}

implements!(Class: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Class: Clone, Debug);
const _: fn(&Class) -> usize = Class::id;
const _: fn(&Class) -> usize = Class::tree;
const _: fn(&Class) -> &Marking = Class::marking;
const _: fn(&Class) -> Option<(usize, &str)> = Class::parent;
const _: fn(&Class) -> Option<usize> = Class::regenerates;
const _: fn(&Class) -> Option<&Exact> = Class::firing_probability;
const _: fn(&Class) -> &Exact = Class::reach_probability;
const _: fn(&Class) -> Option<&Exact> = Class::mean_sojourn;
const _: fn(&Class) -> Option<Exact> = Class::time_per_period;
const _: fn(&Class) -> bool = Class::takes_time;
const _: fn(&Class) -> Result<Option<Exact>> = Class::mean_wait;
const _: fn(&Class) -> Result<Density> = Class::density;
const _: fn(&Class) -> Result<Density> = Class::equilibrium_density;

implements!(ClassGraph: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(ClassGraph: Clone, Debug);
const _: fn(&ClassGraph) -> &[GraphClass] = ClassGraph::classes;
const _: fn(&ClassGraph) -> &[usize] = ClassGraph::initial;

implements!(ClassTrees: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(ClassTrees: Clone, Debug);
const _: fn(&ClassTrees) -> &[Regeneration] = ClassTrees::regenerations;
const _: fn(&ClassTrees) -> &[Class] = ClassTrees::classes;
const _: fn(&ClassTrees) -> Vec<(usize, usize, Exact)> = ClassTrees::embedded_chain;
const _: for<'a> fn(&'a ClassTrees, &'a Class) -> Vec<&'a str> = ClassTrees::path;
signatures! {
    ClassTrees::notes(this: &ClassTrees) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
}

implements!(ClosedForm: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(ClosedForm: Clone, Debug, Display);
const _: fn(&ClosedForm) -> &Curve = ClosedForm::numerator;
const _: fn(&ClosedForm) -> Option<&Curve> = ClosedForm::denominator;
const _: fn(&ClosedForm) -> Option<&Rational> = ClosedForm::end;
const _: fn(&ClosedForm, &Rational) -> Result<Exact> = ClosedForm::evaluate;
const _: fn(&ClosedForm) -> String = ClosedForm::to_sympy;
const _: fn(&ClosedForm) -> String = ClosedForm::to_latex;
const _: fn(&ClosedForm) -> String = ClosedForm::to_mathematica;

implements!(Curve: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Curve: Clone, Default, PartialEq, Display, Debug);
const _: fn(&Curve) -> Piecewise = Curve::to_piecewise;
const _: fn(&Curve) -> &[Segment] = Curve::segments;
const _: fn(&Curve, &Rational) -> Exact = Curve::evaluate;
const _: fn(&Curve) -> Result<Exact> = Curve::integral;
const _: fn(&Curve, &str) -> String = Curve::to_sympy;
const _: fn(&Curve, &str) -> String = Curve::to_latex;
const _: fn(&Curve, &str) -> String = Curve::to_mathematica;
const _: fn(&Curve, &str) -> String = Curve::to_text;

implements!(Delay: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Delay: Display, Clone, Debug);
const _: fn() -> Delay = Delay::imm;
const _: fn(Vec<Expr>, Vec<Vec<Expr>>) -> Delay = Delay::ph;
const _: fn(Vec<Expr>, Vec<Vec<Expr>>) -> Delay = Delay::dph;
signatures! {
    Delay::det(duration: impl Into<Expr>) -> Delay;
    Delay::uniform(low: impl Into<Expr>, high: impl Into<Expr>) -> Delay;
    Delay::triangular(low: impl Into<Expr>, mode: impl Into<Expr>, high: impl Into<Expr>) -> Delay;
    Delay::truncexp(rate: impl Into<Expr>, low: impl Into<Expr>, high: impl Into<Expr>) -> Delay;
    Delay::exp(rate: impl Into<Expr>) -> Delay;
    Delay::erlang(stages: impl Into<Expr>, rate: impl Into<Expr>) -> Delay;
    Delay::constant(steps: impl Into<Expr>) -> Delay;
    Delay::geom(probability: impl Into<Expr>, steps: impl Into<Expr>) -> Delay;
    Delay::duniform(low: impl Into<Expr>, high: impl Into<Expr>) -> Delay;
    Delay::weibull(shape: impl Into<Expr>, scale: impl Into<Expr>) -> Delay;
    Delay::pareto(shape: impl Into<Expr>, scale: impl Into<Expr>) -> Delay;
    Delay::lognormal(mu: impl Into<Expr>, sigma: impl Into<Expr>) -> Delay;
    Delay::gamma(shape: impl Into<Expr>, rate: impl Into<Expr>) -> Delay;
    Delay::pdf(pieces: impl IntoIterator<Item = (Expr, Expr, Expr)>) -> Delay;
    Delay::hypoexp(rates: impl IntoIterator<Item = impl Into<Expr>>) -> Delay;
    Delay::hyperexp(probabilities: impl IntoIterator<Item = impl Into<Expr>>, rates: impl IntoIterator<Item = impl Into<Expr>>) -> Delay;
}

implements!(Density: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Density: Clone, Display, Debug);
const _: fn(&[&str], Piecewise) -> Result<Density> = Density::new;
const _: fn(&Density) -> Vec<&str> = Density::variables;
const _: fn(&Density) -> Vec<&str> = Density::free_variables;
const _: fn(&Density) -> Vec<(&str, Option<&str>, &Rational)> = Density::ties;
const _: fn(&Density) -> &Piecewise = Density::function;
const _: fn(&Density, &[&str]) -> Result<Density> = Density::marginal;
const _: fn(&Density, &str) -> Result<Curve> = Density::curve;
const _: fn(&Density, &Zone) -> Result<Exact> = Density::probability;
const _: fn(&Density, &Zone) -> Result<Density> = Density::given;
const _: fn(&Density, &str) -> Result<Exact> = Density::mean;
const _: fn(&Density) -> String = Density::to_sympy;
const _: fn(&Density) -> String = Density::to_latex;
const _: fn(&Density) -> String = Density::to_mathematica;

implements!(Dialect: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Dialect: Clone, Copy, Debug, PartialEq, Eq);

implements!(Effort: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Effort: Clone, Copy, Debug, Default, PartialEq, Eq);
const _: fn(&Effort) -> u64 = Effort::operations;
const _: fn(Effort) -> Embedding = |this| this.embedding;
const _: fn(Effort) -> u64 = |this| this.nonzeros;
const _: fn(Effort) -> u64 = |this| this.embedded_operations;
const _: fn(Effort) -> u64 = |this| this.subordinate_solutions;
const _: fn(Effort) -> u64 = |this| this.subordinate_operations;
const _: fn(Effort) -> u64 = |this| this.absorbing_solutions;
const _: fn(Effort) -> u64 = |this| this.absorbing_operations;

implements!(Embedding: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Embedding: Clone, Copy, Debug, Default, PartialEq, Eq, Display);

implements!(Equilibrium: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Equilibrium: Clone, Debug);
const _: fn(&Equilibrium) -> &ClassTrees = Equilibrium::trees;
const _: fn(&Equilibrium) -> &[Quantity] = Equilibrium::embedded_distribution;
signatures! {
    Equilibrium::classes(this: &Equilibrium) -> impl Iterator<Item = (&Class, &Quantity)> + Send + Sync;
}

implements!(Error: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Error: Clone, Display, Debug, std::error::Error);
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Error) -> &str = Error::message;
const _: fn(&Error) -> Option<&str> = Error::help;
const _: fn(&Error) -> Option<(usize, usize)> = Error::position;

implements!(ErrorKind: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(ErrorKind: Clone, Copy, Debug, PartialEq, Eq);

implements!(Exact: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Exact: Clone, Default, Sum, PartialEq, Eq, Ord, PartialOrd, Display, Debug);
implements!(Exact: From<Rational>);
implements!(Exact: From<i32>);
implements!(['a] &'a Exact: Add<Output = Exact>);
implements!(['a] &'a Exact: Neg<Output = Exact>);
implements!(Exact: Neg<Output = Exact>);
implements!(['a] &'a Exact: Sub<Output = Exact>);
implements!(['a] &'a Exact: Mul<Output = Exact>);
implements!(['a] &'a Exact: Div<Output = Exact>);
implements!(Exact: Add<Output = Exact>);
implements!(['a] Exact: Add<&'a Exact, Output = Exact>);
implements!(['a] &'a Exact: Add<Exact, Output = Exact>);
implements!(Exact: Sub<Output = Exact>);
implements!(['a] Exact: Sub<&'a Exact, Output = Exact>);
implements!(['a] &'a Exact: Sub<Exact, Output = Exact>);
implements!(Exact: Mul<Output = Exact>);
implements!(['a] Exact: Mul<&'a Exact, Output = Exact>);
implements!(['a] &'a Exact: Mul<Exact, Output = Exact>);
implements!(Exact: Div<Output = Exact>);
implements!(['a] Exact: Div<&'a Exact, Output = Exact>);
implements!(['a] &'a Exact: Div<Exact, Output = Exact>);
const _: fn(Rational) -> Exact = Exact::exp;
const _: fn(&Exact) -> bool = Exact::is_zero;
const _: fn(&Exact) -> Option<Rational> = Exact::to_rational;
const _: fn(&Exact, &Exact) -> Option<Exact> = Exact::checked_div;
const _: fn(&Exact, u32) -> Exact = Exact::pow;
const _: fn(&Exact) -> f64 = Exact::to_f64;
const _: fn(&Exact, usize) -> String = Exact::to_decimal;
const _: fn(&Exact) -> String = Exact::to_sympy;
const _: fn(&Exact) -> String = Exact::to_latex;
const _: fn(&Exact) -> String = Exact::to_mathematica;

implements!(Expolynomial: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Expolynomial: Clone, Default, PartialEq, Eq, Display, Debug);
implements!(Expolynomial: From<Exact>);
implements!(Expolynomial: From<Rational>);
implements!(Expolynomial: From<i32>);
implements!(['a] &'a Expolynomial: Add<Output = Expolynomial>);
implements!(Expolynomial: Neg<Output = Expolynomial>);
implements!(['a] &'a Expolynomial: Neg<Output = Expolynomial>);
implements!(['a] &'a Expolynomial: Sub<Output = Expolynomial>);
implements!(['a] &'a Expolynomial: Mul<Output = Expolynomial>);
implements!(Expolynomial: Add<Output = Expolynomial>);
implements!(['a] Expolynomial: Add<&'a Expolynomial, Output = Expolynomial>);
implements!(['a] &'a Expolynomial: Add<Expolynomial, Output = Expolynomial>);
implements!(Expolynomial: Sub<Output = Expolynomial>);
implements!(['a] Expolynomial: Sub<&'a Expolynomial, Output = Expolynomial>);
implements!(['a] &'a Expolynomial: Sub<Expolynomial, Output = Expolynomial>);
implements!(Expolynomial: Mul<Output = Expolynomial>);
implements!(['a] Expolynomial: Mul<&'a Expolynomial, Output = Expolynomial>);
implements!(['a] &'a Expolynomial: Mul<Expolynomial, Output = Expolynomial>);
const _: fn(&str, &[&str]) -> Result<Expolynomial> = Expolynomial::parse;
const _: fn(&Expolynomial, Variable) -> Expolynomial = Expolynomial::derivative;
const _: fn(&Expolynomial, Variable) -> Expolynomial = Expolynomial::antiderivative;
const _: fn(&Expolynomial, Variable, &Expolynomial) -> Result<Expolynomial> = Expolynomial::substitute;
const _: fn(&Expolynomial, &[Rational]) -> Result<Exact> = Expolynomial::evaluate;
const _: fn(Variable) -> Expolynomial = Expolynomial::variable;
const _: fn(&Expolynomial) -> Result<Expolynomial> = Expolynomial::exp;
const _: fn(&Expolynomial) -> bool = Expolynomial::is_zero;
const _: fn(&Expolynomial) -> Option<Exact> = Expolynomial::to_constant;
const _: fn(&Expolynomial, u32) -> Expolynomial = Expolynomial::pow;
const _: fn(&Expolynomial, &[&str]) -> String = Expolynomial::to_text;
const _: fn(&Expolynomial, &[&str]) -> String = Expolynomial::to_sympy;
const _: fn(&Expolynomial, &[&str]) -> String = Expolynomial::to_latex;
const _: fn(&Expolynomial, &[&str]) -> String = Expolynomial::to_mathematica;

implements!(Export: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Export: Clone, Debug);
const _: fn(&Export) -> &str = Export::text;
signatures! {
    Export::notes(this: &Export) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
}

implements!(Expr: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Expr: Display, Clone, Debug);
implements!(Expr: FromStr<Err = Error>);
implements!([T: Into<Expr>] Expr: Add<T, Output = Expr>);
implements!([T: Into<Expr>] Expr: Sub<T, Output = Expr>);
implements!([T: Into<Expr>] Expr: Mul<T, Output = Expr>);
implements!([T: Into<Expr>] Expr: Div<T, Output = Expr>);
implements!([T: Into<Expr>] Expr: Rem<T, Output = Expr>);
implements!(Expr: Neg<Output = Expr>);
implements!(Expr: Not<Output = Expr>);
implements!(Expr: From<Rational>);
implements!(Expr: From<i32>);
implements!(['a] Expr: From<&'a str>);
const _: fn() -> Expr = Expr::infinity;
signatures! {
    Expr::call(function: &str, arguments: impl IntoIterator<Item = impl Into<Expr>>) -> Expr;
    Expr::call_given(function: &str, argument: impl Into<Expr>, given: impl Into<Expr>) -> Expr;
    Expr::or(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::and(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::equals(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::differs_from(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::less_than(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::at_most(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::greater_than(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::at_least(this: Expr, other: impl Into<Expr>) -> Expr;
    Expr::pow(this: Expr, other: impl Into<Expr>) -> Expr;
}

implements!(Expression: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Expression: Clone, Debug, PartialEq, Eq, Display);
const _: fn(&Expression, &[(&str, Rational)]) -> Result<Exact> = Expression::evaluate;
const _: fn(&Expression, &str) -> Result<Expression> = Expression::derivative;
const _: fn(&Expression) -> String = Expression::to_sympy;
const _: fn(&Expression) -> String = Expression::to_latex;
const _: fn(&Expression) -> String = Expression::to_mathematica;

implements!(GlobalKernel<'static>: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(GlobalKernel<'static>: Clone, Copy, Debug);
const _: fn(GlobalKernel<'static>) -> Curve = GlobalKernel::distribution;
const _: fn(GlobalKernel<'static>) -> &'static Curve = GlobalKernel::density;
signatures! {
    GlobalKernel::jumps(this: GlobalKernel<'static>) -> impl ExactSizeIterator<Item = (&'static Rational, &'static Exact)> + Send + Sync;
}

implements!(GraphClass: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(GraphClass: Clone, Debug);
const _: fn(&GraphClass) -> &Marking = GraphClass::marking;
const _: fn(&GraphClass) -> Vec<&str> = GraphClass::timers;
const _: fn(&GraphClass) -> &Zone = GraphClass::zone;
const _: fn(&GraphClass) -> bool = GraphClass::is_regeneration;
signatures! {
    GraphClass::successors(this: &GraphClass) -> impl ExactSizeIterator<Item = (&str, usize)> + Send + Sync;
}

implements!(KernelPiece: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(KernelPiece: Clone, Debug);
const _: fn(KernelPiece) -> Expression = |this| this.from;
const _: fn(KernelPiece) -> Option<Expression> = |this| this.to;
const _: fn(KernelPiece) -> Vec<(Marking, Expression)> = |this| this.local;
const _: fn(KernelPiece) -> Vec<(usize, Expression)> = |this| this.global;

implements!(Kernels: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Kernels: Clone, Debug, Default);
const _: fn(&Kernels) -> Method = Kernels::method;
const _: fn(&Kernels) -> &[Regeneration] = Kernels::regenerations;
const _: fn(&Kernels) -> bool = Kernels::is_closed_in_time;
const _: fn(&Kernels) -> Vec<(usize, Marking, Transform)> = Kernels::local_transforms;
const _: fn(&Kernels) -> Vec<(usize, usize, Transform)> = Kernels::global_transforms;
const _: fn(&Kernels) -> &[MatrixState] = Kernels::states;
const _: fn(&Kernels) -> &[Matrix] = Kernels::matrices;
const _: fn(&Kernels) -> Statistics = Kernels::statistics;
signatures! {
    Kernels::local(this: &Kernels) -> impl Iterator<Item = (usize, &Marking, &Curve)> + Send + Sync;
    Kernels::global(this: &Kernels) -> impl Iterator<Item = (usize, usize, GlobalKernel<'_>)> + Send + Sync;
    Kernels::identities(this: &Kernels) -> impl ExactSizeIterator<Item = (&str, bool)> + Send + Sync;
    Kernels::notes(this: &Kernels) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
}

implements!(Marginal: Send, Sync, Unpin);
implements!(Marginal: Clone, Debug);
const _: fn(&Marginal) -> &Curve = Marginal::density;
const _: fn(&Marginal) -> Accuracy = Marginal::accuracy;
const _: fn(&Marginal) -> f64 = Marginal::relative_error;
const _: fn(&Marginal) -> &SteadyState = Marginal::steady;

implements!(Marking: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Marking: Clone, PartialEq, Eq, Hash, Display, Debug);
const _: fn(&Marking, &str) -> Option<u32> = Marking::tokens;
signatures! {
    Marking::occupied(this: &Marking) -> impl Iterator<Item = (&str, u32)> + Send + Sync;
}

implements!(Matrix: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Matrix: Clone, Debug);
const _: fn(&Matrix) -> &str = Matrix::name;
const _: fn(&Matrix) -> &[Vec<Quantity>] = Matrix::rows;

implements!(MatrixModel: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(MatrixModel: Clone, Debug);
const _: fn(MatrixModel, usize) -> MatrixModel = MatrixModel::start;
const _: fn(&MatrixModel) -> Result<Model> = MatrixModel::to_model;
signatures! {
    MatrixModel::new(q: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>, q_bar: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>, delta: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Rational>>>) -> MatrixModel;
    MatrixModel::timer(this: MatrixModel, name: &str, delay: Delay, running: impl IntoIterator<Item = usize>, paused: impl IntoIterator<Item = usize>) -> MatrixModel;
}

implements!(MatrixState: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(MatrixState: Clone, Debug);
const _: fn(&MatrixState) -> &Marking = MatrixState::marking;
signatures! {
    MatrixState::timers(this: &MatrixState) -> impl ExactSizeIterator<Item = (&str, bool)> + Send + Sync;
}

implements!(Method: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Method: Clone, Copy, Debug, Default, PartialEq, Eq, Display);

implements!(Model: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Model: Clone, Debug, Default);
const _: fn(&Model, ModelFormat) -> Result<Export> = Model::export;
const _: fn(&str) -> Result<Model> = Model::parse;
const _: fn(&[u8], &ReadOptions) -> Result<Model> = Model::from_bytes;
const _: fn() -> Model = Model::new;
const _: fn(Model, Transition) -> Model = Model::transition;
const _: fn(Model, Semantics) -> Model = Model::semantics;
const _: fn(&Model) -> Result<Net> = Model::build;
const _: fn(&Model, &[&str]) -> Result<Net> = Model::build_symbolic;
signatures! {
    Model::read(path: impl AsRef<Path>) -> Result<Model>;
    Model::read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Model>;
    Model::parameter(this: Model, name: &str, value: impl Into<Expr>) -> Model;
    Model::place(this: Model, name: &str, tokens: impl Into<Expr>) -> Model;
    Model::measure(this: Model, name: &str, value: impl Into<Expr>) -> Model;
    Model::step(this: Model, step: impl Into<Expr>) -> Model;
    Model::set_parameter(this: &mut Model, name: &str, value: impl Into<Expr>) -> Result<()>;
    Model::set_initial(this: &mut Model, place: &str, tokens: impl Into<Expr>) -> Result<()>;
}

implements!(ModelFormat: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(ModelFormat: Clone, Copy, Debug, PartialEq, Eq);

implements!(Net: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Net: Clone, Debug);
const _: fn(&Net, &Options) -> Result<Check> = Net::check;
const _: fn(&Net, &Options) -> Result<ClassGraph> = Net::class_graph;
const _: fn(&Net, &Options) -> Result<ClassTrees> = Net::class_trees;
const _: fn(&Net, &Options) -> Result<Equilibrium> = Net::equilibrium;
const _: fn(&Net, &Options) -> Result<Kernels> = Net::kernels;
const _: fn(&Net, &str, &Options) -> Result<Marginal> = Net::equilibrium_marginal;
const _: fn(&Net, &Options) -> Result<SymbolicSteady> = Net::symbolic_steady;
const _: fn(&Net, bool, &Options) -> Result<SymbolicKernels> = Net::symbolic_kernels;
const _: fn(&Net, &Options) -> Result<SteadyState> = Net::steady;
const _: fn(&Net, &Scenario, &Options) -> Result<Transient> = Net::transient;
const _: fn(&Net, &Scenario, &Options) -> Result<Transient> = Net::closed_form;
const _: fn(&str) -> Result<Net> = Net::parse;
const _: fn(&Net, u32) -> Result<Net> = Net::with_erlang_delays;
const _: fn(&Net, &str) -> Option<Rational> = Net::parameter;
const _: fn(&Net) -> Marking = Net::initial_marking;
signatures! {
    Net::places(this: &Net) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
    Net::transitions(this: &Net) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
    Net::measures(this: &Net) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
    Net::notes(this: &Net) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
}

implements!(Options: Send, Sync, Unpin);
implements!(Options: Clone, Default, Debug);
const _: fn() -> Options = Options::new;
const _: fn(Options, Method) -> Options = Options::method;
const _: fn(Options, Embedding) -> Options = Options::embedding;
const _: fn(Options, Arithmetic) -> Options = Options::arithmetic;
const _: fn(Options, usize) -> Options = Options::digits;
const _: fn(Options, usize) -> Options = Options::max_states;
const _: fn(Options, usize) -> Options = Options::max_classes;
const _: fn(Options, usize) -> Options = Options::max_terms;
const _: fn(Options, f64) -> Options = Options::epsilon;
const _: fn(Options, u64) -> Options = Options::seed;
const _: fn(Options, u64) -> Options = Options::runs;
const _: fn(Options, u64) -> Options = Options::firings;
const _: fn(Options, f64) -> Options = Options::precision;
signatures! {
    Options::on_progress(this: Options, observer: impl Fn(&str, usize) + Send + Sync + 'static) -> Options;
}

implements!(Piecewise: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Piecewise: Clone, PartialEq, Display, Debug);
const _: fn(&Piecewise) -> Vec<(Zone, Expolynomial)> = Piecewise::pieces;
const _: fn(Zone, Expolynomial) -> Result<Piecewise> = Piecewise::new;
const _: fn(&Piecewise) -> usize = Piecewise::dimension;
const _: fn(&Piecewise, &Piecewise) -> Result<Piecewise> = Piecewise::plus;
const _: fn(&Piecewise, &Piecewise) -> Result<Piecewise> = Piecewise::times;
const _: fn(&Piecewise, &Zone) -> Result<Piecewise> = Piecewise::restricted;
const _: fn(&Piecewise, &[Rational]) -> Result<Exact> = Piecewise::evaluate;
const _: fn(&Piecewise, &[Variable]) -> Result<Piecewise> = Piecewise::marginal;
const _: fn(&Piecewise) -> Result<Exact> = Piecewise::integral;
const _: fn(&Piecewise, &[&str]) -> String = Piecewise::to_text;

implements!(Policy: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Policy: Clone, Copy, Debug, Default, PartialEq, Eq);

implements!(Process: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Process: Clone, Copy, Debug, PartialEq, Eq, Display);

implements!(Quantity: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Quantity: Clone, Debug, Display);
implements!(Quantity: From<Exact>);
const _: fn(&Quantity) -> f64 = Quantity::value;
const _: fn(&Quantity) -> Option<&Exact> = Quantity::exact;
const _: fn(&Quantity) -> f64 = Quantity::error;
const _: fn(&Quantity) -> Accuracy = Quantity::accuracy;
const _: fn(&Quantity, usize) -> String = Quantity::to_decimal;

implements!(Rational: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Rational: Clone, PartialEq, Eq, Hash, Ord, PartialOrd, Default, Display, Debug);
implements!(Rational: FromStr<Err = Error>);
implements!(['a] &'a Rational: Add<Output = Rational>);
implements!(['a] &'a Rational: Sub<Output = Rational>);
implements!(['a] &'a Rational: Mul<Output = Rational>);
implements!(['a] &'a Rational: Div<Output = Rational>);
implements!(Rational: Add<Output = Rational>);
implements!(['a] Rational: Add<&'a Rational, Output = Rational>);
implements!(['a] &'a Rational: Add<Rational, Output = Rational>);
implements!(Rational: Sub<Output = Rational>);
implements!(['a] Rational: Sub<&'a Rational, Output = Rational>);
implements!(['a] &'a Rational: Sub<Rational, Output = Rational>);
implements!(Rational: Mul<Output = Rational>);
implements!(['a] Rational: Mul<&'a Rational, Output = Rational>);
implements!(['a] &'a Rational: Mul<Rational, Output = Rational>);
implements!(Rational: Div<Output = Rational>);
implements!(['a] Rational: Div<&'a Rational, Output = Rational>);
implements!(['a] &'a Rational: Div<Rational, Output = Rational>);
implements!(['a] Rational: AddAssign<&'a Rational>);
implements!(['a] &'a Rational: Neg<Output = Rational>);
implements!(Rational: Neg<Output = Rational>);
implements!([T: Borrow<Rational>] Rational: Sum<T>);
implements!(Rational: From<i32>);
implements!(Rational: From<u32>);
implements!(Rational: From<i64>);
implements!(Rational: From<u64>);
implements!(Rational: From<usize>);
implements!(Rational: From<bool>);
implements!(['a] Rational: From<&'a BigRational>);
implements!(['a] BigRational: From<&'a Rational>);
const _: Rational = Rational::ZERO;
const _: Rational = Rational::ONE;
const _: fn(i64, i64) -> Result<Rational> = Rational::new;
const _: fn(&Rational) -> bool = Rational::is_zero;
const _: fn(&Rational) -> bool = Rational::is_integer;
const _: fn(&Rational) -> f64 = Rational::to_f64;
const _: fn(&Rational) -> Rational = Rational::abs;
const _: fn(&Rational) -> Rational = Rational::floor;
const _: fn(&Rational) -> Rational = Rational::ceil;
const _: fn(&Rational, &Rational) -> Option<Rational> = Rational::checked_div;
const _: fn(&Rational, u32) -> Rational = Rational::pow;

implements!(ReadOptions: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(ReadOptions: Clone, Debug, Default);
const _: fn() -> ReadOptions = ReadOptions::new;
const _: fn(ReadOptions, &str) -> ReadOptions = ReadOptions::net;
const _: fn(ReadOptions, Dialect) -> ReadOptions = ReadOptions::dialect;
const _: fn(ReadOptions, &str) -> ReadOptions = ReadOptions::encoding;
const _: fn(ReadOptions, u64) -> ReadOptions = ReadOptions::max_file_size;
const _: fn(ReadOptions, usize) -> ReadOptions = ReadOptions::max_nesting;

implements!(Regeneration: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Regeneration: Clone, Debug, PartialEq, Eq, Display);
const _: fn(&Regeneration) -> &Marking = Regeneration::marking;
signatures! {
    Regeneration::ages(this: &Regeneration) -> impl ExactSizeIterator<Item = (&str, &Rational)> + Send + Sync;
}

implements!(Scenario: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Scenario: Clone, Debug, Default);
const _: fn(Scenario) -> Scenario = Scenario::cumulative;
const _: fn(Scenario) -> Scenario = Scenario::from_equilibrium;
const _: fn(Scenario) -> Scenario = Scenario::with_markings;
signatures! {
    Scenario::at(times: impl IntoIterator<Item = impl Into<Rational>>) -> Scenario;
    Scenario::until(end: impl Into<Rational>, step: impl Into<Rational>) -> Result<Scenario>;
    Scenario::stop_when(this: Scenario, condition: impl Into<Expr>) -> Scenario;
    Scenario::shock(this: Scenario, place: &str, tokens: impl Into<Expr>) -> Scenario;
}

implements!(Segment: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Segment: Clone, Debug);
const _: fn(&Segment) -> &Rational = Segment::start;
const _: fn(&Segment) -> Option<&Rational> = Segment::end;
const _: fn(&Segment) -> &Expolynomial = Segment::function;

implements!(Semantics: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Semantics: Clone, Copy, Debug, Default, PartialEq, Eq);

implements!(Statistics: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Statistics: Clone, Copy, Debug, Default, PartialEq, Eq);
const _: fn(&Statistics) -> usize = Statistics::markings;
const _: fn(&Statistics) -> usize = Statistics::states;
const _: fn(&Statistics) -> usize = Statistics::embedded;
const _: fn(&Statistics) -> Option<Effort> = Statistics::effort;
const _: fn(&Statistics) -> u64 = Statistics::runs;
const _: fn(&Statistics) -> u64 = Statistics::events;

implements!(SteadyState: Send, Sync, Unpin);
implements!(SteadyState: Clone, Debug);
const _: fn(&SteadyState) -> Method = SteadyState::method;
const _: for<'a> fn(&'a SteadyState, &str) -> Result<&'a Quantity> = SteadyState::measure;
const _: fn(&SteadyState) -> Statistics = SteadyState::statistics;
signatures! {
    SteadyState::measures(this: &SteadyState) -> impl ExactSizeIterator<Item = (&str, Result<&Quantity>)> + Send + Sync;
    SteadyState::markings(this: &SteadyState) -> impl ExactSizeIterator<Item = (Marking, Quantity)> + Send + Sync;
    SteadyState::notes(this: &SteadyState) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
}

implements!(SymbolicKernels: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(SymbolicKernels: Clone, Debug);
const _: fn(&SymbolicKernels) -> &[Marking] = SymbolicKernels::regenerations;
const _: fn(&SymbolicKernels) -> &[(usize, Marking, Expression)] = SymbolicKernels::local;
const _: fn(&SymbolicKernels) -> &[(usize, usize, Expression)] = SymbolicKernels::global;
const _: fn(&SymbolicKernels) -> Option<&[Vec<KernelPiece>]> = SymbolicKernels::over_time;
const _: fn(&SymbolicKernels) -> &[String] = SymbolicKernels::assumptions;

implements!(SymbolicSteady: Send, Sync, Unpin);
implements!(SymbolicSteady: Clone, Debug);
const _: for<'a> fn(&'a SymbolicSteady, &str) -> Result<&'a Expression> = SymbolicSteady::measure;
const _: fn(&SymbolicSteady) -> &[(Marking, Expression)] = SymbolicSteady::markings;
const _: fn(&SymbolicSteady) -> &[String] = SymbolicSteady::assumptions;
const _: fn(&SymbolicSteady) -> &SteadyState = SymbolicSteady::at_values;

implements!(Synchrony: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Synchrony: Clone, Copy, Debug, PartialEq, Eq, Display);

implements!(Transform: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Transform: Clone, Debug, Display);
const _: fn(&Transform) -> Option<String> = Transform::to_sympy;
const _: fn(&Transform) -> Option<String> = Transform::to_latex;
const _: fn(&Transform) -> Option<String> = Transform::to_mathematica;
const _: fn(&Transform) -> &[(f64, f64)] = Transform::samples;

implements!(Transient: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Transient: Clone, Debug);
const _: fn(&Transient) -> Method = Transient::method;
const _: fn(&Transient) -> &[Rational] = Transient::times;
const _: for<'a> fn(&'a Transient, &str) -> Result<Vec<&'a Quantity>> = Transient::measure;
const _: for<'a> fn(&'a Transient, &str) -> Result<&'a ClosedForm> = Transient::closed_form;
const _: fn(&Transient) -> Statistics = Transient::statistics;
signatures! {
    Transient::measures(this: &Transient) -> impl ExactSizeIterator<Item = (&str, Vec<Result<&Quantity>>)> + Send + Sync;
    Transient::markings(this: &Transient) -> impl ExactSizeIterator<Item = (Marking, &[Quantity])> + Send + Sync;
    Transient::notes(this: &Transient) -> impl ExactSizeIterator<Item = &str> + Send + Sync;
}

implements!(Transition: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Transition: Clone, Debug);
const _: fn(&str, Delay) -> Transition = Transition::new;
const _: fn(Transition, Policy) -> Transition = Transition::policy;
const _: fn(Transition, &str) -> Transition = Transition::resets;
signatures! {
    Transition::input(this: Transition, place: &str, multiplicity: impl Into<Expr>) -> Transition;
    Transition::output(this: Transition, place: &str, multiplicity: impl Into<Expr>) -> Transition;
    Transition::guard(this: Transition, condition: impl Into<Expr>) -> Transition;
    Transition::priority(this: Transition, priority: impl Into<Expr>) -> Transition;
    Transition::weight(this: Transition, weight: impl Into<Expr>) -> Transition;
    Transition::update(this: Transition, place: &str, tokens: impl Into<Expr>) -> Transition;
}

implements!(Variable: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Variable: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash);
const _: fn(u32) -> Variable = Variable::new;
const _: Variable = Variable::new(0);

implements!(Zone: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
implements!(Zone: Display, Debug, Clone, PartialEq, Eq, Hash);
const _: fn(&Zone) -> Result<Rational> = Zone::volume;
const _: fn(&Zone, &[&str]) -> String = Zone::to_text;
const _: fn(usize) -> Zone = Zone::new;
const _: fn(&Zone) -> usize = Zone::dimension;
const _: fn(&Zone) -> bool = Zone::is_empty;
const _: fn(&Zone, &Zone) -> Result<Zone> = Zone::intersection;
const _: fn(&Zone, Variable) -> Result<(Option<Rational>, Option<Rational>)> = Zone::range;
const _: fn(&Zone, Variable, Variable) -> Result<(Option<Rational>, Option<Rational>)> = Zone::difference_range;
const _: fn(&Zone, &[Rational]) -> bool = Zone::contains;
signatures! {
    Zone::at_least(this: Zone, variable: Variable, bound: impl Into<Rational>) -> Result<Zone>;
    Zone::at_most(this: Zone, variable: Variable, bound: impl Into<Rational>) -> Result<Zone>;
    Zone::difference_at_most(this: Zone, minuend: Variable, subtrahend: Variable, bound: impl Into<Rational>) -> Result<Zone>;
}

#[test]
fn variants_keep_their_discriminants() {
    macro_rules! assert_in_order {
        ($type:ident: $($variant:ident),+) => {
            for (index, discriminant) in [$($type::$variant as usize),+].into_iter().enumerate() {
                assert_eq!(discriminant, index, "{}", stringify!($type));
            }
        };
    }
    assert_in_order!(Accuracy: Exact, Bounded, Estimated, Statistical);
    assert_in_order!(Arithmetic: Auto, Exact, Numeric);
    assert_in_order!(Dialect: Prom, Pm4py, Pipe4);
    assert_in_order!(Embedding: Auto, E0, E1, E2, E3);
    assert_in_order!(ErrorKind: Invalid, Io, Timeless, NotApplicable, Limit, NotConverged);
    assert_in_order!(Method: Auto, Classes, Renewal, Supplementary, Laplace, Phases, Pdpn, Simulation);
    assert_in_order!(ModelFormat: Stpn, Xpn, Pnpro);
    assert_in_order!(Policy: Prd, Prs, Resample);
    assert_in_order!(Process: Markov, SemiMarkov, BoundedMemory, Regenerative, General);
    assert_in_order!(Semantics: Intermediate, Atomic, Oris);
    assert_in_order!(Synchrony: Isochronous, Synchronous, Mixed, Asynchronous);
}

#[test]
fn default_variants_stay() {
    assert_eq!(Arithmetic::default(), Arithmetic::Auto);
    assert_eq!(Embedding::default(), Embedding::Auto);
    assert_eq!(Method::default(), Method::Auto);
    assert_eq!(Policy::default(), Policy::Prd);
    assert_eq!(Semantics::default(), Semantics::Intermediate);
}

#[test]
fn variants_keep_their_names() {
    let names = [Accuracy::Exact, Accuracy::Bounded, Accuracy::Estimated, Accuracy::Statistical]
        .map(|variant| variant.to_string());
    assert_eq!(names, ["exact", "bounded", "estimated", "statistical"]);
    let names = [Embedding::Auto, Embedding::E0, Embedding::E1, Embedding::E2, Embedding::E3]
        .map(|variant| variant.to_string());
    assert_eq!(names, ["auto", "e0", "e1", "e2", "e3"]);
    let names = [
        Method::Auto,
        Method::Classes,
        Method::Renewal,
        Method::Supplementary,
        Method::Laplace,
        Method::Phases,
        Method::Pdpn,
        Method::Simulation,
    ]
    .map(|variant| variant.to_string());
    assert_eq!(names, ["auto", "classes", "renewal", "supplementary", "laplace", "phases", "pdpn", "simulation"]);
}
