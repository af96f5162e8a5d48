//! Writing GreatSPN's `.PNPRO`. An update becomes an arc that takes all tokens, and one that gives the new number.

use std::cell::RefCell;

use indexmap::IndexSet;

use super::equivalence::{first_enabled_pair, inexpressible, require_harmless_zero_weights, require_same_timers};
use super::integers::Integers;
use super::measures::Measures;
use super::servers::{exponential_rate, fold_into_rates};
use super::xml::{Attributes, Xml, layout};
use crate::formats::names::Alphabet;
use crate::formats::notation::TargetLanguage;
use crate::formats::split_guard;
use crate::net::{Argument, Expr, ExprNode, Family, Law, Model, Net, Policy, Semantics, Transition, TransitionRule};
use crate::number::{Exact, Rational};
use crate::{Error, Refusal, Result};

pub(super) const ALPHABET: Alphabet = Alphabet {
    is_ascii: true,
    has_one_namespace: true,
    has_members: false,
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
        "Call",
        "Binomial",
        "Factorial",
        "cap",
    ],
};
const TOOL: &str = "GreatSPN";
const SPACING: usize = 5;
/// The digits of a number that has no decimal expansion.
const DIGITS: usize = 40;

type Tagged = (&'static str, Attributes);

#[derive(Clone, Copy, PartialEq, Eq)]
enum LiteralKind {
    Integer,
    Real,
}

/// Writes the expressions of one net. GreatSPN silently takes 1 for a constant, a marking or the argument of a general
/// delay that is more than a literal or a name, so those are computed here.
struct Writer<'a> {
    net: &'a Net,
    integers: &'a Integers<'a>,
    notation: TargetLanguage<'a>,
    /// What the notes must say.
    remarks: RefCell<IndexSet<String>>,
}

pub(super) fn write(mut model: Model, notes: &mut Vec<String>) -> Result<String> {
    let whole = model.build()?;
    fold_into_rates(TOOL, &mut model, &whole, |transition| counts_servers(transition, &whole))?;
    let net = model.build()?;
    let model = rewrite(model, &net)?;
    require_no_ties(&net)?;
    require_harmless_zero_weights(TOOL, &net, TransitionRule::is_immediate, notes)?;
    let spell = |name: &str| if net.parameter(name).is_some() { name.to_owned() } else { format!("#{name}") };
    let (integers, notation) = (&Integers::new(&net), TargetLanguage::GreatSpn(&spell));
    let writer = Writer { net: &net, integers, notation, remarks: RefCell::default() };
    let measures = Measures { net: &net, integers, notation }.texts(&model, |value| writer.decimal(value));
    let (mut nodes, arcs) = writer.nodes(&model)?;
    for ((_, attributes), (x, y)) in nodes.iter_mut().zip(layout(&net)) {
        attributes.extend([("x", ((x + 2) * SPACING).to_string()), ("y", ((y + 1) * SPACING).to_string())]);
    }
    // Only now is it known which parameters count tokens.
    let constants = model
        .parameters
        .iter()
        .zip(1..)
        .map(|((name, value), row)| Ok(("constant", writer.constant(&name.text, value, row)?)));
    let constants = constants.collect::<Result<Vec<_>>>()?;

    let mut xml = Xml::new();
    let add = |xml: &mut Xml, tag: &str, attributes: &Attributes| {
        xml.empty(tag, &attributes.iter().map(|(key, value)| (*key, value.as_str())).collect::<Vec<_>>());
    };
    xml.open("project", &[("name", "regenet"), ("version", "121")]).open("gspn", &[("name", "net")]).open("nodes", &[]);
    constants.iter().chain(&nodes).for_each(|(tag, attributes)| add(&mut xml, tag, attributes));
    xml.close().open("edges", &[]);
    arcs.iter().for_each(|attributes| add(&mut xml, "arc", attributes));
    xml.close().close().open("measures", &[("gspn-name", "net"), ("name", "measures")]);
    xml.empty("assignments", &[]).empty("mc4cslta", &[]).open("formulas", &[]).empty("formula", &[("language", "ALL")]);
    for (name, text) in measures {
        match text {
            Some(text) => _ = xml.empty("formula", &[("comment", name), ("expr", &text), ("language", "PERFORMANCE_INDEX")]),
            None => notes.push(format!("measure `{name}` is left out: {TOOL} has only sums of multiples of `P`, `E` and `X`, without conditions")),
        }
    }
    let replaced = integers.replaced.take().into_iter();
    notes.extend(replaced.map(|name| format!("`{name}` is written as its value where {TOOL} needs an integer")));
    notes.extend(writer.remarks.take());
    Ok(xml.finish())
}

