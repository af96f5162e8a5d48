//! `sweep`: one analysis at many values of the parameters.

mod folder;
mod grid;
mod optimum;
mod report;

use std::path::PathBuf;

use clap::Args;
use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::arguments::{Analysis, Input, Shared};
use super::commands;
use super::progress::Progress;
use super::scenario::{Timing, is_default};
use crate::formats::Files;
use crate::report::{Report, Style, counted, with_warnings};
use crate::{Error, Method, Model, Options, Rational, Result};
use folder::Folder;
use grid::{Axis, Grid};
use optimum::Search;
use report::SweepReport;

const MAX_NAMED: usize = 10;

#[derive(Args)]
#[command(next_help_heading = "Sweep options")]
pub(super) struct Sweep {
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
    pub(super) input: Input,
    #[command(flatten)]
    pub(super) timing: Timing,
}

struct Study {
    model: Model,
    analysis: Analysis,
    options: Options,
    style: Style,
    grid: Grid,
}

impl Study {
    fn parameters(&self, values: &[Rational]) -> Value {
        self.grid
            .0
            .iter()
            .zip(values)
            .map(|(axis, value)| (axis.name.clone(), json!(value.to_string())))
            .collect::<Map<_, _>>()
            .into()
    }

    fn model_at(&self, values: &[Rational]) -> Result<Model> {
        let mut model = self.model.clone();
        self.grid.0.iter().zip(values).try_for_each(|(axis, value)| model.set_parameter(&axis.name, value.clone()))?;
        Ok(model)
    }

    fn try_to_solve(&self, values: &[Rational]) -> Result<Value> {
        let net = commands::approximate(self.model_at(values)?.build()?, &self.analysis)?;
        let report = commands::measure(&self.analysis, &net, self.options.clone())?;
        let (mut point, mut document) = (json!({ "parameters": self.parameters(values) }), report.json(self.style));
        for key in ["method", "times", "measures"] {
            document.get_mut(key).into_iter().for_each(|value| point[key] = value.take());
        }
        let warnings: Vec<String> = net.warnings().map(String::from).chain(report.warnings()).collect();
        Ok(if warnings.is_empty() { point } else { with_warnings(point, &warnings) })
    }

    fn solve(&self, values: &[Rational]) -> Value {
        let failure = |error: Error| json!({ "parameters": self.parameters(values), "failure": error.message() });
        self.try_to_solve(values).unwrap_or_else(failure)
    }

    /// The best point of the grid, refined between its neighbours if the grid is a range, and any doubt about it.
    fn optimum(&self, points: &[Value], goal: (&str, f64)) -> Result<(Value, Option<String>)> {
        let Axis { values, is_range, .. } = &self.grid.0[0];
        let solve = |value: &Rational| self.try_to_solve(std::slice::from_ref(value));
        let mut search = Search::new(goal, values.iter().zip(points), &solve)?;
        if *is_range {
            search.refine(self.options.method == Method::Simulation);
        }
        Ok(search.finish())
    }
}

impl Sweep {
    fn analysis(&self) -> Analysis {
        let (input, timing) = (self.input.clone(), self.timing.without_plot());
        match self.simulate {
            Some(seed) => {
                Analysis::Simulate { seed, runs: None, firings: Options::new().firings, precision: None, input, timing }
            }
            None if timing.is_unset() => Analysis::Steady { classes: false, input },
            None => Analysis::Transient { closed_form: false, input, timing },
        }
    }

    fn share(&self) -> Result<(usize, usize)> {
        let Some(text) = &self.shard else { return Ok((0, 1)) };
        let share = text
            .split_once('/')
            .and_then(|(own, all)| own.parse().ok().zip(all.parse().ok()))
            .filter(|(own, all)| own < all);
        share.ok_or_else(|| Error::invalid(format!("--shard needs I/N with I from 0 to N - 1, not `{text}`")))
    }

