//! The grammar of the commands that analyse one model.

use std::path::PathBuf;

use clap::{ArgGroup, Subcommand};

use super::general::GeneralArguments;
use super::help;
use super::input::AnalysisArguments;
use super::passage::PassageArguments;
use super::simulation::SimulationArguments;
use super::times::TimeArguments;

use crate::report::Style;
use crate::{Method, Options};

/// The commands that take a model.
#[derive(Subcommand)]
pub(super) enum AnalysisCommand {
    /// Classify the process of a net, and say which methods apply
    #[command(after_help = help::CHECK)]
    Check {
        #[command(flatten)]
        input: AnalysisArguments,
    },
    /// Long-run measures and marking probabilities
    #[command(after_help = help::STEADY)]
    Steady {
        /// Show the embedded chain and the probability of each state class, even if there are many
        #[arg(long)]
        classes: bool,
        /// Make the markings that satisfy this condition absorbing
        #[arg(long, value_name = "COND")]
        stop: Option<String>,
        #[command(flatten)]
        input: AnalysisArguments,
    },
    /// Measures over time
    #[command(after_help = help::TRANSIENT)]
    Transient {
        /// Give each measure as an exact function of t
        #[arg(long)]
        closed_form: bool,
        #[command(flatten)]
        input: AnalysisArguments,
        #[command(flatten)]
        timing: TimeArguments,
    },
    /// The time until a condition holds, or that a job spends in a part of the net
    #[command(after_help = help::PASSAGE, group = ArgGroup::new("end").required(true))]
    Passage {
        /// Give the distribution as an exact function of t
        #[arg(long)]
        closed_form: bool,
        #[command(flatten)]
        input: AnalysisArguments,
        #[command(flatten)]
        passage: PassageArguments,
        #[command(flatten)]
        timing: TimeArguments,
        #[command(flatten, next_help_heading = "Options of --method simulation")]
        simulation: SimulationArguments,
    },
    /// Estimate long-run measures, or with --at or --until transient ones, with 95% intervals
    #[command(after_help = help::SIMULATE)]
    Simulate {
        #[command(flatten)]
        simulation: SimulationArguments,
        #[command(flatten)]
        input: AnalysisArguments,
        #[command(flatten)]
        timing: TimeArguments,
    },
    /// The local and the global kernel, and the matrices of the method
    #[command(after_help = help::KERNELS)]
    Kernels {
        /// Show their Laplace transforms instead
        #[arg(long)]
        laplace: bool,
        #[command(flatten)]
        input: AnalysisArguments,
    },
    /// Trees of stochastic state classes, with zones and densities
    #[command(after_help = help::CLASSES)]
    Classes {
        /// Show the state class graph instead
        #[arg(long)]
        graph: bool,
        #[command(flatten)]
        input: AnalysisArguments,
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
        input: AnalysisArguments,
    },
}

impl AnalysisCommand {
    pub(super) fn input(&self) -> &AnalysisArguments {
        match self {
            Self::Check { input }
            | Self::Steady { input, .. }
            | Self::Transient { input, .. }
            | Self::Passage { input, .. }
            | Self::Simulate { input, .. }
            | Self::Kernels { input, .. }
            | Self::Classes { input, .. }
            | Self::Equilibrium { input, .. } => input,
        }
    }

    pub(super) fn timing(&self) -> Option<&TimeArguments> {
        if let Self::Transient { timing, .. } | Self::Passage { timing, .. } | Self::Simulate { timing, .. } = self {
            Some(timing)
        } else {
            None
        }
    }

    pub(super) fn options(&self, shared: &GeneralArguments) -> Options {
        let options = self.input().options(shared);
        match self {
            Self::Simulate { simulation, .. } => simulation.apply(options).method(Method::Simulation),
            Self::Passage { simulation, .. } => simulation.apply(options),
            _ => options,
        }
    }

    pub(super) fn style(&self, shared: &GeneralArguments) -> Style {
        let style = self.input().style(shared);
        match self {
            Self::Kernels { laplace: true, .. } => style.transforms(),
            Self::Steady { classes: true, .. } => style.all_classes(),
            Self::Transient { timing, .. } if !timing.has_chosen_times() => style.only_functions(),
            Self::Passage { timing, closed_form, .. }
                if !timing.has_times() || *closed_form && !timing.has_chosen_times() =>
            {
                style.only_functions()
            }
            _ => style,
        }
    }
}
