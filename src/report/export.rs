//! Every closed form of a result, for LaTeX, SymPy or Mathematica.
//!
//! They are taken from the JSON document, which has them all, so no command needs an exporter of its own.

use serde_json::Value;

use crate::number::{Formula, Notation};

/// A formula, and the chains `a <= b < c` that must hold for it, with whether the last step is strict.
type Case = (Formula, Vec<(Option<Formula>, Formula, Option<Formula>, bool)>);

struct Entry {
    name: String,
    cases: Vec<Case>,
}

fn parsed(value: &Value) -> Option<Formula> {
    value.as_str().filter(|text| !text.ends_with("oo") || text.len() > 3).and_then(Formula::from_sympy)
}

fn case(piece: &Value, variable: &str) -> Option<Case> {
    let symbol = |name: &Value| name.as_str().map(|name| Formula::Symbol(name.to_owned()));
    let range = |range: &Value| {
        let difference = symbol(&range["of"])
            .into_iter()
            .chain(symbol(&range["minus"]).map(|other| Formula::product((-1).into(), [other])));
        (parsed(&range["from"]), Formula::sum(difference), parsed(&range["to"]), false)
    };
    let interval = || vec![(parsed(&piece["from"]), Formula::Symbol(variable.to_owned()), parsed(&piece["to"]), true)];
    Some((
        parsed(&piece["expr"])?,
        piece["zone"].as_array().map_or_else(interval, |zone| zone.iter().map(range).collect()),
    ))
}

/// What tells an element of a list from the others.
fn label(element: &Value, index: usize) -> String {
    let marking = element["marking"].as_object().filter(|_| element["id"].is_null()).map(|marking| {
        format!(
            "{{{}}}",
            marking.iter().map(|(place, count)| format!("{place}={count}")).collect::<Vec<_>>().join(", ")
        )
    });
    let numbers = ["id", "from", "to"].into_iter().filter_map(|key| Some(element[key].as_u64()?.to_string()));
    Some(numbers.chain(marking).collect::<Vec<_>>().join(", "))
        .filter(|label| !label.is_empty())
        .unwrap_or_else(|| index.to_string())
}

fn collect(value: &Value, name: String, entries: &mut Vec<Entry>) {
    let is_piece = |piece: &Value| piece["expr"].is_string() && (piece["zone"].is_array() || piece["from"].is_string());
    match value {
        Value::Array(pieces) if pieces.first().is_some_and(is_piece) => {
            let variable = if name == "marginal" { "x" } else { "t" };
            entries.push(Entry { cases: pieces.iter().filter_map(|piece| case(piece, variable)).collect(), name });
        }
        Value::Array(elements) => elements
            .iter()
            .enumerate()
            .for_each(|(index, element)| collect(element, format!("{name}[{}]", label(element, index)), entries)),
        Value::Object(fields) => {
            let number = || {
                value["decimal"]
                    .as_str()
                    .filter(|_| value["accuracy"].is_string())
                    .and_then(|text| text.parse().ok())
                    .map(|_: f64| Formula::Decimal(value["decimal"].as_str().unwrap_or_default().to_owned()))
            };
            entries.extend(
                parsed(&value["exact"])
                    .or_else(|| parsed(&value["expr"]))
                    .or_else(number)
                    .map(|formula| Entry { name: name.clone(), cases: vec![(formula, Vec::new())] }),
            );
            for (key, field) in fields {
                let is_silent = name.is_empty() && key == "measures"
                    || !name.is_empty() && key == "pieces" && field.is_array() && field[0]["expr"].is_string();
                let inner = if is_silent {
                    name.clone()
                } else if name.is_empty() {
                    key.clone()
                } else {
                    format!("{name}.{key}")
                };
                if is_silent && name.is_empty() {
                    field
                        .as_object()
                        .into_iter()
                        .flatten()
                        .for_each(|(measure, value)| collect(value, measure.clone(), entries));
                } else {
                    collect(field, inner, entries);
                }
            }
        }
        _ => {}
    }
}

fn condition(case: &Case, notation: Notation) -> String {
    let (at_most, and) = match notation {
        Notation::Latex => ("\\le", ",\\; "),
        Notation::Mathematica => ("<=", " && "),
        _ => ("<=", " & "),
    };
    let mut parts = Vec::new();
    for (low, middle, high, is_strict) in &case.1 {
        let middle = middle.render(notation);
        let low = low.as_ref().map(|low| format!("{} {at_most} ", low.render(notation)));
        let high =
            high.as_ref().map(|high| format!(" {} {}", if *is_strict { "<" } else { at_most }, high.render(notation)));
        match notation {
            _ if low.is_none() && high.is_none() => {}
            Notation::Sympy => parts.extend(
                low.map(|low| format!("({low}{middle})"))
                    .into_iter()
                    .chain(high.map(|high| format!("({middle}{high})"))),
            ),
            _ => parts.push(format!("{}{middle}{}", low.unwrap_or_default(), high.unwrap_or_default())),
        }
    }
    if parts.is_empty() && notation != Notation::Latex { "True".to_owned() } else { parts.join(and) }
}

fn body(entry: &Entry, notation: Notation) -> String {
    let cases = |write: &dyn Fn(String, String) -> String, between: &str| {
        entry
            .cases
            .iter()
            .map(|case| write(case.0.render(notation), condition(case, notation)))
            .collect::<Vec<_>>()
            .join(between)
    };
    // A density is 0 outside its zones. A curve has a piece wherever it is known.
    let is_density = entry.cases.iter().flat_map(|case| &case.1).any(|range| !range.3);
    match (&entry.cases[..], notation) {
        ([(formula, ranges)], _) if ranges.is_empty() => formula.render(notation),
        (_, Notation::Latex) => format!(
            "\\begin{{cases}} {} \\end{{cases}}",
            cases(&|value, condition| format!("{value} & {condition}"), " \\\\ ")
        ),
        (_, Notation::Mathematica) => format!(
            "Piecewise[{{{}}}, {}]",
            cases(&|value, condition| format!("{{{value}, {condition}}}"), ", "),
            if is_density { "0" } else { "Indeterminate" }
        ),
        _ => format!(
            "Piecewise({}{})",
            cases(&|value, condition| format!("({value}, {condition})"), ", "),
            if is_density { ", (0, True)" } else { "" }
        ),
    }
}

/// Display equations for amsmath, a dictionary for `sympify`, or an association. A number without a closed form is a
/// decimal.
pub(crate) fn export(document: &Value, notation: Notation) -> String {
    let mut entries = Vec::new();
    collect(document, String::new(), &mut entries);
    entries.retain(|entry| !entry.cases.is_empty());
    let assumptions = document["assumptions"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let lines = |write: &dyn Fn(&str, String) -> String| {
        entries.iter().map(|entry| write(&entry.name, body(entry, notation))).collect::<Vec<_>>()
    };
    let quoted = |name: &str| Value::from(name).to_string();
    match notation {
        Notation::Latex => assumptions
            .map(|text| format!("% Assumed: {text}\n"))
            .chain(lines(&|name, body| format!("\\[ {} = {body} \\]\n", Formula::latex_text(name))))
            .collect(),
        Notation::Mathematica => {
            let comments: String = assumptions.map(|text| format!("(* Assumed: {text} *)\n")).collect();
            format!("{comments}<|\n{}\n|>\n", lines(&|name, body| format!("  {} -> {body}", quoted(name))).join(",\n"))
        }
        _ => format!("{{\n{}\n}}\n", lines(&|name, body| format!("  {}: {body}", quoted(name))).join(",\n")),
    }
}