    /// The report, and whether it is complete.
    pub(super) fn run(&self, shared: &Shared, style: Style, progress: &Progress) -> Result<(Box<dyn Report>, bool)> {
        if !self.input.symbolic.is_empty() || !self.input.sensitivity.is_empty() {
            return Err(Error::invalid("a sweep takes neither --symbolic nor --sensitivity"));
        }
        let (analysis, (own, shards)) = (self.analysis(), self.share()?);
        let (files, model) = self.input.source.read()?;
        let (model, options) = (commands::adapt(model, &analysis)?, analysis.options(shared));
        let study = Study { model, analysis, options, style, grid: Grid::parse(&self.vary)? };
        // What is wrong at every point is said once.
        study.options.validate()?;
        _ = self.timing.scenario()?;
        let built = (0..study.grid.len()).find_map(|index| study.model_at(&study.grid.point(index)).ok()?.build().ok());
        let net = built.map_or_else(|| study.model_at(&study.grid.point(0))?.build(), Ok)?;
        let measures: Vec<String> = net.measures().map(String::from).collect();
        let goal = self
            .minimize
            .as_deref()
            .map(|measure| (measure, 1.0))
            .or(self.maximize.as_deref().map(|measure| (measure, -1.0)));
        if let Some((measure, _)) =
            goal.filter(|(measure, _)| study.grid.0.len() > 1 || !measures.iter().any(|own| own == measure))
        {
            return Err(Error::invalid(format!("an optimum needs one --vary, and a measure `{measure}` in the model"))
                .suggesting(measure, net.measures()));
        }
        let folder = self
            .out
            .as_ref()
            .map(|path| Folder::open(path, &self.identity(&study, &files), !self.collect))
            .transpose()?;

        let (watch, done) = (progress.watch(Options::new()), std::sync::atomic::AtomicUsize::new(0));
        let point = |index: usize| {
            let values = study.grid.point(index);
            // A failure is tried again, since a limit may have been raised.
            let stored = folder.as_ref().and_then(|folder| folder.load(index, &study.parameters(&values)));
            if self.collect || stored.as_ref().is_some_and(|point| point["failure"].is_null()) {
                return Ok(stored.ok_or(index));
            }
            let point = study.solve(&values);
            folder.as_ref().map(|folder| folder.store(index, &point)).transpose()?;
            watch.report("points", 1 + done.fetch_add(1, std::sync::atomic::Ordering::Relaxed))?;
            Ok(Ok(point))
        };
        let found = (own..study.grid.len()).into_par_iter().step_by(shards).map(point).collect::<Result<Vec<_>>>()?;
        let missing: Vec<usize> = found.iter().filter_map(|point| point.as_ref().err().copied()).collect();
        let points: Vec<Value> = found.into_iter().flatten().collect();
        let failures = points.iter().filter(|point| point["failure"].is_string()).count();
        let mut notes: Vec<String> = net
            .notes()
            .map(String::from)
            .chain((failures > 0).then(|| format!("{} failed", counted(failures, "point"))))
            .collect();
        notes.extend(
            missing
                .iter()
                .take(MAX_NAMED)
                .map(|index| format!("point {index} is missing: {}", study.parameters(&study.grid.point(*index)))),
        );
        notes.extend(
            (missing.len() > MAX_NAMED)
                .then(|| format!("so are {} more; run the sweep again without --collect", missing.len() - MAX_NAMED)),
        );
        let optimum = goal.filter(|_| missing.is_empty()).map(|goal| study.optimum(&points, goal)).transpose()?;
        let (optimum, doubt) = optimum.unzip();
        // Stored points need not carry the warnings of the net.
        let solved = commands::approximate(net, &study.analysis);
        let warnings = solved.iter().flat_map(|net| net.warnings()).map(String::from).chain(doubt.flatten()).collect();
        let is_complete = missing.is_empty() && (failures < points.len() || points.is_empty());
        let parameters = study.grid.0.iter().map(|axis| axis.name.clone()).collect();
        Ok((Box::new(SweepReport { parameters, measures, points, optimum, notes, warnings }), is_complete))
    }

    /// All that decides the results, as the folder records it.
    fn identity(&self, study: &Study, files: &Files) -> Value {
        let text = format!("{}{}", files.text, files.definitions.as_deref().unwrap_or_default());
        let axis = |axis: &Axis| json!({ "name": axis.name, "values": axis.values.iter().map(Rational::to_string).collect::<Value>() });
        let mut identity = json!({ "model": text.replace("\r\n", "\n"), "grid": study.grid.0.iter().map(axis).collect::<Value>(), "digits": study.style.digits, "simulate": self.simulate });
        for (key, value) in self.input.settings().into_iter().chain(self.timing.settings()) {
            identity[key] = if is_default(&value) { Value::Null } else { value };
        }
        identity
    }
}
