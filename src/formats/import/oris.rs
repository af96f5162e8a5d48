//! ORIS's `.xpn`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Syntax, unknown};
use super::model::{ArcKind, ImportedModel};
use super::xml::Element;
use super::{Tool, unsupported};
use crate::formats::text::plain;
use crate::formats::{ReadOptions, stpn};
use crate::net::{Delay, Expr, Model, Name, expolynomial_of};
use crate::number::Rational;
use crate::{Error, Result};

/// The format has no measures, so we keep them in a note that begins with this line.
pub(in crate::formats) const MEASURES_NOTE: &str = "# Measures for regenet";

/// The share of its height by which rounding may leave a density below 0.
const MAX_ROUNDING: f64 = 1e-3;

fn property<'a>(node: Element<'a>, name: &str) -> Option<&'a str> {
    node.within("properties").find_map(|property| property.get(name))
}

pub(super) fn read(root: Element<'_>, options: &ReadOptions) -> Result<Model> {
    let entities: Vec<Element<'_>> = root.within("tpn-entities").collect();
    let all = |tag: &'static str| entities.iter().copied().filter(move |entity| entity.tag() == tag);
    let known = ["place", "transition", "arc", "inhibitor-arc", "joint", "note", "note-connector"];
    entities.iter().find(|entity| !known.contains(&entity.tag())).map_or(Ok(()), |entity| Err(entity.unsupported()))?;
    let labels =
        |tag| all(tag).map(|node| Ok(node.label(node.need("uuid")?, property(node, "name")))).collect::<Result<_>>();
    let mut imported =
        ImportedModel::new(root.origin(), Tool::Oris, options, [labels("place")?, labels("transition")?], &[])?;
    for (index, place) in all("place").enumerate() {
        imported.set_marking(index, property(place, "marking"))?;
    }
    let joints = all("joint").map(|joint| joint.need("uuid")).collect::<Result<_>>()?;
    connect(&mut imported, &joints, entities.iter().copied().filter(|entity| entity.tag().ends_with("arc")).collect())?;
    for (index, transition) in all("transition").enumerate() {
        transition.locate(
            set_delay(&mut imported, index, transition).and_then(|()| set_clauses(&mut imported, index, transition)),
        )?;
    }
    for text in all("note").filter_map(Element::text).filter(|text| text.starts_with(MEASURES_NOTE)) {
        imported
            .model
            .measures
            .extend(stpn::model(&format!("{}, the note of measures", root.origin()), text, options)?.measures);
    }
    Ok(imported.finish())
}

/// Follows each arc through its joints. It inhibits if any stretch does.
fn connect(imported: &mut ImportedModel<'_>, joints: &FxHashSet<&str>, arcs: Vec<Element<'_>>) -> Result<()> {
    let (mut onwards, mut starts) = (FxHashMap::default(), Vec::new());
    for arc in arcs {
        match arc.need("from")? {
            from if !joints.contains(from) => starts.push(arc),
            from if onwards.insert(from, arc).is_some() => {
                return arc.locate(Err(unsupported("an arc that forks at a joint")));
            }
            _ => {}
        }
    }
    for first in starts {
        let (mut last, mut inhibits) = (first, first.tag() == "inhibitor-arc");
        while joints.contains(last.need("to")?) {
            let loose = || Error::invalid("this arc ends at a joint, or joins another there").at(&last.span());
            last = onwards.remove(last.need("to")?).ok_or_else(loose)?;
            inhibits |= last.tag() == "inhibitor-arc";
        }
        let kind = if inhibits { ArcKind::Inhibitor } else { ArcKind::Normal };
        first.locate(imported.connect(first.need("from")?, last.need("to")?, kind, None))?;
    }
    onwards
        .values()
        .next()
        .map_or(Ok(()), |arc| arc.locate(Err(Error::invalid("this arc starts at a joint that nothing leads to"))))
}

fn set_delay(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>) -> Result<()> {
    let features = node.within("features").filter_map(|feature| feature.get("id"));
    if let Some(feature) = features.clone().find(|id| !["transition.stochastic", "transition.timed"].contains(id)) {
        return Err(unsupported(format!("the feature `{}` of `{}`", feature.escape_debug(), imported.name(index))));
    }
    let law = node.within("properties").find(|property| property.get("property-data-type").is_some());
    let law =
        law.ok_or_else(|| Error::invalid(format!("`{}` is not stochastic, so it has no delay", imported.name(index))))?;
    let kind = law.need("property-data-type")?;
    let mut value = |name: &str| Ok::<_, Error>(imported.property(index, name, law.need(name)?)?.real);
    let delay = match kind.rsplit('.').next() {
        Some("immediate") => Delay::imm(),
        Some("deterministic") => Delay::det(value("value")?),
        Some("uniform") => Delay::uniform(value("eft")?, value("lft")?),
        Some("exponential") => Delay::exp(value("lambda")?),
        Some("erlang") => Delay::erlang(value("k")?, value("lambda")?),
        Some("expolynomial") => expolynomial(imported, index, law)?,
        _ => return Err(unsupported(format!("the delay `{}` of `{}`", kind.escape_debug(), imported.name(index)))),
    };
    imported.model.transitions[index].delay = Delay { span: law.span(), ..delay };
    imported.set_tie(index, law.get("priority").or(Some("0")), law.get("weight"))?;
    if kind.ends_with("immediate") || kind.ends_with("deterministic") {
        imported.disable_at_weight_zero(index);
    }
    Ok(())
}

