//! The options that choose the model and the method of an analysis.

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::general::GeneralArguments;
use super::source::SourceArguments;
use super::values::{decimal, names};
use crate::report::Style;
use crate::{Analysis, Arithmetic, Embedding, Method, Model, Net, Options, Result};

#[derive(Args, Clone)]
pub(super) struct AnalysisArguments {
    #[command(flatten)]
    pub(super) source: SourceArguments,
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
    Galerkin,
    Simulation,
}

#[derive(Clone, Copy, ValueEnum)]
enum EmbeddingName {
    Auto,
    E0,
    E1,
    E2,
    E3,
}

impl AnalysisArguments {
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

    pub(super) fn options(&self, shared: &GeneralArguments) -> Options {
        let method = match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::Classes => Method::Classes,
            MethodName::Renewal => Method::Renewal,
            MethodName::Supplementary => Method::Supplementary,
            MethodName::Laplace => Method::Laplace,
            MethodName::Phases => Method::Phases,
            MethodName::Pdpn => Method::Pdpn,
            MethodName::Galerkin => Method::Galerkin,
            MethodName::Simulation => Method::Simulation,
        };
        let arithmetic = match (self.exact, self.numeric) {
            (true, _) => Arithmetic::Exact,
            (_, true) => Arithmetic::Numeric,
            _ => Arithmetic::Auto,
        };
        let mut options = Options::new().method(method).arithmetic(arithmetic).digits(shared.digits as usize);
        options = options.embedding(match self.embedding {
            EmbeddingName::Auto => Embedding::Auto,
            EmbeddingName::E0 => Embedding::E0,
            EmbeddingName::E1 => Embedding::E1,
            EmbeddingName::E2 => Embedding::E2,
            EmbeddingName::E3 => Embedding::E3,
        });
        options = self.epsilon.into_iter().fold(options, Options::epsilon);
        options = self.max_states.into_iter().fold(options, Options::max_states);
        options.max_classes(self.max_classes).max_terms(self.max_terms)
    }

    pub(super) fn style(&self, shared: &GeneralArguments) -> Style {
        // Output that goes to a file or a pipe is not wrapped, unless COLUMNS asks for that.
        let terminal = || terminal_size::terminal_size_of(std::io::stdout()).map(|size| usize::from(size.0.0));
        let width = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok()).or_else(terminal);
        let style = width.into_iter().fold(Style::new().digits(shared.digits as usize), Style::width);
        let style = if self.exact { style.long_forms() } else { style };
        if self.markings { style.all_markings() } else { style }
    }

    /// The net that is solved, with any symbols and Erlang delays.
    pub(super) fn net(&self, model: &Model) -> Result<Net> {
        let symbols = names(&self.symbolic);
        let symbols = Vec::from_iter(symbols.iter().map(String::as_str));
        let net = if symbols.is_empty() { model.build()? } else { model.build_symbolic(&symbols)? };
        self.erlang.map_or_else(|| Ok(net.clone()), |stages| net.with_erlang_delays(stages))
    }

    /// The analysis of a study, with any Erlang delays.
    pub(super) fn approximated(&self, analysis: Analysis) -> Analysis {
        self.erlang.into_iter().fold(analysis, Analysis::with_erlang_delays)
    }
}
