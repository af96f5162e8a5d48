//! The folder in which a sweep keeps its points: `sweep.json` says what the study is, and each point has a file.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::SweepPoint;
use crate::formats::{cannot_write, write_file};
use crate::{Error, ErrorKind, Rational, Result};

/// The version of the layout of a folder.
const FORMAT: u64 = 1;

pub(super) struct SweepFolder(PathBuf);

fn read(path: &Path) -> Option<Value> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

impl SweepFolder {
    /// As [`SweepFolder::open`], but an empty or a missing folder becomes that of the study.
    pub(super) fn open_or_create(path: &Path, study: &Value) -> Result<Self> {
        let (manifest, shown) = (path.join("sweep.json"), path.display());
        if !manifest.exists() {
            std::fs::create_dir_all(path).map_err(|error| cannot_write(path, &error))?;
            // Another shard may be starting at this very moment.
            let is_foreign = |entry: std::fs::DirEntry| {
                !["sweep.json", "point-"].iter().any(|own| entry.file_name().to_string_lossy().starts_with(own))
            };
            let mut entries = std::fs::read_dir(path).map_err(|error| cannot_write(path, &error))?.flatten();
            if entries.any(is_foreign) {
                return Err(Error::invalid(format!("{shown} holds other files, and no sweep"))
                    .with_help("give `Sweep::keep_in` a new or an empty folder"));
            }
            if !manifest.exists() {
                write_file(&manifest, &format!("{:#}\n", json!({ "format": FORMAT, "study": study })))?;
            }
        }
        Self::open(path, study)
    }

    /// `study` holds all that decides the results. Fails if the folder belongs to another.
    pub(super) fn open(path: &Path, study: &Value) -> Result<Self> {
        let (manifest, shown) = (path.join("sweep.json"), path.display());
        let stored = read(&manifest)
            .ok_or_else(|| Error::new(ErrorKind::Io, format!("cannot read a sweep from {}", manifest.display())))?;
        if stored["format"] != FORMAT {
            return Err(Error::invalid(format!(
                "{shown} has the format {}, and this version reads format {FORMAT}",
                stored["format"]
            )));
        }
        // A setting that is not given is null, so one that a later version adds changes nothing.
        let mut keys = study.as_object().into_iter().chain(stored["study"].as_object()).flatten().map(|entry| entry.0);
        match keys.find(|key| stored["study"][key] != study[key]) {
            Some(key) => Err(Error::invalid(format!("{shown} belongs to another sweep, which differs in `{key}`"))
                .with_help("give `Sweep::keep_in` another folder")),
            None => Ok(Self(path.to_owned())),
        }
    }

    fn file(&self, index: usize) -> PathBuf {
        self.0.join(format!("point-{index:06}.json"))
    }

    /// A file that is damaged, or of another point, counts as missing.
    pub(super) fn load(&self, index: usize, parameters: Vec<(String, Rational)>) -> Option<SweepPoint> {
        SweepPoint::from_json(&read(&self.file(index))?, parameters)
    }

    pub(super) fn store(&self, index: usize, point: &SweepPoint) -> Result<()> {
        write_file(&self.file(index), &format!("{}\n", point.to_json()))
    }
}
