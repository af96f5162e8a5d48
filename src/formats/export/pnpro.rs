//! Writing GreatSPN's `.PNPRO`. An update becomes an arc that takes all tokens, and one that gives the new number.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::equivalence::{first_enabled_pair, inexpressible, require_same_timers};
use super::servers::fold_into_rates;
use super::xml::{Xml, layout};
use crate::formats::names::Alphabet;
use crate::formats::notation::TargetLanguage;
use crate::formats::rewriting::NameRole;
use crate::formats::split_guard;
use crate::net::{Argument, Expr, ExprNode, Family, Law, Model, Net, Policy, Semantics, Transition, TransitionRule};
use crate::{Error, Refusal, Result};

pub(super) const ALPHABET: Alphabet = Alphabet {
    is_ascii: true,
    has_one_namespace: true,
    reserved: &[
        "and",
        "or",
        "not",
        "inf",
        "o",
        "AND",
        "OR",
        "NOT",
        "in",
        "when",
        "ever",
        "x",
        "E",
        "P",
        "X",
        "I",
        "R",
        "If",
        "Min",
        "Max",
        "Mod",
        "Abs",
        "Pow",
        "Exp",
        "Log",
        "Sqrt",
        "Fract",
        "Floor",
        "Ceil",
        "Round",
        "True",
        "False",
        "Infinite",
        "All",
        "Uniform",
        "Triangular",
        "Erlang",
        "Pareto",
        "FN",
        "cap",
    ],
};
const TOOL: &str = "GreatSPN";
const SPACING: usize = 5;
/// The most nodes of a measure with the earlier ones written out.
const MAX_MEASURE_SIZE: usize = 100_000;

pub(super) fn write(mut model: Model, notes: &mut Vec<String>) -> Result<String> {
    let whole = model.build()?;
    fold_into_rates(TOOL, &mut model, &whole, |transition| counts_servers(transition, &whole))?;
    let net = model.build()?;
    let model = rewrite(model, &net)?;
    require_no_ties(&net)?;
    let places: FxHashSet<&str> = net.places().collect();
    let mut xml = Xml::new();
    xml.open("project", &[("name", "regenet"), ("version", "121")]).open("gspn", &[("name", "net")]).open("nodes", &[]);
    let mut wholes = FxHashSet::default();
    for (row, (name, value)) in model.parameters.iter().enumerate() {
        let written = TargetLanguage::GreatSpn(&|name| (name.to_owned(), wholes.contains(name))).number(value)?;
        let is_whole = written.is_whole() && net.parameter(&name.text).is_some_and(|value| !value.is_negative());
        wholes.extend(is_whole.then(|| name.text.clone()));
        let (kind, y) = (if is_whole { "INTEGER" } else { "REAL" }, (row + 1).to_string());
        xml.empty(
            "constant",
            &[("consttype", kind), ("name", &name.text), ("value", &written.text), ("x", "1"), ("y", &y)],
        );
    }
    let spell = |name: &str| {
        if places.contains(name) { (format!("#{name}"), true) } else { (name.to_owned(), wholes.contains(name)) }
    };
    let notation = TargetLanguage::GreatSpn(&spell);
    let count = |expr: &Expr| {
        notation.number(expr).map(|own| if own.is_whole() { own.text } else { format!("Floor[{}]", own.text) })
    };
    let mut spots = layout(&net)
        .into_iter()
        .map(|(x, y)| [("x", ((x + 2) * SPACING).to_string()), ("y", ((y + 1) * SPACING).to_string())]);
    let mut node = |xml: &mut Xml, tag: &str, mut attributes: Vec<(&'static str, String)>| {
        attributes.extend(spots.next().into_iter().flatten());
        xml.empty(tag, &attributes.iter().map(|(key, value)| (*key, value.as_str())).collect::<Vec<_>>());
    };
    for (name, tokens) in &model.places {
        node(&mut xml, "place", vec![("marking", count(tokens)?), ("name", name.text.clone())]);
    }

    let lowest =
        net.rules.iter().filter(|rule| rule.is_immediate()).map(|rule| rule.priority).min().unwrap_or(1).min(1);
    let mut arcs = Vec::new();
    for (transition, rule) in model.transitions.iter().zip(net.rules.iter()) {
        let (inhibitors, guard) = split_guard(transition.guard.as_ref(), |place, _| places.contains(place));
        for (kind, list) in [("INPUT", &transition.inputs), ("OUTPUT", &transition.outputs)] {
            for (place, tokens) in list {
                arcs.push((kind, place.text.clone(), &rule.name, count(tokens)?));
            }
        }
        arcs.extend(inhibitors.into_iter().map(|(place, bound)| ("INHIBITOR", place, &rule.name, bound.to_string())));
        let mut attributes = if rule.is_immediate() {
            let weight = notation.number(transition.weight.as_ref().unwrap_or(&1.into()))?.text;
            vec![
                ("type", "IMM".to_owned()),
                ("priority", (i128::from(rule.priority) + 1 - i128::from(lowest)).to_string()),
                ("weight", weight),
            ]
        } else {
            timing(transition, rule, notation, notes)?
        };
        attributes
            .extend(guard.map(|guard| notation.condition(&guard)).transpose()?.map(|guard| ("guard", guard.text)));
        node(&mut xml, "transition", [vec![("name", rule.name.clone())], attributes].concat());
    }
    xml.close().open("edges", &[]);
    for (kind, place, transition, count) in &arcs {
        let (tail, head) = if *kind == "OUTPUT" { (*transition, place) } else { (place, *transition) };
        xml.empty("arc", &[("head", head.as_str()), ("kind", kind), ("mult", count), ("tail", tail)]);
    }
    xml.close().close().open("measures", &[("gspn-name", "net"), ("name", "measures")]);
    xml.empty("assignments", &[]).empty("mc4cslta", &[]).open("formulas", &[]).empty("formula", &[("language", "ALL")]);
    for (name, expr) in written_out(&model)? {
        xml.empty(
            "formula",
            &[("comment", name), ("expr", &notation.number(&expr)?.text), ("language", "PERFORMANCE_INDEX")],
        );
    }
    Ok(xml.finish())
}

