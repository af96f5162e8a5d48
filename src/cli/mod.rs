//! The command line: arguments, progress and exit statuses.

mod arguments;
mod commands;
mod convert;
mod example;
mod flags;
mod help;
mod limits;
mod output;
mod progress;
mod reproduce;
mod scenario;
mod sensitivity;
mod source;
mod sweep;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use crate::number::Notation;
use crate::report::{Report, export, with_warnings};
use crate::{Error, ErrorKind, Result};
use arguments::{Arguments, Command, Format, Shared};
use output::{note, warn};
use progress::Progress;

/// Runs the command in the arguments of this process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let limits = arguments.shared.limits;
    let work =
        std::thread::Builder::new().stack_size(arguments.command.stack_size()).spawn(move || end(run(&arguments)));
    match work {
        Ok(work) => limits.enforce(|| work.is_finished()),
        Err(error) => end(Err(Error::limit(format!("cannot start a thread: {error}")))),
    }
    // The work ends the process itself, unless it panics.
    ExitCode::from(101)
}

fn end(outcome: Result<i32>) {
    // The outcome stands, even if a limit is met in this very moment.
    let _quiet = limits::writing();
    std::process::exit(outcome.unwrap_or_else(|error| {
        _ = writeln!(io::stderr(), "error: {}", flags::reworded(&error.to_string()));
        if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Io) { 2 } else { 3 }
    }))
}

fn run(Arguments { command, shared }: &Arguments) -> Result<i32> {
    command.require_format(shared.format)?;
    command.plot().map(output::require_plot_path).transpose()?;
    let threads = shared.threads.map_or(0, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(command.stack_size());
    // From outside the pool, each parallel step would cost two switches of thread.
    pool.use_current_thread().build_global().map_err(|error| {
        Error::limit(format!("cannot start the threads: {error}")).with_help("ask for fewer with --threads")
    })?;
    let progress = Progress::start();
    let (mut status, mut warnings) = (0, Vec::new());
    let report: Box<dyn Report> = match command {
        Command::Analysis(analysis) => {
            let model = commands::adapt(analysis.input().source.read()?.1, analysis)?;
            let net = commands::build(&model, analysis)?;
            net.notes().for_each(|text| progress.aside(|| note(text)));
            warnings.extend(net.warnings().map(String::from));
            commands::analyse(analysis, &model, &net, progress.watch(analysis.options(shared)), command.style(shared))?
        }
        Command::Convert(convert) => return convert.run().map(|()| status),
        Command::Example { name } => return output::print(&example::text(name.as_deref())?).map(|()| status),
        Command::Completions { shell } => return output::print(&help::completions(*shell)).map(|()| status),
        Command::Sweep(sweep) => {
            let (report, is_complete) = sweep.run(shared, command.style(shared), &progress)?;
            status = if is_complete { 0 } else { 3 };
            report
        }
        Command::Reproduce { paper, plot } => {
            let report = reproduce::run(paper.as_deref(), plot.as_deref(), &progress)?;
            status = report.has_mismatch().into();
            Box::new(report)
        }
    };
    warnings.extend(report.warnings());
    let text = render(&*report, &warnings, shared, command);
    drop(progress);
    report.notes().iter().for_each(|text| note(text));
    warnings.iter().for_each(|text| warn(text));
    output::print(&flags::reworded(&text))?;
    if let Some((path, plot)) = command.plot().and_then(|path| Some((path, report.plot()?))) {
        output::write_file(path, &plot.to_svg()?)?;
    }
    Ok(status)
}

fn render(report: &dyn Report, warnings: &[String], shared: &Shared, command: &Command) -> String {
    let style = command.style(shared);
    match shared.format {
        Format::Text => Some(report.text(style)),
        Format::Json => Some(format!("{:#}\n", with_warnings(report.json(style), warnings))),
        Format::Csv => report.csv(style),
        Format::Dot => report.dot(style),
        Format::Latex => Some(export(&report.json(style), Notation::Latex)),
        Format::Sympy => Some(export(&report.json(style), Notation::Sympy)),
        Format::Mathematica => Some(export(&report.json(style), Notation::Mathematica)),
    }
    .unwrap_or_default()
}
