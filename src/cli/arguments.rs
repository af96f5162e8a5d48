//! The grammar of the command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

use crate::report::Style;
use crate::{Arithmetic, Error, Method, Options, Result};

const EXAMPLES: &str = "\
Examples:
  regenet steady queue.stpn -p lambda=0.8 --digits 30
  regenet equilibrium queue.stpn --marginal serve
  regenet classes queue.stpn --graph --format dot | dot -Tsvg > graph.svg
  regenet reproduce

Exit status: 0 done; 1 `reproduce` found a mismatch; 2 bad usage or a bad model;
3 time cannot pass, or the method does not apply, did not converge or met a limit.";

/// Exact and closed-form analysis of stochastic Petri nets with non-exponential delays.
#[derive(Parser)]
#[command(name = "regenet", version, after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) shared: Shared,
}

#[derive(Args)]
#[command(next_help_heading = "General options")]
pub(super) struct Shared {
    /// The form of the result
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    pub(super) format: Format,
    /// Significant digits of decimals
    #[arg(long, global = true, value_name = "N", default_value_t = 15, value_parser = value_parser!(u32).range(1..=100_000))]
    digits: u32,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    pub(super) threads: Option<u16>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Csv,
    Dot,
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Analysis(Analysis),
    /// Show each published number beside the computed one
    Reproduce {
        /// The name of one paper [default: all]
        paper: Option<String>,
    },
}

/// The commands that take a model.
#[derive(Subcommand)]
pub(super) enum Analysis {
    /// Classify the process of a net, and say which methods apply
    Check {
        #[command(flatten)]
        input: Input,
    },
    /// Long-run measures and marking probabilities
    Steady {
        /// Show the embedded chain and the probability of each state class, even if there are many
        #[arg(long)]
        classes: bool,
        #[command(flatten)]
        input: Input,
    },
    /// Trees of stochastic state classes, with zones and densities
    Classes {
        /// Show the state class graph instead
        #[arg(long)]
        graph: bool,
        #[command(flatten)]
        input: Input,
    },
    /// The probability and the equilibrium density of each state class
    Equilibrium {
        /// Give the density of the time left on this transition, given that it is enabled
        #[arg(long, value_name = "TRANSITION")]
        marginal: Option<String>,
        #[command(flatten)]
        input: Input,
    },
}

#[derive(Args)]
pub(super) struct Input {
    /// The model file
    pub(super) model: PathBuf,
    /// Give a parameter another value; later parameters follow
    #[arg(short = 'p', long = "param", value_name = "NAME=EXPR", help_heading = "Model options")]
    pub(super) parameters: Vec<String>,
    /// Add a measure, or replace the one of that name
    #[arg(long = "measure", value_name = "NAME=EXPR", help_heading = "Model options")]
    pub(super) measures: Vec<String>,
    /// The method of analysis
    #[arg(long, value_enum, default_value_t = MethodName::Auto, help_heading = "Analysis options")]
    method: MethodName,
    /// Give closed forms, however long, or fail
    #[arg(long, conflicts_with = "numeric", help_heading = "Analysis options")]
    exact: bool,
    /// Give numbers with an error, and no closed forms
    #[arg(long, help_heading = "Analysis options")]
    numeric: bool,
    /// Show the probability of each marking, even if there are many
    #[arg(long, help_heading = "Analysis options")]
    pub(super) markings: bool,
    /// The most markings, and the most merged state classes
    #[arg(long, value_name = "N", default_value_t = Options::new().max_states, help_heading = "Limits")]
    max_states: usize,
    /// The most classes in the trees of `classes` and `equilibrium`
    #[arg(long, value_name = "N", default_value_t = Options::new().max_classes, help_heading = "Limits")]
    max_classes: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    Auto,
    Classes,
}

impl Command {
    /// Refuses a format before any work is done.
    pub(super) fn require_format(&self, format: Format) -> Result<()> {
        let extra: &[Format] = match self {
            Self::Analysis(Analysis::Steady { .. }) | Self::Reproduce { .. } => &[Format::Csv],
            Self::Analysis(Analysis::Classes { .. }) => &[Format::Dot],
            Self::Analysis(_) => &[],
        };
        let formats = || [Format::Text, Format::Json].iter().chain(extra);
        let name =
            |format: &Format| format.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
        if formats().any(|own| *own == format) {
            return Ok(());
        }
        let known = formats().map(name).collect::<Vec<_>>().join(", ");
        Err(Error::invalid(format!("this command has no format `{}`", name(&format)))
            .with_help(format!("its formats are {known}")))
    }

    pub(super) fn style(&self, shared: &Shared) -> Style {
        Style {
            digits: shared.digits as usize,
            shows_long_forms: matches!(self, Self::Analysis(analysis) if analysis.input().exact),
        }
    }
}

impl Analysis {
    pub(super) fn input(&self) -> &Input {
        match self {
            Self::Check { input }
            | Self::Steady { input, .. }
            | Self::Classes { input, .. }
            | Self::Equilibrium { input, .. } => input,
        }
    }
}

impl Input {
    pub(super) fn options(&self, shared: &Shared) -> Options {
        let method = match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::Classes => Method::Classes,
        };
        let arithmetic = match (self.exact, self.numeric) {
            (true, _) => Arithmetic::Exact,
            (_, true) => Arithmetic::Numeric,
            _ => Arithmetic::Auto,
        };
        let options = Options::new().method(method).arithmetic(arithmetic).digits(shared.digits as usize);
        options.max_states(self.max_states).max_classes(self.max_classes)
    }
}
