//! Writing a file so that nothing is lost if that fails.

use std::io;
use std::path::Path;

use crate::{Error, ErrorKind, Result};

pub(crate) fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write {}: {error}", path.display()))
}

/// Writes beside the file and then renames, so that the file is either as it was or complete.
pub(crate) fn write_file(path: &Path, text: &str) -> Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(format!(".{}.partial", std::process::id()));
    std::fs::write(&partial, text).and_then(|()| std::fs::rename(&partial, path)).map_err(|error| {
        _ = std::fs::remove_file(&partial);
        cannot_write(path, &error)
    })
}
