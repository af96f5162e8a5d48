//! TimeNET's eDSPN.

use super::definitions::{self, Definition};
use super::expression::Syntax;
use super::model::{ArcKind, ImportedModel};
use super::timing::Servers;
use super::xml::Element;
use super::{Tool, coloured, unsupported};
use crate::Result;
use crate::formats::ReadOptions;
use crate::net::{Delay, Expr, Model, Policy};

const TRANSITIONS: [&str; 4] =
    ["immediateTransition", "exponentialTransition", "deterministicTransition", "generalTransition"];
const OTHERS: [&str; 7] = ["place", "arc", "inhibit", "definition", "measure", "comment", "graphics"];

pub(super) fn read(root: Element<'_>, options: &ReadOptions) -> Result<Model> {
    root.locate(match root.need("netclass")? {
        "eDSPN" => Ok(()),
        class @ ("SCPN" | "HCPN") => Err(coloured(format!("the net class `{class}`"))),
        class => Err(unsupported(format!("the net class `{}`", class.escape_debug()))),
    })?;
    let unknown = root.children().find(|child| !TRANSITIONS.contains(&child.tag()) && !OTHERS.contains(&child.tag()));
    unknown.map_or(Ok(()), |child| Err(child.unsupported()))?;
    let transitions = || root.children().filter(|child| TRANSITIONS.contains(&child.tag()));
    let label =
        |node: Element<'_>| Ok(node.label(node.need("id")?, node.child("label").and_then(|label| label.get("text"))));
    let definition = |node| {
        Ok(Definition {
            name: Element::need(node, "name")?,
            text: node.get("expression"),
            is_whole: false,
            span: node.span(),
        })
    };
    let constants = root.all("definition").map(definition).collect::<Result<Vec<_>>>()?;
    let nodes =
        [root.all("place").map(label).collect::<Result<_>>()?, transitions().map(label).collect::<Result<_>>()?];
    let mut imported =
        ImportedModel::new(root.origin(), Tool::TimeNet, options, nodes, &definitions::names(&constants))?;
    imported.define(&constants)?;
    for (index, place) in root.all("place").enumerate() {
        imported.set_marking(index, place.get("initialMarking"))?;
    }
    for (tag, kind) in [("arc", ArcKind::Normal), ("inhibit", ArcKind::Inhibitor)] {
        for arc in root.all(tag) {
            let inscription = arc.child("inscription").and_then(|inscription| inscription.get("text"));
            arc.locate(imported.connect(arc.need("fromNode")?, arc.need("toNode")?, kind, inscription))?;
        }
    }
    for (index, transition) in transitions().enumerate() {
        transition.locate(set_timing(&mut imported, index, transition))?;
    }
    imported.put_immediates_first();
    let measures = root
        .all("measure")
        .map(|node| Ok((node.need("name")?, node.need("expression")?)))
        .collect::<Result<Vec<_>>>()?;
    definitions::in_order(&measures)
        .into_iter()
        .try_for_each(|index| imported.add_measure(measures[index].0, measures[index].1))?;
    Ok(imported.finish())
}

fn set_timing(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>) -> Result<()> {
    let refuse = |imported: &ImportedModel<'_>, what: &str, value: &str| {
        Err(unsupported(format!("the {what} `{}` of `{}`", value.escape_debug(), imported.name(index))))
    };
    imported.set_guard(index, node.get("enablingFunction"))?;
    if node.tag() == "immediateTransition" {
        return imported.set_tie(index, node.get("priority"), node.get("weight"));
    }
    let servers = match node.get("serverType").unwrap_or("ExclusiveServer") {
        "ExclusiveServer" => Servers::Count(1.into()),
        "InfiniteServer" => Servers::Infinite,
        other => return refuse(imported, "server type", other),
    };
    let policy = match node.get("preemptionPolicy").unwrap_or("PRD") {
        "PRD" => Policy::Prd,
        "PRS" => Policy::Prs,
        "PRI" => Policy::Pri,
        other => return refuse(imported, "preemption policy", other),
    };
    let usual = if node.tag() == "generalTransition" { "UNIFORM(0.0,1.0)" } else { "1.0" };
    let delay = node.get("delay").unwrap_or_else(|| {
        imported
            .note(format!("the delay of `{}` is empty, so TimeNET's default {usual} stands in", imported.name(index)));
        usual
    });
    if node.tag() == "exponentialTransition" {
        let mean = imported.read(
            &format!("the delay of `{}`", imported.name(index)),
            delay,
            Syntax::Marking,
            |grammar, cursor| {
                // The mean may be wrapped, as in `EXP(2.0)`.
                let is_wrapped = cursor.peek(0) == "EXP"
                    && cursor.peek(1) == "("
                    && ["", ";"].contains(&cursor.peek(cursor.after_bracket(1)));
                if is_wrapped {
                    cursor.advance();
                }
                grammar.statement(cursor)
            },
        )?;
        imported.spend(mean.properties.size)?;
        let mean = mean.real;
        let span = mean.span.clone();
        let rate = if mean.is(1) { mean } else { Expr::from(1) / mean };
        return imported.set_rate(index, Expr { span, ..rate }, servers);
    }
    imported.model.transitions[index].policy = policy;
    if matches!(servers, Servers::Infinite) {
        imported.note(format!(
            "it is assumed that each of the servers of `{}` has a timer of its own",
            imported.name(index)
        ));
    }
    imported.set_servers(index, servers)?;
    imported.set_tie(index, node.get("priority").or(Some("0")), node.get("weight"))?;
    if node.tag() == "generalTransition" {
        return imported.set_density(index, delay);
    }
    let duration = imported.property(index, "delay", delay)?.real;
    imported.model.transitions[index].delay = Delay { span: node.span(), ..Delay::det(duration) };
    Ok(())
}
