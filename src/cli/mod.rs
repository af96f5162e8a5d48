//! The command line: arguments, progress and exit statuses.

mod arguments;
mod commands;
mod output;
mod progress;
mod reproduce;
mod scenario;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::report::Report;
use crate::{Error, ErrorKind, Model, Result};
use arguments::{Arguments, Command, Format, Shared};
use output::note;
use progress::Progress;

/// Runs the command in the arguments of this process.
pub fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(status) => status,
        Err(error) => {
            _ = writeln!(io::stderr(), "error: {error}");
            ExitCode::from(if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Io) { 2 } else { 3 })
        }
    }
}

fn run(Arguments { command, shared }: &Arguments) -> Result<ExitCode> {
    command.require_format(shared.format)?;
    command.plot().map(output::require_plot_path).transpose()?;
    if let Some(threads) = shared.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
        pool.map_err(|error| Error::limit(format!("cannot start {threads} threads: {error}")))?;
    }
    let progress = Progress::start();
    let mut status = ExitCode::SUCCESS;
    let report: Box<dyn Report> = match command {
        Command::Analysis(analysis) => {
            let net = commands::build(Model::read(&analysis.input().model)?, analysis)?;
            net.notes().for_each(|text| progress.aside(|| note(text)));
            commands::analyse(analysis, &net, progress.watch(analysis.options(shared)))?
        }
        Command::Reproduce { paper, plot } => {
            let report = reproduce::run(paper.as_deref(), plot.as_deref(), &progress)?;
            status = ExitCode::from(u8::from(report.has_mismatch()));
            Box::new(report)
        }
    };
    let text = render(&*report, shared, command);
    drop(progress);
    report.notes().iter().for_each(|text| note(text));
    output::print(&text)?;
    if let Some((path, plot)) = command.plot().and_then(|path| Some((path, report.plot()?))) {
        output::write_file(path, &plot.to_svg()?)?;
    }
    Ok(status)
}

fn render(report: &dyn Report, shared: &Shared, command: &Command) -> String {
    let style = command.style(shared);
    match shared.format {
        Format::Text => Some(report.text(style)),
        Format::Json => Some(format!("{:#}\n", report.json(style))),
        Format::Csv => report.csv(style),
        Format::Dot => report.dot(style),
    }
    .unwrap_or_default()
}
