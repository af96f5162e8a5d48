//! Measures over time, as numbers or in closed form.

use super::choice::{choose, tolerance};
use crate::engines::classes::Classes;
use crate::engines::mrp::process::Mrp;
use crate::engines::mrp::transient_exact::solve_exactly;
use crate::engines::mrp::transient_numeric::solve_numerically;
use crate::engines::request::Request;
use crate::engines::simulation;
use crate::net::{Law, Net};
use crate::solution::{Arithmetic, Method, Options, Scenario, Transient};
use crate::{Error, Refusal, Result};

/// The most states of a chain that can be squared, or followed at high precision.
const SMALL_CHAIN: usize = 4_000;

impl Net {
    /// The measures over time: numbers with an error, or exact values with [`Arithmetic::Exact`].
    ///
    /// ```
    /// use regenet::{Net, Options, Scenario};
    ///
    /// let net = Net::parse("
    ///     place up = 1, down
    ///     transition fail: up -> down ~ exp(1)
    ///     transition mend: down -> up ~ det(1)
    ///     measure available = P(up)
    /// ")?;
    /// let transient = net.transient(&Scenario::at([2]), &Options::new())?;
    /// assert_eq!(transient.measure("available")?[0].to_decimal(10), "0.5032147244");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::steady`], and if the scenario is invalid or the error cannot be brought below epsilon.
    pub fn transient(&self, scenario: &Scenario, options: &Options) -> Result<Transient> {
        let request = Request::new(self, scenario, options)?;
        let horizon = request.horizon().ok_or_else(|| {
            Error::invalid("there is no time to look at").with_help("give `Scenario::at` or `Scenario::until`")
        })?;
        match (options.method, options.arithmetic) {
            (Method::Simulation, _) => simulation::transient(&request),
            (_, Arithmetic::Exact) => Ok(Transient { closed_forms: None, ..self.closed_form(scenario, options)? }),
            _ => {
                if let Some(transient) = by_small_chain(&request) {
                    return Ok(transient);
                }
                let by_classes = |options: &Options| {
                    let request = Request::new(self, scenario, options)?;
                    let classes = Classes::new(&request)?;
                    solve_numerically(&request, |cut| {
                        classes.process(Some(horizon.clone()), options.may_cut.then_some(cut))?.rounded(horizon)
                    })
                };
                choose(&request.net, &request.choice(), by_classes, |engine| engine.transient(&request))
            }
        }
    }

    /// The measures as exact functions of time, and their exact values at the times of the scenario.
    ///
    /// The functions hold for all times if no regeneration can recur, and else to somewhat past the last of the times.
    ///
    /// ```
    /// use regenet::{Net, Options, Scenario};
    ///
    /// let net = Net::parse("
    ///     place a = 1, b, done
    ///     transition first:  a -> b ~ exp(1)
    ///     transition second: b -> done ~ det(1)
    ///     measure finished = P(done)
    /// ")?;
    /// let transient = net.closed_form(&Scenario::default(), &Options::new())?;
    /// assert_eq!(transient.closed_form("finished")?.to_string(), "0  on  0 <= t < 1\n1 - exp(1 - t)  on  t >= 1");
    /// # Ok::<(), regenet::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Net::steady`], and if endlessly many firings fit within the horizon.
    pub fn closed_form(&self, scenario: &Scenario, options: &Options) -> Result<Transient> {
        if options.method == Method::Simulation {
            return Err(Error::not_applicable(Refusal::Query, "a simulation gives no closed form"));
        }
        let exactly = options.clone().arithmetic(Arithmetic::Exact);
        let request = Request::new(self, scenario, &exactly)?;
        let by_classes = |exactly: &Options| {
            let request = Request::new(self, scenario, exactly)?;
            let classes = Classes::new(&request)?;
            solve_exactly(&request, options, |horizon| classes.process(horizon, None))
        };
        choose(&request.net, &request.choice(), by_classes, |engine| engine.closed_form(&request, options))
    }
}

/// State classes go first where there are phases, but over time they are solved in doubles and by steps. So a small
/// chain takes their place if more digits are asked for, or if it is stiff.
fn by_small_chain(request: &Request<'_>) -> Option<Transient> {
    let has_phases = request.net.rules.iter().any(|rule| matches!(rule.law, Some(Law::Erlang { .. } | Law::Phases(_))));
    (has_phases && request.choice().method == Method::Auto).then_some(())?;
    let options = request.options.with_chains_up_to(SMALL_CHAIN);
    let engine = Mrp::new(&request.net, tolerance(Method::Auto), Method::Auto, &options).ok()?;
    (options.needs_precision_over_time() || engine.is_stiff(request)).then(|| engine.transient(request).ok()).flatten()
}
