//! Phrases that several reports share.

use super::document::effort_rows;
use crate::{Effort, Method, Statistics};

/// `1 class`, `2 classes`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    let suffix = match count {
        1 => "",
        _ if noun.ends_with(['s', 'h']) => "es",
        _ => "s",
    };
    format!("{count} {noun}{suffix}")
}

pub(super) fn indented(text: &str, margin: &str) -> String {
    text.lines().map(|line| format!("{margin}{line}\n")).collect()
}

/// The method, and how much it did.
pub(super) fn summary(method: Method, statistics: Statistics) -> String {
    let [first, second] = match method {
        Method::Simulation => {
            [counted(statistics.runs() as usize, "run"), counted(statistics.events() as usize, "event")]
        }
        Method::Phases => [counted(statistics.markings(), "marking"), counted(statistics.states(), "state")],
        _ => [counted(statistics.markings(), "marking"), counted(statistics.embedded(), "regeneration")],
    };
    let work = |effort: Effort| {
        format!(
            "\nEmbedding {}: {}",
            effort.embedding,
            effort_rows(effort).map(|(name, count)| format!("{} {count}", name.replace('_', " "))).join(", ")
        )
    };
    format!("by method `{method}`: {first}, {second}{}", statistics.effort().map(work).unwrap_or_default())
}
