//! What is asked of the time until something happens.

use super::scenario::Scenario;
use crate::net::Expr;
use crate::number::Rational;

#[derive(Clone, Debug)]
pub(crate) enum PassageEnd {
    Condition(Expr),
    /// A job leaves the part of the net whose jobs this counts.
    Departure(Expr),
}

/// A passage, and what is wanted of it beside its probability, mean and variance. [`Net::passage`](crate::Net::passage) answers it.
#[derive(Clone, Debug)]
#[must_use]
pub struct PassageQuery {
    pub(crate) end: PassageEnd,
    pub(crate) after: Option<String>,
    /// Each level, with its text in the name of the result.
    pub(crate) levels: Vec<(String, Rational)>,
    pub(crate) scenario: Scenario,
    pub(crate) has_closed_form: bool,
    pub(crate) has_curve: bool,
}

impl PassageQuery {
    fn new(end: PassageEnd) -> Self {
        Self {
            end,
            after: None,
            levels: Vec::new(),
            scenario: Scenario::default(),
            has_closed_form: false,
            has_curve: false,
        }
    }

    /// The time until a condition first holds, even in a marking that takes no time.
    pub fn to(condition: impl Into<Expr>) -> Self {
        Self::new(PassageEnd::Condition(condition.into()))
    }

    /// In the long run, the time that a job spends in the part of the net whose jobs `count` counts. A job enters at each
    /// firing that raises the count. Jobs leave first in, first out, one for each unit by which a firing lowers it.
    pub fn through(count: impl Into<Expr>) -> Self {
        Self::new(PassageEnd::Departure(count.into()))
    }

    /// Starts just after a firing of a transition, drawn from all those of the long run.
    pub fn after(self, transition: &str) -> Self {
        Self { after: Some(transition.to_owned()), ..self }
    }

    /// Asks for the least time at which the distribution reaches a level. The result is named as in `quantile(0.95)`.
    pub fn quantile(mut self, level: impl Into<Rational>) -> Self {
        let level = level.into();
        self.levels.push((level.to_f64().to_string(), level));
        self
    }

    /// Takes the start from a scenario, and asks for the distribution function at its times. It may neither stop nor be
    /// cumulative.
    pub fn under(self, scenario: Scenario) -> Self {
        Self { scenario, ..self }
    }

    /// Asks for the distribution function in closed form.
    pub fn closed_form(self) -> Self {
        Self { has_closed_form: true, ..self }
    }

    /// Unless the scenario has times, asks for the distribution function at enough of them to draw it.
    pub fn curve(self) -> Self {
        Self { has_curve: true, ..self }
    }

    /// The name of each quantile.
    pub(crate) fn quantile_names(&self) -> impl Iterator<Item = String> {
        self.levels.iter().map(|(text, _)| format!("quantile({text})"))
    }
}
