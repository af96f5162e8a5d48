//! The report of equilibrium densities that are formulas in parameters.

use serde_json::{Value, json};

use super::density::{expression_json, sympy};
use super::layout::{equation, name_parts, where_text};
use super::{NamedFormulas, Presentation, Style, counted, indented, marking_json};
use crate::number::{Cases, Notation, condition};
use crate::symbolic::{Expression, Range, SymbolicDensity};
use crate::{SymbolicClass, SymbolicEquilibrium};

fn density_json(density: &SymbolicDensity) -> Value {
    let range = |Range { of, minus, ends: [from, to] }: &Range| json!({ "of": of, "minus": minus, "from": from.as_ref().map_or("-oo".to_owned(), sympy), "to": to.as_ref().map_or("oo".to_owned(), sympy) });
    let pieces = density.pieces.iter().zip(density.cases().cases).map(|((ranges, _), (formula, bounds))| {
        let zone: Value = ranges.iter().map(range).collect();
        json!({ "expr": formula.render(Notation::Sympy), "support": condition(&bounds, Notation::Plain), "zone": zone })
    });
    let tie = |(name, base, offset): &(String, String, Expression)| json!({ "variable": name, "base": base, "offset": sympy(offset) });
    json!({ "variables": density.variables(), "pieces": pieces.collect::<Value>(), "ties": density.ties.iter().map(tie).collect::<Value>() })
}

impl Presentation for SymbolicEquilibrium {
    fn text(&self, style: Style) -> String {
        let mut functions: Vec<Cases> =
            self.classes.iter().flat_map(|own| [own.probability.formula().into(), own.density.cases()]).collect();
        functions.extend(self.marginal().map(|own| own.cases()));
        let definitions = name_parts(functions.iter_mut(), Notation::Plain);
        let mut text = format!(
            "Equilibrium of {}: each probability, and the density of the times left on the timers\n",
            counted(self.classes.len(), "class")
        );
        for ((id, class), own) in self.classes.iter().enumerate().zip(functions.chunks(2)) {
            let way = if class.path.is_empty() {
                format!("at R{}", class.tree)
            } else {
                format!("from R{} by {}", class.tree, class.path.join(", "))
            };
            let density = if class.density.variables().is_empty() {
                "no timer runs".to_owned()
            } else {
                own[1].render(Notation::Plain)
            };
            text += &format!(
                "\nS{id} {}, {way}\n{}",
                class.marking,
                indented(&(equation("probability", &own[0]) + &density), "  ")
            );
        }
        for ((name, _), curve) in self.marginal.iter().zip(functions.last()) {
            let curve = indented(&curve.render(Notation::Plain), "  ");
            text += &format!("\nDensity of the time x left on {name}, given that it is enabled\n{curve}");
        }
        format!("{}\n{text}{}", self.steady.text(style), where_text(&definitions))
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.steady.json(style);
        let point = self.steady.at_values().net.formulas.as_ref().map(|own| own.values()).unwrap_or_default();
        let class = |(id, class): (usize, &SymbolicClass)| {
            let mut probability =
                style.measure_json(&class.probability.value(&point, style.digits).as_ref().map_err(Clone::clone));
            probability["exact"] = sympy(&class.probability).into();
            let (marking, density) = (marking_json(&class.marking), density_json(&class.density));
            json!({ "id": id, "tree": class.tree, "path": class.path, "marking": marking, "probability": probability, "density": density })
        };
        document["analysis"] = "equilibrium".into();
        document["classes"] = self.classes.iter().enumerate().map(class).collect();
        if let Some((name, curve)) = &self.marginal {
            document["marginal"] = expression_json(curve);
            document["marginal_of"] = json!({ "transition": name, "accuracy": "exact", "relative_error": 0.0 });
        }
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = self.steady.formulas(style)?;
        for (id, class) in self.classes.iter().enumerate() {
            formulas.add(format!("classes[{id}].probability"), class.probability.formula());
            formulas.add_cases(format!("classes[{id}].density"), class.density.cases());
        }
        self.marginal().into_iter().for_each(|own| formulas.add_cases("marginal".to_owned(), own.cases()));
        Some(formulas)
    }

    fn warnings(&self) -> Vec<String> {
        self.steady.warnings()
    }

    fn notes(&self) -> Vec<String> {
        self.steady.notes()
    }
}
