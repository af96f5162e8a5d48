//! The arguments that say when a net is looked at, and how it starts and stops.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use serde_json::{Value, json};

use super::values::{doubtful_commas, rational};
use crate::formats::{assignments, expression};
use crate::{Error, Model, Rational, ReadOptions, Result, Scenario};

/// The steps up to `--until` if none is given, for a table and for a plot.
const TABLE_STEPS: i32 = 100;
const PLOT_STEPS: i32 = 500;

#[derive(Args, Clone)]
#[command(next_help_heading = "Time options")]
pub(super) struct TimeArguments {
    /// The times to look at
    #[arg(long, value_name = "T,...", value_delimiter = ',', conflicts_with = "until", allow_hyphen_values = true)]
    at: Vec<String>,
    /// Look at evenly spaced times from 0 to this one
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    until: Option<String>,
    /// The spacing [default: a hundredth of --until, and finer for a plot]
    #[arg(long, value_name = "H", requires = "until", allow_hyphen_values = true)]
    step: Option<String>,
    /// Give the integral of each measure from time 0
    #[arg(long)]
    pub(super) cumulative: bool,
    /// Make the markings that satisfy this condition absorbing
    #[arg(long, value_name = "COND")]
    stop: Option<String>,
    /// Change the initial tokens of these places
    #[arg(long, value_name = "PLACE=N,...")]
    initial: Vec<String>,
    /// Where to start
    #[arg(long, value_enum, default_value_t = StartName::Initial)]
    from: StartName,
    /// Update the marking at time 0 of a start from equilibrium; timers that stay enabled run on
    #[arg(long, value_name = "PLACE=EXPR,...")]
    shock: Vec<String>,
    /// Also draw the curves into this SVG file
    #[arg(long, value_name = "FILE.svg")]
    pub(super) plot: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum StartName {
    Initial,
    Equilibrium,
}

impl TimeArguments {
    /// What decides a result, by name.
    pub(super) fn settings(&self) -> [(&'static str, Value); 8] {
        [
            ("at", json!(self.at)),
            ("until", json!(self.until)),
            ("step", json!(self.step)),
            ("cumulative", json!(self.cumulative)),
            ("stop", json!(self.stop)),
            ("initial", json!(self.initial)),
            ("from_equilibrium", json!(self.from == StartName::Equilibrium)),
            ("shock", json!(self.shock)),
        ]
    }

    /// What there is to say about how the times were typed.
    pub(super) fn note(&self) -> Option<String> {
        doubtful_commas(&self.at)
    }

    pub(super) fn without_plot(&self) -> Self {
        Self { plot: None, ..self.clone() }
    }

    pub(super) fn has_times(&self) -> bool {
        !self.at.is_empty() || self.until.is_some()
    }

    /// Refuses the options that make no sense without times.
    pub(super) fn require_long_run(&self) -> Result<()> {
        if self.cumulative || self.plot.is_some() {
            return Err(Error::invalid("--cumulative and --plot need times").with_help("give --at or --until"));
        }
        Ok(())
    }

    /// Whether the user chose the times, and not just the last.
    pub(super) fn has_chosen_times(&self) -> bool {
        !self.at.is_empty() || self.step.is_some()
    }

    pub(super) fn apply_initial(&self, model: &mut Model) -> Result<()> {
        for text in &self.initial {
            for (place, tokens) in assignments("--initial", text, &ReadOptions::new())? {
                model.define_initial(place, tokens)?;
            }
        }
        Ok(())
    }

    pub(super) fn scenario(&self) -> Result<Scenario> {
        let mut scenario = match self.until.as_ref().map(|text| rational("--until", text)).transpose()? {
            Some(end) if end.is_positive() => {
                let usual = &end / Rational::from(if self.plot.is_some() { PLOT_STEPS } else { TABLE_STEPS });
                Scenario::until(end, self.step.as_ref().map_or(Ok(usual), |text| rational("--step", text))?)?
            }
            Some(end) => Scenario::at([end]),
            None => Scenario::at(self.at.iter().map(|text| rational("--at", text)).collect::<Result<Vec<_>>>()?),
        };
        scenario.is_cumulative = self.cumulative;
        for text in &self.shock {
            scenario.shock.extend(assignments("--shock", text, &ReadOptions::new())?);
        }
        if let Some(text) = &self.stop {
            scenario = scenario.stop_when(expression("--stop", text)?);
        }
        Ok(if self.from == StartName::Equilibrium { scenario.from_equilibrium() } else { scenario })
    }
}
