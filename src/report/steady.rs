//! The steady state.

use serde_json::{Map, Value, json};

use super::trees::{chain_json, regenerations_json};
use super::{Report, Style, Table, counted, envelope, marking_json};
use crate::{Class, Effort, Equilibrium, Method, Statistics, SteadyState};

pub(crate) struct SteadyReport {
    pub(crate) steady: SteadyState,
    pub(crate) shows_markings: bool,
    /// For the embedded chain and the probabilities of the classes.
    pub(crate) classes: Option<Equilibrium>,
}

pub(super) fn statistics_json(statistics: Statistics) -> Value {
    if statistics.runs() > 0 {
        let markings = Some(statistics.markings()).filter(|count| *count > 0);
        return json!({ "markings": markings, "runs": statistics.runs(), "events": statistics.events() });
    }
    let mut document =
        json!({ "markings": statistics.markings(), "states": statistics.states(), "embedded": statistics.embedded() });
    if let Some(effort) = statistics.effort() {
        document["embedding"] = json!(effort.embedding.to_string());
        effort_rows(effort).into_iter().for_each(|(name, count)| document[name] = json!(count));
    }
    document
}

fn effort_rows(effort: Effort) -> [(&'static str, u64); 8] {
    [
        ("nonzeros", effort.nonzeros),
        ("iterations", 0),
        ("embedded_operations", effort.embedded_operations),
        ("subordinate_solutions", effort.subordinate_solutions),
        ("subordinate_operations", effort.subordinate_operations),
        ("absorbing_solutions", effort.absorbing_solutions),
        ("absorbing_operations", effort.absorbing_operations),
        ("operations", effort.operations()),
    ]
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

impl SteadyReport {
    pub(super) fn measure_table(&self, style: Style) -> Table {
        let mut table = Table::new(["measure", "value", "accuracy"]);
        for (name, value) in self.steady.measures() {
            let cells = value.map_or_else(
                |error| ["undefined".to_owned(), error.message().to_owned()],
                |quantity| style.cells(quantity),
            );
            table.push([name.to_owned()].into_iter().chain(cells));
        }
        table
    }

    pub(super) fn marking_table(&self, style: Style) -> Table {
        let mut table = Table::new(["marking", "probability", "accuracy"]);
        for (marking, probability) in self.steady.markings() {
            table.push([marking.to_string()].into_iter().chain(style.cells(&probability)));
        }
        table
    }

    pub(super) fn json_as(&self, analysis: &str, style: Style) -> Value {
        let mut document = envelope(analysis, Some(self.steady.method()));
        let measures = self.steady.measures().map(|(name, value)| (name.to_owned(), style.measure_json(&value)));
        document["measures"] = measures.collect::<Map<_, _>>().into();
        if self.shows_markings {
            let entry = |(marking, probability)| json!({ "marking": marking_json(&marking), "probability": style.json(&probability) });
            document["markings"] = self.steady.markings().map(entry).collect();
        }
        if let Some(equilibrium) = &self.classes {
            let trees = equilibrium.trees();
            document["regenerations"] = regenerations_json(trees);
            for (index, probability) in equilibrium.embedded_distribution().iter().enumerate() {
                document["regenerations"][index]["probability"] = style.json(probability);
            }
            document["embedded_chain"] = chain_json(trees, style);
            let entry = |(class, probability): (&Class, _)| {
                let (marking, path) = (marking_json(class.marking()), trees.path(class));
                json!({ "id": class.id(), "tree": class.tree(), "path": path, "marking": marking, "probability": style.json(probability) })
            };
            document["classes"] = equilibrium.classes().map(entry).collect();
        }
        document["stats"] = statistics_json(self.steady.statistics());
        document
    }
}

fn class_tables(equilibrium: &Equilibrium, style: Style) -> [Table; 3] {
    let trees = equilibrium.trees();
    let mut regenerations = Table::new(["regeneration", "state", "embedded probability", "accuracy"]);
    for (index, (regeneration, probability)) in
        trees.regenerations().iter().zip(equilibrium.embedded_distribution()).enumerate()
    {
        regenerations.push([format!("R{index}"), regeneration.to_string()].into_iter().chain(style.cells(probability)));
    }
    let mut chain = Table::new(["embedded step", "probability", "accuracy"]);
    for (from, to, probability) in trees.embedded_chain() {
        chain.push([format!("R{from} -> R{to}")].into_iter().chain(style.cells(&probability.into())));
    }
    let mut classes = Table::new(["class", "marking", "reached", "probability", "accuracy"]);
    for (class, probability) in equilibrium.classes() {
        let cells = [format!("S{}", class.id()), class.marking().to_string(), super::trees::way_to(trees, class)];
        classes.push(cells.into_iter().chain(style.cells(probability)));
    }
    [regenerations, chain, classes]
}

impl Report for SteadyReport {
    fn text(&self, style: Style) -> String {
        let mut text = format!("Steady state {}\n", summary(self.steady.method(), self.steady.statistics()));
        let mut tables = vec![self.measure_table(style)];
        tables.extend(self.shows_markings.then(|| self.marking_table(style)));
        tables.extend(self.classes.iter().flat_map(|equilibrium| class_tables(equilibrium, style)));
        text.extend(tables.iter().map(|table| format!("\n{table}")));
        text
    }

    fn json(&self, style: Style) -> Value {
        self.json_as(if self.steady.method() == Method::Simulation { "simulate" } else { "steady" }, style)
    }

    fn csv(&self, style: Style) -> Option<String> {
        let mut table = Table::new(["kind", "name", "value", "error", "accuracy", "exact"]);
        for (name, value) in self.steady.measures() {
            let cells = value
                .map_or_else(|_| ["", "", "undefined", ""].map(String::from), |quantity| style.csv_cells(quantity));
            table.push(["measure".to_owned(), name.to_owned()].into_iter().chain(cells));
        }
        for (marking, probability) in self.steady.markings().take(if self.shows_markings { usize::MAX } else { 0 }) {
            table.push(["marking".to_owned(), marking.to_string()].into_iter().chain(style.csv_cells(&probability)));
        }
        Some(table.to_csv())
    }

    fn warnings(&self) -> Vec<String> {
        self.steady.warnings.clone()
    }

    fn notes(&self) -> Vec<String> {
        let undefined = self
            .steady
            .measures()
            .filter_map(|(name, value)| Some(format!("measure `{name}` is undefined: {}", value.err()?.message())));
        self.steady.notes().map(String::from).chain(undefined).collect()
    }
}
