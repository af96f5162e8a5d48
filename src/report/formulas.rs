//! Results as formulas in parameters.

use serde_json::{Value, json};

use super::export::marking_key;
use super::steady::SteadyReport;
use super::summary;
use super::{FEW_MARKINGS, NamedFormulas, Presentation, Style, TextTable, envelope, marking_json};
use crate::number::{Cases, Formula, Inequality, Notation, Rational};
use crate::symbolic::Expression;
use crate::{KernelPiece, Marking, SymbolicKernels, SymbolicSteady};

pub(super) fn assumptions_text(assumptions: &[String]) -> String {
    let own: String = assumptions.iter().map(|assumption| format!("; {assumption}")).collect();
    format!("\nAssumed: the rates, weights, probabilities and delays that are positive in the model stay so{own}\n")
}

/// The pieces in time of one entry of the kernels, each with its formula unless the entry is 0 there.
fn entry_pieces<'a, K: PartialEq>(
    pieces: &'a [KernelPiece],
    key: &K,
    entries: impl Fn(&KernelPiece) -> &Vec<(K, Expression)>,
) -> Vec<(&'a KernelPiece, Formula)> {
    let formula =
        |piece: &KernelPiece| entries(piece).iter().find(|entry| entry.0 == *key).map(|entry| entry.1.formula());
    pieces.iter().map(|piece| (piece, formula(piece).unwrap_or_else(|| Formula::number(Rational::ZERO)))).collect()
}

fn pieces_json(pieces: Vec<(&KernelPiece, Formula)>) -> Value {
    let piece = |(piece, formula): (&KernelPiece, Formula)| {
        let to = piece.to.as_ref().map_or_else(|| "oo".to_owned(), Expression::to_sympy);
        json!({ "from": piece.from.to_sympy(), "to": to, "expr": formula.render(Notation::Sympy) })
    };
    pieces.into_iter().map(piece).collect()
}

fn pieces_cases(pieces: Vec<(&KernelPiece, Formula)>) -> Cases {
    let case = |(piece, formula): (&KernelPiece, Formula)| {
        let (low, high) = (Some(piece.from.formula()), piece.to.as_ref().map(Expression::formula));
        (formula, vec![Inequality { low, middle: Formula::Symbol("t".to_owned()), high, is_half_open: true }])
    };
    Cases { cases: pieces.into_iter().map(case).collect(), is_zero_elsewhere: false }
}

impl SymbolicSteady {
    fn values(&self) -> SteadyReport {
        SteadyReport { steady: self.steady.clone(), classes: None }
    }

    fn shown_markings(&self, style: Style) -> &[(Marking, Expression)] {
        if style.shows_all_markings || self.markings.len() <= FEW_MARKINGS { &self.markings } else { &[] }
    }

    /// Each `(kind, name, formula)` of a measure or a marking.
    fn entries(&self, style: Style) -> Vec<(&'static str, String, Option<&Expression>)> {
        let measures = self.steady.net.measures().zip(&self.measures);
        let markings = self.shown_markings(style).iter();
        measures
            .map(|(name, formula)| ("measure", name.to_owned(), formula.as_ref().ok()))
            .chain(markings.map(|(marking, formula)| ("marking", marking.to_string(), Some(formula))))
            .collect()
    }
}

impl Presentation for SymbolicSteady {
    fn text(&self, style: Style) -> String {
        let steady = &self.steady;
        let line = |(kind, name, formula): (&str, String, Option<&Expression>)| {
            let name = if kind == "marking" { format!("P{name}") } else { name };
            formula.map_or_else(|| format!("{name} has no formula\n"), |formula| format!("{name} = {formula}\n"))
        };
        let formulas: String = self.entries(style).into_iter().map(line).collect();
        let (assumptions, values) = (assumptions_text(self.assumptions()), self.values().measure_table(style));
        format!(
            "Steady state {}\n\n{formulas}{assumptions}\nAt the values in the model\n{values}",
            summary(steady.method(), steady.statistics())
        )
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.values().json(style);
        for (name, formula) in self.steady.net.measures().zip(&self.measures) {
            document["measures"][name]["exact"] = json!(formula.as_ref().ok().map(Expression::to_sympy));
        }
        for (index, (_, formula)) in self.shown_markings(style).iter().enumerate() {
            document["markings"][index]["probability"]["exact"] = json!(formula.to_sympy());
        }
        document["assumptions"] = json!(self.assumptions());
        document
    }