/// GreatSPN counts servers only beside a rate that is a decimal number or a real constant. An update would add input
/// arcs, and so change the enabling degree.
fn counts_servers(transition: &Transition, net: &Net) -> bool {
    let is_simple = |rate: &Expr| match &rate.node {
        ExprNode::Number(value) => value.to_literal().is_some(),
        ExprNode::Name(name) => net.parameter(name).is_some_and(|value| !value.is_integer()),
        _ => false,
    };
    transition.updates.is_empty()
        && matches!(&transition.delay.arguments[..], [Argument::Value(rate)] if is_simple(rate))
}

fn rewrite(model: Model, net: &Net) -> Result<Model> {
    let mut transitions = Vec::new();
    for (index, (own, rule)) in model.transitions.iter().zip(net.rules.iter()).enumerate() {
        if rule.has_memory() && own.policy != Policy::Prd {
            return Err(inexpressible(TOOL, "the memory policy", own));
        }
        if rule.resets.iter().any(|other| *other != index && net.rules[*other].has_memory()) {
            return Err(inexpressible(TOOL, "the clause `resets`", own));
        }
        let (mut inputs, mut outputs, after) =
            (Transition::totals(&own.inputs), Transition::totals(&own.outputs), own.net_effect());
        let mut new = Transition { updates: Vec::new(), ..own.clone() };
        for place in own.updates.iter().map(|update| update.0.text.as_str()) {
            inputs.insert(place, place.into()).into_iter().for_each(|count| new.demand(place, count));
            outputs.insert(place, after[place].clone());
        }
        [new.inputs, new.outputs] =
            [inputs, outputs].map(|arcs| arcs.into_iter().map(|(place, count)| (place.into(), count)).collect());
        transitions.push(new);
    }
    let is_changed = model.semantics != Semantics::Atomic;
    let rewritten = Model { transitions, semantics: Semantics::Atomic, ..model };
    require_same_timers(TOOL, net, &rewritten.build()?, |_| is_changed).map(|()| rewritten)
}

