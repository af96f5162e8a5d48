//! Equilibrium densities.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::density::{curve_json, density_json};
use super::plot::Sample;
use super::transient::time_text;
use super::trees::way_to;
use super::{Plot, Report, SteadyReport, Style, Table, counted, indented};
use crate::symbolic::{Curve, Density, Segment};
use crate::{Accuracy, Class, Marginal, Rational, Result};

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
            document["marginal"] = curve_json(marginal.density(), "x");
            let accuracy = marginal.accuracy().to_string();
            document["marginal_of"] =
                json!({ "transition": name, "accuracy": accuracy, "relative_error": marginal.relative_error() });
        }
        document
    }

    fn csv(&self, style: Style) -> Option<String> {
        let mut table = Table::new(["x", "density"]);
        let (_, marginal) = self.marginal.as_ref()?;
        let curve = marginal.density();
        grid(marginal).for_each(|x| table.push([time_text(&x), curve.evaluate(&x).to_decimal(style.digits)]));
        Some(table.to_csv())
    }

    fn plot(&self) -> Option<Plot> {
        let (name, marginal) = self.marginal.as_ref()?;
        let (curve, mut points) = (marginal.density(), Vec::new());
        let mut xs: Vec<Rational> = grid(marginal).collect();
        let last = xs.last().cloned();
        xs.extend(
            curve
                .segments()
                .iter()
                .flat_map(|segment| [Some(segment.start()), segment.end()])
                .flatten()
                .filter(|x| Some(*x) < last.as_ref())
                .cloned(),
        );
        xs.sort();
        for x in &xs {
            // The limit from the left comes first, so that a jump is drawn upright.
            let before =
                curve.segments().iter().find(|segment| segment.start() < x && segment.end().is_none_or(|end| x <= end));
            let before = before.map_or(0.0, |segment| segment.function().value_at(x).to_f64());
            let heights = [before, curve.evaluate(x).to_f64()].into_iter().skip(usize::from(x.is_zero()));
            points.extend(heights.map(|y| Sample { x: x.to_f64(), y, error: 0.0 }));
        }
        let (title, series) = (format!("Time left on {name} in equilibrium"), vec![(name.clone(), points)]);
        Some(Plot { title, x_label: "time left".to_owned(), y_label: "probability density".to_owned(), series })
    }

    fn warnings(&self) -> Vec<String> {
        self.steady.warnings()
    }

    fn notes(&self) -> Vec<String> {
        self.steady.notes()
    }
}

/// Evenly spaced points, up to the end of a density or to where a thousandth of its mass is left.
fn grid(marginal: &Marginal) -> impl Iterator<Item = Rational> {
    const INTERVALS: i64 = 400;
    let density = marginal.density();
    let end = density.segments().last().and_then(|last| last.end().cloned()).unwrap_or_else(|| {
        let survival = density.survival();
        let scale = Rational::from_f64(survival.integral().map_or(1.0, |mean| mean.to_f64()).log2().floor().exp2())
            .unwrap_or(Rational::ONE);
        (1..)
            .map(|count| &scale * Rational::from(count))
            .take(1000)
            .find(|end| survival.evaluate(end).to_f64() < 1e-3)
            .unwrap_or(scale * Rational::from(1000))
    });
    let end = visible_end(density).filter(|_| marginal.accuracy() == Accuracy::Estimated).unwrap_or(end);
    (0..=INTERVALS).map(move |index| &end * Rational::ratio(index, INTERVALS))
}

/// A round number beyond which fitted polynomials stay below a hundredth of their height, unless they end soon after.
/// Those of a heavy tail go on for many decades, and so may its mass.
fn visible_end(density: &Curve) -> Option<Rational> {
    let height = |segment: &Segment| {
        let ends = [Some(segment.start()), segment.end()].into_iter().flatten();
        ends.map(|x| segment.function().value_at(x).to_f64()).fold(0.0, f64::max)
    };
    let heights: Vec<f64> = density.segments().iter().map(height).collect();
    let top = heights.iter().copied().fold(0.0, f64::max);
    let visible = density.segments()[heights.iter().rposition(|height| *height > top / 100.0)?].end()?.to_f64();
    let is_far = density.segments().last()?.end()?.to_f64() > 2.0 * visible;
    format!("{visible:.1e}").parse().ok().filter(|_| is_far)
}
