//! The PNML of ProM and pm4py, which write the same properties and mean different things by them.

use rustc_hash::FxHashMap;

use super::model::ImportedModel;
use super::pnml::{Inhibitors, PnmlNet};
use super::unsupported;
use super::xml::Element;
use crate::formats::{Dialect, stpn};
use crate::net::{Delay, Expr, Model, Policy, Transition};
use crate::number::Rational;
use crate::{Error, Result};

pub(super) fn properties(node: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    node.all("toolspecific").filter(|part| part.get("tool") == Some("StochasticPetriNet")).flat_map(Element::children)
}

fn property<'a>(node: Element<'a>, key: &str) -> Option<&'a str> {
    properties(node).find(|property| property.get("key") == Some(key))?.text()
}

fn execution_policy<'a>(document: &PnmlNet<'a>) -> Option<&'a str> {
    let mut settings = document.all("toolspecific").flat_map(Element::children);
    settings.find(|setting| setting.get("key") == Some("executionPolicy"))?.text()
}

/// Unless a dialect is given, reads the file in both and asks only if they differ.
pub(super) fn read(document: &PnmlNet<'_>) -> Result<Model> {
    let (mut imported, dialect) = match document.options.dialect {
        Some(dialect @ (Dialect::Prom | Dialect::Pm4py)) => (read_as(document, dialect)?, dialect),
        _ => in_likely_dialect(document)?,
    };
    if dialect == Dialect::Pm4py {
        preselect(&mut imported)?;
    }
    imported.put_immediates_first();
    Ok(imported.finish())
}

fn in_likely_dialect<'a>(document: &PnmlNet<'a>) -> Result<(ImportedModel<'a>, Dialect)> {
    let only = |imported: ImportedModel<'a>, dialect, tool: &str| {
        imported.note(format!("the parameters of the delays fit only {tool}, so the file is read as its own"));
        Ok((imported, dialect))
    };
    let misfits = |error: &Error| error.message().contains("parameters");
    // Only ProM writes a policy.
    let has_policy = execution_policy(document).is_some();
    match (read_as(document, Dialect::Prom), read_as(document, Dialect::Pm4py)) {
        (Ok(prom), Ok(pm4py))
            if stpn::write(&prom.model) == stpn::write(&pm4py.model) && (has_policy || !has_race(&prom.model)) =>
        {
            if !has_policy && prom.model.transitions.len() > 1 {
                prom.note(
                    "delays run side by side, as in ProM; with `Dialect::Pm4py` they run one at a time".to_owned(),
                );
            }
            Ok((prom, Dialect::Prom))
        }
        (Ok(prom), Err(error)) if misfits(&error) => only(prom, Dialect::Prom, "ProM"),
        (Err(error), Ok(pm4py)) if misfits(&error) => only(pm4py, Dialect::Pm4py, "pm4py"),
        (Err(first), Err(second)) => Err(if misfits(&first) { second } else { first }),
        _ => Err(Error::invalid(
            "ProM and pm4py both write files like this, and mean different delays or choices by them",
        )
        .with_help("say which wrote it: `Dialect::Prom` or `Dialect::Pm4py`")),
    }
}

/// Whether a timed transition shares an input place with another transition.
fn has_race(model: &Model) -> bool {
    let mut takers = FxHashMap::default();
    let mut arcs =
        model.transitions.iter().flat_map(|own| own.inputs.iter().map(move |arc| (&arc.0.text, own.is_immediate())));
    arcs.any(|(place, is_immediate)| takers.insert(place, is_immediate).is_some_and(|other| !other || !is_immediate))
}

/// pm4py draws one of all enabled transitions by weight, and nothing else happens until its delay has passed. A new place
/// holds the number of the one that was drawn.
fn preselect(imported: &mut ImportedModel<'_>) -> Result<()> {
    let count = imported.model.transitions.len();
    imported.model.transitions.iter_mut().for_each(|own| own.priority = None);
    if count < 2 || imported.model.transitions.iter().all(Transition::is_immediate) {
        return Ok(());
    }
    let place = imported.values.fresh("drawn");
    imported.model.places.push((place.as_str().into(), 0.into()));
    imported.note(format!(
        "as in pm4py, one enabled transition at a time is drawn by weight; further transitions record it in `{place}`"
    ));
    let holds = |number: usize| Expr::from(place.as_str()).equals(Rational::from(number));
    for index in 0..count {
        let own = &mut imported.model.transitions[index];
        if own.is_immediate() {
            own.require(holds(0));
            continue;
        }
        let draw = Transition::new(&imported.transitions.fresh(&format!("{}_draw", own.name.text)), Delay::imm());
        let draw = Transition { weight: own.weight.take(), ..draw }.guard(holds(0).and(own.enabling()));
        own.require(holds(index + 1));
        own.updates.push((place.as_str().into(), 0.into()));
        imported.spend(draw.guard.as_ref().map_or(0, Expr::size))?;
        imported.model.transitions.push(draw.update(&place, Rational::from(index + 1)));
    }
    Ok(())
}

