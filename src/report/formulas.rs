//! Results as formulas in parameters.

use rayon::prelude::*;
use serde_json::{Map, Value, json};

use super::density::sympy;
use super::export::marking_key;
use super::layout::{equation, name_parts, where_text};
use super::steady::SteadyReport;
use super::style::FEW_ROWS;
use super::summary;
use super::{FEW_MARKINGS, NamedFormulas, Presentation, Style, TextTable, envelope, indented, marking_json};
use crate::number::{Cases, Formula, Inequality, Notation, Rational, Scalar};
use crate::symbolic::Expression;
use crate::{KernelPiece, Marking, SymbolicKernels, SymbolicSteady};

pub(super) const ROUNDED: &str =
    "\nSome eigenvalues are roots of a polynomial of degree 3 or more, so the coefficients are rounded decimals.\n";
/// Text lists the formulas of the markings unasked only if they have at most so many terms together.
const FEW_TERMS: usize = 150;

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
        let to = piece.to.as_ref().map_or_else(|| "oo".to_owned(), sympy);
        json!({ "from": sympy(&piece.from), "to": to, "expr": formula.render(Notation::Sympy) })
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

/// The name of each regeneration, with its marking and the ages of its timers.
fn regeneration_texts(kernels: &SymbolicKernels) -> impl Iterator<Item = String> {
    kernels.regenerations().iter().enumerate().map(|(id, marking)| {
        let ages = kernels.ages.get(id).into_iter().flatten().map(|(name, age)| format!(", {name} aged {age:#}"));
        format!("\nFrom R{id} {marking}{}\n", ages.collect::<String>())
    })
}

/// The entries of each regeneration, and its kernels over time. `totals` names those that do not depend on the time.
fn sections_text(kernels: &SymbolicKernels, totals: Option<[&str; 2]>) -> String {
    let mut sections: Vec<Vec<(String, Cases)>> = vec![Vec::new(); kernels.regenerations().len()];
    if let Some([local, global]) = totals {
        kernels.local().iter().for_each(|(from, marking, own)| {
            sections[*from].push((format!("{local} in {marking}"), own.formula().into()))
        });
        kernels
            .global()
            .iter()
            .for_each(|(from, to, own)| sections[*from].push((format!("{global} to R{to}"), own.formula().into())));
    }
    let without_zeros = |mut cases: Cases| {
        cases.cases.retain(|own| own.0.render(Notation::Plain) != "0");
        cases
    };
    if let Some(pieces) = kernels.over_time() {
        for (from, marking, _) in kernels.local() {
            let cases = pieces_cases(entry_pieces(&pieces[*from], marking, |piece| &piece.local));
            sections[*from].push((format!("L(t) in {marking}"), without_zeros(cases)));
        }
        for (from, to, _) in kernels.global() {
            let cases = pieces_cases(entry_pieces(&pieces[*from], to, |piece| &piece.global));
            sections[*from].push((format!("G(t) to R{to}"), without_zeros(cases)));
        }
    }
    let definitions = name_parts(sections.iter_mut().flatten().map(|own| &mut own.1), Notation::Plain);
    let section = |(head, entries): (String, Vec<(String, Cases)>)| {
        head + &entries.iter().map(|(name, cases)| indented(&equation(name, cases), "  ")).collect::<String>()
    };
    let rounded = kernels.is_rounded().then(|| ROUNDED.to_owned());
    regeneration_texts(kernels).zip(sections).map(section).chain([where_text(&definitions)]).chain(rounded).collect()
}

pub(super) fn pieces_text(kernels: &SymbolicKernels) -> String {
    sections_text(kernels, None)
}

pub(super) fn add_pieces_json(document: &mut Value, kernels: &SymbolicKernels) {
    let Some(pieces) = kernels.over_time() else { return };
    let local = |(from, marking, _): &(usize, Marking, Expression)| {
        let pieces = pieces_json(entry_pieces(&pieces[*from], marking, |piece| &piece.local));
        json!({ "from": from, "marking": marking_json(marking), "pieces": pieces })
    };
    let global = |(from, to, _): &(usize, usize, Expression)| json!({ "from": from, "to": to, "pieces": pieces_json(entry_pieces(&pieces[*from], to, |piece| &piece.global)) });
    document["local"] = kernels.local().iter().map(local).collect();
    document["global"] = kernels.global().iter().map(global).collect();
    if kernels.is_rounded() {
        document["rounded"] = true.into();
    }
}

