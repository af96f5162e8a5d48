//! The matrices of the stationary methods.

use serde_json::{Map, Value, json};

use super::{Style, TextTable, indented, marking_json};
use crate::{Kernels, Matrix, MatrixState, Quantity};

/// A matrix with more columns than this is listed entry by entry, and so is one whose closed forms were asked for.
const MAX_COLUMNS: usize = 12;
const TABLE_DIGITS: usize = 6;
/// The longest fraction in a table, in characters.
const MAX_FRACTION: usize = 8;

fn meaning(name: &str) -> &'static str {
    match name {
        "Q" => "rates of exponential firings that keep the memory of the general timers",
        "Qbar" => "rates of those that take it away",
        "Delta" => "where the firing of the general transition leads",
        "Omega" => "the state just before a timer runs out, by the state in which it was sampled",
        "Psi" => "the mean time in each state while it runs",
        "S" => "the generator of the embedded chain",
        "D" => "the conversion of its solution to time",
        "w" => "the solution of w S = 0 with w D e = 1",
        "P" => "the transition probabilities of the embedded chain",
        "C" => "the mean time in each state until the next regeneration",
        "u" => "the solution of u P = u with u e = 1",
        "pi" => "the long-run probabilities",
        _ => "the firing frequencies of the general transitions",
    }
}

fn is_zero(entry: &Quantity) -> bool {
    entry.exact().is_some_and(crate::Exact::is_zero)
}

fn matrix_text(matrix: &Matrix, style: Style) -> String {
    let (rows, is_vector) = (matrix.rows(), matrix.rows().len() < matrix.rows()[0].len());
    let entries = || {
        rows.iter().enumerate().flat_map(|(from, row)| row.iter().enumerate().map(move |(to, entry)| (from, to, entry)))
    };
    let (table, accuracy) = if style.shows_long_forms || is_vector || rows.len() > MAX_COLUMNS {
        let mut table = TextTable::new(["entry", "value", "accuracy"]);
        for (from, to, entry) in entries().filter(|entry| !is_zero(entry.2)) {
            table.push(
                [if is_vector { to.to_string() } else { format!("{from}, {to}") }]
                    .into_iter()
                    .chain(style.cells(entry)),
            );
        }
        (table, "")
    } else {
        let mut table = TextTable::new([String::new()].into_iter().chain((0..rows.len()).map(|to| to.to_string())));
        let short = |entry: &Quantity| {
            entry
                .exact()
                .and_then(crate::Exact::to_rational)
                .map(|value| value.to_string())
                .filter(|text| text.len() <= MAX_FRACTION)
        };
        let cell = |entry: &Quantity| {
            short(entry).unwrap_or_else(|| Style { digits: style.digits.min(TABLE_DIGITS), ..style }.decimal(entry))
        };
        rows.iter()
            .enumerate()
            .for_each(|(from, row)| table.push([from.to_string()].into_iter().chain(row.iter().map(cell))));
        let accuracy = if entries().all(|entry| short(entry.2).is_some()) {
            ""
        } else if entries().all(|entry| entry.2.exact().is_some()) {
            " (rounded; `Style::long_forms` lists the closed forms)"
        } else {
            " (estimated)"
        };
        (table, accuracy)
    };
    format!("\n{}: {}{accuracy}\n{}", matrix.name(), meaning(matrix.name()), indented(&table.to_string(), "  "))
}

pub(super) fn text(kernels: &Kernels, style: Style) -> String {
    if kernels.states().is_empty() {
        return String::new();
    }
    let mut states = TextTable::new(["state", "marking", "general timers"]);
    for (index, state) in kernels.states().iter().enumerate() {
        let timers: Vec<String> = state
            .timers()
            .map(|(name, is_running)| format!("{name}{}", if is_running { "" } else { " (paused)" }))
            .collect();
        states.push([index.to_string(), state.marking().to_string(), timers.join(", ")]);
    }
    let matrices: String = kernels.matrices().iter().map(|matrix| matrix_text(matrix, style)).collect();
    let identities: Vec<String> =
        kernels.identities().map(|(name, holds)| format!("{name} {}", if holds { "holds" } else { "FAILS" })).collect();
    format!("\nMatrices\n{states}{matrices}\nIdentities of German and Telek: {}\n", identities.join(", "))
}

pub(super) fn add_json(document: &mut Value, kernels: &Kernels, style: Style) {
    if kernels.states().is_empty() {
        return;
    }
    let state = |state: &MatrixState| {
        let timers: Map<_, _> = state
            .timers()
            .map(|(name, is_running)| (name.to_owned(), json!(if is_running { "running" } else { "paused" })))
            .collect();
        json!({ "marking": marking_json(state.marking()), "timers": timers })
    };
    let rows = |matrix: &Matrix| {
        matrix.rows().iter().map(|row| row.iter().map(|entry| style.json(entry)).collect::<Value>()).collect::<Value>()
    };
    document["states"] = kernels.states().iter().map(state).collect();
    document["matrices"] =
        kernels.matrices().iter().map(|matrix| (matrix.name().to_owned(), rows(matrix))).collect::<Map<_, _>>().into();
    document["identities"] =
        kernels.identities().map(|(name, holds)| (name.to_owned(), json!(holds))).collect::<Map<_, _>>().into();
}