fn expolynomial(imported: &mut ImportedModel<'_>, index: usize, law: Element<'_>) -> Result<Delay> {
    let list = |name: &str| {
        Ok::<_, Error>(law.need(name)?.split(';').map(str::trim).filter(|text| !text.is_empty()).collect::<Vec<_>>())
    };
    let (starts, ends, densities) = (list("efts")?, list("lfts")?, list("expressions")?);
    if starts.len() != densities.len() || ends.len() != densities.len() {
        return Err(Error::invalid(format!(
            "`efts`, `lfts` and `expressions` of `{}` differ in length",
            imported.name(index)
        )));
    }
    let what = format!("the density of `{}`", imported.name(index));
    let mut pieces = Vec::new();
    for ((start, end), density) in starts.into_iter().zip(ends).zip(densities) {
        let factor =
            imported.property(index, "normalizationFactor", law.get("normalizationFactor").unwrap_or("1"))?.real;
        let is_open = ["inf", "+inf", "infinity"].contains(&plain(end).to_lowercase().as_str());
        let end = if is_open { Expr::infinity() } else { imported.property(index, "lft", end)?.real };
        let mut density = factor.times(imported.parse(&what, density, Syntax::Density)?.real);
        let start = imported.property(index, "eft", start)?.real;
        if let Some(lift) = rounding_lift(&density, &start, &end) {
            imported
                .note(format!("rounding leaves {what} a little below 0 at an end, so {lift} is added to that piece"));
            density = density + lift;
        }
        pieces.push((density, start, end));
    }
    Ok(Delay::pdf(pieces))
}

/// What lifts a piece to 0 at its ends, if it is so little below 0 there that rounded coefficients explain it.
fn rounding_lift(density: &Expr, start: &Expr, end: &Expr) -> Option<Expr> {
    let (function, from, to) = (expolynomial_of(density, &["x"]).ok()?, start.number()?, end.number());
    let value = |point: &Rational| function.value_at(point).to_f64();
    let deficit = [from].into_iter().chain(to).map(|point| -value(point)).fold(0.0, f64::max);
    let inside = |eighth: i32| match to {
        Some(to) => from + (to - from) * Rational::ratio(eighth.into(), 8),
        None => from + Rational::from(8).pow(eighth as u32) / Rational::from(512),
    };
    let height = (1..8).map(|eighth| value(&inside(eighth))).fold(0.0, f64::max);
    (deficit > 0.0 && deficit <= MAX_ROUNDING * height).then_some(())?;
    // One digit keeps the coefficients short, and the factor keeps its rounding from undoing the lift.
    let lift = Expr::from(format!("{:.0e}", 1.5 * deficit).parse::<Rational>().ok()?);
    Some(if to.is_some() { lift } else { lift * Expr::call("exp", [start.clone() - "x"]) })
}

fn set_clauses(imported: &mut ImportedModel<'_>, index: usize, node: Element<'_>) -> Result<()> {
    imported.set_guard(index, property(node, "enabling-function"))?;
    let (what, text) =
        (format!("the update of `{}`", imported.name(index)), property(node, "marking-update").unwrap_or_default());
    let updates = imported.read(&what, text, Syntax::Marking, |grammar, cursor| {
        let mut updates = Vec::new();
        while !cursor.peek(0).is_empty() {
            if cursor.take(";") || cursor.take(",") {
                continue;
            }
            let span = cursor.span();
            let place = grammar.place(cursor.peek(0)).map_err(|error| error.at(&span).noting_commas())?;
            cursor.advance();
            cursor.expect("=", "after the place")?;
            updates.push((Name::new(place.real.to_string(), span), grammar.expression(cursor)?.real));
        }
        Ok(updates)
    })?;
    let known = &imported.symbols.transitions;
    let mut resets = Vec::new();
    for entry in plain(property(node, "reset-transitions").unwrap_or_default()).split([',', ';']).map(str::trim) {
        for name in if known.contains_key(entry) { vec![entry] } else { entry.split_whitespace().collect() } {
            resets.push(
                known.get(name).ok_or_else(|| unknown("transition to reset", name, known.keys()))?.as_str().into(),
            );
        }
    }
    if resets.len() > 1 {
        imported.note("commas, semicolons and spaces are assumed to separate the transitions to reset".to_owned());
    }
    let transition = &mut imported.model.transitions[index];
    (transition.updates, transition.resets) = (updates, resets);
    Ok(())
}
