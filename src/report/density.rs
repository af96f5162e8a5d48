//! Zones, densities and curves in JSON and as formulas.

use serde_json::{Value, json};

use super::words::indented;
use crate::Rational;
use crate::number::{Cases, Formula, Inequality, Notation};
use crate::symbolic::{Curve, Density, Expolynomial, Expression, PiecewiseExpression, Variable, Zone};

fn end(bound: Option<&Rational>, infinite: &str) -> String {
    bound.map_or_else(|| infinite.to_owned(), Rational::to_string)
}

/// The range of each variable, and of each difference that is narrower than those imply.
pub(super) fn zone_json(zone: &Zone, names: &[&str]) -> Value {
    let name = |variable: Variable| variable.slot().checked_sub(1).map(|index| names[index]);
    let range = |(i, j): (Variable, Variable)| {
        let (from, to) = zone.extent(i, j);
        json!({ "of": name(i), "minus": name(j), "from": end(from.as_ref(), "-oo"), "to": end(to.as_ref(), "oo") })
    };
    zone.telling_pairs().into_iter().map(range).collect()
}

pub(super) fn density_json(density: &Density) -> Value {
    let names = density.free_variables();
    let piece = |(zone, function): (Zone, Expolynomial)| json!({ "expr": function.to_sympy(&names), "support": density.support_text(&zone), "zone": zone_json(&zone, &names) });
    let tie = |(name, base, offset): (&str, Option<&str>, &Rational)| json!({ "variable": name, "base": base, "offset": offset.to_string() });
    json!({
        "variables": density.variables(),
        "pieces": density.function().pieces().into_iter().map(piece).collect::<Value>(),
        "ties": density.ties().into_iter().map(tie).collect::<Value>(),
    })
}

pub(super) fn piece_json(from: &Rational, to: Option<&Rational>, expr: &str) -> Value {
    json!({ "from": from.to_string(), "to": end(to, "oo"), "expr": expr })
}

/// Pieces `(from, to, formula)` that cover the half-line from 0, those on which the curve is 0 included.
fn covering_pieces(
    curve: &Curve,
    formula: impl Fn(&Expolynomial) -> Formula,
) -> Vec<(&Rational, Option<&Rational>, Formula)> {
    let zero = || Formula::number(Rational::ZERO);
    let (mut pieces, mut covered) = (Vec::new(), Some(&Rational::ZERO));
    for segment in curve.segments() {
        pieces.extend(covered.filter(|end| *end < segment.start()).map(|end| (end, Some(segment.start()), zero())));
        pieces.push((segment.start(), segment.end(), formula(segment.function())));
        covered = segment.end();
    }
    pieces.extend(covered.map(|end| (end, None, zero())));
    pieces
}

pub(super) fn curve_json(curve: &Curve, variable: &str) -> Value {
    let pieces = covering_pieces(curve, |own| own.formula(&[variable])).into_iter();
    pieces.map(|(from, to, formula)| piece_json(from, to, &formula.render(Notation::Sympy))).collect()
}

pub(super) fn curve_cases(curve: &Curve, variable: &str) -> Cases {
    let pieces = covering_pieces(curve, |own| own.readable(&[variable])).into_iter();
    let cases = pieces.map(|(from, to, formula)| (formula, vec![Inequality::interval(variable, from, to)])).collect();
    Cases { cases, is_zero_elsewhere: false }
}

pub(super) fn sympy(formula: &Expression) -> String {
    formula.formula().render(Notation::Sympy)
}

/// A piece without a formula is `nan`.
pub(super) fn expression_json(function: &PiecewiseExpression) -> Value {
    let piece = |(from, to, formula): (&Expression, Option<&Expression>, Option<&Expression>)| json!({ "from": sympy(from), "to": to.map_or("oo".to_owned(), sympy), "expr": formula.map_or("nan".to_owned(), sympy) });
    function.pieces().map(piece).collect()
}

/// A line for each piece, with its support first.
pub(super) fn lines(function: &Cases, indent: &str) -> String {
    indented(&function.render(Notation::Plain), indent)
}
