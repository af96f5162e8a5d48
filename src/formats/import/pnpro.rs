//! GreatSPN's projects, `.PNPRO`.

use super::definitions::{self, Definition};
use super::model::{ArcKind, ImportedModel};
use super::timing::Servers;
use super::xml::Element;
use super::{Tool, chosen, coloured, unsupported};
use crate::formats::ReadOptions;
use crate::formats::names::Alphabet;
use crate::net::Model;
use crate::{Error, Result};

pub(super) fn read(root: Element<'_>, options: &ReadOptions) -> Result<Model> {
    let name_of = |page: Element<'_>| page.get("name").unwrap_or_default().to_owned();
    let page = chosen(root.all("gspn").map(|page| (name_of(page), page)).collect(), options)?;
    let studies: Vec<_> =
        root.all("measures").filter(|study| study.get("gspn-name").unwrap_or_default() == name_of(page)).collect();
    page.within("nodes").try_for_each(require_plain)?;
    let all = |tag: &'static str| page.within("nodes").filter(move |node| node.tag() == tag);
    let labels = |tag| all(tag).map(|node| Ok(node.label(node.need("name")?, None))).collect::<Result<_>>();
    let constants =
        all("constant").chain(all("template")).map(|node| definition(node, &studies)).collect::<Result<Vec<_>>>()?;
    let nodes = [labels("place")?, labels("transition")?];
    let mut imported =
        ImportedModel::new(root.origin(), Tool::GreatSpn, options, nodes, &definitions::names(&constants))?;
    imported.define(&constants)?;
    for (index, place) in all("place").enumerate() {
        imported.set_marking(index, place.get("marking"))?;
    }
    for arc in page.within("edges") {
        arc.locate(connect(&mut imported, arc))?;
    }
    for (index, transition) in all("transition").enumerate() {
        transition.locate(set_timing(&mut imported, index, transition))?;
    }
    imported.put_immediates_first();
    for formula in studies.iter().flat_map(|study| study.within("formulas")) {
        match formula.get("language").unwrap_or_default() {
            "PERFORMANCE_INDEX" => {
                let comment = formula.get("comment").filter(|comment| Alphabet::STPN.legal(comment) == *comment);
                let name = formula
                    .get("name")
                    .or(comment)
                    .map_or_else(|| format!("MEASURE{}", imported.model.measures.len()), String::from);
                formula.get("expr").map_or(Ok(()), |text| imported.add_measure(&name, text))?;
            }
            // These ask the tool for its statistics, its standard measures, and drawings.
            "STAT" | "ALL" | "RG" | "TRG" => {}
            other => {
                imported.note(format!("a formula in `{}` is no measure, and is not evaluated", other.escape_debug()))
            }
        }
    }
    Ok(imported.finish())
}

fn require_plain(node: Element<'_>) -> Result<()> {
    let name = node.get("name").unwrap_or_default().escape_debug();
    node.locate(match (node.tag(), node.get("domain"), node.get("type")) {
        ("color-class" | "color-var", ..) => Err(coloured(format!("the {} `{name}`", node.tag()))),
        (_, Some(domain), _) => Err(coloured(format!("the domain `{}` at `{name}`", domain.escape_debug()))),
        (_, _, Some("CONTINUOUS" | "CONT")) => Err(unsupported(format!("the continuous {} `{name}`", node.tag()))),
        ("place" | "transition" | "constant" | "template" | "text-box", ..) => Ok(()),
        _ => Err(node.unsupported()),
    })
}

/// A template takes the value that a page of measures gives it, or else the one that it had last.
fn definition<'a>(node: Element<'a>, studies: &[Element<'a>]) -> Result<Definition<'a>> {
    let name = node.need("name")?;
    let is_single = |entry: &Element<'_>| {
        entry.get("varname") == Some(name) && entry.get("bind-model").is_none_or(|model| model == "SINGLE_VALUE")
    };
    let assigned = || {
        studies
            .iter()
            .flat_map(|study| study.within("assignments"))
            .filter(is_single)
            .find_map(|entry| entry.get("single-val"))
    };
    let text =
        if node.tag() == "constant" { Some(node.need("value")?) } else { assigned().or(node.get("last-binding")) };
    Ok(Definition {
        name,
        text,
        is_whole: node.get("consttype").or(node.get("type")) == Some("INTEGER"),
        span: node.span(),
    })
}

fn connect(imported: &mut ImportedModel<'_>, arc: Element<'_>) -> Result<()> {
    if arc.tag() != "arc" {
        return Err(arc.unsupported());
    }
    let (from, to, kind) = (arc.need("tail")?, arc.need("head")?, arc.get("kind").or(arc.get("type")));
    let kind = match (kind, imported.joined(from, to)?.2) {
        (None, _) | (Some("INPUT"), true) | (Some("OUTPUT"), false) => ArcKind::Normal,
        (Some("INHIBITOR"), _) => ArcKind::Inhibitor,
        (Some(kind @ ("INPUT" | "OUTPUT")), _) => {
            return Err(Error::invalid(format!("this {kind} arc points the wrong way")));
        }
        (Some(other), _) => return Err(unsupported(format!("the arc type `{}`", other.escape_debug()))),
    };
    imported.connect(from, to, kind, arc.get("mult"))
}

fn set_timing(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>) -> Result<()> {
    imported.set_guard(index, node.get("guard"))?;
    let delay = node.get("delay").unwrap_or("1");
    if delay.starts_with("FN:") && node.get("type") != Some("IMM") {
        return Err(unsupported(format!(
            "the external function `{}` of `{}`",
            delay.escape_debug(),
            imported.name(index)
        )));
    }
    match node.need("type")? {
        "IMM" => imported.set_tie(index, node.get("priority"), node.get("weight")),
        "GEN" => imported.set_density(index, delay),
        "EXP" => {
            let servers = match node.get("nservers").filter(|text| !text.eq_ignore_ascii_case("infinite")) {
                Some(text) => Servers::Count(imported.property(index, "servers", text)?.into_whole()),
                None => Servers::Infinite,
            };
            let rate = imported.property(index, "rate", delay)?;
            imported.set_greatspn_rate(index, rate, servers)
        }
        other => {
            Err(unsupported(format!("the transition type `{}` of `{}`", other.escape_debug(), imported.name(index))))
        }
    }
}
