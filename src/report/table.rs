//! Rows of cells, as aligned text or as CSV.

use std::fmt;

pub(crate) struct TextTable {
    rows: Vec<Vec<String>>,
}

impl TextTable {
    pub(crate) fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { rows: vec![header.into_iter().map(Into::into).collect()] }
    }

    pub(crate) fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// Adds a column that has the same cell in every row.
    pub(crate) fn push_column(&mut self, head: String, cell: &str) {
        self.rows[1..].iter_mut().for_each(|row| row.push(cell.to_owned()));
        self.rows[0].push(head);
    }

    /// The cell for a number, written as in a JSON document. One that is not finite leaves it empty.
    pub(super) fn number(value: &serde_json::Value) -> String {
        value.as_number().map(ToString::to_string).unwrap_or_default()
    }

    pub(crate) fn to_csv(&self) -> String {
        self.rows
            .iter()
            .map(|row| row.iter().map(|cell| csv_field(cell)).collect::<Vec<_>>().join(",") + "\n")
            .collect()
    }
}

/// Quotes as RFC 4180 asks. Text that a spreadsheet would run as a formula gets an apostrophe in front.
fn csv_field(cell: &str) -> String {
    let is_formula = cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err();
    let cell = if is_formula { format!("'{cell}") } else { cell.to_owned() };
    if cell.contains([',', '"', '\n', '\r']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![0; self.rows.iter().map(Vec::len).max().unwrap_or(0)];
        for row in &self.rows {
            // The last cell of a row needs no padding, and may be long.
            widths
                .iter_mut()
                .zip(&row[..row.len().saturating_sub(1)])
                .for_each(|(width, cell)| *width = cell.chars().count().max(*width));
        }
        for row in &self.rows {
            let padded = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| cell.clone() + &" ".repeat(width.saturating_sub(cell.chars().count())));
            writeln!(f, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
