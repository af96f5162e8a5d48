//! The grammar of the command line.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

use serde_json::{Value, json};

use super::convert::Convert;
use super::help;
use super::limits::{Limits, decimal};
use super::scenario::Timing;
use super::source::Source;
use super::sweep::Sweep;
use crate::report::Style;
use crate::{Arithmetic, Embedding, Error, Method, Options, Result};

/// Exact and closed-form analysis of stochastic Petri nets with non-exponential delays.
#[derive(Parser)]
#[command(name = "regenet", version, after_help = help::GENERAL)]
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
    #[arg(long, global = true, value_enum, ignore_case = true, default_value_t = Format::Text)]
    pub(super) format: Format,
    /// Significant digits of decimals
    #[arg(long, global = true, value_name = "N", default_value_t = 15, value_parser = value_parser!(u32).range(1..=100_000))]
    digits: u32,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    pub(super) threads: Option<u16>,
    #[command(flatten)]
    pub(super) limits: Limits,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Csv,
    Dot,
    Latex,
    Sympy,
    Mathematica,
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Analysis(Box<Analysis>),
    /// One analysis at many values of the parameters
    #[command(after_help = help::SWEEP)]
    Sweep(Box<Sweep>),
    /// Write a model in another format, or draw it
    #[command(after_help = help::CONVERT)]
    Convert(Box<Convert>),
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
    Completions { shell: clap_complete::Shell },
}

/// The commands that take a model.
#[derive(Subcommand)]
pub(super) enum Analysis {
    /// Classify the process of a net, and say which methods apply
    #[command(after_help = help::CHECK)]
    Check {
        #[command(flatten)]
        input: Input,
    },
    /// Long-run measures and marking probabilities
    #[command(after_help = help::STEADY)]
    Steady {
        /// Show the embedded chain and the probability of each state class, even if there are many
        #[arg(long)]
        classes: bool,
        #[command(flatten)]
        input: Input,
    },
    /// Measures over time
    #[command(after_help = help::TRANSIENT)]
    Transient {
        /// Give each measure as an exact function of t
        #[arg(long)]
        closed_form: bool,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        timing: Timing,
    },
    /// Estimate long-run measures, or with --at or --until transient ones, with 95% intervals
    #[command(after_help = help::SIMULATE)]
    Simulate {
        /// The seed of the random numbers
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// The number of independent runs [default: from --firings]
        #[arg(long, value_name = "N")]
        runs: Option<u64>,
        /// About how many firings to spend in all
        #[arg(long, value_name = "N", default_value_t = Options::new().firings)]
        firings: u64,
        /// Go on until every interval has at most this half-width
        #[arg(long, value_name = "E", value_parser = decimal)]
        precision: Option<f64>,
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        timing: Timing,
    },
    /// The local and the global kernel, and the matrices of the method
    #[command(after_help = help::KERNELS)]
    Kernels {
        /// Show their Laplace transforms instead
        #[arg(long)]
        laplace: bool,
        #[command(flatten)]
        input: Input,
    },
    /// Trees of stochastic state classes, with zones and densities
    #[command(after_help = help::CLASSES)]
    Classes {
        /// Show the state class graph instead
        #[arg(long)]
        graph: bool,
        #[command(flatten)]
        input: Input,
    },
    /// The probability and the equilibrium density of each state class
    #[command(after_help = help::EQUILIBRIUM)]
    Equilibrium {
        /// Give the density of the time left on this transition, given that it is enabled
        #[arg(long, value_name = "TRANSITION")]
        marginal: Option<String>,
        /// Also draw that density into this SVG file
        #[arg(long, value_name = "FILE.svg", requires = "marginal")]
        plot: Option<PathBuf>,
        #[command(flatten)]
        input: Input,
    },
}

