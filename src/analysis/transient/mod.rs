//! Measures over time.

mod closed;
mod estimates;
mod numeric;
mod process;
mod scenario;

pub use closed::ClosedForm;
pub(super) use closed::solve as solve_exactly;
pub(super) use numeric::solve as solve_numerically;
pub(super) use process::{Columns, Heading, Process, Rounded};
pub(super) use scenario::Request;
pub use scenario::Scenario;

use super::choice::{choose, tolerance};
use super::classes::Classes;
use super::regenerative::Regenerative;
use super::{Arithmetic, Method, Options, Statistics, measures, simulation};
use crate::net::{Law, Marking, Net, Tokens};
use crate::number::{Quantity, Rational};
use crate::{Error, Result};

/// The most states of a chain that can be squared, or followed at high precision.
const SMALL_CHAIN: usize = 4_000;

/// The measures of a net at the times of a [`Scenario`].
#[derive(Clone, Debug)]
pub struct Transient {
    pub(crate) net: Net,
    pub(crate) method: Method,
    pub(crate) times: Vec<Rational>,
    /// At each time, each measure.
    pub(crate) values: Vec<Vec<Result<Quantity>>>,
    /// Each marking, at each time.
    pub(crate) markings: Vec<(Tokens, Vec<Quantity>)>,
    pub(crate) closed_forms: Option<Vec<Result<ClosedForm>>>,
    pub(crate) statistics: Statistics,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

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
        let horizon = request
            .horizon()
            .ok_or_else(|| Error::invalid("there is no time to look at").with_help("give --at or --until"))?;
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
            return Err(Error::not_applicable("a simulation gives no closed form"));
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
    let engine = Regenerative::new(&request.net, tolerance(Method::Auto), Method::Auto, &options).ok()?;
    (options.needs_precision_over_time() || engine.is_stiff(request)).then(|| engine.transient(request).ok()).flatten()
}

impl Transient {
    /// The method that gave the result.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The times, as the scenario gave them.
    pub fn times(&self) -> &[Rational] {
        &self.times
    }

    /// The values of one measure.
    ///
    /// # Errors
    /// If there is no such measure, or it is undefined at one of the times.
    pub fn measure(&self, name: &str) -> Result<Vec<&Quantity>> {
        self.series(measures::find(&self.net, name)?).into_iter().collect()
    }

    fn series(&self, measure: usize) -> Vec<Result<&Quantity>> {
        self.values.iter().map(|values| values[measure].as_ref().map_err(Clone::clone)).collect()
    }

    /// Each measure with its value at each time, or the reason why it is undefined then.
    pub fn measures(&self) -> impl ExactSizeIterator<Item = (&str, Vec<Result<&Quantity>>)> {
        self.net.measures().enumerate().map(|(index, name)| (name, self.series(index)))
    }

    /// The probabilities of the markings, if they are few or [`Scenario::with_markings`] asked for them.
    pub fn markings(&self) -> impl ExactSizeIterator<Item = (Marking, &[Quantity])> {
        self.markings.iter().map(|(tokens, values)| (self.net.marking(tokens), values.as_slice()))
    }

    /// One measure as a function of time.
    ///
    /// # Errors
    /// If there is no such measure, it is no quotient of piecewise expolynomials, or the result did not come from
    /// [`Net::closed_form`].
    pub fn closed_form(&self, name: &str) -> Result<&ClosedForm> {
        let forms = self.closed_forms.as_ref().ok_or_else(|| Error::invalid("no closed form was asked for"))?;
        forms[measures::find(&self.net, name)?].as_ref().map_err(Clone::clone)
    }

    /// How much the analysis built.
    pub fn statistics(&self) -> Statistics {
        self.statistics
    }

    /// What a reader of the result should know about how it was found.
    pub fn notes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Reasons to doubt the result, which its errors do not cover.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.net.warnings().chain(self.warnings.iter().map(String::as_str))
    }
}
