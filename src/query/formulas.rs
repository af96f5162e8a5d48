//! Results as formulas in the parameters of a model.

use super::choice::{is_obstacle, tolerance};
use crate::engines::mrp::process::Mrp;
use crate::net::{Net, Parametric};
use crate::solution::{Method, Options, SymbolicKernels, SymbolicSteady};
use crate::{Error, Refusal, Result};

impl Net {
    fn symbolic_engine(&self, options: &Options) -> Result<(Mrp, &Parametric)> {
        options.validate()?;
        let parametric = self
            .parametric
            .as_deref()
            .ok_or_else(|| Error::invalid("the net was built without symbolic parameters"))?;
        let engine = |method: Method| Mrp::new(self, tolerance(method), method, options);
        let engine = match options.method {
            Method::Classes | Method::Laplace | Method::Simulation => Err(Error::not_applicable(
                Refusal::Query,
                format!("the method `{}` gives no formulas in parameters", options.method),
            )),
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
