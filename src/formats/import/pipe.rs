//! The PNML of PIPE and Storm, whose transitions are immediate or exponential.

use rustc_hash::FxHashMap;

use super::model::ImportedModel;
use super::pnml::{Inhibitors, PnmlNet, annotation, arc_type};
use super::timing::Servers;
use super::xml::Element;
use crate::formats::text::plain;
use crate::net::{Expr, Model, Name, Transition};
use crate::{Error, Result};

pub(super) fn read(document: &PnmlNet<'_>) -> Result<Model> {
    let is_storm = !document.is_pipes() || document.all("arc").any(|arc| arc_type(arc) == "inhibition");
    let mut imported = document.imported(Inhibitors::AnyToken)?;
    for (index, node) in document.all("transition").enumerate() {
        // PIPE writes the value of a rate parameter as the rate, and the id of the parameter beside it.
        let linked = node.all("toolspecific").find_map(|part| part.get("rateDefinition"));
        let parameter = linked.map(|id| {
            let found = document.all("definition").find(|own| own.get("id") == Some(id) || own.get("name") == Some(id));
            let missing = || Error::invalid(format!("the rate parameter `{}` is not defined", id.escape_debug()));
            found.map(|own| own.get("name").unwrap_or(id)).ok_or_else(missing)
        });
        node.locate(
            parameter.transpose().and_then(|parameter| set_timing(&mut imported, index, node, parameter, is_storm)),
        )?;
    }
    add_capacity_guards(&mut imported);
    if is_storm {
        give_default_weights(&mut imported)?;
    }
    Ok(imported.finish())
}

fn flag(node: Element<'_>, tag: &'static str) -> Result<Option<bool>> {
    let read = |text: &str| {
        text.to_lowercase().parse().map_err(|_| Error::invalid(format!("`<{tag}>` must be true or false")))
    };
    annotation(node, tag).map(read).transpose()
}

fn set_timing(
    imported: &mut ImportedModel<'_>,
    index: usize,
    node: Element<'_>,
    parameter: Option<&str>,
    is_storm: bool,
) -> Result<()> {
    let linked = parameter.and_then(|name| imported.symbols.definitions.get(&plain(name))).map(|own| own.real.clone());
    let rate = annotation(node, "rate").or(linked.as_ref().map(|_| "1"));
    let lacks = |what: &str| {
        Error::invalid(format!("`{}` has no {what}", imported.name(index)))
            .with_help("a net in PNML needs the delays that PIPE, Storm, ProM or pm4py write")
    };
    if flag(node, "timed")?.ok_or_else(|| lacks("delay"))? {
        let text = rate.ok_or_else(|| lacks("rate"))?;
        let is_infinite = flag(node, "infiniteServer")? == Some(true) && !is_storm;
        let rate = linked.map_or_else(|| imported.property(index, "rate", text).map(|own| own.real), Ok)?;
        return imported.set_rate(index, rate, if is_infinite { Servers::Infinite } else { Servers::Count(1.into()) });
    }
    let absent = is_storm.then_some("0");
    imported.set_tie(index, annotation(node, "priority").or(absent), rate.or(absent))?;
    if linked.is_some() {
        imported.model.transitions[index].weight = linked;
    }
    Ok(())
}

/// A transition waits until its outputs fit. The capacity of a place is for all its classes of tokens together.
fn add_capacity_guards(imported: &mut ImportedModel<'_>) {
    let mut totals = FxHashMap::default();
    for (total, members) in &imported.model.definitions {
        members.visit_names(|member| _ = totals.insert(member.to_owned(), total.text.clone()));
    }
    for transition in &mut imported.model.transitions {
        let [inputs, outputs] = [&transition.inputs, &transition.outputs].map(|arcs| {
            let whole = |(place, count): &(Name, Expr)| {
                (totals.get(&place.text).unwrap_or(&place.text).as_str().into(), count.clone())
            };
            arcs.iter().map(whole).collect::<Vec<(Name, Expr)>>()
        });
        let inputs = Transition::totals(&inputs);
        for (place, count) in Transition::totals(&outputs) {
            let Some(capacity) = imported.symbols.capacities.get(place).cloned() else { continue };
            let tokens = inputs.get(place).into_iter().fold(Expr::from(place), |tokens, taken| tokens - taken.clone());
            transition.require(if count.is(1) {
                tokens.less_than(capacity)
            } else {
                (tokens + count).at_most(capacity)
            });
        }
    }
}

/// Storm leaves the choice of a transition with weight 0 open. That has a stochastic meaning only without a conflict.
fn give_default_weights(imported: &mut ImportedModel<'_>) -> Result<()> {
    let is_open = |weight: &Option<Expr>| weight.as_ref().is_some_and(|weight| weight.is(0));
    let mut takers = FxHashMap::default();
    for own in imported.model.transitions.iter().filter(|own| own.is_immediate()) {
        for (place, _) in &own.inputs {
            let other = takers.insert((&place.text, own.literal_priority()), own);
            if let Some(other) = other.filter(|other| is_open(&other.weight) || is_open(&own.weight)) {
                let (first, second) = (&other.name.text, &own.name.text);
                let message = format!(
                    "the choice between `{first}` and `{second}` is nondeterministic, since weight 0 means that none is given"
                );
                return Err(Error::invalid(message).with_help("give both a weight").at(&own.name.span));
            }
        }
    }
    let mut names = Vec::new();
    for transition in imported.model.transitions.iter_mut().filter(|own| is_open(&own.weight)) {
        transition.weight = None;
        names.push(format!("`{}`", transition.name.text));
    }
    imported
        .model
        .notes
        .extend((!names.is_empty()).then(|| format!("weight 1 stands in where none is given: {}", names.join(", "))));
    Ok(())
}
