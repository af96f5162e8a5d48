//! `example`: models to start from, built into the binary.

use super::reproduce::paper_models;
use crate::report::TextTable;
use crate::{Error, Result};

macro_rules! bundled {
    ($($folder:literal: $($name:literal),+;)+) => {
        [$($(($name, include_str!(concat!("../../", $folder, "/", $name, ".stpn")))),+),+]
    };
}

const OWN: [(&str, &str); 7] = bundled! {
    "examples/models": "queue", "open-queue", "plant", "link";
    "benches/models": "rejuvenation", "forkjoin-3", "kanban";
};

/// The model of this name, or else the list of all.
pub(super) fn text(name: Option<&str>) -> Result<String> {
    let all = || OWN.into_iter().chain(paper_models().map(|(file, text)| (file.trim_end_matches(".stpn"), text)));
    let Some(name) = name.map(|name| name.trim_end_matches(".stpn")) else {
        let mut table = TextTable::new(["name", "model"]);
        all().for_each(|(name, text)| table.push([name.to_owned(), first_sentence(text)]));
        return Ok(table.to_string());
    };
    all().find(|entry| entry.0 == name).map(|entry| entry.1.to_owned()).ok_or_else(|| {
        Error::invalid(format!("there is no example `{name}`"))
            .with_help("`regenet example` lists them")
            .suggesting(name, all().map(|entry| entry.0))
    })
}

/// Of the comment with which a model opens.
fn first_sentence(model: &str) -> String {
    let comment: String = model.lines().map_while(|line| line.strip_prefix('#')).chain([" "]).collect();
    comment.split_inclusive(". ").next().unwrap_or_default().trim().to_owned()
}
