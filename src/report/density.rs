//! Zones, densities and curves in JSON.

use serde_json::{Value, json};

use crate::Rational;
use crate::symbolic::{Curve, Density, Expolynomial, Variable, Zone};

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

/// Pieces that cover the half-line from 0, those on which the curve is 0 included.
pub(super) fn curve_json(curve: &Curve, variable: &str) -> Value {
    let mut pieces = Vec::new();
    let zero = Rational::ZERO;
    let mut covered = Some(&zero);
    for segment in curve.segments() {
        pieces.extend(
            covered.filter(|end| *end < segment.start()).map(|end| piece_json(end, Some(segment.start()), "0")),
        );
        pieces.push(piece_json(segment.start(), segment.end(), &segment.function().to_sympy(&[variable])));
        covered = segment.end();
    }
    pieces.extend(covered.map(|end| piece_json(end, None, "0")));
    pieces.into()
}