#[derive(Args, Clone)]
pub(super) struct Input {
    #[command(flatten)]
    pub(super) source: Source,
    /// The method of analysis
    #[arg(long, value_enum, ignore_case = true, default_value_t = MethodName::Auto, help_heading = "Analysis options")]
    method: MethodName,
    /// Replace each timed delay that is not continuous phase-type by an Erlang delay of N stages with the same mean
    #[arg(long, value_name = "N", help_heading = "Analysis options")]
    pub(super) erlang: Option<u32>,
    /// The regenerations at which the method `pdpn` observes the net
    #[arg(long, value_enum, ignore_case = true, default_value_t = EmbeddingName::Auto, help_heading = "Analysis options")]
    embedding: EmbeddingName,
    /// Give formulas in these parameters
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        conflicts_with = "numeric",
        help_heading = "Analysis options"
    )]
    pub(super) symbolic: Vec<String>,
    /// Give the derivative of each measure by these parameters
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', help_heading = "Analysis options")]
    pub(super) sensitivity: Vec<String>,
    /// Give closed forms, however long, or fail
    #[arg(long, conflicts_with = "numeric", help_heading = "Analysis options")]
    exact: bool,
    /// Give numbers with an error, and no closed forms
    #[arg(long, help_heading = "Analysis options")]
    numeric: bool,
    /// The error allowed in a probability [default: 1e-10]
    #[arg(long, value_name = "E", value_parser = decimal, help_heading = "Analysis options")]
    epsilon: Option<f64>,
    /// Show the probability of each marking, even if there are many
    #[arg(long, help_heading = "Analysis options")]
    pub(super) markings: bool,
    /// The most markings, states and merged state classes [default: 10000000 for a chain, else 1000000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_states: Option<usize>,
    /// The most classes in the trees of `classes` and `equilibrium`
    #[arg(long, value_name = "N", default_value_t = Options::new().max_classes, help_heading = "Limits")]
    max_classes: usize,
    /// The most terms in densities and closed forms
    #[arg(long, value_name = "N", default_value_t = Options::new().max_terms, help_heading = "Limits")]
    max_terms: usize,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    Auto,
    Classes,
    Renewal,
    Supplementary,
    Laplace,
    Phases,
    Pdpn,
}

#[derive(Clone, Copy, ValueEnum)]
enum EmbeddingName {
    Auto,
    E0,
    E1,
    E2,
    E3,
}

impl Command {
    /// Refuses a format before any work is done.
    pub(super) fn require_format(&self, format: Format) -> Result<()> {
        if matches!(self, Self::Convert(_) | Self::Example { .. } | Self::Completions { .. }) && format != Format::Text
        {
            return Err(Error::invalid("this command takes no --format"));
        }
        let extra: &[Format] = match self.analysis() {
            Some(Analysis::Classes { .. }) => &[Format::Dot],
            Some(Analysis::Check { .. } | Analysis::Kernels { .. } | Analysis::Equilibrium { marginal: None, .. }) => {
                &[]
            }
            _ => &[Format::Csv],
        };
        let has_formulas = !matches!(
            self.analysis(),
            None | Some(Analysis::Check { .. } | Analysis::Simulate { .. } | Analysis::Classes { graph: true, .. })
        );
        let exports = [Format::Latex, Format::Sympy, Format::Mathematica];
        let formats =
            || [Format::Text, Format::Json].iter().chain(extra).chain(exports.iter().filter(|_| has_formulas));
        let name =
            |format: &Format| format.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
        if formats().any(|own| *own == format) {
            return Ok(());
        }
        let known = formats().map(name).collect::<Vec<_>>().join(", ");
        Err(Error::invalid(format!("this command has no format `{}`", name(&format)))
            .with_help(format!("its formats are {known}")))
    }

    pub(super) fn analysis(&self) -> Option<&Analysis> {
        if let Self::Analysis(analysis) = self { Some(analysis) } else { None }
    }

