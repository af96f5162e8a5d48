//! The arguments that say which passage is meant, for `passage` and `sweep`.

use clap::Args;
use serde_json::{Value, json};

use super::values::rational;
use crate::formats::expression;
use crate::{PassageQuery, Result, Scenario};

#[derive(Args)]
#[command(next_help_heading = "Passage options")]
pub(super) struct PassageArguments {
    /// The time until this condition first holds
    #[arg(long, value_name = "COND", group = "end")]
    to: Option<String>,
    /// The time that a job spends, first in, first out, in the part of the net whose jobs this counts
    #[arg(long, value_name = "EXPR", group = "end")]
    through: Option<String>,
    /// Give the least times at which the distribution reaches these levels
    #[arg(long, value_name = "P,...", value_delimiter = ',', requires = "end")]
    quantiles: Vec<String>,
    /// Start just after a firing of this transition in the long run
    #[arg(long, value_name = "TRANSITION", requires = "end")]
    after: Option<String>,
}

impl PassageArguments {
    /// What decides a result, by name.
    pub(super) fn settings(&self) -> [(&'static str, Value); 4] {
        [
            ("to", json!(self.to)),
            ("through", json!(self.through)),
            ("quantiles", json!(self.quantiles)),
            ("after", json!(self.after)),
        ]
    }

    /// `None` if no passage is meant.
    pub(super) fn query(&self, scenario: &Scenario) -> Result<Option<PassageQuery>> {
        let query = match (&self.to, &self.through) {
            (Some(condition), _) => PassageQuery::to(expression("--to", condition)?),
            (_, Some(count)) => PassageQuery::through(expression("--through", count)?),
            _ => return Ok(None),
        };
        let mut query =
            self.after.iter().fold(query.under(scenario.clone()), |query, transition| query.after(transition));
        // A quantile is named by its level as that was typed.
        for text in self.quantiles.iter().map(|text| text.trim()) {
            let level = (text.to_owned(), rational("--quantiles", text)?);
            query.levels.extend((!query.levels.contains(&level)).then_some(level));
        }
        Ok(Some(query))
    }
}
