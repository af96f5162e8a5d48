//! A drawing of the net itself, in Graphviz's DOT language.

use super::dot::Dot;
use crate::Result;
use crate::formats::split_guard;
use crate::net::{Expr, Family, Model, Name, Policy};

impl Model {
    /// A drawing for Graphviz. Places are circles. Immediate transitions are black, exponential ones white, and all
    /// others grey.
    ///
    /// # Errors
    /// As [`Model::build`].
    pub fn to_dot(&self) -> Result<String> {
        self.build().and_then(|_| self.written_out()).map(|(model, _)| drawing(&model))
    }
}

/// The names of the model must resolve.
fn drawing(model: &Model) -> String {
    let mut dot = Dot::new("net");
    let places: rustc_hash::FxHashMap<&str, String> =
        model.places.iter().enumerate().map(|(index, place)| (place.0.text.as_str(), format!("P{index}"))).collect();
    let unless = |usual: &str, expr: &Expr| Some(expr.to_string()).filter(|text| text != usual).unwrap_or_default();
    for (name, tokens) in &model.places {
        let label = format!("{}\n{}", name.text, unless("0", tokens));
        dot.node(&places[name.text.as_str()], label.trim_end(), "shape=ellipse, style=solid");
    }
    for (index, transition) in model.transitions.iter().enumerate() {
        let (inhibitors, guard) = split_guard(transition.guard.as_ref(), |place, _| places.contains_key(place));
        let clauses = [
            guard.map(|guard| format!("if {guard}")),
            (transition.policy != Policy::Prd).then(|| format!("policy {:?}", transition.policy).to_lowercase()),
            transition
                .priority
                .as_ref()
                .map(|priority| format!("priority {priority}"))
                .filter(|text| text != "priority 0"),
            transition.weight.as_ref().map(|weight| format!("weight {weight}")),
            transition.servers.as_ref().map(|servers| format!("servers {servers}")),
            transition.speed.as_ref().map(|speed| format!("speed {speed}")),
        ];
        let resets = transition.resets.iter().map(|other| format!("resets {}", other.text));
        let head = [transition.name.text.clone(), transition.delay.to_string()];
        let lines: Vec<String> = head.into_iter().chain(clauses.into_iter().flatten()).chain(resets).collect();
        let (id, style) = (
            format!("T{index}"),
            match transition.delay.known_family() {
                Some(Family::Imm) => "style=filled, fillcolor=black, fontcolor=white",
                Some(Family::Exp) => "style=solid",
                _ => "style=filled, fillcolor=\"#dddddd\"",
            },
        );
        dot.node(&id, &lines.join("\n"), style);
        let place = |name: &Name| &places[name.text.as_str()];
        transition.inputs.iter().for_each(|(name, count)| dot.link(place(name), &id, &unless("1", count), ""));
        transition.outputs.iter().for_each(|(name, count)| dot.link(&id, place(name), &unless("1", count), ""));
        transition
            .updates
            .iter()
            .for_each(|(name, tokens)| dot.link(&id, place(name), &format!("= {tokens}"), "style=dashed"));
        for (name, bound) in inhibitors {
            dot.link(
                &places[name.as_str()],
                &id,
                &if bound > 1 { bound.to_string() } else { String::new() },
                "arrowhead=odot",
            );
        }
    }
    dot.finish()
}
