//! Writing ORIS's `.xpn`. Its arcs move one token, so other firings become a guard and an update.

use rustc_hash::FxHashMap;

use super::equivalence::{inexpressible, require_harmless_zero_weights, require_same_timers};
use super::servers::fold_into_rates;
use super::xml::{Attributes, Xml, layout};
use crate::Result;
use crate::formats::import::MEASURES_NOTE;
use crate::formats::names::Alphabet;
use crate::formats::notation::TargetLanguage;
use crate::formats::{split_guard, stpn};
use crate::net::{Argument, Expr, Law, Model, Name, Net, Policy, Semantics, Transition, TransitionRule};
use crate::number::{Exact, Rational};
use crate::symbolic::{Curve, Variable};

pub(super) const ALPHABET: Alphabet = Alphabet {
    is_ascii: true,
    has_one_namespace: false,
    has_members: false,
    reserved: &[
        "and", "or", "not", "inf", "o", "AND", "OR", "NOT", "when", "If", "min", "max", "floor", "cap", "true", "false",
    ],
};
/// The digits of a coefficient that is not rational.
const DIGITS: usize = 40;
const SPACING: usize = 110;
const LABEL_DROP: usize = 35;

pub(super) fn write(mut model: Model, notes: &mut Vec<String>) -> Result<String> {
    let whole = model.build()?;
    fold_into_rates("ORIS", &mut model, &whole, |_| false)?;
    let net = model.build()?;
    require_harmless_zero_weights("ORIS", &net, |rule| matches!(rule.law, Some(Law::Fixed(_))), notes)?;
    if !model.parameters.is_empty() {
        notes.push("ORIS has no parameters, so their values are written".to_owned());
        model.substitute(&|name, _| net.parameter(name).map(Expr::from));
    }
    let has_unit_arcs = |own: &Transition| {
        [&own.inputs, &own.outputs].into_iter().all(|arcs| Transition::totals(arcs).values().all(|count| count.is(1)))
    };
    let rewritten = rewrite(&model, &net, &has_unit_arcs).or_else(|error| match model.semantics {
        // Without arcs there is no marking in between.
        Semantics::Atomic => rewrite(&model, &net, &|_| false),
        _ => Err(error),
    })?;

    let uuid = |number: usize| format!("00000000-0000-4000-8000-{number:012x}");
    let spots: Vec<[String; 3]> = layout(&net)
        .into_iter()
        .map(|(x, y)| [x * SPACING, y * SPACING, y * SPACING + LABEL_DROP].map(|at| (at + SPACING).to_string()))
        .collect();
    let mut xml = Xml::new();
    xml.open("tpn-editor", &[]).open("tpn-entities", &[]);
    let named = |xml: &mut Xml, name: &str, node: usize| {
        let [x, _, below] = &spots[node];
        xml.open("properties", &[])
            .empty("property", &[("id", "0.default.name"), ("name", name), ("satellite-x", x), ("satellite-y", below)]);
    };
    for (index, name) in net.places().enumerate() {
        xml.open("place", &[("uuid", &uuid(index)), ("x", &spots[index][0]), ("y", &spots[index][1])])
            .empty("features", &[]);
        named(&mut xml, name, index);
        xml.empty("property", &[("id", "default.marking"), ("marking", &net.initial[index].to_string())])
            .close()
            .close();
    }
    let places: FxHashMap<&str, usize> = net.places().zip(0..).collect();
    let mut arcs = Vec::new();
    for ((transition, rule), node) in rewritten.transitions.iter().zip(net.rules.iter()).zip(places.len()..) {
        let (inhibitors, guard) =
            split_guard(transition.guard.as_ref(), |place, bound| bound == 1 && places.contains_key(place));
        arcs.extend(transition.inputs.iter().map(|arc| ("arc", places[arc.0.text.as_str()], node)));
        arcs.extend(transition.outputs.iter().map(|arc| ("arc", node, places[arc.0.text.as_str()])));
        arcs.extend(inhibitors.iter().map(|arc| ("inhibitor-arc", places[arc.0.as_str()], node)));
        let guard = guard
            .map(|guard| TargetLanguage::Oris.condition(&guard))
            .transpose()?
            .map(|guard| guard.text)
            .unwrap_or_default();
        let update = |(place, tokens): &(Name, Expr)| {
            // ORIS takes no real for a number of tokens, even if its value is whole.
            let written = TargetLanguage::Oris.number(tokens)?;
            let tokens = if written.is_whole() { written.text } else { format!("floor({})", written.text) };
            Ok(format!("{} = {tokens};", place.text))
        };
        let updates = transition.updates.iter().map(update).collect::<Result<String>>()?;
        let resets = transition.resets.iter().map(|other| other.text.as_str()).collect::<Vec<_>>().join(",");
        let ([x, y, _], law) = (&spots[node], delay(transition, rule, notes)?);
        xml.open("transition", &[("rotation-angle", "0.0"), ("uuid", &uuid(node)), ("x", x), ("y", y)]);
        xml.open("features", &[]).empty("feature", &[("id", "transition.stochastic")]).close();
        named(&mut xml, &rule.name, node);
        xml.empty("property", &[("enabling-function", &guard), ("id", "10.default.enablingFunction")]);
        xml.empty("property", &[("id", "11.default.markingUpdate"), ("marking-update", &updates)]);
        xml.empty("property", &[("id", "12.default.resetTransitions"), ("reset-transitions", &resets)]);
        let spot = [("id", "transition.stochastic"), ("satellite-x", x), ("satellite-y", y)];
        xml.empty("property", &law.iter().map(|(key, value)| (*key, value.as_str())).chain(spot).collect::<Vec<_>>())
            .close()
            .close();
    }
    for ((tag, from, to), number) in arcs.iter().zip(spots.len() + 1..) {
        xml.open(tag, &[("from", &uuid(*from)), ("to", &uuid(*to)), ("uuid", &uuid(number))]);
        xml.empty("features", &[]).empty("properties", &[]).close();
    }
    if !model.measures.is_empty() {
        notes.push("ORIS has no measures, so they are kept in a note".to_owned());
        xml.open("note", &[("height", "60"), ("uuid", &uuid(spots.len())), ("width", "600"), ("x", "10"), ("y", "10")]);
        let measures = stpn::write(&Model { measures: model.measures, ..Model::new() });
        xml.empty("features", &[]).empty("properties", &[]).text(&format!("{MEASURES_NOTE}\n{measures}")).close();
    }
    Ok(xml.finish())
}