/// In GreatSPN, fixed delays that run out together are equals, and immediate transitions go before them.
fn require_no_ties(net: &Net) -> Result<()> {
    let lowest =
        net.rules.iter().filter(|rule| rule.is_immediate()).map(|rule| rule.priority).min().unwrap_or(i64::MAX);
    let is_fixed = |rule: &TransitionRule| !rule.is_immediate() && matches!(rule.law, Some(Law::Fixed(_)));
    let differ = |a: usize, b: usize| {
        let (a, b) = (&net.rules[a], &net.rules[b]);
        is_fixed(a)
            && is_fixed(b)
            && (a.priority != b.priority || a.has_own_weight || b.has_own_weight || a.priority >= lowest)
    };
    first_enabled_pair(net, differ, |_, _, _| true).map_or(Ok(()), |(a, b)| {
        let message = format!("{TOOL} would decide a tie of {} otherwise", net.names([a, b]));
        let help = "there, fixed delays have no priority or weight, and come after every immediate transition";
        Err(Error::not_applicable(Refusal::Inexpressible, message).with_help(help).at(&net.rules[a].span))
    })
}

fn timing(
    transition: &Transition,
    rule: &TransitionRule,
    notation: TargetLanguage<'_>,
    notes: &mut Vec<String>,
) -> Result<Vec<(&'static str, String)>> {
    let unfit = || inexpressible(TOOL, format_args!("the delay `{}`", transition.delay), transition);
    let values = transition
        .delay
        .arguments
        .iter()
        .filter_map(|own| if let Argument::Value(value) = own { Some(value) } else { None });
    let texts = || values.clone().map(|value| Ok(notation.number(value)?.text)).collect::<Result<Vec<_>>>();
    let number = |value: &crate::Rational| notation.number(&value.clone().into()).map(|written| written.text);
    let servers = match &transition.servers {
        Some(count) if rule.servers < u32::MAX => notation.number(count)?.text,
        Some(_) => "Infinite".to_owned(),
        None => "1".to_owned(),
    };
    let exponential =
        |rate: String| Ok(vec![("type", "EXP".to_owned()), ("delay", rate), ("nservers", servers.clone())]);
    let density = match (rule.delay.family.greatspn_form(), &rule.law) {
        _ if rule.delay.is_exponential() => return exponential(texts()?.remove(0)),
        (_, Some(Law::Exponential(rate))) => return exponential(number(rate)?),
        (_, None) => return Err(unfit()),
        (_, Some(Law::Fixed(duration))) if rule.delay.family != Family::Det => format!("I[{}]", number(duration)?),
        (Some((name, positions)), _) => {
            let texts = texts()?;
            format!("{name}[{}]", positions.iter().map(|position| &*texts[*position]).collect::<Vec<_>>().join(", "))
        }
        (_, Some(law)) => {
            let mut terms = Vec::new();
            for piece in law.expolynomial_density().ok_or_else(unfit)?.segments() {
                let (function, start) =
                    (notation.number(&piece.function().to_text(&["x"]).parse()?)?.text, number(piece.start())?);
                terms.push(match piece.end() {
                    Some(end) => format!("({function}) * R[{start}, {}]", number(end)?),
                    None if piece.start().is_zero() => function,
                    None => format!("({function}) * (1 - R[0, {start}])"),
                });
            }
            notes.push(format!(
                "the delay of `{}` is written as a density, with any parameters at their values",
                rule.name
            ));
            terms.join(" + ")
        }
    };
    Ok(vec![("type", "GEN".to_owned()), ("delay", density)])
}

/// GreatSPN's measures cannot use one another.
fn written_out(model: &Model) -> Result<IndexMap<&str, Expr>> {
    let (mut measures, mut sizes) = (IndexMap::<&str, Expr>::new(), FxHashMap::<&str, usize>::default());
    for (name, expr) in &model.measures {
        let size = expr.weighted_size(&|name| sizes.get(name).copied().unwrap_or(1));
        if size > MAX_MEASURE_SIZE {
            return Err(Error::limit(format!(
                "written out, measure `{}` has more than {MAX_MEASURE_SIZE} parts",
                name.text
            )));
        }
        let expr = expr.substituted(NameRole::Measure, &|name, role| {
            measures.get(name).filter(|_| role == NameRole::Measure).cloned()
        });
        sizes.insert(&name.text, size);
        measures.insert(&name.text, expr);
    }
    Ok(measures)
}
