//! `sweep`: one analysis at many values of the parameters.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::general::GeneralArguments;
use super::input::AnalysisArguments;
use super::passage::PassageArguments;
use super::times::TimeArguments;
use super::values::{doubtful_commas, rational};
use crate::formats::ModelFiles;
use crate::{Analysis, Axis, Error, Goal, Method, Options, Rational, Result, Sweep, SweepResult};

/// The steps of a range that gives none.
const STEPS: i32 = 20;

#[derive(Args)]
#[command(next_help_heading = "Sweep options")]
pub(super) struct SweepArguments {
    /// A parameter and its values: NAME=a,b,c or NAME=from:to:step
    #[arg(long, value_name = "NAME=VALUES", required = true)]
    vary: Vec<String>,
    /// Find the value in the one range at which this measure is least
    #[arg(long, value_name = "MEASURE", conflicts_with_all = ["maximize", "shard"])]
    minimize: Option<String>,
    /// Find the value in the one range at which this measure is greatest
    #[arg(long, value_name = "MEASURE", conflicts_with = "shard")]
    maximize: Option<String>,
    /// Simulate each point, with this seed
    #[arg(long, value_name = "SEED", num_args = 0..=1, require_equals = true, default_missing_value = "0")]
    simulate: Option<u64>,
    /// Take only share I of N of the points, counting from 0
    #[arg(long, value_name = "I/N")]
    shard: Option<String>,
    /// Keep each finished point in this folder, and skip it on a rerun
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Compute no point, but join those in the folder
    #[arg(long, requires = "out", conflicts_with = "shard")]
    collect: bool,
    #[command(flatten, next_help_heading = None::<&str>)]
    pub(super) input: AnalysisArguments,
    #[command(flatten)]
    pub(super) timing: TimeArguments,
    #[command(flatten)]
    passage: PassageArguments,
}

/// `NAME=a,b,c` or `NAME=from:to[:step]`.
fn axis(text: &str) -> Result<Axis> {
    let misuse =
        || Error::invalid(format!("--vary cannot read `{text}`")).with_help("write NAME=a,b,c or NAME=from:to:step");
    let (name, list) = text.split_once('=').ok_or_else(misuse)?;
    let numbers = list.split([',', ':']).map(|number| rational("--vary", number)).collect::<Result<Vec<_>>>()?;
    let (from, to, step) = match &numbers[..] {
        _ if !list.contains(':') => return Ok(Axis::list(name.trim(), numbers)),
        [from, to] if !list.contains(',') => (from, to, (to - from) / Rational::from(STEPS)),
        [from, to, step] if !list.contains(',') => (from, to, step.clone()),
        _ => return Err(misuse()),
    };
    Axis::range(name.trim(), from.clone(), to.clone(), step)
}

impl SweepArguments {
    pub(super) fn options(&self, shared: &GeneralArguments) -> Options {
        let simulated = |options: Options, seed| options.method(Method::Simulation).seed(seed);
        self.simulate.into_iter().fold(self.input.options(shared), simulated)
    }

    /// What there is to say about how the values and the times were typed.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let lists = self.vary.iter().filter_map(|text| Some(Vec::from_iter(text.split_once('=')?.1.split(','))));
        lists.filter_map(|list| doubtful_commas(&list)).chain(self.timing.note())
    }

    pub(super) fn run(&self, options: &Options) -> Result<SweepResult> {
        if !self.input.symbolic.is_empty() || !self.input.sensitivity.is_empty() {
            return Err(Error::invalid("a sweep takes neither --symbolic nor --sensitivity"));
        }
        let (own, shards) = self.share()?;
        let (files, mut model) = self.input.source.read()?;
        self.timing.apply_initial(&mut model)?;
        let model = self.input.source.adapt(model)?;
        let mut sweep = Sweep::new(self.input.approximated(self.analysis()?)).shard(own, shards);
        for text in &self.vary {
            sweep = sweep.vary(axis(text)?);
        }
        for (goal, measure) in [(Goal::Minimum, &self.minimize), (Goal::Maximum, &self.maximize)] {
            sweep = measure.iter().fold(sweep, |sweep, measure| sweep.optimize(goal, measure));
        }
        sweep = self.out.iter().fold(sweep, Sweep::keep_in);
        sweep.description = Some(self.description(&files));
        model.sweep(&if self.collect { sweep.collect() } else { sweep }, options)
    }

    fn analysis(&self) -> Result<Analysis> {
        // The plot is of the sweep, and so does not ask for finer times.
        let timing = self.timing.without_plot();
        let scenario = timing.scenario()?;
        Ok(match self.passage.query(&scenario)? {
            Some(query) => Analysis::passage(query),
            None if !timing.has_times() && !timing.cumulative => Analysis::steady_under(scenario),
            None => Analysis::transient(scenario),
        })
    }

    fn share(&self) -> Result<(usize, usize)> {
        let Some(text) = &self.shard else { return Ok((0, 1)) };
        let share = text
            .split_once('/')
            .and_then(|(own, all)| own.parse().ok().zip(all.parse().ok()))
            .filter(|(own, all)| own < all);
        share.ok_or_else(|| Error::invalid(format!("--shard needs I/N with I from 0 to N - 1, not `{text}`")))
    }

    /// The model and the settings as they were typed, which is how a folder records them.
    fn description(&self, files: &ModelFiles) -> Value {
        let text = format!("{}{}", files.text, files.definitions.as_deref().unwrap_or_default());
        let mut description = json!({ "model": text.replace("\r\n", "\n"), "simulate": self.simulate });
        for (key, value) in self
            .input
            .settings()
            .into_iter()
            .chain(self.timing.settings())
            .chain(self.passage.settings().into_iter().filter(|own| !own.1.is_null() && own.1 != json!([])))
        {
            description[key] = value;
        }
        description
    }
}