    /// A measure without a formula is given as its value in the model.
    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let mut formulas = NamedFormulas::new(style);
        for ((name, value), formula) in self.steady.measures().zip(&self.measures) {
            match (formula, value) {
                (Ok(formula), _) => formulas.add(name.to_owned(), formula.formula()),
                (_, Ok(value)) => formulas.add(name.to_owned(), Formula::Decimal(value.to_decimal(style.digits))),
                _ => {}
            }
        }
        for (marking, formula) in self.shown_markings(style) {
            formulas.add(format!("markings[{}].probability", marking_key(marking)), formula.formula());
        }
        formulas.assumptions.clone_from(&self.assumptions);
        Some(formulas)
    }

    fn csv(&self, style: Style) -> Option<String> {
        let mut table = TextTable::new(["kind", "name", "exact"]);
        self.entries(style).into_iter().for_each(|(kind, name, formula)| {
            table.push([kind.to_owned(), name, formula.map(Expression::to_sympy).unwrap_or_default()])
        });
        Some(table.to_csv())
    }

    fn warnings(&self) -> Vec<String> {
        self.values().warnings()
    }

    fn notes(&self) -> Vec<String> {
        let names = self.steady.net.measures().zip(&self.measures);
        let open = names.filter_map(|(name, formula)| {
            Some(format!("measure `{name}` has no formula: {}", formula.as_ref().err()?.message()))
        });
        self.values().notes().into_iter().chain(open).collect()
    }
}

impl Presentation for SymbolicKernels {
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
        let mut sections: Vec<String> =
            self.regenerations().iter().enumerate().map(|(id, marking)| format!("\nFrom R{id} {marking}\n")).collect();
        self.local()
            .iter()
            .for_each(|(from, marking, formula)| sections[*from] += &format!("  {local} in {marking} = {formula}\n"));
        self.global()
            .iter()
            .for_each(|(from, to, formula)| sections[*from] += &format!("  {global} to R{to} = {formula}\n"));
        for (section, pieces) in sections.iter_mut().zip(self.over_time().unwrap_or_default()) {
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
            self.method,
            sections.concat(),
            assumptions_text(self.assumptions())
        )
    }

    fn json(&self, _: Style) -> Value {
        let local = |(from, marking, formula): &(usize, Marking, Expression)| json!({ "from": from, "marking": marking_json(marking), "expr": formula.to_sympy() });
        let global = |(from, to, formula): &(usize, usize, Expression)| json!({ "from": from, "to": to, "expr": formula.to_sympy() });
        let mut document = envelope("kernels", Some(self.method));
        document["regenerations"] = self
            .regenerations()
            .iter()
            .enumerate()
            .map(|(id, marking)| json!({ "id": id, "marking": marking_json(marking) }))
            .collect();
        document[if self.is_transformed { "laplace" } else { "totals" }] = json!({ "local": self.local().iter().map(local).collect::<Value>(), "global": self.global().iter().map(global).collect::<Value>() });
        if let Some(pieces) = self.over_time() {
            let local = |(from, marking, _): &(usize, Marking, Expression)| json!({ "from": from, "marking": marking_json(marking), "pieces": pieces_json(entry_pieces(&pieces[*from], marking, |piece| &piece.local)) });
            let global = |(from, to, _): &(usize, usize, Expression)| json!({ "from": from, "to": to, "pieces": pieces_json(entry_pieces(&pieces[*from], to, |piece| &piece.global)) });
            document["local"] = self.local().iter().map(local).collect();
            document["global"] = self.global().iter().map(global).collect();
        }
        document["assumptions"] = json!(self.assumptions());
        document
    }

    fn formulas(&self, style: Style) -> Option<NamedFormulas> {
        let (mut formulas, part) = (NamedFormulas::new(style), if self.is_transformed { "laplace" } else { "totals" });
        for (from, marking, formula) in self.local() {
            formulas.add(format!("{part}.local[{from}, {}]", marking_key(marking)), formula.formula());
        }
        for (from, to, formula) in self.global() {
            formulas.add(format!("{part}.global[{from}, {to}]"), formula.formula());
        }
        if let Some(pieces) = self.over_time() {
            for (from, marking, _) in self.local() {
                let cases = pieces_cases(entry_pieces(&pieces[*from], marking, |piece| &piece.local));
                formulas.add_cases(format!("local[{from}, {}].pieces", marking_key(marking)), cases);
            }
            for (from, to, _) in self.global() {
                let cases = pieces_cases(entry_pieces(&pieces[*from], to, |piece| &piece.global));
                formulas.add_cases(format!("global[{from}, {to}].pieces"), cases);
            }
        }
        formulas.assumptions.clone_from(&self.assumptions);
        Some(formulas)
    }

    fn notes(&self) -> Vec<String> {
        let is_open = !self.is_transformed && self.over_time().is_none();
        is_open
            .then(|| {
                "a timer can pause, so the kernels have no formula over time; `Net::symbolic_kernels` can give their transforms"
                    .to_owned()
            })
            .into_iter()
            .collect()
    }
}