pub(super) fn add_pieces(formulas: &mut NamedFormulas, kernels: &SymbolicKernels) {
    let Some(pieces) = kernels.over_time() else { return };
    for (from, marking, _) in kernels.local() {
        let cases = pieces_cases(entry_pieces(&pieces[*from], marking, |piece| &piece.local));
        formulas.add_cases(format!("local[{from}, {}].pieces", marking_key(marking)), cases);
    }
    for (from, to, _) in kernels.global() {
        let cases = pieces_cases(entry_pieces(&pieces[*from], to, |piece| &piece.global));
        formulas.add_cases(format!("global[{from}, {to}].pieces"), cases);
    }
}

impl SymbolicKernels {
    fn is_rounded(&self) -> bool {
        self.local().iter().any(|own| own.2.is_rounded())
    }
}

impl SymbolicSteady {
    fn is_rounded(&self) -> bool {
        self.markings.iter().any(|own| own.1.is_rounded())
    }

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
        let (steady, mut equations, mut missing) = (&self.steady, NamedFormulas::new(style), String::new());
        let is_short = self.markings.len() <= FEW_ROWS
            && self.markings.iter().map(|own| own.1.0.size()).sum::<usize>() <= FEW_TERMS;
        for (kind, name, formula) in self.entries(style) {
            match (kind, formula) {
                ("measure", Some(formula)) => equations.add(name, formula.formula()),
                (_, Some(formula)) if is_short || style.shows_all_markings => {
                    equations.add(format!("P{name}"), formula.formula())
                }
                (_, Some(_)) => {}
                (_, None) => missing += &format!("{name} has no formula\n"),
            }
        }
        let formulas = equations.text() + &missing + if self.is_rounded() { ROUNDED } else { "" };
        let (assumptions, values) = (assumptions_text(self.assumptions()), self.values().measure_table(style));
        format!(
            "Steady state {}\n\n{formulas}{assumptions}\nAt the values in the model\n{values}",
            summary(steady.method(), steady.statistics())
        )
    }

    fn json(&self, style: Style) -> Value {
        let mut document = self.values().json(style);
        for (name, formula) in self.steady.net.measures().zip(&self.measures) {
            document["measures"][name]["exact"] = json!(formula.as_ref().ok().map(sympy));
        }
        // The engine of the numbers may list the markings in another order, and may lack one that is improbable only there.
        let listed: Vec<Marking> =
            self.steady.markings().map(|own| own.0).take(document["markings"].as_array().map_or(0, Vec::len)).collect();
        let formulas: Vec<String> = self.shown_markings(style).par_iter().map(|own| sympy(&own.1)).collect();
        for ((marking, _), formula) in self.markings.iter().zip(formulas) {
            listed
                .iter()
                .position(|own| own == marking)
                .into_iter()
                .for_each(|index| document["markings"][index]["probability"]["exact"] = json!(formula));
        }
        if self.is_rounded() {
            document["rounded"] = true.into();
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
            table.push([kind.to_owned(), name, formula.map(sympy).unwrap_or_default()])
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
        format!(
            "Kernels by method `{}`\n{legend}\n{}{}",
            self.method,
            sections_text(self, Some([local, global])),
            assumptions_text(self.assumptions())
        )
    }

    fn json(&self, _: Style) -> Value {
        let local = |(from, marking, formula): &(usize, Marking, Expression)| json!({ "from": from, "marking": marking_json(marking), "expr": sympy(formula) });
        let global = |(from, to, formula): &(usize, usize, Expression)| json!({ "from": from, "to": to, "expr": sympy(formula) });
        let mut document = envelope("kernels", Some(self.method));
        document["regenerations"] = self
            .regenerations()
            .iter()
            .enumerate()
            .map(|(id, marking)| json!({ "id": id, "marking": marking_json(marking) }))
            .collect();
        document[if self.is_transformed { "laplace" } else { "totals" }] = json!({ "local": self.local().iter().map(local).collect::<Value>(), "global": self.global().iter().map(global).collect::<Value>() });
        for (id, ages) in self.ages.iter().enumerate() {
            document["regenerations"][id]["ages"] =
                ages.iter().map(|(name, age)| (name.clone(), json!(sympy(age)))).collect::<Map<_, _>>().into();
        }
        add_pieces_json(&mut document, self);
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
        add_pieces(&mut formulas, self);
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
