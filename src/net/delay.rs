//! Delays as they are written.

use super::{Expr, Name};
use crate::error::Span;

/// The distribution of the time from enabling to firing. Each constructor is the delay of that name in the model
/// language; its arguments are checked when the net is built, or when they are read if they depend on the marking.
#[derive(Clone, Debug)]
pub struct Delay {
    pub(crate) family: Name,
    pub(crate) arguments: Vec<Argument<Expr>>,
    pub(crate) span: Span,
}

/// An argument of a delay, as an expression or once resolved.
#[derive(Clone, Debug)]
pub(crate) enum Argument<T> {
    Value(T),
    List(Vec<Argument<T>>),
    /// `density on [from, to]`.
    Piece(Box<[Argument<T>; 3]>),
    /// `inf`, once resolved.
    Unbounded,
}

fn list(values: impl IntoIterator<Item = impl Into<Expr>>) -> Argument<Expr> {
    Argument::List(values.into_iter().map(|value| Argument::Value(value.into())).collect())
}

macro_rules! scalar_delays {
    ($($(#[$doc:meta])+ $method:ident = $family:literal ($($argument:ident),*);)+) => {$(
        $(#[$doc])+
        pub fn $method($($argument: impl Into<Expr>),*) -> Self {
            Self::of($family, vec![$(Argument::Value($argument.into())),*])
        }
    )+};
}

impl Delay {
    fn of(family: &str, arguments: Vec<Argument<Expr>>) -> Self {
        Self { family: family.into(), arguments, span: Span::default() }
    }

    scalar_delays! {
        /// No time at all.
        imm = "imm"();
        /// Exactly `duration`.
        det = "det"(duration);
        /// Uniform between the bounds.
        uniform = "uniform"(low, high);
        /// A density that rises linearly up to `mode` and then falls.
        triangular = "triangular"(low, mode, high);
        /// A density proportional to `exp(-rate * x)` between the bounds.
        truncexp = "truncexp"(rate, low, high);
        /// Exponential.
        exp = "exp"(rate);
        /// A sum of `stages` exponential times, each with this rate.
        erlang = "erlang"(stages, rate);
        /// Exactly `steps` basic steps; `const` in the model language.
        constant = "const"(steps);
        /// A trial every `steps` basic steps, which ends the delay with this probability.
        geom = "geom"(probability, steps);
        /// A whole number of basic steps, uniform between the bounds.
        duniform = "duniform"(low, high);
        /// Survival function `exp(-(x / scale)^shape)`.
        weibull = "weibull"(shape, scale);
        /// Survival function `(scale / x)^shape` from `scale` on.
        pareto = "pareto"(shape, scale);
        /// A time whose logarithm is normal.
        lognormal = "lognormal"(mu, sigma);
        /// A density proportional to `x^(shape - 1) * exp(-rate * x)`.
        gamma = "gamma"(shape, rate);
    }

    /// A piecewise expolynomial density in `x`, as `(density, from, to)`.
    pub fn pdf(pieces: impl IntoIterator<Item = (Expr, Expr, Expr)>) -> Self {
        let piece = |(density, from, to)| Argument::Piece(Box::new([density, from, to].map(Argument::Value)));
        Self::of("pdf", pieces.into_iter().map(piece).collect())
    }

    /// A sum of exponential times with these rates.
    pub fn hypoexp(rates: impl IntoIterator<Item = impl Into<Expr>>) -> Self {
        Self::of("hypoexp", vec![list(rates)])
    }

    /// An exponential time whose rate is drawn with these probabilities.
    pub fn hyperexp(
        probabilities: impl IntoIterator<Item = impl Into<Expr>>,
        rates: impl IntoIterator<Item = impl Into<Expr>>,
    ) -> Self {
        Self::of("hyperexp", vec![list(probabilities), list(rates)])
    }

    /// The time until a continuous-time chain leaves its phases.
    pub fn ph(initial: Vec<Expr>, subgenerator: Vec<Vec<Expr>>) -> Self {
        Self::of("ph", vec![list(initial), Argument::List(subgenerator.into_iter().map(list).collect())])
    }

    /// The number of basic steps until a discrete-time chain leaves its phases.
    pub fn dph(initial: Vec<Expr>, substochastic: Vec<Vec<Expr>>) -> Self {
        Self::of("dph", vec![list(initial), Argument::List(substochastic.into_iter().map(list).collect())])
    }
}
