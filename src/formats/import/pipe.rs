//! The PNML of PIPE and Storm, whose transitions are immediate or exponential.

use rustc_hash::FxHashMap;

use super::model::ImportedModel;
use super::pnml::{Inhibitors, PnmlNet, annotation, arc_type};
use super::timing::Servers;
use super::xml::Element;
use crate::net::{Expr, Model};
use crate::{Error, Result};

pub(super) fn read(document: &PnmlNet<'_>) -> Result<Model> {
    let has = |tag: &'static str| document.all("transition").any(|node| node.child(tag).is_some());
    let is_pipes = document.all("token").next().is_some() || has("orientation") || has("infiniteServer");
    let is_storm = !is_pipes || document.all("arc").any(|arc| arc_type(arc) == "inhibition");
    let mut imported = document.imported(Inhibitors::AnyToken)?;
    for (index, node) in document.all("transition").enumerate() {
        node.locate(set_timing(&mut imported, index, node, is_storm))?;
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

fn set_timing(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>, is_storm: bool) -> Result<()> {
    let rate = annotation(node, "rate");
    let lacks = |what: &str| {
        Error::invalid(format!("`{}` has no {what}", imported.name(index)))
            .with_help("a net in PNML needs the delays that PIPE, Storm, ProM or pm4py write")
    };
    if flag(node, "timed")?.ok_or_else(|| lacks("delay"))? {
        let text = rate.ok_or_else(|| lacks("rate"))?;
        let is_infinite = flag(node, "infiniteServer")? == Some(true) && !is_storm;
        let rate = imported.property(index, "rate", text)?.real;
        return imported.set_rate(index, rate, if is_infinite { Servers::Infinite } else { Servers::Count(1.into()) });
    }
    let absent = is_storm.then_some("0");
    imported.set_tie(index, annotation(node, "priority").or(absent), rate.or(absent))
}

/// A transition waits until its outputs fit.
fn add_capacity_guards(imported: &mut ImportedModel<'_>) {
    for transition in &mut imported.model.transitions {
        let inputs: FxHashMap<&str, &Expr> =
            transition.inputs.iter().map(|(place, count)| (place.text.as_str(), count)).collect();
        let fits = transition.outputs.iter().filter_map(|(place, count)| {
            let capacity = imported.symbols.capacities.get(&place.text)?.clone();
            let tokens = inputs
                .get(place.text.as_str())
                .into_iter()
                .fold(Expr::from(place.clone()), |tokens, taken| tokens - (*taken).clone());
            Some(if count.is(1) { tokens.less_than(capacity) } else { (tokens + count.clone()).at_most(capacity) })
        });
        fits.collect::<Vec<_>>().into_iter().for_each(|condition| transition.require(condition));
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
