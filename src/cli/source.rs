//! The arguments that say which model is read, and how.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::formats::{ModelFiles, assignments};
use crate::{Dialect, Model, ReadOptions, Result};

/// The most that `--max-nesting` may ask for, since the stack must have room for it.
const MAX_NESTING: u64 = 10_000;

#[derive(Args, Clone)]
pub(super) struct SourceArguments {
    /// The model: a .stpn file, or one of ORIS, GreatSPN, TimeNET, PIPE, Storm, ProM or pm4py
    pub(super) model: PathBuf,
    /// Give a parameter another value; later parameters follow
    #[arg(short = 'p', long = "param", value_name = "NAME=EXPR", help_heading = "Model options")]
    pub(super) parameters: Vec<String>,
    /// Add a measure, or replace the one of that name
    #[arg(long = "measure", value_name = "NAME=EXPR", help_heading = "Model options")]
    pub(super) measures: Vec<String>,
    /// Choose one net of a file that holds several
    #[arg(long, value_name = "NAME", help_heading = "Model options")]
    pub(super) net: Option<String>,
    /// The tool that wrote a PNML file, where that matters
    #[arg(long, value_enum, ignore_case = true, help_heading = "Model options")]
    pub(super) dialect: Option<DialectName>,
    /// The code page of a file that is not Unicode, such as windows-1253 [default: guessed]
    #[arg(long, value_name = "NAME", help_heading = "Model options")]
    encoding: Option<String>,
    /// Give one server to a transition that another tool's file gives infinitely many and no input
    #[arg(long, help_heading = "Model options")]
    single_server_sources: bool,
    /// The most bytes of the model
    #[arg(long, value_name = "SIZE", value_parser = super::values::size, default_value = "64M", help_heading = "Limits")]
    max_file_size: u64,
    /// The deepest nesting of an expression
    #[arg(long, value_name = "N", default_value_t = ReadOptions::new().max_nesting, help_heading = "Limits")]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=MAX_NESTING))]
    pub(super) max_nesting: usize,
    /// The most digits of a number in the model, as written or computed
    #[arg(long, value_name = "N", default_value_t = ReadOptions::new().literals.digits, help_heading = "Limits")]
    max_digits: usize,
    /// The largest decimal exponent of a number in the model
    #[arg(long, value_name = "N", default_value_t = ReadOptions::new().literals.exponent, help_heading = "Limits")]
    max_exponent: usize,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum DialectName {
    Prom,
    Pm4py,
    Pipe4,
}

impl SourceArguments {
    fn options(&self) -> ReadOptions {
        ReadOptions {
            net: self.net.clone(),
            dialect: self.dialect.map(|name| match name {
                DialectName::Prom => Dialect::Prom,
                DialectName::Pm4py => Dialect::Pm4py,
                DialectName::Pipe4 => Dialect::Pipe4,
            }),
            encoding: self.encoding.clone(),
            has_single_server_sources: self.single_server_sources,
            max_file_size: self.max_file_size,
            max_nesting: self.max_nesting,
            literals: crate::number::LiteralLimits { digits: self.max_digits, exponent: self.max_exponent },
        }
    }

    /// The files, and their model as it is written.
    pub(super) fn read(&self) -> Result<(ModelFiles, Model)> {
        let files = ModelFiles::read(&self.model, &self.options())?;
        let model = files.model(&self.options())?;
        Ok((files, model))
    }

    /// Applies `-p` and `--measure`.
    pub(super) fn adapt(&self, mut model: Model) -> Result<Model> {
        for text in &self.parameters {
            for (name, value) in assignments("-p", text, &self.options())? {
                model.define_parameter(name, value)?;
            }
        }
        for text in &self.measures {
            for (name, value) in assignments("--measure", text, &self.options())? {
                model.define_measure(name, value);
            }
        }
        Ok(model)
    }
}