    /// Room for the deepest nesting that is allowed. Only what is used takes memory.
    pub(super) fn stack_size(&self) -> usize {
        let source = match self {
            Self::Sweep(sweep) => Some(&sweep.input.source),
            Self::Convert(convert) => Some(&convert.source),
            _ => self.analysis().map(|analysis| &analysis.input().source),
        };
        (16 << 20) + source.map_or(0, |source| source.max_nesting) * (32 << 10)
    }

    pub(super) fn style(&self, shared: &Shared) -> Style {
        Style {
            digits: shared.digits as usize,
            shows_long_forms: self.analysis().is_some_and(|analysis| analysis.input().exact),
        }
    }

    /// The file for the plot of an analysis.
    pub(super) fn plot(&self) -> Option<&Path> {
        if let Self::Sweep(sweep) = self {
            return sweep.timing.plot.as_deref();
        }
        match self.analysis()? {
            Analysis::Equilibrium { plot, .. } => plot.as_deref(),
            other => other.timing()?.plot.as_deref(),
        }
    }
}

impl Input {
    /// What decides a result, by name. Limits only decide whether there is one.
    pub(super) fn settings(&self) -> [(&'static str, Value); 10] {
        let name = |value: Option<clap::builder::PossibleValue>| {
            json!(value.map(|value| value.get_name().to_owned()).filter(|name| name != "auto"))
        };
        [
            ("parameters", json!(self.source.parameters)),
            ("measures", json!(self.source.measures)),
            ("net", json!(self.source.net)),
            ("dialect", name(self.source.dialect.and_then(|dialect| dialect.to_possible_value()))),
            ("method", name(self.method.to_possible_value())),
            ("erlang", json!(self.erlang)),
            ("embedding", name(self.embedding.to_possible_value())),
            ("exact", json!(self.exact)),
            ("numeric", json!(self.numeric)),
            ("epsilon", json!(self.epsilon)),
        ]
    }
}

impl Analysis {
    pub(super) fn input(&self) -> &Input {
        match self {
            Self::Check { input }
            | Self::Steady { input, .. }
            | Self::Transient { input, .. }
            | Self::Simulate { input, .. }
            | Self::Kernels { input, .. }
            | Self::Classes { input, .. }
            | Self::Equilibrium { input, .. } => input,
        }
    }

    pub(super) fn timing(&self) -> Option<&Timing> {
        if let Self::Transient { timing, .. } | Self::Simulate { timing, .. } = self { Some(timing) } else { None }
    }

    pub(super) fn options(&self, shared: &Shared) -> Options {
        let input = self.input();
        let method = match input.method {
            MethodName::Auto => Method::Auto,
            MethodName::Classes => Method::Classes,
            MethodName::Renewal => Method::Renewal,
            MethodName::Supplementary => Method::Supplementary,
            MethodName::Laplace => Method::Laplace,
            MethodName::Phases => Method::Phases,
            MethodName::Pdpn => Method::Pdpn,
        };
        let arithmetic = match (input.exact, input.numeric) {
            (true, _) => Arithmetic::Exact,
            (_, true) => Arithmetic::Numeric,
            _ => Arithmetic::Auto,
        };
        let mut options = Options::new().method(method).arithmetic(arithmetic).digits(shared.digits as usize);
        options = options.embedding(match input.embedding {
            EmbeddingName::Auto => Embedding::Auto,
            EmbeddingName::E0 => Embedding::E0,
            EmbeddingName::E1 => Embedding::E1,
            EmbeddingName::E2 => Embedding::E2,
            EmbeddingName::E3 => Embedding::E3,
        });
        options = input.epsilon.into_iter().fold(options, Options::epsilon);
        options = input.max_states.into_iter().fold(options, Options::max_states);
        if let Self::Simulate { seed, runs, firings, precision, .. } = self {
            (options.runs, options.precision) = (*runs, *precision);
            options = options.method(Method::Simulation).seed(*seed).firings(*firings);
        }
        options.max_classes(input.max_classes).max_terms(input.max_terms)
    }
}
