//! The colours of a `.net`. The `.def` ends with entries like `(NAME c x y (@c BODY ))`, where `c` marks a class or a
//! subclass, `m` a marking and `f` an arc function.

use super::records::{RecordLine, Records};
use crate::error::Span;
use crate::formats::import::colours::ColourSyntax;
use crate::formats::import::unfolding::{
    ClassDeclaration, ColouredArc, ColouredNet, ColouredPlace, ColouredTransition,
};
use crate::net::Expr;
use crate::{Error, Result};

/// A marking of minus this, less k, is entry k of the `.def`.
const FIRST_ENTRY: u64 = 10_000;

struct Entry<'a> {
    name: &'a str,
    kind: &'a str,
    body: &'a str,
}

fn entries(def: &str) -> Result<Vec<Entry<'_>>> {
    let entry = |(start, _): (usize, &str)| {
        let name = def[..start].rsplit_once('(')?.1.split_whitespace().next()?;
        let (kind, rest) = def[start + 2..].split_at_checked(1)?;
        let end = rest.find("\n))").or_else(|| rest.find("))"))?;
        Some(Entry { name, kind, body: rest[..end].trim() })
    };
    def.match_indices("(@")
        .map(entry)
        .collect::<Option<_>>()
        .ok_or_else(|| Error::invalid("a colour entry of the .def is malformed"))
}

/// A class is `u` or `o`, for unordered or ordered, and its subclasses. Each of those is `p{1-4}` or `{a, b}`.
fn class(entry: &Entry<'_>, all: &[Entry<'_>]) -> Result<ClassDeclaration> {
    let (order, names) = entry.body.split_once(char::is_whitespace).unwrap_or((entry.body, ""));
    let part = |name: &str| {
        let found = all.iter().find(|own| own.kind == "c" && own.name == name && own.body.contains('{'));
        let missing = || Error::invalid(format!("the .def lacks the subclass `{}`", name.escape_debug()));
        Ok(format!("{} is {name}", found.ok_or_else(missing)?.body.replace('-', "..")))
    };
    let parts = names.split(',').map(|name| part(name.trim())).collect::<Result<Vec<_>>>()?;
    let keyword = match order {
        "u" => "unordered",
        "o" => "ordered",
        _ => return Err(Error::invalid(format!("the class `{}` is neither `u` nor `o`", entry.name.escape_debug()))),
    };
    Ok(ClassDeclaration {
        name: entry.name.to_owned(),
        definition: format!("{keyword} {}", parts.join(" + ")),
        span: Span::default(),
    })
}

/// `count` reads the code of a plain multiplicity.
pub(super) fn coloured_net(records: &Records, def: &str, count: impl Fn(u64) -> Result<Expr>) -> Result<ColouredNet> {
    let entries = entries(def)?;
    let place = |line: &RecordLine| {
        let code = line.integer(1)?;
        let marking = match (code, code.unsigned_abs().checked_sub(FIRST_ENTRY + 1)) {
            (0, _) => None,
            (1.., _) => Some(code.to_string()),
            (_, Some(index)) => {
                entries.get(index as usize).filter(|own| own.kind == "m").map(|own| own.body.to_owned())
            }
            (_, None) => records.markings.get(code.unsigned_abs() as usize - 1).map(|own| own.name().to_owned()),
        };
        if code != 0 && marking.is_none() {
            return line.locate(Err(Error::invalid("this place has the number of no marking")));
        }
        Ok(ColouredPlace { label: line.label(String::new()), domain: line.trailer(6), marking })
    };
    let places = records.places.iter().map(place).collect::<Result<Vec<_>>>()?;
    let mut transitions = Vec::new();
    for record in &records.transitions {
        let mut arcs = Vec::new();
        for (line, place, kind, is_input) in records.arcs(record)? {
            let text = match line.trailer(3) {
                Some(text) if places[place].domain.is_some() => text,
                Some(text) => {
                    text.strip_prefix('<').and_then(|text| text.strip_suffix('>')).unwrap_or(&text).to_owned()
                }
                None => line.locate(count(line.integer(0)?.unsigned_abs()))?.to_string(),
            };
            arcs.push(ColouredArc { place, is_input, kind, text, span: line.span.clone() });
        }
        transitions.push(ColouredTransition {
            label: record.line.label(String::new()),
            guard: record.line.bracketed().map(String::from),
            arcs,
        });
    }
    let classes = entries.iter().filter(|own| own.kind == "c" && !own.body.contains('{'));
    Ok(ColouredNet {
        syntax: ColourSyntax::Net,
        classes: classes.map(|own| class(own, &entries)).collect::<Result<_>>()?,
        variables: Vec::new(),
        multisets: entries
            .iter()
            .filter(|own| own.kind != "c")
            .map(|own| (own.name.to_owned(), own.body.to_owned()))
            .collect(),
        places,
        transitions,
    })
}
