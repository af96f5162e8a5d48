//! The report of equilibrium densities: those of the state classes, and that of the time left on one transition.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::density::{curve_cases, curve_json, density_json, lines};
use super::plot::PlotPoint;
use super::steady::SteadyReport;
use super::transient::time_text;
use super::trees::way_to;
use super::{NamedFormulas, Plot, Presentation, Style, TextTable, counted};
use crate::budget::Budget;
use crate::symbolic::{Curve, Density, Segment};
use crate::{Accuracy, Class, Marginal, Rational, Result};

pub(super) struct EquilibriumReport {
    steady: SteadyReport,
    /// Of each class of the steady report.
    densities: Vec<Density>,
    marginal: Option<Marginal>,
}

impl EquilibriumReport {
    pub(super) fn new(steady: SteadyReport, marginal: Option<Marginal>, budget: &Budget) -> Result<Self> {
        let classes: Vec<&Class> =
            steady.classes.iter().flat_map(|equilibrium| equilibrium.classes()).map(|(class, _)| class).collect();
        let densities = classes
            .into_par_iter()
            .map(|class| budget.poll().and_then(|()| class.equilibrium_density()))
            .collect::<Result<_>>()?;
        Ok(Self { steady, densities, marginal })
    }
}

impl Presentation for EquilibriumReport {
    fn text(&self, style: Style) -> String {
        let mut sections = vec![self.steady.measure_table(style).to_string()];
        if let Some(equilibrium) = &self.steady.classes {
            let (classes, trees) = (counted(self.densities.len(), "class"), equilibrium.trees());
            sections.push(format!(
                "Equilibrium of {classes}: each probability, and the density of the times left on the timers\n"
            ));
            let densities: Vec<String> = self.densities.par_iter().map(|own| lines(&own.readable(), "  ")).collect();
            for (((class, probability), density), text) in equilibrium.classes().zip(&self.densities).zip(densities) {
                let density = if density.variables().is_empty() { "  no timer runs\n".to_owned() } else { text };
                let (id, marking, way) = (class.id(), class.marking(), way_to(trees, class));
                sections
                    .push(format!("S{id} {marking}, {way}\n  probability {}\n{density}", style.inline(probability)));
            }
        }
        if let Some(marginal) = &self.marginal {
            let name = marginal.transition();
            let accuracy = match marginal.accuracy() {
                Accuracy::Exact => "exact".to_owned(),
                accuracy => format!("relative error {:.0e}, {accuracy}", marginal.relative_error()),
            };
            let density = lines(&marginal.density().readable("x"), "  ");
            sections.push(format!(
                "Density of the time x left on {name}, given that it is enabled ({accuracy})\n{density}"
            ));
        }
        sections.extend(style.shows_all_markings.then(|| self.steady.marking_table(style).to_string()));
        sections.join("\n")
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.steady.json_as("equilibrium", style);
        for (index, density) in self.densities.par_iter().map(density_json).collect::<Vec<_>>().into_iter().enumerate()
        {
            document["classes"][index]["density"] = density;
        }
        if let Some(marginal) = &self.marginal {
            let name = marginal.transition();
            document["marginal"] = curve_json(marginal.density(), "x");
            let accuracy = marginal.accuracy().to_string();
            document["marginal_of"] =
                json!({ "transition": name, "accuracy": accuracy, "relative_error": marginal.relative_error() });
        }
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = self.steady.formulas_with(style, |formulas, position, name| {
            formulas.add_cases(format!("{name}.density"), self.densities[position].readable());
        });
        if let Some(marginal) = &self.marginal {
            formulas.add_cases("marginal".to_owned(), curve_cases(marginal.density(), "x"));
        }
        Some(formulas)
    }

    fn csv(&self, style: Style) -> Option<String> {
        let mut table = TextTable::new(["x", "density"]);
        let marginal = self.marginal.as_ref()?;
        let curve = marginal.density();
        grid(marginal).for_each(|x| table.push([time_text(&x), curve.evaluate(&x).to_decimal(style.digits)]));
        Some(table.to_csv())
    }

    fn plot(&self, _: Style) -> Option<Plot> {
        let marginal = self.marginal.as_ref()?;
        let name = marginal.transition();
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
            points.extend(heights.map(|y| PlotPoint { x: x.to_f64(), y, error: 0.0 }));
        }
        let (title, series) = (format!("Time left on {name} in equilibrium"), vec![(name.to_owned(), points)]);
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
