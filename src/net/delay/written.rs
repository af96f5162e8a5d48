//! Delays as a model writes them: the name of a family, and expressions for its arguments.

use super::analytic::AnalyticFamily;
use super::{Argument, Family};
use crate::error::Span;
use crate::net::expression::{Expr, Name};

/// The distribution of the time from enabling to firing. Each constructor is the delay of that name in the model
/// language; its arguments are checked when the net is built, or when they are read if they depend on the marking.
#[derive(Clone, Debug)]
pub struct Delay {
    /// As it was written. A name that no family has is an error only when the net is built.
    pub(crate) family: Name,
    pub(crate) arguments: Vec<Argument<Expr>>,
    pub(crate) span: Span,
}

fn list(values: impl IntoIterator<Item = impl Into<Expr>>) -> Argument<Expr> {
    Argument::List(values.into_iter().map(|value| Argument::Value(value.into())).collect())
}

macro_rules! scalar_delays {
    ($($(#[$doc:meta])+ $method:ident = $family:expr, ($($argument:ident),*);)+) => {$(
        $(#[$doc])+
        pub fn $method($($argument: impl Into<Expr>),*) -> Self {
            Self::of($family, vec![$(Argument::Value($argument.into())),*])
        }
    )+};
}

impl Delay {
    pub(crate) fn of(family: Family, arguments: Vec<Argument<Expr>>) -> Self {
        Self { family: family.name().into(), arguments, span: Span::default() }
    }

    /// The family that has the written name, if there is one.
    pub(crate) fn known_family(&self) -> Option<Family> {
        Family::all().find(|family| family.name() == self.family.text)
    }

    scalar_delays! {
        /// No time at all.
        imm = Family::Imm, ();
        /// Exactly `duration`.
        det = Family::Det, (duration);
        /// Uniform between the bounds.
        uniform = Family::Uniform, (low, high);
        /// A density that rises linearly up to `mode` and then falls.
        triangular = Family::Triangular, (low, mode, high);
        /// A density proportional to `exp(-rate * x)` between the bounds.
        truncexp = Family::TruncExp, (rate, low, high);
        /// Exponential.
        exp = Family::Exp, (rate);
        /// A sum of `stages` exponential times, each with this rate.
        erlang = Family::Erlang, (stages, rate);
        /// Exactly `steps` basic steps; `const` in the model language.
        constant = Family::Const, (steps);
        /// A trial every `steps` basic steps, which ends the delay with this probability.
        geom = Family::Geom, (probability, steps);
        /// A whole number of basic steps, uniform between the bounds.
        duniform = Family::DUniform, (low, high);
        /// Survival function `exp(-(x / scale)^shape)`.
        weibull = Family::Analytic(AnalyticFamily::Weibull), (shape, scale);
        /// Survival function `(scale / x)^shape` from `scale` on.
        pareto = Family::Analytic(AnalyticFamily::Pareto), (shape, scale);
        /// A time whose logarithm is normal.
        lognormal = Family::Analytic(AnalyticFamily::Lognormal), (mu, sigma);
        /// A density proportional to `x^(shape - 1) * exp(-rate * x)`.
        gamma = Family::Analytic(AnalyticFamily::Gamma), (shape, rate);
        /// A normal time with the mean `mu` and the deviation `sigma`, given that it is positive.
        normal = Family::Analytic(AnalyticFamily::Normal), (mu, sigma);
    }

    /// A piecewise expolynomial density in `x`, as `(density, from, to)`.
    pub fn pdf(pieces: impl IntoIterator<Item = (Expr, Expr, Expr)>) -> Self {
        let piece = |(density, from, to)| Argument::Piece(Box::new([density, from, to].map(Argument::Value)));
        Self::of(Family::Pdf, pieces.into_iter().map(piece).collect())
    }

    /// A sum of exponential times with these rates.
    pub fn hypoexp(rates: impl IntoIterator<Item = impl Into<Expr>>) -> Self {
        Self::of(Family::HypoExp, vec![list(rates)])
    }

    /// An exponential time whose rate is drawn with these probabilities.
    pub fn hyperexp(
        probabilities: impl IntoIterator<Item = impl Into<Expr>>,
        rates: impl IntoIterator<Item = impl Into<Expr>>,
    ) -> Self {
        Self::of(Family::HyperExp, vec![list(probabilities), list(rates)])
    }

    /// The time until a continuous-time chain leaves its phases.
    pub fn ph(initial: Vec<Expr>, subgenerator: Vec<Vec<Expr>>) -> Self {
        Self::of(Family::Ph, vec![list(initial), Argument::List(subgenerator.into_iter().map(list).collect())])
    }

    /// The number of basic steps until a discrete-time chain leaves its phases.
    pub fn dph(initial: Vec<Expr>, substochastic: Vec<Vec<Expr>>) -> Self {
        Self::of(Family::Dph, vec![list(initial), Argument::List(substochastic.into_iter().map(list).collect())])
    }
}
