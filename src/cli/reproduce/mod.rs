//! `reproduce`: runs the commands recorded for each paper, and judges the printed numbers by the results.
//!
//! A record is a command line and a pointer into its JSON, which a reader can check in a shell. So this is part of the
//! command line, and not of the library.

mod effort;
mod figure;
mod papers;
mod report;
mod run;
mod verdict;

pub(super) use papers::paper_models;
pub(super) use run::run;
