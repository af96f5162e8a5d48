//! TimeNET's eDSPN.

use super::definitions::{self, Definition};
use super::draft::{ArcKind, Draft};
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
    root.blame(match root.need("netclass")? {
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
    let mut draft = Draft::new(root.origin(), Tool::TimeNet, options, nodes, &definitions::names(&constants))?;
    draft.define(&constants)?;
    for (index, place) in root.all("place").enumerate() {
        draft.set_marking(index, place.get("initialMarking"))?;
    }
    for (tag, kind) in [("arc", ArcKind::Normal), ("inhibit", ArcKind::Inhibitor)] {
        for arc in root.all(tag) {
            let inscription = arc.child("inscription").and_then(|inscription| inscription.get("text"));
            arc.blame(draft.connect(arc.need("fromNode")?, arc.need("toNode")?, kind, inscription))?;
        }
    }
    for (index, transition) in transitions().enumerate() {
        transition.blame(set_timing(&mut draft, index, transition))?;
    }
    draft.put_immediates_first();
    let measures = root
        .all("measure")
        .map(|node| Ok((node.need("name")?, node.need("expression")?)))
        .collect::<Result<Vec<_>>>()?;
    definitions::in_order(&measures)
        .into_iter()
        .try_for_each(|index| draft.add_measure(measures[index].0, measures[index].1))?;
    Ok(draft.finish())
}

fn set_timing(draft: &mut Draft<'_>, index: usize, node: Element<'_>) -> Result<()> {
    let refuse = |draft: &Draft<'_>, what: &str, value: &str| {
        Err(unsupported(format!("the {what} `{}` of `{}`", value.escape_debug(), draft.name(index))))
    };
    draft.set_guard(index, node.get("enablingFunction"))?;
    if node.tag() == "immediateTransition" {
        return draft.set_tie(index, node.get("priority"), node.get("weight"));
    }
    let servers = match node.get("serverType").unwrap_or("ExclusiveServer") {
        "ExclusiveServer" => Servers::Count(1.into()),
        "InfiniteServer" if node.tag() == "exponentialTransition" => Servers::Infinite,
        other => return refuse(draft, "server type", other),
    };
    let policy = match node.get("preemptionPolicy").unwrap_or("PRD") {
        "PRD" => Policy::Prd,
        "PRS" => Policy::Prs,
        other => return refuse(draft, "preemption policy", other),
    };
    if node.tag() == "exponentialTransition" {
        let mean = draft.property(index, "delay", node.get("delay").unwrap_or("1"))?.real;
        let span = mean.span.clone();
        let rate = if mean.is(1) { mean } else { Expr::from(1) / mean };
        return draft.set_rate(index, Expr { span, ..rate }, servers);
    }
    draft.model.transitions[index].policy = policy;
    draft.set_tie(index, node.get("priority").or(Some("0")), node.get("weight"))?;
    if node.tag() == "generalTransition" {
        return draft.set_density(index, node.get("delay").unwrap_or("UNIFORM(0.0,1.0);"));
    }
    let duration = draft.property(index, "delay", node.get("delay").unwrap_or("1"))?.real;
    draft.model.transitions[index].delay = Delay { span: node.span(), ..Delay::det(duration) };
    Ok(())
}
