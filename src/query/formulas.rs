//! Results as formulas in the parameters of a model.

use super::equilibrium::with_classes;
use super::solve::{pose, solve, solved};
use crate::engines::classes::{symbolic_equilibrium, transient_formulas};
use crate::engines::problem::Query;
use crate::net::Net;
use crate::number::{Quantity, Rational, Scalar};
use crate::solution::{
    Method, Options, Scenario, SteadyState, SymbolicEquilibrium, SymbolicKernels, SymbolicSteady, Transient,
};
use crate::{Error, ErrorKind, Refusal, Result};

/// Longer formulas take more time to evaluate exactly than to derive.
const MAX_CHECKED_TERMS: usize = 300;

/// A formula and the number beside it come from separate derivations, so each checks the other.
fn require_agreement(formula: &Quantity, number: &Quantity) -> Result<()> {
    let (own, other) = (formula.value(), number.value());
    if (own - other).abs() > 10.0 * (formula.error() + number.error()) + 1e-6 * other.abs().max(1.0) {
        let message = format!("a formula gives {own} at the values of the model, where the measure is {other}");
        return Err(
            Error::new(ErrorKind::NotConverged, message).with_help("give other values with `Model::set_parameter`")
        );
    }
    Ok(())
}

impl Net {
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
    /// As [`Net::steady`], and if there is no formula or it outgrows the limit.
    pub fn symbolic_steady(&self, options: &Options) -> Result<SymbolicSteady> {
        self.symbolic_steady_under(&Scenario::default(), options)
    }

    /// The same under a scenario, which may stop the net at a condition.
    ///
    /// # Errors
    /// As [`Net::symbolic_steady`], and if the scenario is invalid.
    pub fn symbolic_steady_under(&self, scenario: &Scenario, options: &Options) -> Result<SymbolicSteady> {
        self.symbolic_parameters()?;
        let found = solved!(SteadyFormulas, solve(Query::SteadyFormulas, self, scenario, options))?;
        self.require_steady_agreement(&found).map(|()| found)
    }

    /// The kernels of such a net. If `transformed`, these are the E(s) and K(s) of Bobbio and Telek, and else the mean
    /// times and the probabilities of the next regeneration.
    ///
    /// # Errors
    /// As [`Net::symbolic_steady`].
    pub fn symbolic_kernels(&self, transformed: bool, options: &Options) -> Result<SymbolicKernels> {
        self.symbolic_parameters()?.require_free(if transformed { "s" } else { "t" })?;
        solved!(KernelFormulas, solve(Query::KernelFormulas { transformed }, self, &Scenario::default(), options))
    }

    /// The state classes of such a net with their equilibrium densities, and the density of the time left on the transition
    /// `marginal`, if one is given.
    ///
    /// # Errors
    /// As [`Net::equilibrium`], and if the formulas outgrow the limit.
    pub fn symbolic_equilibrium(&self, marginal: Option<&str>, options: &Options) -> Result<SymbolicEquilibrium> {
        let marginal = marginal.map(|name| self.transition(name)).transpose()?;
        let found =
            with_classes(self, options, |options| symbolic_equilibrium(&self.recording_faults(), marginal, options))?;
        self.require_steady_agreement(found.steady()).map(|()| found)
    }

    /// The measures of such a net as functions of `t` and the parameters, which [`Transient::formula`] gives, and their
    /// values in the model at the times of the scenario. The functions hold as long as those of [`Net::closed_form`].
    ///
    /// ```
    /// use regenet::{Model, Options, Scenario};
    ///
    /// let model = Model::parse("
    ///     param lambda = 1/10, mu = 1
    ///     place up = 1, down
    ///     transition fail:   up -> down ~ exp(lambda)
    ///     transition repair: down -> up ~ exp(mu)
    ///     measure available = P(up)
    /// ")?;
    /// let net = model.build_symbolic(&["lambda", "mu"])?;
    /// let transient = net.symbolic_transient(&Scenario::default(), &Options::new())?;
    /// assert_eq!(
    ///     transient.formula("available")?.to_string(),
    ///     "for t >= 0:  (mu + lambda*exp(-t*(lambda + mu)))/(lambda + mu)"
    /// );
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::closed_form`], for a start from equilibrium, and if a general timer pauses.
    pub fn symbolic_transient(&self, scenario: &Scenario, options: &Options) -> Result<Transient> {
        options.run(|options| {
            let problem = pose(Query::Kernels, self, scenario, options)?;
            if problem.starts_in_long_run() || options.method == Method::Simulation {
                return Err(Error::not_applicable(
                    Refusal::Query,
                    "a formula over time needs the initial marking, and no simulation",
                ));
            }
            let stopped = scenario.stop.as_ref().map(|condition| self.stopped_at(condition)).transpose()?;
            let net = stopped.as_ref().unwrap_or(self).with_formulas().recording_faults();
            let formulas = transient_formulas(&net, problem.request.horizon(), scenario.is_cumulative, options)?;
            // The numbers come from another engine, since a formula may divide by 0 at the values of the model.
            let times = Scenario {
                times: if scenario.times.is_empty() { vec![Rational::ZERO] } else { scenario.times.clone() },
                ..scenario.clone()
            };
            let numeric = Options { method: Method::Auto, ..options.beside_formulas() };
            let mut found = solved!(Transient, solve(Query::Transient, self, &times, &numeric))?;
            found.times.truncate(scenario.times.len());
            found.values.truncate(scenario.times.len());
            found.markings.retain(|_| !scenario.times.is_empty());
            let point = net.symbolic_parameters()?.values();
            for (time, values) in found.times.iter().zip(&mut found.values) {
                options.budget.poll()?;
                for (value, formula) in values.iter_mut().zip(&formulas.measures).filter(|own| own.0.is_ok()) {
                    let exact = formula
                        .iter()
                        .filter(|own| !own.is_rounded())
                        .find_map(|own| own.value(time, &point, options.digits).ok());
                    if let (Some(exact), Ok(number)) = (exact, value) {
                        require_agreement(&exact, number)?;
                        *number = exact;
                    }
                }
            }
            Ok(Transient { formulas: Some(formulas), ..found })
        })
    }

    fn require_steady_agreement(&self, found: &SymbolicSteady) -> Result<()> {
        let point = self.symbolic_parameters()?.values();
        let mut pairs = found.measures.iter().zip(&found.steady.measures);
        pairs.try_for_each(|pair| match pair {
            (Ok(formula), Ok(number)) if formula.0.size() <= MAX_CHECKED_TERMS => {
                formula.value(&point, 15).map_or(Ok(()), |value| require_agreement(&value, number))
            }
            _ => Ok(()),
        })
    }

    /// The steady state in closed forms with square roots, if its measures have such.
    pub(super) fn steady_with_roots(&self, scenario: &Scenario, options: &Options) -> Option<SteadyState> {
        let plain = Self { formulas: None, ..self.clone() }.with_formulas();
        let SymbolicSteady { mut steady, measures, .. } = plain.symbolic_steady_under(scenario, options).ok()?;
        for (value, formula) in steady.measures.iter_mut().zip(measures).filter(|own| own.0.is_ok()) {
            *value = Ok(formula.ok().filter(|own| !own.is_rounded())?.value(&[], options.digits).ok()?);
        }
        Some(steady)
    }
}
