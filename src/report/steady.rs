//! The report of a steady state: measures, markings and, if they are given, state classes.

use serde_json::{Map, Value, json};

use super::export::marking_key;
use super::style::FEW_ROWS;
use super::trees::{add_embedded_chain, chain_json, regenerations_json};
use super::{
    FEW_MARKINGS, NamedFormulas, Presentation, Style, TextTable, envelope, marking_json, statistics_json, summary,
};
use crate::{Class, Equilibrium, Method, SteadyState};

pub(super) struct SteadyReport {
    pub(super) steady: SteadyState,
    /// For the embedded chain and the probabilities of the classes.
    pub(super) classes: Option<Equilibrium>,
}

impl SteadyReport {
    /// A simulation counts the markings only if it has kept their probabilities.
    fn shows_markings(&self, style: Style) -> bool {
        let count = self.steady.statistics().markings();
        if self.steady.method() == Method::Simulation {
            count > 0
        } else {
            (style.shows_all_markings || count <= FEW_MARKINGS) && self.steady.markings().next().is_some()
        }
    }

    /// The style in which exactly the markings that this report shows are asked for.
    fn resolved(&self, style: Style) -> Style {
        Style { shows_all_markings: self.shows_markings(style), ..style }
    }

    /// As [`Presentation::formulas`], with the markings only if the style asks for them. `add_to_class` is called after
    /// the probability of each class, with its position and its name.
    pub(super) fn formulas_with(
        &self,
        style: Style,
        add_to_class: impl Fn(&mut NamedFormulas, usize, &str),
    ) -> NamedFormulas {
        let mut formulas = NamedFormulas::new(style);
        for (name, value) in self.steady.measures() {
            value.into_iter().for_each(|quantity| formulas.add_quantity(name.to_owned(), quantity));
        }
        for (marking, probability) in self.steady.markings().take(if style.shows_all_markings { usize::MAX } else { 0 })
        {
            formulas.add_quantity(format!("markings[{}].probability", marking_key(&marking)), &probability);
        }
        let Some(equilibrium) = &self.classes else { return formulas };
        for (id, probability) in equilibrium.embedded_distribution().iter().enumerate() {
            formulas.add_quantity(format!("regenerations[{id}].probability"), probability);
        }
        add_embedded_chain(&mut formulas, equilibrium.trees());
        for (position, (class, probability)) in equilibrium.classes().enumerate() {
            let name = format!("classes[{}]", class.id());
            formulas.add_quantity(format!("{name}.probability"), probability);
            add_to_class(&mut formulas, position, &name);
        }
        formulas
    }

    pub(super) fn measure_table(&self, style: Style) -> TextTable {
        let mut table = TextTable::new(["measure", "value", "accuracy"]);
        for (name, value) in self.steady.measures() {
            let cells = value.map_or_else(
                |error| ["undefined".to_owned(), error.message().to_owned()],
                |quantity| style.cells(quantity),
            );
            table.push([name.to_owned()].into_iter().chain(cells));
        }
        table
    }

    pub(super) fn marking_table(&self, style: Style) -> TextTable {
        let mut table = TextTable::new(["marking", "probability", "accuracy"]);
        for (marking, probability) in self.steady.markings() {
            table.push([marking.to_string()].into_iter().chain(style.cells(&probability)));
        }
        table
    }

    /// The document of an analysis of this name, with the markings only if the style asks for them.
    pub(super) fn json_as(&self, analysis: &str, style: Style) -> Value {
        let mut document = envelope(analysis, Some(self.steady.method()));
        let measures = self.steady.measures().map(|(name, value)| (name.to_owned(), style.measure_json(&value)));
        document["measures"] = measures.collect::<Map<_, _>>().into();
        if style.shows_all_markings {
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

fn class_tables(equilibrium: &Equilibrium, style: Style) -> [TextTable; 3] {
    let trees = equilibrium.trees();
    let mut regenerations = TextTable::new(["regeneration", "state", "embedded probability", "accuracy"]);
    for (index, (regeneration, probability)) in
        trees.regenerations().iter().zip(equilibrium.embedded_distribution()).enumerate()
    {
        regenerations.push([format!("R{index}"), regeneration.to_string()].into_iter().chain(style.cells(probability)));
    }
    let mut chain = TextTable::new(["embedded step", "probability", "accuracy"]);
    for (from, to, probability) in trees.embedded_chain() {
        chain.push([format!("R{from} -> R{to}")].into_iter().chain(style.cells(&probability.into())));
    }
    let mut classes = TextTable::new(["class", "marking", "reached", "probability", "accuracy"]);
    for (class, probability) in equilibrium.classes() {
        let cells = [format!("S{}", class.id()), class.marking().to_string(), super::trees::way_to(trees, class)];
        classes.push(cells.into_iter().chain(style.cells(probability)));
    }
    [regenerations, chain, classes]
}

impl Presentation for SteadyReport {
    fn text(&self, style: Style) -> String {
        let mut text = format!("Steady state {}\n", summary(self.steady.method(), self.steady.statistics()));
        let mut tables = vec![self.measure_table(style)];
        let has_few_markings = style.shows_all_markings || self.steady.statistics().markings() <= FEW_ROWS;
        tables.extend((self.shows_markings(style) && has_few_markings).then(|| self.marking_table(style)));
        let classes = self.classes.iter().filter(|own| style.shows_all_classes || own.classes().count() <= FEW_ROWS);
        tables.extend(classes.flat_map(|equilibrium| class_tables(equilibrium, style)));
        text.extend(tables.iter().map(|table| format!("\n{table}")));
        text
    }

    fn json(&self, style: Style) -> Value {
        self.json_as(
            if self.steady.method() == Method::Simulation { "simulate" } else { "steady" },
            self.resolved(style),
        )
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        Some(self.formulas_with(self.resolved(style), |_, _, _| {}))
    }

    fn csv(&self, style: Style) -> Option<String> {
        let mut table = TextTable::new(["kind", "name", "value", "error", "accuracy", "exact"]);
        for (name, value) in self.steady.measures() {
            let cells = value
                .map_or_else(|_| ["", "", "undefined", ""].map(String::from), |quantity| style.csv_cells(quantity));
            table.push(["measure".to_owned(), name.to_owned()].into_iter().chain(cells));
        }
        for (marking, probability) in
            self.steady.markings().take(if self.shows_markings(style) { usize::MAX } else { 0 })
        {
            table.push(["marking".to_owned(), marking.to_string()].into_iter().chain(style.csv_cells(&probability)));
        }
        Some(table.to_csv())
    }

    fn warnings(&self) -> Vec<String> {
        self.steady.warnings().map(String::from).collect()
    }

    fn notes(&self) -> Vec<String> {
        let undefined = self
            .steady
            .measures()
            .filter_map(|(name, value)| Some(format!("measure `{name}` is undefined: {}", value.err()?.message())));
        self.steady.notes().map(String::from).chain(undefined).collect()
    }
}
