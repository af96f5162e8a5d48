//! Holds the layout of `src/` that docs/architecture.md describes.
//!
//! A breach is printed as `a.rs -> b.rs (Name)`: `a.rs` takes `Name` from `b.rs`, perhaps through a re-export.

#[path = "layout/imports.rs"]
mod imports;
#[path = "layout/made_up.rs"]
mod made_up;
#[path = "layout/modules.rs"]
mod modules;
#[path = "layout/rules.rs"]
mod rules;

use std::path::Path;
use std::sync::LazyLock;

use imports::Imports;
use modules::Sources;

/// Cargo runs tests in the root of the package.
static SOURCES: LazyLock<Sources> = LazyLock::new(|| read_folder(Path::new("src"), ""));

static IMPORTS: LazyLock<Imports> = LazyLock::new(|| Imports::of(&SOURCES));

/// The files under `folder` that are not hidden, each named by `prefix` and its path from there.
fn read_folder(folder: &Path, prefix: &str) -> Sources {
    let mut sources = Sources::new();
    for entry in folder.read_dir().unwrap_or_else(|error| panic!("{}: {error}", folder.display())) {
        let path = entry.unwrap().path();
        match path.file_name().unwrap().to_string_lossy() {
            name if name.starts_with('.') => {}
            name if path.is_dir() => sources.extend(read_folder(&path, &format!("{prefix}{name}/"))),
            name => _ = sources.insert(format!("{prefix}{name}"), std::fs::read_to_string(&path).unwrap()),
        }
    }
    sources
}

#[track_caller]
fn assert_none(kind: &str, breaches: &[String]) {
    assert!(breaches.is_empty(), "{kind}: {}\n{}", breaches.len(), breaches.join("\n"));
}

#[test]
fn every_entry_of_src_has_a_place_in_the_order() {
    assert_none("entries without a place", &rules::unknown_entries(&SOURCES));
}

#[test]
fn a_folder_uses_only_those_before_it() {
    assert_none("uses of a later folder", &rules::uses_of_later_folders(&IMPORTS));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_none("circles of imports", &rules::circles(&IMPORTS));
}

#[test]
fn no_engine_uses_another() {
    assert_none("uses of another engine", &rules::uses_of_other_engines(&IMPORTS));
}

#[test]
fn only_the_command_line_parses_arguments_and_exits() {
    assert_none("uses of clap or process::exit outside cli/", &rules::command_line_outside_cli(&IMPORTS));
}
