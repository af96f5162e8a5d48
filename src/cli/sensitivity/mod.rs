//! `--sensitivity`: the derivative of each measure by some parameters.

mod ladder;
mod quotients;
mod report;

use serde_json::{Map, Value, json};

use super::arguments::Analysis;
use crate::report::{Report, Style};
use crate::{Error, Model, Options, Quantity, Rational, Result, SymbolicSteady};
use ladder::Ladder;
use quotients::{Derivative, Verdict};
use report::Sensitivity;

pub(super) fn add(
    inner: Box<dyn Report>,
    symbolic: Option<&SymbolicSteady>,
    model: &Model,
    analysis: &Analysis,
    options: &Options,
    style: Style,
) -> Result<Box<dyn Report>> {
    let times = match analysis {
        Analysis::Steady { .. } => None,
        Analysis::Transient { timing, .. } => Some(timing.scenario()?.times),
        _ => return Err(Error::invalid("--sensitivity belongs to `steady` and `transient`")),
    };
    let (net, input) = (model.build()?, analysis.input());
    let value = |name: &str| net.parameter(name).ok_or_else(|| Error::invalid(format!("unknown parameter `{name}`")));
    let point = input.symbolic.iter().map(|name| Ok((name.as_str(), value(name)?))).collect::<Result<Vec<_>>>()?;
    let mut report = Sensitivity { inner, slopes: json!({}), notes: Vec::new(), warnings: Vec::new() };
    for name in &input.sensitivity {
        let by_formula = |measure: &str| {
            let formula =
                symbolic.filter(|_| input.symbolic.contains(name))?.measure(measure).ok()?.derivative(name).ok()?;
            let mut number = style.json(&formula.evaluate(&point).ok()?.into());
            number["exact"] = json!(formula.to_sympy());
            Some(number)
        };
        let exact: Vec<Option<Value>> = net.measures().map(by_formula).collect();
        let (ladder, mut numeric) = (Ladder { model, analysis, parameter: name, centre: value(name)? }, Vec::new());
        if exact.contains(&None) {
            let found = ladder.derivatives(options)?;
            numeric = found.values;
            report.warnings.extend(found.warnings);
        }
        if numeric.iter().flatten().any(|own| own.is_one_sided) {
            report.notes.push(format!("`{name}` is at the edge of its domain, so derivatives by it are one-sided"));
        }
        let (count, mut slopes) = (times.as_ref().map_or(1, Vec::len), Map::new());
        for (index, (measure, exact)) in net.measures().zip(exact).enumerate() {
            let slope = exact.unwrap_or_else(|| {
                let own = &numeric[index * count..][..count];
                report.warnings.extend(doubts(&format!("`{measure}` by `{name}`"), own, times.as_deref()));
                let mut numbers = own.iter().map(|derivative| number(derivative.as_ref(), style));
                if times.is_some() { numbers.collect() } else { numbers.next().unwrap_or_default() }
            });
            slopes.insert(measure.to_owned(), slope);
        }
        report.slopes[name] = slopes.into();
    }
    Ok(Box::new(report))
}

fn number(derivative: Option<&Derivative>, style: Style) -> Value {
    let defined = derivative.filter(|own| own.verdict != Verdict::Divergent);
    defined.map_or(Value::Null, |own| style.json(&Quantity::estimated(own.value, own.error)))
}

/// The warnings about the derivatives of one measure, which are one for each time if there are times.
fn doubts(subject: &str, derivatives: &[Option<Derivative>], times: Option<&[Rational]>) -> Vec<String> {
    let findings = [
        (Verdict::Kinked, "does not settle", "as at a kink; its error covers the slopes on both sides"),
        (Verdict::Divergent, "is undefined", "since the difference quotients diverge, as at a jump"),
    ];
    let warning = |(verdict, finding, reason): (Verdict, &str, &str)| {
        let mut hit =
            (0..derivatives.len()).filter(|index| derivatives[*index].is_some_and(|own| own.verdict == verdict));
        let (first, others) = (hit.next()?, hit.count());
        let when = times.map_or_else(String::new, |times| match others {
            0 => format!(" at t = {}", times[first].to_f64()),
            _ => format!(" at t = {} and {others} more of the times", times[first].to_f64()),
        });
        Some(format!("the derivative of {subject} {finding}{when}, {reason}"))
    };
    findings.into_iter().filter_map(warning).collect()
}
