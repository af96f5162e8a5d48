//! The folders of `papers/`, built into the binary.

use serde::Deserialize;

use super::figure::Figure;
use crate::{Error, Result};

pub(super) struct PaperFolder {
    pub(super) name: &'static str,
    numbers: &'static str,
    pub(super) models: &'static [(&'static str, &'static str)],
}

macro_rules! folder {
    ($name:literal: $($model:literal),+) => {
        PaperFolder {
            name: $name,
            numbers: include_str!(concat!("../../../papers/", $name, "/numbers.toml")),
            models: &[$(($model, include_str!(concat!("../../../papers/", $name, "/", $model)))),+],
        }
    };
}

pub(super) const PAPERS: [PaperFolder; 5] = [
    folder!("horvath-paolieri-vicario": "producer-consumer.stpn"),
    folder!("german-telek": "ocdr.stpn", "ocdr-exponential.stpn"),
    folder!("bobbio-telek": "case-1.stpn", "case-2.stpn", "case-3.stpn", "case-4.stpn", "case-5.stpn"),
    folder!("jones-ciardo": "data-link.stpn"),
    folder!("jones-report": "figure-2-5.stpn", "figure-2-10.stpn", "figure-2-12.stpn", "figure-4-2.stpn", "figure-4-13.stpn"),
];

/// A `numbers.toml`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Paper {
    pub(super) citation: String,
    #[serde(rename = "run")]
    pub(super) runs: Vec<RecordedCommand>,
    #[serde(rename = "figure", default)]
    pub(super) figures: Vec<Figure>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RecordedCommand {
    /// The arguments of `regenet`.
    pub(super) command: String,
    /// The command against whose results percentages are changes.
    pub(super) baseline: Option<String>,
    pub(super) numbers: Vec<PrintedNumber>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PrintedNumber {
    /// Where the paper prints it.
    pub(super) place: String,
    pub(super) what: String,
    /// A JSON pointer into the output of the command.
    pub(super) at: String,
    pub(super) printed: String,
    /// The variables, if it is a function.
    #[serde(default)]
    pub(super) variables: Vec<String>,
    pub(super) misprint: Option<Correction>,
    pub(super) not_reproduced: Option<Correction>,
}

/// The value that we stand by where it is not the printed one.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Correction {
    pub(super) value: String,
    pub(super) reason: String,
}

impl PaperFolder {
    pub(super) fn read(&self) -> Result<Paper> {
        toml::from_str(self.numbers)
            .map_err(|error| Error::invalid(format!("the numbers of {} are faulty: {error}", self.name)))
    }

    pub(super) fn model(&self, file: &str) -> Option<&'static str> {
        self.models.iter().find(|model| model.0 == file).map(|model| model.1)
    }
}

/// The file name and the text of each model of each paper.
pub(in crate::cli) fn paper_models() -> impl Iterator<Item = (&'static str, &'static str)> {
    PAPERS.into_iter().flat_map(|folder| folder.models.iter().copied())
}