/// The model under ORIS's rules, in which only the transitions that pass the test keep their arcs.
fn rewrite(model: &Model, net: &Net, keeps_arcs: &dyn Fn(&Transition) -> bool) -> Result<Model> {
    let timers =
        || model.transitions.iter().zip(net.rules.iter()).filter(|(_, rule)| rule.has_memory()).map(|pair| pair.0);
    for (policy, what) in [(Policy::Prs, "the policy `prs`"), (Policy::Pri, "the policy `pri`")] {
        if let Some(paused) = timers().find(|own| own.policy == policy) {
            return Err(inexpressible("ORIS", what, paused));
        }
    }
    let resampled: Vec<Name> =
        timers().filter(|own| own.policy == Policy::Resample).map(|own| own.name.clone()).collect();
    let one = |own: &Transition| {
        let mut new = Transition { policy: Policy::Prd, ..own.clone() };
        new.resets.extend(resampled.iter().filter(|other| other.text != own.name.text).cloned());
        if !keeps_arcs(own) {
            Transition::totals(&own.inputs).into_iter().for_each(|(place, count)| new.demand(place, count));
            new.updates = own.net_effect().into_iter().map(|(place, tokens)| (place.into(), tokens)).collect();
            (new.inputs, new.outputs) = Default::default();
        }
        new
    };
    let rewritten =
        Model { transitions: model.transitions.iter().map(one).collect(), semantics: Semantics::Oris, ..model.clone() };
    let is_changed = |index: usize| match (keeps_arcs(&model.transitions[index]), model.semantics) {
        (true, Semantics::Oris) | (false, Semantics::Atomic) => false,
        (true, Semantics::Intermediate) => !net.rules[index].updates.is_empty() && !net.rules[index].outputs.is_empty(),
        _ => true,
    };
    require_same_timers("ORIS", net, &rewritten.build()?, is_changed).map(|()| rewritten)
}

