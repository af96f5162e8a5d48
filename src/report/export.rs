//! Every closed form of a result, for LaTeX, SymPy or Mathematica.
//!
//! They are taken from the JSON document, which has them all, so no command needs an exporter of its own.

use serde_json::Value;

use crate::number::{Bounds, Cases, Formula, Notation, Rational};

struct Entry {
    name: String,
    cases: Cases,
}

fn parsed(value: &Value) -> Option<Formula> {
    value.as_str().and_then(Formula::from_sympy)
}

/// `None` for an open end.
fn bound(value: &Value) -> Option<Rational> {
    value.as_str()?.parse().ok()
}

fn curve(pieces: &[Value], variable: &str) -> Cases {
    let case = |piece: &Value| {
        let [low, high] = ["from", "to"].map(|end| parsed(&piece[end]).filter(|_| piece[end] != "oo"));
        Some((
            parsed(&piece["expr"])?,
            vec![Bounds { low, middle: Formula::Symbol(variable.to_owned()), high, is_half_open: true }],
        ))
    };
    Cases { cases: pieces.iter().filter_map(case).collect(), is_zero_elsewhere: false }
}

fn density(density: &Value) -> Cases {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let range = |range: &Value, [of, minus, from, to]: [&str; 4]| {
        Some(Bounds::range(range[of].as_str()?, range[minus].as_str(), (bound(&range[from]), bound(&range[to]))))
    };
    let case = |piece: &Value| {
        let zone = list(&piece["zone"]).into_iter().filter_map(|own| range(&own, ["of", "minus", "from", "to"]));
        let ties =
            list(&density["ties"]).into_iter().filter_map(|tie| range(&tie, ["variable", "base", "offset", "offset"]));
        Some((parsed(&piece["expr"])?, zone.chain(ties).collect()))
    };
    Cases { cases: list(&density["pieces"]).iter().filter_map(case).collect(), is_zero_elsewhere: true }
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
    match value {
        Value::Array(pieces) if value[0]["expr"].is_string() && value[0]["from"].is_string() => {
            entries.push(Entry { cases: curve(pieces, if name == "marginal" { "x" } else { "t" }), name });
        }
        Value::Array(elements) => elements
            .iter()
            .enumerate()
            .for_each(|(index, element)| collect(element, format!("{name}[{}]", label(element, index)), entries)),
        Value::Object(_) if value["ties"].is_array() => entries.push(Entry { name, cases: density(value) }),
        Value::Object(fields) => {
            let decimal = || value["decimal"].as_str().map(|text| Formula::Decimal(text.to_owned()));
            let plain = |formula: Formula| Entry {
                name: name.clone(),
                cases: Cases { cases: vec![(formula, Vec::new())], is_zero_elsewhere: false },
            };
            entries.extend(parsed(&value["exact"]).or_else(|| parsed(&value["expr"])).or_else(decimal).map(plain));
            for (key, field) in fields {
                match (name.as_str(), key.as_str()) {
                    ("", "measures") => field
                        .as_object()
                        .into_iter()
                        .flatten()
                        .for_each(|(measure, value)| collect(value, measure.clone(), entries)),
                    ("", _) => collect(field, key.clone(), entries),
                    _ => collect(field, format!("{name}.{key}"), entries),
                }
            }
        }
        _ => {}
    }
}

/// Display equations for amsmath, a dictionary for `sympify`, or an association. A number without a closed form is a
/// decimal.
pub(crate) fn export(document: &Value, notation: Notation) -> String {
    let mut entries = Vec::new();
    collect(document, String::new(), &mut entries);
    entries.retain(|entry| !entry.cases.cases.is_empty());
    let assumptions = document["assumptions"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let lines = |write: &dyn Fn(&str, String) -> String| {
        entries.iter().map(|entry| write(&entry.name, entry.cases.render(notation))).collect::<Vec<_>>()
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
