//! The numbers and functions of a result as formulas for LaTeX, SymPy or Mathematica.
//!
//! Each is named by its path in the JSON document, except that a measure has its bare name.

use serde_json::Value;

use super::Style;
use super::layout::{equation, latex_equation, name_parts, where_text};
use crate::number::{Cases, Formula, Notation};
use crate::{Exact, Marking, Quantity};

pub(crate) struct NamedFormulas {
    digits: usize,
    entries: Vec<(String, Cases)>,
    /// The conditions under which formulas in parameters hold.
    pub(super) assumptions: Vec<String>,
}

/// A marking within a name: `{queue=2, up=1}`.
pub(super) fn marking_key(marking: &Marking) -> String {
    let entries: Vec<String> = marking.occupied().map(|(place, count)| format!("{place}={count}")).collect();
    format!("{{{}}}", entries.join(", "))
}

impl NamedFormulas {
    pub(super) fn new(style: Style) -> Self {
        Self { digits: style.digits, entries: Vec::new(), assumptions: Vec::new() }
    }

    /// A function without any case is left out.
    pub(super) fn add_cases(&mut self, name: String, cases: Cases) {
        self.entries.extend((!cases.cases.is_empty()).then_some((name, cases)));
    }

    pub(super) fn add(&mut self, name: String, formula: Formula) {
        self.add_cases(name, formula.into());
    }

    /// A number without a closed form is a decimal.
    pub(super) fn add_quantity(&mut self, name: String, quantity: &Quantity) {
        let decimal = || Formula::Decimal(quantity.to_decimal(self.digits));
        self.add(name, quantity.formula().unwrap_or_else(decimal));
    }

    pub(super) fn add_exact(&mut self, name: String, value: &Exact) {
        self.add_quantity(name, &value.clone().into());
    }

    /// The equations for a reader, with the parts that repeat named once.
    pub(super) fn text(mut self) -> String {
        let definitions = name_parts(self.entries.iter_mut().map(|own| &mut own.1), Notation::Plain);
        self.entries.iter().map(|(name, cases)| equation(name, cases)).chain([where_text(&definitions)]).collect()
    }

    fn latex(&self) -> String {
        let mut entries = self.entries.clone();
        let definitions = name_parts(entries.iter_mut().map(|own| &mut own.1), Notation::Latex);
        let equations =
            entries.iter().map(|(name, cases)| latex_equation(&Formula::latex_text(name), name.len(), cases));
        let word = (!definitions.is_empty()).then(|| "where\n".to_owned());
        let parts = definitions
            .into_iter()
            .map(|(name, part)| latex_equation(&Formula::Symbol(name).render(Notation::Latex), 3, &part.into()));
        equations.chain(word).chain(parts).collect()
    }

    pub(super) fn render(&self, notation: Notation) -> String {
        let assumptions = self.assumptions.iter();
        let lines = |write: &dyn Fn(&str, String) -> String| {
            self.entries.iter().map(|(name, cases)| write(name, cases.render(notation))).collect::<Vec<_>>()
        };
        let quoted = |name: &str| Value::from(name).to_string();
        match notation {
            Notation::Latex => assumptions.map(|text| format!("% Assumed: {text}\n")).chain([self.latex()]).collect(),
            Notation::Mathematica => {
                let comments: String = assumptions.map(|text| format!("(* Assumed: {text} *)\n")).collect();
                format!(
                    "{comments}<|\n{}\n|>\n",
                    lines(&|name, body| format!("  {} -> {body}", quoted(name))).join(",\n")
                )
            }
            _ => format!("{{\n{}\n}}\n", lines(&|name, body| format!("  {}: {body}", quoted(name))).join(",\n")),
        }
    }
}
