//! Trees of stochastic state classes.

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde_json::{Map, Value, json};

use super::density::{density_json, lines};
use super::dot::Dot;
use super::statistics_json;
use super::{NamedFormulas, Presentation, Style, counted, envelope, indented, marking_json};
use crate::budget::Budget;
use crate::symbolic::Density;
use crate::{Class, ClassTrees, Exact, Method, Regeneration, Result, Statistics};

pub(super) struct TreesReport {
    trees: ClassTrees,
    /// Of each class, the density and the mean wait.
    details: Vec<(Density, Option<Exact>)>,
}

/// `at R0`, or `from R0 by a, b`.
pub(super) fn way_to(trees: &ClassTrees, class: &Class) -> String {
    match &trees.path(class)[..] {
        [] => format!("at R{}", class.tree()),
        path => format!("from R{} by {}", class.tree(), path.join(", ")),
    }
}

/// The inner classes and the leaves of each tree.
fn sizes(trees: &ClassTrees) -> Vec<[usize; 2]> {
    let mut sizes = vec![[0, 0]; trees.regenerations().len()];
    trees.classes().iter().for_each(|class| sizes[class.tree()][usize::from(class.regenerates().is_some())] += 1);
    sizes
}

pub(super) fn regeneration_json(id: usize, regeneration: &Regeneration) -> Value {
    let ages: Map<_, _> = regeneration.ages().map(|(name, age)| (name.to_owned(), age.to_string().into())).collect();
    json!({ "id": id, "marking": marking_json(regeneration.marking()), "ages": ages })
}

pub(super) fn regenerations_json(trees: &ClassTrees) -> Value {
    let entry = |(id, (regeneration, [inner, leaves])): (usize, (&Regeneration, [usize; 2]))| {
        let mut entry = regeneration_json(id, regeneration);
        (entry["inner"], entry["leaves"]) = (inner.into(), leaves.into());
        entry
    };
    trees.regenerations().iter().zip(sizes(trees)).enumerate().map(entry).collect()
}

pub(super) fn chain_json(trees: &ClassTrees, style: Style) -> Value {
    let entry = |(from, to, probability): (usize, usize, Exact)| json!({ "from": from, "to": to, "probability": style.json(&probability.into()) });
    trees.embedded_chain().into_iter().map(entry).collect()
}

pub(super) fn add_embedded_chain(formulas: &mut NamedFormulas, trees: &ClassTrees) {
    for (from, to, probability) in trees.embedded_chain() {
        formulas.add_exact(format!("embedded_chain[{from}, {to}].probability"), &probability);
    }
}

impl TreesReport {
    pub(super) fn new(trees: ClassTrees, budget: &Budget) -> Result<Self> {
        let details = trees
            .classes()
            .par_iter()
            .map(|class| budget.poll().and_then(|()| Ok((class.density()?, class.mean_wait()?))))
            .collect::<Result<_>>()?;
        Ok(Self { trees, details })
    }

    /// The lines that describe a class, below its heading.
    fn describe(&self, class: &Class, style: Style) -> String {
        let stay = match (class.regenerates(), class.mean_sojourn(), class.time_per_period()) {
            (Some(next), ..) => format!("leaf: regeneration R{next}"),
            (None, Some(mean), Some(time)) => {
                format!("mean sojourn {}, time per period {}", style.brief(mean), style.brief(&time))
            }
            _ => "never left".to_owned(),
        };
        let density = &self.details[class.id()].0;
        format!("{stay}\ndensity of ({}):\n{}", density.variables().join(", "), lines(&density.readable(), "  "))
    }

    fn firing(&self, class: &Class, style: Style) -> Option<String> {
        let (probability, wait) = (class.firing_probability()?, self.details[class.id()].1.as_ref()?);
        Some(format!(
            "{} with probability {}, after a mean time {}",
            class.parent()?.1,
            style.brief(probability),
            style.brief(wait)
        ))
    }

    /// The classes of a tree with their depths, each followed by its descendants.
    fn depth_first(tree: &[Class]) -> Vec<(usize, &Class)> {
        let mut children = vec![Vec::new(); tree.len()];
        tree.iter()
            .rev()
            .filter_map(|class| Some((class.parent()?.0, class)))
            .for_each(|(parent, class)| children[parent - tree[0].id()].push(class));
        let (mut order, mut waiting) = (Vec::new(), vec![(0, &tree[0])]);
        while let Some((depth, class)) = waiting.pop() {
            order.push((depth, class));
            waiting.extend(children[class.id() - tree[0].id()].iter().map(|child| (depth + 1, *child)));
        }
        order
    }
}

