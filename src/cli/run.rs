//! Runs a command, prints its report, and gives the exit status.

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use super::arguments::{Arguments, Command, completions};
use super::flags::reworded;
use super::output::{self, note, warn};
use super::progress::{Progress, line_start};
use super::{commands, example, limits, reproduce};
use crate::budget::Budget;
use crate::report::Report;
use crate::{Error, ErrorKind, Result};

/// Runs the command in the arguments of this process.
pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect())
}

/// Runs the command in these arguments, of which the first names the program.
pub fn main_with(arguments: Vec<OsString>) -> ExitCode {
    let arguments = Arguments::parse_from(arguments);
    let budget = arguments.shared.limits.budget();
    let (thread, own) = (std::thread::Builder::new().stack_size(arguments.command.stack_size()), budget.clone());
    let error = match thread.spawn(move || end(run(&arguments, own), "")) {
        Ok(work) => limits::watch(&budget, || work.is_finished()),
        Err(error) => Some(Error::limit(format!("cannot start a thread: {error}"))),
    };
    // The work ends the process itself, unless it panics.
    error.map_or(ExitCode::from(101), |error| end(Err(error), line_start()))
}

/// `prefix` goes before the message of an error.
fn end(outcome: Result<i32>, prefix: &str) -> ! {
    // The first outcome stands, even if a limit is met in this very moment.
    let _quiet = output::writing();
    std::process::exit(outcome.unwrap_or_else(|error| {
        _ = writeln!(io::stderr(), "{prefix}error: {}", reworded(&error.to_string()));
        if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Io) { 2 } else { 3 }
    }))
}

fn run(Arguments { command, shared }: &Arguments, budget: Budget) -> Result<i32> {
    command.require_format(shared.format.into())?;
    command.plot().map(output::require_plot_path).transpose()?;
    let threads = shared.threads.map_or(0, usize::from);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(command.stack_size());
    // From outside the pool, each parallel step would cost two switches of thread.
    pool.use_current_thread().build_global().map_err(|error| {
        Error::limit(format!("cannot start the threads: {error}")).with_help("ask for fewer with --threads")
    })?;
    let progress = Progress::start(budget);
    let (report, status) = match command {
        Command::Analysis(analysis) => {
            analysis.timing().and_then(|timing| timing.note()).inspect(|text| progress.aside(|| note(text)));
            let model = commands::adapt(analysis.input().source.read()?.1, analysis)?;
            let net = analysis.input().net(&model)?;
            net.notes().for_each(|text| progress.aside(|| note(text)));
            (commands::analyse(analysis, &model, &net, progress.watch(analysis.options(shared)))?, 0)
        }
        Command::Convert(convert) => return convert.run().map(|()| 0),
        Command::Example { name } => return output::print(&example::text(name.as_deref())?).map(|()| 0),
        Command::Completions { shell } => return output::print(&completions(*shell)).map(|()| 0),
        Command::Sweep(sweep) => {
            sweep.notes().for_each(|text| progress.aside(|| note(&text)));
            let result = sweep.run(&progress.watch(sweep.options(shared)))?;
            let status = if result.is_complete() { 0 } else { 3 };
            (result.into(), status)
        }
        Command::Reproduce { paper, plot } => {
            let findings = reproduce::run(paper.as_deref(), plot.as_deref(), &progress)?;
            let status = findings.has_mismatch().into();
            (Report::new(findings), status)
        }
    };
    let style = command.style(shared);
    let text = report.render(shared.format.into(), style)?;
    drop(progress);
    report.notes().iter().for_each(|text| note(text));
    report.warnings().iter().for_each(|text| warn(text));
    output::print(&reworded(&text))?;
    if let Some((path, plot)) = command.plot().and_then(|path| Some((path, report.plot(style)?))) {
        output::write_file(path, &plot.to_svg()?)?;
    }
    Ok(status)
}
