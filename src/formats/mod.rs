//! Reading and writing models: the `.stpn` language, and the files of other tools.

mod cursor;
mod export;
mod import;
mod lexer;
mod names;
mod notation;
mod options;
mod reading;
mod rewriting;
mod stpn;
mod text;
mod writing;

pub use export::{Export, ModelFormat};
pub use options::{Dialect, ReadOptions};
pub(crate) use reading::ModelFiles;
pub(crate) use rewriting::split_guard;
pub(crate) use stpn::{assignments, expression, write as stpn_text};
pub(crate) use writing::{cannot_write, write_file};
