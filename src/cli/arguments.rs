//! The grammar of the command line.

use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use super::analysis::AnalysisCommand;
use super::convert::ConvertArguments;
use super::general::GeneralArguments;
use super::help;
use super::sweep::SweepArguments;
use crate::report::{Format, Style};
use crate::{Error, Result};

/// Exact and closed-form analysis of stochastic Petri nets with non-exponential delays.
#[derive(Parser)]
#[command(name = "regenet", version, after_help = help::GENERAL)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) shared: GeneralArguments,
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Analysis(Box<AnalysisCommand>),
    /// One analysis at many values of the parameters
    #[command(after_help = help::SWEEP)]
    Sweep(Box<SweepArguments>),
    /// Write a model in another format, or draw it
    #[command(after_help = help::CONVERT)]
    Convert(Box<ConvertArguments>),
    /// Show each published number beside the computed one
    #[command(after_help = help::REPRODUCE)]
    Reproduce {
        /// The name of one paper [default: all]
        paper: Option<String>,
        /// Redraw the figures into this folder
        #[arg(long, value_name = "DIR")]
        plot: Option<PathBuf>,
    },
    /// Print a model to start from
    #[command(after_help = help::EXAMPLE)]
    Example {
        /// Its name [default: list them]
        name: Option<String>,
    },
    /// Print the completions for a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions { shell: Shell },
}

impl Command {
    /// Refuses a format before any work is done.
    pub(super) fn require_format(&self, format: Format) -> Result<()> {
        if matches!(self, Self::Convert(_) | Self::Example { .. } | Self::Completions { .. }) && format != Format::Text
        {
            return Err(Error::invalid("this command takes no --format"));
        }
        let extra: &[Format] = match self.analysis() {
            Some(AnalysisCommand::Classes { .. }) => &[Format::Dot],
            Some(
                AnalysisCommand::Check { .. }
                | AnalysisCommand::Kernels { .. }
                | AnalysisCommand::Equilibrium { marginal: None, .. },
            ) => &[],
            _ => &[Format::Csv],
        };
        let has_formulas = !matches!(
            self.analysis(),
            None | Some(
                AnalysisCommand::Check { .. }
                    | AnalysisCommand::Simulate { .. }
                    | AnalysisCommand::Classes { graph: true, .. }
            )
        );
        let exports = [Format::Latex, Format::Sympy, Format::Mathematica];
        let formats =
            || [Format::Text, Format::Json].iter().chain(extra).chain(exports.iter().filter(|_| has_formulas));
        if formats().any(|own| *own == format) {
            return Ok(());
        }
        let known = formats().map(Format::to_string).collect::<Vec<_>>().join(", ");
        Err(Error::invalid(format!("this command has no format `{format}`"))
            .with_help(format!("its formats are {known}")))
    }

    pub(super) fn analysis(&self) -> Option<&AnalysisCommand> {
        if let Self::Analysis(analysis) = self { Some(analysis) } else { None }
    }

    /// Room for the deepest nesting of expressions that is allowed. Only what is used takes memory.
    pub(super) fn stack_size(&self) -> usize {
        let source = match self {
            Self::Sweep(sweep) => Some(&sweep.input.source),
            Self::Convert(convert) => Some(&convert.source),
            _ => self.analysis().map(|analysis| &analysis.input().source),
        };
        (8 << 20) + source.map_or(0, |source| source.max_nesting) * (32 << 10)
    }

    pub(super) fn style(&self, shared: &GeneralArguments) -> Style {
        self.analysis().map_or_else(Style::new, |analysis| analysis.style(shared))
    }

    /// The file for the plot of an analysis.
    pub(super) fn plot(&self) -> Option<&Path> {
        if let Self::Sweep(sweep) = self {
            return sweep.timing.plot.as_deref();
        }
        match self.analysis()? {
            AnalysisCommand::Equilibrium { plot, .. } => plot.as_deref(),
            other => other.timing()?.plot.as_deref(),
        }
    }
}

/// The script with which a shell completes the arguments.
pub(super) fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "regenet", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