impl Writer<'_> {
    fn remark(&self, text: String) {
        self.remarks.borrow_mut().insert(text);
    }

    fn decimal(&self, value: &Rational) -> String {
        value.to_literal().unwrap_or_else(|| {
            self.remark(format!("{value} is rounded to {DIGITS} digits"));
            Exact::from(value.clone()).to_decimal(DIGITS)
        })
    }

    /// The value of a constant expression as a literal. A real one has a decimal point.
    fn literal(&self, expr: &Expr, kind: LiteralKind) -> Result<String> {
        expr.visit_names(|name| {
            self.remark(format!("where {TOOL} takes only a literal, `{name}` is at its present value"))
        });
        let value = self.net.constant(expr)?;
        Ok(self.decimal(&value) + if kind == LiteralKind::Real && value.is_integer() { ".0" } else { "" })
    }

    /// As [`Writer::literal`], except that a lone parameter stays if it is of that kind.
    fn literal_or_name(&self, expr: &Expr, kind: LiteralKind) -> Result<String> {
        match &expr.node {
            ExprNode::Name(_) if kind == LiteralKind::Integer => self.count(expr),
            ExprNode::Name(name) if !self.integers.counts.borrow().contains(name) => Ok(name.clone()),
            _ => self.literal(expr, kind),
        }
    }

    fn count(&self, expr: &Expr) -> Result<String> {
        Ok(self.notation.number(&self.integers.count(expr)?)?.text)
    }

    fn real(&self, expr: &Expr) -> Result<String> {
        Ok(self.notation.number(&self.integers.real(expr)?)?.text)
    }

    fn constant(&self, name: &str, value: &Expr, row: usize) -> Result<Attributes> {
        let kind = if self.integers.counts.borrow().contains(name) { LiteralKind::Integer } else { LiteralKind::Real };
        let tag = if kind == LiteralKind::Integer { "INTEGER" } else { "REAL" };
        let attributes = [
            ("consttype", tag),
            ("name", name),
            ("value", &self.literal(value, kind)?),
            ("x", "1"),
            ("y", &row.to_string()),
        ];
        Ok(attributes.map(|(key, value)| (key, value.to_owned())).into())
    }

    /// The places and the transitions with their tags, and the arcs.
    fn nodes(&self, model: &Model) -> Result<(Vec<Tagged>, Vec<Attributes>)> {
        let (mut nodes, mut arcs) = (Vec::new(), Vec::new());
        for (name, tokens) in &model.places {
            nodes.push((
                "place",
                vec![("marking", self.literal_or_name(tokens, LiteralKind::Integer)?), ("name", name.text.clone())],
            ));
        }
        let rules = || model.transitions.iter().zip(self.net.rules.iter());
        let lowest =
            self.net.rules.iter().filter(|rule| rule.is_immediate()).map(|rule| rule.priority).fold(1, i64::min);
        for (transition, rule) in rules() {
            let mut arc = |kind: &str, place: &String, count: String| {
                let (tail, head) = if kind == "OUTPUT" { (&rule.name, place) } else { (place, &rule.name) };
                arcs.push(vec![
                    ("head", head.clone()),
                    ("kind", kind.to_owned()),
                    ("mult", count),
                    ("tail", tail.clone()),
                ]);
            };
            let (inhibitors, guard) =
                split_guard(transition.guard.as_ref(), |place, _| self.net.parameter(place).is_none());
            for (kind, list) in [("INPUT", &transition.inputs), ("OUTPUT", &transition.outputs)] {
                for (place, tokens) in list {
                    arc(kind, &place.text, self.count(tokens)?);
                }
            }
            inhibitors.into_iter().for_each(|(place, bound)| arc("INHIBITOR", &place, bound.to_string()));
            let mut attributes = vec![("name", rule.name.clone())];
            if rule.is_immediate() {
                let priority = (i128::from(rule.priority) + 1 - i128::from(lowest)).to_string();
                let weight = self.real(transition.weight.as_ref().unwrap_or(&1.into()))?;
                attributes.extend([("type", "IMM".to_owned()), ("priority", priority), ("weight", weight)]);
            } else if let Some(rate) = exponential_rate(transition, rule) {
                let servers = match &transition.servers {
                    Some(count) if rule.servers < u32::MAX => self.literal_or_name(count, LiteralKind::Integer)?,
                    Some(_) => "Infinite".to_owned(),
                    None => "1".to_owned(),
                };
                attributes.extend([("type", "EXP".to_owned()), ("delay", self.real(&rate)?), ("nservers", servers)]);
            }
            if let Some(guard) = guard {
                attributes.push(("guard", self.notation.condition(&self.integers.quotient(&guard)?.top)?.text));
            }
            nodes.push(("transition", attributes));
        }
        // A general delay may name only a parameter that nothing above has made an integer.
        for ((transition, rule), (_, attributes)) in rules().zip(&mut nodes[model.places.len()..]) {
            if !rule.is_immediate() && exponential_rate(transition, rule).is_none() {
                attributes.splice(1..1, [("type", "GEN".to_owned()), ("delay", self.density(transition, rule)?)]);
            }
        }
        Ok((nodes, arcs))
    }

    fn density(&self, transition: &Transition, rule: &TransitionRule) -> Result<String> {
        let unfit = || inexpressible(TOOL, format_args!("the delay `{}`", transition.delay), transition);
        let number = |value: &Rational| self.literal(&value.clone().into(), LiteralKind::Real);
        let law = rule.law.as_ref().ok_or_else(unfit)?;
        if let (Law::Fixed(duration), false) = (law, rule.delay.family == Family::Det) {
            return Ok(format!("I[{}]", number(duration)?));
        }
        if let Some((name, positions)) = rule.delay.family.greatspn_form() {
            let values = Argument::flattened(&transition.delay.arguments);
            let argument = |position: &usize| match (law, position) {
                (Law::Erlang { stages, .. }, 0) => Ok(stages.to_string()),
                _ => self.literal_or_name(values[*position], LiteralKind::Real),
            };
            return Ok(format!("{name}[{}]", positions.iter().map(argument).collect::<Result<Vec<_>>>()?.join(", ")));
        }
        let (mut terms, in_time) = (Vec::new(), TargetLanguage::GreatSpn(&|name: &str| name.to_owned()));
        for piece in law.expolynomial_density().ok_or_else(unfit)?.segments() {
            let (function, start) =
                (in_time.number(&piece.function().to_text(&["x"]).parse()?)?.text, number(piece.start())?);
            terms.push(match piece.end() {
                Some(end) => format!("({function}) * R[{start}, {}]", number(end)?),
                None if piece.start().is_zero() => function,
                None => format!("({function}) * (1 - R[0.0, {start}])"),
            });
        }
        self.remark(format!(
            "the delay of `{}` is written as a density, with any parameters at their values",
            rule.name
        ));
        Ok(terms.join(" + "))
    }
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