fn delay(transition: &Transition, rule: &TransitionRule, notes: &mut Vec<String>) -> Result<Attributes> {
    let unfit = || inexpressible("ORIS", format_args!("the delay `{}`", transition.delay), transition);
    let decimal =
        |value: &Rational| value.to_literal().ok_or_else(|| unfit().with_help("its times must be decimal numbers"));
    let formula = |expr: &Expr| TargetLanguage::Oris.number(expr).map(|written| written.text);
    let tie = [
        ("priority", rule.priority.to_string()),
        ("weight", formula(transition.weight.as_ref().unwrap_or(&1.into()))?),
    ];
    let (kind, mut attributes) = match (&rule.law, &transition.delay.arguments[..]) {
        (Some(law), _) if law.is_immediate() => ("0.type.immediate", tie.to_vec()),
        (Some(Law::Fixed(duration)), _) => {
            ("2.type.deterministic", [&[("value", decimal(duration)?)], &tie[..]].concat())
        }
        (Some(Law::Uniform { low, high }), _) => {
            ("1.type.uniform", vec![("eft", decimal(low)?), ("lft", decimal(high)?)])
        }
        (Some(Law::Exponential(rate)), _) => ("3.type.exponential", vec![("lambda", formula(&rate.clone().into())?)]),
        (None, [Argument::Value(rate)]) if rule.delay.is_exponential() => {
            ("3.type.exponential", vec![("lambda", formula(rate)?)])
        }
        (Some(Law::Erlang { stages, rate }), _) => {
            ("4.type.erlang", vec![("k", stages.to_string()), ("lambda", decimal(rate)?)])
        }
        (Some(law), _) => {
            let (attributes, is_rounded) = expolynomial(&law.expolynomial_density().ok_or_else(unfit)?, &decimal)?;
            notes.extend(
                is_rounded.then(|| {
                    format!("the coefficients in the density of `{}` are rounded to {DIGITS} digits", rule.name)
                }),
            );
            ("5.type.expolynomial", attributes)
        }
        _ => return Err(unfit()),
    };
    attributes.push(("property-data-type", kind.to_owned()));
    Ok(attributes)
}

/// The attributes of a density, and whether its coefficients had to be rounded. They are exact if they are whole
/// multiples of one factor.
fn expolynomial(density: &Curve, decimal: &dyn Fn(&Rational) -> Result<String>) -> Result<(Attributes, bool)> {
    let coefficients: Vec<Exact> =
        density.segments().iter().flat_map(|piece| piece.function().terms().map(|term| term.1)).collect();
    let ratios = coefficients
        .iter()
        .map(|own| own.checked_div(&coefficients[0])?.reduced().to_rational())
        .collect::<Option<Vec<_>>>();
    let unit = ratios
        .and_then(|ratios| ratios.into_iter().reduce(|a, b| a.common_divisor(&b)))
        .map(|unit| coefficients[0].scaled(&unit));
    let factor = unit.clone().map_or(1.into(), |unit| if unit < 0.into() { -unit } else { unit });
    let literal = |value: &Exact| {
        value.to_rational().and_then(|value| value.to_literal()).unwrap_or_else(|| value.to_decimal(DIGITS))
    };
    let mut lists: [Vec<String>; 3] = Default::default();
    for piece in density.segments() {
        let mut terms = Vec::new();
        for ((rates, powers), coefficient) in piece.function().terms() {
            let (rate, power) =
                (rates.coefficient(Variable::FIRST), powers.get(Variable::FIRST.slot()).copied().unwrap_or(0));
            let factors = [
                Some(literal(&(coefficient / &factor).reduced())),
                (power > 0).then(|| format!("x^{power}")),
                (!rate.is_zero()).then(|| decimal(rate).map(|rate| format!("Exp[{rate} x]"))).transpose()?,
            ];
            terms.push(factors.into_iter().flatten().collect::<Vec<_>>().join(" * "));
        }
        let texts = [decimal(piece.start())?, piece.end().map_or(Ok("INF".to_owned()), decimal)?, terms.join(" + ")];
        lists.iter_mut().zip(texts).for_each(|(list, text)| list.push(text));
    }
    let lists = ["efts", "lfts", "expressions"].into_iter().zip(lists.map(|list| list.join(";")));
    Ok((lists.chain([("normalizationFactor", literal(&factor))]).collect(), unit.is_none()))
}
