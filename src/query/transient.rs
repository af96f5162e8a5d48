//! Measures over time, as numbers or in closed form.

use super::solve::{solve, solved};
use crate::engines::problem::Query;
use crate::net::Net;
use crate::solution::{Arithmetic, Method, Options, Scenario, Transient};
use crate::{Error, ErrorKind, Result};

/// A term of a formula with parameters takes about so many times the work of one in rational numbers.
const FORMULA_TERM_COST: usize = 50;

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
        if scenario.times.is_empty() {
            return Err(
                Error::invalid("there is no time to look at").with_help("give `Scenario::at` or `Scenario::until`")
            );
        }
        if options.arithmetic == Arithmetic::Exact && options.method != Method::Simulation {
            return Ok(Transient { closed_forms: None, formulas: None, ..self.closed_form(scenario, options)? });
        }
        solved!(Transient, solve(Query::Transient, self, scenario, options))
    }

    /// The measures as exact functions of time, and their exact values at the times of the scenario.
    ///
    /// The functions hold for all times if no regeneration can recur, and else to somewhat past the last of the times.
    /// If eigenvalues are not rational, they come from [`Transient::formula`] and not from [`Transient::closed_form`].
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
        let query = Query::ClosedForm { values: options.arithmetic };
        solved!(Transient, solve(query, self, scenario, &options.clone().arithmetic(Arithmetic::Exact))).or_else(
            |error| {
                let plain = Self { formulas: None, ..self.clone() };
                let briefly = options.clone().max_terms((options.max_terms / FORMULA_TERM_COST).max(1));
                let found =
                    (error.kind() == ErrorKind::NotApplicable).then(|| plain.symbolic_transient(scenario, &briefly));
                let is_rounded = |own: &Transient| {
                    own.formulas.iter().flat_map(|own| own.measures.iter().flatten()).any(|own| own.is_rounded())
                };
                match found {
                    Some(Ok(found)) if options.arithmetic != Arithmetic::Exact || !is_rounded(&found) => Ok(found),
                    Some(Err(other)) if other.kind() == ErrorKind::Interrupted => Err(other),
                    _ => Err(error),
                }
            },
        )
    }
}
