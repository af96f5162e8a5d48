//! The kernels.

use serde_json::{Value, json};

use super::density::curve_json;
use super::steady::{statistics_json, summary};
use super::trees::regeneration_json;
use super::{Report, Style, envelope, indented, marking_json};
use crate::{Exact, GlobalKernel, Kernels, Rational};

impl Report for Kernels {
    fn text(&self, style: Style) -> String {
        let mut sections: Vec<String> =
            self.regenerations().iter().enumerate().map(|(id, state)| format!("\nFrom R{id} {state}\n")).collect();
        for (from, marking, curve) in self.local() {
            sections[from] += &format!("  L(t) in {marking}\n{}", indented(&curve.to_text("t"), "    "));
        }
        for (from, to, entry) in self.global() {
            sections[from] += &format!("  G(t) to R{to}\n{}", indented(&entry.distribution().to_text("t"), "    "));
            sections[from].extend(
                entry
                    .jumps()
                    .map(|(time, height)| format!("    which jumps by {} at t = {time}\n", style.brief(height))),
            );
        }
        let legend = "L(t) is the probability of a marking at time t with no regeneration yet, and G(t) that the next one has come.";
        format!(
            "Kernels {}\n{legend}\nBoth are 0 where no piece is given.\n{}",
            summary(self.method(), self.statistics()),
            sections.concat()
        )
    }

    fn json(&self, style: Style) -> Value {
        let jump = |(time, height): (&Rational, &Exact)| json!({ "at": time.to_string(), "height": style.exact_json(Some(height)) });
        let global = |(from, to, entry): (usize, usize, GlobalKernel<'_>)| {
            let (pieces, density) = (curve_json(&entry.distribution(), "t"), curve_json(entry.density(), "t"));
            json!({ "from": from, "to": to, "pieces": pieces, "density": density, "jumps": entry.jumps().map(jump).collect::<Value>() })
        };
        let mut document = envelope("kernels", Some(self.method()));
        document["regenerations"] =
            self.regenerations().iter().enumerate().map(|(id, state)| regeneration_json(id, state)).collect();
        document["local"] = self.local().map(|(from, marking, curve)| json!({ "from": from, "marking": marking_json(marking), "pieces": curve_json(curve, "t") })).collect();
        document["global"] = self.global().map(global).collect();
        document["stats"] = statistics_json(self.statistics());
        document
    }

    fn notes(&self) -> Vec<String> {
        Kernels::notes(self).map(String::from).collect()
    }
}
