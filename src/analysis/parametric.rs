//! Results as formulas in the parameters of a model.

use super::choice::{is_obstacle, tolerance};
use super::regenerative::Regenerative;
use super::{Method, Options, SteadyState, measures};
use crate::net::{Marking, Net, Parametric};
use crate::symbolic::Expression;
use crate::{Error, Result};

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

impl Net {
    fn symbolic_engine(&self, options: &Options) -> Result<(Regenerative, &Parametric)> {
        options.validate()?;
        let parametric = self
            .parametric
            .as_deref()
            .ok_or_else(|| Error::invalid("the net was built without symbolic parameters"))?;
        let engine = |method: Method| Regenerative::new(self, tolerance(method), method, options);
        let engine = match options.method {
            Method::Classes | Method::Laplace | Method::Simulation => {
                Err(Error::not_applicable(format!("the method `{}` gives no formulas in parameters", options.method)))
            }
            Method::Auto => engine(Method::Auto).or_else(|error| {
                if is_obstacle(&error) {
                    let is_discrete = self.rules.iter().any(|rule| rule.delay.is_discrete());
                    engine(Method::Pdpn).map_err(|own| if is_discrete { own } else { error })
                } else {
                    Err(error)
                }
            }),
            method => engine(method),
        };
        Ok((engine?, parametric))
    }

    /// The steady state of a net from [`Model::build_symbolic`](crate::Model::build_symbolic).
    ///
    /// ```
    /// use regenet::{Model, Options};
    ///
    /// let model = Model::parse("
    ///     param lambda = 1/2
    ///     param d = 1
    ///     place thinking = 2, queue
    ///     transition submit: thinking -> queue ~ exp(lambda * thinking)
    ///     transition serve:  queue -> thinking ~ det(d)
    ///     measure idle = P(queue == 0)
    /// ")?;
    /// let steady = model.build_symbolic(&["lambda", "d"])?.symbolic_steady(&Options::new())?;
    /// assert_eq!(steady.measure("idle")?.to_string(), "1/(2*d*lambda*exp(d*lambda) + 1)");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::steady`], if general timers run together, and if there is no formula or it outgrows the limit.
    pub fn symbolic_steady(&self, options: &Options) -> Result<SymbolicSteady> {
        let net = self.recording_faults();
        let (engine, parametric) = net.symbolic_engine(options)?;
        engine.symbolic_steady(parametric, options)
    }

    /// The kernels of such a net. If `transformed`, these are the E(s) and K(s) of Bobbio and Telek, and else the mean
    /// times and the probabilities of the next regeneration.
    ///
    /// # Errors
    /// As [`Net::symbolic_steady`].
    pub fn symbolic_kernels(&self, transformed: bool, options: &Options) -> Result<SymbolicKernels> {
        let net = self.recording_faults();
        let (engine, parametric) = net.symbolic_engine(options)?;
        engine.symbolic_kernels(parametric, transformed, options)
    }
}

impl SymbolicSteady {
    /// The formula of one measure.
    ///
    /// # Errors
    /// If there is no such measure, or it has no formula.
    pub fn measure(&self, name: &str) -> Result<&Expression> {
        self.measures[measures::find(&self.steady.net, name)?].as_ref().map_err(Clone::clone)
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
