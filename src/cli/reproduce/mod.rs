//! `reproduce`: runs the commands recorded for each paper, and judges the printed numbers by the results.

mod papers;
mod report;
mod verdict;

use clap::Parser;
use serde_json::Value;

use super::arguments::{Arguments, Command};
use super::commands;
use super::progress::Progress;
use crate::{Error, Model, Result};
use papers::{Folder, PAPERS, Run};
pub(super) use report::Reproduction;
use report::{Finding, PaperFindings};

/// All the papers, or the one of this name.
pub(super) fn run(name: Option<&str>, progress: &Progress) -> Result<Reproduction> {
    let names = || PAPERS.iter().map(|folder| folder.name);
    if let Some(unknown) = name.filter(|name| names().all(|own| own != *name)) {
        let known = format!("the papers are {}", names().collect::<Vec<_>>().join(", "));
        return Err(Error::invalid(format!("there is no paper `{unknown}`"))
            .with_help(known)
            .suggesting(unknown, names()));
    }
    let chosen = PAPERS.iter().filter(|folder| name.is_none_or(|name| name == folder.name));
    Ok(Reproduction { papers: chosen.map(|folder| reproduce(folder, progress)).collect::<Result<_>>()? })
}

fn reproduce(folder: &Folder, progress: &Progress) -> Result<PaperFindings> {
    let paper = folder.read()?;
    let mut findings = Vec::new();
    for run in paper.runs {
        let document = execute(folder, &run, progress)?;
        findings.extend(run.numbers.into_iter().map(|number| Finding::new(number, &document)));
    }
    Ok(PaperFindings { name: folder.name, citation: paper.citation, findings })
}

/// The JSON that the command gives, as it would from the shell in the paper's folder.
fn execute(folder: &Folder, run: &Run, progress: &Progress) -> Result<Value> {
    let faulty =
        |reason: &dyn std::fmt::Display| Error::invalid(format!("the record `{}` is faulty: {reason}", run.command));
    let arguments = Arguments::try_parse_from(["regenet"].into_iter().chain(run.command.split_whitespace()))
        .map_err(|error| faulty(&error))?;
    let Command::Analysis(analysis) = &arguments.command else { return Err(faulty(&"it is no analysis")) };
    let input = analysis.input();
    let file = input.model.to_string_lossy();
    let net = commands::build(
        Model::parse_named(&file, folder.model(&file).ok_or_else(|| faulty(&"its model is missing"))?)?,
        input,
    )?;
    let report = commands::analyse(analysis, &net, progress.watch(input.options(&arguments.shared)))?;
    Ok(report.json(arguments.command.style(&arguments.shared)))
}
