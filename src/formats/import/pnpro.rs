//! GreatSPN's projects, `.PNPRO`.

use rustc_hash::FxHashMap;

use super::colours::ColourSyntax;
use super::definitions::{self, Definition};
use super::model::{ArcKind, ImportedModel, NetNode, NodeLabel, joined};
use super::timing::Servers;
use super::unfolding::{ClassDeclaration, ColouredArc, ColouredNet, ColouredPlace, ColouredTransition};
use super::xml::{Element, with_root};
use super::{Tool, chosen, unsupported};
use crate::formats::ReadOptions;
use crate::formats::names::Alphabet;
use crate::net::Model;
use crate::{Error, Result};

/// The attributes that may name a parameter.
const EXPRESSIONS: [&str; 10] =
    ["definition", "value", "marking", "mult", "guard", "delay", "nservers", "weight", "priority", "expr"];

pub(super) fn read(root: Element<'_>, options: &ReadOptions) -> Result<Model> {
    read_at(root, options, None)
}

/// A coloured net is unfolded only for given `values` of its parameters.
fn read_at(root: Element<'_>, options: &ReadOptions, values: Option<&Model>) -> Result<Model> {
    let name_of = |page: Element<'_>| page.get("name").unwrap_or_default().to_owned();
    let page = chosen(root.all("gspn").map(|page| (name_of(page), page)).collect(), options)?;
    let studies: Vec<_> =
        root.all("measures").filter(|study| study.get("gspn-name").unwrap_or_default() == name_of(page)).collect();
    page.within("nodes").try_for_each(require_discrete)?;
    let all = |tag: &'static str| page.within("nodes").filter(move |node| node.tag() == tag);
    let is_coloured = page.within("nodes").any(|node| node.tag() == "color-class" || node.get("domain").is_some());
    let labels = |tag| all(tag).filter(|_| !is_coloured).map(label).collect::<Result<_>>();
    let numbers = all("constant").chain(all("template")).filter(|node| node.get("domain").is_none());
    let constants = numbers.map(|node| definition(node, &studies)).collect::<Result<Vec<_>>>()?;
    let nodes = [labels("place")?, labels("transition")?];
    let mut imported =
        ImportedModel::new(root.origin(), Tool::GreatSpn, options, nodes, &definitions::names(&constants))?;
    imported.define(&constants)?;
    let transitions: Vec<_> = all("transition").collect();
    match values {
        Some(values) => imported.unfold(coloured_net(page)?, values, |own, index, position| {
            set_timing(own, index, transitions[position])
        })?,
        None if is_coloured => {
            let elements = page
                .within("nodes")
                .chain(page.within("edges"))
                .chain(studies.iter().flat_map(|own| own.within("formulas")));
            let texts =
                elements.flat_map(|own| EXPRESSIONS.into_iter().filter_map(move |attribute| own.get(attribute)));
            let (origin, text, options) = (root.origin().to_owned(), root.source_text().to_owned(), options.clone());
            return Ok(imported
                .folded(texts, move |values| with_root(&origin, &text, |root| read_at(root, &options, Some(values)))));
        }
        None => {
            for (index, place) in all("place").enumerate() {
                imported.set_marking(index, place.get("marking"))?;
            }
            for arc in page.within("edges") {
                arc.locate(connect(&mut imported, arc))?;
            }
            for (index, node) in transitions.into_iter().enumerate() {
                node.locate(
                    imported.set_guard(index, node.get("guard")).and_then(|()| set_timing(&mut imported, index, node)),
                )?;
            }
        }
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

fn label(node: Element<'_>) -> Result<NodeLabel> {
    Ok(node.label(node.need("name")?, None))
}

fn require_discrete(node: Element<'_>) -> Result<()> {
    let name = node.get("name").unwrap_or_default().escape_debug();
    node.locate(match (node.tag(), node.get("type")) {
        (_, Some("CONTINUOUS" | "CONT")) => Err(unsupported(format!("the continuous {} `{name}`", node.tag()))),
        ("place" | "transition" | "constant" | "template" | "text-box" | "color-class" | "color-var", _) => Ok(()),
        _ => Err(node.unsupported()),
    })
}

fn coloured_net(page: Element<'_>) -> Result<ColouredNet> {
    let owned = |node: Element<'_>, attribute| node.get(attribute).map(String::from);
    let (classes, variables, multisets, places, transitions) = Default::default();
    let mut net = ColouredNet { syntax: ColourSyntax::Pnpro, classes, variables, multisets, places, transitions };
    let mut ends = FxHashMap::default();
    for node in page.within("nodes").filter(|node| node.tag() != "text-box") {
        let (label, need) = (label(node)?, |attribute| node.need(attribute).map(String::from));
        let end = match node.tag() {
            "place" => Some(NetNode::Place(net.places.len())),
            "transition" => Some(NetNode::Transition(net.transitions.len())),
            _ => None,
        };
        if end.is_some_and(|end| ends.insert(label.id.clone(), end).is_some()) {
            return node.locate(Err(Error::invalid(format!("two nodes are called `{}`", label.id.escape_debug()))));
        }
        match node.tag() {
            "color-class" => net.classes.push(ClassDeclaration {
                name: label.name,
                definition: need("definition")?,
                span: label.span,
            }),
            "color-var" => net.variables.push((label, need("domain")?)),
            "constant" if node.get("domain").is_some() => _ = net.multisets.insert(label.name, need("value")?),
            "place" => {
                net.places.push(ColouredPlace { label, domain: owned(node, "domain"), marking: owned(node, "marking") })
            }
            "transition" => {
                net.transitions.push(ColouredTransition { label, guard: owned(node, "guard"), arcs: Vec::new() })
            }
            _ => {}
        }
    }
    for arc in page.within("edges") {
        let ((place, transition, is_input), kind) = arc.locate(arc_ends(&ends, arc))?;
        let text = arc.get("mult").unwrap_or("1").to_owned();
        net.transitions[transition].arcs.push(ColouredArc { place, is_input, kind, text, span: arc.span() });
    }
    Ok(net)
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
    let (ends, kind) = arc_ends(&imported.ends, arc)?;
    imported.add_written_arc(ends, kind, arc.get("mult").unwrap_or("1"))
}

fn arc_ends(nodes: &FxHashMap<String, NetNode>, arc: Element<'_>) -> Result<((usize, usize, bool), ArcKind)> {
    if arc.tag() != "arc" {
        return Err(arc.unsupported());
    }
    let ends = joined(nodes, arc.need("tail")?, arc.need("head")?)?;
    let kind = match (arc.get("kind").or(arc.get("type")), ends.2) {
        (None, _) | (Some("INPUT"), true) | (Some("OUTPUT"), false) => ArcKind::Normal,
        (Some("INHIBITOR"), _) => ArcKind::Inhibitor,
        (Some(kind @ ("INPUT" | "OUTPUT")), _) => {
            return Err(Error::invalid(format!("this {kind} arc points the wrong way")));
        }
        (Some(other), _) => return Err(unsupported(format!("the arc type `{}`", other.escape_debug()))),
    };
    Ok((ends, kind))
}

fn set_timing(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>) -> Result<()> {
    let delay = node.get("delay").unwrap_or("1");
    match node.need("type")? {
        "IMM" => imported
            .set_tie(index, node.get("priority"), node.get("weight"))
            .map(|()| imported.disable_at_weight_zero(index)),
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