fn read_as<'a>(document: &PnmlNet<'a>, dialect: Dialect) -> Result<ImportedModel<'a>> {
    let mut imported = document.imported(Inhibitors::Weighted)?;
    let policy = match execution_policy(document).unwrap_or("enabling").to_lowercase().replace('_', " ") {
        text if text.contains("enabling") => Policy::Prd,
        text if text.contains("age memory") => Policy::Prs,
        text if text.contains("resampl") => Policy::Resample,
        text => return Err(unsupported(format!("the execution policy `{}`", text.escape_debug()))),
    };
    for (index, node) in document.all("transition").enumerate() {
        let delay = node.locate(delay(&mut imported, index, node, dialect))?;
        imported.set_tie(index, property(node, "priority").or(Some("0")), property(node, "weight"))?;
        let transition = &mut imported.model.transitions[index];
        transition.delay = Delay { span: node.span(), ..delay };
        transition.policy = if transition.is_immediate() { Policy::Prd } else { policy };
    }
    if dialect == Dialect::Prom {
        block_by_priority(&mut imported)?;
    }
    Ok(imported)
}

fn delay(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>, dialect: Dialect) -> Result<Delay> {
    let name = imported.name(index).to_owned();
    let family = property(node, "distributionType").ok_or_else(|| Error::invalid(format!("`{name}` has no delay")))?;
    if family == "IMMEDIATE" {
        return Ok(Delay::imm());
    }
    if !["DETERMINISTIC", "EXPONENTIAL", "UNIFORM", "LOGNORMAL", "GAMMA", "NORMAL"].contains(&family) {
        return Err(unsupported(format!("the delay `{}` of `{name}`", family.escape_debug())));
    }
    let texts = property(node, "distributionParameters")
        .unwrap_or_default()
        .split(';')
        .map(str::trim)
        .filter(|text| !text.is_empty());
    let values = texts.map(|text| imported.options.literals.decimal(text)).collect::<Result<Vec<_>>>()?;
    Ok(match (family, dialect, &values[..]) {
        ("DETERMINISTIC", _, [duration]) => Delay::det(duration.clone()),
        ("EXPONENTIAL", Dialect::Prom, [mean]) if mean.is_positive() => Delay::exp(mean.reciprocal()),
        ("EXPONENTIAL", Dialect::Pm4py, [rate]) if rate.is_positive() => Delay::exp(rate.clone()),
        ("UNIFORM", Dialect::Prom, [low, high]) if low <= high => Delay::uniform(low.clone(), high.clone()),
        ("UNIFORM", Dialect::Pm4py, [low, width]) => Delay::uniform(low.clone(), low + width),
        ("NORMAL", _, [mean, deviation]) => {
            imported.note(format!("the normal delay of `{name}` is assumed to be drawn again until it is positive"));
            Delay::normal(mean.clone(), deviation.clone())
        }
        ("LOGNORMAL", Dialect::Prom, [mu, sigma]) => Delay::lognormal(mu.clone(), sigma.clone()),
        ("LOGNORMAL" | "GAMMA", Dialect::Pm4py, [_, shift, _]) if !shift.is_zero() => {
            return Err(unsupported(format!("the shifted {family} delay of `{name}`")));
        }
        ("LOGNORMAL", Dialect::Pm4py, [sigma, _, scale]) if scale.to_f64().is_normal() && scale.is_positive() => {
            imported.model.notes.extend(
                (!scale.is_one()).then(|| format!("mu of `{name}` is the logarithm of its scale, rounded to a double")),
            );
            Delay::lognormal(scale.to_f64().ln().to_string().parse::<Rational>()?, sigma.clone())
        }
        ("GAMMA", Dialect::Prom, [shape, scale]) | ("GAMMA", Dialect::Pm4py, [shape, _, scale])
            if scale.is_positive() =>
        {
            Delay::gamma(shape.clone(), scale.reciprocal())
        }
        _ => return Err(Error::invalid(format!("the parameters of `{name}` do not fit a delay of type {family}"))),
    })
}

/// In ProM, an enabled timed transition blocks every transition of a lower priority.
fn block_by_priority(imported: &mut ImportedModel<'_>) -> Result<()> {
    let timed = imported.model.transitions.iter().filter(|own| !own.is_immediate());
    let mut blockers: Vec<(Option<Rational>, Expr)> =
        timed.map(|own| (own.literal_priority(), own.enabling())).collect();
    blockers.sort_by(|a, b| b.0.cmp(&a.0));
    for index in 0..imported.model.transitions.len() {
        let own = imported.model.transitions[index].literal_priority();
        for (_, enabling) in blockers.iter().take_while(|blocker| blocker.0 > own) {
            imported.spend(enabling.size())?;
            imported.model.transitions[index].require(!enabling.clone());
        }
    }
    Ok(())
}
