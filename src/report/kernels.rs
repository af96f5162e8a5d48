//! The kernels.

use serde_json::{Value, json};

use super::density::curve_json;
use super::steady::{statistics_json, summary};
use super::trees::regeneration_json;
use super::{Report, Style, envelope, indented, marking_json, matrices};
use crate::{Exact, GlobalKernel, Kernels, Rational, Transform};

pub(crate) struct KernelsReport {
    pub(crate) kernels: Kernels,
    /// They are also shown if the kernels have no closed form in time.
    pub(crate) shows_transforms: bool,
}

impl KernelsReport {
    fn is_transformed(&self) -> bool {
        self.shows_transforms || !self.kernels.is_closed_in_time()
    }

    fn add_functions(&self, sections: &mut [String], style: Style) -> &'static str {
        for (from, marking, curve) in self.kernels.local() {
            sections[from] += &format!("  L(t) in {marking}\n{}", indented(&curve.to_text("t"), "    "));
        }
        for (from, to, entry) in self.kernels.global() {
            sections[from] += &format!("  G(t) to R{to}\n{}", indented(&entry.distribution().to_text("t"), "    "));
            sections[from].extend(
                entry
                    .jumps()
                    .map(|(time, height)| format!("    which jumps by {} at t = {time}\n", style.brief(height))),
            );
        }
        "Both are 0 where no piece is given."
    }

    fn add_transforms(&self, sections: &mut [String]) -> &'static str {
        for (from, marking, transform) in self.kernels.local_transforms() {
            sections[from] += &format!("  L*(s) in {marking}\n    {transform}\n");
        }
        for (from, to, transform) in self.kernels.global_transforms() {
            sections[from] += &format!("  G~(s) to R{to}\n    {transform}\n");
        }
        "L*(s) is the Laplace transform of L, and G~(s) the Laplace-Stieltjes transform of G."
    }

    fn transforms_json(&self) -> Value {
        let entry = |mut place: Value, transform: Transform| {
            place["expr"] = json!(transform.to_sympy());
            place["samples"] = transform.samples().iter().map(|(s, value)| json!({ "s": s, "value": value })).collect();
            place
        };
        let local = self.kernels.local_transforms().into_iter().map(|(from, marking, transform)| {
            entry(json!({ "from": from, "marking": marking_json(&marking) }), transform)
        });
        let global = self
            .kernels
            .global_transforms()
            .into_iter()
            .map(|(from, to, transform)| entry(json!({ "from": from, "to": to }), transform));
        json!({ "local": local.collect::<Value>(), "global": global.collect::<Value>() })
    }
}

impl Report for KernelsReport {
    fn text(&self, style: Style) -> String {
        let kernels = &self.kernels;
        let mut sections: Vec<String> =
            kernels.regenerations().iter().enumerate().map(|(id, state)| format!("\nFrom R{id} {state}\n")).collect();
        let reading = if self.is_transformed() {
            self.add_transforms(&mut sections)
        } else {
            self.add_functions(&mut sections, style)
        };
        let legend = "L(t) is the probability of a marking at time t with no regeneration yet, and G(t) that the next one has come.";
        format!(
            "Kernels {}\n{legend}\n{reading}\n{}{}",
            summary(kernels.method(), kernels.statistics()),
            sections.concat(),
            matrices::text(kernels, style)
        )
    }

    fn json(&self, style: Style) -> Value {
        let kernels = &self.kernels;
        let jump = |(time, height): (&Rational, &Exact)| json!({ "at": time.to_string(), "height": style.exact_json(Some(height)) });
        let global = |(from, to, entry): (usize, usize, GlobalKernel<'_>)| {
            let (pieces, density) = (curve_json(&entry.distribution(), "t"), curve_json(entry.density(), "t"));
            json!({ "from": from, "to": to, "pieces": pieces, "density": density, "jumps": entry.jumps().map(jump).collect::<Value>() })
        };
        let mut document = envelope("kernels", Some(kernels.method()));
        document["regenerations"] =
            kernels.regenerations().iter().enumerate().map(|(id, state)| regeneration_json(id, state)).collect();
        if kernels.is_closed_in_time() {
            document["local"] = kernels.local().map(|(from, marking, curve)| json!({ "from": from, "marking": marking_json(marking), "pieces": curve_json(curve, "t") })).collect();
            document["global"] = kernels.global().map(global).collect();
        }
        if self.is_transformed() {
            document["laplace"] = self.transforms_json();
        }
        matrices::add_json(&mut document, kernels, style);
        document["stats"] = statistics_json(kernels.statistics());
        document
    }

    fn notes(&self) -> Vec<String> {
        self.kernels.notes().map(String::from).collect()
    }
}
