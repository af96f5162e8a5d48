//! Writing results and files.

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, ErrorKind, Result};

/// Held while output is written, so that the watch on the limits cuts none off.
static WRITING: Mutex<()> = Mutex::new(());

/// The process is not ended while this lives.
pub(super) fn writing() -> MutexGuard<'static, ()> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn note(text: &str) {
    _ = writeln!(io::stderr(), "note: {}", super::flags::reworded(text));
}

pub(super) fn warn(text: &str) {
    _ = writeln!(io::stderr(), "warning: {}", super::flags::reworded(text));
}

/// A reader that has seen enough is no failure.
pub(super) fn print(text: &str) -> Result<()> {
    let _whole = writing();
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Io, format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// The file is either as it was or complete, even if a limit is met meanwhile.
pub(super) fn write_file(path: &Path, text: &str) -> Result<()> {
    let _whole = writing();
    crate::formats::write_file(path, text)
}

/// Refuses before any work is done what would fail after it, or would overwrite something that is no plot.
pub(super) fn require_plot_path(path: &Path) -> Result<()> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Error::invalid(format!("a plot is an SVG file, but {} does not end in .svg", path.display())));
    }
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(Error::new(ErrorKind::Io, format!("there is no folder {}", folder.display()))),
        None => Ok(()),
    }
}
