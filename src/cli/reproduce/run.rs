//! Runs the recorded commands, and draws the figures.

use std::path::Path;

use clap::Parser;
use serde_json::Value;

use super::papers::{PAPERS, PaperFolder};
use super::report::{Finding, PaperFindings, Reproduction};
use crate::cli::arguments::Arguments;
use crate::cli::commands;
use crate::cli::output::write_file;
use crate::cli::progress::Progress;
use crate::formats::cannot_write;
use crate::{Error, Model, Result};

/// All the papers, or the one of this name. Their figures are drawn into `plots`, if that is given.
pub(in crate::cli) fn run(name: Option<&str>, plots: Option<&Path>, progress: &Progress) -> Result<Reproduction> {
    let names = || PAPERS.iter().map(|folder| folder.name);
    if let Some(unknown) = name.filter(|name| names().all(|own| own != *name)) {
        let known = format!("the papers are {}", names().collect::<Vec<_>>().join(", "));
        return Err(Error::invalid(format!("there is no paper `{unknown}`"))
            .with_help(known)
            .suggesting(unknown, names()));
    }
    plots.map(|folder| std::fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))).transpose()?;
    let chosen = PAPERS.iter().filter(|folder| name.is_none_or(|name| name == folder.name));
    Ok(Reproduction { papers: chosen.map(|folder| reproduce(folder, plots, progress)).collect::<Result<_>>()? })
}

fn reproduce(folder: &PaperFolder, plots: Option<&Path>, progress: &Progress) -> Result<PaperFindings> {
    let paper = folder.read()?;
    let mut findings = Vec::new();
    for run in paper.runs {
        let document = execute(folder, &run.command, progress)?;
        let baseline = run.baseline.map(|command| execute(folder, &command, progress)).transpose()?;
        findings.extend(run.numbers.into_iter().map(|number| Finding::new(number, &document, baseline.as_ref())));
    }
    let mut drawn = Vec::new();
    for (figure, plots) in paper.figures.iter().filter_map(|figure| Some((figure, plots?))) {
        let path = plots.join(format!("{}-{}.svg", folder.name, figure.name));
        write_file(&path, &figure.plot(|command| execute(folder, command, progress))?.to_svg()?)?;
        drawn.push(path);
    }
    Ok(PaperFindings { name: folder.name, citation: paper.citation, findings, drawn })
}

/// The JSON that the command gives, as it would from the shell in the paper's folder.
fn execute(folder: &PaperFolder, command: &str, progress: &Progress) -> Result<Value> {
    let faulty = |reason: &dyn std::fmt::Display| Error::invalid(format!("the record `{command}` is faulty: {reason}"));
    let arguments = Arguments::try_parse_from(["regenet"].into_iter().chain(command.split_whitespace()))
        .map_err(|error| faulty(&error))?;
    let analysis = arguments.command.analysis().ok_or_else(|| faulty(&"it is no analysis"))?;
    let file = analysis.input().source.model.to_string_lossy();
    let model = Model::parse_named(&file, folder.model(&file).ok_or_else(|| faulty(&"its model is missing"))?)?;
    let net = analysis.input().net(&commands::adapt(model, analysis)?)?;
    let report = commands::solve(analysis, &net, progress.watch(analysis.options(&arguments.shared)))?;
    Ok(report.json(arguments.command.style(&arguments.shared)))
}
