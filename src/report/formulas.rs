//! Results as formulas in parameters.

use serde_json::{Value, json};

use super::steady::summary;
use super::{Report, SteadyReport, Style, Table, envelope, marking_json};
use crate::symbolic::Expression;
use crate::{KernelPiece, Marking, SymbolicKernels, SymbolicSteady};

pub(crate) struct FormulaReport {
    pub(crate) symbolic: SymbolicSteady,
    pub(crate) values: SteadyReport,
}

pub(crate) struct KernelFormulas {
    pub(crate) kernels: SymbolicKernels,
    pub(crate) is_transformed: bool,
}

fn assumptions_text(assumptions: &[String]) -> String {
    let own: String = assumptions.iter().map(|assumption| format!("; {assumption}")).collect();
    format!("\nAssumed: the rates, weights, probabilities and delays that are positive in the model stay so{own}\n")
}

/// One entry of the kernels, piece by piece.
fn curve<K: PartialEq>(
    pieces: &[KernelPiece],
    key: &K,
    entries: impl Fn(&KernelPiece) -> &Vec<(K, Expression)>,
) -> Value {
    let piece = |piece: &KernelPiece| {
        let expr = entries(piece)
            .iter()
            .find(|entry| entry.0 == *key)
            .map_or_else(|| "0".to_owned(), |entry| entry.1.to_sympy());
        json!({ "from": piece.from.to_sympy(), "to": piece.to.as_ref().map_or_else(|| "oo".to_owned(), Expression::to_sympy), "expr": expr })
    };
    pieces.iter().map(piece).collect()
}

impl FormulaReport {
    fn entries(&self) -> Vec<(&'static str, String, Option<&Expression>)> {
        let measures = self
            .values
            .steady
            .net
            .measures()
            .zip(&self.symbolic.measures)
            .map(|(name, formula)| ("measure", name.to_owned(), formula.as_ref().ok()));
        let markings = self
            .symbolic
            .markings()
            .iter()
            .filter(|_| self.values.shows_markings)
            .map(|(marking, formula)| ("marking", marking.to_string(), Some(formula)));
        measures.chain(markings).collect()
    }
}

impl Report for FormulaReport {
    fn text(&self, style: Style) -> String {
        let steady = &self.values.steady;
        let line = |(kind, name, formula): (&str, String, Option<&Expression>)| {
            let name = if kind == "marking" { format!("P{name}") } else { name };
            formula.map_or_else(|| format!("{name} has no formula\n"), |formula| format!("{name} = {formula}\n"))
        };
        let formulas: String = self.entries().into_iter().map(line).collect();
        let (assumptions, values) = (assumptions_text(self.symbolic.assumptions()), self.values.measure_table(style));
        format!(
            "Steady state {}\n\n{formulas}{assumptions}\nAt the values in the model\n{values}",
            summary(steady.method(), steady.statistics())
        )
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.values.json(style);
        for (name, formula) in self.values.steady.net.measures().zip(&self.symbolic.measures) {
            document["measures"][name]["exact"] = json!(formula.as_ref().ok().map(Expression::to_sympy));
        }
        for (index, (_, formula)) in self.symbolic.markings().iter().enumerate().filter(|_| self.values.shows_markings)
        {
            document["markings"][index]["probability"]["exact"] = json!(formula.to_sympy());
        }
        document["assumptions"] = json!(self.symbolic.assumptions());
        document
    }

    fn csv(&self, _: Style) -> Option<String> {
        let mut table = Table::new(["kind", "name", "exact"]);
        self.entries().into_iter().for_each(|(kind, name, formula)| {
            table.push([kind.to_owned(), name, formula.map(Expression::to_sympy).unwrap_or_default()])
        });
        Some(table.to_csv())
    }

    fn warnings(&self) -> Vec<String> {
        self.values.warnings()
    }

    fn notes(&self) -> Vec<String> {
        let names = self.values.steady.net.measures().zip(&self.symbolic.measures);
        let open = names.filter_map(|(name, formula)| {
            Some(format!("measure `{name}` has no formula: {}", formula.as_ref().err()?.message()))
        });
        self.values.notes().into_iter().chain(open).collect()
    }
}

impl Report for KernelFormulas {
    fn text(&self, _: Style) -> String {
        let (local, global, legend) = match self.is_transformed {
            true => (
                "E(s)",
                "K(s)",
                "E(s) is the Laplace transform of the local kernel, and K(s) the Laplace-Stieltjes transform of the global one.",
            ),
            false => (
                "C",
                "P",
                "C is the mean time in a marking until the next regeneration, and P the probability of that one.",
            ),
        };
        let mut sections: Vec<String> = self
            .kernels
            .regenerations()
            .iter()
            .enumerate()
            .map(|(id, marking)| format!("\nFrom R{id} {marking}\n"))
            .collect();
        self.kernels
            .local()
            .iter()
            .for_each(|(from, marking, formula)| sections[*from] += &format!("  {local} in {marking} = {formula}\n"));
        self.kernels
            .global()
            .iter()
            .for_each(|(from, to, formula)| sections[*from] += &format!("  {global} to R{to} = {formula}\n"));
        for (section, pieces) in sections.iter_mut().zip(self.kernels.over_time().unwrap_or_default()) {
            for KernelPiece { from, to, local, global } in pieces {
                *section += &to
                    .as_ref()
                    .map_or_else(|| format!("  For t >= {from}\n"), |to| format!("  For {from} <= t < {to}\n"));
                section.extend(local.iter().map(|(marking, formula)| format!("    L(t) in {marking} = {formula}\n")));
                section.extend(global.iter().map(|(to, formula)| format!("    G(t) to R{to} = {formula}\n")));
            }
        }
        format!(
            "Kernels by method `{}`\n{legend}\n{}{}",
            self.kernels.method,
            sections.concat(),
            assumptions_text(self.kernels.assumptions())
        )
    }

    fn json(&self, _: Style) -> Value {
        let local = |(from, marking, formula): &(usize, Marking, Expression)| json!({ "from": from, "marking": marking_json(marking), "expr": formula.to_sympy() });
        let global = |(from, to, formula): &(usize, usize, Expression)| json!({ "from": from, "to": to, "expr": formula.to_sympy() });
        let mut document = envelope("kernels", Some(self.kernels.method));
        document["regenerations"] = self
            .kernels
            .regenerations()
            .iter()
            .enumerate()
            .map(|(id, marking)| json!({ "id": id, "marking": marking_json(marking) }))
            .collect();
        document[if self.is_transformed { "laplace" } else { "totals" }] = json!({ "local": self.kernels.local().iter().map(local).collect::<Value>(), "global": self.kernels.global().iter().map(global).collect::<Value>() });
        if let Some(pieces) = self.kernels.over_time() {
            let local = |(from, marking, _): &(usize, Marking, Expression)| json!({ "from": from, "marking": marking_json(marking), "pieces": curve(&pieces[*from], marking, |piece| &piece.local) });
            let global = |(from, to, _): &(usize, usize, Expression)| json!({ "from": from, "to": to, "pieces": curve(&pieces[*from], to, |piece| &piece.global) });
            document["local"] = self.kernels.local().iter().map(local).collect();
            document["global"] = self.kernels.global().iter().map(global).collect();
        }
        document["assumptions"] = json!(self.kernels.assumptions());
        document
    }

    fn notes(&self) -> Vec<String> {
        let is_open = !self.is_transformed && self.kernels.over_time().is_none();
        is_open
            .then(|| {
                "a timer can pause, so the kernels have no formula over time; --laplace gives their transforms"
                    .to_owned()
            })
            .into_iter()
            .collect()
    }
}
