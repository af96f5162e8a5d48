//! The state class graph.

use serde_json::{Value, json};

use super::density::zone_json;
use super::dot::Dot;
use super::{Presentation, Style, counted, envelope, marking_json};
use crate::{ClassGraph, GraphClass, Method};

fn support(class: &GraphClass) -> String {
    if class.timers().is_empty() { "no timer runs".to_owned() } else { class.zone().to_text(&class.timers()) }
}

impl Presentation for ClassGraph {
    fn text(&self, _: Style) -> String {
        let mut text = format!("State class graph of {}\n", counted(self.classes().len(), "class"));
        for (id, class) in self.classes().iter().enumerate() {
            let initial = if self.initial().contains(&id) { ", initial" } else { "" };
            let regeneration = if class.is_regeneration() { ", regeneration" } else { "" };
            text += &format!("\nS{id} {}{initial}{regeneration}\n  {}\n", class.marking(), support(class));
            text.extend(class.successors().map(|(transition, target)| format!("  {transition} -> S{target}\n")));
        }
        text
    }

    fn json(&self, _: Style) -> Value {
        let entry = |(id, class): (usize, &GraphClass)| {
            json!({
                "id": id,
                "marking": marking_json(class.marking()),
                "initial": self.initial().contains(&id),
                "regeneration": class.is_regeneration(),
                "support": support(class),
                "zone": zone_json(class.zone(), &class.timers()),
                "successors": class.successors().map(|(transition, to)| json!({ "transition": transition, "to": to })).collect::<Value>(),
            })
        };
        let mut document = envelope("classes", Some(Method::Classes));
        document["graph"] = self.classes().iter().enumerate().map(entry).collect();
        document["stats"] = json!({ "states": self.classes().len() });
        document
    }

    fn dot(&self, _: Style) -> Option<String> {
        let mut dot = Dot::new("class_graph");
        for (id, class) in self.classes().iter().enumerate() {
            dot.class(
                id,
                &format!("S{id} {}\n{}", class.marking(), support(class).replace(", ", "\n")),
                class.is_regeneration(),
            );
            class.successors().for_each(|(transition, target)| dot.edge(id, target, transition));
        }
        Some(dot.finish())
    }
}
