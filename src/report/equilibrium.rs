//! Equilibrium densities.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::density::{curve_json, density_json};
use super::trees::way_to;
use super::{Report, SteadyReport, Style, counted, indented};
use crate::symbolic::Density;
use crate::{Accuracy, Class, Marginal, Result};

pub(crate) struct EquilibriumReport {
    steady: SteadyReport,
    /// Of each class of the steady report.
    densities: Vec<Density>,
    marginal: Option<(String, Marginal)>,
}

impl EquilibriumReport {
    pub(crate) fn new(steady: SteadyReport, marginal: Option<(String, Marginal)>) -> Result<Self> {
        let classes: Vec<&Class> =
            steady.classes.iter().flat_map(|equilibrium| equilibrium.classes()).map(|(class, _)| class).collect();
        let densities = classes.into_par_iter().map(Class::equilibrium_density).collect::<Result<_>>()?;
        Ok(Self { steady, densities, marginal })
    }
}

impl Report for EquilibriumReport {
    fn text(&self, style: Style) -> String {
        let mut sections = Vec::new();
        if let Some(equilibrium) = &self.steady.classes {
            let (classes, trees) = (counted(self.densities.len(), "class"), equilibrium.trees());
            sections.push(format!(
                "Equilibrium of {classes}: each probability, and the density of the times left on the timers\n"
            ));
            let densities: Vec<String> = self.densities.par_iter().map(Density::to_string).collect();
            for (((class, probability), density), text) in equilibrium.classes().zip(&self.densities).zip(densities) {
                let density =
                    if density.variables().is_empty() { "  no timer runs\n".to_owned() } else { indented(&text, "  ") };
                let (id, marking, way) = (class.id(), class.marking(), way_to(trees, class));
                sections
                    .push(format!("S{id} {marking}, {way}\n  probability {}\n{density}", style.inline(probability)));
            }
        }
        if let Some((name, marginal)) = &self.marginal {
            let accuracy = match marginal.accuracy() {
                Accuracy::Exact => "exact".to_owned(),
                accuracy => format!("relative error {:.0e}, {accuracy}", marginal.relative_error()),
            };
            let density = indented(&marginal.density().to_text("x"), "  ");
            sections.push(format!(
                "Density of the time x left on {name}, given that it is enabled ({accuracy})\n{density}"
            ));
        }
        sections.push(self.steady.measure_table(style).to_string());
        sections.extend(self.steady.shows_markings.then(|| self.steady.marking_table(style).to_string()));
        sections.join("\n")
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.steady.json_as("equilibrium", style);
        for (index, density) in self.densities.par_iter().map(density_json).collect::<Vec<_>>().into_iter().enumerate()
        {
            document["classes"][index]["density"] = density;
        }
        if let Some((name, marginal)) = &self.marginal {
            document["marginal"] = curve_json(marginal.density(), "x", None);
            let accuracy = marginal.accuracy().to_string();
            document["marginal_of"] =
                json!({ "transition": name, "accuracy": accuracy, "relative_error": marginal.relative_error() });
        }
        document
    }

    fn notes(&self) -> Vec<String> {
        self.steady.notes()
    }
}
