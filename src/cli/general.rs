//! The options that every command takes.

use clap::{Args, ValueEnum, value_parser};

use super::limits::LimitArguments;
use crate::report::Format;

#[derive(Args)]
#[command(next_help_heading = "General options")]
pub(super) struct GeneralArguments {
    /// The form of the result
    #[arg(long, global = true, value_enum, ignore_case = true, default_value_t = FormatName::Text)]
    pub(super) format: FormatName,
    /// Significant digits of decimals
    #[arg(long, global = true, value_name = "N", default_value_t = 15, value_parser = value_parser!(u32).range(1..=100_000))]
    pub(super) digits: u32,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    pub(super) threads: Option<u16>,
    #[command(flatten)]
    pub(super) limits: LimitArguments,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum FormatName {
    Text,
    Json,
    Csv,
    Dot,
    Latex,
    Sympy,
    Mathematica,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Text => Self::Text,
            FormatName::Json => Self::Json,
            FormatName::Csv => Self::Csv,
            FormatName::Dot => Self::Dot,
            FormatName::Latex => Self::Latex,
            FormatName::Sympy => Self::Sympy,
            FormatName::Mathematica => Self::Mathematica,
        }
    }
}
