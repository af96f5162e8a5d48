//! The report of the local and the global kernel, in time or as Laplace transforms.

use serde_json::{Value, json};

use super::density::{curve_cases, curve_json, lines};
use super::export::marking_key;
use super::formulas::{add_pieces, add_pieces_json, pieces_text};
use super::trees::regeneration_json;
use super::{NamedFormulas, Presentation, Style, envelope, marking_json, matrices};
use super::{statistics_json, summary};
use crate::{Exact, GlobalKernel, Kernels, Rational, Transform};

impl Kernels {
    /// Transforms are also shown if the kernels have no closed form in time.
    fn shows_transforms(&self, style: Style) -> bool {
        style.shows_transforms || !self.is_closed_in_time()
    }

    fn add_functions(&self, sections: &mut [String], style: Style) -> &'static str {
        for (from, marking, curve) in self.local() {
            sections[from] += &format!("  L(t) in {marking}\n{}", lines(&curve.readable("t"), "    "));
        }
        for (from, to, entry) in self.global() {
            sections[from] += &format!("  G(t) to R{to}\n{}", lines(&entry.distribution().readable("t"), "    "));
            sections[from].extend(
                entry
                    .jumps()
                    .map(|(time, height)| format!("    which jumps by {} at t = {time}\n", style.brief(height))),
            );
        }
        "Both are 0 where no piece is given."
    }

    fn add_transforms(&self, sections: &mut [String]) -> &'static str {
        for (from, marking, transform) in self.local_transforms() {
            sections[from] += &format!("  L*(s) in {marking}\n    {transform}\n");
        }
        for (from, to, transform) in self.global_transforms() {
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
        let local = self.local_transforms().into_iter().map(|(from, marking, transform)| {
            entry(json!({ "from": from, "marking": marking_json(&marking) }), transform)
        });
        let global = self
            .global_transforms()
            .into_iter()
            .map(|(from, to, transform)| entry(json!({ "from": from, "to": to }), transform));
        json!({ "local": local.collect::<Value>(), "global": global.collect::<Value>() })
    }
}

impl Presentation for Kernels {
    fn text(&self, style: Style) -> String {
        let mut sections: Vec<String> =
            self.regenerations().iter().enumerate().map(|(id, state)| format!("\nFrom R{id} {state}\n")).collect();
        let reading = if let Some(formulas) = self.formulas.as_ref().filter(|_| !style.shows_transforms) {
            sections = vec![pieces_text(formulas)];
            "Both are 0 where no piece is given."
        } else if self.shows_transforms(style) {
            self.add_transforms(&mut sections)
        } else {
            self.add_functions(&mut sections, style)
        };
        let legend = "L(t) is the probability of a marking at time t with no regeneration yet, and G(t) that the next one has come.";
        format!(
            "Kernels {}\n{legend}\n{reading}\n{}{}",
            summary(self.method(), self.statistics()),
            sections.concat(),
            matrices::text(self, style)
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
        if self.is_closed_in_time() {
            document["local"] = self.local().map(|(from, marking, curve)| json!({ "from": from, "marking": marking_json(marking), "pieces": curve_json(curve, "t") })).collect();
            document["global"] = self.global().map(global).collect();
        }
        self.formulas.iter().for_each(|formulas| add_pieces_json(&mut document, formulas));
        if self.shows_transforms(style) {
            document["laplace"] = self.transforms_json();
        }
        matrices::add_json(&mut document, self, style);
        document["stats"] = statistics_json(self.statistics());
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = NamedFormulas::new(style);
        for (from, marking, curve) in self.local() {
            formulas.add_cases(format!("local[{from}, {}].pieces", marking_key(marking)), curve_cases(curve, "t"));
        }
        for (from, to, entry) in self.global() {
            let name = format!("global[{from}, {to}]");
            formulas.add_cases(format!("{name}.pieces"), curve_cases(&entry.distribution(), "t"));
            formulas.add_cases(format!("{name}.density"), curve_cases(entry.density(), "t"));
            for (index, (_, height)) in entry.jumps().enumerate() {
                formulas.add_exact(format!("{name}.jumps[{index}].height"), height);
            }
        }
        self.formulas.iter().for_each(|own| add_pieces(&mut formulas, own));
        if self.shows_transforms(style) {
            let local = self.local_transforms().into_iter();
            let local =
                local.map(|(from, marking, own)| (format!("laplace.local[{from}, {}]", marking_key(&marking)), own));
            let global = self.global_transforms().into_iter();
            for (name, transform) in
                local.chain(global.map(|(from, to, own)| (format!("laplace.global[{from}, {to}]"), own)))
            {
                if let Some(formula) = transform.formula() {
                    formulas.add(name, formula.clone());
                }
            }
        }
        for matrix in self.matrices() {
            for (from, row) in matrix.rows().iter().enumerate() {
                for (to, entry) in row.iter().enumerate() {
                    formulas.add_quantity(format!("matrices.{}[{from}][{to}]", matrix.name()), entry);
                }
            }
        }
        Some(formulas)
    }

    fn notes(&self) -> Vec<String> {
        Kernels::notes(self).map(String::from).chain(self.formulas.iter().flat_map(|own| own.notes())).collect()
    }
}
