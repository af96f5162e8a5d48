//! A report with the derivatives added.

use serde_json::Value;

use crate::report::{Plot, Report, Style, Table};

pub(super) struct Sensitivity {
    pub(super) inner: Box<dyn Report>,
    /// By parameter and measure: a number, or one for each time.
    pub(super) slopes: Value,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Sensitivity {
    fn table(&self, style: Style) -> Table {
        let times = self.inner.json(style)["times"].take();
        let mut table = Table::new(["measure", "by", "t", "derivative", "error", "accuracy", "exact"]);
        for (parameter, measures) in self.slopes.as_object().into_iter().flatten() {
            for (measure, numbers) in measures.as_object().into_iter().flatten() {
                for (index, number) in
                    numbers.as_array().map_or(std::slice::from_ref(numbers), Vec::as_slice).iter().enumerate()
                {
                    let accuracy = if number.is_null() { &Value::from("undefined") } else { &number["accuracy"] };
                    let cells = [&times[index], &number["decimal"], &number["error"], accuracy, &number["exact"]]
                        .map(Table::cell);
                    table.push([measure.clone(), parameter.clone()].into_iter().chain(cells));
                }
            }
        }
        table
    }
}

impl Report for Sensitivity {
    fn text(&self, style: Style) -> String {
        format!("{}\nSensitivity\n{}", self.inner.text(style), self.table(style))
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.inner.json(style);
        document["sensitivity"] = self.slopes.clone();
        document
    }

    fn csv(&self, style: Style) -> Option<String> {
        Some(self.table(style).to_csv())
    }

    fn plot(&self) -> Option<Plot> {
        self.inner.plot()
    }

    fn warnings(&self) -> Vec<String> {
        [self.inner.warnings(), self.warnings.clone()].concat()
    }

    fn notes(&self) -> Vec<String> {
        [self.inner.notes(), self.notes.clone()].concat()
    }
}