/// Deeper classes are indented no further.
const MAX_INDENT: usize = 12;

impl Presentation for TreesReport {
    fn text(&self, style: Style) -> String {
        let mut text = String::new();
        let trees = self.trees.classes().chunk_by(|a, b| a.tree() == b.tree());
        for (index, ((tree, regeneration), [inner, leaves])) in
            trees.zip(self.trees.regenerations()).zip(sizes(&self.trees)).enumerate()
        {
            let (gap, leaves) = (
                if index == 0 { "" } else { "\n" },
                if leaves == 1 { "1 leaf".to_owned() } else { format!("{leaves} leaves") },
            );
            text += &format!(
                "{gap}Tree of regeneration R{index} {regeneration}: {}, {leaves}\n",
                counted(inner, "inner class")
            );
            let entry = |(depth, class): (usize, &Class)| {
                let origin = class
                    .parent()
                    .zip(self.firing(class, style))
                    .map(|((parent, _), firing)| format!(", from S{parent} by {firing}"));
                let entry = format!(
                    "S{} {}{}\n{}",
                    class.id(),
                    class.marking(),
                    origin.unwrap_or_default(),
                    indented(&self.describe(class, style), "  ")
                );
                format!("\n{}", indented(&entry, &"    ".repeat(depth.min(MAX_INDENT))))
            };
            text += &Self::depth_first(tree).into_par_iter().map(entry).collect::<String>();
        }
        text
    }

    fn json(&self, style: Style) -> Value {
        let entry = |(class, (density, wait)): (&Class, &(Density, Option<Exact>))| {
            json!({
                "id": class.id(),
                "tree": class.tree(),
                "path": self.trees.path(class),
                "marking": marking_json(class.marking()),
                "parent": class.parent().map(|parent| parent.0),
                "regenerates": class.regenerates(),
                "firing_probability": style.exact_json(class.firing_probability()),
                "reach_probability": style.exact_json(Some(class.reach_probability())),
                "mean_wait": style.exact_json(wait.as_ref()),
                "mean_sojourn": style.exact_json(class.mean_sojourn()),
                "time_per_period": style.exact_json(class.time_per_period().as_ref()),
                "density": density_json(density),
            })
        };
        let classes = self.trees.classes();
        let markings: FxHashSet<_> = classes.iter().filter(|class| class.takes_time()).map(Class::marking).collect();
        let mut document = envelope("classes", Some(Method::Classes));
        document["regenerations"] = regenerations_json(&self.trees);
        document["embedded_chain"] = chain_json(&self.trees, style);
        document["classes"] = classes.par_iter().zip(&self.details).map(entry).collect::<Vec<_>>().into();
        document["stats"] = statistics_json(Statistics {
            markings: markings.len(),
            states: classes.len(),
            embedded: self.trees.regenerations().len(),
            ..Statistics::default()
        });
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = NamedFormulas::new(style);
        add_embedded_chain(&mut formulas, &self.trees);
        for (class, (density, wait)) in self.trees.classes().iter().zip(&self.details) {
            let (name, time_per_period) = (format!("classes[{}]", class.id()), class.time_per_period());
            let numbers = [
                ("firing_probability", class.firing_probability()),
                ("reach_probability", Some(class.reach_probability())),
                ("mean_wait", wait.as_ref()),
                ("mean_sojourn", class.mean_sojourn()),
                ("time_per_period", time_per_period.as_ref()),
            ];
            for (field, value) in numbers {
                value.into_iter().for_each(|value| formulas.add_exact(format!("{name}.{field}"), value));
            }
            formulas.add_cases(format!("{name}.density"), density.readable());
        }
        Some(formulas)
    }

    fn dot(&self, style: Style) -> Option<String> {
        let mut dot = Dot::new("classes");
        for class in self.trees.classes() {
            let root =
                if class.parent().is_none() { format!(", regeneration R{}", class.tree()) } else { String::new() };
            let text = format!("S{} {}{root}\n{}", class.id(), class.marking(), self.describe(class, style));
            dot.class(class.id(), &text, class.parent().is_none() || class.regenerates().is_some());
            if let Some(((parent, transition), probability)) = class.parent().zip(class.firing_probability()) {
                dot.edge(parent, class.id(), &format!("{transition}, {}", style.brief(probability)));
            }
        }
        Some(dot.finish())
    }

    fn notes(&self) -> Vec<String> {
        self.trees.notes().map(String::from).collect()
    }
}
