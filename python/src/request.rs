//! What the Python side asks for, and the library's settings for that. Exact numbers and expressions come as text.

use std::path::PathBuf;

use regenet::report::Style;
use regenet::{Arithmetic, Embedding, Expr, Method, Options, PassageQuery, Rational, Scenario};
use serde::Deserialize;

use crate::worker::Failure;

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Command {
    #[default]
    Check,
    Steady,
    Transient,
    Passage,
    Kernels,
    Classes,
    Equilibrium,
    Sweep,
}

/// The values of a parameter in a sweep.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Values {
    List(Vec<String>),
    Range([String; 3]),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Request {
    pub(crate) command: Command,
    pub(crate) symbolic: Vec<String>,
    pub(crate) sensitivity: Vec<String>,
    pub(crate) closed_form: bool,
    pub(crate) laplace: bool,
    pub(crate) graph: bool,
    pub(crate) marginal: Option<String>,
    markings: bool,

    pub(crate) times: Vec<String>,
    cumulative: bool,
    stop: Option<String>,
    from_equilibrium: bool,
    shock: Vec<(String, String)>,

    to: Option<String>,
    through: Option<String>,
    after: Option<String>,
    quantiles: Vec<String>,

    pub(crate) vary: Vec<(String, Values)>,
    pub(crate) minimize: Option<String>,
    pub(crate) maximize: Option<String>,
    pub(crate) folder: Option<PathBuf>,

    method: Option<String>,
    embedding: Option<String>,
    exact: Option<bool>,
    digits: Option<usize>,
    epsilon: Option<f64>,
    pub(crate) erlang: Option<u32>,
    seed: Option<u64>,
    runs: Option<u64>,
    firings: Option<u64>,
    precision: Option<f64>,
    max_states: Option<usize>,
    max_classes: Option<usize>,
    max_terms: Option<usize>,
    max_memory: Option<u64>,
    pub(crate) timeout: Option<f64>,
    pub(crate) threads: Option<u16>,
}

/// Whether a setting is wanted, and the call that makes it.
type Choice<T> = (bool, fn(T) -> T);

/// The choice that has this name.
pub(crate) fn chosen<N: AsRef<str>, T>(
    what: &str,
    name: &str,
    choices: impl IntoIterator<Item = (N, T)>,
) -> Result<T, Failure> {
    let (names, mut values): (Vec<String>, Vec<T>) =
        choices.into_iter().map(|(name, value)| (name.as_ref().to_owned(), value)).unzip();
    let unknown = || Failure::Usage(format!("unknown {what} `{name}`: it is one of {}", names.join(", ")));
    Ok(values.swap_remove(names.iter().position(|own| own == name).ok_or_else(unknown)?))
}

pub(crate) fn rationals(texts: &[String]) -> regenet::Result<Vec<Rational>> {
    texts.iter().map(|text| text.parse()).collect()
}

impl Request {
    pub(crate) fn parse(text: &str) -> Result<Self, Failure> {
        serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            Failure::Usage(format!("an argument is wrong: {}", message.split(" at line").next().unwrap_or_default()))
        })
    }

    pub(crate) fn options(&self) -> Result<Options, Failure> {
        use Method::{Auto, Classes, Galerkin, Laplace, Pdpn, Phases, Renewal, Simulation, Supplementary};
        let methods = [Auto, Classes, Renewal, Supplementary, Laplace, Phases, Pdpn, Galerkin, Simulation];
        let embeddings = [Embedding::Auto, Embedding::E0, Embedding::E1, Embedding::E2, Embedding::E3];
        let mut options = Options::new();
        if let Some(name) = &self.method {
            options = options.method(chosen("method", name, methods.map(|own| (own.to_string(), own)))?);
        }
        if let Some(name) = &self.embedding {
            let named = embeddings.map(|own| (own.to_string().to_lowercase(), own));
            options = options.embedding(chosen("embedding", name, named)?);
        }
        let arithmetic = self.exact.map(|is_exact| if is_exact { Arithmetic::Exact } else { Arithmetic::Numeric });
        options = arithmetic.into_iter().fold(options, Options::arithmetic);
        macro_rules! set {
            ($($name:ident),+) => {$(options = self.$name.into_iter().fold(options, Options::$name);)+};
        }
        set!(digits, epsilon, seed, runs, firings, precision, max_states, max_classes, max_terms, max_memory);
        Ok(options)
    }

    pub(crate) fn style(&self) -> Style {
        let mut style = self.digits.into_iter().fold(Style::new(), Style::digits);
        let choices: [Choice<Style>; 3] = [
            (self.markings, Style::all_markings),
            (self.laplace, Style::transforms),
            (self.closed_form && self.times.is_empty(), Style::only_functions),
        ];
        for (_, choice) in choices.into_iter().filter(|own| own.0) {
            style = choice(style);
        }
        style
    }

    pub(crate) fn scenario(&self) -> regenet::Result<Scenario> {
        let mut scenario = Scenario::at(rationals(&self.times)?);
        let choices: [Choice<Scenario>; 3] = [
            (self.cumulative, Scenario::cumulative),
            (self.from_equilibrium, Scenario::from_equilibrium),
            (self.markings, Scenario::with_markings),
        ];
        for (_, choice) in choices.into_iter().filter(|own| own.0) {
            scenario = choice(scenario);
        }
        for (place, tokens) in &self.shock {
            scenario = scenario.shock(place, tokens.parse::<Expr>()?);
        }
        let stop = self.stop.as_deref().map(str::parse::<Expr>).transpose()?;
        Ok(stop.into_iter().fold(scenario, Scenario::stop_when))
    }

    /// `None` if no passage is asked for.
    pub(crate) fn passage(&self) -> Result<Option<PassageQuery>, Failure> {
        let mut query = match (&self.to, &self.through) {
            (Some(condition), None) => PassageQuery::to(condition.parse::<Expr>()?),
            (None, Some(count)) => PassageQuery::through(count.parse::<Expr>()?),
            (None, None) if self.command != Command::Passage => return Ok(None),
            _ => return Err(Failure::Usage("a passage needs either `to` or `through`".to_owned())),
        };
        query = self.after.as_deref().into_iter().fold(query, PassageQuery::after);
        query = rationals(&self.quantiles)?.into_iter().fold(query, PassageQuery::quantile).under(self.scenario()?);
        Ok(Some(if self.closed_form { query.closed_form() } else { query }))
    }
}
